from datetime import date, timedelta

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing_core.errors import InputError
from pricing_core.market.dates.calendars import doubtful_days_in
from pricing_core.market.dates.open_days import as_days
from pricing_core.market.dates.rules import DateRules
from pricing_core.market.dates.tenor import parse_expiry
from tests.core.market.test_calendars import QUANTLIB

day = date.fromisoformat


def schedule(currencies, trade_date, **holidays):
    names = frozenset(currencies[at : at + 3] for at in range(0, len(currencies), 3))
    return DateRules(names, day(str(trade_date)), {name: frozenset(days) for name, days in holidays.items()})


def caveats(plan, dates):
    return plan.caveats(as_days([dates.expiry]), as_days([dates.delivery]))


def codes(notices):
    return [notice.code for notice in notices]


@pytest.mark.parametrize(
    ("currencies", "trade_date", "spot"),
    [
        ("EURUSD", "2017-07-03", "2017-07-05"),  # A US holiday on T+1 counts.
        ("EURUSD", "2025-07-03", "2025-07-07"),
        ("EURUSD", "2025-07-02", "2025-07-07"),  # One on T+2 cannot settle,
        ("EURGBP", "2025-07-02", "2025-07-07"),  # even for a cross.
        ("EURUSD", "2025-04-17", "2025-04-23"),  # Good Friday and Easter Monday.
        ("USDCAD", "2025-06-10", "2025-06-11"),
        ("USDCAD", "2025-06-30", "2025-07-02"),  # Canada Day.
        ("USDCAD", "2025-07-03", "2025-07-07"),
        ("USDTRY", "2025-06-10", "2025-06-11"),
        ("USDPHP", "2025-06-10", "2025-06-11"),
        ("USDRUB", "2025-06-10", "2025-06-11"),
        ("EURCAD", "2025-06-10", "2025-06-12"),
        ("CADTRY", "2025-06-10", "2025-06-12"),
        # Tokyo is closed on Tuesday 29 April and TARGET on Thursday 1 May: the yen's second day is that Thursday.
        ("EURJPY", "2025-04-28", "2025-05-02"),
        # Zurich is closed on Friday 1 August and Sydney on Monday 4 August: each has two clear days by Tuesday.
        ("AUDCHF", "2025-07-31", "2025-08-05"),
        ("USD", "2017-07-03", "2017-07-06"),
        ("USDCADEUR", "2025-06-10", "2025-06-12"),
        ("USDCADTRY", "2025-06-10", "2025-06-11"),
        ("EURGBPJPY", "2025-05-02", "2025-05-08"),  # Tokyo is closed on 5 and 6 May.
        ("USDCNH", "2025-09-29", "2025-10-09"),  # Beijing is closed from 1 to 8 October,
        ("USDCNH", "2025-04-16", "2025-04-22"),  # and Hong Kong over Easter,
        ("USDCNY", "2025-04-16", "2025-04-18"),  # which is nothing to Beijing.
        ("XAUUSD", "2025-08-21", "2025-08-26"),  # London's summer bank holiday.
        ("XAGUSD", "2025-07-02", "2025-07-07"),
        ("USDSAR", "2026-01-13", "2026-01-15"),
        ("USDSAR", "2026-01-07", "2026-01-12"),  # Wednesday to Monday,
        ("USDSAR", "2026-01-08", "2026-01-13"),  # and Thursday to Tuesday.
        ("USDAED", "2021-06-09", "2021-06-14"),  # Before 2022, Wednesday to Monday,
        ("USDAED", "2021-06-10", "2021-06-14"),  # Thursday to Monday, since Sunday counts,
        ("USDAED", "2021-06-11", "2021-06-15"),  # and Friday to Tuesday.
        ("USDAED", "2022-06-08", "2022-06-10"),
        ("USDILS", "2025-02-05", "2025-02-07"),  # A Friday.
    ],
)
def test_spot(currencies, trade_date, spot):
    assert schedule(currencies, trade_date).spot == day(spot)


