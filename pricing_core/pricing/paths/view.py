"""Live barriers and touches on one market, each as a claim on its pair's dynamics and a sum of that claim's parts."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pricing_core.black.formula import exercise_probability, intrinsic, otm_price
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.errors import InputError, Notice, NumericalError, for_row
from pricing_core.laws.dynamics import (
    ATM_VEGA,
    HIT_FIRST,
    HIT_SECOND,
    OPTION,
    PARTS,
    SURVIVAL_FIRST,
    SURVIVAL_SECOND,
    Carry,
    Claim,
    Dynamics,
    Outcome,
)
from pricing_core.laws.pair_law import MAX_LOG_STRIKE, PairLaw
from pricing_core.laws.smile_law import FlatLaw
from pricing_core.laws.surface import Section
from pricing_core.market.dates.term import DAYS_A_YEAR, SAME_EXPIRY
from pricing_core.market.pair import Pair
from pricing_core.models.registry import FLAT
from pricing_core.numerics.arrays import Flags, Floats, floats
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.expiries import Expiries, Rows
from pricing_core.pricing.pair.options import SmileOptions
from pricing_core.pricing.pair.view import PairView
from pricing_core.pricing.paths.on_paths import FlatStdevs, atm_stdevs, judged
from pricing_core.pricing.paths.watching import Levels


@dataclass(frozen=True, eq=False)
class Payout(Rows):
    """What each contract pays beside any option, for each unit of its notional."""

    pays_first: Flags
    """Whether the amounts are of the pair's first currency, and not of its second."""
    unless_hit: Floats
    """At expiry."""
    if_hit: Floats
    """At expiry."""
    at_hit: Floats
    knocks_in: Flags
    """Whether a hit brings the option to life, and does not end it."""


