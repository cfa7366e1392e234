"""What the readers of workbooks share: a worksheet as they find it, and a stored number as text."""

import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Literal

from app.sheets.cells.dates import from_serial
from app.sheets.cells.grid import Budget, Grid, Range, Row, tidy
from pricing_core.numerics.deadline import checkpoint

Style = Literal["plain", "percent", "percent_sign", "date"]
"""A `percent` is stored as a decimal. With a `percent_sign`, the sign is only written after the stored number."""

IsWanted = Callable[[str, bool], bool]
"""Whether to read a worksheet's cells, given its name and whether it is hidden."""

LONGEST_CELL = 1_000
"""The rest of a longer text is dropped: it is a note."""
CUT_SHORT = "…"
"""It then ends in this, so that part of a list cannot pass for the whole."""

_DIGITS = 15
"""A spreadsheet shows no more, and any beyond are the noise of binary arithmetic."""
_FORMAT_LITERAL = re.compile(r'"[^"]*"|\\.')
_FORMAT_PADDING = re.compile(r"[_*].|\[[^\]]{0,40}\]")
# The built-in formats of ECMA-376, part 1, 18.8.30. Those from 27 to 58 are East Asian, and the later ones Thai.
_BUILT_IN_PERCENTS = {9, 10, 67, 68}
_BUILT_IN_DATES = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59), *range(71, 82)}


@dataclass(slots=True)
class Worksheet:
    name: str
    hidden: bool
    rows: dict[int, dict[int, str]] = field(default_factory=dict)
    merges: list[Range] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    stale: bool = False
    """It has formulas, and was saved without calculating them."""

    def add_row(self, number: int, texts: dict[int, str], budget: Budget, *, hidden: bool) -> None:
        if not texts:
            return
        if number in self.rows or number < 1 or min(texts) < 0:
            raise ValueError("a row is out of place")
        budget.spend_row(texts)
        self.rows[number] = texts
        if hidden:
            self.hidden_rows.append(number)

    def add_merge(self, merge: Range, budget: Budget) -> None:
        """Headings that span columns are spread later, as they are in text, so only merged rows matter."""
        if merge.bottom > merge.top:
            budget.spend(1, 0)
            self.merges.append(merge)

    def to_grid(self, budget: Budget) -> Grid:
        """Moves the rows to a grid. A cell that is merged over several rows is repeated in each."""
        numbers = sorted(self.rows)
        for merge in self.merges:
            checkpoint()
            if text := self.rows.get(merge.top, {}).get(merge.left):
                covered = numbers[bisect_right(numbers, merge.top) : bisect_right(numbers, merge.bottom)]
                budget.spend(len(covered), 0)
                for number in covered:
                    self.rows[number][merge.left] = text
        grid = Grid(self.name)
        for number in numbers:
            checkpoint()
            grid.rows.append(Row(number, dict(sorted(self.rows.pop(number).items())), self.name))
        return grid


def cell_text(text: str, *, is_cut: bool = False) -> str:
    return tidy(text[: LONGEST_CELL - 1]) + CUT_SHORT if is_cut or len(text) >= LONGEST_CELL else tidy(text)


def style_of(format_id: int, code: str | None) -> Style:
    """`code` is the number format as the workbook spells it out, if it does."""
    if code:
        return _style_of_code(code[:255])
    return "percent" if format_id in _BUILT_IN_PERCENTS else "date" if format_id in _BUILT_IN_DATES else "plain"


@lru_cache(maxsize=256)
def _style_of_code(code: str) -> Style:
    shown = _FORMAT_PADDING.sub("", code)
    acting = _FORMAT_LITERAL.sub("", shown)
    if "%" in shown:
        return "percent" if "%" in acting else "percent_sign"
    return "date" if re.search("[dmyhs]", acting.partition(";")[0], re.IGNORECASE) and "#" not in acting else "plain"


def number_text(stored: str, style: Style, *, from_1904: bool = False) -> str:
    """The number as a spreadsheet would show it with every digit: 0.074 formatted as a percentage is "7.4%"."""
    if style == "plain" and len(stored) <= _DIGITS:
        return stored
    value = float(stored)
    if style == "date":
        try:
            return from_serial(value, from_1904=from_1904).isoformat()
        except (OverflowError, ValueError):
            return "#VALUE!"
    digits = f"{value:.{_DIGITS}g}"
    if style == "percent":
        return f"{Decimal(digits).scaleb(2):f}%"
    return digits + "%" if style == "percent_sign" else digits
