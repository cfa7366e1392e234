"""An xlsx workbook to worksheets. Namespaces are not looked at, so Strict OOXML reads like the usual kind.

The libraries for this format hold a workbook's styles and strings, or a sparse worksheet, in unbounded memory, and
do not tell a formula's stored result from a number.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from app.sheets.cells.archive import Archive
from app.sheets.cells.grid import MAX_COLUMNS, MAX_WORKSHEETS, UNCALCULATED, Budget, column_index, read_range, too_large
from app.sheets.cells.worksheet import LONGEST_CELL, IsWanted, Style, Worksheet, cell_text, number_text, style_of

_TRUE = ("1", "true")
_ESCAPE = re.compile(r"_x(00[0-9A-F]{2})_")
_MOST_FORMATS = 100_000
"""Excel allows 65,490."""
_MOST_RELATIONSHIPS = 10 * MAX_WORKSHEETS


@dataclass(slots=True)
class _Book:
    """What all worksheets share."""

    strings: list[str] = field(default_factory=list)
    styles: list[Style] = field(default_factory=list)
    from_1904: bool = False
    calculated: bool = False
    """A spreadsheet calculated the formulas before it saved them."""


def read_xlsx(archive: Archive, is_wanted: IsWanted, budget: Budget) -> Iterator[Worksheet]:
    main = next(path for kind, path in _relationships(archive, "").values() if kind == "officeDocument")
    parts = _relationships(archive, main)
    book, sheets = _Book(), []
    for name, attributes, _ in archive.elements(main):
        if name == "workbookPr" and "date1904" in attributes:
            book.from_1904 = attributes["date1904"] in _TRUE
        elif name == "calcPr":
            left_to_reader = attributes.get("fullCalcOnLoad") in _TRUE
            book.calculated = not left_to_reader and attributes.get("calcMode") != "manual"
        elif name == "sheet":
            link = next(value for key, value in attributes.items() if key.endswith(":id"))
            hidden = attributes.get("state", "visible") != "visible"
            sheets.append((Worksheet(attributes["name"][:LONGEST_CELL], hidden), *parts.get(link, ("", ""))))
            if len(sheets) > MAX_WORKSHEETS:
                raise too_large(f"{MAX_WORKSHEETS:,} worksheets")
    if not sheets:
        raise ValueError("the document is not a workbook")
    paths = {kind: path for kind, path in parts.values() if path in archive}
    archive.check_size(
        path for sheet, kind, path in sheets if kind == "worksheet" and is_wanted(sheet.name, sheet.hidden)
    )
    if "sharedStrings" in paths:
        book.strings = _read_strings(archive, paths["sharedStrings"])
    if "styles" in paths:
        book.styles = _read_styles(archive, paths["styles"])
    for sheet, kind, path in sheets:
        if kind == "worksheet":
            if is_wanted(sheet.name, sheet.hidden):
                _SheetReader(sheet, book, budget).read(archive, path)
            yield sheet


def _relationships(archive: Archive, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that `part` refers to, by its id."""
    folder, file = posixpath.split(part)
    found: dict[str, tuple[str, str]] = {}
    for name, attributes, _ in archive.elements(posixpath.join(folder, "_rels", f"{file}.rels")):
        if name == "Relationship" and len(found) < _MOST_RELATIONSHIPS:
            path = posixpath.normpath(posixpath.join(folder, attributes["Target"][:LONGEST_CELL])).lstrip("/")
            found[attributes["Id"][:LONGEST_CELL]] = (attributes["Type"].rpartition("/")[2][:LONGEST_CELL], path)
    return found


def _read_strings(archive: Archive, path: str) -> list[str]:
    strings, budget = [], Budget()
    whole = before = ""
    for name, _, text in archive.elements(path):
        if name == "t":
            before, whole = whole, (whole + text)[:LONGEST_CELL]
        elif name == "rPh":  # That last run only showed how to pronounce the text.
            whole = before
        elif name == "si":
            budget.spend(1, len(whole))
            strings.append(_string(whole))
            whole = ""
    return strings


