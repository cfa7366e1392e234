"""One pair at one expiry over an array of strikes: its smile, and strips of prices."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing_core.black.delta import forward_delta
from pricing_core.black.formula import intrinsic
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError, Notice, located, without_rows
from pricing_core.laws.surface import EXPIRED
from pricing_core.market.conventions import Conventions, DeltaScale
from pricing_core.market.dates.rules import Dates
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.pricing.pair.view import PairView, log_strikes

_DEFAULT_REACH = 2.6  # standard deviations: a little beyond the 1-delta strikes
_DEFAULT_POINTS = 101


@dataclass(kw_only=True)
class SmileCurve:
    pair: str
    model: str
    expiry: float
    """In years."""
    dates: Dates | None
    spot: float
    forward: float
    discount_factor: float
    conventions: Conventions
    strikes: Floats
    vols: Floats
    deltas: Floats
    """Of the calls, in `conventions`."""
    density: Floats
    """Of the rate at expiry, per unit of strike, under the second currency's measure."""
    warnings: list[Notice]


@dataclass(kw_only=True)
class Strip:
    """Prices in the second currency per unit of the first."""

    calls: Floats
    puts: Floats
    warnings: list[Notice]


def smile_curve(
    market: Market, pair: str, expiry: Expiry, model: str | Model | None = None, *, strikes: ArrayLike | None = None
) -> SmileCurve:
    """The smile of a pair in either direction, or of a cross, at any expiry.

    Args:
        market: Spots, rates and vol quotes.
        pair: As in "EURUSD".
        expiry: Years, a tenor or a date, in the future.
        model: A name to fit to the market, or a `Model` to use. The default passes through every quote.
        strikes: In the units of the spot. By default 101 of them span the 1-delta wings.

    Returns:
        Arrays of `strikes`, `vols` and call `deltas` as decimals, and the `density`; and the `warnings`.

    Raises:
        InputError: An argument is invalid, or the market lacks what it needs.
        ArbitrageError: The quotes that it needs admit no probability law.
        NumericalError: The model gives no number that deserves trust.

    Example:
        >>> import pricing_core as fx
        >>> smile = fx.Smile("EURUSD", 1.0, 0.08, [fx.Wing(0.25, put=0.086, call=0.08)])
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.0, "USD": 0.0}, smiles=[smile])
        >>> curve = fx.smile_curve(market, "EURUSD", 1.0, strikes=[1.0, 1.1, 1.2])
        >>> curve.vols.round(2).tolist(), curve.warnings
        ([0.09, 0.08, 0.08], [])
    """
    with without_rows():
        view = PairView.of_one(FittedMarket(market, model), pair, expiry)
        section = view.section
    years, forward, conventions = float(view.expiries.years[0]), float(view.forward[0]), view.conventions[0]
    if section.law is EXPIRED:
        message = "There is no smile at expiry 0, nor where no variance is left; give a later expiry."
        raise InputError(message, code="invalid_expiry", loc=("expiry",))
    if strikes is None:
        k, s = section.law.table
        ends = np.interp([-_DEFAULT_REACH, _DEFAULT_REACH], k / s, k)
        strikes = forward * np.exp(np.linspace(ends[0], ends[1], _DEFAULT_POINTS))
    strikes = floats(strikes).ravel()
    with located("strikes"):
        k = log_strikes(strikes, np.full(len(strikes), forward))
    with located("expiry"), without_rows():
        s = section.repeated(len(k)).points(k).stdev
    assert conventions.delta is not None
    scale = DeltaScale.of(conventions.delta, float(view.foreign_discount[0]))
    return SmileCurve(
        pair=str(view.pair),
        model=view.market.pair_model(view.pair).name,
        expiry=years,
        dates=view.expiries.terms.dates[0],
        spot=view.spot,
        forward=forward,
        discount_factor=float(view.discount[0]),
        conventions=conventions,
        strikes=strikes,
        vols=s / math.sqrt(years),
        deltas=scale.factor * forward_delta(1.0, k, s, adjusted=scale.adjusted),
        density=section.law.density(k) / strikes,
        warnings=list(dict.fromkeys(view.notices)),
    )


def price_strip(
    market: Market, pair: str, expiry: Expiry, model: str | Model | None = None, *, strikes: ArrayLike
) -> Strip:
    """Call and put prices alone. It is the fast way to price many strikes of one expiry.

    Args:
        market: Spots, rates and vol quotes.
        pair: As in "EURUSD".
        expiry: Years, a tenor or a date.
        model: A name to fit to the market, or a `Model` to use. The default passes through every quote.
        strikes: An array of any shape, in the units of the spot.

    Returns:
        `calls` and `puts` in the shape of `strikes`, in the second currency per unit of the first; and the `warnings`.

    Raises:
        InputError: An argument is invalid, or the market lacks what it needs.
        ArbitrageError: The quotes that it needs admit no probability law.
        NumericalError: The model gives no number that deserves trust.

    Example:
        >>> import pricing_core as fx
        >>> smile = fx.Smile("EURUSD", 1.0, 0.08, [fx.Wing(0.25, put=0.086, call=0.08)])
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.0, "USD": 0.0}, smiles=[smile])
        >>> strip = fx.price_strip(market, "EURUSD", 1.0, strikes=[1.0, 1.2])
        >>> (strip.calls - strip.puts).round(12).tolist()
        [0.1, -0.1]
    """
    with without_rows():
        view = PairView.of_one(FittedMarket(market, model), pair, expiry)
        section = view.section
    strikes = floats(strikes)
    with located("strikes"):
        k = log_strikes(strikes.ravel(), np.full(strikes.size, view.forward[0]))
        with without_rows():
            otm = section.repeated(len(k)).price(k)
    unit = view.discount[0] * view.forward[0]
    calls, puts = ((unit * (otm + intrinsic(sign, k))).reshape(strikes.shape) for sign in (1, -1))
    return Strip(calls=calls, puts=puts, warnings=list(dict.fromkeys(view.notices)))
