"""Three smiles, and the joint probabilities that they imply under each currency's measure."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing_core.errors import NumericalError
from pricing_core.laws.pair_law import MAX_LOG_STRIKE, PairLaw
from pricing_core.laws.two_leg_best_of import cosine
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.compiled import Vector, inner, kernel
from pricing_core.numerics.deadline import checkpoint
from pricing_core.numerics.orthant import quadrant_at
from pricing_core.numerics.special import normal_pdf
from pricing_core.numerics.tabulation import Samples, tabulate

DEPTH = 8.0
"""The number of standard deviations beyond which a tail holds nothing that a price can show."""

_QUANTILES = np.array([-DEPTH, -4.0, -1.6, 1.6, 4.0, DEPTH])  # in standard deviations
_CELL = 0.25  # of a table, at first: this many ATM standard deviations near the forward, and of its distance far out
_TABLE_TOLERANCE = 1e-9  # of vol·√T, near the money; the spline that is kept is 8 to 64 times better than that
_ROUNDING = 1e-14  # in a law's vol·√T
_END_TOLERANCE = 1e-4  # relative, of the strike at which a smile runs out of variance


class SmileSample(NamedTuple):
    """A smile at some strikes."""

    k: Floats
    stdev: Floats
    slope: Floats


class SmileTable(NamedTuple):
    """A smile's vol·√T over all of its strikes."""

    samples: Samples
    miss: float
    """About the most that reading the smile from the samples moves a price, per forward."""


class Side:
    """One pair's smile. Beyond the strikes at which it has a vol, it is level."""

    def __init__(self, law: PairLaw, mirror: "Side | None" = None) -> None:
        self.law, self._mirror = law, mirror
        self.at_forward: float = mirror.at_forward if mirror else float(law.stdev(np.zeros(1))[0])
        self._ends: tuple[float, float]
        self._ends = (-mirror._ends[1], -mirror._ends[0]) if mirror else (self._end(-1.0), self._end(1.0))

    def inverse(self) -> "Side":
        return Side(self.law.inverse(), self)

    def curve(self, k: Floats) -> SmileSample:
        checkpoint()
        inner = np.clip(k, *self._ends).ravel()
        stdev, slope = self.law.stdev_slope(inner)
        return SmileSample(k, stdev.reshape(k.shape), (slope * (inner == k.ravel())).reshape(k.shape))

    def strikes(self, distances: Floats) -> Floats:
        """Roughly where -d₂ takes these values, for placing nodes."""
        return np.interp(distances, *self._distances)

    @cached_property
    def quantiles(self) -> list[float]:
        """A few strikes, from one end of the law to the other, between which it needs about one panel each."""
        return [float(k) for k in self.strikes(_QUANTILES)]

    @cached_property
    def table(self) -> SmileTable:
        if self._mirror:
            return SmileTable(self._mirror.table.samples.mirrored(), self._mirror.table.miss)

        def tolerance(k: Floats, stdev: Floats) -> Floats:
            # A vol matters in proportion to its vega, which falls much faster than this.
            distance = np.clip(np.abs(k) / stdev - 0.5 * stdev, 0.0, 2 * DEPTH)
            return (_TABLE_TOLERANCE * stdev + _ROUNDING) / (np.exp(-0.25 * distance**2) + 1e-6)

        low, high = np.arcsinh(np.array(self._ends) / self.at_forward)
        edges = self.at_forward * np.sinh(np.linspace(low, high, 2 + int((high - low) / _CELL)))
        edges[0], edges[-1] = self._ends
        samples, worst = tabulate(lambda k: self.curve(k)[1:], edges, tolerance)
        return SmileTable(samples, 0.1 * worst * (_TABLE_TOLERANCE * self.at_forward + _ROUNDING))

    @cached_property
    def _distances(self) -> tuple[Floats, Floats]:
        """-d₂ at some strikes, made to rise where a smile's far wing does not, and those strikes."""
        k, s, _ = self.curve(self.at_forward * np.sinh(np.linspace(-6.5, 6.5, 131)))
        middle, distances = len(k) // 2, k / s + 0.5 * s
        distances[middle:] = np.maximum.accumulate(distances[middle:])
        distances[middle::-1] = np.minimum.accumulate(distances[middle::-1])
        return distances, k

    def _end(self, side: float) -> float:
        """The furthest strike up to which the smile has a vol. A curve through quotes can run out of variance."""
        inner, outer = 0.0, MAX_LOG_STRIKE
        trial = outer
        for _ in range(40):
            try:
                self.law.stdev_slope(side * np.geomspace(min(0.1 * self.at_forward, 0.1 * trial), trial, 96))
                inner = trial
            except NumericalError:
                outer = trial
            if outer - inner <= _END_TOLERANCE * outer:
                break
            trial = 0.5 * (inner + outer)
        return side * inner


Sides = Mapping[tuple[int, int], Side]
"""The smile of `x_first / x_second` for all six pairs."""


class Corner(NamedTuple):
    """Two rates against one currency, each at a strike, and their cross at the ratio of those. They broadcast."""

    one: SmileSample
    two: SmileSample
    cross: Floats

    @classmethod
    def at(cls, sides: Sides, base: int, legs: tuple[int, int], u: Floats, v: Floats) -> "Corner":
        return cls(sides[legs[0], base].curve(u), sides[legs[1], base].curve(v), sides[legs].curve(u - v).stdev)

    @property
    def correlation(self) -> Floats:
        """It is beyond ±1 where the three vols break the triangle inequality."""
        return cosine(self.one.stdev, self.two.stdev, self.cross)

    def chance(self, first: Floats | float, second: Floats | float) -> Floats:
        """That each rate ends above its strike (+1) or below it (-1), under the shared currency's measure."""
        x, y = (-sign * (leg.k / leg.stdev + 0.5 * leg.stdev) for sign, leg in ((first, self.one), (second, self.two)))
        rho = first * second * self.correlation
        parts = np.broadcast_arrays(x, y, rho, first * self.one.slope, second * self.two.slope)
        return _chances(*(part.flatten() for part in parts)).reshape(parts[0].shape)


@inner
def chance_at(x: float, y: float, rho: float, skew_x: float, skew_y: float) -> tuple[float, float, float]:
    """The triangle's chance that two rates both end above their strikes; then Black's derivatives of it in x and y.

    x and y are the rates' d₂, `rho` is the correlation that the three smile vols imply, and the skews are the slopes
    of the two vol·√T in ln K. For a rate below its strike, change the sign of its d₂, its skew and `rho`. The formula
    is a derivative of the best-of price at the three smile vols, in which the slope of the cross cancels.
    """
    both, given_x, given_y = quadrant_at(x, y, rho)
    edge_x, edge_y = normal_pdf(x) * given_x, normal_pdf(y) * given_y
    return both - skew_x * edge_x - skew_y * edge_y, edge_x, edge_y


@kernel
def _chances(x: Vector, y: Vector, rho: Vector, skew_x: Vector, skew_y: Vector) -> Floats:
    chances = np.empty(len(x))
    for i in range(len(x)):
        chances[i] = chance_at(x[i], y[i], rho[i], skew_x[i], skew_y[i])[0]
    return chances


def others(base: int) -> tuple[int, int]:
    """The two currencies that are not `base`."""
    return ((1, 2), (0, 2), (0, 1))[base]
