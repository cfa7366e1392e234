"""Sheets of trades. Each expected trade is written out as the book routes take it."""

import csv
import datetime
import io
import json
import random
from typing import Annotated, Literal

import pytest

from app.schemas.base import OBJECT, TEXT, Expiry, Input, Name, by_json_type
from app.schemas.options import Strike
from app.schemas.products import SCHEMAS
from app.schemas.trades import TRADE_SCHEMAS
from app.sheets.trades import read_trades
from pricing_core.errors import InputError
from tests.app.sheets.sheet_helpers import workbook
from tests.datasets import ROOT

CALL = {"product": "vanilla", "pair": "EURUSD", "type": "call", "strike": 1.17, "expiry": "3M", "notional": 1e6}
BASKET = {"product": "basket", "currency": "USD", "type": "call", "strike": 1.2, "expiry": "3M", "notional": 1e6}
HEADER = "product,pair,type,strike,expiry,notional\n"
LINE = "vanilla,EURUSD,call,1.17,3M,1000000\n"


def read(content, **options):
    return read_trades(content.encode() if isinstance(content, str) else content, max_unpacked_bytes=10**8, **options)


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return caught.value


def where(content, **options):
    error = refusal(content, **options)
    return error.code, "".join(map(str, error.loc[:0:-1]))


def sheet(*trades, delimiter=","):
    out = io.StringIO()
    writer = csv.DictWriter(out, list({name: None for trade in trades for name in trade}), delimiter=delimiter)
    writer.writeheader()
    writer.writerows(trades)
    return out.getvalue()


def column(name, *texts, base=CALL):
    return sheet(*(base | {name: text} for text in texts))


def codes(found):
    return [notice.code for notice in found.notices]


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_delimiters(encoding, delimiter):
    trades = [CALL | {"id": "Zürich, 1"}, BASKET | {"id": "007", "weights": "EUR=0.5; GBP=0.5"}]
    found = read(sheet(*trades, delimiter=delimiter).encode(encoding))
    assert found.trades == [trades[0], trades[1] | {"weights": {"EUR": 0.5, "GBP": 0.5}}]
    assert (found.rows, codes(found)) == ([2, 3], ["value_assumed"] if encoding == "cp1252" else [])


READINGS = [
    ("notional", ["1,000,000", "1,250", "-250,000.50"], [1e6, 1250, -250_000.5]),
    ("notional", ["1.000.000", "1.250", "2,5m"], [1e6, 1250, 2.5e6]),
    ("notional", ["5m", "5 MM", "1.1m", "250k", "1.25bn", "2 Mio"], [5e6, 5e6, 1_100_000, 250e3, 1.25e9, 2e6]),
    ("notional", ["1 000 000", "1\u00a0000", "1'000'000", "10,00,000", "1E+06"], [1e6, 1e3, 1e6, 1e6, 1e6]),
    ("notional", ["(1,000,000)", "\u22125m", "2000-", "(5m)", "+3"], [-1e6, -5e6, -2e3, -5e6, 3]),
    ("notional", ["500,000"], [5e5]),
    ("notional", ["0.125", "1.250"], [0.125, 1.25]),
    ("strike", ["1.165", "148.500"], [1.165, 148.5]),
    ("strike", ["1,165", "1,17"], [1.165, 1.17]),
    ("strike", ["1,350", "1,350.50"], [1350, 1350.5]),
    ("strike", ["ATM", "25D", "10 delta", "0.25Δ"], ["atm", {"delta": 0.25}, {"delta": 0.1}, {"delta": 0.25}]),
    ("strike", ["25d forward PA", '{"delta": 0.1}'], [{"delta": 0.25, "convention": "forward_pa"}, {"delta": 0.1}]),
    ("type", ["C", "p", "PUT", "Cal"], ["call", "put", "put", "call"]),
    ("pair", ["eur/usd", "EUR-USD"], ["EURUSD", "EURUSD"]),
    ("product", ["Vanilla", "DIGITAL"], ["vanilla", "digital"]),
    ("expiry", ["03/04/2027", "19/03/2027"], ["2027-04-03", "2027-03-19"]),
    ("expiry", ["03/04/2027", "3/19/2027"], ["2027-03-04", "2027-03-19"]),
    ("expiry", ["19-Mar-27", "19.03.2027", "2027年3月19日", "20270319", "2027-03-19 00:00:00"], ["2027-03-19"] * 5),
    ("expiry", ["5m", "2 weeks", "O/N", "0.25", "1"], ["5M", "2W", "ON", 0.25, 1]),
    ("cut", ["NY", "Tokyo"], ["new_york", "tokyo"]),
    ("premium_date", ["Delivery", "19 Mar 2027"], ["delivery", "2027-03-19"]),
    ("model", ["Heston", "skew normal"], ["heston", "skew_normal"]),
    ("id", ["=1+1", "'=1+1", "1e5", "N/A"], ["=1+1", "=1+1", "1e5", "N/A"]),
]


