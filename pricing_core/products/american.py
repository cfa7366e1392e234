"""Calls and puts that may be exercised on any day."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing_core.black.formula import intrinsic, otm_price
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model
from pricing_core.errors import Notice
from pricing_core.laws.dynamics import ATM_VEGA, Claim
from pricing_core.market.dates.term import DAYS_A_YEAR
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import Floats, Indices, floats
from pricing_core.pricing.bumps import Stencil, stencils_between
from pricing_core.pricing.contract_terms import OptionType, Strike, check_terms
from pricing_core.pricing.contracts import Contracts, DiaryEntry
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.past import Past
from pricing_core.pricing.paths.on_paths import DatedView, FlatStdevs, OnPaths, Solved, judged
from pricing_core.pricing.paths.options import path_cost, spot_dates
from pricing_core.pricing.payments import Payments
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Results
from pricing_core.pricing.schedules.report import ModelResult, model_fields, priced
from pricing_core.pricing.schedules.strips import one_by_one
from pricing_core.products.vanilla import Vanillas

_MOST_DATES = 270  # every open day of a year. A longer option has fewer, and is extrapolated to all of them
_DATES_IN_YEARS = 128  # of an expiry that has no calendar, which is extrapolated to every moment
_SPOT_STEP = 0.03  # standard deviations


@dataclass(frozen=True, slots=True)
class American:
    """The vanilla, which may be exercised on any open day up to its expiry, for delivery on that day's spot date."""

    pair: str
    type: OptionType
    strike: Strike
    expiry: Expiry
    _: KW_ONLY
    notional: float = 1.0

    def __post_init__(self) -> None:
        check_terms(self.type, self.notional)


@dataclass
class AmericanResult(ModelResult):
    strike: float
    european_price: float
    exercise_spot: float | None
    """The spot at or beyond which to exercise today. None where that never pays."""


def price_americans(
    market: Market,
    options: Sequence[American],
    model: str | Model | None = None,
    *,
    greeks: bool = True,
    mixing_change: bool = False,
) -> Results[AmericanResult]:
    """Price American calls and puts, with the spot at which to exercise each today.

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
        >>> (result,) = fx.price_americans(market, [fx.American("EURUSD", "put", 1.1, 1.0)], "lognormal").results
        >>> round(result.price, 4), round(result.european_price, 4), round(result.exercise_spot, 2)
        (0.024, 0.0207, 1.02)
    """
    return priced(AMERICAN, market, options, model, greeks, mixing_change)


class _Exercise(NamedTuple):
    european: float
    boundary: float | None
    is_now: bool


