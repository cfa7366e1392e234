"""Swaps on the realised variance, and on the realised vol."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError, Notice, NumericalError, without_rows
from pricing_core.laws.pair_law import MAX_LOG_STRIKE
from pricing_core.laws.schedules import Returns
from pricing_core.market.conventions import check_choice
from pricing_core.market.dates.term import DAYS_A_YEAR
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import check_positive
from pricing_core.numerics.arrays import Floats, Indices, floats
from pricing_core.pricing.bumps import Stencil
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.contract_terms import check_notional
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.past import Past
from pricing_core.pricing.paths.on_paths import DatedView, FlatStdevs, Solved, judged
from pricing_core.pricing.paths.options import path_cost
from pricing_core.pricing.payments import Payments
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Results
from pricing_core.pricing.schedules.dates import fixed_so_far, stand_in
from pricing_core.pricing.schedules.report import ModelResult, model_fields, priced
from pricing_core.pricing.schedules.strips import OnSchedule, one_by_one
from pricing_core.pricing.schedules.terms import Dates, keep_schedule

SwapKind = Literal["variance", "volatility"]

_MOST_FIXINGS = 2700  # every open day of ten years. They need no nodes of their own
_MOST_STRIKE = 3.0
_REACH = 30.0  # standard deviations at the forward, to the last strike of the log contract
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_TAIL_POINTS = 2  # what these last points hold stands for what lies beyond
_LEAST_ERROR = 4e-4  # of the vol: the log contract reaches far beyond the last quoted strike
_USUAL_GAP, _SHORT_GAP = 0.15, 2.0  # in the logarithm of returns a year. A weekend or a holiday shows in a few returns
_ATM_TIMES = 24  # at which a flat model follows the ATM vols
_SAMPLING_SHARE = 0.5  # of the vol swap's convexity in one return, which takes the variance within it as constant


@dataclass(frozen=True, slots=True)
class VarianceSwap:
    """With `σ² = days_a_year · mean(ln²(fᵢ/fᵢ₋₁))`, it pays `σ - K`, or `(σ² - K²)/2K`, after its last fixing.

    Args:
        pair: As in "EURUSD".
        kind: "volatility" or "variance".
        strike: A vol, as a decimal.
        schedule: Two fixings or more. A first one at time 0 is the spot.
        pays: One of the pair's currencies, by default the second.
        days_a_year: How many returns make a year.
        notional: The vega notional in `pays`: what is paid for 1.00 of vol.
    """

    pair: str
    kind: SwapKind
    strike: float
    schedule: Dates
    _: KW_ONLY
    pays: str | None = None
    days_a_year: float = 252.0
    notional: float = 1.0

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, SwapKind)
        check_notional(self.notional)
        check_positive(self.strike, "A strike", ("strike",))
        check_positive(self.days_a_year, "days_a_year", ("days_a_year",))
        if self.strike > _MOST_STRIKE:
            message = f"The strike is a vol as a decimal, as in 0.08 for 8%; got {self.strike:g}."
            raise InputError(message, code="likely_percentage", loc=("strike",))
        keep_schedule(self, _MOST_FIXINGS)


@dataclass
class VarianceSwapResult(ModelResult):
    fair_strike: float
    """The vol at which it would be worth nothing, given what has fixed."""


def price_variance_swaps(
    market: Market,
    options: Sequence[VarianceSwap],
    model: str | Model | None = None,
    *,
    greeks: bool = True,
    mixing_change: bool = False,
) -> Results[VarianceSwapResult]:
    """Price variance swaps and vol swaps, with the fair strike of each.

    Args:
        market: Spots, rates and vol quotes, the `mixing` of each pair, and the `fixings` of any dates that have passed.
        options: On quoted pairs or their inverses.
        model: As for `price_barriers`.
        greeks: Whether to give them.
        mixing_change: Whether to give what each price gains from a mixing of 0 to one of 1.

    Returns:
        The `results` in order, and the `warnings`. A `price` is in the pair's second currency per unit of notional,
        paid on the spot date. It includes what has fixed and is not yet paid.

    Raises:
        InputError: A contract is invalid or of another kind, or the market lacks what it needs.
        ArbitrageError: The quotes that it needs admit no probability law.
        NumericalError: The surface has no sound local vol, or the grid gives no price that deserves trust.

    Example:
        >>> import pricing_core as fx
        >>> smiles = [fx.Smile("EURUSD", 1.0, 0.08)]
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0, "USD": 0.03}, smiles=smiles)
        >>> trade = fx.VarianceSwap("EURUSD", "variance", 0.07, fx.Schedule(0, 1.0, "1D"), days_a_year=365)
        >>> round(fx.price_variance_swaps(market, [trade]).results[0].fair_strike, 4)
        0.08
    """
    return priced(VARIANCE_SWAP, market, options, model, greeks, mixing_change)


@dataclass(frozen=True, eq=False)
class VarianceSwaps(OnSchedule):
    """One row. The mean variance is the log contract on the surface. A vol swap takes its convexity from the grid."""

    terms: VarianceSwap
    currency: str
    returns: int
    """In the whole schedule."""
    squares: float = 0.0
    """The sum of those of the returns that have fixed."""
    latest: float | None = None
    """The last fixing so far."""

    @property
    def needs_paths(self) -> bool:
        return self.terms.kind == "volatility"

    def observe(self, past: Past) -> list[Contracts]:
        if not len(rates := fixed_so_far(past, self, self.dates, self.pair)):
            return [self]
        for place in np.isnan(rates).nonzero()[0].tolist():
            rates[place] = stand_in(past, self, self.dates, self.pair, rates, place)
        squares = self.squares + float(np.square(np.diff(np.log([self.latest or rates[0], *rates]))).sum())
        if len(rates) < len(self.dates):
            return [replace(self, dates=self.dates.after(len(rates)), squares=squares, latest=float(rates[-1]))]
        return [Payments.of(self, self.currency, self._amount(self._vol(squares)))]

    def solved(self, market: FittedMarket, flat: FlatStdevs | None = None) -> Solved:
        self.model_name(market)
        view, in_first = DatedView(market, self.pair, self.dates.when, flat), self.currency == self.pair.first
        times, logs = view.times, np.log(view.on_pair.forward)
        if self.latest is not None:
            times, logs = np.append(0.0, times), np.append(math.log(self.latest), logs)
        start = 0.0 if self.latest is not None else float(view.calendar[0])
        early, late = (_log_contracts(view, time, flat) for time in (start, float(view.calendar[-1])))
        variances, beyond = late[:2] - early[:2], late[2] + early[2]
        variance, notices = float(variances[0 if in_first else 1]), view.notices()
        if variance < 0:
            message = f"The {self.pair} variance falls from this swap's first fixing to its last; check those quotes."
            raise NumericalError(message, code="negative_variance")
        periods = np.diff(times)
        means = np.diff(logs) + (0.5 if in_first else -0.5) * variance * periods / (periods.sum() or 1.0)
        total = self.squares + variance + float(means @ means)
        vol = self._vol(total)
        # Within each return, skew ties the variance to the rate. Over the whole swap that parts the two currencies.
        error = vol * (abs(variances[0] - variances[1]) / len(periods) + beyond) / (total or 1.0)
        error += _LEAST_ERROR * vol * variance / (total or 1.0)
        if self.needs_paths and variance > 0:
            has_variance = periods > 0
            known = self.squares + float(means[~has_variance] @ means[~has_variance])
            returns = Returns(times[np.append(True, has_variance)], means[has_variance], known, in_first)
            claim = view.claim(np.linspace(start, view.calendar[-1], _ATM_TIMES + 1))
            share, own_error, own = view.dynamics.convexity(
                claim._replace(dates=claim.dates[: bool(start)]), returns, total
            )
            error += vol * (own_error + (not view.is_flat) * _SAMPLING_SHARE * abs(1 - share) / len(periods))
            vol, notices = vol * share, [*notices, *own]
        worth = float(view.on_pair.discount[-1] * (view.on_pair.forward[-1] if in_first else 1.0))
        notices += [] if flat else judged(error, 2 * vol)
        price_error = worth * (self._amount(vol + error) - self._amount(vol))
        return Solved(floats([worth * self._amount(vol)]), floats([price_error]), notices, vol)

    def flat_prices(self, market: FittedMarket, stdevs_at: FlatStdevs) -> Floats:
        return self.solved(market, stdevs_at).prices

    def stencils(self, market: FittedMarket) -> Mapping[Stencil, Indices]:
        return {Stencil.central(2.0**-12): np.arange(1)}

    def flows(self, market: FittedMarket, prices: Floats) -> list[Payments]:
        return [Payments.worth(self, market, self.currency, prices)]

    def _vol(self, squares: float) -> float:
        return math.sqrt(self.terms.days_a_year * squares / self.returns)

    def _amount(self, vol: float) -> float:
        strike = self.terms.strike
        return vol - strike if self.needs_paths else (vol * vol - strike * strike) / (2 * strike)


def _log_contracts(view: DatedView, time: float, flat: FlatStdevs | None) -> Floats:
    """The mean variance up to a calendar time under each currency's measure, and what may lie beyond the strikes."""
    (stdev,) = view.stdevs(floats([time])).tolist()
    if view.is_flat or not stdev:
        return floats([stdev * stdev, stdev * stdev, 0.0])
    span = math.asinh(min(_REACH, MAX_LOG_STRIKE / stdev))
    angles = span * (1 + _POINTS) / 2
    k, weights = stdev * np.outer([-1.0, 1.0], np.sinh(angles)), stdev * span * _WEIGHTS * np.cosh(angles)
    with without_rows():
        prices = view.market.surface(view.pair).at(np.full(k.size, time)).price(k.ravel()).reshape(k.shape)
    first, second = weights * prices, weights * prices * np.exp(-k)
    return floats([first.sum(), second.sum(), 100 * np.maximum(first, second)[:, -_TAIL_POINTS:].sum()])


