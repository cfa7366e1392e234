"""Resolved barriers and touches on one pair."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import ModelChoice
from pricing_core.errors import InputError, Notice
from pricing_core.laws.dynamics import HIT_FIRST, HIT_SECOND, SURVIVAL_FIRST, SURVIVAL_SECOND
from pricing_core.market.dates.term import DAYS_A_YEAR
from pricing_core.market.pair import Pair
from pricing_core.numerics.arrays import Flags, Floats, Indices, floats
from pricing_core.pricing.bumps import Stencil, stencils_between
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.contracts import Contracts, DiaryEntry
from pricing_core.pricing.expiries import Expiries, date_of
from pricing_core.pricing.pair.options import SmileOptions
from pricing_core.pricing.past import Past
from pricing_core.pricing.paths.on_paths import FlatStdevs, OnPaths, Solved
from pricing_core.pricing.paths.view import PathView, Payout
from pricing_core.pricing.paths.watching import LONG_AGO, Levels, resolve_dates, resolve_levels
from pricing_core.pricing.payments import Payments
from pricing_core.pricing.product import Cost
from pricing_core.pricing.resolver import Resolver, refuse
from pricing_core.pricing.schedules.dates import FixingDates, fixed_so_far, stand_in
from pricing_core.pricing.schedules.terms import OnDates

_LARGEST_SPOT_STEP = 2.0**-12
_SPOT_STEP = 0.01  # standard deviations, over which a price is as good as a parabola
_STRIKE_STEP = 1e-5  # relative

_STILL_WATCHED = Notice(
    "possible_hit",
    "Today's fixing has decided a trade whose levels are watched until its cut. Its value, risk and scenarios leave "
    "out the chance of a hit before then.",
)


def by_watching(contracts: Columns) -> list[Indices]:
    """Those that are watched at expiry alone need no model of paths, and are kept apart, as is each schedule."""
    rows = zip(contracts["monitoring"], contracts["trade_date"], contracts["cut"], strict=True)
    kinds = [row if isinstance(row[0], OnDates) else row[0] == "expiry" for row in rows]
    return contracts.groups(contracts["pair"], kinds, [one is None for one in contracts["knock_out"]])


def path_cost(contracts: Columns, model: ModelChoice, is_report: bool) -> Cost:
    return Cost(0, (200 if is_report else 100) * len(contracts))


@dataclass(frozen=True, eq=False)
class PathOptions(OnPaths):
    levels: Levels
    payout: Payout
    option: SmileOptions | None
    """What the levels knock in or out, if anything."""
    exercised: Floats
    """1 or 0 where the trade says whether that option was exercised, and else NaN."""
    is_at_expiry: bool
    """Whether the levels are watched at the expiry alone."""
    dates: FixingDates | None
    """Where they are watched on a schedule, its dates that have not fixed."""

    @classmethod
    def of(
        cls,
        resolver: Resolver,
        pair: Pair,
        expiries: Expiries,
        payout: Payout,
        option: SmileOptions | None = None,
        exercised: Floats | None = None,
    ) -> "PathOptions":
        said = np.full(len(resolver.indices), np.nan) if exercised is None else exercised
        common, monitoring = Contracts.common(resolver, expiries, pair.second), resolver.contracts.first("monitoring")
        dates = resolve_dates(resolver, pair, expiries, monitoring) if isinstance(monitoring, OnDates) else None
        return cls(
            *common, pair, resolve_levels(resolver, expiries), payout, option, said, monitoring == "expiry", dates
        )

    @property
    def needs_paths(self) -> bool:
        return not self.is_at_expiry

    def observe(self, past: Past) -> list[Contracts]:
        days, are_over = self.hits(past)
        is_hit, payout = ~np.isnan(days), self.payout
        is_known = is_hit | are_over
        live = self.at(~is_known)
        if self.dates is not None and len(live):
            live = replace(live, dates=self.dates.after(len(fixed_so_far(past, live, self.dates, self.pair))))
        if not is_known.any():
            return [live]
        left: list[Contracts] = [live]
        has_date = np.isfinite(days)
        hit_dates = spot_dates(self.expiries, days[has_date])
        for currency, is_paid in zip(self.pair, (payout.pays_first, ~payout.pays_first), strict=True):
            at_expiry = np.where(is_hit, payout.if_hit, payout.unless_hit) * is_known
            left.append(Payments.of(self, currency, at_expiry * is_paid))
            left.append(Payments.of(self.at(has_date), currency, (payout.at_hit * is_paid)[has_date], hit_dates))
        if self.option is not None:
            left += self.option.at(is_known & (is_hit == payout.knocks_in)).observe(past)
        return left

    def hits(self, past: Past) -> tuple[Floats, Flags]:
        """The day of each row's hit, counted from today, or NaN for none; and whether its watching is over."""
        if self.dates is not None:
            return self._hits_on_dates(past, self.dates)
        levels, expiries, today = self.levels, self.expiries, past.snapshot.clock.today
        has_begun = past.market.under(self.model).variance_times(self.pair, np.maximum(levels.start.times, 0.0)) == 0
        days, payout = levels.touched - today, self.payout
        is_early = ~has_begun | ((levels.touched < np.maximum(levels.start.day, levels.dealt)) & (days > LONG_AGO))
        for row in (~np.isnan(days) & is_early).nonzero()[0]:
            message = "It is priced as touched, though its levels were not being watched yet; check touched."
            past.warnings.append(
                Concern(Notice("early_touch", message, (int(self.indices[row]), "touched")), self.indices[[row]])
            )

        # That an option lapsed says nothing of a hit, which still matters to a rebate.
        has_lapsed = self.exercised == 0
        is_stated = (self.exercised == 1) | (has_lapsed & (payout.unless_hit == 0) & (payout.at_hit == 0))
        needs_no_fixing = ~np.isnan(days) | is_stated | (levels.end.days != expiries.days)
        is_decided, fixings = past.decided(self, [self.pair], stated=needs_no_fixing)
        # A row that needs no fixing counts as decided on its expiry day, though its window may still be open then.
        are_over = levels.end.have_ended | (is_decided & (is_stated | ~needs_no_fixing))
        are_over |= (levels.end.day == 0) & (levels.end.years == 0) & (expiries.years > 0)
        last = np.full(len(self), np.nan)
        last[is_decided] = fixings[self.pair]
        spot, seen = past.spot(self.pair), past.seen_spots(self, self.pair)
        # A fixing of today can come hours before the cut, until which the spot is still watched.
        is_watched = ~are_over | (self.needs_paths & (levels.end.times > 0))
        is_unhit = np.isnan(days) & (has_begun | is_decided)
        may_be_hit = levels.are_reached(spot) | levels.are_reached(last)
        if seen.spots.size:
            may_be_hit |= levels.are_reached(seen.spots.min()) | levels.are_reached(seen.spots.max())
        # An option that was exercised had not been knocked out.
        for row in (is_unhit & may_be_hit & ~((self.exercised == 1) & ~self.payout.knocks_in)).nonzero()[0].tolist():
            # Another source's fixing of the expiry date can come after the cut, unless the cut is still to come.
            last_day = expiries.days[row] - (seen.are_recorded and not is_watched[row])
            if self.needs_paths and (place := levels.first_reached(row, seen, last_day)) is not None:
                days[row], rate = seen.days[place], seen.spots[place]
            elif are_over[row] and levels.end.days[row] == expiries.days[row] and levels.are_reached(last[row], row):
                days[row], rate = expiries.days[row], last[row]
            elif is_watched[row] and levels.are_reached(spot, row):
                days[row], rate = 0.0, spot
            else:
                place = levels.first_reached(row, seen, expiries.days[row], is_sure=False)
                if self.needs_paths and place is not None and (seen.days[place] < 0 or are_over[row]):
                    day = date_of(today + round(seen.days[place]))
                    notice = levels.possible_hit(int(self.indices[row]), self.pair, seen.spots[place], day)
                    past.warnings.append(Concern(notice, self.indices[row : row + 1]))
                continue
            day = date_of(today + round(days[row])) if today and (days[row] or rate != spot) else None
            notice = levels.knocked(row, int(self.indices[row]), self.pair, rate, day)
            past.warnings.append(Concern(notice, self.indices[row : row + 1]))
        if (is_open := are_over & is_watched & np.isnan(days) & ~is_stated).any():
            past.warnings.append(Concern(_STILL_WATCHED, self.indices[is_open]))
        return self._as_exercised(days), are_over | has_lapsed

    def _hits_on_dates(self, past: Past, dates: FixingDates) -> tuple[Floats, Flags]:
        """A date that has not fixed, but has no variance left before it, is read on the spot."""
        levels, today, is_stated = self.levels, past.snapshot.clock.today, self.exercised == 1
        days = levels.touched - today
        if not (is_open := np.isnan(days) & ~(is_stated & (self.payout.at_hit == 0))).any():
            return self._as_exercised(days), ~is_open
        rates = fixed_so_far(past, self, dates, self.pair)
        are_over = np.full(len(self), len(rates) == len(dates)) | ~np.isnan(self.exercised)
        following = np.maximum(dates.when.times[len(rates) : len(rates) + 1], 0.0)
        if (past.market.under(self.model).variance_times(self.pair, following) == 0).any():
            rates = np.append(rates, past.spot(self.pair))
        for place, rate in enumerate(rates.tolist()):
            if math.isnan(rate) and (is_open := is_open & np.isnan(days)).any():
                rate = stand_in(past, self.at(is_open), dates, self.pair, rates, place)
            for row in (is_open & np.isnan(days) & levels.are_reached(rate)).nonzero()[0].tolist():
                days[row] = dates.when.days[place]
                notice = levels.knocked(row, int(self.indices[row]), self.pair, rate, date_of(dates.when.day[place]))
                past.warnings.append(Concern(notice, self.indices[row : row + 1]))
        return self._as_exercised(days), are_over

    def _as_exercised(self, days: Floats) -> Floats:
        """A knock-in that was exercised had been hit, and a knock-out had not."""
        was_exercised, knocks_in = self.exercised == 1, self.payout.knocks_in
        if (conflicts := was_exercised & ~knocks_in & ~np.isnan(days)).any():
            error = InputError(
                "A knock-out that was touched cannot have been exercised; correct one.", loc=("exercised",)
            )
            refuse([(self.indices[conflicts], error)])
        return np.where(was_exercised & knocks_in & np.isnan(days), LONG_AGO, days)

    def view(self, market: FittedMarket, like: PathView | None = None) -> PathView:
        self.model_name(market)
        return PathView(
            market,
            self.pair,
            self.expiries,
            self.levels,
            self.payout,
            self.option,
            self.dates.when if self.dates else None,
            like,
        )

    def solved(self, market: FittedMarket) -> Solved:
        """Its details are the chances of a hit."""
        view = self.view(market)
        parts, errors = view.solve()
        return Solved(view.prices(parts), errors, view.notices, 1 - parts[:, SURVIVAL_SECOND])

    def flat_prices(self, market: FittedMarket, stdevs_at: FlatStdevs) -> Floats:
        return self.view(market).flat_prices(stdevs_at)

    def tangent(self, market: FittedMarket) -> Callable[[FittedMarket], Floats]:
        view = self.view(market)
        on_view = view.tangent()
        return lambda moved: on_view(view if moved is market else self.view(moved, view))

    def stencils(self, market: FittedMarket) -> Mapping[Stencil, Indices]:
        view = self.view(market)
        stdevs, (below, above) = view.first_stdevs(), view.corners()
        steps = np.minimum(np.where(stdevs > 0, _SPOT_STEP * stdevs, np.inf), _LARGEST_SPOT_STEP)
        return stencils_between(steps, below, above, is_cheap=False)

    def flows(self, market: FittedMarket, prices: Floats) -> list[Payments]:
        view, payout, flows = self.view(market), self.payout, list[Payments]()
        parts = view.solve()[0]
        for currency, is_paid, survival, hit in (
            (self.pair.first, payout.pays_first, SURVIVAL_FIRST, HIT_FIRST),
            (self.pair.second, ~payout.pays_first, SURVIVAL_SECOND, HIT_SECOND),
        ):
            expected = payout.if_hit + (payout.unless_hit - payout.if_hit) * parts[:, survival]
            flows.append(Payments.of(self, currency, expected * is_paid))
            at_hit = view.weights[:, hit] * parts[:, hit]
            flows += [self._spread(view, row, currency, at_hit[row]) for row in at_hit.nonzero()[0].tolist()]
        if self.option is not None:
            by_currency = zip(self.pair, self.option_flow_prices(market), strict=True)
            flows += [Payments.worth(self, market, currency, own) for currency, own in by_currency]
        return flows

    def option_flow_prices(self, market: FittedMarket) -> tuple[Floats, Floats]:
        """The option's price, parted into what it delivers of each currency."""
        # A price is homogeneous in the spot, the strike and the levels. Its slope in the strike is what is paid.
        up, at, down = (self._option_prices(market, 1 + step) for step in (_STRIKE_STEP, 0.0, -_STRIKE_STEP))
        in_second = (up - down) / (2 * _STRIKE_STEP)
        return at - in_second, in_second

    def _option_prices(self, market: FittedMarket, factor: float) -> Floats:
        assert self.option is not None
        view = replace(self, option=replace(self.option, strikes=factor * self.option.strikes)).view(market)
        return view.option_prices(view.solve()[0])

    def _spread(self, view: PathView, row: int, currency: str, price: float) -> Payments:
        """What one row pays at a hit, over the days on which the grid finds its hits."""
        days, shares = view.hit_days(row, is_first=currency == self.pair.first)
        when = spot_dates(self.expiries, days)
        _, firsts, places = np.unique(when.carry, return_index=True, return_inverse=True)
        repeated = replace(Payments.of(self, currency, 1.0).at(np.full(len(firsts), row)), expiries=when.at(firsts))
        per_unit = replace(repeated, notionals=np.full(len(firsts), self.notionals[row]))
        return Payments.worth(per_unit, view.market, currency, floats(price * np.bincount(places, shares)))

    def diary(self, row: int) -> Iterable[DiaryEntry]:
        levels = self.levels
        watched = [float(level) for level in (levels.lower[row], levels.upper[row]) if 0 < level < np.inf]
        for place in range(len(self.dates) if self.dates else 0):
            assert self.dates is not None
            when = self.dates.when.at(np.full(len(self), place))
            yield from (DiaryEntry("fixing", when, self.pair, level=level) for level in watched)
        if 0 <= levels.start.days[row] < self.expiries.days[row]:
            yield from (DiaryEntry("window_start", levels.start, self.pair, level=level) for level in watched)
        if levels.end.days[row] < self.expiries.days[row]:
            yield from (DiaryEntry("window_end", levels.end, self.pair, level=level) for level in watched)
        yield from self.option.diary(row) if self.option else [DiaryEntry("expiry", self.expiries, self.pair)]


def spot_dates(expiries: Expiries, days: Floats) -> Expiries:
    """The spot dates of deals on the pair that are made some days from today."""
    market, currencies = expiries.market, expiries.currencies
    if not (today := market.clock.today):
        return Expiries.of(market, currencies, np.zeros(len(days), dtype=np.intp), floats(days / DAYS_A_YEAR))
    value_days = market.clock.spot_days(currencies, today + np.rint(days).astype(np.intp))
    return Expiries.of(market, currencies, value_days, np.zeros(len(days)))
