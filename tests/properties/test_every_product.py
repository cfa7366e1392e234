"""What holds for every product in the table, under every model that can price it."""

import inspect
import math
import random
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from datetime import date, timedelta

import pytest

import pricing_core as fx
from pricing_core.calibration.cache import FITS
from pricing_core.models.registry import MODELS
from pricing_core.products.table import PRODUCTS
from tests.core.schedules.cases import ON_SCHEDULES
from tests.properties import bumps
from tests.properties.bumps import LEVELS, THURSDAY, TODAY, Bumps
from tests.properties.samples import OTHER_EXPIRIES, SAMPLES, expiring

MARKET = bumps.market()
FLAT = bumps.market(dict.fromkeys(LEVELS, 1.0), skewed=False)
# A spot delta's strike moves against the forward with the foreign rate. These smiles move with the forward.
IN_FORWARD_DELTAS = bumps.market(delta="forward")

every_product = pytest.mark.parametrize("product", SAMPLES)


def every_model(having="price"):
    cases = [
        (product, name)
        for product, samples in SAMPLES.items()
        for name, entry in MODELS.items()
        if samples.takes(entry) and getattr(samples, having)
    ]
    return pytest.mark.parametrize(("product", "model"), cases)


def book(product, expiries=OTHER_EXPIRIES):
    """Each sample at its own expiry and at these, in no order, with notionals of both signs and all sizes."""
    samples, draw = SAMPLES[product], random.Random(1)
    options = [
        replace(expiring(contract, expiry), notional=draw.choice([-1, 1]) * 10 ** draw.uniform(-3, 12))
        for contract in samples.contracts
        for expiry in (contract.expiry, *expiries)
        if expiry not in (0, TODAY) or samples.payoff(contract) is not None
    ]
    draw.shuffle(options)
    return options


def small_book(product):
    return book(product, [0.0, date(2028, 3, 2)])


def as_json(value):
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {name: as_json(member) for name, member in value.items() if member is not None}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return value.isoformat() if isinstance(value, date) else value


def stated_error(*results):
    """Three times the numerical error that the results own up to, or else rounding."""
    return 1e-11 + 3 * sum(getattr(result, "error", 0.0) for result in results)


def test_every_product_has_samples():
    assert {*SAMPLES, *ON_SCHEDULES} == PRODUCTS.keys(), "give the product an entry in tests/properties/samples.py"
    for name, samples in SAMPLES.items():
        assert {type(contract) for contract in samples.contracts} == {PRODUCTS[name].contract}
        assert samples.faulty
        assert any(map(samples.takes, MODELS.values()))


@every_product
def test_a_model_that_cannot_give_what_the_product_needs_is_refused(product):
    samples = SAMPLES[product]
    for name in [name for name, entry in MODELS.items() if not samples.takes(entry)] + ["black"]:
        with pytest.raises(fx.InputError) as refusal:
            samples.price(MARKET, samples.contracts, name)
        code = "model_not_applicable" if name in MODELS else "unknown_model"
        assert (refusal.value.code, refusal.value.loc) == (code, ("model",))


@every_model()
def test_value_is_price_times_notional_and_nothing_else_depends_on_it(product, model):
    price, options = SAMPLES[product].price, small_book(product)
    options += [replace(options[0], notional=notional) for notional in (0, -7, 1e18)]
    units = price(MARKET, [replace(option, notional=1.0) for option in options], model).results
    for option, unit, result in zip(options, units, price(MARKET, options, model).results, strict=True):
        assert result == replace(unit, value=unit.price * option.notional)
        assert result.model == model


def assert_each_is_as_if_alone(price, options, model):
    together = price(MARKET, options, model)
    alone = [price(MARKET, [option], model) for option in options]
    assert together.results == [answer.results[0] for answer in alone]
    assert together.results == price(MARKET, options[::-1], model).results[::-1]
    assert {warning.code for warning in together.warnings} == {w.code for answer in alone for w in answer.warnings}