@pytest.mark.parametrize(
    ("currencies", "trade_date", "tenor", "expiry", "delivery"),
    [
        ("EURUSD", "2025-06-06", "ON", "2025-06-09", "2025-06-11"),  # Over a weekend.
        ("EURUSD", "2025-07-03", "ON", "2025-07-07", "2025-07-09"),
        ("EURGBP", "2025-07-03", "ON", "2025-07-04", "2025-07-08"),  # A cross may expire on a US holiday.
        ("EURUSD", "2025-04-11", "1W", "2025-04-22", "2025-04-24"),  # Over Easter.
        ("USDCAD", "2025-06-10", "2W", "2025-06-24", "2025-06-25"),
        ("EURUSD", "2025-03-10", "1M", "2025-04-10", "2025-04-14"),  # Following.
        ("EURUSD", "2025-10-28", "1M", "2025-11-26", "2025-11-28"),  # Modified: 30 November is a Sunday.
        ("EURUSD", "2025-01-28", "1M", "2025-02-26", "2025-02-28"),  # February has no 30th.
        ("EURUSD", "2026-02-25", "1M", "2026-03-27", "2026-03-31"),  # From the last business day to the last.
        ("EURUSD", "2017-06-02", "1M", "2017-07-03", "2017-07-06"),  # Only 4 July has that spot date.
        ("EURUSD", "2024-02-27", "1Y", "2025-02-26", "2025-02-28"),
        ("EURUSD", "2025-06-06", "2025-07-02", "2025-07-02", "2025-07-07"),
        ("EURUSD", "2025-06-06", "2025-06-06", "2025-06-06", "2025-06-10"),
    ],
)
def test_expiry_and_delivery(currencies, trade_date, tenor, expiry, delivery):
    plan = schedule(currencies, trade_date)
    dates = plan.dates(parse_expiry(tenor))
    assert dates == (plan.spot, day(expiry), day(delivery))
    assert plan.notices + caveats(plan, dates) == ()


@settings(max_examples=300)
@given(
    st.sampled_from(["EURUSD", "USDJPY", "USDCAD", "EURGBP", "NZDJPY", "CADCHF", "NOKSEK"]),
    st.dates(date(2005, 1, 1), date(2040, 1, 1)),
    st.sampled_from(["1D", "3D", "1W", "3W", "1M", "2M", "9M", "1Y", "5Y"]),
)
def test_against_quantlib_date_arithmetic(pair, trade_date, tenor):
    first, second, usd = QUANTLIB[pair[:3]], QUANTLIB[pair[3:]], QUANTLIB["USD"]
    business, settlement = ql.JointCalendar(first, second), ql.JointCalendar(first, second, usd)

    def spot_of(start):
        lag = 1 if pair == "USDCAD" else 2
        return settlement.adjust(max(c.advance(start, lag, ql.Days) for c in (first, second) if c is not usd))

    start, period = ql.Date.from_date(trade_date), ql.Period(tenor)
    if tenor[-1] in "DW":
        expiry = business.adjust(start + period)
        delivery = spot_of(expiry)
    else:
        delivery = settlement.advance(spot_of(start), period, ql.ModifiedFollowing, True)
        expiry = max(
            d for d in (delivery - n for n in range(20)) if business.isBusinessDay(d) and spot_of(d) <= delivery
        )
    expected = tuple(d.to_date() for d in (spot_of(start), expiry, delivery))
    assert schedule(pair, trade_date).dates(parse_expiry(tenor)) == expected


def test_extra_holidays():
    assert schedule("EURUSD", "2025-06-10", EUR=[day("2025-06-11")]).spot == day("2025-06-13")
    assert schedule("EURUSD", "2025-06-10", USD=[day("2025-06-11")]).spot == day("2025-06-12")
    assert schedule("EURGBP", "2025-06-10", USD=[day("2025-06-12")]).spot == day("2025-06-13")
    assert schedule("EURUSD", "2025-06-10", JPY=[day("2025-06-12")]).spot == day("2025-06-12")


def test_notices():
    plan = schedule("USDXYZ", "2025-04-17")
    assert (plan.spot, codes(plan.notices)) == (day("2025-04-21"), ["no_calendar"])
    plan = schedule("EURUSD", "2025-06-07")
    assert (plan.spot, codes(plan.notices)) == (day("2025-06-10"), ["weekend_trade_date"])


@pytest.mark.parametrize(
    ("expiry", "code"),
    [
        ("2025-06-14", "expiry_not_business_day"),
        ("2025-07-04", "expiry_not_business_day"),
        ("2035-02-16", "beyond_calendar"),  # the Feast of Sacrifice is expected from the 18th
    ],
)
def test_caveats(expiry, code):
    plan = schedule("USDTRY", "2025-06-10")
    assert codes(caveats(plan, plan.dates(parse_expiry(expiry)))) == [code]


