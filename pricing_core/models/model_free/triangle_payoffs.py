"""A general payoff on a triangle, from its joint probabilities alone.

Two conditions on different pairs share a currency. Seen from that one, a piece is a function of one rate times a
function of the other, and each is a sum of rays (`laws/rays.py`). So the payoff is a sum of terms, each of which is a
dual digital, or an integral of dual digitals along a line or over a quadrant.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.errors import NumericalError
from pricing_core.laws.payoff import Payoff, PayoffPiece, simplest
from pricing_core.laws.rays import Ray, rays_of
from pricing_core.laws.vanilla_basket import PAIR_LAW_ACCURACY
from pricing_core.models.model_free.triangle_paths import ERROR, KINKS, VALUE, Splines, path_integrals
from pricing_core.models.model_free.triangle_sides import DEPTH, Corner, Side, Sides, others
from pricing_core.numerics.arrays import Floats, Indices
from pricing_core.numerics.batches import batches
from pricing_core.numerics.normal import cdf
from pricing_core.numerics.quadrature import adaptive_panels

_CANCELLED = 1e-13  # of the amounts that went into a term: what is left below this is rounding
# On a panel, per the standard deviation of each rate integrated over. An integral over both is a small part of a price.
_LINE_TOLERANCE = 1e-9
_AREA_TOLERANCE = 1e-7
_POINT = 1e-7  # standard deviations: the mean over a line this short is the value at its start
_LINES_AT_ONCE = 32
_MAX_SHIFT = 8.0  # standard deviations; beyond it an integrand spans so many powers of ten that no digit is left
_MAX_LOG_WEIGHT = 200.0  # of a power of a rate, at the end of its integral


class RayProduct(NamedTuple):
    """A ray on each of the `legs` against `base`, multiplied. If only one is an integral, that is the first."""

    base: int
    legs: tuple[int, int]
    rays: tuple[Ray, Ray]

    @property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        return (self.legs[0], self.base), (self.legs[1], self.base), self.legs


def terms_of(payoff: Payoff) -> dict[RayProduct, float]:
    """The amount of each term."""
    amounts: dict[RayProduct, list[float]] = {}
    for piece in simplest(payoff):
        base = _base(piece)
        legs = others(base)
        factors = []
        for leg in legs:
            condition = next((one for one in piece.conditions if leg in one[:2]), None)
            factors.append(rays_of(condition, leg, piece.powers[leg]))
        for first_amount, first in factors[0]:
            for second_amount, second in factors[1]:
                term = RayProduct(base, legs, (first, second))
                if second.power and not first.power:
                    term = RayProduct(base, (legs[1], legs[0]), (second, first))
                amounts.setdefault(term, []).append(piece.amount * first_amount * second_amount)
    return {term: sum(own) for term, own in amounts.items() if abs(sum(own)) > _CANCELLED * sum(map(abs, own))}


def _base(piece: PayoffPiece) -> int:
    """A currency that is in all of the conditions. Where there is a choice, that which leaves the fewest integrals."""
    shared = [c for c in range(3) if all(c in one[:2] for one in piece.conditions)]
    return max(shared, key=lambda currency: piece.powers[currency] != 0)


def value_term(term: RayProduct, sides: Sides, splines: Splines) -> Floats:
    """The columns of `triangle_paths.py` for one unit of the term. The `splines` are those of its three pairs."""
    (one, two), (first, second, cross) = term.rays, (sides[pair] for pair in term.pairs)
    if not one.power:
        edges = np.array([one.start, one.start + _POINT * max(first.at_forward, 1e-6 * abs(one.start))])
        columns: Floats = _lines(term, splines, edges, np.array([two.start]), math.inf)[0] / np.diff(edges)
        # The splines give the derivatives. The value can be had from the smiles themselves.
        corner = Corner.at(sides, term.base, term.legs, np.array([one.start]), np.array([two.start]))
        columns[VALUE], columns[ERROR] = corner.chance(one.side, two.side)[0], PAIR_LAW_ACCURACY
        return columns

    # The powers move the mass that matters outwards, by about this many standard deviations.
    shift = abs(one.power) * first.at_forward + abs(two.power) * second.at_forward
    if shift > _MAX_SHIFT:
        raise _too_wide()
    edges, beyond = _edges(first, one, shift)
    size = first.at_forward * math.exp(0.5 * shift**2)
    if not two.power:
        tolerance = _LINE_TOLERANCE * size
        columns = _lines(term, splines, edges, np.array([two.start]), tolerance)[0]
    else:

        def across(_: Indices, v: Floats) -> Floats:
            lines = _lines(term, splines, edges, v.ravel(), 0.1 * _AREA_TOLERANCE * first.at_forward)
            weighted: Floats = np.exp(two.power * v)[..., None] * lines.reshape(*v.shape, lines.shape[1])
            return weighted

        size *= second.at_forward
        tolerance = _AREA_TOLERANCE * size
        outer_edges, outer_beyond = _edges(second, two, shift)
        panels = adaptive_panels(across, outer_edges[None], np.array([tolerance]))
        columns = np.tensordot(panels.weights, panels.values, axes=2)
        columns[ERROR] += panels.error.sum()
        beyond += outer_beyond
    # A slope is read from a spline less well than a value is, by about the inverse of a cell's width.
    misread = sum(side.table.miss / side.at_forward for side in (first, second, cross))
    columns[ERROR] += KINKS * _LINE_TOLERANCE * size + 10 * misread * size + beyond
    return columns


def _lines(term: RayProduct, splines: Splines, edges: Floats, v: Floats, tolerance: float) -> Floats:
    """The first ray's integral between the `edges`, with the second rate's strike at each `v`."""
    one, two = term.rays
    paths = np.empty((len(v), 4))
    paths[:, :3], paths[:, 3] = (one.side, two.side, one.power), v
    columns = np.empty((len(v), ERROR + 1))
    for rows in batches(len(v), cells=_LINES_AT_ONCE):
        columns[rows] = path_integrals(*splines, paths[rows], edges, tolerance, True)
    return columns


def _edges(side: Side, ray: Ray, shift: float) -> tuple[Floats, float]:
    """The rising edges of a ray's first panels, and about how much of its integral lies beyond the last of them."""
    marks = np.array(side.quantiles)
    marks[[0, -1]] = side.strikes(np.array([-1.0, 1.0]) * (DEPTH + shift))
    outwards = np.maximum(np.append(ray.side * ray.start, np.sort(ray.side * marks)), ray.side * ray.start)
    if abs(ray.power * marks).max() > _MAX_LOG_WEIGHT:
        raise _too_wide()
    # A wing can be so heavy that the power outgrows its chance, and then this is not small.
    end, stdev, _ = side.curve(ray.side * outwards[-1:])
    distance = ray.side * (end / stdev + 0.5 * stdev)
    other_growth = (shift - abs(ray.power) * side.at_forward) * min(float(distance[0]), DEPTH + shift)
    beyond = np.exp(ray.power * end + other_growth) * cdf(-distance) * stdev
    return np.sort(ray.side * outwards), float(beyond[0])


def _too_wide() -> NumericalError:
    return NumericalError(
        "The variances are too large, or the wings too heavy, for the triangle to value this payoff from the side of "
        "its payment currency; use a nearer expiry or the lognormal model.",
        code="variance_too_large",
    )
