"""On the example desk, under the default model: where a contract is made of simpler ones, it has their value."""

from dataclasses import replace

import pytest

import pricing_core as fx
from tests.core.book.books import DESK
from tests.core.schedules.cases import priced

DATES = ("2026-10-15", "2026-11-16", "2026-12-15", "2027-03-15")
LAST = DATES[-1]
BP = 1e-4

both_types = pytest.mark.parametrize(("pair", "kind"), [("EURUSD", "call"), ("USDJPY", "put")])
OPPOSITE = {"call": "put", "put": "call"}


def assert_price(contract, expected, within=2 * BP):
    """`within` is a share of the spot."""
    result = priced(DESK, contract)
    assert result.price == pytest.approx(expected, abs=within * DESK.spots[contract.pair])
    assert abs(result.price - expected) <= result.error + 1e-12 * DESK.spots[contract.pair]


def strip(pair, kind, strike, dates, leverage):
    gains, losses = (
        sum(priced(DESK, fx.Vanilla(pair, one, strike, day)).price for day in dates) for one in (kind, OPPOSITE[kind])
    )
    return gains - leverage * losses


@both_types
def test_a_target_or_a_level_out_of_reach_leaves_a_strip_of_vanillas(pair, kind):
    strike = DESK.spots[pair]
    terms, expected = (pair, kind, strike, DATES), strip(pair, kind, strike, DATES, 2)
    level = strike * (10 if kind == "call" else 0.1)
    assert_price(fx.TargetForward(*terms, target=100 * strike, leverage=2), expected)
    assert_price(fx.TargetForward(*terms, target_count=5, leverage=2), expected)
    assert_price(fx.Accumulator(*terms, knock_out=level, leverage=2), expected)
    assert_price(fx.Accumulator(*terms, knock_out=strike, leverage=2, guaranteed=len(DATES)), expected)


@both_types
def test_one_fixing_is_a_vanilla(pair, kind):
    strike = 1.01 * DESK.spots[pair]
    terms, target = (pair, kind, strike, [LAST]), 0.03 * strike
    vanilla = priced(DESK, fx.Vanilla(pair, kind, strike, LAST)).price
    cap = priced(DESK, fx.Vanilla(pair, kind, strike + (target if kind == "call" else -target), LAST)).price
    assert_price(fx.Average(*terms), vanilla, BP / 2)
    assert_price(fx.TargetForward(*terms, target=target, leverage=0), vanilla)
    assert_price(fx.TargetForward(*terms, target=target, leverage=0, last="exact"), vanilla - cap)


@pytest.mark.parametrize("pair", ["EURUSD", "USDJPY"])
def test_an_average_forward_is_a_strip_of_forwards_that_are_paid_together(pair):
    strike = 0.98 * DESK.spots[pair]
    forwards = [priced(DESK, fx.Vanilla(pair, "call", strike, day)).forward for day in DATES]
    discount = strip(pair, "call", strike, [LAST], 1) / (forwards[-1] - strike)
    expected = discount * (sum(forwards) / len(forwards) - strike)
    assert_price(fx.Average(pair, "forward", strike, DATES), expected, 1e-12)
    call, put = (priced(DESK, fx.Average(pair, kind, strike, DATES)) for kind in OPPOSITE)
    assert call.price - put.price == pytest.approx(expected, abs=call.error + put.error)


@pytest.mark.parametrize("kind", OPPOSITE)
@pytest.mark.parametrize("moneyness", [0.85, 1.0, 1.15])
def test_an_american_is_worth_at_least_its_european_and_its_exercise(kind, moneyness):
    spot = DESK.spots["USDJPY"]
    terms = "USDJPY", kind, moneyness * spot, "2026-12-15"
    american, european = priced(DESK, fx.American(*terms)), priced(DESK, fx.Vanilla(*terms))
    exercise = (1 if kind == "call" else -1) * (spot - moneyness * spot)
    assert american.european_price == pytest.approx(european.price, rel=1e-9)
    assert american.price >= max(european.price, exercise) - 1e-12 * spot
    if kind == "put":  # it sells the currency with the higher rate, so waiting pays
        assert american.price == pytest.approx(european.price, abs=BP * spot / 10)
    elif moneyness < 1:
        assert american.price == pytest.approx(exercise)
        assert terms[2] < american.exercise_spot < spot


K = 1.16
WATCHED = fx.OnDates(DATES)
MIRRORS = {
    "target_forward": (
        fx.TargetForward("EURUSD", "call", K, DATES, target_count=2, leverage=2, knock_in=1.13),
        fx.TargetForward("USDEUR", "put", 1 / K, DATES, target_count=2, leverage=2, knock_in=1 / 1.13, notional=K),
    ),
    "accumulator": (
        fx.Accumulator("EURUSD", "call", K, DATES, knock_out=1.21, leverage=2, monitoring="continuous"),
        fx.Accumulator(
            "USDEUR", "put", 1 / K, DATES, knock_out=1 / 1.21, leverage=2, monitoring="continuous", notional=K
        ),
    ),
    "american": (fx.American("EURUSD", "put", K, LAST), fx.American("USDEUR", "call", 1 / K, LAST, notional=K)),
    "variance_swap": tuple(
        fx.VarianceSwap(pair, "volatility", 0.07, DATES, pays="EUR", days_a_year=7) for pair in ("EURUSD", "USDEUR")
    ),
    "knock_in_knock_out": (
        fx.Barrier("EURUSD", "call", K, LAST, lower=1.15, knock="in", knock_out=fx.KnockOut(upper=1.25)),
        fx.Barrier(
            "USDEUR", "put", 1 / K, LAST, upper=1 / 1.15, knock="in", knock_out=fx.KnockOut(lower=1 / 1.25), notional=K
        ),
    ),
    "on_dates": (
        fx.Barrier("EURUSD", "call", K, LAST, upper=1.22, monitoring=WATCHED),
        fx.Barrier("USDEUR", "put", 1 / K, LAST, lower=1 / 1.22, monitoring=WATCHED, notional=K),
    ),
}


@pytest.mark.parametrize("name", MIRRORS)
def test_the_contract_written_from_the_inverse_pair_has_the_same_value(name):
    direct, inverse = (priced(DESK, one) for one in MIRRORS[name])
    assert (direct.currency, inverse.currency) == ("USD", "EUR")
    assert abs(direct.value) > BP
    assert inverse.value * DESK.spots["EURUSD"] == pytest.approx(direct.value, abs=1e-8)


def test_a_knock_in_knock_out_is_the_difference_of_two_knock_outs():
    trade, _ = MIRRORS["knock_in_knock_out"]
    single = fx.Barrier("EURUSD", "call", K, LAST, upper=1.25)
    found, wide, narrow = (priced(DESK, one) for one in (trade, single, replace(single, lower=1.15)))
    assert found.price == pytest.approx(wide.price - narrow.price, abs=found.error + wide.error + narrow.error)
