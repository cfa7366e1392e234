"""A resolved contract whose rule takes a step at each fixing. Each has one row, since it is solved on its own."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import ModelChoice
from pricing_core.errors import Notice
from pricing_core.laws.dynamics import ATM_VEGA, Claim
from pricing_core.laws.schedules import DueFixings, Rule, Strip
from pricing_core.market.pair import Pair
from pricing_core.numerics.arrays import Floats, Indices, floats
from pricing_core.pricing.bumps import Stencil, stencils_between
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.contracts import CommonFields, Contracts, DiaryEntry, Needs
from pricing_core.pricing.expiries import date_of
from pricing_core.pricing.past import Past
from pricing_core.pricing.paths.on_paths import DatedView, FlatStdevs, OnPaths, Solved, judged
from pricing_core.pricing.payments import Payments
from pricing_core.pricing.product import Cost
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.schedules.dates import FixingDates, fixed_so_far, resolve_schedule, stand_in
from pricing_core.pricing.schedules.terms import MOST_FIXINGS, Schedule, likely_count

_SPOT_STEP = 0.03  # of the standard deviation by the next fixing


def one_by_one(contracts: Columns) -> Iterable[Indices]:
    return np.arange(len(contracts))[:, None]


def schedule_cost(contracts: Columns, model: ModelChoice, is_report: bool) -> Cost:
    counts = map(likely_count, contracts["schedule"])
    return Cost(0, (2 if is_report else 1) * sum(200 + 20 * count for count in counts))


@dataclass(frozen=True, eq=False)
class OnSchedule(OnPaths):
    """Its `expiries` have its last date."""

    dates: FixingDates
    """Those that have not fixed."""

    @staticmethod
    def resolved(resolver: Resolver, most: int = MOST_FIXINGS) -> tuple[*CommonFields, Pair, FixingDates]:
        """The values of this class's fields."""
        pair, given = resolver.pair(), resolver.contracts.first("schedule")
        dates = resolve_schedule(resolver, pair, given, most, "schedule")
        if isinstance(given, Schedule) or dates.when.day.any():
            is_stored = dates.when.day.any() or resolver.contracts.first("trade_date") is None
            resolver.written_out.append(lambda _: {"schedule": dates.written()} if is_stored else {})
        return *Contracts.common(resolver, dates.last(), pair.second), pair, dates

    def needs(self, market: FittedMarket) -> Needs:
        needs = super().needs(market)
        return needs._replace(curves=[*needs.curves, *((currency, self.dates.when.terms) for currency in self.pair)])

    def diary(self, row: int) -> Iterable[DiaryEntry]:
        when = self.dates.when
        return [DiaryEntry("fixing", when.at(np.array([place])), self.pair) for place in range(len(self.dates))]


class Outlook(NamedTuple):
    """For each date that has not fixed, as in a `Strip`; and what one unit of its amount is worth."""

    paid: Floats
    alive: Floats
    errors: Floats
    worth: Floats


class _Part(NamedTuple):
    """Some fixings that need a grid, from the date at the place `start`."""

    start: int
    claim: Claim
    due: DueFixings


