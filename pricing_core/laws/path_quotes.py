"""What a model of paths may ask of the market. All of it is in the time that vol runs, and in one direction."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from pricing_core.errors import Notice
from pricing_core.laws.local_variance import Remember
from pricing_core.laws.parametric_family import Values
from pricing_core.laws.surface import Surface


class PathQuotes(NamedTuple):
    surface: Surface
    """The model's own, from which its vanillas are priced."""
    expiries: Sequence[float]
    """Those quoted, or those of the model's slices. There are none for one set of parameters."""
    source: Callable[[float], Hashable]
    """For a time, a key that is the same on any market whose surface is the same around that time."""
    parameters: Callable[[int], tuple[Values, str, tuple[Notice, ...]]]
    """For a model that has them: those for the paths up to one of the expiries, their measure, and any caveats."""
    mixing: float | None
    """As the market gives it."""
    has_wings: bool
    """Whether any smile is quoted with more than its ATM vol."""
    remember: Remember
    """It keeps a value for as long as the fitted market lasts, and shares it with moved copies."""
    cache: Remember
    """The same for values too many to hold on to."""
