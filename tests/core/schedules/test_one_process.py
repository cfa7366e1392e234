"""All the trades on a pair live under one process, whatever their expiries."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

import pricing_core as fx
from tests.core.book.books import check_risk
from tests.core.schedules.cases import contract_of, priced
from tests.datasets import reference
from tests.properties.worlds import seeded

WIDER_WINDOW, REBATE, LOGNORMAL_REBATE, IMPLIED_CROSS, HIGH_CARRY = reference("schedules_process")


def touches(case):
    request = case["request"]
    options = [contract_of("touch", one) for one in request["options"]]
    return fx.price_touches(fx.Market.from_json(request["market"]), options, greeks=False).results


def book(case):
    request = case["request"]
    trades = [contract_of(one["product"], one) for one in request["trades"]]
    return fx.Book(fx.Market.from_json(request["market"]), trades, request["currency"], request.get("model"))


def test_a_one_touch_watched_for_ten_years_is_worth_more_than_for_five():
    five, ten = touches(WIDER_WINDOW)
    assert ten.price >= five.price


@pytest.mark.parametrize("case", [REBATE, LOGNORMAL_REBATE], ids=["default", "lognormal"])
def test_a_window_barriers_rebate_is_the_same_one_touch(case):
    assert book(case).value == pytest.approx(0, abs=1000)  # 1 bp of the rebate: each trade has its own grid


def test_a_barrier_on_an_implied_cross_has_its_value_and_its_risk():
    request = IMPLIED_CROSS["request"]
    assert book(IMPLIED_CROSS).value == pytest.approx(IMPLIED_CROSS["right"]["value"], abs=1)
    # A price from a finite set of points has kinks, which a wide bump averages.
    trades = [contract_of("barrier", one) for one in request["trades"]]
    check_risk(fx.Market.from_json(request["market"]), trades, "USD", tolerance=5e-3, spot_step=1e-3, vol_step=2e-3)


def test_the_error_of_a_touch_under_a_carry_of_sixteen_standard_deviations_covers_its_miss():
    """The figure is the first-passage integral. The grid is coarse for so narrow a front, and is 0.0014 below it."""
    (result,) = touches(HIGH_CARRY)
    assert abs(result.price - HIGH_CARRY["right"]["price"]) <= min(result.error, 0.002)


def random_market(draw):
    """The dollar pays no interest, so the price of a touch is its probability."""
    vol, slope, skew, fly = (draw.uniform(*ends) for ends in ((0.06, 0.16), (-0.1, 0.1), (-0.12, 0.12), (0.015, 0.04)))
    vols = {years: vol * years**slope for years in (0.1, 0.5, 2.0)}
    smiles = [
        fx.Smile("EURUSD", years, atm, [fx.Wing(0.25, risk_reversal=skew * atm, butterfly=fly * atm)])
        for years, atm in vols.items()
    ]
    rates, mixing = {"USD": 0.0, "EUR": draw.uniform(-0.04, 0.04)}, {"EURUSD": draw.uniform(0.2, 1.0)}
    return fx.Market(spots={"EURUSD": 1.1}, rates=rates, smiles=smiles, mixing=mixing), vol


@pytest.mark.parametrize("model", ["lognormal", "local_vol", "local_stochastic"])
@pytest.mark.parametrize("seed", range(3))
def test_a_wider_window_a_nearer_level_or_a_later_expiry_never_makes_a_touch_less_likely(model, seed):
    draw = seeded("orderings", seed)
    market, vol = random_market(draw)
    side, sign = draw.choice([("upper", 1), ("lower", -1)])
    distance, expiry = sign * vol * draw.uniform(0.4, 1.2), draw.uniform(0.6, 1.4)
    touch = fx.Touch("EURUSD", "one_touch", expiry, **{side: 1.1 * math.exp(distance)})
    windows = [fx.Window(start * expiry, end * expiry) for start, end in ((0.3, 0.6), (0.3, 0.98), (0.02, 0.98))]
    dates = [fx.OnDates([expiry * n / count for n in range(1, count + 1)]) for count in (2, 4)]
    chains = {
        "window": [*(replace(touch, monitoring=one) for one in windows), touch],
        "dates": [*(replace(touch, monitoring=one) for one in ("expiry", *dates)), touch],
        "level": [touch, replace(touch, **{side: 1.1 * math.exp(0.99 * distance)})],
        "expiry": [touch, *(replace(touch, expiry=expiry * factor) for factor in (1.01, 1.4))],
    }
    results = {one: priced(market, one, model) for one in {one for chain in chains.values() for one in chain}}
    for name, chain in chains.items():
        for less, more in pairwise(results[one] for one in chain):
            assert 0 < less.price <= more.price + less.error + more.error, name


@pytest.mark.parametrize("model", ["lognormal", "local_vol", "local_stochastic"])
def test_the_chance_of_a_touch_in_a_window_does_not_depend_on_the_expiry(model):
    market, vol = random_market(seeded("horizon"))
    touch = fx.Touch("EURUSD", "one_touch", 0.5, upper=1.1 * math.exp(vol / 2), monitoring=fx.Window(end=0.4))
    early, late = (priced(market, replace(touch, expiry=expiry), model) for expiry in (0.5, 5.0))
    assert late.price == pytest.approx(early.price, abs=1e-9)
