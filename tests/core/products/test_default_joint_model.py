"""What a joint product does with no model named: when it warns, and when it falls back on entropy."""

import math
from dataclasses import replace
from itertools import combinations, product

import pytest

import pricing_core as fx
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.resolver import Resolver
from pricing_core.products.table import PRODUCTS
from tests.core.models.entropy_markets import market_of, published_smiles, quotes_of, smile, yen_triangle
from tests.core.models.test_triangle import ordinary_baskets
from tests.datasets import ROOT, reference
from tests.markets import codes

# Added to EURJPY's risk reversal, these give a basket a doubt under 0.5, between 0.5 and 1, and over 1 vol bp.
HARMLESS, SLIGHTLY_DOUBTFUL, DOUBTFUL = -0.012, -0.019, -0.03
BASKET = fx.Basket("USD", "call", {"EUR": 0.5, "JPY": 0.5}, 1.0, 1.0)
PEGGED = reference("faulty_baskets")[0]["request"]


def skewed_yen(skew):
    return market_of([*yen_triangle()[:2], smile("EURJPY", 0.105, -0.02 + skew, 0.004 - 0.15 * skew)])


def yen_basket(skew, model=None):
    return fx.price_baskets(skewed_yen(skew), [BASKET], model, greeks=False)


def test_a_price_warns_only_of_a_defect_that_could_move_it_and_calibration_of_any():
    assert not yen_basket(HARMLESS).warnings
    assert "negative_density" in codes(
        fx.calibrate(skewed_yen(HARMLESS), "model_free", currencies=["EUR", "JPY", "USD"])
    )
    for model in (None, "model_free"):
        answer = yen_basket(SLIGHTLY_DOUBTFUL, model)
        assert answer.results[0].model == "model_free"
        assert [(one.code, one.loc) for one in answer.warnings] == [("negative_density", ("options", 0))]


@pytest.mark.parametrize(
    ("name", "doubtful", "sound"),
    [
        ("basket", BASKET, replace(BASKET, weights={"EUR": 1.0, "JPY": 0.0})),
        (
            "best_of",
            (best := fx.BestOf("USD", "call", {"EUR": 1.0, "JPY": 1.0}, 1.0)),
            replace(best, strikes={"EUR": 1.0}),
        ),
        (
            "multi_digital",
            dual := fx.MultiDigital("USD", [fx.Leg("EURUSD", "call", "atm"), fx.Leg("USDJPY", "put", 1.0)], 1.0),
            replace(dual, legs=[dual.legs[0], fx.Leg("USDJPY", "put", 1e3)]),
        ),
    ],
)
def test_only_the_option_that_the_triangle_refuses_falls_back_and_says_so(name, doubtful, sound):
    def price(options, model):
        return PRODUCTS[name].price(skewed_yen(DOUBTFUL), options, model, greeks=True)

    with pytest.raises(fx.ArbitrageError, match="use the entropy model") as refusal:
        price([sound, doubtful], "model_free")
    assert (refusal.value.code, refusal.value.loc) == ("negative_density", ("options", 1))
    answer = price([sound, doubtful, sound], None)
    (on_triangle,), (on_entropy,) = price([sound], "model_free").results, price([doubtful], "entropy").results
    assert answer.results == [on_triangle, on_entropy, on_triangle]
    assert [(one.code, one.loc) for one in answer.warnings] == [("fallback_model", ("options", 1))]


def test_where_no_law_exists_the_refusal_gives_both_models_reasons():
    market = market_of([smile("EURUSD", 0.05), smile("USDJPY", 0.05), smile("EURJPY", 0.098, 0.0, 0.004)])
    with pytest.raises(fx.ArbitrageError, match=r"triangle inequality.*admit no joint law") as refusal:
        fx.price_baskets(market, [replace(BASKET, weights={"EUR": 1.0, "JPY": 0.0}), BASKET])
    assert (refusal.value.code, refusal.value.loc) == ("negative_density", ("options", 1))


def test_a_bump_does_not_push_a_price_on_the_triangle_over_the_limit():
    low, high = SLIGHTLY_DOUBTFUL, DOUBTFUL
    for _ in range(8):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if yen_basket(middle).results[0].model == "model_free" else (low, middle)
    moved = FittedMarket(skewed_yen(low), "model_free").with_market(skewed_yen(high))
    (options,) = PRODUCTS["basket"].resolve(Resolver(moved, Columns(fx.Basket, [BASKET])))
    assert options.values(moved).models == ["model_free"]


