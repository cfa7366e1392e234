"""What has happened to contracts: the fixings that decided them, and the levels that were hit."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.errors import InputError, Notice, PricingError
from pricing_core.market.moves.move import Move
from pricing_core.market.moves.roll import log_carry, spots_on_the_way
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.numerics.arrays import Flags, Floats, Indices, floats, rows_by
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.expiries import Expiries, date_of
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.payments import Payments
from pricing_core.pricing.resolver import refuse


class Decided(NamedTuple):
    rows: Flags
    """Those whose expiry has come."""
    fixings: dict[Pair, Floats]
    """For each of those rows. It is NaN for one that needs none and has none."""


class SeenSpots(NamedTuple):
    """A pair's spot on some days."""

    days: Floats
    """From the valuation date, rising to at most 0."""
    spots: Floats
    are_recorded: bool
    """Whether they are the market's fixings, which can be older than a trade, and not days that pass."""


class Observed(NamedTuple):
    live: list[Contracts]
    """With the payments that are still due."""
    paid: list[Payments]


class Past(ABC):
    """What has happened up to the moment of `market`. It gathers `warnings` as it is observed."""

    def __init__(self, market: PricingMarket) -> None:
        self.market, self.snapshot, self.warnings = market, market.snapshot, list[Concern]()
        self._given_day = market.snapshot.clock.today
        self._assumed: set[tuple[Pair, int]] = set()
        """The pairs and dates for which today's spot stands in for a fixing."""

    @abstractmethod
    def decided(
        self, contracts: Contracts, pairs: Sequence[Pair], *, in_cash: bool = False, stated: Flags | None = None
    ) -> Decided:
        """The contracts whose expiry has come, with the `pairs`' fixings then.

        Those that settle `in_cash` cannot do without a fixing, and those whose outcome is `stated` need none.
        """

    @abstractmethod
    def fixings(self, contracts: Contracts, pair: Pair) -> tuple[Floats, Flags]:
        """The fixing at each expiry, or NaN; and whether that expiry has come. Nothing is assumed or refused."""

    @abstractmethod
    def seen_spots(self, contracts: Contracts, pair: Pair) -> SeenSpots:
        """What is known of the pair's path before now."""

    def observe(self, contracts: Iterable[Contracts]) -> Observed:
        """Of contracts whose times are as they stand now. A refusal's `loc` may begin with a trade's index."""
        live, paid = list[Contracts](), list[Payments]()
        for left in (left for one in contracts for left in one.observe(self)):
            if isinstance(left, Payments) and (are_paid := left.expiries.are_paid).any():
                paid.append(left.at(are_paid))
                left = left.at(~are_paid)
            if len(left):
                live.append(left)
        return Observed(live, paid)

    def spot(self, pair: Pair) -> float:
        return self.snapshot.spot(pair, frozenset(pair))[0]

    def forwards(self, pair: Pair, fixings: Floats, expiries: Expiries, value_days: Indices) -> Floats:
        """At each expiry, the pair's forward for a value date that may differ from its spot date then.

        It is the fixing, carried by the curves.
        """
        clock, is_dated = self.snapshot.clock, value_days > 0
        are_assumed = np.array([(pair, day) in self._assumed for day in expiries.day.tolist()], dtype=bool)
        is_of_today = (expiries.day == 0) | (are_assumed & (value_days > expiries.spot_days))
        spot_days = np.zeros_like(value_days)
        spot_days[is_dated] = clock.spot_days(
            frozenset(pair), np.where(is_of_today, self._given_day, expiries.day)[is_dated]
        )
        if (spot_days == value_days).all():
            return fixings
        return floats(fixings * np.exp(self._log_carry(pair, spot_days, value_days)))

    def _log_carry(self, pair: Pair, starts: Indices, ends: Indices) -> Floats:
        """Between some value dates. The curves of a past day are not known, so today's serve for as many days."""
        return log_carry(self.snapshot, pair, ends - starts)


