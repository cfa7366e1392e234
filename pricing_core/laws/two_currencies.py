"""The joint law of two currencies is their pair law, and a basket or best-of on them is a vanilla."""

from collections.abc import Sequence

import numpy as np

from pricing_core.errors import located
from pricing_core.laws.joint_law import JointLaw, JointValues, best_of_one
from pricing_core.laws.joint_quotes import QuotedPair
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.pair_payoffs import flow_across, value_piece
from pricing_core.laws.payoff import Payoff, simplest
from pricing_core.laws.vanilla_basket import value_vanillas
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.deadline import checkpoint

_VOL_BUMP = 1e-3  # of the ATM vol


class TwoCurrencyLaw(JointLaw):
    def __init__(self, pair: QuotedPair) -> None:
        self._pair = pair
        self._law = pair.smile.law
        self.notices = self._law.notices

    def value(self, payoffs: Sequence[Payoff], *, greeks: bool) -> JointValues:
        count, first = len(payoffs), self._pair.first
        price, error, exposure, vega = np.zeros((4, count))
        shifted = self._shifted() if greeks else None
        for row, payoff in enumerate(payoffs):
            checkpoint()
            with located(row):
                for piece in simplest(payoff):
                    value, miss = value_piece(self._law, first, piece)
                    price[row] += value
                    error[row] += miss
                    if shifted:
                        up, down, width = shifted
                        exposure[row] += piece.powers[first] * value + flow_across(self._law, first, piece)
                        vega[row] += (value_piece(up, first, piece)[0] - value_piece(down, first, piece)[0]) / width
        if not greeks:
            return JointValues(price, error)
        delta = np.empty((count, 2))
        delta[:, first], delta[:, self._pair.second] = exposure, price - exposure
        return JointValues(price, error, delta, {self._pair.name: vega})

    def basket(self, amounts: Floats, *, greeks: bool) -> JointValues:
        pair = self._pair
        vanillas = value_vanillas(self._law, amounts[:, pair.first], amounts[:, pair.second])
        if not greeks:
            return JointValues(vanillas.price, vanillas.error)
        delta = np.empty_like(amounts)
        delta[:, pair.first], delta[:, pair.second] = vanillas.deltas
        up, down, width = self._shifted()
        vega = vanillas.size * (up.price(vanillas.k) - down.price(vanillas.k)) / width
        return JointValues(vanillas.price, vanillas.error, delta, {pair.name: vega})

    def best_of(
        self, pay: int, legs: tuple[int, ...], k: Floats, *, sign: int, best: bool, greeks: bool
    ) -> JointValues:
        return best_of_one(self, 2, pay, legs[0], k, sign=sign, greeks=greeks)

    def pair_law(self, first: int, second: int) -> PairLaw:
        return self._law if first == self._pair.first else self._law.inverse()

    def density(self, base: int, legs: tuple[int, int], u: Floats, v: Floats) -> Floats:
        raise IndexError("two currencies have only one rate")

    def _shifted(self) -> tuple[PairLaw, PairLaw, float]:
        """The law with its quotes a little higher and a little lower, and the distance between the two."""
        smile = self._pair.smile
        shift = _VOL_BUMP * smile.pillars.atm_vol
        return smile.shifted(shift).law, smile.shifted(-shift).law, 2 * shift
