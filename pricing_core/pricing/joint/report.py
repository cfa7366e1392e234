"""The results of the routes that price options on several currencies, and what those cost."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pricing_core.calibration.given_model import ModelChoice
from pricing_core.errors import Notice
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.fixed_today import fixed_today
from pricing_core.pricing.joint.options import JointOptions
from pricing_core.pricing.joint.view import JointGreeks
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.product import Cost
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import finite_rows


def joint_report(
    market: PricingMarket, resolver: Resolver, options: JointOptions, greeks: bool
) -> tuple[list[Any], list[Notice]]:
    parts, notices = options.priced(resolver.market, greeks=greeks)
    results: list[Any] = [None] * len(options)
    term, fixed = options.expiries.term(0), fixed_today(market, options)
    for rows, view, rates, values in parts:
        deltas: Any = (values.delta / list(view.spots.values())).T if greeks and values.delta is not None else []
        table = view.discount * np.array(
            [values.price, values.error, *deltas, *(values.vega.values() if greeks else ())]
        )
        if fixed and fixed.rows.any():  # the options of a group expire together, so all have fixed
            table[0], table[1:] = fixed.prices[rows], 0.0
        prices, errors, *slopes = finite_rows(table)
        for place, row in enumerate(rows.tolist()):
            own = [column[place] for column in slopes]
            by_leg, by_pair = zip(view.legs, own, strict=False), zip(values.vega, own[len(view.legs) :], strict=False)
            price, value = prices[place], prices[place] * float(options.notionals[row])
            results[row] = options.result(
                row,
                rates,
                *(price, options.pays, value, view.model, term.years, view.discount, term.dates),
                error=errors[place],
                forwards=view.forwards,
                greeks=JointGreeks(dict(by_leg), dict(by_pair)) if own else None,
            )
    return results, notices + (fixed.notices if fixed else [])


def joint_cost(
    currencies_of: Callable[[Columns], Iterable[Iterable[str]]],
    contracts: Columns,
    model: ModelChoice,
    is_report: bool,
    option_cost: Callable[[int], int] = lambda currencies: 5 * currencies,
) -> Cost:
    """`currencies_of` gives each contract's, but for the one that it pays in. Those with one law share its fit."""
    rows = zip(contracts["currency"], currencies_of(contracts), contracts["expiry"], strict=True)
    laws = Counter((frozenset(map(str.upper, (pays, *others))), expiry) for pays, others, expiry in rows)
    scale = 4 if is_report else 1
    fits = sum(75 * len(currencies) ** 2 for currencies, _ in laws)
    prices = sum(option_cost(len(currencies)) * count for (currencies, _), count in laws.items())
    return Cost(scale * fits, scale * prices, max((len(currencies) for currencies, _ in laws), default=0))
