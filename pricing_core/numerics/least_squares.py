"""Small least-squares problems in a box, by Gauss-Newton steps in a trust region.

scipy's `least_squares` spends longer on one step than these problems do on a whole fit. The method is that of Moré
(1978), "The Levenberg-Marquardt algorithm: implementation and theory", doi:10.1007/BFb0067700.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from pricing_core.numerics.arrays import Flags, Floats
from pricing_core.numerics.compiled import PackedMatrix, PackedVector, inner, kernel
from pricing_core.numerics.deadline import checkpoint

Stop = Literal["root", "minimum", "stalled", "step_limit", "undefined"]

_MAX_STEPS = 150
_LARGEST_RADIUS = 2.0
_SMALLEST_RADIUS = 1e-9
_NO_GAIN = 1e-9  # of the sum of squares
_ORTHOGONAL = 1e-4  # the cosine between the residuals and the Jacobian that finite differences can account for
# A step that gains less than the first share of what it promised shrinks the region, and more than the second grows it.
_POOR_GAIN, _GOOD_GAIN = 0.25, 0.7
_SHRINK, _GROW = 0.3, 2.0  # the new radius, in lengths of that step
_RADIUS_SLACK = 1.05  # a step need only be about as long as the radius
_MAX_DAMPINGS = 20
_LEAST_DAMPING = 1e-16  # of the largest curvature, which is its rounding
_NO_CURVATURE = 1e-26  # of the total: a singular value below 1e-13 of the rest is rounding, and its direction is left
_NO_OVERLAP = 1e-14  # the cosine at which two rows count as orthogonal
_MAX_SWEEPS = 30  # Jacobi's method converges quadratically, and takes about five


class Minimum(NamedTuple):
    """The best point found, its residuals, and why the search stopped there."""

    x: Floats
    residuals: Floats
    stop: Stop

    @property
    def cost(self) -> float:
        return math.inf if self.stop == "undefined" else float(self.residuals @ self.residuals)


def least_squares(
    linearise: Callable[[Floats], Floats | None], start: Floats, low: Floats, high: Floats, *, tolerance: float
) -> Minimum:
    """Minimise the sum of squared residuals between `low` and `high`, stopping early if all are within `tolerance`.

    `linearise` maps a point to a matrix in C order, of which the first row is the residuals and the others are their
    derivatives in each unknown; or to None where they are undefined. The unknowns are of order one. No point outside
    the box is tried.
    """
    x, radius = np.minimum(np.maximum(start, low), high), 1.0
    if (linear := linearise(x)) is None:
        return Minimum(x, np.empty(0), "undefined")
    cost, largest = _sizes(linear)
    for _ in range(_MAX_STEPS):
        checkpoint()
        if largest <= tolerance:
            return Minimum(x, linear[0], "root")
        trial, length, promised, gradient = _next_point(linear, x, low, high, radius)
        if radius < _SMALLEST_RADIUS or abs(promised) <= _NO_GAIN * cost:
            if gradient <= _ORTHOGONAL * np.linalg.norm(linear[1:]) * math.sqrt(cost):
                return Minimum(x, linear[0], "minimum")
            if radius < _SMALLEST_RADIUS or length == 0:
                return Minimum(x, linear[0], "stalled")
        gained = -math.inf
        if promised > 0 and (found := linearise(trial)) is not None:
            new_cost, new_largest = _sizes(found)
            gained = cost - new_cost
            if gained > 0:
                x, linear, cost, largest = trial, found, new_cost, new_largest
        if gained <= _POOR_GAIN * abs(promised):
            radius = _SHRINK * length
        elif gained > _GOOD_GAIN * promised:
            radius = min(max(radius, _GROW * length), _LARGEST_RADIUS)
    return Minimum(x, linear[0], "step_limit")


def _sizes(linear: Floats) -> tuple[float, float]:
    """The residuals' sum of squares, and the largest of them."""
    residuals = linear[0].tolist()
    norm = math.hypot(*residuals)
    return norm * norm, max(map(abs, residuals))


