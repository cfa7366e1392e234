"""What theta and a scenario's days do to windows and to late deliveries."""

import math
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

import pricing_core as fx
from tests.core.book.books import RATES, TUESDAY, flat_rates

DATED = flat_rates(rates={"EUR": 0, "USD": 0})
UNDATED = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0, "USD": 0}, smiles=[fx.Smile("EURUSD", 1.0, 0.1)])
LATE = date(2027, 9, 17)


def after(market, trade, days, currency="USD", **spots):
    (row,) = fx.Book(market, [trade], currency, "lognormal").scenarios([fx.Scenario(spots=spots, days=days)]).scenarios
    return row.value, row.settled


@pytest.mark.parametrize(("market", "end"), [(DATED, "ON"), (UNDATED, 0.001)])
def test_a_level_that_is_hit_now_stays_hit_when_its_window_closes(market, end):
    terms = {"upper": 1.09, "monitoring": fx.Window(end=end)}
    trades = [
        fx.Barrier("EURUSD", "call", 1.0, 0.5, **terms),
        fx.Touch("EURUSD", "one_touch", 0.5, notional=3, **terms),
    ]
    risk = fx.Book(market, trades, "USD", "lognormal").risk()
    assert (risk.value, risk.theta) == pytest.approx((3.0, 0.0))


@pytest.mark.parametrize(("days", "wanted"), [(10, (1, 0)), (20, (1, 0)), (200, (0, 1))])
@pytest.mark.parametrize(("market", "times"), [(DATED, ("1W", "2W", "3M")), (UNDATED, (0.02, 0.04, 0.25))])
def test_a_spot_that_stays_beyond_a_level_hits_it_when_the_window_opens(market, times, days, wanted):
    touch = fx.Touch("USDEUR", "one_touch", times[2], lower=0.95, pays="USD", monitoring=fx.Window(*times[:2]))
    assert after(market, touch, days) == pytest.approx(wanted)
    assert after(market, touch, days, EURUSD=0.01) == pytest.approx(wanted)


@pytest.mark.parametrize(("upper", "move"), [(1.15, 0.06), (1.09, -0.02)])
@pytest.mark.parametrize(("market", "end", "expiry"), [(DATED, "1M", "2M"), (UNDATED, 0.1, 0.2)])
def test_a_window_that_closes_is_hit_by_either_end_of_a_move(market, end, expiry, upper, move):
    barrier = fx.Barrier("EURUSD", "call", 1.05, expiry, upper=upper, monitoring=fx.Window(end=end))
    assert after(market, barrier, 80, EURUSD=move) == (0, 0)
    assert after(market, replace(barrier, knock="in"), 80, EURUSD=move) == pytest.approx((0, 1.1 * (1 + move) - 1.05))


@pytest.mark.parametrize("hour", [None, datetime(2026, 9, 15, 8, tzinfo=UTC)])
@pytest.mark.parametrize(("days", "spot_date"), [(1, date(2026, 9, 18)), (4, date(2026, 9, 25)), (400, None)])
@pytest.mark.parametrize(
    "option",
    [
        fx.Vanilla("USDJPY", "put", 149.0, TUESDAY, delivery=LATE),
        fx.Barrier("USDJPY", "put", 149.0, TUESDAY, lower=140.0, delivery=LATE),
    ],
)
def test_an_option_that_ends_keeps_the_forward_for_its_delivery(option, days, spot_date, hour):
    # It is out of the money against the spot of 150, and in it against the forward. With no yen interest, one dollar
    # on the delivery date is worth 150 yen less the dollar's interest from the spot date.
    smiles = [fx.Smile("USDJPY", "ON", 0.1)]
    market = replace(flat_rates(*smiles), rates={"USD": RATES["USD"], "JPY": 0.0}, valuation_time=hour)
    if spot_date is None:
        # It has been delivered, and a dollar on the later valuation date is worth two days' interest more than at spot.
        assert after(market, option, days, "JPY") == pytest.approx((0, 149 - 150 * math.exp(0.04 * 2 / 365)), rel=1e-12)
    else:
        forward = 150 * math.exp(-RATES["USD"] * (LATE - spot_date).days / 365)
        assert after(market, option, days, "JPY") == pytest.approx((149 - forward, 0), rel=1e-12)


def test_the_theta_of_a_late_delivery_is_that_of_its_forward():
    market = flat_rates(fx.Smile("USDJPY", "ON", 0.1))
    trades = [fx.Vanilla("USDJPY", "put", 149.0, TUESDAY, delivery=LATE), fx.ForwardTrade("USDJPY", 149.0, LATE)]
    risk = fx.Book(market, trades, "JPY").risk()
    assert (risk.value, risk.theta) == pytest.approx((0, 0), abs=1e-12)
