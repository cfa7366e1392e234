"""Heston's variance as its own mean m(t) times a factor y of mean 1, so that one grid suits any v0 and θ.

Under the intermediate measure the factor reverts at the speed κθ/m, and has a vol of δ/√m.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.numerics.arrays import Floats

_NO_REVERSION = 1e-4  # below this κT, three terms of a series are more accurate than the closed form
_LEAST_MEAN = 1e-8  # of the average: with θ at 0 the mean can die out, and the factor has nothing left to multiply


class HestonVariance(NamedTuple):
    v0: float
    kappa: float
    inflow: float
    """κθ."""
    delta: float
    rho: float

    def total(self, time: float) -> float:
        """The integral of the mean."""
        x = self.kappa * time
        if abs(x) < _NO_REVERSION:
            return time * (self.v0 * (1 - x / 2 + x * x / 6) + self.inflow * time * (0.5 - x / 6 + x * x / 24))
        return time * (-self.v0 * math.expm1(-x) / x + self.inflow * time * (x + math.expm1(-x)) / (x * x))

    def memory(self, time: float) -> float:
        """(1 - exp(-κt))/κ: for how much of this time a shock to the variance lasts."""
        return self._replace(v0=1.0, inflow=0.0).total(time)

    def tail(self, horizon: float) -> float:
        """The scale over which the factor's density falls by e, far out."""
        memory = self.memory(horizon)
        last_mean = self.v0 * (1 - self.kappa * memory) + self.inflow * memory
        return self.delta * self.delta * memory / (last_mean + self.total(horizon) / horizon)

    def slowed(self, ratio: float) -> "HestonVariance":
        """The set that gives the same vols at an expiry `ratio` times as far."""
        return self._replace(kappa=self.kappa / ratio, inflow=self.inflow / ratio, delta=self.delta / math.sqrt(ratio))

    def steadied(self, horizon: float) -> "HestonVariance":
        """With a mean that stays at its average up to the horizon."""
        mean = self.total(horizon) / horizon
        return self._replace(v0=mean, inflow=self.kappa * mean)

    def steps(self, times: Floats) -> tuple[Floats, Floats]:
        """For each step between the `times`: the factor's κ·dt, η²·dt and ρη·√dt; and m·dt."""
        lengths, totals = np.diff(times), [self.total(time) for time in times.tolist()]
        variances = np.maximum(np.diff(totals), _LEAST_MEAN * totals[-1] * lengths / times[-1])
        per_mean = lengths * lengths / variances
        columns = self.inflow * per_mean, self.delta**2 * per_mean, self.rho * self.delta * np.sqrt(per_mean)
        return np.column_stack(columns), variances
