"""The numbers in a market by their addresses, which are their paths in its JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from pricing_core.errors import InputError, Location, located
from pricing_core.market.json_format import to_json

QUOTED_FIELDS = ("spots", "rates", "forwards", "smiles", "correlations", "mixing")
"""The fields of a market that hold quotes."""

_TERMS = frozenset({"expiry", "delta", "pip"})
"""Numbers that say what is quoted, and are not quotes."""


def quotes_in(value: object, address: Location) -> Iterator[tuple[Location, float]]:
    """Every quote within a part of a market that has this address."""

    def walk(node: object, path: Location) -> Iterator[tuple[Location, float]]:
        if isinstance(node, dict):
            for name, member in node.items():
                if name not in _TERMS:
                    yield from walk(member, (*path, name))
        elif isinstance(node, list):
            for index, item in enumerate(node):
                yield from walk(item, (*path, index))
        elif isinstance(node, int | float):
            yield path, float(node)

    return walk(to_json(value), address)


def replaced(node: Any, quotes: Mapping[Location, float], allow_extreme: bool) -> Any:
    """A copy of a part of a market with new numbers at some addresses within it. What they do not touch is shared.

    All of them change at once, so only the outcome has to be valid. A refusal's `loc` is an address.
    """
    if () in quotes:
        if isinstance(node, bool) or not isinstance(node, int | float) or len(quotes) > 1:
            raise _no_quote()
        return float(quotes[()])
    by_step: dict[Any, dict[Location, float]] = {}
    for (step, *rest), value in quotes.items():
        by_step.setdefault(step, {})[tuple(rest)] = value
    parts = _parts(node)
    changed = {}
    for step, own in by_step.items():
        with located(step):
            if step in _TERMS or step not in parts:
                raise _no_quote()
            changed[step] = replaced(parts[step], own, allow_extreme)
    if is_dataclass(node) and not isinstance(node, type):
        if "allow_extreme" in parts:
            changed["allow_extreme"] = allow_extreme
        return replace(node, **changed)
    return parts | changed if isinstance(node, Mapping) else tuple((parts | changed).values())


def _parts(node: Any) -> dict[Any, Any]:
    """What lies one step within `node`, by the step that leads there."""
    if is_dataclass(node):
        parts = {field.name: getattr(node, field.name) for field in fields(node)}
        if parts.get("pillars"):
            parts["pillars"] = tuple(_Pillar(pillar) for pillar in parts["pillars"])
        return parts
    if isinstance(node, _Pillar):
        return dict(zip(("expiry", "rate"), node, strict=True))
    if isinstance(node, Mapping):
        return dict(node)
    return dict(enumerate(node)) if isinstance(node, tuple) else {}


class _Pillar(tuple[Any, float]):
    """A rate's pillar, which is a pair here and an object with `expiry` and `rate` in JSON."""


def _no_quote() -> InputError:
    return InputError("The market has no quote at this address; `quotes()` lists those that it has.")
