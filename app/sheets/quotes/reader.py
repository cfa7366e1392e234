"""The way in: a file's bytes to one pair's smiles."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from app.sheets.cells.files import cropped, read_grids
from app.sheets.cells.grid import Grid, Range, shown, too_large
from app.sheets.cells.report import ChoiceError, Report, listed
from app.sheets.quotes.history import one_day
from app.sheets.quotes.layout.blocks import Block, find_blocks, take_vols_for_atm
from app.sheets.quotes.layout.labels import Label, read_label
from app.sheets.quotes.layout.notes import warn_of_notes
from app.sheets.quotes.layout.tables import find_tables
from app.sheets.quotes.mids import find_mids
from app.sheets.quotes.picking import Picker, names_vols
from app.sheets.quotes.quotes import Quote, QuoteReader
from app.sheets.quotes.risk_engine import find_keyed_table
from app.sheets.quotes.sections import ask, set_apart, split
from app.sheets.quotes.shapes import keep_vols
from app.sheets.quotes.slips import Slips
from app.sheets.quotes.smiles import build_smiles, check_spreads
from app.sheets.quotes.units import Units, choose_units, from_basis_points
from pricing_core.errors import InputError, Notice
from pricing_core.market.dates.tenor import Tenor
from pricing_core.market.pair import Pair

_MOST_TABLES = 10_000
_MOST_BLOCK_ROWS = 2_000_000
"""Each of the blocks that stand side by side passes over all their rows."""
_MOST_SECTION_COLUMNS = 200_000
"""Each title inside a table starts a section, whose columns are judged afresh."""
_ROWS_TO_EXPLAIN = 100


@dataclass(frozen=True, slots=True)
class Sheet:
    smiles: list[dict[str, Any]]
    """As a market's `smiles`, in decimals and by expiry."""
    units: Units
    """How the sheet's numbers were read."""
    notices: tuple[Notice, ...]
    day: date | None = None
    """The date of the quotes, where they have one."""


def read_sheet(
    content: bytes,
    *,
    pair: Pair,
    units: Units | None,
    max_unpacked_bytes: int,
    worksheet: str | None = None,
    within: Range | None = None,
    day: date | None = None,
    tenor: Tenor | None = None,
    delta: Decimal | None = None,
) -> Sheet:
    """Read the quotes for `pair` from delimited text or a workbook, or raise `InputError`.

    `units` says how to read numbers that have no percent sign. With None, the sheet has to make it plain.
    `worksheet`, `within` and `day` say which quotes to read where there are several sets, and a `ChoiceError` asks for
    them. `tenor` and `delta` are those of quotes for which the sheet gives none.
    """
    report = Report()
    grids = read_grids(
        content,
        report,
        is_heading=lambda text: read_label(text).understood,
        max_unpacked_bytes=max_unpacked_bytes,
        worksheet=worksheet,
        within=within and within._replace(top=1),
    )
    picker = Picker(pair, report)
    reader = QuoteReader(pair, Label(expiry=tenor, delta=delta), picker, report)
    if within:
        vols, others = _find_blocks_within(grids, within, tenor, report)
    else:
        vols, others = _find_blocks(grids, tenor, report, trusts_names=True)
    if not vols:
        _explain(others, reader, report)
    blocks = [block for block in vols if any(picker.has_quotes(block, *line) for line in block.body)] or vols
    if within and len({block.corner.worksheet for block in blocks}) > 1:
        raise ask(InputError("Several worksheets have quotes in that range.", code="conflicting_quotes"), blocks)
    day = one_day(blocks, day, picker, report)
    blocks = [block for block in blocks if block.body and block.values]
    try:
        for block in blocks:
            reader.read(block)
        report.refuse_if_faulty()
        quotes = keep_vols(from_basis_points(reader.quotes, pair, report), report)
        report.refuse_if_faulty()
        _check_found(quotes, grids, pair, picker, report)
        _check_one_surface(quotes, report, in_range=within is not None)
        chosen = choose_units(quotes, pair, units, report)
        smiles = _build(quotes, chosen, pair, report, units_given=units is not None)
    except InputError as error:
        if isinstance(error, ChoiceError) or error.code in ("no_quotes", "too_large"):
            raise
        parts = split(blocks, picker) or blocks
        # Even a lone table's range helps where it leaves out titles that name several pairs.
        is_in_titles = error.code == "pair_mismatch" and all(int(error.loc[1]) < part.area.top for part in parts)
        if len(parts) < (1 if is_in_titles else 2):
            raise
        raise ask(error, parts) from None
    return Sheet(smiles, chosen, report.notices, day)


