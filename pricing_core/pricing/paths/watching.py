"""Resolved levels: when they are watched, and whether the past has hit them."""

import math
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from pricing_core.errors import InputError, Notice
from pricing_core.market.dates.tenor import Tenor, parse_date, parse_expiry
from pricing_core.market.dates.term import DAYS_A_YEAR, SAME_EXPIRY, Clock
from pricing_core.market.pair import Pair
from pricing_core.numerics.arrays import Flags, Floats, floats
from pricing_core.pricing.dating import When, when_from
from pricing_core.pricing.expiries import Expiries, Rows, date_of
from pricing_core.pricing.past import SeenSpots
from pricing_core.pricing.paths.levels import Window, has_passed
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.schedules.dates import FixingDates, resolve_schedule
from pricing_core.pricing.schedules.terms import MOST_FIXINGS, OnDates

LONG_AGO = -math.inf
"""The day of a hit whose rebate has been paid."""

_AT_LEVEL = 1e-14  # relative; the spot of an inverse pair or a cross carries this much rounding
_DAY_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Levels(Rows):
    lower: Floats
    """0 where there is none."""
    upper: Floats
    """Infinity where there is none."""
    start: Expiries
    """When the watching begins. It is minus infinity years for levels that are watched from the outset."""
    end: Expiries
    touched: Floats
    """The ordinal of the date of a hit that the contract states, `LONG_AGO`, or NaN for none."""
    dealt: Floats
    """The ordinal of the trade date, or minus infinity."""
    first_day: Floats
    """The ordinal of the first date on which the trade is known to have been watching. Earlier fixings are no hits."""

    def are_reached(self, spots: Floats | float, row: int | slice = slice(None)) -> Flags:
        is_reached: Flags = (spots <= self.lower[row] * (1 + _AT_LEVEL)) | (spots >= self.upper[row] * (1 - _AT_LEVEL))
        return is_reached

    def first_reached(self, row: int, seen: SeenSpots, last_day: float, *, is_sure: bool = True) -> int | None:
        """The index of the first spot seen that hit a row's levels. Unless `is_sure`, it may have preceded the deal."""
        first, last = min(math.floor(max(self.start.days[row], -1e9) + _DAY_ROUNDING), 0), self.end.days[row]
        last = min(last, last_day)
        known = self.first_day if seen.are_recorded and is_sure else self.dealt + seen.are_recorded
        first = max(first, known[row] - self.end.market.clock.today)
        is_hit = (seen.days >= first) & (seen.days < last + 1 - _DAY_ROUNDING) & self.are_reached(seen.spots, row)
        return int(is_hit.argmax()) if is_hit.any() else None

    def possible_hit(self, index: int, pair: Pair, spot: float, day: date | None) -> Notice:
        message = (
            f"The {pair} fixing of {day}, {spot:g}, is at or beyond a level. It does not count as a hit, since the "
            "levels may not have been watched at that time; give the trade_date, or say touched."
        )
        return Notice("possible_hit", message, (index, "touched"))

    def knocked(self, row: int, index: int, pair: Pair, spot: float, day: date | None) -> Notice:
        """The warning of a hit that the contract does not state. `day` is None for today's spot."""
        side = "upper" if spot > math.sqrt(self.lower[row] * min(self.upper[row], 1e30)) else "lower"
        beyond = f"{spot:g}, is at or beyond the {side} level, {getattr(self, side)[row]:g}, which counts as"
        message = f"The {pair} spot, {beyond} hit now. If it was hit before today, say so with touched."
        if day is not None:
            message = f"The {pair} rate of {day}, {beyond} a hit then. If it was hit earlier, say when with touched."
        return Notice("knocked", message, (index, side))


