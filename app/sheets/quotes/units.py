"""Whether a sheet's numbers are percent, decimals or basis points."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from statistics import median_low
from typing import Literal

from app.sheets.cells.grid import Cell
from app.sheets.cells.numbers import Number
from app.sheets.cells.report import Report
from app.sheets.quotes.layout.labels import SPREADS
from app.sheets.quotes.layout.notes import in_basis_points
from app.sheets.quotes.quotes import Quote
from pricing_core.errors import InputError
from pricing_core.market.pair import Pair

Units = Literal["percent", "decimal"]

_PERCENT_FROM = Decimal(2)
_DECIMAL_BELOW = Decimal("0.3")
_PEGGED_DECIMAL_BELOW = Decimal("0.03")
_VOL_IN_BASIS_POINTS_FROM = 100
_VOL_IN_PERCENT_BELOW = 30
"""Under a title that says basis points, a vol of 740 is in them, 7.4 is not, and 80 could be either."""
_SPREAD_IN_BASIS_POINTS_FROM = 2
"""Risk reversals or butterflies that are all smaller are likely in vol points, whatever the title says."""
OUT_OF_SCALE = 20
"""An ATM vol this many times the sheet's median, up or down, is a slip."""
_PEGS = {
    "USD": {"AED", "BHD", "HKD", "JOD", "KWD", "OMR", "QAR", "SAR"},
    "EUR": {"BGN", "DKK", "RSD", "XAF", "XOF"},
}


def is_pegged(pair: Pair) -> bool:
    return any(set(pair) <= {anchor, *pegged} for anchor, pegged in _PEGS.items())


def from_basis_points(quotes: Sequence[Quote], pair: Pair, report: Report) -> list[Quote]:
    """The quotes, with those that a title puts in basis points turned into percent."""
    sizes: dict[tuple[Cell, str], list[tuple[Decimal, int]]] = defaultdict(list)
    for index, quote in enumerate(quotes):
        title, kind = quote.context.basis_points, quote.label.kind
        if title and quote.number and not quote.number.percent:
            sizes[title, kind if kind and kind in SPREADS else "vol"].append((quote.number.value, index))
    converted = list(quotes)
    for (title, kind), figures in sizes.items():
        size, cell = max((abs(value), quotes[index].cell) for value, index in figures)
        if kind == "vol":
            size = median_low(abs(value) for value, _ in figures)
            if size < _VOL_IN_PERCENT_BELOW and not is_pegged(pair):
                continue
        elif kind not in in_basis_points(title.text) or not size:
            continue
        if size < (_VOL_IN_BASIS_POINTS_FROM if kind == "vol" else _SPREAD_IN_BASIS_POINTS_FROM):
            complaint = f"may not be in basis points, as cell {title} says: give it a percent sign, or leave out that "
            report.fault("ambiguous_units", cell, complaint + "title by `range`.")
        report.warn("units_assumed", f"Figures such as cell {cell} are read as basis points, by cell {title}.", cell)
        for value, index in figures:
            converted[index] = replace(quotes[index], number=Number(value / 100, percent=True))
    return converted


def choose_units(quotes: Sequence[Quote], pair: Pair, given: Units | None, report: Report) -> Units:
    """The units of the numbers that have no percent sign. One that has the sign is percent in any case."""
    bare = [(quote, abs(quote.number.value)) for quote in quotes if quote.number and not quote.number.percent]
    signed = [(quote, abs(quote.number.value)) for quote in quotes if quote.number and quote.number.percent]
    if given == "decimal" and signed:
        cell = signed[0][0].cell
        report.warn("percent_signs", f"Cells with a percent sign, such as {cell}, are read as percent.", cell)
    if signed and not any(size for _, size in bare):
        return "percent"
    if given:
        return given

    stated = {quote.label.unit for quote, _ in bare}
    levels = [(size, quote.cell) for quote, size in bare if quote.label.kind == "atm"]
    if not levels:
        # Only the ATM vols have signs. The rest are percent if, as decimals, they would dwarf those.
        size, cell = max((size, quote.cell) for quote, size in bare)
        if stated != {"percent"} and 100 * size <= 2 * max(size for _, size in signed):
            raise _ambiguous(cell)
        chosen: Units = "percent"
    else:
        middle, cell = median_low([level for level in levels if level[0]] or levels)
        # A few slips cost their rows, and say nothing of the units.
        in_scale = [size for size, _ in levels if size <= OUT_OF_SCALE * middle]
        largest = max(in_scale) if 2 * len(in_scale) > len(levels) else max(levels)[0]
        small = largest < (_PEGGED_DECIMAL_BELOW if is_pegged(pair) else _DECIMAL_BELOW)
        said = {quote.label.unit for quote, _ in bare if quote.label.kind == "atm"}
        if middle >= _PERCENT_FROM or (said == {"percent"} and not small):
            chosen = "percent"
        elif small or said == {"decimal"}:
            chosen = "decimal"
        else:
            raise _ambiguous(cell)
    if stated - {None, chosen}:
        quote = next(quote for quote, _ in bare if quote.label.unit not in (None, chosen))
        raise _ambiguous(quote.cell, f"is headed {quote.label.unit}, but the sheet's numbers look like {chosen}")
    if stated != {chosen}:
        other = "decimal" if chosen == "percent" else "percent"
        message = f"The quotes are read as {chosen}, judging by the size of cell {cell}. If not, pass units={other}."
        report.warn("units_assumed", message)
    return chosen


def _ambiguous(cell: Cell, reason: str = "could be in percent or a decimal") -> InputError:
    return InputError(
        f"Cell {cell} {reason}: pass units=percent or units=decimal.", code="ambiguous_units", loc=cell.loc
    )
