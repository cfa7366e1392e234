"""The grid under each model, against closed forms, known models, the surface itself and a simulation."""

import math
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest

import pricing_core as fx
from tests.core.paths.path_cases import DESK, PATH_MODELS, REFERENCE, answer, flat, mirrored, on_grid, price, result
from tests.datasets import outside
from tests.markets import codes, eurusd, outside_market, skewed

HESTON = fx.Model("heston", pair="EURUSD", parameters=REFERENCE["heston"]["parameters"])
UNSOUND = "ore2019-USDJPY"
CONTRACTS = [
    fx.Barrier("USDJPY", "call", 147.0, "2027-04-20", upper=158.0),
    fx.Barrier("USDJPY", "put", 146.0, "2Y", lower=125.0, upper=156.0, knock="in"),
    fx.Barrier("USDJPY", "put", 149.0, "3M", lower=143.0, monitoring=fx.Window("1W", "2M"), cut="tokyo"),
    fx.Touch("USDJPY", "no_touch", "2026-09-28", lower=146.0, upper=150.5),
    fx.Touch("USDJPY", "one_touch", "9M", lower=138.0, pays="USD", paid_at="hit"),
    fx.Touch("USDJPY", "one_touch", "ON", upper=149.0),
]


@pytest.mark.parametrize(
    ("vol", "expiry", "domestic", "foreign"),
    [
        (0.1, 1, 0.03, 0.01),
        (0.1, 1, 0.25, 0),
        (0.05, 1, 0.25, 0),
        (0.2, 5, 0, 0.25),
        (0.3, 2, 0, 0),
        (0.1, 1 / 365, 0.25, 0),
    ],
)
def test_local_vol_on_a_flat_smile_gives_the_closed_forms(vol, expiry, domestic, foreign):
    s, drift = vol * math.sqrt(expiry), (domestic - foreign) * expiry
    low, high, forward = math.exp(min(drift, 0) - 0.7 * s), math.exp(max(drift, 0) + 0.9 * s), math.exp(drift)
    for levels in ({"lower": low}, {"upper": high}, {"lower": low, "upper": high}, {"lower": 0.9999}):
        for option in (
            fx.Barrier("EURUSD", "call", forward * math.exp(-0.3 * s), expiry, rebate=0.02, **levels),
            fx.Barrier("EURUSD", "put", forward, expiry, knock="in", rebate=0.02, **levels),
            fx.Touch("EURUSD", "no_touch", expiry, **levels),
            fx.Touch("EURUSD", "one_touch", expiry, pays="EUR", paid_at="hit", **levels),
        ):
            market = flat(vol, domestic, foreign)
            found, exact = result(market, option, "local_vol"), price(market, option, "lognormal")
            assert found.lognormal_price == pytest.approx(exact, abs=1e-14)
            assert abs(found.price - exact) <= min(1e-5, found.error), option


@pytest.mark.parametrize(
    ("name", "model", "mixing", "tolerance"),
    [
        ("displaced", "local_vol", 0.6, 3e-4),
        ("heston", HESTON, 0.6, 3e-4),
        ("heston", "heston", 0.6, 3e-4),
        ("heston", "local_stochastic", 1.0, 5e-3),
    ],
)
def test_the_model_that_made_the_quotes_is_recovered(name, model, mixing, tolerance):
    market = fx.Market.from_json(REFERENCE[name]["market"] | {"mixing": {"USDEUR": mixing}})
    for case in REFERENCE[name]["no_touches"]:
        found = answer(market, fx.Touch("EURUSD", "no_touch", 1.0, lower=case["lower"], upper=case["upper"]), model)
        assert found.results[0].price == pytest.approx(case["price"], abs=tolerance)
        assert not found.warnings


