"""The one loop over moves. Theta and scenarios only make moves, and read what it answers."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from pricing_core.book.value import Valuation
from pricing_core.errors import PricingError
from pricing_core.market.moves.move import Move
from pricing_core.numerics.arrays import rows_by
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.positions import Position, Revalued, revalued


class Job(NamedTuple):
    """A book to value after each of some moves. It can be cut by trades or by moves, and the answers put together."""

    book: Valuation
    moves: Sequence[Move]
    same_models: bool = False
    """Whether each trade keeps the model that the market as given led to, in place of choosing its default anew."""

    def run(self) -> Iterator[tuple[int, Revalued | PricingError]]:
        """Each move's place, with its answer or its refusal. Moves that share their fits come one after another.

        A refusal's `loc` points into the market, the model or the trades, or else is a path within the move.
        """
        alike = sorted(rows_by([move.fits for move in self.moves]).values(), key=lambda rows: self.moves[rows[0]].days)
        for place in (place for places in alike for place in places):
            checkpoint()
            move, book = self.moves[place], self.book
            try:
                yield (
                    place,
                    revalued(book.market, self._positions(move), move, len(book.trades), same_models=self.same_models),
                )
            except PricingError as error:
                if error.loc and isinstance(error.loc[0], int):
                    error.loc = ("trades", *error.loc)
                yield place, error

    def _positions(self, move: Move) -> list[Position]:
        """The book's positions, and the trades whose trade date comes within the move. Those have no price today."""
        market, today = self.book.market, self.book.market.snapshot.clock.valuation_date
        started = [
            one for one in self.book.groups if one.starts and today and one.starts <= today + timedelta(move.days)
        ]
        return self.book.positions + [
            Position(market, one, np.zeros(len(one))) for group in started for one in group.contracts
        ]
