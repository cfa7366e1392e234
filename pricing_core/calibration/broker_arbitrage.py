"""Whether broker quotes that no smile was found for hold an arbitrage.

A broker's wing leaves two things open: the level of its put and call vols, and how the strangle's price is shared
between its legs. Once both are chosen every option has a price. The quotes hold an arbitrage if no choice makes those
prices convex in the strike, which is searched for on a grid that closes in on the best so far.
"""

import math
from itertools import pairwise, product

import numpy as np

from pricing_core.black.delta import strikes_of_deltas
from pricing_core.black.formula import intrinsic, otm_price
from pricing_core.errors import ArbitrageError, NumericalError, PricingError
from pricing_core.market.vols.forward_quotes import ForwardQuotes
from pricing_core.market.vols.quotes import Wing
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.deadline import checkpoint

_GRID = np.linspace(-1.0, 1.0, 7)
_ROUNDS, _ZOOM = 24, 0.75
_PLAINLY_NEGATIVE = -2e-3  # of a butterfly, per ATM vol·√T; the search can fall about this far short of the best


def strangle_refusal(quotes: ForwardQuotes) -> PricingError:
    """Why no smile was found, in terms of the numbers that were quoted."""
    for wings in [*((wing,) for wing in quotes.wings), *pairwise(quotes.wings)]:
        if _best_butterfly(quotes, wings) < _PLAINLY_NEGATIVE:
            return ArbitrageError(
                f"The quotes {_listed(quotes.atm, wings)} hold a butterfly arbitrage: no put and call vols that keep "
                "the risk reversals also give the broker's strangles their prices. Correct them.",
                code="butterfly_arbitrage",
            )
    return NumericalError(
        f"No smile was found that reprices the broker's strangles and keeps the risk reversals of the quotes "
        f"{_listed(quotes.atm, quotes.wings)}, so they are at or near a butterfly arbitrage. Check them, leave out a "
        "wing, or give put and call vols.",
        code="no_fit",
    )


def _listed(atm: float, wings: tuple[Wing, ...]) -> str:
    names = [f"ATM at {atm:.3%}"]
    for wing in wings:
        quoted = {"P": wing.put, "C": wing.call, "RR": wing.risk_reversal, "BF": wing.butterfly}
        names += [f"{wing.delta * 100:.10g}{name} at {vol:.3%}" for name, vol in quoted.items() if vol is not None]
    return ", ".join(names)


def _best_butterfly(quotes: ForwardQuotes, wings: tuple[Wing, ...]) -> float:
    """The price of the cheapest butterfly on ATM and these wings, at the choice that makes it dearest."""
    atm_stdev = quotes.atm * math.sqrt(quotes.expiry)
    # A call of no strike is worth the forward.
    fixed = np.hstack([[[0.0], [1.0]], _calls(np.array([quotes.atm_strike()]), np.array([atm_stdev]))])
    offsets = np.array(list(product(_GRID, _GRID)))
    picks = np.array(list(product(range(len(offsets)), repeat=len(wings)))).T
    centres, reach, best = np.zeros((len(wings), 2)), 1.0, -math.inf
    for _ in range(_ROUNDS):
        checkpoint()
        choices = centres[:, None] + reach * offsets
        parts = [
            _wing_calls(quotes, wing, *own.T)[:, pick] for wing, own, pick in zip(wings, choices, picks, strict=True)
        ]
        calls = np.concatenate([np.repeat(fixed[:, None], picks.shape[1], axis=1), *parts], axis=2)
        cheapest = _cheapest_butterflies(*np.take_along_axis(calls, calls[:1].argsort(axis=2), axis=2))
        centres = choices[np.arange(len(wings)), picks[:, cheapest.argmax()]]
        reach, best = reach * _ZOOM, cheapest.max()
    return best / atm_stdev


def _wing_calls(quotes: ForwardQuotes, wing: Wing, levels: Floats, shares: Floats) -> Floats:
    """The strikes and then the call prices of a wing's options, a row for each choice.

    The lower vol is multiplied by exp(level), and `shares` of half the strangle's price go from its call to its put.
    """
    root_t, vols = math.sqrt(quotes.expiry), np.array(wing.vols(quotes.atm))

    def at_delta(stdevs: Floats) -> Floats:
        signs, deltas = np.tile([-1.0, 1.0], len(stdevs)), np.full(stdevs.size, wing.delta / quotes.scale.factor)
        k = strikes_of_deltas(signs, deltas, stdevs.ravel(), quotes.scale.adjusted)
        return _calls(k.reshape(stdevs.shape), stdevs)

    if wing.butterfly is None:
        return at_delta(np.tile(vols * root_t, (len(levels), 1)))
    legs = at_delta(np.full((len(levels), 2), vols.mean() * root_t))
    time_value = (legs[1, 0] - np.maximum(1 - legs[0, 0], 0.0)).sum()
    legs[1] += np.outer(shares, [0.5 * time_value, -0.5 * time_value])
    return np.concatenate([at_delta((vols + vols.min() * np.expm1(levels)[:, None]) * root_t), legs], axis=2)


def _calls(k: Floats, stdevs: Floats) -> Floats:
    return np.array([np.exp(k), otm_price(k, stdevs) + intrinsic(1.0, k)])


def _cheapest_butterflies(strikes: Floats, calls: Floats) -> Floats:
    """For each row of rising strikes: the least of its butterflies, its last call spread and its time values."""
    cheapest = np.minimum(calls[:, -2] - calls[:, -1], (calls - np.maximum(1 - strikes, 0.0))[:, 1:].min(axis=1))
    # A strangle's leg can fall almost on a pillar and hide a kink there, so butterflies also skip a strike.
    for left, right in product((1, 2), repeat=2):
        low, middle, high = slice(0, -left - right), slice(left, -right), slice(left + right, None)
        span = np.maximum(strikes[:, high] - strikes[:, low], 1e-300)
        chords = calls[:, low] + (calls[:, high] - calls[:, low]) * (strikes[:, middle] - strikes[:, low]) / span
        cheapest = np.minimum(cheapest, (chords - calls[:, middle]).min(axis=1, initial=math.inf))
    return np.where(np.isnan(cheapest), -math.inf, cheapest)  # where no strike has a delta
