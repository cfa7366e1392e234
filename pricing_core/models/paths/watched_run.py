"""A claim whose levels are watched continuously or on dates, on one level of a grid."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pricing_core.laws.dynamics import (
    HIT_FIRST,
    HIT_SECOND,
    OPTION,
    PARTS,
    SURVIVAL_FIRST,
    SURVIVAL_SECOND,
    Claim,
    Hits,
)
from pricing_core.models.paths import grid
from pricing_core.models.paths.course import Course
from pricing_core.models.paths.diffusion import Change
from pricing_core.models.paths.scheme import NODES_A_CALL, RECORDS, march, march_back
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.batches import batches


class WatchedRun:
    """One march of the masses. With `keep`, it can be differentiated, once."""

    def __init__(self, course: Course, claim: Claim, *, keep: bool) -> None:
        self.course, self._times, self._z, self._units = course, course.times, course.z, course.units
        masses, lost = course.factor.masses(len(course.z), course.spot), np.empty(course.kept.shape)
        self._history = np.zeros((len(lost), RECORDS * keep, *masses.shape))
        self._dates = set(course.places(np.array(claim.dates)).tolist())
        self._shares = grid.shares_between(claim.lower, claim.upper, course.z) if claim.dates else np.ones(0)
        for own in self._periods(masses.size):
            arrays = course.steps[own], course.variances[own], course.kept[own]
            records = self._history[own].reshape(-1, *masses.shape)
            lost[own] = march(masses, course.space, course.factor.bands, *arrays, records)
            if own.stop in self._dates:
                lost[own.stop - 1] = masses.sum(axis=0)[1:-1] * (1 - self._shares)
                masses[:, 1:-1] *= self._shares
        self._left, self._hits = masses.sum(axis=0)[1:-1], self._units @ lost.T
        self._hit_times = course.times[1:] if claim.dates else grid.middles(course.times)

    def parts(self, claim: Claim) -> Floats:
        """The claim may be slightly moved. The masses are then still those of the claim that was marched."""
        parts = np.empty(PARTS)
        parts[: SURVIVAL_SECOND + 1] = self._payoffs(claim) @ self._left
        parts[[HIT_FIRST, HIT_SECOND]] = self._hits @ self._discounts(claim)
        return parts

    def hits(self, claim: Claim) -> Hits:
        return Hits(self._hit_times, *(self._hits * self._discounts(claim)))

    def gaps(self, finer: "WatchedRun", claim: Claim) -> Floats:
        """The parts, with each mass replaced by the size of its difference on a grid twice as fine."""
        widths = np.gradient(self._z) / np.gradient(finer._z)[::2]
        widths[[0, -1]] = 1.0  # an edge holds all the mass that has reached it
        left = np.abs(self._left - finer._left[::2] * widths)
        at_expiry = self._payoffs(claim) @ left
        # What is paid at a hit errs as the chance of one does, and by the interest on hits that come early or late.
        hits = np.abs((self._hits - finer._hits[:, ::2] - finer._hits[:, 1::2]).cumsum(axis=1))
        discounts = self._discounts(claim)
        at_hit = at_expiry[1:] + hits[:, -1] + hits[:, :-1] @ np.abs(np.diff(discounts))
        return np.concatenate([at_expiry, at_hit])

    def beyond_edges(self, claim: Claim) -> Floats:
        """The parts of the mass that is left at the edges, whose fate the grid does not follow."""
        at_expiry = self._payoffs(claim)[:, [0, -1]] @ np.abs(self._left[[0, -1]])
        return np.concatenate([at_expiry, at_expiry[1:]])

    def differentiate(self, claim: Claim, weights: Floats) -> Change:
        """For a sum of parts, with its payoffs held."""
        course, history, self._history = self.course, self._history, np.empty(0)
        values = np.zeros(history.shape[2:])
        values[1:-1, 1:-1] = weights[: SURVIVAL_SECOND + 1] @ self._payoffs(claim)
        on_loss = np.outer(self._discounts(claim), weights[[HIT_FIRST, HIT_SECOND]] @ self._units)
        gradients, in_steps = np.empty((2, *on_loss.shape)), np.empty((len(on_loss), 3))
        for own in reversed(list(self._periods(values.size))):
            if own.stop in self._dates:
                values[1:-1, 1:-1] += (1 - self._shares) * (on_loss[own.stop - 1] - values[1:-1, 1:-1])
            arrays = course.steps[own], course.variances[own], course.kept[own], history[own].reshape(-1, *values.shape)
            gradients[:, own], in_steps[own] = march_back(
                values, course.space, course.factor.bands, *arrays, on_loss[own]
            )
        return course.linearised(gradients, in_steps)

    def _periods(self, nodes: int) -> Iterator[slice]:
        """The steps in short runs, of which one ends at each date."""
        for start, stop in pairwise(sorted({0, *self._dates, len(self._times) - 1})):
            for own in batches(stop - start, nodes, cells=NODES_A_CALL):
                yield slice(start + own.start, start + own.stop)

    def _payoffs(self, claim: Claim) -> Floats:
        """At expiry, as u, for the first three parts."""
        forward = claim.carry.first[-1] - claim.carry.second[-1]
        payoffs = np.zeros((3, len(self._z)))
        if claim.sign:
            payoffs[OPTION] = grid.option_values(self._z - forward, claim.sign, claim.strike)
        payoffs[SURVIVAL_FIRST] = self._units[0] * math.exp(-forward / 2)
        payoffs[SURVIVAL_SECOND] = self._units[1] * math.exp(forward / 2)
        return payoffs

    def _discounts(self, claim: Claim) -> Floats:
        """The geometric mean of the two currencies' discount factors, at the time of each step's hits."""
        times, first, second = claim.carry
        return np.exp(np.interp(self._hit_times, times, first + second) / 2)
