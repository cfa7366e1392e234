"""Swaps, NDFs, premiums and trade dates in sheets. Each expected trade is written out as the book routes take it."""

import datetime

import pytest

import pricing_core as fx
from tests.app.sheets.sheet_helpers import workbook
from tests.app.sheets.test_trade_sheets import BASKET, CALL, HEADER, LINE, codes, read, sheet, where

OPTION = CALL | {"expiry": "2026-12-15"}
SOLD = OPTION | {"notional": -1e6}
DEALT = {"trade_date": "2026-09-14"}
FORWARD = {"product": "forward", "pair": "USDINR", "strike": 88.5, "delivery": "2026-12-17", "notional": 1e6}
UNDATED = {name: value for name, value in FORWARD.items() if name != "delivery"}
CASH = {"product": "cash", "currency": "USD", "notional": 1e6}
SWAP = {"product": "swap", "pair": "EURUSD", "notional": 1e6}
LEGS = {"near": {"strike": 1.17, "delivery": "spot"}, "far": {"strike": 1.18, "delivery": "2026-12-17"}}
LEG_CELLS = {"Near rate": 1.17, "Near date": "Spot", "Far rate": 1.18, "Far date": "17 Dec 2026"}
TOUCH = {"product": "touch", "kind": "one_touch", "pair": "EURUSD", "upper": 1.2, "expiry": "3M", "notional": 1e6}
MARKET = fx.Market(spots={"EURUSD": 1.17}, rates={}, valuation_date=datetime.date(2026, 12, 16))


def premium(amount, currency="USD", **date):
    return {"premium": {"amount": amount, "currency": currency, **date}}


READ = [
    (OPTION, {"Trade date": "14 Sep 2026"}, DEALT),
    (OPTION | DEALT, {"Premium": "paid 25,000.50 USD"}, premium(25_000.5)),
    (OPTION | DEALT, {"Premium": "Received EUR 1.5 mio"}, premium(-1.5e6, "EUR")),
    (FORWARD | DEALT, {"Premium": "pay 40 CHF"}, premium(40, "CHF")),
    (OPTION, {"premium": "amount=-5 currency=usd date=2026-09-16"}, premium(-5, date="2026-09-16")),
    (OPTION, {"premium": '{"amount": 5, "currency": "USD", "date": "2026-09-16"}'}, premium(5, date="2026-09-16")),
    (OPTION | DEALT, {"Premium amount": "25,000", "Premium ccy": "usd"}, premium(25e3)),
    (OPTION | DEALT, {"Premium amount": "25k", "Premium ccy": "EUR", "Side": "S"}, premium(-25e3, "EUR") | SOLD),
    (SOLD | DEALT, {"Premium amount": "(25k)", "Premium currency": "USD"}, premium(-25e3)),
    (OPTION | {"premium_date": "delivery"}, {"Premium amount": "USD 80"}, premium(80)),
    (
        BASKET | {"weights": '{"EUR": 1}'},
        {"Premium amount": "80 EUR", "Premium date": "2026-09-16"},
        {"weights": {"EUR": 1}} | premium(80, "EUR", date="2026-09-16"),
    ),
    (OPTION, {"Premium": "0"}, {}),
    (OPTION, {"Exercised": "Yes"}, {"exercised": True}),
    (OPTION, {"Exercised": "Lapsed"}, {"exercised": False}),
    (OPTION, {"Settlement": "Physical"}, {}),
    (OPTION, {"product": "NDO", "Settlement ccy": "eur"}, {"settlement": "EUR"}),
    (
        FORWARD,
        {"product": "NDF", "Settlement": "USD", "Fixing date": "15.12.2026", "Fixing source": "RBI"},
        {"settlement": "USD", "fixing_date": "2026-12-15", "fixing_source": "RBI"},
    ),
    (UNDATED, {"Value date": "3 months"}, {"value_date": "3M"}),
    (UNDATED, {"Value date": "T/N"}, {"value_date": "TN"}),
    (UNDATED, {"Delivery": "Spot"}, {"delivery": "spot"}),
    (FORWARD, {"Value date": "17 Dec 2026"}, {}),
    (CASH, {"Payment date": "17/12/2026"}, {"date": "2026-12-17"}),
    (SWAP, LEG_CELLS | {"product": "FX swap"}, LEGS),
    (SWAP, LEG_CELLS | {"Side": "Sell/Buy"}, LEGS | {"notional": -1e6}),
    (SWAP, {"near": "1.17 spot", "far": "2026-12-17 1.18", "notional": "500,000"}, LEGS | {"notional": 5e5}),
    (TOUCH, {"touched": "14 Sep 2026"}, {"touched": "2026-09-14"}),
    (TOUCH, {"touched": "1"}, {"touched": True}),
]


