"""Dynamics that are solved on a grid. A model says how the rate diffuses, and the rest is written here once.

Each claim is solved on two grids, one twice as fine as the other, and Richardson's extrapolation of the two is the
answer. The gap between them gives the estimate of the error.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.errors import Notice, NumericalError
from pricing_core.laws.dynamics import (
    HIT_FIRST,
    HIT_SECOND,
    OPTION,
    PARTS,
    SURVIVAL_FIRST,
    SURVIVAL_SECOND,
    Claim,
    Dynamics,
    Hits,
    Outcome,
    Tangent,
)
from pricing_core.models.paths import grid
from pricing_core.models.paths.grid import Factor, Reach, Size
from pricing_core.models.paths.scheme import RECORDS, march, march_back, step_table
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.batches import batches
from pricing_core.numerics.slopes import Slopes

ModelNumbers = tuple[float, ...]
"""A model's few parameters at one horizon."""

LEVELS, RICHARDSON = (1, 2), np.array([-1 / 3, 4 / 3])
LEAST_LEVEL = 1e-3
"""A level nearer to the spot is nudged as if it were this far away."""

_HIGH_CARRY = 2.0  # standard deviations from the spot to the forward
_STEEP_SKEW, _SKEW_BAND = 1.3, 0.3  # major pairs have about 1 at a mixing of 1
# Errors in time, rate and factor can cancel in the gap between two prices, but not in that between all their masses.
_GAP_SHARE = 0.1
_CARRY_SHARE = 0.1  # the forwards that steps pass over lie on both sides, and mostly cancel
# What both levels may miss alike: the tables' own error; and the few paths whose variance stays all but 0 throughout.
_LEAST_ERROR, _LEAST_FACTOR_ERROR = 1e-6, 1e-4
_NODES_A_CALL = 1_000_000  # about 10 ms


