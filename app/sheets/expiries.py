"""The text of a cell as an expiry."""

import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache

from app.sheets.cells.dates import date_orders, read_dates
from app.sheets.cells.grid import folded
from app.sheets.cells.numbers import read_number
from pricing_core.errors import InputError
from pricing_core.market.dates.tenor import Tenor, parse_expiry

Expiry = float | Tenor | date

_LONGEST = 48
_NAMED = {
    **dict.fromkeys(("on", "o/n", "overnight", "over night", "o.n.", "o-n", "隔夜"), "ON"),
    **dict.fromkeys(("sw", "s/w", "spot week"), "SW"),
}
# "1J" is left out: it is a day in French and a year in German.
_UNIT_NAMES = {
    "d": "d day days dy dia dias jour jours tag tage 天",
    "w": "w wk wks week weeks s sem semana semanas semaine semaines woche wochen 周 週 星期",
    "m": "m mo mos mth mths month months mes meses mois monat monate 个月 個月 月",
    "y": "y yr yrs year years a an ans ano anos jahr jahre 年",
}
_UNITS = {name: unit for unit, names in _UNIT_NAMES.items() for name in names.split()}
_TENOR = re.compile(r"([0-9]{1,5}(?:[.,][0-9]+)?)[ -]?([^\W\d]+)\.?")
_YEARS_AND_MONTHS = re.compile(r"[0-9]+y ?[0-9]+m")
_LIKE_A_DELTA = re.compile(r"[0-9]*[05] ?[dD]")
_QUOTED_MONTHS = {1, 2, 3, 4, 5, 6, 9, 15, 18, *range(12, 361, 12)}
_DAYS_IN_1M, _DAYS_IN_3M = set(range(28, 35)), set(range(88, 96))


def read_tenor(text: str) -> Tenor | None:
    """Read the service's own spellings, and those such as "3 months", "1 Wk", "1.5Y" and "2 semanas"."""
    return _read_tenor(text) if len(text) <= _LONGEST and not text[-1:].isdigit() else None


@lru_cache(maxsize=4096)
def _read_tenor(text: str) -> Tenor | None:
    word = folded(text)
    if (match := _TENOR.fullmatch(word)) and match[2] in _UNITS:
        count, unit = Decimal(match[1].replace(",", ".")), _UNITS[match[2]]
        if unit == "y":
            count, unit = 12 * count, "m"
        word = f"{count.normalize():f}{unit}"
    elif word not in _NAMED and not _YEARS_AND_MONTHS.fullmatch(word):
        return None
    try:
        tenor = parse_expiry(_NAMED.get(word, word.replace(" ", "")))
    except InputError:
        return None
    return tenor if isinstance(tenor, Tenor) else None


def is_plain_tenor(text: str) -> bool:
    """Whether the text is a tenor that cannot be a delta, as "10D" can."""
    return read_tenor(text) is not None and not _LIKE_A_DELTA.fullmatch(text)


def is_expiry(text: str) -> bool:
    return read_tenor(text) is not None or bool(read_dates(text))


def _evident_unit(numbers: set[Decimal]) -> str | None:
    """The one unit in which the numbers are tenors that a market quotes, if there is one."""
    whole = {int(number) for number in numbers if number == int(number)}
    is_monthly = {3, 6, 12} <= whole <= _QUOTED_MONTHS
    if any(0 < number < 1 for number in numbers):
        return None if is_monthly else "Y"  # Beside months, 0.25 is a week.
    if len(whole) < len(numbers):
        return None
    return "M" if is_monthly else "D" if whole & _DAYS_IN_1M and whole & _DAYS_IN_3M else None


class ExpiryReader:
    """Reads one column of expiries. The column as a whole settles what one cell leaves open."""

    def __init__(self, texts: Iterable[str], unit: str | None) -> None:
        """`unit` is "D", "W", "M" or "Y" where the column's name gives one for bare numbers."""
        distinct = set(texts)
        self._orders = date_orders(distinct)
        self.assumed_unit = None if unit else _evident_unit({n.value for n in map(read_number, distinct) if n})
        self._unit = unit or self.assumed_unit

    def read(self, text: str) -> Expiry:
        """Raises `ValueError` with a complaint that continues a sentence about the cell."""
        if tenor := read_tenor(text):
            return tenor
        if readings := read_dates(text):
            first, *others = dict.fromkeys(readings[order] for order in self._orders or readings)
            if others:
                raise ValueError(f"could be {first} or {others[0]}: write the date in that form.")
            return first
        number = read_number(text)
        if number and not number.percent:
            if self._unit is None:
                raise ValueError("has no unit: write a tenor such as 3M or a date, or name the column Years or Days.")
            if self._unit == "Y" and Decimal("1e-9") <= number.value <= 100:
                return float(number.value)
            if self._unit != "Y" and (tenor := read_tenor(f"{number.value:f}{self._unit}")):
                return tenor
        raise ValueError("is not an expiry: write a tenor such as ON or 3M or a date, or leave the row out by `range`.")
