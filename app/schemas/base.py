"""What the schemas share: strictness, the unions of the wire format, and the step from core values to JSON."""

import datetime
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag
from pydantic_core import PydanticCustomError

from app.runtime.limits import Size
from app.runtime.problems import BRANCH
from pricing_core import PricingError
from pricing_core.errors import located

T = TypeVar("T")
U = TypeVar("U")


class Input(BaseModel):
    """An unknown field is an error, and nothing is coerced: a boolean or a string is not a number."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Body(Input):
    """A whole request."""

    def sizes(self) -> Iterator[Size]:
        """What it holds of each limited thing, the cheapest to count first."""
        yield from ()


class Output(BaseModel):
    """Describes an answer. Answers are written from core values directly, and the tests hold them to these schemas."""

    model_config = ConfigDict(use_attribute_docstrings=True, defer_build=True)


NUMBER, TEXT, OBJECT, FLAG, LIST = (Tag(BRANCH + name) for name in ("number", "text", "object", "flag", "list"))
_BRANCHES = {
    int: NUMBER.tag,
    float: NUMBER.tag,
    str: TEXT.tag,
    dict: OBJECT.tag,
    bool: FLAG.tag,
    list: LIST.tag,
    datetime.date: TEXT.tag,
}


def by_json_type(expected: str, *, only_text: str | None = None) -> Discriminator:
    """Chooses a union's branch by the JSON type, so that an error is that branch's alone."""

    def json_type(value: object) -> str | None:
        if (branch := _BRANCHES.get(type(value))) is None:
            return OBJECT.tag if isinstance(value, Input) else None  # on its way out again
        return None if only_text and type(value) is str and value != only_text else branch

    return Discriminator(json_type, custom_error_type="wrong_type", custom_error_message=f"Input should be {expected}")


def _iso_date(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", value):
        return datetime.date.fromisoformat(value)
    raise PydanticCustomError("date_type", "Input should be a date written as 2027-03-19")


Date = Annotated[datetime.date, BeforeValidator(_iso_date)]
Name = Annotated[str, Field(max_length=32)]
Expiry = Annotated[Annotated[float, NUMBER] | Annotated[Name, TEXT], by_json_type("years, a tenor or a date")]

EXPIRY = 'Years as a number; or, if the market has a `valuation_date`, a tenor (`"3M"`) or a date (`"2027-03-19"`).'
PAIR = 'As `"EURUSD"` or `"EUR/USD"`: units of the second currency per one of the first.'


def each(items: Sequence[T], convert: Callable[[T], U], *loc: str) -> list[U]:
    """Convert every item, placing a refusal at its index under `loc`."""
    converted: list[U] = []
    try:
        for item in items:
            converted.append(convert(item))
    except PricingError:
        with located(*loc, len(converted)):
            raise
    return converted


def wire(value: object) -> dict[str, Any]:
    """A core dataclass as the members of a JSON object, less those that are None."""
    return without_nulls([vars(value).copy()], vars(value))[0]


def without_nulls(rows: list[dict[str, Any]], optional: Iterable[str]) -> list[dict[str, Any]]:
    """The same in place, for many objects of which only the `optional` members can be None."""
    dates: dict[Any, Any] = {}  # the options of a book share theirs
    for name in optional:
        for row in rows:
            if (value := row.get(name)) is None:
                row.pop(name, None)
            elif name == "dates":
                row[name] = dates.get(value) or dates.setdefault(value, value._asdict())
    return rows
