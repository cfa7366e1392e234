"""The text of a cell as the value of a field."""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from app.sheets.cells.dates import date_orders, read_dates
from app.sheets.cells.report import listed
from app.sheets.cells.worksheet import CUT_SHORT, LONGEST_CELL
from app.sheets.expiries import read_tenor
from app.sheets.trades.figures import AmbiguousError, Figures
from app.sheets.trades.forms import Form, key_of
from pricing_core.errors import InputError
from pricing_core.market.pair import parse_currency, parse_pair

_MOST_WHOLE_YEARS = 10
"""A larger whole number is more likely a count of days or months."""
_LONGEST_JSON = 100_000
_TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "1", "wahr", "vrai", "verdadero", "verdadeiro"), True),
    **dict.fromkeys(("false", "no", "n", "0", "falsch", "faux", "falso"), False),
}
_WAYS = {"number": "a number", "integer": "a whole number", "date": "a date", "boolean": "yes or no"}
_VALUE_DATES = {"spot": "spot", "tn": "TN", "tomnext": "TN", "sn": "SN", "spotnext": "SN"}
_DELIVERED = frozenset(("physical", "deliverable", "delivery", "delivered"))
_DATE_IN_NUMBERS = re.compile(r"(?<![0-9])[0-9]{1,2}[-/][0-9]{1,2}[-/][0-9]{2,4}")
_DELTA = re.compile(r"([0-9]{1,2}|[0-9]{0,2}[.,][0-9]{1,9}) ?-?(?:delta|[dδ∆])(?: (.+))?", re.IGNORECASE)
_BETWEEN_ITEMS = re.compile(r" ?[;|&] ?| and |, ?(?=[A-Za-z])")
_BEFORE_A_KEY = re.compile(r"[;|, ]+(?=[A-Za-z])")
_BEFORE_A_NAME = re.compile(r"[;|, ]+(?=[A-Za-z_]+ ?[:=])")
_KEYED = re.compile(r"([A-Za-z_]+)(?: ?[:=] ?| )(.+)")
_TO = re.compile(r" to | ?\.\. ?| - ", re.IGNORECASE)
_EVERY = re.compile(r",? every ", re.IGNORECASE)
_BETWEEN_DATES = re.compile(r" ?[;|] ?|(?<=[0-9]{4}), ?(?=[0-9]{4}-)|, (?![0-9]{4}(?:$|[ ,;|]))")
"""Not the comma of "Mar 19, 2027", nor a decimal one."""
_INTERVALS = {"daily": "1D", "weekly": "1W", "fortnightly": "2W", "monthly": "1M", "quarterly": "3M"}


