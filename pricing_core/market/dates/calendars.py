"""The days on which each currency does not settle, and those of which that is not yet known."""

import warnings
from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache
from threading import Lock

from pricing_core.market.dates.calendar_table import CALENDARS, SATURDAY, SUNDAY, USUAL_WEEKEND, Source

_LAST_YEAR_OF_RULES = 2099  # the package stops at 2100
_DAY = timedelta(days=1)

# The package imports its calendars and their translations on first use.
_loading = Lock()


@lru_cache(maxsize=4096)
def holidays_in(currency: str, year: int) -> frozenset[date]:
    """The currency's holidays in one year; none if it has no calendar."""
    calendar = CALENDARS.get(currency)
    if calendar is None:
        return frozenset()
    days = {date(year, month, day) for month, day in calendar.closed_on}
    days.update(day for day in map(date.fromisoformat, calendar.closed_once) if day.year == year)
    for source in calendar.sources:
        for day, name in named_holidays(source, year):
            if name.startswith(source.only) and not name.startswith(source.open_on):
                days.add(day)
            if name in source.closed_before:
                days.add(day - _DAY)
            if name in source.closed_after:
                days.add(day + _DAY)
    return frozenset(days)


def has_own_weekend(currency: str) -> bool:
    """Whether its weekend is, or once was, other than Saturday and Sunday."""
    return currency in CALENDARS and bool(CALENDARS[currency].weekends)


def is_weekend(currency: str, day: date) -> bool:
    history = CALENDARS[currency].weekends if currency in CALENDARS else ()
    return day.weekday() in next((days for since, days in reversed(history) if day >= since), USUAL_WEEKEND)


@lru_cache(maxsize=512)
def weekends_in(currency: str, year: int) -> frozenset[date]:
    return frozenset(day for day in _days_of(year) if is_weekend(currency, day))


def is_known(currency: str, first_year: int, last_year: int) -> bool:
    """Whether no day of these years is in doubt. A currency with no calendar has a warning of its own."""
    calendar = CALENDARS.get(currency)
    return calendar is None or calendar.first_year <= first_year <= last_year <= calendar.last_year


@lru_cache(maxsize=1024)
def doubtful_days_in(currency: str, year: int) -> frozenset[date]:
    """The working days that may yet become holidays, and the holidays that may yet move."""
    if is_known(currency, year, year):
        return frozenset()
    calendar = CALENDARS[currency]
    if not calendar.first_year <= year <= _LAST_YEAR_OF_RULES:
        return frozenset(_days_of(year))
    days = bridge_days(holidays_in(currency, year), year) if calendar.bridges else set()
    named = [holiday for source in calendar.sources for holiday in named_holidays(source, year)]
    for start, margin in calendar.unsettled.items():
        expected = [day for day, name in named if name.startswith(start)]
        if not expected:  # the package cannot even estimate it
            return frozenset(_days_of(year))
        days.update(day + shift * _DAY for day in expected for shift in range(-margin, margin + 1))
    # A holiday that turns out to be on a Sunday gives the Monday in lieu.
    days |= {day + _DAY for day in days if day.weekday() == SUNDAY}
    return frozenset(day for day in days if not is_weekend(currency, day))


def bridge_days(holidays: frozenset[date], year: int) -> set[date]:
    """The lone working days between a holiday and a weekend or another holiday."""
    holidays |= {date(year + 1, 1, 1)}

    def is_off(day: date) -> bool:
        return day in holidays or day.weekday() >= SATURDAY

    beside = {day + step for day in holidays for step in (-_DAY, _DAY)}
    return {day for day in beside if day.year == year and not is_off(day) and is_off(day - _DAY) and is_off(day + _DAY)}


def named_holidays(source: Source, year: int) -> list[tuple[date, str]]:
    """All that the package lists. A day with two holidays stands twice."""
    with _loading, warnings.catch_warnings():
        import holidays

        # India's festivals end in 2035, which `doubtful_days_in` tells the user of.
        warnings.filterwarnings("ignore", "Requested Holidays are available only")
        load = holidays.country_holidays if len(source.place) == 2 else holidays.financial_holidays
        # Without a language, the names would follow the machine's locale.
        found = load(source.place, subdiv=source.region, years=year, categories=source.categories, language="en_US")
        return [(day, name) for day in found for name in found.get_list(day)]


def _days_of(year: int) -> Iterator[date]:
    return map(date.fromordinal, range(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal()))