class Diffusion(ABC):
    """A model on the steps of one grid."""

    factor: Factor
    steps: Floats
    """By step: κ·dt, η²·dt and ρη·√dt."""

    @abstractmethod
    def variances(self, forwards: Floats, z: Floats) -> Floats:
        """L²·dt by step and node, given ln(F/spot) in the middle of each step."""

    def gradients(self, forwards: Floats, z: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The derivatives of `(weights · variances(...)).sum()` in the model's tables, and in the `forwards`."""
        return np.empty(0), np.zeros(len(forwards))


class Uniform(Diffusion):
    """L does not depend on the rate."""

    def __init__(self, factor: Factor, steps: Floats, variances: Floats) -> None:
        self.factor, self.steps, self._variances = factor, steps, variances

    def variances(self, forwards: Floats, z: Floats) -> Floats:
        return np.repeat(self._variances[:, None], len(z), axis=1)


class Plan(NamedTuple):
    """A model up to one horizon."""

    reach: Reach
    diffusions: Sequence[Diffusion]
    """One for each level."""
    miss: float = 0.0
    """How far it is known to misprice vanillas, as a share of the standard deviation."""
    notices: tuple[Notice, ...] = ()


class GridDynamics(Dynamics):
    sizes: tuple[Size, Size]
    """The usual one, and that for hard claims."""
    least: ModelNumbers
    """For each of the numbers, the size below which a nudge no longer shrinks with it."""
    corners: Sequence[float] = ()
    """The times at which the diffusion steps."""

    @abstractmethod
    def numbers(self, claim: Claim) -> ModelNumbers: ...

    @abstractmethod
    def plan(self, numbers: ModelNumbers, times: Sequence[Floats], size: Size) -> Plan:
        """`times` has the nodes of each level."""

    def skew(self, numbers: ModelNumbers, horizon: float) -> float:
        """The factor's ρη√T, as it would be at a κT of 1.5. The error of a step in time grows with it."""
        return 0.0

    def table_change(self, moved: Dynamics, gradient: Floats) -> float:
        """The first-order change in a price that has this gradient in the model's tables."""
        return 0.0

    def notices(self, horizon: float) -> tuple[Notice, ...]:
        return ()

    def value(self, claim: Claim, fineness: int = 1) -> Outcome:
        solutions = self._solutions(claim, grid.cluster_scale(claim), self.numbers(claim), fineness)
        parts = _parts(solutions, claim)
        if not np.isfinite(parts).all():
            raise NumericalError("The grid does not converge for this model; use milder parameters or a lower mixing.")
        errors = np.sum([one.share * one.errors(claim) for one in solutions], axis=0)
        return Outcome(parts, errors, self.notices(claim.expiry) + solutions[-1].plan.notices)

    def tangent(self, claim: Claim, weights: Floats) -> Tangent:
        scale, numbers = grid.cluster_scale(claim), self.numbers(claim)
        solutions = self._solutions(claim, scale, numbers, 1, keep=True)
        runs = [(one.share * own, run) for one in solutions for own, run in zip(RICHARDSON, one.runs, strict=True)]
        in_tables = np.sum([run.differentiate(claim, share * weights) for share, run in runs], axis=0)
        parts = _parts(solutions, claim)
        base = float(parts @ weights)

        def nudged(inputs: list[float]) -> float:
            own = claim._replace(lower=inputs[0], upper=inputs[1])
            return float(_parts(self._solutions(own, inputs[2], tuple(inputs[3:]), 1), own) @ weights)

        # The nodes follow the market, and the grid's own error with them. That is part of how a price moves.
        inputs = claim.lower, claim.upper, scale, *numbers
        slopes = Slopes(nudged, inputs, base, (LEAST_LEVEL, LEAST_LEVEL, 0.0, *self.least))

        def change(dynamics: Dynamics, moved: Claim) -> float:
            assert isinstance(dynamics, GridDynamics)
            found = slopes.change((moved.lower, moved.upper, grid.cluster_scale(moved), *dynamics.numbers(moved)))
            if moved.strike != claim.strike or not moved.carry.equals(claim.carry):
                found += float(_parts(solutions, moved) @ weights) - base
                found += sum(run.drift_change(moved) for _, run in runs)
            return found + self.table_change(dynamics, in_tables)

        return Tangent(parts, change)

    def hits(self, claim: Claim) -> Hits:
        return self._solutions(claim, grid.cluster_scale(claim), self.numbers(claim), 1)[-1].runs[-1].hits(claim)

    def _solutions(
        self, claim: Claim, scale: float, numbers: ModelNumbers, fineness: int, *, keep: bool = False
    ) -> list["_GridPair"]:
        """High carry or a steep skew takes the finer size. The change is gradual, so that no price jumps."""
        carry = abs(claim.carry.first[-1] - claim.carry.second[-1]) / claim.stdev
        skew = abs(self.skew(numbers, claim.expiry))
        finer, solutions = min(max(carry - _HIGH_CARRY, (skew - _STEEP_SKEW) / _SKEW_BAND, 0.0), 1.0), []
        for share, own in zip((1 - finer, finer), self.sizes, strict=True):
            if share:
                size = Size(*(fineness * count for count in own))
                times = [grid.time_nodes(claim, self.corners, size.steps, level) for level in LEVELS]
                plan = self.plan(numbers, times, size)
                nodes = [grid.rate_nodes(claim, plan.reach, scale, size.cells, level) for level in LEVELS]
                grids = zip(times, nodes, plan.diffusions, strict=True)
                solutions.append(
                    _GridPair(share, plan, [_Run(claim, *one, plan.reach.stdev, keep=keep) for one in grids])
                )
        return solutions


class _GridPair(NamedTuple):
    """On both levels of one size of grid."""

    share: float
    """In the answer."""
    plan: Plan
    runs: Sequence["_Run"]

    def parts(self, claim: Claim) -> Floats:
        return floats(RICHARDSON @ [run.parts(claim) for run in self.runs])

    def errors(self, claim: Claim) -> Floats:
        (coarse, fine), parts = self.runs, self.parts(claim)
        # Vega times vol: at most 0.4 standard deviations for an option, and 5 times its price out to 5 delta.
        vegas = np.minimum(5 * np.abs(parts), 1.0)
        vegas[OPTION] = min(5 * abs(parts[OPTION]), 0.4 * self.plan.reach.stdev)
        missed = self.plan.miss + _CARRY_SHARE * fine.carry_missed(claim) / claim.stdev
        least = np.full(PARTS, _LEAST_FACTOR_ERROR if self.plan.diffusions[0].factor.may_vary else _LEAST_ERROR)
        least[OPTION] *= 0.4 * claim.stdev
        between_levels = np.abs(parts - fine.parts(claim)) + _GAP_SHARE * coarse.gaps(fine, claim)
        return floats(between_levels + fine.beyond_edges(claim) + missed * vegas + least)


def _parts(solutions: Sequence[_GridPair], claim: Claim) -> Floats:
    return floats(sum(one.share * one.parts(claim) for one in solutions))


class _Run:
    """One march of the masses. With `keep`, it can be differentiated, once."""

    def __init__(self, claim: Claim, times: Floats, z: Floats, model: Diffusion, stdev: float, *, keep: bool) -> None:
        self._times, self._z = times, z
        self._forwards = grid.smoothed(claim.carry.times, claim.carry.forwards, times)
        space, bands, kept = grid.rate_bands(z), model.factor.bands, grid.kept_shares(claim, times, z, stdev)
        jumps = times.searchsorted([0.0, claim.start, claim.end]).tolist()
        steps = step_table(np.diff(self._forwards), model.steps, jumps, two_factors=model.factor.may_vary)
        variances = model.variances(_middles(self._forwards), z)
        masses = model.factor.masses(len(z), int(np.searchsorted(z, 0.0)))
        history = np.zeros((len(steps), RECORDS * keep, *masses.shape))
        lost = np.empty(kept.shape)
        for own in batches(len(steps), masses.size, cells=_NODES_A_CALL):
            records = history[own].reshape(-1, *masses.shape)
            lost[own] = march(masses, space, bands, steps[own], variances[own], kept[own], records)
        # A unit of the first currency is u = exp(z/2), and one of the second exp(-z/2).
        self._units = np.exp(np.outer([0.5, -0.5], z))
        self._left, self._hits = masses.sum(axis=0)[1:-1], self._units @ lost.T
        self._record = (model, space, steps, variances, kept, history) if keep else None

    def parts(self, claim: Claim) -> Floats:
        """The claim may be slightly moved. The masses are then still those of the claim that was marched."""
        parts = np.empty(PARTS)
        parts[: SURVIVAL_SECOND + 1] = self._payoffs(claim) @ self._left
        parts[[HIT_FIRST, HIT_SECOND]] = self._hits @ self._discounts(claim)
        return parts

    def hits(self, claim: Claim) -> Hits:
        return Hits(_middles(self._times), *(self._hits * self._discounts(claim)))

    def gaps(self, finer: "_Run", claim: Claim) -> Floats:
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

    def carry_missed(self, claim: Claim) -> float:
        """The root mean square of what the steps leave out of the daily forwards."""
        return float(np.std(np.interp(claim.carry.times, self._times, self._forwards) - claim.carry.forwards))

    def differentiate(self, claim: Claim, weights: Floats) -> Floats:
        """Return the gradient of a sum of parts in the model's tables, and keep that in the forwards."""
        assert self._record is not None
        (model, space, steps, variances, kept, history), self._record = self._record, None
        values = np.zeros(history.shape[2:])
        values[1:-1, 1:-1] = weights[: SURVIVAL_SECOND + 1] @ self._payoffs(claim)
        on_loss = np.outer(self._discounts(claim), weights[[HIT_FIRST, HIT_SECOND]] @ self._units)
        gradients = np.empty((2, *kept.shape))
        for own in reversed(list(batches(len(steps), values.size, cells=_NODES_A_CALL))):
            arrays = steps[own], variances[own], kept[own], history[own].reshape(-1, *values.shape), on_loss[own]
            gradients[:, own] = march_back(values, space, model.factor.bands, *arrays)
        in_variances, in_drifts = gradients * (kept == 1)
        in_tables, in_middles = model.gradients(_middles(self._forwards), self._z, in_variances)
        in_shifts = in_drifts.sum(axis=1)
        self._in_forwards = np.append(in_middles / 2 - in_shifts, 0.0) + np.append(0.0, in_middles / 2 + in_shifts)
        return in_tables

    def drift_change(self, moved: Claim) -> float:
        """What a change in the forwards does to that sum through the masses."""
        forwards = grid.smoothed(moved.carry.times, moved.carry.forwards, self._times)
        return float(self._in_forwards @ (forwards - self._forwards))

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
        """The geometric mean of the two currencies' discount factors, in the middle of each step."""
        times, first, second = claim.carry
        return np.exp(np.interp(_middles(self._times), times, first + second) / 2)


def _middles(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2
