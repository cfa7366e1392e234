"""Against simulations, lattices and closed forms that were worked out elsewhere."""

import pytest

import pricing_core as fx
from tests.core.schedules.cases import contract_of, priced
from tests.datasets import reference

SIMULATED, PATHS, BOOKED = map(reference, ("schedules", "paths", "schedules_trades"))
HESTON = fx.Model("heston", pair="EURUSD", parameters=PATHS["heston"]["parameters"])
BP = 1e-4

WORLDS = {
    "lognormal": ("flat", "lognormal", 2 * BP),
    "flat": ("flat", None, 2 * BP),
    "local_vol": ("displaced", "local_vol", 5 * BP),
    "heston": ("heston", HESTON, 5 * BP),
}
"""The name of the figures, the model, and the tolerance."""


def market_of(name):
    return fx.Market.from_json((SIMULATED if name == "flat" else PATHS)[name]["market"])


def each(kind):
    rows = [
        pytest.param(*world, case, id=f"{label}-{number}-{case.get('product') or case['kind']}")
        for label, world in WORLDS.items()
        for number, case in enumerate(SIMULATED[world[0]].get(kind, ()))
    ]
    return pytest.mark.parametrize(("name", "model", "within", "case"), rows)


@each("cases")
def test_a_price_is_the_simulations_and_its_error_covers_the_miss(name, model, within, case):
    result = priced(market_of(name), contract_of(case["product"], case["option"]), model)
    miss = abs(result.price - case["price"])
    assert miss <= (within / 10 if case["product"] == "average" else within)
    assert miss <= result.error + 3 * case["standard_error"] + 5e-7  # the figures have six decimals


@each("swaps")
def test_a_fair_strike_is_the_simulations_and_its_error_covers_the_miss(name, model, within, case):
    terms = {"pays": case["pays"], "days_a_year": 365}
    swap = fx.VarianceSwap("EURUSD", case["kind"], case["fair_strike"], fx.Schedule(0, 1.0, "1D"), **terms)
    result = priced(market_of(name), swap, model)
    assert result.fair_strike == pytest.approx(case["fair_strike"], abs=3 * BP)
    assert abs(result.price) <= result.error + 3 * case["standard_error"] + 5e-6  # the figures have five decimals


@pytest.mark.parametrize("case", BOOKED["cases"], ids=lambda case: case["trade"]["id"])
def test_a_booked_trade_has_its_value(case):
    product = case["trade"]["product"]
    # The barriers' closed forms spread the carry evenly. The default model accrues it by spot dates, and is 12 away.
    for model in ["lognormal"] if product == "barrier" else ["lognormal", None]:
        book = fx.Book(fx.Market.from_json(BOOKED["market"]), [contract_of(product, case["trade"])], "USD", model)
        assert book.value == pytest.approx(case["value"], abs=case["within"]), model
