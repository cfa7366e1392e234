"""The second step of a model-free smile: the least reweighting of the first step's law that meets every quote.

With c the weight and X the base's normal variable, it minimises

    E[stiffness(X) · (c·ln c - c + 1  +  length² · c'(X)²/c)]

The first term is relative entropy. The second, Fisher's information, rounds the corners that the first alone would
leave at the strikes. Both are convex and zero where c = 1, and prices are linear in c. So there is one solution, which
moves continuously with the quotes, and is the base itself where that meets them.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.black.formula import otm_price, otm_side, stdev_vega
from pricing_core.models.model_free import level_fit as tables
from pricing_core.models.model_free.reweighted_law import Mesh
from pricing_core.numerics.arrays import Flags, Floats, Indices
from pricing_core.numerics.compiled import PackedMatrix, PackedVector, kernel
from pricing_core.numerics.deadline import checkpoint
from pricing_core.numerics.normal import pdf

MESH = np.sinh(np.linspace(-2.4, 2.4, 641))
"""The values of X at the nodes: steps of 0.0075 in the middle, and out to 5.5."""

_LENGTH = 0.2  # in X, over which corners are rounded
# The stiffness is 1 among the usual quotes and rises steeply beyond, which leaves the far wings as the base has them.
# It levels off, or a peg that needs a fatter wing would get spikes among its quotes instead.
_RISE, _STIFFEST = (MESH / 2) ** 8, 30.0
_COSTS = pdf(MESH) * (1 + _RISE / (1 + _RISE / _STIFFEST))
_NODE_COSTS = _COSTS * np.gradient(MESH)
_CELL_COSTS = _LENGTH**2 * 0.5 * (_COSTS[1:] + _COSTS[:-1]) / np.diff(MESH)

_MAX_STEPS = 100  # five are usual, and thirty beside an arbitrage
_TOLERANCE = 1e-11  # of a miss, in units of the ATM vol
_ROUNDING = 3e-15  # of a price
_LAST_STEP = 1e4  # times the tolerance; the next would be about its square
_LARGEST_LIFT_STEP = 0.05
_SWING = 0.5  # a lift that turns back by this share of its last change has its steps halved
_RECOVERY = 1.1  # and otherwise they grow back by this factor
_RIDGE = 1e-13
_WIDEST_RANGE = 1e30  # of the weights; they part without end where no law meets the quotes


class QuoteTable(NamedTuple):
    """A smile's quotes as the kernels of `level_fit` hold them."""

    table: Floats
    strangles: Floats
    atm_stdev: float
    adjusted: bool


def reweight(mesh: Mesh, quotes: QuoteTable, lifts: Floats) -> tuple[Floats, Floats] | None:
    """The weights at the nodes and the lifts of the broker's wings, from a start for those; None if there are none.

    Each of Newton's steps meets the quotes to first order. A lift is free, so of its wing's two pillars the step asks
    only that they want the same change in it: the lifts found are those that need the least reweighting.
    """
    wing_of = quotes.table[tables.WING]
    legs = np.array([np.flatnonzero(wing_of == wing) for wing in range(len(lifts))], dtype=np.intp).reshape(-1, 2).T
    fixed_rows, fixed_targets = _fixed_conditions(mesh, quotes)
    equalities = len(lifts) + len(fixed_rows) - int(np.count_nonzero(quotes.table[tables.BOUND]))
    weights, multipliers = np.ones(len(MESH)), np.zeros(len(lifts) + len(fixed_rows))
    tolerance = _TOLERANCE + _ROUNDING / quotes.atm_stdev
    rows, targets, change, size = fixed_rows, fixed_targets, np.zeros(len(lifts)), math.inf
    damping, last_change = np.ones(len(lifts)), change
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            checkpoint()
            if len(lifts):
                leg_rows, leg_targets = _lift_conditions(mesh, quotes, lifts, weights, legs)
                rows = np.concatenate([leg_rows[0] - leg_rows[1], fixed_rows])
                targets = np.concatenate([leg_targets[0] - leg_targets[1], fixed_targets])
                change = (leg_rows @ weights - leg_targets).mean(axis=0)
            shortfalls = targets - rows @ weights
            worst = max(np.abs(shortfalls[:equalities]).max(), shortfalls.max(), np.abs(change).max(initial=0.0))
            if worst < tolerance and size < _LAST_STEP * tolerance:
                return weights, lifts
            if not (np.isfinite(shortfalls).all() and weights.max() < _WIDEST_RANGE * weights.min()):
                return None
            step, multipliers = _newton_step(weights, rows * weights, shortfalls, equalities, multipliers)
            size = math.sqrt(_NODE_COSTS @ (weights * step * step))
            if len(lifts):
                change = (leg_rows @ (weights * (1 + step)) - leg_targets).mean(axis=0)
                # Near an arbitrage the lifts can swing to and fro, since the step leaves out their curvature.
                swung = change * last_change < -_SWING * last_change**2
                damping, last_change = np.where(swung, 0.5 * damping, np.minimum(_RECOVERY * damping, 1.0)), change
                lifts = lifts + damping * np.clip(change, -_LARGEST_LIFT_STEP, _LARGEST_LIFT_STEP)
            # To first order both are weights·(1 + step), and the second stays positive.
            weights = weights * np.where(step > 0, 1 + step, 1 / (1 - step))
    return None