class ValueReader:
    """Reads one column. The column as a whole settles what one cell leaves open."""

    def __init__(self, texts: Collection[str], *, are_amounts: bool, are_schedules: bool = False) -> None:
        longest = _LONGEST_JSON if are_schedules else LONGEST_CELL
        plain = [text for text in texts if len(text) < LONGEST_CELL and not text.startswith(("{", "["))]
        self.figures = Figures(plain, are_amounts=are_amounts)
        dated = [text for text in texts if len(text) < longest and not text.startswith(("{", "["))]
        self._orders = date_orders(found for text in dated for found in _DATE_IN_NUMBERS.findall(text))
        self.whole_years: str | None = None
        """A bare whole number that was read as years."""
        self.has_fractions_of_years = False

    def read(self, text: str, name: str, form: Form) -> Any:
        """Raises `ValueError` with a complaint that continues a sentence about the cell."""
        if text.startswith(("{", "[")) and (form.members or form.values or form.items):
            return _read_json(text)
        if name == "schedule" and form.items and len(text) < _LONGEST_JSON:
            return self._schedule(text, form, form.items)
        if len(text) >= LONGEST_CELL:
            raise ValueError("is too long.")
        if name == "every":
            return _interval(text)
        if name == "settlement":
            return _settlement(text)
        if form.words and (word := form.words.get(key_of(text))):
            return word
        if "boolean" in form.types and text.lower() in _TRUTHS:
            return _TRUTHS[text.lower()]
        is_expiry = {"number", "string"} <= form.types
        if (is_expiry or "date" in form.types) and (day := self._date(text)):
            return day
        if is_expiry and name in ("delivery", "value_date") and key_of(text) in _VALUE_DATES:
            return _VALUE_DATES[key_of(text)]
        if is_expiry:
            return self._tenor_or_years(text)
        if "number" in form.types and (number := self.figures.read(text)) is not None:
            return number
        if "integer" in form.types and (number := self.figures.read(text)) is not None and number.is_integer():
            return int(number)
        if "string" in form.types:
            return _name(text, name)
        if (composite := self._composite(text, name, form)) is not None:
            return composite
        raise ValueError(f"is not readable as `{name}`: write {_expected(form)}.")

    def _date(self, text: str) -> str | None:
        readings = read_dates(text)
        days = sorted({readings[order] for order in self._orders if order in readings} or set(readings.values()))
        if len(days) > 1:
            raise AmbiguousError(f"could be {days[0]} or {days[1]}: write the date in that form.")
        return days[0].isoformat() if days else None

    def _tenor_or_years(self, text: str) -> str | float:
        if tenor := read_tenor(text):
            return str(tenor)
        years = self.figures.read(text)
        if years is None:
            raise ValueError("is not a date, a tenor such as 3M, or a number of years.")
        if not text.isdecimal():
            self.has_fractions_of_years = True
        elif years > _MOST_WHOLE_YEARS:
            raise AmbiguousError("has no unit: write a date, or a tenor such as 30D, 18M or 15Y.")
        elif years:
            self.whole_years = text
        return years

    def _schedule(self, text: str, form: Form, item: Form) -> list[Any] | dict[str, Any]:
        """As in "1M to 1Y every 1M", "start=1M end=1Y every=1M" or "1M; 2M; 3M"."""
        if text.endswith(CUT_SHORT):
            raise ValueError("is too long for a workbook's cell: give a start, an end and an interval, or save as CSV.")
        span, *every = _EVERY.split(text)
        if len(text) < LONGEST_CELL and (every or "=" in text or _TO.search(text)):
            parts = [*_TO.split(span), *every]
            named = dict(zip(form.members, parts, strict=True)) if len(parts) == 3 and len(every) == 1 else None
            named = named or _entries(text, _BEFORE_A_NAME)
            if not named or named.keys() != form.members.keys():
                raise ValueError("is not a schedule: write it as '1M to 1Y every 1M', or dates divided by semicolons.")
            return {name: self.read(one, name, form.members[name]) for name, one in named.items()}
        try:
            return [self.read(one, "date", item) for one in _BETWEEN_DATES.split(text) if one]
        except ValueError as error:
            raise type(error)(f"has an item that {error}") from None

    def _composite(self, text: str, name: str, form: Form) -> Any:
        """None if the text does not have the field's form."""
        if form.items:
            return [self.read(item, name, form.items) for item in _BETWEEN_ITEMS.split(text) if item] or None
        if form.values:
            entries = _entries(text, _BEFORE_A_KEY)
            return entries and {key.upper(): self.read(one, name, form.values) for key, one in entries.items()}
        if "delta" in form.members and (match := _DELTA.fullmatch(text)):
            size = match[1].replace(",", ".")
            delta = {"delta": float(size if float(size) < 1 else f"{size}e-2")}
            if match[2]:
                return delta | {"convention": self.read(match[2], "convention", form.members["convention"])}
            return delta
        if form.members and re.match(r"[A-Za-z_]+ ?[:=]", text):
            entries = _entries(text, _BEFORE_A_NAME)
            if entries and entries.keys() <= form.members.keys():
                return {key: self.read(one, key, form.members[key]) for key, one in entries.items()}
            return None
        return self._unnamed_members(text, form)

    def _unnamed_members(self, text: str, form: Form) -> dict[str, Any] | None:
        """As in "EURUSD call 1.2" or "1M to 3M". Each word goes to the first free member that can take it."""
        words = _TO.split(text) if _TO.search(text) else text.split()
        if not 1 < len(words) <= len(form.members):
            return None
        if "delivery" in form.members and all(self.figures.read(word) is not None for word in words):
            raise AmbiguousError("does not show which number is the rate: write it as strike=1.17 delivery=0.25.")
        free = sorted(form.members, key=lambda name: form.members[name].types == {"string"})
        found: dict[str, Any] = {}
        for word in words:
            for name in free:
                try:
                    found[name] = self.read(word, name, form.members[name])
                except AmbiguousError:
                    raise
                except ValueError:
                    continue
                free.remove(name)
                break
            else:
                return None
        return found


def _entries(text: str, between: re.Pattern[str]) -> dict[str, str] | None:
    matches = [_KEYED.fullmatch(entry) for entry in between.split(text.rstrip(";"))]
    if not all(matches):
        return None
    return _without_repeats([(match[1].lower(), match[2]) for match in matches if match])


def _without_repeats(members: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(members)
    if len(found) < len(members):
        raise AmbiguousError("gives one name twice: keep one.")
    return found


def _read_json(text: str) -> Any:
    if len(text) <= _LONGEST_JSON:
        with suppress(json.JSONDecodeError, RecursionError):
            return json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
    raise ValueError("starts as JSON does, but is not valid JSON.")


def _name(text: str, name: str) -> str:
    try:
        if name == "pair":
            return str(parse_pair(re.sub(r"[-_. ]", "", text)))
        return parse_currency(text) if name in ("currency", "pays") else text
    except InputError:
        raise ValueError(
            f"is not {'a pair, such as EURUSD' if name == 'pair' else 'a currency, such as USD'}."
        ) from None


def _interval(text: str) -> str:
    if interval := _INTERVALS.get(text.lower()) or read_tenor(text):
        return "1D" if str(interval) == "ON" else str(interval)
    raise ValueError("is not an interval: write a tenor such as 1D, 1W or 1M.")


def is_delivered(settlement: str) -> bool:
    """Whether a cell says that there is no settlement in cash."""
    return settlement.lower() in _DELIVERED


def _settlement(text: str) -> str:
    with suppress(InputError):
        if key_of(text) not in ("ndf", "ndo", "net", "yes"):
            return parse_currency(text)
    raise ValueError("is not a settlement: write the currency in which the difference is paid, or Physical.")


def _expected(form: Form) -> str:
    ways = [f"one of {listed(list(dict.fromkeys(form.words.values())))}"] if form.words else []
    ways += [way for kind, way in _WAYS.items() if kind in form.types]
    if "delta" in form.members:
        ways.append("a delta such as 25D")
    elif form.members:
        ways.append(f"its {listed(list(form.members))}, each as name=value")
    if form.values:
        ways.append("each currency with its number, as in GBP=0.5 USD=0.5")
    if form.items:
        ways.append(f"items divided by semicolons, each with {_expected(form.items)}")
    return "; or ".join(ways) or "JSON"
