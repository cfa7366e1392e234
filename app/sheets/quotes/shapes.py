"""Telling vols from strikes, premiums and Greeks by their shape, whatever their title says and in any units."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from app.sheets.cells.report import Report
from app.sheets.expiries import Expiry
from app.sheets.quotes.layout.blocks import Block
from app.sheets.quotes.quotes import Quote
from pricing_core.market.dates.tenor import Tenor

PEAKED = Decimal("0.85")
"""A 25-delta option has 0.8 of the ATM vega, half its delta and 0.4 of its premium. No smile has both wings so low."""
_EVEN = 0.6
"""The ratio of the log distances from ATM down to the put and up to the call. For strikes it is near that of their
vols. For vols it is this high only where the butterfly is below about a sixth of the risk reversal."""
_WIDENING = 0.35
"""Strikes spread as time to the power of a half. The relative skew of a smile grows far more slowly, if at all."""
_SHORTEST_SPAN = 2.5
"""The ratio of the last expiry to the first that is needed to tell those apart."""


class _Wing(NamedTuple):
    expiry: Expiry
    delta: Decimal | None
    put: Decimal
    atm: Decimal
    call: Decimal


def keep_vols(quotes: Sequence[Quote], report: Report) -> list[Quote]:
    """Leave out each table whose figures cannot be vols. If that leaves none, it is a fault."""
    tables: dict[Block, list[Quote]] = defaultdict(list)
    for quote in quotes:
        tables[quote.block].append(quote)
    others = {block: shape for block, its_quotes in tables.items() if (shape := _other_shape(its_quotes, report))}
    for block, shape in others.items():
        cell = next(quote.cell for quote in tables[block] if quote.label.kind == "call")
        if len(others) == len(tables):
            report.fault("implausible_quote", cell, f"is in a table whose figures {shape}: give vols.")
        report.warn("ignored_table", f"The table of cell {cell} is not read, since its figures {shape}.", cell)
    return [quote for quote in quotes if quote.block not in others]


def _other_shape(quotes: list[Quote], report: Report) -> str | None:
    wings = _wings(quotes)
    if not wings:
        return None
    if all(max(wing.put, wing.call) < PEAKED * wing.atm for wing in wings):
        return "peak at the money, as premiums, deltas and vegas do"
    if not all(map(_rises_evenly, wings)):
        return None
    widening = _widening([wing for wing in wings if wing.delta == wings[0].delta])
    if widening is None:
        cell = quotes[0].cell
        message = f"The figures from cell {cell} on rise evenly from puts to calls, as strikes do: check them."
        report.warn("unusual_quote", message, cell)
    elif widening > _WIDENING:
        return "rise evenly from puts to calls and spread out with time, as strikes do"
    return None


def _wings(quotes: list[Quote]) -> list[_Wing]:
    """The puts and calls that have an ATM figure beside them. One side serves for a bid and an ask."""
    figures = {(quote.expiry, quote.label.delta, quote.label.kind): quote.number for quote in quotes if quote.number}
    wings = []
    for (expiry, delta, kind), put in figures.items():
        atm, call = figures.get((expiry, None, "atm")), figures.get((expiry, delta, "call"))
        if kind == "put" and atm and call and put.percent == atm.percent == call.percent:
            wings.append(_Wing(expiry, delta, put.value, atm.value, call.value))
    return wings


def _rises_evenly(wing: _Wing) -> bool:
    if not 0 < wing.put < wing.atm < wing.call:
        return False
    down, up = math.log(wing.atm / wing.put), math.log(wing.call / wing.atm)
    return min(down, up) > _EVEN * max(down, up)


def _widening(wings: list[_Wing]) -> float | None:
    """The power of time by which the wings part, or None if their expiries do not show it."""
    widths = sorted(
        (wing.expiry.years if isinstance(wing.expiry, Tenor) else wing.expiry, math.log(wing.call / wing.put))
        for wing in wings
        if not isinstance(wing.expiry, date)
    )
    if not widths or widths[-1][0] < _SHORTEST_SPAN * widths[0][0]:
        return None
    (first, narrow), (last, wide) = widths[0], widths[-1]
    return math.log(wide / narrow) / math.log(last / first)
