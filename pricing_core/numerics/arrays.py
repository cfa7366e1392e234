"""Array types, and rows grouped by a key."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import count
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Numbers = Floats | float

KeyT = TypeVar("KeyT", bound=Hashable)


def floats(values: ArrayLike) -> Floats:
    """`values` as an array of doubles, without a copy where it is one already."""
    return np.asarray(values, dtype=np.float64)


def rows_by(keys: Iterable[KeyT]) -> dict[KeyT, list[int]]:
    """The rows that have each key, in the order in which the keys first appear."""
    groups: defaultdict[KeyT, list[int]] = defaultdict(list)
    for row, key in enumerate(keys):
        groups[key].append(row)
    return groups


def rows_of_each(numbers: Indices) -> list[Indices]:
    """The rows that have each of the numbers from 0 to the largest."""
    order, ends = numbers.argsort(kind="stable"), np.bincount(numbers).cumsum().tolist()
    return [order[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def numbered(keys: Sequence[KeyT]) -> tuple[list[KeyT], Indices]:
    """The distinct keys in the order in which they first appear, and each row's place among them."""
    places = dict(zip(dict.fromkeys(keys), count()))
    return list(places), np.fromiter(map(places.__getitem__, keys), dtype=np.intp, count=len(keys))
