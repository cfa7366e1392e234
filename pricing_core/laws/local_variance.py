"""The local variance of a surface, in tables that every trade on the pair shares.

With w(k, t) the total implied variance, it is w_t divided by the ratio of the density to that of the lognormal law at
the strike's own vol: Dupire (1994), "Pricing with a smile", in the form of Gatheral (2006), "The Volatility Surface",
chapter 1. It steps at each quoted expiry, so time is cut into spans there, and each span has a table of its own.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pricing_core.errors import Notice, NumericalError, without_rows
from pricing_core.laws.surface import Surface
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.deadline import checkpoint
from pricing_core.numerics.normal import pdf
from pricing_core.numerics.sinh_grid import sample, sample_gradients

Remember = Callable[[Hashable, Callable[[], Any], Any], Any]
"""A memo: from a key, a way to compute the value, and its size in bytes or a way to find that, to the value."""

# A table's strikes are `_WIDTH·sinh(u)` standard deviations at the forward: steps of 0.06 near it, out to 12.
_WIDTH, _SPAN = 1.2, 3.0
_STRIKES = _WIDTH * np.sinh(np.linspace(-_SPAN, _SPAN, 121))
# Its times are Gauss's three points in √t. The error of a parabola through them averages out over the span.
_POINTS = np.array([-1.0, 0.0, 1.0]) * math.sqrt(0.6)
_POINT_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18
_PARABOLAS = np.linalg.inv(np.vander(_POINTS))
LONGEST_RATIO = 2.5
"""Of a span's end to its start."""
_TIME_STEP = 1e-3  # of a span, for the slope in time
_TABLE_BYTES = 8 * 2**10

# Local variances, as multiples of the implied variance a year at the forward.
_FLOOR, _SPIKE, _CEILING = 1e-4, 100.0, 200.0
_MOST_STDEV = 2.0  # beyond this, the tables' strikes run past where any law answers
_MOST_DISTANCE = 30.0  # standard deviations, at which the normal density nears underflow


class Span(NamedTuple):
    """An interval of time, with the total variance at the forward at each end. They place its table's strikes."""

    start: float
    end: float
    early: float
    late: float

    def stdevs(self, times: Floats) -> Floats:
        return np.sqrt(self.early + (self.late - self.early) * (times - self.start) / (self.end - self.start))


class Table(NamedTuple):
    span: Span
    variances: Floats
    """By time and strike, a year."""
    added: float
    """The total variance that the floor adds, on average over the paths."""
    jumpy: float
    """The share of the variance that accrues where the local vol is a spike, which stands in for a jump."""

    @property
    def numbers(self) -> Floats:
        """All that a price reads of it: the variances, and then the two that place its strikes."""
        return np.append(self.variances, (self.span.early, self.span.late))


