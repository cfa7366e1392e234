"""Forwards as the swap market quotes them, alone and beside curves."""

import math
from datetime import date, timedelta

import pytest
import QuantLib as ql

import pricing_core as fx
from pricing_core.market.dates.term import Term
from pricing_core.market.market import snapshot_of
from pricing_core.market.pair import parse_pair
from tests.core.market.test_calendars import QUANTLIB
from tests.markets import codes

day = date.fromisoformat
THURSDAY = day("2026-09-17")  # USDTRY settles on Friday, and the others on Monday; but Tokyo is closed until Thursday
SPOTS = {"EURUSD": 1.165, "USDJPY": 148.5, "USDTRY": 41.0, "GBPUSD": 1.34}


def pillars(*rates):
    return fx.Rate(pillars=list(zip(("1W", "1M", "3M", "1Y", "2Y"), rates, strict=True)), compounding="simple")


RATES = {
    "USD": pillars(0.045, 0.043, 0.039, 0.035, 0.033),
    "EUR": pillars(0.018, 0.019, 0.02, 0.022, 0.025),
    "JPY": 0.006,
    "TRY": fx.Rate(0.4, compounding="simple"),
    "GBP": 0.04,
}
VALUE_DATES = [day("2026-10-21"), day("2026-12-22"), day("2027-09-22")]
OUTRIGHTS = {"EURUSD": [1.1675, 1.1712, 1.1826], "USDJPY": [148.1, 147.3, 144.4], "USDTRY": [42.1, 44.4, 54.0]}
LEGS = [
    fx.Forward(pair, value_date=when, outright=outright)
    for pair, outrights in OUTRIGHTS.items()
    for when, outright in zip(VALUE_DATES, outrights, strict=True)
]


def desk(*forwards, **changes):
    return fx.Market(**{"spots": SPOTS, "rates": RATES, "valuation_date": THURSDAY, "forwards": forwards} | changes)


def priced(market, pair, expiry, kind="call", strike=1.0):
    model = fx.Model("lognormal", parameters={"pairs": [pair], "vols": [0.1]})
    return fx.price_vanillas(market, [fx.Vanilla(pair, kind, strike, expiry)], model)


def on(market, pair, value_date, *others):
    """The pair's outright for any day, as an option on it and on the `others` would see it."""
    snapshot, pair = snapshot_of(market), parse_pair(pair)
    currencies = frozenset((*pair, *others))
    spot = snapshot.clock.spot_date(currencies)
    return snapshot.outright(pair, Term(1.0, (value_date - spot).days / 365, True, spot.toordinal(), currencies, ""))


def exactly(value):
    return pytest.approx(value, rel=1e-13)


def refusal(build):
    with pytest.raises(fx.InputError) as caught:
        build()
    return caught.value.code, caught.value.loc[1:]


def test_a_week_runs_from_spot_whenever_the_option_delivers():
    settlement, apart = ql.JointCalendar(QUANTLIB["USD"], QUANTLIB["JPY"]), 0
    for today in (day("2026-04-20") + timedelta(days) for days in (*range(5), *range(7, 12))):
        market = desk(fx.Forward("USDJPY", "1W", points=-10), valuation_date=today, rates={"USD": 0.04})
        (option,) = priced(market, "USDJPY", "1W").results
        value_date = settlement.adjust(ql.Date.from_date(option.dates.spot) + 7).to_date()
        share = (option.dates.delivery - option.dates.spot) / (value_date - option.dates.spot)
        assert option.forward == exactly(148.5 * (148.4 / 148.5) ** share)
        apart += share != 1
    assert apart >= 2


def test_an_expiry_date_still_stands_for_its_delivery():
    market = desk(fx.Forward("EURUSD", "2026-11-05", points=31))
    assert priced(market, "EURUSD", "2026-11-05").results[0].forward == exactly(1.1681)


