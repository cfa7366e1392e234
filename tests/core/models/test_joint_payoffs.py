"""The general way to value a payoff, under every joint law."""

import math
from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import stats

from pricing_core.laws.payoff import Above, PayoffPiece, simplest
from pricing_core.laws.two_currencies import TwoCurrencyLaw
from pricing_core.market.vols.quotes import Correlation
from pricing_core.models.entropy.entropy_fit import fit_entropy
from pricing_core.models.lognormal.lognormal_law import LognormalLaw
from pricing_core.models.model_free.triangle_law import fit_triangle
from tests.core.models.entropy_markets import (
    Mixture,
    bumped,
    digital,
    fitted,
    paid,
    quanto,
    quotes_of,
    smile,
    yen_triangle,
)

FITS = {
    "lognormal": lambda quotes: LognormalLaw(quotes.variances, quotes.expiry),
    "triangle": fit_triangle,
    "entropy": fit_entropy,
}
ON_THREE = [
    digital(3, 2, (0, 2, 0.02), (2, 1, 0.03)),
    digital(3, 0, (0, 2, -0.05), (1, 2, 0.01)),
    digital(3, 1, (0, 2, 0.02), (1, 2, -0.03), (0, 1, 0.04)),
    quanto(3, 2, 0, 1, 0.03),
    quanto(3, 0, 0, 1, -0.06),
]
ON_FIVE = [
    digital(5, 4, (0, 1, 0.02), (2, 3, -0.03)),
    digital(5, 0, (1, 0, -0.02), (2, 0, -0.01), (3, 0, -0.03), (4, 0, 0.0)),
    digital(5, 0, (1, 2, -0.02), (2, 1, -0.06), (3, 4, -0.03), (2, 3, -0.04), (4, 1, -0.05)),
    quanto(5, 4, 1, 2, 0.02),
]


@cache
def yen_law(name):
    return FITS[name](quotes_of(yen_triangle()))


@cache
def flat(size):
    """A lognormal law that owes nothing to the package, and its quotes."""
    truth = Mixture(size, chances=[1.0], scales=[1.0])
    return truth, [smile(one.pair, one.atm) for one in truth.smiles(deltas=())]


def scaled(payoff, logs):
    """The payoff with each currency worth exp(logs) times as much."""
    return [
        PayoffPiece(
            amount * math.exp(logs @ powers), powers, tuple(Above(i, j, k - logs[i] + logs[j]) for i, j, k in ifs)
        )
        for amount, powers, ifs in payoff
    ]


def test_simplifying_changes_no_payoff_and_leaves_a_triangle_two_conditions():
    random = np.random.default_rng(0)
    for size, count in product((3, 4), [1, 2, 3, 4, 5, 6] * 25):
        x = np.exp(random.normal(size=(size, 400)))
        payoff = digital(size, 0, *((*random.permutation(size)[:2], random.normal(-0.7)) for _ in range(count)))
        pieces = simplest(payoff)
        np.testing.assert_allclose(paid(pieces, x), paid(payoff, x), atol=1e-12)
        assert size > 3 or all(len(piece.conditions) <= 2 for piece in pieces)


@pytest.mark.parametrize(("size", "name"), [(3, name) for name in FITS] + [(5, "lognormal"), (5, "entropy")])
def test_flat_smiles_give_the_values_of_brute_force(size, name):
    (truth, smiles), payoffs = flat(size), ON_THREE if size == 3 else ON_FIVE
    value = FITS[name](quotes_of(smiles)).value(payoffs, greeks=False)
    expected = truth.value(lambda x: np.array([paid(payoff, x) for payoff in payoffs]))
    noise = np.array([1e-3 if len(payoff) == 1 else 1e-5 for payoff in payoffs])  # of the brute force
    assert (np.abs(value.price - expected) < noise + value.error).all()


