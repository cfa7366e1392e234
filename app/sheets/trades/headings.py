"""Which field each column holds, and which of the other columns can be left out."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from app.sheets.cells.grid import Cell, folded, shown
from app.sheets.cells.report import Report
from app.sheets.trades.forms import key_of

SIDE = "side"
"""It is no field, but gives the notional its sign."""
SIGNS = {
    **dict.fromkeys(("buy", "b", "bought", "long", "compra", "achat", "kauf", "买入"), 1),
    **dict.fromkeys(("sell", "s", "sold", "short", "venta", "venda", "vente", "verkauf", "卖出"), -1),
}

SWAP_SIGNS = {"buysell": 1, "bs": 1, "buyandsell": 1, "sellbuy": -1, "sb": -1, "sellandbuy": -1}
"""By their keys. The first word is for the near leg."""
SWAP_LEGS = ("near", "far")

_LOOSE_NAMES = {
    "trade_date": "",
    "premium": "",
    "premium_amount": "premiumamt",
    "premium_currency": "premiumccy",
    "exercised": "",
    "date": "",
    "payment_date": "paydate",
    "value_date": "",
    **{leg: f"{leg}leg" for leg in SWAP_LEGS},
    **{f"{leg}_delivery": f"{leg}date {leg}valuedate {leg}legdate" for leg in SWAP_LEGS},
}
LOOSE = frozenset(_LOOSE_NAMES)
"""Blotters use these headings in other senses too, so a cell that a trade can do without never refuses the sheet."""
_FURTHER_NAMES = {
    **_LOOSE_NAMES,
    "settlement": "settlementcurrency settlementccy settleccy",
    "fixing_date": "",
    "fixing_source": "",
    **{f"{leg}_strike": f"{leg}rate {leg}legrate" for leg in SWAP_LEGS},
}
FURTHER = frozenset(_FURTHER_NAMES)
"""These neither make a row a header, nor cast doubt on a heading that is like them, as "Booking date" is."""

SCHEDULE_PARTS = ("start", "end", "every")
_OCCASIONAL_NAMES = {
    "schedule": "fixingdates fixingschedule",
    "start": "startdate firstfixing",
    "end": "enddate lastfixing",
    "every": "frequency",
    "leverage": "gearing",
    **dict.fromkeys(("target", "target_count", "last", "guaranteed", "days_a_year"), ""),
    **dict.fromkeys(("knock_in", "knock_out", "pivot", "upper_strike", "upper_knock_in"), ""),
}
"""Everyday words, which are fields only in a table that has a product to take them."""
_OCCASIONAL = {key: name for name, keys in _OCCASIONAL_NAMES.items() for key in (key_of(name), *keys.split())}

_LONGEST = 80
_OTHER_NAMES = {
    SIDE: "side buysell buyorsell bs direction longshort position",
    "id": "tradeid dealid ref reference",
    "product": "producttype",
    "type": "callput putcall cp pc optiontype",
    "pair": "currencypair ccypair",
    "currency": "ccy",
    "expiry": "expirydate expiration expirationdate maturity tenor",
    "delivery": "deliverydate",
    "notional": "nominal amount",
}
_TERMS = """
    buy sell sign call put barrier knock ko ki trigger level exercise style american asian payout payoff quantity qty
    size units lots multiplier leverage settlement fixing cutoff status underlying instrument weight leg window
"""
"""With the fields' own names, these are the words of a heading that may change what a trade is."""
_ABOUT_A_TRADE = frozenset(("premium", "counterparty", "client", "customer", "book", "account", "pnl", "pv", "mtm"))
"""These outrank them: "Premium ccy" and "Client type" do not."""
_TERMS_IN_CELLS = frozenset(("buy", "sell", "bought", "sold", "long", "short", "american", "cancelled", "canceled"))
_NEAR_MISS = 0.8


class Headings:
    def __init__(self, fields: Iterable[str], ignored: Collection[str]) -> None:
        """`ignored` has the headings of columns to leave out, whatever they are."""
        self._fields = {key: name for name, keys in _OTHER_NAMES.items() for key in keys.split()}
        self._fields |= {key_of(name): name for name in fields if name not in {*FURTHER, *_OCCASIONAL_NAMES}}
        self._ignored = {key_of(heading) for heading in ignored}
        self._terms = {*_TERMS.split(), *self._fields} - {"id", "ref", "reference"}
        self._main = set(self._fields.values())
        self._fields |= {key: name for name, keys in _FURTHER_NAMES.items() for key in (key_of(name), *keys.split())}

    def is_main(self, heading: str) -> bool:
        return self.field_of(heading) in self._main

    def field_of(self, heading: str, taken: Collection[str] = ()) -> str | None:
        """`taken` has the fields of the products in the heading's table, where those are known."""
        key = key_of(heading) if len(heading) <= _LONGEST and "%" not in heading else ""
        if key in self._ignored:
            return None
        if (name := _OCCASIONAL.get(key)) and name in taken:
            # Beside barriers alone, "Knockout" may be a remark on their own levels.
            return name if "schedule" in taken or self._may_be_a_term(heading, ()) else None
        return self._fields.get(key)

    def leave_out(self, heading: Cell, texts: Collection[str], taken: Collection[str], report: Report) -> None:
        """Report a column that is no field: as a fault if it may be a term of the trades, and else as a warning."""
        own = {key: name for key, name in _OCCASIONAL.items() if name in taken} if "schedule" in taken else {}
        if key_of(heading.text) not in self._ignored and self._may_be_a_term(heading.text[:_LONGEST], texts, own):
            fields = self._fields | own
            near = get_close_matches(key_of(heading.text[:_LONGEST]), fields, n=1)
            rename = f"rename it, perhaps to `{fields[near[0]]}`" if near else "give it a field's name"
            leave = f"pass {shown(heading.text)} as `ignore`" if heading.text else "remove it"
            complaint = f"heads a column that is no field, but may change what a trade is: {rename}, or {leave}."
            report.fault("unknown_column", heading, complaint)
        else:
            is_premium = "premium" in key_of(heading.text) and key_of(heading.text) not in self._ignored
            advice = " A premium is read from 'Premium amount', 'Premium currency' and 'Premium date'." * is_premium
            report.warn("ignored_column", f"The column of cell {heading} is not read.{advice}", heading)

    def _may_be_a_term(self, heading: str, texts: Collection[str], more: Collection[str] = ()) -> bool:
        words = set(re.findall(r"[a-z]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))))
        if any(text.lower() in _TERMS_IN_CELLS for text in texts) or {"B", "S"} == set(texts):
            return True
        if words & _ABOUT_A_TRADE:
            return False
        is_near = get_close_matches(key_of(heading), {*self._main, *more}, n=1, cutoff=_NEAR_MISS)
        return bool(is_near or words & {*self._terms, *more})
