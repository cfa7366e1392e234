"""One mid for each quote, from its bids, asks and repeats."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from app.sheets.cells.grid import Cell
from app.sheets.cells.report import Report
from app.sheets.expiries import Expiry
from app.sheets.quotes.quotes import Quote
from app.sheets.quotes.slips import Slips
from app.sheets.quotes.units import Units
from pricing_core.numerics.deadline import checkpoint

_PLACES = 12
"""Digits beyond these are the noise of a spreadsheet's binary arithmetic."""
_WIDEST_ASK_TO_BID = 3
ROUNDING = Decimal("0.00015")
"""How far three quotes, each rounded to 0.01 of a vol point, can disagree."""

Name = tuple[str, Decimal | None]
"""A kind and a delta."""


class Mid(NamedTuple):
    vol: Decimal | None
    """As a decimal; None where the sheet has a gap."""
    quote: Quote
    """The figure behind it, or one of them."""

    @property
    def cell(self) -> Cell:
        return self.quote.cell


def find_mids(quotes: Sequence[Quote], units: Units, slips: Slips, report: Report) -> dict[Expiry, dict[Name, Mid]]:
    sides: dict[tuple[Expiry, Name], dict[str | None, Mid]] = defaultdict(dict)
    for quote in quotes:
        checkpoint()
        label, new = quote.label, Mid(_as_decimal(quote, units), quote)
        assert label.kind is not None
        known = sides[quote.expiry, (label.kind, label.delta)]
        old = known.get(label.side)
        if old is None or old.vol is None:
            known[label.side] = new
        elif new.vol is not None and new.vol != old.vol:
            complaint = f"and cell {old.cell} give different values for one {quote.expiry} quote: keep one of them."
            if old.quote.block is quote.block:
                complaint = complaint.removesuffix(".") + ", or pass the cells to read as `range`."
            report.fault("conflicting_quotes", quote.cell, complaint)
        elif new.vol is not None and not (quote.block.keys and old.cell.column == new.cell.column):
            message = "Some quotes appear more than once with the same values, and count once."
            report.warn("repeated_quotes", message)
    mids: dict[Expiry, dict[Name, Mid]] = defaultdict(dict)
    for (expiry, name), known in sides.items():
        checkpoint()
        mids[expiry][name] = _mid(known, slips, report)
    return mids


def _as_decimal(quote: Quote, units: Units) -> Decimal | None:
    if quote.number is None:
        return None
    value = quote.number.value / 100 if quote.number.percent or units == "percent" else quote.number.value
    return Decimal(f"{value:.{_PLACES}f}")


def _mid(sides: dict[str | None, Mid], slips: Slips, report: Report) -> Mid:
    bid, ask, mid = sides.get("bid"), sides.get("ask"), sides.get("mid")
    if bid and ask and bid.vol is not None and ask.vol is not None:
        low, high = sorted((bid.vol, ask.vol))
        # A risk reversal is also quoted by its size, as in -0.25/-0.45.
        if bid.vol > ask.vol and not (bid.quote.label.kind == "risk_reversal" and bid.vol <= 0):
            slips.add(bid.quote, f"is a bid above its ask, {ask.cell}: correct one of them.", code="crossed_quote")
        elif bid.quote.label.kind in ("atm", "put", "call") and high > _WIDEST_ASK_TO_BID * low:
            complaint = f"is too far from its ask, {ask.cell}, for a mid: correct one of them, or give the mid alone."
            slips.add(bid.quote, complaint)
        if mid is None or mid.vol is None:
            return Mid((low + high) / 2, bid.quote)
        if mid.quote.block is not bid.quote.block and abs(mid.vol - (low + high) / 2) > ROUNDING:
            complaint = f"is not the mid of another table's bid and ask, {bid.cell} and {ask.cell}: keep one of them."
            report.fault("conflicting_quotes", mid.cell, complaint)
        elif not low <= mid.vol <= high:
            complaint = f"is a mid outside its bid and ask, {bid.cell} and {ask.cell}: correct one of them."
            report.fault("conflicting_quotes", mid.cell, complaint)
    if mid and mid.vol is not None:
        return mid
    gaps = [side for side in sides.values() if side.vol is None]
    if gaps:
        return gaps[0]
    lone = next(iter(sides.values()))
    other = "ask" if lone is bid else "bid"
    report.fault("missing_column", lone.cell, f"has no {other} to make a mid with: add it, or give mids alone.")
    return Mid(None, lone.quote)
