"""Regular schedules keep their number of fixings on every valuation date."""

from datetime import date, timedelta

import pytest

import pricing_core as fx
from tests.markets import eurusd


@pytest.mark.parametrize(
    ("schedule", "count"),
    [((0, "6M", "1M"), 7), ((0, "6M", "3M"), 3), (("1W", "8W", "1W"), 8), (("1M", "1Y", "1M"), 12)],
)
def test_no_weekend_or_holiday_costs_a_fixing(schedule, count):
    trade = fx.Average("EURUSD", "forward", 1.1, fx.Schedule(*schedule))
    for day in (date(2026, 9, 1) + timedelta(days) for days in range(120)):
        if day.weekday() < 5:
            (terms,) = fx.Book(eurusd(valuation_date=day), [trade], "USD").terms()
            assert len(terms.contract.schedule) == count, day