@pytest.mark.parametrize("rates", [RATES, {"USD": RATES["USD"]}, {"USD": 0.04}])
@pytest.mark.parametrize(
    ("pair", "today", "expected"),
    [
        # Points of 1, 2 and 4 pips. Before spot they are taken off.
        ("EURUSD", "2026-09-17", {"09-17": -3, "09-18": -2, "09-21": 0, "09-22": 4}),
        ("EURUSD", "2026-09-18", {"09-18": -3, "09-21": -2, "09-22": 0, "09-23": 4}),
        # Tomorrow is a US holiday, so the overnight swap runs to spot and there is no tom-next.
        ("EURUSD", "2026-11-10", {"11-10": -1, "11-12": 0, "11-13": 4}),
        # Tomorrow is spot, so tom-next and spot-next are one swap.
        ("USDTRY", "2026-09-17", {"09-17": -1, "09-18": 0, "09-21": 3}),
    ],
)
def test_one_day_swaps(rates, pair, today, expected):
    swaps = [fx.Forward(pair, name, points=points, pip=1e-4) for name, points in (("O/N", 1), ("tn", 2), ("SN", 4))]
    market = desk(*swaps, valuation_date=day(today), rates=rates)
    for when, pips in expected.items():
        assert on(market, pair, day(f"2026-{when}")).forward == pytest.approx(SPOTS[pair] + pips * 1e-4, rel=1e-11)
    assert [notice.code for notice in on(market, pair, day(today)).notices] == ["duplicate_pillar"] * (
        today == "2026-11-10"
    )


def test_todays_rate_is_the_same_from_today_forwards_as_from_spot_backwards():
    market = desk(fx.Forward("EURUSD", "ON", points=1), fx.Forward("EURUSD", "TN", points=2), *LEGS)
    curves, term = (
        snapshot_of(market).curves,
        Term(0, 4 / 365, True, THURSDAY.toordinal(), frozenset({"EUR", "USD"}), ""),
    )
    assert 1.165 * math.exp(curves.log_discount("USD", term) - curves.log_discount("EUR", term)) == exactly(1.1647)


def test_outrights_of_one_day_swaps_and_either_direction():
    market = desk(fx.Forward("USDEUR", "TN", outright=1 / 1.1648), fx.Forward("EURUSD", "ON", points=1))
    assert on(market, "EURUSD", THURSDAY).forward == exactly(1.1647)
    assert on(desk(fx.Forward("EURUSD", "ON", outright=1.1646)), "EURUSD", THURSDAY).forward == exactly(1.1646)


def test_either_of_overnight_and_tom_next_serves_for_the_days_of_the_other():
    # Thursday to Friday is one day, and Friday to Monday three.
    assert on(desk(fx.Forward("EURUSD", "ON", points=0.8)), "EURUSD", THURSDAY).forward == exactly(1.165 - 3.2e-4)
    alone = desk(fx.Forward("EURUSD", "TN", points=2.4), rates={"USD": 0.04})
    assert on(alone, "EURUSD", THURSDAY).forward == pytest.approx(1.165 - 3.2e-4, abs=1e-7)


def test_swaps_before_spot_move_no_option():
    swaps = [fx.Forward("EURUSD", "ON", points=9), fx.Forward("EURUSD", "TN", points=-7)]
    for expiry in ("ON", "2M"):
        with_swaps, without = (priced(desk(*own, *LEGS), "EURUSD", expiry).results[0] for own in (swaps, []))
        assert with_swaps.price == exactly(without.price)


@pytest.mark.parametrize("collateral", [None, "EUR", "try", "JPY", "GBP"])
@pytest.mark.parametrize("rates", [RATES, RATES | {"USD": fx.Rate(0.04, compounding="simple")}])
def test_every_forward_holds_from_both_sides_in_crosses_and_in_baskets(collateral, rates):
    market = desk(*LEGS, collateral=collateral, rates=rates)
    for row, when in enumerate(VALUE_DATES):
        eurusd, usdjpy, usdtry = (OUTRIGHTS[pair][row] for pair in OUTRIGHTS)
        expected = {"EURUSD": eurusd, "USDJPY": usdjpy, "USDTRY": usdtry, "JPYUSD": 1 / usdjpy}
        expected |= {"EURJPY": eurusd * usdjpy, "TRYEUR": 1 / (eurusd * usdtry), "TRYJPY": usdjpy / usdtry}
        for pair, outright in expected.items():
            for others in ((), ("GBP",), ("EUR", "JPY", "TRY", "USD")):
                found = on(market, pair, when, *others)
                assert (found.forward, found.notices) == (exactly(outright), ())


