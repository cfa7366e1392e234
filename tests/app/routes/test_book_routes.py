"""Books over HTTP: the wire format, refusals and limits."""

import json
import os
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

import pricing_core as fx
from app.runtime.limits import check_sizes
from app.runtime.problems import Problem
from app.runtime.settings import Settings
from app.schemas.book import BookBody, ScenariosRequest
from app.schemas.trades import TRADE_SCHEMAS, AnyTrade
from pricing_core.products.table import PRODUCTS
from tests.app.routes.test_extreme_markets import PAIRS, markets, scale
from tests.datasets import ROOT
from tests.markets import PAPER

DESK = json.loads((ROOT / "examples/markets/desk.json").read_text())
CALL = {"product": "vanilla", "pair": "GBPEUR", "type": "call", "strike": 1.29, "expiry": 1}
BASKET = {"product": "basket", "currency": "EUR", "type": "call", "weights": {"GBP": 1}, "strike": 1.29, "expiry": 1}


def body(*trades, **members):
    return {"market": PAPER["market"], "currency": "EUR", "trades": list(trades)} | members


@pytest.fixture
def post(server):
    def send(route, content, status=200):
        response = server.client.post(f"/v1/book/{route}", json=content)
        assert response.status_code == status, response.text
        return response.json()

    return send


def test_every_product_is_a_trade():
    assert TRADE_SCHEMAS.keys() == {*PRODUCTS, "forward", "swap", "cash"}


def test_one_option_has_one_risk_as_a_vanilla_and_as_a_basket(post):
    vanilla, basket = (post("risk", body(trade)) for trade in (CALL, BASKET))
    assert [row["loc"] for row in vanilla["sensitivities"]] == [row["loc"] for row in basket["sensitivities"]]
    for one, other in zip(vanilla["sensitivities"], basket["sensitivities"], strict=True):
        assert one == other | {"value": pytest.approx(other["value"], rel=1e-4, abs=1e-5)}
    assert {name: vanilla["sensitivities"][-1][name] for name in ("loc", "kind", "pair", "expiry", "delta")} == {
        "loc": ["smiles", 0, "wings", 0, "call"],
        "kind": "call",
        "pair": "GBPEUR",
        "expiry": 1.0,
        "delta": 0.25,
    }


def test_ids_and_models_come_back_in_order(post):
    trades = [CALL | {"id": "=1+1"}, CALL | {"id": 7, "model": "sabr"}, {"product": "cash", "currency": "usd"}, BASKET]
    answer = post("value", body(*trades, model="lognormal"))
    assert [(one["id"], one["model"]) for one in answer["trades"]] == [
        ("=1+1", "lognormal"),
        (7, "sabr"),
        (None, None),
        (None, "lognormal"),
    ]
    assert answer["conversion"] == {"EUR": 1, "GBP": 1.2935, "USD": 0.8968}


def test_all_that_cannot_be_priced_are_named_or_with_partial_rejected(post):
    faulty = [CALL | {"strike": -1}, CALL | {"strike": {"delta": 25}, "id": "x"}, CALL | {"pair": "GBPJPY"}] * 10
    faulty += [CALL | {"notional": 1e19}, CALL | {"model": {"name": "heston"}}]
    problem = post("value", body(CALL, *faulty), 422)
    assert [error["loc"][:2] for error in problem["errors"]] == [["trades", index] for index in range(1, 33)]
    assert problem["errors"][1]["loc"] == ["trades", 2, "strike", "delta"]
    for route, more in {"value": {}, "risk": {}, "scenarios": {"scenarios": [{"days": 1}]}}.items():
        answer = post(route, body(CALL, *faulty, partial=True, **more))
        rejected = answer.pop("rejected")
        assert answer | {"rejected": []} == post(route, body(CALL, **more))
        assert [(one["index"], one["id"], one["code"]) for one in rejected[1:3]] == [
            (2, "x", "invalid_input"),
            (3, None, "missing_spot"),
        ]