@pytest.mark.parametrize("name", ["lognormal", "entropy"])
@pytest.mark.parametrize("legs", [2, 3, 4])
def test_a_digital_on_flat_smiles_is_a_normal_probability_within_its_error(name, legs):
    quotes = quotes_of(flat(5)[1])
    covariance, k = quotes.variances.covariance(0)[1 : legs + 1, 1 : legs + 1], np.linspace(-0.05, 0.02, legs)
    normal = stats.multivariate_normal(0.5 * covariance.diagonal(), covariance, abseps=1e-7, releps=0, seed=0)
    value = FITS[name](quotes).value([digital(5, 0, *((leg + 1, 0, k[leg]) for leg in range(legs)))], greeks=False)
    assert abs(value.price[0] - normal.cdf(-k)) < value.error[0] + 3e-7
    assert value.error[0] < (1e-3 if name == "entropy" else 1e-4)


@pytest.mark.parametrize(
    "vols", [(0.08, 0.1, 0.105), (0.1, 0.101, 0.003), (0.1, 0.1, 0.1999), (1e-4, 2e-4, 2e-4), (0.9, 1.2, 0.8)]
)
def test_the_triangle_of_flat_smiles_has_the_closed_forms_and_their_greeks(vols):
    quotes = quotes_of([smile(pair, vol) for pair, vol in zip(("EURUSD", "USDJPY", "EURJPY"), vols, strict=True)])
    stdevs, payoffs = np.sqrt(quotes.variances.matrix), []
    for pays, (i, j, m) in product(range(3), permutations(range(3))):
        payoffs.append(digital(3, pays, (i, j, 0.3 * stdevs[i, j]), (m, j, -0.5 * stdevs[m, j])))
    for i, j, m in list(permutations(range(3)))[::2]:
        payoffs += [quanto(3, pays, i, j, k) for pays, k in ((m, 0.5 * stdevs[i, j]), (i, -20.0), (m, 20.0))]
    ours, exact = (FITS[name](quotes).value(payoffs, greeks=True) for name in ("triangle", "lognormal"))
    assert (np.abs(ours.price - exact.price) <= ours.error + exact.error + 1e-15).all()
    assert (ours.error < 1e-5 * np.maximum(exact.price, 1)).all()
    for found, expected in [(ours.delta, exact.delta), *((ours.vega[pair], exact.vega[pair]) for pair in exact.vega)]:
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5 * np.abs(expected).max())


