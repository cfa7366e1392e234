"""The entropy model's pair laws and joint densities."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy import integrate, stats

from pricing_core.market.vols.quotes import Correlation
from pricing_core.models.entropy.entropy_fit import fit_entropy
from tests.core.models.entropy_markets import VOL_BP, Mixture, fitted, quotes_of, smile, vanillas, yen_triangle

CORRELATION = [Correlation(("EURUSD", "USDJPY"), -0.3)]


@pytest.fixture(scope="module")
def cross():
    return fit_entropy(quotes_of(yen_triangle()[:2], correlations=CORRELATION)).pair_law(0, 1)


@pytest.mark.parametrize("name", ["three", "five", "ten"])
def test_a_pair_law_agrees_with_the_basket_of_one_currency(name):
    quotes, law = fitted(name)
    size = len(quotes.currencies)
    for i, j in list(combinations(range(size), 2))[:6]:
        k = np.linspace(-8, 8, 97) * math.sqrt(quotes.variances.matrix[i, j])
        for first, second in ((i, j), (j, i)):
            value = law.basket(vanillas(size, first, second, k), greeks=False)
            assert (np.abs(law.pair_law(first, second).price(k) - value.price) < value.error).all()


def test_an_unquoted_cross_has_a_density_with_one_peak_that_gives_its_prices(cross):
    k = np.linspace(-3, 3, 12001)
    density = cross.density(k)
    inner = density[np.abs(k) < 0.6]
    assert inner.min() > 0
    assert np.count_nonzero(np.diff(np.sign(np.diff(inner)))) == 1
    assert integrate.simpson([density, density * np.exp(k)], x=k) == pytest.approx([1, 1], abs=1e-8)
    price, p1, p2 = cross.tail(k[6200:6201])
    above = integrate.simpson([density[6200:] * np.exp(k[6200:]), density[6200:]], x=k[6200:])
    assert [p1[0], p2[0]] == pytest.approx(above, abs=1e-8)
    assert price[0] == pytest.approx(above[0] - math.exp(k[6200]) * above[1], abs=1e-8)


def test_the_wings_rise_gently_and_are_held_where_the_points_end(cross):
    k = np.array([-50, -5, -0.5, -0.3, -0.1, 0.1, 0.3, 0.5, 5, 50])
    stdevs, held = cross.implied(k, cross.price(k))
    assert held.tolist() == (np.abs(k) > 1).tolist()
    assert (np.diff(stdevs[:5]) <= 0).all()
    assert (np.diff(stdevs[5:]) >= 0).all()
    assert stdevs.max() < 2.5 * stdevs.min()
    assert cross.inverse().stdev(-k) == pytest.approx(stdevs, rel=1e-10)


def test_the_cross_of_flat_smiles_is_flat():
    law = fit_entropy(quotes_of([smile("EURUSD", 0.08), smile("USDJPY", 0.1)], correlations=CORRELATION))
    vol = math.sqrt(0.08**2 + 0.1**2 - 0.6 * 0.08 * 0.1)
    assert law.pair_law(1, 0).stdev(vol * np.linspace(-2.5, 2.5, 21)) == pytest.approx(vol, abs=3 * VOL_BP)


@pytest.mark.parametrize(("size", "tolerance"), [(3, 0.005), (5, 0.02)])
def test_the_density_of_flat_smiles_is_normal(size, tolerance):
    quotes = quotes_of([smile(s.pair, s.atm) for s in Mixture(size, chances=[1.0], scales=[1.0]).smiles()])
    covariance = quotes.variances.covariance(1)[np.ix_([2, 0], [2, 0])]
    u, v = np.linspace(-0.4, 0.4, 41), np.linspace(-0.3, 0.5, 30)
    grid = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)
    normal = stats.multivariate_normal(-0.5 * covariance.diagonal(), covariance).pdf(grid)
    assert fit_entropy(quotes).density(1, (2, 0), u, v) == pytest.approx(normal, abs=tolerance * normal.max())


@pytest.mark.parametrize("name", ["three", "five"])
def test_the_density_prices_a_basket(name):
    quotes, law = fitted(name)
    u = np.linspace(-1, 1, 200)
    mass = law.density(2, (0, 1), u, u) * (u[1] - u[0]) ** 2
    assert mass.min() >= 0
    assert mass.sum() == pytest.approx(1, abs=1e-3)
    amounts = np.zeros((1, len(quotes.currencies)))
    amounts[0, :3] = -0.6, -0.4, 0.98
    payoff = np.maximum(0.98 - 0.6 * np.exp(u)[:, None] - 0.4 * np.exp(u), 0)
    assert (mass * payoff).sum() == pytest.approx(law.basket(amounts, greeks=False).price[0], rel=0.01)
