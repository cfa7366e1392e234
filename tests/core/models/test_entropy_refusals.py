"""What the entropy model refuses, and what it warns of."""

import re
from dataclasses import replace
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest

from pricing_core.errors import ArbitrageError, InputError, NumericalError, PricingError
from pricing_core.market.vols.quotes import Correlation
from pricing_core.models.entropy.entropy_fit import fit_entropy
from tests.core.models.entropy_markets import NAMES, black, fitted, quotes_of, smile, yen_triangle


def named(error):
    return set(re.findall(r"\b[A-Z]{6}\b", error.value.message))


def market_at(places, butterflies):
    """Smiles whose ATM vols are the distances between `places`; butterflies are small unless given."""
    return quotes_of(
        [
            smile(pair := NAMES[i] + NAMES[j], np.linalg.norm(places[i] - places[j]), 0.0, butterflies.get(pair, 0.001))
            for i, j in combinations(range(len(places)), 2)
        ]
    )


def square(size, butterfly):
    """Four currencies nearly in a plane, with dear wings on both diagonals, among bystanders."""
    places = 0.08 * np.eye(size)
    places[:, :2] = 0.05
    places[:4, :4] = 0.1 * np.array([[0, 0, 0.1, 0], [1, 0, -0.1, 0], [1, 1, 0.1, 0], [0, 1, -0.1, 0]])
    return market_at(places, {"AUDCHF": butterfly, "CADEUR": butterfly})


@pytest.mark.parametrize("size", [3, 10])
def test_a_triangle_in_conflict_is_named_alone(size):
    places = 0.15 * np.eye(size)
    places[:3, :3] = [[-0.09, 0, 0], [0, 0.02, 0], [0.09, 0, 0]]
    quotes = market_at(places, {"AUDCHF": 0.008})
    # The cross's call is dearer than the two calls that dominate it, at any vols within their quoted range.
    cross = next(pair.smile.pillars for pair in quotes.pairs if pair.name == "AUDCHF")
    half = 0.5 * cross.k[-1]
    assert cross.prices[-1] > (1 + np.exp(half)) * black(half, 0.0922 + 0.0034, 1)
    with pytest.raises(ArbitrageError) as error:
        fit_entropy(quotes)
    assert named(error) == {"AUDCAD", "AUDCHF", "CADCHF"}


def test_a_conflict_of_four_currencies_leaves_out_the_others():
    with pytest.raises(ArbitrageError) as error:
        fit_entropy(square(6, 0.02))
    assert named(error) == {a + b for a, b in combinations(NAMES[:4], 2)}


def test_quotes_just_short_of_a_conflict_are_not_called_an_arbitrage():
    with pytest.raises(NumericalError, match="hold no arbitrage") as error:
        fit_entropy(square(4, 0.018))
    assert error.value.code == "too_few_points"


def test_a_poor_effective_sample_is_warned_of():
    assert [notice.code for notice in fit_entropy(square(4, 0.015)).notices] == ["low_effective_sample_size"]


def test_a_conflict_says_when_a_smile_was_taken_as_flat():
    with pytest.raises(ArbitrageError, match=r"USDJPY \(flat, as it has only an ATM quote\)"):
        fit_entropy(quotes_of([smile("EURUSD", 0.01), smile("USDJPY", 0.1), smile("EURJPY", 0.1, -0.03, 0.008)]))


def test_a_singular_covariance_is_refused_with_its_currencies():
    quotes = quotes_of(yen_triangle()[:2], correlations=[Correlation(("EURUSD", "USDJPY"), 1.0)])
    with pytest.raises(NumericalError, match="EUR, JPY, USD make their covariance singular"):
        fit_entropy(quotes)


@pytest.mark.parametrize(
    ("vol", "expiry", "code"), [(3.0, 100.0, "variance_too_large"), (1e-4, 1e-9, "variance_too_small")]
)
def test_a_variance_out_of_range_is_refused(vol, expiry, code):
    with pytest.raises(NumericalError, match="EURUSD") as error:
        fit_entropy(quotes_of([smile("EURUSD", vol, expiry=expiry)]))
    assert error.value.code == code


def test_eleven_currencies_are_refused():
    with pytest.raises(InputError, match="2 to 10"):
        fit_entropy(replace(fitted("three")[0], currencies=(*NAMES, "ZAR")))


def test_a_smile_that_cannot_be_shifted_costs_only_the_greeks():
    def refuse(shift):
        raise InputError("No strike has that delta.")

    quotes, law = fitted("three")
    stuck = replace(quotes.pairs[0], smile=SimpleNamespace(pillars=quotes.pairs[0].smile.pillars, shifted=refuse))
    other, amounts = fit_entropy(replace(quotes, pairs=(stuck, *quotes.pairs[1:]))), np.array([[0.5, 0.5, -1.0]])
    assert other.basket(amounts, greeks=False).price == law.basket(amounts, greeks=False).price
    with pytest.raises(PricingError, match="No strike has that delta"):
        other.basket(amounts, greeks=True)
