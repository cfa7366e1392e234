"""A table as one or more blocks that stand side by side, with each column sorted by what it holds."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

from app.sheets.cells.dates import read_dates
from app.sheets.cells.grid import Cell, Range
from app.sheets.cells.numbers import is_figure
from app.sheets.expiries import is_expiry, is_plain_tenor, read_tenor
from app.sheets.quotes.layout.columns import Column, read_columns
from app.sheets.quotes.layout.labels import HALF, SPREADS, Label, read_label
from app.sheets.quotes.layout.tables import Body, Table
from app.sheets.vocabulary import CONVENTIONS, OTHER_FIGURES, VOL_WORDS, words_of
from pricing_core.market.pair import Pair
from pricing_core.numerics.deadline import checkpoint


@dataclass(slots=True, eq=False)
class Block:
    """Every column is in one of the lists, unless it is empty and unnamed."""

    body: Body
    area: Range
    corner: Cell
    """Its first heading, or its first cell if it has none."""
    width: int | None
    """The number of cells that each row needs, where spaces divide them."""
    values: list[Column] = field(default_factory=list)
    expiries: list[Column] = field(default_factory=list)
    dates: list[Column] = field(default_factory=list)
    """The day of each row's quotes. There is at most one such column."""
    keys: list[Column] = field(default_factory=list)
    """These say what a row's numbers are: its pair, delta, kind, side or conventions."""
    tickers: list[Column] = field(default_factory=list)
    """Tickers beside quotes that their headings name already. They give only the pair, and the tenor if need be."""
    ignored: list[Column] = field(default_factory=list)
    unnamed: list[Column] = field(default_factory=list)
    """Numbers without a heading that adjoin the quotes on the right, as a stray delimiter would leave them."""
    pairs: list[tuple[Pair, Cell]] = field(default_factory=list)
    """The pairs that the header names, each with a cell that does."""
    ladder: str | None = None
    """The kind, put or call, of the quotes that are named by a delta alone."""
    assumed: list[tuple[str, str, Cell]] = field(default_factory=list)
    """The code, message and cell of each warning that is due if the block is read."""

    @property
    def key_labels(self) -> list[Label]:
        """What a sample of its rows say of themselves."""
        texts = dict.fromkeys(text for column in self.keys for text in column.texts)
        return [label for label in map(read_label, texts) if label.understood]

    @property
    def kinds(self) -> set[str]:
        return {label.kind for label in [*(column.label for column in self.values), *self.key_labels] if label.kind}


def find_blocks(table: Table) -> list[Block]:
    columns = read_columns(table)
    holdings = {column: _holding(column) for column in columns}
    blocks = [_sort(part, holdings, table) for part in _side_by_side(columns, holdings)]
    # A block that names no pair is taken to be for those that its neighbours name.
    tickers = [column for block in blocks for column in block.tickers]
    pairs = _header_pairs(columns) or list({x.pair: c.heading for c in tickers for x in c.labels if x.pair}.items())
    for block in blocks:
        block.pairs = block.pairs or pairs
    return blocks


def _holding(column: Column) -> str:
    """What a column holds, judged by its headings and its cells."""
    checkpoint()
    label = column.label
    if column.expiry:
        return "figures"
    if column.mostly(lambda text: not is_figure(text) and read_label(text).is_ticker):
        return "tickers"
    if (
        (not label.kind or _names_ladder(column))
        and column.mostly(read_tenor)
        and any(map(is_plain_tenor, column.texts))
    ):
        return "tenors"
    if label.role == "expiry" and column.texts and (label.understood or column.mostly(is_expiry)):
        if column.mostly(read_tenor):
            return "tenors"
        return "expiry dates" if column.mostly(read_dates) else "expiry numbers"
    if not (label.kind or label.other_figure or label.role == "value") and column.mostly(read_dates):
        return "dates"
    if label.role == "date" and label.understood and column.mostly(lambda text: text.isdecimal() and len(text) == 5):
        return "dates"  # A spreadsheet's count of days.
    if _holds_keys(column):
        return "keys"
    return "figures" if any(map(is_figure, column.texts)) else "other"


