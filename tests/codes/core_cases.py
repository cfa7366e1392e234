"""An input that draws each of the core's refusals and warnings. A new code gets a line here, and one in docs/api.md.

A case is the code, the `loc` that goes with it, and a function that raises it or returns an answer that carries it.
"""

from dataclasses import replace
from datetime import date, timedelta
from itertools import combinations
from unittest.mock import patch

import numpy as np

import pricing_core as fx
from pricing_core.calibration.cache import FITS
from tests.core.products.test_default_joint_model import BASKET, SLIGHTLY_DOUBTFUL, skewed_yen, yen_basket
from tests.markets import eurusd, paper_market, skewed

NAMES = ["EUR", "USD", "GBP", "CHF", "AUD", "NZD", "CAD", "SEK", "NOK", "DKK", "PLN"]
TODAY = date(2026, 3, 4)
FLAT = fx.Smile("EURUSD", 1.0, 0.1)
SMILES, FIRST_SMILE, THIRD_OPTION = ("market", "smiles"), ("market", "smiles", 0), ("options", 2)


def winged(vol):
    """10% at the money, and `vol` in both wings. Below about 8.27% or above about 21.85% that is an arbitrage."""
    return fx.Smile("EURUSD", 1.0, 0.1, [fx.Wing(0.25, put=vol, call=vol)])


def quadratic(smile):
    return eurusd(smile, interpolation="log_quadratic")


def call(market, strike=1.1, expiry=1.0, model=None, pair="EURUSD"):
    """After expired options on two pairs, which need no smile, so that a `loc` has to find its row."""
    expired = [fx.Vanilla("USDEUR", "put", 0.9, 0.0), fx.Vanilla("EURUSD", "put", 1.1, 0.0)]
    return fx.price_vanillas(market, [*expired, fx.Vanilla(pair, "call", strike, expiry)], model)


def flat_model(pair="EURUSD", **changes):
    return fx.Model("sabr", pair=pair, parameters={"alpha": 0.1, "nu": 0.0, "rho": 0.0} | changes)


def world(vols, *smiles, count=3, correlations=()):
    """The first `count` currencies, all at par and with no interest, with flat one-year smiles at these vols."""
    return fx.Market(
        spots={name + "USD": 1.0 for name in NAMES[:count] if name != "USD"},
        rates=dict.fromkeys(NAMES[:count], 0.0),
        smiles=[*smiles, *(fx.Smile(pair, 1.0, vol) for pair, vol in vols.items())],
        correlations=[fx.Correlation(tuple(pairs.split()), value) for pairs, value in correlations],
    )


def all_pairs(count, vol=0.1):
    return {a + b: vol for a, b in combinations(NAMES[:count], 2)}


def basket(market, model=None, count=3, expiry=1.0):
    weights = {name: 1 / (count - 1) for name in NAMES[:count] if name != "USD"}
    return fx.price_baskets(market, [fx.Basket("USD", "call", weights, 1.0, expiry)], model)


def paper_baskets(weights, strike, model=None, **changes):
    """After a basket of another group, and one of its own."""
    options = [
        fx.Basket("EUR", "call", {"GBP": 1}, 1.3, 0),
        fx.Basket("EUR", "call", {"GBP": 1, "USD": 0}, 1.3, 1),
        fx.Basket("EUR", "call", weights, strike, 1),
    ]
    return fx.price_baskets(paper_market(**changes), options, model, greeks=False)


def square(butterfly):
    """Four currencies nearly in a plane, with this butterfly on both diagonals. From about 0.019 no law has them."""
    places = 0.1 * np.array([[0, 0, 0.1], [1, 0, -0.1], [1, 1, 0.1], [0, 1, -0.1]])
    smiles = []
    for i, j in combinations(range(4), 2):
        own = butterfly if j - i == 2 else 0.001
        wings = [fx.Wing(0.25, risk_reversal=0.0, butterfly=own), fx.Wing(0.1, risk_reversal=0.0, butterfly=3.4 * own)]
        vol, conventions = float(np.linalg.norm(places[i] - places[j])), fx.Conventions("forward", "forward", "smile")
        smiles.append(fx.Smile(NAMES[i] + NAMES[j], 1.0, vol, wings, conventions))
    return basket(world({}, *smiles, count=4), count=4)


