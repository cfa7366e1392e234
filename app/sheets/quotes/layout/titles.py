"""What a worksheet's name and the titles above a row say of it: its pair, its units, and whether it holds vols."""

import re
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from app.sheets.cells.dates import read_dates
from app.sheets.cells.grid import Cell, Row, folded, shown
from app.sheets.cells.numbers import is_figure
from app.sheets.cells.report import Report
from app.sheets.quotes.layout.labels import Label, read_label
from app.sheets.quotes.layout.notes import LONGEST_TITLE, dates_in, gist, in_basis_points, reverses_risk_reversals
from app.sheets.vocabulary import (
    CONVENTION_PHRASE,
    OTHER_FIGURES,
    OTHER_MARKETS,
    VOL_WORDS,
    against_dollar,
    find_pairs,
    words_of,
)
from pricing_core.market.pair import Pair

_MOST_PAIRS = 10
_MOST_CELLS = 100
_PERCENT = re.compile(r"(?<![0-9])(?<![0-9] )%|\bper ?cent\b|\bpct\b", re.IGNORECASE)
_DECIMAL = re.compile(r"\bin decimals?\b|\(decimals?\)", re.IGNORECASE)
_CONVENTION = re.compile(
    r"convention|premium|\b(spot|forward|fwd)[ -]delta|delta\W+(spot|forward|fwd)|neutral|\b(dns|atmf)\b"
    r"|\b(smile|market|broker)[ -](strangle|butterfl|fly|flies|bf)|\b(puts?|calls?) ?(-|minus|less|over) "
    r"|(?-i:\b[A-Z]{3}) (calls|puts)\b",
    re.IGNORECASE,
)
_OTHER_SUBJECTS = (OTHER_MARKETS | {"deltas", "deltawerte"}) - {"spot", "delivery", "settlement", "即期"}
_FORWARD_VOLS = re.compile(r"^(forward|fwd) (implied )?vol")
_JOINING = frozenset(
    ("by", "per", "vs", "versus", "across", "and", "&", "/", "with", "por", "par", "nach", "y", "et", "und")
)


class Holds(Enum):
    """What a title says that its table holds."""

    VOLS = "vols"
    OTHER = "other figures"
    PERHAPS_OTHER = "perhaps other figures"
    """As "Closing prices" does. Risk reversals or butterflies in the table then show that it holds vols."""


class Subject(NamedTuple):
    cell: Cell
    holds: Holds


@dataclass(frozen=True, slots=True, eq=False)
class Context:
    pairs: tuple[Pair, ...] = ()
    pairs_cell: Cell | None = None
    currency: str | None = None
    """Where the title names only this, the pair is it against the dollar, unless the request names another with it."""
    unit: str | None = None
    basis_points: Cell | None = None
    """The title that puts quotes in basis points."""
    reversal: Cell | None = None
    """The title that makes a risk reversal the put less the call."""
    caption: tuple[Cell, ...] = ()
    """The last titles before the figures, apart from those that only name quotes."""
    dates: tuple[Cell, ...] = ()
    """The dates in the last titles that had any."""
    subjects: tuple[Subject, ...] = ()
    """Those of one row of titles, from left to right."""
    names: tuple[Cell, ...] = ()
    """Titles such as "25D RR", "Bid" or "3M", which say what the headings leave out. The latest is last."""


def subject_of(text: str, *, is_setting: bool = False) -> Holds | None:
    """A setting is a name with its value, such as "Delta: spot" or "Premium | USD"."""
    plain = folded(find_pairs(text[:LONGEST_TITLE])[1])
    words = words_of(CONVENTION_PHRASE.sub(" ", plain))
    is_setting = is_setting or re.search(r"\w ?[:=] ?\w", plain) is not None
    says_vols = not VOL_WORDS.isdisjoint(words)
    others = [index for index, word in enumerate(words) if word in OTHER_FIGURES and word != "k"]
    if says_vols:
        # "Vols by strike" and "Vol / strike" hold vols. "Vol changes" and "Strikes from the vols" do not.
        others = [index for index in others if _JOINING.isdisjoint(words[max(index - 1, 0) : index + 2])]
    if others:
        is_remark = is_setting or _CONVENTION.search(plain.replace("premium", ""))
        return Holds.PERHAPS_OTHER if is_remark else Holds.OTHER
    if says_vols:
        return Holds.OTHER if _FORWARD_VOLS.search(" ".join(words)) else Holds.VOLS
    if is_setting or _OTHER_SUBJECTS.isdisjoint(words):
        return None
    return Holds.OTHER if set(words) <= _OTHER_SUBJECTS | {"option", "options", "/"} else Holds.PERHAPS_OTHER


