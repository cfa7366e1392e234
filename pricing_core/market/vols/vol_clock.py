"""The clock on which variance accrues. It is kept apart from the two in `term.py`.

- *Calendar time* is for quoting vol: ACT/365F to the New York cut of an expiry date. Within the valuation date it is
  the time left, so it runs on from 0 now to one day at tomorrow's New York cut, whatever the hour.
- *Weighted time* counts each day by its weight, from now. Between two quoted expiries variance is linear in it.
- *Variance time* is weighted time, stretched so that it equals calendar time at each quoted expiry. A surface that is
  linear in variance time therefore follows the weights, and keeps every quote.
"""

import copy
import math
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from pricing_core.errors import InputError, Notice
from pricing_core.market.dates.open_days import as_days
from pricing_core.market.dates.term import DAYS_A_YEAR, SAME_EXPIRY, Clock, Term
from pricing_core.market.vols.time_weights import TimeWeights
from pricing_core.numerics.arrays import Floats, floats

Cut = Literal["new_york", "tokyo"]

_NEW_YORK = "America/New_York"
_CUTS = {"new_york": (time(10), _NEW_YORK), "tokyo": (time(15), "Asia/Tokyo")}
_DAY_ENDS = time(17)  # in New York: the trade date rolls then
_DAY = timedelta(days=1)
_MOST_KEPT = 64  # tables of weighted time


class Pace(NamedTuple):
    start: float
    """The calendar time of a pair's last smile."""
    rate: float


