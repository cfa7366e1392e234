"""The Garman-Kohlhagen price and its Greeks."""

import math
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.compiled import Vector, inner, kernel
from pricing_core.numerics.special import normal_cdf, normal_pdf

T = TypeVar("T", float, Floats)


@dataclass
class Greeks(Generic[T]):
    """Plain derivatives of a price in the second currency per unit of the first, at a fixed vol."""

    delta: T
    """In spot."""
    delta_forward: T
    """In forward contracts: ±N(±d₁)."""
    delta_spot_pa: T
    """Less the premium, as an amount of the first currency."""
    delta_forward_pa: T
    gamma: T
    vega: T
    """Per 1.00 of vol."""
    theta: T
    """Per year that passes."""
    rho_domestic: T
    """In the second currency's continuously compounded rate."""
    rho_foreign: T
    vanna: T
    """In spot and vol."""
    volga: T
    """Twice in vol."""


class PriceAndGreeks(NamedTuple):
    """As compiled code holds them: a price, and then the fields of `Greeks`."""

    price: float
    delta: float
    delta_forward: float
    delta_spot_pa: float
    delta_forward_pa: float
    gamma: float
    vega: float
    theta: float
    rho_domestic: float
    rho_foreign: float
    vanna: float
    volga: float


PRICE_AND_GREEKS = len(PriceAndGreeks._fields)


@inner
def price_and_greeks(
    sign: float,
    spot: float,
    strike: float,
    vol: float,
    years: float,
    carry: float,
    rate_domestic: float,
    rate_foreign: float,
) -> PriceAndGreeks:
    """The price of a call (`sign` +1) or a put (-1), with its Greeks.

    Vol runs for `years`, which is positive, and interest for `carry` years.
    """
    root_t = math.sqrt(years)
    s = vol * root_t
    foreign_discount = math.exp(-rate_foreign * carry)
    moneyness = strike / spot * math.exp((rate_foreign - rate_domestic) * carry)
    d1 = 0.5 * s - math.log(moneyness) / s
    d2 = d1 - s
    delta_forward = sign * normal_cdf(sign * d1)
    delta_forward_pa = sign * normal_cdf(sign * d2) * moneyness
    delta, delta_spot_pa = foreign_discount * delta_forward, foreign_discount * delta_forward_pa
    asset_leg, cash_leg = spot * delta, spot * delta_spot_pa
    density = foreign_discount * normal_pdf(d1)
    vega = spot * density * root_t
    gamma = density / (spot * s)
    theta = rate_foreign * asset_leg - rate_domestic * cash_leg - vega * vol / (2 * years)
    rho_domestic, rho_foreign = carry * cash_leg, -carry * asset_leg
    vanna, volga = -density * d2 / vol, vega * d1 * d2 / vol
    deltas = delta, delta_forward, delta_spot_pa, delta_forward_pa
    return PriceAndGreeks(asset_leg - cash_leg, *deltas, gamma, vega, theta, rho_domestic, rho_foreign, vanna, volga)


@inner
def forward_and_greeks(
    amount: float, spot: float, strike: float, carry: float, rate_domestic: float, rate_foreign: float
) -> PriceAndGreeks:
    """Of a forward on `amount` of the first currency, which is what an option with no variance left is."""
    delta = amount * math.exp(-rate_foreign * carry)
    asset_leg, cash_leg = spot * delta, amount * strike * math.exp(-rate_domestic * carry)
    deltas = delta, amount, cash_leg / spot, cash_leg / spot * math.exp(rate_foreign * carry)
    theta, rhos = rate_foreign * asset_leg - rate_domestic * cash_leg, (carry * cash_leg, -carry * asset_leg)
    return PriceAndGreeks(asset_leg - cash_leg, *deltas, 0.0, 0.0, theta, *rhos, 0.0, 0.0)


@kernel
def prices_and_greeks(
    sign: Vector, spot: Vector, strike: Vector, vol: Vector, years: Vector, rate_domestic: Vector, rate_foreign: Vector
) -> Floats:
    """With one clock, for arrays of equal length: a row for the price and one for each Greek."""
    table = np.empty((PRICE_AND_GREEKS, len(sign)))
    for i in range(len(sign)):
        found = price_and_greeks(
            sign[i], spot[i], strike[i], vol[i], years[i], years[i], rate_domestic[i], rate_foreign[i]
        )
        for field in range(PRICE_AND_GREEKS):
            table[field, i] = found[field]
    return table
