"""The columns of a table, each with what its headings say and a sample of its cells."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from app.sheets.cells.grid import Cell, Row
from app.sheets.cells.numbers import is_figure, is_gap
from app.sheets.expiries import is_expiry
from app.sheets.quotes.layout.labels import Label, read_label
from app.sheets.quotes.layout.rows import tenors_across
from app.sheets.quotes.layout.tables import Table
from app.sheets.vocabulary import find_pairs
from pricing_core.market.pair import Pair
from pricing_core.numerics.deadline import checkpoint

_SAMPLE = 60


@dataclass(slots=True, eq=False)
class Column:
    index: int
    heading: Cell
    """Its lowest heading, which is empty if it has none."""
    label: Label = field(default_factory=Label)
    """What all its headings say."""
    pair: tuple[Pair, Cell] | None = None
    """The pair that its headings name, and the heading that does."""
    expiry: Cell | None = None
    """Its heading that is an expiry, where tenors run across."""
    titles: list[Cell] = field(default_factory=list)
    """What stands above its heading, where that is "Tenor" or "Date"."""
    texts: list[str] = field(default_factory=list)
    """Its cells without the gaps, or a sample of them from the whole of a long table."""

    def mostly(self, test: Callable[[str], object]) -> bool:
        return bool(self.texts) and 2 * sum(bool(test(text)) for text in self.texts) >= len(self.texts)

    @property
    def labels(self) -> list[Label]:
        """What its cells of words say."""
        return [read_label(text) for text in self.texts if not is_figure(text)]


def read_columns(table: Table) -> list[Column]:
    """Combine the header rows from the bottom up. An upper heading spreads to the right, as a merged cell does."""
    lowest = table.header[-1]
    samples = _samples([row for row, _ in table.body])
    indices = sorted({index for row in table.header for index in row.texts} | samples.keys())
    columns = [Column(index, lowest[index], texts=samples.get(index, [])) for index in indices]
    for row in reversed(table.header):
        across = tenors_across(row)
        spreading: Cell | None = None
        for column in columns:
            checkpoint()
            if column.index in row.texts:
                spreading = row[column.index]
                _add_heading(column, spreading, across)
            elif spreading and _spreads_over(column, spreading, row, across):
                _add_heading(column, spreading, across)
            else:
                spreading = None
    return columns


def _samples(rows: list[Row]) -> dict[int, list[str]]:
    """Rows are visited in strides, so that a column fills its sample from the whole table."""
    samples: dict[int, list[str]] = {}
    full: set[int] = set()
    stride = len(rows) // _SAMPLE + 1
    # A stride of 60, say, would meet only one of five quotes that repeat. A large prime meets them all.
    step = next(prime for prime in (1, 101, 1_009, 10_007, 100_003) if prime >= stride)
    for start in range(min(step, len(rows))):
        for row in rows[start::step]:
            checkpoint()
            for index in row.texts.keys() - full:
                sample = samples.setdefault(index, [])
                if not is_gap(row.texts[index]):
                    sample.append(row.texts[index])
                    if len(sample) == _SAMPLE:
                        full.add(index)
    return samples


def _heading_label(text: str) -> Label:
    label = read_label(text)
    if is_figure(text) and not label.at_round_delta:
        return Label(understood=False)  # A spot, say, at the end of the header.
    if not (label.understood or label.kind or label.other_figure) and len(pairs := find_pairs(text[:200])[0]) == 1:
        return Label(pair=pairs[0])  # A title over a group of columns.
    return label


def _spreads_over(column: Column, heading: Cell, row: Row, across: bool) -> bool:
    below = column.label
    if not column.heading.text or column.heading.row <= row.number:
        return False
    if across and is_expiry(heading.text):
        return below.understood
    above = _heading_label(heading.text)
    if above.role in ("expiry", "date", "pair", "delta") and not below.names_quote:
        return False
    if above.role in ("expiry", "date") or (
        above.names_quote and not (below.understood and below.role in (None, "value"))
    ):
        return False
    return below.merged(above) is not None


def _add_heading(column: Column, heading: Cell, across: bool) -> None:
    if not column.heading.text:
        column.heading = heading
    if across and is_expiry(heading.text):
        column.expiry = heading
        return
    label = _heading_label(heading.text)
    if label.pair:
        column.pair = column.pair or (label.pair, heading)
    if column.label.role in ("expiry", "date"):
        column.titles.append(heading)  # Whatever stands above "Tenor" is a title.
        return
    merged = label.merged(column.label) or replace(column.label, understood=False)
    if column.label.understood and not merged.understood:
        column.heading = heading
    column.label = merged
