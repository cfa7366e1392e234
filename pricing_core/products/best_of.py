"""Options on the best or the worst of several currencies' returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from pricing_core.calibration.given_model import Model, ModelChoice
from pricing_core.errors import InputError
from pricing_core.laws.joint_law import JointValues
from pricing_core.laws.pair_law import MAX_LOG_STRIKE
from pricing_core.market.conventions import check_choice
from pricing_core.market.market import Market
from pricing_core.market.pair import Pair, parse_currency
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.contract_terms import (
    SIGNS,
    Delivery,
    OptionType,
    check_delivery,
    check_terms,
)
from pricing_core.pricing.contracts import Contracts, DiaryEntry
from pricing_core.pricing.dating import resolve_expiries
from pricing_core.pricing.joint.options import JointOptions, by_joint_law, currency_keys
from pricing_core.pricing.joint.report import joint_cost, joint_report
from pricing_core.pricing.joint.view import JointRates, JointResult
from pricing_core.pricing.product import Cost, Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Results

BestOfKind = Literal["best", "worst"]


@dataclass(frozen=True, slots=True)
class BestOf:
    """Pays, in `currency`, the largest or the smallest of `(±(fᵢ/Kᵢ - 1))₊`, with rates and strikes in it too."""

    currency: str
    type: OptionType
    strikes: Mapping[str, float]
    expiry: Expiry
    _: KW_ONLY
    kind: BestOfKind = "best"
    notional: float = 1.0
    delivery: Delivery = None
    """A later date of payment than the usual."""

    def __post_init__(self) -> None:
        check_delivery(self.delivery)
        check_terms(self.type, self.notional)
        check_choice("kind", self.kind, BestOfKind)


def price_best_ofs(
    market: Market, options: Sequence[BestOf], model: str | Model | None = None, *, greeks: bool = True
) -> Results[JointResult]:
    """Price options on the best or the worst of several currencies' returns.

    Args:
        market: Spots, rates, and smiles or correlations for the pairs among each option's currencies.
        options: Each is priced on a joint law of its own currencies, whatever the others hold.
        model: A name to fit to the market, or a `lognormal` `Model` to use. The default matches every smile.
        greeks: Whether to give them.

    Returns:
        The `results` in order, and the `warnings`. A `price` and its numerical `error` are in the option's
        `currency` per unit of notional, paid on the spot date.

    Raises:
        InputError: An option is invalid or is no `BestOf`, or the market lacks what it needs.
        ArbitrageError: The smiles admit no joint law under the model.
        NumericalError: The model gives no price that deserves trust.

    Example:
        The best and the worst of two legs add up to both, each worth 2·N(0.04) - 1 = 0.031907.

        >>> import pricing_core as fx
        >>> smiles = [fx.Smile(pair, 1.0, 0.08) for pair in ("EURUSD", "GBPUSD", "EURGBP")]
        >>> rates = {"EUR": 0.0, "GBP": 0.0, "USD": 0.0}
        >>> market = fx.Market(spots={"EURUSD": 1.1, "GBPUSD": 1.3}, rates=rates, smiles=smiles)
        >>> strikes = {"EUR": 1.1, "GBP": 1.3}
        >>> both = [fx.BestOf("USD", "call", strikes, 1.0, kind=kind) for kind in ("best", "worst")]
        >>> round(sum(result.price for result in fx.price_best_ofs(market, both).results) / 2, 6)
        0.031907
    """
    return BEST_OF.price(market, options, model, greeks=greeks)


@dataclass(frozen=True, eq=False)
class BestOfs(JointOptions):
    strikes: Floats
    """By row and pair."""
    sign: int
    is_best: bool

    def undiscounted(self, rates: JointRates, *, greeks: bool) -> JointValues:
        k = np.log(self.strikes / [rates.forwards[pair] for pair in self.pairs])
        if np.abs(k).max() > MAX_LOG_STRIKE:
            row = int(np.abs(k).max(axis=1).argmax())
            raise InputError("A strike is too far from its forward.", loc=(row, "strikes"))
        if rates.law is None:
            return _at_expiry(k, self.sign, self.is_best)
        pay, *legs = map(rates.currencies.index, (self.pays, *self.other_currencies))
        return rates.law.best_of(pay, tuple(legs), k, sign=self.sign, best=self.is_best, greeks=greeks)

    def result(self, row: int, rates: JointRates, *fields: Any, **joint_fields: Any) -> JointResult:
        joint_fields["forwards"] = {pair.first: rates.forwards[pair] for pair in self.pairs}
        return JointResult(*fields, **joint_fields)

    def diary(self, row: int) -> Iterable[DiaryEntry]:
        legs = zip(self.pairs, self.strikes[row].tolist(), strict=True)
        return [DiaryEntry("expiry", self.expiries, pair, self.sign, strike) for pair, strike in legs]


def _resolve(resolver: Resolver) -> list[BestOfs]:
    contracts, currency = resolver.contracts, resolver.shared("currency", parse_currency)
    keys = resolver.shared("strikes", currency_keys)
    message = f"A best-of needs a strike for one or more currencies, and none for {currency}, which it pays in."
    is_faulty = np.full(len(contracts), not keys or currency in keys)
    resolver.refuse_where(is_faulty, lambda _: InputError(message, loc=("strikes",)))
    strikes = [
        resolver.positive([own[key] for own in contracts["strikes"]], f"The {key} strike", "strikes", key)
        for key in keys.values()
    ]
    common = Contracts.common(resolver, resolve_expiries(resolver, frozenset({currency, *keys})), currency)
    pairs, sign = tuple(Pair(leg, currency) for leg in keys), int(SIGNS[contracts["type"][0]])
    return [BestOfs(*common, pairs, floats(strikes).T, sign, contracts["kind"][0] == "best")]


def _at_expiry(k: Floats, sign: int, best: bool) -> JointValues:
    returns = sign * np.expm1(-k)
    chosen = np.arange(k.shape[1]) == (returns if best else -returns).argmax(axis=1)[:, None]
    price = np.maximum(returns[chosen], 0.0)
    return JointValues(price, 0 * price, sign * np.exp(-k) * (chosen & (returns > 0)))


def _cost(contracts: Columns, model: ModelChoice, is_report: bool) -> Cost:
    """Under the lognormal model, four or more rates need a quasi-random integral for each option."""
    is_lognormal = (model.name if isinstance(model, Model) else model) == "lognormal"

    def option_cost(currencies: int) -> int:
        return 3 * currencies**2 if is_report and is_lognormal and currencies > 4 else 5 * currencies

    return joint_cost(lambda own: own["strikes"], contracts, model, is_report, option_cost)


BEST_OF: Product[JointResult] = Product(
    "best_of",
    BestOf,
    lambda contracts: by_joint_law(
        contracts, list(map(frozenset, contracts["strikes"])), contracts["type"], contracts["kind"]
    ),
    _resolve,
    _cost,
    joint_report,
)
