"""The model-free law of three currencies, from the smiles of their three pairs.

After Maurer, Sharp and Tretyakov, "Pricing FX Options under Intermediate Currency", and Austing before them: a best-of
is priced by the lognormal formula at the three smile vols, and its derivatives in the strikes are a joint law whose
margins are those smiles. Nothing keeps that law positive, so each fit measures how far it is not, and each price
comes with how far that could move it.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from pricing_core.black.formula import stdev_vega
from pricing_core.black.implied import implied_stdev
from pricing_core.errors import Notice, NumericalError, PricingError, located
from pricing_core.laws.joint_law import DOUBT_WORTH_A_WARNING, JointLaw, JointValues, best_of_one
from pricing_core.laws.joint_quotes import JointQuotes, QuotedPair
from pricing_core.laws.pair_law import MAX_LOG_STRIKE, PairLaw
from pricing_core.laws.payoff import Payoff
from pricing_core.laws.pillars import VOL_BP
from pricing_core.laws.two_leg_best_of import two_leg_best_of
from pricing_core.laws.vanilla_basket import PAIR_LAW_ACCURACY, value_vanillas
from pricing_core.models.lognormal.lines import ROUNDING
from pricing_core.models.lognormal.lognormal_law import LognormalLaw
from pricing_core.models.model_free.log_quadratic import LogQuadraticLaw
from pricing_core.models.model_free.triangle_basket import chance_from_third, value_sum
from pricing_core.models.model_free.triangle_defects import NumbersT, measure_defects
from pricing_core.models.model_free.triangle_paths import BREACH, ERROR, IN_U, IN_V, LEVELS, VALUE, VEGAS, Splines
from pricing_core.models.model_free.triangle_payoffs import terms_of, value_term
from pricing_core.models.model_free.triangle_sides import Corner, Side, Sides, others
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.batches import batches
from pricing_core.numerics.deadline import checkpoint
from pricing_core.numerics.tabulation import Samples

_NOTICE_MASS = 1e-6
_LEAST_VEGA = 1e-3  # per √T and unit of notional: that of a vanilla about 3.5 standard deviations from the money
_VOL_BUMP = 2e-4  # of the lowest ATM vol
_FLAT = 1e-6  # of the longest side: a triangle with less slack than this has no width
_DENSITY_STEP = 1e-3  # of the smallest standard deviation
_TRACE = 1e-7  # of the other leg
_DENSITY_COST = 8  # cells of a plain array that take as long as one point of the density
_SPLINE_BYTES = 1 << 20  # the smiles' tables and splines, from each currency's side, with and without vegas


def fit_triangle(quotes: JointQuotes) -> JointLaw:
    """The law of three currencies from all three smiles. A defect is measured and reported here, never refused."""
    vols = sorted(pair.smile.pillars.atm_vol for pair in quotes.pairs)
    if all(pair.smile.pillars.flat for pair in quotes.pairs) and vols[0] + vols[1] - vols[2] < _FLAT * vols[2]:
        # The same law, where a correlation of ±1 leaves no room to bump a vol.
        return LognormalLaw(quotes.variances, quotes.expiry)
    return TriangleLaw(quotes)


class TriangleLaw(JointLaw):
    def __init__(self, quotes: JointQuotes) -> None:
        self._quotes = quotes
        self._sides: Sides = {key: side for pair in quotes.pairs for key, side in _both_ways(pair, 0.0).items()}
        self._names = {frozenset((pair.first, pair.second)): pair.name for pair in quotes.pairs}
        self._defects = defects = measure_defects(self._sides)
        self._repair_vol = defects.repair / math.sqrt(quotes.expiry)
        self.nbytes = defects.logs.nbytes + defects.masses.nbytes + _SPLINE_BYTES
        self._splines: dict[tuple[int, int, int, bool], Splines] = {}
        self.notices = tuple(dict.fromkeys(notice for pair in quotes.pairs for notice in pair.smile.law.notices))
        # The wings of log_quadratic are no law for a repair to keep, and a price that reads no wing stands apart.
        self._has_wings = not any(isinstance(side.law, LogQuadraticLaw) for side in self._sides.values())
        one, two, three = (pair.name for pair in quotes.pairs)
        self.defect = (
            f"Joined by model_free, the smiles of {one}, {two} and {three} make {_percent(defects.negative_mass)} of "
            f"the probability negative, and put {_percent(defects.breach_mass)} at strikes whose vols break the "
            "triangle inequality."
        )

    @property
    def defect_notices(self) -> tuple[Notice, ...]:
        if max(self._defects.negative_mass, self._defects.breach_mass) <= _NOTICE_MASS:
            return ()
        message = (
            f"{self.defect} Removing the negative mass could move a basket by about {self._repair_vol / VOL_BP:,.2f} "
            "vol bp. The entropy model has no such defect."
        )
        return (Notice("negative_density", message),)

    def value(self, payoffs: Sequence[Payoff], *, greeks: bool) -> JointValues:
        value, doubts = self._zeros(len(payoffs), greeks=greeks)
        for row, payoff in enumerate(payoffs):
            with located(row):
                doubts[row] = self._add_payoff(value, row, payoff)
        return value

    def basket(self, amounts: Floats, *, greeks: bool) -> JointValues:
        value, doubts = self._zeros(len(amounts), greeks=greeks)
        for row, own in enumerate(amounts.tolist()):
            checkpoint()
            long, short = [c for c in range(3) if own[c] > 0], [c for c in range(3) if own[c] < 0]
            value.price[row], value.error[row] = max(sum(own), 0.0), ROUNDING * sum(own[c] for c in long)
            if value.delta is not None:
                value.delta[row] = sum(own) > 0
            if len(long) == len(short) == 1:
                self._set_vanilla(value, row, own, absent=own.index(0.0))
            elif long and short:
                doubts[row] = self._add_time_value(value, row, own, base=min(long, short, key=len)[0])
        return value

    def best_of(
        self, pay: int, legs: tuple[int, ...], k: Floats, *, sign: int, best: bool, greeks: bool
    ) -> JointValues:
        if len(legs) == 1:
            return best_of_one(self, 3, pay, legs[0], k, sign=sign, greeks=greeks)
        pairs = (legs[0], pay), (legs[1], pay), (legs[0], legs[1])
        strikes = np.clip(np.vstack([k.T, k[:, 0] - k[:, 1]]), -MAX_LOG_STRIKE, MAX_LOG_STRIKE)
        curves = [self._sides[pair].law.stdev_slope(own) for pair, own in zip(pairs, strikes, strict=True)]
        stdevs, slopes = np.swapaxes(curves, 0, 1)
        price, gross, delta, in_stdevs = two_leg_best_of(k.T, stdevs, sign=sign, best=best)

        # Where the vols at these very strikes make no triangle, one of them is wrong by at least the excess.
        excess = np.maximum(2 * stdevs.max(axis=0) - stdevs.sum(axis=0), 0.0)
        vanilla_vegas = np.exp(-k.T[[0, 1, 0]]) * stdev_vega(strikes, stdevs)
        logs = np.zeros((len(k), 3))
        logs[:, legs] = -k
        vegas, doubt = np.abs(in_stdevs), self._defects.near_best_of(logs)
        if self._has_wings:
            doubt = np.maximum(doubt, self._defects.repair * (vegas.sum(axis=0) - vegas.max(axis=0)))
        doubt += excess * vanilla_vegas.min(axis=0) + np.maximum(-price, 0.0)
        size = np.minimum(np.exp(-k).max(axis=1), 1.0) if sign > 0 else np.ones(len(k))
        doubt /= self._vol_bp(np.maximum(vegas.sum(axis=0), _LEAST_VEGA * size))
        price, error = np.maximum(price, 0.0), PAIR_LAW_ACCURACY * gross + np.maximum(-price, 0.0)
        if not greeks:
            return JointValues(price, error, doubt=doubt)
        skews = in_stdevs * slopes
        delta = delta - skews[:2] - skews[2] * np.array([[1.0], [-1.0]])

        def moved(sides: Sides) -> Floats:
            bumped = [sides[pair].curve(own).stdev for pair, own in zip(pairs, strikes, strict=True)]
            return floats((in_stdevs * (np.array(bumped) - stdevs)).sum(axis=0))

        return JointValues(price, error, delta.T, self._vegas(moved), doubt)

    def pair_law(self, first: int, second: int) -> PairLaw:
        return self._sides[first, second].law

    def density(self, base: int, legs: tuple[int, int], u: Floats, v: Floats) -> Floats:
        """Negative values are returned as they are."""
        step = _DENSITY_STEP * min(side.at_forward for side in self._sides.values())
        density = np.zeros((len(u), len(v)))
        # Each quadrant is taken from its own tail, so that the differences keep their digits.
        second = np.where(v < 0, -1.0, 1.0)[None]
        for rows in batches(len(u), _DENSITY_COST * len(v)):
            first = np.where(u[rows] < 0, -1.0, 1.0)[:, None]
            for a, b in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
                corner = Corner.at(self._sides, base, legs, u[rows, None] + a * step, v[None] + b * step)
                density[rows] += a * b * first * second * corner.chance(first, second)
        return density / (2 * step) ** 2

    def diagnostics(self) -> dict[str, object]:
        defects, names = self._defects, self._quotes.currencies
        return {
            "measure": names[defects.base],
            "negative_mass": defects.negative_mass,
            "triangle_breach_mass": defects.breach_mass,
            "repair_vol": self._repair_vol,
            "correlation_pairs": [names[leg] + names[defects.base] for leg in others(defects.base)],
            "correlation_range": list(defects.correlations),
        }

    def _zeros(self, count: int, *, greeks: bool) -> tuple[JointValues, Floats]:
        """A valuation to fill in, and its doubts."""
        vega, doubts = {pair.name: np.zeros(count) for pair in self._quotes.pairs if greeks}, np.zeros(count)
        delta = np.zeros((count, 3)) if greeks else None
        return JointValues(np.zeros(count), np.zeros(count), delta, vega, doubts), doubts

    def _add_payoff(self, value: JointValues, row: int, payoff: Payoff) -> float:
        """Add a payoff to a row of `value`, and return its doubt."""
        terms, levels = terms_of(payoff), dict.fromkeys(self._names.values(), 0.0)
        near = breach = least_vega = 0.0
        for term, amount in terms.items():
            checkpoint()
            splines = self._splines_from(term.base, term.legs, greeks=value.delta is not None)
            columns = amount * value_term(term, self._sides, splines)
            value.price[row] += columns[VALUE]
            value.error[row] += abs(columns[ERROR])
            if value.delta is not None:
                # A higher forward is as good as a lower strike, and the payoff is homogeneous in the three values.
                value.delta[row, term.legs] -= columns[[IN_U, IN_V]]
                value.delta[row, term.base] += columns[[VALUE, IN_U, IN_V]].sum()
            for place, pair in enumerate(term.pairs):
                name = self._names[frozenset(pair)]
                levels[name] += columns[LEVELS + place]
                if value.delta is not None:
                    value.vega[name][row] += columns[VEGAS + place]
            near += abs(amount) * self._defects.near_term(term)
            breach += abs(columns[BREACH])
            # An integral of digitals along one rate is a vanilla. A digital's vega is that over a standard deviation.
            integrals = sum(ray.power != 0 for ray in term.rays)
            scale = self._sides[term.pairs[0]].at_forward ** (integrals - 1)
            least_vega = max(least_vega, _LEAST_VEGA * abs(amount) * scale)
        if not terms:
            return 0.0
        vegas = np.abs(list(levels.values()))
        if self._has_wings or any(term.rays[0].power for term in terms):
            near = max(near, self._defects.repair * (vegas.sum() - vegas.max()))
        return (near + breach) / self._vol_bp(max(float(vegas.sum()), least_vega))

    def _add_time_value(self, value: JointValues, row: int, amounts: list[float], base: int) -> float:
        """Add to a row of `value` the time value of `amounts`, in which `base` alone has its sign. Return its doubt."""
        legs, strike = others(base), abs(amounts[base])
        pairs = (legs[0], base), (legs[1], base), legs
        means = abs(amounts[legs[0]]) / strike, abs(amounts[legs[1]]) / strike
        sides = self._sides[pairs[0]], self._sides[pairs[1]], self._sides[legs]
        option = value_sum(sides, self._splines_from(base, legs, greeks=value.delta is not None), means)
        price, shortfall = max(option.price, 0.0), max(-option.price, 0.0)

        vega = _implied_vega(sum(means), price)
        vol_bp = self._vol_bp(max(vega, _LEAST_VEGA * min(sum(means), 1.0)))
        doubt = option.breach + shortfall - option.error
        doubt += self._defects.basket_doubt(base, means, vega, ignored=DOUBT_WORTH_A_WARNING * vol_bp - doubt)
        value.price[row] += strike * price
        value.error[row] += strike * (option.error + shortfall)
        if value.delta is None:
            return doubt / vol_bp

        # The price is homogeneous in the amounts, which gives the exposure to the third.
        exposures = (*option.exposures, option.price - sum(option.exposures))
        in_the_money = option.side * amounts[base] > 0
        for currency, exposure in zip((*legs, base), exposures, strict=True):
            value.delta[row, currency] = in_the_money + exposure * strike / amounts[currency]
        for leg, other in (legs, legs[::-1]):
            if abs(amounts[leg]) < _TRACE * abs(amounts[other]):
                # The panels do not resolve so small a leg. Its delta is that of the vanilla which the rest make.
                rest = amounts.copy()
                rest[other] += amounts[leg]
                value.delta[row, leg] = self._chance(rest, absent=leg)
        for pair, slope in zip(pairs, option.vegas, strict=True):
            value.vega[self._names[frozenset(pair)]][row] = strike * slope
        return doubt / vol_bp

    def _set_vanilla(self, value: JointValues, row: int, amounts: list[float], absent: int) -> None:
        """Fill one row of `value` for `amounts` that hold none of `absent`. Only the pair's own smile has a say."""
        pair = one, two = others(absent)
        vanilla = value_vanillas(self._sides[pair].law, np.array([amounts[one]]), np.array([amounts[two]]))
        value.price[row] = vanilla.price[0]
        value.error[row] += vanilla.error[0]
        if value.delta is None:
            return
        value.delta[row, pair] = np.concatenate(vanilla.deltas)
        value.delta[row, absent] = self._chance(amounts, absent)
        for name, vega in self._vegas(lambda sides: vanilla.size * sides[pair].law.price(vanilla.k)).items():
            value.vega[name][row] = vega[0]

    def _chance(self, amounts: list[float], absent: int) -> float:
        """That the other two amounts, of opposite signs, end above zero, under the measure of `absent`."""
        first, second = (amounts[currency] for currency in others(absent))
        k = np.clip([math.log(-second / first)], -MAX_LOG_STRIKE, MAX_LOG_STRIKE)
        above = float(chance_from_third(self._sides, absent, k)[0])
        return above if first > 0 else 1 - above

    def _splines_from(self, base: int, legs: tuple[int, int], *, greeks: bool) -> Splines:
        """The smiles of the `legs` against `base` and of their cross. Two threads may both build the same."""
        key = base, *legs, greeks
        if key not in self._splines:
            pairs = (legs[0], base), (legs[1], base), legs
            responses = [self._responses[pair] for pair in pairs if greeks]
            self._splines[key] = Splines.of([self._sides[pair].table.samples for pair in pairs], responses)
        return self._splines[key]

    @cached_property
    def _responses(self) -> dict[tuple[int, int], Samples]:
        """For all six pairs: the derivative of the smile in its quotes, on the cells of its table."""
        responses = {}
        for quoted in self._quotes.pairs:
            pair, (up, down, width) = (quoted.first, quoted.second), self._bumped[quoted.name]
            k = self._sides[pair].table.samples.x
            high, low = up[pair].curve(k), down[pair].curve(k)
            responses[pair] = Samples(k, (high.stdev - low.stdev) / width, (high.slope - low.slope) / width)
            responses[quoted.second, quoted.first] = responses[pair].mirrored()
        return responses

    def _vegas(self, price: Callable[[Sides], Floats]) -> dict[str, Floats]:
        return {name: (price(up) - price(down)) / width for name, (up, down, width) in self._bumped.items()}

    @cached_property
    def _bumped(self) -> dict[str, tuple[Sides, Sides, float]]:
        """By quoted pair: the smiles with that one higher and lower, and the distance between the two."""
        shift = _VOL_BUMP * min(pair.smile.pillars.atm_vol for pair in self._quotes.pairs)
        bumped: dict[str, tuple[Sides, Sides, float]] = {}
        for pair in self._quotes.pairs:
            try:
                up, down = ({**self._sides, **_both_ways(pair, h)} for h in (shift, -shift))
            except PricingError as error:
                raise NumericalError(
                    f"There is no vega in {pair.name}, because its smile cannot be fitted once shifted; ask for no "
                    f"Greeks, or check its quotes. {error.message}",
                    code="no_vega",
                ) from error
            bumped[pair.name] = up, down, 2 * shift
        return bumped

    def _vol_bp(self, stdev_vega: NumbersT) -> NumbersT:
        """What one vol bp is worth, from the derivative in vol·√T."""
        return stdev_vega * (math.sqrt(self._quotes.expiry) * VOL_BP)


def _both_ways(pair: QuotedPair, shift: float) -> dict[tuple[int, int], Side]:
    side = Side((pair.smile.shifted(shift) if shift else pair.smile).law)
    return {(pair.first, pair.second): side, (pair.second, pair.first): side.inverse()}


def _percent(share: float) -> str:
    return np.format_float_positional(100 * share, precision=2, fractional=False, trim="-") + "%"


def _implied_vega(mean: float, otm: float) -> float:
    """In vol·√T, of the vanilla with this forward and price that is struck at 1."""
    size, k = min(mean, 1.0), np.array([min(abs(math.log(mean)), MAX_LOG_STRIKE)])
    stdev = implied_stdev(k, np.array([min(max(otm / size, 1e-200), 0.999)]))
    return size * float(stdev_vega(k, stdev)[0])
