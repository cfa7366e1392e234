"""A general payoff under the entropy model.

The pieces that share their conditions are valued together. The law is fitted afresh, from its own multipliers, on
points that are placed around those conditions' strikes (`strata.py`). So the value is that of a law which reprices
every forward and quote, and it is smooth in the strikes. Its derivative in a strike is an integral along that strike.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing_core.errors import NumericalError
from pricing_core.laws.payoff import Conditions, PayoffPiece, exponents_of
from pricing_core.models.entropy.response import Response
from pricing_core.models.entropy.strata import Strata
from pricing_core.models.entropy.tilted_prior import Fit, TiltedPrior
from pricing_core.numerics.arrays import Floats

_ON_A_STRIKE = 4  # the law has this many times the points that an integral along one strike has
_FIT_TOLERANCE = 1e-9  # of the forwards, and so of each piece's own value


class Sampled(NamedTuple):
    price: float
    error: float
    delta: Floats
    vega: Floats
    """Both Greeks are zero unless they were asked for."""


def value_pieces(
    law: TiltedPrior, uniforms: Floats, pieces: list[PayoffPiece], respond: Callable[[Fit], Response], *, greeks: bool
) -> Sampled:
    """Value `pieces` that have the same conditions, on as many points as `uniforms` has columns."""
    conditions, size = pieces[0].conditions, len(law.loads)
    fit = law.fit(Strata(conditions, law).everywhere(uniforms))
    if not fit.converged:
        raise NumericalError(
            "The smiles are so extreme, or so near a conflict, that the entropy model cannot carry them on points "
            "placed around this option's strikes. Check the quotes, or use another model.",
            code="too_few_points",
        )
    powers = np.array([piece.powers for piece in pieces])
    parts = _amounts_paid(pieces, fit.x) * (fit.weights * _hold(conditions, fit.x))
    terms, response = parts.sum(axis=0), respond(fit)
    price, error = float(terms.sum()), response.error(terms) + _FIT_TOLERANCE * float(np.abs(parts).sum())
    if not greeks:
        return Sampled(price, error, np.zeros(size), np.zeros(1))

    # `moments[c]` is the mean of x_c·(∂g/∂x_c)·z. The powers give one part of it, and each strike another.
    moments = powers.T @ (parts @ fit.points.z.T)
    fewer = uniforms[:, : uniforms.shape[1] // _ON_A_STRIKE]
    for place, exponents in enumerate(exponents_of(conditions, size)):
        own_first = (conditions[place], *conditions[:place], *conditions[place + 1 :])
        points = Strata(own_first, law).on_first_strike(fewer)
        x, weights = fit.law.weigh(points)
        jumps = _amounts_paid(pieces, x).sum(axis=0) * _hold(own_first[1:], x)
        moments += np.outer(exponents, points.z @ (weights * jumps))
    return Sampled(price, error, moments[:, -1], response.vega(terms, moments))


def _amounts_paid(pieces: list[PayoffPiece], x: Floats) -> Floats:
    """What each piece pays at each point if its conditions hold, a row a piece."""
    logs = np.log(x)
    return np.array([piece.amount * np.exp(piece.powers @ logs) for piece in pieces])


def _hold(conditions: Conditions, x: Floats) -> Floats:
    """1 at each point where all of the conditions hold, and else 0."""
    held = np.ones(x.shape[1])
    for first, second, k in conditions:
        held *= x[first] > np.exp(k) * x[second]
    return held
