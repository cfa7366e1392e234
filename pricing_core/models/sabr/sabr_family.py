"""The SABR model with β = 1 under the intermediate measure.

There x = ln(f/F) has no drift, dσ = ν·σ·dW, and the intermediate currency's short rate holds σ²/8. See Maurer, Sharp
and Tretyakov (2019), "Pricing FX Options under Intermediate Currency", arXiv:1912.01387.

The expansion of Hagan, Kumar, Lesniewski and Woodward (2002), "Managing smile risk", is for another measure, and serves
only to start a fit.
"""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.errors import Notice, NumericalError
from pricing_core.laws.lognormal_mixture import LognormalMixture
from pricing_core.laws.pair_law import PairLaw, Tail
from pricing_core.laws.parametric_family import Parameter, ParametricModel, Range, Search, Shape, Values
from pricing_core.laws.pillars import VOL_BP, Pillars
from pricing_core.laws.smile_law import FlatLaw
from pricing_core.market.vols.quotes import MAX_VOL
from pricing_core.models.sabr.integrated_variance import escaped_mass, mixture
from pricing_core.numerics.arrays import Floats

_MAX_RHO = 0.99
_MAX_N = 5.0  # of ν√T: the quadrature's error there is some tens of vol bp
_FIT_N = 2.5  # the most that a fit tries, where that error is still under one
_FLAT_N = 1e-11  # below this the smile is flat to the same share of its level
_SMALLEST_SCALE = 1e-10  # of α√T: prices are differences of probabilities, and lose this factor of their accuracy
_LEG_TOLERANCE = 1e-3  # a mixture that misprices the forward by more is refused
_MAX_ESCAPED = 0.9
_ERROR_GROWTH = 1e-4  # the error in vol against a PDE solution stays below this times α·(ν√T)⁴
_UNDERFLOW = 1e-250  # sums below this have lost terms
_LEAST_WEIGHT = 1e-19  # of a component: all that are lighter come to a few millionths of the law's `resolution`
_GUESS_RHO, _GUESS_N = 0.9, 1.5  # the largest |ρ| and ν√T of a first guess


class SabrLaw(LognormalMixture):
    """The SABR law at one expiry, for a positive ν."""

    resolution = 1e-11

    def __init__(self, alpha: float, nu: float, rho: float, expiry: float) -> None:
        a, n = alpha * math.sqrt(expiry), nu * math.sqrt(expiry)
        if n > _MAX_N:
            raise NumericalError(f"nu·√T is {n:.3g}, and SABR is priced up to {_MAX_N:g}; lower nu or the expiry.")
        if a < _SMALLEST_SCALE:
            raise NumericalError("alpha·√T is below 1e-10, too small to price; use a higher alpha or a later expiry.")
        mean, variance, log_weight = mixture(a, n, rho)
        first, second = np.exp(log_weight + 0.5 * mean), np.exp(log_weight - 0.5 * mean)
        first_mass, second_mass = float(first.sum()), float(second.sum())
        # The vol can explode under the first currency's measure if ρ > 0, and under the second's if ρ < 0.
        escaped = _lost_mass(escaped_mass(a, n, rho), math.copysign(1.0, rho) * (second_mass - first_mass))
        self._first_escaped, self._second_escaped = (escaped, 0.0) if rho > 0 else (0.0, escaped)
        # Each currency's leg must be worth 1. Scaling makes that exact, and the scale measures the quadrature's error.
        leg_error = float(np.abs([first_mass + self._first_escaped - 1, second_mass + self._second_escaped - 1]).max())
        if not leg_error < _LEG_TOLERANCE or escaped > _MAX_ESCAPED:
            raise NumericalError("The SABR variance up to expiry is too large to price; lower alpha, nu or the expiry.")
        first_scale, second_scale = first_mass / (1 - self._first_escaped), second_mass / (1 - self._second_escaped)
        kept = np.maximum(first, second) > _LEAST_WEIGHT
        centres = mean[kept] - math.log(first_scale / second_scale)
        super().__init__(centres, np.sqrt(variance[kept]), first[kept] / first_scale, second[kept] / second_scale)
        atm_vega = math.sqrt(expiry / (2 * math.pi)) * math.exp(-min(a * a / 8, 50.0))  # kept from underflowing
        self.notices = _notices(n, _ERROR_GROWTH * alpha * n**4 + leg_error / atm_vega, escaped, escaped / atm_vega)

    def probabilities(self, k: Floats) -> tuple[Floats, Floats]:
        p1, p2 = super().probabilities(k)
        p1, p2 = np.where(np.minimum(p1, p2) < _UNDERFLOW, 0.0, (p1, p2))
        # An exploding rate goes to infinity under the first currency's measure, and to zero under the second's.
        return p1 + self._first_escaped * (k >= 0), p2 + self._second_escaped * (k < 0)

    def tail(self, k: Floats) -> Tail:
        tail = super().tail(k)
        if not tail.price.min(initial=0.0) >= 0:
            raise NumericalError("The SABR price at this strike is lost in rounding; use a nearer strike.")
        return tail


