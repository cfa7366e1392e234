"""The strike, level or notional at which a book has a given value."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from numbers import Integral
from typing import Any, Literal

import numpy as np

from pricing_core.book.results import NoSolution, RejectedTrades, Solution
from pricing_core.book.trades import Trade, Trades
from pricing_core.book.value import Valuation
from pricing_core.errors import InputError, PricingError, located
from pricing_core.market.conventions import check_choice
from pricing_core.market.pair import parse_pair
from pricing_core.numerics.deadline import checkpoint
from pricing_core.products.barrier import KnockOut

SolvedField = Literal["strike", "lower", "upper", "notional", "target", "knock_in", "knock_out", "leverage"]

_OFFSETS = 1e-4 * 2.0 ** np.arange(17)
"""Where a root is looked for, in ln(number/spot): from a pip, which suits a peg, to a factor of 700."""
_FLAT = 1e-12  # of the trades' notionals in the book's currency; a smaller miss of the target has no sign
_JUMP = 1e-6  # of the change in value across a bracket: a root that misses by more lies at a jump
_GOLDEN = (3 - math.sqrt(5)) / 2
_TURNING_STEPS = 25  # they narrow a bracket 100,000-fold
_EDGE_STEPS = 24  # they come within 1e-7 of a gap's width of the last number that the trades can take


def solve(book: Valuation, indices: Sequence[int], field: SolvedField, target: float) -> Solution:
    with located("solve"):
        check_choice("field", field, SolvedField)
    if not math.isfinite(target):
        raise InputError("The target is a finite number.", loc=("target",))
    chosen = _checked(book, indices, field)
    trades = [book.trades[index] for index in chosen]
    rest = math.fsum(np.delete(book.values, chosen).tolist())

    def with_number(number: float, trades: Sequence[Trade]) -> list[Trade]:
        return [replace(trade, contract=replace(trade.contract, **{field: number})) for trade in trades]

    def valued(number: float, trades: Sequence[Trade] = trades) -> Valuation:
        checkpoint()
        own = Valuation(book.market, Trades.of(with_number(number, trades)), book.model)
        if own.rejected:
            raise RejectedTrades([replace(one, index=chosen[one.index], loc=()) for one in own.rejected])
        return own

    if field == "notional":
        premiums = valued(0.0).value if any(trade.premium for trade in trades) else 0.0
        solution = _notional(valued(1.0, [replace(trade, premium=None) for trade in trades]), rest + premiums, target)
    else:
        contracts = [one.at(np.isin(one.indices, chosen)) for group in book.groups for one in group.contracts]
        scale = sum(float(np.abs(one.notionals).sum()) * book.market.worth(one) for one in contracts)
        search = _RootSearch(lambda number: rest + valued(number).value - target, _FLAT * scale)
        found = search.root(*_candidates(book, book.trades[indices[0]].contract, field))
        if found is None:
            raise search.no_solution(field, target)
        solution = found

    solved = book.trades.replaced(dict(zip(chosen, with_number(solution, trades), strict=True)))
    after = Valuation(book.market, solved, book.model)
    return Solution(book.market.currency, after.value, solution, after.rows(), after.warnings, after.terms)


def _checked(book: Valuation, indices: Sequence[int], field: str) -> list[int]:
    count, rejected = len(book.values), {one.index: one for one in book.rejected}
    if not len(indices):
        raise InputError("Name at least one trade, by its index.", loc=("solve", "trades"))
    for place, index in enumerate(indices):
        with located("solve", "trades", place):
            if not isinstance(index, Integral) or not 0 <= index < count:
                raise InputError(f"The book has {count} trades, counted from 0, and so none at {index!r:.20}.")
            if index in rejected:
                raise InputError(
                    f"Trade {index} cannot be priced: {rejected[index].message}", code=rejected[index].code
                )
            if (given := getattr(book.trades[index].contract, field, None)) is None or isinstance(given, KnockOut):
                raise InputError(
                    f"Trade {index} has no {field} to solve for; give it one to start from, if it takes one."
                )
    return sorted({int(index) for index in indices})


def _notional(unit: Valuation, rest: float, target: float) -> float:
    """The value is linear in it."""
    if abs(unit.value) <= _FLAT * np.abs(unit.values).sum() or abs((target - rest) / unit.value) > 1e18:
        error = NoSolution(
            f"These trades are together worth nothing, so the book is worth {rest:.10g} at any notional.",
            loc=("target",),
        )
        error.reachable = rest, rest
        raise error
    return (target - rest) / unit.value + 0.0


def _candidates(book: Valuation, contract: Any, field: str) -> tuple[list[float], float]:
    """Numbers to try, and the one to start from."""
    given, offsets = getattr(contract, field), np.concatenate([-_OFFSETS, _OFFSETS])
    if not hasattr(contract, "pair"):  # a basket's strike may have either sign
        return (given + (abs(given) or 1.0) * np.concatenate([offsets, 1e3 * offsets])).tolist(), float(given)
    if field in ("target", "leverage") or hasattr(contract, "days_a_year"):  # these are not in the units of the spot
        return ((given or 1.0) * np.exp(offsets[np.abs(offsets) > 0.01])).tolist(), float(given)
    spot = book.market.snapshot.spots[parse_pair(contract.pair)]
    return (spot * np.exp(offsets)).tolist(), float(given) if isinstance(given, int | float | np.number) else spot


class _RootSearch:
    """For a root of `miss` that lies near the start. It may have none, several, flat stretches and jumps."""

    def __init__(self, miss: Callable[[float], float], flat: float) -> None:
        self._miss, self._flat = miss, flat
        self._misses: dict[float, float] = {}
        self._jumps: list[tuple[float, float]] = []
        self._refused: set[float] = set()
        self._refusal: PricingError | None = None

    def root(self, candidates: list[float], start: float) -> float | None:
        for number in sorted({start, *candidates}, key=lambda number: abs(number - start)):
            self._try(number)
            if (found := self._bracketed()) is not None:
                return found
        if not self._misses:
            assert self._refusal is not None
            raise self._refusal
        # A root may lie just short of a number that is refused, as an `upper` does that is close to its `lower`.
        for one, other in pairwise(sorted({*self._misses, *self._refused})):
            if (one in self._refused) != (other in self._refused):
                self._seek_edge(*((other, one) if one in self._refused else (one, other)))
                if (found := self._bracketed()) is not None:
                    return found
        # The value may turn between two of the numbers tried, as a straddle's does.
        for sign in (1.0, -1.0):
            self._seek_turn(sign)
            if (found := self._bracketed()) is not None:
                return found
        return None

    def no_solution(self, field: str, target: float) -> NoSolution:
        low, high = (target + extreme(self._misses.values()) for extreme in (min, max))
        message = (
            f"No {field} makes the book worth {target:.10g}. For those from {min(self._misses):.6g} to "
            f"{max(self._misses):.6g}, its value ranges from {low:.10g} to {high:.10g}"
        )
        if self._jumps:
            message += f", and jumps over the target at {self._jumps[0][0]:.6g}"
        elif min(map(abs, self._misses.values())) <= self._flat:
            message += ", and levels off at the target without crossing it"
        error = NoSolution(f"{message}.", loc=("target",))
        error.reachable = low, high
        return error

    def _try(self, number: float) -> float | None:
        """None for a number that the trades cannot take, such as a `lower` above the `upper`."""
        if number not in self._misses:
            try:
                self._misses[number] = self._miss(number)
            except PricingError as error:
                self._refusal = self._refusal or error
                self._refused.add(number)
                return None
        return self._misses[number]

    def _bracketed(self) -> float | None:
        """A root between two numbers tried, if their misses differ in sign."""
        signed = sorted((number, miss) for number, miss in self._misses.items() if abs(miss) > self._flat)
        for (low, below), (high, above) in pairwise(signed):
            if below * above < 0 and not any(low <= at and end <= high for at, end in self._jumps):
                root, end = self._narrow(low, below, high, above)
                if abs(self._misses[root]) <= max(_JUMP * abs(above - below), self._flat):
                    return root
                self._jumps.append((min(root, end), max(root, end)))
                return self._bracketed()
        return None

    def _narrow(self, one: float, at_one: float, other: float, at_other: float) -> tuple[float, float]:
        """The Illinois method, with every fourth step a bisection. Return the better end, and then the other."""
        for turn in range(200):
            number = (one * at_other - other * at_one) / (at_other - at_one) if turn % 4 < 3 else 0.5 * (one + other)
            if not min(one, other) < number < max(one, other):
                number = 0.5 * (one + other)
            miss = self._try(number) if min(one, other) < number < max(one, other) else None
            if miss is None:
                break
            if abs(miss) <= 1e-3 * self._flat:
                return number, other
            if miss * at_other < 0:
                one, at_one = other, at_other
            else:
                at_one /= 2
            other, at_other = number, miss
        return (one, other) if abs(self._misses[one]) < abs(self._misses[other]) else (other, one)

    def _seek_edge(self, priced: float, refused: float) -> None:
        """Close in on the last number that the trades can take, by bisection, until the miss changes its sign."""
        first = self._misses[priced]
        for _ in range(_EDGE_STEPS):
            number = 0.5 * (priced + refused)
            if (miss := self._try(number)) is None:
                refused = number
            elif miss * first < 0 and abs(miss) > self._flat:
                return
            else:
                priced = number

    def _seek_turn(self, sign: float) -> None:
        """Close in on the least value (`sign` 1) or the greatest, by golden sections."""
        numbers = sorted(self._misses)
        place = min(range(len(numbers)), key=lambda place: sign * self._misses[numbers[place]])
        if not 0 < place < len(numbers) - 1:
            return
        low, best, high = numbers[place - 1 : place + 2]
        if min(abs(self._misses[end] - self._misses[best]) for end in (low, high)) <= self._flat:
            return
        for _ in range(_TURNING_STEPS):
            number = best + _GOLDEN * (high - best if high - best > best - low else low - best)
            if (miss := self._try(number)) is None:
                return
            if sign * miss < sign * self._misses[best]:
                low, best, high = (best, number, high) if number > best else (low, number, best)
            else:
                low, high = (low, number) if number > best else (number, high)
