"""Paths at the ATM vol of the expiry, with its carry and its discounting spread evenly over the time that vol runs."""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.black.barriers import hit_value, survival
from pricing_core.laws.dynamics import PARTS, Carry, Claim, Outcome, Tangent
from pricing_core.models.paths import grid
from pricing_core.models.paths.grid import Reach, Size
from pricing_core.models.paths.grid_dynamics import LEAST_LEVEL, GridDynamics, ModelNumbers, Plan, Uniform
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.slopes import Slopes

_ROUNDING = 1e-14  # of a closed form


class LognormalPaths(GridDynamics):
    """Closed forms where the levels are always watched, and the grid for a window. The one number is vol·√T."""

    sizes, least = grid.ONE_FACTOR, (0.0,)

    def numbers(self, claim: Claim) -> ModelNumbers:
        return (claim.stdev,)

    def plan(self, numbers: ModelNumbers, times: Sequence[Floats], size: Size) -> Plan:
        (s,) = numbers
        far = grid.DISTANCE * s + s * s / 2
        steps = [s * s * np.diff(own) / own[-1] for own in times]
        return Plan(Reach(s, far, far), [Uniform(grid.CONSTANT, np.zeros((len(own), 3)), own) for own in steps])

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


def _evened(claim: Claim) -> Claim:
    ends = slice(None, None, len(claim.carry.times) - 1)
    return claim._replace(carry=Carry(*(values[ends] for values in claim.carry)))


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
