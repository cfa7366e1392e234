"""Payoffs that are written in pairs and strikes, valued by any joint law's general method.

A product names its legs, and builds its payoff from `LeggedOptions.piece`. It needs nothing else of a model.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pricing_core.errors import Location
from pricing_core.laws.joint_law import JointValues
from pricing_core.laws.payoff import Above, Payoff, PayoffPiece
from pricing_core.market.pair import Pair, parse_currency, parse_pair
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.pricing.contract_terms import SIGNS, OptionType, Strike, check_terms
from pricing_core.pricing.contracts import CommonFields, Contracts, DiaryEntry
from pricing_core.pricing.dating import resolve_expiries
from pricing_core.pricing.joint.options import JointOptions, reading
from pricing_core.pricing.joint.view import JointRates
from pricing_core.pricing.pair.strikes import resolve_strikes
from pricing_core.pricing.pair.view import log_strikes
from pricing_core.pricing.resolver import Resolver


@dataclass(frozen=True, slots=True)
class Leg:
    """That a pair ends in the money: at or above the strike for a call, and below it for a put."""

    pair: str
    type: OptionType
    strike: Strike

    def __post_init__(self) -> None:
        check_terms(self.type, 1.0)


def halves(pairs: Iterable[str]) -> list[str]:
    """The currencies of some pairs as they are written, with no check of them."""
    return [half for pair in pairs for half in (pair[:3], pair[3:].removeprefix("/"))]


@dataclass(frozen=True, eq=False)
class LeggedOptions(JointOptions):
    """Each row has a leg on each of the `pairs`, in order."""

    signs: Floats
    """By row and leg: +1 for a call and -1 for a put."""
    strikes: Floats
    places: tuple[Location, ...]
    """Of each leg within its contract, for a refusal."""

    most: ClassVar[float] = math.inf
    """That a payoff can be."""

    @staticmethod
    def resolved(
        resolver: Resolver, legs: Mapping[Location, Sequence[Leg]]
    ) -> tuple[*CommonFields, tuple[Pair, ...], Floats, Floats, tuple[Location, ...]]:
        """This class's fields, from the column of legs at each place. A column's legs share their pair."""
        currency, pairs = resolver.shared("currency", parse_currency), []
        for place, column in legs.items():
            pairs.append(resolver.each([leg.pair for leg in column], parse_pair, *place, "pair")[0][0])
        expiries = resolve_expiries(resolver, frozenset({currency}.union(*pairs)))
        signs, strikes = floats([[SIGNS[leg.type] for leg in column] for column in legs.values()]), []
        for (place, column), pair, own in zip(legs.items(), pairs, signs, strict=True):
            given = [leg.strike for leg in column]
            strikes.append(
                resolve_strikes(resolver, pair, reading(expiries, pair), expiries, own, given, *place, "strike")
            )
        return *Contracts.common(resolver, expiries, currency), tuple(pairs), signs.T, floats(strikes).T, tuple(legs)

    @abstractmethod
    def payoff(self, row: int, rates: JointRates) -> Payoff: ...

    def piece(self, row: int, rates: JointRates, amount: float, *, times: Pair | None = None) -> PayoffPiece:
        """`amount` of the payment currency, `times` a pair's final rate, provided that every leg is in the money."""
        powers, conditions = [float(currency == self.pays) for currency in rates.currencies], []
        if times:
            first, second = map(rates.currencies.index, times)
            amount, powers[first], powers[second] = (
                amount * rates.forwards[times],
                powers[first] + 1,
                powers[second] - 1,
            )
        for pair, sign, strike in zip(self.pairs, self.signs[row], self.strikes[row].tolist(), strict=True):
            first, second = map(rates.currencies.index, pair)
            above = Above(first, second, math.log(strike / rates.forwards[pair]))
            if rates.law:
                conditions.append(above if sign > 0 else above.opposite)
            elif (rates.forwards[pair] >= strike) != (sign > 0):
                amount = 0.0
        return PayoffPiece(amount, tuple(powers), tuple(conditions))

    def undiscounted(self, rates: JointRates, *, greeks: bool) -> JointValues:
        for place, pair, strikes in zip(self.places, self.pairs, self.strikes.T, strict=True):
            log_strikes(strikes, np.full(len(self), rates.forwards[pair]), *place, "strike")
        payoffs = [self.payoff(row, rates) for row in range(len(self))]
        values = rates.law.value(payoffs, greeks=greeks) if rates.law else _at_expiry(payoffs)
        # A price beyond its bounds is wrong by at least that much.
        bounded = np.clip(values.price, 0.0, self.most)
        columns = [rates.currencies.index(other) for other in self.other_currencies]
        delta = None if values.delta is None else values.delta[:, columns]
        return replace(values, price=bounded, error=values.error + np.abs(values.price - bounded), delta=delta)

    def diary(self, row: int) -> Iterable[DiaryEntry]:
        legs = zip(self.pairs, self.signs[row].tolist(), self.strikes[row].tolist(), strict=True)
        return [DiaryEntry("expiry", self.expiries, *leg) for leg in legs]


def _at_expiry(payoffs: Sequence[Payoff]) -> JointValues:
    """For pieces whose conditions are settled already."""
    prices = floats([sum(piece.amount for piece in payoff) for payoff in payoffs])
    deltas = floats([np.dot([one.amount for one in payoff], [one.powers for one in payoff]) for payoff in payoffs])
    return JointValues(prices, np.zeros(len(prices)), deltas)