@pytest.mark.parametrize(("trade", "cells", "fields"), READ, ids=[str(one[1]) for one in READ])
def test_what_is_read(trade, cells, fields):
    found = read(sheet(trade | cells))
    assert (found.trades, codes(found)) == ([trade | fields], [])


ASSUMED = [
    (CALL, {"Trade date": "2026-09-14"}, DEALT),
    (OPTION | DEALT, {"Premium": "25000", "Premium ccy": "USD"}, premium(25e3)),
    (FORWARD, {"product": "Non-deliverable forward"}, {"settlement": "USD"}),
    (CASH, {"date": "2026-12-17"}, {"date": "2026-12-17"}),
    (SWAP, LEG_CELLS | {"Side": "Sell"}, LEGS | {"notional": -1e6}),
]


@pytest.mark.parametrize(("trade", "cells", "fields"), ASSUMED, ids=[str(one[1]) for one in ASSUMED])
def test_what_is_read_with_a_warning(trade, cells, fields):
    found = read(sheet(trade | cells))
    assert (found.trades, codes(found)) == ([trade | fields], ["value_assumed"])


LEFT_OUT = [
    (OPTION | DEALT, {"Premium": "25000"}, "'Premium currency'"),
    (OPTION | DEALT, {"Premium": "25000 EUR", "Premium ccy": "USD"}, "two currencies"),
    (OPTION | DEALT, {"Premium": "125", "Premium ccy": "USD"}, "'Premium amount'"),
    (OPTION | DEALT, {"Premium": "0.0125 USD"}, "'Premium amount'"),
    (OPTION | DEALT, {"Premium": "1.25%", "Premium ccy": "USD"}, "not an amount"),
    (OPTION | DEALT, {"Premium": "1250 pips", "Premium ccy": "USD"}, "not an amount"),
    (OPTION | DEALT, {"Premium": "paid 1250 bps"}, "currencies"),
    (OPTION | DEALT, {"Premium": "1250", "Premium ccy": "USD", "Premium type": "Pips"}, "its unit"),
    (OPTION | DEALT, {"Premium": "12,500 USD"}, "could be 12.5 or 12500"),
    (OPTION | DEALT, {"Premium": "25000 CHF"}, "currencies"),
    (OPTION | DEALT, {"Premium": "-25000 USD"}, "paid or received"),
    (OPTION | DEALT, {"Premium": "received -25000 USD"}, "not an amount"),
    (SOLD | DEALT, {"Premium": "25000 USD"}, "paid or received"),
    (FORWARD | DEALT, {"Premium": "25000 USD"}, "paid or received"),
    (OPTION | DEALT, {"Premium": "#N/A"}, "not an amount"),
    (OPTION | DEALT, {"Premium": '{"amount": 5}'}, "not a premium"),
    (OPTION | DEALT, {"Premium": "[1]"}, "not an amount"),
    (OPTION | DEALT, {"Premium (USD)": "25000"}, "'Premium amount'"),
    (OPTION, {"Premium": "paid 25000 USD"}, "no date"),
    (OPTION, {"Trade date": "03/04/2026"}, "could be"),
    (OPTION, {"Trade date": "46279"}, "write a date"),
    (OPTION, {"Trade date": "2026-12-16"}, "later than"),
    (OPTION | {"expiry": 0.25}, {"Trade date": "2026-09-14"}, "years"),
    (OPTION | {"strike": "atm"}, {"Trade date": "2026-09-14"}, "agreed rate"),
    (OPTION, {"Date": "2026-09-14"}, "'Trade date'"),
    (CASH, {"Date": "2026-09-14"}, "'Payment date'"),
    (CASH, {"Value date": "2026-09-14"}, "'Payment date'"),
    (OPTION, {"Payment date": "2026-09-14"}, "only for cash"),
    (OPTION, {"Value date": "2026-09-16"}, "'Delivery'"),
    (FORWARD, {"Value date": "2026-09-16"}, "'Delivery'"),
    (OPTION, {"Exercised": "No"}, "'lapsed'"),
    (OPTION, {"Exercised": "Partly"}, "yes or no"),
    (FORWARD, {"Exercised": "Yes"}, "only for a vanilla"),
    (FORWARD, {"Near date": "2026-09-17"}, "only for a swap"),
    (OPTION, {"Trade date": "2026-09-14", "TradeDate": "2026-09-11"}, "keep one"),
    *((OPTION, {heading: "2026-09-14"}, "not read") for heading in ("Booking date", "Update", "Filing date")),
]


