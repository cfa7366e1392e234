"""Where the nodes of a grid go, in time, in the rate and in the variance factor.

A grid comes at a `level`: each cell of the first level is cut into that many, so that errors fall as a power of it.
Nodes move smoothly with the market, and the spot, the levels and the quoted expiries are always among them.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.laws.dynamics import Claim
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.sinh_grid import sinh_nodes

_SAME_TIME = 1e-9  # of the expiry
_LEAST_PHASE = 0.5  # of the steps: what even a short window gets, since the masses jump as it opens
_FACTOR_STEPS = 0.4  # of the steps: what the time up to any corner gets, if there is a factor
_ONSET = 0.1  # of the time to an early first corner
_DATED_CELLS, _FEW_DATES = 36, 12  # the cells for this many dates or fewer. More dates take slowly more
_CELLS_POWER = 0.3
_DATED_STEPS, _MOST_PER_DATE = 10.0, 8.0  # the steps of a date are the first over the root of their number
_USUAL_STEPS = 36, 16  # of the sizes, without a factor and with one, that those two are for
_SAME_PLACE = 1e-10  # standard deviations
_SHORT_SEGMENT = 0.3  # in asinh units: a shorter one has fewer cells, in proportion
_FADE = 0.02  # standard deviations over which a level beyond the grid's edge stops counting there
DISTANCE = 5.2
"""The standard deviations from the forward to an edge, for a normal law."""
CLUSTER = 0.3
"""The scale of the nodes around the spot, in standard deviations. Smiles of far shorter expiries must be resolved."""
_EARLY_SPREAD = 4.0  # a window that opens or closes soon has nodes as for an expiry of this many times its spread
_FACTOR_REACH = 2.9  # √y ranges over this many times its own scale, which leaves out under one path in ten thousand
_NO_TAIL = 1e-20  # the factor's nodes would lie within rounding of each other
_FACTOR_CLUSTER = 0.5  # of that scale


class Size(NamedTuple):
    """How many cells the first level has."""

    steps: int
    """In time, before each quoted expiry adds its own."""
    cells: int
    """In the rate, on each side of the spot."""
    below: int
    """In the variance factor, below its mean."""
    above: int
    per_date: int = 0
    """The least number of steps from one of a claim's dates to the next."""


ONE_FACTOR = Size(36, 76, 0, 0), Size(72, 160, 0, 0)
"""Where the variance has no factor of its own, a fine grid costs little."""


class Reach(NamedTuple):
    """The spread of ln(f/F) at the expiry."""

    stdev: float
    below: float
    """How far the paths go, but for about one in ten million."""
    above: float


class Factor(NamedTuple):
    """The variance factor y on its nodes."""

    bands: Floats
    """As `scheme` takes them."""
    start: int
    """The node at 1."""
    may_vary: bool = True
    """If so it takes the steps of a varying factor even while it is constant, so that no price jumps as η leaves 0."""

    @property
    def is_constant(self) -> bool:
        return len(self.nodes) == 1

    @property
    def nodes(self) -> Floats:
        nodes: Floats = self.bands[3, 1]
        return nodes

    def masses(self, columns: int, spot: int) -> Floats:
        """All at today's state."""
        masses = np.zeros((len(self.nodes) + 2, columns + 2))
        masses[self.start + 1, spot + 1] = 1.0
        return masses


CONSTANT = Factor(np.array([[[0.0], [0.0], [0.0]]] * 3 + [[[0.0], [1.0], [0.0]]]), 0, may_vary=False)


def size_for(size: Size, claim: Claim) -> Size:
    """Dates need steps between them, and cells that resolve the spread from one to the next."""
    if not (count := len(claim.dates)):
        return size
    cells = max(
        size.cells, round(_DATED_CELLS * max(count / _FEW_DATES, 1.0) ** _CELLS_POWER * (1 if size.below else 1.5))
    )
    per_date = math.ceil(
        size.steps / _USUAL_STEPS[bool(size.below)] * min(_DATED_STEPS / math.sqrt(count), _MOST_PER_DATE)
    )
    return size._replace(cells=cells, per_date=per_date)


