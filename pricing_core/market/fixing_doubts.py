"""Warnings of fixings that are possible, but more likely an inverse quote or a slipped decimal."""

import math
from contextlib import suppress
from datetime import date

from pricing_core.errors import Notice, PricingError
from pricing_core.market.dates.term import DAYS_A_YEAR, Term
from pricing_core.market.fixings import GivenFixing
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.numerics.arrays import rows_by

_USUAL_VOL = 0.15  # of a pair that has no smile
_LEAST_MOVE = 0.02  # a fixing may lie this far from the spot however recent it is
_STDEVS, _STDEVS_IF_INVERSE = 6.0, 2.0
_MOST_NAMED = 5


def far_fixings(market: Snapshot) -> list[Notice]:
    """One for each pair that has fixings further from its spot than its vol and carry since then can explain."""
    notices, fixings = [], [one for one in market.fixings.given if _has_spot(market, one.pair)]
    if len(fixings) < len(market.fixings.given):  # the others may be the legs of a cross whose spot alone is given
        fixings += [
            GivenFixing(pair, date.fromordinal(day), rate, ("market", "fixings"))
            for pair in market.spots.names.keys() - {pair for one in fixings for pair in (one.pair, one.pair.inverse)}
            for day, rate in market.fixings.of_any_source(pair)
        ]
    for pair, rows in sorted(rows_by([one.pair for one in fixings]).items()):
        spot = market.spots[pair]
        vol, carry = max((one.smile.atm for one in market.smiles(pair)), default=_USUAL_VOL), _carry(market, pair)
        far = [fixings[row] for row in rows if _is_far(fixings[row], spot, vol, carry, market.clock.today)]
        if far:
            far.sort(key=lambda one: one.day, reverse=True)
            listed = ", ".join(f"{one.rate:g} on {one.day}" for one in far[:_MOST_NAMED])
            more = f", and {len(far) - _MOST_NAMED:,} more" if len(far) > _MOST_NAMED else ""
            message = (
                f"The {pair} spot is {spot:g}, which is far from its fixing of {listed}{more}. Check for a quote of "
                "the inverse pair, or a slipped decimal."
            )
            notices.append(Notice("far_fixing", message, far[0].loc))
    return notices


def _has_spot(market: Snapshot, pair: Pair) -> bool:
    with suppress(PricingError):
        return market.spots[pair] > 0
    return False


def _carry(market: Snapshot, pair: Pair) -> float:
    """The size of the gap between the two rates for a year, or 0 if either is missing."""
    with suppress(PricingError):
        first, second = (market.curves.log_discount(one, Term.undated(1.0, frozenset(pair), "1y")) for one in pair)
        return abs(first - second)
    return 0.0


def _is_far(fixing: GivenFixing, spot: float, vol: float, carry: float, today: int) -> bool:
    years, gap = (today - fixing.day.toordinal() + 1) / DAYS_A_YEAR, abs(math.log(fixing.rate / spot))
    seems_inverse = abs(math.log(fixing.rate * spot)) < gap / 3
    return gap > _LEAST_MOVE + carry * years + (_STDEVS_IF_INVERSE if seems_inverse else _STDEVS) * vol * math.sqrt(
        years
    )