@pytest.mark.parametrize("collateral", [None, "EUR"])
@pytest.mark.parametrize("pair", ["EURUSD", "USDTRY", "EURJPY", "EURGBP"])
def test_a_contract_has_one_value_from_both_sides(collateral, pair):
    market = desk(*LEGS, collateral=collateral)
    spot = on(market, pair, VALUE_DATES[0]).spot
    call = priced(market, pair, "5M", "call", 1.02 * spot).results[0]
    put = priced(market, pair[3:] + pair[:3], "5M", "put", 1 / (1.02 * spot)).results[0]
    assert call.price == pytest.approx(put.price * 1.02 * spot * spot, rel=1e-12)


@pytest.mark.parametrize(
    ("pair", "collateral", "kept"),
    [
        ("EURUSD", None, "USD"),
        ("EURUSD", "EUR", "EUR"),
        ("EURUSD", "JPY", "USD"),
        ("GBPEUR", None, "EUR"),
        ("GBPEUR", "USD", "EUR"),
        ("GBPEUR", "GBP", "GBP"),
    ],
)
def test_the_collateral_keeps_its_curve(pair, collateral, kept):
    rates = {"USD": 0.04, "EUR": 0.02, "GBP": 0.035, "JPY": 0.0}
    outright = {"EURUSD": 1.19, "GBPEUR": 1.13}[pair]
    market = desk(fx.Forward(pair, 1.0, outright=outright), rates=rates, collateral=collateral, valuation_date=None)
    paid_in_kept = pair if pair.endswith(kept) else pair[3:] + pair[:3]
    assert priced(market, paid_in_kept, 1.0).results[0].discount_factor == exactly(math.exp(-rates[kept]))
    assert priced(market, pair, 1.0).results[0].forward == exactly(outright)


def test_between_forwards_the_basis_is_spread_over_the_currencys_own_curve():
    rates = {"USD": 0.04, "EUR": fx.Rate(pillars=[(0.25, 0.01), (1.0, 0.02), (2.0, 0.03)])}

    def market(basis):
        forward = fx.Forward("EURUSD", 1.0, outright=1.165 * math.exp(0.02 + basis))
        return desk(forward, rates=rates, valuation_date=None)

    for basis, warned in ((0.0, set()), (0.003, {"extrapolated_curve"})):
        early, late = (priced(market(basis), "EURUSD", years) for years in (0.25, 2.0))
        assert (early.results[0].forward, codes(early)) == (exactly(1.165 * math.exp(0.25 * (0.03 + basis))), set())
        assert (late.results[0].forward, codes(late)) == (exactly(1.165 * math.exp(2 * (0.01 + basis))), warned)


@pytest.mark.parametrize(("pair", "leg"), [("EURJPY", "USDJPY"), ("EURTRY", "USDTRY")])
@pytest.mark.parametrize(("gap", "warned"), [(3e-5, []), (5e-4, ["inconsistent_forward"])])
def test_a_cross_beside_its_legs_keeps_its_own_forwards(pair, leg, gap, warned):
    when, through_legs = VALUE_DATES[1], OUTRIGHTS["EURUSD"][1] * OUTRIGHTS[leg][1]
    market = desk(*LEGS, fx.Forward(pair, value_date=when, outright=through_legs * (1 + gap)))
    assert on(market, pair, when).forward == exactly(through_legs * (1 + gap))
    assert on(market, pair[3:] + pair[:3], when).forward == exactly(1 / (through_legs * (1 + gap)))
    assert on(market, pair, when, "USD").forward == exactly(through_legs)
    assert on(market, leg, when).forward == exactly(OUTRIGHTS[leg][1])
    for others in ((), ("USD",)):
        assert [notice.code for notice in on(market, pair, when, *others).notices] == warned
    assert on(market, leg, when).notices == ()


def test_points_of_a_cross_are_added_to_its_spot_as_carried():
    spot = on(desk(*LEGS), "EURTRY", VALUE_DATES[0]).spot
    assert spot > 1.165 * 41 * 1.002
    market = desk(*LEGS, fx.Forward("EURTRY", value_date=VALUE_DATES[0], points=1.27, pip=1.0))
    assert on(market, "EURTRY", VALUE_DATES[0]).forward == exactly(spot + 1.27)


