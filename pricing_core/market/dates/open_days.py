"""The days on which some currencies are all open, asked for whole arrays of days at a time."""

from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pricing_core.errors import InputError
from pricing_core.market.dates.calendars import doubtful_days_in, has_own_weekend, holidays_in, weekends_in
from pricing_core.numerics.arrays import Flags, Indices
from pricing_core.numerics.deadline import checkpoint

Days = NDArray[Any]
"""Of `datetime64[D]`."""

LONGEST_CLOSURE = 45
"""In days. A search for an open day goes no further, so that date arithmetic cannot overflow."""

_FIRST_ORDINAL = date(1970, 1, 1).toordinal()


def as_days(dates: list[date]) -> Days:
    # numpy's own conversion of date objects is twenty times slower.
    return np.array([day.toordinal() - _FIRST_ORDINAL for day in dates], dtype=np.int64).view("datetime64[D]")


def days_of(ordinals: Indices) -> Days:
    return (ordinals - _FIRST_ORDINAL).astype("datetime64[D]")


def ordinals_of(days: Days) -> Indices:
    ordinals: Indices = days.view(np.int64) + _FIRST_ORDINAL
    return ordinals


class OpenDays:
    """The joint calendar of some currencies over some years, with the `extra` holidays that a user adds."""

    def __init__(self, currencies: tuple[str, ...], years: range, extra: Mapping[str, Days]) -> None:
        self._currencies = currencies
        self._calendar = _standard_calendar(currencies, years)
        if added := [extra[currency] for currency in currencies if currency in extra]:
            holidays = np.concatenate([self._calendar.holidays, *added])
            self._calendar = np.busdaycalendar(self._calendar.weekmask, holidays)

    def are_open(self, days: Days) -> Flags:
        return np.is_busday(days, busdaycal=self._calendar)

    def first(self, days: Days, going: Literal["forward", "backward"] = "forward") -> Days:
        """The first open day from each of `days`, itself included."""
        found = np.busday_offset(days, 0, roll=going, busdaycal=self._calendar)
        too_far = np.abs((found - days).view(np.int64)) >= LONGEST_CLOSURE
        if too_far.any():
            raise self.closed_around(days[too_far.argmax()].item())
        return found

    def after(self, days: Days, count: int) -> Days:
        """The day that is `count` open days after each of `days`."""
        for _ in range(count):
            days = self.first(days + 1)
        return days

    def closed_around(self, day: date) -> InputError:
        return InputError(
            f"The holidays of {', '.join(self._currencies)} leave no business day for weeks around {day}: "
            "check the dates under `holidays`.",
            code="no_business_day",
        )


@lru_cache(maxsize=2048)
def _standard_calendar(currencies: tuple[str, ...], years: range) -> np.busdaycalendar:
    # numpy knows one weekend for all time, so a weekend that has changed is listed day by day.
    list_weekends = any(map(has_own_weekend, currencies))
    closed: list[date] = []
    for year in years:
        checkpoint()
        for currency in currencies:
            closed += holidays_in(currency, year)
            if list_weekends:
                closed += weekends_in(currency, year)
    return np.busdaycalendar("1111111" if list_weekends else "1111100", as_days(closed))


@lru_cache(maxsize=256)
def doubtful_days(currency: str, years: range) -> Days:
    """In order, the days of which it is not known whether the currency settles on them."""
    days: set[date] = set()
    for year in years:
        checkpoint()
        days |= doubtful_days_in(currency, year)
    return np.sort(as_days(list(days)))
