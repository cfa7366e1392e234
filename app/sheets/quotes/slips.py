"""Implausible quotes. Each costs its expiry, unless so many are at fault that the rest cannot be trusted."""

from app.sheets.cells.grid import Cell
from app.sheets.cells.report import Report
from app.sheets.expiries import Expiry
from app.sheets.quotes.quotes import Quote


class Slips:
    def __init__(self, report: Report) -> None:
        self._report = report
        self._found: dict[Expiry, tuple[str, Cell, str]] = {}
        self.doubts_scale = False
        """Some ATM vols are out of scale with the others, so only a majority can say which are right."""

    def add(self, quote: Quote, complaint: str, *, code: str = "implausible_quote") -> None:
        """`complaint` continues a sentence that starts with the cell."""
        self._found.setdefault(quote.expiry, (code, quote.cell, complaint))

    def __contains__(self, expiry: Expiry) -> bool:
        return expiry in self._found

    def settle(self, kept: int) -> None:
        """Report each slip as a warning, or as a fault if fewer expiries were `kept` than lost."""
        lost = len(self._found)
        for expiry, (code, cell, complaint) in self._found.items():
            if lost > kept or (lost == kept and self.doubts_scale):
                self._report.fault(code, cell, complaint)
            else:
                self._report.warn(code, f"{expiry} is left out. Cell {cell} {complaint}", cell)