def _resolve(resolver: Resolver) -> list[VarianceSwaps]:
    *_, pair, dates = fields = OnSchedule.resolved(resolver, _MOST_FIXINGS)
    error = InputError("A return needs two fixings; give at least that.", code="invalid_schedule", loc=("schedule",))
    resolver.refuse_where(np.array([len(dates) < 2]), lambda _: error)
    terms, returns = resolver.contracts.contract(0), len(dates) - 1
    a_year = returns * DAYS_A_YEAR / float(dates.when.days[-1] - dates.when.days[0])
    if abs(math.log(a_year / terms.days_a_year)) > _USUAL_GAP + _SHORT_GAP / returns:
        message = (
            f"The schedule has about {a_year:.0f} returns a year, and days_a_year is {terms.days_a_year:g}, so the "
            "swap's vol is not on the scale of a quoted one. Check both."
        )
        notice = Notice("unusual_days_a_year", message, (int(resolver.indices[0]), "days_a_year"))
        resolver.warnings.append(Concern(notice, resolver.indices))
    currency = resolver.currency_of(pair, "pays") or pair.second
    return [VarianceSwaps(*fields, terms, currency, returns)]


def _report(
    market: PricingMarket, resolver: Resolver, contract: VarianceSwaps, greeks: bool
) -> tuple[list[VarianceSwapResult], list[Notice]]:
    report, members = model_fields(market, resolver, [contract], greeks)
    if report.details:
        return [VarianceSwapResult(**members, fair_strike=report.details[0][1])], report.view.notices
    view, strike = report.view, contract.terms.strike
    amount = members["price"] / float(
        view.discount[0] * (view.forward[0] if contract.currency == contract.pair.first else 1.0)
    )
    vol = amount + strike if contract.needs_paths else math.sqrt(max(strike * (2 * amount + strike), 0.0))
    return [VarianceSwapResult(**members, fair_strike=vol)], view.notices


VARIANCE_SWAP = Product("variance_swap", VarianceSwap, one_by_one, _resolve, path_cost, _report)
