"""Spot rates, and the inverses and crosses that follow from them."""

import math
from collections.abc import Callable, Mapping, Sequence

from pricing_core.errors import InputError, located
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.vols.quotes import check_positive

SPOT_TOLERANCE = 1e-3


class Spots:
    """A pair that is given, in either direction, has that spot. Any other follows by the shortest chain."""

    def __init__(self, spots: Mapping[str, float]) -> None:
        self.given = spots
        self.names: dict[Pair, str] = {}
        """The key under which each pair is given."""
        self._links: dict[str, dict[str, float]] = {}
        for name, spot in spots.items():
            with located("market", "spots", name):
                pair = parse_pair(name)
                check_positive(spot, f"The {pair} spot", ())
                if pair in self.names:
                    raise InputError(f"The {pair} spot is given twice; keep one.", code="duplicate_spot")
            self.names[pair] = name
            self._links.setdefault(pair.first, {})[pair.second] = float(spot)
            self._links.setdefault(pair.second, {}).setdefault(pair.first, 1 / spot)

    def __getitem__(self, pair: Pair) -> float:
        """The plain product of the pair's legs, whatever their spot dates."""
        spot = self._product(self.legs(pair))
        check_positive(spot, f"The {pair} spot", ("market", "spots"))
        return spot

    def legs(self, pair: Pair) -> list[Pair]:
        """The given pairs, each in the direction needed, whose product is `pair`."""
        if pair.second in self._links.get(pair.first, ()):
            return [pair]
        # From the same end for a pair and its inverse, so that they take the same chain.
        chain = self._chains(min(pair)).get(max(pair))
        if chain is None:
            raise InputError(
                f"The market has no spot for {pair}, nor a chain of spots that leads to it; add one.",
                code="missing_spot",
                loc=("market", "spots"),
            )
        return chain if pair.first < pair.second else _backwards(chain)

    def direction(self, name: str, pair: Pair) -> int:
        """+1 if the pair rises with the spot that is given under this name, -1 if it falls, and else 0."""
        for leg in self.legs(pair):
            if name == self.names.get(leg, self.names.get(leg.inverse)):
                return 1 if leg in self.names else -1
        return 0

    def check_loops(self, roll: Callable[[Pair, Sequence[Pair]], float]) -> None:
        """Refuse a spot that the others contradict. `roll` gives the factor that takes legs to a pair's spot date."""
        # Spots that are all against one currency, each given once, close no loop.
        if len(self.names) == len(self._links) - 1 == max(map(len, self._links.values()), default=0):
            return
        chains: dict[str, list[Pair]] = {}
        for currency in sorted(self._links, key=_usd_first):
            if currency not in chains:
                chains |= self._chains(currency)
        for pair, name in self.names.items():
            legs = _backwards(chains[pair.first]) + chains[pair.second]
            spot, base = self._links[pair.first][pair.second], self._product(chains[pair.first])
            implied = self._product(chains[pair.second]) / base if base else math.inf
            if not _agree(spot, implied) and not _agree(spot, implied := implied * roll(pair, legs)):
                raise InputError(
                    f"The {pair} spot is {spot:g}, but the other spots make it {implied:g}, over "
                    f"{SPOT_TOLERANCE:.1%} away; correct it, or leave it out.",
                    code="inconsistent_spots",
                    loc=("market", "spots", name),
                )

    def _product(self, legs: Sequence[Pair]) -> float:
        return math.prod([self._links[first][second] for first, second in legs])

    def _chains(self, start: str) -> dict[str, list[Pair]]:
        """The legs from `start` to each currency that it is linked to. Of equal chains, that through USD wins."""
        chains: dict[str, list[Pair]] = {start: []}
        queue = [start]
        for currency in queue:
            for other in sorted(self._links.get(currency, {}).keys() - chains.keys(), key=_usd_first):
                chains[other] = [*chains[currency], Pair(currency, other)]
                queue.append(other)
        return chains


def _usd_first(currency: str) -> tuple[bool, str]:
    return currency != "USD", currency


def _backwards(legs: Sequence[Pair]) -> list[Pair]:
    return [leg.inverse for leg in reversed(legs)]


def _agree(spot: float, implied: float) -> bool:
    return abs(implied / spot - 1) <= SPOT_TOLERANCE
