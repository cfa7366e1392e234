"""One Heston factor for all times, from a set of parameters for each quoted expiry.

Each set explains its own expiry as if it had held from now. Here it holds only from the expiry before, and is corrected
so that the whole path has about the same two moments as that set alone: the variance of the integrated variance, which
makes the butterfly, and its covariance with the rate, which makes the risk reversal. Sets that agree are left as they
are.

The moments are not matched exactly. The last interval has little say in them, so that an exact bootstrap swings ever
more widely. Each interval instead takes the gain that would be right if all before it had taken it too, and then makes
up a part of what is still missed.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from pricing_core.laws.local_variance import LONGEST_RATIO, Remember
from pricing_core.models.paths.heston_factor import HestonVariance
from pricing_core.numerics.arrays import Floats, Indices
from pricing_core.numerics.deadline import checkpoint

_PARTS = np.linspace(0.0, 1.0, 7)[1:]  # of an interval, for the moments
_CATCH_UP = 2.0  # the multiple of a relative miss that an interval makes up. Its own share of a moment is about a fifth
_RATE = 0.22  # λ, for an integrated variance of mean 1. At 0 the moments are the plain ones, which tails would lead
_WEAK = 0.04  # a variance of the integrated variance, relative to its mean squared, that no price feels
_MOST_GAIN = 5.0
_MOST_RHO_SQUARED = 0.95
_LEAST_LEVEL = 0.01
_PART_BYTES = 1024


class Interval(NamedTuple):
    end: float
    variance: HestonVariance
    level: float
    """What multiplies its mean, so that the total variance at its end is that of its own set."""

    @property
    def is_floored(self) -> bool:
        """Whether that total is all but spent before the interval begins."""
        return self.level == _LEAST_LEVEL


class FactorPath:
    """`known` gives the set of each of the `expiries`. With none of those, its first set holds for ever.

    With `steady`, the factor's own parameters are constant within each interval. Beyond the last expiry the intervals
    grow in a fixed ratio, and each repeats the last smile.
    """

    def __init__(
        self, expiries: Sequence[float], known: Callable[[int], HestonVariance], remember: Remember, *, steady: bool
    ) -> None:
        self._expiries, self._known, self._remember, self._steady = expiries, cache(known), remember, steady
        self._intervals = [] if expiries else [Interval(math.inf, known(0), 1.0)]
        self._parts = _Parts(np.zeros(1), np.zeros(0), np.zeros((0, 3)), np.zeros((0, 3)))
        self._sets: tuple[tuple[float, HestonVariance], ...] = ()

    def intervals(self, horizon: float) -> list[Interval]:
        """Those that reach to the horizon."""
        horizon *= 1 - 1e-9
        while not self._intervals or self._intervals[-1].end < horizon:
            checkpoint()
            self._extend()
        return self._intervals[: 1 + sum(one.end < horizon for one in self._intervals)]

    def places(self, times: Floats) -> Indices:
        """The interval of each step between the `times`."""
        ends = [one.end for one in self.intervals(float(times[-1]))]
        return np.searchsorted(ends[:-1], (times[1:] + times[:-1]) / 2)

    def steps(self, times: Floats) -> tuple[Floats, Floats]:
        """As `HestonVariance.steps`. The ends of the intervals are among the `times`."""
        places, found = self.places(times), []
        for index, interval in enumerate(self.intervals(float(times[-1]))):
            first, last = places.searchsorted([index, index + 1])
            if last > first:
                steps, variances = interval.variance.steps(times[first : last + 1])
                found.append((steps, interval.level * variances))
        return np.concatenate([one[0] for one in found]), np.concatenate([one[1] for one in found])

    def _extend(self) -> None:
        last = min(len(self._intervals), len(self._expiries) - 1)
        stretch = LONGEST_RATIO ** (len(self._intervals) - last)
        end, wanted = stretch * self._expiries[last], self._known(last).slowed(stretch)
        sets, given = (*self._sets, (end, wanted)), wanted.steadied(end) if self._steady else wanted
        key, nbytes = ("factor path", self._steady, sets), _PART_BYTES * len(sets)
        interval, self._parts = self._remember(key, partial(_extended, self._parts, end, given, wanted), nbytes)
        self._intervals.append(interval)
        self._sets = sets


class _Parts(NamedTuple):
    """The path so far, in a few steps for each interval."""

    times: Floats
    variances: Floats
    given: Floats
    """The factor's steps as they were before the corrections."""
    steps: Floats


