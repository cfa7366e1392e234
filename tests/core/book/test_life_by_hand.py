"""Settlement, premiums, exercise, hits and fixings, each against a value worked out by hand.

Today is Tuesday 15 September 2026. EURUSD and USDBRL settle on the 17th, and USDTRY on the 16th.
"""

import math
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

import pricing_core as fx
from tests.markets import black, codes

RATES = {"USD": 0.04, "EUR": 0.02, "BRL": 0.12, "TRY": 0.35}
VOLS = {"EURUSD": 0.1, "USDBRL": 0.15, "USDTRY": 0.12, "EURTRY": 0.15}


def sep(day):
    return date(2026, 9, day)


TODAY, SPOT = sep(15), sep(17)
EXPIRY, DELIVERY, LATE = date(2027, 3, 16), date(2027, 3, 18), date(2027, 4, 15)
YEARS = 182 / 365


def market(today=TODAY, **fixings):
    return fx.Market(
        spots={"EURUSD": 1.165, "USDBRL": 5.4, "USDTRY": 42.0},
        rates=RATES,
        smiles=[fx.Smile(pair, "1Y", vol) for pair, vol in VOLS.items()],
        valuation_date=today,
        fixings=[fx.Fixings(pair, rates) for pair, rates in fixings.items()],
    )


def book(*trades, on=None, model="lognormal"):
    return fx.Book(on or market(), trades, "USD", model)


def discount(currency, day, start=TODAY):
    return math.exp(-RATES[currency] * (day - start).days / 365)


def outright(pair, day, spot_date=SPOT):
    return market().spots[pair] * discount(pair[:3], day, spot_date) / discount(pair[3:], day, spot_date)


def dollars(currency, day):
    """Today's worth of one unit that is paid on a day."""
    rate = 1.0 if currency == "USD" else outright("EURUSD", day) if currency == "EUR" else 1 / outright("USDBRL", day)
    return rate * discount("USD", day)


def exactly(value):
    return pytest.approx(value, rel=1e-11, abs=1e-12)


def flows(*trades, on=None):
    """Those that are certain."""
    listed = book(*trades, on=on).cashflows().flows
    return sorted((one.date, one.currency, pytest.approx(one.amount)) for one in listed if one.certain)


def refusal(*trades, on=None):
    with pytest.raises(fx.InputError) as caught:
        book(*trades, on=on)
    return caught.value.code, caught.value.loc[2:]


@pytest.mark.parametrize("settlement", ["USD", "BRL"])
@pytest.mark.parametrize("paid", [DELIVERY, LATE])
def test_a_cash_settled_trade_is_on_the_fixings_own_forward_and_waits_in_its_own_currency(settlement, paid):
    forward, unit = outright("USDBRL", DELIVERY), dollars("BRL", DELIVERY) * discount(settlement, paid, DELIVERY)
    ndf = fx.ForwardTrade("USDBRL", 5.5, paid, settlement=settlement, fixing_date=EXPIRY)
    assert book(ndf).value == exactly((forward - 5.5) * unit)
    put = fx.Vanilla("USDBRL", "put", 5.5, EXPIRY, settlement=settlement, delivery=paid)
    assert book(put).value == exactly(black("put", forward, 5.5, 0.15 * YEARS**0.5) * unit)


def test_an_option_that_is_delivered_late_is_on_the_later_forward():
    forward, stdev = outright("USDBRL", LATE), 0.15 * YEARS**0.5
    call = fx.Vanilla("USDBRL", "call", 5.5, EXPIRY, delivery=LATE)
    assert book(call).value == exactly(black("call", forward, 5.5, stdev) * dollars("BRL", LATE))


