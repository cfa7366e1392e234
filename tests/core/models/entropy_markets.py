"""Markets for the entropy model's tests, and prices for them that owe nothing to that model."""

import math
from functools import cache
from itertools import combinations

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from pricing_core.calibration.joint_fit import joint_quotes
from pricing_core.laws.payoff import Above, PayoffPiece
from pricing_core.market.conventions import Conventions
from pricing_core.market.market import Market, snapshot_of
from pricing_core.market.vols.quotes import Smile, Wing
from pricing_core.models.entropy.entropy_fit import fit_entropy
from tests.datasets import outside, reference

PLAIN = Conventions(delta="forward", atm="forward", butterfly="smile")
NAMES = ("AUD", "CAD", "CHF", "EUR", "GBP", "JPY", "NOK", "NZD", "SEK", "USD")
VOL_BP = 1e-4


def smile(pair, atm, risk_reversal=None, butterfly=None, *, expiry=1.0, conventions=PLAIN):
    """Flat, or with 25-delta wings as given and 10-delta wings in the usual proportion to them."""
    if risk_reversal is None:
        return Smile(pair, expiry, atm, conventions=conventions)
    wings = [
        Wing(0.25, risk_reversal=risk_reversal, butterfly=butterfly),
        Wing(0.1, risk_reversal=1.9 * risk_reversal, butterfly=3.4 * butterfly),
    ]
    return Smile(pair, expiry, atm, wings, conventions)


def yen_triangle(**options):
    return [
        smile("EURUSD", 0.08, -0.008, 0.003, **options),
        smile("USDJPY", 0.10, -0.015, 0.004, **options),
        smile("EURJPY", 0.105, -0.02, 0.004, **options),
    ]


def market_of(smiles, *, correlations=(), rates=None):
    """Every spot is 1."""
    currencies = sorted({code for quoted in smiles for code in (quoted.pair[:3], quoted.pair[3:])})
    return Market(
        spots={code + currencies[0]: 1.0 for code in currencies[1:]},
        rates=rates or dict.fromkeys(currencies, 0.02),
        smiles=smiles,
        correlations=correlations,
    )


def quotes_of(smiles, *, correlations=(), rates=None, expiry=None):
    market = market_of(smiles, correlations=correlations, rates=rates)
    currencies = sorted({code for quoted in smiles for code in (quoted.pair[:3], quoted.pair[3:])})
    snapshot = snapshot_of(market)
    return joint_quotes(snapshot, currencies, snapshot.term(currencies, expiry or smiles[0].expiry))[0]


def bumped(smiles, pair, shift):
    return [
        Smile(s.pair, s.expiry, s.atm + shift, [wing.shifted(shift) for wing in s.wings], s.conventions)
        if s.pair == pair
        else s
        for s in smiles
    ]


def five_currencies():
    return [
        Smile(s["pair"], s["expiry"], s["atm"], [Wing(**wing) for wing in s["wings"]], PLAIN)
        for s in reference("five_currencies")["market"]["smiles"]
    ]


def published_triangles(butterfly=None):
    return (quotes_of(smiles, rates=rates) for smiles, rates in published_smiles(butterfly))


def published_smiles(butterfly=None):
    """The smiles and rates of each published triangle, with its butterflies read as given or else as quoted."""
    by_id = {row["id"]: row for row in outside("smiles")}
    for triangle in outside("triangles"):
        smiles, rates = [], {}
        for row in map(by_id.get, triangle["smiles"]):
            wings = [
                Wing(delta / 100, risk_reversal=row[f"rr{delta}"], butterfly=row[f"bf{delta}"])
                for delta in (25, 10)
                if row.get(f"rr{delta}") is not None
            ]
            conventions = Conventions(row["delta_type"], row["atm_type"], butterfly or row["butterfly"])
            smiles.append(Smile(row["pair"], row["expiry"], row["atm"], wings, conventions))
            rates = {row["pair"][:3]: row["rate_foreign"], row["pair"][3:]: row["rate_domestic"]} | rates
        yield smiles, rates


@cache
def fitted(name):
    """The quotes and the law of a market that several tests use."""
    quotes = quotes_of({"three": yen_triangle, "five": five_currencies, "ten": Mixture(10).smiles}[name]())
    return quotes, fit_entropy(quotes)


def black(k, stdev, sign):
    d1 = 0.5 * stdev - k / stdev
    return sign * (special.ndtr(sign * d1) - np.exp(k) * special.ndtr(sign * (d1 - stdev)))


