"""A history of quotes, with a row or a column for each day, cut down to one day."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

from app.sheets.cells.dates import ORDERS, date_orders, from_serial, read_dates
from app.sheets.cells.grid import Cell, Row
from app.sheets.cells.report import ChoiceError, Report, listed
from app.sheets.expiries import read_tenor
from app.sheets.quotes.layout.blocks import Block
from app.sheets.quotes.layout.columns import Column
from app.sheets.quotes.layout.tables import Body
from app.sheets.quotes.picking import Picker
from app.sheets.quotes.sections import title_dates
from pricing_core.errors import InputError
from pricing_core.numerics.deadline import checkpoint

_MONTHS = 12
_NEAREST = 4
_MOST_NAMED = 12


@dataclass(slots=True)
class _History:
    block: Block
    cells: dict[str, Cell] = field(default_factory=dict)
    """Each way that it writes a date on which it has quotes, with the first cell that does."""
    rows: dict[str, Body] = field(default_factory=dict)
    """By the text of their date. It is empty where the dates run across."""
    days: list[dict[date, list[str]]] = field(default_factory=list)
    """The texts of each day, for each order that the dates may be in. More than one is rare."""
    undated: list[Cell] = field(default_factory=list)
    """Cells that are no date, in rows that have quotes."""


def one_day(blocks: list[Block], day: date | None, picker: Picker, report: Report) -> date | None:
    """Cut each block that is a history down to `day`, or to the only day that there is. Return that day, if known."""
    histories = [history for block in blocks if (history := _find_history(block, day, picker))]
    histories = histories or _by_titles(blocks, day, picker)
    if not histories:
        if day:
            report.warn("date_unused", f"The quotes have no dates, so they may not be those of {day}.")
        return None
    offered = sorted({found for history in histories for days in history.days for found in days})
    first = next(iter(histories[0].cells.values()))
    if day is None:
        if len({found for history in histories for found in history.days[0]}) > 1:
            raise _ask(f"The sheet is a history of {len(offered):,} dates", "date_required", offered, first)
        if len(offered) > 1:  # One date, such as 02/03/2026, whose order does not matter.
            return None
        for history in histories:
            if not history.rows:
                _cut(history, offered[0], report)
        return offered[0]
    if day not in offered:
        nearest = sorted(sorted(offered, key=lambda other: abs(other - day))[:_NEAREST])
        finding = f"The sheet has no quotes for {day} (the nearest are for {listed(list(map(str, nearest)))})"
        raise _ask(finding, "date_not_found", offered, first)
    for history in histories:
        _cut(history, day, report)
    dated = [history.block for history in histories]
    for corner in (block.corner for block in blocks if block not in dated):
        report.warn("date_unused", f"The table at cell {corner} has no dates, and is read as that of {day}.", corner)
    return day


def _ask(finding: str, code: str, offered: list[date], cell: Cell) -> ChoiceError:
    dates = [str(day) for day in offered]
    if len(dates) > _MOST_NAMED:
        which = f"one of those from {dates[0]} to {dates[-1]}, which `choices` lists"
    else:
        which = f"one of {', '.join(dates)}"
    return ChoiceError(f"{finding}: pass `date` as {which}.", code=code, loc=cell.loc, choices={"date": dates})


def _find_history(block: Block, day: date | None, picker: Picker) -> _History | None:
    history = _History(block)
    if _has_dates_across(block):
        written: Iterable[str] = [column.expiry.text for column in block.values if column.expiry]
        history.cells = {column.expiry.text: column.expiry for column in block.values if column.expiry}
    elif block.dates:
        _group_rows(history, block.dates[0], picker)
        written = history.rows
    else:
        return None
    orders = date_orders(written)
    # No history is known to write its years first and short. If no order fits every date, each cell is on its own.
    orders = [order for order in orders if order != "year"] or orders or ["day", "month"]
    by_order: dict[str, dict[date, list[str]]] = {order: {} for order in orders}
    for text in list(history.cells):
        checkpoint()
        readings = _readings(text)
        for order in readings.keys() & by_order:
            by_order[order].setdefault(readings[order], []).append(text)
        if not readings:
            history.undated.append(history.cells.pop(text))
    for days in by_order.values():
        if days and days not in history.days:
            history.days.append(days)
    if not history.days or (history.rows and not _is_history(history, day)):
        block.ignored += block.dates
        return None
    return history


def _by_titles(blocks: list[Block], day: date | None, picker: Picker) -> list[_History]:
    """Tables are a history if each section has one plain date in its titles, and these differ or a `day` is asked."""
    histories = [_History(block) for block in blocks]
    for history in histories:
        for context, lines in groupby(history.block.body, key=lambda line: line[1]):
            body = list(lines)
            if any(picker.has_quotes(history.block, *line) for line in body):
                cells = title_dates(history.block, context)
                if len({cell.text for cell in cells}) != 1:
                    return []
                history.cells.setdefault(cells[0].text, cells[0])
                history.rows.setdefault(cells[0].text, []).extend(body)
    orders = date_orders(text for history in histories for text in history.cells)
    for history in histories:
        history.days = [{}]
        for text in history.cells:
            readings = {read_dates(text)[order] for order in orders}
            if len(readings) != 1:
                return []
            history.days[0].setdefault(readings.pop(), []).append(text)
    days = {found for history in histories for found in history.days[0]}
    return histories if all(history.cells for history in histories) and (day or len(days) > 1) else []


def _has_dates_across(block: Block) -> bool:
    """Dates over the columns are expiries, unless the rows have tenors of their own."""
    headings = [column.expiry.text for column in block.values if column.expiry]
    rows_have_expiries = block.expiries or any(label.expiry for label in block.key_labels)
    return bool(headings and rows_have_expiries) and all(map(read_dates, headings))


def _readings(text: str) -> dict[str, date]:
    if len(text) == 5 and text.isascii() and text.isdecimal():
        return dict.fromkeys(ORDERS, from_serial(int(text)))
    return read_dates(text)


def _group_rows(history: _History, dates: Column, picker: Picker) -> None:
    block, text = history.block, ""
    # Where a day has several rows, its date may be written on the first alone.
    carries = bool(block.expiries or block.keys)
    for line in block.body:
        checkpoint()
        row, context = line
        text = row.texts.get(dates.index, text if carries else "")
        history.rows.setdefault(text, []).append(line)
        if text not in history.cells and picker.has_quotes(block, row, context):
            history.cells[text] = row[dates.index]


def _is_history(history: _History, day: date | None) -> bool:
    """Beside tenors, a column of dates may hold their expiry dates, or when each quote last changed."""
    block, days = history.block, history.days[0]
    is_named = block.dates[0].label.role == "date"
    if len(days) == 1:
        return is_named or not block.dates[0].heading.text
    if is_named and (day in days or any(column.mostly(read_dates) for column in block.expiries)):
        return True
    first_days: dict[tuple[str, ...], date] = {}
    for found, texts in days.items():
        checkpoint()
        rows = [row for text in texts for row, _ in history.rows[text]]
        if is_named and len({read_tenor(row[column.index].text) for row in rows for column in block.expiries}) > 1:
            return True
        if any(first_days.setdefault(_identity(row, block), found) != found for row in rows):
            return True
    return False


def _identity(row: Row, block: Block) -> tuple[str, ...]:
    """What tells the row from the others of its day."""
    return tuple(row[column.index].text for column in block.expiries + block.keys + block.tickers)


def _is_half_converted(history: _History) -> bool:
    """A spreadsheet set to the other order turns 02/03/2026 into the wrong date, and leaves 13/03/2026 as text."""
    days = [(found.day, text) for found, texts in history.days[0].items() for text in texts]
    forms = {(number > _MONTHS, len(_readings(text)) < len(ORDERS) or "/" in text) for number, text in days}
    return forms == {(True, True), (False, False)}  # Those after the 12th are left as written, and only those.


def _cut(history: _History, day: date, report: Report) -> None:
    block = history.block
    texts, *others = [days[day] for days in history.days if day in days] or [[]]
    if any(other != texts for other in others):
        cell = history.cells[texts[0]]
        message = f"Cell {cell} could start with its day or its month: write the dates as in {day}."
        raise InputError(message, code="unreadable_cell", loc=cell.loc)
    if texts and len(others) + 1 < len(history.days):
        cell = history.cells[texts[0]]
        message = f"The dates could start with the day or the month. Cell {cell} is read as {day}."
        report.warn("date_assumed", message, cell)
    if texts and day.day != day.month and day.day <= _MONTHS and _is_half_converted(history):
        cell = history.cells[texts[0]]
        message = (
            f"Cell {cell} may have had its day and month swapped: only the dates that could be read either way are "
            "date cells, and the rest are text. Export the history again, with every date in one form."
        )
        raise InputError(message, code="unreadable_cell", loc=cell.loc)
    for cell in history.undated:
        report.warn("ignored_row", f"Cell {cell} is not a date, and its row is not read.", cell)
    if history.rows:
        block.body = [line for text in texts for line in history.rows[text]]
    else:
        kept = set(texts)
        block.values = [column for column in block.values if column.expiry and column.expiry.text in kept]
        for column in block.values:
            column.expiry = None
