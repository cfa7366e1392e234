"""The Heston model under the intermediate measure.

There x = ln(f/F) has no drift, dv = κ(θ - v)dt + δ√v·dW, and the intermediate currency's short rate holds v/8. It is
the textbook model under the domestic measure with κ + ρδ/2 for κ, and with κθ unchanged. See Maurer, Sharp and
Tretyakov (2019), "Pricing FX Options under Intermediate Currency", arXiv:1912.01387.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pricing_core.errors import NumericalError
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.parametric_family import Parameter, ParametricModel, Pricer, Range, Search, Shape, Values
from pricing_core.laws.pillars import Pillars
from pricing_core.laws.smile_law import FlatLaw
from pricing_core.market.vols.quotes import MAX_VOL
from pricing_core.models.heston.fit_prices import LEAST_VARIANCE, pillar_pricer
from pricing_core.models.heston.heston_law import HestonLaw
from pricing_core.models.heston.transform import HestonToExpiry, scales

_MAX_VARIANCE = 100.0
_MAX_KAPPA = 1e6
_MAX_VOL_OF_VOL = 1e3
_FIT_RHO = 0.99
_HELD_REVERSION = 1.5  # κT of a smile that cannot determine κ
_BLACK_LIMIT = 1e-18  # δT over the standard deviation is the smile's relative size; this one is below rounding
_LEAST_FELLER = 1e-10  # of (v0 + κθT)/(δ·min(δT, 1)), which is about the share of paths whose variance survives
_GUESS_RHO = 0.9  # the largest |ρ| of a first guess
_GUESS_UPLIFT = 0.3  # an empirical correction of the first guess, per unit of the smile's strength
_MAX_STRENGTH = 4.0


class Heston(ParametricModel):
    """Stochastic variance that reverts to a mean. The Feller condition is not imposed."""

    name = "heston"
    measures = ("intermediate", "domestic")
    parameters = (
        Parameter("v0", "Today's variance, a year: 0.01 is a vol of 10%.", 0.0, _MAX_VARIANCE, plausible=MAX_VOL**2),
        Parameter("kappa", "The speed at which the variance reverts to theta, a year.", 0.0, _MAX_KAPPA),
        Parameter(
            "theta", "The long-run variance, a year: 0.01 is a vol of 10%.", 0.0, _MAX_VARIANCE, plausible=MAX_VOL**2
        ),
        Parameter("vol_of_vol", "The vol of the variance, δ in δ·√v·dW, a year; 0 is Black.", 0.0, _MAX_VOL_OF_VOL),
        Parameter("rho", "The correlation of the rate with its variance, no unit.", -0.999, 0.999),
    )

    def law(self, parameters: Values, expiry: float, measure: str = "intermediate") -> PairLaw:
        """As for any model; but a textbook κ may be negative, with θ, if the intermediate κ is positive."""
        if measure == "domestic" and _reverts_away(parameters):
            values = self.checked(
                {**parameters, "kappa": -parameters["kappa"], "theta": -parameters["theta"]}, "parameters"
            )
            kappa = -values["kappa"] - 0.5 * values.get("rho", 0.0) * values.get("vol_of_vol", 0.0)
            if kappa > 0:
                theta = values["kappa"] * values["theta"] / kappa
                return super().law({**values, "kappa": kappa, "theta": theta}, expiry)
        return super().law(parameters, expiry, measure)

    def build(self, values: Values, expiry: float, measure: str) -> PairLaw:
        kappa, delta, rho = values["kappa"], values["vol_of_vol"], values["rho"]
        drift = 0.5 * rho * delta if measure == "domestic" else 0.0
        return heston_law(HestonToExpiry(expiry, values["v0"], kappa - drift, kappa * values["theta"], delta, rho))

    def pricer(self, smiles: Sequence[Pillars]) -> Pricer:
        return pillar_pricer(smiles, super().pricer(smiles))

    def search(self, smiles: Sequence[Pillars], fixed: Values, initial: Values) -> Search:
        smiles = sorted(smiles, key=lambda smile: smile.expiry)
        near, far = smiles[0].expiry, smiles[-1].expiry
        expiry = math.sqrt(near * far)
        level = min(smile.atm_vol for smile in smiles) ** 2
        bending = math.sqrt(level / expiry)  # the vol of vol that bends a smile appreciably
        variance = _range(1e-4 * level, min(1e3 * level, _MAX_VARIANCE), 0.05 * level)
        ranges = {
            "v0": variance,
            "theta": variance,
            "kappa": _range(1e-3 / far, min(100 / near, _MAX_KAPPA), 0.1 / far),
            "vol_of_vol": Range(0.0, min(300 * bending, _MAX_VOL_OF_VOL), 0.2 * bending),
            "rho": Range(-_FIT_RHO, _FIT_RHO, 1.0),
        }

        v0, kappa, theta, delta, rho = _first_guess(smiles, expiry, fixed, {**initial, **fixed})
        guess = {"v0": v0, "kappa": kappa, "theta": theta, "vol_of_vol": delta, "rho": rho}
        first = {p.name: min(guess[p.name], p.high) for p in self.parameters}
        # If that fails: a mild smile that reverts slowly, and a strong one that reverts fast.
        mild = {**first, "vol_of_vol": 2 * bending, "rho": 0.5 * rho, "kappa": 0.2 * kappa}
        strong = {"v0": 2 * v0, "kappa": 5 * kappa, "theta": 2 * theta, "vol_of_vol": 8 * bending, "rho": 0.5 * rho}
        return Search(_roles(smiles), ranges, [first, mild, strong])

    def diagnostics(self, values: Values) -> dict[str, object]:
        """The Feller ratio 2κθ/δ², which no change of measure alters, and each direction's textbook parameters."""
        kappa_theta, delta = values["kappa"] * values["theta"], values["vol_of_vol"]

        def textbook(rho: float) -> dict[str, float | None]:
            kappa = values["kappa"] + 0.5 * rho * delta
            return {**values, "kappa": kappa, "theta": _ratio(kappa_theta, kappa), "rho": rho + 0.0}

        return {
            "feller_ratio": _ratio(2 * kappa_theta, delta * delta),
            "textbook": textbook(values["rho"]),
            "textbook_inverse": textbook(-values["rho"]),
        }