class Titles:
    """Keeps the context as a worksheet is read from the top."""

    def __init__(self, worksheet: str | None, report: Report, *, trusts_name: bool) -> None:
        """Unless `trusts_name`, a worksheet named "Strikes" may hold vols."""
        self._report = report
        name = Cell(0, 0, (worksheet or "")[:LONGEST_TITLE], worksheet)
        holds = subject_of(name.text) if trusts_name else None
        if holds is Holds.OTHER and OTHER_FIGURES.isdisjoint(words_of(name.text)):
            holds = Holds.PERHAPS_OTHER  # A worksheet named "Rates" often holds a desk's whole market.
        subjects = (Subject(name, holds),) if holds else ()
        self._start = Context(tuple(find_pairs(name.text)[0]), subjects=subjects, names=_names([name]))
        self.context = self._start
        self.pair_rows: list[Row] = []
        """The titles that have named pairs since the last figures."""
        self.since_figures: list[Row] = []
        self._new_subject = self._new_caption = self._new_dates = False
        self._new_names = True
        self._add_currency(name)
        self._add_remarks(name.text, [name])
        self._new_dates = False  # A date in a title takes the place of one in the name.

    def add(self, row: Row) -> bool:
        """Take in a title, and say whether it names a pair or a date."""
        self.since_figures.append(row)
        text = " ".join(row.texts.values())[:LONGEST_TITLE]
        cells = [row[column] for column in list(row.texts)[:_MOST_CELLS]]
        if _CONVENTION.search(text):
            self._report.warn(
                "conventions_not_read",
                f"Row {row.number} ({shown(text)}) seems to state conventions. They are not read from titles or notes: "
                "set `conventions` on the smiles where they differ from the market's custom.",
                row.first,
            )
        if unit := "decimal" if _DECIMAL.search(text) else "percent" if _PERCENT.search(text) else None:
            self.context = replace(self.context, unit=unit)
            if (title := self.context.basis_points) and 0 < title.row < self.since_figures[0].number:
                self.context = replace(self.context, basis_points=None)  # That was an earlier table's title.
        self._add_subjects(row, cells)
        self._add_caption(cells)
        is_dated = self._add_remarks(text, cells)
        if names := _names(cells):
            standing = self.context.names if self._new_names else ()
            self.context = replace(self.context, names=(*standing, *names)[-_MOST_CELLS:])
            self._new_names = True
        if pairs := find_pairs(text)[0]:
            # Titles that follow one another add up; after figures they start afresh.
            known = self.context.pairs if self.pair_rows else self._start.pairs
            cell = next((cell for cell in cells if find_pairs(cell.text[:LONGEST_TITLE])[0]), row.first)
            pairs = list(dict.fromkeys((*pairs, *known)))[:_MOST_PAIRS]
            self.context = replace(self.context, pairs=tuple(pairs), pairs_cell=cell, currency=None)
            self.pair_rows.append(row)
        elif len(cells) == 1 and not self.pair_rows:
            self._add_currency(row.first)
        return bool(pairs) or is_dated

    def _add_currency(self, cell: Cell) -> None:
        """A title such as "JPY vols" or "Gold" names a pair too."""
        label = read_label(cell.text)
        currency = label.currency or (label.option_on if label.kind not in ("put", "call") else None)
        if label.understood and currency and currency != "USD" and not any(currency in p for p in self.context.pairs):
            self.context = replace(self.context, pairs=(against_dollar(currency),), pairs_cell=cell, currency=currency)

    def _add_caption(self, cells: list[Cell]) -> None:
        labels = [read_label(cell.text) for cell in cells]
        if not all(_names_quotes(x) and not (x.pair or x.currency or x.option_on) for x in labels):
            standing = self.context.caption if self._new_caption else ()
            self.context = replace(self.context, caption=(*standing, *cells)[-_MOST_CELLS:])
            self._new_caption = True

    def _add_remarks(self, text: str, cells: list[Cell]) -> bool:
        """Take in what a title says in free words, and say whether it has a date."""
        context, whole = self.context, cells[0]._replace(text=text)
        if in_basis_points(text):
            context = replace(context, basis_points=whole)
        if reverses_risk_reversals(text):
            context = replace(context, reversal=whole)
        dates = [cell._replace(text=found) for cell in cells for found in dates_in(cell.text)] if dates_in(text) else []
        if dates:
            standing = context.dates if self._new_dates else ()
            context, self._new_dates = replace(context, dates=(*standing, *dates)[-_MOST_CELLS:]), True
        self.context = context
        return bool(dates)

    def start_table(self, *, like_the_last: bool) -> None:
        """A title still holds for a later table that has the same header and no title of its own."""
        if not (like_the_last or self._new_subject):
            self.context = replace(self.context, subjects=self._start.subjects)
        if not (like_the_last or self._new_names):
            self.context = replace(self.context, names=())

    def pass_figures(self) -> None:
        self.pair_rows, self.since_figures = [], []
        self._new_subject = self._new_names = self._new_caption = self._new_dates = False

    def _add_subjects(self, row: Row, cells: list[Cell]) -> None:
        subjects = []
        for cell in cells:
            after = row[cell.column + 1].text
            if is_figure(cell.text) or (is_figure(after) and not read_dates(after)):
                continue
            is_setting = any(_is_word(text) for text in (row[cell.column - 1].text, after))
            holds = subject_of(cell.text, is_setting=is_setting)
            # Further right, "Delta" is a heading over the columns of wings.
            words = words_of(find_pairs(cell.text[:LONGEST_TITLE])[1])
            if cell.column == 0 and not is_setting and words == ["delta"]:
                holds = Holds.PERHAPS_OTHER
            if holds:
                subjects.append(Subject(cell, holds))
        # A line such as "at the vols above" does not undo the title "Strikes" over it. A plain "Vols" does.
        warned = self._new_subject and any(holds is Holds.OTHER for _, holds in self.context.subjects)
        if subjects and (not warned or any(read_label(cell.text).understood for cell, _ in subjects)):
            self.context = replace(self.context, subjects=tuple(subjects))
            self._new_subject = True


def _is_word(text: str) -> bool:
    return bool(text) and not read_dates(text) and not read_label(text).pair


def _names(cells: list[Cell]) -> tuple[Cell, ...]:
    """A sentence counts for its gist, unless it is the name of a figure beside it, as in "Bid rate, 1.08"."""
    figures = {cell.column for cell in cells if is_figure(cell.text) and not read_dates(cell.text)}
    named = (
        cell if read_label(cell.text).understood or cell.column + 1 in figures else cell._replace(text=gist(cell.text))
        for cell in cells
        if not is_figure(cell.text)
    )
    return tuple(cell for cell in named if _names_quotes(read_label(cell.text)))


def _names_quotes(label: Label) -> bool:
    return label.understood and (label.names_quote or label.expiry is not None)