@pytest.mark.parametrize(("trade", "cells", "advice"), LEFT_OUT, ids=[str(one[1]) for one in LEFT_OUT])
def test_a_doubtful_cell_is_left_out_with_advice(trade, cells, advice):
    found = read(sheet(trade | cells))
    assert (found.trades, set(codes(found))) == ([trade], {"ignored_column"})
    assert advice in found.notices[-1].message


REFUSED = [
    ("missing_field", "A2", UNDATED),
    ("missing_field", "E2", UNDATED | {"Delivery": ""}),
    ("unreadable_cell", "E2", UNDATED | {"Value date": "soon"}),
    ("unreadable_cell", "F2", FORWARD | {"Settlement": "Cash"}),
    ("unreadable_cell", "F2", FORWARD | {"Settlement": "EUR"}),
    ("unreadable_cell", "F2", FORWARD | {"Fixing date": "2026-12-15"}),
    ("unreadable_cell", "F2", FORWARD | {"Far rate": 89}),
    ("ambiguous_cell", "F2", FORWARD | {"product": "NDF", "Settlement": "Physical"}),
    ("missing_field", "A2", FORWARD | {"product": "NDF", "pair": "EURINR"}),
    ("missing_field", "A2", SWAP | LEG_CELLS | {"Far date": ""}),
    ("ambiguous_cell", "G2", SWAP | LEG_CELLS | {"Far date": "03/04/2027"}),
    ("ambiguous_cell", "H2", SWAP | LEG_CELLS | {"far": "1.19 6M"}),
    ("ambiguous_cell", "E2", SWAP | {"near": "1.17 spot", "far": "0.25 1.18"}),
    ("unreadable_cell", "G2", OPTION | {"Side": "Buy/Sell"}),
]


@pytest.mark.parametrize(("code", "cell", "cells"), REFUSED)
def test_a_term_that_the_trade_needs_is_refused_by_its_cell(code, cell, cells):
    assert where(sheet(cells)) == (code, cell)


def test_premiums_that_are_signed_as_cash_flows_are_left_out_in_one_warning():
    rows = [
        OPTION | DEALT | {"Side": side, "Premium amount": text} for side, text in (("B", "-9k USD"), ("S", "8k USD"))
    ]
    found = read(sheet(*rows))
    assert (found.trades, codes(found)) == ([OPTION | DEALT, SOLD | DEALT], ["ignored_column"])
    assert "1 more" in found.notices[0].message


def test_a_date_is_that_of_cash_only_if_no_other_trade_has_one():
    dated = CASH | {"Date": "2026-12-17"}
    assert read(sheet(OPTION, dated)).trades == [OPTION, CASH | {"date": "2026-12-17"}]
    assert read(sheet(OPTION | {"Date": "2026-09-14"}, dated)).trades == [OPTION, CASH]


def test_a_premium_has_no_say_in_how_a_strike_is_read():
    assert where(sheet(OPTION | {"strike": "1,165", "notional": "1m", "Premium": "0,5"})) == ("ambiguous_cell", "D2")
    assert read(sheet(OPTION | {"notional": "500,000", "Premium": "0,5"})).trades == [OPTION | {"notional": 5e5}]


def test_a_title_with_a_date_is_no_header():
    assert read("Date,Currency,Model\n2026-09-15,USD,heston\n" + HEADER + LINE).trades == [CALL]


def test_the_market_shows_what_has_expired_and_what_is_dealt_today():
    live, today = OPTION | {"expiry": "2027-03-15"}, CALL | {"strike": "atm", "trade_date": "2026-12-16"}
    found = read(sheet(OPTION | {"Exercised": "No"}, live | {"Exercised": "No"}, today), market=MARKET)
    assert found.trades == [OPTION | {"exercised": False}, live, today]


def test_a_market_with_no_date_takes_no_trade_date():
    found = read(sheet(CALL | DEALT), market=fx.Market(spots={"EURUSD": 1.17}, rates={}))
    assert (found.trades, codes(found)) == ([CALL], ["ignored_column"])


def test_the_core_trade_has_what_a_workbook_says():
    cells = OPTION | {"Trade date": datetime.date(2026, 4, 3), "Premium amount": 1250.5, "Premium ccy": "USD"}
    (trade,) = read(workbook([list(cells), list(cells.values())])).core_trades
    assert (trade.trade_date, trade.premium) == (datetime.date(2026, 4, 3), fx.Premium(1250.5, "USD"))