@kernel
def _next_point(
    linear: PackedMatrix, x: PackedVector, low: PackedVector, high: PackedVector, radius: float
) -> tuple[Floats, float, float, float]:
    """The point to try, its distance, and the fall in the sum of squares that the linear model promises there.

    Last comes the length of Jᵀr, the gradient, over the unknowns that it does not press against a bound.
    """
    unknowns, count = len(x), linear.shape[1]
    movable, gradient = np.empty(unknowns, np.bool_), 0.0
    for i in range(unknowns):
        slope = _dot(linear[i + 1], linear[0], count)
        movable[i] = x[i] > low[i] if slope > 0 else x[i] < high[i]
        gradient += slope * slope * movable[i]

    # The step can push an unknown out of the box though the gradient does not. It is then taken again without that one.
    trial = x
    for _ in range(2):
        trial, blocked = _trust_step(linear, movable, radius), False
        for i in range(unknowns):
            step = trial[i]
            trial[i] = min(max(x[i] + step, low[i]), high[i])
            if trial[i] == x[i] and step != 0:
                movable[i], blocked = False, True
        if not blocked:
            break

    length = promised = 0.0
    for i in range(unknowns):
        length += (trial[i] - x[i]) * (trial[i] - x[i])
    for j in range(count):
        change = 0.0
        for i in range(unknowns):
            change += linear[i + 1, j] * (trial[i] - x[i])
        promised -= (2 * linear[0, j] + change) * change
    return trial, math.sqrt(length), promised, math.sqrt(gradient)


@inner
def _trust_step(linear: PackedMatrix, movable: Flags, radius: float) -> Floats:
    """The Gauss-Newton step in the `movable` unknowns, damped until it is about `radius` long at most."""
    unknowns, count = len(movable), linear.shape[1]
    # Each row is a direction: the residuals' derivatives along it, and then the direction itself.
    rows, total = np.empty((unknowns, count + unknowns)), 0.0
    for i in range(unknowns):
        for j in range(count):
            rows[i, j] = linear[i + 1, j] if movable[i] else 0.0
            total += rows[i, j] * rows[i, j]
        for j in range(unknowns):
            rows[i, count + j] = 1.0 if i == j else 0.0
    _orthogonalise(rows, count, _NO_CURVATURE * total)

    # Along orthogonal rows the problem falls apart: the move along each is -pull / (curvature + damping).
    pull, curvature, step, damping = np.empty(unknowns), np.empty(unknowns), np.empty(unknowns), 1e-100
    for i in range(unknowns):
        curvature[i] = _dot(rows[i], rows[i], count)
        pull[i] = _dot(rows[i], linear[0], count) if curvature[i] > _NO_CURVATURE * total else 0.0
        damping = max(damping, _LEAST_DAMPING * curvature[i])
    for _ in range(_MAX_DAMPINGS):
        square = shrinkage = 0.0
        for i in range(unknowns):
            move = pull[i] / (curvature[i] + damping)
            square += move * move
            shrinkage += move * move / (curvature[i] + damping)
        if math.sqrt(square) <= _RADIUS_SLACK * radius:
            break
        # Newton's method on 1/length, which is nearly linear in the damping.
        damping += (math.sqrt(square) / radius - 1) * square / shrinkage
    for j in range(unknowns):
        step[j] = 0.0
        for i in range(unknowns):
            step[j] -= rows[i, count + j] * pull[i] / (curvature[i] + damping)
    return step


@inner
def _orthogonalise(rows: PackedMatrix, count: int, negligible: float) -> None:
    """Rotate pairs of rows until their first `count` columns are orthogonal, or of `negligible` square length.

    This is the singular value decomposition by Jacobi's method, after Hestenes (1958), doi:10.1137/0106005. Unlike the
    normal equations, it does not square the condition number.
    """
    for _ in range(_MAX_SWEEPS):
        rotated = False
        for a in range(len(rows)):
            for b in range(a):
                first, second = _dot(rows[a], rows[a], count), _dot(rows[b], rows[b], count)
                overlap = _dot(rows[a], rows[b], count)
                if min(first, second) > negligible and abs(overlap) > _NO_OVERLAP * math.sqrt(first * second):
                    cotangent = (second - first) / (2 * overlap)  # of twice the angle
                    tangent = math.copysign(1.0, cotangent) / (abs(cotangent) + math.sqrt(1 + cotangent * cotangent))
                    cosine = 1 / math.sqrt(1 + tangent * tangent)
                    for j in range(rows.shape[1]):
                        one, other = rows[a, j], rows[b, j]
                        rows[a, j], rows[b, j] = cosine * (one - tangent * other), cosine * (other + tangent * one)
                    rotated = True
        if not rotated:
            break


@inner
def _dot(first: PackedVector, second: PackedVector, count: int) -> float:
    """The scalar product over the first `count` entries."""
    total = 0.0
    for j in range(count):
        total += first[j] * second[j]
    return total
