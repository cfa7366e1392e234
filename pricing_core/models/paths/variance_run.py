"""The mean of the realised vol, on one level of a grid.

With x the realised variance over its mean, E[√x] = 1 + ∫(exp(-λ) - E[exp(-λx)])·λ^(-3/2) dλ / (2√π). Each λ has a
layer of masses, which variance kills as it accrues. A return with the variance v and the mean m leaves the share
exp(-λm²/(1 + 2λv)) / √(1 + 2λv), which keeps the noise of sampling on dates.
"""

import math

import numpy as np

from pricing_core.laws.schedules import Returns
from pricing_core.models.paths.course import Course

_LOG_RATES = np.arange(-5.0, 9.0)  # in even steps of ln λ the trapezium rule converges exponentially
_SMALL_RATE = 2e-3  # the layers at this and at its negative give the mean


def root_share(course: Course, returns: Returns, usual: float) -> float:
    """E[√x]. `usual` is about the mean of the sum of squares."""
    times, periods = returns.times, np.diff(returns.times)
    # By step: the time within the returns, the length of those returns, and the squares of their means.
    sums = np.cumsum([np.append(0.0, own) for own in (periods, periods**2, returns.means**2)], axis=1)
    within, weighted, squares = (np.diff(np.interp(course.times, times, own)) for own in sums)
    rates = np.concatenate([[0.0, -_SMALL_RATE, _SMALL_RATE], np.exp(_LOG_RATES)]) / usual
    masses, lengths = course.empty(len(rates)), np.diff(course.times)
    layers = course.layers(masses)
    layers[:, course.factor.start, course.spot] = 1.0
    for n, length in enumerate(lengths.tolist()):
        kept = 1.0
        if within[n] > 1e-9 * length:
            period = weighted[n] / within[n]
            spread = np.multiply.outer(2 * rates * period / length, np.outer(course.factor.nodes, course.variances[n]))
            spread = np.maximum(spread, -0.5)  # only the negative rate, and only where no path goes
            logs = within[n] / (2 * period) * np.log1p(spread) + rates[:, None, None] * squares[n] / (1 + spread)
            kept = np.exp(-logs / 2)
        layers *= kept
        course.march(masses, slice(n, n + 1))
        layers *= kept
    left = layers.sum(axis=1) @ course.units[0 if returns.in_first else 1]
    transform = left[1:] / left[0] * np.exp(-rates[1:] * returns.known)
    scaled = rates[3:] * math.log(transform[0] / transform[1]) / (2 * rates[2])
    return float(1 + ((np.exp(-scaled) - transform[2:]) / np.sqrt(scaled)).sum() / (2 * math.sqrt(math.pi)))
