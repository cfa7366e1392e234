"""Open Source Risk Engine's market data: a date, a key and a value on each line, and FX vols among many other keys."""

import re

from app.sheets.cells.grid import Grid, Row
from app.sheets.cells.report import Report
from app.sheets.quotes.layout.tables import Body, Table
from app.sheets.quotes.layout.titles import Context
from pricing_core.numerics.deadline import checkpoint

_PREFIX = "FX_OPTION/RATE_LNVOL/"
_MOST_CELLS = 5
_LONGEST_LINE = 200
# The engine takes any mix of these separators, so the grid's own division of a line is not relied on.
_LINE = re.compile(rf"(?:([^,; #]+)[,; ]+)?({_PREFIX}[^,; ]+)[,; ]*([^#]*)(?:#.*)?")


def find_keyed_table(grid: Grid, report: Report) -> Table | None:
    """The lines of FX vols as a table with no header, or None if the grid has none."""
    body: Body = []
    context = Context()
    for row in grid.rows:
        checkpoint()
        line = ",".join(row.texts.values()) if len(row.texts) <= _MOST_CELLS else ""
        if _PREFIX in line and (match := _LINE.fullmatch(line[:_LONGEST_LINE])):
            texts = {column: text.strip() for column, text in enumerate(match.groups()) if text}
            body.append((Row(row.number, texts, row.worksheet), context))
    if not body:
        return None
    if others := len(grid.rows) - len(body):
        report.warn("ignored_row", f"Lines that have no key {_PREFIX}… are not read: {others:,} in all.")
    first, _ = body[0]
    return Table([Row(first.number, {}, first.worksheet)], body)