def _fixed_conditions(mesh: Mesh, quotes: QuoteTable) -> tuple[Floats, Floats]:
    """The rows and targets that no lift moves, with misses in units of the ATM vol.

    They are the total probability, the forward, the strangles, the pillars that are not lifted, and last the bounds,
    whose rows are to reach their targets or exceed them.
    """
    s, strangles, table = quotes.atm_stdev, quotes.strangles, quotes.table[:, quotes.table[tables.WING] < 0]
    k, stdevs, signs = table[tables.STRIKE], table[tables.STDEV], np.where(table[tables.BOUND] < 0, -1.0, 1.0)
    wings = strangles.shape[1]
    prices = mesh.rows(np.concatenate([strangles[tables.PUT_STRIKE], strangles[tables.CALL_STRIKE], k]))[0]
    first, second = mesh.totals
    rows = np.vstack(
        [0.5 * (first + second), first - second, prices[:wings] + prices[wings : 2 * wings], prices[2 * wings :]]
    )
    targets = np.concatenate([[1.0, 0.0], strangles[tables.PRICE], otm_price(k, stdevs)])
    units = np.concatenate([[1.0, s], s * strangles[tables.VEGA], s * signs * stdev_vega(k, stdevs)])
    return rows / units[:, None], targets / units


def _lift_conditions(
    mesh: Mesh, quotes: QuoteTable, lifts: Floats, weights: Floats, legs: Indices
) -> tuple[Floats, Floats]:
    """By leg and wing, rows and targets whose miss is the change in the lift that would put the leg on the smile."""
    lifted = tables.lifted_pillars(quotes.table, lifts, quotes.atm_stdev, quotes.adjusted)[:, legs.ravel()]
    k = lifted[tables.STRIKE]
    rows, exercise = mesh.rows(k)
    slopes = -otm_side(k) * np.exp(k) * (exercise @ weights)
    units = quotes.atm_stdev * (lifted[tables.PRICE_DRIFT] - slopes * lifted[tables.STRIKE_DRIFT])
    return (rows / units[:, None]).reshape(*legs.shape, -1), (lifted[tables.PRICE] / units).reshape(legs.shape)


def _newton_step(
    weights: Floats, rows: Floats, shortfalls: Floats, equalities: int, multipliers: Floats
) -> tuple[Floats, Floats]:
    """The relative change in the weights that makes up the `shortfalls` at least cost, and its multipliers."""
    responses, descent = _responses(weights, rows, _NODE_COSTS, _CELL_COSTS)
    matrix = rows @ responses
    # Quotes on almost one strike make the matrix singular to rounding. A pull to the last multipliers costs nothing.
    ridge = _RIDGE * matrix.diagonal()
    matrix += np.diag(ridge)
    multipliers = _signed_solve(matrix, shortfalls - rows @ descent + ridge * multipliers, equalities, multipliers)
    return descent + responses @ multipliers, multipliers


@kernel
def _responses(
    weights: PackedVector, rows: PackedMatrix, node_costs: PackedVector, cell_costs: PackedVector
) -> tuple[Floats, Floats]:
    """H⁻¹ times each row, as columns; and -H⁻¹ times the gradient. H is the cost's tridiagonal Hessian.

    Derivatives are in relative changes of the weights. A cell costs 4·(√c - √c')², for the weights at its ends.
    """
    count, columns = len(weights), len(rows)
    responses, descent, carry = np.empty((count, columns)), np.empty(count), np.zeros(count)
    # Eliminating downwards leaves x[i] = rest[i] + carry[i]·x[i + 1]. `own` is the pivot less the next link.
    link = own = 0.0
    for i in range(count):
        before = max(i - 1, 0)
        next_link = 2 * cell_costs[i] * math.sqrt(weights[i] * weights[i + 1]) if i < count - 1 else 0.0
        gradient = node_costs[i] * weights[i] * math.log(weights[i])
        if i > 0:
            gradient += 4 * cell_costs[before] * weights[i] - 2 * link
        if i < count - 1:
            gradient += 4 * cell_costs[i] * weights[i] - 2 * next_link
        own = node_costs[i] * weights[i] + own * carry[before]
        inverse = 1 / (own + next_link)
        descent[i] = ((link * descent[before] if i else 0.0) - gradient) * inverse
        for j in range(columns):
            responses[i, j] = ((link * responses[before, j] if i else 0.0) + rows[j, i]) * inverse
        carry[i], link = next_link * inverse, next_link
    for i in range(count - 2, -1, -1):
        descent[i] += carry[i] * descent[i + 1]
        for j in range(columns):
            responses[i, j] += carry[i] * responses[i + 1, j]
    return responses, descent


def _signed_solve(matrix: Floats, right: Floats, free: int, start: Floats) -> Floats:
    """Minimise ½·x'·matrix·x - right'·x, with all but the first `free` of x not negative (Lawson and Hanson, 1974)."""
    scale = 1 / np.sqrt(matrix.diagonal())
    matrix, right, x = matrix * scale * scale[:, None], right * scale, start / scale
    signed: Flags = np.arange(len(x)) >= free
    active = ~signed | (x > 0)
    for _ in range(10 * len(x)):
        trial = np.zeros(len(x))
        try:
            trial[active] = np.linalg.solve(matrix[active][:, active], right[active])
        except np.linalg.LinAlgError:
            return np.full(len(x), np.nan)
        if (blocked := np.flatnonzero(signed & (trial < 0))).size:
            fractions = x[blocked] / (x[blocked] - trial[blocked])
            x = x + fractions.min() * (trial - x)
            active[blocked[fractions.argmin()]] = False
            continue
        x = trial
        pulls = np.where(active, 0.0, right - matrix @ x)
        if not (pulls / scale).max() > 0.1 * _TOLERANCE:
            break
        active[pulls.argmax()] = True
    return x * scale
