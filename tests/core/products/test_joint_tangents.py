"""The quick way to a joint product's price on a slightly moved market, against a new fit."""

import numpy as np
import pytest

import pricing_core as fx
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.models.entropy.entropy_law import EntropyLaw
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.resolver import Resolver
from pricing_core.products.table import PRODUCTS
from tests.core.models.entropy_markets import market_of, smile, yen_triangle

CONTRACTS = {
    "basket": fx.Basket("USD", "call", {"EUR": 0.5, "JPY": 0.5}, 1.02, 0.8),
    "best_of": fx.BestOf("JPY", "put", {"EUR": 1.0, "USD": 0.98}, 0.8),
    "multi_digital": fx.MultiDigital("USD", [fx.Leg("EURUSD", "call", 1.02), fx.Leg("USDJPY", "put", 0.97)], 0.8),
    "quanto": fx.Quanto("EURUSD", "put", 0.98, 0.8, "JPY"),
}
IN_SPOT_DELTAS = fx.Conventions()
QUOTED = market_of(yen_triangle(conventions=IN_SPOT_DELTAS) + yen_triangle(expiry=0.5, conventions=IN_SPOT_DELTAS))
PEGGED = market_of(
    [smile("EURUSD", 0.072, -0.005, 0.0033), smile("USDJPY", 0.006, -0.003, 0.0025)],
    correlations=[fx.Correlation(("EURUSD", "USDJPY"), 0.85)],
)
ADDRESSES = [
    ("smiles", 0, "atm"),
    ("smiles", 1, "wings", 0, "risk_reversal"),
    ("smiles", 1, "wings", 1, "butterfly"),
    ("rates", "EUR"),
]


def resolved(name, market):
    (options,) = PRODUCTS[name].resolve(Resolver(market, Columns(PRODUCTS[name].contract, [CONTRACTS[name]])))
    return options


def price(name, market, model):
    return PRODUCTS[name].price(market, [CONTRACTS[name]], model, greeks=False).results[0].price


@pytest.mark.parametrize(
    ("name", "market", "last"),
    [(name, QUOTED, ("smiles", 5, "atm")) for name in CONTRACTS] + [("basket", PEGGED, ("correlations", 0, "value"))],
)
def test_under_entropy_it_is_a_refits_derivative_and_makes_no_fit(name, market, last, monkeypatch):
    fitted, quotes, h = FittedMarket(market, "entropy"), market.quotes(), 1e-6
    markets = [market.with_quotes({address: quotes[address] + h}) for address in [*ADDRESSES, last]]
    base, *refits = (price(name, one, "entropy") for one in (market, *markets))
    tangent, moved = resolved(name, fitted).tangent(fitted), [fitted.with_market(one) for one in markets]
    monkeypatch.setattr(EntropyLaw, "__init__", None)
    assert tangent(fitted) == pytest.approx([base], rel=1e-9)
    found, expected = (
        np.concatenate([tangent(one) - tangent(fitted) for one in moved]) / h,
        np.subtract(refits, base) / h,
    )
    # A general payoff's points follow its strikes in a refit, and so have other noise.
    tolerance = 1e-3 if name in ("basket", "best_of") else 5e-3
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=0.2 * tolerance * np.abs(expected).max())


@pytest.mark.parametrize("name", CONTRACTS)
def test_on_the_triangle_it_is_the_price_itself(name):
    fitted, moved = FittedMarket(QUOTED, "model_free"), QUOTED.with_quotes({("smiles", 0, "atm"): 0.0801})
    assert resolved(name, fitted).tangent(fitted)(fitted.with_market(moved)) == [price(name, moved, "model_free")]
