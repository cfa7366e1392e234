"""Where three smiles fail to make a probability law, and how far that could move a contract's price.

A repair removes the negative mass and keeps all three smiles, so it moves no vanilla. It reaches other contracts in two
ways. Near their kinks, each piece of negative mass counts with the time value that spreading it by one ATM standard
deviation would give. And everywhere, restoring the smiles shifts the whole law a little.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from pricing_core.models.model_free.triangle_payoffs import RayProduct
from pricing_core.models.model_free.triangle_sides import Corner, Side, Sides, others
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.batches import batches
from pricing_core.numerics.normal import cdf, pdf
from pricing_core.numerics.special import SQRT_2PI

_REACH = 6.0  # in standard deviations of the smile's own
_STEP = 0.05  # a cell is a tenth of an ATM standard deviation near the median, and a twentieth of its distance far out
# On market triangles, the repair of least relative entropy moved baskets' implied vols by 1 to 2 times the negative
# mass times the mean ATM vol.
_REPAIR = 1.7
_NEGLIGIBLE = 1e-11  # of probability in one cell

NumbersT = TypeVar("NumbersT", float, Floats)


@dataclass(frozen=True, eq=False)
class Defects:
    base: int
    """The currency under whose measure the masses are."""
    negative_mass: float
    breach_mass: float
    """The share of all mass, of either sign, at strikes whose three vols break the triangle inequality."""
    correlations: tuple[float, float]
    """The lowest and highest of the two rates against `base`, over the strikes that hold any probability."""
    logs: Floats
    """ln(x_c / x_base) in each cell of negative mass, a row for each currency."""
    masses: Floats
    """The size of that mass."""
    variances: Floats
    """Of each pair's logarithm, at the forward."""

    @cached_property
    def repair(self) -> float:
        """About the most that a repair moves the implied vol·√T of a contract, wherever the negative mass lies."""
        return _REPAIR * self.negative_mass * float(np.sqrt(self.variances[np.triu_indices(3, 1)]).mean())

    def basket_doubt(self, base: int, means: tuple[float, float], vega: float, ignored: float) -> float:
        """How far a repair could move an option struck at 1 on X + Y, paid in `base`, where they have these `means`.

        `vega` is in vol·√T. A result of `ignored` or less may be on the high side.
        """
        stdev, reach = self._spreads(base, means[0] / sum(means), means[1] / sum(means))
        shift = self.repair * reach / stdev * vega
        # The boundary could run through all of the negative mass. Even that is usually too little to measure.
        if self._most_near[base] <= max(shift, ignored):
            return max(shift, self._most_near[base])
        x, y = (mean * np.exp(self.logs[leg] - self.logs[base]) for mean, leg in zip(means, others(base), strict=True))
        total = x + y
        stdevs, reaches = self._spreads(base, x / total, y / total)
        sizes = np.exp(self.logs[base]) * np.minimum(total, 1.0)
        return max(shift, float((sizes * reaches * _time_value(np.log(total) / stdevs)) @ self.masses))

    def near_term(self, term: RayProduct) -> float:
        """The exposure of one unit of a term of a general payoff.

        A repair moves mass by about a standard deviation. That moves a dual digital only if the mass is that near to
        both of its strikes, since along one strike alone the pair's smile is kept.
        """
        exposure = self.masses * np.exp(self.logs[term.base])
        for leg, ray in zip(term.legs, term.rays, strict=True):
            rates, stdev = self.logs[leg] - self.logs[term.base], math.sqrt(self.variances[leg, term.base])
            distances = ray.side * (rates - ray.start) / stdev
            if ray.power:
                exposure *= stdev * np.exp(ray.power * rates) * cdf(distances) / SQRT_2PI
            else:
                exposure *= cdf(-np.abs(distances))
        return float(exposure.sum())

    def near_best_of(self, logs: Floats) -> Floats:
        """The exposure of best-ofs and worst-ofs, for each row of the logarithms of three amounts.

        Such a price reads the smiles only at its own strikes, so distance is from the point at which all three amounts
        end equal.
        """
        exposure = np.empty(len(logs))
        one, two = np.triu_indices(3, 1)
        stdevs = np.sqrt(self.variances[one, two])
        for rows in batches(len(logs), len(self.masses)):
            ends = logs[rows].T[:, :, None] + self.logs[:, None]
            distance = (np.abs(ends[one] - ends[two]) / stdevs[:, None, None]).max(axis=0)
            exposure[rows] = (np.exp(ends.min(axis=0)) * stdevs.sum() * _time_value(distance)) @ self.masses
        return exposure

    @cached_property
    def _most_near(self) -> list[float]:
        """By payment currency: the time value of all the negative mass, at the money and at the highest vol."""
        masses = np.exp(self.logs) @ self.masses
        return [float(mass) * math.sqrt(max(row)) / SQRT_2PI for mass, row in zip(masses, self.variances, strict=True)]

    def _spreads(self, base: int, p: NumbersT, q: NumbersT) -> tuple[NumbersT, NumbersT]:
        """The standard deviation of a basket whose legs have these shares, and the part that a repair can reach.

        A repair keeps the smiles, so it cannot reach a basket that is nearly all one leg.
        """
        one, two = others(base)
        first, second, cross = self.variances[one, base], self.variances[two, base], self.variances[one, two]
        stdev = np.sqrt(np.maximum(p * first + q * second - p * q * cross, 1e-6 * min(first, second)))
        return stdev, np.minimum(stdev, 2 * np.minimum(p * math.sqrt(first), q * math.sqrt(second)))


