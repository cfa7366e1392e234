"""Books on the wire."""

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from typing import Annotated, Any, Literal, cast

from pydantic import Field, WrapValidator

import pricing_core as fx
from app.runtime.limits import Size
from app.schemas.base import Date, Expiry, Input, Name, Output, each, without_nulls
from app.schemas.model import ModelBody
from app.schemas.results import LOC, Notice
from app.schemas.trades import AnyTrade, TradeId, as_columns, trade_to_wire
from pricing_core.book import results
from pricing_core.book.solve import SolvedField
from pricing_core.book.trades import Trades
from pricing_core.market.moves.move import RollRule
from pricing_core.market.vols.vol_clock import Cut
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.contract_terms import OptionType
from pricing_core.pricing.contracts import DiaryKind
from pricing_core.pricing.product import Cost
from pricing_core.products.table import TRADES

_SMILE_WORK = 25  # in units of one vanilla on its pricing route, as benchmarks/book_risk.py finds them
_LEAST_SCENARIO_WORK = 20

_ROLL = (
    "What is held as days pass: each `tenor`'s vol per weighted day and its zero rate, with the spots; or the "
    "`forward` rates and variances that today's market implies for each date."
)
_SETTLED = "By currency, what is paid meanwhile. It can be carried forward as cash."


class BookBody(ModelBody):
    currency: Name
    """That of every value and risk."""
    trades: Annotated[list[AnyTrade], WrapValidator(as_columns)]
    """Any mix of options, forwards and cash. Each names its `product`."""
    partial: bool = False
    """Whether to answer for the rest where some trades cannot be priced, which are then listed in `rejected`."""

    @property
    def columns(self) -> Trades:
        return cast(Trades, self.trades)

    def to_book(self) -> fx.Book:
        return fx.Book(self.market.to_core(), self.columns, self.currency, self.core_model(), partial=self.partial)

    def sizes(self) -> Iterator[Size]:
        yield from super().sizes()
        yield Size("max_trades", len(self.columns.ids), ("trades",))
        work = self._work()
        yield Size("max_currencies", work.currencies, ("trades",))
        yield Size("max_work", work.fits + work.prices, ("trades",))
        yield from self._further_sizes(work)

    def _further_sizes(self, work: Cost) -> Iterator[Size]:
        yield from ()

    def _work(self) -> Cost:
        products = {product.contract: product for product in TRADES.values()}
        costs = [products[own.kind].cost(own, None, False) for _, own in self.columns.blocks() if own.kind in products]
        fits = sum(cost.fits for cost in costs) + _SMILE_WORK * len(self.market.smiles)
        return Cost(fits, sum(cost.prices for cost in costs), max((cost.currencies for cost in costs), default=0))


class ValueRequest(BookBody):
    terms: bool = False
    """Whether each row also has its trade with every tenor and named strike written out, ready to be stored."""


class RiskRequest(BookBody):
    roll: RollRule = Field("tenor", description=_ROLL)
    theta_date: Date | None = None
    """The day to roll to. By default the first on which any of the book's pairs is open."""

    def _further_sizes(self, work: Cost) -> Iterator[Size]:
        yield Size("max_work", len(self.market.spots) ** 2, ("market", "spots"))  # the table of gammas


class Scenario(Input):
    """A move of the market. Whatever it leaves out stays as it is."""

    name: Annotated[str, Field(max_length=200)] | None = None
    """Yours, for the answer."""
    spots: dict[str, float] = Field(default_factory=dict)
    """By pair, the fraction by which a spot that the market gives moves: 0.01 is 1% up."""
    vols: dict[str, float] = Field(default_factory=dict)
    """By pair, what is added to all its vols at their deltas: 0.01 is one vol point."""
    rates: dict[str, float] = Field(default_factory=dict)
    """By currency, what is added to its rates. The rates that forwards imply for the others are held."""
    days: int = 0
    """The calendar days by which the valuation date moves on."""

    def to_core(self) -> fx.Scenario:
        return fx.Scenario(self.name, spots=self.spots, vols=self.vols, rates=self.rates, days=self.days)


