"""Best-ofs and worst-ofs on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.base import Name
from app.schemas.options import Option, PaidLate, PricingBody, ProductSchema
from app.schemas.results import IN_ORDER, Answer, JointResult
from pricing_core.products.best_of import BestOfKind


class BestOf(PaidLate, Option):
    """Pays the largest or the smallest of `(±(fᵢ/Kᵢ - 1))₊`."""

    currency: Name
    """The currency of the payoff and the price."""
    strikes: dict[str, float]
    """By currency, its strike in units of `currency`."""
    kind: BestOfKind = "best"
    """Whether the largest or the smallest is paid."""

    def to_core(self) -> fx.BestOf:
        return fx.BestOf(
            self.currency,
            self.type,
            self.strikes,
            self.expiry,
            kind=self.kind,
            notional=self.notional,
            delivery=self.delivery,
        )


class BestOfRequest(PricingBody):
    product = "best_of"
    options: list[BestOf]
    """Each is priced on a fit to its own currencies."""


class BestOfResult(JointResult):
    pass


class BestOfResponse(Answer):
    results: list[BestOfResult] = Field(description=IN_ORDER)


_BEST_OF = {"currency": "EUR", "type": "call", "strikes": {"GBP": 1.3, "USD": 0.9}, "expiry": 1.0}

SCHEMA = ProductSchema(
    "Price options on the best or the worst of several currencies' returns.",
    BestOf,
    BestOfRequest,
    BestOfResponse,
    {"The best and the worst of two": {"options": [_BEST_OF, {**_BEST_OF, "kind": "worst"}]}},
)
