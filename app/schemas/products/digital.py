"""Digitals on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.base import Name
from app.schemas.examples import CALL
from app.schemas.options import PairOption, PricingBody, ProductSchema
from app.schemas.results import IN_ORDER, Answer, PairGreeks, Result, Struck, UsedConventions


class Digital(PairOption):
    """Pays one unit of a currency if it ends in the money."""

    pays: Name | None = None
    """Either of the pair's currencies; by default the second. The price is in the second either way."""

    def to_core(self) -> fx.Digital:
        return fx.Digital(
            self.pair,
            self.type,
            self.core_strike(),
            self.expiry,
            pays=self.pays,
            notional=self.notional,
            **self.timing(),
        )


class DigitalRequest(PricingBody):
    product = "digital"
    options: list[Digital]
    """On any pairs and expiries."""


class DigitalGreeks(PairGreeks):
    """Derivatives of `price` with the smile moving with the forward. Vega shifts the vols at all strikes alike."""


class DigitalResult(Struck, Result):
    conventions: UsedConventions
    """Those of a strike given as `"atm"` or as a delta."""
    greeks: DigitalGreeks | None = None
    """Present unless `greeks` was false."""


class DigitalResponse(Answer):
    results: list[DigitalResult] = Field(description=IN_ORDER)


SCHEMA = ProductSchema(
    "Price options that pay one unit of either currency, with the smile's slope in the price.",
    Digital,
    DigitalRequest,
    DigitalResponse,
    {"One euro, and one pound": {"options": [CALL, {**CALL, "pays": "GBP"}]}},
    quick=True,
)
