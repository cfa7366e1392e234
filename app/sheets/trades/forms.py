"""What a field may hold, from its JSON Schema."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pydantic import BaseModel

from app.sheets.cells.grid import folded

_SHORT_FOR = {
    "call": "c cal",
    "put": "p",
    "forward": "fwd fxforward outright",
    "swap": "fxswap",
    "new_york": "ny",
    "tokyo": "tk tok",
    "out": "ko knockout",
    "in": "ki knockin",
    "one_touch": "ot",
    "no_touch": "nt",
    "target_forward": "tarf trf targetredemptionforward",
    "average": "asian",
    "variance": "var",
    "volatility": "vol",
}


def key_of(text: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", folded(text))


@dataclass(slots=True)
class Form:
    """A field that is a union has several of these at once."""

    types: set[str] = field(default_factory=set)
    """Of number, integer, boolean, date and string."""
    words: dict[str, str] = field(default_factory=dict)
    """The values of an enumeration, by the key of each spelling."""
    members: dict[str, "Form"] = field(default_factory=dict)
    """Those of an object."""
    required: list[str] = field(default_factory=list)
    values: "Form | None" = None
    """Those of a map."""
    items: "Form | None" = None
    """Those of a list."""


@cache
def form_of(model: type[BaseModel]) -> Form:
    schema = model.model_json_schema()
    return _add(Form(), schema, schema.get("$defs", {}))


def _add(form: Form, schema: Mapping[str, Any], definitions: Mapping[str, Any]) -> Form:
    kind = schema.get("type")
    if "$ref" in schema:
        _add(form, definitions[schema["$ref"].rpartition("/")[2]], definitions)
    elif branches := schema.get("anyOf") or schema.get("oneOf"):
        for branch in branches:
            _add(form, branch, definitions)
    elif "enum" in schema or "const" in schema:
        for word in schema.get("enum") or [schema["const"]]:
            form.words |= dict.fromkeys((key_of(word), *_SHORT_FOR.get(word, "").split()), word)
    elif "properties" in schema:
        form.members = {name: _add(Form(), member, definitions) for name, member in schema["properties"].items()}
        form.required = schema.get("required", [])
    elif kind == "object":
        form.values = _add(Form(), schema["additionalProperties"], definitions)
    elif kind == "array":
        form.items = _add(Form(), schema["items"], definitions)
    elif kind in ("number", "integer", "boolean", "string"):
        form.types.add("date" if schema.get("format") == "date" else kind)
    return form
