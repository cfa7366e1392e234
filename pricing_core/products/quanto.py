"""Vanillas that are paid in another currency, at a fixed rate."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

from pricing_core.calibration.given_model import Model
from pricing_core.laws.payoff import Payoff
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import Expiry, check_positive
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.pricing.contract_terms import (
    Delivery,
    OptionType,
    Strike,
    check_delivery,
    check_terms,
)
from pricing_core.pricing.joint.legs import Leg, LeggedOptions, halves
from pricing_core.pricing.joint.options import by_joint_law
from pricing_core.pricing.joint.report import joint_cost, joint_report
from pricing_core.pricing.joint.view import JointRates, JointResult
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Results


@dataclass(frozen=True, slots=True)
class Quanto:
    """Pays `rate·(±(f - K))₊` in `currency`, which may be either of the pair's own or a third."""

    pair: str
    type: OptionType
    strike: Strike
    expiry: Expiry
    currency: str
    _: KW_ONLY
    rate: float = 1.0
    """The units of `currency` that are paid for each unit of the pair's second."""
    notional: float = 1.0
    delivery: Delivery = None
    """A later date of payment than the usual."""

    def __post_init__(self) -> None:
        check_delivery(self.delivery)
        check_terms(self.type, self.notional)
        check_positive(self.rate, "A quanto's rate", ("rate",))


@dataclass(kw_only=True)
class QuantoResult(JointResult):
    strike: float
    forward: float
    """The pair's own, with no quanto adjustment."""


def price_quantos(
    market: Market, options: Sequence[Quanto], model: str | Model | None = None, *, greeks: bool = True
) -> Results[QuantoResult]:
    """Price vanillas that are paid in another currency, consistently with the smiles of all three pairs.

    Args:
        market: Spots, rates, and smiles or correlations for the pairs among each option's currencies.
        options: Each is priced on a joint law of its own currencies, whatever the others hold.
        model: A name to fit to the market, or a `lognormal` `Model` to use. The default matches every smile.
        greeks: Whether to give them.

    Returns:
        The `results` in order, and the `warnings`. A `price` and its numerical `error` are in the option's
        `currency`, paid on the spot date.

    Raises:
        InputError: An option is invalid or is no `Quanto`, or the market lacks what it needs.
        ArbitrageError: The smiles admit no joint law under the model.
        NumericalError: The model gives no price that deserves trust.

    Example:
        The pound tends to rise with the euro, so a call on EURUSD is worth more per pound than per dollar.

        >>> import pricing_core as fx
        >>> smiles = [fx.Smile(pair, 1.0, 0.08) for pair in ("EURUSD", "GBPUSD", "EURGBP")]
        >>> rates = {"EUR": 0.0, "GBP": 0.0, "USD": 0.0}
        >>> market = fx.Market(spots={"EURUSD": 1.1, "GBPUSD": 1.3}, rates=rates, smiles=smiles)
        >>> both = [fx.Quanto("EURUSD", "call", 1.1, 1.0, currency) for currency in ("USD", "GBP")]
        >>> [round(result.price, 4) for result in fx.price_quantos(market, both).results]
        [0.0351, 0.0369]
    """
    return QUANTO.price(market, options, model, greeks=greeks)


@dataclass(frozen=True, eq=False)
class Quantos(LeggedOptions):
    fixed_rates: Floats

    def payoff(self, row: int, rates: JointRates) -> Payoff:
        size, strike = float(self.signs[row, 0] * self.fixed_rates[row]), float(self.strikes[row, 0])
        return [self.piece(row, rates, size, times=self.pairs[0]), self.piece(row, rates, -size * strike)]

    def result(self, row: int, rates: JointRates, *fields: Any, **joint_fields: Any) -> QuantoResult:
        strike, forward = float(self.strikes[row, 0]), rates.forwards[self.pairs[0]]
        return QuantoResult(*fields, **joint_fields, strike=strike, forward=forward)


def _resolve(resolver: Resolver) -> list[Quantos]:
    contracts = resolver.contracts
    legs = list(map(Leg, contracts["pair"], contracts["type"], contracts["strike"]))
    options = Quantos(*LeggedOptions.resolved(resolver, {(): legs}), floats(contracts["rate"]))
    strikes = options.strikes[:, 0]
    resolver.written_out.append(lambda row: {} if math.isnan(strikes[row]) else {"strike": float(strikes[row])})
    return [options]


QUANTO: Product[QuantoResult] = Product(
    "quanto",
    Quanto,
    lambda contracts: by_joint_law(contracts, contracts["pair"]),
    _resolve,
    partial(joint_cost, lambda contracts: [halves([pair]) for pair in contracts["pair"]]),
    joint_report,
)
