"""`fx-pricing book`: a sheet of trades valued on a market file."""

from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_jsonable_python

import pricing_core as fx
from app.commands.book_arguments import files_to_write
from app.commands.files import as_csv, as_json, check_writable, write_all
from app.commands.summary import summary
from app.commands.terminal import progress, say
from app.runtime.json_input import parse_json
from app.runtime.kernels import compiling_notice
from app.runtime.problems import Problem, invalid_request, spelt
from app.runtime.settings import Settings
from app.schemas.market import Market
from app.sheets.trades import TradeSheet, read_trades
from pricing_core.book.results import DiaryEvent, Flow, RejectedTrades, Rejection, Risk
from pricing_core.errors import Location, Notice
from pricing_core.market.pair import parse_pair
from pricing_core.numerics.compiled import load_kernels

REFUSED, INCOMPLETE = 1, 3
"""Exit codes. The parser of the arguments has 2."""

_MOST_NAMED = 20
_COLUMNS = {
    "trades": ("id", "row", "product", "value", "currency", "model", "error", "status"),
    "sensitivities": ("kind", "pair", "currency", "expiry", "delta", "value", "value_currency", "loc"),
    "ladder": ("pair", "spot_move", "vol_move", "value", "change", "currency", "error"),
    "flows": ("date", "id", "row", "product", "currency", "amount", "certain", "value", "value_currency", "years"),
    "events": ("date", "id", "row", "product", "kind", "pair", "cut", "type", "level", "notional", "years"),
}

Rows = list[dict[str, Any]]


class _RefusedError(Exception):
    """Its arguments are the lines to print."""


def run(given: Namespace) -> int:
    """Return the exit code."""
    try:
        return _run(given)
    except _RefusedError as refusal:
        first, *others = refusal.args
    except fx.PricingError as error:
        place = "--theta-date" if error.loc == ("theta_date",) else spelt(error.loc)
        first, others = f"{place}: {error.message}" if error.loc else error.message, []
    except OSError as error:
        if error.filename is None:
            raise
        first, others = f"{error.filename}: {error.strerror}.", []
    for line in (f"fx-pricing: {first}", *others):
        say(line)
    return REFUSED