class PathView:
    """A row for each contract. Prices here are paid on the spot date. A refusal's `loc` begins with a row.

    On a slightly moved market, `like` is the view of the market before, from which it takes what has not changed.
    """

    def __init__(
        self,
        market: FittedMarket,
        pair: Pair,
        expiries: Expiries,
        levels: Levels,
        payout: Payout,
        option: SmileOptions | None,
        dates: Expiries | None,
        like: "PathView | None" = None,
    ) -> None:
        self.market, self.pair, self.expiries, self._payout = market, pair, expiries, payout
        self.on_pair = view = PairView(market, pair, expiries)
        self._signs, self._k, self._vanillas = np.zeros((3, len(view.forward)))
        if option is not None:
            self._signs, self._k = option.signs, view.log_strikes(option.strikes)
            self._vanillas = view.section.points(self._k).price + intrinsic(self._signs, self._k)
        with np.errstate(divide="ignore"):
            self._lower, self._upper = np.log(levels.lower / view.spot), np.log(levels.upper / view.spot)

        # These three are in variance time.
        calendar = np.maximum([levels.start.times, levels.end.times, expiries.times], 0.0)
        self._dates = np.zeros((2, 0))
        """The calendar and variance times of the dates that are watched, if the levels are watched on dates."""
        if dates is not None:
            times = market.variance_times(pair, np.maximum(dates.times, 0.0))
            self._dates = np.array([dates.times, times])[:, np.diff(times, prepend=0.0) > SAME_EXPIRY]
            calendar[:2] = self._dates[0, [0, -1], None] if self._dates.size else 0.0
        self._start, self._end, self._expiry = market.variance_times(pair, calendar.ravel()).reshape(calendar.shape)
        is_at_expiry = (self._start > 0) & (self._start == self._expiry)
        self._is_on_path = (self._end > 0) & ~is_at_expiry
        self._on_path, self._at_expiry = (flags.nonzero()[0].tolist() for flags in (self._is_on_path, is_at_expiry))
        if dates is None:
            self._check_windows()
        is_early = (option is None) & (self._end > 0) & (self._end < self._expiry)
        self.horizons: Floats = np.where(is_early, calendar[1], expiries.times)
        """The calendar time at which the outcome is known: a touch's last watched moment, or else the expiry."""
        section = market.surface(pair).at(self.horizons) if is_early.any() else view.section
        self.stdevs = section.stdev(np.zeros(len(self.horizons)))
        """The ATM vol·√T at that time."""
        self._window_times = calendar[:2]
        same_curves = like is not None and like.market.snapshot.curves is market.snapshot.curves
        self._carries: dict[int, Carry] = like._carries if like and same_curves else {}

        # A price is what is sure to be paid if a level is hit, plus its weights times its claim's parts.
        first, self._forwards = payout.pays_first, view.discount * view.forward
        self._cash_if_hit = payout.if_hit * np.where(first, self._forwards, view.discount)
        self.weights = np.empty((len(first), PARTS))
        self.weights[:, OPTION] = np.where(payout.knocks_in, -1.0, 1.0) * np.abs(self._signs) * self._forwards
        self.weights[:, SURVIVAL_FIRST] = first * (payout.unless_hit - payout.if_hit) * self._forwards
        self.weights[:, SURVIVAL_SECOND] = ~first * (payout.unless_hit - payout.if_hit) * view.discount
        self.weights[:, HIT_FIRST], self.weights[:, HIT_SECOND] = (
            first * payout.at_hit * view.spot,
            ~first * payout.at_hit,
        )

    @property
    def notices(self) -> list[Notice]:
        return self.on_pair.notices

    @cached_property
    def dynamics(self) -> Dynamics:
        with for_row(0):
            return self.market.dynamics(self.pair)

    def corners(self) -> tuple[Floats, Floats]:
        """How far ln(spot) can fall and rise before it reaches a level that is watched now, or a strike at expiry."""
        is_watched, k = self._start == 0, np.where(self._expiry == 0, self._k, 0.0)
        below = np.minimum(np.where(is_watched, -self._lower, np.inf), np.where(k < 0, -k, np.inf))
        return below, np.minimum(np.where(is_watched, self._upper, np.inf), np.where(k > 0, k, np.inf))

    def first_stdevs(self) -> Floats:
        """The scale on which each price bends in the spot. A window that opens or closes soon makes it small."""
        stdevs = self.stdevs.copy()
        stdevs[self._on_path] = [self.claim(row).first_stdev for row in self._on_path]
        return stdevs

    def option_prices(self, parts: Floats, vanillas: Floats | None = None) -> Floats:
        """Without any cash that the contracts pay."""
        if_hit = self._payout.knocks_in * self._forwards * (self._vanillas if vanillas is None else vanillas)
        return floats(if_hit + self.weights[:, OPTION] * parts[:, OPTION])

    def prices(self, parts: Floats, vanillas: Floats | None = None) -> Floats:
        cash = self._cash_if_hit + np.delete(self.weights * parts, OPTION, axis=1).sum(axis=1)
        return floats(self.option_prices(parts, vanillas) + cash)

    def solve(self) -> tuple[Floats, Floats]:
        """The parts of each claim, and the error of each price."""
        parts, errors = self._known_parts(self.on_pair.section, self._vanillas), np.zeros(len(self.weights))
        for row in self._on_path:
            checkpoint()
            with for_row(row):
                if self._start[row] == 0 and not self._lower[row] < 0 < self._upper[row]:
                    raise NumericalError("The spot lies too near a level to be moved without a hit.")
                parts[row], errors[row] = self._bounded(row, self.dynamics.value(self.claim(row)))
        return parts, errors

    def flat_prices(self, stdevs_at: FlatStdevs) -> Floats:
        """The prices with no smile, given vol·√T at any calendar times."""
        flat, stdevs = self.market.with_model(FLAT.name), stdevs_at(self.horizons)
        live = stdevs > 0
        law = FlatLaw(np.where(live, stdevs, 1.0))
        vanillas = (otm_price(self._k, law.stdev(self._k)) * live + intrinsic(self._signs, self._k)) * abs(self._signs)
        parts = self._known_parts(Section.of(law, len(stdevs)), vanillas)
        for row in self._on_path:
            checkpoint()
            claim = self.claim(row)._replace(stdev=float(stdevs[row]), vanilla=float(vanillas[row]))
            claim = claim._replace(earlier=self._at_window_ends(row, claim, stdevs_at))
            with for_row(row):
                parts[row] = _within_bounds(flat.dynamics(self.pair).value(claim).parts, claim.vanilla)
        return self.prices(parts, vanillas)

    def tangent(self) -> Callable[["PathView"], Floats]:
        """From the view of a slightly moved market to the prices on it, right to first order."""
        parts, changes = self._known_parts(self.on_pair.section, self._vanillas), []
        for row in self._on_path:
            checkpoint()
            with for_row(row):
                parts[row], change = self.dynamics.tangent(self.claim(row), self.weights[row])
            changes.append(change)

        def prices(moved: PathView) -> Floats:
            own = moved._known_parts(moved.on_pair.section, moved._vanillas)
            own[self._on_path] = parts[self._on_path]
            found = moved.prices(own)
            for row, change in zip(self._on_path, changes, strict=True) if moved is not self else ():
                checkpoint()
                found[row] += change(moved.dynamics, moved.claim(row))
            return found

        return prices

    def hit_days(self, row: int, *, is_first: bool) -> tuple[Floats, Floats]:
        """Days from today, and the share of each in the value of one of the currencies that is paid at a hit."""
        last = self.expiries.days[row]
        if not self._is_on_path[row]:
            return floats([last]), np.ones(1)
        hits, days = self.dynamics.hits(self.claim(row)), np.arange(math.ceil(last) + 1.0)
        cuts = days / DAYS_A_YEAR
        if (today := self.market.snapshot.clock.valuation_date) is not None:
            cuts[0] = self.market.snapshot.vol_clock.time_to(today)
        places = self.market.variance_times(self.pair, cuts).searchsorted(hits.times)
        shares = np.maximum(hits.first if is_first else hits.second, 0.0)
        if not shares.any():  # a level beyond the grid's edge, whose hit a closed form still values
            shares[-1] = 1.0
        return np.minimum(days[np.minimum(places, len(days) - 1)], last), shares / shares.sum()

    def claim(self, row: int) -> Claim:
        if row not in self._carries:
            self._carries[row] = self._carry(row)
        columns = self._lower, self._upper, self._start, self._end, self.stdevs, self._signs, self._k, self._vanillas
        claim = Claim(self._carries[row], *[float(column[row]) for column in columns])  # type: ignore[arg-type]
        if self._dates.size:
            claim = claim._replace(dates=tuple(self._dates[1].tolist()), on_dates=True)
        if self.market.path_model() is FLAT:
            return claim._replace(earlier=self._at_window_ends(row, claim, partial(atm_stdevs, self.market, self.pair)))
        return claim

    def _at_window_ends(self, row: int, claim: Claim, stdevs_at: FlatStdevs) -> tuple[tuple[float, float], ...]:
        """As a claim's `earlier`."""
        calendar, times = (
            self._dates if self._dates.size else (self._window_times[:, row], floats([claim.start, claim.end]))
        )
        if not (is_inside := (times > 0) & (times < claim.expiry)).any():
            return ()
        return tuple(zip(times[is_inside].tolist(), stdevs_at(calendar[is_inside]).tolist(), strict=True))

    def _carry(self, row: int) -> Carry:
        view, dated, years = self.on_pair, bool(self.expiries.day[row]), float(self.expiries.years[row])
        path = self.market.carry(self.pair, years, dated=dated)
        if self.horizons[row] < self.expiries.times[row]:
            end, (times, *logs) = float(self._end[row]), path.knots
            return path.up_to(end, *(float(np.interp(end, times, own)) for own in logs))
        ends = math.log(view.foreign_discount[row]), math.log(view.discount[row])
        if dated:
            # The levels are on the spot rate, whatever the delivery.
            day = int(self.expiries.days[row])
            ends = path.daily.first[day], path.daily.second[day]
        return path.up_to(float(self._expiry[row]), *ends)

    def _check_windows(self) -> None:
        is_empty = (self._start > 0) & (self._start < self._expiry) & (self._end - self._start < SAME_EXPIRY)
        if is_empty.any():
            message = "No variance accrues in this window; widen it, or watch the levels at the expiry alone."
            raise InputError(message, code="invalid_window", loc=(int(is_empty.argmax()), "monitoring"))

    def _known_parts(self, section: Section, vanillas: Floats) -> Floats:
        """Of the rows that need no path, given the smile at each expiry. With no time left to watch, none is hit."""
        parts = np.zeros((len(vanillas), PARTS))
        parts[:, OPTION], parts[:, SURVIVAL_FIRST], parts[:, SURVIVAL_SECOND] = vanillas, 1.0, 1.0
        if wanted := set(self._at_expiry):
            for rows, law, _ in section.pieces:
                for place, row in enumerate(rows.tolist()):
                    if row in wanted:
                        with for_row(row):
                            parts[row] = _within_bounds(_at_expiry(law.at_row(place), self.claim(row)), vanillas[row])
        return parts

    def _bounded(self, row: int, outcome: Outcome) -> tuple[Floats, float]:
        """The parts within their bounds, and the price's error, which is at least what the bounds took off."""
        parts, weights = _within_bounds(outcome.parts, self._vanillas[row]), np.abs(self.weights[row])
        error = float(weights @ np.maximum(outcome.errors, np.abs(parts - outcome.parts)))
        scale = np.delete(weights, OPTION).sum() + weights[OPTION] * max(
            ATM_VEGA * self.stdevs[row], self._vanillas[row]
        )
        self.on_pair.own_notices += *outcome.notices, *judged(error, scale, row)
        return parts, error


