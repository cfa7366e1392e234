"""Keeping a pair's model-free smiles in order from one expiry to the next.

Quotes leave a smile open between and beyond them, so two smiles fitted alone can cross where the quotes do not. Taken
by rising expiry, each is therefore held above the one before, out to that one's 0.1-delta wings. It is also held under
what later expiries quote at deltas that it lacks, or they could not stay above it in turn. A smile that clears both is
left exactly as it is.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.calibration.cache import FITS, PAIR_LAW_BYTES, FitCache, Memo
from pricing_core.calibration.quote_placement import bounded_smile, strangle_strikes
from pricing_core.errors import PricingError
from pricing_core.laws.pair_law import MAX_LOG_STRIKE, PairLaw
from pricing_core.laws.pillars import Pillars
from pricing_core.market.vols.forward_quotes import ForwardQuotes
from pricing_core.models.model_free.collocation import Bounds, CollocationLaw
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.deadline import checkpoint

_REACH = 3.2  # of d₁ and d₂: a little beyond 0.1 delta, which is 3.09
_PLACES = np.linspace(-1.0, 1.0, 161)  # of the bounds within that reach, too close for two smiles to cross in between
_SURVEY = 2 * np.sinh(np.linspace(-4.0, 4.0, 81))  # in ATM standard deviations; a peg's wings lie dozens of them out

# Total variance is to grow by this fraction, or by this share of what the quotes leave room for if that is less.
_MARGIN, _SHARE_OF_ROOM = 2e-3, 0.25
# Where the quotes themselves fall, bounds give way this many times as fast. To drop them at once would move prices
# by a jump.
_GIVE = 5.0
_WEAKEST = 0.1  # a bound that has given way this far holds nothing
_SLACK = 1e-9


class SmileFit(NamedTuple):
    pillars: Pillars
    law: PairLaw


class Rung(NamedTuple):
    """One expiry's quotes, and whether they are of the inverse of the first expiry's pair."""

    quotes: ForwardQuotes
    inverted: bool

    def shifted(self, shift: float) -> "Rung":
        return Rung(self.quotes.shifted(shift), self.inverted)


class Ordered(NamedTuple):
    """A smile in its place among the others."""

    smile: SmileFit
    moved: bool = False
    """Whether it differs from the smile fitted alone."""
    under: tuple[str, ...] = ()
    """The labels of its quotes that lie under the smile before it."""
    crossed: bool = False
    """Whether no smile through its quotes was found that stays above that one."""


class _Later(NamedTuple):
    """A later smile fitted alone, and whether it is of the inverse of the pair in hand."""

    quotes: ForwardQuotes
    smile: SmileFit
    turned: bool


class Ladder:
    """A pair's smiles by rising expiry, each put in order when it is first wanted.

    A rung is None, or `alone` gives None, where an expiry's quotes are refused. The others take no notice of it.
    """

    def __init__(
        self,
        rungs: tuple[Rung | None, ...],
        alone: Callable[[ForwardQuotes], SmileFit | None],
        memo: Memo | FitCache = FITS,
    ) -> None:
        self.rungs, self._alone, self._memo = rungs, alone, memo
        self._ordered: list[Ordered | None] = []
        self._last: int | None = None
        self.before: list[int | None] = []
        """For each smile so far, the index of the sound one before it."""
        self._layouts = [rung and _layout(rung.quotes) for rung in rungs]
        self.mixed = len(set(self._layouts) - {None}) > 1
        """Whether the smiles are not all quoted at the same deltas."""

    def __getitem__(self, index: int) -> Ordered | None:
        while len(self._ordered) <= index:
            checkpoint()
            self.before.append(self._last)
            self._ordered.append(found := self._next(len(self._ordered)))
            self._last = self._last if found is None else len(self._ordered) - 1
        return self._ordered[index]

    def _next(self, index: int) -> Ordered | None:
        if (rung := self.rungs[index]) is None or (own := self._alone(rung.quotes)) is None:
            return None
        earlier, turn = None, False
        if self._last is not None and (found := self._ordered[self._last]) and (last := self.rungs[self._last]):
            earlier, turn = found.smile.law, last.inverted != rung.inverted
        later = self._later(index, rung) if self.mixed else ()
        if not later and (earlier is None or (not turn and plainly_above(own.law, earlier))):
            return Ordered(own)

        def order() -> Ordered:
            try:
                return _in_order(rung.quotes, own, earlier.inverse() if earlier and turn else earlier, later)
            except PricingError:  # a neighbour too wild to be read refuses nothing here
                return Ordered(own, crossed=earlier is not None)

        return self._memo.get(("ordered", rung.quotes, own.law, earlier, turn, later), order, 2 * PAIR_LAW_BYTES)

    def _later(self, index: int, rung: Rung) -> tuple[_Later, ...]:
        """The later smiles, as far as the last that quotes something that this one does not."""
        own, stop = _layout(rung.quotes), index + 1
        for place in range(index + 1, len(self.rungs)):
            if (layout := self._layouts[place]) is not None and not layout <= own:
                stop = place + 1
        return tuple(
            _Later(one.quotes, smile, one.inverted != rung.inverted)
            for one in self.rungs[index + 1 : stop]
            if one is not None and (smile := self._alone(one.quotes)) is not None
        )


def _layout(quotes: ForwardQuotes) -> frozenset[float]:
    """The deltas that a smile quotes. A flat one stays flat, and so speaks for all others, which 0 stands for."""
    deltas = frozenset([wing.delta for wing in quotes.wings])
    flat = all(wing.vols(quotes.atm) == (quotes.atm, quotes.atm) for wing in quotes.wings)
    return deltas | {0.0} if flat else deltas


def plainly_above(law: PairLaw, other: PairLaw) -> bool:
    """Whether a law is above another at every strike, as far as that can be told with no prices."""
    return isinstance(law, CollocationLaw) and law.plainly_above(other)


def _in_order(quotes: ForwardQuotes, own: SmileFit, earlier: PairLaw | None, later: Sequence[_Later]) -> Ordered:
    floors, under = [], tuple[str, ...]()
    if earlier is not None:
        room = (own.pillars.stdevs / earlier.stdev(own.pillars.k)) ** 2
        under = tuple(label for label, one in zip(own.pillars.labels, room, strict=True) if one < 1 - _SLACK)
        floors = [] if own.pillars.flat else _floors(earlier, _growth(room.min()))
    ceilings = [] if own.pillars.flat else _ceilings(own.pillars, later)
    # If there is no room between floors and ceilings, it is a later smile whose quotes will be found too low.
    for parts in [floors + ceilings, floors] if ceilings else [floors]:
        if not parts:
            return Ordered(own, under=under)
        bounds = Bounds(*map(np.concatenate, zip(*parts, strict=True)))
        if (bounds.signs * (own.law.stdev(bounds.k) / bounds.stdevs - 1)).min() > -_SLACK:
            return Ordered(own, under=under)
        if (fitted := bounded_smile(quotes, bounds)) is not None:
            crossed = earlier is not None and bool(floors) and _dips_between(floors[0].k, earlier, fitted[1])
            return Ordered(SmileFit(*fitted), moved=True, under=under, crossed=crossed)
    return Ordered(own, under=under, crossed=True)


def _dips_between(k: Floats, earlier: PairLaw, law: PairLaw) -> bool:
    """Whether a law lies under the earlier one between the strikes of its floors, as it can beside a spike."""
    middles = 0.5 * (k[1:] + k[:-1])
    return bool((law.stdev(middles) < (1 - _SLACK) * earlier.stdev(middles)).any())


def _growth(room: float) -> float:
    """The least ratio of two smiles' total variances to allow, given the least ratio at their quotes."""
    return 1 + min(_MARGIN, _SHARE_OF_ROOM * (room - 1)) if room >= 1 else 1 - _GIVE * (1 - room)


