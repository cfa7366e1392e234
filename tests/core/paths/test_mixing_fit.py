"""Finding the mixing from quoted touches."""

from dataclasses import replace

import pytest

import pricing_core as fx
from tests.core.paths.path_cases import DESK, REFERENCE, flat, price
from tests.markets import codes

TOUCHES = [
    fx.Touch("EURUSD", "no_touch", "6M", lower=1.12, upper=1.22),
    fx.Touch("USDEUR", "one_touch", "3M", lower=1 / 1.21, pays="USD", paid_at="hit"),
]


def fitted(market, quotes, **terms):
    return fx.calibrate(market, "local_stochastic", touches=[fx.TouchQuote(*quote) for quote in quotes], **terms)


@pytest.mark.parametrize("mixing", [0.0, 0.37, 1.0])
def test_the_mixing_behind_some_prices_is_found(mixing):
    prices = [price(replace(DESK, mixing={"EURUSD": mixing}), touch) for touch in TOUCHES]
    fit = fitted(DESK, zip(TOUCHES, prices, strict=True), pair="USDEUR")
    assert fit.diagnostics["mixing"] == pytest.approx(mixing, abs=1e-4)
    assert [row["model_price"] for row in fit.diagnostics["touches"]] == pytest.approx(prices, abs=1e-5)
    assert (fit.model, fit.warnings) == ("local_stochastic", [])


def test_hestons_own_touches_give_a_mixing_near_one(server):
    terms = {"pair": "EURUSD", "kind": "no_touch", "expiry": 1.0}
    touches = [
        terms | {name: one[name] for name in ("lower", "upper", "price")} for one in REFERENCE["heston"]["no_touches"]
    ]
    body = {"market": REFERENCE["heston"]["market"], "model": "local_stochastic", "pair": "EURUSD", "touches": touches}
    found = server.client.post("/v1/calibrate", json=body).json()
    assert (found["diagnostics"]["mixing"], found["warnings"]) == (pytest.approx(1, abs=0.06), [])


def test_a_price_that_no_mixing_reaches_is_reported():
    fit = fitted(DESK, [(TOUCHES[0], 0.9)])
    assert (fit.diagnostics["mixing"], [(one.code, one.loc) for one in fit.warnings]) == (
        1,
        [("poor_fit", ("touches", 0))],
    )


def test_with_no_touches_it_is_the_markets():
    assert fitted(DESK, [], pair="EURUSD").diagnostics["mixing"] == 0.7
    assert codes(fitted(DESK, [], pair="GBPUSD")) == {"default_mixing"}


@pytest.mark.parametrize(
    ("draw", "code", "loc"),
    [
        (lambda: fitted(DESK, [(TOUCHES[0], 35.0)]), "price_out_of_bounds", ("touches", 0, "price")),
        (lambda: fitted(DESK, [(TOUCHES[0], 0.3)], pair="GBPUSD"), "invalid_input", ("touches", 0, "pair")),
        (lambda: fitted(DESK, [(replace(TOUCHES[0], pays="JPY"), 0.3)]), "invalid_input", ("touches", 0, "pays")),
        (lambda: fitted(flat(0.1), [(fx.Touch("EURUSD", "no_touch", 1.0, lower=0.9), 0.6)]), "no_fit", ("touches",)),
        (
            lambda: fx.calibrate(DESK, "heston", touches=[fx.TouchQuote(TOUCHES[0], 0.3)]),
            "model_not_applicable",
            ("touches",),
        ),
    ],
)
def test_refusals(draw, code, loc):
    with pytest.raises(fx.PricingError) as refusal:
        draw()
    assert (refusal.value.code, refusal.value.loc) == (code, loc)
