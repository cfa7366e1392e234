"""Calls and puts that a level knocks out or in."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError, Notice
from pricing_core.market.conventions import Conventions, check_choice
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import floats
from pricing_core.pricing.contract_terms import (
    OptionType,
    Strike,
    check_terms,
)
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.paths.levels import Watched
from pricing_core.pricing.paths.options import PathOptions, by_watching, path_cost
from pricing_core.pricing.paths.report import PathReport, PathResult
from pricing_core.pricing.paths.view import Payout
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import PremiumStyles, Results, finite_rows, premiums
from pricing_core.products.vanilla import Vanillas

Knock = Literal["out", "in"]

_LARGEST_REBATE = 1e15  # as for a strike


@dataclass(frozen=True, slots=True)
class Barrier(Watched):
    """Pays the vanilla unless a level is hit, or with `knock="in"` only if one is."""

    pair: str
    type: OptionType
    strike: Strike
    expiry: Expiry
    _: KW_ONLY
    knock: Knock = "out"
    rebate: float = 0.0
    """In the second currency per unit of notional: at the hit for a knock-out, and at expiry for an unhit knock-in."""
    notional: float = 1.0

    def __post_init__(self) -> None:
        check_terms(self.type, self.notional)
        check_choice("knock", self.knock, Knock)
        if not 0 <= self.rebate <= _LARGEST_REBATE:
            raise InputError(f"A rebate is an amount of 0 or more; got {self.rebate:g}.", loc=("rebate",))
        self.check_levels()


@dataclass
class BarrierResult(PathResult):
    strike: float
    implied_vol: float
    """Of the vanilla with that strike."""
    conventions: Conventions
    premium: PremiumStyles


def price_barriers(
    market: Market, options: Sequence[Barrier], model: str | Model | None = None, *, greeks: bool = True
) -> Results[BarrierResult]:
    """Price single and double knock-outs and knock-ins, on any pairs and expiries.

    Args:
        market: Spots, rates and vol quotes, and the `mixing` of each pair.
        options: On quoted pairs or their inverses.
        model: `local_stochastic`, the default; `local_vol`; `heston`, by name or as a `Model`; or `lognormal`.
        greeks: Whether to give them. They take about five times as long as the price.

    Returns:
        The `results` in order, and the `warnings`. A `price` is in the pair's second currency per unit of the first,
        paid on the spot date. It does not depend on the other options.

    Raises:
        InputError: An option is invalid or is no `Barrier`, or the market lacks what it needs.
        ArbitrageError: The quotes that it needs admit no probability law.
        NumericalError: The surface has no sound local vol, or the grid gives no price that deserves trust.

    Example:
        A knock-out and its knock-in add up to the vanilla.

        >>> import pricing_core as fx
        >>> smile = fx.Smile("EURUSD", 1.0, 0.08, [fx.Wing(0.25, put=0.086, call=0.08)])
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.02, "USD": 0.04}, smiles=[smile])
        >>> both = [fx.Barrier("EURUSD", "call", 1.1, 1.0, upper=1.25, knock=knock) for knock in ("out", "in")]
        >>> out, knock_in = fx.price_barriers(market, both, "local_vol").results
        >>> (vanilla,) = fx.price_vanillas(market, [fx.Vanilla("EURUSD", "call", 1.1, 1.0)]).results
        >>> round(out.price, 4), abs(out.price + knock_in.price - vanilla.price) < 1e-15
        (0.0234, True)
    """
    return BARRIER.price(market, options, model, greeks=greeks)


def _resolve(resolver: Resolver) -> list[PathOptions]:
    contracts, option = resolver.contracts, Vanillas.of(resolver)
    knocks_in, rebates = np.array(contracts["knock"]) == "in", floats(contracts["rebate"])
    payout = Payout(
        np.zeros(len(option), dtype=bool), rebates * knocks_in, 0 * rebates, rebates * ~knocks_in, knocks_in
    )
    return [PathOptions.of(resolver, option.pair, option.expiries, payout, option, option.exercised)]


def _report(
    market: PricingMarket, resolver: Resolver, options: PathOptions, greeks: bool
) -> tuple[list[BarrierResult], list[Notice]]:
    report = PathReport(market, options)
    assert options.option is not None
    view, strikes, years = report.view, options.option.strikes, options.expiries.years
    vols = view.section.points(view.log_strikes(strikes)).stdev / np.sqrt(np.where(years > 0, years, 1.0))
    prices, premium, rows = report.fields(resolver, greeks)
    extras = zip(
        *finite_rows(np.array([strikes, vols])),
        view.conventions,
        premiums(options.pair, prices, strikes, premium.forward),
        strict=True,
    )
    return [BarrierResult(*row, *extra) for row, extra in zip(rows, extras, strict=True)], view.notices


BARRIER = Product("barrier", Barrier, by_watching, _resolve, path_cost, _report, may_be_exercised=True)
