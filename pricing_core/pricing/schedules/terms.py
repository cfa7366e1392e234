"""Schedules as users write them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

from pricing_core.errors import InputError, PricingError, located
from pricing_core.market.dates.tenor import Tenor, parse_expiry
from pricing_core.market.vols.quotes import Expiry

MOST_FIXINGS = 400
"""Of a contract that is priced on a grid: every open day of a year and a half, or every week of seven years."""


@dataclass(frozen=True, slots=True)
class Schedule:
    """Fixings at equal intervals, on the pair's open days.

    Args:
        start: The first fixing: years, a tenor or a date.
        end: No fixing is later than this.
        every: A tenor, or "1D" for each open day.

    Example:
        >>> import pricing_core as fx
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.0, "USD": 0.0})
        >>> forward = fx.Average("EURUSD", "forward", 1.0, fx.Schedule(0.25, 1.0, "3M"))
        >>> [event.years for event in fx.Book(market, [forward], "USD").cashflows().events]
        [0.25, 0.5, 0.75, 1.0]
    """

    start: Expiry
    end: Expiry
    every: str

    def __post_init__(self) -> None:
        for name in ("start", "end", "every"):
            with located(name):
                when = parse_expiry(getattr(self, name))
        if not isinstance(when, Tenor):
            raise InputError("every is a tenor, such as '1D', '1W' or '1M'.", code="invalid_expiry", loc=("every",))


Dates = Schedule | Sequence[Expiry]
"""A regular schedule, or a rising list of dates, tenors or years."""


@dataclass(frozen=True, slots=True)
class OnDates:
    """The levels are watched on the fixings of a `schedule` alone.

    Example:
        >>> import pricing_core as fx
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0, "USD": 0}, smiles=[fx.Smile("EURUSD", 1, 0.08)])
        >>> watched = "continuous", fx.OnDates([0.25, 0.5, 0.75, 1.0])
        >>> touches = [fx.Touch("EURUSD", "one_touch", 1.0, upper=1.2, monitoring=one) for one in watched]
        >>> [round(one.price, 2) for one in fx.price_touches(market, touches, "lognormal").results]
        [0.26, 0.17]
    """

    schedule: Dates

    def __post_init__(self) -> None:
        keep_schedule(self)


def keep_schedule(contract: object, most: int = MOST_FIXINGS) -> None:
    """Check the `schedule` of a frozen contract, and make a list of dates a tuple."""
    given = getattr(contract, "schedule")  # noqa: B009
    if isinstance(given, Schedule):
        return
    with located("schedule"):
        if isinstance(given, str) or not isinstance(given, Iterable) or not (dates := tuple(given)):
            raise InputError("A schedule is a list of one or more dates, or a start, an end and an interval.")
        check_count(len(dates), most)
        for place, when in enumerate(dates):
            with located(place):
                parse_expiry(when)
    object.__setattr__(contract, "schedule", dates)


def check_count(count: int, most: int) -> None:
    if count > most:
        message = f"The schedule has {count:,} fixings, and this product takes at most {most:,}."
        raise InputError(message, code="too_many_fixings")


def likely_count(schedule: Any) -> int:
    """About how many fixings a schedule has, with no market. One from a date to a tenor is taken to last a year."""
    if isinstance(schedule, list | tuple):
        return len(schedule)
    with suppress(PricingError):
        start, end, every = map(parse_expiry, (schedule.start, schedule.end, schedule.every))
        years = _years(end) - _years(start) if isinstance(start, date) == isinstance(end, date) else 1.0
        return min(max(round(years / (_years(every) or 1.0)) + 1, 1), MOST_FIXINGS)
    return 1  # it is refused when it is resolved


def _years(when: float | Tenor | date) -> float:
    return when.years if isinstance(when, Tenor) else when.toordinal() / 365 if isinstance(when, date) else when
