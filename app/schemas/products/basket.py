"""Baskets on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.base import Name
from app.schemas.options import Option, PaidLate, PricingBody, ProductSchema
from app.schemas.results import IN_ORDER, Answer, JointResult


class Basket(PaidLate, Option):
    """Pays `(±(Σ ωᵢ·fᵢ - K))₊`, with each `fᵢ` the value of one unit of a currency in `currency`."""

    currency: Name
    """The currency of the payoff, the strike and the price."""
    weights: dict[str, float]
    """By currency, the amount of it in the basket, of any sign."""
    strike: float
    """In `currency`, of any sign."""

    def to_core(self) -> fx.Basket:
        return fx.Basket(
            self.currency,
            self.type,
            self.weights,
            self.strike,
            self.expiry,
            notional=self.notional,
            delivery=self.delivery,
        )


class BasketRequest(PricingBody):
    product = "basket"
    options: list[Basket]
    """Each is priced on a fit to its own currencies."""


class BasketResult(JointResult):
    forward: float
    """The basket's forward, in the payment currency."""


class BasketResponse(Answer):
    results: list[BasketResult] = Field(description=IN_ORDER)


_BASKET = {"currency": "EUR", "type": "call", "weights": {"GBP": 0.5, "USD": 0.5}, "strike": 1.1, "expiry": 1.0}
_LOGNORMAL = {"pairs": ["GBPEUR", "USDEUR"], "vols": [0.10945, 0.0925], "correlation": [[1, 0.42], [0.42, 1]]}

SCHEMA = ProductSchema(
    "Price options on a weighted sum of currencies, consistently with every smile among them.",
    Basket,
    BasketRequest,
    BasketResponse,
    {
        "A call on pounds and dollars, paid in euros": {"options": [_BASKET]},
        "The same under entropy": {"model": "entropy", "options": [_BASKET]},
        "With given vols and correlation": {
            "model": {"name": "lognormal", "parameters": _LOGNORMAL},
            "options": [_BASKET],
        },
    },
)
