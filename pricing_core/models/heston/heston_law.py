"""Heston prices by Fourier inversion.

With Φ the transform of `transform.py` and J[w] = (1/2πi) ∫ Φ(s)·exp(-s·k)·w(s) ds up a line right of s = ½,

    call = exp(k/2)·J[1/(s² - ¼)]      P₁ = exp(k/2)·J[1/(s - ½)]      P₂ = exp(-k/2)·J[1/(s + ½)]

and the density is exp(-k/2)·J[1]. Left of -½ the same integrals give the put. Between the poles they lack a residue.
"""

import math
from functools import cached_property

import numpy as np

from pricing_core.black.formula import otm_side
from pricing_core.errors import NumericalError
from pricing_core.laws.pair_law import PairLaw, Tail
from pricing_core.models.heston.transform import HestonToExpiry, log_transform, room, scales
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.complex_functions import Complexes
from pricing_core.numerics.fourier import Inversion
from pricing_core.numerics.fourier_contours import crossings

_LEAST_ROOM = 2e-3  # a contour gains nothing from a narrower gap between the pole and the end of the transform
_MOST_ROOM = 1e5  # in units of 1 + 1/stdev: far beyond the saddle point of any price that is not negligible


class HestonLaw(PairLaw):
    """The Heston law at one expiry, for a positive vol of vol."""

    resolution = 1e-60

    def __init__(self, dynamics: HestonToExpiry) -> None:
        self._dynamics = dynamics

    @cached_property
    def _inversion(self) -> Inversion:
        dynamics = self._dynamics

        def transform(s: Complexes) -> Complexes:
            return log_transform(s, *dynamics)

        expiry, _, kappa, _, delta, rho = dynamics
        variance, centre, decay = scales(*dynamics)
        stdev = math.sqrt(variance)
        most = _MOST_ROOM * (1 + 1 / stdev)
        left, right = (room(expiry, kappa, delta, side * rho, _LEAST_ROOM, most) for side in (-1, 1))
        return Inversion(transform, crossings(transform, (left, right), stdev), stdev, centre, decay)

    def price(self, k: Floats) -> Floats:
        (share,), between = self._inversion.integrals(k, [_price_weight])
        return _not_negative((share + between) * np.exp(np.minimum(k, 0.0)))

    def tail(self, k: Floats) -> Tail:
        weights = [_price_weight, lambda s: 1 / (s - 0.5), lambda s: 1 / (s + 0.5)]
        (share, first, second), between = self._inversion.integrals(k, weights)
        w, low = otm_side(k), np.exp(np.minimum(k, 0.0))
        p1 = w * first * low + (between & (k >= 0))
        p2 = w * second * np.exp(-np.maximum(k, 0.0)) + (between & (k < 0))
        return Tail(_not_negative((share + between) * low), _not_negative(p1), _not_negative(p2))

    def density(self, k: Floats) -> Floats:
        (value,), _ = self._inversion.integrals(k, [np.ones_like])
        return _not_negative(value * np.exp(-np.maximum(k, 0.0)))


def _price_weight(s: Complexes) -> Complexes:
    return 1 / ((s - 0.5) * (s + 0.5))


def _not_negative(values: Floats) -> Floats:
    """`values`, none of which may be negative."""
    if not values.min(initial=0.0) >= 0:
        raise NumericalError(
            "The Heston value at this strike is lost in rounding; use a nearer strike or less extreme parameters."
        )
    return values + 0.0  # no negative zero
