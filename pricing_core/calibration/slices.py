"""A pair's market smile at one expiry, quoted or not: its pillars, and the model-free law through them."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.calibration.cache import FITS, PAIR_LAW_BYTES, FitCache, Memo
from pricing_core.calibration.calendar_order import Ladder, Rung, SmileFit
from pricing_core.calibration.quote_placement import build_pillars
from pricing_core.errors import PricingError, located, without_rows
from pricing_core.laws.delta_strikes import strikes_at_distances
from pricing_core.laws.equal_delta import DeltaCurve, distance
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.pillars import Pillars
from pricing_core.laws.surface import Section
from pricing_core.laws.time_blend import Bridge
from pricing_core.market.snapshot import Interpolation, Snapshot
from pricing_core.market.vols.forward_quotes import ForwardQuotes
from pricing_core.market.vols.quoted_smiles import QuotedSmile
from pricing_core.models.model_free.collocation import fit_collocation
from pricing_core.models.model_free.log_quadratic import fit_log_quadratic

_INTERPOLATIONS = {"collocation": fit_collocation, "log_quadratic": fit_log_quadratic}


class QuotedSlice(NamedTuple):
    """The smile at a quoted expiry."""

    quotes: ForwardQuotes
    interpolation: Interpolation
    name: str
    lenders: str = ""
    """The smiles that it borrows its wings from, if any."""
    among: tuple[Rung | None, ...] = ()
    """The pair's quotes at every expiry, if the others move this smile."""
    place: int = 0
    """This one's index among them."""

    @classmethod
    def of(cls, market: Snapshot, quoted: QuotedSmile) -> "QuotedSlice":
        return cls(market.forward_quotes(quoted), market.interpolation, quoted.name, quoted.lenders)

    @property
    def pillars(self) -> Pillars:
        return self._in_order().pillars if self.among else self._solved()[0]

    @property
    def law(self) -> PairLaw:
        if self.among:
            return self._in_order().law
        pillars, collocation = self._solved()
        if collocation is not None and self.interpolation == "collocation":
            return collocation
        with located(about=self.name):
            fit = partial(_INTERPOLATIONS[self.interpolation], pillars)
            return FITS.get(("law", self.quotes, self.interpolation), fit, PAIR_LAW_BYTES)

    def shifted(self, shift: float) -> "QuotedSlice":
        among = tuple([rung and rung.shifted(shift) for rung in self.among])
        return self._replace(quotes=self.quotes.shifted(shift), among=among)

    def _in_order(self) -> SmileFit:
        def climb() -> SmileFit:
            if (ordered := Ladder(self.among, fitted_alone)[self.place]) is not None:
                return ordered.smile
            alone = self._replace(among=())
            return SmileFit(alone.pillars, alone.law)  # which refuses, and says why

        return FITS.get(("in order", self.among, self.place), climb, PAIR_LAW_BYTES + 1024 * len(self.among))

    def _solved(self) -> tuple[Pillars, PairLaw | None]:
        with located(about=self.name):
            try:
                return FITS.get(("pillars", self.quotes), lambda: build_pillars(self.quotes), _solved_bytes)
            except PricingError as error:
                if not self.lenders:
                    raise
                # Its own message would cite the borrowed vols as if they had been quoted.
                message = (
                    f"No sound smile has the ATM vol of {self.quotes.atm:.3%} and the wings that it borrows from "
                    f"{self.lenders}. Check those quotes, or give this expiry wings of its own."
                )
                raise type(error)(message, code=error.code) from error


def fitted_alone(quotes: ForwardQuotes, memo: Memo | FitCache = FITS) -> SmileFit | None:
    """The collocation smile of one expiry's quotes; None if they are refused, which is remembered too."""

    def fit() -> SmileFit | None:
        own = QuotedSlice(quotes, "collocation", "")
        try:
            return SmileFit(own.pillars, own.law)
        except PricingError:
            return None

    return memo.get(("alone", quotes), fit, PAIR_LAW_BYTES)


def _solved_bytes(solved: tuple[Pillars, PairLaw | None]) -> int:
    pillars, law = solved
    return 2048 + 512 * len(pillars.vols) + (PAIR_LAW_BYTES if law else 0)


class Part(NamedTuple):
    """A quoted smile's share in the smile at another expiry."""

    slice: QuotedSlice
    weight: float
    """Of its total variance."""
    inverted: bool
    """Whether it is quoted in the other direction."""


class BlendedSlice(NamedTuple):
    """The smile at an expiry that is not quoted, in the direction and the delta of its last part."""

    parts: tuple[Part, ...]
    expiry: float

    @property
    def law(self) -> PairLaw:
        return FITS.get(("law", self), lambda: self.bridge.law([part.weight for part in self.parts]), PAIR_LAW_BYTES)

    @property
    def pillars(self) -> Pillars:
        """A pillar for each delta quoted at either expiry, which moves smoothly from its place at one to the other."""
        return FITS.get(("pillars", self), self._place, PAIR_LAW_BYTES // 4)

    def shifted(self, shift: float) -> "BlendedSlice":
        return self._replace(parts=tuple(part._replace(slice=part.slice.shifted(shift)) for part in self.parts))

    @property
    def bridge(self) -> Bridge:
        return bridge(tuple((part.slice.law, part.inverted) for part in self.parts), self._tilt, FITS)

    @property
    def _tilt(self) -> float:
        return self.parts[-1].slice.quotes.scale.tilt

    def _place(self) -> Pillars:
        places: dict[float, list[tuple[float, float]]] = {}
        for part in self.parts:
            pillars = part.slice.pillars.inverse() if part.inverted else part.slice.pillars
            for delta, place in zip(pillars.deltas, distance(pillars.k, pillars.stdevs, self._tilt), strict=True):
                places.setdefault(delta, []).append((place, part.weight))
        distances = np.array([sum(d * w for d, w in rows) / sum(w for _, w in rows) for rows in places.values()])
        with without_rows():
            k = strikes_at_distances(Section.of(self.law, len(distances)), distances, self._tilt)
        vols = self.law.stdev(k) / math.sqrt(self.expiry)
        return Pillars(self.expiry, *zip(*sorted(zip(k.tolist(), vols.tolist(), places, strict=True)), strict=True))


def bridge(ends: tuple[tuple[PairLaw, bool], ...], tilt: float, memo: Memo | FitCache) -> Bridge:
    """The bridge of one or two laws, each given with whether to invert it."""

    def build() -> Bridge:
        laws = [law.inverse() if inverted else law for law, inverted in ends]

        def curve_of(index: int) -> DeltaCurve:
            return memo.get(("curve", ends[index], tilt), lambda: DeltaCurve.of(laws[index], tilt), PAIR_LAW_BYTES)

        return Bridge(laws, tilt, curve_of)

    return memo.get(("bridge", ends, tilt), build, 3 * PAIR_LAW_BYTES)


def atm_vol(parts: Sequence[Part], years: float) -> tuple[float, float]:
    """The ATM vol at `years`, and its derivative in a parallel shift of the quotes."""
    shares = [(part.weight * part.slice.quotes.expiry / years, part.slice.quotes.atm) for part in parts]
    vol = math.sqrt(sum(share * atm * atm for share, atm in shares))
    return vol, sum(share * atm for share, atm in shares) / vol
