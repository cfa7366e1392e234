"""Accumulators on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.options import ProductSchema
from app.schemas.paths import Touched
from app.schemas.results import IN_ORDER, Answer
from app.schemas.schedules import MONTHLY, ModelRiskBody, Scheduled, StripResult
from pricing_core.pricing.contract_terms import OptionType
from pricing_core.products.accumulator import Watching


class Accumulator(Scheduled):
    """A strip of forwards, settled in the second currency, that a level ends."""

    type: OptionType
    """A call gains `f - K` above the strike and loses below it, and a put the other way round."""
    strike: float
    """In the units of the spot."""
    leverage: float = 1.0
    """What multiplies a loss."""
    knock_out: float
    """Nothing is paid from the first fixing at or beyond it: above it for a call, and below for a put."""
    guaranteed: int = 0
    """This many of the first fixings are paid whatever happens."""
    monitoring: Watching = "fixings"
    """With `continuous`, the spot can end it at any time."""
    touched: Touched = False
    """The date on which the level was hit. `true` is a hit before any fixing that is still to be paid."""
    notional: float = 1.0
    """Of the first currency, for each fixing. Negative is short."""

    def to_core(self) -> fx.Accumulator:
        return fx.Accumulator(**self.arguments(Accumulator))


class AccumulatorRequest(ModelRiskBody):
    product = "accumulator"
    options: list[Accumulator]
    """On any pairs and dates."""


class AccumulatorResponse(Answer):
    results: list[StripResult] = Field(description=IN_ORDER)


SCHEMA = ProductSchema(
    "Price accumulators, with the chance that each fixing takes place.",
    Accumulator,
    AccumulatorRequest,
    AccumulatorResponse,
    {
        "Monthly purchases for a year, until a fixing reaches 1.35": {
            "options": [
                {
                    "pair": "GBPEUR",
                    "type": "call",
                    "strike": 1.22,
                    "schedule": MONTHLY,
                    "knock_out": 1.35,
                    "leverage": 2.0,
                }
            ]
        }
    },
)
