"""The forms that one currency's discounting takes: a flat rate, rate pillars, or what forwards imply."""

import math
from bisect import bisect
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from operator import itemgetter
from statistics import fmean
from typing import NamedTuple

import numpy as np

from pricing_core.errors import InputError, Location, Notice, located
from pricing_core.market.curves.rates import Rate
from pricing_core.market.dates.tenor import MAX_YEARS, parse_expiry
from pricing_core.market.dates.term import DAYS_A_YEAR, SAME_EXPIRY, Clock, Term, Terms
from pricing_core.market.spots import SPOT_TOLERANCE
from pricing_core.numerics.arrays import Numbers

GRACE = 7 / DAYS_A_YEAR
"""Calendars alone can move a delivery date this far past a pillar of the same tenor."""
ROUNDING_OF_QUOTES = 1e-4
"""Two quotes of one forward or discount factor agree if they are within this share of it, which is about a pip."""

_FOREVER = 4.0 * MAX_YEARS
_MOST_DATINGS = 256


class Accrual(NamedTuple):
    """All that a curve reads of a term."""

    carry: Numbers
    """The years from its start to its end, and negative if it runs backwards."""
    spot_day: Numbers
    """The ordinal of its start, and 0 where there are no dates."""
    currencies: frozenset[str]


Period = Term | Terms | Accrual


class Node(NamedTuple):
    """A quote, as the logarithm of a discount factor or of a forward over its spot."""

    years: float
    """From the spot date."""
    value: float
    loc: Location
    written: object
    """What tells it from another quote that only happens to fall on its date."""


class CurveEnd(NamedTuple):
    years: float
    """Beyond this the curve is extrapolated."""
    notices: tuple[Notice, ...] = ()


def reconciled(nodes: Sequence[Node]) -> tuple[list[Node], tuple[Notice, ...]]:
    """In order, with one for each date: where holidays roll several tenors to a date, their mean."""
    nodes = sorted(nodes, key=itemgetter(0))
    if all(late.years - early.years >= SAME_EXPIRY for early, late in pairwise(nodes)):
        return nodes, ()
    groups: list[list[Node]] = []
    for node in nodes:
        if groups and node.years - groups[-1][0].years < SAME_EXPIRY:
            groups[-1].append(node)
        else:
            groups.append([node])
    merged, notices = [], []
    for group in groups:
        values, loc = [node.value for node in group], group[-1].loc
        gap = max(values) - min(values)
        if len({node.written for node in group}) < len(group):
            raise InputError("This pillar has the same expiry as another; keep one.", code="duplicate_pillar", loc=loc)
        if gap > SPOT_TOLERANCE:
            message = f"This pillar is delivered on the same date as another, and is {gap:.2%} from it; keep one."
            raise InputError(message, code="duplicate_pillar", loc=loc)
        if gap > ROUNDING_OF_QUOTES:
            message = f"This pillar is delivered on the same date as another, {gap:.3%} from it. Their mean is used."
            notices.append(Notice("duplicate_pillar", message, loc))
        merged.append(group[0]._replace(value=fmean(values)))
    return merged, tuple(notices)


def only_on_spot_date(loc: Location) -> InputError:
    message = "This pillar is delivered on the spot date, where it says nothing, and there is no other; add one."
    return InputError(message, code="duplicate_pillar", loc=loc)


class Line:
    """Linear from 0 on the spot date through values at other times. The first and the last slope carry on."""

    def __init__(self, times: list[float], values: list[float]) -> None:
        """`times` rise, and none is 0."""
        spot = bisect(times, 0.0)
        times, values = [*times[:spot], 0.0, *times[spot:]], [*values[:spot], 0.0, *values[spot:]]
        first = (values[1] - values[0]) / (times[1] - times[0])
        last = (values[-1] - values[-2]) / (times[-1] - times[-2])
        self._times = np.array([times[0] - 1.0, *times, times[-1] + _FOREVER])
        self._values = np.array([values[0] - first, *values, values[-1] + last * _FOREVER])
        self.end = times[-1] + GRACE

    def at(self, years: Numbers) -> Numbers:
        values: Numbers = np.interp(years, self._times, self._values)
        return values


class FlatCurve(NamedTuple):
    rate: float
    conventions: Rate

    def log_discount(self, period: Period) -> Numbers:
        return self.conventions.log_discount(self.rate, period.carry)

    def reach(self, currencies: frozenset[str]) -> CurveEnd:
        return _ENDLESS


_ENDLESS = CurveEnd(math.inf)


