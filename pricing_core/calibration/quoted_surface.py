"""A pair's surface, fitted to its quoted smiles. Each is fitted when an expiry first needs it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing_core.calibration.cache import PAIR_LAW_BYTES, PARAMETRIC_LAW_BYTES, Memo
from pricing_core.calibration.calendar_spreads import crossing_notices, falling_quotes
from pricing_core.calibration.clocked_surface import missing_weights, variance_time
from pricing_core.calibration.misses import miss_notice
from pricing_core.calibration.pair_slices import PairSlices
from pricing_core.calibration.slice_fit import fit_smiles
from pricing_core.calibration.slice_surface import Frame, KnownLaw, SliceSurface
from pricing_core.calibration.slices import BlendedSlice, Part, QuotedSlice
from pricing_core.errors import Notice, located, named
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.timeline import Stretch
from pricing_core.market.dates.term import SAME_EXPIRY, Term
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.models.registry import ModelEntry
from pricing_core.numerics.arrays import Floats, Indices


class QuotedPoint(NamedTuple):
    """What the quotes say of one expiry, before anything is fitted."""

    pair: Pair
    """The direction of the last of the smiles that it rests on."""
    term: Term
    time: float
    """Its variance time."""
    stretch: Stretch
    parts: tuple[Part, ...]


class QuotedSurface(SliceSurface):
    """For a pair that is quoted in either direction, and a model that fits one pair. It is in variance time."""

    def __init__(self, market: Snapshot, pair: Pair, model: ModelEntry, memo: Memo) -> None:
        self._market, self._model, self._smiles = market, model, market.smiles(pair)
        super().__init__(pair, [quoted.term.years for quoted in self._smiles], memo)
        self._slices = PairSlices(market, pair, model, memo)
        self._falls: dict[int, tuple[Notice, ...]] = {}

    def stretch_notices(self, stretch: Stretch, known: Sequence[KnownLaw]) -> tuple[Notice, ...]:
        notices = self._quote_notices(stretch)
        if stretch.known:
            notices += self._slices.overtaken(stretch.indices[0], known[0].law)
        return notices

    def point(self, term: Term) -> QuotedPoint:
        """The smiles that an expiry in the future rests on, for a joint model."""
        time = variance_time(self._market, self.pair, [quoted.term.years for quoted in self._smiles], term)
        stretch = self.timeline.stretch(time)
        direction = self._smiles[stretch.indices[-1]].pair
        parts = [
            Part(self._slices.alone(index), float(weight), self._smiles[index].pair != direction)
            for index, weight in zip(stretch.indices, stretch.weights(time), strict=True)
        ]
        return QuotedPoint(direction, term, time, stretch, tuple(parts))

    def smile_at(self, point: QuotedPoint) -> tuple[QuotedSlice | BlendedSlice, tuple[Notice, ...]]:
        """The market's smile there, once its quotes are known to be free of arbitrage, with its caveats."""
        _, term, time, stretch, alone = point
        parts = tuple([part._replace(slice=self._slices[i]) for i, part in zip(stretch.indices, alone, strict=True)])
        first, last = self._smiles[stretch.indices[0]], self._smiles[stretch.indices[-1]]
        for index, part in zip(stretch.indices, parts, strict=True):
            with located(*self._smiles[index].loc):
                part.slice.pillars  # noqa: B018
        notices = stretch.extrapolation(time, term.label, first.name, first.loc) + self._quote_notices(stretch)
        notices += self._market.unused_smiles(self.pair)
        notices += missing_weights(self._market, self.pair, np.array([term.years]), lambda _: term.label)
        with located(*last.loc):
            if stretch.known:
                if len(self._smiles) > 1:
                    notices += self._slices.overtaken(stretch.indices[0], parts[0].slice.law)
                # After days that weigh nothing, a later expiry has the same variance at a lower vol.
                if abs(time - term.years) < SAME_EXPIRY:
                    return parts[0].slice, notices
            smile = BlendedSlice(parts, term.years)
            notices += named(smile.law.notices, f"{point.pair} {term.label}")
            return smile, notices + crossing_notices(smile.bridge, first.name, last.name, last.loc)

    def _fit(self, index: int) -> KnownLaw:
        smile, quotes, model = self._smiles[index], self._slices[index], self._model

        def fit() -> tuple[PairLaw, tuple[Notice, ...]]:
            with located(*smile.loc, about=quotes.name):
                (fitted,), search = fit_smiles(model, [(smile, quotes)], smile.pair)
            notices = named((*(search.notices if search else ()), *fitted.law.notices), quotes.name)
            return fitted.law, notices + miss_notice(fitted.miss, model.name, quotes.name)

        nbytes = PARAMETRIC_LAW_BYTES if model.family else PAIR_LAW_BYTES
        law, notices = self._memo.get(("fit", model.name, quotes), fit, nbytes)
        placed = tuple([replace(notice, loc=notice.loc or smile.loc) for notice in notices])
        return KnownLaw(law, smile.pair, quotes.name, smile.loc, placed)

    def _frames(self, stretch: Stretch, times: Floats, rows: Indices) -> list[tuple[Indices, Frame]]:
        last = stretch.indices[-1]
        return [(rows, Frame(self._smiles[last].pair, self._slices.alone(last).quotes.scale.tilt))]

    def _quote_notices(self, stretch: Stretch) -> tuple[Notice, ...]:
        """Those of the stretch's own smiles' dates, and of any fall in variance among them and their neighbours."""
        notices: tuple[Notice, ...] = ()
        for index in stretch.indices:
            notices += self._smiles[index].notices + self._slices.notices(index)
        for later in range(max(stretch.indices[0], 1), min(stretch.indices[-1] + 2, len(self._smiles))):
            if later not in self._falls:
                self._falls[later] = falling_quotes(self._smiles[later - 1 : later + 1])
            notices += self._falls[later]
        return notices
