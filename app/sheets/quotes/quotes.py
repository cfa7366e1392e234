"""The figures of a block, each with all that its row and its column say about it."""

import re
from dataclasses import dataclass, replace

from app.sheets.cells.dates import read_dates
from app.sheets.cells.grid import UNCALCULATED, Cell, Row, folded, too_large
from app.sheets.cells.numbers import Number, is_figure, is_gap, read_number, read_two_way
from app.sheets.cells.report import Report
from app.sheets.expiries import Expiry, ExpiryReader, is_expiry
from app.sheets.quotes.layout.blocks import Block
from app.sheets.quotes.layout.columns import Column
from app.sheets.quotes.layout.labels import Label, read_label
from app.sheets.quotes.layout.notes import in_basis_points
from app.sheets.quotes.layout.titles import Context
from app.sheets.quotes.naming import Namer
from app.sheets.quotes.picking import Picker, title_label
from app.sheets.vocabulary import CONVENTIONS, SUMMARIES
from pricing_core.market.dates.tenor import Tenor
from pricing_core.market.pair import Pair

_UNIT_NAMES = {"D": "days", "M": "months", "Y": "years"}
_MOST_KEYS = 32
_MOST_QUOTES = 50_000
"""For one pair on one day, gaps included."""


@dataclass(frozen=True, slots=True)
class Quote:
    cell: Cell
    expiry: Expiry
    label: Label
    """It has a side, and a kind in terms of the first currency. Its delta is unsigned, and None at the money."""
    number: Number | None
    """None for a gap."""
    block: Block
    context: Context
    cut_short: bool = False
    """The line of text ends before this cell."""


class QuoteReader:
    """Gathers one pair's quotes from any number of blocks."""

    def __init__(self, pair: Pair, given: Label, picker: Picker, report: Report) -> None:
        """`given` has the expiry and the delta of quotes for which the sheet gives none."""
        self._given, self._picker, self._report = given, picker, report
        self._namer = Namer(pair, report)
        self._looked_at = 0
        self._readers: dict[Column | None, ExpiryReader] = {}
        self.quotes: list[Quote] = []

    def read(self, block: Block) -> None:
        if len(block.expiries + block.keys + block.tickers) > _MOST_KEYS:
            raise too_large(f"{_MOST_KEYS} columns of tenors and names in a table")
        self._readers = {None: ExpiryReader((c.expiry.text for c in block.values if c.expiry), None)}
        for column in block.expiries:
            texts = (row.texts.get(column.index, "") for row, _ in block.body)
            self._readers[column] = ExpiryReader(texts, column.label.expiry_unit)
        count, values = len(self.quotes), set(block.values)
        indices = {column.index for column in block.values + block.expiries + block.keys + block.unnamed}
        above: Row | None = None
        expiry_row: Row | None = None
        for row, context in block.body:
            wanted = [column for column in self._picker.pick(block, row, context) if column in values]
            if indices.isdisjoint(row.texts) or not wanted:
                continue
            if block.width not in (None, row.width):
                complaint = "starts a row with more or fewer cells than the header: divide the cells by tabs or commas."
                self._report.fault("misaligned_row", row.first, complaint)
            elif other := _other_content(block, row, wanted, set_apart=not above or row.number > above.number + 1):
                self._report.warn("ignored_row", f"The row of cell {other} holds no quotes, and is not read.", other)
            else:
                # Where an expiry has a row for each quote, it may be written on the first alone.
                if not (expiry_row and _names_quote(block, row)) or any(c.index in row.texts for c in block.expiries):
                    expiry_row = row
                self._read_row(block, row, expiry_row, context, wanted)
                above = row
        if len(self.quotes) > count:
            self._warn_of(block)

    def _warn_of(self, block: Block) -> None:
        for column in block.expiries + block.ignored:
            texts = [column.heading.text] if column in block.expiries else column.texts
            if any(text[0].isalpha() and in_basis_points(text) for text in texts if text):
                complaint = "marks quotes as basis points: say so in a title over the table, or give them in percent."
                self._report.fault("ambiguous_units", column.heading, complaint)
        for column in block.ignored:
            message = f"The column of cell {column.heading} is not one of vol quotes or tenors, and is not read."
            self._report.warn("ignored_column", message, column.heading)
        for column in block.expiries:
            if unit := self._readers[column].assumed_unit:
                message = f"The numbers under cell {column.heading} are read as {_UNIT_NAMES[unit]}."
                self._report.warn("years_assumed" if unit == "Y" else "tenor_assumed", message, column.heading)
        for code, message, cell in block.assumed:
            self._report.warn(code, message, cell)

    def _read_row(self, block: Block, row: Row, expiry_row: Row, context: Context, wanted: list[Column]) -> None:
        self._looked_at += len(wanted) + len(block.unnamed)
        if self._looked_at > _MOST_QUOTES:
            raise too_large(f"{_MOST_QUOTES:,} quotes for one pair and date")
        for column in block.unnamed:
            if is_figure(row[column.index].text):
                complaint = "is a number with no heading: name its column, or look for a stray delimiter in its row."
                self._report.fault("misaligned_row", row[column.index], complaint)
        keys = [(row[column.index], column) for column in block.keys]
        row_label = self._namer.row_label(keys)
        row_names_some = not all(column.label.is_full for column in wanted)
        if row_label and not row_label.kind and all(column.label.kind == "atm" for column in wanted):
            row_label = replace(row_label, delta=None)
        for column in wanted:
            cell, title = row[column.index], title_label(column, context)
            title = replace(title, expiry=title.expiry or self._given.expiry, delta=title.delta or self._given.delta)
            title = replace(title, kind=title.kind or block.ladder)
            repeats = column.label.is_full and row_names_some
            label = row_label and self._namer.full_label(row_label, column, keys, title, context, repeats=repeats)
            expiry = self._expiry(block, expiry_row, column, label or column.label, title)
            numbers = self._numbers(cell, label.side if label else None)
            if expiry is not None and label is not None:
                for side, number in numbers:
                    sided = replace(label, side=side, unit=label.unit or context.unit)
                    self.quotes.append(
                        Quote(cell, expiry, sided, number, block, context, cut_short=cell.column >= row.width)
                    )

    def _expiry(self, block: Block, row: Row, column: Column, label: Label, title: Label) -> Expiry | None:
        """From the column's heading, else the row, else a title or the request."""
        if column.label.expiry:
            return column.label.expiry
        places = [(row[c.index], self._readers[c]) for c in block.expiries]
        if column.expiry:
            places = [(column.expiry, self._readers[None])]
        if not places:
            in_tickers = {read_label(row[c.index].text).expiry for c in block.tickers} - {None}
            expiry = label.expiry or (in_tickers.pop() if len(in_tickers) == 1 else title.expiry)
            if expiry is None:
                complaint = "heads quotes that have no expiries: add a column named Tenor or Expiry, or pass `tenor`."
                self._report.fault("missing_column", column.heading, complaint)
            return expiry
        found: list[Expiry] = []
        for cell, reader in places:
            try:
                found.append(reader.read(cell.text))
            except ValueError as error:
                self._report.fault("unreadable_cell", cell, str(error))
                return None
            named = label.expiry if isinstance(found[-1], Tenor) else None
            if found[-1] != found[0] or named not in (None, found[-1]):
                self._report.fault("conflicting_quotes", cell, "differs from another expiry in its row: give it one.")
                return None
        return label.expiry or found[0]

    def _numbers(self, cell: Cell, side: str | None) -> list[tuple[str, Number | None]]:
        if is_gap(cell.text):
            return [(side or "mid", None)]
        if number := read_number(cell.text):
            return [(side or "mid", number)]
        if side is None and (two_way := read_two_way(cell.text)):
            return [("bid", two_way[0]), ("ask", two_way[1])]
        complaint = "is not a number: correct it, or leave it empty if there is no quote."
        if cell.text == UNCALCULATED:
            complaint = "has no stored result: open the workbook in a spreadsheet and save it, or paste the values."
        self._report.fault("unreadable_cell", cell, complaint)
        return []


