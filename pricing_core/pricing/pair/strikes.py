"""Resolving strikes that are given as "atm" or as a delta."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pricing_core.errors import InputError, PricingError, without_rows
from pricing_core.laws.delta_strikes import strikes_at_deltas
from pricing_core.market.pair import Pair
from pricing_core.numerics.arrays import Floats, Indices, floats, rows_by
from pricing_core.pricing.concerns import concerns
from pricing_core.pricing.contract_terms import Delta, Strike
from pricing_core.pricing.expiries import Expiries
from pricing_core.pricing.pair.view import PairView
from pricing_core.pricing.resolver import Resolver


def resolve_strikes(
    resolver: Resolver,
    pair: Pair,
    expiries: Expiries,
    paid: Expiries,
    signs: Floats,
    given: Sequence[Strike],
    *loc: str | int,
) -> Floats:
    """A number for each row. `expiries` have the value dates of the forwards, and `paid` those of the payments.

    A trade that is over keeps NaN for a name, since nothing reads it.
    """
    if not any(issubclass(kind, Delta | str) for kind in set(map(type, given))):
        return resolver.positive(given, "A strike", *loc)  # type: ignore[arg-type]
    is_named = np.array([isinstance(strike, Delta | str) for strike in given])
    numbers = [1.0 if named else strike for strike, named in zip(given, is_named, strict=True)]
    strikes = np.where(is_named, np.nan, resolver.positive(numbers, "A strike", *loc))  # type: ignore[arg-type]
    is_named &= ~paid.are_paid
    today = resolver.snapshot.clock.valuation_date
    is_old = (expiries.years < 0) | np.array([day not in (None, today) for day in resolver.contracts["trade_date"]])
    message = "A strike by name is set on the day of the deal, and today is another; give the number that was agreed."
    resolver.refuse_where(is_named & is_old, lambda _: InputError(message, code="stale_strike", loc=loc))

    solve = partial(_named_strikes, resolver, pair, expiries, signs, given)
    try:
        strikes[is_named] = solve(is_named.nonzero()[0])
    except PricingError:
        # Each distinct strike is tried alone, so that all the faulty ones are refused at once.
        keys = list(zip(is_named, expiries.times, expiries.carry, signs, given, strict=True))
        row_of = {key: row for row, key in enumerate(keys)}

        def check(key: tuple[object, ...]) -> None:
            with without_rows():
                solve(np.array([row_of[key]] if key[0] else [], dtype=np.intp))  # type: ignore[index]

        resolver.each(keys, check, *loc)
        raise
    return strikes


def _named_strikes(
    resolver: Resolver, pair: Pair, expiries: Expiries, signs: Floats, given: Sequence[Strike], rows: Indices
) -> Floats:
    strikes, kinds = np.empty(len(rows)), list[tuple[object, ...]]()
    all_conventions = resolver.snapshot.conventions(pair, expiries.at(rows).terms)
    for row, conventions in zip(rows.tolist(), all_conventions, strict=True):
        if isinstance(strike := given[row], Delta):
            kinds.append((signs[row], strike.convention or conventions.delta))
        elif strike == "atm":
            kinds.append((conventions,))
        else:
            raise InputError("A strike is a number, 'atm' or a delta.")
    for places in rows_by(kinds).values():
        own, conventions = rows[places], all_conventions[places[0]]
        view = PairView(resolver.market, pair, expiries.at(own))
        if isinstance(first := given[own[0]], Delta):
            deltas = floats([strike.delta for strike in map(given.__getitem__, own) if isinstance(strike, Delta)])
            convention = first.convention or conventions.delta
            assert convention is not None
            k = strikes_at_deltas(view.section, signs[own[0]], deltas, convention, view.foreign_discount)
            strikes[places] = view.forward * np.exp(k)
        elif conventions.atm == "spot":
            strikes[places] = view.spot
        else:
            strikes[places] = view.forward * np.exp(view.atm_log_strikes(conventions))
        resolver.warnings += concerns(view.notices, resolver.indices[own], view.expiries.terms)
    return strikes
