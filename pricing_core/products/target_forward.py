"""Strips of forwards that end once their gains reach a target."""

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Literal

import numpy as np

from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError
from pricing_core.laws.schedules import Axis, Rule, Step
from pricing_core.market.conventions import check_choice
from pricing_core.market.market import Market
from pricing_core.market.vols.quotes import check_positive
from pricing_core.numerics.arrays import Floats, Numbers
from pricing_core.pricing.contract_terms import SIGNS, OptionType, check_leverage, check_terms
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Results
from pricing_core.pricing.schedules.report import StripResult, priced, strip_report
from pricing_core.pricing.schedules.strips import OnSchedule, Strips, one_by_one, schedule_cost
from pricing_core.pricing.schedules.terms import Dates, keep_schedule

Last = Literal["full", "exact", "none"]

_CELLS = 10  # of the sum of gains
_REACH = 6.0  # standard deviations, beyond which no gain is looked for
_ROUNDING = 1e-12  # relative: a sum of gains that is this near the target has reached it


@dataclass(frozen=True, slots=True)
class TargetForward:
    """At each fixing a call gains `f - K` above the strike, and loses `leverage · (K - f)` below it. A put mirrors it.

    Args:
        pair: As in "EURUSD".
        type: "call" buys the first currency, and "put" sells it.
        strike: In the units of the spot.
        schedule: The fixings. Each is paid in the second currency on its own spot date.
        target: It ends at the fixing that takes the sum of gains to this, in the units of the spot.
        target_count: In place of `target`: it ends at the fixing that takes the number of gains to this.
        last: Whether that gain is paid in "full", up to the target ("exact"), or not at all ("none").
        leverage: What multiplies a loss.
        knock_in: With it, a fixing loses only at or beyond this level.
        pivot: Above it, a call's fixing is that of a put at `upper_strike`, with `upper_knock_in`.
        notional: Of the first currency, for each fixing.
    """

    pair: str
    type: OptionType
    strike: float
    schedule: Dates
    _: KW_ONLY
    target: float | None = None
    target_count: int | None = None
    last: Last = "full"
    leverage: float = 1.0
    knock_in: float | None = None
    pivot: float | None = None
    upper_strike: float | None = None
    upper_knock_in: float | None = None
    notional: float = 1.0

    def __post_init__(self) -> None:
        check_terms(self.type, self.notional)
        check_choice("last", self.last, Last)
        check_leverage(self.leverage)
        check_positive(self.strike, "A strike", ("strike",))
        keep_schedule(self)
        for name in ("target", "knock_in", "pivot", "upper_strike", "upper_knock_in"):
            if (number := getattr(self, name)) is not None:
                check_positive(number, f"The {name}", (name,))
        if (self.target is None) == (self.target_count is None):
            raise InputError("A target forward has either a target or a target_count; give one.", loc=("target",))
        if self.target_count is not None:
            if not isinstance(self.target_count, Integral) or self.target_count < 1:
                raise InputError("A target_count is a whole number of 1 or more.", loc=("target_count",))
            if self.last == "exact":
                raise InputError("With a target_count, the last gain is paid in full or not at all.", loc=("last",))
        if self.knock_in is not None and SIGNS[self.type] * (self.knock_in - self.strike) > 0:
            message = f"The knock_in of a {self.type} lies on the side of its strike where it loses; correct it."
            raise InputError(message, loc=("knock_in",))
        self._check_pivot()

    def _check_pivot(self) -> None:
        if self.pivot is None or self.upper_strike is None:
            if (self.pivot, self.upper_strike, self.upper_knock_in) != (None, None, None):
                raise InputError("A pivot and an upper_strike go together, as any upper_knock_in does.", loc=("pivot",))
        elif self.type != "call" or not self.strike <= self.pivot <= self.upper_strike:
            raise InputError("A pivot lies between a call's strike and its upper_strike; correct it.", loc=("pivot",))
        elif self.upper_knock_in is not None and self.upper_knock_in < self.upper_strike:
            raise InputError("The upper_knock_in lies at or above the upper_strike.", loc=("upper_knock_in",))


def price_target_forwards(
    market: Market,
    options: Sequence[TargetForward],
    model: str | Model | None = None,
    *,
    greeks: bool = True,
    mixing_change: bool = False,
) -> Results[StripResult]:
    """Price target forwards, with the chance that each fixing takes place and what it is expected to pay.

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
        >>> trade = fx.TargetForward("EURUSD", "call", 1.08, fx.Schedule(1 / 12, 1.0, "1M"), target=0.1, leverage=2)
        >>> (result,) = fx.price_target_forwards(market, [trade], "lognormal").results
        >>> round(result.price, 2), len(result.fixings), round(result.fixings[-1].probability, 2)
        (-0.09, 12, 0.22)
    """
    return priced(TARGET_FORWARD, market, options, model, greeks, mixing_change)


class _TargetRule(Rule):
    """The running number is the sum of the gains, or their number."""

    def __init__(self, terms: TargetForward) -> None:
        self._terms, self._sign, self.leverage = terms, SIGNS[terms.type], terms.leverage

    def apply(self, number: int, states: Floats, rates: Floats, blur: Numbers = 0.0) -> Step:
        terms, amounts = self._terms, self._amounts(rates, self._sign, self._terms.strike, self._terms.knock_in)
        if terms.pivot is not None and terms.upper_strike is not None:
            above = self._amounts(rates, -1.0, terms.upper_strike, terms.upper_knock_in)
            amounts = np.where(rates > terms.pivot, above, amounts)
        target = terms.target or terms.target_count or 0.0
        after = states + (np.maximum(amounts, 0.0) if terms.target else amounts > 0)
        ends = (amounts > 0) & (after >= target * (1 - _ROUNDING))
        last = amounts if terms.last == "full" else target - states if terms.last == "exact" else 0.0
        return Step(np.where(ends, last, amounts), after, ~ends)

    def cuts(self, number: int, states: Floats) -> Sequence[Numbers]:
        terms = self._terms
        levels = terms.strike, terms.knock_in, terms.pivot, terms.upper_strike, terms.upper_knock_in
        cuts: list[Numbers] = [level for level in levels if level is not None]
        if terms.target:
            cuts.append(terms.strike + self._sign * (terms.target - states))
            cuts += [terms.upper_strike - (terms.target - states)] if terms.upper_strike else []
        return cuts

    def axes(self, number: int, state: float, forwards: Floats, stdevs: Floats) -> Sequence[Axis]:
        terms, count = self._terms, len(forwards)
        if terms.target is None:
            cells = int(terms.target_count or 0) - 1 - round(state)
            return [Axis(state, cells, cells) if cells < count else Axis(state)] * count
        gains = np.maximum(self._sign * (forwards * np.exp(self._sign * _REACH * stdevs) - terms.strike), 0.0)
        # A target that no path reaches needs no axis.
        return [
            Axis(state, terms.target - state, _CELLS, False) if state + gains.sum() > terms.target else Axis(state)
        ] * count

    def stage(self, number: int) -> Hashable:
        return None

    def _amounts(self, rates: Floats, sign: float, strike: float, knock_in: float | None) -> Floats:
        gains = sign * (rates - strike)
        loses = True if knock_in is None else sign * (rates - knock_in) <= 0
        return np.where(gains > 0, gains, self.leverage * gains * loses)


def _resolve(resolver: Resolver) -> list[Strips]:
    return [Strips(*OnSchedule.resolved(resolver), _TargetRule(resolver.contracts.contract(0)))]


TARGET_FORWARD = Product(
    "target_forward", TargetForward, one_by_one, _resolve, schedule_cost, strip_report, has_parts=True
)
