"""The way in: a file's bytes to trades."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

import pricing_core as fx
from app.runtime.problems import BRANCH
from app.schemas.trades import TRADE_SCHEMAS
from app.sheets.cells.files import read_grids
from app.sheets.cells.grid import UNCALCULATED, Cell, Grid, Range, Row, folded, shown
from app.sheets.cells.numbers import is_gap
from app.sheets.cells.report import ChoiceError, Report, listed
from app.sheets.trades.figures import AmbiguousError
from app.sheets.trades.forms import Form, form_of, key_of
from app.sheets.trades.headings import FURTHER, LOOSE, SCHEDULE_PARTS, SIDE, SIGNS, SWAP_LEGS, SWAP_SIGNS, Headings
from app.sheets.trades.life import LifeColumns
from app.sheets.trades.values import ValueReader, is_delivered
from app.sheets.vocabulary import SUMMARIES
from pricing_core.errors import InputError, Notice, PricingError
from pricing_core.numerics.deadline import checkpoint

_USUAL_PRODUCT = "vanilla"
_NON_DELIVERABLE = {
    **dict.fromkeys(("ndf", "nondeliverableforward"), "forward"),
    **dict.fromkeys(("ndo", "nondeliverableoption"), "vanilla"),
}
_USUAL_SETTLEMENT = "USD"
_DELIVERIES = {"delivery", "value_date"}
_AMOUNTS = ("notional", "premium", "premium_amount")
_LEG_COLUMNS = {f"{leg}_{member}": (leg, member) for leg in SWAP_LEGS for member in ("strike", "delivery")}
_IN_A_TITLE = 2
"""A row with more field names than this is a header. So is one with this many and nothing else."""
_SCALE = re.compile(r"\b(millions?|thousands?|mio|mm|mn|000s?)\b", re.IGNORECASE)
_WHOLE_LINE = re.compile(r"(?:[^,;|]*[,;|]){3}.*[0-9]")
_EMPTY = object()


@dataclass(slots=True)
class TradeSheet:
    trades: list[dict[str, Any]] = field(default_factory=list)
    """As a book's `trades` on the wire."""
    core_trades: list[fx.Trade] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    """The number of each trade's row."""
    notices: tuple[Notice, ...] = ()


def read_trades(
    content: bytes,
    *,
    max_unpacked_bytes: int,
    worksheet: str | None = None,
    within: Range | None = None,
    ignore: Collection[str] = (),
    schemas: Mapping[str, Any] = TRADE_SCHEMAS,
    market: fx.Market | None = None,
) -> TradeSheet:
    """Read delimited text or a workbook with a row for each trade, or raise `InputError` naming the cells at fault.

    `ignore` has the headings of columns to leave out. A `ChoiceError` asks for the `worksheet` if several have trades.
    The `market`, if it is known, shows which options have expired and which trades are of today.
    """
    report, sheet = Report(), TradeSheet()
    headings = Headings({name for schema in schemas.values() for name in form_of(schema).members}, ignore)
    grids = read_grids(
        content,
        report,
        is_heading=headings.is_main,
        max_unpacked_bytes=max_unpacked_bytes,
        worksheet=worksheet,
        within=within,
    )
    grid = _one_grid(grids, headings, report)
    for header, body in _tables(grid, headings, report):
        _Table(header, body, headings, schemas, report).read(sheet, market, spaced=grid.spaced)
    report.refuse_if_faulty()
    if not sheet.trades:
        raise _no_trades("The sheet has a header, but no trade under it.")
    ids = (trade.get("id", "") for trade in sheet.trades)
    if grid.code_page and (doubtful := next((name for name in ids if not name.isascii()), None)):
        message = f"The file is not Unicode, and is read as {grid.code_page}. If the id {shown(doubtful)} is garbled"
        report.warn("value_assumed", f"{message}, save it as CSV in UTF-8.")
    sheet.notices = report.notices
    return sheet


def _is_header(row: Row, headings: Headings) -> bool:
    names = {headings.field_of(text) for text in row.texts.values()}
    main = len(names - {None} - FURTHER)
    is_all_names = None not in names and (len(names) == main or "product" in names)
    return main > _IN_A_TITLE or (main == _IN_A_TITLE and is_all_names)


