"""The last few markets, by their JSON.

A front-end sends one market with request after request, and checking it costs more than a price.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import ValidationError
from pydantic_core import PydanticSerializationError, to_json

import pricing_core as fx
from app.runtime.limits import Size
from app.runtime.validation import bounded_validator
from app.schemas.market import Market

_MOST_MARKETS = 32
_LARGEST_BYTES = 64 * 2**10


class RememberedMarket(Market):
    """A valid market that keeps what has been worked out from it."""

    # As slots, these are no part of what pydantic compares or writes.
    __slots__ = ("_core", "_sizes", "lookups")
    if TYPE_CHECKING:
        _core: fx.Market | None
        _sizes: tuple[Size, ...]
        lookups: ClassVar[dict[Hashable, Any]]
        """For `FittedMarket.lookups`."""

    def model_post_init(self, _: Any) -> None:
        self._keep("_core", None)
        self._keep("_sizes", tuple(super().sizes()))
        self._keep("lookups", {})

    def sizes(self) -> Iterator[Size]:
        return iter(self._sizes)

    def to_core(self) -> fx.Market:
        if (core := self._core) is None:
            self._keep("_core", core := super().to_core())
        return core

    def _keep(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


_VALIDATOR = bounded_validator(RememberedMarket)


def remembered(market: object) -> object:
    """From parsed JSON to a `RememberedMarket`. One that is large or invalid is returned as it is."""
    try:
        text = to_json(market)
        return _validated(_ByText(text, market)) if len(text) <= _LARGEST_BYTES else market
    except (PydanticSerializationError, ValidationError):
        return market


@dataclass(unsafe_hash=True)
class _ByText:
    """A parsed market, which the memo knows by its text."""

    text: bytes
    parsed: object = field(compare=False)


@lru_cache(maxsize=_MOST_MARKETS)
def _validated(market: _ByText) -> object:
    parsed, market.parsed = market.parsed, None  # the memo keeps its key, which needs only the text
    return _VALIDATOR.validate_python(parsed)
