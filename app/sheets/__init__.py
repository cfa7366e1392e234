"""Reading sheets: bytes to grids (`cells`), and grids to smiles (`quotes`) or to trades (`trades`)."""

from app.sheets.cells.report import ChoiceError
from app.sheets.quotes.reader import Sheet, read_sheet

__all__ = ["ChoiceError", "Sheet", "read_sheet"]
