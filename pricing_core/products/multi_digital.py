"""Digitals on several pairs at once: dual and triple digitals, and ranges."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, ClassVar

from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError
from pricing_core.laws.payoff import Payoff
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import Expiry
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.contract_terms import (
    Delivery,
    check_delivery,
    check_notional,
)
from pricing_core.pricing.joint.legs import Leg, LeggedOptions, halves
from pricing_core.pricing.joint.options import by_joint_law
from pricing_core.pricing.joint.report import joint_cost, joint_report
from pricing_core.pricing.joint.view import JointRates, JointResult
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Results

MAX_LEGS = 24
"""Enough for a range on every rate of the largest joint law. The vegas cost time as the square of the number."""


@dataclass(frozen=True, slots=True)
class MultiDigital:
    """Pays one unit of `currency` if every leg ends in the money. The legs may be on any pairs."""

    currency: str
    legs: Sequence[Leg]
    expiry: Expiry
    _: KW_ONLY
    notional: float = 1.0
    delivery: Delivery = None
    """A later date of payment than the usual."""

    def __post_init__(self) -> None:
        check_delivery(self.delivery)
        object.__setattr__(self, "legs", tuple(self.legs))
        if not 1 <= len(self.legs) <= MAX_LEGS:
            raise InputError(f"A multi-digital has 1 to {MAX_LEGS} legs; got {len(self.legs)}.", loc=("legs",))
        for index, leg in enumerate(self.legs):
            if not isinstance(leg, Leg):
                raise InputError(f"A leg is a Leg, and this is a {type(leg).__name__}.", loc=("legs", index))
        check_notional(self.notional)


@dataclass(kw_only=True)
class MultiDigitalResult(JointResult):
    strikes: list[float]
    """Of the legs in order, as numbers."""


def price_multi_digitals(
    market: Market, options: Sequence[MultiDigital], model: str | Model | None = None, *, greeks: bool = True
) -> Results[MultiDigitalResult]:
    """Price digitals that pay only if several pairs all end in the money, consistently with every smile among them.

    Args:
        market: Spots, rates, and smiles or correlations for the pairs among each option's currencies.
        options: Each is priced on a joint law of its own currencies, whatever the others hold.
        model: A name to fit to the market, or a `lognormal` `Model` to use. The default matches every smile.
        greeks: Whether to give them.

    Returns:
        The `results` in order, and the `warnings`. A `price` and its numerical `error` are in the option's
        `currency` per unit paid, and are paid on the spot date.

    Raises:
        InputError: An option is invalid or is no `MultiDigital`, or the market lacks what it needs.
        ArbitrageError: The smiles admit no joint law under the model.
        NumericalError: The model gives no price that deserves trust.

    Example:
        Three equal vols make a correlation of a half, so both rates end above their medians a third of the time.

        >>> import math
        >>> import pricing_core as fx
        >>> smiles = [fx.Smile(pair, 1.0, 0.08) for pair in ("EURUSD", "GBPUSD", "EURGBP")]
        >>> rates = {"EUR": 0.0, "GBP": 0.0, "USD": 0.0}
        >>> market = fx.Market(spots={"EURUSD": 1.1, "GBPUSD": 1.3}, rates=rates, smiles=smiles)
        >>> legs = [fx.Leg(pair, "call", spot * math.exp(-0.08**2 / 2)) for pair, spot in market.spots.items()]
        >>> round(fx.price_multi_digitals(market, [fx.MultiDigital("USD", legs, 1.0)]).results[0].price, 6)
        0.333333
    """
    return MULTI_DIGITAL.price(market, options, model, greeks=greeks)


@dataclass(frozen=True, eq=False)
class MultiDigitals(LeggedOptions):
    most: ClassVar[float] = 1.0

    def payoff(self, row: int, rates: JointRates) -> Payoff:
        return [self.piece(row, rates, 1.0)]

    def result(self, row: int, rates: JointRates, *fields: Any, **joint_fields: Any) -> MultiDigitalResult:
        return MultiDigitalResult(*fields, **joint_fields, strikes=self.strikes[row].tolist())


def _resolve(resolver: Resolver) -> list[MultiDigitals]:
    given = resolver.contracts["legs"]
    columns = {("legs", number): column for number, column in enumerate(zip(*given, strict=True))}
    options = MultiDigitals(*LeggedOptions.resolved(resolver, columns))  # type: ignore[arg-type]

    def written_out(row: int) -> dict[str, Any]:
        legs = zip(given[row], options.strikes[row].tolist(), strict=True)
        return {"legs": [leg if math.isnan(strike) else replace(leg, strike=strike) for leg, strike in legs]}

    resolver.written_out.append(written_out)
    return [options]


def _pairs(contracts: Columns) -> list[tuple[str, ...]]:
    return [tuple(leg.pair for leg in legs) for legs in contracts["legs"]]


MULTI_DIGITAL: Product[MultiDigitalResult] = Product(
    "multi_digital",
    MultiDigital,
    lambda contracts: by_joint_law(contracts, _pairs(contracts)),
    _resolve,
    partial(joint_cost, lambda contracts: map(halves, _pairs(contracts))),
    joint_report,
)
