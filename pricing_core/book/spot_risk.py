"""A book's first and second derivatives in the market's spots."""

from functools import cache
from itertools import combinations

import numpy as np

from pricing_core.book.sensitivities import ROUNDING, refusal_of_risk
from pricing_core.book.smile_changes import SmileChanges
from pricing_core.errors import PricingError
from pricing_core.market.moves.move import Move
from pricing_core.market.pair import Pair
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.bumps import Stencil, derivative
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.positions import Position

_SHRINKING = (1.0, 1 / 16, 1 / 256)  # of a step, for a market so near a refusal that a whole one is too far

_SpotMoves = tuple[tuple[int, float], ...]
"""Spots by their places in the market, each with the fraction that it moves by."""


class SpotRisk:
    """With every other number held, even where the market gives more spots than it needs."""

    def __init__(self, market: PricingMarket, smiles: SmileChanges) -> None:
        self._market, self._smiles, self._names = market, smiles, list(market.given.spots)
        self._spots = floats(list(market.given.spots.values()))
        self._moved: dict[_SpotMoves, PricingMarket] = {(): market}
        # Both are in relative moves.
        self._first, self._second = np.zeros(len(self._names)), np.zeros((len(self._names), len(self._names)))

    def add(self, position: Position) -> None:
        for stencil, rows in position.contracts.stencils(position.fitted(self._market)).items():
            for share in _SHRINKING:
                try:
                    self._add(position.at(rows), stencil.shrunk(share))
                    break
                except PricingError as error:
                    if share == _SHRINKING[-1]:
                        raise refusal_of_risk(error, ("spots",)) from None

    @property
    def deltas(self) -> dict[str, float]:
        return dict(zip(self._names, (self._first / self._spots).tolist(), strict=True))

    @property
    def gammas(self) -> dict[str, dict[str, float]]:
        rows = (self._second / np.outer(self._spots, self._spots)).tolist()
        return {name: dict(zip(self._names, row, strict=True)) for name, row in zip(self._names, rows, strict=True)}

    def _add(self, position: Position, stencil: Stencil) -> None:
        contracts, spots = position.contracts, self._market.snapshot.spots
        worth, total = self._market.worth(contracts), float(contracts.notionals @ position.prices)
        markets = [self._at(((place, stencil.second_step),)) for place in range(len(self._names))]
        in_price = {place for place, moved in enumerate(markets) if self._smiles.touch(position, moved.snapshot)}
        in_worth = {place for place, moved in enumerate(markets) if abs(moved.worth(contracts) / worth - 1) > ROUNDING}
        # Beside a corner, each spot of the contracts' pair is moved the way that takes the pair away from it.
        pair: Pair | None = position.needs.spots[0][0] if stencil.side else None
        sides = [stencil.side * spots.direction(name, pair) if pair else 0 for name in self._names]

        @cache
        def price_change(moves: _SpotMoves) -> float:
            return (
                float(contracts.notionals @ (position.prices_on(self._at(moves)) - position.prices)) if moves else 0.0
            )

        def along(places: tuple[int, ...], order: int) -> float:
            """The derivative as these spots move together, each in its own direction."""

            def change(size: float) -> Floats:
                moves = [(place, size * (sides[place] or 1)) for place in places]
                # A spot that only converts the price needs no new one.
                new_worth = self._at(tuple(one for one in moves if one[0] in in_worth)).worth(contracts)
                of_price = price_change(tuple(one for one in moves if one[0] in in_price))
                return floats(of_price * new_worth + total * (new_worth - worth))

            step, is_one_sided = (
                stencil.first_step if order == 1 else stencil.second_step,
                any(sides[one] for one in places),
            )
            return float(derivative(change, order, step, is_one_sided))

        places = sorted(in_price | in_worth)
        first, second = np.zeros(len(self._names)), np.zeros(self._second.shape)
        for place in places:
            first[place], second[place, place] = (sides[place] or 1) * along((place,), 1), along((place,), 2)
        for one, other in combinations(places, 2):
            mixed = (along((one, other), 2) - second[one, one] - second[other, other]) / 2
            second[one, other] = second[other, one] = (sides[one] or 1) * (sides[other] or 1) * mixed
        self._first += first
        self._second += second

    def _at(self, moves: _SpotMoves) -> PricingMarket:
        if moves not in self._moved:
            checkpoint()
            quotes = {("spots", self._names[place]): float(self._spots[place] * (1 + by)) for place, by in moves}
            self._moved[moves] = self._market.moved(Move(quotes=quotes))  # type: ignore[arg-type]
        return self._moved[moves]