def heston_law(dynamics: HestonToExpiry) -> PairLaw:
    """The law at the expiry, unless it is beyond what can be priced."""
    expiry, v0, _, kappa_theta, delta, _ = dynamics
    variance, _, _ = scales(*dynamics)
    if variance < LEAST_VARIANCE:
        raise NumericalError("The Heston variance up to expiry is zero, or too small to price; raise v0 or theta.")
    if delta * expiry < _BLACK_LIMIT * min(math.sqrt(variance), 1.0):
        return FlatLaw(math.sqrt(variance))
    if v0 + kappa_theta * expiry < _LEAST_FELLER * delta * min(delta * expiry, 1.0):
        raise NumericalError(
            "vol_of_vol is so large beside v0 and theta that the variance all but vanishes, and prices are lost in "
            "rounding; lower it, or raise them."
        )
    return HestonLaw(dynamics)


def _ratio(top: float, bottom: float) -> float | None:
    return top / bottom if bottom and math.isfinite(top / bottom) else None


def _reverts_away(parameters: Values) -> bool:
    """Whether κ is negative and θ is not positive. The values have not been checked, and may be anything."""
    kappa, theta = parameters.get("kappa"), parameters.get("theta")
    if not isinstance(kappa, int | float) or not isinstance(theta, int | float):
        return False
    return -math.inf < kappa < 0 and -math.inf < theta <= 0