@pytest.mark.parametrize(
    ("v0", "kappa", "theta", "delta", "expiry"),
    [
        (0.007, 1.5, 0.011, 0.3, 1.0),
        (0.02, 6.0, 0.005, 0.4, 0.5),
        (0.01, 0.0, 0.0, 0.1, 2.0),
        (0.0, 3.0, 0.01, 0.2, 1.0),
    ],
)
def test_heston_at_zero_correlation_is_a_sine_series(v0, kappa, theta, delta, expiry):
    low, high = math.log(0.92), math.log(1.1)
    n = np.arange(1, 4000)
    waves = n * math.pi / (high - low)
    # The sine coefficients of exp(-z/2), and E[exp(-rate·∫v dt)], as for a bond in the Cox-Ingersoll-Ross model.
    coefficients = (
        2 * waves * (math.exp(-low / 2) - (-1.0) ** n * math.exp(-high / 2)) / ((high - low) * (waves**2 + 0.25))
    )
    rates = (waves**2 + 0.25) / 2
    root = np.sqrt(kappa**2 + 2 * delta**2 * rates)
    below = (root + kappa) * -np.expm1(-root * expiry) + 2 * root * np.exp(-root * expiry)
    logs = 2 * kappa * theta / delta**2 * (np.log(2 * root / below) + (kappa - root) * expiry / 2)
    exact = coefficients * np.sin(-waves * low) @ np.exp(logs + v0 * 2 * rates * np.expm1(-root * expiry) / below)
    parameters = {"v0": v0, "kappa": kappa, "theta": theta, "vol_of_vol": delta, "rho": 0.0}
    option = fx.Touch("EURUSD", "no_touch", expiry, lower=0.92, upper=1.1)
    found = result(flat(0.1), option, fx.Model("heston", pair="USDEUR", parameters=parameters))
    assert abs(found.price - exact) < min(2e-4, found.error)


def test_heston_slices_price_as_their_parameters_do():
    model = fx.Model("heston", pair="EURUSD", slices=[(time, HESTON.parameters) for time in (0.5, 1.0)])
    option = fx.Barrier("EURUSD", "call", 1.0, 1.0, upper=1.15)
    # Slices put a node at each of their expiries, so the two differ by the grid's own error.
    assert price(flat(0.1), option, model) == pytest.approx(price(flat(0.1), option, HESTON), abs=3e-6)
    # Between slices the surface joins the smiles, which moves the vol by some 2 bp, and the share left with it.
    between, vanilla = replace(option, expiry=0.7), fx.Vanilla("EURUSD", "call", 1.0, 0.7)
    shares = [
        price(flat(0.1), between, own) / fx.price_vanillas(flat(0.1), [vanilla], own).results[0].price
        for own in (model, HESTON)
    ]
    assert shares[0] == pytest.approx(shares[1], rel=5e-3)


def test_no_mixing_is_local_vol_and_more_of_it_favours_a_quiet_year():
    option = fx.Touch("EURUSD", "no_touch", "1Y", lower=1.1, upper=1.24)
    prices = [price(replace(DESK, mixing={"EURUSD": mixing}), option) for mixing in (0, 1e-6, 0.3, 0.6, 1)]
    assert prices[0] == price(DESK, option, "local_vol")
    assert abs(prices[1] - prices[0]) < result(replace(DESK, mixing={"EURUSD": 1e-6}), option).error < 5e-4
    assert (np.diff(prices[1:]) > 0.005).all()
    unquoted = answer(replace(DESK, mixing={}), option)
    assert (unquoted.results[0].price, unquoted.results[0].mixing, codes(unquoted)) == (
        prices[3],
        0.6,
        {"default_mixing"},
    )
    assert result(DESK, option, "local_vol").mixing is None


def worst_vanilla_miss(market, pair, expiries, mixing):
    """In vol bp, with a level out of reach. It goes round the bounds, which would hide a price that is too high."""
    market, worst = replace(market, mixing={pair: mixing}), 0.0
    for index, expiry in enumerate(expiries):
        wings = [
            ("put", fx.Delta(0.1)),
            ("call", fx.Delta(0.25)),
            ("call", "atm"),
            ("put", fx.Delta(0.25)),
            ("call", fx.Delta(0.1)),
        ]
        for terms in wings[index % 2 :: 2]:
            (vanilla,) = fx.price_vanillas(market, [fx.Vanilla(pair, *terms, expiry)]).results
            found = on_grid(market, fx.Barrier(pair, *terms, expiry, upper=1e9))
            worst = max(worst, abs(found - vanilla.price) / vanilla.greeks.vega * 1e4)
    return worst


