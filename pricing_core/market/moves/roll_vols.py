"""One pair's smiles on a later day.

A vol is quoted per calendar day, but variance accrues per weighted day. So a quote that is simply kept would take an
event or a weekend along with it. Each function has today's market, the later one with its clocks, and today's smiles.
"""

import math
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from pricing_core.errors import InputError, located
from pricing_core.market.dates.tenor import MIN_YEARS, parse_expiry
from pricing_core.market.dates.term import DAYS_A_YEAR
from pricing_core.market.snapshot import Snapshot
from pricing_core.market.vols.quoted_smiles import (
    PairSmiles,
    QuotedSmile,
    falling_labels,
    sorted_smiles,
    tenor_length,
    with_wings_of,
)
from pricing_core.market.vols.quotes import Expiry
from pricing_core.market.vols.vol_clock import Pace
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.deadline import checkpoint


def same_distance(expiry: Expiry, days: int) -> Expiry:
    """The expiry of a quote, some days on. A tenor or a number of years moves by itself."""
    try:
        when = parse_expiry(expiry)
    except InputError:  # a swap's tenor, such as "TN"
        return expiry
    return when + timedelta(days) if isinstance(when, date) else expiry


def held_by_tenor(today: Snapshot, later: Snapshot, smiles: list[QuotedSmile], days: int) -> PairSmiles:
    """Each tenor keeps its vol per weighted day, unless that would make an arbitrage which today's quotes lack."""
    checkpoint()
    pair, smiles = smiles[0].term.currencies, [one for one in smiles if one.term.years]
    moved = [_expiring(later, one, same_distance(one.smile.expiry, days)) for one in smiles]
    if smiles and not today.vol_clock.has_equal_days:
        rows = zip(smiles, moved, _weighted_days(today, smiles), _weighted_days(later, moved), strict=True)
        # A tenor whose days weigh nothing today is kept as it is. One whose days will weigh nothing is left out.
        ratios = [
            (new, after / new.term.years * old.term.years / before if before else 1.0)
            for old, new, before, after in rows
        ]
        moved = [_scaled(one, ratio) for one, ratio in ratios if ratio] or moved
    # A quote that is given for a date may come to share its expiry with a tenor, which is then kept.
    tenors = {one.term.years for one in moved if tenor_length(one)}
    surface = sorted_smiles([one for one in moved if tenor_length(one) or one.term.years not in tenors])

    sound_today = {early.place for early, late in pairwise(today.smiles(pair)) if not falling_labels(early, late)}
    reread: set[int] = set()
    while True:
        falls = [(a, b) for a, b in pairwise(surface.used) if a.place in sound_today and falling_labels(a, b)]
        place = next((one.place for fall in falls for one in fall if one.place not in reread), None)
        if place is None:
            return surface
        reread.add(place)
        quoted = next(one for one in surface.given if one.place == place)
        surface = surface.moved({place: _read_off(today, quoted, _weighted_days(later, [quoted])[0]).smile})


def held_by_date(today: Snapshot, later: Snapshot, smiles: list[QuotedSmile], days: int) -> PairSmiles:
    """Each date keeps its ATM variance, less that of the days that pass. Its wings keep their ratio to the ATM vol."""
    checkpoint()
    kept, given = [], today.surfaces[smiles[0].term.currencies].given
    for quoted in given:
        dates, expiry = quoted.term.dates, quoted.term.years - days / DAYS_A_YEAR
        is_dated = dates is not None and expiry > MIN_YEARS
        if dates and dates.expiry == later.clock.valuation_date:
            expiry = later.vol_clock.time_to(dates.expiry)
        if expiry > MIN_YEARS:
            new = _expiring(later, quoted, dates.expiry if dates and is_dated else expiry)
            passed = _weighted_days(today, [quoted])[0] - _weighted_days(later, [new])[0]
            if (left := _variance(quoted) - _variance_by(today, quoted, passed)) > MIN_YEARS * _variance(quoted):
                kept.append(_scaled(new, left / _variance(new)))
    # Beyond its last expiry a surface has that smile's vol per weighted day.
    return sorted_smiles(kept) if kept else held_by_tenor(today, later, list(given[-1:]) or smiles, days)


def paces_beyond(today: Snapshot, later: Snapshot) -> dict[frozenset[str], Pace]:
    """For smiles that are held by date, what keeps the variance of each weighted day beyond a pair's last."""
    paces = {}
    for pair in later.surfaces:
        if (old := today.smiles(pair)) and (new := later.smiles(pair)):
            before, after = _weighted_days(today, [old[-1]])[0], _weighted_days(later, [new[-1]])[0]
            if before and after:
                paces[pair] = Pace(new[-1].term.years, _variance(old[-1]) / before * after / _variance(new[-1]))
    return paces


def _expiring(market: Snapshot, quoted: QuotedSmile, expiry: Expiry) -> QuotedSmile:
    smile = quoted.smile if expiry == quoted.smile.expiry else replace(quoted.smile, expiry=expiry)
    with located(*quoted.loc, "expiry"):
        term = market.term(quoted.pair, expiry)
    # Which delta a quote means depends on whether it expires within a year, and must not change as days pass.
    return quoted._replace(smile=smile, term=term._replace(within_year=quoted.term.within_year))


def _scaled(quoted: QuotedSmile, variance_ratio: float) -> QuotedSmile:
    smile, factor = quoted.smile, math.sqrt(variance_ratio)
    with located(*quoted.loc):
        wings = [wing.scaled(factor) for wing in smile.wings]
        return quoted._replace(smile=replace(smile, atm=factor * smile.atm, wings=wings, allow_extreme=True))


def _variance(quoted: QuotedSmile) -> float:
    return quoted.smile.atm**2 * quoted.term.years


def _weighted_days(market: Snapshot, smiles: list[QuotedSmile]) -> Floats:
    return market.vol_clock.weighted_days(smiles[0].term.currencies, floats([one.term.years for one in smiles]))


def _variance_by(market: Snapshot, quoted: QuotedSmile, weighted_days: float) -> float:
    """The total ATM variance of a smile's pair after this many weighted days."""
    smiles = list(market.smiles(quoted.pair))
    days, variances = np.append(0.0, _weighted_days(market, smiles)), [0.0, *map(_variance, smiles)]
    beyond = weighted_days / days[-1] if weighted_days > days[-1] > 0 else 1.0
    return float(np.interp(weighted_days, days, variances)) * beyond


def _read_off(today: Snapshot, quoted: QuotedSmile, weighted_days: float) -> QuotedSmile:
    """A later day's quote, with the variance that today's surface has after the same weighted time."""
    smiles = list(today.smiles(quoted.pair))
    after = int(_weighted_days(today, smiles).searchsorted(weighted_days))
    at_the_money = _scaled(quoted, _variance_by(today, quoted, weighted_days) / _variance(quoted))
    return with_wings_of(at_the_money, smiles[max(after - 1, 0) : after + 1]) if quoted.smile.wings else at_the_money
