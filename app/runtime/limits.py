"""What one request may ask for."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from app.runtime.problems import Problem, spelt
from app.runtime.settings import DEFAULT_BODY_BYTES, PREFIX, Settings
from pricing_core.errors import Location

Limit = Literal[
    "max_options", "max_trades", "max_currencies", "max_smiles", "max_expiries", "max_grid_points", "max_work"
]

_NOT_COUNTS = ("max_body_bytes", "max_unpacked_bytes", "max_nesting", "max_work")
_GRIDS = (("strikes",), ("x",), ("y",))
_LONGEST_BY_DEFAULT = 100_000  # the trades of the largest book


class Size(NamedTuple):
    """How much of one limited thing a request holds."""

    limit: Limit
    amount: int
    loc: Location
    advice: Callable[[int], str] | None = None
    """From the limit, how to split the request."""


def check_sizes(sizes: Iterable[Size], settings: Settings) -> None:
    for limit, amount, loc, advice in sizes:
        if amount > (most := getattr(settings, limit)):
            raise _over_setting(limit, f"{amount:,}", loc, settings, advice(most) if advice else "split it")


def check_length(length: int, loc: Location, settings: Settings, *, at_least: bool) -> None:
    """Refuse a long list or map before its items are read. With `at_least`, they were not all counted.

    A field is held to the setting of its own name, as `options` is to `max_options`. Any other is held to the most
    that any setting allows, and then to its own limit once it has been read.
    """
    amount = f"at least {length:,}" if at_least else f"{length:,}"
    counts = {name: most for name, most in settings if name.startswith("max_") and name not in _NOT_COUNTS}
    own = "max_grid_points" if loc in _GRIDS else f"max_{loc[-1]}" if loc else ""
    if own in counts and length > counts[own]:
        raise _over_setting(own, amount, loc, settings)
    if length > (most := max(_LONGEST_BY_DEFAULT, *counts.values())):
        detail = f"{spelt(loc)} has {amount} items, and no list or object may have over {most:,}; split the request."
        raise _exceeded(detail, loc)


def most_values(settings: Settings) -> int:
    """How many JSON values a body may hold. With their keys, those of a real request take over 8 bytes each."""
    return max(settings.max_body_bytes, DEFAULT_BODY_BYTES) // 8


def most_containers(settings: Settings) -> int:
    """How many of them may be lists and objects. The smallest that come in numbers, a smile's wings, take 33 bytes."""
    return max(settings.max_body_bytes, DEFAULT_BODY_BYTES) // 32


def too_many_values(settings: Settings) -> Problem:
    values, containers = most_values(settings), most_containers(settings)
    return _exceeded(f"The body has over {values:,} values, or over {containers:,} lists and objects; split it.", ())


def _over_setting(limit: str, amount: str, loc: Location, settings: Settings, advice: str = "split it") -> Problem:
    what = "units of work" if limit == "max_work" else limit.removeprefix("max_").replace("_", " ")
    detail = (
        f"The request has {amount} {what}, over the limit of {getattr(settings, limit):,}; {advice}, or have "
        f"{PREFIX}{limit.upper()} raised."
    )
    return _exceeded(detail, loc)


def _exceeded(detail: str, loc: Location) -> Problem:
    return Problem(422, "limit_exceeded", detail, errors=[(loc, detail)])
