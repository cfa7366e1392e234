"""Heston prices at the pillars of a fit, with their derivatives, from one pass along the transform for each expiry.

On the line s = iu, Lewis's formula less that of a Black model, whose transform is Φ₀, is

    price = Black's price - exp(k/2)/π · ∫₀^∞ Re[(Φ - Φ₀)·exp(-iuk)] / (u² + ¼) du

The difference has no poles, so with u = scale·sinh(y) the trapezoid rule needs few nodes. Its error is absolute, not
relative; where that would show in a vol, or the nodes grow many, the laws themselves are asked.

See Lewis (2001), "A simple option formula for general jump-diffusion and other exponential Lévy processes",
doi:10.2139/ssrn.282110; and for the rule's error, Trefethen and Weideman (2014), "The exponentially convergent
trapezoidal rule", doi:10.1137/130932132.
"""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from pricing_core.black.formula import otm_price_at
from pricing_core.laws.parametric_family import Pricer
from pricing_core.laws.pillars import Pillars
from pricing_core.models.heston.transform import HestonToExpiry, scales_of, slopes_at, terms_at
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.compiled import IndexVector, Matrix, Vector, inner, kernel
from pricing_core.numerics.complex_functions import complex_exp

LEAST_VARIANCE = 1e-24
"""Up to expiry. A standard deviation of 1e-12 leaves a price four digits above the rounding of the forward."""

# Accuracy is counted in powers of e.
_DIGITS = 21.0  # at the money: 1e-9 of the integrand, which is itself a small correction to Black's price
_MAX_DIGITS = 32.0  # 1e-14, beyond which rounding decides
_MAX_NODES = 500  # of one expiry; more cost as much as the law's own prices
_WIDEST_STRIP = 0.7  # radians: a little inside the 45° within which a Gaussian decays
_LEAST_MOTION = 1e-6  # of (κ + δ)·T, which is about the factor of accuracy that the transform's slopes lose
# The rule's three sizes are estimates, and each is moved by a margin to its safe side.
_SCALE_MARGIN, _STRIP_MARGIN, _REACH_MARGIN = 1.3, 1.2, 1.5


def pillar_pricer(smiles: Sequence[Pillars], exact: Pricer) -> Pricer:
    """A `Pricer` that falls back on the `exact` one wherever the trapezoid rule is not good enough."""
    # A quote in the wing has less vega, and needs more digits.
    digits = _DIGITS + max(
        0.5 * (k / vol) ** 2 / smile.expiry + vol * vol * smile.expiry / 8
        for smile in smiles
        for k, vol in zip(smile.log_strikes, smile.vols, strict=True)
    )
    if digits > _MAX_DIGITS:
        return exact
    k = np.array([k for smile in smiles for k in smile.log_strikes], dtype=np.float64)
    starts = np.array([0, *accumulate(len(smile.vols) for smile in smiles)], dtype=np.intp)
    expiries = np.array([smile.expiry for smile in smiles], dtype=np.float64)

    def prices(sets: Floats) -> Floats:
        found = _prices(sets, k, starts, expiries, digits)
        return found if found.size else exact(sets)

    return prices


@kernel
def _prices(sets: Matrix, k: Vector, starts: IndexVector, expiries: Vector, digits: float) -> Floats:
    """Prices by parameter set and quote, or none at all if some expiry has no rule.

    A set is v0, κ, θ, δ and ρ. Those after the first are priced to first order in their distance from it.
    """
    v0, kappa, theta, delta, rho = sets[0, 0], sets[0, 1], sets[0, 2], sets[0, 3], sets[0, 4]
    out = np.empty((len(sets), len(k)))
    # By quote, the integral for the price; then for its derivatives in v0, κθ, κ, ρδ and δ², each with the rest held.
    sums = np.empty((len(k), 6))
    for smile in range(len(expiries)):
        first, end = starts[smile], starts[smile + 1]
        model = HestonToExpiry(expiries[smile], v0, kappa, kappa * theta, delta, rho)
        variance, scale, step, count = _rule(model, k[first], k[end - 1], digits)
        if count == 0:
            return np.empty((0, 0))
        for quote in range(first, end):
            for column in range(6):
                sums[quote, column] = 0.0

        for node in range(count):
            growth = math.exp(step * (node + 0.5))
            u, du = 0.5 * scale * (growth - 1 / growth), 0.5 * scale * (growth + 1 / growth) * step
            s, weight = complex(0.0, u), du / (math.pi * (u * u + 0.25))
            terms = terms_at(s, model)
            in_b, in_delta_squared = slopes_at(terms, model)
            transform = weight * complex_exp(v0 * terms.of_v0 + kappa * theta * terms.of_kappa_theta)
            integrands = (
                transform - weight * math.exp(-0.5 * variance * (u * u + 0.25)),
                transform * terms.of_v0,
                transform * terms.of_kappa_theta,
                transform * in_b,
                transform * in_b * -s,
                transform * in_delta_squared,
            )
            for quote in range(first, end):
                cosine, sine = math.cos(u * k[quote]), math.sin(u * k[quote])
                for column in range(6):
                    sums[quote, column] += integrands[column].real * cosine + integrands[column].imag * sine

        for quote in range(first, end):
            root_strike = math.exp(0.5 * k[quote])
            price = otm_price_at(k[quote], math.sqrt(variance)) - root_strike * sums[quote, 0]
            for row in range(len(sets)):
                out[row, quote] = price - root_strike * (
                    sums[quote, 1] * (sets[row, 0] - v0)
                    + sums[quote, 2] * (sets[row, 1] * sets[row, 2] - kappa * theta)
                    + sums[quote, 3] * (sets[row, 1] - kappa)
                    + sums[quote, 4] * (sets[row, 4] * sets[row, 3] - rho * delta)
                    + sums[quote, 5] * (sets[row, 3] - delta) * (sets[row, 3] + delta)
                )
    return out


@inner
def _rule(model: HestonToExpiry, lowest_k: float, highest_k: float, digits: float) -> tuple[float, float, float, int]:
    """The Black model's variance, and the scale, the step in y and the count of the nodes, which is 0 for no rule.

    The step moves smoothly with the parameters, so a search sees no jump but that of a last, negligible node.
    """
    variance, centre, decay = scales_of(model)
    strip, reach = _WIDEST_STRIP, math.sqrt(2 * digits / variance)
    if model.delta > 0:
        # Far out the integrand is exp(-u·(decay + i·(k - centre))), which decays only within an angle of the line.
        strip = min(strip, math.atan2(decay, max(abs(lowest_k - centre), abs(highest_k - centre))))
        reach = math.hypot(reach, digits / decay)
    # Φ must be analytic and of order one within `scale` of the origin. It is so up to s = ½ in any case; no moment
    # below 2/(δT) can explode by T; and at 1.5 standard deviations a Gaussian has grown threefold.
    scale = max(0.5, min(2 / (model.delta * model.expiry), 1.5 / math.sqrt(variance))) / _SCALE_MARGIN
    step = 2 * math.pi * strip / (_STRIP_MARGIN * digits)
    needed = math.asinh(_REACH_MARGIN * reach / scale) / step
    moving = (model.kappa + model.delta) * model.expiry >= _LEAST_MOTION
    return (
        variance,
        scale,
        step,
        int(needed) + 1 if (needed < _MAX_NODES) & (variance >= LEAST_VARIANCE) & moving else 0,
    )
