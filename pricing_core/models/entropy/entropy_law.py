"""A joint law on weighted points."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np
from scipy import special

from pricing_core.errors import Notice, located
from pricing_core.laws.covariance import covariance_of
from pricing_core.laws.joint_law import JointLaw, JointValues, Linearised
from pricing_core.laws.joint_quotes import JointQuotes
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.pair_payoffs import value_piece
from pricing_core.laws.payoff import Payoff, PayoffPiece, simplest
from pricing_core.models.entropy.density import smooth_density
from pricing_core.models.entropy.entropy_payoffs import value_pieces
from pricing_core.models.entropy.input_response import InputResponse, inputs_of
from pricing_core.models.entropy.margin import MARGIN_BYTES, fit_margin
from pricing_core.models.entropy.points import draw
from pricing_core.models.entropy.response import Response
from pricing_core.models.entropy.tilted_prior import Fit, TiltedPrior
from pricing_core.numerics.arrays import Floats, rows_by
from pricing_core.numerics.deadline import checkpoint
from pricing_core.numerics.sobol import sobol

_BLUR = 0.1  # a delta's step from unexercised to exercised takes twice this many standard deviations
# For an error under 0.001 beside a peg, a dual digital needs 2 to this power of points. Larger laws have them already.
_CORNER_POWER, _FEW_CURRENCIES = 16, 3
_FEW_POINTS = 0.1  # an effective sample below this share of the points earns a warning

RowT = TypeVar("RowT")
_Row = tuple[float, float, Floats, Floats]
"""One contract's price, error, deltas and vegas."""


