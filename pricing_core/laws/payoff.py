"""A payoff that any joint law can value: a sum of pieces, each a product of powers paid if some rates end high enough.

With `x` the currencies' values as in `joint_law.py`, a piece is

    amount · Π x_c^power_c    if ln(x_first / x_second) > k for each of its conditions, and else nothing.

The powers sum to 1, since a payoff is worth the same in any unit. One unit of a currency has the power 1 under it; a
rate paid in it has also +1 and -1 under the rate's two currencies. These are the M-binaries of Skipper and Buchen
(2003), "The Quintessential Option Pricing Formula". Digitals, quantos, range bets and best-ofs are all sums of them.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pricing_core.numerics.arrays import Floats


class Above(NamedTuple):
    """The condition ln(x_first / x_second) > k. For a rate below its strike, exchange the currencies and negate k."""

    first: int
    second: int
    k: float

    @property
    def opposite(self) -> "Above":
        return Above(self.second, self.first, -self.k)


Conditions = tuple[Above, ...]


class PayoffPiece(NamedTuple):
    amount: float
    powers: tuple[float, ...]
    """One for each of the law's currencies."""
    conditions: Conditions


Payoff = Sequence[PayoffPiece]


def exponents_of(conditions: Conditions, currencies: int) -> Floats:
    """A row for each condition, with +1 under its first currency and -1 under its second."""
    each = np.eye(currencies)
    return each[[one.first for one in conditions]] - each[[one.second for one in conditions]]


def simplest(payoff: Payoff) -> list[PayoffPiece]:
    """The same payoff, in pieces that have at most two conditions each, on different pairs, wherever that can be done.

    It can if a piece's conditions are on two pairs, or among three currencies. The result does not depend on the order
    of the conditions.
    """
    amounts: dict[tuple[tuple[float, ...], Conditions], float] = {}
    for amount, powers, conditions in payoff:
        for sign, part in _expanded(conditions):
            amounts[powers, part] = amounts.get((powers, part), 0.0) + sign * amount
    return [PayoffPiece(amount, powers, part) for (powers, part), amount in amounts.items() if amount]


def _expanded(conditions: Conditions) -> list[tuple[float, Conditions]]:
    """The indicator of all the `conditions`, as a signed sum of simpler ones."""
    # Each pair, with its lower-numbered currency first, must end within one interval.
    bounds: dict[tuple[int, int], tuple[float, float]] = {}
    for first, second, k in conditions:
        pair = min(first, second), max(first, second)
        low, high = bounds.get(pair, (-math.inf, math.inf))
        bounds[pair] = (max(low, k), high) if first < second else (low, min(high, -k))
    if any(low >= high for low, high in bounds.values()):
        return []
    by_pair = []
    for (first, second), (low, high) in sorted(bounds.items()):
        sides = Above(first, second, low), Above(second, first, -high)
        by_pair.append([side for side in sides if side.k > -math.inf])
    if len(bounds) > 2 and len({currency for pair in bounds for currency in pair}) > 3:
        return [(1.0, tuple(side for sides in by_pair for side in sides))]

    # Within an interval is above its lower end, less above its upper end.
    choices = [[(1.0, low), *((-1.0, high.opposite) for high in rest)] for low, *rest in by_pair]
    terms = []
    for choice in product(*choices):
        sign = math.prod(own for own, _ in choice)
        terms += _scaled(sign, _without_loop(tuple(side for _, side in choice)))
    return terms


def _without_loop(conditions: Conditions) -> list[tuple[float, Conditions]]:
    """Conditions on the three pairs of a triangle, as a signed sum of fewer. One or two are returned as they are.

    Round a loop the log rates sum to zero. So of the two ways to point all three conditions round it, that whose k sum
    to zero or more cannot be met. Each condition that points the other way is replaced by 1 less its opposite.
    """
    if len(conditions) < 3:
        return [(1.0, conditions)]
    a, b, c = sorted({currency for one in conditions for currency in one[:2]})
    clockwise = [one[:2] in ((a, b), (b, c), (c, a)) for one in conditions]
    total = sum(one.k if points else -one.k for one, points in zip(conditions, clockwise, strict=True))
    for place, points in enumerate(clockwise):
        if points != (total >= 0):
            before, after = conditions[:place], conditions[place + 1 :]
            turned = _without_loop((*before, conditions[place].opposite, *after))
            return [(1.0, before + after), *_scaled(-1.0, turned)]
    return []


def _scaled(sign: float, terms: Iterable[tuple[float, Conditions]]) -> list[tuple[float, Conditions]]:
    return [(sign * own, conditions) for own, conditions in terms]