def with_limit(name, value, draw):
    """For a guard that no small market is known to reach: the same path, with its limit brought nearer."""
    FITS.clear()
    with patch(f"pricing_core.models.entropy.{name}", value):
        return draw()


def implied(price, strike=1.1, expiry=1.0, market=None):
    others = [fx.Vanilla("USDEUR", "call", 0.9, 1.0), fx.Vanilla("EURUSD", "call", 1.1, 1.0)]
    options = [*others, fx.Vanilla("EURUSD", "call", strike, expiry)]
    return fx.implied_vols(market or eurusd(), options, [0.05, 0.05, price])


def terms(pair="EURUSD", day=TODAY, tenor="1M"):
    return fx.pair_terms(pair, trade_date=day, tenor=tenor)


def dated(*smiles, **changes):
    return eurusd(*smiles, valuation_date=TODAY, **changes)


TWO_LEGS = {"EURUSD": 0.1, "GBPUSD": 0.1}
AROUND_EURUSD = {"GBPUSD": 0.1, "EURGBP": 0.1}
ALL_AGAINST_USD = {"EURUSD": 0.1, "GBPUSD": 0.1, "CHFUSD": 0.1}
LONG_HOLIDAY = {"EUR": [date(2026, 4, 1) + timedelta(days) for days in range(60)]}
WILD_HESTON = fx.Model(
    "heston", pair="EURUSD", parameters={"v0": 9, "theta": 9, "kappa": 1, "vol_of_vol": 0.1, "rho": 0}
)
NO_RATES = {"EUR": 0.0, "USD": 0.0}


def book(market=None, model=None, expiry=1.0):
    return fx.Book(market or eurusd(FLAT), [fx.Vanilla("EURUSD", "call", 1.1, expiry)], "USD", model)


def touch(market, model=None, expiry=1.0, **terms):
    """After touches of another pair and of its own."""
    expired = [fx.Touch(pair, "no_touch", 0.0, lower=0.5) for pair in ("USDEUR", "EURUSD")]
    option = fx.Touch("EURUSD", "no_touch", expiry, **{"upper": 1.2} | terms)
    return fx.price_touches(market, [*expired, option], model, greeks=False)


FIXING = ("market", "fixings", 0, "rates", "2026-03-03")


def fixed(*rates, today=TODAY):
    return eurusd(FLAT, valuation_date=today, fixings=[fx.Fixings("EURUSD", own) for own in rates])


def booked(strike=1.1, expiry="1Y", settlement=None, **members):
    option = fx.Vanilla("EURUSD", "call", strike, expiry, settlement=settlement)
    return fx.Book(fixed(), [fx.Trade(option, **members)], "USD")


def average(schedule):
    return fx.price_averages(eurusd(FLAT), [fx.Average("EURUSD", "call", 1.1, schedule)])


