"""What one fixing does to the masses of a grid that has one more axis, for a contract's running number.

A node of the rate stands for the cells on both its sides, with a weight like a tent. Each cell is cut where the
contract's step jumps, and the parts are integrated. The number that a rate leads to is shared out among the four
nodes around it, with the weights of a cubic. So a price is smooth in every term, and errs as the square of the cells.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.laws.schedules import Rule
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.compiled import PackedMatrix, Vector, inner, kernel

_GAUSS = np.array([-1.0, 1.0]) / math.sqrt(3)
_CUBIC = 4


class Transition(NamedTuple):
    paid: Floats
    """By running number and node, as u: the amount times exp(±z/2), for the currency that it is paid in."""
    moves: Floats
    """A row for each share of a mass that lives on: its running number's node before and after, its rate's, and it."""


def transition(
    rule: Rule, number: int, before: Floats, after: Floats, z: Floats, spot: float, direction: float
) -> Transition:
    """`before` and `after` are the nodes of the running number. The rate is `spot·exp(direction·z)`."""
    states, cuts = before[:, None], rule.cuts(number, before)
    edges = np.empty((len(before), len(z) + len(cuts)))
    edges[:, : len(z)] = z
    for column, cut in enumerate(cuts, len(z)):
        edges[:, column] = np.clip(direction * np.log(np.maximum(cut / spot, 1e-300)), z[0], z[-1])
    edges.sort(axis=1)
    halves = np.diff(edges, axis=1)[:, :, None] / 2
    points = (edges[:, :-1, None] + halves * (1 + _GAUSS)).reshape(len(before), -1)
    roots = np.exp(direction * points / 2)
    step = rule.apply(number, states, spot * roots * roots, np.gradient(before)[:, None] if len(before) > 1 else 0.0)
    paid, later, alive = (np.array(np.broadcast_to(one, points.shape), dtype=np.float64, order="C") for one in step)
    return Transition(
        *_integrated(z, edges, points, paid * roots if rule.pays_first else paid / roots, later, alive, after)
    )


@kernel
def _integrated(
    z: Vector,
    edges: PackedMatrix,
    points: PackedMatrix,
    paid: PackedMatrix,
    later: PackedMatrix,
    alive: PackedMatrix,
    after: Vector,
) -> tuple[Floats, Floats]:
    """There are two `points` between each two `edges`, and the step's three arrays have an entry for each."""
    count, last = len(z), len(after) - 1
    totals, moves = np.zeros((len(edges), count)), np.empty((points.size * 2 * _CUBIC, 4))
    # The shares of the cell's two nodes, by the node of the running number that they go to.
    shares, weights, used, place = np.zeros((2, last + 1)), np.zeros(_CUBIC), 0, 0
    for state in range(len(edges)):
        cell, low, high, earlier_low, earlier_high = 0, last + 1, -1, last + 1, -1
        for point in range(points.shape[1] + 2):
            # Two further turns pass the last two nodes.
            while cell < count and (
                point >= points.shape[1] or (cell < count - 2 and points[state, point] > z[cell + 1])
            ):
                width = (z[min(cell + 1, count - 1)] - z[max(cell - 1, 0)]) / 2
                totals[state, cell] /= width
                for target in range(min(low, earlier_low), max(high, earlier_high) + 1):
                    if shares[cell % 2, target] != 0:
                        moves[used, 0], moves[used, 1], moves[used, 2] = state, target, cell
                        moves[used, 3], shares[cell % 2, target] = shares[cell % 2, target] / width, 0.0
                        used += 1
                cell, earlier_low, earlier_high, low, high = cell + 1, low, high, last + 1, -1
            if point >= points.shape[1]:
                break
            half = (edges[state, point // 2 + 1] - edges[state, point // 2]) / 2
            right = half * (points[state, point] - z[cell]) / (z[cell + 1] - z[cell])
            totals[state, cell] += (half - right) * paid[state, point]
            totals[state, cell + 1] += right * paid[state, point]
            if alive[state, point]:
                place, first, size = _cubic(after, later[state, point], place, weights)
                low, high = min(low, first), max(high, first + size - 1)
                for k in range(size):
                    shares[cell % 2, first + k] += (half - right) * weights[k]
                    shares[1 - cell % 2, first + k] += right * weights[k]
    return totals, moves[:used].copy()


@inner
def _cubic(nodes: Floats, x: float, place: int, weights: Floats) -> tuple[int, int, int]:
    """Fill in Lagrange's weights for `x`. Return its cell, the first node and how many. It is level beyond the ends."""
    last = len(nodes) - 1
    while place > 0 and x < nodes[place]:
        place -= 1
    while place < last and x >= nodes[place + 1]:
        place += 1
    if place == last or x <= nodes[place]:
        weights[0] = 1.0
        return place, place, 1
    size = min(_CUBIC, last + 1)
    first = min(max(place - 1, 0), last + 1 - size)
    for k in range(size):
        above = below = 1.0
        for other in range(size):
            if other != k:
                above *= x - nodes[first + other]
                below *= nodes[first + k] - nodes[first + other]
        weights[k] = above / below
    return place, first, size


@kernel
def transfer(moves: PackedMatrix, rows: int, source: PackedMatrix, out: PackedMatrix, backwards: bool) -> None:
    """Add to `out` the masses after a fixing, or the values before it. Each running number has this many `rows`."""
    for move in range(len(moves)):
        before, after = int(moves[move, 0]) * rows + 1, int(moves[move, 1]) * rows + 1
        read, write = (after, before) if backwards else (before, after)
        column, share = int(moves[move, 2]) + 1, moves[move, 3]
        for j in range(rows):
            out[write + j, column] += share * source[read + j, column]
