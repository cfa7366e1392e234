"""A book's value on the market as given, which all else starts from."""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from pricing_core.book.intake import Intake
from pricing_core.book.merged_warnings import merged
from pricing_core.book.results import TradeValue
from pricing_core.book.trades import Trade, Trades
from pricing_core.calibration.given_model import ModelChoice
from pricing_core.errors import Notice
from pricing_core.market.fixing_doubts import far_fixings
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.payments import Payments
from pricing_core.pricing.positions import values_by_trade

_EXPIRED = Notice("expired", "A trade that was delivered before the valuation date is over, and is worth 0.")
_NOT_YET = Notice("not_yet_traded", "A trade is not in the book before its trade_date, and is worth 0 until then.")
_STATUSES = np.array(["over", "fixed", "live"], dtype=object)
_OF_THE_TRADE = {one.name for one in fields(Trade)}


class Valuation:
    """Of the trades that can be priced."""

    def __init__(self, market: PricingMarket, trades: Trades, model: ModelChoice) -> None:
        intake = Intake(market, trades, model)
        self.market, self.trades, self.model = market, trades, model
        self.groups, self.rejected = intake.accepted, intake.rejected
        self.positions = [position for group in self.groups for position in group.positions]
        self.values = values_by_trade(market, self.positions, len(trades)) + 0.0  # no negative zero
        self.value = math.fsum(self.values.tolist())

        self._models, self._stages = np.full(len(trades), None), np.zeros(len(trades), dtype=np.intp)
        for one in sorted(
            (position.contracts for position in self.positions), key=lambda one: not isinstance(one, Payments)
        ):
            self._stages[one.indices] = 1 if isinstance(one, Payments) else 2
        is_delivered, used, warnings = np.zeros(len(trades), dtype=bool), {market.currency}, list[Concern]()
        for group in self.groups:
            is_delivered[group.resolver.indices] = True
            for contracts in group.contracts:
                is_delivered[contracts.indices] = False
                used |= contracts.currencies
            for indices, name in group.models:
                self._models[indices] = name
            if group.starts:
                self._stages[group.resolver.indices] = 2
                warnings.append(Concern(_NOT_YET, group.resolver.indices))
            warnings += group.warnings
        warnings.insert(0, Concern(_EXPIRED, is_delivered.nonzero()[0]))
        self.warnings = merged(warnings, trades.ids) + far_fixings(market.snapshot)
        self.conversion = {currency: market.conversion.rate(currency) for currency in sorted(used)}

    def columns(self) -> dict[str, list[Any]]:
        """The fields of a `TradeValue`, for each trade that is not rejected."""
        kept = np.delete(np.arange(len(self.values)), [rejection.index for rejection in self.rejected])
        indices = kept.tolist()
        ids = [self.trades.ids[index] for index in indices] if self.rejected else list(self.trades.ids)
        columns: dict[str, Any] = {"value": self.values, "model": self._models, "status": _STATUSES[self._stages]}
        return {"index": indices, "id": ids, **{name: column[kept].tolist() for name, column in columns.items()}}

    def rows(self) -> list[TradeValue]:
        return list(map(TradeValue, *self.columns().values()))

    def terms(self) -> list[Trade]:
        """Each trade that is not rejected, with every tenor and named strike written out."""
        found = {}
        for resolver in (group.resolver for group in self.groups):
            for row, index in enumerate(resolver.indices.tolist()):
                checkpoint()
                trade, changes = self.trades[index], dict[str, Any]()
                for written_out in resolver.written_out:
                    changes |= written_out(row)
                of_the_trade = {name: changes.pop(name) for name in changes.keys() & _OF_THE_TRADE}
                found[index] = replace(trade, contract=replace(trade.contract, **changes), **of_the_trade)
        return [found[index] for index in sorted(found)]