def _holds_keys(column: Column) -> bool:
    if column.label.understood and (column.label.role in ("pair", "delta") or column.label.role in CONVENTIONS):
        return bool(column.texts)
    if column.label.kind:
        return _names_ladder(column) and column.mostly(lambda text: read_label(text).at_round_delta)
    if _says(column, _FAVOURS):
        return bool(column.texts)
    labels = column.labels
    named = sum(bool(label.pair or (label.understood and label.names_quote)) for label in labels)
    if labels and 2 * named >= len(column.texts):
        return True
    if not column.label.other_figure and len({x.currency for x in labels if x.understood} - {None}) > 1:
        return True
    # Among rows of spots and rates, or of "Vol" and "Strike", the quotes may be few.
    names = {(label.kind, label.delta) for label in labels if label.understood and label.kind}
    words = {text.lower() for text in column.texts}
    return len(names) > 2 or (not OTHER_FIGURES.isdisjoint(words) and any(x.role == "value" for x in labels))


def _names_ladder(column: Column) -> bool:
    """Whether its heading is such as "Call delta". A spot or premium-adjusted one has no twin on the other wing."""
    if column.label.kind not in ("put", "call") or column.label.delta is not None:
        return False
    return _says(column, frozenset(("delta", "deltas"))) and not _says(column, frozenset(("spot", "premium")))


_FAVOURS = frozenset(("favour", "favours", "favouring", "favor", "favors", "favoring", "direction"))
"""Such a column gives the sign of a risk reversal that is quoted by its size, so it cannot be left out."""
_EXPIRIES = ("tenors", "expiry dates", "expiry numbers")
"""From the best to the worst: a sheet often shows each tenor's date or day count too, but the market quotes tenors."""
_ANCHORS = (*_EXPIRIES, "dates", "tickers")
_LEVELS = frozenset(("atmf", "fwd", "forward", "spot", "straddle"))


def _side_by_side(columns: list[Column], holdings: dict[Column, str]) -> list[list[Column]]:
    """A new block starts where, after some figures, the tenors or the dates start again."""
    across = any(column.expiry for column in columns)
    anchors = (*_ANCHORS, "keys") if across else _ANCHORS
    last_figures = max((n for n, column in enumerate(columns) if holdings[column] == "figures"), default=0)
    gaps = {n + 1 for n, (left, right) in enumerate(pairwise(columns)) if right.index > left.index + 1}
    starts = [0]
    seen: set[str] = set()
    after_figures = after_gap = 0
    for n, column in enumerate(columns):
        holding = holdings[column]
        after_gap = n if n in gaps and seen else after_gap
        if holding == "figures":
            after_figures = n + 1
        elif holding in anchors:
            start = after_gap or (after_figures if holding in seen else 0)
            if start and starts[-1] < after_figures and start <= last_figures:
                starts.append(start)
                seen = set()
            seen.add(holding)
            after_gap = 0
    return [columns[start:end] for start, end in pairwise([*starts, len(columns)])]


def _sort(columns: list[Column], holdings: dict[Column, str], table: Table) -> Block:
    checkpoint()
    area = Range(table.header[0].number, columns[0].index, table.body[-1][0].number, columns[-1].index)
    corner = next((column.heading for column in columns if column.heading.text), table.body[0][0].first)
    block = Block(table.body, area, corner, table.header[-1].width if table.spaced else None)
    block.pairs = _header_pairs(columns)
    best = next((kind for kind in _EXPIRIES if any(holdings[column] == kind for column in columns)), None)
    last_heading = max((column.index for column in columns if column.heading.text), default=area.right)
    adjoining = None
    for column in columns:
        holding, label = holdings[column], column.label
        if column.index > last_heading and column.index != adjoining and block.values:
            block.ignored.append(column)  # Notes beside the table.
        elif holding == best:
            block.expiries.append(column)
        elif holding == "dates":
            block.dates.append(column)
        elif holding in ("keys", "tickers"):
            block.keys.append(column)
        elif holding not in _EXPIRIES and _is_headed_as_quotes(column):
            block.values.append(column)
            adjoining = column.index
        elif holding == "figures" and not column.heading.text and column.index == adjoining:
            block.unnamed.append(column)
        elif column.texts or label.other_figure:
            block.ignored.append(column)
        if column.index == adjoining and holding != "dates":
            adjoining = column.index + 1
    block.dates.sort(key=lambda column: column.label.role != "date")
    block.dates, block.ignored = block.dates[:1], block.ignored + block.dates[1:]
    _sort_tickers(block, holdings)
    _leave_extras(block, has_tenors=best == "tenors")
    _complete_headings(block)
    return block


