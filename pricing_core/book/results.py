"""What a book answers. Each list holds flat dataclasses, so `pandas.DataFrame(rows)` makes a table of it."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from pricing_core.book.trades import Trade, TradeId
from pricing_core.errors import InputError, Location, Notice
from pricing_core.market.vols.quotes import Expiry
from pricing_core.market.vols.vol_clock import Cut
from pricing_core.pricing.contracts import DiaryKind

Progress = Callable[[int, int], object]
"""It is called now and then with the steps done and the steps in all."""

Status = Literal["live", "fixed", "over"]
"""A trade is `fixed` where every amount is known and some are still to be paid."""


@dataclass(slots=True)
class TradeValue:
    index: int
    """Its place among the trades given."""
    id: TradeId
    value: float
    """On the valuation date, in the book's currency."""
    model: str | None
    """None for a hedge or an expired trade."""
    status: Status = "live"


@dataclass(frozen=True, slots=True)
class Rejection:
    """A trade that cannot be priced, and why."""

    index: int
    id: TradeId
    code: str
    message: str
    loc: Location
    """The input at fault: a field of the trade, or a part of the market."""


class RejectedTrades(InputError):
    """Some of a book's trades cannot be priced. `rejected` names them all, and `code` is that of the first."""

    def __init__(self, rejected: Sequence[Rejection]) -> None:
        first = rejected[0]
        which = f"Trade {trade_name(first.index, first.id)} cannot be priced"
        if len(rejected) > 1:
            which = f"{len(rejected):,} trades cannot be priced. The first is {trade_name(first.index, first.id)}"
        message = f"{which}: {first.message} With partial, the rest are valued."
        super().__init__(message, code=first.code, loc=place_of(first))
        self.rejected = list(rejected)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.rejected,)


def place_of(rejection: Rejection) -> Location:
    """The path to the trade, or to its field at fault."""
    return rejection.loc if rejection.loc[:1] == ("trades",) else ("trades", rejection.index)


def trade_name(index: int, id: TradeId) -> str:
    """For messages."""
    return str(index) if id is None else f"{index} ({str(id)[:40]!r})"


@dataclass(frozen=True, slots=True)
class BookWarning(Notice):
    """One cause, however many trades it concerns."""

    count: int = 0
    """Of those trades."""
    trades: tuple[int, ...] = ()
    """The indices of the first few."""


@dataclass(frozen=True, slots=True)
class Sensitivity:
    """The plain derivative of the book's value in one number of the market, with every other held."""

    loc: Location
    """The number's address, as in `Market.quotes`."""
    kind: str
    """spot, rate, forward, atm, risk_reversal, butterfly, put, call, correlation or mixing."""
    value: float
    """Per 1.00 of the number: per 100 vol points for a vol, and per point for forward points."""
    pair: str | None = None
    currency: str | None = None
    expiry: Expiry | None = None
    """As the market has it; for a forward that is given by its value date, that date."""
    delta: float | None = None


@dataclass(frozen=True)
class Risk:
    currency: str
    value: float
    sensitivities: list[Sensitivity]
    """A row for each number that moves the book, in the market's order."""
    exposure: dict[str, float]
    """By currency, the amounts that together have the book's spot risk and its value."""
    gamma: dict[str, dict[str, float]]
    """The second derivatives in the market's spots."""
    theta: float | None
    """The change in value to `theta_date`, with what is paid meanwhile. None, with a warning, if there is none."""
    theta_date: datetime.date | None
    """None if the market has no dates."""
    warnings: list[Notice]
    settled_amounts: dict[str, float] = field(default_factory=dict)
    """By currency, what is paid before that day."""


@dataclass(frozen=True, slots=True)
class ScenarioValue:
    name: str | None
    value: float | None
    """None if there is an `error`."""
    change: float | None
    """From the book's value as it stands."""
    settled: float | None = None
    """What is paid within its `days`, converted at its spots. It is not in `value`."""
    error: Notice | None = None
    """Why the book cannot be valued on this market."""
    settled_amounts: dict[str, float] | None = None
    """The same as `settled`, in the currencies that are paid."""


@dataclass(frozen=True)
class ScenarioValues:
    currency: str
    value: float
    scenarios: list[ScenarioValue]
    """In the order given."""
    warnings: list[Notice]


@dataclass(frozen=True)
class Solution:
    currency: str
    value: float
    """Of the book with the solution in place, as are `trades` and `warnings`."""
    solution: float
    trades: list[TradeValue]
    warnings: list[Notice]
    terms: Callable[[], list[Trade]] = field(default=list, compare=False, repr=False)
    """Call it for what `Book.terms` gives of that book."""


@dataclass(slots=True)
class Flow:
    """One payment of one trade. Positive is received."""

    index: int
    id: TradeId
    date: datetime.date | None
    """None if the market has no dates."""
    currency: str
    amount: float
    """If it is not `certain`, the expected one under its own currency's measure."""
    certain: bool
    value: float
    """In the book's currency. A trade's rows add up to its value."""
    years: float | None = None
    """From the spot date, where the trade has no dates. Its `date` is then the nearest."""


@dataclass(slots=True)
class DiaryEvent:
    """An expiry, a fixing, or one end of a window."""

    index: int
    id: TradeId
    date: datetime.date | None
    kind: DiaryKind
    pair: str | None
    cut: Cut | None
    type: str | None
    """call or put."""
    level: float | None
    """The strike, or the level that is watched."""
    notional: float
    years: float | None = None


@dataclass(frozen=True)
class Cashflows:
    currency: str
    value: float
    flows: list[Flow]
    """By date, as are the `events`."""
    events: list[DiaryEvent]
    warnings: list[Notice]


class NoSolution(InputError):
    """No number gives the target. `reachable` holds the least and the greatest value that were found."""

    default_code = "no_solution"
    reachable: tuple[float, float]