def _has_header(grid: Grid, headings: Headings) -> bool:
    for row in grid.rows[:1_000]:
        checkpoint()
        if _is_header(row, headings):
            return True
    return False


def _one_grid(grids: list[Grid], headings: Headings, report: Report) -> Grid:
    """Worksheets are not added up, since one is often an older copy of another."""
    found = [grid for grid in grids if _has_header(grid, headings)]
    if not found:
        raise _no_trades("The sheet has no row of field names.")
    if len(found) > 1:
        names = [grid.name or "" for grid in found]
        message = f"Several worksheets have trades: pass `sheet` as one of {listed(list(map(shown, names)))}."
        raise ChoiceError(message, code="sheet_required", loc=("sheet",), choices={"sheet": names})
    for grid in grids:
        if grid is not found[0] and grid.rows:
            report.warn("ignored_worksheet", f"The worksheet {shown(grid.name or '')} has no table of trades.")
    return found[0]


def _no_trades(finding: str) -> InputError:
    message = (
        f"{finding} It needs a header such as 'product,pair,type,strike,expiry,notional', then a row for each trade."
    )
    return InputError(message, code="no_trades", loc=("sheet",))


def _tables(grid: Grid, headings: Headings, report: Report) -> list[tuple[Row, list[Row]]]:
    """Each header with the rows of trades under it."""
    tables: list[tuple[Row, list[Row]]] = []
    for row in grid.rows:
        checkpoint()
        # Nearly every trade has a cell that starts with a digit, which is the quick way to tell it from a header.
        if not (tables and any(text[0].isdigit() for text in row.texts.values())) and _is_header(row, headings):
            if not tables or row.texts != tables[-1][0].texts:
                tables.append((row, []))
        elif tables and not _is_remark(row):
            tables[-1][1].append(row)
        elif scale := next((column for column, text in row.texts.items() if _SCALE.search(text)), -1) + 1:
            complaint = "seems to scale the amounts, which is not applied: write them in full or as 5m, and remove it."
            report.fault("ambiguous_cell", row[scale - 1], complaint)
        else:
            report.warn("ignored_row", f"The row of cell {row.first} is not a trade, and is not read.", row.first)
    return tables


def _is_remark(row: Row) -> bool:
    """A note in one cell, or a total: a word such as "Total" with only numbers beside it."""
    first, *others = row.texts.values()
    if not any(text.strip("-=: ") for text in (first, *others)):  # A ruled line.
        return True
    if not others:
        return not _WHOLE_LINE.match(first[:1_000])
    return folded(first).rstrip(":") in SUMMARIES and not any(text[0].isalpha() for text in others)


def _member(form: Form, name: str) -> Form | None:
    """The form of what a column gives, or None if the product has no such field."""
    if name in _LEG_COLUMNS:
        leg, member = _LEG_COLUMNS[name]
        return form.members[leg].members[member] if leg in form.members else None
    if name in SCHEDULE_PARTS and "schedule" in form.members:
        return form.members["schedule"].members[name]
    return form.members.get(name)


