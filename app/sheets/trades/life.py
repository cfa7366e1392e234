"""The columns of a trade's life: its trade date, its premium, its exercise and the date of cash.

Blotters use these headings in many senses, and a trade can be valued without them. So a cell that leaves its meaning
open never refuses the sheet. It is left out, with a warning that says how to have it read.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from pydantic import ValidationError

import pricing_core as fx
from app.schemas.trades import PremiumPayment
from app.sheets.cells.grid import Cell, Row, folded
from app.sheets.cells.numbers import is_gap
from app.sheets.cells.report import Report
from app.sheets.trades.figures import AmbiguousError
from app.sheets.trades.forms import Form, form_of
from app.sheets.trades.headings import SIDE, SIGNS, SWAP_LEGS
from app.sheets.trades.values import ValueReader
from pricing_core.errors import PricingError
from pricing_core.numerics.deadline import checkpoint
from pricing_core.products.table import TRADES

_DATE, _FLAG = Form(types={"date"}), Form(types={"boolean"})
_EXERCISES = {"exercised": True, "lapsed": False, "abandoned": False}
_PAID = {"paid": 1, "pay": 1, "received": -1, "receive": -1}
_PREMIUM = re.compile(
    rf"(?:(?P<way>{'|'.join(_PAID)}) )?(?:(?P<before>[a-z]{{3}}) ?)?(?P<amount>[-+(]?[0-9.,].*?)"
    r"(?: (?!mio|mln)(?P<after>[a-z]{3}))?"
)
_QUALIFIES_PREMIUM = re.compile(r"prem.*(type|style|unit|quot|format|basis|direction|side|pay.*rec)")
_LEAST_AMOUNT, _LEAST_LARGEST_AMOUNT = 100, 1_000
"""Prices in pips, in percent or for one unit are seldom as large."""
_IN_FULL = "write it as 'paid 25000 USD' or 'received 25000 USD'"
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")

Trade = dict[str, Any]


class LifeColumns:
    """Those of one table. `market` is the one that the trades will be valued on, if that is known."""

    def __init__(
        self,
        header: Row,
        columns: Mapping[str, int],
        readers: Mapping[str, ValueReader],
        report: Report,
        market: fx.Market | None,
    ) -> None:
        self._header, self._columns, self._readers, self._report = header, columns, readers, report
        self._today = str(market.valuation_date) if market and market.valuation_date else None
        self._is_undated = market is not None and market.valuation_date is None
        self._left_out: dict[tuple[str, str], tuple[str, list[Cell]]] = {}
        """By column and cause, the complaint and the cells."""
        self._assumed: dict[str, str] = {}
        self._known: dict[tuple[str, str], Any] = {}
        self._premium_name = "premium_amount" if "premium_amount" in columns else "premium"
        self._premiums_are_qualified = any(_QUALIFIES_PREMIUM.search(folded(one[:80])) for one in header.texts.values())
        self._premiums_are_signed = self._premiums_are_amounts = self._date_is_of_cash = False

    def complete(self, trades: list[tuple[Row, Trade]]) -> None:
        """Add to each trade what these columns say of it beyond doubt."""
        self._survey(trades)
        steps: dict[str, Callable[[Row, Trade, str], None]] = {
            "trade_date": self._trade_date,
            "premium": self._premium,
            "premium_amount": self._premium,
            "premium_currency": self._premium_currency,
            "premium_date": self._premium_date,
            "exercised": self._exercised,
            "payment_date": self._cash_date,
            "date": self._cash_date,
            "value_date": self._value_date,
            **{name: self._leg for leg in SWAP_LEGS for name in (leg, f"{leg}_delivery")},
        }
        for name, step in steps.items():
            for row, trade in trades if name in self._columns else ():
                checkpoint()
                if self._text(row, name):
                    with self._leaving_out(row, name):
                        step(row, trade, name)
        for complaint, (cell, *others) in self._left_out.values():
            rest = f"It is left out, with {len(others):,} more in its column." if others else "It is left out."
            self._report.warn("ignored_column", f"Cell {cell} {complaint} {rest}", cell)
        for name, assumption in self._assumed.items():
            heading = self._header[self._columns[name]]
            self._report.warn("value_assumed", f"Under cell {heading}, {assumption}", heading)

    def _survey(self, trades: list[tuple[Row, Trade]]) -> None:
        """What only a whole column shows."""
        if "date" in self._columns:
            dated = {trade["product"] for row, trade in trades if self._text(row, "date")}
            has_others = any(trade["product"] != "cash" for _, trade in trades)
            is_named = self._header[self._columns["date"]].text == "date"
            self._date_is_of_cash = dated == {"cash"} and (has_others or is_named)
        amounts = []
        for text in {self._text(row, self._premium_name) for row, _ in trades} - {""}:
            checkpoint()
            with suppress(ValueError):
                amounts.append(self._premium_parts(text, self._premium_name)[1])
        self._premiums_are_signed = any(amount < 0 for amount in amounts)
        self._premiums_are_amounts = max(map(abs, amounts), default=0) >= _LEAST_LARGEST_AMOUNT

    @contextmanager
    def _leaving_out(self, row: Row, name: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            # Each ambiguous cell has a complaint of its own, and the first does for all.
            cause = "" if isinstance(error, AmbiguousError) else str(error)
            self._left_out.setdefault((name, cause), (str(error), []))[1].append(row[self._columns[name]])

    def _text(self, row: Row, name: str) -> str:
        """Empty for a gap."""
        text = row.texts.get(self._columns[name], "") if name in self._columns else ""
        return "" if is_gap(text) and not text.startswith("#") else text

    def _date(self, row: Row, name: str) -> str:
        text = self._text(row, name)
        if (name, text) not in self._known:
            self._known[name, text] = self._readers[name].read(text, name, _DATE)
        self._need_dates()
        return str(self._known[name, text])

    def _need_dates(self) -> None:
        if self._is_undated:
            raise ValueError("needs a market with a valuation_date: give it one.")

    def _trade_date(self, row: Row, trade: Trade, name: str) -> None:
        day = self._date(row, name)
        ends = [trade.get(one) for one in ("expiry", "delivery", "value_date")]
        ends += [leg.get("delivery") for leg in map(trade.get, SWAP_LEGS) if isinstance(leg, dict)]
        ends += _times(trade.get("schedule"))[-1:]
        window = trade.get("monitoring")
        times = _times([ends, window if isinstance(window, dict) else None, trade.get("schedule")])
        if any(_is_date(end) and str(end) < day for end in ends):
            raise ValueError("is later than the trade's expiry or delivery: correct one of them.")
        if any(not isinstance(one, str) for one in times):
            raise ValueError("stands beside a time in years, which may run from it or from today: write a date there.")
        if day != self._today and _has_named_strike(trade):
            raise ValueError("stands beside a strike by name, which is set on today's market: write the agreed rate.")
        if day != self._today and not all(map(_is_date, times)):
            self._assumed[name] = "each date starts its trade's tenors. To start them today, pass it as `ignore`."
        trade[name] = day

    def _exercised(self, row: Row, trade: Trade, name: str) -> None:
        product, text = TRADES.get(trade["product"]), self._text(row, name)
        if not (product and product.may_be_exercised) or "settlement" in trade:
            raise ValueError("is only for a vanilla or a barrier that delivers: empty it.")
        if (exercised := _EXERCISES.get(text.lower())) is None:
            exercised = self._readers[name].read(text, name, _FLAG)
            has_expired = self._today and _is_date(trade["expiry"]) and trade["expiry"] < self._today
            if not (exercised or has_expired):
                raise ValueError("may mean 'not yet': write 'lapsed' for an option that expired and was not exercised.")
        trade[name] = exercised

    def _cash_date(self, row: Row, trade: Trade, name: str) -> None:
        if name == "date" and not self._date_is_of_cash:
            raise ValueError("does not say which date it is: head it 'Trade date', or for cash 'Payment date'.")
        if trade["product"] != "cash":
            raise ValueError("is read only for cash: give another trade's as `delivery` or `premium_date`.")
        if "date" in trade:
            raise ValueError("repeats the payment date: keep one column.")
        trade["date"] = self._date(row, name)
        if name == "date":
            self._assumed[name] = "each is the day on which cash is paid. Head it 'Payment date' to say so."

    def _value_date(self, row: Row, trade: Trade, name: str) -> None:
        if name in trade:
            return
        with suppress(ValueError):
            if self._date(row, name) == trade.get("delivery"):
                return
        raise ValueError(
            "is read only for a forward that has no `delivery`: head it 'Delivery', or for cash 'Payment date'."
        )

    def _leg(self, _row: Row, trade: Trade, _name: str) -> None:
        if trade["product"] != "swap":
            raise ValueError("is read only for a swap: empty it, or correct the product.")

    def _premium_currency(self, _row: Row, _trade: Trade, _name: str) -> None:
        if self._premium_name not in self._columns:
            raise ValueError("has no premium beside it: add a column 'Premium amount'.")

    def _premium_date(self, _row: Row, trade: Trade, name: str) -> None:
        if name not in trade and "premium" not in trade:
            raise ValueError("dates a premium that is not read: give one, or empty it.")

    def _premium(self, row: Row, trade: Trade, name: str) -> None:
        text = self._text(row, name)
        if name != self._premium_name:
            raise ValueError("stands beside 'Premium amount', which is read in its place: pass it as `ignore`.")
        if text.startswith("{") or "=" in text[1:]:
            premium = self._readers[name].read(text, name, form_of(PremiumPayment))
        elif not (premium := self._plain_premium(row, trade, name)):
            return
        try:
            fx.Premium(**vars(PremiumPayment.model_validate(premium)))
        except (ValidationError, PricingError):
            raise ValueError(f"is not a premium: {_IN_FULL}.") from None
        if not premium.get("date") and "premium_date" not in trade:
            if self._text(row, "premium_date"):
                premium["date"] = self._date(row, "premium_date")
            elif "trade_date" not in trade:
                raise ValueError("has no date, so it may have been paid: give a premium date or a trade date.")
        self._need_dates()
        trade["premium"] = premium

    def _premium_parts(self, text: str, name: str) -> tuple[int | None, float, str | None]:
        """1 if it says paid and -1 if received, the amount, and the currency, as in "paid 25,000 USD"."""
        match = _PREMIUM.fullmatch(text[:100].lower())
        amount = self._readers[name].figures.read(match["amount"]) if match else None
        if not match or amount is None or (match["before"] and match["after"]) or (match["way"] and amount < 0):
            raise ValueError(f"is not an amount of money: {_IN_FULL}.")
        return _PAID.get(match["way"]), amount, match["before"] or match["after"]

    def _plain_premium(self, row: Row, trade: Trade, name: str) -> dict[str, Any] | None:
        """None if it is 0."""
        way, amount, own_currency = self._premium_parts(self._text(row, name), name)
        if not amount:
            return None
        currencies = {one.upper() for one in (own_currency, self._text(row, "premium_currency")) if one}
        if len(currencies) != 1:
            finding = "has two currencies" if currencies else "has no currency"
            raise ValueError(f"{finding}: give one in a column 'Premium currency', or {_IN_FULL}.")
        (currency,) = currencies
        if currency in ("PIP", "PCT", "BPS", "PTS", "VOL") or (not way and currency not in _currencies(trade)):
            raise ValueError(f"is not in one of its trade's currencies: {_IN_FULL}.")
        if way:
            return {"amount": way * amount, "currency": currency}
        if self._premiums_are_qualified:
            raise ValueError(f"has its unit or direction in a column that is not read: {_IN_FULL}.")
        if name == "premium" and not (self._premiums_are_amounts and abs(amount) >= _LEAST_AMOUNT):
            raise ValueError("may be a price in pips, in percent or for one unit: head amounts 'Premium amount'.")
        # The buyer of an option pays, so the two signs must agree. Beside Buy and Sell, amounts may have none.
        bought = trade.get("notional", 1.0)
        if not self._premiums_are_signed and self._text(row, SIDE).lower() in SIGNS:
            amount = math.copysign(amount, bought)
        if "expiry" not in trade or amount * bought <= 0:
            raise ValueError(f"does not show whether it is paid or received: {_IN_FULL}.")
        if name == "premium":
            self._assumed[name] = "numbers are amounts of money, and not prices. Head it 'Premium amount' to say so."
        return {"amount": amount, "currency": currency}


def _is_date(value: object) -> bool:
    return isinstance(value, str) and _ISO_DATE.fullmatch(value) is not None


def _times(given: Any) -> list[Any]:
    """The dates, tenors and years in windows, schedules and lists of them."""
    if isinstance(given, dict):
        given = [given.get(name) for name in ("start", "end", "schedule")]
    if isinstance(given, list):
        return [time for one in given for time in _times(one)]
    return [] if given is None else [given]


def _has_named_strike(trade: Trade) -> bool:
    strikes = (one.get("strike") for one in (trade, *trade.get("legs", ())))
    return any(isinstance(strike, str | dict) and strike != "average" for strike in strikes)


def _currencies(trade: Trade) -> set[str]:
    pairs = [one["pair"].upper() for one in (trade, *trade.get("legs", ())) if "pair" in one]
    named = (trade.get("currency"), trade.get("pays"), *trade.get("weights", ()), *trade.get("strikes", ()))
    return {one.upper() for one in named if one} | {half for pair in pairs for half in (pair[:3], pair[-3:])}
