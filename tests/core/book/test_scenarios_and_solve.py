"""Scenarios against markets moved by hand, and solutions against closed forms."""

import math
from dataclasses import replace
from datetime import date

import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import pricing_core as fx
from tests.core.book.books import DESK, flat_rates, moved
from tests.markets import black, codes, eurusd, paper_market, skewed
from tests.properties import bumps
from tests.properties.samples import SAMPLES, expiring

TRADES = [
    fx.Vanilla("EURUSD", "call", 1.18, "2026-12-10", notional=1e6),
    fx.Digital("JPYEUR", "put", 1 / 172, "2027-02-02", notional=1e3),
    fx.Basket("USD", "put", {"EUR": 0.5, "GBP": 0.5}, 1.25, "2026-11-19", notional=-2e6),
    fx.ForwardTrade("USDJPY", 147.0, "2027-01-12", notional=1e6),
    fx.Cash("CHF", 1e5),
]


def by_hand(market, spots=(), vols=(), rates=(), day=None):
    changes = {("spots", name): market.spots[name] * move for name, move in dict(spots).items()}
    for address in market.quotes():
        if address[0] == "smiles" and address[-1] in ("atm", "put", "call"):
            changes[address] = dict(vols).get(market.smiles[address[1]].pair, 0.0)
        elif address[0] == "rates":
            changes[address] = dict(rates).get(address[1], 0.0)
    return replace(moved(market, changes), valuation_date=day or market.valuation_date)


def test_a_scenario_is_the_market_moved_by_hand():
    vols = {"EURUSD": 0.01, "EURJPY": -0.005}
    moves = [
        {"spots": {"EURUSD": 0.03}, "vols": vols},
        {"spots": {"USDJPY": -0.05, "USDCHF": 0.01}},
        {"rates": {"USD": 0.01, "EUR": -0.002}, "days": 6},
        {"spots": {"EURUSD": -0.02}, "vols": vols},
        {"rates": {"EUR": 0.01}},
        {"spots": {"GBPUSD": 0.01}, "vols": vols, "days": 6},
        {},
    ]
    # With equal days and no forwards, a roll and a shock change no other number.
    market = replace(DESK, time_weights=fx.TimeWeights(), forwards=[], rates=DESK.rates | {"JPY": 0.005})
    book = fx.Book(market, TRADES, "GBP")
    answer = book.scenarios([fx.Scenario(f"s{n}", **move) for n, move in enumerate(moves)])
    for n, (row, move) in enumerate(zip(answer.scenarios, moves, strict=True)):
        day = date(2026, 9, 15 + move.pop("days", 0))
        value = fx.Book(by_hand(market, **move, day=day), TRADES, "GBP").value
        assert (row.name, row.value, row.change) == (f"s{n}", pytest.approx(value, rel=1e-11), row.value - book.value)
    assert (answer.scenarios[-1].change, answer.warnings) == (0, book.warnings)


@pytest.mark.parametrize("product", SAMPLES)
def test_every_product_keeps_its_strike_and_its_date(product):
    market, samples = bumps.market(), SAMPLES[product]
    trades = [expiring(one, "2M") for one in samples.contracts[:3]]
    fixed = []
    for one, result in zip(trades, samples.price(market, trades).results, strict=True):
        # Around a holiday, a tenor is delivered later than its expiry date alone would be.
        terms = {"delivery": result.dates.delivery} if hasattr(one, "delivery") else {}
        terms |= {"strike": result.strike} if hasattr(result, "strike") else {}
        fixed.append(replace(one, expiry=result.dates.expiry, **terms))
    (row,) = fx.Book(market, trades, "EUR").scenarios([fx.Scenario(spots={"EURUSD": 0.01}, days=1)]).scenarios
    levels = {day.fromordinal(day.toordinal() + 1): level for day, level in bumps.LEVELS.items()}
    later = by_hand(bumps.market(levels), {"EURUSD": 0.01}, day=date(2026, 3, 5))
    assert row.value == pytest.approx(fx.Book(later, fixed, "EUR").value, rel=1e-10)


def test_put_and_call_vols_move_too_and_a_pair_may_be_named_either_way():
    market, trades = paper_market(), [fx.Vanilla("GBPEUR", "put", 1.2, 1.0)]
    scenario = fx.Scenario(vols={"eur/gbp": 0.02}, spots={"EURGBP": 0.25})
    (row,) = fx.Book(market, trades, "EUR").scenarios([scenario]).scenarios
    assert row.value == pytest.approx(fx.Book(by_hand(market, {"GBPEUR": -0.2}, {"GBPEUR": 0.02}), trades, "EUR").value)


