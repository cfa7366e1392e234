"""What a model gives the grid: how the rate diffuses on each step, and how that changes with the market."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.errors import Notice, NumericalError
from pricing_core.laws.dynamics import Claim, Dynamics
from pricing_core.models.paths.grid import Factor, Reach
from pricing_core.numerics.arrays import Floats, floats

ModelNumbers = tuple[float, ...]
"""The few numbers of a model that place the nodes of one claim's grid."""

LEVELS, RICHARDSON = (1, 2), np.array([-1 / 3, 4 / 3])

Change = Callable[[Dynamics, Claim], float]
"""From the dynamics and the claim on a slightly moved market, to the change in a price, to first order."""


class Linearised(NamedTuple):
    change: Change
    """Through the diffusion, with the forwards held."""
    in_forwards: Floats
    """The price's derivatives in the forward in the middle of each step, on which a smile is centred."""


class Diffusion(ABC):
    """A model on the steps of one grid."""

    factor: Factor
    steps: Floats
    """By step: κ·dt, η²·dt and ρη·√dt."""

    @abstractmethod
    def variances(self, forwards: Floats, z: Floats) -> Floats:
        """L²·dt by step and node, given ln(F/spot) in the middle of each step."""

    @abstractmethod
    def linearised(self, forwards: Floats, z: Floats, in_variances: Floats, in_steps: Floats) -> Linearised:
        """Of a price that has these derivatives in the `variances` and the `steps`."""


class Uniform(Diffusion):
    """L does not depend on the rate. `read` gives the steps, and the variance of each, on any market."""

    def __init__(
        self, factor: Factor, read: Callable[[Dynamics, Claim], tuple[Floats, Floats]], dynamics: Dynamics, claim: Claim
    ) -> None:
        self.factor, self._read = factor, read
        self.steps, self._variances = read(dynamics, claim)

    def variances(self, forwards: Floats, z: Floats) -> Floats:
        return np.repeat(self._variances[:, None], len(z), axis=1)

    def linearised(self, forwards: Floats, z: Floats, in_variances: Floats, in_steps: Floats) -> Linearised:
        by_step = in_variances.sum(axis=1)

        def change(dynamics: Dynamics, claim: Claim) -> float:
            steps, variances = self._read(dynamics, claim)
            return float(by_step @ (variances - self._variances) + np.vdot(in_steps, steps - self.steps))

        return Linearised(change, np.zeros(len(forwards)))


class Plan(NamedTuple):
    """A model up to one horizon."""

    reach: Reach
    diffusions: Sequence[Diffusion]
    """One for each level."""
    miss: float = 0.0
    """How far it is known to misprice vanillas, as a share of the standard deviation."""
    notices: tuple[Notice, ...] = ()


def converged(numbers: object) -> Floats:
    """What a grid gave, as an array. It is refused unless all of it is finite."""
    if not np.isfinite(found := np.asarray(numbers, dtype=np.float64)).all():
        raise NumericalError("The grid does not converge for this model; use milder parameters or a lower mixing.")
    return floats(found)