@every_model()
def test_a_result_does_not_depend_on_the_other_options(product, model):
    assert_each_is_as_if_alone(SAMPLES[product].price, small_book(product), model)


@every_product
def test_nor_does_it_in_a_book_with_every_kind_of_expiry(product):
    assert_each_is_as_if_alone(SAMPLES[product].price, book(product), None)


@every_model()
def test_a_result_does_not_depend_on_the_cache_or_on_asking_for_greeks(product, model, monkeypatch):
    price, options = SAMPLES[product].price, SAMPLES[product].contracts
    price(MARKET, small_book(product), model)
    warm = price(MARKET, options, model)
    assert price(MARKET, options, model, greeks=False).results == [replace(one, greeks=None) for one in warm.results]
    monkeypatch.setattr(FITS, "_entries", type(FITS._entries)())
    monkeypatch.setattr(FITS, "_nbytes", 0)
    monkeypatch.setattr(FITS, "max_bytes", 0)
    assert price(bumps.market(), options, model) == warm


@every_product
def test_no_options_give_no_results(product):
    assert SAMPLES[product].price(MARKET, []) == fx.Results([], [])


TAKE_CONTRACTS = {samples.price.__name__: (product, samples.price) for product, samples in SAMPLES.items()} | {
    "implied_vols": ("vanilla", lambda market, options: fx.implied_vols(market, options, [0.02] * len(options))),
    "quote_inverse": ("vanilla", lambda market, options: fx.quote_inverse(market, "EURUSD", options=options)),
}


def test_every_public_function_of_options_is_listed():
    functions = [name for name in fx.__all__ if inspect.isfunction(getattr(fx, name))]
    assert {name for name in functions if "options" in inspect.signature(getattr(fx, name)).parameters} == {
        *TAKE_CONTRACTS,
        *(f"price_{name}s" for name in ON_SCHEDULES),
    }


@pytest.mark.parametrize("name", TAKE_CONTRACTS)
def test_another_kind_of_contract_is_refused(name):
    product, function = TAKE_CONTRACTS[name]
    right = SAMPLES[product].contracts[0]
    for wrong in [samples.contracts[0] for other, samples in SAMPLES.items() if other != product] + [as_json(right)]:
        with pytest.raises(fx.InputError) as refusal:
            function(MARKET, [right, wrong])
        assert (refusal.value.code, refusal.value.loc) == ("wrong_contract", ("options", 1))


