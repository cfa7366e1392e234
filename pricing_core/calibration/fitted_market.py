"""A market under a model. It is all that a pricer sees."""

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from itertools import combinations
from typing import Any

from pricing_core.calibration.cache import Memo
from pricing_core.calibration.clocked_surface import ClockedSurface
from pricing_core.calibration.given_model import Model, anchors, entry_of
from pricing_core.calibration.given_surfaces import PerExpirySurface, parameter_surface
from pricing_core.calibration.joint_fit import JointFit, fit_joint, joint_model, joint_quotes
from pricing_core.calibration.path_fit import CarryPath, carry_path, fit_dynamics
from pricing_core.calibration.quoted_surface import QuotedSurface
from pricing_core.errors import InputError, Notice
from pricing_core.laws.dynamics import Dynamics
from pricing_core.laws.joint_quotes import JointQuotes
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.surface import Surface
from pricing_core.market.dates.term import Term
from pricing_core.market.market import Market, snapshot_of
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.models.registry import DEFAULT, FALLBACK, PATH_DEFAULT, ModelEntry
from pricing_core.numerics.arrays import Floats


class FittedMarket:
    """Each smile is fitted when it is first needed, and once. With no model, each product takes its default.

    It holds on to its pair laws. Joint laws are too large for that, and live only in the cache of fits.
    """

    def __init__(
        self,
        market: Market | Snapshot,
        model: str | Model | None = None,
        memo: Memo | None = None,
        *,
        is_bump: bool = False,
    ) -> None:
        self.snapshot = snapshot_of(market) if isinstance(market, Market) else market
        self.model, self.memo = model, memo or Memo()
        self.is_bump = is_bump
        """Whether it is a small move of a market that priced the contracts, and so should not refuse them lightly."""
        self._surfaces: dict[Pair, Surface] = {}
        self._dynamics: dict[Pair, Dynamics] = {}
        self._carries: dict[tuple[Pair, int, bool], CarryPath] = {}
        self.lookups: dict[Hashable, Any] | None = None
        """Whoever prices the same expiries again and again on one date may put a dictionary here, the same each time.
        Their laws are then looked up once for as long as the smiles stay the same."""

    def with_model(self, model: str | Model | None) -> "FittedMarket":
        """The same market under another model."""
        return FittedMarket(self.snapshot, model, self.memo, is_bump=self.is_bump)

    def with_market(self, market: Market | Snapshot) -> "FittedMarket":
        """A bump of this market under the same model. It shares every fit made here that the bump does not touch."""
        return FittedMarket(market, self.model, Memo(self.memo), is_bump=True)

    def variance_times(self, pair: Pair, times: Floats) -> Floats:
        """At each calendar time, the time for which a model of the pair has run. It follows the day weights."""
        return self.snapshot.vol_clock.variance_times(frozenset(pair), self._anchors(pair), times)

    def unused_smiles(self, pair: Pair) -> tuple[Notice, ...]:
        """A warning for each of the pair's smiles that is left out, unless the model has its own parameters."""
        return () if isinstance(self.model, Model) else self.snapshot.unused_smiles(pair)

    def pair_model(self, pair: Pair) -> ModelEntry:
        """The model that gives this pair's surface."""
        if self.model is not None:
            return entry_of(self.model)
        return FALLBACK if self.snapshot.correlations and not self.snapshot.smiles(pair) else DEFAULT

    def smiles_for(self, currencies: frozenset[str]) -> frozenset[frozenset[str]]:
        """The quoted pairs whose smiles a law of these currencies can rest on, by way of correlations too."""
        if isinstance(self.model, Model):
            return frozenset()
        if not all(map(self.snapshot.smiles, combinations(currencies, 2))):
            currencies |= {one for first, second, _ in self.snapshot.correlations for one in (*first, *second)}
        return frozenset(filter(self.snapshot.smiles, map(frozenset, combinations(currencies, 2))))

    def surface(self, pair: Pair) -> Surface:
        """The pair at every calendar time, in that direction."""
        if pair not in self._surfaces:
            self._surfaces[pair] = self._new_surface(pair)
        return self._surfaces[pair]

    def joint_model(self, currencies: Sequence[str]) -> ModelEntry:
        """The model that gives the law of these currencies. One that does not apply to them is refused."""
        return joint_model(self.snapshot, currencies, self.model)

    def joint(self, currencies: Iterable[str], term: Term) -> JointFit:
        """The law of the `currencies`, which are distinct, at an expiry in the future."""
        return fit_joint(self.snapshot, currencies, term, self.model, remember=True)

    def joint_quotes(self, currencies: Iterable[str], term: Term) -> JointQuotes:
        """What that law is fitted to."""
        return joint_quotes(self.snapshot, sorted(currencies), term)[0]

    def path_model(self) -> ModelEntry:
        """The model named, or else the default for options that depend on the path."""
        return PATH_DEFAULT if self.model is None else entry_of(self.model)

    def dynamics(self, pair: Pair) -> Dynamics:
        """The pair's paths, in that direction and in variance time. A model that gives none is refused."""
        if pair not in self._dynamics:
            self._dynamics[pair] = fit_dynamics(self.snapshot, pair, self.model, self.surface, self.memo)
        return self._dynamics[pair]

    def carry(self, pair: Pair, years: float, *, dated: bool) -> CarryPath:
        """The pair's interest day by day, for at least this long."""
        if (key := (pair, max(math.ceil(years), 1), dated)) not in self._carries:
            self._carries[key] = carry_path(self.snapshot, *key, self._anchors(pair), self.memo)
        return self._carries[key]

    def _new_surface(self, pair: Pair) -> Surface:
        entry, model, market = self.pair_model(pair), self.model, self.snapshot
        if isinstance(model, Model):
            if entry.family:
                return self._on_the_clock(pair, parameter_surface(market, pair, model, self.memo))
        elif market.smiles(pair) and entry.fits_one_pair:
            return self._on_the_clock(pair, QuotedSurface(market, pair, entry, self.memo))
        elif not entry.joins(2, every_smile=False):
            raise InputError(
                f"The market has no smile for {pair} in either direction. Add one, give a model with its parameters, "
                f"or let {FALLBACK.name} imply the cross from two quoted pairs and their correlation.",
                code="missing_smile",
                loc=("market", "smiles"),
            )
        return PerExpirySurface(pair, partial(_margin, market, pair, model or entry.name))

    def _on_the_clock(self, pair: Pair, surface: Surface) -> Surface:
        if self.snapshot.clock.valuation_date is None and self.snapshot.vol_clock.plain:
            return surface
        return ClockedSurface(self.snapshot, pair, surface, self._anchors(pair))

    def _anchors(self, pair: Pair) -> list[float]:
        return anchors(self.snapshot, self.model, pair)


def _margin(market: Snapshot, pair: Pair, model: str | Model, term: Term) -> tuple[PairLaw, tuple[Notice, ...]]:
    """The pair's law within a joint law."""
    joint = fit_joint(market, pair, term, model)
    law = joint.law.pair_law(*map(joint.currencies.index, pair))
    return law, joint.notices + law.notices