def test_the_triangles_values_are_integrals_of_its_density():
    law, t = yen_law("triangle"), np.linspace(-3.0, 3.0, 601)
    edges = 0.15 * np.sinh(t)
    u, du = 0.15 * np.sinh(0.5 * (t[1:] + t[:-1])), np.diff(edges)
    mass = (law.density(2, (0, 1), u, u) * np.outer(du, du)).ravel()
    x = np.exp([np.repeat(u, len(u)), np.tile(u, len(u)), 0 * mass])
    # Strikes on the edges of the cells, so that none is cut in two.
    payoffs = [digital(3, pays, (0, 2, edges[320]), (2, 1, -edges[290])) for pays in range(3)]
    payoffs += [quanto(3, pays, first, second, 0.02) for pays, first, second in permutations(range(3))]
    expected = [paid(payoff, x) @ mass for payoff in payoffs]
    np.testing.assert_allclose(law.value(payoffs, greeks=False).price, expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("name", FITS)
def test_a_best_of_written_as_a_payoff_has_the_price_of_the_laws_own_method(name):
    law, k, payoff = yen_law(name), np.array([0.02, -0.01]), []
    for leg, other in ((0, 1), (1, 0)):
        pays = Above(leg, 2, k[leg]), Above(leg, other, k[leg] - k[other])
        payoff += [PayoffPiece(math.exp(-k[leg]), tuple(np.eye(3)[leg]), pays), PayoffPiece(-1.0, (0, 0, 1), pays)]
    general, own = law.value([payoff], greeks=True), law.best_of(2, (0, 1), k[None], sign=1, best=True, greeks=True)
    assert abs(general.price - own.price) < general.error + own.error
    tolerance = 3e-3 if name == "entropy" else 1e-6
    np.testing.assert_allclose(general.delta[:, :2], own.delta, rtol=0, atol=tolerance)
    for pair, vega in own.vega.items():
        assert general.vega[pair] == pytest.approx(vega, abs=tolerance)


@pytest.mark.parametrize(
    ("name", "smiles", "payoffs", "tolerance"),
    [
        ("lognormal", yen_triangle(), ON_THREE, 1e-6),
        ("lognormal", flat(5)[1], ON_FIVE, 5e-3),
        ("triangle", yen_triangle(), ON_THREE, 2e-5),
        ("entropy", yen_triangle(), ON_THREE[1::2], 5e-3),
    ],
)
def test_greeks_are_those_of_bumps_and_refits(name, smiles, payoffs, tolerance):
    law = FITS[name](quotes := quotes_of(smiles))
    value, h = law.value(payoffs, greeks=True), 1e-5
    deltas, vegas = [], []
    for step in h * np.eye(len(quotes.currencies)):
        up, down = (law.value([scaled(one, logs) for one in payoffs], greeks=False).price for logs in (step, -step))
        deltas.append((up - down) / (2 * h))
    for pair in value.vega:
        laws = (FITS[name](quotes_of(bumped(smiles, pair, shift))) for shift in (h, -h))
        up, down = (moved.value(payoffs, greeks=False).price for moved in laws)
        vegas.append((up - down) / (2 * h))
    for found, expected in ((value.delta.T, deltas), (list(value.vega.values()), vegas)):
        assert (np.abs(np.subtract(found, expected)) <= tolerance * np.abs(expected).max(axis=0)).all()


def test_a_quanto_in_its_own_first_currency_is_a_strip_of_calls():
    # E[x·(x - K)₊] under the second currency is K·call(K) + 2·∫ call, over the strikes above K.
    (pair,) = quotes_of(yen_triangle()[:1]).pairs
    k = np.linspace(0.03, 2.0, 20001)
    calls = pair.smile.law.price(k)
    expected = math.exp(k[0]) * calls[0] + 2 * np.trapezoid(calls * np.exp(k), k)
    payoff = quanto(2, pair.first, pair.first, pair.second, k[0])
    assert TwoCurrencyLaw(pair).value([payoff], greeks=False).price[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("rho", [-1.0, 1.0])
def test_perfectly_correlated_legs_pay_as_the_harder_of_the_two(rho):
    quotes = quotes_of(
        [smile("EURUSD", 0.1), smile("GBPUSD", 0.2)], correlations=[Correlation(("EURUSD", "GBPUSD"), rho)]
    )
    second = (1, 2, 0.08) if rho > 0 else (2, 1, 0.12)
    value = FITS["lognormal"](quotes).value([digital(3, 2, (0, 2, 0.0), second)], greeks=True)
    assert value.price[0] == pytest.approx(stats.norm.sf(0.5), abs=1e-9)
    assert np.isfinite(value.delta).all()


@pytest.mark.parametrize("name", ["three", "five"])
def test_entropys_error_on_dual_digitals_is_small_and_covers_other_points(name):
    quotes, law = fitted(name)
    size, stdevs = len(quotes.currencies), np.sqrt(quotes.variances.matrix * quotes.expiry)
    pairs, random = list(combinations(range(size), 2)), np.random.default_rng(2)
    payoffs = [
        digital(
            size, pays, *((*pairs[n], random.normal() * stdevs[pairs[n]]) for n in random.permutation(len(pairs))[:2])
        )
        for pays in (0, 1, 2, size - 1)
    ]
    ours, other = (one.value(payoffs, greeks=False) for one in (law, fit_entropy(quotes, seed=1)))
    assert ours.error.max() < 1e-3
    assert 0.01 < (np.abs(ours.price - other.price) / ours.error).max() < 1


def test_entropys_price_and_delta_are_smooth_in_the_strike():
    # Steps of a hundredth of a standard deviation, between two quoted strikes. Counting points gives noise of 1e-4.
    k = np.linspace(0.02, 0.025, 7)
    value = yen_law("entropy").value([digital(3, 2, (0, 2, one), (2, 1, 0.03)) for one in k], greeks=True)
    for values, noise in ((value.price, 1e-6), (value.delta[:, 0], 2e-5)):
        assert np.abs(values - np.polynomial.Polynomial.fit(k, values, 3)(k)).max() < noise
    slopes = (value.price[:-2] - value.price[2:]) / (k[2] - k[0])
    np.testing.assert_allclose(value.delta[1:-1, 0], slopes, rtol=1e-3)
