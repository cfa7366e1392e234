"""Which of a pair's smiles a bump really changes, and which expiries rest on those."""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.calibration.pair_slices import PairSlices
from pricing_core.calibration.slices import QuotedSlice
from pricing_core.errors import PricingError
from pricing_core.market.dates.term import SAME_EXPIRY
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.models.registry import DEFAULT
from pricing_core.numerics.arrays import Floats, Indices
from pricing_core.pricing.positions import Position

PairKey = frozenset[str]
"""A pair in either direction."""


class SmileChanges:
    """From the market as given. A smile is known by its index among its pair's, by rising expiry."""

    def __init__(self, market: Snapshot) -> None:
        self._market = market
        self._slices: dict[PairKey, list[QuotedSlice | None]] = {}
        self._latest: tuple[Snapshot, dict[PairKey, list[QuotedSlice | None]]] = market, {}

    def is_held(self, pair: PairKey, moved: Snapshot | None = None) -> bool:
        """Whether any of a pair's smiles is held in calendar order by the others, and so rests on them all."""
        return any(one is not None and one.among for one in self._slices_on(moved or self._market, pair))

    def changed(self, moved: Snapshot, pair: PairKey) -> list[int]:
        if moved.smile_inputs(pair) == self._market.smile_inputs(pair):
            return []
        both = zip(self._slices_on(self._market, pair), self._slices_on(moved, pair), strict=True)
        return [index for index, (before, after) in enumerate(both) if before != after]

    def resting_on(self, pair: PairKey, smiles: Sequence[int], times: Floats) -> Indices:
        """For each time, the place in `smiles` of one that it is interpolated from, or -1 if it uses none of them."""
        quoted, owners = self._market.smiles(pair), np.full(len(times), -1, dtype=np.intp)
        for place, index in enumerate(smiles):
            after = quoted[index - 1].term.years + SAME_EXPIRY if index else 0.0
            until = quoted[index + 1].term.years - SAME_EXPIRY if index + 1 < len(quoted) else math.inf
            owners[(times > after) & (times <= until)] = place
        return owners

    def touch(self, position: Position, moved: Snapshot) -> bool:
        """Whether anything that a position needs differs on a moved market."""
        needs = position.needs
        if needs.read(moved) != position.inputs:
            return True
        changed = [(pair, smiles) for pair in needs.smiles if (smiles := self.changed(moved, pair))]
        times = needs.times
        return any(times is None or self.resting_on(pair, smiles, times).max() >= 0 for pair, smiles in changed)

    def _slices_on(self, market: Snapshot, pair: PairKey) -> list[QuotedSlice | None]:
        """Each smile with the other expiries' quotes that move it. Finding those takes the default model's fits."""
        if market is not self._market and market is not self._latest[0]:
            self._latest = market, {}
        known = self._slices if market is self._market else self._latest[1]
        if pair not in known:
            slices, known[pair] = PairSlices(market, Pair(*sorted(pair)), DEFAULT), []
            for index in range(len(slices.smiles)):
                try:
                    known[pair].append(slices[index])
                except PricingError:  # a trade that needs this smile is refused when it is priced
                    known[pair].append(None)
        return known[pair]