@pytest.mark.parametrize(("mixing", "most"), [(0.0, 1.0), (0.6, 2.0), (1.0, 2.0)])
def test_the_grid_returns_the_vanillas_of_the_desk(mixing, most):
    for pair in dict.fromkeys(smile.pair for smile in DESK.smiles):
        assert worst_vanilla_miss(DESK, pair, ["1W", "2026-11-04", "2Y"], mixing) < most, pair


def published_surfaces():
    by_name = {}
    for row in outside("smiles"):
        by_name.setdefault(row["id"].rpartition("-")[0], []).append(row)
    for name, rows in by_name.items():
        pair, smiles = rows[0]["pair"], [outside_market(row).smiles[0] for row in rows]
        curves = [
            fx.Rate(pillars=[(row["expiry"], row[key]) for row in rows]) for key in ("rate_foreign", "rate_domestic")
        ]
        rates = {pair[:3]: curves[0], pair[3:]: curves[1]}
        yield name, fx.Market(spots={pair: rows[0]["spot"]}, rates=rates, smiles=smiles)


@pytest.mark.parametrize(("mixing", "most"), [(0.0, 1.0), (1.0, 2.0)])
def test_the_grid_returns_the_vanillas_of_published_surfaces(mixing, most):
    for name, market in published_surfaces():
        if name != UNSOUND:
            expiries = sorted(smile.expiry for smile in market.smiles if 0.019 < smile.expiry < 5.1)
            assert worst_vanilla_miss(market, *market.spots, [expiries[-1], *expiries[:-1:4]], mixing) < most, name


def test_the_one_published_surface_with_faulty_quotes_is_refused_or_warned_of():
    """Its overnight smile holds an arbitrage, and the next three very nearly do."""
    market, option = dict(published_surfaces())[UNSOUND], fx.Barrier("USDJPY", "call", 109.0, 1.0, upper=1e9)
    with pytest.raises(fx.ArbitrageError) as refusal:
        price(market, option)
    assert refusal.value.loc[:3] == ("market", "smiles", 0)
    market, refusals = replace(market, smiles=market.smiles[1:]), []
    for model in ("local_vol", "local_stochastic"):
        for expiry in (0.25, 1.0, 5.0):
            try:
                found = answer(market, replace(option, expiry=expiry), model)
            except fx.NumericalError as error:
                refusals.append(error.code)
                continue
            (vanilla,) = fx.price_vanillas(market, [fx.Vanilla("USDJPY", "call", 109.0, expiry)]).results
            assert "unsound_local_vol" in codes(found)
            assert abs(found.results[0].price - vanilla.price) <= found.results[0].error
    assert set(refusals) <= {"unsound_local_vol"}
    assert worst_vanilla_miss(replace(market, smiles=market.smiles[4:]), "USDJPY", [0.5, 1.0, 5.0], 0.6) < 2


def test_a_surface_with_no_sound_local_vol_is_never_floored_in_silence():
    option = fx.Touch("EURUSD", "no_touch", 1.0, lower=1.0, upper=1.25)
    # Total variance falls early on, and the smile at the expiry is not at fault.
    dented = eurusd(skewed(0.1, 0.12), skewed(0.2, 0.08), skewed(0.5), skewed(1.0))
    found = answer(dented, option, "local_vol")
    assert {"unsound_local_vol", "calendar_arbitrage"} <= codes(found)
    assert found.results[0].error > 20 * result(eurusd(skewed(0.5), skewed(1.0)), option, "local_vol").error
    with pytest.raises(fx.NumericalError, match=r"no sound local vol between 0\.5 and 1 years"):
        price(eurusd(skewed(0.5, 0.2), skewed(1.0)), option, "local_vol")


@pytest.mark.parametrize("model", PATH_MODELS)
def test_the_inverse_pair_gives_the_same_value(model):
    for option in CONTRACTS:
        other, count = mirrored(option)
        scale = 148.5 if isinstance(option, fx.Barrier) or option.pays else 1.0
        assert 148.5 * count * price(DESK, other, model) == pytest.approx(price(DESK, option, model), abs=1e-10 * scale)