class ScenariosRequest(BookBody):
    scenarios: list[Scenario]
    """Those that differ only in their spots share their fits."""
    roll: RollRule = Field("tenor", description=_ROLL)

    def _further_sizes(self, work: Cost) -> Iterator[Size]:
        scenarios = each(self.scenarios, Scenario.to_core, "scenarios")
        refits = len({one.fits for one in scenarios} - {fx.Scenario().fits})
        book, count = work.fits + work.prices, len(self.scenarios)
        moves = refits * work.fits + count * (work.prices + _LEAST_SCENARIO_WORK)
        yield Size("max_work", book + moves, ("scenarios",), partial(_how_to_split, book, count))


def _how_to_split(book: int, count: int, limit: int) -> str:
    """Advice that holds however the scenarios are dealt out, since it takes each to need fits of its own."""
    most = (limit - book) // (book + _LEAST_SCENARIO_WORK)
    if most < 1:
        return "split the trades into several requests, and add up the answers"
    return (
        f"split the scenarios into {math.ceil(count / most):,} requests of at most {most:,} each, which can go to "
        "different replicas"
    )


class Unknown(Input):
    """What to solve for."""

    trades: list[int]
    """The indices of the trades that all take the solution."""
    field: SolvedField
    """Where there are several solutions, the search starts from the first of those trades' own number."""


class SolveRequest(ValueRequest):
    solve: Unknown
    """The trades and their field."""
    target: float = 0.0
    """What the whole book is to be worth, in `currency`."""


class BookWarning(Notice):
    """One cause, however many trades it concerns."""

    count: int | None = None
    """Of those trades. Absent where it concerns the market or a scenario."""
    trades: list[int] | None = None
    """The indices of the first few."""


class Rejection(Output):
    """A trade that cannot be priced."""

    index: int
    """Its place among the trades."""
    id: TradeId | None
    """As given."""
    code: str
    """Stable, for programs."""
    message: str
    """The cause, for people."""
    loc: list[str | int] = Field(description=LOC)


class BookAnswer(Output):
    currency: str
    """Of every value and risk."""
    value: float
    """The book's present value on the valuation date."""
    rejected: list[Rejection]
    """With `partial`, the trades that are left out of all else."""
    warnings: list[BookWarning]
    """One for each cause. Read them before you trade on the answer."""


class TradeValue(Output):
    id: TradeId | None
    """As given."""
    value: float
    """On the valuation date, in `currency`."""
    model: str | None
    """The name of the model used; null for a hedge or an expired trade."""
    status: results.Status
    """`fixed` where every amount is known and some are still to be paid, and `over` where none is left."""
    terms: dict[str, Any] | None = None
    """If they were asked for: the trade, with every tenor and named strike written out."""


class WithTrades(BookAnswer):
    trades: list[TradeValue]
    """In order, less any that are rejected."""


class ValueResponse(WithTrades):
    conversion: dict[str, float]
    """Today's worth of one unit of each currency used."""


class Sensitivity(Output):
    """The plain derivative of the book's value in one number, with every other held and every fit redone."""

    loc: list[str | int]
    """The number's path within `market`."""
    kind: Literal[
        "spot", "rate", "forward", "atm", "risk_reversal", "butterfly", "put", "call", "correlation", "mixing"
    ]
    """What the number is."""
    value: float
    """Per 1.00 of the number: per 100 vol points for a vol, and per point for forward points."""
    pair: str | None = None
    """Of a spot, a forward, a vol or a mixing."""
    currency: str | None = None
    """Of a rate."""
    expiry: Expiry | None = None
    """As the market has it, or a forward's value date."""
    delta: float | None = None
    """Of a wing."""


