"""Claims that act on dates: those that carry one running number, may be exercised, or pay the realised variance."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.errors import Notice
from pricing_core.numerics.arrays import Flags, Floats, Numbers


class Step(NamedTuple):
    """What one fixing does, for each running number before it and each rate."""

    paid: Floats
    state: Floats
    """The running number after it."""
    alive: Flags
    """Whether the contract goes on."""


class Axis(NamedTuple):
    """Where a grid puts the running number after one fixing: at `origin + scale·f(u)`, for u even from 0 to 1."""

    origin: float
    scale: float = 0.0
    cells: int = 0
    is_exact: bool = True
    """Whether the number takes no other values, so that a finer grid needs no more of them."""
    spread: float = 0.0
    """With none, f(u) is u. Else the number less its origin is about lognormal, and this is its standard deviation."""

    def nodes(self, level: int) -> Floats:
        u = np.linspace(0.0, 1.0, (self.cells if self.is_exact else level * self.cells) + 1)
        shape: Floats = np.exp(_WIDTH * self.spread * np.sinh(_SPAN * (2 * u - 1))) if self.spread else u
        return self.origin + self.scale * shape


_WIDTH = 1.5  # standard deviations within which the nodes of a lognormal number are dense
_SPAN = math.asinh(8 / _WIDTH)


class Rule(ABC):
    """A contract's step condition. `number` counts all its fixings from 0, those that have passed included."""

    pays_first: bool = False
    """Whether its amounts are of the pair's first currency, and not of its second."""
    leverage: float = 1.0
    """The most that one fixing's amount moves with the rate."""

    @abstractmethod
    def apply(self, number: int, states: Floats, rates: Floats, blur: Numbers = 0.0) -> Step:
        """`blur` is the spacing of the `states` on a grid, over which to average a corner in the amount."""

    @abstractmethod
    def cuts(self, number: int, states: Floats) -> Sequence[Numbers]:
        """The rates at which the step jumps or has a corner."""

    @abstractmethod
    def axes(self, number: int, state: float, forwards: Floats, stdevs: Floats) -> Sequence[Axis]:
        """For each fixing from that `number` on, given its forward and vol·√T."""

    def stage(self, number: int) -> Hashable:
        """Fixings that agree in this take the same step."""
        return number

    def expected(self, number: int, state: float, forwards: Floats) -> Floats | None:
        """The mean of each fixing's amount from that `number` on, if it needs no model."""
        return None


class DueFixings(NamedTuple):
    """The fixings that a rule still has to take. Each array has an entry for each."""

    rule: Rule
    number: int
    """Of the first."""
    state: float
    spot: float
    times: Floats
    """Above 0, and not falling."""
    first: Floats
    """The logarithm of the first currency's discount factor, to the fixing's spot date."""
    second: Floats
    stdevs: Floats
    is_inverse: bool = False
    """Whether the dynamics that are asked are those of the inverse pair."""

    @property
    def forwards(self) -> Floats:
        return self.spot * np.exp(self.first - self.second)


class Strip(NamedTuple):
    """What a schedule is worth."""

    paid: Floats
    """The mean amount of each fixing, under the measure of the currency that it is paid in."""
    alive: Floats
    """The probability that the contract is alive as each fixing comes, under the second currency's measure."""
    errors: Floats
    """An estimate of the numerical error of each amount."""
    notices: tuple[Notice, ...] = ()


class EarlyExercise(NamedTuple):
    """What the right to exercise on some dates adds to an option, per discounted forward."""

    premium: float
    error: float
    boundary: float | None
    """ln(rate/spot) at which to exercise now, if there is one."""
    notices: tuple[Notice, ...] = ()


class Returns(NamedTuple):
    """The logarithmic returns between some fixings."""

    times: Floats
    """Of the fixings, rising. The first is 0 if a return is running."""
    means: Floats
    """Of each return."""
    known: float
    """The sum of the squares of earlier returns."""
    in_first: bool
    """Whether expectations are under the first currency's measure."""


class Convexity(NamedTuple):
    """The mean of the realised vol, as a share of the root of the mean realised variance."""

    share: float
    error: float
    notices: tuple[Notice, ...] = ()