@pytest.mark.parametrize(("settlement", "amount"), [("BRL", 150.0), ("USD", 150 / 5.45)])
def test_a_fixed_difference_in_the_first_currency_is_divided_by_the_fixing(settlement, amount):
    fixed = market(USDBRL={sep(14): 5.45})
    ndf = fx.ForwardTrade("USDBRL", 5.3, sep(16), notional=1000, settlement=settlement)
    call = fx.Vanilla("USDBRL", "call", 5.3, sep(14), notional=1000, settlement=settlement)
    for trade in (ndf, call):
        assert flows(trade, on=fixed) == [(sep(16), settlement, amount)]
        assert book(trade, on=fixed).value == exactly(amount * dollars(settlement, sep(16)))
        assert refusal(trade)[0] == "missing_fixing"
    assert book(replace(call, type="put"), on=fixed).trades[0].status == "over"


@pytest.mark.parametrize(
    ("pair", "delivery", "fixes"), [("EURUSD", 22, 18), ("USDTRY", 22, 21), ("USDTRY", 21, 18), ("EURUSD", 20, 16)]
)
def test_a_forward_fixes_on_the_last_day_whose_spot_date_is_not_after_its_delivery(pair, delivery, fixes):
    (event,) = book(fx.ForwardTrade(pair, 1.0, sep(delivery), settlement="USD")).cashflows().events
    assert (event.kind, event.date) == ("fixing", sep(fixes))


def test_a_swap_buys_near_and_sells_far_and_loses_each_leg_the_day_after_it_is_paid():
    swap = fx.Swap("EURUSD", fx.SwapLeg(1.16, "spot"), fx.SwapLeg(1.17, "1W"), notional=100)
    legs = [(SPOT, "EUR", 100), (SPOT, "USD", -116), (sep(24), "EUR", -100), (sep(24), "USD", 117)]
    assert flows(swap) == legs
    assert book(swap).value == exactly(sum(amount * dollars(currency, day) for day, currency, amount in legs))
    for today, left in {17: legs, 18: legs[2:], 24: legs[2:], 25: []}.items():
        assert flows(fx.Trade(swap, trade_date=TODAY), on=market(sep(today))) == left
    assert refusal(replace(swap, near=swap.far, far=swap.near)) == ("invalid_date", ("far", "delivery"))


def test_a_value_date_is_the_swap_markets_tenor_and_a_delivery_an_options():
    on = market(date(2026, 4, 16))  # 23 April is a Turkish holiday
    swap, option = fx.ForwardTrade("USDTRY", 42.0, value_date="1W"), fx.ForwardTrade("USDTRY", 42.0, "1W")
    assert [flows(one, on=on)[0][0] for one in (swap, option)] == [date(2026, 4, 24), date(2026, 4, 27)]


CALL = fx.Vanilla("EURUSD", "call", 1.17, EXPIRY, notional=1000)


@pytest.mark.parametrize("currency", ["USD", "EUR", "BRL"])
@pytest.mark.parametrize(
    ("terms", "dealt", "stated", "due"),
    [
        ({}, TODAY, None, SPOT),
        ({}, sep(14), None, sep(16)),
        ({}, sep(11), None, TODAY),
        ({}, sep(10), None, None),
        ({}, sep(10), sep(30), sep(30)),
        ({"premium_date": sep(25)}, sep(10), None, sep(25)),
        ({"premium_date": sep(25)}, sep(10), sep(30), sep(30)),
        ({"premium_date": sep(14)}, sep(1), None, None),
        ({"premium_date": "delivery"}, sep(10), None, DELIVERY),
        ({"premium_date": "delivery", "delivery": LATE}, sep(10), None, LATE),
    ],
)
def test_a_premium_is_a_payment_until_its_date_has_passed(currency, terms, dealt, stated, due):
    option = replace(CALL, **terms)
    trade = fx.Trade(option, trade_date=dealt, premium=fx.Premium(30, currency, stated))
    assert flows(trade) == ([(due, currency, -30)] if due else [])
    assert book(trade).value - book(option).value == exactly(-30 * dollars(currency, due) if due else 0)