class RecordedPast(Past):
    """The past as the market records it. What it decides, no bump or scenario changes."""

    def decided(
        self, contracts: Contracts, pairs: Sequence[Pair], *, in_cash: bool = False, stated: Flags | None = None
    ) -> Decided:
        expiries, today, table = contracts.expiries, self.snapshot.clock.today, self.snapshot.fixings
        is_due = (expiries.years <= 0) | ((expiries.day == today) & (expiries.day > 0))
        if not is_due.any():
            return Decided(is_due, {pair: np.zeros(0) for pair in pairs})
        stated = is_due & (False if stated is None else stated)
        is_dated = is_due & ~stated & (expiries.day > 0)
        fixings = {
            pair: self._fixings(contracts, pair, is_dated & ((expiries.day < today) | table.has_day(pair, today)))
            for pair in pairs
        }
        are_missing = np.isnan(list(fixings.values()))
        is_decided = expiries.have_ended | stated | ~are_missing.any(axis=0)
        if (is_partial := ~is_decided & ~are_missing.all(axis=0)).any():
            message = "Only some of the pairs of an option that expires today have fixed. Until all have, it is priced"
            notice = Notice("assumed_fixing", f"{message} on their spots.", ("market", "fixings"))
            self.warnings.append(Concern(notice, contracts.indices[is_partial]))
        for pair, rates in fixings.items():
            if (is_missing := is_decided & ~stated & np.isnan(rates)).any():
                self._do_without(contracts.at(is_missing), pair, in_cash)
                rates[is_missing] = self.spot(pair)
        return Decided(is_decided, {pair: rates[is_decided] for pair, rates in fixings.items()})

    def fixings(self, contracts: Contracts, pair: Pair) -> tuple[Floats, Flags]:
        days, today = contracts.expiries.day, self.snapshot.clock.today
        is_sought = (days > 0) & ((days < today) | ((days == today) & self.snapshot.fixings.has_day(pair, today)))
        rates = self._fixings(contracts, pair, is_sought)
        return rates, contracts.expiries.have_ended | ~np.isnan(rates)

    def seen_spots(self, contracts: Contracts, pair: Pair) -> SeenSpots:
        """A rate that any source has published is one that traded, unless the trade names a source that has some."""
        table, source = self.snapshot.fixings, contracts.fixing_source
        rates = sorted(table.rates(pair, source).items()) if source is not None else []
        rates = rates or table.of_any_source(pair)
        days, spots = floats(rates).reshape(-1, 2).T
        return SeenSpots(days - self.snapshot.clock.today, spots, are_recorded=True)

    def _fixings(self, contracts: Contracts, pair: Pair, is_sought: Flags) -> Floats:
        fixings = np.full(len(contracts), np.nan)
        if is_sought.any():
            try:
                rates = self.snapshot.fixings.rates(pair, contracts.fixing_source)
            except PricingError as error:
                refuse([(np.unique(contracts.indices[is_sought]), error)])
            fixings[is_sought] = [rates.get(day, np.nan) for day in contracts.expiries.day[is_sought].tolist()]
        return fixings

    def _do_without(self, contracts: Contracts, pair: Pair, in_cash: bool) -> None:
        """Refuse the contracts that cannot do without a fixing, and warn of the others."""
        source = "" if contracts.fixing_source is None else f" from {contracts.fixing_source!r:.40}"
        faults = []
        for day, rows in rows_by(contracts.expiries.day.tolist()).items():
            lack = f"The market has no {pair} fixing{source} for {date_of(day) or 'an expiry that has passed'}"
            if in_cash and day < self.snapshot.clock.today:
                message = f"{lack}, which sets the amount that this trade pays; add it under `fixings`."
                faults.append(
                    (contracts.indices[rows], InputError(message, code="missing_fixing", loc=("market", "fixings")))
                )
            message = f"{lack}, so what expired then is decided on today's spot; add it under `fixings`."
            self._assumed.add((pair, day))
            self.warnings.append(
                Concern(Notice("assumed_fixing", message, ("market", "fixings")), contracts.indices[rows])
            )
        if faults:
            refuse(faults)


class PassingDays(Past):
    """From the market as given to a moved one. A shock comes at once, and what fixes does so at that day's spot."""

    def __init__(self, today: PricingMarket, move: Move) -> None:
        super().__init__(today.moved(move))
        self._today, self._rolled, self._move = today.stages(move).shocked, today.stages(move).rolled.snapshot, move
        self._given_day = today.snapshot.clock.today
        self._paths: dict[Pair, Floats] = {}

    def decided(
        self, contracts: Contracts, pairs: Sequence[Pair], *, in_cash: bool = False, stated: Flags | None = None
    ) -> Decided:
        have_ended = contracts.expiries.have_ended
        if not have_ended.any():
            return Decided(have_ended, {pair: np.zeros(0) for pair in pairs})
        days, fixings = np.maximum(self._move.days + contracts.expiries.days[have_ended], 0), {}
        # An expiry in years has its forward for as many days from the spot date, whatever weekends lie between.
        in_years = (contracts.expiries.day[have_ended] == 0) & (self.snapshot.carried is not None)
        for pair in pairs:
            fixings[pair] = (path := self._path(pair))[np.rint(days).astype(np.intp)]
            if in_years.any():
                fixings[pair][in_years] = path[0] * np.exp(log_carry(self._today, pair, days[in_years]))
        return Decided(have_ended, fixings)

    def _log_carry(self, pair: Pair, starts: Indices, ends: Indices) -> Floats:
        if self._move.roll == "tenor":
            return log_carry(self._today, pair, ends - starts)
        spot_day = self._today.clock.spot_day(frozenset(pair)) * (ends > 0)
        return log_carry(self._today, pair, ends - spot_day) - log_carry(self._today, pair, starts - spot_day)

    def fixings(self, contracts: Contracts, pair: Pair) -> tuple[Floats, Flags]:
        rates, (have_come, fixings) = np.full(len(contracts), np.nan), self.decided(contracts, [pair])
        rates[have_come] = fixings[pair]
        return rates, have_come

    def seen_spots(self, contracts: Contracts, pair: Pair) -> SeenSpots:
        return SeenSpots(np.arange(-self._move.days, 1.0), self._path(pair), are_recorded=False)

    def _path(self, pair: Pair) -> Floats:
        """The spot on each day from that of the market as given."""
        if pair not in self._paths:
            path = spots_on_the_way(self._today, pair, range(self._move.days + 1), self._move.roll)
            self._paths[pair] = np.append(path[:-1] * _shock(pair, self._rolled, self.snapshot), self.spot(pair))
        return self._paths[pair]


def _shock(pair: Pair, before: Snapshot, after: Snapshot) -> float:
    return after.spot(pair, frozenset(pair))[0] / before.spot(pair, frozenset(pair))[0]
