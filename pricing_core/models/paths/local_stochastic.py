"""Local vol, alone or with a Heston factor. Either returns the surface's vanillas; they differ in how the smile moves.

The mixing multiplies the factor's vol and its correlation. At 0 all of the smile is local vol, and at 1 as much of it
as can be is stochastic vol.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from pricing_core.errors import Notice, NumericalError, without_rows
from pricing_core.laws.dynamics import Claim, Dynamics
from pricing_core.laws.local_variance import LocalVariance, Table
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.path_quotes import PathQuotes
from pricing_core.laws.pillars import VOL_BP
from pricing_core.laws.timeline import Timeline
from pricing_core.models.paths import grid
from pricing_core.models.paths.diffusion import LEVELS, RICHARDSON, Diffusion, Linearised, ModelNumbers, Plan
from pricing_core.models.paths.factor_path import FactorPath
from pricing_core.models.paths.grid import Factor, Reach, Size
from pricing_core.models.paths.grid_dynamics import GridDynamics
from pricing_core.models.paths.heston_factor import HestonVariance
from pricing_core.models.paths.leverage import REACH, Expectations, Marched, factor_steps, march_span
from pricing_core.models.paths.smile_factor import EARLIER, REVERSION, fit_factor
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.normal import pdf

DEFAULT_MIXING = 0.6

_TWO_FACTORS = Size(16, 24, 5, 6), Size(56, 42, 7, 12)
_TAIL = 2.5  # of the factor at a mixing of 1. It is that of a major pair, and places the same nodes for every expiry
_CHECKED = np.array([-1.4, -0.7, 0.0, 0.7, 1.4])  # standard deviations: about the 10- and 25-delta strikes
_MOST_RHO_SQUARED = 0.95
_NOTED_FLOOR = 0.1 * VOL_BP
_NOTED_JUMPS = 0.05
_NOTED_MISS, _NOTED_SHARE = 3 * VOL_BP, 5e-3  # in vol, and as a share of it: a miss beyond both is reported
_REFUSED_SHARE = 0.1

Spans = tuple[Marched, ...]
"""One span on each level of the grid."""


class LocalStochastic(GridDynamics):
    """The factor joins those of `fit_factor` at the quoted expiries. One leverage serves every claim."""

    def __init__(self, quotes: PathQuotes) -> None:
        self._quotes, self._timeline = quotes, Timeline(quotes.expiries)
        self.mixing = (DEFAULT_MIXING if quotes.mixing is None else quotes.mixing) * quotes.has_wings
        self.sizes = _TWO_FACTORS if self.mixing else grid.ONE_FACTOR
        self.local = LocalVariance(quotes.surface, quotes.expiries, quotes.source, quotes.remember)
        self._path = FactorPath(quotes.expiries, self._known, quotes.remember, steady=True)
        self._fits: dict[int, tuple[float, float, float]] = {}
        self._rates = np.zeros((0, 3))
        self._marched: dict[Size, list[Spans]] = {}
        self._expectations: dict[tuple[Size, int], list[Expectations]] = {}
        self._misses: dict[tuple[Size, float], float] = {}

    def corners(self, horizon: float) -> Sequence[float]:
        return [one.end for one in self._path.intervals(horizon)] if self.mixing else self._quotes.expiries

    def skew(self, horizon: float) -> float:
        if not self.mixing:
            return 0.0
        stretch = self._timeline.stretch(horizon)
        early, late = self._fit(stretch.indices[0])[1], self._fit(stretch.indices[-1])[1]
        return self.mixing**2 * (early + float(stretch.weights(horizon)[-1]) * (late - early))

    def notices(self, horizon: float) -> tuple[Notice, ...]:
        guessed = (unquoted_mixing(self._quotes.surface.name),) if self._quotes.mixing is None else ()
        return guessed + self.local.notices(horizon)

    def is_like(self, other: Dynamics) -> bool:
        return isinstance(other, LocalStochastic) and other.mixing == self.mixing

    def plan(self, claim: Claim, numbers: ModelNumbers, times: Sequence[Floats], size: Size) -> Plan:
        reach = Reach(claim.stdev, REACH * claim.stdev, REACH * claim.stdev)
        diffusions = [_Levered(self, own, size, place) for place, own in enumerate(times)]
        miss = self._miss(size, claim.expiry)
        return Plan(reach, diffusions, miss, self._doubts(claim.expiry, claim.stdev, miss * claim.stdev))

    def rates(self, count: int) -> Floats:
        """The factor's κ, η² and ρη in each of the first spans of the local variance."""
        while len(self._rates) < count:
            rates = 0.0, 0.0, 0.0
            if self.mixing:
                mean, kappa, _, delta, rho = self._path.intervals(self.local.edges[len(self._rates) + 1])[-1].variance
                rates = kappa, delta * delta / mean, rho * delta / math.sqrt(mean)
            self._rates = np.vstack([self._rates, rates])
        return self._rates[:count]

    def factor(self, size: Size, level: int) -> Factor:
        return grid.factor_nodes(_TAIL * self.mixing**2, size, level)

    def expectations(self, size: Size, count: int) -> list[Expectations]:
        """For each level of the grid, over the first spans."""
        if (size, count) not in self._expectations:
            self._expectations[size, count] = list(map(Expectations, zip(*self._spans(size, count), strict=True)))
        return self._expectations[size, count]

    def _spans(self, size: Size, count: int) -> list[Spans]:
        marched, rates = self._marched.setdefault(size, []), self.rates(count)

        def march(index: int) -> Spans:
            before = marched[index - 1] if index else (None,) * len(LEVELS)
            return tuple(
                march_span(own, self.local, index, rates[index], self.factor(size, level), size, level)
                for own, level in zip(before, LEVELS, strict=True)
            )

        for index in range(len(marched), count):
            key = ("leverage", self.local.key(index + 1), self.mixing, size, rates[: index + 1].tobytes())
            marched.append(self._quotes.cache(key, partial(march, index), lambda own: sum(one.nbytes for one in own)))
        return marched[:count]

    def _fit(self, index: int) -> tuple[float, float, float]:
        if index not in self._fits:
            times = self._quotes.expiries[index], EARLIER * self._quotes.expiries[index]
            key = ("factor", *times, *map(self._quotes.source, times))
            self._fits[index] = self._quotes.remember(key, lambda: fit_factor(*map(self._law, times)), 1024)
        return self._fits[index]

    def _known(self, index: int) -> HestonVariance:
        """The mixed factor of one quoted expiry, with that expiry's total variance at the forward."""
        (strength, skew, trend), time = self._fit(index), self._quotes.expiries[index]
        strength, skew = self.mixing**2 * strength, self.mixing**2 * skew
        eta = math.sqrt(max(strength, skew * skew / _MOST_RHO_SQUARED))
        own = HestonVariance(math.exp(trend), REVERSION, REVERSION, eta, skew / eta if eta else 0.0).slowed(time)
        level = self.local.table(self.local.count(time) - 1).span.late / own.total(time)
        return own._replace(v0=level * own.v0, inflow=level * own.inflow, delta=math.sqrt(level) * own.delta)

    def _law(self, time: float) -> PairLaw:
        with without_rows():
            return self._quotes.surface.law(time)

    def _miss(self, size: Size, horizon: float) -> float:
        """The most by which the leverage's own masses misprice some vanillas near a horizon, as a share of the vol."""
        count = self.local.count(horizon)
        coarse, fine = self._spans(size, count)[-1]
        # The first steps of all are too short for the nodes, so that span is judged at its end.
        steps = len(coarse.times) - 1
        step = min(max(int(coarse.times.searchsorted(horizon * (1 - 1e-9))), 1), steps) if count > 1 else steps
        if (key := (size, float(coarse.times[step]))) not in self._misses:
            law = self._law(key[1])
            stdev = float(law.stdev(np.zeros(1))[0])
            k = stdev * _CHECKED
            prices = RICHARDSON @ [
                [grid.option_values(own.nodes, math.copysign(1.0, x), x) @ own.margins[level * step - 1] for x in k]
                for own, level in zip((coarse, fine), LEVELS, strict=True)
            ]
            wanted, _, _, stdevs, _ = law.points(k)
            self._misses[key] = float(np.abs((prices - wanted) / pdf(k / stdevs - stdevs / 2)).max()) / stdev
        return self._misses[key]

    def _doubts(self, horizon: float, stdev: float, miss: float) -> tuple[Notice, ...]:
        """Whether the surface had a sound local vol, and whether the grid did it justice. `miss` is in vol·√T."""
        name, root, tables = self._quotes.surface.name, math.sqrt(horizon), self.local.tables(horizon)

        def unsound(table: Table, why: str) -> str:
            start, end = table.span.start, table.span.end
            return f"The {name} surface has no sound local vol between {start:.3g} and {end:.3g} years, where {why}."

        if sum(table.added for table in tables) / (2 * stdev * root) > _NOTED_FLOOR:
            cause = unsound(max(tables, key=lambda table: table.added), "its total variance falls, and is floored")
        elif (worst := max(tables, key=lambda table: table.jumpy)).jumpy > _NOTED_JUMPS:
            cause = unsound(worst, "its density all but vanishes between likely strikes, as if the rate jumped")
        elif not miss <= max(_NOTED_MISS * root, _NOTED_SHARE * stdev):
            cause = f"The {name} smiles are too sharp for the grid, or for this mixing."
        else:
            return ()
        message = (
            f"{cause} The model misses the vanillas at {horizon:.3g} years by about {miss / root / VOL_BP:.1f} vol bp; "
            "check those quotes."
        )
        if not miss < _REFUSED_SHARE * stdev:
            raise NumericalError(message, code="unsound_local_vol")
        return (Notice("unsound_local_vol", message, ("market", "smiles")),)


