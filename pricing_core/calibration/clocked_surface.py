"""A surface on the market's vol clock."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pricing_core.errors import InputError, Notice
from pricing_core.laws.pillars import VOL_BP
from pricing_core.laws.surface import Label, Piece, Surface
from pricing_core.market.dates.term import SAME_EXPIRY, Term
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.market.vols.time_weights import USUAL_WEIGHTS
from pricing_core.numerics.arrays import Floats

_NOTICEABLE = 10 * VOL_BP


class ClockedSurface(Surface):
    """It takes calendar times, and asks a surface in variance time, which has its own at the `anchors`."""

    def __init__(self, market: Snapshot, pair: Pair, inner: Surface, anchors: Sequence[float]) -> None:
        self._market, self._pair, self.inner, self._anchors, self.name = market, pair, inner, anchors, inner.name

    def pieces(self, times: Floats, label: Label) -> Iterator[Piece]:
        variance_times = self._market.vol_clock.variance_times(frozenset(self._pair), self._anchors, times)
        notices = missing_weights(self._market, self._pair, times, label)
        for rows, law, own in self.inner.at(variance_times, label).pieces:
            yield Piece(rows, law, own + notices)
            notices = ()


def variance_time(market: Snapshot, currencies: Iterable[str], anchors: Sequence[float], term: Term) -> float:
    """Of one expiry in the future, for a joint law. That needs some variance in every pair."""
    if market.vol_clock.plain:
        return term.years
    time = float(market.vol_clock.variance_times(frozenset(currencies), anchors, np.array([term.years]))[0])
    if not time:
        raise InputError(
            f"Every day up to {term.label} has the weight 0 for {'/'.join(currencies)}, which leaves a joint law no "
            "variance; give those days a small weight.",
            code="no_variance",
            loc=("market", "time_weights"),
        )
    return time


def missing_weights(market: Snapshot, pair: Pair, times: Floats, label: Label) -> tuple[Notice, ...]:
    """For a dated market with no weights, one warning if the usual ones would move any of these ATM vols much."""
    smiles = market.smiles(pair)
    if market.vol_clock.weights is not None or market.clock.valuation_date is None or not smiles:
        return ()
    quoted, currencies = [one.term.years for one in smiles], frozenset(pair)
    if len(times) == 1 and min(abs(years - times[0]) for years in quoted) < SAME_EXPIRY:
        return ()
    anchors, variances = np.array(
        [(0.0, 0.0)] + [(one.term.years, one.smile.atm**2 * one.term.years) for one in smiles]
    ).T

    def atm_vols(variance_times: Floats) -> Floats:
        total = np.interp(variance_times, anchors, variances) * np.maximum(variance_times / anchors[-1], 1.0)
        vols: Floats = np.sqrt(total / times)
        return vols

    now = atm_vols(market.vol_clock.variance_times(currencies, quoted, times))
    moves = atm_vols(market.vol_clock.with_weights(USUAL_WEIGHTS, currencies, quoted, times)) - now
    row = int(np.abs(moves).argmax())
    if abs(moves[row]) <= _NOTICEABLE:
        return ()
    others = len(np.unique(times[np.abs(moves) > _NOTICEABLE])) - 1
    message = (
        f"The market has no time_weights, so a weekend carries as much variance as any day. With a weekend at "
        f"{USUAL_WEIGHTS.weekend:g} and a holiday at {USUAL_WEIGHTS.holiday:g}, the {smiles[0].pair} vol for "
        f"{label(row)} would move by {moves[row] / VOL_BP:+.0f} bp"
        + (f", and that of {others} more of these expiries by over {_NOTICEABLE / VOL_BP:g}" if others else "")
        + ". Give your weights, or empty ones to keep every day equal."
    )
    return (Notice("no_time_weights", message, ("market", "time_weights")),)
