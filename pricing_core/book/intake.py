"""Taking trades in: resolving them, observing their past and pricing what is left, or else rejecting them."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from pricing_core.book.deals import check_trade_dates, resolve_premiums
from pricing_core.book.results import Rejection
from pricing_core.book.trades import Block, Trades
from pricing_core.calibration.given_model import ModelChoice, entry_of
from pricing_core.errors import InputError, Notice, PricingError
from pricing_core.numerics.arrays import Indices
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.past import RecordedPast
from pricing_core.pricing.positions import Position, positions_of
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.products.table import TRADES

_FIELDS_OF_A_FIT = ("expiry", "cut", "delivery", "value_date", "trade_date", "lower", "upper", "monitoring", "touched")
"""A fault of the market or the model refuses all the trades of a group that agree in these fields, or none."""


class Accepted(NamedTuple):
    """One group of trades that can be priced."""

    resolver: Resolver
    contracts: list[Contracts]
    """As they were resolved, less those that are delivered already."""
    positions: list[Position]
    warnings: list[Concern]
    models: list[tuple[Indices, str | None]]
    starts: date | None
    """The trade date, if it is still to come. There are then no positions yet."""


class Intake:
    """Each trade ends among the `accepted` or among the `rejected`."""

    def __init__(self, market: PricingMarket, trades: Trades, model: ModelChoice) -> None:
        self._market, self._trades, self._model = market, trades, model
        self.accepted: list[Accepted] = []
        self.rejected: list[Rejection] = []
        for block in trades.blocks():
            self._take(block)
        self.rejected.sort(key=lambda rejection: rejection.index)

    def _take(self, block: Block) -> None:
        (indices, contracts), today = block, self._market.snapshot.clock.valuation_date
        product = next((one for one in TRADES.values() if issubclass(contracts.kind, one.contract)), None)
        if product is None:
            for row, index in enumerate(indices.tolist()):
                error = contracts.contract(row)
                if not isinstance(error, PricingError):
                    error = InputError(f"A {type(error).__name__} is not a contract.", code="wrong_contract")
                self._reject([index], Notice(error.code, error.message, error.loc), is_own=True)
            return
        dealt = contracts["trade_date"]
        starts = [day if day and today and day > today else None for day in dealt] if any(dealt) else dealt
        for alike in _parts(block, contracts.groups(contracts["model"], contracts["fixing_source"], starts)):
            for group in _parts(alike, product.groups(alike.contracts)):
                if accepted := self._sift(product, group):
                    self.accepted.append(accepted)

    def _sift(self, product: Product[Any], group: Block) -> Accepted | None:
        """Reject the trades of a group that cannot be priced, and accept the rest.

        Resolving names all its faulty trades at once. A fit or a grid stops at its first refusal, so the trades that
        could be refused alike are then tried part by part.
        """
        while len(group.indices):
            before = len(self.rejected)
            try:
                return self._attempt(product, group)
            except PricingError as refusal:
                error = refusal.with_traceback(None)
            if error.faults:
                for indices, fault in error.faults:
                    self._reject(indices.tolist(), fault)
            elif len(parts := group.contracts.groups(*map(group.contracts.__getitem__, _FIELDS_OF_A_FIT))) > 1:
                for part in _parts(group, parts):
                    self._sift(product, part)
            if len(self.rejected) == before:
                has_index = bool(error.loc) and isinstance(error.loc[0], int)
                names_one = has_index and error.loc[0] in group.indices
                fault = Notice(error.code, error.message, error.loc[has_index:])
                self._reject([int(error.loc[0])] if names_one else group.indices.tolist(), fault)
            is_left = np.isin(group.indices, [one.index for one in self.rejected[before:]], invert=True)
            (group,) = _parts(group, [is_left.nonzero()[0]])
        return None

    def _attempt(self, product: Product[Any], group: Block) -> Accepted:
        checkpoint()
        market, first = self._market, group.contracts.first
        fitted = market.under(self._model_of(product, first("model")))
        resolver = Resolver(fitted, group.contracts, group.indices, in_book=True)
        if not product.may_be_exercised and group.contracts.has_extra("exercised"):
            message = f"exercised is for an option that delivers, which a {product.name} is not; leave it out."
            is_stated = np.array([one is not None for one in group.contracts["exercised"]])
            resolver.refuse_where(is_stated, lambda _: InputError(message, loc=("exercised",)))
        check_trade_dates(resolver)
        resolved = [*product.resolve(resolver)]
        resolved += resolve_premiums(resolver, resolved)

        # A trade that was delivered before today needs nothing of the market.
        unpaid = [left for one in resolved if len(left := one.at(~one.expiries.are_paid))]
        warnings, models = [*resolver.warnings], list[tuple[Indices, str | None]]()
        for one in unpaid:
            for currency in sorted(one.currencies):
                market.conversion.rate(currency)
            market.worth(one)
            warnings += [Concern(notice, one.indices) for notice in market.conversion.notices(one.pays)]
            if (unexpired := one.indices[one.expiries.years >= 0]).size and (name := one.model_name(fitted)):
                models.append((unexpired, name))
        trade_date, today = first("trade_date"), market.snapshot.clock.valuation_date
        if trade_date and trade_date > today:
            return Accepted(resolver, unpaid, [], warnings, [], trade_date)
        past = RecordedPast(market)
        positions, of_prices = positions_of(market, past.observe(unpaid).live)
        models += [(one.contracts.indices, one.chosen_model) for one in positions if one.chosen_model]
        return Accepted(resolver, unpaid, positions, warnings + past.warnings + of_prices, models, None)

    def _model_of(self, product: Product[Any], own: ModelChoice) -> ModelChoice:
        if product.report is None:
            if own is not None:
                raise InputError(
                    f"A {product.name} has no model; leave it out.", code="model_not_applicable", loc=("model",)
                )
            return None
        if own is not None:
            entry_of(own)
        return self._model if own is None else own

    def _reject(self, indices: Iterable[int], fault: Notice, *, is_own: bool = False) -> None:
        """Place a fault at each trade, unless it lies in the market or in the book's model.

        With `is_own` it came of building the trade, so that a fault in a model is in the trade's own.
        """
        for index in indices:
            of_the_model = fault.loc[:1] == ("model",) and not is_own and self._trades[index].model is None
            loc = fault.loc if fault.loc[:1] == ("market",) or of_the_model else ("trades", index, *fault.loc)
            self.rejected.append(Rejection(index, self._trades.ids[index], fault.code, fault.message, loc))


def _parts(block: Block, groups: Iterable[Indices]) -> Iterator[Block]:
    return (Block(block.indices[rows], block.contracts.at(rows)) for rows in groups)