def _extended(parts: _Parts, end: float, given: HestonVariance, wanted: HestonVariance) -> tuple[Interval, _Parts]:
    start, count = float(parts.times[-1]), len(_PARTS)
    times = np.append(parts.times, start + (end - start) * _PARTS)
    # Steps are linear in δ² and in ρδ, so those of a set with both at 1 serve for any.
    units, own = given._replace(delta=1.0, rho=1.0).steps(times)
    unit, own = units[-count:], own[-count:]
    level = max(float((wanted.total(end) - parts.variances.sum()) / own.sum()), _LEAST_LEVEL)
    as_given = np.vstack([parts.given, unit * [1.0, given.delta**2, given.rho * given.delta]])
    parts = _Parts(times, np.append(parts.variances, level * own), as_given, parts.steps)
    variance = _corrected(parts, given, wanted, units)
    steps = np.vstack([parts.steps, unit * [1.0, variance.delta**2, variance.rho * variance.delta]])
    return Interval(end, variance, level), parts._replace(steps=steps)


def _corrected(parts: _Parts, given: HestonVariance, wanted: HestonVariance, units: Floats) -> HestonVariance:
    """The set of the last interval, whose corrected steps the `parts` still lack."""
    count, (target, variances) = len(_PARTS), wanted.steps(parts.times)
    in_target = _weights(target, variances)
    in_path = _weights(np.vstack([parts.steps, parts.given[-count:]]), parts.variances)

    aim = in_target.spread @ target[:, 1] + _WEAK
    gain = float(aim / (in_path.spread @ parts.given[:, 1] + _WEAK))
    reached = in_path.spread @ np.append(parts.steps[:, 1], gain * parts.given[-count:, 1]) + _WEAK
    gain = min(gain * float(aim / reached) ** _CATCH_UP, _MOST_GAIN)

    # A skew can change its sign, so its gain is that of a correlation of 1, and its miss is made up by adding.
    full_aim = in_target.skew @ np.sqrt(target[:, 1]) + math.sqrt(_WEAK)
    skew = given.rho * given.delta * full_aim / (in_path.skew @ np.sqrt(parts.given[:, 1]) + math.sqrt(_WEAK))
    miss = in_target.skew @ target[:, 2] - in_path.skew @ np.append(parts.steps[:, 2], skew * units[-count:, 2])
    skew += _CATCH_UP * miss / (in_path.skew @ units[:, 2])

    delta = math.sqrt(max(gain * given.delta**2, skew * skew / max(_MOST_RHO_SQUARED, given.rho**2)))
    return given._replace(delta=delta, rho=float(skew) / delta if delta else 0.0)


class _Weights(NamedTuple):
    """Of each step in the two moments, which are relative to the mean of the integrated variance."""

    spread: Floats
    """For its η²·dt."""
    skew: Floats
    """For its ρη·√dt."""


def _weights(steps: Floats, variances: Floats) -> _Weights:
    """The effect of a shock in the middle of each step, by the Riccati equation of E[exp(-λ·integrated variance)]."""
    shares, effects, later = variances / variances.sum(), [], 0.0
    for (reversion, noise, _), share in zip(steps[::-1].tolist(), shares[::-1].tolist(), strict=True):
        decay = math.exp(-(reversion + 0.5 * _RATE * noise * (later + share / 2)) / 2)
        effects.append(share * math.sqrt(decay) / 2 + decay * later)
        later = decay * (share + decay * later)
    found = np.array(effects[::-1])
    return _Weights(found * found, found * np.sqrt(shares))
