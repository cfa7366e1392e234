"""One pair's forwards as the swap market quotes them, turned into outright rates on value dates."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from pricing_core.errors import InputError, Location, Notice, PricingError, located
from pricing_core.market.conventions import pip_is_beyond_doubt, pip_size
from pricing_core.market.curves.discount_curves import Node, reconciled
from pricing_core.market.curves.rates import Forward
from pricing_core.market.dates.tenor import MAX_YEARS, Tenor, parse_expiry
from pricing_core.market.dates.term import DAYS_A_YEAR, Clock
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.vols.quotes import check_positive
from pricing_core.numerics.deadline import checkpoint

_ONE_DAY_SWAPS = {"ON": "ON", "O/N": "ON", "TN": "TN", "T/N": "TN", "SN": "SN", "S/N": "SN"}
_NO_POINTS = 1e-9  # as a share of the spot

_When = float | Tenor | date | str | tuple[str, date]
"""An expiry, the name of a one-day swap, or "value_date" with one."""


class GivenForward(NamedTuple):
    pair: Pair
    """In the direction written."""
    forward: Forward
    loc: Location
    spot: float
    """In that direction."""

    def outright(self, start: float, sign: float = 1.0) -> float:
        """The one given, or else the rate that its points lead to from `start`."""
        outright = self.forward.outright
        if outright is None:
            outright = start + sign * (self.forward.points or 0.0) * (self.forward.pip or pip_size(self.pair))
        if not 1e-15 <= outright <= 1e15:
            check_positive(outright, f"The {self.pair} outright", self.loc)
        return outright


class QuotedCarry(NamedTuple):
    """What a pair's forwards say."""

    nodes: list[Node]
    """ln(forward/spot) on each value date but the spot date, in order."""
    undated: set[Location]
    """The forwards whose expiry is in years."""
    notices: tuple[Notice, ...]


def carry_of(pair: Pair, forwards: Sequence[GivenForward], clock: Clock) -> QuotedCarry:
    """From the forwards on `pair` and on its inverse."""
    currencies = frozenset(pair)
    nodes, overnights, undated = list[Node](), list[GivenForward](), set[Location]()
    try:
        for given in forwards:
            checkpoint()
            when = _when(given.forward)
            if when == "ON":
                clock.rules(currencies, when)
                overnights.append(given)
                continue
            years = _years_to(when, currencies, clock)
            if isinstance(when, float):
                undated.add(given.loc)
            sign = -1.0 if when == "TN" and years < 0 else 1.0
            nodes.append(_node(pair, given, years, given.outright(given.spot, sign), when))
    except PricingError:
        with located(*given.loc):
            raise
    if overnights:
        nodes += _overnight_nodes(pair, overnights, nodes, clock)

    message = "This forward is for the spot date itself, so it is not used: the spot is."
    unused = [
        Notice("duplicate_pillar", message, node.loc)
        for node in nodes
        if not node.years and abs(node.value) > _NO_POINTS
    ]
    nodes, merged = reconciled([node for node in nodes if node.years])
    return QuotedCarry(nodes, undated, (*_pip_notices(forwards), *unused, *merged))


def years_to(forward: Forward, clock: Clock) -> float:
    """From the spot date to a forward's value date."""
    return _years_to(_when(forward), frozenset(parse_pair(forward.pair)), clock)


def value_date_of(text: str, currencies: frozenset[str], clock: Clock) -> date:
    """Of a swap's tenor or "spot", for a deal on the clock's date. A date stands for itself."""
    when = "SPOT" if text.strip().upper() == "SPOT" else _parse_swap_tenor(text)
    if isinstance(when, date):
        return when
    days = 0 if when == "SPOT" else round(DAYS_A_YEAR * _years_to(when, currencies, clock))
    return clock.rules(currencies, text).spot + timedelta(days)


def _when(forward: Forward) -> _When:
    if forward.expiry is None:
        assert forward.value_date is not None
        return "value_date", forward.value_date
    return _parse_swap_tenor(forward.expiry) if isinstance(forward.expiry, str) else parse_expiry(forward.expiry)


@lru_cache(maxsize=1024)
def _parse_swap_tenor(text: str) -> _When:
    return _ONE_DAY_SWAPS.get(text.strip().upper()) or parse_expiry(text)


def _years_to(when: _When, currencies: frozenset[str], clock: Clock) -> float:
    """From spot to the value date."""
    if isinstance(when, float | date):
        return clock.term(currencies, when).carry
    rules = clock.rules(currencies, when[1] if isinstance(when, tuple) else when)
    if isinstance(when, Tenor):
        day = rules.value_date(when)
    elif isinstance(when, tuple):
        day = when[1]
        if not 0 <= (day - rules.trade_date).days <= 365.25 * MAX_YEARS:
            raise InputError(
                f"The value_date is {day}, but must lie from the valuation date, {rules.trade_date}, to "
                f"{MAX_YEARS} years after it.",
                code="invalid_date",
                loc=("value_date",),
            )
    elif when == "ON":
        day = rules.trade_date
    elif when == "SN" or rules.spot_lag == 1:  # where tomorrow is spot, tom-next is spot-next
        day = rules.value_date(Tenor(days=1))
    else:
        day = rules.tomorrow
    return _years(rules.spot, day)


def _overnight_nodes(
    pair: Pair, overnights: Sequence[GivenForward], others: Sequence[Node], clock: Clock
) -> list[Node]:
    """Today's outright is tomorrow's less the overnight points."""
    rules = clock.rules(frozenset(pair), "ON")
    today, tom = (_years(rules.spot, day) for day in (rules.trade_date, rules.tomorrow))
    at_tom, _ = reconciled([node for node in others if tom and node.years == tom])
    nodes = []
    for given in overnights:
        start = given.spot
        if at_tom:
            start *= math.exp(at_tom[0].value if given.pair == pair else -at_tom[0].value)
        elif tom and given.forward.points is not None:
            # Nothing gives tomorrow's outright, so the days from then to spot take as many points each.
            start = given.outright(given.spot, tom / (tom - today))
            nodes.append(_node(pair, given, tom, start, "TN"))
        nodes.append(_node(pair, given, today, given.outright(start, -1.0), "ON"))
    return nodes


def _node(pair: Pair, given: GivenForward, years: float, outright: float, written: object) -> Node:
    log_carry = math.log(outright / given.spot)
    return Node(years, log_carry if given.pair == pair else -log_carry, given.loc, (given.pair, written))


def _years(spot_date: date, day: date) -> float:
    return (day - spot_date).days / DAYS_A_YEAR


def _pip_notices(forwards: Sequence[GivenForward]) -> tuple[Notice, ...]:
    """Of points with no `pip`, where desks differ on it or the pair's other forwards state an unusual one."""
    unusual = {pair for pair, forward, _, _ in forwards if forward.pip and forward.pip != pip_size(pair)}
    for pair, forward, loc, _ in forwards:
        if forward.points is not None and forward.pip is None and (pair in unusual or not pip_is_beyond_doubt(pair)):
            message = (
                f"{pair} points are read in pips of {pip_size(pair):g}, but are also quoted in others. Give the size "
                "of yours as `pip` on each forward, or give outrights."
            )
            return (Notice("pip_size", message, loc),)
    return ()
