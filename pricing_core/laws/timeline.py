"""Which known expiries an expiry rests on, and by how much."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.errors import Location, Notice
from pricing_core.market.dates.term import SAME_EXPIRY
from pricing_core.numerics.arrays import Floats, Indices, Numbers, rows_of_each


class Stretch(NamedTuple):
    """One known expiry, the interval between two, or all the time before the first or after the last."""

    indices: tuple[int, ...]
    """Of the one or two known expiries that it rests on."""
    times: tuple[float, ...]
    """Those expiries."""
    known: bool = False
    """Whether it is the known expiry itself."""

    def weights(self, time: Numbers) -> tuple[Numbers, ...]:
        """Of the known expiries' total variances in that at `time`.

        Total variance is linear in time between two expiries, and proportional to time outside them all.
        """
        if self.known:
            return (1.0,)
        if len(self.times) == 1:
            return (time / self.times[0],)
        share = (time - self.times[0]) / (self.times[1] - self.times[0])
        return 1 - share, share

    @property
    def outside(self) -> bool:
        return len(self.times) == 1 and not self.known

    def extrapolation(self, time: float, label: str, source: str, loc: Location) -> tuple[Notice, ...]:
        """A warning if the expiry lies outside those known; `source` names the nearest."""
        if not self.outside:
            return ()
        side = "before the first" if time < self.times[0] else "after the last"
        message = (
            f"The expiry {label} is {side} one known, {source}, whose vols are carried to it flat at equal forward "
            "delta."
        )
        return (Notice("extrapolated_expiry", message, loc),)


class Timeline:
    """Rising expiries, which cut time into stretches."""

    def __init__(self, times: Sequence[float]) -> None:
        self._times = times
        # Each expiry has an edge just before it and one just after, so an odd count of edges passed is an expiry.
        self._edges: list[float] = []
        for time in times:
            self._edges += max([time - SAME_EXPIRY, *self._edges[-1:]]), time + SAME_EXPIRY

    def stretch(self, time: float) -> Stretch:
        return self._stretch(bisect_left(self._edges, time))

    def split(self, times: Floats) -> Iterator[tuple[Indices, Stretch]]:
        """Each stretch that holds some of the `times`, with their rows."""
        found = [one for one in enumerate(rows_of_each(np.searchsorted(self._edges, times))) if one[1].size]
        for passed, rows in sorted(found, key=lambda one: one[1][0]):
            yield rows, self._stretch(passed)

    def _stretch(self, edges_passed: int) -> Stretch:
        following, known = divmod(edges_passed, 2)
        if known:
            return Stretch((following,), (self._times[following],), known=True)
        indices = tuple(index for index in (following - 1, following) if 0 <= index < len(self._times))
        return Stretch(indices, tuple(self._times[index] for index in indices))
