"""The arguments of `fx-pricing book`. Nothing here loads the core, so that help and slips are answered at once."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date
from pathlib import Path
from typing import Any

SUMMARY = "value a sheet of trades on a market file, with its risk; it needs no server"
EXIT_CODES = (
    "Exit codes: 0, done; 1, an input was refused or a file could not be read or written; 2, wrong arguments; "
    "3, done, but some trades or points of the ladder have no value."
)
_SPOT_MOVES = [-0.05, -0.02, -0.01, 0.0, 0.01, 0.02, 0.05]
_VOL_MOVES = [-0.01, 0.0, 0.01]


def add_book_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("market", type=Path, help="a JSON file that holds what a request has as its market")
    add("trades", type=Path, help="a CSV, xlsx, xls or ods file with a row for each trade")
    add("--currency", required=True, help="the currency of the results, such as USD")
    add("--model", help="the model of trades that name none (default: each product's own)")
    add("--partial", action="store_true", help="leave out the trades that cannot be priced, and value the rest")
    add("--sheet", help="the worksheet to read")
    add("--range", type=_range, help="the cells to read, as B3:K200")
    add("--ignore", action="append", default=[], metavar="HEADING", help="leave out a column; may be repeated")
    add("--roll", choices=("tenor", "forward"), default="tenor", help="what theta holds (default: each tenor's quotes)")
    add("--theta-date", type=_date, metavar="DATE", help="the day that theta runs to (default: the next open one)")

    add = parser.add_argument_group("files to write, each named .csv or .json").add_argument
    add("--write-trades", type=_output, metavar="FILE", help="the value and the status of each trade")
    add("--write-risk", type=_output, metavar="FILE", help="the derivative in each quote of the market")
    add("--write-ladder", type=_output, metavar="FILE", help="the value over a grid of moves in spot and vol")
    add("--write-cashflows", type=_output, metavar="FILE", help="every payment to come, by date")
    add("--write-diary", type=_output, metavar="FILE", help="every expiry, fixing and end of a window to come, by date")

    add = parser.add_argument_group("the ladder").add_argument
    add("--ladder-pair", nargs="+", metavar="PAIR", help="the market's spots to move, in turn (default: all at risk)")
    add("--spot-moves", nargs="+", type=_move, metavar="MOVE", help=f"as fractions (default: {_spelt(_SPOT_MOVES)})")
    add("--vol-moves", nargs="+", type=_move, metavar="MOVE", help=f"as decimals (default: {_spelt(_VOL_MOVES)})")


def settle_book_arguments(parser: ArgumentParser, given: Namespace) -> None:
    """Check what no one argument shows, and fill in the ladder."""
    if not given.write_ladder and (given.ladder_pair or given.spot_moves or given.vol_moves):
        parser.error("--ladder-pair, --spot-moves and --vol-moves need --write-ladder")
    given.spot_moves, given.vol_moves = given.spot_moves or _SPOT_MOVES, given.vol_moves or _VOL_MOVES
    taken = [given.market, given.trades]
    for path in files_to_write(given):
        if any(_is_same(path, other) for other in taken):
            parser.error(f"{str(path)!r} is named twice; write each result to a file of its own")
        taken.append(path)


def files_to_write(given: Namespace) -> list[Path]:
    paths = (given.write_trades, given.write_risk, given.write_ladder, given.write_cashflows, given.write_diary)
    return [path for path in paths if path]


def _is_same(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()


def _spelt(moves: list[float]) -> str:
    return " ".join(f"{move:g}" for move in moves)


def _output(text: str) -> Path:
    if Path(text).suffix.lower() not in (".csv", ".json"):
        raise ArgumentTypeError("give a file whose name ends in .csv or .json")
    return Path(text)


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError("give a date, such as 2026-09-18") from None


def _move(text: str) -> float:
    try:
        move = float(text)
    except ValueError:
        move = math.nan
    if not abs(move) < 1:
        raise ArgumentTypeError("give a decimal between -1 and 1, such as 0.01 for one percent")
    return move


def _range(text: str) -> Any:
    from app.sheets.cells.grid import read_range

    if not (cells := read_range(text)):
        raise ArgumentTypeError("give a range of cells, such as B3:K200")
    return cells