def _range(low: float, high: float, unit: float) -> Range:
    """A range that spans a factor of ten at least, even where `high` was cut to the parameter's limit."""
    return Range(min(low, 0.1 * high), high, unit)


def _roles(smiles: Sequence[Pillars]) -> list[tuple[str, ...]]:
    """The parameters that can match each feature of these quotes, best first."""
    expiries = len({smile.expiry for smile in smiles})
    winged = any(len(smile.vols) > 1 for smile in smiles)
    roles: list[tuple[str, ...]] = [("v0", "theta", "kappa", "vol_of_vol")]  # the level
    if winged:
        roles += [("vol_of_vol", "kappa", "theta"), ("rho", "kappa", "theta")]  # the bend, and the skew
    if expiries > 1:  # a second expiry shows where the variance is heading
        roles.append(("theta", "kappa"))
    if expiries > 2 or (expiries == 2 and winged):  # a third shows how fast, and so does the fading of the smile
        roles.append(("kappa",))
    return roles


def _first_guess(
    smiles: Sequence[Pillars], expiry: float, fixed: Values, given: Values
) -> tuple[float, float, float, float, float]:
    """v0, κ, θ, δ and ρ for smiles by rising expiry, of which `expiry` is typical. `given` holds `fixed` too."""
    kappa = given.get("kappa", min(_HELD_REVERSION / expiry, _MAX_KAPPA))
    guesses = [_guess(smile, kappa) for smile in smiles]
    shaped = [guess for guess, smile in zip(guesses, smiles, strict=True) if len(smile.vols) > 1] or guesses
    delta = sum(guess.delta for guess in shaped) / len(shaped)
    rho = sum(guess.rho for guess in shaped) / len(shaped)
    v0, theta = guesses[0].variance, guesses[-1].variance
    if smiles[0].expiry == smiles[-1].expiry:
        # The variance to expiry is a mean of v0 and θ. One of the two is known, and the other makes it up, but keeps a
        # tenth of that variance at least.
        x = kappa * expiry
        weight = min(max(-math.expm1(-x) / x if x else 1.0, 0.01), 0.99)
        if "v0" in fixed and "theta" not in given:
            theta = max((theta - weight * fixed["v0"]) / (1 - weight), 0.1 * theta)
        else:
            theta = given.get("theta", smiles[0].atm_vol ** 2)
            v0 = max((v0 - (1 - weight) * theta) / weight, 0.1 * v0)
    return v0, kappa, theta, delta, rho


class _Guess(NamedTuple):
    variance: float
    """The mean up to expiry, a year."""
    delta: float
    rho: float


def _guess(smile: Pillars, kappa: float) -> _Guess:
    """From the expansion to second order in δ of Bergomi and Guyon (2012), "Stochastic volatility's orderly smiles"."""
    vol, slope, bend = Shape.of(smile)
    x = max(kappa * smile.expiry, 1e-2)  # below this, a, b and c are at their limits, and would be lost in rounding
    decayed = math.exp(-x)
    # With ξ = δ√T/vol: slope = ρξ·a/2 and bend = ξ²·(b/8 + ρ²·(c/2 - 3a²/4)).
    a = (x - 1 + decayed) / x**2
    b = (x - 2 * (1 - decayed) + 0.5 * (1 - decayed**2)) / x**3
    c = (x * (1 + decayed) - 2 * (1 - decayed)) / x**3
    rho_xi = 2 * slope / a
    xi = math.sqrt(max(8 * (bend - rho_xi**2 * (0.5 * c - 0.75 * a * a)) / b, (rho_xi / _GUESS_RHO) ** 2))
    # The expansion overstates the bend of a strong smile, and with it the dip of the ATM vol.
    uplift = 1 + _GUESS_UPLIFT * min(xi * xi * b, _MAX_STRENGTH)
    return _Guess(vol * vol * uplift, xi * uplift * vol / math.sqrt(smile.expiry), rho_xi / xi if xi else 0.0)


HESTON = Heston()
