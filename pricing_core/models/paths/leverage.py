"""The leverage: what multiplies a stochastic variance so that the model returns the surface's vanillas.

It is L² = local variance / E[y | f], by Gyöngy (1986), doi:10.1007/BF00699039. The expectation is the same under every
currency's measure, and is taken over the masses as they are marched forwards with no levels. This is done once for a
pair, a span of the local variance at a time. It is in forward units, so it depends on no spot, rate or trade.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.laws.local_variance import LocalVariance
from pricing_core.models.paths import grid
from pricing_core.models.paths.grid import Factor, Size
from pricing_core.models.paths.scheme import NO_HISTORY, march, step_table
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.compiled import PackedMatrix, PackedVector, kernel
from pricing_core.numerics.deadline import checkpoint
from pricing_core.numerics.sinh_grid import sample, sample_gradients
from pricing_core.numerics.tridiagonal import solve_columns

REACH = 12.0
"""Standard deviations at the forward, to each edge. It is fixed, so that a move in a wing does not move the grid."""

_CELLS = 2 / 3  # of a trade's: the expectation is smoother than a price beside its level
_STEPS = 3 / 4  # of a trade's, for a span that starts now
_TRACE = 1e-12  # a mass at y = 1 that is added to every node, so that the expectation is 1 where no path has been
_LEAST_NET = 0.5  # of the sum of the masses' sizes
_SMOOTHING = 0.6  # times ρηL·dt, the way that a ripple in the expectation travels in a step
_HALF_STEP = np.array([0.0, 0.5, 0.5, math.sqrt(0.5), 1.0])
_LEAST_SHARE = 0.5  # of the least expectation: a cubic between the nodes is held above this


class Marched(NamedTuple):
    """One span, on one level of the grid.

    Its nodes of ln(f/F) are `scale·sinh(u)`, for u in steps of `angle`. Each span keeps the nodes of the one before,
    and adds more at the edges.
    """

    scale: float
    angle: float
    nodes: Floats
    times: Floats
    means: Floats
    """E[y] by node, in the middle of each step and then at the end."""
    margins: Floats
    """The masses by node, at the end of each step."""
    masses: Floats
    """At the end, as `scheme` has them."""

    @property
    def nbytes(self) -> int:
        return self.means.nbytes + self.margins.nbytes + self.masses.nbytes + 4096


def march_span(
    before: Marched | None, local: LocalVariance, index: int, rates: Floats, factor: Factor, size: Size, level: int
) -> Marched:
    """`rates` are the factor's κ, η² and ρη. Each step takes the expectation after a trial half step."""
    start, end, _, late = local.table(index).span
    stdev, angle = math.sqrt(late), math.asinh(REACH / grid.CLUSTER) / (level * round(_CELLS * size.cells))
    scale = before.scale if before else grid.CLUSTER * stdev
    cells = level * math.ceil(math.asinh(REACH * stdev / scale) / (level * angle) - 1e-9)
    cells = max(cells, len(before.nodes) // 2 if before else 0)
    nodes, masses = scale * np.sinh(angle * np.arange(-cells, cells + 1)), factor.masses(2 * cells + 1, cells)
    if before:
        masses = np.pad(before.masses, ((0, 0), (cells - len(before.nodes) // 2,) * 2))
    count = level * math.ceil(_STEPS * size.steps * (1 - math.sqrt(start / end)))
    times = np.linspace(math.sqrt(start), math.sqrt(end), count + 1) ** 2
    lengths, space = np.diff(times), grid.rate_bands(nodes)
    variances = local.slices(times[:-1] + lengths / 2, end).at(np.zeros(count), nodes) * lengths[:, None]
    steps = step_table(
        np.zeros(count), factor_steps(rates, lengths), [] if before else [0], two_factors=factor.may_vary
    )

    links = 1 / np.diff(nodes) ** 2
    below, above = np.append(0.0, links), np.append(links, 0.0)
    links, kept = np.array([below, -below - above, above]), np.ones((1, len(nodes)))
    means, margins = np.ones((count + 1, len(nodes))), np.empty((count, len(nodes)))
    for n, smoothing in enumerate(((_SMOOTHING * steps[:, 3]) ** 2 * lengths * late / end).tolist()):
        checkpoint()
        own = slice(n, n + 1)
        if not factor.is_constant:
            middle, halves = masses.copy(), variances[own] / (2 * _expected(masses, factor.nodes, links, smoothing))
            march(middle, space, factor.bands, steps[own] * _HALF_STEP, halves, kept, NO_HISTORY)
            means[n] = _expected(middle, factor.nodes, links, smoothing)
        march(masses, space, factor.bands, steps[own], variances[own] / means[n], kept, NO_HISTORY)
        margins[n] = masses.sum(axis=0)[1:-1]
    if not factor.is_constant:
        means[-1] = _expected(masses, factor.nodes, links, smoothing)
    return Marched(scale, angle, nodes, times, means, margins, masses)


def factor_steps(rates: Floats, lengths: Floats) -> Floats:
    """From κ, η² and ρη to their columns in a table of steps."""
    return floats(rates * np.column_stack([lengths, lengths, np.sqrt(lengths)]))


class Expectations:
    """E[y | f] over some spans from now, as one table by time and by node of ln(f/F)."""

    def __init__(self, spans: Sequence[Marched]) -> None:
        self.spans, last = spans, spans[-1]
        self.times = np.concatenate([[0.0], *(np.append(grid.middles(one.times), one.times[-1]) for one in spans)])
        self.table, row = np.ones((len(self.times), len(last.nodes))), 1
        for one in spans:
            columns = np.clip(
                np.arange(len(last.nodes)) - (len(last.nodes) - len(one.nodes)) // 2, 0, len(one.nodes) - 1
            )
            self.table[row : row + len(one.means)] = one.means[:, columns]
            row += len(one.means)
        self.least = _LEAST_SHARE * float(self.table.min())
        self._span, self._scale = last.angle * (len(last.nodes) // 2), last.scale
        self._changes: dict[Expectations, Floats | None] = {}

    def weights(self, times: Floats) -> Floats:
        """Of each row of the table at each time."""
        places = np.interp(times, self.times, np.arange(len(self.times)))
        return floats(np.maximum(1 - np.abs(places[:, None] - np.arange(len(self.times))), 0.0))

    def at(self, rows: Floats, centres: Floats, z: Floats) -> Floats:
        """Some blends of the table's `rows` by z, where the forward at the time of each is at its centre."""
        return sample(rows, self._span, centres, np.full(len(rows), self._scale), z)

    def gradients(self, rows: Floats, centres: Floats, z: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The derivatives of `(weights · at(...)).sum()` in the rows and in the centres."""
        return sample_gradients(rows, self._span, centres, np.full(len(rows), self._scale), z, weights)

    def change_from(self, base: "Expectations") -> Floats | None:
        """In the table of another over the same spans, on its nodes. None where nothing has changed."""
        if base not in self._changes:
            self._changes[base] = None
            if self.spans[-1] is not base.spans[-1]:
                centres, nodes = np.zeros(len(self.times)), base.spans[-1].nodes
                self._changes[base] = self.at(self.table, centres, nodes) - base.at(base.table, centres, nodes)
        return self._changes[base]


@kernel
def _expected(masses: PackedMatrix, y: PackedVector, links: PackedMatrix, smoothing: float) -> Floats:
    """E[y] at each node of the rate.

    Central differences leave some masses negative. Where they nearly cancel the rest, their sizes decide.

    Through the correlation, a ripple in the expectation is carried along by the masses that it makes. A step cannot
    follow one that is shorter than the way it travels in that step, so such ripples are smoothed away by an implicit
    step of a diffusion. That changes the result by the square of the step, as the scheme's other errors do.
    """
    columns = masses.shape[1] - 2
    sums, column = np.zeros((4, columns)), np.zeros((columns + 2, 1))
    for j in range(len(y)):
        level = y[j]
        for i in range(columns):
            mass = masses[j + 1, i + 1]
            sums[0, i] += mass
            sums[1, i] += level * mass
            sums[2, i] += abs(mass)
            sums[3, i] += level * abs(mass)
    for i in range(columns):
        total, weighted = max(sums[0, i], _LEAST_NET * sums[2, i]), max(sums[1, i], _LEAST_NET * sums[3, i])
        column[i + 1, 0] = (weighted + _TRACE) / (total + _TRACE)
    solve_columns(links, smoothing, np.zeros(columns + 1), column)
    return column[1:-1, 0]
