"""Steps in time on the grid: forwards for state prices, and backwards for their sensitivities.

Write a value in the second currency as √f·u, with z = ln f, and let y be a factor of mean 1 that multiplies the
variance. Under the intermediate measure, and leaving discounting aside, u solves u_t + A·u = 0 with

    A·u = μ·u_z + ½L²y·(u_zz - u/4) + ρηLy·u_zy + κ(1 - y)·u_y + ½η²y·u_yy

State prices, here called masses, move forwards by the transpose of the discrete A. So they need no boundary condition
of their own, and one march prices every payoff that has the same levels.

A step back in values is that of Hundsdorfer and Verwer, in the form of Verwer, Spee, Blom and Hundsdorfer (1999), "A
second-order Rosenbrock method applied to photochemical dispersion problems", doi:10.1137/S1064827597326651. With
B = A·dt, and Z and Y its parts along z and along y,

    P = (I - γZ)(I - γY)      k₁ = P⁻¹·B·u      k₂ = P⁻¹·(B·(u + k₁) - 2k₁)      u ← u + 1.5·k₁ + 0.5·k₂

A step forwards is its exact transpose. The same scheme applied to Aᵀ is unstable where cells are small.

    c₂ = P⁻ᵀ·p/2      c₁ = P⁻ᵀ·(1.5·p + Bᵀ·c₂ - 2c₂)      p ← p + Bᵀ·c₂ + Bᵀ·c₁

Both kernels take these arrays. Masses have a row for each y and a column for each z, within a border of zeros.

    space       (2, 3, z)     the bands of u_zz - u/4, and of u_z
    factor      (4, 3, y)     the bands of (1 - y)·u_y, of ½y·u_yy and of y·u_y; then y itself, as a diagonal
    steps       (steps, 5)    μ·dt, κ·dt, η²·dt, ρη·√dt and γ
    variances   (steps, z)    L²·dt
    kept        (steps, z)    the share of a node's mass that is left after the step; below 1, the node stands still
"""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.numerics.arrays import Floats, Indices
from pricing_core.numerics.compiled import PackedCube, PackedMatrix, inner, kernel
from pricing_core.numerics.tridiagonal import factor_rows, solve_columns, solve_rows, transpose

# Two values of γ. The first damps the shortest waves entirely, which a jump in the masses calls for. With a factor,
# only the second is stable at length: see in 't Hout and Welfert (2007).
_DAMPING, _STABLE = 1 - math.sqrt(0.5), 0.5 + math.sqrt(3) / 6
_DAMPED_STEPS = 6
RECORDS = 2
"""How many arrays of masses a march records at each step."""
NODES_A_CALL = 1_000_000  # about 10 ms
NO_HISTORY = np.empty((0, 0, 0))


def step_table(shifts: Floats, factor_steps: Floats, jumps: Sequence[int], *, two_factors: bool) -> Floats:
    """The `steps` of a march, from μ·dt and the factor's three columns. `jumps` are the steps that follow a jump."""
    weights = np.full(len(shifts), _STABLE if two_factors else _DAMPING)
    for step in jumps:
        weights[step : step + _DAMPED_STEPS] = _DAMPING
    return np.column_stack([shifts, factor_steps, weights])


def damped(steps: Floats, places: Indices) -> None:
    """Make some more steps of a table those that damp a jump."""
    steps[places[places < len(steps)], 4] = _DAMPING


@inner
def _build(space: Floats, factor: Floats, step: Floats, variances: Floats, kept: Floats, z: Floats, y: Floats) -> None:
    """Fill in the bands `z` and `y`, so that A·dt is diag(y)⊗z[0] + I⊗z[1] + y[1]⊗z[2] + y[0]⊗I."""
    for i in range(len(kept)):
        moving = 1.0 if kept[i] == 1 else 0.0
        diffusion, drift, vol = 0.5 * variances[i] * moving, step[0] * moving, math.sqrt(variances[i]) * moving
        for band in range(3):
            z[0, band, i] = diffusion * space[0, band, i]
            z[1, band, i] = drift * space[1, band, i]
            z[2, band, i] = vol * space[1, band, i]
    for j in range(factor.shape[2]):
        for band in range(3):
            y[0, band, j] = step[1] * factor[0, band, j] + step[2] * factor[1, band, j]
            y[1, band, j] = step[3] * factor[2, band, j]


