"""A general payoff on lognormal currencies.

A piece is worth its mean times the chance that its conditions hold under its own measure, and under that measure too
the log rates are normal. With one or two conditions this is in closed form.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pricing_core.errors import NumericalError
from pricing_core.laws.payoff import PayoffPiece, exponents_of
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.normal import cdf, pdf
from pricing_core.numerics.orthant import quadrant
from pricing_core.numerics.polyhedra import DEPENDENT, Polyhedron

_ROUNDING = 1e-14  # relative, of a closed form
_MAX_LOG_MEAN = 500.0
_CONSTANT = 1e-9  # of the largest loading: a rate whose standard deviation is less has none
# Where conditions round a loop of pairs meet in one point, rounding would decide afresh on each face whether that is a
# corner. Moving each by a different multiple of this many standard deviations decides it once for all of them.
_NUDGE = 1e-11


class PieceValue(NamedTuple):
    price: float
    error: float
    delta: Floats
    """In the log forward of each currency."""
    in_variances: Floats
    """`[i, j]` is the derivative in that entry of the matrix of total variances, apart from its mirror image."""


def value_piece(piece: PayoffPiece, variances: Floats, loadings: Floats, *, greeks: bool) -> PieceValue:
    """`variances` are total ones, and ln x is `loadings` times standard normals. Without Greeks, those are zero."""
    powers, exponents = np.array(piece.powers), exponents_of(piece.conditions, len(variances))
    # The mean of the product of powers; and, with that product as the unit, the mean of each ln(x_first/x_second) - k.
    log_mean = -0.25 * powers @ variances @ powers
    if log_mean > _MAX_LOG_MEAN:
        message = "The variances are so large that this payoff's mean overflows; use lower vols or a nearer expiry."
        raise NumericalError(message, code="variance_too_large")
    margins = -0.5 * exponents @ variances @ powers - [one.k for one in piece.conditions]
    gaps = exponents @ loadings
    stdevs = np.linalg.norm(gaps, axis=1)
    constant = stdevs <= _CONSTANT * np.abs(loadings).max(initial=0.0)
    stdevs[constant], gaps[constant] = 1.0, 0.0
    # A rate that is sure to end at its strike counts as above it from one side only.
    margins[constant & (margins == 0) & np.array([one.first < one.second for one in piece.conditions], bool)] = 1.0
    region = _Region(margins / stdevs, gaps / stdevs[:, None])

    chance, error = region.chance(rough=False)
    size = piece.amount * math.exp(log_mean)
    delta, in_variances = np.zeros(len(powers)), np.zeros(variances.shape)
    if greeks:
        slopes, bends = region.derivatives()
        scaled = exponents / stdevs[:, None]
        delta = chance * powers + slopes @ scaled
        # Through the mean, the margins and, by the heat equation, the covariance of the conditions.
        in_variances -= 0.25 * chance * np.outer(powers, powers) + 0.5 * np.outer(slopes @ scaled, powers)
        in_variances -= 0.25 * scaled.T @ bends @ scaled
    return PieceValue(size * chance, abs(size) * (error + _ROUNDING * chance), size * delta, size * in_variances)


class _Region(NamedTuple):
    """The event that every entry of `means + loadings @ Z` is positive. At first each has a variance of 1 or 0."""

    means: Floats
    loadings: Floats

    def chance(self, *, rough: bool = True) -> tuple[float, float]:
        """Its probability, and the error of that. A `rough` one is good enough for a Greek."""
        stdevs = np.linalg.norm(self.loadings, axis=1)
        free = stdevs > DEPENDENT
        if not (self.means[~free] > 0).all():
            return 0.0, 0.0
        means, loadings = self.means[free] / stdevs[free], self.loadings[free] / stdevs[free, None]
        if len(means) < 2:
            return float(cdf(means).prod()), 0.0
        if len(means) == 2:
            return float(quadrant(means[:1], means[1:], loadings[:1] @ loadings[1])[0][0]), 0.0
        return Polyhedron(loadings, DEPENDENT).chance(means, rough=rough)

    def face(self, entry: int) -> tuple[float, "_Region"]:
        """The density of one entry at zero, and the event given that it is there."""
        own = self.loadings[entry]
        stdev = math.sqrt(own @ own)
        if stdev <= DEPENDENT:
            return 0.0, self
        pulls = self.loadings @ own / stdev**2
        means = self.means - pulls * self.means[entry]
        means[entry] = 1.0
        return float(pdf(self.means[entry] / stdev)) / stdev, _Region(means, self.loadings - np.outer(pulls, own))

    def derivatives(self) -> tuple[Floats, Floats]:
        """The first and second derivatives of the probability in the means."""
        count = len(self.means)
        nudged = _Region(self.means + _NUDGE * np.sqrt(np.arange(count) * math.pi), self.loadings)
        faces = [nudged.face(entry) for entry in range(count)]
        slopes = np.array([density and density * face.chance()[0] for density, face in faces])
        bends = np.zeros((count, count))
        for one, other in combinations(range(count), 2):
            density, face = faces[one]
            if density:
                second_density, edge = face.face(other)
                bends[one, other] = bends[other, one] = density * second_density * edge.chance()[0]
        # Moving one mean moves its face's density, and the other means on that face.
        np.fill_diagonal(bends, -self.means * slopes - (bends * (self.loadings @ self.loadings.T)).sum(axis=1))
        return slopes, bends