REFUSALS = [
    ("invalid_schedule", ("options", 0, "schedule", 1), lambda: average([0.5, 0.25])),
    ("too_many_fixings", ("options", 0, "schedule"), lambda: average(fx.Schedule(0.1, 5.0, "1D"))),
    ("future_fixing", FIXING, lambda: fixed({"2026-03-03": 1.1}, today=date(2026, 3, 2))),
    ("duplicate_fixing", (*FIXING[:2], 1, *FIXING[3:]), lambda: fixed({"2026-03-03": 1.1}, {"2026-03-03": 1.2})),
    ("missing_fixing", ("trades", 0), lambda: booked(expiry="2026-03-03", settlement="USD")),
    ("stale_strike", ("trades", 0, "strike"), lambda: booked("atm", trade_date="2026-03-03")),
    ("no_solution", ("target",), lambda: book().solve([0], "strike", -1.0)),
    ("invalid_window", (*THIRD_OPTION, "monitoring"), lambda: touch(eurusd(FLAT), monitoring=fx.Window(0.5, 0.25))),
    ("unsound_local_vol", THIRD_OPTION, lambda: touch(eurusd(fx.Smile("EURUSD", 0.5, 0.2), FLAT))),
    # A value makes no sense.
    ("invalid_input", (*THIRD_OPTION, "strike"), lambda: call(eurusd(FLAT), -1.0)),
    ("invalid_pair", (*THIRD_OPTION, "pair"), lambda: call(eurusd(FLAT), pair="EUR")),
    ("invalid_currency", ("market", "rates", "EURO"), lambda: eurusd(rates={"EURO": 0.0})),
    ("invalid_expiry", (*THIRD_OPTION, "expiry"), lambda: call(eurusd(FLAT), expiry=-1.0)),
    ("invalid_date", ("trade_date",), lambda: terms(day=date(1066, 10, 14))),
    ("invalid_json", ("market",), lambda: fx.Market.from_json("{")),
    ("duplicate_key", ("market",), lambda: fx.Market.from_json('{"spots": {}, "spots": {}}')),
    ("no_business_day", (*THIRD_OPTION, "expiry"), lambda: call(dated(FLAT, holidays=LONG_HOLIDAY), expiry="1M")),
    ("likely_percentage", ("atm",), lambda: fx.Smile("EURUSD", 1.0, 8.5)),
    ("unreachable_delta", (*THIRD_OPTION, "strike"), lambda: call(eurusd(FLAT), fx.Delta(0.99, "spot"))),
    ("wrong_contract", ("options", 0), lambda: fx.price_vanillas(eurusd(FLAT), [fx.Digital("EURUSD", "put", 1, 1)])),
    # The market lacks something, or says it twice.
    (
        "no_variance",
        ("market", "time_weights"),
        lambda: fx.price_baskets(
            replace(dated(FLAT), time_weights=fx.TimeWeights(events=[fx.Event(TODAY + timedelta(1), 0)])),
            [fx.Basket("USD", "call", {"EUR": 1}, 1.1, "ON")],
        ),
    ),
    ("missing_spot", ("market", "spots"), lambda: call(eurusd(FLAT), pair="GBPUSD")),
    ("missing_rate", ("market", "rates"), lambda: call(eurusd(FLAT, rates={"USD": 0.0}))),
    ("missing_smile", SMILES, lambda: call(eurusd())),
    ("missing_smile", SMILES, lambda: basket(world(TWO_LEGS))),
    ("missing_valuation_date", (*THIRD_OPTION, "expiry"), lambda: call(eurusd(FLAT), expiry="1M")),
    ("duplicate_spot", ("market", "spots", "eurusd"), lambda: eurusd(spots={"EURUSD": 1.1, "eurusd": 1.1})),
    ("duplicate_rate", ("market", "rates", "eur"), lambda: eurusd(rates={"EUR": 0.0, "eur": 0.0})),
    (
        "duplicate_pillar",
        ("market", "rates", "EUR", "pillars", 1),
        lambda: call(eurusd(FLAT, rates={"EUR": fx.Rate(pillars=[(1.0, 0.01), (1.0, 0.02)]), "USD": 0.0})),
    ),
    ("duplicate_smile", (*SMILES, 1), lambda: eurusd(FLAT, replace(FLAT, pair="USDEUR"))),
    ("inconsistent_spots", ("market", "spots", "EURUSD"), lambda: eurusd(spots={"EURUSD": 1.1, "USDEUR": 1.1})),
    (
        "inconsistent_forward",
        ("market", "forwards", 0),
        lambda: call(eurusd(FLAT, forwards=[fx.Forward("EURUSD", 1.0, outright=130)])),
    ),
    (
        "inconsistent_correlations",
        ("market", "correlations"),
        lambda: basket(
            world(
                {pair: vol for pair, vol in all_pairs(4).items() if pair != "EURGBP"},
                count=4,
                correlations=[("EURUSD GBPUSD", 0.5), ("EURCHF GBPCHF", 0.2)],
            ),
            count=4,
        ),
    ),
    # The model does not suit.
    ("unknown_model", ("model",), lambda: call(eurusd(FLAT), model="black")),
    ("model_not_applicable", ("model",), lambda: basket(world(all_pairs(3)), "heston")),
    ("model_not_applicable", ("model",), lambda: basket(world(all_pairs(11), count=11), count=11)),
    ("model_mismatch", ("model", "pair"), lambda: call(eurusd(), model=flat_model("GBPUSD"))),
    ("too_many_quotes", FIRST_SMILE, lambda: call(quadratic(skewed(1.0)))),
    (
        "no_density",
        ("pairs",),
        lambda: fx.joint_density(
            world(TWO_LEGS, correlations=[("EURUSD GBPUSD", 1.0)]), ["EURUSD", "GBPUSD"], 1.0, "lognormal"
        ),
    ),
    # The quotes or prices admit no law.
    ("butterfly_arbitrage", FIRST_SMILE, lambda: call(eurusd(winged(0.07)))),
    ("triangle_inequality", SMILES, lambda: basket(world(TWO_LEGS | {"EURGBP": 0.25}))),
    (
        "indefinite_correlation",
        SMILES,
        lambda: basket(world(dict.fromkeys(["EURGBP", "EURCHF", "GBPCHF"], 0.19) | ALL_AGAINST_USD, count=4), count=4),
    ),
    ("price_out_of_bounds", (*THIRD_OPTION, "price"), lambda: implied(2.0)),
    ("arbitrage", SMILES, lambda: square(0.02)),
    ("negative_density", THIRD_OPTION, lambda: call(quadratic(winged(0.13)), 1.3)),
    ("negative_density", THIRD_OPTION, lambda: call(eurusd(winged(0.2)), expiry=30.0)),
    (
        "negative_density",
        THIRD_OPTION,
        lambda: paper_baskets({"GBP": 1, "USD": 1}, 2.2, "model_free", interpolation="log_quadratic"),
    ),
    # The method cannot give a number that deserves trust.
    ("no_fit", FIRST_SMILE, lambda: call(eurusd(winged(0.218)))),
    ("no_smile", THIRD_OPTION, lambda: call(eurusd(winged(0.215)), expiry=30.0)),
    ("no_implied_vol", THIRD_OPTION, lambda: call(eurusd(), expiry=100.0, model=WILD_HESTON)),
    ("negative_variance", THIRD_OPTION, lambda: call(quadratic(winged(0.095)), 3.0)),
    ("numerical_failure", ("model",), lambda: call(eurusd(), expiry=10.0, model=flat_model(nu=2.0))),
    (
        "no_vega",
        ("options", 0),
        lambda: fx.price_baskets(
            fx.Market(
                spots={"EURUSD": 1.1, "GBPUSD": 1.3},
                rates={"EUR": 0.02, "USD": 0.045, "GBP": 0.0},
                smiles=[winged(0.21735), *(fx.Smile(pair, 1.0, vol) for pair, vol in AROUND_EURUSD.items())],
            ),
            [fx.Basket("USD", "call", {"EUR": 1, "GBP": 0}, 1.1, 1.0)],
        ),
    ),
    ("singular_covariance", SMILES, lambda: basket(world(TWO_LEGS, correlations=[("EURUSD GBPUSD", -1.0)]))),
    ("variance_too_large", SMILES, lambda: call(eurusd(fx.Smile("EURUSD", 100.0, 3.0)), 1.1, 100.0, "entropy")),
    ("variance_too_small", SMILES, lambda: call(eurusd(fx.Smile("EURUSD", 1e-8, 1e-5)), 1.1, 1e-8, "entropy")),
    ("too_few_points", SMILES, lambda: call(eurusd(winged(0.215)), model="entropy")),
    ("no_joint_law", SMILES, lambda: with_limit("conflict._MAX_CELLS", 0, lambda: square(0.02))),
    (
        "no_smooth_smile",
        SMILES,
        lambda: with_limit("margin._NARROWINGS", (8.0,), lambda: call(eurusd(winged(0.2)), model="entropy")),
    ),
]

