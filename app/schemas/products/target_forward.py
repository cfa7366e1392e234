"""Target forwards on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.options import ProductSchema
from app.schemas.results import IN_ORDER, Answer
from app.schemas.schedules import MONTHLY, ModelRiskBody, Scheduled, StripResult
from pricing_core.pricing.contract_terms import OptionType
from pricing_core.products.target_forward import Last


class TargetForward(Scheduled):
    """A strip of forwards, settled in the second currency, that ends once its gains reach a target."""

    type: OptionType
    """A call gains `f - K` above the strike and loses below it, and a put the other way round."""
    strike: float
    """In the units of the spot."""
    leverage: float = 1.0
    """What multiplies a loss."""
    target: float | None = None
    """It ends at the fixing that takes the sum of gains to this, in the units of the spot."""
    target_count: int | None = None
    """In place of `target`: it ends at the fixing that takes the number of gains to this."""
    last: Last = "full"
    """Whether that gain is paid in `full`, up to the target (`exact`), or not at all (`none`)."""
    knock_in: float | None = None
    """With it, a fixing loses only at or beyond this level."""
    pivot: float | None = None
    """Above it, a call's fixing is that of a put at `upper_strike`."""
    upper_strike: float | None = None
    """With `pivot`."""
    upper_knock_in: float | None = None
    """The knock-in of that put."""
    notional: float = 1.0
    """Of the first currency, for each fixing. Negative is short."""

    def to_core(self) -> fx.TargetForward:
        return fx.TargetForward(**self.arguments(TargetForward))


class TargetForwardRequest(ModelRiskBody):
    product = "target_forward"
    options: list[TargetForward]
    """On any pairs and dates."""


class TargetForwardResponse(Answer):
    results: list[StripResult] = Field(description=IN_ORDER)


SCHEMA = ProductSchema(
    "Price target forwards, with the chance that each fixing takes place.",
    TargetForward,
    TargetForwardRequest,
    TargetForwardResponse,
    {
        "Monthly purchases for a year, until they have gained 0.1": {
            "options": [
                {"pair": "GBPEUR", "type": "call", "strike": 1.24, "schedule": MONTHLY, "target": 0.1, "leverage": 2.0}
            ]
        }
    },
)
