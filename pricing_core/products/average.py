"""Options and forwards on the mean of some fixings."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError, Notice
from pricing_core.laws.schedules import Axis, Rule, Step
from pricing_core.market.conventions import check_choice
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import check_positive
from pricing_core.numerics.arrays import Floats, Numbers
from pricing_core.pricing.contract_terms import SIGNS, check_notional
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Results
from pricing_core.pricing.schedules.report import ModelResult, model_fields, priced
from pricing_core.pricing.schedules.strips import OnSchedule, Strips, one_by_one, schedule_cost
from pricing_core.pricing.schedules.terms import Dates, keep_schedule

AverageType = Literal["call", "put", "forward"]

_CELLS = 24  # of the sum of fixings
_MOST_REFINING = 6
_LEAST_SPREAD = 1e-9


@dataclass(frozen=True, slots=True)
class Average:
    """Pays once, on the spot date of its last fixing: the mean fixing against the strike.

    Args:
        pair: As in "EURUSD".
        type: A "call" or a "put" pays the difference if it is a gain, and a "forward" pays it either way.
        strike: In the units of the spot. With "average", it pays the last fixing against the mean.
        schedule: The fixings, which count alike.
        pays: One of the pair's currencies, by default the second. In the first, the amount is divided by the mean.
        notional: Of the first currency.
    """

    pair: str
    type: AverageType
    strike: float | Literal["average"]
    schedule: Dates
    _: KW_ONLY
    pays: str | None = None
    notional: float = 1.0

    def __post_init__(self) -> None:
        check_choice("type", self.type, AverageType)
        check_notional(self.notional)
        if not isinstance(self.strike, str):
            check_positive(self.strike, "A strike", ("strike",))
        elif self.strike != "average":
            raise InputError(f"The strike is a number or 'average'; got {self.strike!r:.20}.", loc=("strike",))
        keep_schedule(self)


def price_averages(
    market: Market,
    options: Sequence[Average],
    model: str | Model | None = None,
    *,
    greeks: bool = True,
    mixing_change: bool = False,
) -> Results[ModelResult]:
    """Price options and forwards on an average rate, or with an average strike.

    Args:
        market: Spots, rates and vol quotes, the `mixing` of each pair, and the `fixings` of any dates that have passed.
        options: On quoted pairs or their inverses.
        model: As for `price_barriers`.
        greeks: Whether to give them.
        mixing_change: Whether to give what each price gains from a mixing of 0 to one of 1.

    Returns:
        The `results` in order, and the `warnings`. A `price` is in the pair's second currency per unit of notional,
        paid on the spot date. It includes what has fixed and is not yet paid.

    Raises:
        InputError: A contract is invalid or of another kind, or the market lacks what it needs.
        ArbitrageError: The quotes that it needs admit no probability law.
        NumericalError: The surface has no sound local vol, or the grid gives no price that deserves trust.

    Example:
        >>> import pricing_core as fx
        >>> smiles = [fx.Smile("EURUSD", 1.0, 0.08)]
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0, "USD": 0.03}, smiles=smiles)
        >>> trade = fx.Average("EURUSD", "call", 1.1, fx.Schedule(1 / 12, 1.0, "1M"))
        >>> round(fx.price_averages(market, [trade], "lognormal").results[0].price, 4)
        0.031
    """
    return priced(AVERAGE, market, options, model, greeks, mixing_change)


class _Averaging(Rule):
    """The running number is the sum of the fixings."""

    def __init__(self, terms: Average, count: int, pays_first: bool) -> None:
        self._strike = None if isinstance(terms.strike, str) else terms.strike
        self._sign, self._count, self.pays_first = SIGNS.get(terms.type), count, pays_first

    def apply(self, number: int, states: Floats, rates: Floats, blur: Numbers = 0.0) -> Step:
        sums = states + rates
        if number + 1 < self._count:
            return Step(np.zeros(1), sums, np.ones(1, dtype=bool))
        means = sums / self._count
        amounts = rates - means if self._strike is None else means - self._strike
        if self._sign is not None:
            # The mean of the option's payoff over the two cells around each sum, with a weight like a tent.
            width = np.maximum(blur / self._count, 1e-300)
            amounts = (
                np.maximum(self._sign * amounts, 0.0)
                + width / 6 * (1 - np.minimum(np.abs(amounts), width) / width) ** 3
            )
        return Step(amounts / means if self.pays_first else amounts, sums, np.zeros(1, dtype=bool))

    def cuts(self, number: int, states: Floats) -> Sequence[Numbers]:
        if number + 1 < self._count:
            return ()
        return [states / max(self._count - 1, 1) if self._strike is None else self._count * self._strike - states]

    def axes(self, number: int, state: float, forwards: Floats, stdevs: Floats) -> Sequence[Axis]:
        # Two fixings have the variance of the earlier in common.
        sums, weighted = forwards.cumsum(), forwards * np.maximum.accumulate(stdevs) ** 2
        spreads = np.sqrt((forwards * (2 * weighted.cumsum() - weighted)).cumsum()) / sums
        cells = _CELLS
        if self._strike is None and stdevs[-1] > stdevs[0]:  # it pays on the moves within its own dates alone
            cells *= round(min(stdevs[-1] / math.sqrt(stdevs[-1] ** 2 - stdevs[0] ** 2), _MOST_REFINING))
        rows = zip(sums[:-1].tolist(), spreads.tolist(), strict=False)
        return [*(Axis(state, total, cells, False, max(spread, _LEAST_SPREAD)) for total, spread in rows), Axis(0.0)]

    def expected(self, number: int, state: float, forwards: Floats) -> Floats | None:
        if self._sign is not None or self.pays_first:
            return None
        amounts, mean = np.zeros(len(forwards)), (state + forwards.sum()) / self._count
        amounts[-1] = forwards[-1] - mean if self._strike is None else mean - self._strike
        return amounts


def _resolve(resolver: Resolver) -> list[Strips]:
    *_, pair, dates = fields = OnSchedule.resolved(resolver)
    pays_first = resolver.currency_of(pair, "pays") == pair.first
    return [Strips(*fields, _Averaging(resolver.contracts.contract(0), len(dates), pays_first))]


def _report(
    market: PricingMarket, resolver: Resolver, contract: Strips, greeks: bool
) -> tuple[list[ModelResult], list[Notice]]:
    report, members = model_fields(market, resolver, [contract], greeks)
    return [ModelResult(**members)], report.view.notices


AVERAGE = Product("average", Average, one_by_one, _resolve, schedule_cost, _report)