@inner
def _apply(z: Floats, y: Floats, levels: Floats, slope: Floats, x: Floats, out: Floats) -> None:
    """Add that operator times `x` to `out`. `slope` is room for a row."""
    columns = z.shape[2]
    for j in range(len(levels)):
        level = levels[j]
        for i in range(columns):
            out[j + 1, i + 1] += (
                (level * z[0, 0, i] + z[1, 0, i]) * x[j + 1, i]
                + (level * z[0, 1, i] + z[1, 1, i]) * x[j + 1, i + 1]
                + (level * z[0, 2, i] + z[1, 2, i]) * x[j + 1, i + 2]
            )
        if len(levels) == 1:
            return
        a0, a1, a2, m0, m1, m2 = y[0, 0, j], y[0, 1, j], y[0, 2, j], y[1, 0, j], y[1, 1, j], y[1, 2, j]
        for i in range(columns + 2):
            out[j + 1, i] += a0 * x[j, i] + a1 * x[j + 1, i] + a2 * x[j + 2, i]
            slope[i] = m0 * x[j, i] + m1 * x[j + 1, i] + m2 * x[j + 2, i]
        for i in range(columns):
            out[j + 1, i + 1] += z[2, 0, i] * slope[i] + z[2, 1, i] * slope[i + 1] + z[2, 2, i] * slope[i + 2]


@inner
def _combine(out: Floats, a: float, x: Floats, b: float, y: Floats, c: float, z: Floats) -> None:
    """out = a·x + b·y + c·z. None is `out` itself, which would stop the compiler from using vector instructions."""
    for j in range(1, out.shape[0] - 1):
        for i in range(out.shape[1]):
            out[j, i] = a * x[j, i] + b * y[j, i] + c * z[j, i]


@inner
def _scale(out: Floats, a: float, x: Floats) -> None:
    for j in range(1, out.shape[0] - 1):
        for i in range(out.shape[1]):
            out[j, i] = a * x[j, i]


@kernel
def march(
    masses: PackedMatrix,
    space: PackedCube,
    factor: PackedCube,
    steps: PackedMatrix,
    variances: PackedMatrix,
    kept: PackedMatrix,
    history: PackedCube,
) -> Floats:
    """Move the `masses` forwards in place, and return the mass lost at each step and z.

    If `history` is not empty, it receives c₁ and c₂ of each step in turn.
    """
    rows, columns, levels = factor.shape[2], space.shape[2], factor[3, 1]
    z, y, factors = np.zeros((3, 3, columns)), np.zeros((2, 3, rows)), np.zeros((3, columns + 1, rows))
    slope, carries, lost = np.zeros(columns + 2), np.zeros(rows + 1), np.zeros((len(steps), columns))
    spare = np.zeros((3, rows + 2, columns + 2))
    first, second, after = spare[0], spare[1], spare[2]
    for n in range(len(steps)):
        _build(space, factor, steps[n], variances[n], kept[n], z, y)
        transpose(z)
        transpose(y)
        factor_rows(z[0], levels, z[1], steps[n, 4], factors)
        _scale(after, 1.0, masses)
        for stage in range(1, -1, -1):
            c = second if stage else first
            if stage:
                _scale(second, 0.5, masses)
            else:
                _combine(first, 0.5, masses, 1.0, after, -2.0, second)
            solve_columns(y[0], steps[n, 4], carries, c)
            solve_rows(factors, c)
            _apply(z, y, levels, slope, c, after)
            if len(history):
                _scale(history[RECORDS * n + stage], 1.0, c)
        for j in range(rows):
            for i in range(columns):
                masses[j + 1, i + 1] = after[j + 1, i + 1] * kept[n, i]
                lost[n, i] += after[j + 1, i + 1] * (1 - kept[n, i])
    return lost