@pytest.mark.parametrize(
    ("asked", "all_moves"),
    [
        ({"EURUSD": 0.05}, {"EURUSD": 0.05, "EURJPY": 0.05}),
        ({"EURUSD": 0.05, "EURJPY": 0.0}, {"EURUSD": 0.05, "USDJPY": 1 / 1.05 - 1}),
        ({"EURJPY": 0.05}, {"EURJPY": 0.05, "EURUSD": 0.05}),
    ],
)
def test_a_redundant_spot_follows_the_others(asked, all_moves):
    market = flat_rates(spots={"EURJPY": 165.1, "EURUSD": 1.1, "USDJPY": 150.0})
    trades = [fx.Vanilla("EURJPY", "call", 165.0, "1Y"), fx.Cash("EUR", 0.1), fx.Cash("JPY", 30.0)]
    (row,) = fx.Book(market, trades, "USD").scenarios([fx.Scenario(spots=asked)]).scenarios
    assert row.value == pytest.approx(fx.Book(by_hand(market, all_moves), trades, "USD").value, rel=1e-12)


def test_a_scenario_that_breaks_the_market_spares_the_others():
    market = eurusd(fx.Smile("EURUSD", 1.0, 0.1, [fx.Wing(0.25, put=0.09, call=0.09)]))
    moves = [
        {"vols": {"EURUSD": -0.06}},
        {"vols": {"EURUSD": -0.2}},
        {"spots": {"GBPUSD": 0.1}},
        {"vols": {"EURGBP": 0.1}},
    ]
    moves += [{"rates": {"JPY": 0.1}}, {"spots": {"EURUSD": 0.1, "USDEUR": 0.1}}, {"spots": {"EURUSD": 0.01}}]
    book = fx.Book(market, [fx.Vanilla("EURUSD", "call", 1.1, 1.0)], "USD")
    *broken, sound = book.scenarios([fx.Scenario(**move) for move in moves]).scenarios
    assert {(row.value, row.change) for row in broken} == {(None, None)}
    assert "arbitrage" in broken[0].error.code
    assert [(row.error.code, row.error.loc) for row in broken[1:]] == [
        ("invalid_input", ("market", "smiles", 0, "atm")),
        ("missing_spot", ("scenarios", 2, "spots", "GBPUSD")),
        ("missing_smile", ("scenarios", 3, "vols", "EURGBP")),
        ("missing_rate", ("scenarios", 4, "rates", "JPY")),
        ("invalid_input", ("scenarios", 5, "spots", "USDEUR")),
    ]
    assert (sound.error, sound.change > 0) == (None, True)


def test_what_expires_in_a_scenario_is_settled_beside_its_value():
    market = flat_rates(rates={"EUR": 0, "USD": 0})
    trades = [fx.Vanilla("EURUSD", "call", 1.1, "1W"), fx.ForwardTrade("EURUSD", 1.0, "1W"), fx.Cash("USD", 5.0)]
    trades += [fx.Basket("USD", "call", {"EUR": 2.0}, 2.0, 0.01)]
    answer = fx.Book(market, trades, "USD").scenarios([fx.Scenario(spots={"EURUSD": 0.1}, days=14)] * 7)
    assert (answer.scenarios[0].value, answer.scenarios[0].settled) == (5.0, pytest.approx(0.11 + 0.21 + 0.42))
    (warning,) = answer.warnings
    assert (warning.code, "7 scenarios" in warning.message) == ("expired", True)


FLAT = eurusd(fx.Smile("EURUSD", 1.0, 0.1))
FORWARD, DISCOUNT = 1.1 * math.exp(0.025), math.exp(-0.045)


def option(kind, strike, notional=1e6):
    return fx.Vanilla("EURUSD", kind, strike, 1.0, notional=notional)


@pytest.mark.parametrize("start", [1.2, 150.0, 0.01, "atm", fx.Delta(0.1)])
def test_a_zero_cost_collar(start):
    answer = fx.Book(FLAT, [option("put", 1.05), option("call", start, -1e6)], "EUR").solve([1], "strike")
    put = black("put", FORWARD, 1.05, 0.1)
    strike = brentq(lambda strike: black("call", FORWARD, strike, 0.1) - put, 1, 2, xtol=1e-15)
    assert answer.solution == pytest.approx(strike, rel=1e-11)
    assert abs(answer.value) < 1e-6
    assert [one.value for one in answer.trades] == pytest.approx(
        [sign * 1e6 * put * DISCOUNT / 1.1 for sign in (1, -1)]
    )


def test_several_trades_take_one_number():
    book = fx.Book(eurusd(skewed(1.0)), [option("call", 1.0), option("put", 1.3, -1e6)], "USD")
    assert book.solve([0, 1], "strike").solution == pytest.approx(FORWARD, rel=1e-11)
    book = fx.Book(FLAT, [fx.ForwardTrade("EURUSD", 1.0, 1.0, notional=1e6)], "USD")
    assert book.solve([0], "strike", 1e4).solution == pytest.approx(FORWARD - 0.01 / DISCOUNT, rel=1e-12)


