"""Corners of the two rolls, of shocks that last, and of what fixings decide."""

import math
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest
from scipy.stats import norm

import pricing_core as fx
from tests.markets import codes

TODAY = date(2026, 9, 15)
VOLS = {"EURUSD": 0.08, "GBPUSD": 0.08, "EURGBP": 0.06, "USDTRY": 0.15}
MARKET = fx.Market(
    spots={"EURUSD": 1.1, "GBPUSD": 1.3, "USDTRY": 40.0},
    rates={"EUR": 0.02, "USD": 0.04, "GBP": 0.045, "TRY": 0.35},
    smiles=[fx.Smile(pair, tenor, vol) for pair, vol in VOLS.items() for tenor in ("ON", "1Y")],
    valuation_date=TODAY,
    time_weights=fx.TimeWeights(),
)
NO_TOUCH = fx.Touch("EURUSD", "no_touch", "2026-12-15", upper=1.12, notional=1e6)


def book(trades, market=MARKET, currency="USD", **changes):
    return fx.Book(replace(market, **changes), trades, currency)


def after(own, roll, **scenario):
    (row,) = own.scenarios([fx.Scenario(**scenario)], roll=roll).scenarios
    assert row.error is None
    return row.value + row.settled


@pytest.mark.parametrize("roll", ["tenor", "forward"])
def test_a_shock_comes_before_the_days(roll):
    trades = [fx.ForwardTrade("USDTRY", 54.5, "2027-09-16", notional=1e7), fx.Vanilla("USDTRY", "call", 41, "1M")]
    market = replace(MARKET, time_weights=fx.TimeWeights(weekend=0.25, events=[fx.Event(date(2026, 9, 16), 10.0)]))
    smiles = [replace(one, atm=one.atm + 0.05) if one.pair == "USDTRY" else one for one in market.smiles]
    for trade, days in zip(trades, (180, 2), strict=True):
        by_hand = book([trade], market, smiles=smiles, rates=market.rates | {"TRY": 0.45})
        found = after(book([trade], market), roll, days=days, rates={"TRY": 0.1}, vols={"USDTRY": 0.05})
        assert found == pytest.approx(after(by_hand, roll, days=days), rel=1e-10)


@pytest.mark.parametrize("day", range(14, 19))
def test_a_forward_in_years_that_is_worth_nothing_has_no_theta_on_any_weekday(day):
    trade = fx.ForwardTrade("EURUSD", 1.1 * math.exp(0.01), 0.5, notional=1e8)
    assert book([trade], valuation_date=date(2026, 9, day)).risk(roll="forward").theta == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("today", [None, TODAY])
@pytest.mark.parametrize("days", [1, 30, 89, 90])
def test_an_option_beyond_the_last_smile_keeps_its_variance(days, today):
    smiles = [fx.Smile("EURUSD", 30 / 365, 0.14), fx.Smile("EURUSD", 90 / 365, 0.1)]
    market = fx.Market(spots={"EURUSD": 1.0}, rates={"EUR": 0, "USD": 0}, smiles=smiles, valuation_date=today)
    passed = 0.14**2 * min(days, 30) + (0.1**2 * 90 - 0.14**2 * 30) * max(days - 30, 0) / 60
    right = 2 * norm.cdf(math.sqrt(0.1**2 - passed / 365) / 2) - 1
    assert after(book([fx.Vanilla("EURUSD", "call", 1.0, 1.0)], market), "forward", days=days) == pytest.approx(right)


@pytest.mark.parametrize("own_spot", [{}, {"EURJPY": 165.05}])
def test_a_cross_goes_to_its_own_outright(own_spot):
    outrights = {"EURUSD": 1.1055, "USDJPY": 148.7, "EURJPY": 1.1055 * 148.7 * 1.0009}
    market = fx.Market(
        spots={"EURUSD": 1.1, "USDJPY": 150.0} | own_spot,
        rates={"USD": 0.04},
        forwards=[fx.Forward(pair, "3M", outright=rate) for pair, rate in outrights.items()],
        valuation_date=TODAY,
    )
    own = book([fx.ForwardTrade("EURJPY", outrights["EURJPY"], value_date="3M", notional=1e8)], market, "JPY")
    for days in (0, 1, 30, 85):
        assert after(own, "forward", days=days, spots={"EURUSD": 0.0}) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("day", [16, 18])
