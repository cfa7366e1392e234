"""Surfaces that are not fitted to the pair's own quotes: from a model's parameters, or from joint laws."""

from collections.abc import Callable, Iterator
from functools import partial

from pricing_core.calibration.cache import Memo
from pricing_core.calibration.given_model import GivenSlice, Model, entry_of, given_slices
from pricing_core.calibration.slice_fit import parametric_law
from pricing_core.calibration.slice_surface import Frame, KnownLaw, SliceSurface
from pricing_core.errors import InputError, Notice, for_row, located, named
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.surface import Label, Piece, Surface, each_expiry
from pricing_core.laws.timeline import Stretch
from pricing_core.market.conventions import DeltaScale, resolve_conventions
from pricing_core.market.dates.term import Term
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.numerics.arrays import Floats, Indices, rows_by


class PerExpirySurface(Surface):
    """A law of its own at each expiry."""

    def __init__(self, pair: Pair, law_at: Callable[[Term], tuple[PairLaw, tuple[Notice, ...]]]) -> None:
        self._pair, self.name, self._law_at = pair, str(pair), law_at

    def pieces(self, times: Floats, label: Label) -> Iterator[Piece]:
        for rows, time in each_expiry(times):
            with for_row(rows[0], partial(self.about, label, rows[0])):
                law, notices = self._law_at(Term.undated(time, frozenset(self._pair), label(rows[0])))
            yield Piece(rows, law, notices)


def parameter_surface(market: Snapshot, pair: Pair, model: Model, memo: Memo) -> Surface:
    """Of `pair`, from a model of that pair or of its inverse."""
    assert model.pair is not None
    own_pair = parse_pair(model.pair)
    if set(pair) != set(own_pair):
        raise InputError(
            f"The model's parameters are for {own_pair}, and price only that pair and its inverse; price {pair} in a "
            "request of its own.",
            code="model_mismatch",
            loc=("model", "pair"),
        )
    if model.parameters is None:
        return _GivenSlices(market, pair, model, own_pair, memo)
    parameters = model.parameters

    def law_at(term: Term) -> tuple[PairLaw, tuple[Notice, ...]]:
        known = _known_law(model, own_pair, GivenSlice(parameters, term, ("model",)))
        return known.law if pair == own_pair else known.law.inverse(), known.notices

    return PerExpirySurface(pair, law_at)


class _GivenSlices(SliceSurface):
    def __init__(self, market: Snapshot, pair: Pair, model: Model, own_pair: Pair, memo: Memo) -> None:
        self._market, self._model, self._own_pair = market, model, own_pair
        self._slices = given_slices(market, model, own_pair)
        super().__init__(pair, [one.term.years for one in self._slices], memo)

    def _fit(self, index: int) -> KnownLaw:
        return _known_law(self._model, self._own_pair, self._slices[index])

    def _frames(self, stretch: Stretch, times: Floats, rows: Indices) -> list[tuple[Indices, Frame]]:
        """Slices are carried in the direction and the delta that the market quotes, so they price as their fit did."""
        smiles = self._market.next_smiles(self._own_pair, times[rows].tolist())
        if not smiles:
            custom = resolve_conventions(self._own_pair, True)
            return [(rows, Frame(self._own_pair, DeltaScale.of(custom.delta, 1.0).tilt))]
        frames = [Frame(quoted.pair, DeltaScale.of(quoted.conventions.delta, 1.0).tilt) for quoted in smiles]
        return [(rows[places], frame) for frame, places in rows_by(frames).items()]


def _known_law(model: Model, pair: Pair, given: GivenSlice) -> KnownLaw:
    family, name = entry_of(model).family, f"{pair} {given.term.label}"
    assert family is not None
    with located(*given.loc):
        law = parametric_law(family, given.parameters, given.term.years, model.measure)
    return KnownLaw(law, pair, name, given.loc, named(law.notices + family.doubts(given.parameters), name, given.loc))