@kernel
def march_back(
    values: PackedMatrix,
    space: PackedCube,
    factor: PackedCube,
    steps: PackedMatrix,
    variances: PackedMatrix,
    kept: PackedMatrix,
    history: PackedCube,
    on_loss: PackedMatrix,
) -> tuple[Floats, Floats]:
    """Move the `values` backwards in place. With a `history`, give the march's exact derivatives by the chain rule.

    The price is `values` times the last masses, plus `on_loss` times the masses lost. `values` becomes its derivative
    in the first masses. Returned are its derivatives in the `variances` and in μ·dt, each by step and z; and by step,
    those in the factor's three columns of `steps`.
    """
    rows, columns, levels = factor.shape[2], space.shape[2], factor[3, 1]
    z, y, factors = np.zeros((3, 3, columns)), np.zeros((2, 3, rows)), np.zeros((3, columns + 1, rows))
    slope, carries, gradients = np.zeros(columns + 2), np.zeros(rows + 1), np.zeros((2, len(steps), columns))
    spare, sums = np.zeros((3, rows + 2, columns + 2)), np.zeros((3, 3, columns))
    first, second, trial, in_steps = spare[0], spare[1], spare[2], np.zeros((len(steps), 3))
    for n in range(len(steps) - 1, -1, -1):
        _build(space, factor, steps[n], variances[n], kept[n], z, y)
        factor_rows(z[0], levels, z[1], steps[n, 4], factors)
        for j in range(rows):
            for i in range(columns):
                trial[j + 1, i + 1] = kept[n, i] * values[j + 1, i + 1] + (1 - kept[n, i]) * on_loss[n, i]
        for stage in range(2):
            k = second if stage else first
            _scale(k, -2.0 * stage, first if stage else trial)
            _apply(z, y, levels, slope, trial, k)
            solve_rows(factors, k)
            if len(history):
                _combine(values, 1.0, trial, steps[n, 4], k, 0.0, k)
                _gather(factor[2], levels, slope, values, trial, history[RECORDS * n + stage], sums)
            solve_columns(y[0], steps[n, 4], carries, k)
            if len(history):
                _gather_factor(factor, z, steps[n, 4], slope, trial, k, history[RECORDS * n + stage], in_steps[n])
            _combine(values, 1.0, trial, 0.5 if stage else 1.0, first, 0.5 * stage, k)
            _scale(trial, 1.0, values)
        for i in range(columns if len(history) else 0):
            per_vol = steps[n, 3] / math.sqrt(variances[n, i]) if variances[n, i] else 0.0
            for band in range(3):
                bend, tilt = space[0, band, i], space[1, band, i]
                gradients[0, n, i] += 0.5 * (bend * sums[0, band, i] + tilt * sums[2, band, i] * per_vol)
                gradients[1, n, i] += tilt * sums[1, band, i]
                in_steps[n, 2] += z[2, band, i] * sums[2, band, i]
                sums[0, band, i] = sums[1, band, i] = sums[2, band, i] = 0.0
    return gradients, in_steps


@inner
def _gather(
    bands: Floats, levels: Floats, slope: Floats, values: Floats, mixed: Floats, masses: Floats, sums: Floats
) -> None:
    """Add to `sums` the derivatives of masses·B·values in the bands `z`. The mixed term has values of its own."""
    for j in range(len(levels)):
        m0, m1, m2, level = bands[0, j], bands[1, j], bands[2, j], levels[j]
        for i in range(len(slope)):
            slope[i] = m0 * mixed[j, i] + m1 * mixed[j + 1, i] + m2 * mixed[j + 2, i]
        for band in range(sums.shape[1]):
            for i in range(sums.shape[2]):
                product = masses[j + 1, i + 1] * values[j + 1, i + band]
                sums[0, band, i] += level * product
                sums[1, band, i] += product
                sums[2, band, i] += masses[j + 1, i + 1] * slope[i + band]


@inner
def _gather_factor(
    factor: Floats, z: Floats, weight: float, row: Floats, values: Floats, k: Floats, masses: Floats, out: Floats
) -> None:
    """Add to `out` the derivatives in κ·dt and η²·dt: of masses·Y·values, and of γ·masses·(I - γZ)·Y·k."""
    columns = z.shape[2]
    for j in range(factor.shape[2]):
        if factor[0, 1, j] == 0 and factor[1, 1, j] == 0:  # the factor is constant
            continue
        level = factor[3, 1, j]
        for i in range(columns + 2):
            row[i] = masses[j + 1, i]
        for band in range(3):
            for i in range(columns):
                row[i + band] -= weight * (level * z[0, band, i] + z[1, band, i]) * masses[j + 1, i + 1]
        below = middle = above = 0.0
        for i in range(1, columns + 1):
            mass, other = masses[j + 1, i], weight * row[i]
            below += mass * values[j, i] + other * k[j, i]
            middle += mass * values[j + 1, i] + other * k[j + 1, i]
            above += mass * values[j + 2, i] + other * k[j + 2, i]
        for term in range(2):
            out[term] += factor[term, 0, j] * below + factor[term, 1, j] * middle + factor[term, 2, j] * above