WARNINGS = [
    (
        "unusual_days_a_year",
        ("options", 0, "days_a_year"),
        lambda: fx.price_variance_swaps(
            eurusd(FLAT), [fx.VarianceSwap("EURUSD", "variance", 0.1, fx.Schedule(0, 1.0, "1M"))]
        ),
    ),
    ("assumed_fixing", ("market", "fixings"), lambda: book(fixed(), expiry="2026-03-03")),
    (
        "possible_hit",
        ("trades", 0),
        lambda: fx.Book(fixed({"2026-03-03": 1.11}), [fx.Touch("EURUSD", "no_touch", "1M", upper=1.105)], "USD"),
    ),
    ("far_fixing", FIXING, lambda: book(fixed({"2026-03-03": 1 / 1.1}))),
    ("not_yet_traded", ("trades", 0), lambda: booked(trade_date="2026-03-05")),
    ("assumed_trade_date", ("trades", 0), lambda: booked(premium=fx.Premium(0.01, "USD"))),
    ("expired", ("trades", 0), lambda: book(eurusd(FLAT, valuation_date=TODAY), expiry="2026-01-05")),
    (
        "model_changed",
        ("scenarios", 0),
        lambda: fx.Book(skewed_yen(SLIGHTLY_DOUBTFUL), [BASKET], "USD").scenarios([fx.Scenario(vols={"EURJPY": 0.02})]),
    ),
    ("held_parameters", ("trades", 0), lambda: book(model=flat_model()).risk()),
    (
        "held_outrights",
        ("market", "forwards"),
        lambda: book(eurusd(FLAT, rates={"USD": 0.04}, forwards=[fx.Forward("EURUSD", 1.0, outright=1.12)])).risk(),
    ),
    ("no_theta", (), lambda: book(eurusd(FLAT, valuation_date=date(2999, 12, 31))).risk()),
    ("knocked", (*THIRD_OPTION, "upper"), lambda: touch(eurusd(FLAT), upper=1.05)),
    ("early_touch", (*THIRD_OPTION, "touched"), lambda: touch(eurusd(FLAT), touched=True, monitoring="expiry")),
    ("default_mixing", ("market", "mixing"), lambda: touch(eurusd(FLAT))),
    ("unsound_local_vol", SMILES, lambda: touch(eurusd(fx.Smile("EURUSD", 0.5, 0.143), FLAT))),
    ("poor_fit", ("model",), lambda: call(eurusd(skewed(1.0)), model="lognormal")),
    ("not_converged", FIRST_SMILE, lambda: call(eurusd(winged(0.098)), model="sabr")),
    ("likely_percentage", ("model",), lambda: call(eurusd(), model=flat_model(alpha=4.0))),
    ("sabr_accuracy", ("model",), lambda: call(eurusd(), model=flat_model(nu=2.5))),
    ("sabr_explosion", ("model",), lambda: call(eurusd(), expiry=10.0, model=flat_model(alpha=0.2, nu=0.6, rho=0.6))),
    ("low_effective_sample_size", (), lambda: call(eurusd(winged(0.2)), model="entropy")),
    ("extrapolated_expiry", FIRST_SMILE, lambda: call(eurusd(FLAT), expiry=2.0)),
    (
        "extrapolated_curve",
        ("market", "rates"),
        lambda: call(eurusd(FLAT, rates={"EUR": fx.Rate(pillars=[(0.25, 0.01), (0.5, 0.02)]), "USD": 0.0})),
    ),
    ("calendar_arbitrage", (*SMILES, 1), lambda: call(eurusd(skewed(0.5, 0.12), skewed(1.0, 0.08)))),
    ("near_arbitrage", FIRST_SMILE, lambda: call(eurusd(winged(0.085)))),
    (
        "mixed_smiles",
        (),
        lambda: call(
            eurusd(
                replace(winged(0.215), expiry=0.5), fx.Smile("EURUSD", 2.0, 0.3, [fx.Wing(0.25, put=0.3, call=0.3)])
            ),
            expiry=0.6,
        ),
    ),
    ("negative_density", (), lambda: call(quadratic(winged(0.13)), 0.6)),
    ("negative_density", (), lambda: call(eurusd(winged(0.2)), expiry=0.001)),
    ("negative_density", ("options", 0), lambda: yen_basket(SLIGHTLY_DOUBTFUL)),
    ("fallback_model", THIRD_OPTION, lambda: paper_baskets({"GBP": 1, "USD": 1}, 2.2, interpolation="log_quadratic")),
    (
        "implied_cross",
        ("market", "correlations"),
        lambda: basket(world(TWO_LEGS, correlations=[("EURUSD GBPUSD", 0.5)])),
    ),
    ("unresolved_wing", (), lambda: call(eurusd(skewed(0.08)), 50.0, 0.08)),
    ("large_error", THIRD_OPTION, lambda: paper_baskets({"GBP": 0.5, "USD": 0.5}, 1.9, "entropy")),
    ("imprecise_vol", (*THIRD_OPTION, "price"), lambda: implied(0.04 + 1e-14, 1.06, 0.003, eurusd(rates=NO_RATES))),
    (
        "unused_correlation",
        ("market", "correlations", 0),
        lambda: basket(world(all_pairs(3), correlations=[("EURUSD GBPUSD", 0.5)])),
    ),
    (
        "mixed_settlement",
        ("market", "spots"),
        lambda: fx.price_vanillas(
            fx.Market(spots={"EURUSD": 1.1, "USDTRY": 44.0}, rates={"EUR": 0.02, "TRY": 0.36}, valuation_date=TODAY),
            [fx.Vanilla("EURTRY", "call", 48.0, "1W")],
            flat_model("EURTRY"),
        ),
    ),
    (
        "pip_size",
        ("market", "forwards", 0),
        lambda: fx.price_vanillas(
            fx.Market(spots={"USDHUF": 340.0}, rates={"USD": 0.04}, forwards=[fx.Forward("USDHUF", 1.0, points=850)]),
            [fx.Vanilla("USDHUF", "call", 340.0, 1.0)],
            flat_model("USDHUF"),
        ),
    ),
    ("borrowed_wings", (*SMILES, 1), lambda: call(eurusd(skewed(0.5), FLAT))),
    ("unused_smile", FIRST_SMILE, lambda: call(eurusd(skewed(0), FLAT))),
    ("expires_today", ("market", "valuation_time"), lambda: call(dated(FLAT), expiry=TODAY)),
    ("no_time_weights", ("market", "time_weights"), lambda: call(dated(FLAT), expiry="2D")),
    (
        "delivery_not_business_day",
        (),
        lambda: fx.price_vanillas(dated(FLAT), [fx.Vanilla("EURUSD", "put", 1.1, "1M", delivery="2026-12-25")]),
    ),
    ("expiry_not_business_day", (), lambda: call(dated(FLAT), expiry=date(2026, 6, 6))),
    ("us_holiday_counted", (), lambda: terms("USDMXN", date(2017, 7, 3))),
    ("beyond_calendar", (), lambda: terms("EURHUF", tenor="2029-04-27")),
    (
        "duplicate_pillar",
        ("market", "forwards", 0),
        lambda: call(dated(FLAT, forwards=[fx.Forward("EURUSD", value_date=date(2026, 3, 6), points=5)])),
    ),
    (
        "inconsistent_forward",
        ("market", "forwards", 0),
        lambda: call(eurusd(FLAT, forwards=[fx.Forward("EURUSD", 1.0, outright=1.3)])),
    ),
    ("no_calendar", (), lambda: terms("USDXYZ")),
    ("weekend_trade_date", (), lambda: terms(day=date(2026, 3, 7))),
]