def _floors(earlier: PairLaw, growth: float) -> list[Bounds]:
    if growth < _WEAKEST:
        return []
    k = _wing_to_wing(earlier)
    return [Bounds(k, earlier.stdev(k) * math.sqrt(growth), np.ones(len(k)))]


def _wing_to_wing(law: PairLaw) -> Floats:
    """Strikes evenly spaced in k/s, from where d₂ is the reach to where -d₁ is."""
    k = np.clip(law.stdev(np.zeros(1)) * _SURVEY, -MAX_LOG_STRIKE, MAX_LOG_STRIKE)
    s = law.stdev(k)
    ends = np.array([np.interp(-_REACH, k / s + 0.5 * s, k / s), np.interp(_REACH, k / s - 0.5 * s, k / s)])
    return floats(np.interp(np.interp(_PLACES, [-1.0, 1.0], ends), k / s, k))


def _ceilings(own: Pillars, later: Sequence[_Later]) -> list[Bounds]:
    """Each is under its quote by twice the margins of the expiries up to it, which leaves room for their floors."""
    found, growth, before = [], 1.0, own
    for quotes, smile, turned in later:
        pillars, law = (smile.pillars.inverse(), smile.law.inverse()) if turned else smile
        stdevs = dict(zip(before.deltas, before.stdevs.tolist(), strict=True))
        room = min(
            (s / stdevs[delta]) ** 2 for delta, s in zip(pillars.deltas, pillars.stdevs, strict=True) if delta in stdevs
        )
        growth, before = growth * max(_growth(room), 0.0) ** 2, pillars
        if growth < _WEAKEST:
            break
        if pillars.flat:
            s = np.full(len(_PLACES), pillars.stdevs[0])
            k = _PLACES * s * (_REACH + 0.5 * s)
        else:
            sign = -1 if turned else 1
            legs = [(sign * delta, sign * strike) for delta, strike in strangle_strikes(quotes).items()]
            quoted = [*zip(pillars.deltas, pillars.log_strikes, strict=True), *legs]
            k = np.array([strike for delta, strike in quoted if delta not in own.deltas])
            s = law.stdev(k)
        if len(k):
            found.append(Bounds(k, s / math.sqrt(growth), np.full(len(k), -1.0)))
    return found
