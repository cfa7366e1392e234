"""A general payoff on two currencies, from the law of their pair."""

import math

import numpy as np

from pricing_core.black.formula import exercise_probability
from pricing_core.errors import ArbitrageError, NumericalError
from pricing_core.laws.pair_law import MAX_LOG_STRIKE, PairLaw
from pricing_core.laws.payoff import PayoffPiece
from pricing_core.laws.rays import CERTAIN, Ray, rays_of
from pricing_core.laws.vanilla_basket import PAIR_LAW_ACCURACY
from pricing_core.numerics.arrays import Floats, Indices
from pricing_core.numerics.quadrature import adaptive_panels

_DISTANCES = 2.0 ** np.arange(9)  # from the forward, in ATM standard deviations: where an integral's panels first end
_DEPTH = 7.0  # standard deviations, from the peak of an integrand to where it no longer counts
_UNSETTLED = 1e-3  # of an integral: if more may lie beyond the law's last strike, no error can be put on it
_TOLERANCE = 1e-12  # on a panel, per ATM standard deviation


def value_piece(law: PairLaw, first: int, piece: PayoffPiece) -> tuple[float, float]:
    """The value and the error of a piece with at most one condition. `first` numbers the pair's first currency."""
    power, condition = piece.powers[first], piece.conditions[0] if piece.conditions else None
    # Either currency itself, paid under a condition, is a digital under its own measure.
    in_first = power == 1
    value = error = 0.0
    for amount, ray in rays_of(condition, first, 0.0 if in_first else power):
        if ray.power:
            part, miss = _integral(law, ray)
        elif ray == CERTAIN:
            part, miss = 1.0, 0.0
        else:
            part, miss = float(_chances(law, ray.side, np.array([ray.start]), in_first=in_first)[0]), 0.0
        value += amount * part
        error += abs(amount) * (miss + PAIR_LAW_ACCURACY * part)
    return piece.amount * value, abs(piece.amount) * error


def flow_across(law: PairLaw, first: int, piece: PayoffPiece) -> float:
    """The derivative of a piece's value in the log forward, as far as it comes from crossing the strike."""
    if not piece.conditions:
        return 0.0
    side = 1.0 if piece.conditions[0].first == first else -1.0
    k = side * piece.conditions[0].k
    return side * piece.amount * math.exp(piece.powers[first] * k) * float(law.density(np.array([k]))[0])


def _chances(law: PairLaw, side: float, k: Floats, *, in_first: bool = False) -> Floats:
    """That the rate ends on one side of each strike, under the second currency's measure or else the first's."""
    _, p1, p2 = law.tail(k)
    chances = p1 if in_first else p2
    if np.abs(chances - 0.5).max(initial=0.0) > 0.5 + PAIR_LAW_ACCURACY:
        raise ArbitrageError(
            "The smile gives a probability outside 0 to 1 at a strike that this price needs, which is an arbitrage; "
            "check the quotes, or use the collocation interpolation.",
            code="negative_density",
        )
    return exercise_probability(side, k, chances)


def _integral(law: PairLaw, ray: Ray) -> tuple[float, float]:
    stdev = float(law.stdev(np.zeros(1))[0])
    marks = np.minimum(stdev * _DISTANCES, MAX_LOG_STRIKE)
    # These run outwards along the ray, as if it pointed upwards.
    outwards = np.maximum([ray.side * ray.start, *-marks[::-1], 0.0, *marks], ray.side * ray.start)

    def integrand(_: Indices | None, t: Floats) -> Floats:
        k = ray.side * t
        return np.exp(ray.power * k) * _chances(law, ray.side, k.ravel()).reshape(k.shape)

    panels = adaptive_panels(integrand, outwards[None], np.array([_TOLERANCE * stdev]))
    # A wing can be so heavy that the integral has not settled where the law ends.
    beyond = float(integrand(None, outwards[-1:])[0]) * marks[-1]
    total = float(panels.total(panels.values, 1)[0])
    # At a vast variance, the mass that matters lies beyond that end before the integrand has risen at all.
    reach = stdev * (abs(ray.power - 0.5) * stdev + _DEPTH)
    if reach > MAX_LOG_STRIKE or beyond > _UNSETTLED * max(total, _TOLERANCE * stdev):
        raise NumericalError(
            "The variance is too large, or the smile's wing too heavy, for this payoff's mean to be found; use a "
            "nearer expiry or the lognormal model.",
            code="variance_too_large",
        )
    return total, float(panels.error.sum()) + beyond
