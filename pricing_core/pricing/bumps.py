"""Derivatives by moving the market. The Greeks of barriers and touches and a book's risk both come from here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing_core.errors import PricingError
from pricing_core.numerics.arrays import Floats, Indices, floats

LARGEST_SPOT_STEP = 2.0**-10
"""As a fraction of the spot. A central difference of 1/spot is then right to 1e-6."""
VOL_STEP = 2e-4
"""Of a smile's ATM vol. It moves a price by about 1e-4 of its time value, pegs included."""

_FINER = 16  # a first derivative bears a finer step than a second, and needs it where a density has a narrow peak
_SMALLEST_SPOT_STEP = 2.0**-26  # rounding leaves a delta seven digits here, and a gamma none
_CLEARANCE = 2.5  # steps, for a central difference: a cross moves by two when both its legs are moved
_STEPS_BETWEEN_CORNERS = 16  # so that three such double steps away from one corner stay short of the other
_ONE_SIDED = 0.02  # the share of a step that a one-sided difference takes. It is right to about 1e-5


class Stencil(NamedTuple):
    """How a spot is moved for the first derivative and for the second, as fractions of it."""

    first_step: float
    second_step: float
    side: int = 0
    """0 moves it both ways. Beside a corner in the price, +1 moves the contracts' pair up only and -1 down only."""

    @classmethod
    def central(cls, step: float) -> "Stencil":
        return cls(step / _FINER, step)

    def shrunk(self, share: float) -> "Stencil":
        return Stencil(share * self.first_step, share * self.second_step, self.side)


def spot_steps(wanted: Floats) -> Floats:
    """Each rounded down to a power of 4, so that many contracts share a few moved markets."""
    within = np.clip(wanted, _SMALLEST_SPOT_STEP, LARGEST_SPOT_STEP)
    return floats(4.0 ** np.floor(0.5 * np.log2(within)))


def stencils_between(wanted: Floats, below: Floats, above: Floats, *, is_cheap: bool) -> dict[Stencil, Indices]:
    """The rows of each stencil, given the distance in ln(spot) to the nearest corner of each price on either side.

    Cheap prices can afford a finer step for the first derivative, which doubles their number.
    """
    steps = spot_steps(np.minimum(wanted, (below + above) / _STEPS_BETWEEN_CORNERS))
    sides = np.where(np.minimum(below, above) > _CLEARANCE * steps, 0, np.where(below < above, 1, -1))
    found = {}
    for step, side in set(zip(steps.tolist(), sides.tolist(), strict=True)):
        stencil = Stencil(step / _FINER if is_cheap else step, step, side)
        found[stencil] = ((steps == step) & (sides == side)).nonzero()[0]
    return dict(sorted(found.items()))


def derivative(
    change: Callable[[float], Floats], order: int, step: float, side: int, position: Callable[[float], float] = float
) -> Floats:
    """The first or the second, from a polynomial through the `change` that each of a few moves makes.

    It is taken in the move itself, or else in the `position` that a move leads to, measured from the unmoved one.
    """
    moves = [side * count * step for count in (1, 2, 3)] if side else [step, -step]
    positions = floats([position(move) for move in moves])
    powers = (positions / positions[0])[:, None] ** np.arange(1, len(moves) + 1)
    weights = np.linalg.inv(powers)[order - 1] * order / positions[0] ** order
    # Summed term by term, since a matrix product would round each row in a way that depends on the others.
    return floats(sum(weight * change(move) for weight, move in zip(weights.tolist(), moves, strict=True)))


def slopes(changes: Callable[[float], Floats], *, one_sided: bool) -> Floats:
    """Per step in a quote, from the changes in value that a multiple of the step makes.

    Where the market or a fit is refused on one side, as it is at a bound, the other side serves alone.
    """
    if not one_sided:
        try:
            return (changes(1.0) - changes(-1.0)) / 2
        except PricingError:
            pass
    try:
        return changes(_ONE_SIDED) / _ONE_SIDED
    except PricingError:
        return changes(-_ONE_SIDED) / -_ONE_SIDED
