"""What a book holds: the contract of any product, with what its owner knows of the deal."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from pricing_core.calibration.given_model import ModelChoice
from pricing_core.errors import InputError, located
from pricing_core.market.dates.tenor import parse_date
from pricing_core.market.pair import parse_currency
from pricing_core.numerics.arrays import Indices, rows_by
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.contract_terms import MAX_NOTIONAL

TradeId = str | int | None

_BOOKED = ("model", "trade_date", "premium", "fixing_source", "exercised")
"""The fields of a trade that its product's resolver reads beside those of the contract."""


@dataclass(frozen=True, slots=True)
class Premium:
    """What the book pays for a trade. It is one of the trade's payments.

    Args:
        amount: Negative where the book receives it.
        currency: Any that the market can convert.
        date: By default the option's `premium_date`, or else the spot date of the trade's `trade_date`.
    """

    amount: float
    currency: str
    date: datetime.date | str | None = None

    def __post_init__(self) -> None:
        if not abs(self.amount) <= MAX_NOTIONAL:
            raise InputError(f"A premium lies within ±1e18; got {self.amount:g}.", loc=("amount",))
        with located("currency"):
            parse_currency(self.currency)
        if self.date is not None:
            parse_date(self.date, "date")


@dataclass(frozen=True, slots=True)
class Trade:
    """A contract in a `Book`. One that needs none of these fields can stand there bare.

    Args:
        contract: An option, such as a `Vanilla` or a `Basket`, or a `ForwardTrade`, a `Swap` or `Cash`.
        id: Yours, to find it by in the results. It need not be unique.
        model: It outranks the book's. A hedge takes none.
        trade_date: Its tenors run from that day, and it is not in the book before it. By default today.
        premium: What is paid for it.
        fixing_source: Picks among the market's fixings. By default those with no source, or the pair's only ones.
        exercised: For a vanilla or a barrier that delivers, once it has expired. It outranks the fixing.

    Example:
        >>> import pricing_core as fx
        >>> fx.Trade(fx.Vanilla("EURUSD", "call", "atm", "3M", notional=-5e6), id="A-17", model="sabr").id
        'A-17'
    """

    contract: Any
    id: TradeId = None
    model: ModelChoice = None
    _: KW_ONLY
    trade_date: datetime.date | str | None = None
    premium: Premium | None = None
    fixing_source: str | None = None
    exercised: bool | None = None

    def __post_init__(self) -> None:
        if self.trade_date is not None:
            object.__setattr__(self, "trade_date", parse_date(self.trade_date, "trade_date"))
        if self.premium is not None and not isinstance(self.premium, Premium):
            raise InputError(f"This should be a Premium; got a {type(self.premium).__name__}.", loc=("premium",))
        if self.exercised not in (None, True, False):
            raise InputError(f"exercised is true or false; got {self.exercised!r:.20}.", loc=("exercised",))


class Block(NamedTuple):
    """Trades of one kind."""

    indices: Indices
    contracts: Columns


class Trades:
    """A book's trades. Those of `plain` came as columns, which spares a large book an object for each.

    The others are `listed` by their indices, each a `Trade` or a bare contract. A `PricingError` may stand in place of
    a contract that could not be built, so that it is named with the others.
    """

    def __init__(self, ids: Sequence[TradeId], listed: Mapping[int, Any], plain: Block | None = None) -> None:
        self.ids, self._listed, self._plain = ids, listed, plain

    @classmethod
    def of(cls, trades: Iterable[Any]) -> "Trades":
        if isinstance(trades, Trades):
            return trades
        listed = dict(enumerate(trades))
        return cls([one.id if isinstance(one, Trade) else None for one in listed.values()], listed)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, index: int) -> Trade:
        if index in self._listed:
            return one if isinstance(one := self._listed[index], Trade) else Trade(one, self.ids[index])
        assert self._plain is not None
        return Trade(self._plain.contracts.contract(int(self._plain.indices.searchsorted(index))), self.ids[index])

    def __iter__(self) -> Iterator[Trade]:
        return map(self.__getitem__, range(len(self)))

    def replaced(self, trades: Mapping[int, Trade]) -> "Trades":
        """With other trades at some indices."""
        plain = self._plain
        if plain is not None:
            rows = np.isin(plain.indices, list(trades), invert=True).nonzero()[0]
            plain = Block(plain.indices[rows], plain.contracts.at(rows))
        return Trades(self.ids, dict(sorted({**self._listed, **trades}.items())), plain)

    def blocks(self) -> Iterator[Block]:
        if self._plain is not None and len(self._plain.indices):
            yield self._plain
        indices, trades = np.fromiter(self._listed, dtype=np.intp), list(self._listed.values())
        contracts = [one.contract if isinstance(one, Trade) else one for one in trades]
        for kind, rows in rows_by(map(type, contracts)).items():
            extra, own = {}, [trades[row] for row in rows]
            for name in _BOOKED if any(isinstance(one, Trade) for one in own) else ():
                extra[name] = [getattr(one, name) if isinstance(one, Trade) else None for one in own]
            yield Block(indices[rows], Columns(kind, [contracts[row] for row in rows], extra))