@dataclass(frozen=True, eq=False)
class Americans(OnPaths):
    """One row. Its price is the surface's vanilla, and what early exercise adds to that on the grid."""

    option: Vanillas

    def observe(self, past: Past) -> list[Contracts]:
        """The holder does not exercise while days pass."""
        return self.option.observe(past) if self.expiries.days[0] <= 0 else [self]

    def solved(self, market: FittedMarket, flat: FlatStdevs | None = None) -> Solved:
        self.model_name(market)
        view, claim, left_out, _ = self._claim(market, flat)
        spot, forward = view.on_pair.spot, float(view.on_pair.discount[0] * view.on_pair.forward[0])
        european, now = forward * claim.vanilla, float(self.option.signs[0] * (spot - self.option.strikes[0]))
        if not claim.dates:
            details = _Exercise(european, None, now > european)
            return Solved(floats([max(european, now)]), np.zeros(1), view.notices(), details)
        premium, error, boundary, notices = view.dynamics.early_exercise(claim, left_out)
        held, error = european + forward * max(premium, 0.0), forward * max(error, -premium)
        details = _Exercise(european, None if boundary is None else spot * math.exp(boundary), now >= held)
        doubts = [] if flat else judged(error, forward * max(ATM_VEGA * claim.stdev, claim.vanilla))
        return Solved(floats([max(held, now)]), floats([error]), [*view.notices(), *notices, *doubts], details)

    def flat_prices(self, market: FittedMarket, stdevs_at: FlatStdevs) -> Floats:
        return self.solved(market, stdevs_at).prices

    def stencils(self, market: FittedMarket) -> Mapping[Stencil, Indices]:
        view, far = DatedView(market, self.pair, self.expiries), floats([np.inf])
        return stencils_between(_SPOT_STEP * view.stdevs(view.calendar), far, far, is_cheap=False)

    def flows(self, market: FittedMarket, prices: Floats) -> list[Payments]:
        """Both amounts, over the dates of exercise. What the grid's own chances leave of the price is on the last."""
        _, claim, _, days = found = self._claim(market, None)
        if self.solved(market).details.is_now:
            days, chances = np.zeros(1), np.ones((2, 1))
        elif not claim.dates:
            return self.option.flows(market, prices)
        else:
            chances = np.maximum(found[0].dynamics.exercises(claim), 0.0)
        indices, notionals = np.full(len(days), self.indices[0]), np.full(len(days), self.notionals[0])
        dated = Payments(indices, notionals, spot_dates(self.expiries, days), self.pays, None, None, self.pays)
        amounts = self.option.signs[0] * chances * np.array([[1.0], [-self.option.strikes[0]]])
        first, second = (replace(dated, currency=currency).values(market).prices for currency in self.pair)
        amounts[1, -1] += (prices[0] - amounts[0] @ first - amounts[1] @ second) / second[-1]
        return [Payments.of(dated, currency, own) for currency, own in zip(self.pair, amounts, strict=True)]

    def far_boundary(self, market: FittedMarket) -> float | None:
        """The spot at which to exercise, where the grid around today's does not reach it."""
        view, claim, left_out, _ = self._claim(market, None)
        if not claim.dates:
            return None
        boundary = view.dynamics.early_exercise(claim._replace(strike=-claim.carry.forwards[-1]), left_out).boundary
        return None if boundary is None else float(self.option.strikes[0]) * math.exp(boundary)

    def diary(self, row: int) -> Iterable[DiaryEntry]:
        return self.option.diary(row)

    def _claim(self, market: FittedMarket, flat: FlatStdevs | None) -> tuple[DatedView, Claim, float, Floats]:
        """With the share of the dates of exercise that it leaves out, and the days from today to each of its own."""
        view, last = DatedView(market, self.pair, self.expiries, flat), float(self.expiries.days[0])
        days, left_out = np.linspace(0.0, last, _DATES_IN_YEARS + 1)[1:], 1.0
        if self.expiries.day[0]:
            is_open = market.carry(self.pair, float(self.expiries.years[0]), dated=True).daily.trading
            days = np.append(is_open[1 : round(last)].nonzero()[0] + 1.0, last)
            stride = math.ceil(len(days) / _MOST_DATES)
            days, left_out = days[::-stride][::-1], 1 - 1 / stride
        calendar = np.append(days[:-1] / DAYS_A_YEAR, view.calendar)
        claim, signs, k = view.claim(calendar), self.option.signs, view.on_pair.log_strikes(self.option.strikes)
        time_value = (
            otm_price(k, floats([claim.stdev])) if flat and claim.stdev else view.on_pair.section.points(k).price
        )
        claim = claim._replace(
            sign=float(signs[0]), strike=float(k[0]), vanilla=float((time_value + intrinsic(signs, k))[0])
        )
        return view, claim, left_out, days[market.variance_times(self.pair, calendar).searchsorted(claim.dates)]


def _resolve(resolver: Resolver) -> list[Americans]:
    option = Vanillas.of(resolver)
    return [Americans(*Contracts.common(resolver, option.expiries, option.pays), option.pair, option)]


def _report(
    market: PricingMarket, resolver: Resolver, contract: Americans, greeks: bool
) -> tuple[list[AmericanResult], list[Notice]]:
    report, members = model_fields(market, resolver, [contract], greeks)
    strike = float(contract.option.strikes[0])
    european, boundary, _ = report.details[0][1] if report.details else (members["price"], strike, True)
    boundary = boundary or contract.far_boundary(resolver.market)
    result = AmericanResult(**members, strike=strike, european_price=european, exercise_spot=boundary)
    return [result], report.view.notices


AMERICAN = Product("american", American, one_by_one, _resolve, path_cost, _report, may_be_exercised=True)