@pytest.mark.parametrize("start", [1.4, 1.0])
def test_a_touchs_level(start):
    # With equal rates of 0, a level H is touched with probability N(-h/s - s/2) + (S/H)·N(-h/s + s/2), for h = ln(H/S).
    h, market = math.log(1.25 / 1.1), replace(FLAT, rates={"EUR": 0.0, "USD": 0.0})
    chance = norm.cdf(-h / 0.1 - 0.05) + 1.1 / 1.25 * norm.cdf(-h / 0.1 + 0.05)
    book = fx.Book(market, [fx.Touch("EURUSD", "one_touch", 1.0, upper=start, notional=1e6)], "USD", "lognormal")
    assert book.solve([0], "upper", 1e6 * chance).solution == pytest.approx(1.25, rel=1e-9)


@pytest.mark.parametrize(("field", "lower", "upper"), [("upper", 1.12, 1.1201), ("lower", 1.299, 1.3)])
def test_a_level_close_to_the_other_one(field, lower, upper):
    below = [norm.cdf(math.log(level / FORWARD) / 0.1 + 0.05) for level in (lower, upper)]
    touch = fx.Touch("EURUSD", "no_touch", 1.0, lower=1.12, upper=1.3, monitoring="expiry")
    solution = fx.Book(FLAT, [touch], "USD").solve([0], field, DISCOUNT * (below[1] - below[0])).solution
    assert solution == pytest.approx({"lower": lower, "upper": upper}[field], rel=1e-9)


def test_a_notional():
    answer = fx.Book(FLAT, [option("put", 1.05), option("call", 1.2, 0.0)], "USD").solve([1], "notional", 500)
    put, call = (black(kind, FORWARD, strike, 0.1, DISCOUNT) for kind, strike in (("put", 1.05), ("call", 1.2)))
    assert (answer.solution, answer.value) == pytest.approx(((500 - 1e6 * put) / call, 500), rel=1e-10)


def test_a_baskets_strike_may_change_its_sign():
    spreads = [
        fx.Basket("EUR", kind, {"USD": 1, "GBP": -1}, 0.2, 1.0, notional=n) for kind, n in (("call", 1), ("put", -1))
    ]
    solution = fx.Book(paper_market(), spreads, "EUR").solve([0, 1], "strike").solution
    assert solution == pytest.approx((0.8968 - 1.2935) * math.exp(-0.0025), rel=1e-8)


def test_a_straddle_is_solved_close_to_its_least_value_and_refused_below_it():
    book = fx.Book(FLAT, [option("call", 1.3, 1), option("put", 1.3, 1)], "USD")
    cheapest = FORWARD * math.exp(-0.005)
    least = sum(black(kind, FORWARD, cheapest, 0.1, DISCOUNT) for kind in ("call", "put"))
    assert book.solve([0, 1], "strike", least + 1e-8).solution == pytest.approx(cheapest, rel=1e-4)
    with pytest.raises(fx.InputError, match="ranges from") as refusal:
        book.solve([0, 1], "strike", 0.05)
    assert (refusal.value.code, refusal.value.reachable[0]) == ("no_solution", pytest.approx(least, rel=1e-8))


@pytest.mark.parametrize(
    ("trades", "field", "target", "reachable"),
    [
        ([option("call", 1.2, 1)], "strike", 0.0, (0, 1.1 * math.exp(-0.02))),
        ([option("call", 1.2, 1)], "strike", 2.0, (0, 1.1 * math.exp(-0.02))),
        ([fx.Digital("EURUSD", "call", 1.0, 0.0)], "strike", 0.5, (0, 1)),
        ([option("call", 1.2, 1), fx.Cash("USD", 3.0)], "strike", 0.0, (3, 3 + 1.1 * math.exp(-0.02))),
        ([fx.Vanilla("EURUSD", "call", 1.2, 0.0), fx.Cash("USD", 3.0)], "notional", 0.0, (3, 3)),
    ],
)
def test_with_no_solution_it_gives_the_range(trades, field, target, reachable):
    with pytest.raises(fx.InputError) as refusal:
        fx.Book(FLAT, trades, "USD").solve([0], field, target)
    assert (refusal.value.code, refusal.value.reachable) == ("no_solution", pytest.approx(reachable, abs=2e-3))


@pytest.mark.parametrize(
    ("indices", "field"),
    [([], "strike"), ([3], "strike"), ([-1], "strike"), ([0], "lower"), ([1], "strike"), ([2], "strike")],
)
def test_what_cannot_be_solved_for_is_refused(indices, field):
    book = fx.Book(FLAT, [option("call", 1.2), fx.Cash("USD"), option("put", -1.0)], "USD", partial=True)
    with pytest.raises(fx.InputError) as refusal:
        book.solve(indices, field)
    assert refusal.value.loc[:2] == ("solve", "trades")


def test_a_solution_keeps_the_books_warnings():
    book = fx.Book(FLAT, [replace(option("put", 1.05), expiry=2.0), option("call", 1.2, -1e6)], "USD")
    assert codes(book.solve([1], "strike")) == {"extrapolated_expiry"}