def black_stdev(k, price, sign):
    return optimize.brentq(lambda s: black(k, s, sign) - price, 1e-9, 10.0, xtol=1e-15)


def vanillas(size, first, second, k):
    """The amounts of the out-of-the-money options at `k`."""
    amounts, side = np.zeros((len(k), size)), np.where(k < 0, -1.0, 1.0)
    amounts[:, first], amounts[:, second] = side, -side * np.exp(k)
    return amounts


def digital(size, pays, *conditions):
    """One unit of a currency, if ln(x_first / x_second) > k for each (first, second, k)."""
    return [PayoffPiece(1.0, tuple(np.eye(size)[pays]), tuple(Above(*one) for one in conditions))]


def quanto(size, pays, first, second, k):
    """The call, struck at ln(K/F) = k."""
    each, exercised = np.eye(size), (Above(first, second, k),)
    rate = PayoffPiece(1.0, tuple(each[pays] + each[first] - each[second]), exercised)
    return [rate, PayoffPiece(-math.exp(k), tuple(each[pays]), exercised)]


def paid(payoff, x):
    """What a payoff pays at each column of `x`, straight from its definition."""
    return sum(
        amount * np.prod(x ** np.c_[list(powers)], axis=0) * np.all([x[i] > x[j] * math.exp(k) for i, j, k in ifs], 0)
        for amount, powers, ifs in payoff
    )


def random_baskets(quotes, distances):
    """Calls and puts in any currency, out of the money by these numbers of standard deviations, and their vegas."""
    random, size = np.random.default_rng(7), len(quotes.currencies)
    rows, vegas = [], []
    for distance in distances:
        pay, sign, legs = random.integers(size), random.choice([-1, 1]), random.dirichlet(np.ones(size - 1))
        mix = np.insert(legs, pay, -1.0)
        stdev = math.sqrt(-0.5 * mix @ quotes.variances.matrix @ mix * quotes.expiry)
        rows.append(sign * np.insert(legs, pay, -math.exp(sign * distance * stdev)))
        vegas.append(math.exp(-0.5 * distance**2) * math.sqrt(quotes.expiry / (2 * math.pi)))
    return np.array(rows), np.array(vegas)


class Mixture:
    """Currencies that are lognormal in each of a few states, a year from now."""

    def __init__(self, size, chances=(0.45, 0.4, 0.15), scales=(0.7, 1.1, 1.9), skew=0.02):
        random = np.random.default_rng(0)
        common, own = random.normal(0, 0.03, (size, 3)), np.diag(random.uniform(0.03, 0.06, size))
        self.chances = np.array(chances)
        self.loads = [scale * np.hstack([common + random.normal(0, 0.008, (size, 3)), own]) for scale in scales]
        means = np.exp(skew * random.normal(size=(len(scales), size)) * np.array(scales)[:, None])
        self.means = means / (self.chances @ means)

    def vol(self, i, j, k):
        sign = 1 if k >= 0 else -1
        price = sum(
            chance * mean[i] * black(k - math.log(mean[i] / mean[j]), np.linalg.norm(load[i] - load[j]), sign)
            for chance, mean, load in zip(self.chances, self.means, self.loads, strict=True)
        )
        return black_stdev(k, price, sign)

    def smiles(self, deltas=(0.25, 0.1)):
        def at_call_delta(i, j, delta):
            vol = self.vol(i, j, 0.0)
            for _ in range(8):
                vol = self.vol(i, j, vol * (0.5 * vol - special.ndtri(delta)))
            return vol

        return [
            Smile(
                NAMES[i] + NAMES[j],
                1.0,
                self.vol(i, j, 0.0),
                [Wing(d, put=at_call_delta(i, j, 1 - d), call=at_call_delta(i, j, d)) for d in deltas],
                PLAIN,
            )
            for i, j in combinations(range(self.means.shape[1]), 2)
        ]

    def value(self, payoff):
        """Of a function of the currencies' values, a row each, by brute force."""
        z = special.ndtri(qmc.Sobol(self.loads[0].shape[1], rng=1).random_base2(17).T)
        return sum(
            chance * payoff(mean[:, None] * np.exp(load @ z - 0.5 * (load**2).sum(axis=1)[:, None])).mean(axis=-1)
            for chance, mean, load in zip(self.chances, self.means, self.loads, strict=True)
        )