def test_a_cross_far_from_its_legs_is_refused_only_where_they_are_quoted():
    far = fx.Forward("EURJPY", value_date=VALUE_DATES[1], outright=173.0)
    assert refusal(lambda: desk(*LEGS, far)) == ("inconsistent_forward", ("forwards", 9))
    beyond = desk(*LEGS, fx.Forward("EURJPY", "2Y", outright=165.0))
    answer = priced(beyond, "EURJPY", "2Y")
    assert answer.results[0].forward == exactly(165.0)
    assert codes(answer) == {"inconsistent_forward", "extrapolated_curve"}  # the legs' curves still discount


@pytest.mark.parametrize(("other", "warned"), [(30.0, set()), (30.4, set()), (34.0, {"duplicate_pillar"})])
def test_forwards_that_roll_to_one_date_take_their_mean(other, warned):
    forwards = [fx.Forward("EURUSD", "4W", points=30), fx.Forward("EURUSD", "1M", points=other)]
    answer = priced(desk(*forwards, valuation_date=day("2026-02-02")), "EURUSD", "1M")
    assert (answer.results[0].forward, codes(answer)) == (exactly(math.sqrt(1.168 * (1.165 + other * 1e-4))), warned)


def test_rate_pillars_that_roll_to_one_date_take_their_mean():
    rates = {"EUR": 0.0, "USD": fx.Rate(pillars=[("4W", 0.04), ("1M", 0.041), ("1Y", 0.03)])}
    answer = priced(desk(rates=rates, valuation_date=day("2026-02-02")), "EURUSD", "1M")
    assert (answer.results[0].discount_factor, codes(answer)) == (exactly(math.exp(-0.0405 * 28 / 365)), set())


def test_a_lone_overnight_rate_serves_even_when_it_is_delivered_on_the_spot_date():
    market = desk(rates={"EUR": 0.0, "USD": fx.Rate(pillars=[("ON", 0.04)])}, valuation_date=day("2026-01-15"))
    assert priced(market, "EURUSD", "3M").results[0].discount_factor == exactly(math.exp(-0.04 * 90 / 365))


def test_a_full_strip_of_tenors_prices_on_every_day_around_the_golden_week():
    tenors = ["ON", "2D", "3D", "1W", "2W", "3W", "4W", "1M", "2M"]
    curve = fx.Rate(pillars=[(tenor, 0.04 + 0.0001 * row) for row, tenor in enumerate(tenors)])
    for today in (day("2026-09-21") + timedelta(days) for days in (*range(5), *range(7, 12))):
        spot = fx.pair_terms("USDCNH", trade_date=today).spot_date
        settlement = ql.JointCalendar(QUANTLIB["USD"], QUANTLIB["CNH"])
        days = {
            t: settlement.advance(ql.Date.from_date(spot), ql.Period(t)).to_date() for t in ("1D", "1W", "2W", "3W")
        }
        forwards = [fx.Forward("USDCNH", tenor, points=-5 * (when - spot).days) for tenor, when in days.items()]
        market = desk(*forwards, spots={"USDCNH": 7.1}, rates={"USD": curve, "CNH": 0.015}, valuation_date=today)
        for when in days.values():
            assert on(market, "USDCNH", when).forward == exactly(7.1 - 5e-4 * (when - spot).days)


@pytest.mark.parametrize(
    ("pair", "spot", "doubted"),
    [
        *((pair, 1.2, False) for pair in ("EURUSD", "USDCHF", "EURGBP", "AUDNZD", "NOKSEK", "USDSGD")),
        *((pair, 150.0, False) for pair in ("USDJPY", "GBPJPY")),
        *((pair, 27.0, False) for pair in ("USDMXN", "EURZAR")),
        *((pair, 20.0, True) for pair in ("EURCZK", "USDCZK", "CNHJPY", "NOKJPY", "XAGUSD", "USDTRY")),
        *((pair, 0.007, True) for pair in ("JPYUSD", "SEKEUR")),
        *((pair, 1300.0, True) for pair in ("USDKRW", "XAUUSD", "USDXYZ")),
    ],
)
def test_points_are_doubted_by_the_pair_and_never_with_a_pip_or_an_outright(pair, spot, doubted):
    def answer(**quote):
        forwards = [fx.Forward(pair, 1.0, **quote)]
        return priced(fx.Market(spots={pair: spot}, rates={pair[:3]: 0.02}, forwards=forwards), pair, 1.0, strike=spot)

    assert codes(answer(points=2)) == ({"pip_size"} if doubted else set())
    stated = answer(points=2, pip=spot / 1000)
    assert (stated.results[0].forward, codes(stated)) == (exactly(spot * 1.002), set())
    assert codes(answer(outright=spot)) == set()