@pytest.mark.parametrize(("name", "texts", "values"), READINGS, ids=[" ".join(one[1]) for one in READINGS])
def test_spellings(name, texts, values):
    found = read(column(name, *texts))
    assert found.trades == [CALL | {name: value} for value in values]
    assert not found.notices


@pytest.mark.parametrize(
    "text", ["EUR=0.5 GBP=-0.25", "eur: 0.5, gbp: -0.25", "EUR 0,5; GBP -0,25", '{"EUR": 0.5, "GBP": -0.25}']
)
def test_weights(text):
    assert read(column("weights", text, base=BASKET)).trades == [BASKET | {"weights": {"EUR": 0.5, "GBP": -0.25}}]


def test_a_model_with_parameters():
    text = '{"name": "lognormal", "parameters": {"pairs": ["EURUSD"], "vols": [0.1]}}'
    (trade,) = read(column("model", text)).trades
    assert trade["model"] == {"name": "lognormal", "parameters": {"pairs": ["EURUSD"], "vols": [0.1]}}


REFUSED = [
    ("ambiguous_cell", "F2", column("notional", "1,250", "5m")),
    ("ambiguous_cell", "F2", column("notional", "1.250")),
    ("ambiguous_cell", "F2", column("notional", "250.000")),
    ("ambiguous_cell", "F2", column("notional", "1,250m")),
    ("ambiguous_cell", "F4", column("notional", "1,000,000", "1.000.000", "1,250")),
    ("ambiguous_cell", "D2", column("strike", "1,250")),
    ("ambiguous_cell", "D3", column("strike", "1.17", "1,165")),
    ("ambiguous_cell", "D3", column("strike", "1,17", "1.165")),
    ("ambiguous_cell", "E2", column("expiry", "03/04/2027", "2027-03-19")),
    ("ambiguous_cell", "E4", column("expiry", "19/03/2027", "03/19/2027", "03/04/2027")),
    ("ambiguous_cell", "E2", column("expiry", "90")),
    ("ambiguous_cell", "E2", column("expiry", "46465")),
    ("ambiguous_cell", "F2", sheet(CALL | {"notional": "-1m", "side": "Sell"})),
    ("ambiguous_cell", "F2", sheet(CALL | {"notional": "-1m", "side": "Buy"})),
    ("ambiguous_cell", "G1", sheet(CALL | {"Maturity": "6M"})),
    ("ambiguous_cell", "G2", column("weights", "EUR=1 eur=2", base=BASKET)),
    ("ambiguous_cell", "G2", column("weights", '{"EUR": 1, "EUR": 2}', base=BASKET)),
    ("ambiguous_cell", "A1", "Notionals in millions\n" + HEADER + LINE),
    *(("unreadable_cell", "F2", column("notional", text)) for text in ("1,00,0", "USD 5m", "5%", "1e400", "--5", "5x")),
    *(("unreadable_cell", "D2", column("strike", text)) for text in ("5m", "25%", "25DP", "0D", "#REF!", "ATMF")),
    ("unreadable_cell", "E2", column("expiry", "31/02/2027")),
    ("unreadable_cell", "B2", column("pair", "EUR")),
    ("unreadable_cell", "C2", column("type", "straddle")),
    ("unreadable_cell", "A2", column("product", "swaption")),
    ("unreadable_cell", "G2", column("side", "Pay")),
    ("unreadable_cell", "G2", column("side", "-B")),
    ("unreadable_cell", "G2", column("currency", "USD")),
    ("unreadable_cell", "G2", column("delivery", "#N/A")),
    ("unreadable_cell", "G2", column("model", "hestn")),
    ("unreadable_cell", "G2", column("weights", "0.5 EUR 0.5 GBP", base=BASKET)),
    ("unreadable_cell", "G2", column("weights", '{"EUR": NaN}', base=BASKET)),
    ("unreadable_cell", "A3", HEADER + LINE + LINE.replace(",", ";")),
    ("missing_field", "F3", column("notional", "1m", "")),
    ("missing_field", "A3", column("product", "vanilla", "")),
    ("missing_field", "D3", column("strike", "1.1", "-")),
    ("missing_field", "A2", sheet(BASKET)),
    ("misaligned_row", "A2", HEADER + "vanilla,EURUSD,call,1.17,3M,1,000,000"),
    ("misaligned_row", "A2", HEADER.strip() + ",notes\nvanilla,EURUSD,call,1.17,3M,500,000,"),
    *(
        ("unknown_column", "G1", column(heading, "1"))
        for heading in ("Barrier", "Notional (m)", "NotionalCcy", "Exercise style", "Qty", "delivry", "Strike %")
    ),
    ("unknown_column", "G1", column("Way", "Sell")),
    ("unknown_column", "G1", column("", "Sell")),
    ("no_trades", "", HEADER),
    ("no_trades", "", LINE),
    ("no_trades", "", ""),
]


