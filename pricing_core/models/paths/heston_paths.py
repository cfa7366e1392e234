"""The paths of the Heston model, with no leverage."""

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from pricing_core.errors import Notice
from pricing_core.laws.dynamics import ATM_VEGA, OPTION, PARTS, Claim, Dynamics, Outcome, Tangent
from pricing_core.laws.path_quotes import PathQuotes
from pricing_core.laws.timeline import Timeline
from pricing_core.models.heston import transform
from pricing_core.models.paths import grid
from pricing_core.models.paths.diffusion import LEVELS, ModelNumbers, Plan, Uniform
from pricing_core.models.paths.factor_path import FactorPath
from pricing_core.models.paths.grid import Reach, Size
from pricing_core.models.paths.grid_dynamics import GridDynamics
from pricing_core.models.paths.heston_factor import HestonVariance
from pricing_core.numerics.arrays import Floats

_TAIL_DIGITS = 13.0  # powers of e by which a tail of the rate has fallen at the grid's edge
_MOST_REACH = 40.0  # standard deviations
_USUAL_MEMORY = 0.52  # of the horizon, at a κT of 1.5
_NO_VALUE = 1e-8  # per forward: the grid does not resolve a vanilla that is worth less


class HestonPaths(GridDynamics):
    """One process, which joins the parameters of each expiry. The numbers are its factor's tail and the rate's reach.

    Where expiries have parameters of their own, its vanillas differ a little from those of the surface. So an option
    with levels is the surface's vanilla, times the share of the process's own vanilla that the levels leave.
    """

    sizes = Size(40, 44, 6, 10), Size(100, 72, 8, 16)
    least = (1e-6, 0.0, 0.0, 0.0)

    def __init__(self, quotes: PathQuotes) -> None:
        self._expiries, self._timeline, self._name = quotes.expiries, Timeline(quotes.expiries), quotes.surface.name
        self._parameters = cache(quotes.parameters)
        self.path = FactorPath(quotes.expiries, self._known, quotes.remember, steady=False)
        self._numbers: dict[float, ModelNumbers] = {}

    def numbers(self, claim: Claim) -> ModelNumbers:
        if (horizon := claim.expiry) not in self._numbers:
            variance = self._near(horizon)
            total = variance.total(horizon)
            stdev = math.sqrt(total)
            # A tail falls exponentially, at the rate of the first moment that is infinite.
            least, most = _TAIL_DIGITS / (_MOST_REACH * stdev), 1e3 / stdev
            rooms = (
                transform.room(horizon, variance.kappa, variance.delta, side * variance.rho, least, most)
                for side in (-1, 1)
            )
            reach = (math.hypot(grid.DISTANCE * stdev, _TAIL_DIGITS / max(room, least)) + total / 2 for room in rooms)
            self._numbers[horizon] = variance.tail(horizon), stdev, *reach
        return self._numbers[horizon]

    def corners(self, horizon: float) -> Sequence[float]:
        return [one.end for one in self.path.intervals(horizon)]

    def skew(self, horizon: float) -> float:
        variance = self._near(horizon)
        skew = variance.rho * variance.delta * variance.memory(horizon)
        return skew / (_USUAL_MEMORY * math.sqrt(variance.total(horizon)))

    def notices(self, horizon: float) -> tuple[Notice, ...]:
        indices = self._timeline.stretch(horizon).indices if self._expiries else ()
        notices = [notice for index in indices for notice in self._parameters(index)[2]]
        for interval in self.path.intervals(horizon):
            if interval.is_floored:
                message = (
                    f"The Heston parameters of {self._name} leave no variance for the time up to {interval.end:.3g} "
                    "years from the expiry before, so the paths have a little more than they give; check those quotes."
                )
                notices.append(Notice("calendar_arbitrage", message, ("model",)))
        return tuple(notices)

    def plan(self, claim: Claim, numbers: ModelNumbers, times: Sequence[Floats], size: Size) -> Plan:
        tail, *reach = numbers
        diffusions = [
            Uniform(grid.factor_nodes(tail, size, level), partial(_steps, own), self, claim)
            for own, level in zip(times, LEVELS, strict=True)
        ]
        return Plan(Reach(*reach), diffusions)

    def value(self, claim: Claim, fineness: int = 1) -> Outcome:
        outcome = super().value(claim, fineness)
        if self._expiries and claim.sign:
            own = super().value(claim.unwatched(), fineness)
            ratio = _ratio(claim.vanilla, own.parts[OPTION])
            outcome.parts[OPTION] *= ratio
            outcome.errors[OPTION] *= ratio
        return outcome

    def tangent(self, claim: Claim, weights: Floats) -> Tangent:
        if not (self._expiries and claim.sign):
            return super().tangent(claim, weights)
        own, scaled = super().tangent(claim.unwatched(), np.eye(PARTS)[OPTION]), weights.copy()
        ratio = _ratio(claim.vanilla, own.parts[OPTION])
        scaled[OPTION] *= ratio
        parts, on_grid = super().tangent(claim, scaled)
        option = weights[OPTION] * parts[OPTION]
        parts[OPTION] *= ratio

        def change(dynamics: Dynamics, moved: Claim) -> float:
            new_ratio = _ratio(moved.vanilla, own.parts[OPTION] + own.change(dynamics, moved.unwatched()))
            return float(on_grid(dynamics, moved) + option * (new_ratio - ratio))

        return Tangent(parts, change)

    def miss(self, claim: Claim, plan: Plan) -> float:
        if not self._expiries:
            return 0.0
        own = super().value(claim.unwatched()).parts[OPTION]
        return float(abs(own - claim.vanilla) / (ATM_VEGA * claim.stdev))

    def _near(self, horizon: float) -> HestonVariance:
        """One set that is much like the process up to a horizon, from which to lay out a grid."""
        if not self._expiries:
            return self._known(0)
        stretch = self._timeline.stretch(horizon)
        if len(stretch.indices) == 1:
            return self._known(stretch.indices[0]).slowed(max(horizon / stretch.times[0], 1.0))
        return HestonVariance(*(np.array(stretch.weights(horizon)) @ list(map(self._known, stretch.indices))).tolist())

    def _known(self, index: int) -> HestonVariance:
        values, measure, _ = self._parameters(index)
        kappa, delta, rho = values["kappa"], values["vol_of_vol"], values["rho"]
        drift = 0.5 * rho * delta if measure == "domestic" else 0.0
        return HestonVariance(values["v0"], kappa - drift, kappa * values["theta"], delta, rho)


def _steps(times: Floats, dynamics: Dynamics, _: Claim) -> tuple[Floats, Floats]:
    assert isinstance(dynamics, HestonPaths)
    return dynamics.path.steps(times)


def _ratio(of_surface: float, of_paths: float) -> float:
    return max(of_surface, _NO_VALUE) / max(of_paths, _NO_VALUE)
