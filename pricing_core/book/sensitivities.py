"""The derivative of a book's value in each quote but the spots, by moving the quote and fitting again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.book.smile_changes import PairKey, SmileChanges
from pricing_core.errors import Location, PricingError
from pricing_core.market.conventions import pip_size
from pricing_core.market.moves.move import Move
from pricing_core.market.pair import parse_pair
from pricing_core.numerics.arrays import Floats, rows_by
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.bumps import VOL_STEP, slopes
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.positions import Position

# The steps of a central difference. Each moves a price by about 1e-4 of its time value, pegs included.
_RATE_STEP = 1e-5
_FORWARD_STEP = 1e-6  # of the spot
_CORRELATION_STEP = 1e-3  # of its distance from ±1, on which a cross's variance hangs
_OTHER_STEP = 1e-4

ROUNDING = 2e-15
"""A conversion that changes by less than this fraction has not changed."""

QuoteSlopes = dict[Location, float]
Task = Callable[[], QuoteSlopes]


def quote_tasks(
    market: PricingMarket, smiles: SmileChanges, positions: Sequence[Position], quotes: Mapping[Location, float]
) -> Iterator[Task]:
    """Pieces of work whose answers add up to the derivatives."""
    addresses = list(quotes)
    of_smiles = [address for address in addresses if address[0] == "smiles"]
    by_smile = {
        int(place): [of_smiles[row] for row in rows] for place, rows in rows_by([one[1] for one in of_smiles]).items()
    }
    for pair in sorted({pair for position in positions for pair in position.needs.smiles}, key=sorted):
        yield from _PairRisk(market, smiles, pair, by_smile, quotes).tasks(
            [position for position in positions if pair in position.needs.smiles]
        )
    for address in addresses:
        if address[0] not in ("smiles", "spots"):
            yield partial(_other_slope, market, smiles, positions, address, quotes[address])


def _is_smooth(smiles: SmileChanges, position: Position) -> bool:
    """Whether a one-sided difference serves. A smile that is held in order comes of a search, which leaves noise."""
    return position.needs.is_smooth and not any(map(smiles.is_held, position.needs.smiles))


def refusal_of_risk(error: PricingError, address: Location) -> PricingError:
    message = (
        f"The book has no risk to {'.'.join(map(str, address))}, which cannot be moved either way: {error.message}"
    )
    return type(error)(message, code=error.code, loc=("market", *address))


class _VolQuote(NamedTuple):
    address: Location
    smile: int
    """Its smile's place among the pair's, by rising expiry."""
    step: float


class _Entangled(Exception):
    """Quotes that were moved together changed other smiles than their own."""


class _PairRisk:
    """The risk to one pair's vol quotes.

    An option at one expiry rests on the smiles on either side of it. So one quote of every second smile can be moved
    at once, and each option's change belongs to just one of them: five quotes a smile take ten valuations, however
    many smiles there are. That fails where a smile borrows its wings or is held in calendar order by the others.
    Quotes are then moved one by one, and the smiles that they really change say which positions to price again.
    """

    def __init__(
        self,
        market: PricingMarket,
        smiles: SmileChanges,
        pair: PairKey,
        by_smile: Mapping[int, Sequence[Location]],
        quotes: Mapping[Location, float],
    ) -> None:
        self._market, self._smiles, self._pair, self._quotes = market, smiles, pair, quotes
        quoted = market.snapshot.smiles(pair)
        self._of_smiles = [
            [_VolQuote(address, index, VOL_STEP * one.smile.atm) for address in by_smile[one.place]]
            for index, one in enumerate(quoted)
        ]
        self._are_apart = not smiles.is_held(pair) and not any(one.lenders for one in quoted)

    def tasks(self, positions: Sequence[Position]) -> Iterator[Task]:
        kinds = [
            (_is_smooth(self._smiles, position), position.needs.times is not None and self._are_apart)
            for position in positions
        ]
        for (one_sided, together), rows in rows_by(kinds).items():
            own = [positions[row] for row in rows]
            batches = self._batches(own) if together else [[quote] for smile in self._of_smiles for quote in smile]
            for batch in batches:
                yield partial(self._slopes, batch, own, one_sided)

    def _batches(self, positions: Sequence[Position]) -> list[list[_VolQuote]]:
        """The quotes of the smiles that some row rests on, in batches whose smiles are not neighbours."""
        times = np.concatenate([position.needs.times for position in positions if position.needs.times is not None])
        batches: dict[tuple[int, int], list[_VolQuote]] = {}
        for index, quotes in enumerate(self._of_smiles):
            if (self._smiles.resting_on(self._pair, [index], times) == 0).any():
                for number, quote in enumerate(quotes):
                    batches.setdefault((index % 2, number), []).append(quote)
        return list(batches.values())

    def _slopes(self, batch: Sequence[_VolQuote], positions: Sequence[Position], one_sided: bool) -> QuoteSlopes:
        try:
            found = slopes(partial(self._changes, batch, positions), one_sided=one_sided)
        except _Entangled:
            return {at: slope for one in batch for at, slope in self._slopes([one], positions, False).items()}
        except PricingError as error:
            raise refusal_of_risk(error, batch[0].address) from None
        return {quote.address: slope / quote.step for quote, slope in zip(batch, found.tolist(), strict=True)}

    def _changes(self, batch: Sequence[_VolQuote], positions: Sequence[Position], steps: float) -> Floats:
        """The change in value that each quote of the batch makes."""
        market, pair = self._market, self._pair
        try:
            quotes = {one.address: self._quotes[one.address] + steps * one.step for one in batch}
            moved = market.moved(Move(quotes=quotes))
            changed = self._smiles.changed(moved.snapshot, pair)
            if len(batch) > 1 and (
                changed != [one.smile for one in batch] or self._smiles.is_held(pair, moved.snapshot)
            ):
                raise _Entangled
            found = np.zeros(len(batch))
            for position in positions if changed else ():
                checkpoint()
                owners = (
                    None
                    if position.needs.times is None
                    else self._smiles.resting_on(pair, changed, position.needs.times)
                )
                if owners is not None and owners.max() < 0:
                    continue
                changes = (
                    position.price_changes(moved) * position.contracts.notionals * market.worth(position.contracts)
                )
                if owners is None or len(batch) == 1:
                    found += changes.sum()
                else:
                    found += np.bincount(owners[owners >= 0], changes[owners >= 0], len(batch))
            return found
        except PricingError:
            if len(batch) > 1:
                raise _Entangled from None
            raise


def _other_slope(
    market: PricingMarket, smiles: SmileChanges, positions: Sequence[Position], address: Location, quote: float
) -> QuoteSlopes:
    """Of a rate, a forward, a correlation or a model's setting."""
    step = _step(market, address, quote)

    def changes(own: Sequence[Position], steps: float) -> Floats:
        moved, total = market.moved(Move(quotes={address: quote + steps * step})), 0.0
        for position in own:
            checkpoint()
            before, after = market.worth(position.contracts), moved.worth(position.contracts)
            if abs(after / before - 1) > ROUNDING:
                total += (after - before) * float(position.contracts.notionals @ position.prices)
            if smiles.touch(position, moved.snapshot):
                total += after * float(position.contracts.notionals @ position.price_changes(moved))
        return np.array([total])

    slope = 0.0
    try:
        for one_sided, rows in rows_by([_is_smooth(smiles, position) for position in positions]).items():
            slope += float(slopes(partial(changes, [positions[row] for row in rows]), one_sided=one_sided)[0])
    except PricingError as error:
        raise refusal_of_risk(error, address) from None
    return {address: slope / step}


def _step(market: PricingMarket, address: Location, quote: float) -> float:
    match address[0]:
        case "rates":
            return _RATE_STEP
        case "forwards":
            forward = market.given.forwards[int(address[1])]
            pair = parse_pair(forward.pair)
            unit = 1.0 if forward.points is None else forward.pip or pip_size(pair)
            return _FORWARD_STEP * market.snapshot.spots[pair] / unit
        case "correlations":
            return _CORRELATION_STEP * max(1 - abs(quote), _CORRELATION_STEP)
    return _OTHER_STEP