@dataclass(frozen=True, eq=False)
class Strips(OnSchedule):
    rule: Rule
    number: int = 0
    """How many dates have fixed."""
    state: float = 0.0
    """The running number."""

    @property
    def currency(self) -> str:
        return self.pair.first if self.rule.pays_first else self.pair.second

    @property
    def levels(self) -> tuple[float, float]:
        """Those that are watched continuously, or 0 and infinity."""
        return 0.0, math.inf

    def observe(self, past: Past) -> list[Contracts]:
        return self.after_fixings(past, fixed_so_far(past, self, self.dates, self.pair))

    def after_fixings(self, past: Past, rates: Floats) -> list[Contracts]:
        """The payments of its first dates, and what is left of it."""
        left, state, when = list[Contracts](), self.state, self.dates.when
        for place, rate in enumerate(rates.tolist()):
            rate = stand_in(past, self, self.dates, self.pair, rates, place) if math.isnan(rate) else rate
            paid, state, is_alive = self._step(place, state, rate)
            if paid:
                left.append(Payments.of(self, self.currency, paid, when.at(np.array([place]))))
            if not is_alive and place + 1 < len(self.dates):
                day = date_of(when.day[place]) or "an earlier day"
                message = f"The {self.pair} fixing of {day}, {rate:g}, ended this trade, so no later one is paid."
                past.warnings.append(Concern(Notice("knocked", message, (int(self.indices[0]),)), self.indices))
                return left
        if len(rates) < len(self.dates):
            left.append(replace(self, dates=self.dates.after(len(rates)), number=self.number + len(rates), state=state))
        return left

    def solved(self, market: FittedMarket, flat: FlatStdevs | None = None) -> Solved:
        self.model_name(market)
        view, notices = DatedView(market, self.pair, self.dates.when, flat), list[Notice]()
        outlook, part = self._known(view)
        if part is None:
            return Solved(floats([outlook.paid @ outlook.worth]), np.zeros(1), view.on_pair.own_notices, outlook)
        strip = view.dynamics.strip(part.claim, part.due)
        own = slice(part.start, None)
        outlook.paid[own], outlook.alive[own], outlook.errors[own] = (
            strip.paid,
            np.clip(strip.alive, 0, 1),
            strip.errors,
        )
        error = float(outlook.errors @ outlook.worth)
        if flat is None:
            notices = [*view.notices(), *strip.notices, *judged(error, self._usual_size(view, part, strip))]
        return Solved(floats([outlook.paid @ outlook.worth]), floats([error]), notices, outlook)

    def needs(self, market: FittedMarket) -> Needs:
        needs, known = super().needs(market), self.rule.expected(self.number, self.state, np.ones(len(self.dates)))
        return needs if known is None else needs._replace(smiles=frozenset(), is_smooth=True)

    def flat_prices(self, market: FittedMarket, stdevs_at: FlatStdevs) -> Floats:
        return self.solved(market, stdevs_at).prices

    def tangent(self, market: FittedMarket) -> Callable[[FittedMarket], Floats]:
        view = DatedView(market, self.pair, self.dates.when)
        outlook, part = self._known(view)
        if part is None:
            return super().tangent(market)
        own = slice(part.start, None)
        outlook.paid[own], change = view.dynamics.strip_tangent(part.claim, part.due, outlook.worth[own])
        # In the masses, an amount is discounted at the mean of the two currencies' rates.
        values, means = outlook.paid[own] * outlook.worth[own], (view.first + view.second)[own] / 2

        def prices(moved: FittedMarket) -> Floats:
            other = DatedView(moved, self.pair, self.dates.when)
            if part.start or other.on_pair.spot != view.on_pair.spot or not view.dynamics.is_like(other.dynamics):
                return self.values(moved).prices
            discounted = values @ np.exp((other.first + other.second) / 2 - means)
            return floats([discounted + change(other.dynamics, other.claim(other.calendar, *self.levels))])

        return prices

    def stencils(self, market: FittedMarket) -> Mapping[Stencil, Indices]:
        view = DatedView(market, self.pair, self.dates.when)
        is_now, spot = view.times == 0, view.on_pair.spot
        corners = list(self.levels)
        if is_now[0]:
            corners += [float(np.ravel(cut)[0]) for cut in self.rule.cuts(self.number, floats([self.state]))]
        with np.errstate(divide="ignore"):
            distances = np.log(np.maximum(corners, 0.0) / spot)
        below, above = (floats([np.min(side * distances[side * distances > 0], initial=np.inf)]) for side in (-1, 1))
        step = np.inf
        if not is_now.all() and self.rule.expected(self.number, self.state, view.on_pair.forward) is None:
            step = _SPOT_STEP * view.stdevs(view.calendar[~is_now][:1])[0]
        return stencils_between(floats([step]), below, above, is_cheap=False)

    def flows(self, market: FittedMarket, prices: Floats) -> list[Payments]:
        return [
            Payments.of(self.dates.unit_payments(self, self.currency), self.currency, self.solved(market).details.paid)
        ]

    def _step(self, place: int, state: float, rate: float) -> tuple[float, float, bool]:
        paid, after, is_alive = self.rule.apply(self.number + place, floats([state]), floats([rate]))
        return float(np.ravel(paid)[0]), float(np.ravel(after)[0]), bool(np.ravel(is_alive)[0])

    def _known(self, view: DatedView) -> tuple[Outlook, _Part | None]:
        """The amounts that need no grid, and the fixings that do. One with no variance before it is at its forward."""
        pair, count, state = view.on_pair, len(self.dates), self.state
        worth = pair.discount * (pair.forward if self.rule.pays_first else 1.0)
        outlook, start = (
            Outlook(np.zeros(count), np.zeros(count), np.zeros(count), worth),
            int(np.count_nonzero(view.times == 0)),
        )
        if (expected := self.rule.expected(self.number, state, pair.forward)) is not None:
            return outlook._replace(paid=expected, alive=np.ones(count)), None
        for place in range(start):
            outlook.alive[place] = 1.0
            outlook.paid[place], state, is_alive = self._step(place, state, float(pair.forward[place]))
            if not is_alive:
                return outlook, None
        if start == count:
            return outlook, None
        own, claim = slice(start, None), view.claim(view.calendar, *self.levels)
        arrays = view.times[own], view.first[own], view.second[own], view.stdevs(view.calendar[own])
        return outlook, _Part(start, claim, DueFixings(self.rule, self.number + start, state, pair.spot, *arrays))

    def _usual_size(self, view: DatedView, part: _Part, strip: Strip) -> float:
        """The price of an option at the money for each fixing that can pay."""
        sizes = ATM_VEGA * part.due.stdevs * (view.on_pair.discount * view.on_pair.forward)[part.start :]
        return max(self.rule.leverage, 1.0) * float(max(sizes @ (strip.paid != 0), sizes[-1]))
