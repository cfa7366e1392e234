"""One pair from now on, as one process: what a claim on its path is worth.

Dynamics know no spot, date or currency name. A rate is z = ln(f/spot), and time is the time that vol runs.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing_core.errors import Notice
from pricing_core.laws.schedules import Convexity, DueFixings, EarlyExercise, Returns, Strip
from pricing_core.numerics.arrays import Floats

# What dynamics give for a claim, as places in a vector. Every barrier and touch is a sum of these.
OPTION = 0
"""The option, if no level is hit, per discounted forward."""
SURVIVAL_FIRST, SURVIVAL_SECOND = 1, 2
"""The probability that no level is hit, under each currency's measure."""
HIT_FIRST, HIT_SECOND = 3, 4
"""The value, in each currency, of one unit of it that is paid at the hit."""
PARTS = 5

ATM_VEGA = 0.4
"""Of an option at the money, per forward and per unit of vol·√T. Errors are sized by it."""

_MIRRORED = [OPTION, SURVIVAL_SECOND, SURVIVAL_FIRST, HIT_SECOND, HIT_FIRST]


class Carry(NamedTuple):
    """The logarithm of each currency's discount factor, to the value date of a spot deal made at each time.

    The `times` rise from 0 to the expiry, and the logarithms are linear between them.
    """

    times: Floats
    first: Floats
    second: Floats

    @property
    def forwards(self) -> Floats:
        """ln(F/spot)."""
        return self.first - self.second

    def equals(self, other: "Carry") -> bool:
        """For two that have the same times."""
        if self.first is other.first and self.second is other.second:
            return True
        return np.array_equal(self.first, other.first) and np.array_equal(self.second, other.second)


class Claim(NamedTuple):
    """Levels that are watched from `start` to `end`, and the option that they knock out.

    If they are watched from the outset, the spot lies between them.
    """

    carry: Carry
    lower: float
    """ln(level/spot), or minus infinity."""
    upper: float
    start: float
    end: float
    stdev: float
    """The ATM vol·√T on the model's surface."""
    sign: float = 0.0
    """+1 for a call, -1 for a put, and 0 where there is no option."""
    strike: float = 0.0
    """ln(K/F)."""
    vanilla: float = 0.0
    """The option with no levels, on the model's surface, per discounted forward."""
    earlier: tuple[tuple[float, float], ...] = ()
    """For a model with no smile: rising times before the expiry, each with its ATM vol·√T."""
    dates: tuple[float, ...] = ()
    """Rising times above 0 at which something happens: a fixing, or a chance to exercise."""
    on_dates: bool = False
    """Whether the levels are watched at those times alone. They then run from `start` to `end`."""

    @property
    def expiry(self) -> float:
        return float(self.carry.times[-1])

    @property
    def always_watched(self) -> bool:
        return self.start == 0 and self.end == self.expiry and not self.on_dates

    @property
    def first_stdev(self) -> float:
        """About the standard deviation by the time that the levels next begin or cease to be watched."""
        return self.stdev * math.sqrt((self.start or self.end) / self.expiry)

    def unwatched(self) -> "Claim":
        """With no levels."""
        return self._replace(lower=-math.inf, upper=math.inf, start=0.0, end=self.expiry, dates=(), on_dates=False)

    def inverse(self) -> "Claim":
        """The same from the other currency."""
        carry = Carry(self.carry.times, self.carry.second, self.carry.first)
        option = -self.sign, -self.strike, self.vanilla * math.exp(-self.strike)
        return Claim(
            carry,
            -self.upper,
            -self.lower,
            self.start,
            self.end,
            self.stdev,
            *option,
            self.earlier,
            self.dates,
            self.on_dates,
        )


class Outcome(NamedTuple):
    """The `PARTS` of a claim, and an estimate of the numerical error of each."""

    parts: Floats
    errors: Floats
    notices: tuple[Notice, ...] = ()


class Hits(NamedTuple):
    """For each of some steps in time, its share of `HIT_FIRST` and of `HIT_SECOND`, up to a common factor."""

    times: Floats
    first: Floats
    second: Floats


class Tangent(NamedTuple):
    parts: Floats
    change: Callable[["Dynamics", Claim], float]
    """From the dynamics and the claim on a slightly moved market, to the change in a sum of parts, to first order."""


