"""The extended skew normal model.

The log rate is a constant plus Z = a·V, with a = σ√T, independent standard normals X and Y, and

    V = X + α₁·max(β₁ - Y, 0) + α₂·max(Y - β₂, 0)

Each currency's measure tilts this law by exp(±Z/2). V has a middle part, where β₁ ≤ Y ≤ β₂, and two wings of one form,
α·max(Y - edge, 0), with edges -β₁ and β₂. In a wing the tilt shifts Y by c = ±a·α/2.

See Maurer, Sharp and Tretyakov (2019), "Pricing FX Options under Intermediate Currency", arXiv:1912.01387.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing_core.black.implied import implied_stdev
from pricing_core.errors import InputError, NumericalError
from pricing_core.laws.pair_law import PairLaw, Tail
from pricing_core.laws.parametric_family import Parameter, ParametricModel, Pricer, Range, Search, Shape, Values
from pricing_core.laws.pillars import Pillars
from pricing_core.market.vols.quotes import MAX_VOL
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.batches import batches
from pricing_core.numerics.compiled import Matrix, Vector, inner, kernel
from pricing_core.numerics.orthant import orthant_at
from pricing_core.numerics.special import normal_cdf, normal_pdf

_SMALLEST_SCALE = 1e-10  # of a: prices are differences of probabilities, and lose a factor 1/a of their accuracy
_LARGEST_SCALE = 30.0  # of a and a·|α|: beyond it the tilted wings underflow
_UNDERFLOW = 1e-180  # probabilities below this have met an underflow on the way
_CELLS_PER_STRIKE = 16  # four bivariate normal terms, each about as costly as four plain ones
_QUARTILE = 0.6745  # of the normal law: the 25-delta strikes lie this many standard deviations from the forward


class _TiltedWing(NamedTuple):
    """One wing of V under one currency's measure."""

    alpha: float
    edge: float
    """Less the tilt's shift of Y."""
    growth: float
    """The factor by which the tilt scales the wing's probabilities."""


class _Tilted(NamedTuple):
    """V under one currency's measure. Probabilities are yet to be divided by `mass`."""

    mean: float
    """Of X."""
    middle: float
    """The probability of the middle part."""
    first: _TiltedWing
    second: _TiltedWing
    mass: float


@inner
def _tilted(values: Vector, mean: float) -> _Tilted:
    """V tilted by exp(mean·V), for `values` in the model's order."""
    beta1, beta2 = values[3], values[4]
    # From the nearer tail.
    middle = normal_cdf(-beta1) - normal_cdf(-beta2) if beta1 > 0 else normal_cdf(beta2) - normal_cdf(beta1)
    c1, c2 = mean * values[1], mean * values[2]
    first = _TiltedWing(values[1], -beta1 - c1, math.exp(c1 * (0.5 * c1 + beta1)))
    second = _TiltedWing(values[2], beta2 - c2, math.exp(c2 * (0.5 * c2 - beta2)))
    in_wings = first.growth * normal_cdf(-first.edge) + second.growth * normal_cdf(-second.edge)
    return _Tilted(mean, middle, first, second, middle + in_wings)


@inner
def _beyond(law: _Tilted, side: float, level: float) -> float:
    """The probability that V is above `level` (`side` +1) or below it (-1)."""
    v = level - law.mean
    total = law.middle * normal_cdf(-side * v)
    for wing in (law.first, law.second):
        total += wing.growth * orthant_at(wing.edge, side * (v + wing.alpha * wing.edge), side * wing.alpha)
    return total / law.mass


@kernel
def _tails(sets: Matrix, root_expiry: float, k: Matrix) -> Floats:
    """The three members of a `Tail`, each by parameter set and strike. `k` has a row for each set, or one for all."""
    out = np.empty((3, len(sets), k.shape[1]))
    for row in range(len(sets)):
        a = sets[row, 0] * root_expiry
        first, second = _tilted(sets[row], 0.5 * a), _tilted(sets[row], -0.5 * a)
        shift = math.log(first.mass / second.mass)  # Z less ln(f/F)
        for j in range(k.shape[1]):
            strike = k[row if len(k) > 1 else 0, j]
            side, level = -1.0 if strike < 0 else 1.0, (strike + shift) / a
            p1, p2 = _beyond(first, side, level), _beyond(second, side, level)
            if abs(p1) < _UNDERFLOW or abs(p2) < _UNDERFLOW:
                p1 = p2 = 0.0
            out[0, row, j], out[1, row, j], out[2, row, j] = side * (p1 - math.exp(strike) * p2), p1, p2
    return out


