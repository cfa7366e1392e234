"""Jointly normal log rates: one flat vol for each pair."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from pricing_core.errors import InputError, located
from pricing_core.laws.covariance import centred_covariance
from pricing_core.laws.joint_law import JointLaw, JointValues, best_of_one
from pricing_core.laws.joint_quotes import Variances
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.payoff import Payoff, simplest
from pricing_core.laws.smile_law import FlatLaw
from pricing_core.laws.two_leg_best_of import two_leg_best_of
from pricing_core.models.lognormal.basket_quadrature import value_baskets
from pricing_core.models.lognormal.lines import ROUNDING, Estimate
from pricing_core.models.lognormal.lognormal_payoffs import value_piece
from pricing_core.models.lognormal.many_leg_best_of import many_leg_best_of
from pricing_core.models.lognormal.two_rates import value_two_rates
from pricing_core.numerics.arrays import Floats, Indices, floats
from pricing_core.numerics.batches import batches
from pricing_core.numerics.compiled import Matrix, Vector, kernel
from pricing_core.numerics.deadline import checkpoint
from pricing_core.numerics.normal import pdf

MAX_CURRENCIES = 12

_SINGULAR = 1e-14  # of the largest eigenvalue: a smaller one is rounding
_TERNARY = 3.0 ** np.arange(MAX_CURRENCIES)  # turns a row of signs into one number
_ROWS = 1024  # at a time
_LEAST_STDEV = 1e-100  # stands for zero in formulas that divide by it


class LognormalLaw(JointLaw):
    """The law with these variances a year, which are positive semidefinite, after `expiry` years."""

    def __init__(self, variances: Variances, expiry: float) -> None:
        size = len(variances.matrix)
        if not 2 <= size <= MAX_CURRENCIES:
            raise InputError(f"The lognormal model takes 2 to {MAX_CURRENCIES} currencies, and this has {size}.")
        self._variances, self._expiry = variances, expiry
        self._total = variances.matrix * expiry
        self.nbytes = 2 * self._total.nbytes * (1 + len(variances.slopes))

    def value(self, payoffs: Sequence[Payoff], *, greeks: bool) -> JointValues:
        count, everyone = len(payoffs), np.arange(len(self._total))
        loadings = self._loadings(everyone)
        price, error = np.zeros(count), np.zeros(count)
        delta, vega = np.zeros((count, len(everyone))), np.zeros((len(self._slopes), count))
        for row, payoff in enumerate(payoffs):
            for piece in simplest(payoff):
                checkpoint()
                with located(row):
                    own = value_piece(piece, self._total, loadings, greeks=greeks)
                price[row] += own.price
                error[row] += own.error
                delta[row] += own.delta
                vega[:, row] += self._vega(everyone, own.in_variances[None])[:, 0]
        if not greeks:
            return JointValues(price, error)
        return JointValues(price, error, delta, dict(zip(self._variances.slopes, vega, strict=True)))

    def basket(self, amounts: Floats, *, greeks: bool) -> JointValues:
        count, size = amounts.shape
        price, error = np.empty(count), np.empty(count)
        delta, vega = np.empty((count, size)), np.empty((len(self._variances.slopes), count))
        for rows in batches(count, cells=_ROWS):
            own = amounts[rows]
            chances, doubt, gamma = self._estimate_any(own, greeks=greeks)
            price[rows], error[rows], delta[rows] = _by_parity(own, chances, doubt)
            if greeks:
                # The derivative in a pair's variance is -½ of its cross gamma, which `gamma` holds twice.
                vega[:, rows] = self._vega(np.arange(size), -0.25 * gamma)
        if not greeks:
            return JointValues(price, error)
        return JointValues(price, error, delta, dict(zip(self._variances.slopes, vega, strict=True)))

    def best_of(
        self, pay: int, legs: tuple[int, ...], k: Floats, *, sign: int, best: bool, greeks: bool
    ) -> JointValues:
        if len(legs) == 1:
            return best_of_one(self, len(self._total), pay, legs[0], k, sign=sign, greeks=greeks)
        held = np.array([pay, *legs])
        if len(legs) == 2:
            first, second = np.array([0, 0, 1]), np.array([1, 2, 2])
            stdevs = np.sqrt(self._total[held[first], held[second]])[:, None]
            price, gross, delta, in_stdevs = two_leg_best_of(k.T, stdevs, sign=sign, best=best)
            error, delta, in_variances = 1e-13 * gross, delta.T, np.zeros((len(k), 3, 3))
            in_variances[:, first, second] = (in_stdevs * (stdevs > 0) / (2 * np.maximum(stdevs, _LEAST_STDEV))).T
        else:
            price, error, delta, in_variances = many_leg_best_of(
                k, self._loadings(held), sign=sign, best=best, greeks=greeks
            )
        price, error = np.maximum(price, 0.0), error + ROUNDING * (1 + np.abs(price)) + np.maximum(-price, 0.0)
        if not greeks:
            return JointValues(price, error)
        vega = self._vega(held, in_variances)
        return JointValues(price, error, delta, dict(zip(self._variances.slopes, vega, strict=True)))

    def pair_law(self, first: int, second: int) -> PairLaw:
        return FlatLaw(max(math.sqrt(self._total[first, second]), _LEAST_STDEV))

    def density(self, base: int, legs: tuple[int, int], u: Floats, v: Floats) -> Floats:
        (a, c), (_, b) = self._variances.covariance(base)[np.ix_(legs, legs)] * self._expiry
        determinant = a * b - c * c
        if determinant <= _SINGULAR * a * b:
            raise InputError(
                "These two rates have no joint density, because one has no variance or their correlation is ±1; "
                "choose other pairs.",
                code="no_density",
            )
        x = (u[:, None] + 0.5 * a) / math.sqrt(a)
        y = (v + 0.5 * b - c / math.sqrt(a) * x) / math.sqrt(determinant / a)
        return pdf(x) * pdf(y) / math.sqrt(determinant)

    def _estimate_any(self, amounts: Floats, *, greeks: bool) -> Estimate:
        """For rows with a column for every currency, of any signs. With Greeks, each currency has its chance."""
        if len(self._total) == 3:
            # The usual case, in which the rows need no sorting.
            estimate = value_two_rates(amounts, self._total, greeks=greeks)
            if estimate.error.max() < math.inf:
                return estimate
        estimate = Estimate.certain(*amounts.shape, greeks=greeks)
        for rows, signs in _by_signs(amounts):
            checkpoint()
            held = signs.nonzero()[0]
            own = amounts[np.ix_(rows, held)]
            estimate.chances[np.ix_(rows, held)], estimate.error[rows], gamma = self._estimate(own, held, greeks=greeks)
            if greeks:
                estimate.gamma[np.ix_(rows, held, held)] = gamma
                for other in np.flatnonzero(signs == 0):
                    estimate.chances[rows, other] = self._chance(own, held, int(other))
        return estimate

    def _estimate(self, amounts: Floats, held: Indices, *, greeks: bool) -> Estimate:
        """For rows with a column for each of the `held`, and the same signs as each other."""
        if len(held) == 3:
            estimate = value_two_rates(amounts, self._total[held[:, None], held], greeks=greeks)
            if estimate.error.max() < math.inf:
                return estimate
        loadings = self._loadings(held)
        if not loadings.size:
            return Estimate.certain(*amounts.shape, greeks=greeks)
        return value_baskets(amounts, loadings, greeks=greeks)

    def _loadings(self, held: Indices) -> Floats:
        """Each currency's logarithm in terms of independent standard normals, of which there are as few as can be."""
        total = self._total[held[:, None], held]
        values, vectors = np.linalg.eigh(centred_covariance(total))
        kept = values > _SINGULAR * values[-1]
        loadings: Floats = vectors[:, kept] * np.sqrt(values[kept])
        # Currencies with no variance between them are one, and rounding must not part them.
        return floats(loadings[(total == 0).argmax(axis=1)])

    @cached_property
    def _slopes(self) -> Floats:
        """By quoted pair, the derivative of the variances a year in its vol."""
        return np.array(list(self._variances.slopes.values())).reshape(-1, *self._total.shape)

    def _vega(self, held: Indices, in_variances: Floats) -> Floats:
        """A row for each quoted pair, from each contract's derivatives in the total variances among the `held`."""
        slopes = self._slopes[:, held[:, None], held].reshape(len(self._slopes), len(held) ** 2)
        return floats(self._expiry * slopes @ in_variances.reshape(len(in_variances), len(held) ** 2).T)

    def _chance(self, amounts: Floats, held: Indices, other: int) -> Floats:
        """That each basket ends on the other side of zero from its forward value, under the measure of `other`.

        The basket holds none of that currency, whose measure differs from a held one's only in the forwards.
        """
        nearest = int(self._total[other, held].argmin())
        drifts = 0.5 * (self._total[held[nearest], held] - self._total[other, held])
        moved = amounts * np.exp(np.maximum(drifts - drifts.max(), -500.0))
        chance = self._estimate(moved, held, greeks=False).chances[:, nearest]
        return np.where((moved.sum(axis=1) > 0) == (amounts.sum(axis=1) > 0), chance, 1 - chance)


