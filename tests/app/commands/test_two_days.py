"""The example book on two successive days, against sums worked out by hand.

Rates are flat and continuous, and days are counted from the valuation date. The spot dates are 17 and 18 September.
"""

import json
import math

import pytest

from tests.app.commands.test_book_command import NORMAL, figure, table
from tests.datasets import ROOT

FOLDER = ROOT / "examples" / "two_days"
FILES = ("--write-trades", "values.csv", "--write-cashflows", "flows.csv", "--write-diary", "diary.csv")


def dollar(days):
    return math.exp(-0.038 * days / 365)


def outright(spot, days):
    return spot * math.exp((0.038 - 0.02) * (days - 2) / 365)


def euro(spot, days):
    return outright(spot, days) * dollar(days)


def put(spot, days):
    """It is delivered two days after its expiry."""
    forward, stdev = outright(spot, days + 2), 0.07 * math.sqrt(days / 365)
    d1 = math.log(forward / 1.15) / stdev + stdev / 2
    return 5e6 * dollar(days + 2) * (1.15 * NORMAL.cdf(stdev - d1) - forward * NORMAL.cdf(-d1))


FIRST = {
    "call": 10e6 * (1.165 - 1.16) * dollar(2) - 62_000,
    "put": put(1.165, 91) - 45_000 * dollar(1),
    "ndf": 5e6 * (1 - 88 / 88.2) * dollar(2),
    "swap": -8e6 * (euro(1.165, 0) - 1.164) + 8e6 * (euro(1.165, 91) - 1.1692 * dollar(91)),
}
SECOND = {
    "call": 10e6 * (euro(1.168, 1) - 1.16 * dollar(1)),
    "put": put(1.168, 90) - 45_000,
    "ndf": 5e6 * (1 - 88 / 88.25) * dollar(1),
    "swap": 8e6 * (euro(1.168, 90) - 1.1692 * dollar(90)),
}


@pytest.fixture
def on(book):
    def run(day, *flags, **changes):
        market = json.loads((FOLDER / f"2026-09-{day}.json").read_text()) | changes
        return book(*flags, trades=(FOLDER / "book.csv").read_text(), market=market)

    return run


@pytest.mark.parametrize(
    ("day", "values", "statuses", "counts"),
    [(15, FIRST, "live live live fixed", "3 live, 1 fixed"), (16, SECOND, "fixed live fixed fixed", "1 live, 3 fixed")],
)
def test_values_and_statuses(on, day, values, statuses, counts):
    code, output, errors = on(day, *FILES)
    assert (code, counts in output, "assumed" in errors, "ignored" in errors) == (0, True, False, False)
    assert figure(output, "Value in USD") == pytest.approx(sum(values.values()), abs=0.01)
    rows = table("values.csv")
    assert list(rows[0]) == ["id", "row", "product", "value", "currency", "model", "error", "status"]
    assert {row["id"]: float(row["value"]) for row in rows} == pytest.approx(values, abs=0.01)
    assert [row["status"] for row in rows] == statuses.split()
    flows = table("flows.csv")
    totals = {name: sum(float(row["value"]) for row in flows if row["id"] == name) for name in values}
    assert totals == pytest.approx(values, abs=0.01)


def test_the_first_days_diary_and_payments(on, tmp_path):
    _, output, _ = on(15, *FILES, "--write-risk", "risk.json")
    assert [(row["date"], row["id"], row["row"], row["kind"], float(row["level"])) for row in table("diary.csv")] == [
        ("2026-09-15", "call", "2", "expiry", 1.16),
        ("2026-09-15", "ndf", "4", "fixing", 88),
        ("2026-12-15", "put", "3", "expiry", 1.15),
    ]
    settled = {"EUR": -8e6, "USD": 8e6 * 1.164 - 62_000}
    assert json.loads((tmp_path / "risk.json").read_text())["settled_amounts"] == pytest.approx(settled)
    shown = output.partition("Settled before 2026-09-16")[2]
    assert {name: figure(shown, name) for name in settled} == pytest.approx(settled)


def test_the_second_days_certain_payments(on):
    on(16, *FILES)
    certain = [row for row in table("flows.csv") if row["certain"] == "true"]
    assert {(row["date"], row["id"], row["currency"]): float(row["amount"]) for row in certain} == pytest.approx(
        {
            ("2026-09-16", "put", "USD"): -45_000,
            ("2026-09-17", "call", "EUR"): 10e6,
            ("2026-09-17", "call", "USD"): -11.6e6,
            ("2026-09-17", "ndf", "USD"): 5e6 * 0.25 / 88.25,
            ("2026-12-15", "swap", "EUR"): 8e6,
            ("2026-12-15", "swap", "USD"): -8e6 * 1.1692,
        }
    )


def test_the_ndf_is_refused_without_its_fixing(on):
    code, output, errors = on(16, fixings=[])
    assert (code, output, "Row 4 (ndf)" in errors, "USDINR" in errors) == (1, "", True, True)


def test_the_roll_and_the_date_of_theta(book):
    market = (FOLDER / "2026-09-15.json").read_text()
    trades = "id,product,pair,strike,delivery,notional\n=1+1,forward,EURUSD,1.1,2026-12-15,10m\n"
    value, held = (10e6 * (euro(1.165, days) - 1.1 * dollar(days)) for days in (91, 84))
    for roll, theta in (("tenor", held - value), ("forward", value / dollar(7) - value)):
        flags = ("--roll", roll, "--theta-date", "2026-09-22", "--write-cashflows", "flows.csv")
        _, output, _ = book(*flags, trades=trades, market=market)
        assert figure(output, "Theta to 2026-09-22") == pytest.approx(theta, abs=0.01)
    assert {row["id"] for row in table("flows.csv")} == {"'=1+1"}


@pytest.mark.parametrize(
    ("code", "flags", "message"),
    [
        (2, "--theta-date 03/04/2027", "give a date"),
        (1, "--theta-date 2026-09-01", "--theta-date: "),
        (2, "--write-cashflows a.csv --write-diary a.csv", "named twice"),
    ],
)
def test_wrong_flags(on, code, flags, message):
    found, output, errors = on(15, *flags.split())
    assert (found, output, message in errors) == (code, "", True)