@pytest.mark.parametrize("pair", ["EURHUF", "USDSGD", "USDTRY", "USDCNH"])
@pytest.mark.parametrize("tenor", ["3M", "6M", "1Y", "18M", "2Y", "3Y", "5Y", "10Y"])
def test_ordinary_trades_past_a_calendars_last_year_draw_no_warning(pair, tenor):
    plan = schedule(pair, "2026-09-15")
    assert caveats(plan, plan.dates(parse_expiry(tenor))) == ()


@pytest.mark.parametrize(("pair", "year"), [("EURHUF", 2029), ("USDSGD", 2028)])
def test_every_trade_whose_dates_a_missing_holiday_would_move_is_warned_of(pair, year):
    currency, moved, warned, trades = pair[3:], 0, 0, 0
    doubtful = sorted(doubtful_days_in(currency, year))
    for trade_date in (date(year, 1, 2) + timedelta(days) for days in range(0, 320, 3)):
        plan = schedule(pair, trade_date)
        near = [one for one in doubtful if 0 < (one - trade_date).days < 45]
        for tenor in map(parse_expiry, ("1W", "1M")):
            dates = plan.dates(tenor)
            is_moved = any(schedule(pair, trade_date, **{currency: [one]}).dates(tenor) != dates for one in near)
            is_warned = "beyond_calendar" in codes(caveats(plan, dates))
            assert is_warned or not is_moved, (trade_date, tenor)
            moved, warned, trades = moved + is_moved, warned + is_warned, trades + 1
    assert 0 < moved <= warned < trades / 4


def test_a_doubtful_day_after_spot_matters_where_it_would_make_spot_the_months_last():
    tenor, plan = parse_expiry("2M"), schedule("EURHUF", "2029-04-25")
    assert schedule("EURHUF", "2029-04-25", HUF=[day("2029-04-30")]).dates(tenor) != plan.dates(tenor)
    assert codes(caveats(plan, plan.dates(tenor))) == ["beyond_calendar"]


@pytest.mark.parametrize("pair", ["USDJPY", "EURGBP", "USDTRY", "USDCNH"])
def test_value_dates_of_swaps_against_quantlib(pair):
    settlement = ql.JointCalendar(QUANTLIB[pair[:3]], QUANTLIB[pair[3:]], QUANTLIB["USD"])
    for trade_date in (date(2023, 1, 2) + timedelta(days) for days in range(0, 600, 11)):
        plan = schedule(pair, trade_date)
        today, spot = ql.Date.from_date(trade_date), ql.Date.from_date(plan.spot)
        assert plan.tomorrow == settlement.advance(today, 1, ql.Days).to_date()
        assert spot in (settlement.advance(today, 1, ql.Days), settlement.advance(today, 2, ql.Days))
        for tenor, rule in (("1W", ql.Following), ("3W", ql.Following), ("2M", ql.ModifiedFollowing)):
            expected = settlement.advance(spot, ql.Period(tenor), rule, True)
            assert plan.value_date(parse_expiry(tenor)) == expected.to_date()


@pytest.mark.parametrize(
    ("trade_date", "expiry", "code"),
    [
        ("2025-06-10", "2025-06-09", "invalid_expiry"),
        ("2025-06-10", "9999-12-31", "invalid_expiry"),
        ("9999-12-31", "ON", "invalid_date"),
        ("0001-01-01", "ON", "invalid_date"),
    ],
)
def test_dates_out_of_range(trade_date, expiry, code):
    with pytest.raises(InputError) as caught:
        schedule("EURUSD", trade_date).dates(parse_expiry(expiry))
    assert caught.value.code == code


@pytest.mark.parametrize(
    ("start", "length", "tenor"),
    [("2025-06-11", 2000, "ON"), ("2025-06-16", 2000, "1W"), ("2025-06-16", 2000, "1Y"), ("2025-07-01", 31, "1M")],
)
def test_holidays_that_leave_no_business_day(start, length, tenor):
    closed = [day(start) + timedelta(n) for n in range(length)]
    with pytest.raises(InputError) as caught:
        schedule("EURUSD", "2025-06-10", EUR=closed).dates(parse_expiry(tenor))
    assert caught.value.code == "no_business_day"


@pytest.mark.parametrize("trade_date", ["1900-01-01", "2999-12-31"])
def test_the_ends_of_the_range(trade_date):
    plan = schedule("USDJPY", trade_date)
    assert codes(caveats(plan, plan.dates(parse_expiry("100Y")))) == ["beyond_calendar"] * 2
