"""Strips of forwards that a level ends."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from numbers import Integral
from typing import Literal

import numpy as np

from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError, Notice
from pricing_core.laws.schedules import Axis, Rule, Step
from pricing_core.market.conventions import check_choice
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import check_positive
from pricing_core.numerics.arrays import Flags, Floats, Numbers, floats
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.contract_terms import SIGNS, OptionType, check_leverage, check_terms
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.expiries import date_of
from pricing_core.pricing.past import Past
from pricing_core.pricing.paths.watching import day_of_hit
from pricing_core.pricing.payments import Payments
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Results
from pricing_core.pricing.schedules.dates import fixed_so_far
from pricing_core.pricing.schedules.report import StripResult, priced, strip_report
from pricing_core.pricing.schedules.strips import OnSchedule, Strips, one_by_one, schedule_cost
from pricing_core.pricing.schedules.terms import Dates, keep_schedule

Watching = Literal["fixings", "continuous"]


@dataclass(frozen=True, slots=True)
class Accumulator:
    """At each fixing a call gains `f - K` above the strike, and loses `leverage · (K - f)` below it. A put mirrors it.

    Args:
        pair: As in "EURUSD".
        type: "call" buys the first currency, and "put" sells it.
        strike: In the units of the spot.
        schedule: The fixings. Each is paid in the second currency on its own spot date.
        knock_out: Nothing is paid from the first fixing at or beyond it: above it for a call, and below for a put.
        leverage: What multiplies a loss.
        guaranteed: This many of the first fixings are paid whatever happens.
        monitoring: With "continuous", the spot can end it at any time.
        touched: The date on which the level was hit. True is a hit before any fixing that is still to be paid.
        notional: Of the first currency, for each fixing.
    """

    pair: str
    type: OptionType
    strike: float
    schedule: Dates
    _: KW_ONLY
    knock_out: float
    leverage: float = 1.0
    guaranteed: int = 0
    monitoring: Watching = "fixings"
    touched: bool | date | str = False
    notional: float = 1.0

    def __post_init__(self) -> None:
        check_terms(self.type, self.notional)
        check_choice("monitoring", self.monitoring, Watching)
        check_leverage(self.leverage)
        check_positive(self.strike, "A strike", ("strike",))
        check_positive(self.knock_out, "The knock_out", ("knock_out",))
        keep_schedule(self)
        if SIGNS[self.type] * (self.knock_out - self.strike) < 0:
            message = f"The knock_out of a {self.type} lies on the side of its strike where it gains; correct it."
            raise InputError(message, loc=("knock_out",))
        if not isinstance(self.guaranteed, Integral) or self.guaranteed < 0:
            raise InputError("guaranteed is a number of fixings, 0 or more.", loc=("guaranteed",))


def price_accumulators(
    market: Market,
    options: Sequence[Accumulator],
    model: str | Model | None = None,
    *,
    greeks: bool = True,
    mixing_change: bool = False,
) -> Results[StripResult]:
    """Price accumulators, with the chance that each fixing takes place and what it is expected to pay.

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
        >>> trade = fx.Accumulator("EURUSD", "call", 1.07, fx.Schedule(1 / 12, 1.0, "1M"), knock_out=1.15, leverage=2)
        >>> (result,) = fx.price_accumulators(market, [trade], "lognormal").results
        >>> round(result.price, 2), round(result.fixings[-1].probability, 2)
        (0.0, 0.43)
    """
    return priced(ACCUMULATOR, market, options, model, greeks, mixing_change)


class _Accumulating(Rule):
    """It needs no running number. It pays from the fixing numbered `first`, and with no `level` it never ends."""

    def __init__(self, terms: Accumulator, level: float | None, first: int) -> None:
        self.sign, self.level, self.leverage = SIGNS[terms.type], level, terms.leverage
        self._strike, self._first = terms.strike, first

    def is_beyond(self, rates: Numbers) -> Flags:
        return np.greater_equal(self.sign * (floats(rates) - (self.level or self.sign * math.inf)), 0.0)

    def apply(self, number: int, states: Floats, rates: Floats, blur: Numbers = 0.0) -> Step:
        gains, alive = self.sign * (rates - self._strike), np.logical_not(self.is_beyond(rates))
        return Step(np.where(gains > 0, gains, self.leverage * gains) * alive * (number >= self._first), states, alive)

    def cuts(self, number: int, states: Floats) -> Sequence[Numbers]:
        return self._strike, self.level or self._strike

    def axes(self, number: int, state: float, forwards: Floats, stdevs: Floats) -> Sequence[Axis]:
        return [Axis(state)] * len(forwards)

    def stage(self, number: int) -> Hashable:
        return number >= self._first


@dataclass(frozen=True, eq=False, kw_only=True)
class _Knockable(Strips):
    """The fixings that are not guaranteed. The guaranteed ones can end it, and pay nothing here."""

    rule: _Accumulating
    is_continuous: bool
    touched: float
    """The ordinal of the date of a stated hit, minus infinity for one long ago, or NaN."""
    dealt: float
    """The ordinal of the trade date, or else of the first fixing."""

    @property
    def levels(self) -> tuple[float, float]:
        if not self.is_continuous or self.rule.level is None:
            return super().levels
        return (0.0, self.rule.level) if self.rule.sign > 0 else (self.rule.level, math.inf)

    def observe(self, past: Past) -> list[Contracts]:
        rates, hit = fixed_so_far(past, self, self.dates, self.pair), self.touched - past.snapshot.clock.today
        if math.isnan(hit) and self.is_continuous:
            hit = self._seen_hit(past, len(rates))
        if math.isnan(hit):
            return self.after_fixings(past, rates)
        before = rates[self.dates.when.days[: len(rates)] < hit]
        return [left for left in self.after_fixings(past, before) if isinstance(left, Payments)]

    def _seen_hit(self, past: Past, fixed: int) -> float:
        """In days from today, or NaN. The spot comes after any fixing of today."""
        seen, spot, today = past.seen_spots(self, self.pair), past.spot(self.pair), past.snapshot.clock.today
        is_hit = (seen.days >= self.dealt - today + seen.are_recorded) & self.rule.is_beyond(seen.spots)
        is_live = seen.are_recorded and fixed < len(self.dates)  # else a rate of its last day can be after its end
        if (is_hit := is_hit & (seen.days < self.expiries.days[0] + is_live)).any():
            day, rate = float(seen.days[is_hit][0]), float(seen.spots[is_hit][0])
        elif fixed < len(self.dates) and self.rule.is_beyond(spot):
            day, rate = 0.5, spot
        else:
            return math.nan
        message = (
            f"The {self.pair} rate of {date_of(today and today + math.floor(day)) or 'today'}, {rate:g}, is at or "
            "beyond the knock_out, and ends this trade. If it was hit earlier, say when with touched."
        )
        past.warnings.append(Concern(Notice("knocked", message, (int(self.indices[0]), "knock_out")), self.indices))
        return day


def _resolve(resolver: Resolver) -> list[Contracts]:
    terms, fields = resolver.contracts.contract(0), OnSchedule.resolved(resolver)
    dates, clock, dealt = fields[-1], resolver.snapshot.clock, resolver.contracts.first("trade_date")
    too_many = f"guaranteed is {terms.guaranteed}, but the schedule has only {len(dates)} fixings."
    resolver.refuse_where(
        np.array([terms.guaranteed > len(dates)]), lambda _: InputError(too_many, loc=("guaranteed",))
    )
    (touched,), _ = resolver.each([terms.touched], lambda given: day_of_hit(clock, given))
    knockable = _Knockable(
        *fields,
        rule=_Accumulating(terms, terms.knock_out, terms.guaranteed),
        is_continuous=terms.monitoring == "continuous",
        touched=touched,
        dealt=dealt.toordinal() if dealt else min(dates.when.day[0] or clock.today, clock.today) or -math.inf,
    )
    if not terms.guaranteed:
        return [knockable]
    first = replace(dates, when=dates.when.at(np.arange(terms.guaranteed)))
    sure = replace(Strips(*fields, _Accumulating(terms, None, 0)), dates=first, expiries=first.last())
    return [sure] if len(first) == len(dates) else [knockable, sure]


ACCUMULATOR = Product("accumulator", Accumulator, one_by_one, _resolve, schedule_cost, strip_report, has_parts=True)
