"""What every price has in common."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar, cast

import numpy as np

from pricing_core.errors import Notice, NumericalError
from pricing_core.market.conventions import pip_size
from pricing_core.market.dates.rules import Dates
from pricing_core.market.pair import Pair
from pricing_core.numerics.arrays import Floats

ResultT = TypeVar("ResultT")

_MOST_LISTED = 2000  # numbers; beyond that, views save more than they cost


@dataclass
class Result:
    price: float
    """Per unit of notional, paid on the spot date, or on the option's `premium_date`."""
    currency: str
    """Of `price` and `value`."""
    value: float
    """price · notional."""
    model: str
    expiry: float
    """In years."""
    discount_factor: float
    """Of `currency`, from the spot date to delivery."""
    dates: Dates | None
    """Where the expiry was a tenor or a date."""


@dataclass
class Results(Generic[ResultT]):
    """Results in the order of the options, and the warnings that go with them."""

    results: list[ResultT]
    warnings: list[Notice]


@dataclass
class PremiumStyles:
    """A price in the market's four styles. Domestic is the pair's second currency, and foreign its first."""

    domestic_pips: float
    """Pips of the second currency per unit of the first."""
    foreign_pips: float
    """Pips of the first currency per unit of the second: the price of the inverse pair's option."""
    domestic_percent: float
    """Percent of the notional in the second currency, which is notional · strike."""
    foreign_percent: float
    """Percent of the notional in the first currency."""


def premiums(pair: Pair, prices: Floats, strikes: Floats, rates: Floats) -> Iterator[PremiumStyles]:
    """`rates` are the pair's for the days on which the prices are paid."""
    foreign = prices / rates
    pips = prices / pip_size(pair), foreign / (strikes * pip_size(pair.inverse))
    return map(PremiumStyles, *finite_rows(np.array([*pips, 100 * prices / strikes, 100 * foreign])))


def finite_rows(table: Floats) -> Sequence[Sequence[float]]:
    """A row for each field and a column for each option, as plain numbers. An option with one not finite is refused."""
    finite = np.isfinite(table)
    if np.count_nonzero(finite) < finite.size:
        raise NumericalError(
            "A result overflows; bring the strike, spot, rates and expiry to a realistic size.",
            loc=(int(finite.all(axis=0).argmin()),),
        )
    if table.size < _MOST_LISTED:
        return cast(list[list[float]], table.tolist())
    # A view makes each float as it is read, so those of one result lie together in memory, and no list is needed.
    return [cast(Sequence[float], row.data) for row in table]
