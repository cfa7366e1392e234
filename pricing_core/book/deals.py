"""Resolving what a trade has beside its contract: its trade date and its premium."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from pricing_core.errors import InputError, Notice
from pricing_core.market.dates.tenor import parse_date
from pricing_core.market.pair import parse_currency
from pricing_core.numerics.arrays import floats, rows_by
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.exchanges import payment_day
from pricing_core.pricing.expiries import Expiries, date_of
from pricing_core.pricing.payments import CashPayments, Payments
from pricing_core.pricing.resolver import Resolver

_NO_TRADE_DATE = Notice(
    "assumed_trade_date",
    "A premium with no date, on a trade with no trade_date, is taken to be due on today's spot date, and would be so "
    "on every later day. Give one of those dates.",
)


def check_trade_dates(resolver: Resolver) -> None:
    if any(days := resolver.contracts["trade_date"]):
        resolver.each(days, lambda day: day and payment_day(resolver.snapshot.clock, day), "trade_date")


def resolve_premiums(resolver: Resolver, resolved: Sequence[Contracts]) -> list[Contracts]:
    """The premiums of some `resolved` trades, as payments. A trade that was dealt after it expired is refused."""
    contracts, clock, trade = resolver.contracts, resolver.snapshot.clock, resolved[0]
    if not contracts.has_extra("premium"):
        return []
    dealt = np.array([day.toordinal() if day else 0 for day in contracts["trade_date"]])
    message = "The trade_date is later than the trade's expiry or delivery; correct one of them."
    is_late = (trade.expiries.day > 0) & (dealt > trade.expiries.day)
    resolver.refuse_where(is_late, lambda _: InputError(message, code="invalid_date", loc=("trade_date",)))
    if not any(premiums := contracts["premium"]):
        return []

    given = [one and (one.date or own) for one, own in zip(premiums, contracts["premium_date"], strict=True)]
    at_delivery = np.array([one == "delivery" for one in given])
    days, places = resolver.each(
        given, lambda day: payment_day(clock, parse_date(day, "date")) if day and day != "delivery" else 0, "premium"
    )
    day = np.where(at_delivery, trade.expiries.delivery, np.array(days)[places])
    has_premium = np.array([one is not None for one in premiums])
    if clock.today and (on_spot_date := has_premium & ~at_delivery & (day == 0)).any():
        day[on_spot_date] = clock.spot_days(trade.currencies, np.where(dealt, dealt, clock.today)[on_spot_date])
        resolver.warnings.append(Concern(_NO_TRADE_DATE, resolver.indices[on_spot_date & (dealt == 0)]))
    early = "The premium is due before the trade_date; correct one of them."
    resolver.refuse_where(
        has_premium & (day > 0) & (day < dealt),
        lambda _: InputError(early, code="invalid_date", loc=("premium", "date")),
    )
    years = np.where(at_delivery, trade.expiries.carry, 0.0)

    def written_out(row: int) -> dict[str, Any]:
        paid_on: date | None = date_of(day[row])
        return {"premium": replace(premiums[row], date=paid_on)} if has_premium[row] and paid_on else {}

    resolver.written_out.append(written_out)
    payments: list[Contracts] = []
    for currency, rows in rows_by([one and parse_currency(one.currency) for one in premiums]).items():
        if currency is not None:
            # In one of the trade's own currencies it is discounted and converted as the trade is.
            is_cash = currency not in trade.currencies or len(trade.currencies) == 1
            currencies, pays = (frozenset({currency}), currency) if is_cash else (trade.currencies, trade.pays)
            when = Expiries.of(resolver.snapshot, currencies, day[rows], years[rows])
            amounts, kind = -floats([premiums[row].amount for row in rows]), CashPayments if is_cash else Payments
            payments.append(kind(resolver.indices[rows], amounts, when, pays, None, None, currency))
    return payments
