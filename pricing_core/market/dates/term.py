"""Expiries, resolved once into calendar time, for quoting vol, and the time that interest runs.

How variance accrues within calendar time is the job of `vol_clock.py`.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple, cast

from pricing_core.errors import InputError, Notice, PricingError
from pricing_core.market.dates.open_days import Days, as_days, days_of, ordinals_of
from pricing_core.market.dates.rules import DateRules, Dates
from pricing_core.market.dates.tenor import Tenor, parse_expiry
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import Flags, Floats, Indices
from pricing_core.numerics.deadline import checkpoint

DAYS_A_YEAR = 365
SAME_EXPIRY = 1e-9
"""Expiries closer than this many years are one."""

_SURELY_WITHIN_YEAR = 330  # days
_MOST_RULE_SETS = 64


class Term(NamedTuple):
    """One expiry. Given in years it has no dates, and both clocks run for that long."""

    years: float
    """The time that vol runs: ACT/365F from the trade date to expiry."""
    carry: float
    """The time that interest runs: ACT/365F from the spot date to delivery."""
    within_year: bool
    """Whether the expiry is no later than the 1Y tenor's, which may lie a few days beyond 365."""
    spot_day: float
    """The ordinal of the spot date, and 0 where there are no dates."""
    currencies: frozenset[str]
    """Those whose calendars date it."""
    label: str
    """For messages."""
    dates: Dates | None = None
    notices: tuple[Notice, ...] = ()

    @classmethod
    def undated(cls, years: float, currencies: frozenset[str], label: str) -> "Term":
        return cls(years, years, years <= 1 + SAME_EXPIRY, 0, currencies, label)


class Terms(NamedTuple):
    """The same for many expiries of one pair or basket, with an entry for each."""

    years: Floats
    carry: Floats
    within_year: Floats
    """1 or 0."""
    spot_day: Floats
    currencies: frozenset[str]
    expiries: Sequence[float | Tenor | date]
    dates: Sequence[Dates | None] = ()

    @classmethod
    def of_interest(cls, currencies: frozenset[str], carry: Floats, spot_day: Floats | int) -> "Terms":
        """For discounting alone."""
        return cls(carry, carry, 0 * carry, spot_day + 0 * carry, currencies, cast(Sequence[float], carry))

    def label(self, index: int) -> str:
        return expiry_label(self.expiries[index])


class Clock:
    """The trade date, and the holidays that the user adds to the calendars."""

    def __init__(self, valuation_date: date | None, holidays: Mapping[str, frozenset[date]]) -> None:
        self.valuation_date = valuation_date
        self._holidays = holidays
        self.today = valuation_date.toordinal() if valuation_date else 0
        """The ordinal of the valuation date, and 0 where there is none."""
        self._rule_sets: dict[frozenset[str], DateRules] = {}

    def on(self, day: date) -> "Clock":
        """The same calendars, for a trade on another day."""
        return self if day == self.valuation_date else Clock(day, self._holidays)

    def term(self, currencies: frozenset[str], expiry: Expiry | Tenor) -> Term:
        """The term of an option on a pair or a basket of these currencies."""
        when = parse_expiry(expiry)
        if isinstance(when, float):
            return Term.undated(when, currencies, expiry_label(when))
        rules = self.rules(currencies, when)
        return _dated_term(rules, when) if self._holidays else _remembered_term(rules, when)

    def spot_date(self, currencies: frozenset[str]) -> date | None:
        """None where there is no valuation date."""
        return None if self.valuation_date is None else self.rules(currencies, self.valuation_date).spot

    def spot_day(self, currencies: frozenset[str]) -> int:
        """The ordinal of the spot date, and 0 where there is none."""
        return spot.toordinal() if (spot := self.spot_date(currencies)) else 0

    def spot_days(self, currencies: frozenset[str], days: Indices) -> Indices:
        """The spot date of a deal on each of `days`, past or future. Both are ordinals.

        A day that is over a year old stands for itself, so that no calendar is loaded for a trade that is long over.
        """
        spots, is_recent = days.copy(), days > self.today - DAYS_A_YEAR
        if is_recent.any():
            spots[is_recent] = ordinals_of(self.rules(currencies, "of a trade").spots_of(days_of(days[is_recent])))
        return spots

    def business_days(self, currencies: frozenset[str], days: Days) -> Flags:
        """Whether the currencies are all open on each of `days`. It needs the valuation date."""
        assert self.valuation_date is not None
        return self.rules(currencies, self.valuation_date).business_days(days)

    def rules(self, currencies: frozenset[str], when: Tenor | date | str) -> DateRules:
        """The dates of these currencies. `when` is what needs them, for a refusal."""
        if self.valuation_date is None:
            raise InputError(
                f"The expiry {when} needs the market's valuation_date; set that, or give the expiry in years.",
                code="missing_valuation_date",
            )
        if not self._holidays:
            return _standard_rules(currencies, self.valuation_date)
        rules = self._rule_sets.get(currencies) or DateRules(currencies, self.valuation_date, self._holidays)
        if len(self._rule_sets) < _MOST_RULE_SETS:
            self._rule_sets[currencies] = rules
        return rules


def expiry_label(when: float | Tenor | date) -> str:
    return f"{when:.6g}y" if isinstance(when, float) else str(when)


def _dated_term(rules: DateRules, when: Tenor | date) -> Term:
    checkpoint()
    try:
        dates = rules.dates(when)
    except PricingError as error:
        error.loc = ()
        raise
    days = (dates.expiry - rules.trade_date).days
    within_year = days <= _SURELY_WITHIN_YEAR or dates.expiry <= rules.one_year
    carry = (dates.delivery - dates.spot).days / DAYS_A_YEAR
    notices = rules.notices + rules.caveats(as_days([dates.expiry]), as_days([dates.delivery]))
    return Term(
        days / DAYS_A_YEAR, carry, within_year, dates.spot.toordinal(), rules.currencies, str(when), dates, notices
    )


_standard_rules = lru_cache(maxsize=1024)(DateRules)
_remembered_term = lru_cache(maxsize=8192)(_dated_term)