def test_a_premium_with_no_dates_is_due_on_todays_spot_date_with_a_warning():
    trade = fx.Trade(CALL, premium=fx.Premium(-30, "USD"))
    assert flows(trade) == [(SPOT, "USD", 30)]
    assert "assumed_trade_date" in codes(book(trade))


def test_a_deferred_premium_outlives_a_worthless_option():
    option = fx.Vanilla("EURUSD", "call", 1.3, sep(8))
    (row,) = book(fx.Trade(option, premium=fx.Premium(30, "USD", sep(30)))).trades
    assert (row.status, row.value) == ("fixed", exactly(-30 * discount("USD", sep(30))))


def test_tenors_run_from_the_trade_date():
    trade = fx.Trade(replace(CALL, expiry="1W"), trade_date=sep(10))
    assert book(trade).terms()[0].contract.expiry == sep(17)
    assert book(trade).value == book(replace(CALL, expiry=sep(17))).value
    assert refusal(fx.Trade(replace(CALL, strike="atm"), trade_date=sep(10)))[1] == ("strike",)
    assert refusal(fx.Trade(replace(CALL, expiry=sep(10)), trade_date=sep(11))) == ("invalid_date", ("trade_date",))


def test_a_trade_joins_the_book_on_its_trade_date():
    trade = fx.Trade(fx.Cash("USD", 100, date=sep(30)), trade_date=SPOT, premium=fx.Premium(40, "USD", sep(30)))
    early = book(trade)
    assert (early.value, codes(early), early.cashflows().flows) == (0, {"not_yet_traded"}, [])
    moved = early.scenarios([fx.Scenario(days=days) for days in (1, 2)]).scenarios
    assert [one.value for one in moved] == exactly([0, 60 * discount("USD", sep(30), SPOT)])


@pytest.mark.parametrize(
    ("fixing", "exercised", "delivers"),
    [
        (1.175, None, True),
        (1.16, None, False),
        (1.175, False, False),
        (1.16, True, True),
        (None, True, True),
        (None, False, False),
        (None, None, False),
    ],
)
def test_exercised_outranks_the_fixing_and_that_the_spot(fixing, exercised, delivers):
    trade = fx.Trade(replace(CALL, expiry=sep(14)), exercised=exercised)
    on = market(EURUSD={sep(14): fixing} if fixing else {})
    assert flows(trade, on=on) == [(sep(16), "EUR", 1000), (sep(16), "USD", -1170)] * delivers
    assert book(trade, on=on).trades[0].status == ("fixed" if delivers else "over")
    assert ("assumed_fixing" in codes(book(trade, on=on))) == (fixing is None and exercised is None)


def test_exercised_is_refused_before_expiry_and_where_nothing_is_delivered():
    expired = replace(CALL, expiry=sep(14))
    for contract in (CALL, replace(expired, settlement="USD"), fx.Digital("EURUSD", "call", 1.1, sep(14))):
        assert refusal(fx.Trade(contract, exercised=True))[1] == ("exercised",)


def test_no_shock_undoes_a_decision_on_todays_spot():
    call = replace(CALL, strike=1.16, expiry=sep(14))
    (moved,) = book(call).scenarios([fx.Scenario(spots={"EURUSD": -0.1})]).scenarios
    assert moved.value == exactly(900 * dollars("EUR", sep(16)) - 1160 * dollars("USD", sep(16)))


def test_a_fixing_of_today_is_final_before_the_cut_too():
    on = replace(market(EURUSD={TODAY: 1.175}), valuation_time=datetime(2026, 9, 15, 8, tzinfo=UTC))
    assert flows(replace(CALL, expiry=TODAY), on=on) == [(SPOT, "EUR", 1000), (SPOT, "USD", -1170)]


