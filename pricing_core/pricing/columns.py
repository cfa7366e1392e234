"""Contracts as users write them, read a field at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from pricing_core.numerics.arrays import Indices, numbered, rows_of_each


class Columns:
    """Contracts of one `kind`. Each row is a contract, or else all are checked dictionaries with the same keys.

    `extra` has further columns, which a book adds from its trades. A field that the rows lack reads as its default, or
    else as None.
    """

    def __init__(self, kind: Any, rows: Sequence[Any], extra: Mapping[str, list[Any]] | None = None) -> None:
        self.kind, self._rows, self._extra = kind, rows, extra or {}
        self._are_dicts = len(rows) > 0 and type(rows[0]) is dict

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, field: str) -> list[Any]:
        if field in self._extra:
            return self._extra[field]
        if not self._are_dicts:
            is_given = len(self._rows) and hasattr(self._rows[0], field)
            return list(map(attrgetter(field), self._rows)) if is_given else [None] * len(self._rows)
        if field in self._rows[0]:
            return list(map(itemgetter(field), self._rows))
        return [_defaults(self.kind).get(field)] * len(self._rows)

    def first(self, field: str) -> Any:
        """That of the first row."""
        if field in self._extra:
            return self._extra[field][0]
        row = self._rows[0]
        return row.get(field, _defaults(self.kind).get(field)) if self._are_dicts else getattr(row, field, None)

    def has_extra(self, field: str) -> bool:
        return field in self._extra

    def contract(self, row: int) -> Any:
        if type(written := self._rows[row]) is not dict:
            return written
        return self.kind(**{one.name: written[one.name] for one in fields(self.kind) if one.name in written})

    def at(self, rows: Indices) -> "Columns":
        """Some of the rows, which are in rising order."""
        if len(rows) == len(self._rows):
            return self
        places = rows.tolist()
        extra = {name: [column[row] for row in places] for name, column in self._extra.items()}
        return Columns(self.kind, [self._rows[row] for row in places], extra)

    def groups(self, *keys: Sequence[Any]) -> list[Indices]:
        """The rows that agree in each of some columns, in the order in which they first appear."""
        varying = [key for key in keys if len(key) > 1 and (key[0] != key[-1] or key.count(key[0]) < len(key))]
        if not varying:
            return [np.arange(len(self._rows))] if len(self._rows) else []
        _, places = numbered(varying[0] if len(varying) == 1 else list(zip(*varying, strict=True)))
        return rows_of_each(places)


@cache
def _defaults(kind: Any) -> dict[str, Any]:
    return {one.name: one.default for one in fields(kind) if one.default is not MISSING} if is_dataclass(kind) else {}