def _string(stored: str) -> str:
    """A control character is stored as its code, as in _x000D_."""
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), stored[:LONGEST_CELL])
    return cell_text(text, is_cut=len(stored) >= LONGEST_CELL)


def _read_styles(archive: Archive, path: str) -> list[Style]:
    spelt_out: dict[int, Style] = {}
    formats: list[int] = []
    for name, attributes, _ in archive.elements(path):
        if name == "numFmt":
            number = int(attributes["numFmtId"])
            spelt_out[number] = style_of(number, attributes.get("formatCode"))
        elif name == "xf":
            formats.append(int(attributes.get("numFmtId", 0)))
        elif name == "cellStyleXfs":  # Those were named styles. A cell refers to the list that follows.
            formats.clear()
        elif name == "cellXfs":
            break
        if len(spelt_out) + len(formats) > _MOST_FORMATS:
            raise too_large(f"{_MOST_FORMATS:,} cell formats")
    return [spelt_out.get(number) or style_of(number, None) for number in formats]


class _SheetReader:
    def __init__(self, sheet: Worksheet, book: _Book, budget: Budget) -> None:
        self._sheet, self._book, self._budget = sheet, book, budget
        self._array_bottoms: dict[int, int] = {}
        """By column, the last row of an array formula, which only its first cell spells out."""

    def read(self, archive: Archive, path: str) -> None:
        texts: dict[int, str] = {}
        columns: dict[str, int] = {}
        number, column = 0, -1
        stored, before, formula = "", "", False
        for name, attributes, text in archive.elements(path):
            if name == "v":
                stored = text.strip()
            elif name == "c":
                letters = attributes.get("r", "").rstrip("0123456789")[:4]
                if letters and letters not in columns:
                    columns[letters] = column_index(letters.upper())
                column = columns[letters] if letters else column + 1
                if not 0 <= column < MAX_COLUMNS:
                    raise ValueError("a cell is outside the worksheet")
                if formula or (self._array_bottoms and self._is_in_array(column, attributes, number + 1)):
                    stored = self._result(stored, attributes)
                elif stored:
                    stored = self._text(stored, attributes)
                if stored:
                    texts[column] = stored
                stored, formula = "", False
            elif name == "f":
                formula = True
                if attributes.get("t") == "array" and (span := read_range(attributes.get("ref", ""))):
                    self._budget.spend(span.right - span.left, 0)
                    self._array_bottoms |= dict.fromkeys(range(span.left, span.right + 1), span.bottom)
            elif name == "t":
                before, stored = stored, (stored + text)[:LONGEST_CELL]
            elif name == "rPh":
                stored = before
            elif name == "row":
                number = int(attributes.get("r", number + 1))
                self._sheet.add_row(number, texts, self._budget, hidden=attributes.get("hidden") in _TRUE)
                texts, column = {}, -1
            elif name == "mergeCell" and (span := read_range(attributes["ref"])):
                self._sheet.add_merge(span, self._budget)

    def _is_in_array(self, column: int, attributes: dict[str, str], next_row: int) -> bool:
        place = read_range(attributes.get("r", ""))
        return (place.top if place else next_row) <= self._array_bottoms.get(column, 0)

    def _result(self, stored: str, attributes: dict[str, str]) -> str:
        if not stored:
            return "" if attributes.get("t") == "str" else UNCALCULATED
        if not self._book.calculated:
            # A writer that does not calculate stores 0 as each result, and 0 would pass for a risk reversal.
            if attributes.get("t") != "s" and not stored.strip("-0."):
                return UNCALCULATED
            self._sheet.stale = True
        return self._text(stored, attributes)

    def _text(self, stored: str, attributes: dict[str, str]) -> str:
        book, kind = self._book, attributes.get("t", "n")
        if kind == "n":
            style = book.styles[int(attributes.get("s", 0))] if book.styles else "plain"
            return number_text(stored, style, from_1904=book.from_1904)
        if kind == "s":
            return book.strings[int(stored)]
        if kind == "b":
            return str(stored in _TRUE)
        return stored[:10] if kind == "d" else _string(stored)