@pytest.mark.parametrize("model", PATH_MODELS)
def test_in_plus_out_is_the_vanilla_and_a_nearer_level_takes_more(model):
    vanilla = fx.price_vanillas(DESK, [fx.Vanilla("EURUSD", "put", 1.17, "2027-02-10")], model).results[0].price
    for side, levels in (
        ("lower", [1e-6, 0.9, 1.0, 1.08, 1.14, 1.16, 1.1649]),
        ("upper", [1e6, 1.26, 1.2, 1.17, 1.1651]),
    ):
        outs = [fx.Barrier("EURUSD", "put", 1.17, "2027-02-10", **{side: level}) for level in levels]
        prices = [price(DESK, option, model) for option in outs]
        assert prices[0] == pytest.approx(vanilla, abs=3e-6)
        assert prices[-1] >= 0
        assert all(far >= near for far, near in pairwise(prices))
        assert prices[2] + price(DESK, replace(outs[2], knock="in"), model) == pytest.approx(vanilla, abs=1e-15)


@pytest.mark.parametrize("model", PATH_MODELS[1:])
def test_the_error_covers_the_miss_against_a_far_finer_grid(model):
    for option in CONTRACTS:
        found, scale = result(DESK, option, model), 148.5 if getattr(option, "pays", None) else 1.0
        assert abs(found.price - on_grid(DESK, option, model, fineness=3)) < found.error < 0.004 * scale, option


def test_a_dated_market_with_high_carry_against_a_simulation():
    """Day by day, with each day's forward and variance taken from vanillas, and Brownian bridges in between."""
    today, expiry = date(2026, 3, 4), date(2026, 4, 21)
    market = fx.Market(
        spots={"USDTRY": 40.0},
        rates={"USD": 0.04, "TRY": fx.Rate(pillars=[("1W", 0.55), ("1M", 0.42), ("3M", 0.35)])},
        smiles=[fx.Smile("USDTRY", tenor, vol) for tenor, vol in (("1W", 0.08), ("1M", 0.12), ("3M", 0.16))],
        valuation_date=today,
        time_weights=fx.TimeWeights(weekend=0.1, holiday=0.3, events=[fx.Event(date(2026, 3, 12), 8.0)]),
    )
    days = [day for n in range(1, (expiry - today).days + 1) if (day := today + timedelta(n)).weekday() < 5]
    days.remove(date(2026, 3, 20))  # a holiday in Turkey
    daily = fx.price_vanillas(market, [fx.Vanilla("USDTRY", "call", 40.0, day) for day in days]).results
    variances = np.diff([0, *(one.implied_vol**2 * one.expiry for one in daily)])
    drifts = np.diff([0, *(math.log(one.forward / 40) for one in daily)]) - variances / 2
    discounts = [1, *(one.discount_factor for one in daily)]

    rng, low, high = np.random.default_rng(7), math.log(39.7 / 40), math.log(43.5 / 40)
    z, alive, at_hit = np.zeros(200_000), 1.0, 0.0
    for drift, variance, ends in zip(drifts, variances, pairwise(discounts), strict=True):
        half = rng.standard_normal(len(z) // 2)
        after = z + drift + math.sqrt(variance) * np.concatenate([half, -half])
        gaps = (
            np.maximum(z - low, 0) * np.maximum(after - low, 0),
            np.maximum(high - z, 0) * np.maximum(high - after, 0),
        )
        unhit = np.expm1(-2 * gaps[0] / variance) * np.expm1(-2 * gaps[1] / variance)
        z, alive, at_hit = after, alive * unhit, at_hit + alive * (1 - unhit) * np.mean(ends)
    call = discounts[-1] * alive * np.maximum(40 * np.exp(z) - 41, 0)

    levels = {"lower": 39.7, "upper": 43.5}
    touch = fx.Touch("USDTRY", "one_touch", expiry, paid_at="hit", **levels)
    for option, paid in ((touch, at_hit), (fx.Barrier("USDTRY", "call", 41.0, expiry, **levels), call)):
        found, noise = result(market, option, "local_vol"), paid.std() / math.sqrt(len(paid))
        assert found.price == pytest.approx(paid.mean(), abs=3 * noise)
        assert abs(found.lognormal_price - paid.mean()) > 10 * noise  # so the dates do matter here