class _Table:
    def __init__(
        self, header: Row, body: list[Row], headings: Headings, schemas: Mapping[str, Any], report: Report
    ) -> None:
        self._header, self._body, self._schemas, self._report = header, body, schemas, report
        self._products = Form(
            words={k: v for one in schemas.values() for k, v in form_of(one).members["product"].words.items()}
            | _NON_DELIVERABLE
        )
        texts: dict[int, set[str]] = defaultdict(set)
        for row in body:
            checkpoint()
            for column, text in row.texts.items():
                texts[column].add(text)
        self._columns: dict[str, int] = {}
        taken = self._fields_taken(headings, texts)
        names = {column: headings.field_of(text, taken) for column, text in header.texts.items()}
        counts = Counter(name for column, name in names.items() if column in texts)
        for column in sorted(header.texts.keys() | texts.keys()):
            checkpoint()
            name = names.get(column)
            if not texts[column] and (name in FURTHER or not headings.field_of(header.texts.get(column, ""))):
                continue
            if name in LOOSE and counts[name] > 1:
                message = (
                    f"The column of cell {header[column]} is not read, since another gives `{name}` too: keep one."
                )
                report.warn("ignored_column", message, header[column])
            elif name is None and texts[column] and column < header.width:
                headings.leave_out(header[column], texts[column], taken, report)
            elif name and self._columns.setdefault(name, column) != column:
                complaint = (
                    f"and cell {header[self._columns[name]]} both give `{name}`: pass one as `ignore`, or remove it."
                )
                report.fault("ambiguous_cell", header[column], complaint)
        report.refuse_if_faulty()
        self._readers = {
            name: ValueReader(
                texts[column] if name != "id" else (), are_amounts=name in _AMOUNTS, are_schedules=name == "schedule"
            )
            for name, column in self._columns.items()
        }
        self._share_decimal_marks()
        self._known: dict[tuple[str, str, str], Any] = {}
        """By product, field and text, the values read so far."""
        self._terms: dict[str, list[tuple[str, int]]] = {}
        self._has_premiums = bool(self._columns.keys() & {"premium", "premium_amount"})
        products = texts[self._columns["product"]] if "product" in self._columns else ()
        self._non_deliverable = {text for text in products if key_of(text) in _NON_DELIVERABLE}

    def _fields_taken(self, headings: Headings, texts: Mapping[int, set[str]]) -> set[str]:
        """Those of the products that the table names. `texts` has the cells of each column."""
        columns = [column for column, text in self._header.texts.items() if headings.field_of(text) == "product"]
        products = {self._products.words.get(key_of(text)) for column in columns for text in texts.get(column, ())}
        fields = {name for product in products if product for name in form_of(self._schemas[product]).members}
        return fields.union(SCHEDULE_PARTS) if "schedule" in fields else fields

    def _share_decimal_marks(self) -> None:
        """A column that may be left out has no say in how the others are read. A swap's legs have the last."""
        main = {name: reader.figures for name, reader in self._readers.items() if name not in FURTHER}
        legs = {name: reader.figures for name, reader in self._readers.items() if name.startswith(SWAP_LEGS)}
        marks: set[str] = set()
        for columns in (main, legs):
            marks = marks or {mark for figures in columns.values() for mark in figures.marks}
            if not marks and any(figures.has_points for name, figures in columns.items() if name != "notional"):
                marks = {"."}
        for reader in self._readers.values():
            reader.figures.sheet_marks = marks

    def read(self, sheet: TradeSheet, market: fx.Market | None, *, spaced: bool) -> None:
        found: list[tuple[Row, dict[str, Any], fx.Trade, int]] = []
        for row in self._body:
            checkpoint()
            if row.width > self._header.width or (spaced and row.width != self._header.width):
                complaint = (
                    f"starts a row of {row.width} cells, under a header of {self._header.width}: look for a stray or "
                    "a missing delimiter, and put quotation marks round a number that has commas."
                )
                self._report.fault("misaligned_row", row.first, complaint)
            elif (trade := self._trade(row)) and (core := self._checked(trade, row)):
                found.append((row, trade, core, len(trade)))
        life = LifeColumns(self._header, self._columns, self._readers, self._report, market)
        life.complete([(row, trade) for row, trade, _, _ in found])
        for row, trade, core, size in found:
            checkpoint()
            if whole := core if len(trade) == size else self._checked(trade, row):
                sheet.trades.append(trade)
                sheet.core_trades.append(whole)
                sheet.rows.append(row.number)
        self._warn_of_assumptions()

    def _trade(self, row: Row) -> dict[str, Any] | None:
        """None after a fault."""
        product = self._value(row, "", "product", self._products) if "product" in self._columns else _USUAL_PRODUCT
        if product is _EMPTY:
            self._report.fault("missing_field", self._cell(row, "product"), "needs the trade's `product`.")
        if not isinstance(product, str):
            return None
        form, trade = form_of(self._schemas[product]), {}
        for name, column in self._terms_of(product):
            if column in row.texts:
                value = self._known.get((product, name, row.texts[column]))
                if value is None:
                    value = self._value(row, product, name, _member(form, name))
                if value is not _EMPTY:
                    trade[name] = value
        if product == "forward" and "delivery" not in trade and "value_date" in self._columns:
            value = self._value(row, product, "value_date", form.members["value_date"])
            trade |= {} if value is _EMPTY else {"value_date": value}
        if None in trade.values() or (product == "swap" and not self._join_legs(trade, row)):
            return None
        if "schedule" in form.members and not self._join_schedule(trade, row):
            return None
        trade["product"] = product
        # An empty notional is a slip, and would pass for the default of 1.
        needed = [*form.required, "notional"] if "notional" in self._columns else form.required
        if product == "forward" and "value_date" not in trade:
            needed = [*needed, "value_date" if self._columns.keys() & _DELIVERIES == {"value_date"} else "delivery"]
        if name := next((name for name in needed if name not in trade), ""):
            if name in self._columns:
                self._report.fault("missing_field", self._cell(row, name), f"needs the {product}'s `{name}`.")
            else:
                self._report.fault("missing_field", row.first, f"starts a {product}, which needs a column `{name}`.")
            return None
        if product in _NON_DELIVERABLE.values() and not self._settle(trade, row):
            return None
        return self._with_side(trade, row) if SIDE in self._columns else trade

    def _terms_of(self, product: str) -> list[tuple[str, int]]:
        """The columns in which a cell that cannot be read refuses the sheet."""
        if product not in self._terms:
            apart = {SIDE, "product", *LOOSE} - ({*SWAP_LEGS, *_LEG_COLUMNS} if product == "swap" else set())
            if "premium_date" not in form_of(self._schemas[product]).members and self._has_premiums:
                apart.add("premium_date")
            self._terms[product] = [(name, column) for name, column in self._columns.items() if name not in apart]
        return self._terms[product]

    def _join_legs(self, trade: dict[str, Any], row: Row) -> bool:
        """Make a swap's legs from the columns of their rates and dates. False after a fault."""
        for leg in SWAP_LEGS:
            names = {name: member for name, (own, member) in _LEG_COLUMNS.items() if own == leg}
            given = {member: trade.pop(name) for name, member in names.items() if name in trade}
            if given and leg in trade:
                complaint = f"gives the {leg} leg, as other cells of its row do: keep one way."
                self._report.fault("ambiguous_cell", self._cell(row, leg), complaint)
                return False
            if leg not in trade and len(given) < len(names):
                complaint = f"starts a swap, which needs a '{leg.title()} rate' and a '{leg.title()} date'."
                self._report.fault("missing_field", row.first, complaint)
                return False
            trade.setdefault(leg, given)
        return True

    def _join_schedule(self, trade: dict[str, Any], row: Row) -> bool:
        """Make a schedule from the columns of its start, its end and its interval. False after a fault."""
        given = {name: trade.pop(name) for name in SCHEDULE_PARTS if name in trade}
        if given and "schedule" in trade:
            complaint = f"gives the schedule, as cell {self._cell(row, next(iter(given)))} does: keep one way."
            self._report.fault("ambiguous_cell", self._cell(row, "schedule"), complaint)
            return False
        if "schedule" not in trade and len(given) < len(SCHEDULE_PARTS):
            complaint = "starts a trade that needs a 'Schedule', or else a 'Start', an 'End' and an 'Every'."
            self._report.fault("missing_field", row.first, complaint)
            return False
        trade.setdefault("schedule", given)
        return True

    def _settle(self, trade: dict[str, Any], row: Row) -> bool:
        """Check the currency of a settlement in cash, and give one to an NDF or an NDO. False after a fault."""
        currencies = (trade["pair"][:3], trade["pair"][3:])
        if "settlement" in trade:
            if trade["settlement"] not in currencies:
                complaint = f"is not a currency of the pair: write {' or '.join(currencies)}."
                self._report.fault("unreadable_cell", self._cell(row, "settlement"), complaint)
            return trade["settlement"] in currencies
        if "product" not in self._columns or row.texts[self._columns["product"]] not in self._non_deliverable:
            return True
        cell = self._cell(row, "product")
        if "settlement" in self._columns and is_delivered(self._cell(row, "settlement").text):
            complaint = f"contradicts cell {cell}: write the currency in which the difference is paid."
            self._report.fault("ambiguous_cell", self._cell(row, "settlement"), complaint)
        elif _USUAL_SETTLEMENT not in currencies:
            self._report.fault("missing_field", cell, "needs the currency that it pays, in a column `settlement`.")
        else:
            message = f"Cell {cell} has no `settlement`, and is read as settled in {_USUAL_SETTLEMENT}."
            self._report.warn("value_assumed", message, cell)
            trade["settlement"] = _USUAL_SETTLEMENT
        return "settlement" in trade

    def _value(self, row: Row, product: str, name: str, form: Form | None) -> Any:
        """`_EMPTY` for a gap, and None after a fault. `form` is None if the product has no such field."""
        text = row.texts.get(self._columns[name], "")
        if (product, name, text) in self._known:
            return self._known[product, name, text]
        try:
            if text == UNCALCULATED:
                raise ValueError("has no stored result: open the workbook in a spreadsheet and save it.")
            if name == "id":
                return text
            # A failed look-up, #N/A, is not a gap here: it may stand for a barrier.
            if (is_gap(text) and not text.startswith("#")) or (name == "settlement" and is_delivered(text)):
                value = _EMPTY
            elif form is None:
                raise ValueError(f"gives `{name}`, which a {product} does not have: empty it, or correct the product.")
            else:
                value = self._readers[name].read(text, _LEG_COLUMNS[name][1] if name in _LEG_COLUMNS else name, form)
        except ValueError as error:
            code = "ambiguous_cell" if isinstance(error, AmbiguousError) else "unreadable_cell"
            self._report.fault(code, self._cell(row, name), str(error))
            return None
        self._known[product, name, text] = value
        return value

    def _with_side(self, trade: dict[str, Any], row: Row) -> dict[str, Any] | None:
        text, notional = row.texts.get(self._columns[SIDE], ""), trade.get("notional", 1.0)
        sign = SIGNS.get(text.lower())
        if trade["product"] == "swap":
            if sign:
                cell = self._cell(row, SIDE)
                message = f"Cell {cell} is read as the side of the swap's near leg: write Buy/Sell or Sell/Buy."
                self._report.warn("value_assumed", message, cell)
            sign = sign or SWAP_SIGNS.get(key_of(text))
        if sign and notional >= 0:
            trade["notional"] = sign * notional
        elif sign:
            complaint = f"is negative, beside cell {self._cell(row, SIDE)}: give the direction by one of them alone."
            self._report.fault("ambiguous_cell", self._cell(row, "notional"), complaint)
            return None
        elif not is_gap(text) or text.startswith("#"):
            self._report.fault("unreadable_cell", self._cell(row, SIDE), "is not Buy or Sell.")
            return None
        elif notional > 0 and ("expiry" in trade or "schedule" in trade):
            cell = self._cell(row, SIDE)
            self._report.warn("value_assumed", f"Cell {cell} says neither Buy nor Sell, and is read as Buy.", cell)
        return trade

    def _checked(self, trade: dict[str, Any], row: Row) -> fx.Trade | None:
        """What the book routes would refuse without looking at a market is refused here, by its cell."""
        try:
            core: fx.Trade = self._schemas[trade["product"]].model_validate(trade).to_trade()
            return core
        except ValidationError as error:
            first = error.errors(include_url=False, include_input=False)[0]
            loc = tuple(part for part in first["loc"] if not str(part).startswith(BRANCH))
            message = f"{'.'.join(map(str, loc))[:100]}: {first['msg']}."
        except PricingError as error:
            loc, message = error.loc, error.message
        name = next((part for part in loc if part in self._columns), None)
        self._report.fault(
            "unreadable_cell", self._cell(row, str(name)) if name else row.first, f"is refused. {message}"
        )
        return None

    def _cell(self, row: Row, name: str) -> Cell:
        return row[self._columns[name]]

    def _warn_of_assumptions(self) -> None:
        def warn(message: str, cell: Cell) -> None:
            self._report.warn("value_assumed", message, cell)

        corner = self._header.first
        if "product" not in self._columns:
            warn(f"The header at cell {corner} has no `product`, so each trade is read as a {_USUAL_PRODUCT}.", corner)
        if "notional" not in self._columns:
            warn(f"The header at cell {corner} has no `notional`, so each trade's is 1.", corner)
        for name, reader in self._readers.items():
            heading = self._cell(self._header, name)
            if reader.whole_years and not reader.has_fractions_of_years:
                warn(f"Numbers under cell {heading}, such as {reader.whole_years}, are read as years.", heading)
            if number := reader.figures.assumed_point:
                warn(f"The point in {number}, under cell {heading}, is read as a decimal point.", heading)
