"""The entropy model's fit, prices, errors and Greeks."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from pricing_core.laws.joint_quotes import QuotedPair
from pricing_core.market.conventions import Conventions
from pricing_core.market.vols.quotes import Correlation, Smile, Wing
from pricing_core.models.entropy.entropy_fit import fit_entropy
from pricing_core.numerics.deadline import OutOfTime, time_limit
from tests.core.models.entropy_markets import (
    PLAIN,
    VOL_BP,
    Mixture,
    black,
    black_stdev,
    bumped,
    fitted,
    five_currencies,
    published_triangles,
    quotes_of,
    random_baskets,
    smile,
    vanillas,
    yen_triangle,
)
from tests.datasets import reference

KINDS = [(1, True), (1, False), (-1, True), (-1, False)]


def assert_reprices(quotes, law):
    assert law.diagnostics()["smallest_weight"] > 0
    for pair in quotes.pairs:
        pillars, root = pair.smile.pillars, math.sqrt(quotes.expiry)
        prices = law.basket(vanillas(len(quotes.currencies), pair.first, pair.second, pillars.k), greeks=False).price
        vols = [black_stdev(k, price, 1 if k >= 0 else -1) / root for k, price in zip(pillars.k, prices, strict=True)]
        assert vols == pytest.approx(pillars.vols, abs=0.01 * VOL_BP)
        margin = law.pair_law(pair.first, pair.second)
        assert margin.stdev(pillars.k) / root == pytest.approx(pillars.vols, abs=0.01 * VOL_BP)
        # A best-of of one leg is summed on the points as it stands, so its parity tests the forward.
        call, put = (
            law.best_of(pair.second, (pair.first,), np.zeros((1, 1)), sign=sign, best=True, greeks=False).price[0]
            for sign in (1, -1)
        )
        assert call - put == pytest.approx(0, abs=1e-7 * call)


@pytest.mark.parametrize("name", ["three", "five", "ten"])
def test_reprices_every_quote_and_forward(name):
    quotes, law = fitted(name)
    assert_reprices(quotes, law)
    found = law.diagnostics()
    assert 0.5 * found["points"] < found["effective_sample_size"] < found["points"]
    assert found["steps"] > 0
    assert not law.notices
    assert 0 < law.nbytes < 20e6


@pytest.mark.parametrize("butterfly", ["smile", None])
def test_fits_the_published_triangles(butterfly):
    triangles = list(published_triangles(butterfly))
    assert len(triangles) == 36
    for quotes in triangles:
        law = fit_entropy(quotes)
        assert_reprices(quotes, law)
        assert not law.notices


@pytest.mark.parametrize(
    "smiles",
    [
        pytest.param(yen_triangle()[:1], id="two currencies"),
        pytest.param(yen_triangle(expiry=1e-9), id="an instant"),
        pytest.param(
            [smile(pair, 0.1, -0.005, 0.001, expiry=100.0) for pair in ("EURUSD", "USDJPY", "EURJPY")], id="a century"
        ),
        pytest.param(Mixture(3).smiles(np.linspace(0.45, 0.05, 9)), id="nineteen quotes"),
        pytest.param([smile("EURUSD", 2.4), smile("USDJPY", 2.9), smile("EURJPY", 2.0)], id="huge vols"),
        pytest.param([smile("EURUSD", 0.1), smile("USDJPY", 0.1), smile("EURJPY", 0.1999)], id="nearly singular"),
        pytest.param(
            [
                smile("EURUSD", 0.08, -0.005, 0.003),
                smile("EURDKK", 0.003, 0, 0.0008),
                smile("USDDKK", 0.08, 0.005, 0.003),
            ],
            id="a peg",
        ),
        pytest.param(
            [smile("EURUSD", 0.08, -0.005, 0.003), smile("USDTRY", 0.22, 0.1, 0.02), smile("EURTRY", 0.23, 0.1, 0.02)],
            id="steep skew",
        ),
        pytest.param(
            [
                Smile("EURUSD", 1.0, 0.1, [Wing(0.25, put=0.105, call=0.1), Wing(1e-4, put=0.2, call=0.18)], PLAIN),
                Smile("USDJPY", 1.0, 0.1, [Wing(0.25, put=0.11, call=0.098)], PLAIN),
                smile("EURJPY", 0.11),
            ],
            id="one, three and five quotes",
        ),
    ],
)
def test_fits_and_prices_extreme_markets(smiles):
    quotes = quotes_of(smiles)
    law = fit_entropy(quotes)
    assert_reprices(quotes, law)
    size = len(quotes.currencies)
    far = np.repeat([[-50.0], [0.0], [50.0]], size - 1, axis=1)
    values = [law.best_of(0, tuple(range(1, size)), far, sign=s, best=best, greeks=True) for s, best in KINDS]
    for value in (*values, law.basket(vanillas(size, 0, 1, far[:, 0]), greeks=True)):
        assert all(np.isfinite(array).all() for array in (value.price, value.error, value.delta, *value.vega.values()))


def test_reference_baskets_are_within_five_vol_bp():
    data, (quotes, law) = reference("five_currencies"), fitted("five")
    market = data["market"]
    worth = {c: market["spots"].get(c + "USD", 1.0) * math.exp(-market["rates"][c]) for c in quotes.currencies}
    for case in data["baskets"]:
        option = case["option"]
        sign, pay = 1 if option["type"] == "call" else -1, option["currency"]
        holdings = option["weights"] | {pay: -option["strike"]}
        amounts = sign * np.array([[holdings[c] * worth[c] / worth[pay] for c in quotes.currencies]])
        price = law.basket(amounts, greeks=False).price[0] / case["forward"]
        vol = black_stdev(math.log(option["strike"] / case["forward"]), price, sign)
        assert vol == pytest.approx(case["black_vol"], abs=5 * VOL_BP)


def test_ten_currency_baskets_are_near_the_law_that_made_the_quotes():
    # No pair's smile shows the skew that three currencies have jointly, so this law has none.
    mixture = Mixture(10, skew=0.0)
    quotes = quotes_of(mixture.smiles())
    law = fit_entropy(quotes)
    amounts, vegas = random_baskets(quotes, [0.0, 0.7, 1.3] * 8)
    truth = mixture.value(lambda x: np.maximum(amounts @ x, 0))
    assert (np.abs(law.basket(amounts, greeks=False).price - truth) < 10 * VOL_BP * vegas).all()


@pytest.mark.parametrize("size", [3, 6])
def test_flat_smiles_give_the_lognormal_model(size):
    lognormal = Mixture(size, chances=[1.0], scales=[1.0])
    quotes = quotes_of([smile(s.pair, s.atm) for s in lognormal.smiles()])
    law = fit_entropy(quotes)
    amounts, _ = random_baskets(quotes, [0.0, 1.0, 2.0] * 5)
    value = law.basket(amounts, greeks=False)
    assert (np.abs(value.price - lognormal.value(lambda x: np.maximum(amounts @ x, 0))) < value.error).all()
    k = np.linspace(-0.03, 0.04, size - 1)
    for sign, best in KINDS:
        pick = np.max if best else np.min
        truth = lognormal.value(
            lambda x, sign=sign, pick=pick: pick(np.maximum(sign * (x[1:] * np.exp(-k)[:, None] - x[0]), 0), axis=0)
        )
        value = law.best_of(0, tuple(range(1, size)), k[None], sign=sign, best=best, greeks=False)
        assert abs(value.price[0] - truth) < value.error[0]


def test_a_lone_atm_quote_stays_flat_beside_smiles():
    law = fit_entropy(quotes_of([*yen_triangle()[:2], smile("EURJPY", 0.105)]))
    assert law.pair_law(0, 1).stdev(np.linspace(-0.17, 0.17, 21)) == pytest.approx(0.105, abs=10 * VOL_BP)


@pytest.mark.parametrize("rho", [-0.8, 0.0, 0.5])
def test_a_correlation_sets_the_vol_of_a_missing_cross(rho):
    law = fit_entropy(quotes_of(yen_triangle()[:2], correlations=[Correlation(("EURUSD", "USDJPY"), rho)]))
    vol = math.sqrt(0.08**2 + 0.1**2 + 2 * rho * 0.08 * 0.1)
    assert law.pair_law(0, 1).stdev(np.zeros(1))[0] == pytest.approx(vol, abs=0.01 * VOL_BP)


def test_the_direction_of_a_quote_does_not_matter():
    def mirror(original):
        return SimpleNamespace(pillars=original.pillars.inverse(), shifted=lambda h: mirror(original.shifted(h)))

    quotes = quotes_of([*yen_triangle()[:2], smile("EURJPY", 0.105, conventions=Conventions())])
    pairs = tuple(QuotedPair(p.name, p.second, p.first, mirror(p.smile)) for p in reversed(quotes.pairs))
    amounts, _ = random_baskets(quotes, [0.0, 1.0, 2.0])
    one, other = (fit_entropy(q).basket(amounts, greeks=True) for q in (quotes, replace(quotes, pairs=pairs)))
    assert other.price == pytest.approx(one.price, rel=1e-7)
    for name, vega in one.vega.items():
        assert other.vega[name] == pytest.approx(vega, abs=1e-5)


def test_a_value_depends_on_neither_its_neighbours_nor_the_occasion():
    quotes, law = fitted("three")
    amounts, _ = random_baskets(quotes, [0.0, 1.0, -1.0, 2.0])
    together, alone = law.basket(amounts, greeks=True), fit_entropy(quotes).basket(amounts[2:3], greeks=True)
    assert (together.price[2], together.error[2]) == (alone.price[0], alone.error[0])
    assert together.vega["EURUSD"][2] == alone.vega["EURUSD"][0]


def test_baskets_that_are_sure_to_be_exercised_or_not_are_exact():
    value = fitted("three")[1].basket(np.array([[1.0, 2.0, 0.0], [-1.0, 0.0, -3.0], [0.0, 0.0, 0.0]]), greeks=True)
    assert value.price.tolist() == [3, 0, 0]
    assert value.delta[:2].tolist() == [[1, 1, 1], [0, 0, 0]]
    assert not value.error.any()
    assert not value.vega["EURUSD"].any()


@pytest.mark.parametrize(("name", "refits"), [("three", 6), ("five", 4), ("ten", 2)])
def test_the_error_covers_refits_on_other_points(name, refits):
    quotes, law = fitted(name)
    amounts, _ = random_baskets(quotes, [0.0, 1.0, 2.0, 3.0, 5.0] * 12)
    legs = tuple(range(1, len(quotes.currencies)))
    k = np.random.default_rng(3).normal(0, 0.04, (5, len(legs)))

    def values(law):
        found = [law.best_of(0, legs, k, sign=sign, best=best, greeks=False) for sign, best in KINDS]
        found.append(law.basket(amounts, greeks=False))
        return np.concatenate([[value.price, value.error] for value in found], axis=1)

    price, error = values(law)
    others = [values(fit_entropy(quotes, seed=seed)) for seed in range(1, refits + 1)]
    gaps = np.array([np.abs(other - price) / np.hypot(error, its_error) for other, its_error in others])
    assert (gaps < 1).mean() > 0.99
    assert gaps.max() < 1.5
    # Nor is it so large as to say nothing.
    assert np.sqrt((gaps**2).mean()) > 0.04


def test_a_strike_beyond_the_points_has_an_error_above_its_price():
    law = fit_entropy(quotes_of([smile("EURUSD", 0.1), smile("USDJPY", 0.1), smile("EURJPY", 0.1)]))
    k = np.array([-5.0, -0.6, 0.6, 5.0])
    value = law.basket(vanillas(3, 0, 2, k), greeks=False)
    assert (value.error > np.maximum(value.price, black(k, 0.1, np.sign(k)))).all()
    value = law.best_of(0, (1, 2), np.full((1, 2), 5.0), sign=1, best=True, greeks=False)
    assert value.price[0] == 0 < value.error[0]


def contracts(law, size, *, greeks):
    amounts = np.array([[-1.03, *np.full(size - 1, 1 / (size - 1))], [1.0, -0.5, *np.zeros(size - 3), -0.45]])
    k = np.array([[0.02, -0.01]])
    return [law.basket(amounts, greeks=greeks)] + [
        law.best_of(1, (2, 0), k, sign=sign, best=best, greeks=greeks) for sign, best in KINDS
    ]


@pytest.mark.parametrize(
    ("smiles", "options", "shifts"),
    [
        pytest.param(yen_triangle(), {}, (1, 10), id="three"),
        pytest.param(yen_triangle(conventions=Conventions()), {}, (1,), id="broker butterflies"),
        pytest.param([*yen_triangle()[:2], smile("EURJPY", 0.105)], {}, (1,), id="a flat smile"),
        pytest.param(
            yen_triangle()[:2], {"correlations": [Correlation(("EURUSD", "USDJPY"), -0.3)]}, (1,), id="no cross"
        ),
        pytest.param(
            yen_triangle(expiry=2.0) + [replace(s, atm=s.atm * 0.7) for s in yen_triangle(expiry=0.5)],
            {"expiry": 1.0},
            (1,),
            id="between expiries",
        ),
        pytest.param(yen_triangle(expiry=30.0), {}, (1,), id="long"),
        pytest.param(five_currencies(), {}, (5,), id="five"),
    ],
)
def test_vega_is_that_of_a_bump_and_a_refit(smiles, options, shifts):
    quotes = quotes_of(smiles, **options)
    size = len(quotes.currencies)
    values = contracts(fit_entropy(quotes), size, greeks=True)
    vegas = {pair.name: np.concatenate([value.vega[pair.name] for value in values]) for pair in quotes.pairs}
    largest = np.abs(list(vegas.values())).max(axis=0)
    for name in list(vegas)[:3]:
        for shift in VOL_BP * np.array(shifts):
            laws = (fit_entropy(quotes_of(bumped(smiles, name, h), **options)) for h in (shift, -shift))
            up, down = (np.concatenate([value.price for value in contracts(law, size, greeks=False)]) for law in laws)
            assert (np.abs((up - down) / (2 * shift) - vegas[name]) < 0.005 * largest).all()


@pytest.mark.parametrize("name", ["three", "five"])
def test_deltas_are_those_of_a_bump(name):
    quotes, law = fitted(name)
    size, h = len(quotes.currencies), 2e-3
    for row in random_baskets(quotes, [0.0, 1.0, -1.0])[0]:
        up, down = (law.basket(row + step * np.eye(size), greeks=False).price for step in (h, -h))
        assert law.basket(row[None], greeks=True).delta[0] == pytest.approx((up - down) / (2 * h), abs=1e-3)
    k = np.array([0.02, -0.01])
    for sign, best in KINDS:
        value = law.best_of(
            1, (2, 0), k + h * np.array([[0, 0], [-1, 0], [0, -1], [1, 0], [0, 1]]), sign=sign, best=best, greeks=True
        )
        assert value.delta[0] == pytest.approx((value.price[1:3] - value.price[3:]) / (2 * h), abs=1e-3)


def test_delta_is_smooth_enough_to_bump_for_gamma():
    law = fit_entropy(quotes_of([smile("EURUSD", 0.1), smile("USDJPY", 0.1), smile("EURJPY", 0.1)]))
    k = np.linspace(0.001, 0.1, 12)
    low, high = (law.basket(vanillas(3, 0, 2, k + step), greeks=True).delta[:, 0] for step in (0.0, 1e-7))
    density = np.exp(-0.5 * (0.05 - k / 0.1) ** 2) / (0.1 * math.sqrt(2 * math.pi))
    assert (low - high) / 1e-7 == pytest.approx(density, rel=0.05)


def test_work_stops_at_the_time_limit():
    quotes, law = fitted("three")
    with time_limit(-1.0):
        with pytest.raises(OutOfTime):
            fit_entropy(quotes)
        with pytest.raises(OutOfTime):
            law.basket(np.ones((1, 3)), greeks=False)
