"""A book's value: its discounting and conversion, its refusals and its warnings."""

import math
from dataclasses import asdict, replace
from datetime import date, timedelta
from itertools import product as every

import pytest

import pricing_core as fx
from pricing_core.book import intake
from tests.core.book.books import DESK, RATES, TUESDAY, flat_rates
from tests.markets import black, codes, eurusd, paper_market, skewed
from tests.properties import bumps
from tests.properties.samples import SAMPLES, premium_growth

CALL = fx.Vanilla("EURUSD", "call", 1.12, "6M", notional=1e6)
MIXED = [
    CALL,
    fx.Vanilla("JPYEUR", "put", fx.Delta(0.25), "2027-01-20", notional=-3e8),
    fx.Digital("GBPCHF", "call", "atm", "1M", pays="GBP", notional=2e5),
    fx.Basket("EUR", "call", {"USD": 0.6, "GBP": 0.4}, 0.98, "3M", notional=1e6),
    fx.ForwardTrade("USDJPY", 147.0, "2026-12-03", notional=-2e6),
    fx.Cash("CHF", 5e4),
]


def growth(currency, days):
    return math.exp(RATES[currency] * days / 365)


def test_a_value_is_blacks_price_discounted_from_delivery_to_today():
    # The lira settles tomorrow. Expiry is in 91 days, delivery in 92, and interest runs for 91 from the spot date.
    market = flat_rates(fx.Smile("USDTRY", "2026-12-15", 0.2))
    forward = 40 * growth("TRY", 91) / growth("USD", 91)
    in_lira = 1e6 * black("call", forward, 44.0, 0.2 * math.sqrt(91 / 365)) / growth("TRY", 92)
    dollar, euro = 40 * growth("USD", 1) / growth("TRY", 1), 1.1 * growth("EUR", 2) / growth("USD", 2)
    for currency, rate in {"TRY": 1.0, "USD": dollar, "EUR": dollar * euro}.items():
        book = fx.Book(market, [fx.Vanilla("USDTRY", "call", 44.0, "2026-12-15", notional=1e6)], currency)
        assert book.value == pytest.approx(in_lira / rate, rel=1e-12)
        assert book.conversion["TRY"] == pytest.approx(1 / rate, rel=1e-14)


@pytest.mark.parametrize("product", SAMPLES)
def test_every_product_is_worth_its_price(product):
    market, samples = bumps.market(), SAMPLES[product]
    options = [replace(one, notional=1e3 * (-2) ** n) for n, one in enumerate(samples.contracts)]
    book = fx.Book(market, options, "GBP")
    for trade, result in zip(book.trades, samples.price(market, options).results, strict=True):
        in_pounds = result.value / premium_growth(options[trade.index], result) * bumps.spot(result.currency, "GBP")
        assert trade.value == pytest.approx(in_pounds * math.exp(-bumps.RATES["GBP"] * 2 / 365), rel=1e-12)
        assert trade.model == result.model


@pytest.mark.parametrize(
    ("market", "trades", "currencies"),
    [
        (DESK, MIXED, ["USD", "EUR", "JPY", "CHF"]),
        (flat_rates(), [fx.Vanilla("EURCAD", "put", 1.5, "1M"), fx.Vanilla("CADUSD", "put", 0.7, "1Y")], [*RATES]),
    ],
)
def test_the_value_in_one_currency_is_that_in_another_at_todays_rate(market, trades, currencies):
    books = [fx.Book(market, [*trades, *(fx.Cash(one, 0.0) for one in currencies)], own) for own in currencies]
    for one, other in every(books, books):
        assert one.value == pytest.approx(other.value * one.conversion[other.currency], rel=1e-12)


def test_todays_rate_is_the_spot_less_the_overnight_and_tom_next_points():
    forwards = [
        fx.Forward("USDJPY", tenor, points=points) for tenor, points in {"ON": -3, "TN": -1.5, "1M": -44}.items()
    ]
    market = fx.Market(spots={"USDJPY": 150.0}, rates={"USD": 0.04}, forwards=forwards, valuation_date=TUESDAY)
    assert fx.Book(market, [fx.Cash("USD", 1.0)], "JPY").value == pytest.approx(150.045, rel=1e-13)


def test_a_cross_needs_no_dollar_rate_but_a_books_own_currency_needs_one():
    market = flat_rates(rates={"EUR": 0.02, "JPY": 0.005})
    assert fx.Book(market, [fx.Cash("EUR", 1.0)], "JPY").value == pytest.approx(
        165 * growth("EUR", 2) / growth("JPY", 2)
    )
    with pytest.raises(fx.InputError) as refusal:
        fx.Book(market, [fx.Cash("EUR", 1.0)], "USD")
    assert refusal.value.code == "missing_rate"


