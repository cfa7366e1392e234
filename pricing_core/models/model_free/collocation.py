"""The model-free smile: a law through every quote, with a density as tame as they allow.

First the log rate is written as g(X), with X standard normal and ln g' a cubic spline that is constant outside its
knots. So the density is positive, the wings level off, and the inverse pair is the same law mirrored. Most smiles of
three or five quotes are met by that alone. Where the quotes are more, or would need a spike or a cliff in g, it comes
as near as a tame g can (`level_fit`), and is then reweighted until it meets them (`reweighting`).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pricing_core.errors import Notice, NumericalError
from pricing_core.laws.pair_law import PairLaw, Tail
from pricing_core.laws.pillars import Pillars
from pricing_core.laws.smile_law import FlatLaw
from pricing_core.market.conventions import DeltaScale
from pricing_core.models.model_free.level_fit import fit_levels
from pricing_core.models.model_free.normal_map import map_densities, map_strikes, map_tails, normal_map
from pricing_core.models.model_free.reweighted_law import Mesh, ReweightedLaw
from pricing_core.models.model_free.reweighting import MESH, QuoteTable, reweight
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.compiled import PackedVector, kernel
from pricing_core.numerics.special import SQRT_2PI, normal_pdf
from pricing_core.numerics.splines import clamped_cubic

# Beyond these the density draws a warning. Published smiles that are sound peak at up to 2.4, and rounding 17 quotes
# to 0.01 of a vol point leaves valleys of about 0.01.
_HIGHEST_PEAK = 3.0  # over that of the lognormal at the ATM vol
_DEEPEST_VALLEY = 0.04  # the probability that it would take to fill it
_COARSE = np.linspace(-3.0, 3.0, 61)
_EVEN = np.ones(len(_COARSE))

_CLEARANCE = 0.02  # of ln g', which raises total variance by about twice as much
_ANY_SCALE = DeltaScale("forward", 1.0)

_MARGIN = 0.9  # how far an outer knot lies beyond its quote, whose price spans a tail
_FIVE_KNOTS = np.array([-2.2, -1.0, 0.0, 1.0, 2.2])
_USUAL_KNOTS: dict[tuple[float, ...], Floats] = {
    (-0.25, 0.0, 0.25): np.array([-1.6, 0.0, 1.6]),
    (-0.1, -0.25, 0.0, 0.25, 0.1): _FIVE_KNOTS,
}


class Bounds(NamedTuple):
    """Limits on a smile."""

    k: Floats
    stdevs: Floats
    signs: Floats
    """+1 for a floor and -1 for a ceiling."""


class CollocationLaw(PairLaw):
    """The law whose ln g' takes the values `levels` at the `knots`."""

    def __init__(self, knots: Sequence[float] | Floats, levels: Floats, notices: tuple[Notice, ...] = ()) -> None:
        self._edges, self._polynomials, self._wings = normal_map(floats(knots), levels)
        self._knots, self._levels, self.notices = knots, levels, notices

    def tail(self, k: Floats) -> Tail:
        return Tail._make(map_tails(self._edges, self._polynomials, self._wings, k))

    def price(self, k: Floats) -> Floats:
        return map_tails(self._edges, self._polynomials, self._wings, k)[0]

    def density(self, k: Floats) -> Floats:
        return map_densities(self._edges, self._polynomials, self._wings, k)

    def strikes(self, x: Floats) -> Floats:
        """ln(f/F) at rising values of X."""
        return map_strikes(self._edges, self._polynomials, self._wings, x)

    def plainly_above(self, other: PairLaw) -> bool:
        """Whether the levels alone show every price to be well above that of the `other` law.

        Every price rises with g' at any X. A spline on the usual knots dips below its least level by less than half
        the range of its levels.
        """
        if not (isinstance(other, CollocationLaw) and other._knots is self._knots):
            return False
        rises: list[float] = (self._levels - other._levels).tolist()
        return min(rises) - 0.5 * (max(rises) - min(rises)) > _CLEARANCE


def fit_collocation(pillars: Pillars) -> PairLaw:
    """The law through pillars that are free of arbitrage."""
    if pillars.flat:
        return FlatLaw(float(pillars.stdevs[0]))
    solution = fit_with_strangles(pillars, (), _ANY_SCALE)
    if solution is None:
        raise NumericalError(
            "No smooth smile passes through these quotes, which are very close to a butterfly arbitrage; check them, "
            "or leave out a wing.",
            code="no_fit",
        )
    return solution[0]


