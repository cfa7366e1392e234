"""Digital options on one pair, priced on the smile."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import repeat

import numpy as np

from pricing_core.black.formula import exercise_probability
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model
from pricing_core.errors import Notice
from pricing_core.laws.pair_law import SmilePoints
from pricing_core.market.conventions import Conventions
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import Flags, Floats, floats
from pricing_core.numerics.normal import pdf
from pricing_core.pricing.contract_terms import OptionType, Strike, Timed, check_terms
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.fixed_today import fixed_today
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.pair.options import SmileOptions, array_cost, by_pair
from pricing_core.pricing.pair.view import PairView, PremiumTerms
from pricing_core.pricing.past import Past
from pricing_core.pricing.payments import Payments
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Result, Results, finite_rows

_DENSITY_STEP = 1e-4  # in standard deviations, for the slope of the density


@dataclass(frozen=True, slots=True)
class Digital(Timed):
    """Pays one unit of `pays`, by default the second currency. The call pays at the strike itself, the put below it."""

    pair: str
    type: OptionType
    strike: Strike
    expiry: Expiry
    _: KW_ONLY
    pays: str | None = None
    notional: float = 1.0

    def __post_init__(self) -> None:
        check_terms(self.type, self.notional)
        self.check_timing()


@dataclass
class DigitalGreeks:
    """Plain derivatives of the price, with each implied vol held at its own K/F: the smile moves with the forward."""

    delta: float
    gamma: float
    vega: float
    """Per 1.00 of a parallel shift in the implied vols at all strikes."""
    theta: float
    """Per year that passes."""
    rho_domestic: float
    rho_foreign: float


@dataclass
class DigitalResult(Result):
    strike: float
    forward: float
    conventions: Conventions
    greeks: DigitalGreeks | None


def price_digitals(
    market: Market, options: Sequence[Digital], model: str | Model | None = None, *, greeks: bool = True
) -> Results[DigitalResult]:
    """Price digitals on any pairs and expiries, with the smile's slope in the price.

    Args:
        market: Spots, rates and vol quotes.
        options: On quoted pairs, their inverses, or crosses that correlations imply.
        model: A name to fit to the market, or a `Model` to use. The default passes through every quote.
        greeks: Whether to give them.

    Returns:
        The `results` in order, and the `warnings`. A `price` is in the pair's second currency per unit paid, whichever
        currency that is.

    Raises:
        InputError: An option is invalid or is no `Digital`, or the market lacks what it needs.
        ArbitrageError: The quotes that it needs admit no probability law.
        NumericalError: The model gives no price that deserves trust.

    Example:
        A call and a put together are sure to pay.

        >>> import pricing_core as fx
        >>> smile = fx.Smile("EURUSD", 1.0, 0.08, [fx.Wing(0.25, put=0.086, call=0.08)])
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.02, "USD": 0.0}, smiles=[smile])
        >>> both = [fx.Digital("EURUSD", kind, 1.15, 1.0) for kind in ("call", "put")]
        >>> round(sum(result.price for result in fx.price_digitals(market, both).results), 12)
        1.0
    """
    return DIGITAL.price(market, options, model, greeks=greeks)


@dataclass(frozen=True, eq=False)
class Digitals(SmileOptions):
    currency: str
    """That is paid."""

    @property
    def pay_first(self) -> bool:
        return self.currency == self.pair.first

    def prices(self, view: PairView, k: Floats, points: SmilePoints) -> Floats:
        chances = exercise_probability(self.signs, k, points.p1 if self.pay_first else points.p2)
        return floats(view.discount * (view.forward if self.pay_first else 1.0) * chances)

    def observe(self, past: Past) -> list[Contracts]:
        is_decided, fixings = past.decided(self, [self.pair])
        if not is_decided.any():
            return [self]
        over = self.at(is_decided)
        return [
            self.at(~is_decided),
            Payments.of(over, self.currency, floats(over.end_in_the_money(past, fixings[self.pair]))),
        ]

    def flows(self, market: FittedMarket, prices: Floats) -> list[Payments]:
        return [Payments.worth(self, market, self.currency, prices)]


def _resolve(resolver: Resolver) -> list[Digitals]:
    pair = resolver.pair()
    currency = resolver.currency_of(pair, "pays") or pair.second
    return [Digitals(*SmileOptions.resolved(resolver, pair), currency)]


def _report(
    market: PricingMarket, resolver: Resolver, options: Digitals, greeks: bool
) -> tuple[list[DigitalResult], list[Notice]]:
    view, k, _, on_spot_date = options.on_smile(resolver.market)
    premium, expiries = view.premium_terms(resolver, options.expiries), options.expiries
    payout = options.signs * view.discount * (view.forward if options.pay_first else 1.0) / premium.discount
    if fixed := fixed_today(market, options):
        on_spot_date[fixed.rows], payout[fixed.rows] = fixed.prices, 0.0
        view.own_notices += fixed.notices
    prices = on_spot_date / premium.discount
    sensitivities: Iterable[DigitalGreeks | None] = repeat(None)
    if greeks:
        foreign = np.full(len(options), options.pay_first)
        sensitivities = map(DigitalGreeks, *finite_rows(_greeks(view, premium, foreign, payout, k, prices)))
    table = prices, prices * options.notionals, expiries.years, view.discount, options.strikes, view.forward
    listed, values, years, discounts, *rest = finite_rows(np.array(table))
    common = listed, repeat(options.pays), values, repeat(options.model_name(view.market)), years, discounts
    results = map(DigitalResult, *common, expiries.terms.dates[:], *rest, view.conventions, sensitivities)
    return list(results), view.notices


def _greeks(view: PairView, premium: PremiumTerms, foreign: Flags, payout: Floats, k: Floats, prices: Floats) -> Floats:
    """A row for each field of `DigitalGreeks`. `payout` is today's value of the sum at stake, negative for a put."""
    section, expiries = view.section, view.expiries
    s, slope = section.stdev_slope(k)
    # With no variance left there is no density and no vega. Ones stand in where 0 would be divided by.
    live = s > 0
    s, years = np.where(live, s, 1.0), np.where(live, expiries.years, 1.0)
    step = _DENSITY_STEP * s
    below, density, above = (section.density(k + steps * step) for steps in (-1, 0, 1))
    weight = payout * np.where(foreign, np.exp(k), 1.0)
    in_log_forward = foreign * prices + weight * density
    gamma = -weight * ((above - below) / (2 * step) + ~foreign * density) / view.spot**2

    # The call's probability is N(d) - n(d)·s', with d₁ under the first currency's measure and d₂ under the second's.
    d = -k / s + np.where(foreign, 0.5, -0.5) * s
    in_slope = -payout * pdf(d) * live
    in_stdev = in_slope * (-2 * k / s - d) / s * (1 + d * slope)
    carry = np.where(expiries.carry > 0, expiries.carry, 1.0)
    domestic_rate, foreign_rate = -np.log(view.discount) / carry, -np.log(view.foreign_discount) / carry
    in_time = (s * in_stdev + slope * in_slope) / (2 * years) + (domestic_rate - foreign_rate) * in_log_forward
    premium_rate = -np.log(premium.discount) / np.where(premium.years != 0, premium.years, 1.0)
    vega, theta = np.sqrt(years) * in_stdev, (domestic_rate - premium_rate) * prices - in_time
    rho_domestic = expiries.carry * (in_log_forward - prices) + premium.years * prices
    # Adding 0 leaves no negative zero.
    return (
        np.array([in_log_forward / view.spot, gamma, vega, theta, rho_domestic, -expiries.carry * in_log_forward]) + 0.0
    )


DIGITAL = Product("digital", Digital, lambda contracts: by_pair(contracts, "pays"), _resolve, array_cost, _report)
