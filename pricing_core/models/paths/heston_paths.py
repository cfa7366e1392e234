"""The paths of the Heston model, with no leverage."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from pricing_core.errors import Notice
from pricing_core.laws.dynamics import OPTION, Claim, Dynamics, Outcome, Tangent
from pricing_core.laws.path_quotes import PathQuotes
from pricing_core.laws.timeline import Timeline
from pricing_core.models.heston import transform
from pricing_core.models.heston.heston_family import heston_law
from pricing_core.models.paths import grid
from pricing_core.models.paths.grid import Reach, Size
from pricing_core.models.paths.grid_dynamics import LEVELS, GridDynamics, ModelNumbers, Plan, Uniform
from pricing_core.models.paths.heston_factor import HestonVariance
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.slopes import Slopes

_TAIL_DIGITS = 13.0  # powers of e by which a tail of the rate has fallen at the grid's edge
_MOST_REACH = 40.0  # standard deviations
_USUAL_MEMORY = 0.52  # of the horizon, at a κT of 1.5
_NO_VALUE = 1e-10  # per forward: the ratio of two vanillas that are worth less means nothing


class HestonPaths(GridDynamics):
    """The numbers are v0, κ, κθ, δ and ρ. Between two expiries that have their own, they are interpolated.

    Its vanillas then differ a little from those of the surface, which joins the smiles at equal delta. So an option
    with levels is the surface's vanilla, times the share of its own vanilla that the levels leave.
    """

    sizes = Size(40, 44, 6, 10), Size(100, 72, 8, 16)
    least = (1e-6, 0.1, 1e-6, 0.01, 0.5)

    def __init__(self, quotes: PathQuotes) -> None:
        self._expiries, self._timeline = quotes.expiries, Timeline(quotes.expiries)
        self._parameters = cache(quotes.parameters)
        self._numbers: dict[float, ModelNumbers] = {}

    def numbers(self, claim: Claim) -> ModelNumbers:
        if claim.expiry not in self._numbers:
            self._numbers[claim.expiry] = self._interpolated(claim.expiry)
        return self._numbers[claim.expiry]

    def _interpolated(self, horizon: float) -> ModelNumbers:
        if not self._expiries:
            return self._known(0)
        stretch = self._timeline.stretch(horizon)
        known, weights = [self._known(index) for index in stretch.indices], stretch.weights(horizon)
        shares = weights if len(known) == 2 else (1.0,)
        blend = HestonVariance(*(np.array(shares) @ known).tolist())
        # As on the surface, total variance is linear in time.
        rows = zip(weights, known, stretch.times, strict=True)
        scale = sum(float(weight) * own.total(time) for weight, own, time in rows) / blend.total(horizon)
        return blend._replace(v0=blend.v0 * scale, inflow=blend.inflow * scale)

    def skew(self, numbers: ModelNumbers, horizon: float) -> float:
        variance = HestonVariance(*numbers)
        return (
            variance.rho
            * variance.delta
            * variance.memory(horizon)
            / (_USUAL_MEMORY * math.sqrt(variance.total(horizon)))
        )

    def notices(self, horizon: float) -> tuple[Notice, ...]:
        indices = self._timeline.stretch(horizon).indices if self._expiries else ()
        return tuple(notice for index in indices for notice in self._parameters(index)[2])

    def plan(self, numbers: ModelNumbers, times: Sequence[Floats], size: Size) -> Plan:
        variance, horizon = HestonVariance(*numbers), float(times[0][-1])
        _, kappa, _, delta, rho = variance
        total, tail = variance.total(horizon), variance.tail(horizon)
        stdev = math.sqrt(total)
        diffusions = [
            Uniform(grid.factor_nodes(tail, size, level), *variance.steps(own))
            for own, level in zip(times, LEVELS, strict=True)
        ]
        # A tail falls exponentially, at the rate of the first moment that is infinite.
        least, most = _TAIL_DIGITS / (_MOST_REACH * stdev), 1e3 / stdev
        rates = (max(transform.room(horizon, kappa, delta, side * rho, least, most), least) for side in (-1, 1))
        below, above = (math.hypot(grid.DISTANCE * stdev, _TAIL_DIGITS / rate) + total / 2 for rate in rates)
        return Plan(Reach(stdev, below, above), diffusions)

    def value(self, claim: Claim, fineness: int = 1) -> Outcome:
        outcome, ratio = super().value(claim, fineness), self._ratio(claim.sign, claim.expiry, self._inputs(claim))
        outcome.parts[OPTION] *= ratio
        outcome.errors[OPTION] *= ratio
        return outcome

    def tangent(self, claim: Claim, weights: Floats) -> Tangent:
        if not (self._expiries and claim.sign):
            return super().tangent(claim, weights)
        inputs, scaled = self._inputs(claim), weights.copy()
        ratio = self._ratio(claim.sign, claim.expiry, inputs)
        scaled[OPTION] *= ratio
        parts, on_grid = super().tangent(claim, scaled)
        option = weights[OPTION] * parts[OPTION]
        parts[OPTION] *= ratio
        slopes = Slopes(lambda own: self._ratio(claim.sign, claim.expiry, own), inputs, ratio, (0.0, 0.1, *self.least))

        def change(dynamics: Dynamics, moved: Claim) -> float:
            assert isinstance(dynamics, HestonPaths)
            return float(on_grid(dynamics, moved) + option * slopes.change(dynamics._inputs(moved)))

        return Tangent(parts, change)

    def _inputs(self, claim: Claim) -> tuple[float, ...]:
        return max(claim.vanilla, _NO_VALUE), claim.strike, *self.numbers(claim)

    def _ratio(self, sign: float, horizon: float, inputs: Sequence[float]) -> float:
        """Of the surface's vanilla to that of the paths."""
        if not (self._expiries and sign):
            return 1.0
        vanilla, strike, *numbers = inputs
        own = float(heston_law(transform.HestonToExpiry(horizon, *numbers)).price(np.array([strike]))[0])
        return vanilla / max(own + max(-sign * math.expm1(strike), 0.0), _NO_VALUE)

    def _known(self, index: int) -> HestonVariance:
        values, measure, _ = self._parameters(index)
        kappa, delta, rho = values["kappa"], values["vol_of_vol"], values["rho"]
        drift = 0.5 * rho * delta if measure == "domestic" else 0.0
        return HestonVariance(values["v0"], kappa - drift, kappa * values["theta"], delta, rho)
