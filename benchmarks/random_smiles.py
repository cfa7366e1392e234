"""Seeded random smiles that are hard to fit, and what the model-free smile makes of each."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple, get_args

import numpy as np
from scipy.special import ndtr, ndtri

import pricing_core as fx
from pricing_core.black.formula import otm_price
from pricing_core.black.implied import implied_stdev
from pricing_core.calibration.quote_placement import build_pillars
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.pillars import Pillars
from pricing_core.market.conventions import DeltaConvention, DeltaScale, ResolvedConventions
from pricing_core.market.vols.forward_quotes import ForwardQuotes
from pricing_core.models.model_free.collocation import fit_collocation
from pricing_core.numerics.arrays import Floats

SCREEN_DELTAS = (
    (0.25,),
    (0.25, 0.1),
    (0.25, 0.1),
    (0.35, 0.25, 0.1),
    (0.25, 0.1, 0.05),
    (0.35, 0.25, 0.15, 0.1, 0.05),
)
DENSE_DELTAS = (
    (0.35, 0.25, 0.15, 0.1, 0.05),
    (0.45, 0.4, 0.35, 0.3, 0.25, 0.2, 0.15, 0.1),
    (0.45, 0.4, 0.35, 0.3, 0.25, 0.2, 0.15, 0.1, 0.05),
    (0.45, 0.4, 0.35, 0.3, 0.25, 0.2, 0.15, 0.1, 0.075, 0.05, 0.025, 0.01),
)
TINY_CHANGE = 1e-6
"""A hundredth of a vol bp."""


def _empty(rng: np.random.Generator, lowest_vol: float, highest_vol: float) -> ForwardQuotes:
    expiry = float(rng.choice([1 / 365, 7 / 365, 1 / 12, 0.25, 0.5, 1.0, 2.0]))
    atm = round(math.exp(rng.uniform(math.log(lowest_vol), math.log(highest_vol))), 4)
    delta = get_args(DeltaConvention)[rng.integers(4)]
    conventions = ResolvedConventions(delta, "delta_neutral", "market")
    return ForwardQuotes(expiry, atm, (), conventions, DeltaScale.of(delta, math.exp(-0.02 * expiry)), 0.0)


def steep(rng: np.random.Generator) -> ForwardQuotes:
    """Broker quotes at 25 delta, or at 25 and 10, with a skew of up to 45% of the ATM vol."""
    quotes = _empty(rng, 0.05, 0.35)
    skew = rng.choice([-1, 1]) * rng.uniform(0.15, 0.45) * quotes.atm
    bend = rng.uniform(0.02, 0.08) * quotes.atm
    rows = [(0.25, skew, bend), (0.1, skew * rng.uniform(1.75, 1.95), bend * rng.uniform(2.9, 3.8))]
    wings = [fx.Wing(delta, risk_reversal=round(rr, 4), butterfly=round(bf, 4)) for delta, rr, bf in rows]
    return quotes._replace(wings=tuple(wings[: 1 if rng.random() < 0.2 else 2]))


def dense(rng: np.random.Generator) -> ForwardQuotes:
    """From 11 to 25 put and call vols on a smooth curve, rounded to 0.01 or 0.025 of a vol point."""
    quotes, tick = _empty(rng, 0.04, 0.25), float(rng.choice([1e-4, 1e-4, 2.5e-4]))
    skew, bend, in_delta = rng.uniform(-0.3, 0.3), rng.uniform(0.01, 0.05), rng.random() < 0.5

    def vol(side: int, delta: float) -> float:
        x = side * (2 - 4 * delta if in_delta else float(ndtri(delta) / ndtri(0.25)))
        return tick * round(quotes.atm * math.exp(0.5 * skew * x + bend * x * x) / tick)

    deltas = DENSE_DELTAS[rng.integers(len(DENSE_DELTAS))]
    return quotes._replace(wings=tuple(fx.Wing(delta, put=vol(-1, delta), call=vol(1, delta)) for delta in deltas))


def mixture(rng: np.random.Generator) -> ForwardQuotes:
    """Broker quotes, up to 25 of them, of two lognormals: a calm market, and a jump to a rougher one."""
    layouts = SCREEN_DELTAS + DENSE_DELTAS[1:]
    deltas = layouts[rng.integers(len(layouts))]
    return _of_mixture(_empty(rng, 0.04, 0.2), deltas, rng.uniform(0.1, 0.5), rng.uniform(-2, 2), rng.uniform(1, 2.5))


def peg(rng: np.random.Generator) -> ForwardQuotes:
    """The same of a peg, which may break."""
    deltas = SCREEN_DELTAS[rng.integers(len(SCREEN_DELTAS))]
    return _of_mixture(_empty(rng, 0.002, 0.02), deltas, rng.uniform(0.02, 0.2), rng.uniform(0, 8), rng.uniform(3, 8))


def _of_mixture(
    calm: ForwardQuotes, deltas: tuple[float, ...], chance: float, jump: float, spread: float
) -> ForwardQuotes:
    """With some `chance` the rate jumps by `jump` standard deviations, and has `spread` times the `calm` vol."""
    root_t, scale = math.sqrt(calm.expiry), calm.scale
    stdevs, chances = calm.atm * root_t * np.array([[1.0], [spread]]), np.array([1 - chance, chance])
    forwards = np.exp([[0.0], [jump * stdevs[0, 0]]])
    forwards /= chances @ forwards

    def price(k: Floats) -> Floats:
        side, d1 = np.where(k < 0, -1.0, 1.0), (np.log(forwards) - k) / stdevs + 0.5 * stdevs
        return chances @ (side * (forwards * ndtr(side * d1) - np.exp(k) * ndtr(side * (d1 - stdevs))))  # type: ignore[no-any-return]

    k = stdevs[1, 0] * np.sinh(np.linspace(-2.5, 2.5, 4001))
    s = implied_stdev(k, price(k))
    d = k / s - scale.tilt * s
    atm, wings = float(np.interp(0.0, d, s)), []
    for delta in deltas:
        premium = np.exp(k) if scale.adjusted else 1.0
        puts, calls = scale.factor * premium * ndtr(d), scale.factor * premium * ndtr(-d)
        put = np.interp(delta, puts, s)
        call = np.interp(-delta, -calls[calls.argmax() :], s[calls.argmax() :])
        trials = np.linspace(0.7, 1.3, 61) * 0.5 * (put + call)
        legs = [scale.strikes(np.full(len(trials), side * delta), trials) for side in (-1, 1)]
        excess = np.log(sum(otm_price(leg, trials) for leg in legs) / sum(price(leg) for leg in legs))
        single = float(np.polyval(np.polyfit(excess[(near := np.abs(excess).argsort()[:4])], trials[near], 3), 0.0))
        wings.append(fx.Wing(delta, risk_reversal=float(call - put) / root_t, butterfly=(single - atm) / root_t))
    return calm._replace(atm=atm / root_t, wings=tuple(wings))


FAMILIES: dict[str, Callable[[np.random.Generator], ForwardQuotes]] = {
    "steep": steep,
    "dense": dense,
    "mixture": mixture,
    "peg": peg,
}


def smiles(family: str, count: int) -> Iterator[ForwardQuotes]:
    for seed in range(count):
        yield FAMILIES[family](np.random.default_rng(seed))


def fit(quotes: ForwardQuotes) -> tuple[Pillars, PairLaw]:
    pillars, law = build_pillars(quotes)
    return pillars, law or fit_collocation(pillars)


def moved(quotes: ForwardQuotes, index: int, change: float) -> ForwardQuotes:
    """With one of the wings' quotes moved; `index` counts them round and round."""
    place, second = divmod(index % (2 * len(quotes.wings)), 2)
    wing = quotes.wings[place]
    name = (("put", "call") if wing.butterfly is None else ("risk_reversal", "butterfly"))[second]
    wing = dataclasses.replace(wing, **{name: getattr(wing, name) + change})
    return quotes._replace(wings=(*quotes.wings[:place], wing, *quotes.wings[place + 1 :]))


