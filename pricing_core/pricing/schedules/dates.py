"""Resolved schedules: their dates, and what has fixed on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Self

import numpy as np

from pricing_core.errors import InputError, Notice, located
from pricing_core.market.dates.open_days import days_of, ordinals_of
from pricing_core.market.dates.tenor import MAX_YEARS, Tenor, parse_expiry
from pricing_core.market.dates.term import SAME_EXPIRY, Clock
from pricing_core.market.pair import Pair
from pricing_core.numerics.arrays import Flags, Floats, Indices, floats
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.dating import when_from
from pricing_core.pricing.expiries import Expiries, Rows, date_of
from pricing_core.pricing.past import Past
from pricing_core.pricing.payments import Payments
from pricing_core.pricing.resolver import Resolver, refuse
from pricing_core.pricing.schedules.terms import Dates, Schedule, check_count

_MOST_NAMED = 5
_LONGEST_ROLL, _SHORT_TENOR = 15, 7  # days


@dataclass(frozen=True, eq=False)
class FixingDates(Rows):
    """One schedule, which all the rows of some contracts share. Each date is delivered on its own spot date."""

    when: Expiries

    def __len__(self) -> int:
        return len(self.when.day)

    def at(self, rows: Indices | Flags) -> Self:
        return self

    def after(self, count: int) -> Self:
        return replace(self, when=self.when.at(np.arange(count, len(self))))

    def last(self, rows: int = 1) -> Expiries:
        return self.when.at(np.full(rows, len(self) - 1))

    def written(self) -> tuple[date | float, ...]:
        return tuple(self.when.written.tolist())

    def unit_payments(self, contracts: Contracts, currency: str) -> Payments:
        """A row for each date, of the first contract."""
        indices, notionals = (np.full(len(self), column[0]) for column in (contracts.indices, contracts.notionals))
        return Payments(indices, notionals, self.when, contracts.pays, None, contracts.fixing_source, currency)


def resolve_schedule(resolver: Resolver, pair: Pair, given: Dates, most: int, *loc: str) -> FixingDates:
    """Of contracts that share their trade date and any cut."""
    market, currencies, first = resolver.snapshot, frozenset(pair), resolver.contracts.first

    def resolve(_: object) -> FixingDates:
        with located(*loc[1:]):
            if isinstance(given, Schedule):
                days, years = _regular(market.clock, currencies, given, first("trade_date"), most)
            else:
                days, years = _listed(market.clock, currencies, given, first("trade_date"))
        deliveries = market.clock.spot_days(currencies, days) if days.any() else days
        is_tokyo = (days > 0) & (first("cut") == "tokyo")
        return FixingDates(Expiries.of(market, currencies, days, years, delivery=deliveries, is_tokyo=is_tokyo))

    dates = resolver.shared(loc[0], resolve)
    if (days := dates.when.day[dates.when.day >= max(market.clock.today, 1)]).size:
        rules = market.clock.rules(currencies, "of a fixing")
        notices = rules.notices + rules.caveats(days_of(days), days_of(dates.when.delivery[-len(days) :]))
        resolver.warnings += [Concern(notice, resolver.indices) for notice in notices]
    return dates


def fixed_so_far(past: Past, contracts: Contracts, dates: FixingDates, pair: Pair) -> Floats:
    """The rates of the first dates, as far as those have come. One that the market lacks is NaN."""
    rates, has_come = past.fixings(dates.unit_payments(contracts, contracts.pays), pair)
    return rates[: int(np.append(has_come, False).argmin())]


def stand_in(past: Past, contracts: Contracts, dates: FixingDates, pair: Pair, rates: Floats, place: int) -> float:
    """For a fixing that is needed and missing. Today's spot serves for today's, and any earlier one is refused."""
    when, source = dates.when, "" if contracts.fixing_source is None else f" from {contracts.fixing_source!r:.40}"
    lack = f"The market has no {pair} fixing{source} for"
    if when.days[place] < 0:
        missing = [row for row in range(place, len(rates)) if math.isnan(rates[row]) and when.days[row] < 0]
        named = ", ".join(
            str(date_of(when.day[row]) or f"{-when.years[row]:.4g} years ago") for row in missing[:_MOST_NAMED]
        )
        more = f" and {len(missing) - _MOST_NAMED} later dates" if len(missing) > _MOST_NAMED else ""
        message = f"{lack} {named}{more}, in this trade's schedule; add each under `fixings`."
        refuse([(contracts.indices, InputError(message, code="missing_fixing", loc=("market", "fixings")))])
    message = f"{lack} today, whose cut has passed, so today's spot is taken; add it under `fixings`."
    past.warnings.append(Concern(Notice("assumed_fixing", message, ("market", "fixings")), contracts.indices))
    return past.spot(pair)


def _listed(
    clock: Clock, currencies: frozenset[str], given: Sequence[object], trade_date: date | None
) -> tuple[Indices, Floats]:
    """The ordinal of each date, or else its years."""
    found = []
    for place, written in enumerate(given):
        with located(place):
            if isinstance(when := parse_expiry(written), date) and clock.today:  # type: ignore[arg-type]
                found.append((when.toordinal(), 0.0))
            else:
                found.append(when_from(clock, currencies, when, trade_date)[:3:2])
    for place, (earlier, later) in enumerate(pairwise(found), 1):
        if bool(earlier[0]) != bool(later[0]):
            message = "A schedule is in dates and tenors, or else in years; do not mix them."
            raise InputError(message, code="invalid_schedule", loc=(place,))
        if later[0] <= earlier[0] and later[1] <= earlier[1] + SAME_EXPIRY:
            message = f"A schedule rises, but {given[place]} is no later than {given[place - 1]}; correct it."
            raise InputError(message, code="invalid_schedule", loc=(place,))
    if found[-1][0]:  # refuses a date that is too far off
        with located(len(found) - 1):
            when_from(clock, currencies, date.fromordinal(found[-1][0]), None)
    return np.array([day for day, _ in found]), floats([years for _, years in found])


def _regular(
    clock: Clock, currencies: frozenset[str], given: Schedule, trade_date: date | None, most: int
) -> tuple[Indices, Floats]:
    first, last, every = map(parse_expiry, (given.start, given.end, given.every))
    dealt = trade_date or clock.valuation_date
    if first == 0 and not isinstance(last, float):
        first = dealt or first
    assert isinstance(every, Tenor)
    with located("start"):
        start = when_from(clock, currencies, first, trade_date)
    with located("end"):
        end = when_from(clock, currencies, last, trade_date)
        if bool(start.day) != bool(end.day) or (start.day, start.years) > (end.day, end.years):
            message = "A schedule ends no earlier than it starts, and both are in years or neither is."
            raise InputError(message, code="invalid_schedule")
    if start.day and start.day < clock.today - 365 * MAX_YEARS:
        raise InputError(f"A schedule starts at most {MAX_YEARS} years ago.", code="invalid_schedule", loc=("start",))
    if not start.day:
        check_count(count := math.floor((end.years - start.years) / every.years + 1e-6) + 1, most)
        return np.zeros(count, dtype=np.intp), floats(start.years + every.years * np.arange(count))
    if isinstance(first, Tenor) and isinstance(last, Tenor) and first.months and last.months and every.months:
        check_count(len(months := range(first.months, last.months + 1, every.months)), most)
        return _listed(clock, currencies, [Tenor(months=count) for count in months], trade_date)

    # Some five days in seven are open. A far longer schedule is refused before any calendar is loaded for it.
    if (count := int((end.day - start.day) / (365 * every.years)) + 1) > 2 * most:
        check_count(count * 5 // 7 if every.days == 1 else count, most)
    calendar = np.arange(start.day - 2 * _LONGEST_ROLL, end.day + _LONGEST_ROLL + 1)
    are_open = calendar[clock.business_days(currencies, days_of(calendar))]
    # A tenor in days can expire on a later day than it counts to, and the fixings that follow must not move with it.
    anchor = dealt.toordinal() + first.days if dealt and isinstance(first, Tenor) and first.days else start.day
    wanted = (
        _months_apart(anchor, every.months, count + 2) if every.months else np.arange(anchor, end.day + 1, every.days)
    )
    # A tenor in months runs between value dates, and so can expire a few days short of as many months from today.
    grace = _SHORT_TENOR if every.months and isinstance(last, Tenor) else 0
    wanted = np.minimum(wanted[wanted <= end.day + grace], end.day)
    if not len(are_open) or are_open[0] > start.day or are_open[-1] < end.day:
        raise InputError("The pair has no open days around this schedule's ends.", code="no_business_day")
    # A closed day moves to the next open one, or back if that is after the end or, for months, in another month.
    later, earlier = are_open[are_open.searchsorted(wanted)], are_open[are_open.searchsorted(wanted, "right") - 1]
    leaves_month = (days_of(later).astype("M8[M]") != days_of(wanted).astype("M8[M]")) & bool(every.months)
    days = np.unique(np.where((later > end.day) | leaves_month, earlier, later))
    check_count(len(days), most)
    return days, np.zeros(len(days))


def _months_apart(start: int, months: int, count: int) -> Indices:
    """On the start's day of each month, or on its last day where it has no such day."""
    (first,) = days_of(np.array([start]))
    month = first.astype("M8[M]")
    own = month + months * np.arange(count)
    return ordinals_of(np.minimum(own.astype("M8[D]") + (first - month.astype("M8[D]")), (own + 1).astype("M8[D]") - 1))
