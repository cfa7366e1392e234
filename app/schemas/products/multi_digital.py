"""Multi-digitals on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.base import EXPIRY, PAIR, Expiry, Input, Name, each
from app.schemas.options import PaidLate, PricingBody, ProductSchema, Strike, strike_to_core
from app.schemas.results import IN_ORDER, Answer, JointResult
from pricing_core.pricing.contract_terms import OptionType


class Leg(Input):
    """That a pair ends in the money."""

    pair: Name = Field(description=PAIR)
    type: OptionType
    """A call is in the money at or above the strike, and a put below it."""
    strike: Strike
    """A number in the units of the spot, `"atm"`, or a delta."""

    def to_core(self) -> fx.Leg:
        return fx.Leg(self.pair, self.type, strike_to_core(self.strike))


class MultiDigital(PaidLate):
    """Pays one unit of `currency` if every leg ends in the money."""

    currency: Name
    """The currency of the payout and the price. It need not be in any leg."""
    legs: list[Leg]
    """1 to 24, on any pairs. A call and a put on one pair make a range."""
    expiry: Expiry = Field(description=EXPIRY)
    notional: float = 1.0
    """The payout. Negative is short."""

    def to_core(self) -> fx.MultiDigital:
        return fx.MultiDigital(
            self.currency,
            each(self.legs, Leg.to_core, "legs"),
            self.expiry,
            notional=self.notional,
            delivery=self.delivery,
        )


class MultiDigitalRequest(PricingBody):
    product = "multi_digital"
    options: list[MultiDigital]
    """Each is priced on a fit to its own currencies."""


class MultiDigitalResult(JointResult):
    strikes: list[float]
    """Of the legs in order, as numbers."""


class MultiDigitalResponse(Answer):
    results: list[MultiDigitalResult] = Field(description=IN_ORDER)


_LEGS = [{"pair": "GBPEUR", "type": "call", "strike": 1.3}, {"pair": "USDEUR", "type": "put", "strike": 0.9}]

SCHEMA = ProductSchema(
    "Price digitals that pay only if several pairs all end in the money, consistently with every smile among them.",
    MultiDigital,
    MultiDigitalRequest,
    MultiDigitalResponse,
    {"The pound up and the dollar down": {"options": [{"currency": "EUR", "legs": _LEGS, "expiry": 1.0}]}},
)
