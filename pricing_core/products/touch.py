"""One-touches and no-touches, on one level or two."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Literal

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError, Notice, without_rows
from pricing_core.market.conventions import check_choice
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import floats
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.contract_terms import (
    check_notional,
)
from pricing_core.pricing.dating import resolve_expiries
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.paths.levels import Watched
from pricing_core.pricing.paths.options import PathOptions, by_watching, path_cost
from pricing_core.pricing.paths.report import PathReport, PathResult
from pricing_core.pricing.paths.view import Payout
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver, one_of
from pricing_core.pricing.results import Results

TouchKind = Literal["one_touch", "no_touch"]
PaidAt = Literal["expiry", "hit"]


@dataclass(frozen=True, slots=True)
class Touch(Watched):
    """Pays one unit of `pays`, by default the second currency, if a level is hit, or for a no-touch if none is."""

    pair: str
    kind: TouchKind
    expiry: Expiry
    _: KW_ONLY
    pays: str | None = None
    paid_at: PaidAt = "expiry"
    """A one-touch may instead pay on the spot date of the day of the hit."""
    notional: float = 1.0

    def __post_init__(self) -> None:
        check_notional(self.notional)
        check_choice("kind", self.kind, TouchKind)
        check_choice("paid_at", self.paid_at, PaidAt)
        if self.kind == "no_touch" and self.paid_at == "hit":
            raise InputError("A no-touch pays only if there is no hit, and so at expiry.", loc=("paid_at",))
        self.check_levels()


@dataclass
class TouchResult(PathResult):
    percent: float
    """The price in the currency that it pays, as a percentage of the payout."""


@dataclass(frozen=True, slots=True)
class TouchQuote:
    """A touch with its market `price`, in the units of a result's. `calibrate` finds the mixing from these."""

    touch: Touch
    price: float

    def __post_init__(self) -> None:
        if not isinstance(self.touch, Touch):
            raise InputError(f"This should be a Touch; got a {type(self.touch).__name__}.", loc=("touch",))
        if not 0 <= self.price < math.inf:
            raise InputError(f"A touch's price is 0 or more; got {self.price:g}.", loc=("price",))

    @property
    def pair(self) -> str:
        return self.touch.pair

    def priced(self, market: FittedMarket) -> tuple[float, float, list[Notice]]:
        """Its price on a model, what one unit of its payout is worth in those units, and any warnings."""
        with without_rows():
            resolver = Resolver(market, Columns(Touch, [self.touch]))
            (options,) = _resolve(resolver)
            report = PathReport(PricingMarket(market.snapshot, options.pays, market.memo), options)
            price = report.prices / report.view.premium_terms(resolver, options.expiries).discount
        notices = [notice for notice, _ in resolver.warnings] + report.view.notices
        return float(price[0]), report.view.spot if options.payout.pays_first[0] else 1.0, notices


def price_touches(
    market: Market, options: Sequence[Touch], model: str | Model | None = None, *, greeks: bool = True
) -> Results[TouchResult]:
    """Price one-touches and no-touches, on one level or two.

    Args:
        market: Spots, rates and vol quotes, and the `mixing` of each pair.
        options: On quoted pairs or their inverses.
        model: As for `price_barriers`.
        greeks: Whether to give them.

    Returns:
        The `results` in order, and the `warnings`. A `price` is in the pair's second currency per unit paid, whichever
        currency that is.

    Raises:
        InputError: An option is invalid or is no `Touch`, or the market lacks what it needs.
        ArbitrageError: The quotes that it needs admit no probability law.
        NumericalError: The surface has no sound local vol, or the grid gives no price that deserves trust.

    Example:
        Stochastic vol makes a quiet year likelier, and with it a double no-touch.

        >>> import pricing_core as fx
        >>> smile = fx.Smile("EURUSD", 1.0, 0.08, [fx.Wing(0.25, put=0.086, call=0.08)])
        >>> rates, mixing = {"EUR": 0.02, "USD": 0.04}, {"EURUSD": 0.6}
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates=rates, smiles=[smile], mixing=mixing)
        >>> (result,) = fx.price_touches(market, [fx.Touch("EURUSD", "no_touch", 1.0, lower=1.02, upper=1.2)]).results
        >>> round(result.price, 2), round(result.lognormal_price, 2)
        (0.39, 0.37)
    """
    return TOUCH.price(market, options, model, greeks=greeks)


def _resolve(resolver: Resolver) -> list[PathOptions]:
    contracts, pair = resolver.contracts, resolver.pair()
    expiries = resolve_expiries(resolver, frozenset(pair))
    currencies, places = resolver.each(contracts["pays"], partial(one_of, pair), "pays")
    is_no_touch, is_at_hit = np.array(contracts["kind"]) == "no_touch", np.array(contracts["paid_at"]) == "hit"
    amounts = floats(is_no_touch), floats(~is_no_touch & ~is_at_hit), floats(is_at_hit)
    payout = Payout(
        np.array([one == pair.first for one in currencies])[places], *amounts, np.zeros(len(places), dtype=bool)
    )
    return [PathOptions.of(resolver, pair, expiries, payout)]


def _report(
    market: PricingMarket, resolver: Resolver, options: PathOptions, greeks: bool
) -> tuple[list[TouchResult], list[Notice]]:
    report = PathReport(market, options)
    prices, premium, rows = report.fields(resolver, greeks)
    percents = 100 * prices / np.where(options.payout.pays_first, premium.forward, 1.0)
    results = [TouchResult(*row, percent) for row, percent in zip(rows, percents.tolist(), strict=True)]  # type: ignore[call-arg]
    return results, report.view.notices


TOUCH = Product("touch", Touch, by_watching, _resolve, path_cost, _report)
