"""Options on a weighted sum of currencies."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError
from pricing_core.laws.joint_law import JointValues
from pricing_core.market.market import Market
from pricing_core.market.pair import Pair, parse_currency
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.pricing.contract_terms import (
    SIGNS,
    Delivery,
    OptionType,
    check_delivery,
    check_terms,
)
from pricing_core.pricing.contracts import Contracts, DiaryEntry
from pricing_core.pricing.dating import resolve_expiries
from pricing_core.pricing.expiries import Expiries
from pricing_core.pricing.joint.options import JointOptions, by_joint_law, currency_keys
from pricing_core.pricing.joint.report import joint_cost, joint_report
from pricing_core.pricing.joint.view import JointRates, JointResult
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Results

_SIZES = "A basket's weights and strike are 0, or between 1e-18 and 1e18 in size."


@dataclass(frozen=True, slots=True)
class Basket:
    """Pays `(±(Σ ωᵢ·fᵢ - K))₊` in `currency`. The `weights` are amounts of each currency, of any sign."""

    currency: str
    type: OptionType
    weights: Mapping[str, float]
    strike: float
    expiry: Expiry
    _: KW_ONLY
    notional: float = 1.0
    delivery: Delivery = None
    """A later date than the usual. As a vanilla is, the option is then on the forwards for that date."""

    def __post_init__(self) -> None:
        check_delivery(self.delivery)
        check_terms(self.type, self.notional)


@dataclass(kw_only=True)
class BasketResult(JointResult):
    forward: float
    """Σ ωᵢ·Fᵢ, in the payment currency."""


def price_baskets(
    market: Market, options: Sequence[Basket], model: str | Model | None = None, *, greeks: bool = True
) -> Results[BasketResult]:
    """Price options on a weighted sum of currencies, consistently with every smile among them.

    Args:
        market: Spots, rates, and smiles or correlations for the pairs among each option's currencies.
        options: Each is priced on a joint law of its own currencies, whatever the others hold.
        model: A name to fit to the market, or a `lognormal` `Model` to use. The default matches every smile.
        greeks: Whether to give them.

    Returns:
        The `results` in order, and the `warnings`. A `price` and its numerical `error` are in the option's
        `currency`, paid on the spot date.

    Raises:
        InputError: An option is invalid or is no `Basket`, or the market lacks what it needs.
        ArbitrageError: The smiles admit no joint law under the model.
        NumericalError: The model gives no price that deserves trust.

    Example:
        Struck at its forward, a basket's call is worth its put.

        >>> import pricing_core as fx
        >>> smiles = [fx.Smile(pair, 1.0, 0.08) for pair in ("EURUSD", "GBPUSD", "EURGBP")]
        >>> rates = {"EUR": 0.0, "GBP": 0.0, "USD": 0.0}
        >>> market = fx.Market(spots={"EURUSD": 1.1, "GBPUSD": 1.3}, rates=rates, smiles=smiles)
        >>> both = [fx.Basket("USD", kind, {"EUR": 0.5, "GBP": 0.5}, 1.2, 1.0) for kind in ("call", "put")]
        >>> [round(result.price, 4) for result in fx.price_baskets(market, both).results]
        [0.0332, 0.0332]
    """
    return BASKET.price(market, options, model, greeks=greeks)


@dataclass(frozen=True, eq=False)
class Baskets(JointOptions):
    held: tuple[str, ...]
    """The currencies that have weights, which may include the one that is paid."""
    weights: Floats
    """By row and held currency."""
    strikes: Floats
    signs: Floats

    @cached_property
    def readings(self) -> dict[Pair, Expiries]:
        """A basket is amounts of its currencies on one day, so that it has one value from every side."""
        return dict.fromkeys(self.pairs, self.expiries.at(np.arange(1)))

    def forwards(self, rates: JointRates) -> list[float]:
        """Of each held currency, in the one that is paid."""
        return [rates.forwards.get(Pair(held, self.pays), 1.0) for held in self.held]

    def undiscounted(self, rates: JointRates, *, greeks: bool) -> JointValues:
        # Each call's forward amount of each currency.
        amounts = np.zeros((len(self), len(rates.currencies)))
        amounts[:, [rates.currencies.index(held) for held in self.held]] = self.weights * self.forwards(rates)
        amounts[:, rates.currencies.index(self.pays)] -= self.strikes
        amounts *= self.signs[:, None]
        values = rates.law.basket(amounts, greeks=greeks) if rates.law else _at_expiry(amounts)
        columns = [rates.currencies.index(other) for other in self.other_currencies]
        return replace(values, delta=None if values.delta is None else (values.delta * amounts)[:, columns])

    def result(self, row: int, rates: JointRates, *fields: Any, **joint_fields: Any) -> BasketResult:
        return BasketResult(*fields, **joint_fields, forward=float(np.vecdot(self.weights[row], self.forwards(rates))))

    def diary(self, row: int) -> Iterable[DiaryEntry]:
        return [DiaryEntry("expiry", self.expiries, None, self.signs[row], float(self.strikes[row]))]


def _resolve(resolver: Resolver) -> list[Baskets]:
    contracts, currency = resolver.contracts, resolver.shared("currency", parse_currency)
    keys = resolver.shared("weights", currency_keys)
    pairs = tuple(Pair(held, currency) for held in keys if held != currency)
    message = f"A basket needs a weight on a currency other than {currency}, which it pays in."
    resolver.refuse_where(np.full(len(contracts), not pairs), lambda _: InputError(message, loc=("weights",)))
    weights = floats([[own[key] for key in keys.values()] for own in contracts["weights"]])
    strikes, signs = floats(contracts["strike"]), floats([SIGNS[kind] for kind in contracts["type"]])
    for field, sizes in (("weights", np.abs(weights)), ("strike", np.abs(strikes)[:, None])):
        is_usable = (sizes == 0) | ((sizes >= 1e-18) & (sizes <= 1e18))
        resolver.refuse_where(~is_usable.all(axis=1), lambda _, field=field: InputError(_SIZES, loc=(field,)))  # type: ignore[misc]
    expiries = resolve_expiries(resolver, frozenset({currency, *keys}))
    return [Baskets(*Contracts.common(resolver, expiries, currency), pairs, tuple(keys), weights, strikes, signs)]


def _at_expiry(amounts: Floats) -> JointValues:
    total = amounts.sum(axis=1)
    return JointValues(np.maximum(total, 0.0), np.zeros(len(total)), (total > 0)[:, None] * np.ones(amounts.shape))


BASKET: Product[BasketResult] = Product(
    "basket",
    Basket,
    lambda contracts: by_joint_law(contracts, list(map(frozenset, contracts["weights"]))),
    _resolve,
    partial(joint_cost, lambda contracts: contracts["weights"]),
    joint_report,
)