def test_a_late_delivery_is_exercised_on_the_forward():
    on = market(USDTRY={sep(14): 42.0})  # a month's carry is 2.6%
    call = fx.Vanilla("USDTRY", "call", 42.5, sep(14), delivery=date(2026, 10, 15))
    assert flows(call, on=on) == [(call.delivery, "TRY", -42.5), (call.delivery, "USD", 1)]
    for idle in (replace(call, type="put"), replace(call, strike=43.1), replace(call, settlement="TRY")):
        assert flows(idle, on=on) == []


@pytest.mark.parametrize(
    ("hour", "statuses"), [(None, "live live"), (5, "live live"), (7, "over live"), (15, "over over")]
)
def test_each_cut_ends_its_own_options(hour, statuses):
    on = replace(market(), valuation_time=hour and datetime(2026, 9, 15, hour, tzinfo=UTC))
    options = [replace(CALL, expiry=TODAY, cut=cut) for cut in ("tokyo", "new_york")]
    assert [row.status for row in book(*options, on=on).trades] == statuses.split()


def test_a_fixing_serves_its_inverse_and_crosses_and_its_source_picks_it():
    fixings = [
        fx.Fixings("USDEUR", {sep(14): 1 / 1.17}),
        fx.Fixings("USDBRL", {sep(14): 5.45}),
        fx.Fixings("EURUSD", {sep(14): 1.18}, source="ECB"),
        fx.Fixings("EURUSD", {sep(14): 1.19}, source="WMR"),
    ]

    def paid(pair, source=None, given=fixings):
        forward = fx.ForwardTrade(pair, 1.0, sep(16), settlement=pair[3:])
        return flows(fx.Trade(forward, fixing_source=source), on=replace(market(), fixings=given))[0][2]

    assert [paid("EURUSD"), paid("EURUSD", "ECB"), paid("EURUSD", "WMR")] == [0.17, 0.18, 0.19]
    assert paid("EURBRL") == 1.17 * 5.45 - 1
    assert paid("EURUSD", given=fixings[3:]) == 0.19
    for pair, source, given in [("EURUSD", None, fixings[2:]), ("EURBRL", "ECB", fixings), ("EURUSD", "BFIX", fixings)]:
        with pytest.raises(fx.InputError) as caught:
            paid(pair, source, given)
        assert caught.value.code == "missing_fixing"


KNOCK_OUT = fx.Barrier("EURUSD", "call", 1.15, EXPIRY, upper=1.18, rebate=0.01, notional=1000)


@pytest.mark.parametrize(("touched", "due"), [(TODAY, SPOT), (sep(11), TODAY), (sep(10), None), (True, None)])
def test_the_date_of_a_hit_dates_its_rebate(touched, due):
    assert flows(replace(KNOCK_OUT, touched=touched)) == ([(due, "USD", 10)] if due else [])
    knock_in = replace(KNOCK_OUT, knock="in", touched=touched)
    assert book(knock_in).value == exactly(book(replace(CALL, strike=1.15)).value)


@pytest.mark.parametrize(
    ("dealt", "window", "is_hit"),
    [
        (sep(11), None, True),
        (sep(14), None, False),
        (None, None, False),
        (sep(1), fx.Window(end=sep(14)), True),
        (sep(1), fx.Window(end=sep(11)), False),
        (sep(1), fx.Window(start=sep(14)), True),
        (sep(1), fx.Window(start=TODAY), False),
    ],
)
def test_a_fixing_is_a_hit_only_while_the_trade_was_watching(dealt, window, is_hit):
    trade = fx.Trade(replace(KNOCK_OUT, monitoring=window or "continuous"), trade_date=dealt)
    on = market(EURUSD={sep(14): 1.18})
    assert flows(trade, on=on) == [(sep(16), "USD", 10)] * is_hit
    assert book(trade, on=on).trades[0].status == ("fixed" if is_hit else "live")


def test_a_hit_today_stays_one_when_the_spot_comes_back():
    hit = book(replace(KNOCK_OUT, upper=1.16))
    (back,) = hit.scenarios([fx.Scenario(spots={"EURUSD": -0.05}, days=1)]).scenarios
    assert back.value == exactly(10 * discount("USD", SPOT, sep(16)))


