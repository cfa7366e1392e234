"""An option that may be exercised on each of some dates, on one level of a grid."""

import math

import numpy as np

from pricing_core.laws.dynamics import Claim
from pricing_core.models.paths import grid
from pricing_core.models.paths.course import Course
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.compiled import PackedMatrix, Vector, kernel

_CLEAR_GAIN = 1e-12  # per forward: a smaller gain from exercise is rounding


class ExerciseRun:
    """The claim's `dates` end with its expiry. Values are per discounted forward, and are stepped backwards.

    It has three `values`: with exercise at the expiry alone, on every date, and on every second date. None of them
    may be exercised now. For the last two, `boundaries` has the ln(rate/spot) at which that would be as good, or NaN.
    """

    def __init__(self, course: Course, claim: Claim, *, keep: bool = False) -> None:
        self._course, self._claim, rows = course, claim, len(course.factor.nodes)
        self._steps, values = np.append(0, course.places(np.array(claim.dates))), course.empty(3)
        layers, forward = course.layers(values), float(claim.carry.forwards[-1])
        layers[:] = grid.option_values(course.z - forward, claim.sign, claim.strike)
        gains = claim.sign * (
            course.units[0] * math.exp(-forward / 2) - course.units[1] * math.exp(claim.strike + forward / 2)
        )
        times, first, second = claim.carry
        means = np.interp(course.times[self._steps], times, first + second) / 2
        self._exercised, count = [np.broadcast_to(gains > 0, layers[0].shape)], len(claim.dates)
        for n in reversed(range(count)):
            course.march_back(values, slice(self._steps[n], self._steps[n + 1]))
            now = gains * math.exp(means[n] - means[-1])
            if n:
                if keep:
                    self._exercised.insert(0, (now > layers[1]) & (gains > 0))
                _exercise(values, rows, rows * (3 if (count - n) % 2 == 0 else 2), now)
        held = layers[:, course.factor.start]
        self.values: Floats = held[:, course.spot]
        self.boundaries = np.array([self._boundary(now - own, now) for own in held[1:]])

    def exercises(self) -> Floats:
        """For each currency's measure and each date, the probability of exercise then. It needs `keep`."""
        course, found = self._course, np.zeros((2, len(self._exercised)))
        masses = course.factor.masses(len(course.z), course.spot)
        for n, is_exercised in enumerate(self._exercised):
            course.march(masses, slice(self._steps[n], self._steps[n + 1]))
            (layer,), forward = course.layers(masses), course.forwards[self._steps[n + 1]]
            found[:, n] = course.units @ (layer * is_exercised).sum(axis=0) * np.exp([-forward / 2, forward / 2])
            layer[is_exercised] = 0.0
        return found

    def _boundary(self, gains: Floats, amounts: Floats) -> float:
        """The rate nearest the strike at which exercise gains over holding on. The edges do not count."""
        order = slice(1, -1) if self._claim.sign > 0 else slice(-2, 0, -1)
        z, gains, pays = self._course.z[order], gains[order], ((gains > _CLEAR_GAIN) & (amounts > 0))[order]
        if not (node := int(pays.argmax())):
            return math.nan
        return float(z[node] + (z[node - 1] - z[node]) * gains[node] / (gains[node] - gains[node - 1]))


@kernel
def _exercise(values: PackedMatrix, start: int, stop: int, amounts: Vector) -> None:
    """In some rows, take the better of each value and the amount that exercise pays.

    The nodes see the corner of that maximum with an error that depends on where it lies in its cell, which would make
    a price ripple as the spot moves. That error is known, by Euler and Maclaurin, and is taken off.
    """
    for j in range(start + 1, stop + 1):
        gain, owed = amounts[0] - values[j, 1], 0.0
        for i in range(len(amounts)):
            following = amounts[i + 1] - values[j, i + 2] if i + 1 < len(amounts) else gain
            values[j, i + 1] += (max(gain, 0.0) if amounts[i] > 0 else 0.0) + owed
            owed = 0.0
            if gain * following < 0 and max(amounts[i], amounts[i + 1]) > 0:
                share = gain / (gain - following)
                error = abs(gain - following) * (share * share - share + 1 / 6) / 2
                values[j, i + 1] += (1 - share) * error
                owed = share * error
            gain = following