def _header_pairs(columns: list[Column]) -> list[tuple[Pair, Cell]]:
    return list(dict(c.pair for c in reversed(columns) if c.pair and not c.label.other_figure).items())


def _is_headed_as_quotes(column: Column) -> bool:
    label = column.label
    if label.other_figure or not (label.understood or label.kind or column.expiry):
        return False
    return bool(column.expiry or label.expiry) or label.names_quote or label.role == "value"


def _sort_tickers(block: Block, holdings: dict[Column, str]) -> None:
    tickers = [column for column in block.keys if holdings[column] == "tickers"]
    if len(tickers) > 1 or len({column.label.kind for column in block.values} - {None}) > 1:
        block.tickers, block.keys = tickers, [column for column in block.keys if column not in tickers]
    elif tickers and not block.values:
        # A ticker says what its number is, so that needs no heading.
        figures = [column for column in block.ignored if holdings[column] == "figures"]
        figures = [column for column in figures if column.heading.text.lower() not in OTHER_FIGURES]
        if len(figures) == 1:
            block.ignored.remove(figures[0])
            block.values = [replace(figures[0], label=Label())]


def _leave_extras(block: Block, *, has_tenors: bool) -> None:
    """Leave out what only resembles a quote, where the quote itself has a column: "ATM model" beside "ATM"."""
    if any(c.label.understood and c.label.kind in (None, "atm") and _says(c, VOL_WORDS) for c in block.values):
        # Beside "Vol", the figures under "ATM forward" or "Straddle" are a rate or a premium.
        levels = [c for c in block.values if c.label.kind == "atm" and _says(c, _LEVELS) and not _says(c, VOL_WORDS)]
        block.ignored += levels
        block.values = [column for column in block.values if column not in levels]
    plain = {(c.label.kind, c.label.delta) for c in block.values if c.label.understood and c.label.kind}
    rows_name_quotes = any(label.names_quote for label in block.key_labels)

    def is_extra(label: Label) -> bool:
        if not label.understood:
            return (label.kind, label.delta) in plain
        if has_tenors and label.expiry and plain:
            return True
        unnamed = label.kind != "atm" and label.delta is None
        return unnamed and ("atm", None) in plain and not rows_name_quotes and label.kind not in SPREADS

    block.ignored += [column for column in block.values if is_extra(column.label)]
    block.values = [column for column in block.values if not is_extra(column.label)]


def _says(column: Column, words: frozenset[str]) -> bool:
    return not words.isdisjoint(words_of(column.heading.text))


def take_vols_for_atm(block: Block) -> None:
    """Read each column named only "Vol" as ATM vols, unless the rows are told apart by quotes, deltas or strikes."""
    if any(label.names_quote for label in block.key_labels):
        return
    has_spreads = any(column.label.kind in SPREADS for column in block.values)
    if not has_spreads and any(_says(column, OTHER_FIGURES) for column in block.ignored):
        return
    for column in block.values:
        label = column.label
        if label.understood and not (label.kind or label.delta) and _says(column, VOL_WORDS):
            column.label = replace(label, kind="atm")
            message = f"The column of cell {column.heading} is read as ATM vols."
            block.assumed.append(("atm_assumed", message, column.heading))


def _complete_headings(block: Block) -> None:
    """Fill in what a heading leaves out and its neighbours leave no doubt of."""
    labels = [column.label for column in block.values]
    kinds = {"atm" if label.delta == HALF else label.kind for label in labels}
    tenors = {label.expiry for label in labels} - {None}
    if kinds == {None, *SPREADS}:
        take_vols_for_atm(block)
    # A corner may say "Bid vols" or "Call delta". Where puts have negative deltas, the positive ones are calls'.
    corners = block.expiries + block.keys + block.dates
    side = next((column.label.side for column in corners if column.label.side), None)
    is_signed = any(label.delta and label.delta < 0 for label in labels + block.key_labels)
    block.ladder = next((c.label.kind for c in corners if _names_ladder(c)), "call" if is_signed else None)
    for column in block.values:
        column.label = replace(column.label, side=column.label.side or side)
        label, about = column.label, f"The column of cell {column.heading}"
        if len(tenors) == 1 and not (label.expiry or column.expiry or block.expiries):
            (tenor,) = tenors
            column.label = replace(column.label, expiry=tenor)
            block.assumed.append(("tenor_assumed", f"{about} is read as {tenor}, like the others.", column.heading))
