"""Calls and puts on one pair."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import repeat

import numpy as np

from pricing_core.black.formula import exercise_probability
from pricing_core.black.greeks import PRICE_AND_GREEKS, Greeks, forward_and_greeks, price_and_greeks
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError, Notice
from pricing_core.laws.pair_law import SmilePoints
from pricing_core.market.conventions import Conventions
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.compiled import Vector, kernel
from pricing_core.pricing.contract_terms import (
    OptionType,
    Strike,
    Timed,
    check_terms,
)
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.expiries import Expiries
from pricing_core.pricing.fixed_today import fixed_today
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.pair.options import SmileOptions, array_cost, by_pair
from pricing_core.pricing.pair.view import PairView, PremiumTerms
from pricing_core.pricing.past import Past
from pricing_core.pricing.payments import Payments, cash_settled, late_payment_discounts
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import PremiumStyles, Result, Results, finite_rows, premiums


@dataclass(frozen=True, slots=True)
class Vanilla(Timed):
    """Pays `(±(f - K))₊` in the pair's second currency, per unit of a notional in its first."""

    pair: str
    type: OptionType
    strike: Strike
    expiry: Expiry
    _: KW_ONLY
    notional: float = 1.0
    settlement: str | None = None
    """One of the pair's currencies, in which the gain is paid in place of both amounts. In the first it is divided by
    the fixing. A later `delivery` then only delays the payment."""

    def __post_init__(self) -> None:
        check_terms(self.type, self.notional)
        self.check_timing()


@dataclass
class VanillaGreeks(Greeks[float]):
    """Garman-Kohlhagen Greeks at the option's implied vol, and one that knows the smile."""

    delta_smile: float
    """The spot delta with the smile moving with the forward."""


@dataclass
class VanillaResult(Result):
    strike: float
    forward: float
    implied_vol: float
    """0 where no variance is left."""
    conventions: Conventions
    premium: PremiumStyles
    greeks: VanillaGreeks | None


def price_vanillas(
    market: Market, options: Sequence[Vanilla], model: str | Model | None = None, *, greeks: bool = True
) -> Results[VanillaResult]:
    """Price calls and puts on any pairs and expiries. Send a whole book in one call: each smile is fitted once.

    Args:
        market: Spots, rates and vol quotes.
        options: On quoted pairs, their inverses, or crosses that correlations imply.
        model: A name to fit to the market, or a `Model` to use. The default passes through every quote.
        greeks: Whether to give them.

    Returns:
        The `results` in order, and the `warnings`. A `price` is in the pair's second currency per unit of the first,
        paid on the spot date. It does not depend on the other options.

    Raises:
        InputError: An option is invalid or is no `Vanilla`, or the market lacks what it needs.
        ArbitrageError: The quotes that it needs admit no probability law.
        NumericalError: The model gives no price that deserves trust.

    Example:
        >>> import pricing_core as fx
        >>> smile = fx.Smile("EURUSD", 1.0, 0.08, [fx.Wing(0.25, put=0.086, call=0.08)])
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.02, "USD": 0.04}, smiles=[smile])
        >>> (put,) = fx.price_vanillas(market, [fx.Vanilla("EURUSD", "put", fx.Delta(0.25), 1.0)]).results
        >>> round(put.implied_vol, 8), round(put.greeks.delta, 8), put.currency
        (0.086, -0.25, 'USD')
    """
    return VANILLA.price(market, options, model, greeks=greeks)


@dataclass(frozen=True, eq=False)
class Vanillas(SmileOptions):
    settlement: str | None
    exercised: Floats
    """1 or 0 where the trade says so, and else NaN."""

    @classmethod
    def of(cls, resolver: Resolver) -> "Vanillas":
        pair = resolver.pair()
        settlement, said = resolver.currency_of(pair, "settlement"), resolver.contracts["exercised"]
        exercised = floats(said) if said.count(None) < len(said) else np.full(len(said), np.nan)
        options = cls(*SmileOptions.resolved(resolver, pair, in_cash=settlement is not None), settlement, exercised)
        if not np.isnan(exercised).all():
            message = "exercised is for an option that delivers, on its expiry date or after it; leave it out."
            is_early = ~np.isnan(exercised) & ((options.expiries.days > 0) | (settlement is not None))
            resolver.refuse_where(is_early, lambda _: InputError(message, loc=("exercised",)))
        return options

    @cached_property
    def underlying(self) -> Expiries:
        return self.expiries.delivered_on(self.expiries.spot_days) if self.settlement else self.expiries

    def late_discounts(self, market: FittedMarket) -> Floats | float:
        if self.settlement is None:
            return 1.0
        return late_payment_discounts(market.snapshot, self.settlement, self.underlying, self.expiries)

    def prices(self, view: PairView, k: Floats, points: SmilePoints) -> Floats:
        undiscounted = view.forward * (points.price + np.maximum(-self.signs * np.expm1(k), 0.0))
        return floats(view.discount * undiscounted * self.late_discounts(view.market))

    def observe(self, past: Past) -> list[Contracts]:
        in_cash = self.settlement is not None
        is_decided, fixings = past.decided(self, [self.pair], in_cash=in_cash, stated=~np.isnan(self.exercised))
        if not is_decided.any():
            return [self]
        live, over, rates = self.at(~is_decided), self.at(is_decided), fixings[self.pair]
        if self.settlement is not None:
            gains = np.maximum(over.signs * (rates - over.strikes), 0.0)
            return [live, cash_settled(over, self.pair, self.settlement, gains, rates)]
        bought = over.signs * np.where(np.isnan(over.exercised), over.end_in_the_money(past, rates), over.exercised)
        return [
            live,
            Payments.of(over, self.pair.first, bought),
            Payments.of(over, self.pair.second, -bought * over.strikes),
        ]

    def flows(self, market: FittedMarket, prices: Floats) -> list[Payments]:
        if self.settlement is not None:
            return [Payments.worth(self, market, self.settlement, prices)]
        view, k, points, _ = self.on_smile(market)
        bought = self.signs * exercise_probability(self.signs, k, points.p1)
        in_second = prices - bought * view.discount * view.forward
        return [Payments.of(self, self.pair.first, bought), Payments.worth(self, market, self.pair.second, in_second)]


