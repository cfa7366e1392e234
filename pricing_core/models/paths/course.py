"""One level of a grid with a model on it. Every kind of claim is stepped along one of these."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.laws.dynamics import Claim, Dynamics
from pricing_core.models.paths import grid
from pricing_core.models.paths.diffusion import Change, Diffusion, Plan
from pricing_core.models.paths.scheme import NO_HISTORY, NODES_A_CALL, RECORDS, damped, march, march_back, step_table
from pricing_core.numerics.arrays import Floats, Indices
from pricing_core.numerics.batches import batches

_ROWS_AT_ONCE = 32  # of layers that are stepped together. Their working arrays then stay in the processor's cache


class Course:
    """Its arrays are as `scheme` takes them. Masses or values may have several layers, one below the other."""

    def __init__(self, claim: Claim, times: Floats, z: Floats, model: Diffusion, stdev: float, level: int) -> None:
        self.times, self.z, self.factor, self._model, self._claim = times, z, model.factor, model, claim
        self.forwards = self._forwards(claim)
        self.space, self.kept = grid.rate_bands(z), grid.kept_shares(claim, times, z, stdev)
        jumps = self.places(np.array([0.0] if claim.on_dates else [0.0, claim.start, claim.end])).tolist()
        self.steps = step_table(np.diff(self.forwards), model.steps, jumps, two_factors=model.factor.may_vary)
        if claim.dates:
            damped(self.steps, (self.places(np.array(claim.dates))[:, None] + np.arange(level)).ravel())
        self.variances = model.variances(grid.middles(self.forwards), z)
        self.units = np.exp(np.outer([0.5, -0.5], z))
        """A unit of the first currency is u = exp(z/2), and one of the second exp(-z/2)."""
        self.spot = int(np.searchsorted(z, 0.0))
        self._bands = {1: model.factor.bands}

    def places(self, times: Floats) -> Indices:
        """The node nearest to each time."""
        return np.searchsorted(grid.middles(self.times), times)

    def empty(self, layers: int) -> Floats:
        return np.zeros((layers * len(self.factor.nodes) + 2, len(self.z) + 2))

    def layers(self, array: Floats) -> Floats:
        """A view by layer, factor and rate."""
        return array[1:-1].reshape(-1, len(self.factor.nodes), len(self.z) + 2)[:, :, 1:-1]

    def march(self, masses: Floats, steps: slice) -> None:
        """Move masses forwards over some steps. What the levels take is gone."""
        for part, bands, own in self._parts(masses, steps):
            march(masses[part], self.space, bands, self.steps[own], self.variances[own], self.kept[own], NO_HISTORY)

    def march_back(self, values: Floats, steps: slice) -> None:
        """Move values backwards over some steps, where no level is watched."""
        for part, bands, own in reversed(list(self._parts(values, steps))):
            kept = self.kept[own]
            march_back(values[part], self.space, bands, self.steps[own], self.variances[own], kept, NO_HISTORY, kept)

    def differentiate(self, masses: Floats, values: Floats, steps: slice, gradients: Floats, in_steps: Floats) -> None:
        """Move `masses` forwards and then `values` backwards over some steps, and add up the derivatives by step."""
        arrays = self.steps[steps], self.variances[steps], self.kept[steps]
        for part, bands, _ in self._parts(masses, steps, whole=True):
            history = np.zeros((RECORDS * len(arrays[0]), *masses[part].shape))
            march(masses[part], self.space, bands, *arrays, history)
            found = march_back(values[part], self.space, bands, *arrays, history, np.zeros(arrays[2].shape))
            gradients += found[0]
            in_steps += found[1]

    def carry_missed(self) -> float:
        """The root mean square of what the steps leave out of the daily forwards."""
        carry = self._claim.carry
        return (
            0.0
            if self._claim.on_dates
            else float(np.std(np.interp(carry.times, self.times, self.forwards) - carry.forwards))
        )

    def linearised(self, gradients: Floats, in_steps: Floats) -> Change:
        """The change in a price through the masses, from the derivatives that `march_back` gives for every step."""
        in_variances, in_drifts = gradients * (self.kept == 1)
        of_model, in_middles = self._model.linearised(grid.middles(self.forwards), self.z, in_variances, in_steps)
        in_shifts = in_drifts.sum(axis=1)
        in_forwards = np.append(in_middles / 2 - in_shifts, 0.0) + np.append(0.0, in_middles / 2 + in_shifts)

        def change(dynamics: Dynamics, moved: Claim) -> float:
            if moved.carry.equals(self._claim.carry):
                return of_model(dynamics, moved)
            return of_model(dynamics, moved) + float(in_forwards @ (self._forwards(moved) - self.forwards))

        return change

    def _forwards(self, claim: Claim) -> Floats:
        """ln(F/spot) at each node in time. A claim that acts on dates needs those of its dates exactly."""
        if claim.dates:
            return np.interp(self.times, claim.carry.times, claim.carry.forwards)
        return grid.smoothed(claim.carry.times, claim.carry.forwards, self.times)

    def _parts(self, array: Floats, steps: slice, *, whole: bool = False) -> Iterator[tuple[slice, Floats, slice]]:
        """A few layers at a time, within their neighbours as a border; their factor's bands; and a few steps."""
        rows, count = len(self.factor.nodes), steps.stop - steps.start
        layers, most = (len(array) - 2) // rows, max(_ROWS_AT_ONCE // rows, 1)
        for first in range(0, layers if count else 0, most):
            own = min(most, layers - first)
            if own not in self._bands:
                self._bands[own] = np.tile(self.factor.bands, own)
            part = slice(first * rows, (first + own) * rows + 2)
            for batch in batches(count, 0 if whole else own * rows * len(self.z), cells=NODES_A_CALL):
                yield part, self._bands[own], slice(steps.start + batch.start, steps.start + batch.stop)


class Grids(NamedTuple):
    """Both levels of one size of grid."""

    share: float
    """In the answer."""
    plan: Plan
    courses: Sequence[Course]