def test_a_smile_near_a_year_keeps_its_kind_of_delta(day):
    smile = fx.Smile("USDJPY", date(2027, 9, day + 1), 0.1, [fx.Wing(0.25, risk_reversal=-0.03, butterfly=0.004)])
    market = fx.Market(spots={"USDJPY": 150}, rates={"USD": 0.05, "JPY": 0}, valuation_date=date(2026, 9, day))
    stated = replace(
        smile,
        conventions=fx.calibrate(replace(market, smiles=[smile]), "model_free", pair="USDJPY").smiles[0].conventions,
    )
    put = fx.Vanilla("USDJPY", "put", 135, "11M", notional=1e8)
    thetas = [book([put], market, smiles=[one]).risk().theta for one in (smile, stated)]
    assert thetas[0] == pytest.approx(thetas[1])
    assert thetas[0] < 0


def test_slices_say_that_they_do_not_follow_the_roll():
    model = fx.calibrate(MARKET, pair="EURUSD", model="lognormal").model
    own = fx.Book(MARKET, [fx.Vanilla("EURUSD", "call", 1.1, "1M")], "USD", model)
    for roll, count in (("tenor", 0), ("forward", 1)):
        assert sum("calendar time" in one.message for one in own.risk(roll=roll).warnings) == count


def test_a_slipped_decimal_in_a_leg_is_found_through_its_cross():
    fixings = [fx.Fixings("EURUSD", {"2026-09-14": 11.0}), fx.Fixings("USDJPY", {"2026-09-14": 150.0})]
    market = fx.Market(spots={"EURJPY": 165}, rates={"EUR": 0, "JPY": 0}, valuation_date=TODAY, fixings=fixings)
    assert "far_fixing" in codes(book([fx.Vanilla("EURJPY", "call", 165, "2026-09-14")], market, "JPY"))


def test_an_old_cross_does_not_hide_a_pairs_only_source():
    legs = [fx.Fixings(pair, {"2026-08-14": MARKET.spots[pair]}) for pair in ("EURUSD", "GBPUSD")]
    fixings = [*legs, fx.Fixings("EURGBP", {"2026-09-14": 0.83}, source="ECB")]
    own = book([fx.Vanilla("EURGBP", "call", 0.84, "2026-09-14")], fixings=fixings)
    assert (own.value, codes(own) - {"expired"}) == (0, set())


@pytest.mark.parametrize(("sources", "named"), [(["ECB"], None), (["ECB", "WMR"], None), (["ECB"], "ecb")])
def test_a_fixing_of_any_source_is_a_hit(sources, named):
    fixings = [fx.Fixings("EURUSD", {"2026-09-10": 1.13}, source=source) for source in sources]
    dated = book([fx.Trade(NO_TOUCH, trade_date="2026-09-01", fixing_source=named)], fixings=fixings)
    undated = book([fx.Trade(NO_TOUCH, fixing_source=named)], fixings=fixings)
    younger = book([fx.Trade(NO_TOUCH, trade_date="2026-09-11", fixing_source=named)], fixings=fixings)
    assert (dated.value, undated.value) == (0, book([NO_TOUCH]).value)
    doubts = [codes(one) & {"knocked", "possible_hit"} for one in (dated, undated, younger)]
    assert doubts == [{"knocked"}, {"possible_hit"}, set()]


def test_the_days_before_a_future_deal_hit_nothing():
    touch = fx.Touch("USDTRY", "no_touch", "2027-03-15", lower=40.2, notional=1e6)
    assert after(book([fx.Trade(touch, trade_date="2026-10-15")]), "forward", days=31) > 1000


