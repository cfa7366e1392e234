"""Whether tables, and the sections that titles make within them, are parts of one surface. If not, which to ask for."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

from app.sheets.cells.dates import read_dates
from app.sheets.cells.grid import Cell, Range, shown
from app.sheets.cells.report import ChoiceError, listed
from app.sheets.expiries import Expiry
from app.sheets.quotes.layout.blocks import Block
from app.sheets.quotes.layout.labels import HALF
from app.sheets.quotes.layout.notes import dates_in, own_words
from app.sheets.quotes.layout.titles import Context
from app.sheets.quotes.picking import Picker, title_label
from app.sheets.quotes.quotes import Quote
from pricing_core.errors import InputError
from pricing_core.numerics.deadline import checkpoint


def _over(cells: Iterable[Cell], area: Range) -> list[Cell]:
    """From each row of titles, the cells that stand over the area, or else the nearest on its left."""
    rows: dict[int, list[Cell]] = defaultdict(list)
    for cell in cells:
        if cell.column <= area.right:
            rows[cell.row].append(cell)
    return [cell for row in rows.values() for cell in [cell for cell in row if cell.column >= area.left] or row[-1:]]


def _corner_cells(block: Block) -> list[Cell]:
    """A table's title may stand in its corner, or over its heading "Tenor"."""
    cells = [cell for column in block.expiries + block.dates for cell in column.titles]
    return cells if any(column.expiry == block.corner for column in block.values) else [*cells, block.corner]


def title_dates(block: Block, context: Context) -> list[Cell]:
    """The dates in a section's corner, or else in its titles, each cut down to the date itself."""
    if block.dates:
        return []
    in_corner = [cell._replace(text=text) for cell in _corner_cells(block) for text in dates_in(cell.text)]
    in_titles = _over(context.dates, block.area)
    return in_titles if not in_corner or (in_titles and in_titles[0].row > block.corner.row) else in_corner


def set_apart(quotes: Sequence[Quote]) -> tuple[Cell, Cell] | None:
    """Two cells which show that the quotes may be of different surfaces, if any do.

    Sections under different dates are apart. So are two that each have ATM vols, if their titles differ in words of
    their own and they share no expiry. Where they do share one, its vols either agree or are refused as a conflict.
    """
    sections: dict[tuple[Block, Context], list[Quote]] = defaultdict(list)
    for quote in quotes:
        if quote.number:
            sections[quote.block, quote.context].append(quote)
    first_dates: list[Cell] = []
    expiries: dict[frozenset[str], set[Expiry]] = defaultdict(set)
    titles: dict[frozenset[str], Cell] = {}
    for (block, context), its_quotes in sections.items():
        checkpoint()
        dates = title_dates(block, context)
        first_dates = first_dates or dates
        if dates and _days(dates).isdisjoint(_days(first_dates)):
            return first_dates[0], dates[0]
        # Asks belong to some bids, and a ticker leaves no doubt of what it is for.
        levels = {q.expiry for q in its_quotes if q.label.kind == "atm" and q.label.side != "ask" and not q.label.pair}
        if levels:
            name = Cell(0, 0, block.corner.worksheet or "")
            cells = [cell for cell in _over(context.caption, block.area) + _corner_cells(block) if own_words(cell.text)]
            words = frozenset(word for cell in (*cells, name) for word in own_words(cell.text))
            expiries[words] |= levels
            titles.setdefault(words, cells[-1] if cells else its_quotes[0].cell)
    largest = max(expiries, key=lambda words: len(expiries[words]), default=frozenset[str]())
    others = (words for words in titles if expiries[words].isdisjoint(expiries[largest]))
    return next(((titles[largest], titles[words]) for words in others), None)


def _days(cells: list[Cell]) -> set[object]:
    return {reading for cell in cells for reading in read_dates(cell.text).items()}


def split(blocks: list[Block], picker: Picker) -> list[Block]:
    """Each block cut at the titles within it, without the parts that have no quotes for the pair."""
    parts = []
    for block in blocks:
        runs = [list(lines) for _, lines in groupby(block.body, key=lambda line: line[1].caption)]
        for body in runs:
            lines = (line for line in body if all(column.index in line[0].texts for column in block.expiries))
            if any(picker.has_quotes(block, *line) for line in lines):
                top = block.area.top if body is runs[0] else body[0][0].number
                bottom = block.area.bottom if len(runs) == 1 else body[-1][0].number
                parts.append(replace(block, body=body, area=block.area._replace(top=top, bottom=bottom)))
    return parts


def ask(error: InputError, blocks: list[Block]) -> InputError:
    """The refusal, with the worksheets or the ranges that could be read alone."""
    whole = [block for block in blocks if _may_have_atm(block)] or blocks
    worksheets = list(dict.fromkeys(block.corner.worksheet or "" for block in whole))
    if len({block.corner.worksheet for block in blocks}) > 1:
        choices = {"sheet": worksheets}
        way_out = f"To read one worksheet, pass `sheet` as one of {listed(list(map(shown, worksheets)))}."
    else:
        choices = {"range": list(map(str, _areas(whole)))}
        way_out = f"To read one table, pass `range` as one of {listed(choices['range'])}."
    return ChoiceError(f"{error.message} {way_out}", code=error.code, loc=error.loc or ("sheet",), choices=choices)


def _areas(blocks: list[Block]) -> list[Range]:
    """The range of each block. One of asks alone is no use without the bids before it."""
    areas: list[Range] = []
    for block in blocks:
        _, context = block.body[0]
        area = block.area
        if areas and all((c.label.side or title_label(c, context).side) == "ask" for c in block.values):
            bids = areas.pop()
            top = min(bids.top, area.top) - any(not column.label.side for column in block.values)  # With its title.
            area = Range(
                max(top, 1), min(bids.left, area.left), max(bids.bottom, area.bottom), max(bids.right, area.right)
            )
        areas.append(area)
    return areas


def _may_have_atm(block: Block) -> bool:
    labels = [*(column.label for column in block.values), *block.key_labels]
    return not block.kinds or any(label.kind == "atm" or label.delta == HALF for label in labels)
