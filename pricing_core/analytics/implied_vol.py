"""Implied vols of vanillas, from their prices and the market's spots and rates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing_core.black.formula import stdev_vega
from pricing_core.black.prices import stdev_from_price
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.errors import ArbitrageError, InputError, Notice
from pricing_core.market.dates.rules import Dates
from pricing_core.market.market import Market
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.pair.view import PairView
from pricing_core.pricing.product import check_contracts, in_groups
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Results, finite_rows
from pricing_core.products.vanilla import VANILLA, Vanilla, Vanillas

_PRECISION = 1e-6  # of vol
_BLURRED = (
    f"The option is so deep in the money that the rounding of its price leaves the implied vol uncertain by over "
    f"{_PRECISION:g}; the out-of-the-money option of its strike does better."
)


@dataclass(kw_only=True)
class ImpliedVolResult:
    implied_vol: float
    strike: float
    forward: float
    expiry: float
    """In years."""
    discount_factor: float
    dates: Dates | None


def implied_vols(market: Market, options: Sequence[Vanilla], prices: Sequence[float]) -> Results[ImpliedVolResult]:
    """The Garman-Kohlhagen vol of each option at its price.

    Args:
        market: Spots and rates. It needs a smile only to place a strike that is given as "atm" or as a delta.
        options: Vanillas that have not expired.
        prices: One for each, in the second currency per unit of the first, paid on the spot date.

    Returns:
        The `results` in order, each with its `implied_vol` as a decimal, and the `warnings`.

    Raises:
        InputError: An option is invalid or is no `Vanilla`, or the market lacks what it needs.
        ArbitrageError: A price is at or beyond its bounds.

    Example:
        At the forward, and with no rates, a price is 2·N(vol/2) - 1 times the spot.

        >>> import pricing_core as fx
        >>> market = fx.Market(spots={"EURUSD": 1.0}, rates={"EUR": 0.0, "USD": 0.0})
        >>> answer = fx.implied_vols(market, [fx.Vanilla("EURUSD", "call", 1.0, 1.0)], [0.0398776117])
        >>> round(answer.results[0].implied_vol, 8)
        0.1
    """
    check_contracts(options, Vanilla)
    if len(prices) != len(options):
        raise InputError(f"There are {len(options)} options and {len(prices)} prices; give one each.", loc=("prices",))
    fitted, columns, given = FittedMarket(market), Columns(Vanilla, options), floats(prices)
    return in_groups(
        len(options), VANILLA.groups(columns), lambda rows: _invert(Resolver(fitted, columns.at(rows)), given[rows])
    )


def _invert(resolver: Resolver, prices: Floats) -> tuple[list[ImpliedVolResult], list[Notice]]:
    options = Vanillas.of(resolver)
    view, years, strikes, sign = (
        PairView(resolver.market, options.pair, options.underlying),
        options.expiries.years,
        options.strikes,
        options.signs,
    )
    if not years.all():
        message = "At expiry 0 no price has an implied vol; give a later expiry."
        raise InputError(message, loc=(int(years.argmin()), "expiry"))
    k, premium = view.log_strikes(strikes), view.premium_terms(resolver, options.expiries)
    try:
        discount = view.discount * options.late_discounts(view.market) / premium.discount
        s, noise = stdev_from_price(sign, prices, discount * view.forward, discount * strikes)
    except ArbitrageError as error:
        error.loc = (*error.loc, "price")
        raise
    root_t = np.sqrt(years)
    blurred = np.flatnonzero(noise > _PRECISION * root_t * stdev_vega(k, s)).tolist()
    columns = finite_rows(np.array([s / root_t, strikes, view.forward, years, view.discount]))
    results = [
        ImpliedVolResult(
            implied_vol=vol, strike=strike, forward=forward, expiry=years, discount_factor=discount, dates=dates
        )
        for vol, strike, forward, years, discount, dates in zip(*columns, options.expiries.terms.dates[:], strict=True)
    ]
    return results, [notice for notice, _ in resolver.warnings] + view.notices + [
        Notice("imprecise_vol", _BLURRED, (row, "price")) for row in blurred
    ]
