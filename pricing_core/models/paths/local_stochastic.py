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
from pricing_core.models.paths.grid import Reach, Size
from pricing_core.models.paths.grid_dynamics import LEVELS, RICHARDSON, GridDynamics, ModelNumbers, Plan
from pricing_core.models.paths.heston_factor import HestonVariance
from pricing_core.models.paths.leverage import Leverage
from pricing_core.models.paths.smile_factor import EARLIER, REVERSION, fit_factor
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.normal import pdf

DEFAULT_MIXING = 0.6

_TWO_FACTORS = Size(16, 24, 5, 6), Size(56, 42, 7, 12)
_LEVERAGE_CELLS = 2 / 3  # of a trade's: the expectation is smoother than a price beside its level
# Standard deviations at the forward, to each edge. It is fixed, so that a move in a wing does not move the grid.
_REACH = 12.0
_CHECKED = np.array([-1.4, -0.7, 0.0, 0.7, 1.4])  # standard deviations: about the 10- and 25-delta strikes
_MOST_RHO_SQUARED = 0.95
_NOTED_FLOOR = 0.1 * VOL_BP
_NOTED_JUMPS = 0.05
_NOTED_MISS, _NOTED_SHARE = 3 * VOL_BP, 5e-3  # in vol, and as a share of it: a miss beyond both is reported
_REFUSED_SHARE = 0.1


class LocalStochastic(GridDynamics):
    """The numbers are those of `fit_factor` at the quoted expiries, interpolated to the horizon, and then mixed."""

    least = (1.0, 1.0, 1.0)

    def __init__(self, quotes: PathQuotes) -> None:
        self.corners = quotes.expiries
        self._mixing = DEFAULT_MIXING if quotes.mixing is None else quotes.mixing
        self.sizes = _TWO_FACTORS if self._mixing else grid.ONE_FACTOR
        self._quotes, self._timeline = quotes, Timeline(quotes.expiries)
        self._local = LocalVariance(quotes.surface, quotes.expiries, quotes.source, quotes.remember)
        self._factors: dict[int, ModelNumbers] = {}

    def numbers(self, claim: Claim) -> ModelNumbers:
        if not self._mixing:
            return 0.0, 0.0, 0.0
        stretch = self._timeline.stretch(claim.expiry)
        early, late = self._factor(stretch.indices[0]), self._factor(stretch.indices[-1])
        share = float(stretch.weights(claim.expiry)[-1])
        strength, skew, trend = (one + share * (other - one) for one, other in zip(early, late, strict=True))
        return self._mixing**2 * strength, self._mixing**2 * skew, trend

    def skew(self, numbers: ModelNumbers, horizon: float) -> float:
        return numbers[1]

    def notices(self, horizon: float) -> tuple[Notice, ...]:
        guessed = (unquoted_mixing(self._quotes.surface.name),) if self._quotes.mixing is None else ()
        return guessed + self._local.notices(horizon)

    def plan(self, numbers: ModelNumbers, times: Sequence[Floats], size: Size) -> Plan:
        key = ("leverage", self._local.key(float(times[0][-1])), numbers, size, times[-1].tobytes())
        plan: Plan = self._quotes.cache(key, partial(self._calibrated, numbers, times, size), _bytes)
        return plan

    def table_change(self, moved: Dynamics, gradient: Floats) -> float:
        assert isinstance(moved, LocalStochastic)
        return sum(
            float(np.vdot(own, gradient[index])) for index, own in moved._local.changes(self._local, len(gradient))
        )

    def _factor(self, index: int) -> ModelNumbers:
        if index not in self._factors:
            times = self.corners[index], EARLIER * self.corners[index]
            key = ("factor", *times, *map(self._quotes.source, times))
            self._factors[index] = self._quotes.remember(key, lambda: fit_factor(*map(self._law, times)), 1024)
        return self._factors[index]

    def _law(self, time: float) -> PairLaw:
        with without_rows():
            return self._quotes.surface.law(time)

    def _calibrated(self, numbers: ModelNumbers, times: Sequence[Floats], size: Size) -> Plan:
        horizon, (strength, skew, trend) = float(times[0][-1]), numbers
        eta = math.sqrt(max(strength, skew * skew / _MOST_RHO_SQUARED))
        # Time is counted in units of the horizon, and variance in units of θ.
        variance = HestonVariance(math.exp(trend), REVERSION, REVERSION, eta, skew / eta if eta else 0.0)
        law, diffusions = self._law(horizon), []
        stdev = float(law.stdev(np.zeros(1))[0])
        reach = Reach(stdev, _REACH * stdev, _REACH * stdev)
        for own, level in zip(times, LEVELS, strict=True):
            lengths = np.diff(own)
            local, (steps, _) = self._local.slices(own[:-1] + lengths / 2, horizon), variance.steps(own / horizon)
            factor = grid.factor_nodes(variance.tail(1.0), size, level)
            diffusions.append(
                Leverage(local, lengths, factor, steps, reach, level * round(_LEVERAGE_CELLS * size.cells))
            )
        miss = _vanilla_miss(law, reach.stdev, diffusions)
        return Plan(reach, diffusions, miss / reach.stdev, self._doubts(horizon, reach.stdev, miss))

    def _doubts(self, horizon: float, stdev: float, miss: float) -> tuple[Notice, ...]:
        """Whether the surface had a sound local vol, and whether the grid did it justice. `miss` is in vol·√T."""
        name, root, tables = self._quotes.surface.name, math.sqrt(horizon), self._local.tables(horizon)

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


def _vanilla_miss(law: PairLaw, stdev: float, diffusions: Sequence[Leverage]) -> float:
    """The most by which the masses at the horizon misprice some vanillas, in vol·√T."""
    k = stdev * _CHECKED
    prices = RICHARDSON @ [
        [grid.option_values(own.nodes, math.copysign(1.0, strike), strike) @ own.masses for strike in k.tolist()]
        for own in diffusions
    ]
    wanted, _, _, stdevs, _ = law.points(k)
    return float(np.abs((prices - wanted) / pdf(k / stdevs - stdevs / 2)).max())


def _bytes(plan: Plan) -> int:
    return sum(own.nbytes for own in plan.diffusions if isinstance(own, Leverage))