def test_a_doubted_pip_is_warned_of_wherever_it_moves_a_price():
    forwards = [fx.Forward("USDTRY", "1Y", points=130_000), fx.Forward("TRYJPY", "1Y", outright=2.66)]
    market = desk(*forwards)
    warned = ["pip_size" in codes(priced(market, pair, "6M")) for pair in ("USDTRY", "EURTRY", "EURJPY", "EURUSD")]
    assert warned == [True, True, True, False]


def test_a_pip_that_only_some_forwards_state_is_warned_of():
    market = desk(fx.Forward("EURUSD", "1M", points=250, pip=1e-5), fx.Forward("EURUSD", "1Y", points=176))
    assert codes(priced(market, "EURUSD", "1M")) == {"pip_size"}


def test_the_new_fields_are_kept_and_a_pip_is_no_quote():
    forward = fx.Forward("USDTRY", value_date="2026-12-22", points=3400, pip=0.001)
    market = desk(forward, collateral="TRY", allow_extreme=True)
    assert market.to_json()["forwards"] == [
        {"pair": "USDTRY", "points": 3400, "value_date": "2026-12-22", "pip": 0.001}
    ]
    assert fx.Market.from_json(market.to_json()) == market != desk(forward)
    assert [address for address in market.quotes() if address[0] == "forwards"] == [("forwards", 0, "points")]
    moved = market.with_quotes({("forwards", 0, "points"): 3500})
    assert on(moved, "USDTRY", VALUE_DATES[1])[1:3] == exactly((44.5, 1 / (1 + 0.4 * 95 / 365)))
    assert refusal(lambda: market.with_quotes({("forwards", 0, "pip"): 0.01}))[1] == ("forwards", 0, "pip")


@pytest.mark.parametrize(
    ("forwards", "changes", "code", "loc"),
    [
        ([{"value_date": "2026-09-16"}], {}, "invalid_date", (0, "value_date")),
        ([{"value_date": "2300-01-01"}], {}, "invalid_date", (0, "value_date")),
        ([{"value_date": "2026-12-22"}], {"valuation_date": None}, "missing_valuation_date", (0,)),
        ([{"expiry": "TN"}], {"valuation_date": None}, "missing_valuation_date", (0,)),
        ([{"expiry": "1M", "value_date": "2026-12-22"}], {}, "invalid_input", (0, "expiry")),
        ([{}], {}, "invalid_input", (0, "expiry")),
        ([{"expiry": "1M", "pip": 0}], {}, "invalid_input", (0, "pip")),
        ([{"expiry": "1M", "points": -20_000}], {}, "invalid_input", (0,)),
        ([{"expiry": "1Y"}, {"expiry": "12M"}], {}, "duplicate_pillar", (1,)),
        ([{"expiry": "1M"}, {"value_date": "2026-10-21", "points": 40}], {}, "duplicate_pillar", (1,)),
        ([{"value_date": "2026-09-21"}], {"rates": {"USD": 0.04}}, "duplicate_pillar", (0,)),
    ],
)
def test_bad_forwards_are_refused_at_their_fault(forwards, changes, code, loc):
    market = desk().to_json() | changes | {"forwards": [{"pair": "EURUSD", "points": 20} | one for one in forwards]}
    assert refusal(lambda: fx.Market.from_json(market)) == (code, ("forwards", *loc))


@pytest.mark.parametrize(("collateral", "code"), [("UDS", "missing_rate"), ("dollar", "invalid_currency")])
def test_a_mistyped_collateral_is_refused(collateral, code):
    assert refusal(lambda: desk(*LEGS, collateral=collateral)) == (code, ("collateral",))