def resolve_levels(resolver: Resolver, expiries: Expiries) -> Levels:
    contracts, clock = resolver.contracts, resolver.snapshot.clock
    start, end = (_window_ends(resolver, expiries, name) for name in ("start", "end"))
    message = "A window's start comes before its end, and its end no later than the expiry."
    is_invalid = (expiries.years >= 0) & ((start.times > end.times + SAME_EXPIRY) | (end.times > expiries.times))
    resolver.refuse_where(is_invalid, lambda _: InputError(message, code="invalid_window", loc=("monitoring",)))

    days, places = resolver.each(contracts["touched"], partial(day_of_hit, clock))
    touched = floats(days)[places]
    late = "The hit is dated after the levels ceased to be watched; correct touched, or the window."
    resolver.refuse_where(
        (touched > end.day) & (end.day > 0), lambda _: InputError(late, code="invalid_date", loc=("touched",))
    )

    # A fixing on the day of the deal may have come before it. With no trade date, the trade is known to have been
    # watching from the start of its window, or else on the last day of it.
    dealt = floats([day.toordinal() if day else -math.inf for day in contracts["trade_date"]])
    first_day = np.select([dealt > 0, start.day > 0, end.day > 0], [dealt + 1, start.day, end.day], math.inf)

    def written_out(row: int) -> dict[str, Any]:
        if not isinstance(window := contracts.contract(row).monitoring, Window):
            return {}
        ends = (window.start, start), (window.end, end)
        return {"monitoring": Window(*(date_of(own.day[row]) if _is_tenor(when) else when for when, own in ends))}

    resolver.written_out.append(written_out)
    lower, upper = [one or 0.0 for one in contracts["lower"]], [one or math.inf for one in contracts["upper"]]
    return Levels(floats(lower), floats(upper), start, end, touched, dealt, first_day)


def resolve_dates(resolver: Resolver, pair: Pair, expiries: Expiries, monitoring: OnDates) -> FixingDates:
    """Of rows that share their schedule."""
    dates = resolve_schedule(resolver, pair, monitoring.schedule, MOST_FIXINGS, "monitoring", "schedule")
    message = "A schedule ends no later than the expiry, and both are in years or neither is."
    is_invalid = (dates.when.times[-1] > expiries.times + SAME_EXPIRY) | (
        (expiries.day > 0) != (dates.when.day[-1] > 0)
    )
    resolver.refuse_where(
        is_invalid, lambda _: InputError(message, code="invalid_schedule", loc=("monitoring", "schedule"))
    )
    if dates.when.day.any():
        resolver.written_out.append(lambda _: {"monitoring": OnDates(dates.written())})
    return dates


def _is_tenor(when: Any) -> bool:
    return when is not None and not has_passed(when) and isinstance(parse_expiry(when), Tenor)


def _window_ends(resolver: Resolver, expiries: Expiries, name: str) -> Expiries:
    """The `start` or the `end` of each row's watching, at the option's own cut."""
    clock, currencies = resolver.snapshot.clock, expiries.currencies

    def resolve(key: tuple[Any, date | None]) -> When:
        """NaN years stand for the expiry."""
        monitoring, trade_date = key
        when = getattr(monitoring, name) if isinstance(monitoring, Window) else None
        if when is None:
            return When(0, 0, math.nan if name == "end" or monitoring == "expiry" else -math.inf)
        if has_passed(when):
            return When(0, 0, when + when_from(clock, currencies, 0.0, trade_date).years)
        return when_from(clock, currencies, when, trade_date)

    keys = list(zip(resolver.contracts["monitoring"], resolver.contracts["trade_date"], strict=True))
    whens, places = resolver.each(keys, resolve, "monitoring")
    day, years = np.array([one.day for one in whens])[places], floats([one.years for one in whens])[places]
    columns = {"is_tokyo": expiries.is_tokyo, "written": expiries.written}
    given = Expiries.of(resolver.snapshot, currencies, day, years, **columns)
    is_expiry = np.isnan(given.times) | (np.abs(given.times - expiries.times) < SAME_EXPIRY)
    day, years = np.where(is_expiry, expiries.day, day), np.where(is_expiry, expiries.years, years)
    return Expiries.of(resolver.snapshot, currencies, day, years, **columns)


def day_of_hit(clock: Clock, touched: bool | date | str) -> float:
    """Its ordinal, `LONG_AGO`, or NaN for no hit."""
    if not isinstance(touched, date | str):
        return LONG_AGO if touched else math.nan
    if not clock.today:
        message = "The date of a hit needs the market's valuation_date; set that, or say true."
        raise InputError(message, code="missing_valuation_date", loc=("touched",))
    if (day := parse_date(touched, "touched").toordinal()) > clock.today:
        message = f"The hit on {touched} is later than the valuation date; correct it, or leave it out."
        raise InputError(message, code="invalid_date", loc=("touched",))
    return day if day > clock.today - DAYS_A_YEAR else LONG_AGO