class EntropyLaw(JointLaw):
    """Prices are sums over the points, one contract at a time, so that none depends on its neighbours."""

    def __init__(self, quotes: JointQuotes, fit: Fit, seed: int, response: type[Response] = Response) -> None:
        self._x, self._z, self._weights = fit.x, fit.points.z, fit.weights
        self._quotes, self._tilted, self._steps, self._seed = quotes, fit.law, fit.steps, seed
        self._power = fit.weights.size.bit_length() - 1
        self._currencies, strips = quotes.currencies, fit.law.strips
        self._variances = quotes.variances.matrix * quotes.expiry
        self._strips = {frozenset((strip.first, strip.second)): strip for strip in strips}
        self._margins: dict[tuple[int, int], PairLaw] = {}
        self._response = response(quotes, fit)
        self._sample_size = self._response.sample_size
        self.nbytes = sum(array.nbytes for array in (self._x, self._z, self._weights))
        self.nbytes += self._response.nbytes + MARGIN_BYTES * len(strips)
        if self._sample_size < _FEW_POINTS * fit.weights.size:
            message = (
                f"The entropy fit of {', '.join(quotes.currencies)} rests on an effective {self._sample_size:.0f} of "
                f"its {fit.weights.size} points, because the smiles are extreme or nearly in conflict. Check the "
                "quotes, and heed each price's error."
            )
            self.notices = (Notice("low_effective_sample_size", message),)
        if implied := strips[len(quotes.pairs) :]:
            names = [self._currencies[strip.first] + self._currencies[strip.second] for strip in implied]
            self.notices += (_implied_crosses(names),)

    def value(self, payoffs: Sequence[Payoff], *, greeks: bool) -> JointValues:
        return self._each(payoffs, len(self._x), self._payoff, greeks)

    def basket(self, amounts: Floats, *, greeks: bool) -> JointValues:
        return self._each(list(amounts), len(self._x), self._basket, greeks)

    def best_of(
        self, pay: int, legs: tuple[int, ...], k: Floats, *, sign: int, best: bool, greeks: bool
    ) -> JointValues:
        def value(row: Floats, greeks: bool) -> _Row:
            return self._best_of(pay, list(legs), row, sign, best, greeks)

        return self._each(list(k), len(legs), value, greeks)

    def pair_law(self, first: int, second: int) -> PairLaw:
        if first > second:
            return self.pair_law(second, first).inverse()
        # Two threads may both build a margin; they build the same one.
        if (first, second) not in self._margins:
            strip = self._strips[frozenset((first, second))]
            self._margins[first, second] = fit_margin(
                self._x[first],
                self._x[second],
                self._weights,
                stdev=math.sqrt(self._variances[first, second]),
                width=0.05 if len(self._x) <= 3 else 0.07,
                pillars=strip.k if strip.first == first else -strip.k[::-1],
                name=self._currencies[first] + self._currencies[second],
            )
        return self._margins[first, second]

    def density(self, base: int, legs: tuple[int, int], u: Floats, v: Floats) -> Floats:
        if len(self._x) == 3:
            return self._tilted.density(base, legs, u, v)
        return smooth_density(np.log(self._x[list(legs)] / self._x[base]), self._weights * self._x[base], u, v)

    def linearised(self) -> Linearised:
        fit, loose = self._tilted.fit(draw(len(self._x), self._power, self._seed)), self._tilted.loose
        law = EntropyLaw(self._quotes, fit, self._seed, InputResponse)
        return Linearised(law, lambda quotes: inputs_of(TiltedPrior.of(quotes, loose=loose)))

    def diagnostics(self) -> dict[str, object]:
        return {
            "effective_sample_size": self._sample_size,
            "points": self._weights.size,
            "steps": self._steps,
            "smallest_weight": float(self._weights.min()),
            "prior_vol_dispersion": math.sqrt(self._tilted.spread),
        }

    def _each(
        self, rows: Sequence[RowT], deltas_each: int, value: Callable[[RowT, bool], _Row], greeks: bool
    ) -> JointValues:
        """Gather the price, error, deltas and vegas of each row."""
        names = self._response.names if greeks else ()
        price, error = np.empty(len(rows)), np.empty(len(rows))
        delta, vega = np.empty((len(rows), deltas_each)), np.empty((len(names), len(rows)))
        for number, row in enumerate(rows):
            checkpoint()
            with located(number):
                price[number], error[number], deltas, vegas = value(row, greeks)
            if greeks:
                delta[number], vega[:, number] = deltas, vegas
        return JointValues(price, error, delta if greeks else None, dict(zip(names, vega, strict=True)))

    def _payoff(self, payoff: Payoff, greeks: bool) -> _Row:
        pieces, respond = simplest(payoff), partial(type(self._response), self._quotes, vegas=greeks)
        price, error, delta, vega = 0.0, 0.0, np.zeros(len(self._x)), np.zeros(1)
        for rows in rows_by(piece.conditions for piece in pieces).values():
            group, power = [pieces[row] for row in rows], self._power
            if len(group[0].conditions) > 1 and len(self._x) <= _FEW_CURRENCIES:
                power = _CORNER_POWER
            uniforms = _uniforms(len(self._x), power, self._seed)
            own = value_pieces(self._tilted, uniforms, group, respond, greeks=greeks)
            price, error, delta, vega = price + own.price, error + own.error, delta + own.delta, vega + own.vega
        if (on_margin := self._on_margin(pieces)) is not None:
            error += abs(price - on_margin)
        return price, error, delta, vega

    def _on_margin(self, pieces: list[PayoffPiece]) -> float | None:
        """The value of digitals and vanillas of one pair on its `pair_law`; None for any other payoff.

        That is this model's price of the same option as a digital or a vanilla. It is smoothed from other points, and
        the gap between the two is numerical error.
        """
        held = {currency for piece in pieces for currency, power in enumerate(piece.powers) if power}
        held.update(currency for piece in pieces for one in piece.conditions for currency in one[:2])
        if len(held) != 2 or any(power not in (0, 1) for piece in pieces for power in piece.powers):
            return None
        first, second = sorted(held)
        return sum(value_piece(self.pair_law(first, second), first, piece)[0] for piece in pieces)

    def _basket(self, amounts: Floats, greeks: bool) -> _Row:
        # The forwards are exact, so sum the side that is out of the money and add the rest by parity.
        forward = float(amounts.sum())
        in_the_money = forward > 0
        a = -amounts if in_the_money else amounts
        intrinsic, delta = max(forward, 0.0), np.full(a.size, float(in_the_money))
        long, short = np.maximum(a, 0.0), np.maximum(-a, 0.0)
        if not long.any():
            return intrinsic, 0.0, delta, np.zeros(len(self._response.names) if greeks else 0)

        mix = long / long.sum() - short / short.sum()
        stdev = min(math.sqrt(covariance_of(self._variances, mix)), 1.0)
        level = a @ self._x
        terms = self._weights * np.maximum(level, 0.0)
        price, error = intrinsic + float(terms.sum()), self._error(terms, stdev * long.sum())
        if not greeks:
            return price, error, delta, delta
        # Half the log of the ratio of the long legs to the short ones, to first order.
        moneyness = level / (np.abs(a) @ self._x)
        exercise = self._x @ (self._weights * _step(moneyness / (0.5 * _BLUR * stdev)))
        moments = a[:, None] * ((self._x * (self._weights * (level > 0))) @ self._z.T)
        return price, error, delta - exercise if in_the_money else exercise, self._response.vega(terms, moments)

    def _best_of(self, pay: int, legs: list[int], k: Floats, sign: int, best: bool, greeks: bool) -> _Row:
        values = self._x[legs] * np.exp(-k)[:, None]
        direction = sign if best else -sign
        chosen = values.max(axis=0) if direction > 0 else values.min(axis=0)
        level = sign * (chosen - self._x[pay])
        terms = self._weights * np.maximum(level, 0.0)
        stdevs = np.minimum(np.sqrt(self._variances[pay, legs]), 1.0)
        price, error = float(terms.sum()), self._error(terms, float(stdevs.max()))
        if not greeks:
            return price, error, k, k

        paid = sign * self._weights * (level > 0)
        moments = np.zeros(self._variances.shape)
        moments[legs] = ((values == chosen) * (chosen * paid)) @ self._z.T
        moments[pay] = -self._z @ (self._x[pay] * paid)

        # For the deltas, blur both the choice of leg and the exercise.
        between = self._variances[np.ix_(legs, legs)]
        softness = 0.25 * _BLUR * math.sqrt(between.min(where=between > 0, initial=1.0))
        logs = np.log(values / self._x[pay])
        shares = special.softmax(logs * (direction / softness), axis=0)
        shares *= _step(logs * (sign / (_BLUR * stdevs))[:, None])
        return price, error, sign * (shares * values) @ self._weights, self._response.vega(terms, moments)

    def _error(self, terms: Floats, scale: float) -> float:
        """The sampling error, plus one typical point for whatever no point has reached."""
        return self._response.error(terms) + scale / self._sample_size


def _implied_crosses(names: list[str]) -> Notice:
    listed = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
    message = (
        f"The market has no smile for {listed}. A correlation fixes only the ATM vol, so the wings are the entropy "
        "model's own, and on real crosses they have had too little skew. Quote a smile to rely on prices away from "
        "the money."
    )
    return Notice("implied_cross", message, ("market", "correlations"))


@lru_cache(maxsize=4)
def _uniforms(currencies: int, power: int, seed: int) -> Floats:
    return sobol(currencies - 1, power, seed)


def _step(t: Floats) -> Floats:
    """A smooth rise from 0 at -1 to 1 at +1."""
    t = np.clip(t, -1.0, 1.0)
    return 0.5 + t * (0.75 - 0.25 * t * t)
