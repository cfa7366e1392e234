"""Which figures are vol quotes for the pair: not those of a table of rates, one titled Strikes, or another pair."""

import re
from dataclasses import replace

from app.sheets.cells.grid import Cell, Row, shown
from app.sheets.cells.numbers import is_figure
from app.sheets.cells.report import Report
from app.sheets.quotes.layout.blocks import Block
from app.sheets.quotes.layout.columns import Column
from app.sheets.quotes.layout.labels import HALF, SPREADS, Label, read_label
from app.sheets.quotes.layout.titles import Context, Holds, Subject, subject_of
from pricing_core.market.dates.tenor import Tenor
from pricing_core.market.pair import Pair
from pricing_core.numerics.deadline import checkpoint

_PAIR = re.compile(r"([A-Z]{3})[-/ ]?([A-Z]{3})")


def pair_in(cell: Cell, column: Column) -> Pair | None:
    if column.label.role == "pair" and (match := _PAIR.fullmatch(cell.text.upper())):
        return Pair(match[1], match[2])
    return read_label(cell.text).pair


def title_label(column: Column, context: Context) -> Label:
    """What the titles over a column say of its quotes. Of titles in one row, the nearest on its left counts."""
    by_row: dict[int, Cell] = {}
    for cell in context.names:
        if cell.column <= column.index or cell.row not in by_row:
            by_row[cell.row] = cell
    label = Label()
    for cell in by_row.values():
        said = replace(read_label(cell.text), pair=None)
        label = label.merged(said) or said
    return label


def names_vols(block: Block, tenor: Tenor | None) -> bool:
    """Whether some figure of the block has all that a quote needs: a kind, a delta if it is a wing, and an expiry."""
    keys = block.key_labels
    rows_have_expiries = block.expiries or block.tickers or tenor or any(label.expiry for label in keys)
    for context in dict.fromkeys(context for _, context in block.body):
        for column in block.values:
            checkpoint()
            labels = [column.label, title_label(column, context), *keys]
            kinds, deltas = {label.kind for label in labels} - {None}, {label.delta for label in labels} - {None}
            is_named = "atm" in kinds or HALF in deltas or (kinds and deltas)
            has_expiry = rows_have_expiries or column.expiry or any(label.expiry for label in labels)
            if column.label.understood and is_named and has_expiry and column.texts:
                return True
    return False


class Picker:
    def __init__(self, pair: Pair, report: Report) -> None:
        self._pair, self._report = pair, report
        self._picked: dict[tuple[object, ...], list[Column]] = {}
        self.other_pairs: dict[str, Cell] = {}
        """Those passed over, each with a cell that names it."""
        self.other_tables: list[str] = []
        """A sentence on each table that its title rules out."""

    def has_quotes(self, block: Block, row: Row, context: Context) -> bool:
        return any(is_figure(row.texts.get(column.index, "")) for column in self.pick(block, row, context))

    def pick(self, block: Block, row: Row, context: Context) -> list[Column]:
        """The columns in which this row has vols for the pair."""
        checkpoint()
        naming = block.keys + block.tickers
        named = [(pair, row[key.index]) for key in naming if (pair := pair_in(row[key.index], key))]
        # Rows that name the same pairs under the same titles get the same answer, and a history has thousands.
        memo = (block, context, *(pair for pair, _ in named))
        if memo not in self._picked:
            vols = self._under_titles(block, context)
            self._picked[memo] = [column for column in vols if self._is_for_pair(column, named, context, block)]
        return self._picked[memo]

    def _is_for_pair(self, column: Column, in_row: list[tuple[Pair, Cell]], context: Context, block: Block) -> bool:
        """The nearest name counts: the row's, its section's or the column's, then the header's, then a title's."""
        named = list(in_row)
        pairs = (self._pair,) if context.currency in self._pair else context.pairs
        title = context.pairs_cell if context.pairs_cell and context.pairs_cell.row else column.heading
        titled = [(pair, title) for pair in pairs]
        if not named and context.pairs_cell and context.pairs_cell.row > column.heading.row:
            named += titled
        if column.pair:
            named.append(column.pair)
        named = named or block.pairs or titled
        others = [(pair, cell) for pair, cell in named if pair != self._pair]
        if others and len(others) < len(named):
            other, cell = others[0]
            complaint = f"leaves it open whether the quotes are for {self._pair} or {other}: name one pair only."
            self._report.fault("pair_mismatch", cell, complaint)
        for other, cell in others:
            self.other_pairs.setdefault(str(other), cell)
        return not others

    def _under_titles(self, block: Block, context: Context) -> list[Column]:
        """The columns that no title rules out."""
        subjects = _corner_subjects(block) or context.subjects
        groups: dict[Subject | None, list[Column]] = {}
        for column in block.values:
            over = [subject for subject in subjects if subject.cell.column <= column.index]
            groups.setdefault(over[-1] if over else None, []).append(column)
        if None in groups and (titled := next(filter(None, groups), None)):
            # A title may be centred over its table, and so stand right of some of its columns.
            names = {_name(column) for column in groups[titled]}
            if not any(_name(column) in names or column.label.kind in SPREADS for column in groups[None]):
                groups[titled] = groups.pop(None) + groups[titled]
        in_rows = {label.kind for label in block.key_labels}
        vols = []
        for subject, columns in groups.items():
            has_spreads = not (in_rows | {column.label.kind for column in columns}).isdisjoint(SPREADS)
            if subject is None or subject.holds is Holds.VOLS or (subject.holds is Holds.PERHAPS_OTHER and has_spreads):
                vols += columns
            else:
                self._rule_out(block, subject.cell, columns[0])
        return vols

    def _rule_out(self, block: Block, title: Cell, column: Column) -> None:
        under = f"cell {title}" if title.row else f"the worksheet name {shown(title.text)}"
        message = f"The figures from cell {column.heading} on are not read, since {under} says that they are not vols."
        if title.row < block.area.top:
            message += f" If they are, pass range={block.area}."
        self.other_tables.append(message)
        self._report.warn("ignored_table", message, title if title.row else column.heading)


def _name(column: Column) -> tuple[object, ...]:
    return column.label.kind, column.label.delta, column.label.side, column.expiry and column.expiry.text


def _corner_subjects(block: Block) -> tuple[Subject, ...]:
    """A table's title may stand in its corner. But "Strike" is a usual heading over "ATM" and "25D Call"."""
    cells = [cell for column in block.expiries + block.dates for cell in column.titles]
    cells += [column.heading for column in block.expiries if column.label.role != "expiry"]
    if any(column.expiry for column in block.values):
        cells += [c.heading for c in block.keys if c.label.role != "expiry" and c.heading.text.lower() != "strike"]
    return tuple(Subject(cell, Holds.OTHER) for cell in cells if subject_of(cell.text) is Holds.OTHER)[:1]