@kernel
def _densities(values: Vector, root_expiry: float, k: Vector) -> Floats:
    a, out = values[0] * root_expiry, np.empty(len(k))
    law = _tilted(values, -0.5 * a)
    shift = math.log(_tilted(values, 0.5 * a).mass / law.mass)
    for j in range(len(k)):
        v = (k[j] + shift) / a - law.mean
        total = law.middle * normal_pdf(v)
        for alpha, edge, growth in (law.first, law.second):
            norm = math.sqrt(1 + alpha * alpha)
            total += growth * normal_pdf((v + alpha * edge) / norm) / norm * normal_cdf((alpha * v - edge) / norm)
        out[j] = total / (law.mass * a)
    return out


def _check_scale(values: Sequence[float], root_expiry: float) -> None:
    a = values[0] * root_expiry
    if a < _SMALLEST_SCALE:
        raise NumericalError("sigma·√T is below 1e-10, too small to price; use a higher sigma or a later expiry.")
    if a * max(1.0, abs(values[1]), abs(values[2])) > _LARGEST_SCALE:
        raise NumericalError(
            "sigma·√T, or its product with an alpha, is above 30, too large to price; use smaller values."
        )


class SkewNormalLaw(PairLaw):
    """The skew normal law at one expiry, in closed form."""

    resolution = 1e-100

    def __init__(self, values: Sequence[float], expiry: float) -> None:
        self._sets, self._root_expiry = np.array([values], dtype=np.float64), math.sqrt(expiry)
        _check_scale(values, self._root_expiry)

    def tail(self, k: Floats) -> Tail:
        out = np.empty((3, 1, k.size))
        for part in batches(k.size, _CELLS_PER_STRIKE):
            out[..., part] = _tails(self._sets, self._root_expiry, k[None, part])
        if not out.min(initial=0.0) >= 0:
            raise NumericalError(
                "The skew normal price at this strike is lost in rounding; use a nearer strike or smaller alphas."
            )
        return Tail(*out[:, 0])

    def density(self, k: Floats) -> Floats:
        return _densities(self._sets[0], self._root_expiry, k)


@lru_cache(maxsize=16)
def _shapes(beta1: float, beta2: float) -> Floats:
    """Rows of α₁, α₂, ATM vol over σ, slope and bend, for a grid of alphas at a small variance."""
    grid = np.sinh(np.linspace(-3.6, 3.6, 49))  # steps of 0.15 near zero, and of 16% out to ±18
    alpha1, alpha2 = (axis.ravel() for axis in np.meshgrid(grid, grid))
    # Y → -Y swaps the wings, so half of the grid is enough. The paper's half has the put wing first.
    alpha1, alpha2 = alpha1[alpha1 <= alpha2], alpha2[alpha1 <= alpha2]
    one, sigma = np.ones_like(alpha1), 1e-4
    sets = np.column_stack([sigma * one, alpha1, alpha2, beta1 * one, beta2 * one])

    def vols(k: Floats) -> Floats:
        return implied_stdev(k, _tails(sets, 1.0, k[:, None])[0, :, 0])

    atm = vols(0 * one)
    put, call = vols(-_QUARTILE * atm) / atm, vols(_QUARTILE * atm) / atm
    slope, bend = (call - put) / (2 * _QUARTILE), (call + put - 2) / (2 * _QUARTILE**2)
    return np.array([alpha1, alpha2, atm / sigma, slope, bend])