@pytest.mark.parametrize(("code", "cell", "text"), REFUSED)
def test_a_refusal_names_its_cell(code, cell, text):
    assert where(text) == (code, cell)


def test_one_refusal_names_several_cells():
    message = refusal(column("notional", "1,250", "1m", "lots")).message
    assert "F2 ('1,250') could be 1.25 or 1250" in message
    assert "F4 ('lots')" in message


def test_buy_and_sell():
    found = read(column("Buy/Sell", "Buy", "SELL", "b", "S", "Short"))
    assert [trade["notional"] for trade in found.trades] == [1e6, -1e6, 1e6, -1e6, -1e6]
    assert [trade.contract.notional for trade in found.core_trades] == [1e6, -1e6, 1e6, -1e6, -1e6]


def test_a_sheet_with_decimal_commas_throughout():
    text = "Product;Ccy pair;Call/Put;Strike;Expiry date;Notional\nvanilla;EURUSD;C;1,1700;3M;500.000"
    assert read(text).trades == [CALL | {"notional": 5e5}]
    assert read(text.replace("1,1700", "1,165").replace("500.000", "1.000.000")).trades == [CALL | {"strike": 1.165}]


@pytest.mark.parametrize(
    "text",
    [
        "pair,type,strike,expiry,notional\nEURUSD,C,1.17,3M,1m",
        "product,pair,type,strike,expiry\nvanilla,EURUSD,C,1.17,3M",
        column("expiry", "3"),
        column("side", "Sell", ""),
        sheet(CALL | {"strike": "1.350", "notional": "1.000.000"}),
    ],
)
def test_an_assumption_earns_a_warning(text):
    assert codes(read(text)) == ["value_assumed"]


def test_what_is_not_a_trade_is_left_with_a_warning():
    header = HEADER.strip() + ",Counterparty,Trade date,Premium ccy\n"
    line = LINE.strip() + ",Acme,03/04/2026,USD\n"
    found = read(f"Options desk\n\n{header}{line}{header}{line}Total,,,,,2000000\nChecked by AB\n")
    assert (found.trades, found.rows) == ([CALL, CALL], [4, 6])
    assert codes(found) == ["ignored_row"] * 3 + ["ignored_column"] * 3


def test_a_ruled_line_under_the_header():
    assert read(f"{HEADER}---,---,---\n{LINE}".replace(",", " | ")).trades == [CALL]


def test_a_column_can_be_ignored_by_name():
    found = read(sheet(CALL | {"Status": "Live", "Currency": "USD"}), ignore=["status", "Currency"])
    assert (found.trades, codes(found)) == ([CALL], ["ignored_column"] * 2)


def test_a_table_for_each_product():
    found = read(HEADER + LINE + "\nproduct,currency,notional\ncash,eur,-2m")
    assert found.trades == [CALL, {"product": "cash", "currency": "EUR", "notional": -2e6}]


