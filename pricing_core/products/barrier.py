"""Calls and puts that a level knocks out or in."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from functools import partial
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
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.paths.knock_in_out import KnockInOuts
from pricing_core.pricing.paths.levels import Watched
from pricing_core.pricing.paths.options import PathOptions, by_watching, path_cost
from pricing_core.pricing.paths.report import PathReport, PathResult
from pricing_core.pricing.paths.view import Payout
from pricing_core.pricing.paths.watching import LONG_AGO, day_of_hit
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import PremiumStyles, Results, finite_rows, premiums
from pricing_core.products.vanilla import Vanillas

Knock = Literal["out", "in"]

_LARGEST_REBATE = 1e15  # as for a strike


@dataclass(frozen=True, slots=True)
class KnockOut:
    """Levels that end a knock-in, before it knocks in or after. They are watched when its own are.

    Example:
        >>> import pricing_core as fx
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0, "USD": 0}, smiles=[fx.Smile("EURUSD", 1, 0.08)])
        >>> option = fx.Barrier("EURUSD", "call", 1.1, 1.0, knock="in", upper=1.15, knock_out=fx.KnockOut(upper=1.25))
        >>> round(fx.price_barriers(market, [option], "lognormal").results[0].price, 4)
        0.0187
    """

    lower: float | None = None
    upper: float | None = None
    touched: bool | date | str = False
    """As for the barrier's own levels."""

    def __post_init__(self) -> None:
        Watched(lower=self.lower, upper=self.upper, touched=self.touched).check_levels()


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
    knock_out: KnockOut | None = None
    """For a knock-in. A hit of these levels ends it, with no rebate."""

    def __post_init__(self) -> None:
        check_terms(self.type, self.notional)
        check_choice("knock", self.knock, Knock)
        if not 0 <= self.rebate <= _LARGEST_REBATE:
            raise InputError(f"A rebate is an amount of 0 or more; got {self.rebate:g}.", loc=("rebate",))
        self.check_levels()
        if (out := self.knock_out) is not None:
            if self.knock != "in" or not isinstance(out, KnockOut):
                raise InputError(
                    "knock_out has the further levels of a barrier whose knock is 'in'.", loc=("knock_out",)
                )
            if max(self.lower or 0, out.lower or 0) >= min(self.upper or math.inf, out.upper or math.inf):
                raise InputError("Each lower level must lie below each upper one.", loc=("knock_out",))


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


def _resolve(resolver: Resolver) -> list[PathOptions | KnockInOuts]:
    contracts, option = resolver.contracts, Vanillas.of(resolver)
    knocks_in, rebates = np.array(contracts["knock"]) == "in", floats(contracts["rebate"])
    payout = Payout(
        np.zeros(len(option), dtype=bool), rebates * knocks_in, 0 * rebates, rebates * ~knocks_in, knocks_in
    )
    plain = PathOptions.of(resolver, option.pair, option.expiries, payout, option, option.exercised)
    return [plain if contracts.first("knock_out") is None else _with_knock_outs(resolver, plain)]


def _with_knock_outs(resolver: Resolver, plain: PathOptions) -> KnockInOuts:
    given, own, none = resolver.contracts["knock_out"], plain.levels, np.zeros(len(plain))
    days, places = resolver.each(
        [one.touched for one in given], partial(day_of_hit, resolver.snapshot.clock), "knock_out"
    )
    lower, upper = floats([one.lower or 0.0 for one in given]), floats([one.upper or math.inf for one in given])
    payout, out = replace(plain.payout, unless_hit=none, knocks_in=none > 0), floats(days)[places]
    outer = replace(plain, levels=replace(own, lower=lower, upper=upper, touched=out), payout=payout)
    # An option that was exercised had knocked in.
    touched = np.fmin(np.fmin(own.touched, out), np.where(plain.exercised == 1, LONG_AGO, np.nan))
    levels = replace(own, lower=np.maximum(own.lower, lower), upper=np.minimum(own.upper, upper), touched=touched)
    said = np.where(plain.exercised == 1, np.nan, plain.exercised)
    inner = replace(plain, levels=levels, payout=replace(payout, unless_hit=-plain.payout.unless_hit), exercised=said)
    return KnockInOuts(*Contracts.common(resolver, plain.expiries, plain.pays), plain.pair, outer, inner)


def _report(
    market: PricingMarket, resolver: Resolver, options: PathOptions | KnockInOuts, greeks: bool
) -> tuple[list[BarrierResult], list[Notice]]:
    report = PathReport(market, options)
    option = (options.outer if isinstance(options, KnockInOuts) else options).option
    assert option is not None
    view, strikes, years = report.view, option.strikes, options.expiries.years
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