def time_nodes(claim: Claim, corners: Sequence[float], size: Size, level: int) -> Floats:
    """Even in the square root of the time since the start, or since a window opened or closed.

    A factor moves as far between two early corners as between two late ones, so each such interval has a few steps.
    The very first must damp the masses' spike, which they do only if they are too short for the factor to move.
    """
    expiry, nodes = claim.expiry, [np.zeros(1)]
    margin = _SAME_TIME * expiry
    if size.below and corners and corners[0] < expiry * _FACTOR_STEPS**2:
        corners = [_ONSET * corners[0], *corners]
    dates = np.unique([0.0, *claim.dates, expiry])
    corners = np.union1d(dates, [time for time in corners if np.abs(dates - time).min() > margin]).tolist()
    for start, end in pairwise(sorted({0.0, expiry} if claim.on_dates else {0.0, claim.start, claim.end, expiry})):
        cuts = np.array([start, *(time for time in corners if start + margin < time < end - margin), end])
        roots = np.sqrt((cuts - start) / (end - start))
        counts = size.steps * max(math.sqrt((end - start) / expiry), _LEAST_PHASE) * np.diff(roots)
        if claim.dates:
            periods = np.diff(dates)[dates.searchsorted(middles(cuts)) - 1]
            counts = np.maximum(counts, size.per_date * np.diff(cuts) / periods - 1e-9)
        least = bool(size.below) * _FACTOR_STEPS * size.steps * (1 - np.sqrt(cuts[:-1] / cuts[1:]))
        places = np.cumsum([0, *(level * np.ceil(np.maximum(counts, least)).astype(int))])
        own = start + (end - start) * np.interp(np.arange(places[-1] + 1), places, roots) ** 2
        own[places] = cuts
        nodes.append(own[1:])
    return np.concatenate(nodes)