def _lost_mass(exploded: float, gap_between_legs: float) -> float:
    """The mass that the mixture lacks under the measure in which the vol can explode.

    Beside the mass that has `exploded`, a little lies so far out that the mixture misses it, and to a bounded payoff
    the two are alike. Their sum is the gap between the legs. A gap that is far from the first is quadrature error.
    """
    return min(max(gap_between_legs, 0.5 * exploded), 3 * exploded)


def _notices(n: float, error: float, escaped: float, escaped_in_vol: float) -> tuple[Notice, ...]:
    notices = []
    if error > VOL_BP:
        message = (
            f"With nu·√T at {n:.3g} and this alpha, SABR's quadrature is not sure to hold 1 vol bp; "
            f"the error may reach {error / VOL_BP:.2g} bp."
        )
        notices.append(Notice("sabr_accuracy", message))
    if escaped_in_vol > VOL_BP:
        message = (
            f"With nu·√T at {n:.3g}, SABR's vol explodes before expiry with probability {escaped:.2g} under one "
            "currency's measure. Prices keep parity and symmetry, but in one wing they never fall below that share."
        )
        notices.append(Notice("sabr_explosion", message))
    return tuple(notices)


class Sabr(ParametricModel):
    """A lognormal rate with a lognormal vol."""

    name = "sabr"
    parameters = (
        Parameter("alpha", "Today's vol, as a decimal a year.", 1e-8, 10.0, plausible=MAX_VOL),
        Parameter("nu", "The vol of the vol, as a decimal a year; 0 is Black.", 0.0, 1e5),
        Parameter("rho", "The correlation of the rate with its vol, no unit.", -_MAX_RHO, _MAX_RHO),
    )

    def build(self, values: Values, expiry: float, measure: str) -> PairLaw:
        if values["nu"] * math.sqrt(expiry) < _FLAT_N:
            return FlatLaw(values["alpha"] * math.sqrt(expiry))
        return SabrLaw(values["alpha"], values["nu"], values["rho"], expiry)

    def search(self, smiles: Sequence[Pillars], fixed: Values, initial: Values) -> Search:
        winged = [smile for smile in smiles if len(smile.vols) > 1]
        guesses = [_guess(smile) for smile in winged or smiles]
        alpha, nu, rho = (sum(column) / len(column) for column in zip(*guesses, strict=True))
        scale = 1 / math.sqrt(max(smile.expiry for smile in smiles))
        ranges = {
            "alpha": Range(max(0.01 * alpha, 1e-8), min(10 * alpha, 10.0), 0.01 * alpha),
            "nu": Range(0.0, min(_FIT_N * scale, 1e5), 0.5 * scale),
            "rho": Range(-_MAX_RHO, _MAX_RHO, 1.0),
        }
        starts = [{"alpha": alpha, "nu": nu, "rho": rho}, {"alpha": alpha, "nu": 0.7 * scale, "rho": 0.5 * rho}]
        level, bend, skew = ("alpha", "nu"), ("nu",), ("rho",)
        return Search([level, bend, skew] if winged else [level], ranges, starts)


def _guess(smile: Pillars) -> tuple[float, float, float]:
    """α, ν and ρ from the leading terms of Hagan's expansion: with n = ν√T, slope = ρn/2, bend = (2 - 3ρ²)n²/12."""
    vol, slope, bend = Shape.of(smile)
    n = math.sqrt(max(6 * (bend + slope * slope), (2 * slope / _GUESS_RHO) ** 2))
    rho, n = (2 * slope / n if n else 0.0), min(n, _GUESS_N)
    return vol / (1 + (2 - 3 * rho * rho) * n * n / 24), n / math.sqrt(smile.expiry), rho


SABR = Sabr()