class SkewNormal(ParametricModel):
    """A normal law with a half-normal added in each wing."""

    name = "skew_normal"
    parameters = (
        Parameter(
            "sigma",
            "The vol of the normal part, as a decimal a year; the paper's a is sigma·√T.",
            1e-8,
            10.0,
            plausible=MAX_VOL,
        ),
        Parameter("alpha1", "The weight of the first half-normal, no unit; below 0 it lifts the put wing.", -1e3, 1e3),
        Parameter("alpha2", "The weight of the second one, no unit; above 0 it lifts the call wing.", -1e3, 1e3),
        Parameter("beta1", "Where the first half-normal starts, in standard deviations; default -0.5.", -5, 5, -0.5),
        Parameter("beta2", "Where the second starts, in standard deviations, from beta1 up; default 0.5.", -5, 5, 0.5),
    )

    def check_together(self, values: Values, field: str) -> None:
        if values.get("beta1", -math.inf) > values.get("beta2", math.inf):
            raise InputError(
                f"beta1 ({values['beta1']:g}) must not exceed beta2 ({values['beta2']:g}), or the wings overlap.",
                loc=(field, "beta1"),
            )

    def build(self, values: Values, expiry: float, measure: str) -> PairLaw:
        return SkewNormalLaw([values[parameter.name] for parameter in self.parameters], expiry)

    def pricer(self, smiles: Sequence[Pillars]) -> Pricer:
        slices = [(math.sqrt(smile.expiry), np.array([smile.log_strikes], dtype=np.float64)) for smile in smiles]

        def prices(sets: Floats) -> Floats:
            values, found = sets[0].tolist(), []
            for root_expiry, k in slices:
                _check_scale(values, root_expiry)
                found.append(_tails(sets, root_expiry, k)[0])
            return found[0] if len(found) == 1 else np.concatenate(found, axis=1)

        return prices

    def search(self, smiles: Sequence[Pillars], fixed: Values, initial: Values) -> Search:
        given = {**initial, **fixed}
        beta1 = given.get("beta1", min(-0.5, given.get("beta2", 0.5)))
        beta2 = given.get("beta2", max(0.5, beta1))
        shapes = [Shape.of(smile) for smile in smiles if len(smile.vols) > 1]
        winged = bool(shapes)
        shapes = shapes or [Shape.of(smile) for smile in smiles]
        vol, slope, bend = (sum(column) / len(shapes) for column in zip(*shapes, strict=True))

        best_guess = (vol, 0.0, 0.0)
        if slope or bend:
            table = _shapes(beta1, beta2)
            nearest = ((table[3] - slope) ** 2 + (table[4] - bend) ** 2).argmin()
            alpha1, alpha2, vol_over_sigma, _, _ = table[:, nearest].tolist()
            best_guess = (vol / vol_over_sigma, alpha1, alpha2)
        # If that fails: a symmetric smile, and a strong one that leans the way of the quotes.
        leaning = (0.3 * vol, -8.0, 3.0) if slope < 0 else (0.3 * vol, -3.0, 8.0)
        guesses = [best_guess, (0.6 * vol, -2.0, 2.0), leaning]
        starts = [{"sigma": s, "alpha1": a1, "alpha2": a2, "beta1": beta1, "beta2": beta2} for s, a1, a2 in guesses]

        # Two betas that may both move stay on their own sides of one point, and so in order.
        divide = 0.5 * (beta1 + beta2)
        ranges = {
            "sigma": Range(max(1e-3 * vol, 1e-8), min(10 * vol, 10.0), 1e-3 * vol),
            "alpha1": Range(-100.0, 100.0, 1.0),
            "alpha2": Range(-100.0, 100.0, 1.0),
            "beta1": Range(min(-3.0, beta1), fixed.get("beta2", divide), 1.0),
            "beta2": Range(fixed.get("beta1", divide), max(3.0, beta2), 1.0),
        }
        if not winged:
            return Search([("sigma", "alpha2", "alpha1")], ranges, starts)
        roles = [("alpha1", "beta1", "beta2"), ("alpha2", "beta2", "beta1"), ("sigma", "beta1", "beta2")]
        return Search(roles, ranges, starts)

    def diagnostics(self, values: Values) -> dict[str, object]:
        """The skew and kurtosis of the log rate under the intermediate measure."""
        raw = [0.0] * 5  # the moments of V - X, whose two wings never overlap
        for alpha, edge in ((values["alpha1"], -values["beta1"]), (values["alpha2"], values["beta2"])):
            partial = [0.5 * math.erfc(edge / math.sqrt(2))]  # E[(Y - edge)ⁿ; Y > edge]
            partial.append(math.exp(-0.5 * edge * edge) / math.sqrt(2 * math.pi) - edge * partial[0])
            for n in range(2, 5):
                partial.append((n - 1) * partial[n - 2] - edge * partial[n - 1])
            raw = [total + alpha**n * partial[n] for n, total in enumerate(raw)]
        _, m1, m2, m3, m4 = raw
        variance = 1 + m2 - m1**2
        third = m3 - 3 * m1 * m2 + 2 * m1**3
        fourth_cumulant = m4 - 4 * m1 * m3 - 3 * m2**2 + 12 * m1**2 * m2 - 6 * m1**4
        return {"skew": third / variance**1.5, "kurtosis": 3 + fourth_cumulant / variance**2}


SKEW_NORMAL = SkewNormal()