def test_a_workbook():
    rows = [list(CALL), list((CALL | {"expiry": datetime.date(2027, 4, 3)}).values())]
    found = read(workbook(rows, Notes=[["Prepared for the audit"]]))
    assert (found.trades, codes(found)) == ([CALL | {"expiry": "2027-04-03"}], ["ignored_worksheet"])
    both = workbook(rows, Yesterday=[list(CALL), list(CALL.values())])
    assert (refusal(both).code, refusal(both).choices) == ("sheet_required", {"sheet": ["Sheet", "Yesterday"]})
    assert read(both, worksheet="Yesterday").trades == [CALL]
    assert where(workbook([list(CALL), list((CALL | {"notional": "=2*3"}).values())])) == ("unreadable_cell", "F2")


class Window(Input):
    start: Expiry
    end: Expiry


class Leg(Input):
    pair: Name
    type: Literal["call", "put"]
    strike: Strike


class Novelty(Input):
    """A product that the reader has never seen."""

    product: Literal["two_step"]
    steps: list[Leg]
    watch: Annotated[
        Annotated[Literal["continuous"], TEXT] | Annotated[Window, OBJECT], by_json_type("a word or a window")
    ] = "continuous"
    floor: float | None = None
    armed: bool = False

    def to_trade(self):
        return self


@pytest.mark.parametrize(
    ("watch", "value"),
    [
        ("Continuous", "continuous"),
        ("1M to 3M", {"start": "1M", "end": "3M"}),
        ("03/04/2027 .. 19/04/2027", {"start": "2027-04-03", "end": "2027-04-19"}),
        ("end=19 Mar 2027; start=1W", {"start": "1W", "end": "2027-03-19"}),
    ],
)
def test_a_new_product_is_read_from_its_schema(watch, value):
    cells = {"steps": "EURUSD call 1.2; P 25D USD/JPY", "watch": watch, "floor": "1,05", "armed": "Yes"}
    found = read(sheet({"product": "Two-step"} | cells), schemas={**TRADE_SCHEMAS, "two_step": Novelty})
    steps = [
        {"pair": "EURUSD", "type": "call", "strike": 1.2},
        {"pair": "USDJPY", "type": "put", "strike": {"delta": 0.25}},
    ]
    assert found.trades == [{"product": "two_step", "steps": steps, "watch": value, "floor": 1.05, "armed": True}]


def test_mutated_sheets_get_a_reading_or_a_refusal():
    chance, whole = random.Random(1), (ROOT / "examples" / "book.csv").read_bytes()
    outcomes = set()
    for _ in range(400):
        content = bytearray(whole)
        for _ in range(chance.randint(1, 4)):
            place = chance.randrange(len(content))
            content[place : place + chance.randint(0, 3)] = chance.choice([*b'",;.=-{[(%e9 \n\xff\x1b']).to_bytes()
        try:
            outcomes.add(bool(read(bytes(content)).trades))
        except InputError as error:
            outcomes.add(error.code)
    assert {True, "unreadable_cell", "misaligned_row"} <= outcomes


def test_the_route(server):
    answer = server.client.post(
        "/v1/book/import?ignore=a+side&ignore=qty", content=sheet(CALL | {"A side": 1, "Qty": 2})
    )
    assert answer.json()["trades"] == [CALL]
    refused = server.client.post("/v1/book/import", content=column("notional", "1,250"))
    assert (refused.status_code, refused.json()["errors"][0]["loc"]) == (422, ["sheet", 2, "F"])
    assert server.client.post("/v1/book/import?pair=EURUSD", content=HEADER + LINE).status_code == 422


@pytest.mark.parametrize("product", SCHEMAS)
def test_the_examples_of_every_product_come_back_from_a_sheet(product):
    """Plain values are written as they are, and lists and objects as JSON."""
    examples = [option for example in SCHEMAS[product].examples.values() for option in example["options"]]
    trades = [{"product": product, "notional": 2.5} | option for option in examples]
    rows = [{name: json.dumps(one) if isinstance(one, dict | list) else one for name, one in t.items()} for t in trades]
    assert read(sheet(*rows)).trades == trades