def middles(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def smoothed(knots: Floats, values: Floats, times: Floats) -> Floats:
    """A piecewise linear function at `times`, from its means over the steps between them. The ends are exact.

    A forward rises by three days' carry on one day of the week. Its values at single times would alias that.
    """
    areas = np.concatenate([[0.0], np.cumsum(np.diff(knots) * (values[1:] + values[:-1]))]) / 2
    cells = np.minimum(np.searchsorted(knots, times, "right"), len(knots) - 1) - 1
    own = np.interp(times, knots, values)
    lengths = np.diff(times)
    means = np.diff(areas[cells] + (times - knots[cells]) * (values[cells] + own) / 2) / lengths
    own[1:-1] = (means[:-1] * lengths[1:] + means[1:] * lengths[:-1]) / (lengths[1:] + lengths[:-1])
    return own


def cluster_scale(claim: Claim) -> float:
    """The distance from the spot within which the nodes of the rate are dense."""
    spread = math.hypot(claim.stdev, claim.carry.first[-1] - claim.carry.second[-1])
    return CLUSTER * spread * min(_EARLY_SPREAD * claim.first_stdev / claim.stdev, 1.0)


def rate_nodes(claim: Claim, reach: Reach, scale: float, cells: int, level: int) -> Floats:
    """From edge to edge. An edge is a level that is always watched, or else lies beyond the paths."""
    forwards, spread = claim.carry.forwards, np.sqrt(claim.carry.times / claim.expiry)
    # Whatever the carry, some paths go against it at first.
    low = min(float((forwards - reach.below * spread).min()), -reach.stdev)
    high = max(float((forwards + reach.above * spread).max()), reach.stdev)
    if claim.always_watched:
        low, high = max(low, claim.lower), min(high, claim.upper)
    near = _SAME_PLACE * reach.stdev
    levels = [one for one in (claim.lower, claim.upper) if low + near < one < high - near and abs(one) > near]
    breaks = sorted([low, 0.0, high, *levels])
    lengths = np.diff(np.arcsinh(np.array(breaks) / scale))
    return sinh_nodes(breaks, [level * math.ceil(cells * min(one / _SHORT_SEGMENT, 1.0)) for one in lengths], scale)


def kept_shares(claim: Claim, times: Floats, z: Floats, stdev: float) -> Floats:
    """By step and node, the share of the mass that no level takes."""
    if claim.on_dates:
        return np.ones((len(times) - 1, len(z)))
    near = _SAME_PLACE * stdev
    shares = ((z > claim.lower + near) & (z < claim.upper - near)).astype(np.float64)
    if claim.start == 0:
        shares[z == 0] = 1.0
    # So that nothing jumps as a level passes beyond an edge.
    shares[0] *= -math.expm1(min(claim.lower - z[0], 0.0) / (_FADE * stdev))
    shares[-1] *= -math.expm1(min(z[-1] - claim.upper, 0.0) / (_FADE * stdev))
    watched = (times[:-1] >= claim.start) & (times[1:] <= claim.end)
    return np.where(watched[:, None], shares, 1.0)


def shares_between(lower: float, upper: float, z: Floats) -> Floats:
    """For each node, the share of its two cells that lies between some levels, with a weight like a tent."""
    shares, widths = np.ones(len(z)), np.diff(z)
    for side, level in ((1.0, lower), (-1.0, upper)):
        # The second divided difference of a step's second antiderivative. It is taken on the side that is lost.
        depths = np.maximum(side * (min(max(level, z[0] - 1), z[-1] + 1) - z), 0.0)
        shares[1:-1] -= np.diff(np.diff(depths**2) / widths) / (z[2:] - z[:-2])
        shares[[0, -1]] -= depths[[0, -1]] > 0
    return shares


def rate_bands(z: Floats) -> Floats:
    """The bands of u_zz - u/4 and of u_z. Both are exact for exp(±z/2), the two currencies. The edges stand still."""
    bands, half = np.zeros((2, 3, len(z))), np.diff(z) / 2
    sinh, cosh = np.sinh(half), np.cosh(half)
    widths = half[:-1] + half[1:]
    below, above = 0.5 / (sinh[:-1] * widths), 0.5 / (sinh[1:] * widths)
    bands[0, :, 1:-1] = below, -below * cosh[:-1] - above * cosh[1:], above
    # The slope leaves out the node itself. Weighting it is more accurate, but unstable where the spacing jumps.
    bands[1, ::2, 1:-1] = np.array([-cosh[1:], cosh[:-1]]) / (2 * np.sinh(widths))
    return bands


def option_values(x: Floats, sign: float, strike: float) -> Floats:
    """An option's payoff as u, at nodes of ln(f/F), each averaged over its two cells with a weight like a tent.

    That is the second divided difference of the payoff's second antiderivative, and is smooth in the strike.
    """
    depth = np.maximum(sign * (x - strike), 0.0) / 2
    values: Floats = np.sinh(depth)
    values[1:-1] = 8 * np.diff(np.diff(values - depth) / np.diff(x)) / (x[2:] - x[:-2])
    return 2 * math.exp(strike / 2) * values


def factor_nodes(tail: float, size: Size, level: int) -> Factor:
    """For a factor whose density falls as exp(-y/tail) far out. Nodes are laid in √y, which is nearly normal."""
    if tail < _NO_TAIL or not size.below:
        return CONSTANT._replace(may_vary=size.below > 0)
    scale = math.sqrt(tail)
    breaks = [
        -math.tanh(_FACTOR_REACH * scale) / math.tanh(_FACTOR_REACH * max(scale, 0.5)),
        0.0,
        _FACTOR_REACH * scale,
    ]
    y = (1 + sinh_nodes(breaks, [level * size.below, level * size.above], _FACTOR_CLUSTER * scale)) ** 2
    steps = np.diff(y)
    below, above, both = steps[:-1], steps[1:], steps[:-1] + steps[1:]
    slope, bend = np.zeros((2, 3, len(y)))
    slope[:, 1:-1] = -above / (below * both), (above - below) / (below * above), below / (above * both)
    bend[:, 1:-1] = 2 / (below * both), -2 / (below * above), 2 / (above * both)
    # At each end only the pull to the mean is left, and it points inwards.
    pull = slope.copy()
    pull[1:, 0], pull[:2, -1] = (-1 / steps[0], 1 / steps[0]), (-1 / steps[-1], 1 / steps[-1])
    bands = np.array([(1 - y) * pull, 0.5 * y * bend, y * slope, np.outer([0.0, 1.0, 0.0], y)])
    return Factor(bands, level * size.below)