def _find_blocks(
    grids: list[Grid], tenor: Tenor | None, report: Report, *, trusts_names: bool
) -> tuple[list[Block], list[Block]]:
    """The blocks that name vol quotes, and those that do not. What is left out is reported."""
    found: list[tuple[Grid, Report, list[Block]]] = []
    every: list[Block] = []
    rows = section_columns = 0
    for grid in grids:
        remarks, count = Report(), len(every)
        keyed = find_keyed_table(grid, remarks)
        for table in [keyed] if keyed else find_tables(grid, remarks, trusts_name=trusts_names):
            blocks = find_blocks(table)
            every += blocks
            rows += len(blocks) * len(table.body)
            if rows > _MOST_BLOCK_ROWS or len(every) > _MOST_TABLES:
                raise too_large(f"{_MOST_TABLES:,} tables, or {_MOST_BLOCK_ROWS:,} rows in them all")
            sections = len({context for _, context in table.body})
            section_columns += sections * sum(len(block.values) for block in blocks)
            if section_columns > _MOST_SECTION_COLUMNS:
                raise too_large(f"{_MOST_SECTION_COLUMNS:,} columns, counting each table and section")
        found.append((grid, remarks, every[count:]))
    vols = {block for block in every if names_vols(block, tenor)}
    if not vols:  # A term structure may be headed only "Tenor, Vol".
        for block in every:
            take_vols_for_atm(block)
        vols = {block for block in every if names_vols(block, tenor)}
    for grid, remarks, blocks in found:
        if not vols.isdisjoint(blocks):
            report.take_warnings(remarks)
            for corner in (block.corner for block in blocks if block not in vols):
                report.warn(
                    "ignored_table", f"The table at cell {corner} names no vol quotes in full, and is not read.", corner
                )
        elif grid.name and grid.rows:
            report.warn("ignored_worksheet", f"The worksheet {shown(grid.name)} has no table of quotes.")
    return [block for block in every if block in vols], [block for block in every if block not in vols]


def _find_blocks_within(
    grids: list[Grid], within: Range, tenor: Tenor | None, report: Report
) -> tuple[list[Block], list[Block]]:
    """A range that holds no header picks rows of the table that it lies in."""
    remarks = Report()
    vols, others = _find_blocks([cropped(grid, within) for grid in grids], tenor, remarks, trusts_names=False)
    if vols:
        report.take_warnings(remarks)
        above = (row for grid in grids for row in grid.rows if row.number < within.top)
        warn_of_notes(above, "outside the range", report)
        return vols, others
    vols, _ = _find_blocks(grids, tenor, Report(), trusts_names=True)
    for block in vols:
        block.body = [(row, context) for row, context in block.body if row.number >= within.top]
    return [block for block in vols if block.body], others


def _explain(blocks: list[Block], reader: QuoteReader, report: Report) -> None:
    """No block names its quotes in full. Refuse with what the likeliest of them lacks, if any is likely."""
    likely = [block for block in blocks if any(column.texts for column in block.values)]
    if likely:
        block = max(likely, key=lambda block: len(block.kinds))
        block.body = block.body[:_ROWS_TO_EXPLAIN]
        reader.read(block)
        report.refuse_if_faulty()
        reader.quotes.clear()


def _check_found(quotes: list[Quote], grids: list[Grid], pair: Pair, picker: Picker, report: Report) -> None:
    others = picker.other_pairs
    if others and not any(quote.number for quote in quotes):
        inverse = str(pair.inverse)
        other = inverse if inverse in others else next(iter(others))
        way_out = f"import it with pair={other}"
        if other == inverse:
            way_out += ", which prices both directions (its risk reversals and deltas are not those of the inverse)"
        message = (
            f"The sheet has quotes for {listed(list(others))} but not {pair}; see cell {others[other]}: {way_out}."
        )
        raise ChoiceError(message, code="pair_mismatch", loc=others[other].loc, choices={"pair": list(others)})
    if not any(quote.number and quote.label.kind == "atm" for quote in quotes):
        first = next((grid.rows[0].first for grid in grids if grid.rows), None)
        finding = f"The sheet, which starts at cell {first}, has no ATM vols." if first else "The sheet is empty."
        raise _no_quotes(" ".join([finding, *picker.other_tables[:1]]))
    if others:
        report.warn("other_pairs", f"The quotes for {listed(list(others))} are not read: import each pair in turn.")
    used = list(dict.fromkeys(shown(quote.cell.worksheet or "") for quote in quotes))
    if len(used) > 1:
        report.warn("several_worksheets", f"The quotes come from several worksheets: {listed(used)}.")


def _check_one_surface(quotes: list[Quote], report: Report, *, in_range: bool) -> None:
    if cells := set_apart(quotes):
        first, second = cells
        finding = f"Cells {first} and {second} set apart quotes that may not be parts of one surface."
        if in_range:
            report.warn("several_tables", f"{finding} They are read as one, since the range holds both.", second)
            return
        if first.worksheet == second.worksheet:
            finding += " If they are, pass a `range` that holds both."
        raise InputError(finding, code="conflicting_quotes", loc=second.loc)


def _build(quotes: list[Quote], units: Units, pair: Pair, report: Report, *, units_given: bool) -> list[dict[str, Any]]:
    slips = Slips(report)
    mids = find_mids(quotes, units, slips, report)
    report.refuse_if_faulty()
    smiles = build_smiles(mids, quotes, pair, slips, report)
    check_spreads({expiry: named for expiry, named in mids.items() if expiry not in slips}, units_given, report)
    report.refuse_if_faulty()
    if not smiles:
        raise _no_quotes("No expiry has both a bid and an ask for its ATM vol.")
    return smiles


def _no_quotes(finding: str) -> InputError:
    return InputError(
        f"{finding} It needs a header such as 'Tenor,ATM,25D RR,25D BF', then a row for each expiry.",
        code="no_quotes",
        loc=("sheet",),
    )
