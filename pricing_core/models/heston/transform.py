"""The Heston model's transform under the intermediate measure, and where it exists.

With x = ln(f/F) and I the integrated variance, Φ(s) = E[exp(-I/8 + s·x)]. It is 1 at s = ±½, the inverse pair has
Φ(-s), and all its singularities lie on the real axis. With δ the vol of vol,

    ln Φ(s) = v0·q·g/(1 + z) + κθ·L·(T - 2g·ln(1 + z)/z)

    q = s² - ¼      b = κ - ρδs      d = √(b² - δ²q)      g = (1 - exp(-dT))/2d      L = q/(b + d)      z = δ²·L·g

This is Heston (1993), doi:10.1093/rfs/6.2.327, in the form with exp(-dT), whose logarithm stays on its principal
branch: Albrecher, Mayer, Schoutens and Tistaert (2007), "The little Heston trap". It is arranged so that nothing is
divided by δ or κ, since either may vanish.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.numerics.compiled import ComplexVector, inner, kernel
from pricing_core.numerics.complex_functions import Complexes, complex_expm1, complex_log1p, complex_sqrt, reciprocal

_OFF_ZERO = 1e-140  # keeps d² and z off the removable singularities at 0, and is too small to show anywhere else
_SMALL_Z = 1e-5  # below this, two terms of the slope of ln(1 + z)/z are more accurate than its closed form
_SMALL_REVERSION = 1e-4  # the same for κT, and three terms of the mean variance
_ROOM_TOLERANCE = 1e-6  # relative; no contour comes nearer to the end of the transform than 3e-4 of the room


class HestonToExpiry(NamedTuple):
    """The model up to one expiry. κθ stands in for θ, since a change of measure can take κ through zero."""

    expiry: float
    v0: float
    kappa: float
    kappa_theta: float
    delta: float
    rho: float


class TransformParts(NamedTuple):
    """The parts of ln Φ(s), named as above."""

    q: complex
    b: complex
    d: complex
    g: complex
    limit: complex
    """L, which the factor of v0 tends to as the expiry grows."""
    z: complex
    log_ratio: complex
    """ln(1 + z)/z."""
    of_v0: complex
    of_kappa_theta: complex


@inner
def terms_at(s: complex, model: HestonToExpiry) -> TransformParts:
    """ln Φ(s) is `v0·of_v0 + κθ·of_kappa_theta`."""
    q = (s - 0.5) * (s + 0.5)
    b = model.kappa - model.rho * model.delta * s
    d = complex_sqrt(b * b - model.delta * model.delta * q + _OFF_ZERO * 1j)
    g = -0.5 * complex_expm1(d * -model.expiry) * reciprocal(d)
    limit = q * reciprocal(b + d)
    z = model.delta * model.delta * limit * g + _OFF_ZERO
    log_ratio = complex_log1p(z) * reciprocal(z)
    of_v0, of_kappa_theta = q * g * reciprocal(1.0 + z), limit * (model.expiry - 2.0 * g * log_ratio)
    return TransformParts(q, b, d, g, limit, z, log_ratio, of_v0, of_kappa_theta)


@inner
def slopes_at(terms: TransformParts, model: HestonToExpiry) -> tuple[complex, complex]:
    """The derivatives of ln Φ(s) in b and in δ², each with the other held. They lose a factor 1/(dT) of accuracy."""
    q, b, d, g, limit, z, log_ratio, of_v0, _ = terms
    over_d, over_one_plus_z = reciprocal(d), reciprocal(1.0 + z)
    small = abs(z.real) + abs(z.imag) < _SMALL_Z
    log_ratio_in_z = z * (2 / 3) - 0.5 if small else (over_one_plus_z - log_ratio) * reciprocal(z)
    # The chain rule backwards: `in_x` is the derivative of ln Φ in x, through all the terms that are made from x.
    in_z = -model.v0 * of_v0 * over_one_plus_z - 2.0 * model.kappa_theta * limit * g * log_ratio_in_z
    in_product = in_z * (model.delta * model.delta)  # L·g
    in_limit = model.kappa_theta * (model.expiry - 2.0 * g * log_ratio) + in_product * g
    in_g = model.v0 * q * over_one_plus_z + (in_product - 2.0 * model.kappa_theta * log_ratio) * limit
    in_sum = -in_limit * limit * reciprocal(b + d)  # b + d
    in_d = in_sum + in_g * ((0.5 * model.expiry - g) * over_d - model.expiry * g)
    return in_sum + in_d * b * over_d, in_z * limit * g - 0.5 * in_d * q * over_d


@kernel
def log_transform(
    s: ComplexVector, expiry: float, v0: float, kappa: float, kappa_theta: float, delta: float, rho: float
) -> Complexes:
    """ln Φ at each s. The other arguments are a `HestonToExpiry`."""
    model, out = HestonToExpiry(expiry, v0, kappa, kappa_theta, delta, rho), np.empty(len(s), np.complex128)
    for i in range(len(s)):
        terms = terms_at(s[i], model)
        out[i] = v0 * terms.of_v0 + kappa_theta * terms.of_kappa_theta
    return out


@inner
def scales_of(model: HestonToExpiry) -> tuple[float, float, float]:
    """How Φ behaves near the origin and far from it: `variance`, `centre` and `decay`.

    The variance is E[I], or a little less where κ is negative. Far from the real axis, and for a positive δ,
    ln Φ(s) ≈ centre·s - decay·|Im s|.
    """
    x = max(model.kappa, 0.0) * model.expiry
    of_v0 = -math.expm1(-x) / x if x > 0 else 1.0
    of_inflow = (x + math.expm1(-x)) / (x * x) if x > _SMALL_REVERSION else 0.5 - x / 6 + x * x / 24
    inflow = model.kappa_theta * model.expiry
    size = (model.v0 + inflow) / model.delta
    variance = model.expiry * (model.v0 * of_v0 + inflow * of_inflow)
    return variance, -model.rho * size, math.sqrt((1 - model.rho) * (1 + model.rho)) * size


@kernel
def scales(
    expiry: float, v0: float, kappa: float, kappa_theta: float, delta: float, rho: float
) -> tuple[float, float, float]:
    """The same from Python, for the members of a `HestonToExpiry`."""
    return scales_of(HestonToExpiry(expiry, v0, kappa, kappa_theta, delta, rho))


@kernel
def room(expiry: float, kappa: float, delta: float, rho: float, least: float, most: float) -> float:
    """How far Φ stays finite beyond s = ½: 0 if less than `least`, and `most` at the most. Negate ρ for s = -½."""
    if _explosion_time(least, kappa, delta, rho) <= expiry:
        return 0.0
    if _explosion_time(most, kappa, delta, rho) >= expiry:
        return most
    while most > least * (1 + _ROOM_TOLERANCE):
        gap = math.sqrt(least * most)
        if _explosion_time(gap, kappa, delta, rho) > expiry:
            least = gap
        else:
            most = gap
    return least


@inner
def _explosion_time(gap: float, kappa: float, delta: float, rho: float) -> float:
    """The expiry at which Φ(½ + gap) becomes infinite.

    From Andersen and Piterbarg (2007), "Moment explosions in stochastic volatility models",
    doi:10.1007/s00780-006-0011-7.
    """
    b, spread = kappa - rho * delta * (0.5 + gap), delta * delta * gap * (1 + gap)
    d = math.sqrt(abs(b * b - spread))
    if spread > b * b:
        return 2 * math.atan2(d, -b) / d
    if b >= 0:
        return math.inf
    return math.log1p(2 * d * (d - b) / spread) / d if d > 0 else -2 / b