class Outcome(NamedTuple):
    miss: float
    """The largest at a pillar, in vol."""
    peak: float
    """Of the density, over that of the lognormal at the ATM vol."""
    wing: float
    """The lowest vol within two standard deviations beyond an outermost quote, over that quote's."""
    response: float
    """The largest move of a vol within three ATM standard deviations, over the tiny change of a quote that made it."""
    warned: bool


def outcome(quotes: ForwardQuotes, index: int) -> Outcome:
    pillars, law = fit(quotes)
    root_t = math.sqrt(quotes.expiry)
    s = quotes.atm * root_t
    k = s * np.linspace(-3, 3, 601)
    beyond = np.linspace(0, 2, 9)
    wings = [
        law.stdev(pillars.k[i] + side * beyond * pillars.stdevs[i]) / pillars.stdevs[i]
        for i, side in ((0, -1), (-1, 1))
    ]
    change = fit(moved(quotes, index, TINY_CHANGE))[1].stdev(k[::10]) - law.stdev(k[::10])
    return Outcome(
        float(np.abs(law.stdev(pillars.k) - pillars.stdevs).max()) / root_t,
        float(law.density(k).max()) * s * math.sqrt(2 * math.pi),
        float(np.min(wings)),
        float(np.abs(change).max()) / (root_t * TINY_CHANGE),
        bool(law.notices),
    )


