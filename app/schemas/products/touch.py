"""Touches on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.base import Name
from app.schemas.options import ProductSchema
from app.schemas.paths import PathBody, PathResult, Watched
from app.schemas.results import IN_ORDER, Answer
from pricing_core.products.touch import PaidAt, TouchKind


class Touch(Watched):
    """Pays one unit of a currency if a level is hit, or if none is."""

    kind: TouchKind
    """With both levels, it is a double one-touch or a double no-touch."""
    pays: Name | None = None
    """Either of the pair's currencies; by default the second. The price is in the second either way."""
    paid_at: PaidAt = "expiry"
    """A one-touch may instead pay on the spot date of the day of the hit."""
    notional: float = 1.0
    """The payout, in `pays`. Negative is short."""

    def to_core(self) -> fx.Touch:
        terms = self.pair, self.kind, self.expiry
        return fx.Touch(*terms, pays=self.pays, paid_at=self.paid_at, notional=self.notional, **self.levels())


class TouchQuote(Touch):
    """A touch with its market price."""

    price: float
    """As in a result: in the pair's second currency per unit paid."""

    def to_quote(self) -> fx.TouchQuote:
        return fx.TouchQuote(self.to_core(), self.price)


class TouchRequest(PathBody):
    product = "touch"
    options: list[Touch]
    """On any pairs and expiries."""


class TouchResult(PathResult):
    forward: float
    """The outright forward for the delivery date, in the units of the spot."""
    percent: float
    """The price in the currency that it pays, as a percentage of the payout."""


class TouchResponse(Answer):
    results: list[TouchResult] = Field(description=IN_ORDER)


_NO_TOUCH = {"pair": "GBPEUR", "kind": "no_touch", "expiry": 1.0, "lower": 1.15, "upper": 1.45}
_ONE_TOUCH = {"pair": "GBPEUR", "kind": "one_touch", "expiry": 1.0, "upper": 1.4, "pays": "GBP", "paid_at": "hit"}

SCHEMA = ProductSchema(
    "Price one-touches and no-touches, on one level or two.",
    Touch,
    TouchRequest,
    TouchResponse,
    {"A double no-touch, and a one-touch that pays a pound at the hit": {"options": [_NO_TOUCH, _ONE_TOUCH]}},
)
