"""Interest day by day, for options that depend on the path.

The spot rate of a later day is for that day's own spot date. So its forward stands still over a weekend, and gains
three days' carry on the day whose spot date steps over one.
"""

from typing import NamedTuple

import numpy as np

from pricing_core.market.dates.open_days import as_days
from pricing_core.market.dates.term import DAYS_A_YEAR, Terms
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.numerics.arrays import Flags, Floats


class DailyCarry(NamedTuple):
    """For each day from the valuation date on."""

    times: Floats
    """In calendar time, to its New York cut."""
    first: Floats
    """The logarithm of the first currency's discount factor, from today's spot date to that day's."""
    second: Floats
    trading: Flags


def daily_carry(market: Snapshot, pair: Pair, days: int, *, dated: bool) -> DailyCarry:
    """For an expiry in years there are no dates, and interest runs with calendar time."""
    counts, currencies = np.arange(days + 1), frozenset(pair)
    times = carry = counts / DAYS_A_YEAR
    spot_day, trading = 0, counts >= 0
    if dated:
        assert market.clock.valuation_date is not None
        rules = market.clock.rules(currencies, market.clock.valuation_date)
        today, spot = as_days([rules.trade_date, rules.spot])
        carry = (rules.spots_of(today + counts) - spot).view(np.int64) / DAYS_A_YEAR
        spot_day, trading = rules.spot.toordinal(), rules.business_days(today + counts)
    terms = Terms.of_interest(currencies, carry, spot_day)
    first, second = (market.curves.log_discounts(currency, terms) for currency in pair)
    return DailyCarry(times, first, second, trading)
