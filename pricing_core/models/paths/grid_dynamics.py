"""Dynamics that are solved on a grid. A model says how the rate diffuses, and the rest is written here once.

Each claim is solved on two grids, one twice as fine as the other, and Richardson's extrapolation of the two is the
answer. The gap between them gives the estimate of the error.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.errors import Notice
from pricing_core.laws.dynamics import ATM_VEGA, OPTION, PARTS, Claim, Dynamics, Hits, Outcome, Tangent
from pricing_core.laws.schedules import Convexity, DueFixings, EarlyExercise, Returns, Strip
from pricing_core.models.paths import dated_claims, grid
from pricing_core.models.paths.course import Course, Grids
from pricing_core.models.paths.diffusion import LEVELS, RICHARDSON, ModelNumbers, Plan, converged
from pricing_core.models.paths.exercise_run import ExerciseRun
from pricing_core.models.paths.grid import Size
from pricing_core.models.paths.watched_run import WatchedRun
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.slopes import Slopes

LEAST_LEVEL = 1e-3
"""A level nearer to the spot is nudged as if it were this far away."""

_HIGH_CARRY = 2.0  # standard deviations from the spot to the forward
_STEEP_SKEW, _SKEW_BAND = 1.3, 0.3  # major pairs have about 1 at a mixing of 1
# Errors in time, rate and factor can cancel in the gap between two prices, but not in that between all their masses.
_GAP_SHARE = 0.1
_CARRY_SHARE = 0.1  # the forwards that steps pass over lie on both sides, and mostly cancel
# What both levels may miss alike: the tables' own error; and the few paths whose variance stays all but 0 throughout.
_LEAST_ERROR, _LEAST_FACTOR_ERROR = 1e-6, 1e-4


class GridDynamics(Dynamics):
    sizes: tuple[Size, Size]
    """The usual one, and that for hard claims."""
    least: ModelNumbers = ()
    """For each of the numbers, the size below which a nudge no longer shrinks with it."""

    @abstractmethod
    def plan(self, claim: Claim, numbers: ModelNumbers, times: Sequence[Floats], size: Size) -> Plan:
        """`times` has the nodes of each level. `size` is that of the factor, and of any grid that claims share."""

    def numbers(self, claim: Claim) -> ModelNumbers:
        return ()

    def corners(self, horizon: float) -> Sequence[float]:
        """The times at which the diffusion steps."""
        return ()

    def skew(self, horizon: float) -> float:
        """The factor's ρη√T, as it would be at a κT of 1.5. The error of a step in time grows with it."""
        return 0.0

    def notices(self, horizon: float) -> tuple[Notice, ...]:
        return ()

    def value(self, claim: Claim, fineness: int = 1) -> Outcome:
        solutions = self._solutions(claim, grid.cluster_scale(claim), self.numbers(claim), fineness)
        parts = converged(_parts(solutions, claim))
        errors = np.sum([one.share * one.errors(claim) for one in solutions], axis=0)
        return Outcome(parts, errors, self.notices(claim.expiry) + solutions[-1].plan.notices)

    def tangent(self, claim: Claim, weights: Floats) -> Tangent:
        scale, numbers = grid.cluster_scale(claim), self.numbers(claim)
        solutions = self._solutions(claim, scale, numbers, 1, keep=True)
        changes = [
            run.differentiate(claim, one.share * own * weights)
            for one in solutions
            for own, run in zip(RICHARDSON, one.runs, strict=True)
        ]
        parts = _parts(solutions, claim)
        base, by_size = float(parts @ weights), [float(one.parts(claim) @ weights) for one in solutions]

        def nudged(inputs: list[float]) -> float:
            own = claim._replace(lower=inputs[0], upper=inputs[1])
            return float(_parts(self._solutions(own, inputs[2], tuple(inputs[3:]), 1), own) @ weights)

        # The nodes follow the market, and the grid's own error with them. That is part of how a price moves.
        inputs = claim.lower, claim.upper, scale, *numbers
        slopes = Slopes(nudged, inputs, base, (LEAST_LEVEL, LEAST_LEVEL, 0.0, *self.least))

        def change(dynamics: Dynamics, moved: Claim) -> float:
            assert isinstance(dynamics, GridDynamics)
            if not self.is_like(dynamics):
                return float(GridDynamics.value(dynamics, moved).parts @ weights) - base
            found = slopes.change((moved.lower, moved.upper, grid.cluster_scale(moved), *dynamics.numbers(moved)))
            if moved.strike != claim.strike or not moved.carry.equals(claim.carry):
                found += float(_parts(solutions, moved) @ weights) - base
            if len(solutions) > 1:
                found += (dynamics.hardness(moved) - solutions[1].share) * (by_size[1] - by_size[0])
            return found + sum(own(dynamics, moved) for own in changes)

        return Tangent(parts, change)

    def hits(self, claim: Claim) -> Hits:
        return self._solutions(claim, grid.cluster_scale(claim), self.numbers(claim), 1)[-1].runs[-1].hits(claim)

    def hardness(self, claim: Claim) -> float:
        """The share of the finer size, for high carry or a steep skew. It is gradual, so that no price jumps."""
        carry = abs(claim.carry.first[-1] - claim.carry.second[-1]) / claim.stdev
        return float(min(max(carry - _HIGH_CARRY, (abs(self.skew(claim.expiry)) - _STEEP_SKEW) / _SKEW_BAND, 0.0), 1.0))

    def strip(self, claim: Claim, schedule: DueFixings, fineness: int = 1) -> Strip:
        grids = self._grids(claim, grid.cluster_scale(claim), self.numbers(claim), fineness)
        strip, _ = dated_claims.strip_of(grids, schedule, self.miss(claim, grids[-1].plan))
        return strip._replace(notices=self.notices(claim.expiry) + grids[-1].plan.notices)

    def strip_tangent(self, claim: Claim, schedule: DueFixings, weights: Floats) -> Tangent:
        grids = self._grids(claim, grid.cluster_scale(claim), self.numbers(claim), 1)
        strip, runs = dated_claims.strip_of(grids, schedule, 0.0)
        return Tangent(strip.paid, dated_claims.strip_change(runs, weights))

    def early_exercise(self, claim: Claim, left_out: float, fineness: int = 1) -> EarlyExercise:
        grids = self._grids(claim, grid.cluster_scale(claim), self.numbers(claim), fineness)
        found = dated_claims.early_exercise(grids, claim, left_out, self.miss(claim, grids[-1].plan))
        return found._replace(notices=self.notices(claim.expiry) + grids[-1].plan.notices)

    def exercises(self, claim: Claim) -> Floats:
        course = self._grids(claim, grid.cluster_scale(claim), self.numbers(claim), 1)[-1].courses[-1]
        return ExerciseRun(course, claim, keep=True).exercises()

    def convexity(self, claim: Claim, returns: Returns, usual: float) -> Convexity:
        grids = self._grids(claim, grid.cluster_scale(claim), self.numbers(claim), 1)
        found = dated_claims.convexity(grids, returns, usual)
        return found._replace(notices=self.notices(claim.expiry) + grids[-1].plan.notices)

    def miss(self, claim: Claim, plan: Plan) -> float:
        """How far the paths misprice the surface's vanillas at a claim's expiry, as a share of the vol."""
        return plan.miss

    def _grids(self, claim: Claim, scale: float, numbers: ModelNumbers, fineness: int) -> list[Grids]:
        finer, grids = self.hardness(claim), []
        for share, own in zip((1 - finer, finer), self.sizes, strict=True):
            if share:
                shared, size = (Size(*(fineness * count for count in one)) for one in (own, grid.size_for(own, claim)))
                times = [grid.time_nodes(claim, self.corners(claim.expiry), size, level) for level in LEVELS]
                plan, courses = self.plan(claim, numbers, times, shared), []
                for level, nodes, model in zip(LEVELS, times, plan.diffusions, strict=True):
                    z = grid.rate_nodes(claim, plan.reach, scale, size.cells, level)
                    courses.append(Course(claim, nodes, z, model, plan.reach.stdev, level))
                grids.append(Grids(share, plan, courses))
        return grids

    def _solutions(
        self, claim: Claim, scale: float, numbers: ModelNumbers, fineness: int, *, keep: bool = False
    ) -> list["_GridPair"]:
        return [
            _GridPair(share, plan, [WatchedRun(course, claim, keep=keep) for course in courses])
            for share, plan, courses in self._grids(claim, scale, numbers, fineness)
        ]