class QuotedCurve:
    """Rate pillars, dated on the calendars of the option in hand, so that it gets exactly the rate of its own tenor."""

    def __init__(self, rate: Rate, clock: Clock, loc: Location) -> None:
        self._rate, self._clock, self._loc = rate, clock, loc
        self._dated: dict[frozenset[str], tuple[Line, CurveEnd]] = {}

    def log_discount(self, period: Period) -> Numbers:
        return self._on_calendars(period.currencies)[0].at(period.carry)

    def reach(self, currencies: frozenset[str]) -> CurveEnd:
        return self._on_calendars(currencies)[1]

    def _on_calendars(self, currencies: frozenset[str]) -> tuple[Line, CurveEnd]:
        if known := self._dated.get(currencies):
            return known
        nodes, pillars = [], self._rate.pillars
        for index, (expiry, rate) in enumerate(pillars):
            loc = (*self._loc, "pillars", index)
            with located(*loc):
                term = self._clock.term(currencies, expiry)
                years = term.carry
                # Before a holiday the overnight tenor can be delivered on the spot date itself, where it says nothing.
                # If it is all that there is, it is the rate for a day.
                if len(pillars) == 1 and term.years and not years:
                    years = 1 / DAYS_A_YEAR
                if years:
                    nodes.append(Node(years, float(self._rate.log_discount(rate, years)), loc, parse_expiry(expiry)))
        if not nodes:
            raise only_on_spot_date((*self._loc, "pillars", 0))
        nodes, notices = reconciled(nodes)
        line = Line([node.years for node in nodes], [node.value for node in nodes])
        if len(self._dated) >= _MOST_DATINGS:
            self._dated = {}
        self._dated[currencies] = dated = line, CurveEnd(line.end, notices)
        return dated


class Pinned:
    """A curve as one pair sees it from its spot date, and so a function of dates alone, whoever asks."""

    def __init__(self, curve: "Curve", currencies: frozenset[str], spot_date: date | None) -> None:
        self.curve, self.currencies = curve, currencies
        self.spot_day = spot_date.toordinal() if spot_date else 0

    def at(self, years: Numbers) -> Numbers:
        return self.curve.log_discount(Accrual(years, self.spot_day, self.currencies))

    def drift(self, period: Period) -> Numbers:
        """What the curve itself gives for the period, less what it gives for the same dates when pinned."""
        start = _start(period, self.spot_day)
        if start is None:
            own = period.currencies == self.currencies
            return 0.0 if own else self.curve.log_discount(period) - self.at(period.carry)
        return self.curve.log_discount(period) - self.at(start + period.carry) + self.at(start)


class Anchor(NamedTuple):
    """The kept curve that a chain of forwards starts from.

    Its rate between two dates depends a little on the calendars of the option in hand. Where an option has currencies
    on both sides of the chain's first link, the implied curves follow it, so that the forwards stay as given.
    """

    kept: Pinned
    linked: set[str]
    """The kept currency, and all those that are implied from it."""
    branch: set[str]
    """Those that are implied through this first link."""


class ImpliedCurve:
    """Through the discount factors that a pair's forwards imply.

    Their logarithm is linear in time; or, where the currency has a curve of its own, its spread over that `shape` is.
    """

    def __init__(
        self, spread: Line, shape: Pinned | None, spot_date: date | None, anchor: Anchor | None, reach: CurveEnd
    ) -> None:
        self.spread, self._shape, self.anchor, self._reach = spread, shape, anchor, reach
        self._spot_day = spot_date.toordinal() if spot_date else 0

    def log_discount(self, period: Period) -> Numbers:
        value, anchor = self.by_dates(period), self.anchor
        if anchor is None or (period.currencies & anchor.linked) <= anchor.branch:
            return value
        return value + anchor.kept.drift(period)

    def by_dates(self, period: Period) -> Numbers:
        """Without what it takes from its anchor."""
        start = _start(period, self._spot_day)
        return self._at(period.carry) if start is None else self._at(start + period.carry) - self._at(start)

    def reach(self, currencies: frozenset[str]) -> CurveEnd:
        return self._reach

    def _at(self, years: Numbers) -> Numbers:
        return self.spread.at(years) + self._shape.at(years) if self._shape else self.spread.at(years)


class ShiftedCurve(NamedTuple):
    """A curve, moved by as much as its currency's given rates move from `old` to `new`."""

    curve: "Curve"
    old: "Curve"
    new: "Curve"

    def log_discount(self, period: Period) -> Numbers:
        return self.curve.log_discount(period) - self.old.log_discount(period) + self.new.log_discount(period)

    def reach(self, currencies: frozenset[str]) -> CurveEnd:
        return self.curve.reach(currencies)


class LaterCurve(NamedTuple):
    """A curve that was built on `clock`, seen some days later with each date's forward rate held."""

    curve: "Curve"
    clock: Clock
    later: Clock
    days: int

    def log_discount(self, period: Period) -> Numbers:
        old, new = (one.spot_day(period.currencies) for one in (self.clock, self.later))
        is_dated = period.spot_day > 0
        # A period in years starts on the spot date too, which a weekend moves by other days than the valuation date.
        start = np.where(is_dated, period.spot_day - old, new - old if old else self.days) / DAYS_A_YEAR
        to_start = Accrual(start, np.where(is_dated, float(old), 0.0), period.currencies)
        to_end = to_start._replace(carry=start + period.carry)
        return self.curve.log_discount(to_end) - self.curve.log_discount(to_start)

    def reach(self, currencies: frozenset[str]) -> CurveEnd:
        years, notices = self.curve.reach(currencies)
        return CurveEnd(years - self.days / DAYS_A_YEAR, notices)


Curve = FlatCurve | QuotedCurve | ImpliedCurve | ShiftedCurve | LaterCurve


def _start(period: Period, spot_day: int) -> Numbers | None:
    """The years from a spot date to the period's start; 0 where it has no dates, and None if all of it starts then."""
    days = period.spot_day - spot_day
    if not spot_day or not (np.count_nonzero(days) if isinstance(days, np.ndarray) else days):
        return None
    return (period.spot_day > 0) * days / DAYS_A_YEAR
