"""Shocks to spots, vols and rates. Each holds the rates that forwards imply, so the forwards follow it."""

from collections.abc import Mapping
from dataclasses import replace

from pricing_core.errors import InputError, located
from pricing_core.market.market import Market, snapshot_of
from pricing_core.market.pair import Pair, parse_currency, parse_pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.market.spots import Spots
from pricing_core.market.vols.quotes import Smile


def shifted_smiles(market: Market, shifts: Mapping[str, float]) -> dict[int, Smile]:
    """Some pairs' smiles by their places in the market, with a shift added to each vol at its delta.

    A refusal's `loc` is a key of `shifts`.
    """
    by_pair: dict[frozenset[str], float] = {}
    for name, shift in shifts.items():
        with located(name):
            if not snapshot_of(market).smiles(pair := frozenset(parse_pair(name))):
                raise InputError(f"The market has no smile for {name} to move.", code="missing_smile")
            if pair in by_pair:
                raise InputError(f"The vols of {name} are moved twice; keep one.")
        by_pair[pair] = shift
    smiles = {}
    for place, smile in enumerate(market.smiles if by_pair else ()):
        if (own := by_pair.get(frozenset(parse_pair(smile.pair)))) is not None:
            with located("market", "smiles", place):
                wings = [wing.shifted(own) for wing in smile.wings]
                smiles[place] = replace(smile, atm=smile.atm + own, wings=wings, allow_extreme=market.allow_extreme)
    return smiles


def with_rate_shifts(market: Snapshot, shifts: Mapping[str, float]) -> Snapshot:
    """Add to all of some currencies' rates. A refusal's `loc` is a key of `shifts`."""
    curves, moved = market.curves, set[str]()
    for name, shift in shifts.items():
        with located(name):
            if (currency := parse_currency(name)) in moved:
                raise InputError(f"The rates of {name} are moved twice; keep one.")
            moved.add(currency)
            curves = curves.shifted(currency, shift) if shift else curves
    return market if curves is market.curves else replace(market, curves=curves)


def spot_factors(spots: Spots, moves: Mapping[str, float]) -> dict[str, float]:
    """What multiplies each given spot, where some move by a fraction each. A refusal's `loc` is a key of `moves`.

    Where the market gives more spots than it needs, one that the moved and the held ones determine follows them. Those
    against the dollar are held before any cross is, and a cross moves by its first currency before its second.
    """
    pairs = {name: pair for pair, name in spots.names.items()}
    factors = _named_factors(pairs, moves)
    movers = {pairs[name].first for name in factors}

    def precedence(name: str) -> tuple[object, ...]:
        pair = pairs[name]
        return name not in factors, "USD" not in pair, not movers.isdisjoint(pair), pair

    # Each currency's growth against the others in its group. A spot that is moved or held joins two groups.
    groups = {currency: {currency: 1.0} for pair in pairs.values() for currency in pair}
    for name in sorted(pairs, key=precedence):
        first, second = pairs[name]
        own, other = groups[first], groups[second]
        if own is other:
            factors.setdefault(name, own[first] / own[second])
            continue
        scale = own[first] / (other[second] * factors.get(name, 1.0))
        for currency, growth in other.items():
            own[currency], groups[currency] = growth * scale, own
    return {name: factors.get(name, 1.0) for name in spots.given}


def _named_factors(pairs: Mapping[str, Pair], moves: Mapping[str, float]) -> dict[str, float]:
    """By the market's name for a spot, the factor that `moves` asks of it, in either direction."""
    names = {pair.inverse: name for name, pair in pairs.items()} | {pair: name for name, pair in pairs.items()}
    factors: dict[str, float] = {}
    for key, move in moves.items():
        with located(key):
            pair = parse_pair(key)
            if (name := names.get(pair)) is None:
                message = f"The market gives no spot for {pair} to move; move those that it follows from."
                raise InputError(message, code="missing_spot")
            if name in factors:
                raise InputError(f"The {name} spot is moved twice; keep one.")
            if not move > -1:
                raise InputError(f"A spot's move is a fraction above -1, as in -0.05 for 5% down; got {move:g}.")
        factors[name] = 1 + move if pair == pairs[name] else 1 / (1 + move)
    return factors