@kernel
def _by_parity(amounts: Matrix, chances: Matrix, doubt: Vector) -> tuple[Floats, Floats, Floats]:
    """Prices, errors and deltas from an `Estimate`.

    The option that is out of the money comes from its own tail, and the other from parity.
    """
    price, error, delta = np.empty(len(amounts)), np.empty(len(amounts)), np.empty(amounts.shape)
    for row in range(len(amounts)):
        forward = received = otm = 0.0
        for c in range(amounts.shape[1]):
            forward += amounts[row, c]
            received += amounts[row, c] if amounts[row, c] > 0 else 0.0
            otm += amounts[row, c] * chances[row, c]
        intrinsic, otm = (forward, -otm) if forward > 0 else (0.0, otm)
        # A time value below zero is all error.
        price[row] = intrinsic + (0.0 if otm < 0 else otm)
        error[row] = doubt[row] + ROUNDING * received - (otm if otm < 0 else 0.0)
        for c in range(amounts.shape[1]):
            delta[row, c] = 1 - chances[row, c] if forward > 0 else chances[row, c]
    return price, error, delta


def _by_signs(amounts: Floats) -> Iterator[tuple[Indices, Floats]]:
    """The rows with the same signs, and those signs. A row of one sign is no option, and is left out."""
    signs = np.sign(amounts)
    patterns = signs @ _TERNARY[: amounts.shape[1]]
    for pattern in dict.fromkeys(patterns.tolist()):
        rows = (patterns == pattern).nonzero()[0]
        if {-1.0, 1.0}.issubset(signs[rows[0]].tolist()):
            yield rows, signs[rows[0]]
