"""The market on a later day, under either rule of what is held. docs/books.md sets the two side by side."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np

from pricing_core.market.curves.curves import Curves
from pricing_core.market.curves.discount_curves import LaterCurve
from pricing_core.market.curves.rates import Forward, Rate
from pricing_core.market.dates.tenor import Tenor
from pricing_core.market.dates.term import DAYS_A_YEAR, Clock, Terms
from pricing_core.market.market import Market, snapshot_of
from pricing_core.market.moves.move import Move, RollRule
from pricing_core.market.moves.roll_vols import held_by_date, held_by_tenor, paces_beyond, same_distance
from pricing_core.market.moves.shocks import with_rate_shifts
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.snapshot import Carried, Snapshot
from pricing_core.market.spots import Spots
from pricing_core.market.vols.quoted_smiles import dated_smiles
from pricing_core.market.vols.quotes import Smile
from pricing_core.numerics.arrays import Floats, Indices, floats


def next_business_day(clock: Clock, currency_sets: Iterable[frozenset[str]]) -> int:
    """In days from now: the first overnight expiry of any of these pairs or baskets. With no dates it is 1."""
    if clock.valuation_date is None:
        return 1
    overnights = [clock.term(own, Tenor(days=1)).dates for own in set(currency_sets) or {frozenset({"USD"})}]
    return min((dates.expiry - clock.valuation_date).days for dates in overnights if dates)


def rolled(market: Market, today: Snapshot, smiles: Mapping[int, Smile], move: Move) -> Snapshot:
    """The market after a move's days, at the same hour in New York. Events and holidays stay on their dates.

    `today` is the market with that move's shocks to vols and rates, and `smiles` are those that the shocks changed.
    """
    days, given, later = move.days, snapshot_of(market), today
    if market.valuation_date is None and move.roll == "tenor":
        return today
    if market.valuation_date is not None:
        clock = today.clock.on(market.valuation_date + timedelta(days))
        later = replace(today, clock=clock, vol_clock=today.vol_clock.on(clock))
    rates = {name: _later_rate(rate, days) for name, rate in market.rates.items()}
    quoted = dated_smiles([smiles.get(place, smile) for place, smile in enumerate(market.smiles)], today.clock)
    hold = held_by_tenor if move.roll == "tenor" else held_by_date
    later = replace(later, surfaces={pair: hold(today, later, own, days) for pair, own in quoted.items()})
    if move.roll == "tenor":
        forwards = [_later_forward(forward, days, today.clock, later.clock) for forward in market.forwards]
        curves = Curves(
            rates, forwards, today.spots, later.clock, market.collateral, market.allow_extreme, given.curves
        )
        return with_rate_shifts(replace(later, curves=curves), move.rates)

    curves = today.curves.moved(lambda _, curve: LaterCurve(curve, today.clock, later.clock, days))
    curves.clock, curves.rates = later.clock, rates
    spots = Spots({name: _later_spot(today, pair, days) for pair, name in today.spots.names.items()})
    vol_clock = later.vol_clock.with_paces(paces_beyond(today, later))
    by_legs = replace(later, spots=spots, curves=curves, vol_clock=vol_clock)

    @cache
    def cross_drift(pair: Pair) -> float:
        return _later_spot(today, pair, days) / by_legs.spot(pair, frozenset(pair))[0]

    return replace(by_legs, carried=Carried(today.clock, cross_drift))


def spots_on_the_way(today: Snapshot, pair: Pair, days: Sequence[int], rule: RollRule) -> Floats:
    """A pair's spot on the market rolled by each number of `days`."""
    clock, currencies, counts = today.clock, frozenset(pair), np.array(days)
    spot, legs = today.spot(pair, currencies)[0], today.spots.legs(pair)
    is_carried = len(legs) > 1 and bool(clock.today) and all(today.curves.can_roll(leg, currencies) for leg in legs)
    if rule == "tenor" and not is_carried:
        return np.full(len(counts), spot)
    value_days = clock.spot_days(currencies, clock.today + counts) if clock.today else counts
    if rule == "forward":
        return floats(spot * np.exp(log_carry(today, pair, value_days - clock.spot_day(currencies))))
    # The legs' spots are held, but the days from their spot dates to that of the cross change in number.
    gaps = {leg: value_days - clock.spot_days(frozenset(leg), clock.today + counts) for leg in legs}
    carries = [log_carry(today, leg, gap) for leg, gap in gaps.items() if gap.any()]
    return np.where(counts == 0, spot, today.spots[pair] * np.exp(sum(carries)))


def log_carry(market: Snapshot, pair: Pair, days: Indices | Floats) -> Floats:
    """ln(forward/spot) for each number of days after the pair's spot date."""
    terms = Terms.of_interest(frozenset(pair), days / DAYS_A_YEAR, market.clock.spot_day(frozenset(pair)))
    return market.curves.log_discounts(pair.first, terms) - market.curves.log_discounts(pair.second, terms)


def _later_spot(today: Snapshot, pair: Pair, days: int) -> float:
    """The pair's outright for the new spot date. A currency that has no curve is taken to earn nothing.

    A book can hold such a currency only as cash, or as a link in a chain of spots, where its interest cancels.
    """
    clock, currencies = today.clock, frozenset(pair)
    if clock.today:
        days = int(clock.spot_days(currencies, np.array([clock.today + days]))[0]) - clock.spot_day(currencies)
    terms = Terms.of_interest(currencies, floats([days / DAYS_A_YEAR]), clock.spot_day(currencies))
    first, second = (today.curves.log_discounts(one, terms)[0] if one in today.curves else 0.0 for one in pair)
    return today.spot(pair, currencies)[0] * math.exp(first - second)


def _later_rate(rate: float | Rate, days: int) -> float | Rate:
    if not isinstance(rate, Rate):
        return rate
    return replace(rate, pillars=[(same_distance(expiry, days), value) for expiry, value in rate.pillars])


def _later_forward(forward: Forward, days: int, clock: Clock, later: Clock) -> Forward:
    if forward.expiry is not None:
        return replace(forward, expiry=same_distance(forward.expiry, days))
    assert forward.value_date is not None
    # Points run from the spot date, which a weekend can move by more days or by fewer than the valuation date.
    day, currencies = forward.value_date.toordinal(), frozenset(parse_pair(forward.pair))
    spot, later_spot = clock.spot_day(currencies), later.spot_day(currencies)
    day = later_spot + day - spot if day >= spot else min(day + days, later_spot - 1)
    return replace(forward, value_date=date.fromordinal(day))