def _report(
    market: PricingMarket, resolver: Resolver, options: Vanillas, greeks: bool
) -> tuple[list[VanillaResult], list[Notice]]:
    view, k, points, on_spot_date = options.on_smile(resolver.market)
    premium, expiries = view.premium_terms(resolver, options.expiries), options.expiries
    stdevs, chances = points.stdev, exercise_probability(options.signs, k, points.p1)
    hedged = options
    if fixed := fixed_today(market, options):
        on_spot_date[fixed.rows], stdevs = fixed.prices, np.where(fixed.rows, 0.0, stdevs)
        chances[fixed.rows] = (fixed.prices != 0) & (options.settlement is None)
        if options.settlement == options.pair.first:  # an amount of that currency is a forward with a strike of 0
            amounts = on_spot_date / (view.spot * view.foreign_discount * options.late_discounts(view.market))
            chances, hedged = (
                np.where(fixed.rows, options.signs * amounts, chances),
                replace(options, strikes=options.strikes * ~fixed.rows),
            )
        view.own_notices += fixed.notices
    prices, discounts = on_spot_date / premium.discount, view.discount
    if options.settlement is not None:
        discounts = np.exp(market.snapshot.curves.log_discounts(options.pays, expiries.terms))
    vols = stdevs / np.sqrt(np.where(expiries.years > 0, expiries.years, 1.0))
    table = prices, prices * options.notionals, expiries.years, discounts, options.strikes, view.forward, vols
    listed, values, years, listed_discounts, *rest = finite_rows(np.array(table))
    sensitivities: Iterable[VanillaGreeks | None] = repeat(None)
    if greeks:
        sensitivities = map(VanillaGreeks, *finite_rows(_greeks(hedged, view, premium, prices, vols, chances)))
    # In the order of the fields: a call with keywords takes twice as long, which shows in a large book.
    common = listed, repeat(options.pays), values, repeat(options.model_name(view.market)), years, listed_discounts
    styles = premiums(options.pair, prices, options.strikes, premium.forward)
    results = map(VanillaResult, *common, expiries.terms.dates[:], *rest, view.conventions, styles, sensitivities)
    return list(results), view.notices


def _greeks(
    options: Vanillas, view: PairView, premium: PremiumTerms, prices: Floats, vols: Floats, chances: Floats
) -> Floats:
    """A row for each field of `VanillaGreeks`. `chances` are of exercise, under the first currency's measure."""
    underlying, late = options.underlying, options.late_discounts(view.market)
    option = options.signs, options.strikes, vols, chances, underlying.years, underlying.carry
    black = Greeks(*_black_greeks(view.spot, *option, view.discount, view.foreign_discount) * late)
    delta_smile = options.signs * chances * view.foreign_discount * late
    if options.settlement is not None:
        in_late_rate = (underlying.carry - options.expiries.carry) * prices * premium.discount
        rho = black.rho_foreign if options.settlement == options.pair.first else black.rho_domestic
        rho += in_late_rate
    if premium.years.any():
        # A later premium is a larger one. The two hedges in forward contracts do not depend on when it is paid.
        for name in vars(black).keys() - {"delta_forward", "delta_forward_pa"}:
            vars(black)[name] /= premium.discount
        delta_smile /= premium.discount
        black.theta += prices * np.log(premium.discount) / np.where(premium.years != 0, premium.years, 1.0)
        black.rho_domestic += prices * premium.years
    return np.array([*vars(black).values(), delta_smile])


@kernel
def _black_greeks(
    spot: float,
    signs: Vector,
    strikes: Vector,
    vols: Vector,
    chances: Vector,
    years: Vector,
    carry: Vector,
    discounts: Vector,
    foreign_discounts: Vector,
) -> Floats:
    """A row for each field of `Greeks`."""
    table = np.empty((PRICE_AND_GREEKS - 1, len(signs)))
    for i in range(len(signs)):
        rates = (
            (-math.log(discounts[i]) / carry[i], -math.log(foreign_discounts[i]) / carry[i]) if carry[i] else (0.0, 0.0)
        )
        if vols[i]:
            found = price_and_greeks(signs[i], spot, strikes[i], vols[i], years[i], carry[i], rates[0], rates[1])
        else:
            found = forward_and_greeks(signs[i] * chances[i], spot, strikes[i], carry[i], rates[0], rates[1])
        for field in range(1, PRICE_AND_GREEKS):
            table[field - 1, i] = found[field]
    return table


VANILLA = Product(
    "vanilla",
    Vanilla,
    lambda contracts: by_pair(contracts, "settlement"),
    lambda resolver: [Vanillas.of(resolver)],
    array_cost,
    _report,
    may_be_exercised=True,
)
