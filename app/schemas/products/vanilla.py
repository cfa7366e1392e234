"""Vanillas on the wire."""

from pydantic import Field

import pricing_core as fx
from app.schemas.base import Name, Output
from app.schemas.examples import CALL
from app.schemas.options import PairOption, PricingBody, ProductSchema
from app.schemas.results import IN_ORDER, Answer, PairGreeks, Result, Struck, UsedConventions


class Vanilla(PairOption):
    """Pays `(±(f - K))₊` in the pair's second currency."""

    settlement: Name | None = None
    """One of the pair's currencies, in which the gain is paid on the delivery date. In the first it is divided by the
    fixing. Left out, both amounts are delivered."""

    def to_core(self) -> fx.Vanilla:
        # With no `**self.timing()`, which would show in a large book.
        return fx.Vanilla(
            self.pair,
            self.type,
            self.core_strike(),
            self.expiry,
            notional=self.notional,
            cut=self.cut,
            delivery=self.delivery,
            premium_date=self.premium_date,
            settlement=self.settlement,
        )


class VanillaRequest(PricingBody):
    product = "vanilla"
    options: list[Vanilla]
    """On any pairs and expiries."""


class Premium(Output):
    """The price in the market's four styles. Domestic is the pair's second currency, and foreign its first."""

    domestic_pips: float
    """Pips of the second currency per unit of the first. A pip is 0.01 of JPY, and 0.0001 of any other."""
    foreign_pips: float
    """Pips of the first currency per unit of the second."""
    domestic_percent: float
    """Percent of the notional in the second currency: 100 · price / strike."""
    foreign_percent: float
    """Percent of the notional in the first currency: 100 · price / spot."""


class VanillaGreeks(PairGreeks):
    """Garman-Kohlhagen Greeks at the option's implied vol, per unit of notional."""

    delta_forward: float
    """The hedge in forward contracts, per unit of notional."""
    delta_spot_pa: float
    """`delta` less the premium as an amount of the first currency."""
    delta_forward_pa: float
    """The same in forward contracts."""
    vanna: float
    """The derivative of `vega` in spot."""
    volga: float
    """The derivative of `vega` in vol."""
    delta_smile: float
    """The derivative of `price` in spot with the smile moving with the forward."""


class VanillaResult(Struck, Result):
    implied_vol: float
    """The Garman-Kohlhagen vol that gives `price`, as a decimal; 0 at expiry 0."""
    conventions: UsedConventions
    """Those of a strike given as `"atm"` or as a delta."""
    premium: Premium
    """`price` as the market quotes it."""
    greeks: VanillaGreeks | None = None
    """Present unless `greeks` was false."""


class VanillaResponse(Answer):
    results: list[VanillaResult] = Field(description=IN_ORDER)


_HESTON = {"v0": 0.0086, "kappa": 1.5, "theta": 0.0212441, "vol_of_vol": 0.3440004, "rho": -0.411171}

SCHEMA = ProductSchema(
    "Price calls and puts on any quoted pair, its inverse or a cross.",
    Vanilla,
    VanillaRequest,
    VanillaResponse,
    {
        "A call, and a 25-delta put on the inverse pair": {
            "options": [
                {**CALL, "notional": 1_000_000},
                {"pair": "EURGBP", "type": "put", "strike": {"delta": 0.25}, "expiry": 1.0},
            ]
        },
        "With the skew-normal model fitted to the smile": {"model": "skew_normal", "options": [CALL]},
        "With given Heston parameters": {
            "model": {"name": "heston", "pair": "GBPEUR", "parameters": _HESTON},
            "options": [CALL],
        },
    },
    quick=True,
)
