"""American options on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.base import EXPIRY, PAIR, Expiry, Input, Name
from app.schemas.options import ProductSchema, Strike, strike_to_core
from app.schemas.results import IN_ORDER, Answer
from app.schemas.schedules import ModelResult, ModelRiskBody
from pricing_core.pricing.contract_terms import OptionType


class American(Input):
    """The vanilla, which may be exercised on any open day up to its expiry, for delivery on that day's spot date."""

    pair: Name = Field(description=PAIR)
    type: OptionType
    """A call or a put on the pair's first currency."""
    strike: Strike
    """A number in the units of the spot, `"atm"`, or a delta: those of the vanilla."""
    expiry: Expiry = Field(description=EXPIRY)
    notional: float = 1.0
    """Of the first currency. Negative is short."""

    def to_core(self) -> fx.American:
        return fx.American(self.pair, self.type, strike_to_core(self.strike), self.expiry, notional=self.notional)


class AmericanRequest(ModelRiskBody):
    product = "american"
    options: list[American]
    """On any pairs and dates."""


class AmericanResult(ModelResult):
    strike: float
    """As a number, in the units of the spot."""
    european_price: float
    """That of the vanilla."""
    exercise_spot: float | None = None
    """The spot at or beyond which to exercise today. Absent where that never pays."""


class AmericanResponse(Answer):
    results: list[AmericanResult] = Field(description=IN_ORDER)


SCHEMA = ProductSchema(
    "Price American calls and puts, with the spot at which to exercise today.",
    American,
    AmericanRequest,
    AmericanResponse,
    {"A one-year put": {"options": [{"pair": "GBPEUR", "type": "put", "strike": 1.3, "expiry": 1.0}]}},
)