@pytest.mark.parametrize("delivery", ["2026-09-15", "2026-09-16", "2026-09-17", "2028-02-01"])
def test_a_forward_is_its_two_payments(delivery):
    days = (date.fromisoformat(delivery) - TUESDAY).days
    book = fx.Book(flat_rates(), [fx.ForwardTrade("EURCAD", 1.5, delivery, notional=-1e6)], "JPY")
    payments = book.conversion["EUR"] / growth("EUR", days) - 1.5 * book.conversion["CAD"] / growth("CAD", days)
    assert book.value == pytest.approx(-1e6 * payments, rel=1e-11)


@pytest.mark.parametrize("expiry", ["ON", "3M", 0.3])
def test_a_call_less_a_put_is_a_forward(expiry):
    options = [fx.Vanilla("EURJPY", kind, 171.0, expiry, notional=sign) for kind, sign in (("call", 1), ("put", -1))]
    assert fx.Book(
        DESK, [*options, fx.ForwardTrade("EURJPY", 171.0, expiry, notional=-1)], "GBP"
    ).value == pytest.approx(0, abs=1e-14)


def test_a_trade_is_worth_the_same_alone():
    together = fx.Book(DESK, MIXED, "GBP").trades
    assert [one.value for one in together] == [fx.Book(DESK, [trade], "GBP").value for trade in MIXED]
    assert [one.model for one in together] == ["model_free"] * 4 + [None] * 2


@pytest.mark.parametrize("premium_date", ["delivery", "2026-12-01", "2020-01-02"])
def test_the_premium_date_changes_no_value(premium_date):
    assert fx.Book(DESK, [replace(CALL, premium_date=premium_date)], "EUR").value == fx.Book(DESK, [CALL], "EUR").value


def test_a_cut_and_a_late_delivery_count():
    late = replace(CALL, cut="tokyo", delivery="2027-09-17")
    (today,) = fx.price_vanillas(DESK, [replace(late, premium_date=TUESDAY)]).results
    assert fx.Book(DESK, [CALL, late], "USD").trades[1].value == pytest.approx(today.value, rel=1e-13)


def test_a_trades_model_outranks_the_books():
    market, call = paper_market(), fx.Vanilla("GBPEUR", "call", 1.4, 1.0)
    given = fx.Model("sabr", pair="GBPEUR", parameters={"alpha": 0.2, "nu": 0.0, "rho": 0.0})
    trades = [call, fx.Trade(call, model="heston"), fx.Trade(call, model=given), fx.Cash("EUR")]
    book = fx.Book(market, trades, "EUR", "lognormal")
    assert [one.model for one in book.trades] == ["lognormal", "heston", "sabr", None]
    for trade, model in zip(book.trades, ["lognormal", "heston", given], strict=False):
        assert trade.value == pytest.approx(fx.price_vanillas(market, [call], model).results[0].price, rel=1e-13)


def test_a_delivered_trade_is_worth_nothing_and_one_warning_counts_them():
    old = [replace(CALL, strike=1.0, expiry=TUESDAY - timedelta(days)) for days in range(5, 12)]
    old += [replace(MIXED[3], expiry="2025-01-06"), fx.ForwardTrade("EURUSD", 1.0, "2026-09-14")]
    book = fx.Book(DESK, [CALL, *(fx.Trade(one, id=f"old-{n}") for n, one in enumerate(old))], "USD")
    assert [one.value for one in book.trades] == [book.value] + [0.0] * 9
    (warning,) = book.warnings
    assert (warning.code, warning.count, warning.trades) == ("expired", 9, (1, 2, 3, 4, 5))
    assert "1 ('old-0')" in warning.message
    assert "4 more" in warning.message


def test_a_warning_counts_the_trades_that_it_concerns_and_no_others():
    days = [date(2027, 3, 1) + timedelta(n) for n in range(20)]
    trades = [replace(CALL, pair=pair, strike="atm", expiry=day) for pair in ("EURUSD", "USDCHF") for day in days]
    trades += [replace(CALL, expiry=tenor) for tenor in ("3Y", "4Y")] + [fx.ForwardTrade("EURUSD", 1.1, "2027-03-06")]
    trades += [replace(CALL, expiry=TUESDAY), replace(CALL, strike=1e4)]
    found = {(one.code, one.loc[:2]): (one.count, one.trades) for one in fx.Book(DESK, trades, "USD").warnings}
    assert found == {
        ("expiry_not_business_day", ("trades", 5)): (10, (5, 6, 12, 13, 19)),
        ("extrapolated_expiry", ("market", "smiles")): (2, (40, 41)),
        ("extrapolated_curve", ("market", "rates")): (2, (40, 41)),
        ("delivery_not_business_day", ("trades", 42)): (1, (42,)),
        ("expires_today", ("market", "valuation_time")): (1, (43,)),
        ("unresolved_wing", ("trades", 44)): (1, (44,)),
    }


