"""When contracts expire and pay, as columns. Dates are ordinals, and 0 stands for none."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cached_property, lru_cache
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from pricing_core.errors import Notice
from pricing_core.market.dates.rules import Dates
from pricing_core.market.dates.tenor import MIN_YEARS
from pricing_core.market.dates.term import DAYS_A_YEAR, Term, Terms
from pricing_core.market.snapshot import Snapshot
from pricing_core.market.vols.vol_clock import Cut
from pricing_core.numerics.arrays import Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class Rows:
    """A table whose arrays, and the tables within it, have an entry for each row."""

    def members(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def aged(self, market: Snapshot, days: int) -> Self:
        """With every time as it stands on a market that is some days later."""
        within = {name: one.aged(market, days) for name, one in self.members().items() if isinstance(one, Rows)}
        return replace(self, **within)

    def at(self, rows: Indices | Flags) -> Self:
        """Some rows, chosen by their numbers in rising order or by flags."""
        if rows.dtype == bool and rows.all():
            return self
        members = self.members()
        for name, member in members.items():
            if isinstance(member, np.ndarray | Rows):
                members[name] = member.at(rows) if isinstance(member, Rows) else member[rows]
        return type(self)(**members)


@dataclass(frozen=True, eq=False)
class Expiries(Rows):
    """Its times are in years from the moment of one market, and are negative where they lie before its date."""

    market: Snapshot
    currencies: frozenset[str]
    """Those whose calendars date them."""
    day: Indices
    delivery: Indices
    is_tokyo: Flags
    written: NDArray[Any]
    """Each as it was given, for messages."""
    within_year: Floats
    """1 or 0, on the day that they were resolved. It settles which delta a named strike means."""
    years: Floats
    """The calendar time on which vol is quoted."""
    times: Floats
    """The calendar time to the cut, at which the surface is read."""
    carry: Floats
    """The time that interest runs, from the spot date to delivery."""

    @classmethod
    def of(cls, market: Snapshot, currencies: frozenset[str], day: Indices, years: Floats, **columns: Any) -> Self:
        """From each row's date, or else its `years`. By default it is paid then, and its cut is New York's."""
        if "written" not in columns:
            rows = zip(day.tolist(), years.tolist(), strict=True)
            columns["written"] = np.array([date_of(own) or time for own, time in rows], dtype=object)
        usual: dict[str, Any] = {"delivery": day, "is_tokyo": day < 0, "within_year": np.zeros(len(day))}
        return cls(market, currencies, day, years=years, times=years, carry=years, **usual | columns).aged(market, 0)

    def aged(self, market: Snapshot, days: int) -> Self:
        today, undated, undated_carry = market.clock.today, self.years, self.carry
        if days:
            undated = undated - days / DAYS_A_YEAR
            undated[np.abs(undated) < MIN_YEARS] = 0.0
            undated_carry = undated
            if market.carried and today:  # the spot has taken the interest between the two spot dates
                settling = self.currencies if len(self.currencies) > 1 else self.currencies | {"USD"}
                passed = market.clock.spot_day(settling) - market.carried.clock.spot_day(settling)
                undated_carry = self.carry - passed / DAYS_A_YEAR
        if not self.delivery.any():
            return replace(self, market=market, years=undated, times=undated, carry=undated_carry)
        years = np.where(self.day > 0, (self.day - today) / DAYS_A_YEAR, undated)
        carry = (self.delivery - market.clock.spot_day(self.currencies)) / DAYS_A_YEAR
        times, is_today = years.copy(), self.day == today
        for row in (is_today | (self.is_tokyo & (self.day > today))).nonzero()[0].tolist():
            times[row] = market.vol_clock.time_to(date.fromordinal(self.day[row]), self.cut(row))
        years[is_today] = times[is_today]
        return replace(
            self, market=market, years=years, times=times, carry=np.where(self.delivery > 0, carry, undated_carry)
        )

    def delivered_on(self, days: Indices) -> Self:
        return replace(self, delivery=days).aged(self.market, 0)

    @cached_property
    def spot_days(self) -> Indices:
        """The spot date of a deal made at each expiry, which is the usual delivery."""
        clock, days = self.market.clock, self.delivery.copy()
        days[days > 0] = clock.spot_days(self.currencies, np.where(self.day > 0, self.day, clock.today)[days > 0])
        return days

    @cached_property
    def terms(self) -> Terms:
        spot_day = self.market.clock.spot_day(self.currencies) * (self.delivery > 0).astype(np.float64)
        written: Any = self.written
        dates = _DatesByRow(self.market.clock.spot_day(self.currencies), self.day, self.delivery)
        return Terms(self.years, self.carry, self.within_year, spot_day, self.currencies, written, dates)

    @cached_property
    def on_own_market(self) -> dict[Hashable, Any]:
        """A memo of what depends only on these expiries and their `market`, such as a pair's forwards."""
        return {}

    def term(self, row: int) -> Term:
        years, carry, within_year, spot_day = (float(column[row]) for column in self.terms[:4])
        label, dates = self.terms.label(row), self.terms.dates[row]
        return Term(years, carry, bool(within_year), spot_day, self.currencies, label, dates)

    @cached_property
    def days(self) -> Floats:
        """From the valuation date to each expiry date, whatever the hour."""
        return np.where(self.day > 0, self.day - self.market.clock.today, DAYS_A_YEAR * self.years)

    def cut(self, row: int) -> Cut:
        return "tokyo" if self.is_tokyo[row] else "new_york"

    @property
    def have_ended(self) -> Flags:
        """Whether each cut is known to have passed. Of today's that is not known without the valuation time."""
        ended: Flags = self.years < 0
        if self.market.vol_clock.valuation_time is not None:
            ended |= (self.day > 0) & (self.times == 0)
        return ended

    @property
    def are_paid(self) -> Flags:
        """Whether each delivery lies before the valuation date."""
        return np.where(self.delivery > 0, self.delivery < self.market.clock.today, self.years < 0)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """A warning for the options that expire today and have no time left."""
        rows = ((self.day > 0) & (self.years == 0)).nonzero()[0].tolist()
        cuts = {self.cut(row): row for row in rows}
        return tuple(
            one for cut, row in cuts.items() for one in self.market.vol_clock.today(self.term(row), cut).notices
        )


@lru_cache(maxsize=8192)
def date_of(ordinal: int) -> date | None:
    return date.fromordinal(ordinal) if ordinal else None


class _DatesByRow(Sequence[Dates | None]):
    """Each is made when it is read, since a book seldom reads any."""

    def __init__(self, spot: int, days: Indices, deliveries: Indices) -> None:
        self._spot, self._days, self._deliveries = spot, days, deliveries

    def __len__(self) -> int:
        return len(self._days)

    @overload
    def __getitem__(self, rows: int) -> Dates | None: ...
    @overload
    def __getitem__(self, rows: slice) -> list[Dates | None]: ...
    def __getitem__(self, rows: int | slice) -> Any:
        days, deliveries = self._days[rows].tolist(), self._deliveries[rows].tolist()
        if isinstance(rows, slice):
            return list(map(_dates, [self._spot] * len(days), days, deliveries))
        return _dates(self._spot, days, deliveries)


@lru_cache(maxsize=8192)
def _dates(spot: int, expiry: int, delivery: int) -> Dates | None:
    return Dates(*map(date.fromordinal, (spot, expiry, delivery))) if expiry else None
