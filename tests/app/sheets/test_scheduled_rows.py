"""Rows of products that fix on a schedule, and their headings beside other products."""

import datetime
from typing import Any

import pytest

from tests.app.sheets.sheet_helpers import workbook
from tests.app.sheets.test_trade_sheets import CALL, codes, read, refusal, sheet, where

TERMS = {"product": "target_forward", "pair": "EURUSD", "type": "call", "strike": 1.15, "target": 0.1, "notional": 1e6}
MONTHLY = {"start": "1M", "end": "1Y", "every": "1M"}
KNOCK_IN = CALL | {"product": "barrier", "knock": "in", "lower": 1.1}
WEEKS = [str(datetime.date(2026, 10, 1) + datetime.timedelta(weeks=count)) for count in range(104)]


@pytest.mark.parametrize(
    ("cells", "schedule"),
    [
        (MONTHLY, MONTHLY),
        ({"First fixing": "1m", "End date": "1 year", "Frequency": "Monthly"}, MONTHLY),
        ({"Start": "1M", "End": "1Y", "Every": "1d"}, MONTHLY | {"every": "1D"}),
        ({"Schedule": "1M to 1Y every 1M"}, MONTHLY),
        ({"Schedule": "start=1M end=1Y every=1M"}, MONTHLY),
        ({"Schedule": "03/04/2027; 19/04/2027"}, ["2027-04-03", "2027-04-19"]),
        ({"Schedule": "Mar 19, 2027, Apr 19, 2027"}, ["2027-03-19", "2027-04-19"]),
        ({"Schedule": "1M, 2M"}, ["1M", "2M"]),
        ({"Schedule": "2027-03-19"}, ["2027-03-19"]),
        ({"Fixing dates": ", ".join(WEEKS)}, WEEKS),
    ],
)
def test_a_schedule(cells: dict[str, str], schedule: object) -> None:
    found = read(sheet(CALL, TERMS | cells))
    assert (found.trades, codes(found)) == ([CALL, TERMS | {"schedule": schedule}], [])


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ({"Start": "1M", "End": "1Y"}, ("missing_field", "A2")),
        ({"Schedule": "1M; 2M", "Every": "1M"}, ("ambiguous_cell", "G2")),
        ({"Schedule": "1M to 1Y"}, ("unreadable_cell", "G2")),
        ({"Schedule": "03/04/2027; 03/05/2027"}, ("ambiguous_cell", "G2")),
        (MONTHLY | {"every": "often"}, ("unreadable_cell", "I2")),
        (MONTHLY | {"Pivot rate": 1.2}, ("unknown_column", "J1")),
        (MONTHLY | {"Target count": 2.5}, ("unreadable_cell", "J2")),
    ],
)
def test_a_refusal_names_its_cell(cells: dict[str, Any], fault: tuple[str, str]) -> None:
    assert where(sheet(TERMS | cells)) == fault


@pytest.mark.parametrize("between", [";", "; ", ";  ", " ;   "])
def test_a_list_that_a_workbook_cuts_short_is_refused(between: str) -> None:
    row = TERMS | {"schedule": between.join(WEEKS)}
    assert "too long" in refusal(workbook([list(row), list(row.values())])).message


def test_whole_numbers() -> None:
    terms = {name: one for name, one in TERMS.items() if name != "target"}
    (trade,) = read(sheet(terms | MONTHLY | {"product": "TARF", "Target count": "4"})).trades
    assert trade == terms | {"schedule": MONTHLY, "target_count": 4}


@pytest.mark.parametrize("base", [CALL, KNOCK_IN])
@pytest.mark.parametrize(
    "heading", ["Target", "Last", "Start", "End", "Schedule", "Pivot", "Knockout", "Frequency", "Last update"]
)
def test_an_everyday_heading_is_no_field_of_other_products(base: dict[str, Any], heading: str) -> None:
    found = read(sheet(base | {heading: "1,25"}))
    assert (found.trades, codes(found)) == ([base], ["ignored_column"])


@pytest.mark.parametrize("heading", ["Leverage", "Knock in", "Knock out"])
def test_a_term_that_a_vanilla_lacks_is_not_dropped(heading: str) -> None:
    assert where(sheet(CALL | {heading: 2})) == ("unknown_column", "G1")


def test_a_title_of_such_words_is_no_header() -> None:
    assert read("Start,End,Target\n" + sheet(CALL)).trades == [CALL]


def test_a_knock_in_knock_out_that_is_watched_on_dates() -> None:
    (trade,) = read(sheet(KNOCK_IN | {"Knock out": "upper=1.3", "monitoring": "schedule=1M to 3M every 1W"})).trades
    watched = {"schedule": {"start": "1M", "end": "3M", "every": "1W"}}
    assert trade == KNOCK_IN | {"knock_out": {"upper": 1.3}, "monitoring": watched}


def test_a_trade_date_starts_a_schedule_of_tenors_but_not_one_of_years() -> None:
    dated = TERMS | {"trade_date": "2026-09-01"}
    found = read(sheet(dated | {"schedule": "1M; 2M"}, dated | {"schedule": "0.25; 0.5"}))
    assert ["trade_date" in trade for trade in found.trades] == [True, False]
    assert sorted(codes(found)) == ["ignored_column", "value_assumed"]
