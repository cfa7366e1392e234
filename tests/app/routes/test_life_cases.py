"""Trades through time over HTTP, against figures that were worked out elsewhere."""

from functools import reduce
from operator import getitem

import pytest

from tests.datasets import reference

CORRECTIONS = reference("life/corrections")
SETTLED = reference("life/settled_trades")
MARKET = {
    "valuation_date": "2026-09-15",
    "spots": {"EURUSD": 1.165},
    "rates": {"EUR": 0.02, "USD": 0.04},
    "smiles": [{"pair": "EURUSD", "expiry": "ON", "atm": 0.076}, {"pair": "EURUSD", "expiry": "1W", "atm": 0.068}],
}


def post(server, route, body):
    response = server.client.post(route, json=body)
    assert response.status_code == 200, response.text
    return response.json()


def book(server, route, trades, market=MARKET, **members):
    return post(server, f"/v1/book/{route}", {"market": market, "currency": "USD", "trades": trades} | members)


@pytest.mark.parametrize("case", CORRECTIONS, ids=lambda case: case["name"])
def test_a_known_answer(server, case):
    answer = post(server, case["route"], case["request"])
    for expected in case["expected"]:
        found = reduce(getitem, expected["at"], answer)
        assert found == pytest.approx(expected["value"], rel=0, abs=expected["within"]), expected["at"]


@pytest.mark.parametrize("case", SETTLED["cases"], ids=lambda case: case["trade"]["id"])
def test_cash_settlement_and_swaps_have_their_reference_values(server, case):
    answer = book(server, "value", [case["trade"]], SETTLED["market"])
    assert answer["value"] == pytest.approx(case["value"], rel=0, abs=case["within"])


def test_a_touch_that_expires_at_twice_a_quoted_expiry_has_risk(server):
    touch = {"product": "touch", "pair": "EURUSD", "kind": "one_touch", "upper": 1.175, "expiry": "2026-09-17"}
    risk = book(server, "risk", [touch])
    ladder = book(server, "scenarios", [touch], scenarios=[{"spots": {"EURUSD": move}} for move in (1e-5, -1e-5)])
    up, down = (row["value"] for row in ladder["scenarios"])
    (delta,) = (row["value"] for row in risk["sensitivities"] if row["kind"] == "spot")
    assert delta == pytest.approx((up - down) / (2e-5 * 1.165), rel=1e-3)
    assert risk["theta"] < 0


def test_cashflows_lists_payments_and_events_by_date(server):
    market = MARKET | {"rates": {"EUR": 0, "USD": 0}}
    ndf = {"product": "forward", "pair": "EURUSD", "strike": 1.15, "delivery": "2026-09-23", "settlement": "USD"}
    put = {"product": "vanilla", "pair": "EURUSD", "type": "put", "strike": 2.0, "expiry": "2026-09-17", "cut": "tokyo"}
    premium = {"trade_date": "2026-09-14", "premium": {"amount": 80, "currency": "USD"}}
    trades = [ndf | {"id": "ndf", "notional": -1000}, put | premium | {"id": 7, "notional": 100}]
    answer = book(server, "cashflows", trades, market)
    flows = [
        (1, 7, "2026-09-16", "USD", -80, True, -80),
        (1, 7, "2026-09-21", "EUR", -100, False, -116.5),
        (1, 7, "2026-09-21", "USD", 200, False, 200),
        (0, "ndf", "2026-09-23", "USD", -15, False, -15),
    ]
    names = "index", "id", "date", "currency", "amount", "certain", "value"
    assert answer["flows"] == [pytest.approx(dict(zip(names, flow, strict=True))) for flow in flows]
    expiry = {"kind": "expiry", "pair": "EURUSD", "cut": "tokyo", "type": "put", "level": 2.0, "notional": 100}
    fixing = {"kind": "fixing", "pair": "EURUSD", "level": 1.15, "notional": -1000}
    assert answer["events"] == [
        {"index": 1, "id": 7, "date": "2026-09-17", **expiry},
        {"index": 0, "id": "ndf", "date": "2026-09-21", **fixing},
    ]
    assert answer["value"] == pytest.approx(-11.5)


def test_terms_are_written_out_and_can_be_sent_back_on_a_later_day(server):
    call = {"product": "vanilla", "pair": "EURUSD", "type": "call", "strike": 1.1, "expiry": "1W", "id": "a"}
    legs = {"near": {"strike": 1.165, "delivery": "spot"}, "far": {"strike": 1.166, "delivery": "1W"}}
    trades = [call | {"premium": {"amount": 0.06, "currency": "USD"}}, {"product": "swap", "pair": "EURUSD", **legs}]
    option, swap = stored = [row["terms"] for row in book(server, "value", trades, terms=True)["trades"]]
    assert (option["id"], option["expiry"], option["premium"]["date"]) == ("a", "2026-09-22", "2026-09-17")
    assert (swap["near"]["delivery"], swap["far"]["delivery"]) == ("2026-09-17", "2026-09-24")
    assert "terms" not in book(server, "value", trades)["trades"][0]
    fixings = [{"pair": "EURUSD", "rates": {"2026-09-22": 1.16}}]
    for day, statuses in {"18": ["live", "fixed"], "24": ["fixed", "fixed"], "25": ["over", "over"]}.items():
        market = MARKET | {"valuation_date": f"2026-09-{day}", "fixings": fixings * (day > "22")}
        assert [row["status"] for row in book(server, "value", stored, market)["trades"]] == statuses


def test_risk_and_scenarios_say_what_is_paid_meanwhile(server):
    forward = {"product": "forward", "pair": "EURUSD", "strike": 1.1, "delivery": "2026-09-17", "notional": 100}
    paid = pytest.approx({"EUR": 100, "USD": -110})
    assert book(server, "risk", [forward], theta_date="2026-09-17")["settled_amounts"] == {}
    assert book(server, "risk", [forward], theta_date="2026-09-18", roll="forward")["settled_amounts"] == paid
    assert book(server, "scenarios", [forward], scenarios=[{"days": 3}])["scenarios"][0]["settled_amounts"] == paid