def fit_with_strangles(
    pillars: Pillars, brokered: Sequence[float], scale: DeltaScale, bounds: Bounds | None = None
) -> tuple[PairLaw, list[float]] | None:
    """The law, and how far it lifts the vols at each of the `brokered` deltas; None if no law is found.

    At those deltas the `pillars` read a broker's butterfly as a smile butterfly.
    """
    root_t, atm, count = math.sqrt(pillars.expiry), pillars.atm_vol, len(pillars.vols)
    table = np.array(
        [
            pillars.log_strikes,
            [vol * root_t for vol in pillars.vols],
            [delta / scale.factor for delta in pillars.deltas],
            [brokered.index(abs(delta)) if abs(delta) in brokered else -1.0 for delta in pillars.deltas],
            [0.0] * count,
        ]
    )
    knots, s, bounded = _knots(pillars), atm * root_t, None
    if bounds is not None:
        zeros = np.zeros(len(bounds.k))
        bounded = np.hstack([table, [bounds.k, bounds.stdevs, zeros, zeros - 1, bounds.signs]])
    levels, lifts, strangles, misfit = fit_levels(knots, table, bounded, len(brokered), s, scale.adjusted)
    law: PairLaw
    if not misfit:
        law = CollocationLaw(knots, levels, _shape_notices(s, *_shape(knots, levels, _COARSE, _EVEN)))
    else:
        base = CollocationLaw(knots, levels)
        nodes = base.strikes(MESH)
        if not nodes[0] < 0 < nodes[-1]:
            return None
        mesh = Mesh(base, nodes)
        solution = reweight(
            mesh, QuoteTable(table if bounded is None else bounded, strangles, s, scale.adjusted), lifts
        )
        if solution is None:
            return None
        weights, lifts = solution
        law = ReweightedLaw(mesh, weights, _shape_notices(s, *_shape(knots, levels, MESH, weights)))
    return law, [atm * lift for lift in lifts.tolist()]


def _knots(pillars: Pillars) -> Floats:
    if (usual := _USUAL_KNOTS.get(pillars.deltas)) is not None:
        return usual
    if len(pillars.deltas) > len(_FIVE_KNOTS):
        furthest = -float(ndtri(min(abs(delta) for delta in pillars.deltas if delta)))
        return floats(_FIVE_KNOTS * ((furthest + _MARGIN) / float(_FIVE_KNOTS[-1])))
    # Otherwise a knot goes where its strike lies.
    knots: Floats = np.maximum.accumulate(np.clip(pillars.k / pillars.stdevs, -5, 5))
    knots += np.linspace(-0.05, 0.05, len(knots))
    knots[[0, -1]] += -_MARGIN, _MARGIN
    return knots


@kernel
def _shape(knots: PackedVector, levels: PackedVector, x: PackedVector, weights: PackedVector) -> tuple[float, float]:
    """Of the log rate's density at rising values of X: its peak, and the probability that its deepest valley lacks."""
    spline, span, top = clamped_cubic(knots, levels), 0, 0
    slopes, densities = np.empty(len(x)), np.empty(len(x))
    for i in range(len(x)):
        while span < len(spline) - 1 and knots[span + 1] < x[i]:
            span += 1
        u = min(max(x[i], knots[0]), knots[-1]) - knots[span]
        slopes[i] = math.exp(spline[span, 0] + u * (spline[span, 1] + u * (spline[span, 2] + u * spline[span, 3])))
        densities[i] = weights[i] * normal_pdf(x[i]) / slopes[i]
        top = i if densities[i] > densities[top] else top
    # From either end towards the peak, fill each valley to the brim.
    deepest = 0.0
    for inwards in (1, -1):
        brim = lacking = 0.0
        for i in range(0 if inwards > 0 else len(x) - 1, top, inwards):
            if densities[i] >= brim:
                brim, lacking = densities[i], 0.0
            lacking += (brim - densities[i]) * slopes[i] * abs(x[i + inwards] - x[i])
            deepest = max(deepest, lacking)
    return densities[top], deepest


def _shape_notices(atm_stdev: float, peak: float, lacking: float) -> tuple[Notice, ...]:
    if (ratio := peak * atm_stdev * SQRT_2PI) > _HIGHEST_PEAK:
        feature = f"a spike in the density, {ratio:.1f} times as high as the peak of the lognormal at the ATM vol"
    elif lacking > _DEEPEST_VALLEY:
        feature = "a second hump in the density"
    else:
        return ()
    message = (
        f"The quotes force {feature}, as those near a butterfly arbitrage do. Digitals, and prices between the "
        "quotes, depend heavily on the interpolation."
    )
    return (Notice("near_arbitrage", message),)