class Dynamics(ABC):
    """One pair at all times. An answer depends on its own claim alone, and moves smoothly with every input."""

    @abstractmethod
    def value(self, claim: Claim, fineness: int = 1) -> Outcome:
        """`fineness` multiplies the nodes of a grid in every direction."""

    @abstractmethod
    def tangent(self, claim: Claim, weights: Floats) -> Tangent:
        """For the parts times these weights. Its `change` is far quicker than `value`."""

    @abstractmethod
    def hits(self, claim: Claim) -> Hits:
        """When the levels are hit."""

    @abstractmethod
    def strip(self, claim: Claim, schedule: DueFixings, fineness: int = 1) -> Strip:
        """Of a schedule on the claim's dates, which a hit of the claim's levels ends."""

    @abstractmethod
    def strip_tangent(self, claim: Claim, schedule: DueFixings, weights: Floats) -> Tangent:
        """Its parts are the strip's amounts, which the weights sum. On a market with another spot it does not serve.

        The change is that in the masses alone. Each amount is measured in them by its own forward, which is held.
        """

    @abstractmethod
    def early_exercise(self, claim: Claim, left_out: float, fineness: int = 1) -> EarlyExercise:
        """On the claim's dates, and not now. `left_out` is the share of the true dates that those skip."""

    @abstractmethod
    def exercises(self, claim: Claim) -> Floats:
        """Under each currency's measure, the probability that the claim's option is exercised on each of its dates."""

    @abstractmethod
    def convexity(self, claim: Claim, returns: Returns, usual: float) -> Convexity:
        """`usual` is about the mean of the sum of the squared returns."""

    def is_like(self, other: "Dynamics") -> bool:
        """Whether the dynamics of a moved market have the same nodes of the factor, as a strip's tangent needs."""
        return True

    def inverse(self) -> "Dynamics":
        """The same paths, seen from the other currency."""
        return _InverseDynamics(self)


class _InverseDynamics(Dynamics):
    """z → -z. Both directions are priced on one grid, so a contract has one value to rounding."""

    def __init__(self, direct: Dynamics) -> None:
        self._direct = direct

    def value(self, claim: Claim, fineness: int = 1) -> Outcome:
        parts, errors, notices = self._direct.value(claim.inverse(), fineness)
        units = _units(claim)
        return Outcome(parts[_MIRRORED] * units, errors[_MIRRORED] * units, notices)

    def tangent(self, claim: Claim, weights: Floats) -> Tangent:
        units = _units(claim)
        direct = self._direct.tangent(claim.inverse(), (weights * units)[_MIRRORED])
        parts = direct.parts[_MIRRORED] * units
        option = float(weights[OPTION] * parts[OPTION])

        def change(dynamics: Dynamics, moved: Claim) -> float:
            return direct.change(dynamics.inverse(), moved.inverse()) + option * (moved.strike - claim.strike)

        return Tangent(parts, change)

    def hits(self, claim: Claim) -> Hits:
        times, first, second = self._direct.hits(claim.inverse())
        return Hits(times, second, first)

    def strip(self, claim: Claim, schedule: DueFixings, fineness: int = 1) -> Strip:
        return self._direct.strip(claim.inverse(), schedule._replace(is_inverse=True), fineness)

    def strip_tangent(self, claim: Claim, schedule: DueFixings, weights: Floats) -> Tangent:
        paid, change = self._direct.strip_tangent(claim.inverse(), schedule._replace(is_inverse=True), weights)
        return Tangent(paid, lambda dynamics, moved: change(dynamics.inverse(), moved.inverse()))

    def early_exercise(self, claim: Claim, left_out: float, fineness: int = 1) -> EarlyExercise:
        premium, error, boundary, notices = self._direct.early_exercise(claim.inverse(), left_out, fineness)
        units = math.exp(claim.strike)
        return EarlyExercise(premium * units, error * units, boundary and -boundary, notices)

    def exercises(self, claim: Claim) -> Floats:
        return self._direct.exercises(claim.inverse())[::-1]

    def convexity(self, claim: Claim, returns: Returns, usual: float) -> Convexity:
        return self._direct.convexity(claim.inverse(), returns._replace(in_first=not returns.in_first), usual)

    def is_like(self, other: Dynamics) -> bool:
        return self._direct.is_like(other.inverse())

    def inverse(self) -> Dynamics:
        return self._direct


def _units(claim: Claim) -> Floats:
    """A call is K/F times the inverse pair's put, each per its own discounted forward."""
    units = np.ones(PARTS)
    units[OPTION] = math.exp(claim.strike)
    return units
