"""The mixing that fits quoted touches best. Vanillas say nothing of it, since every mixing returns them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Protocol

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.errors import InputError, Notice, NumericalError, located
from pricing_core.market.market import Market, snapshot_of
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.models.paths.local_stochastic import DEFAULT_MIXING, unquoted_mixing
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.deadline import checkpoint

_SURVEY = (0.0, 0.25, 0.5, 0.75, 1.0)  # a touch's price need not be monotone in the mixing
_TOLERANCE = 1e-5
_LEAST_EFFECT = 5e-4  # of a payout, from mixing 0 to 1: a tenth of a usual spread
_POOR_FIT = 5e-3  # of a payout
_MOST_PRICE = 1.5  # payouts; negative rates can put a price a little above one


class QuotedTouch(Protocol):
    @property
    def pair(self) -> str: ...
    @property
    def price(self) -> float: ...
    def priced(self, market: FittedMarket) -> tuple[float, float, list[Notice]]: ...


def fit_mixing(
    market: Market, model: str, pair: Pair, touches: Sequence[QuotedTouch]
) -> tuple[dict[str, object], list[Notice]]:
    """Diagnostics and warnings. The mixing has the least sum of squared misses, each as a share of its payout.

    With no touches, it is the one that would be used to price.
    """
    if not touches:
        mixing = snapshot_of(market).mixing.get(frozenset(pair))
        return {"mixing": DEFAULT_MIXING if mixing is None else mixing}, [unquoted_mixing(str(pair))] * (mixing is None)
    for index, touch in enumerate(touches):
        with located("touches", index, "pair"):
            if set(parse_pair(touch.pair)) != set(pair):
                raise InputError(f"A touch here is on {pair} or its inverse; calibrate {touch.pair} on its own.")
    base = FittedMarket(market, model)
    quoted = np.array([touch.price for touch in touches])

    @cache
    def priced(mixing: float) -> tuple[Floats, Floats, list[Notice]]:
        """The prices, their misses, and the warnings."""
        fitted, rows, notices = base.with_market(replace(base.snapshot, mixing={frozenset(pair): mixing})), [], []
        for index, touch in enumerate(touches):
            checkpoint()
            with located("touches", index):
                price, payout, own = touch.priced(fitted)
                if touch.price > _MOST_PRICE * payout:
                    message = (
                        f"The price is {touch.price:g}, and the payout is worth {payout:g}; it is not a percentage."
                    )
                    raise InputError(message, code="price_out_of_bounds", loc=("price",))
            rows.append((price, payout))
            notices += [
                replace(one, loc=("touches", index, *one.loc[1:])) if one.loc[:1] == (0,) else one for one in own
            ]
        prices, payouts = np.array(rows).T
        return prices, (prices - quoted) / payouts, notices

    def cost(mixing: float) -> float:
        return float(np.square(priced(float(mixing))[1]).sum())

    if np.ptp([priced(mixing)[1] for mixing in _SURVEY], axis=0).max() < _LEAST_EFFECT:
        message = (
            "The mixing hardly moves these touches on this surface, so they cannot tell it; quote a double no-touch."
        )
        raise NumericalError(message, code="no_fit", loc=("touches",))
    # Imported here, since it would add a fifth of a second to every start.
    from scipy.optimize import minimize_scalar

    best = min(_SURVEY, key=cost)
    bounds = max(best - _SURVEY[1], 0.0), min(best + _SURVEY[1], 1.0)
    found = minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": _TOLERANCE})
    best = min(best, float(found.x), key=cost)
    prices, misses, notices = priced(best)
    if abs(misses[worst := int(np.abs(misses).argmax())]) > _POOR_FIT:
        message = f"The best mixing, {best:.3g}, misses this touch by {misses[worst]:+.1%} of its payout."
        notices = [*notices, Notice("poor_fit", message, ("touches", worst))]
    rows = [{"price": one, "model_price": own} for one, own in zip(quoted.tolist(), prices.tolist(), strict=True)]
    return {"mixing": best, "touches": rows}, notices
