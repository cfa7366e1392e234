"""Claims that act on dates, from their runs on both levels of each size of grid."""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.laws.dynamics import ATM_VEGA, Claim
from pricing_core.laws.schedules import Convexity, DueFixings, EarlyExercise, Returns, Strip
from pricing_core.models.paths.course import Grids
from pricing_core.models.paths.diffusion import LEVELS, RICHARDSON, Change, converged
from pricing_core.models.paths.exercise_run import ExerciseRun
from pricing_core.models.paths.schedule_run import ScheduleRun
from pricing_core.models.paths.variance_run import root_share
from pricing_core.numerics.arrays import Floats

_GAP_SHARE = 0.5  # of the gap between the levels. The finer one errs by a third of it, and the extrapolation by less
# What both levels may miss alike, as a share of the vol: the tables' own error, and that of the factor's nodes.
_LEAST_MISS, _LEAST_FACTOR_MISS = 2e-4, 1e-3


def strip_of(
    grids: Sequence[Grids], schedule: DueFixings, miss: float
) -> tuple[Strip, list[tuple[float, ScheduleRun]]]:
    """With each run and its weight in the answer. `miss` is the model's in vanillas, as a share of the vol."""
    runs, gaps = list[tuple[float, ScheduleRun]](), np.zeros(len(schedule.times))
    for share, _, courses in grids:
        coarse, fine = (ScheduleRun(course, schedule, level) for course, level in zip(courses, LEVELS, strict=True))
        runs += zip(share * RICHARDSON, (coarse, fine), strict=True)
        gaps += share * np.abs(fine.paid - coarse.paid)
    paid, alive = converged(sum(weight * np.array([run.paid, run.alive]) for weight, run in runs))
    vegas = ATM_VEGA * schedule.stdevs * (1.0 if schedule.rule.pays_first else schedule.forwards) * alive * (paid != 0)
    errors = _GAP_SHARE * gaps + max(schedule.rule.leverage, 1.0) * (miss + _least_miss(grids)) * np.abs(vegas)
    return Strip(paid, alive, errors), runs


def strip_change(runs: Sequence[tuple[float, ScheduleRun]], weights: Floats) -> Change:
    changes = [run.differentiate(weight * weights) for weight, run in runs]
    return lambda dynamics, claim: sum(change(dynamics, claim) for change in changes)


def early_exercise(grids: Sequence[Grids], claim: Claim, left_out: float, miss: float) -> EarlyExercise:
    """`left_out` is the share of the dates of exercise that the claim's own leave out.

    The value that is lost by fewer dates goes as the time between them, and the boundary moves as its root.
    """
    premium = error = 0.0
    for share, _, courses in grids:
        coarse, fine = (ExerciseRun(course, claim) for course in courses)
        by_level = converged([own[1] - own[0] + left_out * (own[1] - own[2]) for own in (coarse.values, fine.values)])
        premium += share * float(RICHARDSON @ by_level)
        between_dates = left_out * abs(fine.values[1] - fine.values[2])
        error += share * (_GAP_SHARE * (abs(by_level[1] - by_level[0]) + between_dates))
    error += (miss + _least_miss(grids)) * min(5 * abs(premium), ATM_VEGA * claim.stdev)
    often, seldom = fine.boundaries.tolist()
    if not math.isnan(seldom):
        often += (often - seldom) * (1 - math.sqrt(1 - left_out)) / (math.sqrt(2) - 1)
    return EarlyExercise(premium, float(error), None if math.isnan(often) else often)


def convexity(grids: Sequence[Grids], returns: Returns, usual: float) -> Convexity:
    share = error = 0.0
    for weight, _, courses in grids:
        by_level = converged([root_share(course, returns, usual) for course in courses])
        share += weight * float(RICHARDSON @ by_level)
        error += weight * _GAP_SHARE * abs(by_level[1] - by_level[0])
    return Convexity(share, float(error) + _LEAST_MISS)


def _least_miss(grids: Sequence[Grids]) -> float:
    return _LEAST_FACTOR_MISS if grids[0].courses[0].factor.may_vary else _LEAST_MISS