def _run(given: Namespace) -> int:
    for path in files_to_write(given):
        check_writable(path)
    # No server runs, so its variables in the environment do not count.
    settings = Settings.model_construct()
    with _reading(given.market):
        market = Market.model_validate(parse_json(given.market.read_bytes(), settings)).to_core()
    spots = [str(parse_pair(str(pair))) for pair in market.spots]
    for pair in given.ladder_pair or ():
        if str(parse_pair(pair)) not in spots:
            raise _RefusedError(f"--ladder-pair {pair} is not one of the market's spots: {', '.join(spots)}.")
    with _reading(given.trades), progress("Reading the trades"):
        sheet = read_trades(
            given.trades.read_bytes(),
            max_unpacked_bytes=settings.max_unpacked_bytes,
            worksheet=given.sheet,
            within=given.range,
            ignore=given.ignore,
            market=market,
        )
    load_kernels(lambda: say(compiling_notice()))
    book = _value(market, sheet, given)
    with progress("Risk") as advance:
        risk = book.risk(roll=given.roll, theta_date=given.theta_date, progress=advance)
    notices, complete = [*sheet.notices, *book.warnings, *risk.warnings], not book.rejected
    tables: list[tuple[Path, str, Rows, dict[str, Any]]] = []
    if given.write_trades:
        tables.append((given.write_trades, "trades", _trade_rows(book, sheet), {}))
    if given.write_risk:
        rows = [_members(row) | {"value_currency": book.currency} for row in risk.sensitivities]
        totals = {name: getattr(risk, name) for name in ("exposure", "gamma", "theta", "theta_date", "settled_amounts")}
        tables.append((given.write_risk, "sensitivities", rows, totals))
    if given.write_ladder:
        ladder = _ladder_rows(market, book, risk, given, notices)
        tables.append((given.write_ladder, "ladder", ladder, {}))
        if failed := [row for row in ladder if row["error"]]:
            say(f"{len(failed)} of the ladder's {len(ladder)} points have no value. The first: {failed[0]['error']}")
            complete = False
    if given.write_cashflows or given.write_diary:
        with progress("Cash flows"):
            cashflows = book.cashflows()
        notices += cashflows.warnings
        if given.write_cashflows:
            rows = [row | {"value_currency": book.currency} for row in _dated_rows(cashflows.flows, sheet)]
            tables.append((given.write_cashflows, "flows", rows, {}))
        if given.write_diary:
            tables.append((given.write_diary, "events", _dated_rows(cashflows.events, sheet), {}))
    notices = list(dict.fromkeys(notices))
    head = {"currency": book.currency, "value": book.value, "rejected": book.rejected, "warnings": notices}
    text = summary(market, book, risk)
    write_all({path: _content(path, name, rows, head | totals) for path, name, rows, totals in tables})

    for notice in notices:
        say(f"Warning ({notice.code}): {_place(notice.loc, sheet)}{_with_flags(notice.message)}")
    for line in _rejections(book.rejected, sheet):
        say(f"Left out: {line}")
    print(text, flush=True)
    return 0 if complete else INCOMPLETE


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Name the file in a refusal, and the command's flags in place of the route's parameters."""
    try:
        yield
    except ValidationError as error:
        problem = invalid_request(error.errors(include_url=False, include_input=False))
        lines = [f"  {spelt(loc) if loc else 'The file'}: {message}." for loc, message in problem.errors]
        raise _RefusedError(f"{path} is not a valid market.", *lines) from None
    except Problem as problem:
        raise _RefusedError(f"{path}: {str(problem).replace('The body', 'The file')}") from None
    except fx.PricingError as error:
        message = _with_flags(error.message)
        if error.loc and error.loc[0] != "sheet":
            message = f"{spelt(error.loc)}: {message}"
        first, *others = message.split(". Cell ")
        raise _RefusedError(
            f"{path}: {first}{'.' * bool(others)}", *(f"  Cell {one.rstrip('.')}." for one in others)
        ) from None


def _with_flags(message: str) -> str:
    return message.replace("`sheet`", "--sheet").replace("`ignore`", "--ignore")


def _value(market: fx.Market, sheet: TradeSheet, given: Namespace) -> fx.Book:
    try:
        with progress("Valuing"):
            return fx.Book(market, sheet.core_trades, given.currency, model=given.model, partial=given.partial)
    except RejectedTrades as error:
        rejected = error.rejected
        finding = f"{len(rejected):,} of the {len(sheet.rows):,} trades cannot be priced; --partial values the rest."
        raise _RefusedError(finding, *(f"  {line}" for line in _rejections(rejected, sheet))) from None


def _rejections(rejected: Sequence[Rejection], sheet: TradeSheet) -> Iterator[str]:
    for one in rejected[:_MOST_NAMED]:
        yield _place(("trades", one.index), sheet) + one.message
    if len(rejected) > _MOST_NAMED:
        yield f"{len(rejected) - _MOST_NAMED:,} more, which --partial with --write-trades lists."


def _place(loc: Location, sheet: TradeSheet) -> str:
    """A trade is known to its owner by its row."""
    if len(loc) < 2 or loc[0] != "trades":
        return ""
    index = int(loc[1])
    name = sheet.trades[index].get("id")
    return f"Row {sheet.rows[index]}{f' ({name[:60]})' if name else ''}: "


def _members(row: Any) -> dict[str, Any]:
    members = {field.name: getattr(row, field.name) for field in fields(row)}
    return {name: value for name, value in members.items() if value is not None}


def _trade_rows(book: fx.Book, sheet: TradeSheet) -> Rows:
    """One for each trade of the sheet. One that was left out has its reason, and no value."""
    rows: Rows = [
        {"id": trade.get("id"), "row": row, "product": trade["product"]}
        for trade, row in zip(sheet.trades, sheet.rows, strict=True)
    ]
    for valued in book.trades:
        rows[valued.index] |= {"value": valued.value, "currency": book.currency, "model": valued.model}
        rows[valued.index]["status"] = valued.status
    for rejected in book.rejected:
        rows[rejected.index]["error"] = rejected.message
    return rows


def _dated_rows(entries: Sequence[Flow] | Sequence[DiaryEvent], sheet: TradeSheet) -> Rows:
    """Each has its trade's row and product in place of its index."""
    rows = []
    for entry in entries:
        members, trade = _members(entry), sheet.trades[entry.index]
        del members["index"]
        rows.append({"id": entry.id, "row": sheet.rows[entry.index], "product": trade["product"]} | members)
    return rows


def _ladder_rows(market: fx.Market, book: fx.Book, risk: Risk, given: Namespace, notices: list[Notice]) -> Rows:
    """Each pair's spot and vols are moved in turn, with all else held. Its warnings are added to `notices`."""
    at_risk: Iterable[str] = (str(row.pair) for row in risk.sensitivities if row.kind == "spot")
    pairs = list(dict.fromkeys(str(parse_pair(pair)) for pair in given.ladder_pair or at_risk))
    smiled = {frozenset(parse_pair(str(smile.pair))) for smile in market.smiles}
    points = [
        (pair, spot, vol)
        for pair in pairs
        for vol in (given.vol_moves if frozenset(parse_pair(pair)) in smiled else [0.0])
        for spot in given.spot_moves
    ]
    scenarios = [
        fx.Scenario(name=f"{pair} spot {spot:+g} vol {vol:+g}", spots={pair: spot}, vols={pair: vol} if vol else {})
        for pair, spot, vol in points
    ]
    with progress("Ladder") as advance:
        found = book.scenarios(scenarios, progress=advance)
    notices += found.warnings
    return [
        {"pair": pair, "spot_move": spot, "vol_move": vol, "value": one.value, "change": one.change}
        | {"currency": book.currency, "error": one.error and one.error.message}
        for (pair, spot, vol), one in zip(points, found.scenarios, strict=True)
    ]


def _content(path: Path, name: str, rows: Rows, head: dict[str, Any]) -> bytes:
    if path.suffix.lower() == ".json":
        return as_json(to_jsonable_python(head | {name: rows}))
    return as_csv(_COLUMNS[name], rows)
