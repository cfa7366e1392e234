"""Mids to smiles in the market's wire form, with the checks that catch a slip of units or of columns."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from statistics import median_low
from typing import Any

from app.sheets.cells.report import Report
from app.sheets.expiries import Expiry
from app.sheets.quotes.mids import ROUNDING, Mid, Name
from app.sheets.quotes.quotes import Quote
from app.sheets.quotes.shapes import PEAKED
from app.sheets.quotes.slips import Slips
from app.sheets.quotes.units import OUT_OF_SCALE, is_pegged
from app.sheets.vocabulary import CONVENTIONS
from pricing_core.market.dates.tenor import Tenor
from pricing_core.market.pair import Pair
from pricing_core.market.vols.quotes import MAX_VOL, MIN_VOL
from pricing_core.numerics.deadline import checkpoint

_ATM: Name = ("atm", None)
_FORMS = (("risk_reversal", "butterfly"), ("put", "call"))

# As multiples, up or down: beyond the first a quote earns a warning, and beyond the second it is a slip.
_ATM_TO_MEDIAN = (4, OUT_OF_SCALE)
_WING_TO_ATM = (2.5, 5)
_PEGGED_WING_TO_ATM = (6, 20)
_FAINTEST_SMILE = Decimal("0.003")


def build_smiles(
    mids: Mapping[Expiry, Mapping[Name, Mid]], quotes: Sequence[Quote], pair: Pair, slips: Slips, report: Report
) -> list[dict[str, Any]]:
    levels = [(atm.vol, atm.cell) for named in mids.values() if (atm := named.get(_ATM)) and atm.vol is not None]
    if not levels:
        return []
    middle, beside = median_low([level for level in levels if MIN_VOL <= level[0] <= MAX_VOL] or levels)
    names = {name for named in mids.values() for name in named}
    conventions = _conventions(quotes, report)
    smiles = []
    for expiry in sorted(mids, key=_order):
        checkpoint()
        named = mids[expiry]
        atm = named.get(_ATM)
        if atm is None or atm.vol is None:
            cell = (atm or next(iter(named.values()))).cell
            report.warn("missing_quote", f"{expiry} has no ATM vol, at or beside cell {cell}, and is left out.", cell)
            continue
        if not _check_range(atm.vol, atm, slips):
            continue
        if not _check_ratio(atm.vol, middle, atm, f"that of cell {beside}", _ATM_TO_MEDIAN, slips, report):
            slips.doubts_scale = True
        deltas = sorted({delta for _, delta in named if delta is not None}, reverse=True)
        wings = [wing for delta in deltas if (wing := _wing(named, delta, names, pair, slips, report))]
        if expiry in slips:
            continue
        smile = {
            "pair": str(pair),
            "expiry": expiry if isinstance(expiry, float) else str(expiry),
            "atm": float(atm.vol),
            "wings": wings,
        }
        smiles.append(smile | ({"conventions": conventions[expiry]} if expiry in conventions else {}))
    slips.settle(kept=len(smiles))
    return smiles


def check_spreads(mids: Mapping[Expiry, Mapping[Name, Mid]], units_given: bool, report: Report) -> None:
    """Catch risk reversals and butterflies in decimals beside ATM vols in percent: every smile is all but flat."""
    spreads = [
        (abs(mid.vol / atm.vol), mid.cell)
        for named in mids.values()
        if (atm := named.get(_ATM)) and atm.vol
        for (kind, _), mid in named.items()
        if kind in _FORMS[0] and mid.vol
    ]
    if spreads and max(spreads)[0] < _FAINTEST_SMILE:
        _, cell = max(spreads)
        doubt = (
            "is the largest risk reversal or butterfly, yet so small that it seems to be in other units than the ATM"
        )
        if units_given:
            report.warn("unusual_quote", f"Cell {cell} {doubt} vols.", cell)
        else:
            report.fault("ambiguous_units", cell, f"{doubt} vols: use one unit, or confirm it by passing `units`.")


def _order(expiry: Expiry) -> tuple[bool, float]:
    """Without a trade date, dates cannot be placed among tenors, so they come last."""
    if isinstance(expiry, date):
        return True, expiry.toordinal()
    return False, expiry.years if isinstance(expiry, Tenor) else expiry


def _conventions(quotes: Sequence[Quote], report: Report) -> dict[Expiry, dict[str, str]]:
    stated: dict[Expiry, dict[str, str]] = {}
    for quote in quotes:
        for facet in CONVENTIONS:
            if quote.number and (value := getattr(quote.label, facet)):
                name = facet.removesuffix("_convention")
                known = stated.setdefault(quote.expiry, {}).setdefault(name, value)
                if known != value:
                    complaint = f"has the {name} convention {value}, but {quote.expiry} also has {known}: use one."
                    report.fault("conflicting_quotes", quote.cell, complaint)
    return stated


def _wing(
    named: Mapping[Name, Mid], delta: Decimal, names: set[Name], pair: Pair, slips: Slips, report: Report
) -> dict[str, float] | None:
    """Risk reversal and butterfly where both are quoted, else put and call."""
    at = {kind: mid for (kind, its_delta), mid in named.items() if its_delta == delta}
    vols = {kind: mid.vol for kind, mid in at.items() if mid.vol is not None}
    form = next((form for form in _FORMS if all(kind in vols for kind in form)), None)
    if form is None:
        _report_gap(at, delta, names, report)
        return None
    atm = named[_ATM]
    assert atm.vol is not None
    if form == _FORMS[0]:
        _check_spread_form(at, vols, atm.vol, slips, report, pegged=is_pegged(pair))
        centre, skew = atm.vol + vols["butterfly"], vols["risk_reversal"] / 2
        culprit = at["butterfly" if abs(vols["butterfly"]) > abs(skew) else "risk_reversal"]
        wing_vols = [(centre - skew, culprit), (centre + skew, culprit)]
    else:
        wing_vols = [(vols[kind], at[kind]) for kind in form]
    bounds = _PEGGED_WING_TO_ATM if is_pegged(pair) else _WING_TO_ATM
    if all(_check_range(vol, mid, slips) for vol, mid in wing_vols):
        for vol, mid in wing_vols:
            _check_ratio(vol, atm.vol, mid, f"the ATM vol of cell {atm.cell}", bounds, slips, report)
    if max(vol for vol, _ in wing_vols) < PEAKED * atm.vol:
        slips.add(wing_vols[1][1].quote, "puts both wings far below the ATM vol, as deltas or premiums are: give vols.")
    if len(vols) > len(form):
        used, unused = (" and ".join(kinds).replace("_", " ") for kinds in (form, *set(_FORMS) - {form}))
        report.warn("unused_quotes", f"Where a delta is quoted both ways, its {used} are used, not its {unused}.")
    return {"delta": float(delta)} | {kind: float(vols[kind]) + 0.0 for kind in form}


def _check_spread_form(
    at: Mapping[str, Mid], vols: Mapping[str, Decimal], atm: Decimal, slips: Slips, report: Report, *, pegged: bool
) -> None:
    butterfly = at["butterfly"]
    if vols["butterfly"] > Decimal("0.8") * atm:
        complaint = "seems to be the strangle's own vol: give its margin over the ATM vol, under the name BF."
        if butterfly.quote.label.strangle:
            slips.add(butterfly.quote, complaint)
        elif not pegged:
            report.warn("unusual_quote", f"Cell {butterfly.cell} {complaint}", butterfly.cell)
    if vols["butterfly"] < 0:
        message = f"Cell {butterfly.cell} is a negative butterfly, which is rare: check its column and its sign."
        report.warn("unusual_quote", message, butterfly.cell)
    if "put" in vols and "call" in vols and abs(vols["call"] - vols["put"] - vols["risk_reversal"]) > ROUNDING:
        complaint = f"is not the call, {at['call'].cell}, less the put, {at['put'].cell}: correct it, or keep one form."
        report.fault("conflicting_quotes", at["risk_reversal"].cell, complaint)


def _report_gap(at: Mapping[str, Mid], delta: Decimal, names: set[Name], report: Report) -> None:
    quoted = [mid for mid in at.values() if mid.vol is not None]
    gaps = [mid for mid in at.values() if mid.vol is None]
    wing = f"{(100 * delta).normalize():f}-delta"
    # Where the sheet has no whole wing, to leave out the halves would pass off a flat smile as the market's.
    if quoted and not any(all((kind, other) in names for kind in form) for form in _FORMS for _, other in names):
        lone = quoted[0]
        partner = next(
            other for form in _FORMS if lone.quote.label.kind in form for other in form if (other, delta) not in names
        )
        complaint = f"needs a {wing} {partner.replace('_', ' ')} to go with it: add that, or leave this out by `range`."
        # One complaint serves for the whole column.
        names.add((partner, delta))
        report.fault("missing_column", lone.cell, complaint)
    elif quoted and any(gap.quote.cut_short for gap in gaps):
        complaint = "is past the end of its row, so the cells before it may have slipped: mark each gap with N/A."
        report.fault("misaligned_row", gaps[-1].cell, complaint)
    else:
        mid = (gaps or quoted)[0]
        reason = "has no quote" if gaps else "has no partner"
        message = f"Cell {mid.cell} {reason}, so the {mid.quote.expiry} smile has no {wing} wing."
        report.warn("missing_quote", message, mid.cell)


def _check_range(vol: Decimal, mid: Mid, slips: Slips) -> bool:
    if MIN_VOL <= float(vol) <= MAX_VOL:
        return True
    complaint = (
        f"gives a vol of {float(vol):.4g} as a decimal, outside {MIN_VOL:g} to {MAX_VOL:g}: check it and `units`."
    )
    slips.add(mid.quote, complaint)
    return False


def _check_ratio(
    vol: Decimal, reference: Decimal, mid: Mid, against: str, bounds: tuple[float, float], slips: Slips, report: Report
) -> bool:
    ratio = float(vol / reference)
    finding = f"gives a vol {ratio:.3g} times {against}"
    if max(ratio, 1 / ratio) > bounds[1]:
        slips.add(mid.quote, f"{finding}: correct it, and use one unit throughout.")
        return False
    if max(ratio, 1 / ratio) > bounds[0]:
        report.warn("unusual_quote", f"Cell {mid.cell} {finding}: check it.", mid.cell)
    return True
