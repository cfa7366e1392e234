"""Garman-Kohlhagen over arrays, with no market."""

import numpy as np
from numpy.typing import ArrayLike

from pricing_core.black.greeks import Greeks, prices_and_greeks
from pricing_core.black.prices import stdev_from_price
from pricing_core.errors import InputError, located
from pricing_core.market.conventions import DeltaConvention, check_choice, strikes_at
from pricing_core.market.curves.rates import check_rate
from pricing_core.market.dates.tenor import MAX_YEARS, MIN_YEARS
from pricing_core.market.vols.quotes import check_positive, check_vol
from pricing_core.numerics.arrays import Floats, floats


def black_price(
    type: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    vol: ArrayLike,
    rate_domestic: ArrayLike,
    rate_foreign: ArrayLike,
) -> tuple[Floats, Greeks[Floats]]:
    """Garman-Kohlhagen prices and Greeks. All arguments broadcast.

    Args:
        type: "call" or "put"; or +1 or -1, which is faster in a long array.
        spot: In units of the second currency per one of the first.
        expiry: In years.
        rate_domestic: The second currency's rate, a continuously compounded decimal.
        rate_foreign: The first currency's.
        strike: In the units of the spot.
        vol: A decimal a year.

    Returns:
        The prices, in the second currency per unit of the first, and their `Greeks`.

    Raises:
        InputError: A value is out of range. Its `loc` is the argument's name.

    Example:
        >>> import pricing_core as fx
        >>> terms = {"spot": 1.56, "expiry": 0.5, "rate_domestic": 0.06, "rate_foreign": 0.08}
        >>> price, greeks = fx.black_price("call", strike=1.6, vol=0.12, **terms)
        >>> round(float(price), 4)
        0.0291
    """
    sign, s, t, rd, rf = _market(type, spot, expiry, rate_domestic, rate_foreign)
    arrays = sign, s, _positive(strike, "strike"), _vols(vol), t, rd, rf
    shape = np.broadcast(*arrays).shape
    price, *greeks = prices_and_greeks(*(np.broadcast_to(array, shape).reshape(-1) for array in arrays))
    return price.reshape(shape)[()], Greeks(*(greek.reshape(shape)[()] for greek in greeks))


def black_implied_vol(
    type: ArrayLike,
    *,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    price: ArrayLike,
    rate_domestic: ArrayLike,
    rate_foreign: ArrayLike,
) -> Floats:
    """The Garman-Kohlhagen vols that give these prices. All arguments broadcast.

    Args:
        type: "call" or "put"; or +1 or -1, which is faster in a long array.
        spot: In units of the second currency per one of the first.
        expiry: In years.
        rate_domestic: The second currency's rate, a continuously compounded decimal.
        rate_foreign: The first currency's.
        strike: In the units of the spot.
        price: In the second currency per unit of the first.

    Returns:
        The vols, as decimals a year.

    Raises:
        InputError: A value is out of range. Its `loc` is the argument's name.
        ArbitrageError: A price is at or beyond its bounds.

    Example:
        >>> import pricing_core as fx
        >>> terms = {"spot": 1.56, "expiry": 0.5, "rate_domestic": 0.06, "rate_foreign": 0.08}
        >>> round(float(fx.black_implied_vol("call", strike=1.6, price=0.0291, **terms)), 4)
        0.12
    """
    sign, s, t, rd, rf = _market(type, spot, expiry, rate_domestic, rate_foreign)
    cash = _positive(strike, "strike") * np.exp(-rd * t)
    arrays = np.broadcast_arrays(sign, floats(price), s * np.exp(-rf * t), cash)
    with located("price"):
        stdevs, _ = stdev_from_price(*(array.ravel() for array in arrays))
    return stdevs.reshape(arrays[0].shape) / np.sqrt(t)


def black_strike(
    type: ArrayLike,
    *,
    spot: ArrayLike,
    delta: ArrayLike,
    expiry: ArrayLike,
    vol: ArrayLike,
    rate_domestic: ArrayLike,
    rate_foreign: ArrayLike,
    convention: DeltaConvention,
) -> Floats:
    """The strikes that have these deltas. All arguments but `convention` broadcast.

    Args:
        type: "call" or "put"; or +1 or -1, which is faster in a long array.
        spot: In units of the second currency per one of the first.
        expiry: In years.
        rate_domestic: The second currency's rate, a continuously compounded decimal.
        rate_foreign: The first currency's.
        delta: Unsigned, as a decimal.
        vol: A decimal a year.
        convention: "spot", "forward", or "spot_pa" or "forward_pa" for premium-adjusted deltas.

    Returns:
        The strikes, in the units of the spot. Of a premium-adjusted call's two, it is the higher.

    Raises:
        InputError: A value is out of range, or no strike has the delta. Its `loc` is the argument's name.

    Example:
        >>> import pricing_core as fx
        >>> terms = {"spot": 1.1, "expiry": 1.0, "vol": 0.08, "rate_domestic": 0.04, "rate_foreign": 0.02}
        >>> strikes = fx.black_strike(["put", "call"], delta=0.25, convention="spot", **terms)
        >>> fx.black_price(["put", "call"], strike=strikes, **terms)[1].delta.round(9).tolist()
        [-0.25, 0.25]
    """
    check_choice("convention", convention, DeltaConvention)
    sign, s, t, rd, rf = _market(type, spot, expiry, rate_domestic, rate_foreign)
    deltas = _positive(delta, "delta")
    arrays = np.broadcast_arrays(sign * deltas, _vols(vol) * np.sqrt(t), np.exp(-rf * t))
    signed, stdevs, foreign_discounts = (array.ravel() for array in arrays)
    with located("delta"):
        k = strikes_at(convention, signed, stdevs, foreign_discounts)
    return s * np.exp((rd - rf) * t + k.reshape(arrays[0].shape))


def _market(
    type: ArrayLike, spot: ArrayLike, expiry: ArrayLike, rate_domestic: ArrayLike, rate_foreign: ArrayLike
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    types = np.asarray(type)
    signs = floats(types if types.dtype.kind in "if" else (types == "call") - 1.0 * (types == "put"))
    if not np.all(np.abs(signs) == 1):
        raise InputError("type is call or put, or else +1 or -1.", loc=("type",))
    years, domestic, foreign = floats(expiry), floats(rate_domestic), floats(rate_foreign)
    if not all(MIN_YEARS <= extreme <= MAX_YEARS for extreme in _extremes(years)):
        raise InputError(f"An expiry here is a number of years from {MIN_YEARS:g} to {MAX_YEARS}.", loc=("expiry",))
    for name, rates in (("rate_domestic", domestic), ("rate_foreign", foreign)):
        for extreme in _extremes(rates):
            check_rate(extreme, (name,))
    return signs, _positive(spot, "spot"), years, domestic, foreign


def _positive(values: ArrayLike, name: str) -> Floats:
    array = floats(values)
    for extreme in _extremes(array):
        check_positive(extreme, f"A {name}", (name,))
    return array


def _vols(values: ArrayLike) -> Floats:
    array = floats(values)
    for extreme in _extremes(array):
        check_vol(extreme, "A vol", ("vol",))
    return array


def _extremes(array: Floats) -> tuple[float, ...]:
    return (float(array.min()), float(array.max())) if array.size else ()
