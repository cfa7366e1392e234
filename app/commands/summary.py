"""A book's value and risk as text."""

from collections import Counter, defaultdict
from datetime import date
from typing import get_args

import pricing_core as fx
from app.commands.terminal import aligned
from pricing_core.book.results import Risk, Status
from pricing_core.market.dates.tenor import Tenor, parse_expiry

_VOL_POINT = 0.01
_LEVELS = ("atm", "put", "call")
"""Raising these raises a whole smile. Risk reversals and butterflies are differences, and stay as they are."""
_PAIRS_ACROSS = 6


def summary(market: fx.Market, book: fx.Book, risk: Risk) -> str:
    currency = book.currency
    count = f"{len(book.trades):,} trade{'s' * (len(book.trades) != 1)}"
    title = count + (f" on {market.valuation_date}" if market.valuation_date else "")
    if book.rejected:
        title += f", leaving out {len(book.rejected):,} that cannot be priced"
    heading, statuses = [title], Counter(trade.status for trade in book.trades)
    if statuses.keys() - {"live"}:
        heading.append(", ".join(f"{statuses[one]:,} {one}" for one in get_args(Status) if statuses[one]))
    totals = [[f"Value in {currency}", *_amounts([book.value])]]
    if risk.theta is not None:
        totals.append([f"Theta to {risk.theta_date or 'the next day'}", *_amounts([risk.theta])])
    parts = [heading, aligned(totals), ["Exposure", *_by_currency(risk.exposure)]]
    if risk.settled_amounts:
        parts.append([f"Settled before {risk.theta_date or 'the next day'}", *_by_currency(risk.settled_amounts)])
    parts += _vega_tables(market, risk, currency)
    return "\n\n".join("\n".join(lines) for lines in parts)


def _by_currency(amounts: dict[str, float]) -> list[str]:
    names = sorted(amounts)
    return aligned([list(row) for row in zip(names, _amounts([amounts[name] for name in names]), strict=True)])


def _amounts(values: list[float]) -> list[str]:
    """In cents, unless all are as small as the prices of one unit."""
    places = 2 if max(map(abs, values), default=0) >= 100 else 6
    return [f"{value:z,.{places}f}" for value in values]


def _vega_tables(market: fx.Market, risk: Risk, currency: str) -> list[list[str]]:
    vegas: dict[tuple[str, str], float] = defaultdict(float)
    years: dict[str, float] = {}
    for row in risk.sensitivities:
        if row.kind in _LEVELS:
            expiry = parse_expiry(market.smiles[int(row.loc[1])].expiry)
            years[str(expiry)] = _years(expiry, market)
            vegas[str(expiry), str(row.pair)] += _VOL_POINT * row.value
    if not vegas:
        return [["No vol quote moves the book."]]
    tenors, pairs = sorted(years, key=years.__getitem__), sorted({pair for _, pair in vegas})
    vegas |= {("Total", pair): sum(vegas.get((tenor, pair), 0) for tenor in tenors) for pair in pairs}
    shown = dict(zip(vegas, _amounts(list(vegas.values())), strict=True))
    tables = []
    for start in range(0, len(pairs), _PAIRS_ACROSS):
        across = pairs[start : start + _PAIRS_ACROSS]
        rows = [[tenor, *(shown.get((tenor, pair), "") for pair in across)] for tenor in (*tenors, "Total")]
        tables.append(aligned([["", *across], *(row for row in rows if any(row[1:]))]))
    tables[0].insert(0, f"Vega in {currency}, for one vol point")
    return tables


def _years(expiry: float | Tenor | date, market: fx.Market) -> float:
    """Only to put expiries in order."""
    if isinstance(expiry, date):
        return (expiry - date.fromisoformat(str(market.valuation_date))).days / 365
    return expiry.years if isinstance(expiry, Tenor) else expiry