def test_a_basket_with_a_pegged_leg_prices_under_entropy(server):
    answer = server.client.post("/v1/price/basket", json=PEGGED).json()
    (result,) = answer["results"]
    assert (result["model"], [warning["code"] for warning in answer["warnings"]]) == ("entropy", ["fallback_model"])
    assert result["price"] == pytest.approx(0.02819, abs=1e-5)


def test_in_a_book_a_trade_that_falls_back_has_the_risk_of_entropy():
    market = fx.Market.from_json(PEGGED["market"])
    dual = fx.MultiDigital("USD", [fx.Leg("EURUSD", "call", 1.2), fx.Leg("USDDKK", "put", 6.25)], "1Y")
    trades = [fx.Basket(**PEGGED["options"][0]), dual]
    default, named = (fx.Book(market, trades, "USD", model=model) for model in (None, "entropy"))
    assert [trade.model for trade in default.trades] == ["entropy", "entropy"]
    rows = {row.loc: row.value for row in default.risk().sensitivities}
    address, h = ("smiles", 0, "wings", 0, "risk_reversal"), 1e-6
    moved = fx.Book(market.with_quotes({address: market.quotes()[address] + h}), trades, "USD", model="entropy")
    assert default.value == named.value
    assert rows[address] == pytest.approx((moved.value - named.value) / h, rel=0.02)


def test_plain_baskets_on_the_desks_market_do_not_warn():
    desk = fx.Market.load(ROOT / "examples" / "markets" / "desk.json")
    dollars = {"EUR": 1.165, "JPY": 1 / 148.5, "GBP": 1.342, "CHF": 1 / 0.802, "USD": 1.0}
    options = [
        fx.Basket(pays, "call", {leg: 0.5 * dollars[pays] / dollars[leg] for leg in legs}, 1.0, expiry)
        for (*legs, pays), expiry in product(combinations(dollars, 3), ("3M", "1Y"))
    ]
    answer = fx.price_baskets(desk, options, greeks=False)
    assert {result.model for result in answer.results} == {"model_free"}
    assert not answer.warnings


def test_every_published_triangle_prices_and_few_warn():
    outcomes = []
    for smiles, rates in published_smiles():
        market, expiry = market_of(smiles, rates=rates), smiles[0].expiry
        quotes, options = quotes_of(smiles, rates=rates), []
        for row in ordinary_baskets(quotes):
            pays = quotes.currencies[row.argmin()]
            weights = {leg: 0.5 * math.exp((rates[leg] - rates[pays]) * expiry) for leg in rates if leg != pays}
            options.append(fx.Basket(pays, "call", weights, -row.min(), expiry))
        answer = fx.price_baskets(market, options, greeks=False)
        assert codes(answer) <= {"fallback_model", "negative_density"}
        outcomes.append(codes(answer))
    counts = [sum(code in outcome for outcome in outcomes) for code in ("fallback_model", "negative_density")]
    print(
        f"Of {len(outcomes)} triangles, {counts[0]} fall back and {counts[1]} warn; {outcomes.count(set())} do neither"
    )
    assert len(outcomes) == 36
    assert outcomes.count(set()) >= 29


def test_a_market_that_takes_the_place_in_memory_of_another_is_read_afresh():
    misses = [
        fx.price_baskets(skewed_yen(n * 1e-4), [BASKET], "lognormal").warnings[0].message
        for n in range(-100, -300, -10)
    ]
    assert len(set(misses)) == len(misses)


def test_a_cross_that_a_correlation_implies_warns_of_its_wings():
    market = market_of(yen_triangle()[:2], correlations=[fx.Correlation(("EURUSD", "USDJPY"), -0.3)])
    on_cross, quoted = (fx.Vanilla(pair, "put", 0.9, 1.0) for pair in ("EURJPY", "EURUSD"))
    for answer in (fx.price_vanillas(market, [on_cross]), fx.price_baskets(market, [BASKET])):
        assert [(one.code, "EURJPY" in one.message) for one in answer.warnings] == [("implied_cross", True)]
    assert not fx.price_vanillas(market, [quoted]).warnings