def test_a_schema_error_has_its_trades_place(post):
    problem = post("value", body(CALL, CALL, CALL | {"strik": 1}, CALL, {"pair": "GBPEUR"}, partial=True), 422)
    assert [error["loc"] for error in problem["errors"]] == [["trades", 2, "strik"], ["trades", 4]]
    assert "product is one of vanilla" in problem["errors"][1]["msg"]


ODD = [None, True, 3, 2**63, 1.5, -1e19, float("nan"), "", "put", "tokyo", "x" * 33, "x" * 201, "2027-03-19", [], {}]


@pytest.mark.parametrize("field", [*TRADE_SCHEMAS["vanilla"].model_fields, "unknown"])
def test_the_short_way_for_plain_vanillas_takes_what_the_schema_takes(field):
    def outcome(build):
        try:
            return build()
        except ValidationError:
            return "invalid"
        except fx.PricingError as error:
            return error.code

    def in_a_book(trade):
        (built,) = BookBody.model_validate(body(trade)).columns
        return built.contract.code if isinstance(built.contract, fx.PricingError) else built

    schema = TypeAdapter(AnyTrade)
    for trade in [{name: own for name, own in CALL.items() if name != field}, *(CALL | {field: odd} for odd in ODD)]:
        ours, theirs = (
            outcome(lambda t=trade: in_a_book(t)),
            outcome(lambda t=trade: schema.validate_python(t).to_trade()),
        )
        assert repr(ours) == repr(theirs), trade


def test_no_solution_gives_the_range(post):
    problem = post("solve", body(CALL, solve={"trades": [0], "field": "strike"}, target=5), 422)
    assert (problem["code"], problem["reachable"]) == ("no_solution", pytest.approx([0, 1.29], abs=0.01))


def test_a_hundred_thousand_trades_are_within_the_limits(post):
    trades = [CALL | {"pair": "EURUSD", "expiry": f"{1 + n % 700}D"} for n in range(100_000)]
    check_sizes(BookBody.model_validate(body(*trades, market=DESK)).sizes(), Settings())
    problem = post("value", body(*[{"product": "cash", "currency": "EUR"}] * 100_001), 422)
    assert (problem["code"], "MAX_TRADES" in problem["detail"]) == ("limit_exceeded", True)


def test_too_many_scenarios_are_told_how_to_split():
    def check(count):
        scenarios = [{"vols": {"EURUSD": 1e-5 * (n + 1)}} for n in range(count)]
        request = ScenariosRequest.model_validate(body(*[CALL] * 10_000, market=DESK, scenarios=scenarios))
        check_sizes(request.sizes(), Settings())

    with pytest.raises(Problem, match="replicas") as refusal:
        check(2000)
    parts, most = map(int, re.search(r"into (\d+) requests of at most (\d+)", str(refusal.value)).groups())
    assert parts * most >= 2000 > (parts - 1) * most
    check(most)
    with pytest.raises(Problem):
        check(most + 1)


@settings(max_examples=int(os.environ.get("EXTREME_EXAMPLES", "15")))
@given(drawn=markets(), pair=st.sampled_from(PAIRS), strike=st.just("atm") | scale(-3, 3), move=st.floats(-1, 3))
def test_an_extreme_market_gets_an_answer_or_a_refusal(server, drawn, pair, strike, move):
    market, expiry = drawn
    option = {"pair": pair, "type": "put", "strike": strike, "expiry": expiry}
    trades = [option | {"product": "vanilla"}, option | {"product": "digital"}, {"product": "cash", "currency": "JPY"}]
    trades += [{"product": "forward", "pair": pair, "strike": 1.0, "delivery": expiry}]
    scenarios = [{"spots": {"EURUSD": move}, "vols": {pair: move / 10}, "rates": {"USD": move / 10}, "days": 400}]
    routes = {"risk": {}, "scenarios": {"scenarios": scenarios}, "solve": {"solve": {"trades": [0], "field": "strike"}}}
    for route, more in routes.items():
        response = server.client.post(f"/v1/book/{route}", json=body(*trades, market=market, partial=True, **more))
        assert response.status_code in (200, 422), response.text
        assert "not finite" not in response.text