class Slices(NamedTuple):
    """The local variance at some times, as functions of ln(f/F)."""

    weights: Floats
    """Of each row of each table, in each slice."""
    rows: Floats
    scales: Floats
    scale_slopes: Floats
    """The derivative of each ln(scale) in each table's `early` and `late`."""
    floor: float

    def at(self, centres: Floats, z: Floats) -> Floats:
        """By time and z, where the forward at each time is at its centre."""
        # A parabola or a cubic can dip below its points, so the floor is applied once more.
        return floats(np.maximum(sample(self.rows, _SPAN, centres, self.scales, z), self.floor))

    def gradients(self, centres: Floats, z: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The derivatives of `(weights · at(...)).sum()` in each table's `numbers`, and in the centres."""
        above = weights * (self.at(centres, z) > self.floor)
        in_rows, in_centres = sample_gradients(self.rows, _SPAN, centres, self.scales, z, above)
        # A wider scale moves each strike outwards, in proportion to its distance from the centre.
        _, in_scales = sample_gradients(self.rows, _SPAN, centres, self.scales, z, above * (z - centres[:, None]))
        in_variances = (self.weights.T @ in_rows).reshape(-1, len(_POINTS) * len(_STRIKES))
        return np.hstack([in_variances, (in_scales @ self.scale_slopes).reshape(-1, 2)]), in_centres


class LocalVariance:
    """Each table is made when it is first needed.

    `expiries` are those quoted. `source` gives, for a time, a key that is the same wherever the surface is around it.
    """

    def __init__(
        self, surface: Surface, expiries: Sequence[float], source: Callable[[float], Hashable], remember: Remember
    ) -> None:
        self.surface, self.expiries, self._source, self._remember = surface, expiries, source, remember
        self.edges = [0.0, expiries[0]]
        for early, late in pairwise(expiries):
            count = math.ceil(math.log(late / early) / math.log(LONGEST_RATIO))
            self.edges += [early * (late / early) ** (part / count) for part in range(1, count)] + [late]
        self._notices: dict[int, tuple[Notice, ...]] = {}
        self._keys: dict[int, Hashable] = {}
        self._tables: dict[int, Table] = {}
        self._changes: dict[LocalVariance, tuple[int, list[tuple[int, Floats]]]] = {}

    def count(self, horizon: float) -> int:
        """How many tables reach to the horizon."""
        while self.edges[-1] < horizon * (1 - 1e-9):
            self.edges.append(self.edges[-1] * LONGEST_RATIO)
        return int(np.searchsorted(self.edges, horizon * (1 - 1e-9)))

    def key(self, count: int) -> Hashable:
        """It is the same for any surface that has the same first tables."""
        return tuple(map(self._key, range(count)))

    def tables(self, horizon: float) -> list[Table]:
        return list(map(self.table, range(self.count(horizon))))

    def slices(self, times: Floats, horizon: float) -> Slices:
        """At rising times before the horizon. All grids to one horizon get the same tables, so their gradients add."""
        tables = self.tables(horizon)
        index = np.searchsorted(self.edges[1 : len(tables)], times)
        start, end, early, late = np.array([table.span for table in tables])[index].T
        places = 2 * (np.sqrt(times) - np.sqrt(start)) / (np.sqrt(end) - np.sqrt(start)) - 1
        weights = np.zeros((len(times), len(tables), len(_POINTS)))
        weights[np.arange(len(times)), index] = np.vander(places, len(_POINTS)) @ _PARABOLAS
        flat = weights.reshape(len(times), -1)
        shares = (times - start) / (end - start)
        totals, slopes = early + (late - early) * shares, np.zeros((len(times), len(tables), 2))
        slopes[np.arange(len(times)), index] = np.column_stack([1 - shares, shares]) / (2 * totals[:, None])
        rows = flat @ np.concatenate([table.variances for table in tables])
        floor = 0.5 * _FLOOR * float(np.min(late / end))
        return Slices(flat, rows, _WIDTH * np.sqrt(totals), slopes.reshape(len(times), -1), floor)

    def changes(self, base: "LocalVariance", count: int) -> list[tuple[int, Floats]]:
        """Each of the first tables that differs from the base's, with the change in its `numbers`."""
        if base is self:
            return []
        done, found = self._changes.get(base, (0, []))
        for index in range(done, count):
            self.count(base.edges[index + 1])
            if self._key(index) != base._key(index):
                found = [*found, (index, self.table(index).numbers - base.table(index).numbers)]
        self._changes[base] = max(done, count), found
        return [one for one in found if one[0] < count]

    def notices(self, horizon: float) -> tuple[Notice, ...]:
        """Those of the smiles that the paths up to the horizon pass through, and of the joins between them."""
        known = [time for time in self.expiries if time < horizon]
        if len(known) not in self._notices:
            times = np.array([*known, *((early + late) / 2 for early, late in pairwise(known))])
            with without_rows():
                self._notices[len(known)] = tuple(dict.fromkeys(self.surface.at(times).notices)) if known else ()
        return self._notices[len(known)]

    def _key(self, index: int) -> Hashable:
        if index not in self._keys:
            start, end = self.edges[index : index + 2]
            self._keys[index] = ("local variance", start, end, self._source((start + end) / 2))
        return self._keys[index]

    def table(self, index: int) -> Table:
        if index not in self._tables:
            self._tables[index] = self._remember(self._key(index), lambda: self._new_table(index), _TABLE_BYTES)
        return self._tables[index]

    def _new_table(self, index: int) -> Table:
        start, end = self.edges[index : index + 2]
        with without_rows():
            early, late = self.surface.at(np.array([start, end])).stdev(np.zeros(2)).tolist()
        if late > _MOST_STDEV * LONGEST_RATIO**0.5:
            raise NumericalError(
                f"The {self.surface.name} variance is too large for a grid; use a nearer expiry or a lower vol."
            )
        return self._tabulate(Span(start, end, early * early, late * late))

    def _tabulate(self, span: Span) -> Table:
        checkpoint()
        low, high = math.sqrt(span.start), math.sqrt(span.end)
        roots, step = low + (high - low) * (1 + _POINTS) / 2, _TIME_STEP * (span.end - span.start)
        times = roots * roots
        step = min(step, _TIME_STEP * times[0])
        k = np.outer(span.stdevs(times), _STRIKES)
        both, shape = np.tile(k.ravel(), 2), (2, *k.shape)
        with without_rows():
            section = self.surface.at(np.repeat([times - step, times + step], len(_STRIKES)))
            stdevs, densities = section.stdev(both).reshape(shape), section.density(both).reshape(shape)
        slopes = (stdevs[1] ** 2 - stdevs[0] ** 2) / (2 * step)
        distances = k / stdevs + 0.5 * stdevs
        lognormal = pdf(np.minimum(np.abs(distances), _MOST_DISTANCE)) / stdevs
        ratios = np.where(np.abs(distances) < _MOST_DISTANCE, densities / lognormal, 1.0).mean(axis=0)

        usual = span.late / span.end
        # Where the density vanishes or is negative, paths must hurry through.
        variances = slopes / np.maximum(ratios, np.maximum(np.abs(slopes) / (_CEILING * usual), 1e-300))
        floored = np.maximum(variances, _FLOOR * usual)
        lifts = np.trapezoid((floored - variances) * np.abs(densities[0]), k) * (variances.min() < 0)
        accrued = floored * np.abs(densities[0]) * np.gradient(_STRIKES)
        jumpy = float(accrued[floored > _SPIKE * usual].sum() / accrued.sum())
        return Table(span, floored, float(lifts * 2 * roots @ _POINT_WEIGHTS) * (high - low), jumpy)
