"""What a book will pay, and its diary of expiries and fixings."""

import datetime
from collections.abc import Iterator

from pricing_core.book.results import Cashflows, DiaryEvent, Flow
from pricing_core.book.value import Valuation
from pricing_core.market.dates.term import DAYS_A_YEAR
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.expiries import date_of
from pricing_core.pricing.payments import HeldCash, Payments
from pricing_core.pricing.positions import Position

_TYPES = {1.0: "call", -1.0: "put"}


def book_cashflows(book: Valuation) -> Cashflows:
    flows = [flow for position in book.positions for flow in _flows(book, position)]
    events = [event for position in book.positions for event in _events(book, position.contracts)]
    for rows in (flows, events):
        rows.sort(key=lambda row: (row.date or datetime.date.min, 0.0 if row.date else row.years, row.index))
    return Cashflows(book.market.currency, book.value, flows, events, book.warnings)


def _flows(book: Valuation, position: Position) -> Iterator[Flow]:
    market, clock, is_certain = (
        position.fitted(book.market),
        book.market.snapshot.clock,
        isinstance(position.contracts, Payments),
    )
    for payments in position.contracts.flows(market, position.prices):
        checkpoint()
        if not len(payments):
            continue
        values = payments.values(market).prices * payments.notionals * book.market.worth(payments) + 0.0
        when = payments.expiries
        # A time in years runs from the spot date.
        start = clock.today if isinstance(payments, HeldCash) else clock.spot_day(payments.currencies)
        columns = payments.indices, when.delivery, when.carry, payments.notionals, values
        for index, day, years, amount, value in zip(*(column.tolist() for column in columns), strict=True):
            date = date_of(day or (clock.today and start + round(DAYS_A_YEAR * years)))
            trade_id, own_years = book.trades.ids[index], None if day else years
            yield Flow(index, trade_id, date, payments.currency, amount + 0.0, is_certain, value, own_years)


def _events(book: Valuation, contracts: Contracts) -> Iterator[DiaryEvent]:
    today = book.market.snapshot.clock.today
    for row, (index, notional) in enumerate(zip(contracts.indices.tolist(), contracts.notionals.tolist(), strict=True)):
        checkpoint()
        for kind, when, pair, sign, level in contracts.diary(row):
            date, is_dated = date_of(today and today + round(when.days[row])), bool(when.day[row])
            terms = (
                pair and str(pair),
                when.cut(row) if is_dated and kind != "fixing" else None,
                _TYPES.get(sign),
                level,
            )
            yield DiaryEvent(
                index,
                book.trades.ids[index],
                date,
                kind,
                *terms,
                notional,
                None if is_dated else float(when.years[row]),
            )
