"""A market as the service's JSON, to and from the classes that hold it."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass
from datetime import date, datetime
from functools import partial
from numbers import Integral, Real
from typing import Any

from pricing_core.errors import InputError, PricingError
from pricing_core.market.conventions import Conventions
from pricing_core.market.curves.rates import Forward, Rate
from pricing_core.market.fixings import Fixings
from pricing_core.market.vols.quotes import Correlation, Smile, Wing
from pricing_core.market.vols.time_weights import Event, TimeWeights

Reader = Callable[[Any], Any]
"""From a JSON value to ours. A refusal's `loc` is a path within that value."""


def parse_json(text: str | bytes) -> Any:
    """JSON text. A key that stands twice in one object is refused, since either value may be the one meant."""

    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            ((name, _),) = Counter(name for name, _ in pairs).most_common(1)
            raise InputError(f"The key {name!r:.60} stands twice in one object; keep one.", code="duplicate_key")
        return found

    try:
        return json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text, object_pairs_hook=members)
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not readable JSON: {error}.", code="invalid_json") from None


def to_json(value: object) -> Any:
    """As lists, dictionaries, numbers and text. A field that has its default value is left out."""
    if is_dataclass(value):
        members = {}
        for field in fields(value):
            member = getattr(value, field.name)
            if field.init and field.compare and member != field.default and (member != {} or field.default is MISSING):
                members[field.name] = to_json(member)
        if isinstance(value, Rate) and value.pillars:
            members["pillars"] = [{"expiry": expiry, "rate": rate} for expiry, rate in members["pillars"]]
        return members
    if isinstance(value, Mapping):
        return {to_json(name): to_json(member) for name, member in value.items()}
    if isinstance(value, tuple | list):
        return [to_json(item) for item in value]
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat()
    if isinstance(value, Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    return value


def _number(value: Any) -> float:
    if type(value) is float or (isinstance(value, Real) and not isinstance(value, bool)):
        with suppress(OverflowError):
            if math.isfinite(value):
                return float(value)
    raise InputError(f"This should be a finite number; got {value!r:.40}.")


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"This should be text; got {value!r:.40}.")
    return value


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"This should be true or false; got {value!r:.40}.")
    return value


def _date(value: Any) -> date:
    if isinstance(value, str) and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", value):
        with suppress(ValueError):
            return date.fromisoformat(value)
    raise InputError(f"This should be a date written as 2027-03-19; got {value!r:.40}.")


def parse_moment(value: Any) -> datetime:
    if isinstance(value, str):
        with suppress(ValueError):
            return datetime.fromisoformat(value)
    raise InputError(f"This should be a moment written as 2026-09-15T08:00:00Z; got {value!r:.40}.")


def _expiry(value: Any) -> float | str:
    return value if isinstance(value, str) else _number(value)


def _within(key: str | int, read: Reader, value: Any) -> Any:
    try:
        return read(value)
    except PricingError as error:
        error.loc = (key, *error.loc)
        raise


def _list_of(read: Reader) -> Reader:
    def read_list(value: Any) -> list[Any]:
        if not isinstance(value, list | tuple):
            raise InputError(f"This should be a list; got {value!r:.40}.")
        return [_within(index, read, item) for index, item in enumerate(value)]

    return read_list


def _members(value: Any) -> Mapping[str, Any]:
    if type(value) is not dict and not isinstance(value, Mapping):
        raise InputError(f"This should be an object; got {value!r:.40}.")
    return value


def _map_of(read: Reader) -> Reader:
    return lambda value: {_text(name): _within(name, read, member) for name, member in _members(value).items()}


def _object(build: Callable[..., Any], required: dict[str, Reader], **optional: Reader) -> Reader:
    """Reads an object's members, each with its reader, and passes them to `build`. A null is as if left out."""
    readers = required | optional

    def read_object(value: Any) -> Any:
        members = {}
        for name, member in _members(value).items():
            if name not in readers:
                raise InputError(f"Unknown field {name!r:.60}; the fields are {', '.join(readers)}.", loc=(name,))
            if member is not None:
                members[name] = _within(name, readers[name], member)
        for name in required:
            if name not in members:
                raise InputError(f"The field {name} is missing.", loc=(name,))
        return build(**members)

    return read_object


_conventions = _object(Conventions, {}, delta=_text, atm=_text, butterfly=_text)
_wing = _object(Wing, {"delta": _number}, put=_number, call=_number, risk_reversal=_number, butterfly=_number)
_pillar = _object(lambda expiry, rate: (expiry, rate), {"expiry": _expiry, "rate": _number})
_forward = _object(
    Forward, {"pair": _text}, expiry=_expiry, value_date=_date, points=_number, outright=_number, pip=_number
)
_event = _object(Event, {"date": _date, "weight": _number}, currency=_text)
_time_weights = _object(TimeWeights, {}, weekend=_number, holiday=_number, events=_list_of(_event))
_fixings = _object(Fixings, {"pair": _text, "rates": _map_of(_number)}, source=_text)
_correlation = _object(Correlation, {"pairs": _list_of(_text), "value": _number})


def _market(allow_extreme: bool) -> Reader:
    """Smiles and rates are checked as they are built, so their readers must know what the market allows."""
    new_smile, new_rate = (partial(kind, allow_extreme=True) if allow_extreme else kind for kind in (Smile, Rate))
    smile = _object(
        new_smile, {"pair": _text, "expiry": _expiry, "atm": _number}, wings=_list_of(_wing), conventions=_conventions
    )
    curve = _object(new_rate, {}, rate=_number, pillars=_list_of(_pillar), compounding=_text, day_count=_text)

    def rate(value: Any) -> Any:
        return curve(value) if isinstance(value, Mapping) else _number(value)

    return _object(
        dict,
        {"spots": _map_of(_number), "rates": _map_of(rate)},
        smiles=_list_of(smile),
        interpolation=_text,
        valuation_date=_date,
        holidays=_map_of(_list_of(_date)),
        forwards=_list_of(_forward),
        correlations=_list_of(_correlation),
        time_weights=_time_weights,
        valuation_time=parse_moment,
        mixing=_map_of(_number),
        fixings=_list_of(_fixings),
        collateral=_text,
        allow_extreme=_flag,
    )


_usual_market, _extreme_market = _market(allow_extreme=False), _market(allow_extreme=True)


def market_arguments(value: Any) -> Any:
    """The arguments of `Market`, from its JSON."""
    return (_extreme_market if _members(value).get("allow_extreme") is True else _usual_market)(value)