def local_vol(quotes: PathQuotes) -> Dynamics:
    return LocalStochastic(quotes._replace(mixing=0.0))


def unquoted_mixing(pair: str) -> Notice:
    message = (
        f"The market has no mixing for {pair}, so {DEFAULT_MIXING:g} is used. It can move a double no-touch by a tenth "
        "of its payout; give yours, or calibrate it to quoted touches."
    )
    return Notice("default_mixing", message, ("market", "mixing"))


class _Levered(Diffusion):
    """The pair's one leverage, read at the steps of a claim's own grid. `place` is that of its level."""

    def __init__(self, model: LocalStochastic, times: Floats, size: Size, place: int) -> None:
        horizon, middles = float(times[-1]), grid.middles(times)
        self._model, self._size, self._place, self._count = model, size, place, model.local.count(horizon)
        self._lengths, self._local = np.diff(times)[:, None], model.local.slices(middles, horizon)
        self._horizon = horizon
        self._spans = np.searchsorted(model.local.edges[1 : self._count], middles)
        self.factor = model.factor(size, LEVELS[place])
        self.steps = factor_steps(model.rates(self._count)[self._spans], self._lengths[:, 0])
        if not self.factor.is_constant:
            self._means = model.expectations(size, self._count)[place]
            self._weights = self._means.weights(middles)
            self._rows = self._weights @ self._means.table

    def variances(self, forwards: Floats, z: Floats) -> Floats:
        local = self._local.at(forwards, z) * self._lengths
        return local if self.factor.is_constant else local / self._means_at(forwards, z)

    def linearised(self, forwards: Floats, z: Floats, in_variances: Floats, in_steps: Floats) -> Linearised:
        model, size, place, count, horizon = self._model, self._size, self._place, self._count, self._horizon
        means = 1.0 if self.factor.is_constant else self._means_at(forwards, z)
        in_tables, in_forwards = self._local.gradients(forwards, z, in_variances * self._lengths / means)
        base, in_rates = None, np.zeros((count, 3))
        if not self.factor.is_constant:
            base = self._means
            on_means = -in_variances * self.variances(forwards, z) / means * (means > base.least)
            in_rows, through_means = base.gradients(self._rows, forwards, z, on_means)
            in_means, in_forwards = self._weights.T @ in_rows, in_forwards + through_means
            np.add.at(in_rates, self._spans, factor_steps(in_steps, self._lengths[:, 0]))

        def change(moved: Dynamics, _: Claim) -> float:
            assert isinstance(moved, LocalStochastic)
            moved.local.count(horizon)  # which lays out its spans that far
            found = sum(np.vdot(own, in_tables[index]) for index, own in moved.local.changes(model.local, count))
            if base is not None and (own := moved.expectations(size, count)[place].change_from(base)) is not None:
                found += np.vdot(own, in_means) + np.vdot(moved.rates(count) - model.rates(count), in_rates)
            return float(found)

        return Linearised(change, in_forwards)

    def _means_at(self, forwards: Floats, z: Floats) -> Floats:
        return floats(np.maximum(self._means.at(self._rows, forwards, z), self._means.least))
