"""The mixing of each pair: the share of its smile that `local_stochastic` puts down to stochastic vol."""

from collections.abc import Mapping
from numbers import Real

from pricing_core.errors import InputError, located
from pricing_core.market.pair import parse_pair


def index_mixing(mixing: Mapping[str, float]) -> dict[frozenset[str], float]:
    """By a pair's two currencies, since one number serves both directions."""
    found: dict[frozenset[str], float] = {}
    for name, value in mixing.items():
        with located("market", "mixing", name):
            pair = parse_pair(name)
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
                raise InputError(f"A mixing is a number from 0 to 1, as in 0.6 for 60%; got {value!s:.40}.")
            if frozenset(pair) in found:
                raise InputError(f"The mixing of {pair} is given twice; keep one, which serves both directions.")
        found[frozenset(pair)] = float(value)
    return found
