"""The joint density of two rates on a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError, Notice, located
from pricing_core.laws.pair_law import MAX_LOG_STRIKE
from pricing_core.market.dates.rules import Dates
from pricing_core.market.market import Market
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.pricing.joint.view import JointView

INTERMEDIATE = "intermediate"

_REACH = 3.5  # of the default grid, in ATM standard deviations
_WHOLE_PLANE = 1.5 * np.sinh(np.linspace(-3.2, 3.2, 121))


@dataclass(kw_only=True)
class JointDensity:
    pairs: list[str]
    model: str
    measure: str
    expiry: float
    """In years."""
    dates: Dates | None
    forwards: list[float]
    x: Floats
    """Rates of the first pair."""
    y: Floats
    """Rates of the second."""
    density: Floats
    """`[i, j]` is at `x[i], y[j]`, per unit of both rates. A negative value is shown as it is."""
    warnings: list[Notice]


def joint_density(
    market: Market,
    pairs: Sequence[str],
    expiry: Expiry,
    model: str | Model | None = None,
    *,
    measure: str | None = None,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    points: int = 61,
) -> JointDensity:
    """The joint density of two rates on a grid.

    Args:
        market: Spots, rates, and smiles or a correlation for the three pairs.
        pairs: Two that share one currency, each in either direction.
        expiry: Years, a tenor or a date, in the future.
        model: A name to fit to the market, or a `lognormal` `Model` to use. The default matches every smile.
        measure: One of the three currencies, by default the shared one, or "intermediate" for their geometric mean.
        x: Rates of the first pair, in the units of its spot.
        y: Rates of the second.
        points: How many rates around the forward an axis has if it is not given.

    Returns:
        The axes `x` and `y`, the `density` per unit of both rates, and the `warnings`.

    Raises:
        InputError: An argument is invalid, or the market lacks what it needs.
        ArbitrageError: The quotes that it needs admit no probability law.
        NumericalError: The model gives no number that deserves trust.

    Example:
        >>> import pricing_core as fx
        >>> smiles = [fx.Smile(pair, 1.0, 0.08) for pair in ("EURUSD", "GBPUSD", "EURGBP")]
        >>> rates = {"EUR": 0.0, "GBP": 0.0, "USD": 0.0}
        >>> market = fx.Market(spots={"EURUSD": 1.1, "GBPUSD": 1.3}, rates=rates, smiles=smiles)
        >>> grid = fx.joint_density(market, ["EURUSD", "GBPUSD"], 1.0)
        >>> round(float(grid.density.sum() * (grid.x[1] - grid.x[0]) * (grid.y[1] - grid.y[0])), 2)
        1.0
    """
    with located("pairs"):
        parsed = [parse_pair(pair) for pair in pairs]
        if len(parsed) != 2 or len(set(parsed[0]) & set(parsed[1])) != 1:
            raise InputError("Give two pairs that share one currency, as in GBPEUR and USDEUR.")
    (base,) = set(parsed[0]) & set(parsed[1])
    legs = [pair.first if pair.second == base else pair.second for pair in parsed]
    measure = base if measure is None else INTERMEDIATE if measure.lower() == INTERMEDIATE else measure.upper()
    if measure not in (base, *legs, INTERMEDIATE):
        raise InputError(f"The measure is {base}, {legs[0]}, {legs[1]} or {INTERMEDIATE}.", loc=("measure",))
    if points < 2:
        raise InputError("A grid has at least 2 points a side.", loc=("points",))
    fitted = FittedMarket(market, model)
    fitted.joint_model(sorted({base, *legs}))
    with located("expiry"):
        term = fitted.snapshot.vol_clock.today(fitted.snapshot.term({base, *legs}, expiry))
    view = JointView(fitted, base, legs, term)
    if view.law is None:
        raise InputError(
            "There is no density at expiry 0; give a later expiry.", code="invalid_expiry", loc=("expiry",)
        )

    law, own = view.law, view.currencies.index(base)
    first, second = map(view.currencies.index, legs)
    view.notices += law.defect_notices
    stdevs = [float(law.pair_law(leg, own).stdev(np.zeros(1))[0]) for leg in (first, second)]
    forwards, axes, logs = [], [], []
    for name, given, pair, leg, stdev in zip("xy", (x, y), parsed, legs, stdevs, strict=True):
        power = 1 if pair == Pair(leg, base) else -1
        forwards.append(view.forwards[leg] ** power)
        ends = forwards[-1] * np.exp(np.array([-1, 1]) * min(_REACH * stdev, MAX_LOG_STRIKE / 3))
        axes.append(np.linspace(ends[0], ends[1], points) if given is None else floats(given).ravel())
        ratios = axes[-1] / forwards[-1]
        if not ratios.size or not ((ratios > 1e-10) & (ratios < 1e10)).all():
            raise InputError("An axis has one or more positive rates, within 1e10 times the forward.", loc=(name,))
        logs.append(power * np.log(ratios))

    with located("pairs"):
        density = law.density(own, (first, second), *logs)
        if measure == INTERMEDIATE:
            # The intermediate currency is worth the cube root of the two rates' product; its mean scales the density.
            u, v = (min(stdev, 1.3) * _WHOLE_PLANE for stdev in stdevs)
            mass = law.density(own, (first, second), u, v) * np.outer(np.gradient(u), np.gradient(v))
            mean = np.exp(u / 3) @ mass @ np.exp(v / 3) / mass.sum()
            density = density * np.outer(np.exp(logs[0] / 3), np.exp(logs[1] / 3)) / mean
        elif measure != base:
            density = density * (np.exp(logs[0])[:, None] if measure == legs[0] else np.exp(logs[1]))
    return JointDensity(
        pairs=list(map(str, parsed)),
        model=view.model,
        measure=measure,
        expiry=term.years,
        dates=term.dates,
        forwards=forwards,
        x=axes[0],
        y=axes[1],
        density=density / np.outer(*axes),
        warnings=list(dict.fromkeys(view.notices)),
    )
