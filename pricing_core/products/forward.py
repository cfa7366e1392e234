"""Forwards, delivered or settled in cash."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.errors import InputError
from pricing_core.market.dates.tenor import parse_date
from pricing_core.market.pair import Pair
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import Floats
from pricing_core.pricing.contract_terms import check_notional
from pricing_core.pricing.contracts import Contracts, DiaryEntry, Needs, Values
from pricing_core.pricing.exchanges import exchange, forward_strikes, resolve_value_dates
from pricing_core.pricing.expiries import Expiries, date_of
from pricing_core.pricing.pair.options import array_cost
from pricing_core.pricing.past import Past
from pricing_core.pricing.payments import Payments, cash_settled, late_payment_discounts
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver

_LONGEST_WAIT = 366  # days from a fixing to its payment


@dataclass(frozen=True, slots=True)
class ForwardTrade:
    """Buys `notional` of the pair's first currency at the rate `strike`.

    Args:
        pair: As in "EURUSD".
        strike: In units of the second currency per one of the first.
        delivery: The date on which the currencies change hands, or "spot". A tenor or a number of years stands for the
            delivery of an option with that expiry.
        notional: Negative sells.
        value_date: In place of `delivery`. Its tenors are the swap market's: that long after spot.
        settlement: One of the pair's currencies, in which the difference is paid in place of both amounts. In the
            first it is divided by the fixing.
        fixing_date: With `settlement`. By default, the last day whose spot date is not after the delivery.

    Example:
        >>> import pricing_core as fx
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.0, "USD": 0.0})
        >>> round(fx.Book(market, [fx.ForwardTrade("EURUSD", 1.08, 0.5, notional=1e6)], "USD").value, 6)
        20000.0
    """

    pair: str
    strike: float
    delivery: Expiry | None = None
    _: KW_ONLY
    notional: float = 1.0
    value_date: Expiry | None = None
    settlement: str | None = None
    fixing_date: date | str | None = None

    def __post_init__(self) -> None:
        check_notional(self.notional)
        if (self.delivery is None) == (self.value_date is None):
            raise InputError("A forward has either a delivery or a value_date; give exactly one.", loc=("delivery",))
        if self.fixing_date is not None:
            parse_date(self.fixing_date, "fixing_date")
            if self.settlement is None:
                message = "A forward that delivers has no fixing; give the currency of its settlement too."
                raise InputError(message, loc=("fixing_date",))


@dataclass(frozen=True, eq=False)
class CashForwards(Contracts):
    """Their `expiries` are their fixing dates, with the days on which they pay."""

    pair: Pair
    strikes: Floats
    settlement: str

    @cached_property
    def underlying(self) -> Expiries:
        return self.expiries.delivered_on(self.expiries.spot_days)

    def observe(self, past: Past) -> list[Contracts]:
        is_fixed, fixings = past.decided(self, [self.pair], in_cash=True)
        if not is_fixed.any():
            return [self]
        fixed, rates = self.at(is_fixed), fixings[self.pair]
        return [self.at(~is_fixed), cash_settled(fixed, self.pair, self.settlement, rates - fixed.strikes, rates)]

    def values(self, market: FittedMarket) -> Values:
        _, forwards, discounts, _, notices = market.snapshot.outrights(self.pair, self.underlying.terms)
        late = late_payment_discounts(market.snapshot, self.settlement, self.underlying, self.expiries)
        return Values(late * discounts * (forwards - self.strikes), notices)

    def needs(self, market: FittedMarket) -> Needs:
        curves = [(currency, self.underlying.terms) for currency in self.pair]
        return Needs([(self.pair, self.currencies)], [*curves, (self.settlement, self.expiries.terms)])

    def flows(self, market: FittedMarket, prices: Floats) -> list[Payments]:
        return [Payments.worth(self, market, self.settlement, prices)]

    def diary(self, row: int) -> Iterable[DiaryEntry]:
        return [DiaryEntry("fixing", self.expiries, self.pair, level=float(self.strikes[row]))]


def _resolve(resolver: Resolver) -> list[Contracts]:
    contracts, pair = resolver.contracts, resolver.pair()
    field = "delivery" if contracts["value_date"][0] is None else "value_date"
    strikes = forward_strikes(resolver, contracts["strike"], "strike")
    deliveries = resolve_value_dates(resolver, pair, contracts[field], field, as_swap=field == "value_date")
    resolver.written_out.append(lambda row: {field: date_of(deliveries.day[row])} if deliveries.day[row] else {})
    if (settlement := resolver.currency_of(pair, "settlement")) is None:
        return exchange(resolver, pair, strikes, deliveries)
    common = Contracts.common(resolver, _fixing_dates(resolver, deliveries), pair.second)
    return [CashForwards(*common, pair, strikes, settlement)]


def _fixing_dates(resolver: Resolver, deliveries: Expiries) -> Expiries:
    clock, currencies = resolver.snapshot.clock, deliveries.currencies

    def fixing_day(key: tuple[Any, int, bool]) -> int:
        given, delivery, is_paid = key
        if not delivery:
            if given is not None:
                raise InputError("A delivery in years has no dates to go with a fixing_date.", code="invalid_date")
            return 0
        if given is None:
            last = date.fromordinal(delivery)
            return delivery if is_paid else clock.rules(currencies, last).last_day_for(last).toordinal()
        day = parse_date(given, "fixing_date").toordinal()
        if not (is_paid or delivery - _LONGEST_WAIT <= day) or day > delivery:
            message = f"The fixing_date is {given}, but must lie in the year up to the delivery, {date_of(delivery)}."
            raise InputError(message, code="invalid_date")
        return day

    given, are_paid = resolver.contracts["fixing_date"], deliveries.are_paid
    keys = list(zip(given, deliveries.day.tolist(), are_paid.tolist(), strict=True))
    days, places = resolver.each(keys, fixing_day, "fixing_date")
    day = np.array(days)[places]
    resolver.written_out.append(
        lambda row: {"fixing_date": date_of(day[row])} if day[row] and not are_paid[row] else {}
    )
    return Expiries.of(resolver.snapshot, currencies, day, deliveries.years, delivery=deliveries.day)


FORWARD: Product[None] = Product(
    "forward",
    ForwardTrade,
    lambda rows: rows.groups(rows["pair"], rows["settlement"], [one is None for one in rows["value_date"]]),
    _resolve,
    array_cost,
)