def steepest_response(quotes: ForwardQuotes) -> float:
    """The same response where it is largest, as broker quotes grow more skewed. A jump would make it vast.

    A coarse sweep, which stops at any refusal, finds where the vols bend most, and halving closes in on that.
    """
    root_t = math.sqrt(quotes.expiry)
    k = quotes.atm * root_t * np.linspace(-3, 3, 13)
    inner = quotes.wings[0]

    def vols(t: float) -> Floats:
        wings = [
            fx.Wing(
                wing.delta,
                risk_reversal=(wing.risk_reversal or 0.0) * (0.7 + 0.7 * t),
                butterfly=(wing.butterfly or 0.0) * (1.2 if wing is inner else 1.2 - 0.4 * t),
            )
            for wing in quotes.wings
        ]
        return fit(quotes._replace(wings=tuple(wings)))[1].stdev(k) / root_t

    sweep, found = np.linspace(0, 1, 16).tolist(), []
    with suppress(fx.PricingError):
        for t in sweep:
            found.append(vols(t))
    if len(found) < 3:
        return 0.0
    start = int(np.abs(np.diff(found, 2, axis=0)).max(axis=1).argmax())
    low, high = (sweep[start], found[start]), (sweep[start + 2], found[start + 2])
    for _ in range(14):
        middle = (t := 0.5 * (low[0] + high[0]), vols(t))
        low, high = (
            (low, middle) if np.abs(middle[1] - low[1]).max() > np.abs(middle[1] - high[1]).max() else (middle, high)
        )
    fastest = max(max(0.7 * abs(wing.risk_reversal or 0.0), 0.4 * abs(wing.butterfly or 0.0)) for wing in quotes.wings)
    return float(np.abs(high[1] - low[1]).max() / (fastest * (high[0] - low[0])))


def surface(rng: np.random.Generator) -> list[ForwardQuotes]:
    """Five expiries close together, whose wings change shape from one to the next and are not all quoted alike.

    Total variance rises at each of the three deltas, quoted or not.
    """
    first = _empty(rng, 0.05, 0.2)
    conventions = first.conventions._replace(butterfly="market" if rng.random() < 0.5 else "smile")
    smiles: list[ForwardQuotes] = []
    x = np.array([-2.44, -1.9, -1.0, 0.0, 1.0, 1.9, 2.44])  # 5, 10 and 25 delta, in units of the last
    skew, expiry, variances = rng.uniform(-0.2, 0.2), first.expiry, np.zeros(len(x))
    for _ in range(5):
        shape = np.exp((skew + rng.uniform(-0.1, 0.1)) * x + rng.uniform(0.0, 0.12) * x * x)
        variances = variances + first.atm**2 * (expiry - (smiles[-1].expiry if smiles else 0.0)) * shape
        vols = np.sqrt(variances / expiry).tolist()
        wings = [
            fx.Wing(
                delta, risk_reversal=vols[3 + i] - vols[3 - i], butterfly=0.5 * (vols[3 + i] + vols[3 - i]) - vols[3]
            )
            for i, delta in enumerate((0.25, 0.1, 0.05), start=1)
        ]
        quoted = tuple(wings[: rng.choice([1, 2, 2, 3])])
        smiles.append(first._replace(expiry=expiry, atm=vols[3], wings=quoted, conventions=conventions))
        expiry *= 1 + rng.choice([0.02, 0.1, 0.3])
    return smiles


def least_growth(early: PairLaw, late: PairLaw) -> float:
    """The least ratio of two laws' total variances at one strike, between the earlier one's 0.1-delta wings."""
    k = early.stdev(np.zeros(1)) * np.linspace(-12, 12, 1201)
    s = early.stdev(k)
    within = np.minimum(ndtr(0.5 * s - k / s), ndtr(k / s + 0.5 * s)) > 0.001
    return float((late.stdev(k[within]) / s[within]).min()) ** 2
