"""What a pricing route needs of the past: a fixing of today is final, whatever the spot does."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pricing_core.errors import Notice
from pricing_core.market.fixing_doubts import far_fixings
from pricing_core.market.pair import Pair
from pricing_core.numerics.arrays import Flags, Floats
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.past import RecordedPast
from pricing_core.pricing.payments import Payments


class FixedToday(NamedTuple):
    rows: Flags
    prices: Floats
    """Of those rows."""
    notices: list[Notice]


def fixed_today(market: PricingMarket, contracts: Contracts) -> FixedToday | None:
    """The rows that a fixing of today decides, with their prices. None where there are none."""
    today, fixings = market.snapshot.clock.today, market.snapshot.fixings
    if not fixings.given or today not in contracts.expiries.day:
        return None
    if not any(fixings.has_day(Pair(*pair), today) for pair in combinations(contracts.currencies, 2)):
        return None
    past, is_fixed, prices = RecordedPast(market), np.ones(len(contracts), dtype=bool), np.zeros(len(contracts))
    for left in past.observe([contracts.per_unit()]).live:
        if isinstance(left, Payments):
            prices[left.indices] += left.notionals * left.values(market.under(None)).prices
        else:
            is_fixed[left.indices] = False
    notices = [notice for notice, _ in past.warnings] + far_fixings(market.snapshot)
    return FixedToday(is_fixed, prices[is_fixed], notices) if is_fixed.any() or past.warnings else None