def _names_quote(block: Block, row: Row) -> bool:
    return any(read_label(row[column.index].text).names_quote for column in block.keys)


def _other_content(block: Block, row: Row, wanted: list[Column], *, set_apart: bool) -> Cell | None:
    """The cell which shows that a row is not one of quotes: it is a spot, a rate, or some working below the table."""
    for column in block.keys:
        cell = row[column.index]
        label = read_label(cell.text)
        if column.label.role == "pair" or column.label.role in CONVENTIONS or is_gap(cell.text):
            continue
        if label.other_figure or not (label.understood or label.names_quote or label.pair):
            return cell
        if not label.names_quote and any(other.is_ticker for other in column.labels):
            return cell  # The ticker of a spot or a forward.
    expiries = [row[column.index] for column in block.expiries]
    if len(row.texts) == 1 and read_dates(row.first.text):
        return row.first
    if any(is_expiry(cell.text) or is_figure(cell.text) for cell in expiries):
        return None
    first = next((row[column] for column in row.texts if column >= block.area.left), row.first)
    is_empty = all(is_gap(row[column.index].text) for column in wanted)
    if not expiries:
        is_nameless = bool(block.keys) and not any(column.index in row.texts for column in block.keys)
        return first if is_nameless and (is_empty or set_apart) else None
    is_working = set_apart and row is not block.body[0][0] and not _names_quote(block, row)
    return first if is_empty or is_working or any(_names_other_figures(cell.text) for cell in expiries) else None


def _names_other_figures(text: str) -> bool:
    return read_label(text).other_figure or not SUMMARIES.isdisjoint(re.findall(r"\w+", folded(text)))
