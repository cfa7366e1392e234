"""`fx-pricing book`, against closed forms and against the routes."""

import csv
import json
import math
import os
import time
from statistics import NormalDist

import pytest

from app.commands import terminal
from tests.datasets import ROOT

NORMAL = NormalDist()
WINGS = [{"delta": 0.25, "put": 0.1, "call": 0.1}]
FLAT = {
    "spots": {"EURUSD": 1.25},
    "rates": {"EUR": 0, "USD": 0},
    "smiles": [{"pair": "EURUSD", "expiry": 1, "atm": 0.1, "wings": WINGS}],
}
HEADER = "id,product,pair,type,strike,expiry,notional\n"
CALL = "vanilla,EURUSD,C,1.3,1.0,1m\n"
UNPRICEABLE = "vanilla,AUDNZD,C,1.1,1.0,1m\n"


def black(spot=1.25, vol=0.1):
    d1 = math.log(spot / 1.3) / vol + vol / 2
    return 1e6 * (spot * NORMAL.cdf(d1) - 1.3 * NORMAL.cdf(d1 - vol))


def table(name):
    with open(name, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def figure(output, start):
    return float(next(line for line in output.splitlines() if line.startswith(start)).split()[-1].replace(",", ""))


def test_the_summary_is_blacks(book):
    code, output, errors = book()
    assert (code, "Warning" in errors) == (0, False)
    assert figure(output, "Value in USD") == pytest.approx(black(), abs=0.01)
    assert figure(output, "EUR") == pytest.approx((black(spot=1.25001) - black(spot=1.24999)) / 2e-5, rel=1e-5)
    assert figure(output, "Total") == pytest.approx((black(vol=0.1001) - black(vol=0.0999)) / 0.02, rel=1e-3)


def test_the_ladder_is_blacks(book):
    assert book("--write-ladder", "ladder.csv", "--spot-moves", "-0.02", "0.01", "--vol-moves", "0", "0.01")[0] == 0
    points = {(float(row["spot_move"]), float(row["vol_move"])): float(row["change"]) for row in table("ladder.csv")}
    expected = {
        (spot, vol): black(1.25 * (1 + spot), 0.1 + vol) - black() for spot in (-0.02, 0.01) for vol in (0, 0.01)
    }
    assert points == pytest.approx(expected, abs=0.01)


def test_a_point_of_the_ladder_that_breaks_the_market(book):
    code, _, errors = book("--write-ladder", "ladder.csv", "--spot-moves", "0", "--vol-moves", "0", "-0.5")
    assert (code, "1 of the ladder's 2 points" in errors) == (3, True)
    assert [(bool(row["value"]), bool(row["error"])) for row in table("ladder.csv")] == [(True, False), (False, True)]


def test_the_files_hold_what_the_routes_answer(book, server, tmp_path):
    trades, market = ((ROOT / "examples" / name).read_text() for name in ("book.csv", "markets/desk.json"))
    assert book("--write-trades", "values.csv", "--write-risk", "risk.json", trades=trades, market=market)[0] == 0
    imported = server.client.post("/v1/book/import", content=trades).json()
    assert imported["warnings"] == []
    body = {"market": json.loads(market), "currency": "USD", "trades": imported["trades"]}
    value, risk = (server.client.post(f"/v1/book/{route}", json=body).json() for route in ("value", "risk"))
    written = json.loads((tmp_path / "risk.json").read_text())
    assert {row["id"]: float(row["value"]) for row in table("values.csv")} == pytest.approx(
        {row["id"]: row["value"] for row in value["trades"]}
    )
    assert {tuple(row["loc"]): row["value"] for row in written["sensitivities"]} == pytest.approx(
        {tuple(row["loc"]): row["value"] for row in risk["sensitivities"]}, abs=1e-3
    )
    assert written["exposure"] == pytest.approx(risk["exposure"])


def test_ids_stay_text(book, tmp_path):
    ids = ["=1+1", "+1", "-1", "@SUM(A1)", "\x1b[2Jred\x9b", "é"]
    trades = HEADER + "".join(f"{name},{CALL}" for name in ids) + f"\x1b]0;title,{UNPRICEABLE}"
    for name in ("values.csv", "values.json"):
        code, output, errors = book("--partial", "--write-trades", name, trades=trades)
        assert code == 3
        assert (output + errors).replace("\n", "").isprintable()
        assert r"Row 8 (\x1b]0;title)" in errors
    assert [row["id"] for row in table("values.csv")][:6] == [
        "'=1+1",
        "'+1",
        "'-1",
        "'@SUM(A1)",
        r"\x1b[2Jred\x9b",
        "é",
    ]
    assert [row["id"] for row in json.loads((tmp_path / "values.json").read_text())["trades"]][:6] == ids


def test_a_partial_total_says_so(book):
    code, output, _ = book("--partial", "--write-trades", "values.csv", trades=f"{HEADER}B,{UNPRICEABLE}A,{CALL}")
    assert (code, "leaving out 1" in output) == (3, True)
    left, kept = table("values.csv")
    assert (left["id"], left["value"], bool(left["error"])) == ("B", "", True)
    assert (kept["id"], float(kept["value"])) == ("A", pytest.approx(black()))


FAILURES = {
    "Row 3 (B)": {"trades": f"{HEADER}A,{CALL}B,{UNPRICEABLE}"},
    "trades.csv: Cell G2": {"trades": HEADER + "A," + CALL.replace("1m", "1.250")},
    "as --ignore": {"trades": HEADER.strip() + ",Barrier\nA," + CALL.strip() + ",1.4"},
    "market.json: The file is not readable JSON": {"market": "{"},
    "spots.EURUSD": {"market": FLAT | {"spots": {"EURUSD": "high"}}},
    "market.json: ": {"market": FLAT | {"spots": {"EURUSD": -1}}},
}


@pytest.mark.parametrize("message", FAILURES)
def test_a_refusal_touches_no_file(book, tmp_path, message):
    (tmp_path / "old.csv").write_text("yesterday")
    code, output, errors = book("--write-trades", "old.csv", "--write-risk", "new.csv", **FAILURES[message])
    assert (code, output, message in errors) == (1, "", True)
    assert (tmp_path / "old.csv").read_text() == "yesterday"
    assert sorted(os.listdir()) == ["market.json", "old.csv", "trades.csv"]


def test_a_disk_that_fills_at_the_second_file(book, tmp_path, monkeypatch):
    def sync(_file, synced=[]):  # noqa: B006
        synced.append(True)
        if len(synced) > 1:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    (tmp_path / "old.csv").write_text("yesterday")
    code, _, errors = book("--write-trades", "old.csv", "--write-risk", "new.csv")
    assert (code, "new.csv: No space left on device" in errors) == (1, True)
    assert (tmp_path / "old.csv").read_text() == "yesterday"
    assert sorted(os.listdir()) == ["market.json", "old.csv", "trades.csv"]


def test_a_replaced_file_keeps_its_permissions(book, tmp_path):
    (tmp_path / "old.csv").touch(mode=0o600)
    assert book("--write-trades", "old.csv")[0] == 0
    assert ((tmp_path / "old.csv").stat().st_mode & 0o777, len(table("old.csv"))) == (0o600, 1)


@pytest.mark.parametrize(
    ("code", "flags"),
    [
        (2, "--write-trades ./trades.csv"),
        (2, "--write-trades a.csv --write-risk a.csv"),
        (2, "--write-risk risk.xlsx"),
        (2, "--spot-moves 0.01"),
        (2, "--write-ladder a.csv --spot-moves 5"),
        (1, "--write-risk nowhere/risk.csv"),
        (1, "--write-ladder a.csv --ladder-pair EUR"),
        (1, "--write-ladder a.csv --ladder-pair AUDNZD"),
        (1, "--model hestn"),
        (1, "--currency dollars"),
    ],
)
def test_wrong_flags(book, code, flags):
    assert book(*flags.split())[:2] == (code, "")
    assert sorted(os.listdir()) == ["market.json", "trades.csv"]


def test_word_of_a_first_compilation(book, monkeypatch):
    monkeypatch.setattr("app.commands.book.load_kernels", lambda on_compile: on_compile())
    assert "Compiling the numerical kernels" in book()[2]


def test_progress_shows_only_on_long_work(capsys, monkeypatch):
    with terminal.progress("Quick"):
        pass
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0.01)
    monkeypatch.setattr(terminal, "_LOG_SECONDS", 0.01)
    shown, end = "", time.monotonic() + 30
    with terminal.progress("Risk") as advance:
        advance(1, 4)
        while "Risk: 25%" not in shown and time.monotonic() < end:
            time.sleep(0.01)
            shown += capsys.readouterr().err
    assert "Risk: 25%" in shown
    assert "Quick" not in shown