def _within_bounds(parts: Floats, vanilla: float) -> Floats:
    """A knock-out is worth no more than its vanilla, and a probability is at most 1."""
    bounded: Floats = np.clip(parts, 0.0, [vanilla, 1.0, 1.0, math.inf, math.inf])
    return bounded


def _at_expiry(law: PairLaw, claim: Claim) -> Floats:
    """The parts of a claim whose levels are watched at its expiry alone."""
    first, second = claim.carry.first[-1], claim.carry.second[-1]
    low, high = claim.lower - first + second, claim.upper - first + second
    strike = min(max(claim.strike, low), high)
    k = np.array([low, strike, high])
    above, within = np.array([k < 0, k < 0], dtype=np.float64), np.abs(k) < MAX_LOG_STRIKE
    _, p1, p2 = law.tail(k[within])
    above[:, within] = [exercise_probability(1.0, k[within], own) for own in (p1, p2)]
    paying = above[:, 1] - above[:, 2] if claim.sign > 0 else above[:, 0] - above[:, 1]
    parts = np.empty(PARTS)
    parts[OPTION] = claim.sign * (paying[0] - math.exp(claim.strike) * paying[1])
    parts[[SURVIVAL_FIRST, SURVIVAL_SECOND]] = inside = above[:, 0] - above[:, 2]
    parts[[HIT_FIRST, HIT_SECOND]] = (1 - inside) * np.exp([first, second])
    return parts
