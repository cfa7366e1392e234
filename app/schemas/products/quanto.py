"""Quantos on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.base import PAIR, Name
from app.schemas.options import Option, PaidLate, PricingBody, ProductSchema, Strike, strike_to_core
from app.schemas.results import IN_ORDER, Answer, JointResult


class Quanto(PaidLate, Option):
    """Pays `rate·(±(f - K))₊` in `currency`."""

    pair: Name = Field(description=PAIR)
    strike: Strike
    """A number in the units of the spot, `"atm"`, or the delta of the plain vanilla."""
    currency: Name
    """The currency of the payoff and the price: either of the pair's own, or a third."""
    rate: float = 1.0
    """The units of `currency` that are paid for each unit of the pair's second currency."""

    def to_core(self) -> fx.Quanto:
        strike = strike_to_core(self.strike)
        return fx.Quanto(
            self.pair,
            self.type,
            strike,
            self.expiry,
            self.currency,
            rate=self.rate,
            notional=self.notional,
            delivery=self.delivery,
        )


class QuantoRequest(PricingBody):
    product = "quanto"
    options: list[Quanto]
    """Each is priced on a fit to its own currencies."""


class QuantoResult(JointResult):
    strike: float
    """As a number."""
    forward: float
    """The pair's own forward, with no quanto adjustment."""


class QuantoResponse(Answer):
    results: list[QuantoResult] = Field(description=IN_ORDER)


_QUANTO = {"pair": "GBPUSD", "type": "call", "strike": 1.45, "currency": "EUR", "rate": 0.9, "expiry": 1.0}

SCHEMA = ProductSchema(
    "Price vanillas that are paid in another currency at a fixed rate, consistently with the three pairs' smiles.",
    Quanto,
    QuantoRequest,
    QuantoResponse,
    {"A call on GBPUSD, paid in euros": {"options": [_QUANTO]}},
)