@pytest.mark.parametrize(("knock", "rebate"), [("out", 1e4), ("in", 0)])
def test_an_option_that_lapsed_can_still_have_been_hit(knock, rebate):
    option = fx.Barrier("EURUSD", "call", 1.2, TODAY, lower=1.105, rebate=0.01, knock=knock, notional=1e6)
    assert book([fx.Trade(option, exercised=False)]).value == pytest.approx(rebate * math.exp(-0.04 * 2 / 365))


def test_one_legs_fixing_does_not_decide_the_other():
    legs = [fx.Leg("EURUSD", "call", 1.05), fx.Leg("GBPUSD", "call", 1.3005)]
    market = replace(MARKET, valuation_time=datetime(2026, 9, 15, tzinfo=UTC))
    trades = [fx.MultiDigital("USD", legs, TODAY)]
    partly = book(trades, market, fixings=[fx.Fixings("EURUSD", {TODAY: 1.1})])
    assert partly.value == book(trades, market).value > 0.3
    assert "assumed_fixing" in codes(partly)


def test_a_late_payment_does_not_change_what_is_read():
    late = {"delivery": "2027-06-17"}
    for strike in ("atm", fx.Delta(0.25)):
        options = [fx.Vanilla("USDTRY", "call", strike, "3M", settlement="USD", **more) for more in ({}, late)]
        usual, delayed = fx.price_vanillas(MARKET, options).results
        assert delayed.strike == usual.strike
    options = [fx.MultiDigital("USD", [fx.Leg("USDTRY", "call", 45.0)], "3M", **more) for more in ({}, late)]
    usual, delayed = fx.price_multi_digitals(MARKET, options, "lognormal").results
    assert delayed.price / delayed.discount_factor == pytest.approx(usual.price / usual.discount_factor)


def test_with_no_fixing_a_late_delivery_is_decided_on_todays_forward():
    """That is 41.6. The spot, carried from the expiry, would be 43.2."""
    options = [fx.Vanilla("USDTRY", kind, 43.0, "2026-08-03", delivery="2026-11-03") for kind in ("call", "put")]
    assert [row.status for row in book(options).trades] == ["over", "fixed"]


def test_an_expired_strike_by_name_costs_only_its_own_trade():
    trades = [fx.Cash("USD", 1), fx.Quanto("EURUSD", "call", "atm", "2026-09-01", "GBP", delivery="2026-10-01")]
    own = fx.Book(MARKET, trades, "USD", partial=True)
    assert (own.value, [(one.index, one.code) for one in own.rejected]) == (1, [(1, "stale_strike")])


def test_a_route_reads_only_its_own_pairs_fixing_of_today():
    option = fx.Vanilla("EURUSD", "call", 1.0, TODAY, settlement="EUR")
    market = replace(MARKET, valuation_time=datetime(2026, 9, 15, 16, tzinfo=UTC))
    for pair, rate, delta in (("USDTRY", 40.0, 1.0), ("EURUSD", 1.12, 0.12 / 1.12)):
        (found,) = fx.price_vanillas(replace(market, fixings=[fx.Fixings(pair, {TODAY: rate})]), [option]).results
        assert found.greeks.delta == pytest.approx(delta)


@pytest.mark.parametrize("monitoring", ["expiry", "continuous"])
def test_on_its_expiry_date_only_a_trades_own_fixing_can_hit_it(monitoring):
    option = fx.Barrier("EURUSD", "call", 1.05, "2026-09-14", upper=1.12, monitoring=monitoring)
    fixings = [fx.Fixings("EURUSD", {"2026-09-14": 1.118}), fx.Fixings("EURUSD", {"2026-09-14": 1.121}, source="ECB")]
    assert book([option], fixings=fixings).value == pytest.approx(1.1 - 1.05, abs=1e-4)


