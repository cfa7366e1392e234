"""Barriers on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.base import Input
from app.schemas.examples import CALL
from app.schemas.options import PairOption, ProductSchema
from app.schemas.paths import PathBody, PathResult, Touched, Watched
from app.schemas.products.vanilla import Premium
from app.schemas.results import IN_ORDER, Answer, Struck, UsedConventions
from pricing_core.errors import located
from pricing_core.products.barrier import Knock


class KnockOut(Input):
    """Levels that end a knock-in, before it knocks in or after. They are watched when its own are."""

    lower: float | None = None
    """A level, in the units of the spot. Give this, `upper`, or both."""
    upper: float | None = None
    """A level, above `lower`."""
    touched: Touched = False
    """The date on which one of these was hit, or `true`."""


class Barrier(Watched, PairOption):
    """A call or a put that a level knocks out or in."""

    knock: Knock = "out"
    """Whether it pays unless a level is hit, or only if one is."""
    rebate: float = 0.0
    """In the second currency per unit of notional: at the hit for `out`, and at expiry for an unhit `in`."""
    knock_out: KnockOut | None = None
    """For a knock-in. A hit of these levels ends it, with no rebate."""

    def to_core(self) -> fx.Barrier:
        terms = self.pair, self.type, self.core_strike(), self.expiry
        with located("knock_out"):
            knock_out = fx.KnockOut(**vars(self.knock_out)) if self.knock_out else None
        return fx.Barrier(
            *terms, knock=self.knock, knock_out=knock_out, rebate=self.rebate, notional=self.notional, **self.levels()
        )


class BarrierRequest(PathBody):
    product = "barrier"
    options: list[Barrier]
    """On any pairs and expiries."""


class BarrierResult(Struck, PathResult):
    implied_vol: float
    """Of the vanilla with that strike, as a decimal."""
    conventions: UsedConventions
    """Those of a strike given as `"atm"` or as a delta."""
    premium: Premium
    """The price in the market's four styles."""


class BarrierResponse(Answer):
    results: list[BarrierResult] = Field(description=IN_ORDER)


SCHEMA = ProductSchema(
    "Price single and double knock-outs and knock-ins, on a model that returns the whole surface.",
    Barrier,
    BarrierRequest,
    BarrierResponse,
    {"A knock-out, and its knock-in": {"options": [{**CALL, "upper": 1.5}, {**CALL, "upper": 1.5, "knock": "in"}]}},
)