def test_a_shock_comes_before_the_days_and_so_decides_what_fixes_in_them():
    ndf = fx.ForwardTrade("EURUSD", 1.15, sep(18), notional=1000, settlement="USD")
    (moved,) = book(ndf, KNOCK_OUT).scenarios([fx.Scenario(spots={"EURUSD": 0.02}, days=3)]).scenarios
    assert moved.settled_amounts == exactly({"USD": 10})
    assert moved.value == exactly(1000 * (1.165 * 1.02 - 1.15))


def test_under_the_forward_rule_a_level_is_hit_on_the_day_that_carry_reaches_it():
    # The lira loses 0.085% a day, and Friday's spot is for Monday: 5 days on.
    touch = fx.Touch("USDTRY", "one_touch", EXPIRY, upper=42.1, paid_at="hit")
    moves = [fx.Scenario(days=days) for days in (6, 7)]
    assert [one.settled_amounts for one in book(touch).scenarios(moves, roll="forward").scenarios] == [{}, {"TRY": 1}]
    assert book(touch).scenarios(moves).scenarios[1].settled_amounts == {}


def test_a_forwards_theta_is_its_carry_by_tenor_and_its_interest_by_date():
    held = book(fx.ForwardTrade("EURUSD", 1.1, DELIVERY))
    tomorrow = (outright("EURUSD", DELIVERY, sep(18)) - 1.1) * discount("USD", DELIVERY, sep(16))
    assert held.risk().theta == exactly(tomorrow - held.value)
    assert held.risk(roll="forward").theta == exactly(held.value * math.expm1(0.04 / 365))


def test_cash_has_no_say_in_the_day_of_theta():
    on = market(date(2027, 3, 25))  # the Thursday before Easter
    call = replace(CALL, expiry=date(2027, 6, 15))
    alone, with_cash = book(call, on=on).risk(), book(call, fx.Cash("USD", 0), on=on).risk()
    assert alone.theta_date == date(2027, 3, 30)
    assert (with_cash.theta_date, with_cash.theta) == (alone.theta_date, alone.theta)


def test_an_expected_amount_is_under_its_own_currencys_measure():
    stdev = 0.1 * YEARS**0.5
    d1 = math.log(outright("EURUSD", DELIVERY) / 1.17) / stdev + stdev / 2
    n1, n2 = ((1 + math.erf(d / 2**0.5)) / 2 for d in (d1, d1 - stdev))
    digitals = [fx.Digital("EURUSD", "call", 1.17, EXPIRY, pays=pays) for pays in ("EUR", "USD")]
    never_out = fx.Barrier("EURUSD", "call", 1.17, EXPIRY, lower=0.5, notional=1000)
    found = book(CALL, *digitals, never_out).cashflows().flows
    assert {(one.date, one.certain) for one in found} == {(DELIVERY, False)}
    assert [one.currency for one in found] == ["EUR", "USD"] * 3
    expected = [1000 * n1, -1170 * n2, n1, n2, 1000 * n1, -1170 * n2]
    assert [one.amount for one in found] == pytest.approx(expected, rel=1e-7)


def test_the_diary_has_what_is_still_to_come():
    window = replace(KNOCK_OUT, lower=1.1, monitoring=fx.Window(sep(22), sep(29)), notional=-5)
    best_of = fx.BestOf("USD", "put", {"EUR": 1.1, "TRY": 0.02}, sep(24), notional=3)
    events = book(window, best_of, replace(CALL, expiry=sep(14)), replace(KNOCK_OUT, touched=True)).cashflows().events
    assert [(one.index, one.date, one.kind, one.pair, one.type, one.level, one.notional) for one in events] == [
        (0, sep(22), "window_start", "EURUSD", None, 1.1, -5),
        (0, sep(22), "window_start", "EURUSD", None, 1.18, -5),
        (1, sep(24), "expiry", "EURUSD", "put", 1.1, 3),
        (1, sep(24), "expiry", "TRYUSD", "put", 0.02, 3),
        (0, sep(29), "window_end", "EURUSD", None, 1.1, -5),
        (0, sep(29), "window_end", "EURUSD", None, 1.18, -5),
        (0, EXPIRY, "expiry", "EURUSD", "call", 1.15, -5),
    ]


