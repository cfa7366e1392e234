"""Paths with no smile. Between the times that matter to a claim, ATM variance and interest accrue evenly.

For levels that are always watched those are now and the expiry alone, which leaves closed forms.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from pricing_core.black.barriers import hit_value, survival
from pricing_core.laws.dynamics import PARTS, Carry, Claim, Dynamics, Outcome, Tangent
from pricing_core.models.paths import grid
from pricing_core.models.paths.diffusion import ModelNumbers, Plan, Uniform
from pricing_core.models.paths.grid import Reach, Size
from pricing_core.models.paths.grid_dynamics import LEAST_LEVEL, GridDynamics
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.slopes import Slopes

_ROUNDING = 1e-14  # of a closed form
_LEAST_PACE = 1e-8  # of the average variance a year


class LognormalPaths(GridDynamics):
    """The one number is vol·√T."""

    sizes, least = grid.ONE_FACTOR, (0.0,)

    def numbers(self, claim: Claim) -> ModelNumbers:
        return (claim.stdev,)

    def plan(self, claim: Claim, numbers: ModelNumbers, times: Sequence[Floats], size: Size) -> Plan:
        (s,) = numbers
        far = grid.DISTANCE * s + s * s / 2
        return Plan(Reach(s, far, far), [Uniform(grid.CONSTANT, partial(_steps, own), self, claim) for own in times])

    def value(self, claim: Claim, fineness: int = 1) -> Outcome:
        if not claim.always_watched:
            return super().value(_evened(claim), fineness)
        return Outcome(_closed_forms(claim.sign, *_inputs(claim)), np.full(PARTS, _ROUNDING))

    def tangent(self, claim: Claim, weights: Floats) -> Tangent:
        if not claim.always_watched:
            on_grid = super().tangent(_evened(claim), weights)
            return Tangent(on_grid.parts, lambda dynamics, moved: on_grid.change(dynamics, _evened(moved)))

        def total(inputs: Sequence[float]) -> float:
            return float(weights @ _closed_forms(claim.sign, *inputs))

        inputs = _inputs(claim)
        slopes = Slopes(total, inputs, total(inputs), (LEAST_LEVEL, LEAST_LEVEL, 0.0, *[inputs[2]] * 3))
        return Tangent(self.value(claim).parts, lambda _, moved: slopes.change(_inputs(moved)))


def _inputs(claim: Claim) -> tuple[float, ...]:
    first, second = float(claim.carry.first[-1]), float(claim.carry.second[-1])
    return claim.lower, claim.upper, claim.stdev, claim.strike, first, second


def _steps(times: Floats, _: Dynamics, claim: Claim) -> tuple[Floats, Floats]:
    knots, stdevs = zip((0.0, 0.0), *claim.earlier, (claim.expiry, claim.stdev), strict=True)
    # A surface whose total variance falls has been warned of. The paths then all but stand still.
    totals = np.minimum.accumulate(np.square(stdevs)[::-1])[::-1]
    variances = np.maximum(
        np.diff(np.interp(times, knots, totals)), _LEAST_PACE * totals[-1] * np.diff(times) / times[-1]
    )
    return np.zeros((len(variances), 3)), variances


def _evened(claim: Claim) -> Claim:
    if claim.dates:
        return claim
    times, first, second = claim.carry
    knots = np.unique([0.0, claim.start, claim.end, claim.expiry])
    return claim._replace(carry=Carry(knots, np.interp(knots, times, first), np.interp(knots, times, second)))


def _closed_forms(sign: float, *inputs: float) -> Floats:
    lower, upper, s, strike, first, second = inputs
    forward = first - second
    drifts = forward + s * s / 2, forward - s * s / 2  # under each currency's measure
    option = 0.0
    if sign:
        paying = (forward + strike, math.inf) if sign > 0 else (-math.inf, forward + strike)
        p1, p2 = (survival(lower, upper, drift, s, *paying) for drift in drifts)
        option = sign * (p1 - math.exp(strike) * p2)
    survivals = [survival(lower, upper, drift, s, lower, upper) for drift in drifts]
    hits = [hit_value(lower, upper, drift, s, log) for drift, log in zip(drifts, (first, second), strict=True)]
    return np.array([option, *survivals, *hits])
