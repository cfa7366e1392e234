"""From contracts as users write them to dates and numbers, with every fault of one kind found at once."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NoReturn, TypeVar

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.errors import InputError, Notice, PricingError, located
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.vols.quotes import check_positive
from pricing_core.numerics.arrays import Flags, Floats, Indices, floats, numbered, rows_of_each
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.concerns import Concern

KeyT = TypeVar("KeyT", bound=Hashable)
ValueT = TypeVar("ValueT")


def refuse(faults: Iterable[tuple[Indices, PricingError]]) -> NoReturn:
    """Raise the fault of the first of these trades, with those of all of them as its `faults`."""
    listed = sorted(faults, key=lambda fault: fault[0].min())
    first, error = listed[0]
    error.faults = [(indices, Notice(one.code, one.message, one.loc)) for indices, one in listed]
    with located(int(first.min())):
        raise error


def one_of(pair: Pair, name: str | None) -> str | None:
    """The one of the pair's currencies that is named, if any is."""
    if name is not None and name.upper() not in pair:
        raise InputError(f"A contract on {pair} pays {pair.first} or {pair.second}; got {name!r:.20}.")
    return name and name.upper()


class Resolver:
    """One of a product's groups of contracts, on the market as given.

    `indices` are their places among all the trades. The `loc` of a refusal begins with one of those, unless it points
    into the market or the model.
    """

    def __init__(
        self, market: FittedMarket, contracts: Columns, indices: Indices | None = None, *, in_book: bool = False
    ) -> None:
        self.market, self.snapshot, self.contracts = market, market.snapshot, contracts
        self.indices = np.arange(len(contracts)) if indices is None else indices
        self.in_book = in_book
        """A book takes dates that have passed, and a pricing route refuses them."""
        self.warnings: list[Concern] = []
        self.written_out: list[Callable[[int], Mapping[str, Any]]] = []
        """Each gives, for a row, the fields in which a tenor or a named strike has become a date or a number."""

    def each(
        self, keys: Sequence[KeyT], convert: Callable[[KeyT], ValueT], *loc: str | int
    ) -> tuple[list[ValueT], Indices]:
        """Convert each distinct key among the rows'. Return the results, and each row's place among them."""
        distinct, places = numbered(keys)
        values, errors = [], {}
        for place, key in enumerate(distinct):
            try:
                values.append(convert(key))
            except PricingError as error:
                checkpoint()
                errors[place] = error.with_traceback(None)
                if error.loc[:1] not in (("market",), ("model",)):
                    error.loc = (*loc, *error.loc)
        if errors:
            rows = rows_of_each(places)
            refuse((self.indices[rows[place]], error) for place, error in errors.items())
        return values, places

    def shared(self, field: str, convert: Callable[[Any], ValueT]) -> ValueT:
        """Convert a field that the product's groups are made by, and which is therefore the same in each row."""
        try:
            with located(field):
                return convert(self.contracts.first(field))
        except PricingError as error:
            refuse([(self.indices, error)])

    def pair(self) -> Pair:
        return self.shared("pair", parse_pair)

    def currency_of(self, pair: Pair, field: str) -> str | None:
        """The one of the pair's currencies that a shared field names, if it is given."""
        return self.shared(field, partial(one_of, pair))

    def refuse_where(self, is_faulty: Flags, error_of: Callable[[int], PricingError]) -> None:
        """Refuse some rows, if there are any, each with its own error."""
        if is_faulty.any():
            refuse((self.indices[row : row + 1], error_of(row)) for row in is_faulty.nonzero()[0].tolist())

    def positive(self, numbers: Sequence[float], what: str, *loc: str | int) -> Floats:
        """A column of strikes or levels."""
        column = floats(numbers)
        if np.count_nonzero((column >= 1e-15) & (column <= 1e15)) < len(column):
            self.each(column.tolist(), lambda number: check_positive(number, what, ()), *loc)
        return column
