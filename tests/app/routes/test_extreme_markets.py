"""Well-formed but extreme requests get a sound answer or a refusal: never a 500, a NaN or the deadline."""

import os
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from app.routes import analytics, calibration, products
from pricing_core.models.registry import MODELS

MODEL_NAMES = list(MODELS)
PATH_MODELS = [name for name, entry in MODELS.items() if entry.paths]
PARAMETRIC_MODELS = {name: entry.family for name, entry in MODELS.items() if entry.family}

ROUTERS = products.router, analytics.router, analytics.joint_router, calibration.router
ANSWERS = {route.path: route.response_model for router in ROUTERS for route in router.routes}
PAIRS = ["EURUSD", "USDJPY", "EURJPY"]
CAN_LOSE = {"/v1/price/target-forward", "/v1/price/accumulator", "/v1/price/variance-swap"}
ON_DATES = {*CAN_LOSE, "/v1/price/average", "/v1/price/american"}  # each takes up to some seconds
LEAST_ANSWERED = 0.1  # of the requests on each route, where a fifth to a half are


def scale(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


expiries = st.sampled_from([1e-9, 1 / 365, 1.0, 30.0, 100.0, "ON", "1Y", "50Y"]) | scale(-4, 1.5)
vols = st.sampled_from([1e-5, 0.1, 3.0]) | scale(-2, 0)
rates = st.sampled_from([0.0, 0.03, -0.5, 1.0]) | st.floats(-0.05, 0.2)
kinds = st.sampled_from(["call", "put"])


@st.composite
def markets(draw):
    spots = {"EURUSD": draw(st.just(1.1) | scale(-7, 7)), "USDJPY": draw(st.just(150.0) | scale(-7, 7))}
    level, smiles = draw(vols), []
    quoted = draw(st.lists(expiries, min_size=1, max_size=2, unique=True))
    deltas = draw(st.sampled_from([[], [0.25], [0.25, 0.1], [0.499, 1e-4]]))
    conventions = {
        "delta": draw(st.sampled_from(["spot", "forward", "spot_pa", "forward_pa"])),
        "atm": draw(st.sampled_from(["delta_neutral", "forward", "spot", "delta_50"])),
        "butterfly": draw(st.sampled_from(["market", "smile"])),
    }
    for name in PAIRS:
        atm = min(max(level * draw(st.floats(0.7, 1.3)), 1e-5), 3)
        skew, bend = draw(st.floats(-0.1, 0.1) | st.floats(-1, 1)), draw(st.floats(0, 0.05) | st.floats(-0.1, 1))
        wings = [
            {"delta": d, "risk_reversal": atm * skew * (2 - 4 * d), "butterfly": atm * bend * (2 - 4 * d) ** 2}
            for d in deltas
        ]
        smiles += [{"pair": name, "expiry": t, "atm": atm, "wings": wings, "conventions": conventions} for t in quoted]
    market = {"spots": spots, "rates": {currency: draw(rates) for currency in ("EUR", "USD", "JPY")}, "smiles": smiles}
    market |= {
        "valuation_date": "2026-12-24",
        "interpolation": draw(st.sampled_from(["collocation"] * 3 + ["log_quadratic"])),
    }
    if draw(st.integers(0, 4)) == 4:
        market["smiles"] = [smile for smile in smiles if smile["pair"] != "EURJPY"]
        market["correlations"] = [{"pairs": PAIRS[:2], "value": draw(st.floats(-1, 1))}]
    return market, draw(st.sampled_from(quoted) | expiries | st.just(0))


@st.composite
def pair_models(draw, names=MODEL_NAMES):
    name = draw(st.sampled_from(names))
    if name not in PARAMETRIC_MODELS or draw(st.booleans()):
        return name
    values = {
        one.name: draw(st.floats(one.low, one.high) | st.floats(max(one.low, -1), min(one.high, 1)))
        for one in PARAMETRIC_MODELS[name].parameters
    }
    return {"name": name, "pair": "EURUSD", "parameters": values}


@st.composite
def on_dates(draw, path, vanilla, spot):
    last = vanilla["expiry"]
    schedule = ["ON", last][last == "ON" :] if isinstance(last, str) else sorted({0.0, last / 2, last})
    sign, away = 1 if vanilla["type"] == "call" else -1, 1 + draw(scale(-9, 1))
    common, strike = {"pair": "EURUSD", "schedule": schedule}, spot * draw(st.just(1.0) | scale(-0.2, 0.2))
    strip = common | {"type": vanilla["type"], "strike": strike}
    options = {
        "american": vanilla,
        "target-forward": strip | {"target": spot * (away - 1), "leverage": 2},
        "accumulator": strip
        | {"knock_out": strike * away**sign, "monitoring": draw(st.sampled_from(["fixings", "continuous"]))},
        "average": strip
        | {"strike": draw(st.sampled_from([strike, "average"])), "pays": draw(st.sampled_from(["EUR", "USD"]))},
        "variance-swap": common | {"kind": draw(st.sampled_from(["variance", "volatility"])), "strike": 0.1},
    }
    return {"options": [options[path.removeprefix("/v1/price/")]]}


@st.composite
def requests(draw, path):
    market, expiry = draw(markets())
    euro, yen = market["spots"]["EURUSD"], 1 / market["spots"]["USDJPY"]
    away = st.just(1.0) | scale(-0.2, 0.2) | scale(-8, 8)
    terms = {"type": draw(kinds), "expiry": expiry}
    strike = draw(
        away.map(lambda x: x * euro) | st.just("atm") | st.floats(1e-12, 1 - 1e-12).map(lambda d: {"delta": d})
    )
    on_pair = {"model": draw(pair_models()), "options": [terms | {"pair": "EURUSD", "strike": strike}]}
    # A price drawn at random is seldom within its bounds, and that of a cheap call mostly is.
    any_price = on_pair["options"][0] | {"price": euro * draw(scale(-300, 1) | scale(-3, 0))}
    cheap_call = terms | {"pair": "EURUSD", "type": "call", "strike": 2 * euro, "price": euro * draw(scale(-12, -2))}
    joint_model = {"model": draw(st.sampled_from(["model_free", "lognormal", "entropy"]))}
    weights = {"EUR": draw(st.floats(-2, 2)) / euro, "JPY": draw(st.floats(-2, 2)) / yen}
    strikes = {"EUR": euro * draw(away), "JPY": yen * draw(away)}
    name = draw(st.sampled_from(MODEL_NAMES))
    levels = draw(st.sampled_from([["lower"], ["upper"], ["lower", "upper"]]))
    levels = {side: euro * (1 + draw(scale(-9, 1))) ** (1 if side == "upper" else -1) for side in levels}
    levels["monitoring"] = draw(st.sampled_from(["continuous"] * 3 + ["expiry", {"start": "ON"}, {"end": 1e-4}]))
    on_path = {"model": draw(pair_models(PATH_MODELS))}
    touch = {
        "pair": "EURUSD",
        "expiry": expiry,
        "kind": "one_touch",
        "paid_at": draw(st.sampled_from(["hit", "expiry"])),
    }
    members = {
        "/v1/price/barrier": on_path
        | {"options": [on_pair["options"][0] | levels | {"knock": draw(st.sampled_from(["in", "out"]))}]},
        "/v1/price/touch": on_path | {"options": [touch | levels]},
        "/v1/price/vanilla": on_pair,
        "/v1/price/digital": on_pair,
        "/v1/quote/inverse": on_pair | {"pair": "EURUSD"},
        "/v1/implied-vol": {"options": [draw(st.sampled_from([cheap_call, any_price]))]},
        "/v1/smile": {"model": on_pair["model"], "pair": draw(st.sampled_from(["USDEUR", "JPYEUR"])), "expiry": expiry},
        "/v1/price/basket": joint_model
        | {"options": [terms | {"currency": "USD", "weights": weights, "strike": draw(away | st.floats(-2, 2))}]},
        "/v1/price/best-of": joint_model
        | {
            "options": [
                terms | {"currency": "USD", "strikes": strikes, "kind": draw(st.sampled_from(["best", "worst"]))}
            ]
        },
        "/v1/price/multi-digital": joint_model
        | {
            "options": [
                {
                    "currency": draw(st.sampled_from(["USD", "JPY"])),
                    "expiry": expiry,
                    "legs": [{"pair": c + "USD", "type": terms["type"], "strike": k} for c, k in strikes.items()],
                }
            ]
        },
        "/v1/price/quanto": joint_model
        | {"options": [on_pair["options"][0] | {"currency": draw(st.sampled_from(["JPY", "EUR", "USD"]))}]},
        "/v1/density": joint_model
        | {
            "pairs": PAIRS[:2],
            "expiry": expiry,
            "points": 5,
            "measure": draw(st.sampled_from(["EUR", "intermediate"])),
        },
        "/v1/calibrate": {"model": name, "fit": draw(st.sampled_from(["per_expiry"] * 2 + ["surface"]))}
        | (
            {"pair": "EURUSD"}
            if name in PARAMETRIC_MODELS or draw(st.booleans())
            else {"currencies": ["EUR", "USD", "JPY"]}
        ),
    }
    if path in ON_DATES:
        return {"market": market, "greeks": False} | on_path | draw(on_dates(path, on_pair["options"][0], euro))
    return {"market": market} | members[path]


@pytest.mark.parametrize("path", ANSWERS)
def test_extreme_requests(server, path):
    outcomes = Counter()

    @settings(max_examples=int(os.environ.get("EXTREME_EXAMPLES", "20" if path in ON_DATES else "50")))
    @given(body=requests(path))
    def send(body):
        response = server.client.post(path, json=body)
        assert response.status_code in (200, 422), server.log_file.read_text()[-1500:]
        assert "NaN" not in response.text
        assert "Infinity" not in response.text
        outcomes[response.json().get("code", "answered")] += 1
        if response.status_code == 200:
            TypeAdapter(ANSWERS[path]).validate_json(response.content, strict=True, extra="forbid")
            prices = [result.get("price", 0) for result in response.json().get("results", ())]
            assert path in CAN_LOSE or all(price >= 0 for price in prices)

    send()
    # A refusal is safe, but a service that refuses everything is not sound, nor do malformed requests test anything.
    assert outcomes["answered"] >= LEAST_ANSWERED * outcomes.total(), outcomes
    assert "invalid_request" not in outcomes