@every_product
def test_a_refusal_points_at_its_own_option_wherever_that_stands(product):
    samples, options = SAMPLES[product], book(product)
    bad_expiries = [-1.0, "3 moons", TODAY - timedelta(days=1)]
    for faulty, field in samples.faulty + [(expiring(options[0], one), "expiry") for one in bad_expiries]:
        for place in (0, len(options) // 2, len(options)):
            with pytest.raises(fx.PricingError) as refusal:
                samples.price(MARKET, [*options[:place], faulty, *options[place:]], greeks=False)
            assert refusal.value.loc[:3] == ("options", place, field), faulty


@every_model()
def test_an_expired_option_among_live_ones_is_worth_its_payoff(product, model):
    samples, options = SAMPLES[product], book(product, [0.0, TODAY])
    results = samples.price(MARKET, options, model).results
    expired = [(option, result) for option, result in zip(options, results, strict=True) if option.expiry != THURSDAY]
    assert any(result.price for _, result in expired)
    for option, result in expired:
        assert result.price == pytest.approx(samples.payoff(option), abs=1e-14), option


@pytest.mark.parametrize("product", [name for name, samples in SAMPLES.items() if not samples.depends_on_path])
def test_total_variance_is_linear_in_time_between_quotes_and_vol_is_flat_outside(product):
    samples, known = SAMPLES[product], [((day - TODAY).days, level) for day, level in LEVELS.items()]
    levels = {2: known[0][1], 764: known[-1][1]}  # by days to expiry
    for days, (early, x), (late, y) in [(15, *known[:2]), (162, *known[1:])]:
        levels[days] = math.sqrt(((late - days) * early * x**2 + (days - early) * late * y**2) / (late - early) / days)
    for days, level in levels.items():
        expiry = TODAY + timedelta(days)
        options = [expiring(contract, expiry) for contract in samples.contracts]
        found = samples.price(bumps.market(skewed=False), options, greeks=False).results
        quoted_there = samples.price(bumps.market({expiry: level}, skewed=False), options, greeks=False).results
        assert [one.price for one in found] == pytest.approx([one.price for one in quoted_there], rel=1e-9, abs=1e-12)


def assert_greeks(all_bumps, expected_of):
    """Returns the names of the Greeks compared."""
    cases = [(moved.result, expected_of(moved)) for moved in all_bumps]
    for name in cases[0][1]:
        values = [expected[name] for _, expected in cases]
        usual_size = max(abs(x) for one in values for x in (one.values() if isinstance(one, dict) else [one]))
        for result, expected in cases:
            # A price from a finite set of points has kinks, which a bump straddles and a derivative does not.
            tolerance = 1e-4 if stated_error(result) < 1e-7 else 1e-2
            close = pytest.approx(expected[name], rel=tolerance, abs=0.01 * tolerance * usual_size)
            assert getattr(result.greeks, name) == close, name
    return cases[0][1].keys()


@every_model()
def test_greeks_are_derivatives_where_vol_and_interest_run_for_different_times(product, model):
    samples = SAMPLES[product]
    all_bumps = [Bumps(samples.price, IN_FORWARD_DELTAS, contract, model) for contract in samples.contracts]
    assert all(moved.carry > 1.1 * moved.result.expiry for moved in all_bumps)
    assert assert_greeks(all_bumps, samples.greeks)


@every_product
def test_on_a_flat_smile_so_is_every_greek(product):
    samples = SAMPLES[product]
    all_bumps = [Bumps(samples.price, FLAT, contract, None) for contract in samples.contracts]
    compared = assert_greeks(all_bumps, lambda moved: samples.greeks(moved) | samples.flat_greeks(moved))
    assert compared == {field.name for field in fields(all_bumps[0].result.greeks)}


@every_model(having="parity")
def test_parity(product, model):
    samples = SAMPLES[product]
    for contract, result in zip(
        samples.contracts, samples.price(MARKET, samples.contracts, model).results, strict=True
    ):
        others, worth = samples.parity(contract, result)
        priced = [(weight, SAMPLES[name_of(one)].price(MARKET, [one], model).results[0]) for weight, one in others]
        total = result.price + sum(weight * one.price for weight, one in priced)
        assert total == pytest.approx(worth, rel=0, abs=stated_error(result, *(one for _, one in priced))), contract


def name_of(contract):
    return next(name for name, product in PRODUCTS.items() if isinstance(contract, product.contract))


@every_model(having="mirror")
def test_a_contract_is_worth_the_same_from_another_currency(product, model):
    samples, options = SAMPLES[product], book(product, [date(2028, 3, 2)])
    for option, result in zip(options, samples.price(MARKET, options, model, greeks=False).results, strict=True):
        mirrored, ratio = samples.mirror(option, result)
        (other,) = samples.price(MARKET, [mirrored], model, greeks=False).results
        assert other.currency != result.currency
        assert ratio * other.price == pytest.approx(result.price, rel=0, abs=stated_error(result, other)), option


@every_model()
@pytest.mark.parametrize("greeks", [True, False])
def test_the_route_gives_what_the_core_gives(server, product, model, greeks):
    options = small_book(product)
    body = {"market": MARKET.to_json(), "options": as_json(options), "model": model, "greeks": greeks}
    response = server.client.post(f"/v1/price/{product.replace('_', '-')}", json=body)
    assert response.json() == as_json(SAMPLES[product].price(MARKET, options, model, greeks=greeks))