def test_a_late_delivery_is_decided_on_the_curves_of_its_expiry_however_many_days_pass():
    """Under the forward roll the outright never moves, so the basket pays today's less its strike."""
    rates = MARKET.rates | {"TRY": fx.Rate(pillars=[("1M", 0.6), ("6M", 0.25), ("1Y", 0.1)])}
    option = fx.Basket("TRY", "call", {"USD": 1}, 44, "2026-09-22", delivery="2027-03-24")
    (found,) = fx.price_baskets(replace(MARKET, rates=rates), [option]).results
    (row,) = book([option], rates=rates).scenarios([fx.Scenario(days=200)], roll="forward").scenarios
    assert row.settled_amounts == {"TRY": pytest.approx(found.forward - 44)}


@pytest.mark.parametrize("day", range(14, 19))
def test_a_forward_in_years_fixes_at_its_own_outright(day):
    trade = fx.ForwardTrade("USDTRY", 40.0, 5 / 365, settlement="TRY")
    own = book([trade], valuation_date=date(2026, 9, day))
    (row,) = own.scenarios([fx.Scenario(days=6)], roll="forward").scenarios
    assert row.settled_amounts == {"TRY": pytest.approx(40 * math.expm1(0.31 * 5 / 365))}


def test_an_early_fixing_of_today_does_not_end_the_watching():
    touch, moment = fx.Touch("EURUSD", "one_touch", TODAY, upper=1.095), datetime(2026, 9, 15, 12, tzinfo=UTC)
    own = book([touch], valuation_time=moment, fixings=[fx.Fixings("EURUSD", {TODAY: 1.09})])
    assert own.value == pytest.approx(math.exp(-0.04 * 2 / 365))


def test_a_quanto_that_is_paid_on_a_saturday_still_reads_its_fixing():
    quanto = fx.Quanto("USDTRY", "call", 39.0, "2026-09-10", "USD", rate=1.0, delivery="2026-09-12")
    own = book([quanto], valuation_date=date(2026, 9, 11), fixings=[fx.Fixings("USDTRY", {"2026-09-10": 40.0})])
    assert [flow.amount for flow in own.cashflows().flows] == [pytest.approx(1.0)]


@pytest.mark.parametrize(
    ("hour", "paid", "code"), [(None, 0, "knocked"), (12, 0, "knocked"), (16, 1e6, "possible_hit")]
)
def test_another_sources_fixing_of_the_expiry_date_is_a_hit_if_the_cut_is_still_to_come(hour, paid, code):
    fixings = [fx.Fixings("EURUSD", {"2026-09-14": 1.1}), fx.Fixings("EURUSD", {TODAY: 1.125}, source="TKY")]
    trade = fx.Trade(replace(NO_TOUCH, expiry=TODAY), trade_date="2026-09-01")
    own = book([trade], fixings=fixings, valuation_time=hour and datetime(2026, 9, 15, hour, tzinfo=UTC))
    assert own.value == pytest.approx(paid * math.exp(-0.04 * 2 / 365))
    assert code in codes(own)


def test_a_trade_that_is_decided_before_its_cut_says_that_it_could_still_be_hit():
    option, moment = fx.Barrier("EURUSD", "call", 1.05, TODAY, upper=1.105), datetime(2026, 9, 15, 12, tzinfo=UTC)
    assert "possible_hit" in codes(book([option], valuation_time=moment, fixings=[fx.Fixings("EURUSD", {TODAY: 1.09})]))


def test_a_level_at_an_expiry_in_years_is_read_on_the_options_own_fixing():
    forward = 40 * math.exp(0.31 / 365)
    option = fx.Barrier("USDTRY", "call", 39, 1 / 365, upper=1.0005 * forward, monitoring="expiry")
    own = book([option], valuation_date=date(2026, 9, 17))
    (row,) = own.scenarios([fx.Scenario(days=2)], roll="forward").scenarios
    assert row.settled_amounts == {"USD": 1, "TRY": -39}


def test_a_late_delivery_that_expires_at_once_stays_exercised():
    own = book([fx.Vanilla("USDTRY", "call", 46, 0.0, delivery="2027-03-24")])
    assert after(own, "forward", days=30) == pytest.approx(own.value * math.exp(0.04 * 30 / 365))