def test_one_cause_keeps_each_currency_that_it_names():
    market = fx.Market(
        spots={"USDXAA": 2.0, "USDXBB": 3.0}, rates={"USD": 0, "XAA": 0, "XBB": 0}, valuation_date=TUESDAY
    )
    (warning,) = fx.Book(market, [fx.ForwardTrade(pair, 2.0, "1M") for pair in market.spots], "USD").warnings
    assert (warning.code, "XAA" in warning.message, "XBB" in warning.message) == ("no_calendar", True, True)


FAULTY = [
    (replace(CALL, strike=-1.0), "invalid_input"),
    (replace(CALL, pair="EURNOK"), "missing_spot"),
    (replace(CALL, pair="EUR"), "invalid_pair"),
    (replace(CALL, expiry="soon"), "invalid_expiry"),
    (fx.Digital("EURUSD", "call", 1.1, "6M", pays="GBP"), "invalid_input"),
    (fx.Trade(MIXED[3], model="heston"), "model_not_applicable"),
    (replace(MIXED[3], strike=1e30), "invalid_input"),
    (fx.Trade(CALL, model="black"), "unknown_model"),
    (fx.Trade(fx.Cash("EUR"), model="sabr"), "model_not_applicable"),
    (fx.Cash("NOK"), "missing_spot"),
    (fx.ForwardTrade("USDJPY", 0.0, "2026-12-03"), "invalid_input"),
    (fx.Forward("EURUSD", "1M", points=1.0), "wrong_contract"),
]


def test_every_trade_that_cannot_be_priced_is_named_and_the_rest_keep_their_values():
    trades = [trade for number, (faulty, _) in enumerate(FAULTY) for trade in (MIXED[number % 6], faulty)]
    expected = [(2 * number + 1, code) for number, (_, code) in enumerate(FAULTY)]
    with pytest.raises(fx.InputError, match="12 trades cannot be priced") as refusal:
        fx.Book(DESK, trades, "USD")
    assert [(one.index, one.code) for one in refusal.value.rejected] == expected
    assert refusal.value.loc == ("trades", 1, "strike")
    book, clean = fx.Book(DESK, trades, "USD", partial=True), fx.Book(DESK, trades[::2], "USD")
    assert book.rejected == refusal.value.rejected
    assert [(one.index, one.value) for one in book.trades] == [(2 * one.index, one.value) for one in clean.trades]
    assert book.value == clean.value


@pytest.mark.parametrize("product", SAMPLES)
def test_every_products_faulty_contracts_are_rejected_alone(product):
    samples = SAMPLES[product]
    book = fx.Book(bumps.market(), [*samples.contracts, *(one for one, _ in samples.faulty)], "USD", partial=True)
    places = [("trades", len(samples.contracts) + n, field) for n, (_, field) in enumerate(samples.faulty)]
    assert [one.loc[:3] for one in book.rejected] == places


def test_an_arbitrage_rejects_the_trades_that_rest_on_it_with_few_attempts(monkeypatch):
    broken = fx.Smile("EURUSD", 2.0, 0.1, [fx.Wing(0.25, put=0.05, call=0.05)])
    market, attempts = eurusd(skewed(0.5), skewed(1.0), broken), []
    attempt = intake.Intake._attempt
    monkeypatch.setattr(intake.Intake, "_attempt", lambda *given: attempts.append(1) or attempt(*given))
    trades = [fx.Vanilla("EURUSD", "call", 1 + n / 5000, 0.25 * (n % 8 + 1)) for n in range(2000)]
    book = fx.Book(market, trades, "USD", partial=True)
    assert [one.index for one in book.rejected] == [n for n in range(2000) if n % 8 > 3]
    assert {one.loc[:3] for one in book.rejected} == {("market", "smiles", 2)}
    assert len(attempts) < 20


def test_an_empty_book_is_worth_nothing():
    book = fx.Book(DESK, [], "usd")
    risk = book.risk()
    assert (book.value, book.trades, book.conversion, codes(book)) == (0.0, [], {"USD": 1.0}, set())
    assert (risk.sensitivities, risk.exposure, risk.theta) == ([], {"USD": 0.0}, 0.0)


def test_rows_are_what_a_data_frame_takes():
    book = fx.Book(DESK, [fx.Trade(CALL, id="a"), fx.Cash("USD", 2.0)], "USD")
    rows = [asdict(row) for row in book.trades]
    assert rows[1] == {"index": 1, "id": None, "value": 2.0, "model": None, "status": "fixed"}
    assert book.columns() == {name: [row[name] for row in rows] for name in rows[0]}
    assert list(asdict(book.risk().sensitivities[0])) == ["loc", "kind", "value", "pair", "currency", "expiry", "delta"]