class _GridPair(NamedTuple):
    """On both levels of one size of grid."""

    share: float
    """In the answer."""
    plan: Plan
    runs: Sequence[WatchedRun]

    def parts(self, claim: Claim) -> Floats:
        return floats(RICHARDSON @ [run.parts(claim) for run in self.runs])

    def errors(self, claim: Claim) -> Floats:
        (coarse, fine), parts = self.runs, self.parts(claim)
        # Vega times vol: at most 0.4 standard deviations for an option, and 5 times its price out to 5 delta.
        vegas = np.minimum(5 * np.abs(parts), 1.0)
        vegas[OPTION] = min(5 * abs(parts[OPTION]), ATM_VEGA * self.plan.reach.stdev)
        missed = self.plan.miss + _CARRY_SHARE * fine.course.carry_missed() / claim.stdev
        least = np.full(PARTS, _LEAST_FACTOR_ERROR if self.plan.diffusions[0].factor.may_vary else _LEAST_ERROR)
        least[OPTION] *= ATM_VEGA * claim.stdev
        between_levels = np.abs(parts - fine.parts(claim)) + _GAP_SHARE * coarse.gaps(fine, claim)
        return floats(between_levels + fine.beyond_edges(claim) + missed * vegas + least)


def _parts(solutions: Sequence[_GridPair], claim: Claim) -> Floats:
    return floats(sum(one.share * one.parts(claim) for one in solutions))
