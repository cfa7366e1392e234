"""Finding the tables in a grid: their titles, their header rows and their bodies."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field, replace
from itertools import pairwise

from app.sheets.cells.dates import read_dates
from app.sheets.cells.grid import Grid, Row, too_large
from app.sheets.cells.report import Report
from app.sheets.expiries import is_expiry, is_plain_tenor
from app.sheets.quotes.layout.labels import read_label
from app.sheets.quotes.layout.notes import warn_of_notes
from app.sheets.quotes.layout.rows import (
    has_figures,
    has_numbers,
    heads,
    is_header,
    names_several_quotes,
    tenors_across,
)
from app.sheets.quotes.layout.titles import Context, Titles
from pricing_core.numerics.deadline import checkpoint

_MOST_HEADER_ROWS = 4
_MOST_STRAY_ROWS = 50
"""Rows of figures above any header are read as titles, since "EURUSD spot, 1.08" names the pair. Later ones are not."""
_MOST_WORDS = 100_000
"""Cells of titles and headers in a worksheet. Each takes fifty times as long to read as a number."""
_ROWS_COMPARED = 200
_RULE = re.compile(r"[-=_:+| ]{3,}")

Body = list[tuple[Row, Context]]


@dataclass(slots=True)
class Table:
    header: list[Row]
    """A list of tickers with their values needs no header, and has one empty row here."""
    body: Body = field(default_factory=list)
    """Rows with figures."""
    spaced: bool = False


def find_tables(grid: Grid, report: Report, *, trusts_name: bool) -> list[Table]:
    """Each header starts a table. A row of text alone is a title for what follows."""
    rows = []
    for row in grid.rows:
        checkpoint()
        if not all(map(_RULE.fullmatch, row.texts.values())):
            rows.append(row)
    tables: list[Table] = []
    aside = Context()
    for strip in _strips(rows):
        titles = Titles(grid.name, report, trusts_name=trusts_name)
        finder = _Finder(titles, report, spaced=grid.spaced)
        for row, below in zip(strip, [*strip[1:], None], strict=False):
            checkpoint()
            finder.add(row, below)
        found = finder.finish()
        tables += found
        if strip and not found:
            message = f"The cells from {strip[0].first} down stand beside a table, and are not read."
            report.warn("ignored_column", message, strip[0].first)
            aside = titles.context if len(titles.context.pairs) == 1 and not titles.context.currency else aside
    for table in tables if aside.pairs else ():
        # A panel of settings names the pair of the tables that name none.
        unnamed = {context for _, context in table.body if not context.pairs}
        named = {context: replace(context, pairs=aside.pairs) for context in unnamed}
        table.body = [(row, named.get(context, context)) for row, context in table.body]
    return tables


def _strips(rows: list[Row]) -> list[list[Row]]:
    """Cut the rows at each blank column that has a header on one side, level with figures on the other."""
    used: set[int] = set()
    for row in rows:
        used.update(row.texts)
    starts = sorted(column for column in used if column - 1 not in used)
    cuts: set[int] = set()
    first_header = None
    for row in rows[:_ROWS_COMPARED] if len(starts) > 1 else ():
        checkpoint()
        parts = [(starts[index - 1], part, _is_full_header(part)) for index, part in _parts(row, starts).items()]
        for (_, left, left_heads), (start, right, right_heads) in pairwise(parts):
            if (left_heads and _has_data(right) and not right_heads) or (
                right_heads and _has_data(left) and not left_heads
            ):
                cuts.add(start)
        if first_header is None and any(is_full for _, _, is_full in parts):
            first_header = row.number
    if not cuts or first_header is None:
        return [rows]
    edges = sorted(cuts)
    strips: list[list[Row]] = [[] for _ in range(len(edges) + 1)]
    for row in rows:
        checkpoint()
        parts_of_row = _parts(row, edges)
        if row.number < first_header and list(parts_of_row) == [0] and not has_numbers(row):
            parts_of_row = dict.fromkeys(range(len(strips)), row)  # The title of the whole worksheet.
        for index, part in parts_of_row.items():
            strips[index].append(part)
    return strips


def _parts(row: Row, edges: list[int]) -> dict[int, Row]:
    """The cells of a row, grouped by the number of edges at or left of them."""
    parts: dict[int, dict[int, str]] = {}
    for column, text in row.texts.items():
        parts.setdefault(bisect_right(edges, column), {})[column] = text
    return {index: Row(row.number, texts, row.worksheet, row.width) for index, texts in parts.items()}


def _is_full_header(row: Row) -> bool:
    if len(row.texts) < 2 or not is_header(row, stacking=False):
        return False
    labels = [label for label in map(read_label, row.texts.values()) if label.understood]
    kinds = sum(label.kind is not None and not label.is_ticker for label in labels)
    across = sum(map(is_plain_tenor, row.texts.values()))
    return kinds > 1 or across > 1 or any(label.role in ("expiry", "date") for label in labels)


def _has_data(row: Row) -> bool:
    return has_numbers(row) or any(map(read_dates, row.texts.values()))


class _Finder:
    def __init__(self, titles: Titles, report: Report, *, spaced: bool) -> None:
        self._titles, self._report, self._spaced = titles, report, spaced
        self._tables: list[Table] = []
        self._header: list[Row] = []
        """The rows of a header that has no figures under it yet."""
        self._across = False
        """Tenors run across the last table."""
        self._words = self._strays = 0

    def add(self, row: Row, below: Row | None) -> None:
        stacking = 0 < len(self._header) < _MOST_HEADER_ROWS
        if below and (_is_date_of_section(row, below) or self._is_title_with_figures(row, below)):
            self._add_title(row)
        elif self._starts_body(row) if self._header else self._tables and self._continues_body(row):
            self._add_figures(row)
        elif is_header(row, stacking=stacking) or (below and self._heads_in_unknown_words(row, below)):
            if not (stacking and _belongs_under(row, self._header[-1])):
                titles, self._header = self._header, []
                for title in titles:
                    self._add_title(title)
            self._count_words(row)
            self._header.append(row)
        elif not has_figures(row) or (len(row.texts) == 1 and below and is_header(below, stacking=False)):
            self._add_title(row)
        elif self._header or self._tables:
            self._add_figures(row)
        elif self._strays < _MOST_STRAY_ROWS:
            self._add_stray(row)

    def finish(self) -> list[Table]:
        if self._tables:
            for row in self._titles.pair_rows + self._header:
                self._ignore(row, "has no quotes in it or below it")
            warn_of_notes(self._titles.since_figures, "below the quotes", self._report)
        return self._tables

    def _is_title_with_figures(self, row: Row, below: Row) -> bool:
        """Such as "GBPUSD, Spot, 1.27", in the column of tenors and before a header or more tenors."""
        if self._header or not self._tables or not row.first.text[0].isalpha():
            return False
        (above, _), column = self._tables[-1].body[-1], row.first.column
        if not (is_expiry(above[column].text) and has_numbers(row)) or any(map(is_expiry, row.texts.values())):
            return False
        label = read_label(row.first.text)
        if label.names_quote or names_several_quotes(row):
            return False
        is_set_apart = label.pair or label.currency or row.number > above.number + 1
        return bool(is_set_apart and is_expiry(below[column].text)) or is_header(below, stacking=False)

    def _starts_body(self, row: Row) -> bool:
        """Under tenors, "ATM, 10, 10, 15" is a row of vols and not of deltas."""
        return has_numbers(row) and read_label(row.first.text).is_full and tenors_across(self._header[-1])

    def _continues_body(self, row: Row) -> bool:
        """Some rows without a number look like headers, and are gaps in the table above."""
        if names_several_quotes(row):
            return False
        if has_numbers(row):
            return True
        texts = list(row.texts.values())
        if len(texts) < 2:
            return False
        if self._across:  # "25D RR" starts a row of figures, even if none of them is readable.
            return read_label(texts[0]).kind is not None and not any(map(is_expiry, texts[1:]))
        # Tables side by side have only their tenors or dates in this row.
        above, _ = self._tables[-1].body[-1]
        expiries = [column for column, text in row.texts.items() if is_expiry(text)]
        return bool(expiries) and all(is_expiry(above[column].text) for column in expiries)

    def _heads_in_unknown_words(self, row: Row, below: Row) -> bool:
        if not heads(row, below):
            return False
        if self._header:  # It divides the headings above, or else it only repeats them in other words.
            return row.number == self._header[-1].number + 1 and bool(
                row.texts.keys() - self._header[-1].texts.keys() - {0}
            )
        # Above the first table, "Source, Desk" over "Spot, 1.08" is two titles.
        return bool(self._tables) or any(is_expiry(text) or read_label(text).kind for text in below.texts.values())

    def _add_figures(self, row: Row) -> None:
        if self._header:
            last = self._tables[-1].header if self._tables else []
            self._titles.start_table(like_the_last=[r.texts for r in last] == [r.texts for r in self._header])
            self._tables.append(Table(self._header, spaced=self._spaced))
            self._across = any(map(tenors_across, self._header))
            self._header = []
        self._tables[-1].body.append((row, self._titles.context))
        self._titles.pass_figures()

    def _add_stray(self, row: Row) -> None:
        if has_numbers(row) and any(read_label(text).is_ticker for text in row.texts.values()):
            self._header = [Row(row.number, {}, row.worksheet, row.width)]
            self._add_figures(row)
        else:
            self._strays += 1
            self._add_title(row)

    def _add_title(self, row: Row) -> None:
        self._count_words(row)
        before = self._titles.context
        is_used = self._titles.add(row)
        after = self._titles.context
        if has_numbers(row):
            self._ignore(row, "is not under a header")
        elif (self._tables or self._header) and not is_used and after.names == before.names:
            self._ignore(row, "holds no quotes")

    def _count_words(self, row: Row) -> None:
        self._words += len(row.texts)
        if self._words > _MOST_WORDS:
            raise too_large(f"{_MOST_WORDS:,} cells of titles and headings")

    def _ignore(self, row: Row, reason: str) -> None:
        self._report.warn("ignored_row", f"The row of cell {row.first} {reason}, and is not read.", row.first)


def _is_date_of_section(row: Row, below: Row) -> bool:
    """A date alone in its row is a title, unless it stands in a column of dates."""
    return len(row.texts) == 1 and bool(read_dates(row.first.text)) and not read_dates(below[row.first.column].text)


def _belongs_under(row: Row, above: Row) -> bool:
    """Whether two header rows are one header. If not, the upper one is a title, such as "Quotes: | Mid"."""
    if row.number == above.number + 1:
        return True
    labels = [read_label(text) for text in above.texts.values()]
    return len({label.pair for label in labels} - {None}) > 1 or sum(label.is_ticker for label in labels) > 1