class VolClock:
    """A *position* counts days from the valuation date's New York cut: each later cut is at a whole number."""

    def __init__(self, clock: Clock, valuation_time: datetime | None, weights: TimeWeights | None) -> None:
        self._clock, self.weights, self.valuation_time = clock, weights, valuation_time
        self._paces: Mapping[frozenset[str], Pace] = {}
        self._cumulative: dict[tuple[frozenset[str], int], Floats] = {}
        for name, given in (("time_weights", weights), ("valuation_time", valuation_time)):
            if given is not None and clock.valuation_date is None:
                message = f"{name} needs the market's valuation_date; set that too."
                raise InputError(message, code="missing_valuation_date", loc=("market", name))
        self._now = 0.0 if valuation_time is None else self._position_of_now(valuation_time)

    @property
    def plain(self) -> bool:
        """Whether variance accrues evenly in calendar time."""
        return self.weights is None and not self._now and not self._paces

    @property
    def has_equal_days(self) -> bool:
        weights = self.weights or TimeWeights()
        return {weights.weekend, weights.holiday, *(event.weight for event in weights.events)} == {1}

    def on(self, clock: Clock) -> "VolClock":
        """On another valuation date, at the same hour in New York. Events stay on their dates."""
        moment = self.valuation_time and self.valuation_time.astimezone(ZoneInfo(_NEW_YORK))
        return VolClock(clock, moment and moment + (clock.today - self._clock.today) * _DAY, self.weights)

    def with_paces(self, paces: Mapping[frozenset[str], Pace]) -> "VolClock":
        """With variance time running at another rate beyond the last smile of some pairs."""
        paced = copy.copy(self)
        paced._paces = paces
        return paced

    def weighted_days(self, currencies: frozenset[str], times: Floats) -> Floats:
        """From now to each calendar time."""
        weighted = self._weighted(self.weights, currencies, np.append(0.0, times))
        return floats(weighted[1:] - weighted[0])

    def time_to(self, expiry: date, cut: Cut = "new_york") -> float:
        """The calendar time to a cut, and 0 if it has passed. Without the hour, today's cuts have passed."""
        position = self._position(_moment(expiry, *_CUTS[cut]), expiry)
        positions, days = self._first_day()
        return float(position if position >= 1 else np.interp(position, positions, days)) / DAYS_A_YEAR

    def today(self, term: Term, cut: Cut = "new_york") -> Term:
        """The term of an option. If it expires on the valuation date its years are the time left, or else it warns."""
        if term.years or term.dates is None:
            return term
        if left := self.time_to(term.dates.expiry, cut):
            return term._replace(years=left)
        message = (
            f"The {cut.replace('_', ' ').title()} cut of {term.dates.expiry} has passed, so an option that expires "
            "then has its intrinsic value at the spot given."
            if self.valuation_time
            else f"An option that expires today, {term.dates.expiry}, has only its intrinsic value; give the market's "
            "valuation_time for its time value until the cut."
        )
        return term._replace(notices=(*term.notices, Notice("expires_today", message, ("market", "valuation_time"))))

    def variance_times(self, currencies: frozenset[str], quoted: Sequence[float], times: Floats) -> Floats:
        """From calendar times, given the rising `quoted` expiries. With none of those, the two are the same."""
        if self.plain or not len(quoted) or not len(times):
            return times
        found = self.with_weights(self.weights, currencies, quoted, times)
        if (pace := self._paces.get(currencies)) and quoted[-1] == pace.start:
            return found + (pace.rate - 1) * np.maximum(found - pace.start, 0.0)
        return found

    def with_weights(
        self, weights: TimeWeights | None, currencies: frozenset[str], quoted: Sequence[float], times: Floats
    ) -> Floats:
        """Variance times as they would be under other weights."""
        # Each time lies in the span between two anchors. The first span starts now; after the last anchor, the span
        # from now to it carries on.
        anchors = np.array([0.0, *quoted])
        end = anchors[1:].searchsorted(times - SAME_EXPIRY) + 1
        start = np.where(end == len(anchors), 0, end - 1)
        end = np.minimum(end, len(anchors) - 1)
        anchors = anchors[: end.max() + 1]
        weighted = self._weighted(weights, currencies, np.concatenate([anchors, times]))
        accrued, span = weighted[len(anchors) :] - weighted[start], weighted[end] - weighted[start]
        # A quote at the end of days that all weigh nothing still has its variance, which then accrues evenly.
        share = np.divide(accrued, span, out=np.zeros(len(times)), where=span > 0)
        found = np.where(span > 0, anchors[start] + share * (anchors[end] - anchors[start]), times)
        return np.where(np.abs(times - anchors[end]) < SAME_EXPIRY, times, found)

    def _weighted(self, weights: TimeWeights | None, currencies: frozenset[str], times: Floats) -> Floats:
        """The weighted time at each calendar time, in days from yesterday's New York cut."""
        days = times * DAYS_A_YEAR
        first_positions, first_days = self._first_day()
        positions = np.where(days < 1, np.interp(days, first_days, first_positions), days) if self._now else days
        if weights is None:
            return positions + 1
        # Rounding in days/365 must not carry a cut into a day of another weight.
        whole = positions.round()
        positions = np.where(np.abs(positions - whole) < 1e-9, whole, positions)
        years = math.ceil((positions.max() + 2) / DAYS_A_YEAR)
        key = currencies, years
        cumulative = self._cumulative.get(key) if weights is self.weights else None
        if cumulative is None:
            cumulative = np.append(0.0, self._day_weights(weights, currencies, years * DAYS_A_YEAR).cumsum())
            if weights is self.weights and len(self._cumulative) < _MOST_KEPT:
                self._cumulative[key] = cumulative
        day = (positions + 1).astype(np.intp)
        weighted: Floats = cumulative[day] + (positions + 1 - day) * (cumulative[day + 1] - cumulative[day])
        return weighted

    def _day_weights(self, weights: TimeWeights, currencies: frozenset[str], count: int) -> Floats:
        """Of the valuation date and the days after it."""
        today = self._valuation_date
        days = as_days([today])[0] + np.arange(count)
        found = np.ones(count)
        if weights.holiday != 1:
            found[~self._clock.business_days(currencies, days)] = weights.holiday
        found[~np.is_busday(days)] = weights.weekend
        for event in sorted(weights.events, key=lambda event: event.weight):
            day = event.date.toordinal() - today.toordinal()
            if 0 <= day < count and (event.currency is None or event.currency.upper() in currencies):
                found[day] = event.weight
        return found

    def _first_day(self) -> tuple[list[float], list[float]]:
        """Positions up to tomorrow's New York cut, and their calendar times in days. Both are linear in between."""
        if self._now >= 0:
            return [self._now, 1.0], [0.0, 1.0]
        return [self._now, 0.0, 1.0], [0.0, -self._now, 1.0]

    @property
    def _valuation_date(self) -> date:
        assert self._clock.valuation_date is not None
        return self._clock.valuation_date

    def _position(self, moment: datetime, day: date) -> float:
        """Of a moment near the New York cut of `day`."""
        hours_after = moment - _moment(day, *_CUTS["new_york"])
        return day.toordinal() - self._valuation_date.toordinal() + hours_after / _DAY

    def _position_of_now(self, moment: datetime) -> float:
        loc, today = ("market", "valuation_time"), self._valuation_date
        if not isinstance(moment, datetime) or moment.utcoffset() is None:
            raise InputError("valuation_time is a moment with its offset, as in 2026-09-15T08:00:00Z.", loc=loc)
        self._clock.spot_date(frozenset({"USD"}))  # refuses a valuation date too far off for arithmetic on it
        opens, closes = _moment(today - _DAY, _DAY_ENDS, _NEW_YORK), _moment(today, _DAY_ENDS, _NEW_YORK)
        if not opens <= moment <= closes:
            raise InputError(
                f"valuation_time lies outside the trading day of {today}, which runs from {opens:%Y-%m-%dT%H:%MZ} to "
                f"{closes:%Y-%m-%dT%H:%MZ}, 17:00 in New York. Correct it, or the valuation_date.",
                code="invalid_date",
                loc=loc,
            )
        return self._position(moment, today)


def _moment(day: date, hour: time, zone: str) -> datetime:
    return datetime.combine(day, hour, ZoneInfo(zone)).astimezone(UTC)