def measure_defects(sides: Sides) -> Defects:
    """On a grid of the two rates that are least correlated, where cells are least likely to hide a thin defect."""
    variances = np.zeros((3, 3))
    for pair, side in sides.items():
        variances[pair] = side.at_forward**2
    cosines = []
    for base in range(3):
        one, two = others(base)
        first, second = variances[one, base], variances[two, base]
        cosines.append(round(abs(first + second - variances[one, two]) / np.sqrt(first * second), 9))
    base = int(np.argmin(cosines))
    legs = others(base)
    u, v = (_axis(sides[leg, base]) for leg in legs)
    corner = Corner.at(sides, base, legs, u[:, None], v[None])
    masses = np.diff(np.diff(corner.chance(-1.0, -1.0), axis=0), axis=1)

    rho = corner.correlation
    rho = 0.25 * (rho[1:, 1:] + rho[1:, :-1] + rho[:-1, 1:] + rho[:-1, :-1])
    held = np.abs(masses) > _NEGLIGIBLE
    rows, columns = np.nonzero(masses < -_NEGLIGIBLE)
    logs = np.zeros((3, len(rows)))
    logs[legs[0]], logs[legs[1]] = 0.5 * (u[rows] + u[rows + 1]), 0.5 * (v[columns] + v[columns + 1])
    negative = -masses[rows, columns]
    breach_mass = float(np.abs(masses[held & (np.abs(rho) > 1)]).sum() / np.abs(masses).sum())
    extremes = float(rho[held].min()), float(rho[held].max())
    return Defects(base, float(negative.sum()), breach_mass, extremes, logs, negative, variances)


def _axis(side: Side) -> Floats:
    """The edges of the cells along one rate."""
    low, median, high = side.strikes(np.array([-_REACH, 0.0, _REACH]))
    unit = 2 * side.at_forward
    start, stop = np.arcsinh((np.array([low, high]) - median) / unit)
    axis: Floats = median + unit * np.sinh(np.linspace(start, stop, 2 + int((stop - start) / _STEP)))
    return axis


def _time_value(distance: Floats) -> Floats:
    """Of an option this many standard deviations from the money, per standard deviation."""
    d = np.minimum(np.abs(distance), 30.0)
    return pdf(d) - d * cdf(-d)
