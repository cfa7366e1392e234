"""Variance swaps and vol swaps on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.base import Name
from app.schemas.options import ProductSchema
from app.schemas.results import IN_ORDER, Answer
from app.schemas.schedules import ModelResult, ModelRiskBody, Scheduled
from pricing_core.products.variance_swap import SwapKind


class VarianceSwap(Scheduled):
    """With `σ² = days_a_year · mean(ln²(fᵢ/fᵢ₋₁))`, pays `σ - K`, or `(σ² - K²)/2K`, after its last fixing."""

    kind: SwapKind
    """A vol swap pays the first, and a variance swap the second."""
    strike: float
    """A vol, as a decimal."""
    pays: Name | None = None
    """Either of the pair's currencies; by default the second. The price is in the second either way."""
    days_a_year: float = 252.0
    """How many returns make a year."""
    notional: float = 1.0
    """The vega notional in `pays`: what is paid for 1.00 of vol. Negative is short."""

    def to_core(self) -> fx.VarianceSwap:
        return fx.VarianceSwap(**self.arguments(VarianceSwap))


class VarianceSwapRequest(ModelRiskBody):
    product = "variance_swap"
    options: list[VarianceSwap]
    """On any pairs and dates."""


class VarianceSwapResult(ModelResult):
    fair_strike: float
    """The vol at which it would be worth nothing, given what has fixed."""


class VarianceSwapResponse(Answer):
    results: list[VarianceSwapResult] = Field(description=IN_ORDER)


SCHEMA = ProductSchema(
    "Price variance swaps and vol swaps, with the fair strike of each.",
    VarianceSwap,
    VarianceSwapRequest,
    VarianceSwapResponse,
    {
        "A vol swap on a year of daily returns": {
            "options": [
                {
                    "pair": "GBPEUR",
                    "kind": "volatility",
                    "strike": 0.11,
                    "schedule": {"start": 0.0, "end": 1.0, "every": "1D"},
                    "days_a_year": 365.0,
                }
            ]
        }
    },
)
