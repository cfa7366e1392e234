"""What a sheet may not leave in doubt."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing_core.errors import InputError
from pricing_core.market.vols.quotes import Smile, Wing
from pricing_core.numerics.deadline import OutOfTime, time_limit
from tests.app.sheets.sheet_helpers import BODY, HEADER, SHEETS, TWO_SMILES, read, refusal, warnings_of

REFUSED = [
    ("unreadable_cell", "B2", HEADER + "1M,7.4O,-0.35,0.18"),
    ("unreadable_cell", "B2", HEADER + "1M,7.4²,-0.35,0.18"),
    ("unreadable_cell", "B2", HEADER + "1M,7.30/50,-0.35,0.18"),
    ("unreadable_cell", "C2", HEADER + "1M,7.4,#REF!,0.18"),
    ("unreadable_cell", "A4", HEADER + BODY + "Later,7.7,-0.5,0.2"),
    ("unreadable_cell", "A4", HEADER + BODY + ",7.7,-0.5,0.2"),
    ("unreadable_cell", "A4", HEADER + BODY + "TN,7.7,-0.5,0.2"),
    ("unreadable_cell", "B4", HEADER + BODY + "2Y,ask,bid,call"),
    ("unreadable_cell", "B4", HEADER + BODY + "10D,abc,def,ghi"),
    ("unreadable_cell", "A2", "Expiry,ATM\n05/02/2027,7.4"),
    ("unreadable_cell", "A2", "Expiry,ATM\n30,7.4\n60,7.5"),
    ("unreadable_cell", "A3", "Pair,Tenor,ATM\nEURUSD,1M,7.4\n,1Y,7.9"),
    ("unreadable_cell", "C2", 'Tenor,ATM,Note\n1M,7.4,"wide\n1Y,7.9,\n'),
    ("unreadable_cell", "B3", "Tenor,Type,Mid\n1M,ATM,7.4\n1M,25D Seagull,0.2"),
    ("unreadable_cell", "B3", "Quote,1M,1Y\nATM,7.4,7.95\n25RR,foo,bar\n25BF,.18,.31"),
    ("unreadable_cell", "A2", "Tenor,ATM\n1 5Y,7.4"),
    ("unknown_column", "C1", "Tenor,ATM,25RR fwd delta,25BF fwd delta\n" + BODY),
    ("unknown_column", "C1", "Tenor,ATM,RR,BF\n" + BODY),
    ("unknown_column", "C1", "Tenor,ATM,25RR (P-C),25BF\n" + BODY),
    ("unknown_column", "C1", "Tenor,ATM,25RR USD,25BF\n" + BODY),
    ("unknown_column", "C1", "Tenor,ATM,25RR bp,25BF\n" + BODY),
    ("unknown_column", "C1", "Tenor,ATM,75C,25C,Delta type\n1M,7.4,7.7,7.4,Spot"),
    ("unknown_column", "C1", "Tenor,ATM,25D Call JPY,25D Put JPY\n1M,7.4,7.7,7.4"),
    ("missing_column", "C2", "Tenor,ATM,25RR\n1M,7.4,-0.35"),
    ("missing_column", "B2", "Tenor,ATM Bid\n1M,7.4"),
    ("missing_column", "B1", "Date,ATM\n2026-12-17,7.4\n2026-12-18,7.5"),
    ("misaligned_row", "E2", HEADER + "1M,7,40,-0,35,0,18"),
    ("misaligned_row", "D2", HEADER + "1M,7.40,0.18"),
    ("misaligned_row", "A2", "Tenor  ATM  25RR  25BF  10RR  10BF\n1M  7.4              -0.6  0.5"),
    ("conflicting_quotes", "B4", HEADER + BODY + "12M,7.96,-0.60,0.31"),
    ("conflicting_quotes", "C2", "Tenor,ATM,ATM\n1M,7.4,7.5"),
    ("conflicting_quotes", "C2", "Tenor,ATM bid,ATM mid,ATM ask\n1M,7.3,7.6,7.5"),
    ("conflicting_quotes", "C2", "Tenor,ATM,25RR,25BF,25C,25P\n1M,7.4,.35,.18,7.41,7.76"),
    ("crossed_quote", "B2", "Tenor,ATM bid,ATM ask\n1M,7.5,7.3"),
    ("implausible_quote", "B2", "Tenor,ATM bid,ATM ask\n1M,2.3,7.5"),
    ("implausible_quote", "B2", HEADER + "1M,0,0,0\n2M,-8,0,0\n1Y,7.95,-0.6,0.31"),
    ("implausible_quote", "D2", "Tenor,25P,ATM,25C\n1M,25,50,25"),
    ("implausible_quote", "D2", HEADER + "1M,0.074,-0.35,0.18"),
    ("implausible_quote", "D2", "Tenor,ATM,25RR,25 Strangle\n1M,7.4,-0.35,7.58"),
    ("ambiguous_units", "C2", HEADER + "1M,7.4,-0.0035,0.0018"),
    ("ambiguous_units", "C2", HEADER + "1M,7.4%,-0.0035,0.0018"),
    ("ambiguous_units", "B2", "Tenor,ATM (%)\n1M,0.074"),
    ("pair_mismatch", "A1", "GBP/USD vols\n" + HEADER + BODY),
    ("pair_mismatch", "A1", "USDEUR\n" + HEADER + BODY),
    ("pair_mismatch", "A1", "USDXYZ\n" + HEADER + BODY),
    ("pair_mismatch", "A1", "EURUSD and GBPUSD\n" + HEADER + BODY),
    ("pair_mismatch", "A1", "GBPUSD,Mid\n" + HEADER + BODY),
    ("pair_mismatch", "B1", "Pair,GBPUSD\n" + HEADER + BODY),
    ("pair_mismatch", "A1", "GBPUSD,,,Mid\n" + ",".join(["", *HEADER.split(",")]) + ",1M,7.4,-.35,.18"),
    ("pair_mismatch", "B2", "Tenor,Ticker,ATM\n1M,GBPUSDV1M Curncy,7.4"),
    ("pair_mismatch", "B1", "Tenor,GBPUSD ATM,25RR,25BF,EURUSD ATM\n1M,9,-.35,.18,7.4"),
]


@pytest.mark.parametrize(("code", "cell", "text"), REFUSED)
def test_a_refusal_names_its_cell(code, cell, text):
    error = refusal(text)
    assert (error.code, error.loc) == (code, ("sheet", int(cell[1:]), cell[0]))
    assert cell in error.message


def test_several_cells_are_named_at_once_and_briefly():
    message = refusal(HEADER + "1M,x,-0.35,0.18\n1Y,7.95," + "y" * 5000 + ",0.31").message
    assert "B2 ('x')" in message
    assert "C3 ('yyy" in message
    assert len(message) < 400
    assert len(refusal(HEADER + "1M,x,x,x\n" * 500).message) < 1500


def test_warnings_are_bounded():
    assert len(read(HEADER + BODY + "a note\n" * 500).notices) < 30


@pytest.mark.parametrize("text", ["", "\n\n", HEADER, BODY, '{"atm": 7.4}', "Tenor,25RR,25BF\n1M,-.35,.18"])
def test_no_quotes(text):
    assert refusal(text).code == "no_quotes"


@pytest.mark.parametrize("content", [b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\x00\x00", b"%PDF-1.7", b"PK\x03\x04 cut"])
def test_other_files(content):
    assert refusal(content).code == "unsupported_file"


TOO_LARGE = {
    "1,000 rows": HEADER + "1M,7\n" * 1_001,
    "16,384 columns": HEADER + "," * 16_384 + "x",
    "5,000 cells": HEADER + ("1," * 200 + "\n") * 26,
    "in a cell": HEADER + "x" * 200_000,
    "in a line": HEADER + "," * 1_000_001,
}


@pytest.mark.parametrize("limit", TOO_LARGE)
def test_too_large(limit, monkeypatch):
    monkeypatch.setattr("app.sheets.cells.grid.MAX_ROWS", 1_000)
    monkeypatch.setattr("app.sheets.cells.grid.MAX_CELLS", 5_000)
    error = refusal(TOO_LARGE[limit])
    assert error.code == "too_large"
    assert limit in error.message


@pytest.mark.parametrize(
    "row", ["2Y,0.081,-0.006,0.003", "2Y,0,0,0", "2Y,-8,0,0", "2Y,810,-0.6,0.3", "2Y,8.1,-60,0.3", "2Y,4/13,-0.6,0.3"]
)
def test_an_implausible_row_costs_that_row(row):
    sheet = read(HEADER + BODY + row)
    assert (sheet.smiles, warnings_of(sheet)) == (TWO_SMILES, {"implausible_quote"})
    assert sheet.notices[-1].loc[:2] == ("sheet", 4)


def test_a_crossed_row_costs_that_row():
    sheet = read(HEADER + BODY + "2Y,8.2/8.0,-0.6,0.3")
    assert (sheet.smiles, warnings_of(sheet)) == (TWO_SMILES, {"crossed_quote"})


def test_a_row_in_percent_among_decimals_costs_that_row():
    assert read(HEADER + "1M,.074,-.0035,.0018\n1Y,.0795,-.006,.0031\n2Y,8.1,-.6,.3").smiles == TWO_SMILES


def test_of_two_rows_out_of_scale_neither_is_trusted():
    assert refusal("Tenor,ATM\n1M,0.074\n1Y,7.95", units="percent").code == "implausible_quote"


def test_the_time_limit_is_kept():
    with time_limit(-1), pytest.raises(OutOfTime):
        read(HEADER + BODY)


@pytest.mark.parametrize(("pair", "atm"), [("USDHKD", 0.8), ("EURUSD", 0.8), ("EURDKK", 0.25), ("USDTRY", 0.45)])
def test_ambiguous_units_are_asked_for(pair, atm):
    text = f"Tenor,ATM\n1M,{atm}"
    assert refusal(text, pair=pair).code == "ambiguous_units"
    assert read(text, pair, "decimal").smiles[0]["atm"] == atm
    assert read(text, pair, "percent").smiles[0]["atm"] == pytest.approx(atm / 100, rel=1e-15)


@pytest.mark.parametrize("text", ["Tenor,ATM\n1M,0.8%", "Tenor,ATM (%)\n1M,0.8", "Vols in %\nTenor,ATM\n1M,0.8"])
def test_a_sheet_can_state_its_units(text):
    sheet = read(text, "USDHKD")
    assert (sheet.smiles[0]["atm"], sheet.units, sheet.notices) == (0.008, "percent", ())


def test_assumed_units_are_reported():
    assert [notice.code for notice in read(HEADER + BODY).notices] == ["units_assumed"]
    assert read(HEADER + BODY, units="percent").notices == ()


def test_a_percent_sign_holds_whatever_the_units():
    sheet = read(HEADER + "1M,7.4%,-0.0035,0.0018", units="decimal")
    assert (sheet.smiles, warnings_of(sheet)) == (TWO_SMILES[:1], {"percent_signs"})
    assert read(HEADER + "1M,7.4%,-0.35,0.18").smiles == TWO_SMILES[:1]


def test_units_that_make_no_sense():
    assert refusal(HEADER + BODY, units="decimal").code == "implausible_quote"


@pytest.mark.parametrize("row", ["2Y,81,-0.6,0.3", "2Y,8.1,0.3,-0.6", "2Y,8.1,-0.6,15"])
def test_unusual_quotes_earn_a_warning(row):
    assert warnings_of(read(HEADER + BODY + row)) == {"unusual_quote"}


def read_or_refuse(content, units=None):
    """Any other exception fails the test, and so does a smile that the market would not take."""
    sheet = None
    with suppress(InputError):
        sheet = read(content, units=units)
    for smile in sheet.smiles if sheet else ():
        json.dumps(smile, allow_nan=False)
        Smile(smile["pair"], smile["expiry"], smile["atm"], [Wing(**wing) for wing in smile["wings"]])


NAMES = [
    "Tenor",
    "ATM",
    "25RR",
    "25BF",
    "25C",
    "25P",
    "Bid",
    "Ask",
    "Delta",
    "RR",
    "Pair",
    "EURUSD",
    "GBPUSD",
    "Days",
    "%",
]
VALUES = ["", "1M", "10D", "1Y", "7.4", "7.4%", "0", "-0.3", "0.07", "25", "1e99", "1e-99", "#N/A", "7/8", "1/2/2027"]
CELLS = st.sampled_from(NAMES + VALUES) | st.text(max_size=5)


@given(st.binary(max_size=200))
def test_any_bytes(content):
    read_or_refuse(content)


@settings(max_examples=300)
@given(st.sampled_from([*sorted(SHEETS.glob("*.csv"))]), st.sampled_from([None, "percent", "decimal"]), st.data())
def test_any_cells_in_a_good_sheet(path, units, data):
    rows = [line.split(";" if ";" in line else ",") for line in path.read_text("cp1252").splitlines()[:8]]
    for _ in range(data.draw(st.integers(1, 5))):
        row = data.draw(st.sampled_from(rows))
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(CELLS)
    read_or_refuse("\n".join("\t".join(row) for row in rows), units)