class RiskResponse(BookAnswer):
    sensitivities: list[Sensitivity]
    """A row for each number that moves the book, in the market's order."""
    exposure: dict[str, float]
    """By currency, the amounts that together have the book's spot risk and its value."""
    gamma: dict[str, dict[str, float]]
    """`gamma[a][b]` is the second derivative in the market's spots `a` and `b`."""
    theta: float | None
    """The change in value to `theta_date`, with what is paid meanwhile; null with the warning `no_theta`."""
    theta_date: datetime.date | None
    """Null if the market has no dates."""
    settled_amounts: dict[str, float] = Field(description=_SETTLED)


class ScenarioValue(Output):
    name: str | None
    """As given."""
    value: float | None
    """The book's value on the moved market; null if there is an `error`."""
    change: float | None
    """From its value as it stands."""
    settled: float | None = None
    """What is paid within its `days`, converted at its spots. It is not in `value`."""
    settled_amounts: dict[str, float] | None = Field(None, description=_SETTLED)
    error: Notice | None = None
    """Why the book cannot be valued on this market."""


class ScenariosResponse(BookAnswer):
    scenarios: list[ScenarioValue]
    """In order."""


class SolveResponse(WithTrades):
    solution: float
    """The number at which the book is worth `target`. All else is for the book that has it."""


class OfOneTrade(Output):
    index: int
    """The trade's place in the request."""
    id: TradeId | None
    """As given."""
    date: datetime.date | None
    """Null if the market has no dates. For a trade in years it is the nearest."""
    years: float | None = None
    """For a trade that has no dates: from the spot date for a flow, and from today for an event."""


class Flow(OfOneTrade):
    """One payment."""

    currency: str
    """That is paid."""
    amount: float
    """Positive is received. If it is not `certain`, it is the expected one under its own currency's measure."""
    certain: bool
    """Whether the amount is known."""
    value: float
    """In the book's currency. A trade's rows add up to its value."""


class DiaryEvent(OfOneTrade):
    """An expiry, a fixing, or one end of a window."""

    kind: DiaryKind
    """What happens."""
    pair: str | None = None
    """Whose rate is read. An option on several pairs has a row for each."""
    cut: Cut | None = None
    """The hour."""
    type: OptionType | None = None
    """Of an option."""
    level: float | None = None
    """The strike, or a level that is watched."""
    notional: float
    """The trade's, with its sign."""


class CashflowsResponse(BookAnswer):
    flows: list[Flow]
    """By date. A payment whose day is not known, as at a hit, is spread over the dates that the grid resolves."""
    events: list[DiaryEvent]
    """By date."""


def book_to_wire(book: fx.Book, answer: Any, **members: object) -> dict[str, Any]:
    """`answer` is the book itself, or what one of its methods returned."""
    head = {"currency": answer.currency, "value": answer.value}
    return head | members | {"rejected": book.rejected, "warnings": answer.warnings}


def trades_to_wire(columns: dict[str, list[Any]], terms: list[fx.Trade] | None) -> list[dict[str, Any]]:
    rows = zip(columns["id"], columns["value"], columns["model"], columns["status"], strict=True)
    listed = [{"id": id, "value": value, "model": model, "status": status} for id, value, model, status in rows]
    for row, trade in zip(listed, terms or (), strict=False):
        checkpoint()
        row["terms"] = trade_to_wire(trade)
    return listed


def rows_to_wire(rows: Sequence[Any], schema: type[Output]) -> list[dict[str, Any]]:
    """The fields of a schema, less those that it does not require and that are None."""
    fields = schema.model_fields
    listed = [{name: getattr(row, name) for name in fields} for row in rows]
    return without_nulls(listed, [name for name, field in fields.items() if not field.is_required()])


def scenarios_to_wire(rows: list[results.ScenarioValue]) -> list[dict[str, Any]]:
    return without_nulls([asdict(row) for row in rows], ("settled", "settled_amounts", "error"))
