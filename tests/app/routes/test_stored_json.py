"""Markets, models and books that users store must open in every later release. Add to these files; never edit one."""

import json

import pytest

from tests.datasets import DATA


@pytest.mark.parametrize("path", sorted((DATA / "stored").glob("*.json")), ids=lambda path: path.stem)
def test_stored_json_opens_and_prices(server, path):
    body = json.loads(path.read_text())
    if "trades" in body:
        value, tolerance = body.pop("value"), body.pop("tolerance")
        assert server.client.post("/v1/book/value", json=body).json()["value"] == pytest.approx(value, abs=tolerance)
        return
    price, tolerance = body.pop("price"), body.pop("tolerance")
    response = server.client.post("/v1/price/vanilla", json=body)
    assert response.status_code == 200, response.text
    assert response.json()["results"][0]["price"] == pytest.approx(price, abs=tolerance)


@pytest.mark.parametrize("path", sorted((DATA / "stored").glob("*.csv")), ids=lambda path: path.stem)
def test_a_stored_sheet_gives_the_trades_of_its_json(server, path):
    answer = server.client.post("/v1/book/import", content=path.read_bytes()).json()
    assert answer == {"trades": json.loads(path.with_suffix(".json").read_text())["trades"], "warnings": []}
