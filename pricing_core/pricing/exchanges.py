"""Resolving an exchange of two currencies on a date, as a forward is, and each leg of a swap."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from pricing_core.errors import InputError
from pricing_core.market.curves.swap_quotes import value_date_of
from pricing_core.market.dates.tenor import MAX_YEARS, parse_expiry
from pricing_core.market.dates.term import Clock
from pricing_core.market.pair import Pair
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.dating import When, warn_of_closed_days, when_from
from pricing_core.pricing.expiries import Expiries
from pricing_core.pricing.payments import Payments
from pricing_core.pricing.resolver import Resolver


def forward_strikes(resolver: Resolver, given: Sequence[Any], *loc: str) -> Floats:
    is_named = np.array([not isinstance(strike, int | float | np.number) for strike in given])
    resolver.refuse_where(is_named, lambda _: InputError("A forward's strike is a number.", loc=loc))
    return resolver.positive(given, "A strike", *loc)


def resolve_value_dates(resolver: Resolver, pair: Pair, given: Sequence[Any], *loc: str, as_swap: bool) -> Expiries:
    """Each a date, "spot", years or a tenor. A tenor is the swap market's, or else stands for an option's delivery."""
    clock, currencies = resolver.snapshot.clock, frozenset(pair)

    def resolve(key: tuple[Any, date | None]) -> When:
        when, trade_date = key
        if isinstance(when, str) and (as_swap or when.strip().lower() == "spot"):
            when = value_date_of(when, currencies, clock.on(trade_date) if trade_date else clock)
        if isinstance(day := parse_expiry(when), date):
            return When(payment_day(clock, day), day.toordinal(), 0.0)
        return when_from(clock, currencies, when, trade_date)

    whens, places = resolver.each(list(zip(given, resolver.contracts["trade_date"], strict=True)), resolve, *loc)
    days, years = np.array([one.delivery for one in whens])[places], floats([one.years for one in whens])[places]
    if (to_come := days >= max(clock.today, 1)).any():
        warn_of_closed_days(resolver, currencies, days)
        resolver.warnings += [Concern(one, resolver.indices[to_come]) for one in clock.term(currencies, "1W").notices]
    return Expiries.of(resolver.snapshot, currencies, days, years)


def payment_day(clock: Clock, day: date) -> int:
    """Its ordinal, if the market can place it. It may have passed."""
    if clock.valuation_date is None:
        message = f"The date {day} needs the market's valuation_date; set that, or give no dates."
        raise InputError(message, code="missing_valuation_date")
    if day.toordinal() - clock.today > 365.25 * MAX_YEARS:
        raise InputError(f"The date {day} is over {MAX_YEARS} years away.", code="invalid_date")
    return day.toordinal()


def exchange(resolver: Resolver, pair: Pair, strikes: Floats, when: Expiries, sign: float = 1.0) -> list[Contracts]:
    """The two payments of buying each notional at its strike, or with a `sign` of -1 of selling it."""
    bought = sign * floats(resolver.contracts["notional"])
    amounts = {pair.first: bought, pair.second: -bought * strikes}
    return [Payments(resolver.indices, own, when, pair.second, None, None, one) for one, own in amounts.items()]
