"""Tenors, and the three ways to write an expiry."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache

from pricing_core.errors import InputError

MIN_YEARS = 1e-9
MAX_YEARS = 100

_LONGEST_TEXT = 32
_NAMED = {"ON": "1D", "O/N": "1D", "SW": "1W", "S/W": "1W"}
_DAYS = re.compile(r"([0-9]{1,5})([DW])")
_MONTHS = re.compile(r"(?:([0-9]{1,3})Y)?(?:([0-9]{1,4})M)?")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Tenor:
    """A number of calendar days or of months, never both: the two follow different date rules."""

    days: int = 0
    months: int = 0

    def __post_init__(self) -> None:
        in_days = self.months == 0 and 0 < self.days <= 365 * MAX_YEARS
        in_months = self.days == 0 and 0 < self.months <= 12 * MAX_YEARS
        if not (in_days or in_months):
            raise InputError(
                f"A tenor is a number of days or of months, from one day to {MAX_YEARS} years, as in 'ON' or '3M'.",
                code="invalid_expiry",
            )

    def __str__(self) -> str:
        if self.months:
            return f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"
        if self.days == 1:
            return "ON"
        return f"{self.days}D" if self.days % 7 else f"{self.days // 7}W"

    @property
    def years(self) -> float:
        """The nominal length, for sorting. The time to expiry comes from a `DateRules`."""
        return self.days / 365 + self.months / 12


def parse_date(value: object, name: str, other: str = "") -> date:
    """Read the date in the field `name`. `other` says what else the field may hold."""
    with suppress(InputError):
        if isinstance(value, date | str) and isinstance(day := parse_expiry(value), date):
            return day
    raise InputError(f"{name} is a date, as in 2027-03-19{other}; got {value!r:.40}.", code="invalid_date", loc=(name,))


def parse_expiry(value: float | str | date | Tenor) -> float | Tenor | date:
    """Read a number of years, a tenor such as "3M" or a date such as "2027-03-19"."""
    if isinstance(value, str):
        if len(value) > _LONGEST_TEXT:
            raise _not_an_expiry(value)
        return _parse_text(value)
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, date | Tenor):
        return value
    if isinstance(value, bool) or not (value == 0 or MIN_YEARS <= value <= MAX_YEARS):
        raise InputError(
            f"An expiry in years is 0, or a number from {MIN_YEARS:g} to {MAX_YEARS}. "
            "A tenor such as '3M' or a date such as '2027-03-19' also serves.",
            code="invalid_expiry",
        )
    return abs(float(value))  # -0.0 becomes 0.0


@lru_cache(maxsize=4096)
def _parse_text(text: str) -> Tenor | date:
    word = text.strip().upper()
    word = _NAMED.get(word, word)
    with suppress(ValueError, InputError):
        if match := _DAYS.fullmatch(word):
            return Tenor(days=int(match[1]) * (7 if match[2] == "W" else 1))
        if match := _MONTHS.fullmatch(word):
            return Tenor(months=12 * int(match[1] or 0) + int(match[2] or 0))
        if _ISO_DATE.fullmatch(word):
            return date.fromisoformat(word)
    raise _not_an_expiry(text)


def _not_an_expiry(text: str) -> InputError:
    return InputError(
        f"{text[:20]!r} is not an expiry: write a tenor from one day to {MAX_YEARS} years ('ON', '10D', '1W', '3M', "
        "'2Y'), a date ('2027-03-19'), or years as a number without quotes (0.25).",
        code="invalid_expiry",
    )