def test_terms_write_out_a_named_strike():
    (trade,) = book(replace(CALL, strike="atm", expiry="6M")).terms()
    assert (trade.contract.expiry, trade.contract.delivery) == (date(2027, 3, 15), None)
    straddle = outright("EURUSD", date(2027, 3, 17)) * math.exp(0.1**2 * 181 / 365 / 2)
    assert trade.contract.strike == pytest.approx(straddle, rel=1e-9)


@pytest.mark.parametrize("expiry", [sep(14), TODAY])
def test_a_leg_at_expiry_is_read_on_its_own_pairs_spot(expiry):
    """USDTRY settles a day before the three currencies do, and that day's carry would take it to 42.036."""
    on, paid = market(EURUSD={sep(14): 1.165}, USDTRY={sep(14): 42.0}), sep(expiry.day + 2)

    def amount(option):
        return book(option, on=on).value / dollars(option.currency, paid)

    digitals = [fx.MultiDigital("EUR", [fx.Leg("USDTRY", kind, 42.02)], expiry) for kind in ("call", "put")]
    assert [amount(one) for one in digitals] == exactly([0, 1])
    assert amount(fx.Quanto("USDTRY", "call", 41.9, expiry, "EUR", rate=2)) == exactly(0.2)
    assert amount(fx.BestOf("USD", "call", {"EUR": 1.2, "TRY": 1 / 42.42}, expiry)) == exactly(0.01)


@pytest.mark.parametrize("pays", ["EUR", "USD"])
def test_a_late_delivery_only_delays_what_legs_pay(pays):
    legs = [fx.Leg("USDTRY", "call", 50.0)]
    for option in (fx.Quanto("USDTRY", "call", 50.0, EXPIRY, pays), fx.MultiDigital(pays, legs, EXPIRY)):
        usual, late = (book(one).cashflows().flows[0] for one in (option, replace(option, delivery=LATE)))
        assert (late.date, late.amount) == (LATE, exactly(usual.amount))
        assert late.value == exactly(late.amount * dollars(pays, LATE))


def test_a_live_leg_has_its_own_pairs_forward():
    """For an expiry on a Thursday, USDTRY is for Friday and the payment for Monday."""
    expiry, paid, years = date(2026, 10, 15), date(2026, 10, 19), 30 / 365
    forward, stdev = outright("USDTRY", date(2026, 10, 16), sep(16)), 0.12 * years**0.5
    # Under the euro's measure it gains the covariance of USDTRY and EURTRY.
    in_euros = forward * math.exp((0.12**2 + 0.15**2 - 0.1**2) / 2 * years)
    quanto = fx.Quanto("USDTRY", "call", 43.0, expiry, "EUR")
    assert book(quanto).value == pytest.approx(black("call", in_euros, 43.0, stdev) * dollars("EUR", paid), rel=1e-8)
    chance = (1 + math.erf((math.log(in_euros / 43.0) / stdev - stdev / 2) / 2**0.5)) / 2
    digital = fx.MultiDigital("EUR", [fx.Leg("USDTRY", "call", 43.0)], expiry)
    assert book(digital).value == pytest.approx(chance * dollars("EUR", paid), rel=1e-8)
    best_of = fx.BestOf("USD", "call", {"EUR": 5.0, "TRY": 1 / 43}, expiry)
    assert book(best_of).value == pytest.approx(black("call", 43 / forward, 1, stdev) * dollars("USD", paid), rel=1e-8)
