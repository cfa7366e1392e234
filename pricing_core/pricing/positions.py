"""Live contracts with their prices on the market as given, and their values after a move."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model, ModelChoice
from pricing_core.errors import Notice
from pricing_core.market.moves.move import Move
from pricing_core.numerics.arrays import Floats, Indices, rows_by
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.concerns import Concern, concerns
from pricing_core.pricing.contracts import Contracts, Needs
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.past import PassingDays

_HELD_BY_CALENDAR = Notice(
    "held_parameters",
    "As days pass, a model that is given by slices keeps them by calendar time from the valuation date, whatever "
    "the roll, so weekends and events move along with it. Give the model by name for a theta that follows them.",
    ("model",),
)


class Position:
    """Live contracts with their prices on one market.

    `chosen_model` is the one that the prices led to, where a default can fall back. Bumps and theta keep to it.
    """

    def __init__(
        self, market: PricingMarket, contracts: Contracts, prices: Floats, chosen_model: str | None = None
    ) -> None:
        self.market, self.contracts, self.prices, self.chosen_model = market, contracts, prices, chosen_model

    def at(self, rows: Indices) -> "Position":
        if len(rows) == len(self.prices):
            return self
        return Position(self.market, self.contracts.at(rows), self.prices[rows], self.chosen_model)

    @property
    def model(self) -> ModelChoice:
        return self.contracts.model or self.chosen_model

    def fitted(self, market: PricingMarket) -> FittedMarket:
        return market.under(self.model, is_bump=self.chosen_model is not None)

    @cached_property
    def needs(self) -> Needs:
        return self.contracts.needs(self.fitted(self.market))

    @cached_property
    def inputs(self) -> object:
        return self.needs.read(self.market.snapshot)

    def prices_on(self, bumped: PricingMarket) -> Floats:
        checkpoint()
        return self.contracts.checked_values(self.fitted(bumped)).prices

    def price_changes(self, bumped: PricingMarket) -> Floats:
        """To a market very near the one given, right to first order."""
        tangent, prices = self._tangent
        return tangent(self.fitted(bumped)) - prices

    @cached_property
    def _tangent(self) -> tuple[Callable[[FittedMarket], Floats], Floats]:
        tangent = self.contracts.tangent(self.fitted(self.market))
        return tangent, tangent(self.fitted(self.market))


def positions_of(market: PricingMarket, live: Iterable[Contracts]) -> tuple[list[Position], list[Concern]]:
    """Price live contracts. A refusal's `loc` may begin with a trade's index."""
    positions, warnings = [], []
    for contracts in live:
        checkpoint()
        prices, notices, placed, models = contracts.checked_values(market.under(contracts.model))
        warnings += concerns(notices, contracts.indices, contracts.expiries.terms) if notices else []
        warnings += [Concern(notice, contracts.indices[rows]) for notice, rows in placed]
        for model, rows in rows_by(models).items():
            positions.append(Position(market, contracts, prices, model).at(np.array(rows)))
        if not models:
            positions.append(Position(market, contracts, prices))
    return positions, warnings


def values_by_trade(market: PricingMarket, positions: Iterable[Position], count: int) -> Floats:
    values = np.zeros(count)
    for one in positions:
        values[one.contracts.indices] += one.prices * one.contracts.notionals * market.worth(one.contracts)
    return values


class Revalued(NamedTuple):
    """Trades after a move. Arrays are by trade, in the market's currency on the later day."""

    values: Floats
    settled: Floats
    """What was paid meanwhile."""
    settled_amounts: dict[str, float]
    """The same for all trades, in the currencies paid."""
    has_ended: bool
    """Whether any delivery date has passed meanwhile."""
    notices: list[Notice]


def revalued(
    market: PricingMarket, positions: Sequence[Position], move: Move, count: int, *, same_models: bool
) -> Revalued:
    """The one way in which days pass and shocks strike. A refusal's `loc` may begin with a trade's index."""
    past = PassingDays(market, move)
    later, notices = past.market, list[Notice]()
    values, settled, has_ended = np.zeros(count), np.zeros(count), False
    amounts: dict[str, float] = {}
    for position in positions:
        contracts = position.contracts
        if same_models and position.chosen_model:
            contracts = replace(contracts, model=position.model)
        if move.days:
            contracts = contracts.aged(later.snapshot, move.days)
            has_slices = isinstance(contracts.model, Model) and contracts.model.slices
            if has_slices and (move.roll == "forward" or not later.snapshot.vol_clock.has_equal_days):
                notices.append(_HELD_BY_CALENDAR)
            has_ended |= bool(contracts.expiries.are_paid.any())
        live, paid = past.observe([contracts])
        for left in live:
            checkpoint()
            found = left.checked_values(later.under(left.model, is_bump=same_models and bool(position.chosen_model)))
            values[left.indices] += found.prices * left.notionals * later.worth(left)
            notices += [*found.notices, *(notice for notice, _ in found.placed)]
            for model in sorted(set(found.models) - {position.chosen_model}) if position.chosen_model else ():
                message = f"Some trades are priced under {model} here, and under {position.chosen_model} on the market"
                notices.append(Notice("model_changed", f"{message} as given. Name a model to keep to one."))
        for payments in paid:
            settled[payments.indices] += payments.notionals * later.conversion.rate(payments.currency)
            amounts[payments.currency] = amounts.get(payments.currency, 0.0) + float(payments.notionals.sum())
    notices += [notice for notice, _ in past.warnings]
    return Revalued(values, settled, dict(sorted(amounts.items())), has_ended, notices)
