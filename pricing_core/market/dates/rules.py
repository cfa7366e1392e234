"""Spot, expiry and delivery dates, by the customs of the FX market."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from pricing_core.errors import InputError, Notice
from pricing_core.market.dates.calendar_table import CALENDARS, SATURDAY
from pricing_core.market.dates.calendars import has_own_weekend, is_known, is_weekend
from pricing_core.market.dates.open_days import LONGEST_CLOSURE, Days, OpenDays, as_days, doubtful_days
from pricing_core.market.dates.tenor import MAX_YEARS, Tenor
from pricing_core.numerics.arrays import Flags

_USD = "USD"
_NEXT_DAY = frozenset({"CAD", "PHP", "RUB", "TRY"})
"""These settle T+1 against the dollar."""
_SKIP_US_HOLIDAYS = frozenset({"ARS", "CLP", "MXN"})
"""Many desks do not count a US holiday towards the spot lag of these, so such a date carries a warning."""

_TRADE_YEARS = range(1900, 3000)
_MOST_VALUE_DATES = 64
_LOOK_BACK = timedelta(LONGEST_CLOSURE)
_LOOK_AHEAD = 3 * _LOOK_BACK  # two days of spot lag, then a settlement day


class Dates(NamedTuple):
    """The premium is paid on `spot`, the option is exercised on `expiry`, and currencies change hands on `delivery`."""

    spot: date
    expiry: date
    delivery: date


class DateRules:
    """The dates of options on a pair or a basket, traded on one day.

    A *business day* is open in each of `currencies`. A *settlement day* is open in the dollar too, even for a cross.
    `holidays` adds to the calendars, by currency. `notices` hold for every expiry, and `caveats` gives those of some.
    """

    def __init__(
        self,
        currencies: frozenset[str],
        trade_date: date,
        holidays: Mapping[str, frozenset[date]] = MappingProxyType({}),
    ) -> None:
        if trade_date.year not in _TRADE_YEARS:
            raise InputError(
                f"The trade date {trade_date} is out of range: give one in the years {_TRADE_YEARS[0]} to "
                f"{_TRADE_YEARS[-1]}.",
                code="invalid_date",
            )
        self.currencies = currencies
        self.trade_date = trade_date
        self._trading = tuple(sorted(currencies))
        self._settling = tuple(sorted(currencies | {_USD}))
        self._holidays = {c: as_days(list(holidays[c])) for c in self._settling if holidays.get(c)}
        others = currencies - {_USD}
        self.spot_lag = 1 if _USD in currencies and others and others <= _NEXT_DAY else 2
        self._counting = sorted(others or {_USD})
        self._today = as_days([trade_date])
        self.spot: date = self.spots_of(self._today).item()
        self.notices = self._notices()
        self._value_dates: dict[Tenor, date] = {}

    def dates(self, expiry: Tenor | date) -> Dates:
        """The dates of a tenor, or of an expiry date, which is never moved."""
        if not isinstance(expiry, Tenor):
            return Dates(self.spot, expiry, self.deliveries(as_days([expiry])).item())
        if expiry.months:
            delivery = self._delivery_after(expiry.months)
            last = self.last_day_for(delivery.item())
            if last <= self.trade_date:
                raise self._open(self._trading, delivery).closed_around(delivery.item())
            return Dates(self.spot, last, delivery.item())
        day = self._today + expiry.days
        day = self._open(self._trading, day).first(day)
        return Dates(self.spot, day.item(), self.spots_of(day).item())

    def value_date(self, tenor: Tenor) -> date:
        """Where a swap of this tenor ends: that long after spot, on a settlement day.

        In months it is an option's delivery too. In days it need not be, since an option counts them to its expiry.
        """
        if known := self._value_dates.get(tenor):
            return known
        if tenor.months:
            found: date = self._delivery_after(tenor.months).item()
        else:
            day = as_days([self.spot]) + tenor.days
            found = self._open(self._settling, day).first(day).item()
        if len(self._value_dates) < _MOST_VALUE_DATES:
            self._value_dates[tenor] = found
        return found

    def last_day_for(self, delivery: date) -> date:
        """The last business day whose spot date is not after the delivery date."""
        (end,) = as_days([delivery])
        days = np.arange(end - LONGEST_CLOSURE + 1, end + 1)
        business_days = self._open(self._trading, days)
        in_time = days[business_days.are_open(days) & (self.spots_of(days) <= end)]
        if not in_time.size:
            raise business_days.closed_around(delivery)
        last: date = in_time[-1].item()
        return last

    @cached_property
    def tomorrow(self) -> date:
        """The first settlement day after the trade date. Either it or the next is the spot date."""
        day: date = self._open(self._settling, self._today).after(self._today, 1).item()
        return day

    @cached_property
    def one_year(self) -> date:
        """The expiry of the 1Y tenor."""
        return self.dates(Tenor(months=12)).expiry

    def deliveries(self, expiries: Days) -> Days:
        """The delivery date of each expiry date. A refusal of one of them has its index as `loc`."""
        days = (expiries - self._today).view(np.int64)
        out_of_range = (days < 0) | (days > 365.25 * MAX_YEARS)
        if out_of_range.any():
            index = int(out_of_range.argmax())
            fault = (
                f"before the trade date {self.trade_date}: give that day or a later one"
                if days[index] < 0
                else f"over {MAX_YEARS} years after the trade date {self.trade_date}: give an earlier one"
            )
            raise InputError(f"The expiry {expiries[index]} is {fault}.", code="invalid_expiry", loc=(index,))
        return self.spots_of(expiries)

    def spots_of(self, days: Days) -> Days:
        """The spot date of a trade on each of `days`."""
        # Each currency counts the lag on its own calendar. Counting on the joint one would be a day late where the
        # holidays of two currencies follow one another.
        years, latest = _years_around(days), days
        for currency in self._counting:
            latest = np.maximum(latest, OpenDays((currency,), years, self._holidays).after(days, self.spot_lag))
            if has_own_weekend(currency):
                # A Sunday on which it is open does not shorten the lag in weekdays, which the dollar needs.
                latest = np.maximum(latest, np.busday_offset(days, self.spot_lag, roll="backward"))
        return OpenDays(self._settling, years, self._holidays).first(latest)

    def business_days(self, days: Days) -> Flags:
        """Whether each of `days` is one."""
        return self._open(self._trading, days).are_open(days)

    def caveats(self, expiries: Days, deliveries: Days) -> tuple[Notice, ...]:
        """What a user should know about these expiries' dates, beyond `notices`."""
        return (
            *self._closed_expiries(expiries, deliveries),
            *self._counted_us_holidays(expiries),
            *self._beyond_calendars(expiries, deliveries),
        )

    def _closed_expiries(self, expiries: Days, deliveries: Days) -> Iterator[Notice]:
        closed = ~self.business_days(expiries) & (expiries != self._today)
        if not closed.any():
            return
        days = expiries[closed]
        open_in = {currency: self._open((currency,), days).are_open(days) for currency in self._trading}
        for row, (day, delivery) in enumerate(zip(days.tolist(), deliveries[closed].tolist(), strict=True)):
            shut = ", ".join(currency for currency, is_open in open_in.items() if not is_open[row])
            on_weekend = any(is_weekend(currency, day) for currency in self._trading)
            reason = "on a weekend" if on_weekend else f"a holiday in {shut}"
            message = f"The expiry {day} is {reason}. It is kept as given, with delivery on {delivery}."
            yield Notice("expiry_not_business_day", message)

    def _counted_us_holidays(self, expiries: Days) -> Iterator[Notice]:
        for currency in sorted(self.currencies & _SKIP_US_HOLIDAYS):
            days = np.union1d(self._today, expiries)
            ours, theirs = self.spots_of(days), self._open((currency, _USD), days).after(days, self.spot_lag)
            for row in np.flatnonzero(theirs > ours):
                message = (
                    f"{days[row]} settles on {ours[row]}, with a US holiday counted as a day. Many desks skip it for "
                    f"{currency} and settle on {theirs[row]}; to match them, add it to the {currency} `holidays`."
                )
                yield Notice("us_holiday_counted", message)

    def _beyond_calendars(self, expiries: Days, deliveries: Days) -> Iterator[Notice]:
        last_year = deliveries.max().item().year
        unknown = [currency for currency in self._settling if not is_known(currency, self.trade_date.year, last_year)]
        if not unknown:
            return
        starts, ends = self._deciding_days(expiries, deliveries)
        for currency in unknown:
            doubtful = doubtful_days(currency, _years_around(np.concatenate([starts, ends])))
            if (doubtful.searchsorted(starts) < doubtful.searchsorted(ends, side="right")).any():
                calendar = CALENDARS[currency]
                message = (
                    f"The {currency} holidays are known from {calendar.first_year} to {calendar.last_year}, and one "
                    "outside those years could move a spot, expiry or delivery date here: check the dates, and add "
                    "any holiday that is missing under `holidays`."
                )
                yield Notice("beyond_calendar", message)

    def _deciding_days(self, expiries: Days, deliveries: Days) -> tuple[Days, Days]:
        """The first and the last day of each stretch in which a holiday more or less could move a date.

        They run from the trade date to spot, and from each expiry to its delivery.
        """
        # A tenor may have rolled to its expiry over closed days.
        rolled_from = self._open(self._trading, expiries).first(expiries - 1, "backward") + 1
        starts = np.concatenate([self._today + 1, np.maximum(rolled_from, self._today + 1)])
        ends = np.concatenate([as_days([self.spot]), deliveries])
        # The rest of a month decides which is its last settlement day. Near its end, that is in question.
        month_ends = (ends.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1
        near_month_end = self._open(self._settling, ends).after(ends, 1) > month_ends
        near_month_end[0] = self._open(self._settling, ends[:1]).after(ends[:1], 2)[0] > month_ends[0]
        return starts, np.where(near_month_end, month_ends, ends)

    def _notices(self) -> tuple[Notice, ...]:
        found = []
        for currency in self._settling:
            if currency not in CALENDARS:
                closed = "Saturdays, Sundays and the holidays given"
                if currency not in self._holidays:
                    closed = "Saturdays and Sundays. Add its holidays under `holidays`"
                found.append(
                    Notice("no_calendar", f"{currency} has no holiday calendar, so it closes only on {closed}.")
                )
        if self.trade_date.weekday() >= SATURDAY:
            message = f"The trade date {self.trade_date} is on a weekend. Dates count from it, so spot is {self.spot}."
            found.append(Notice("weekend_trade_date", message))
        return tuple(found)

    def _delivery_after(self, months: int) -> Days:
        """Modified following, and from the last settlement day of a month to the last of another."""
        spot = as_days([self.spot])
        month = spot.astype("datetime64[M]")
        first_day, last = (month + months).astype("datetime64[D]"), self._last_settlement_day(month + months)
        settlement_days = self._open(self._settling, first_day)
        if last < first_day:
            raise settlement_days.closed_around(first_day.item())
        same_day = first_day + (self.spot.day - 1)
        if same_day >= last or spot == self._last_settlement_day(month):
            return last
        return settlement_days.first(same_day)

    def _last_settlement_day(self, month: Days) -> Days:
        end = (month + 1).astype("datetime64[D]") - 1
        return self._open(self._settling, end).first(end, "backward")

    def _open(self, currencies: tuple[str, ...], days: Days) -> OpenDays:
        return OpenDays(currencies, _years_around(days), self._holidays)


def _years_around(days: Days) -> range:
    """The years that a search from any of `days` can reach."""
    return range((days.min().item() - _LOOK_BACK).year, (days.max().item() + _LOOK_AHEAD).year + 1)
