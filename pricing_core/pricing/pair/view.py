"""One pair at some expiries: its surface joined to its spot, rates, dates and conventions."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, cast

import numpy as np

from pricing_core.calibration.cache import FITS
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.errors import InputError, Notice, for_row, without_rows
from pricing_core.laws.delta_strikes import atm_strikes
from pricing_core.laws.pair_law import MAX_LOG_STRIKE
from pricing_core.laws.surface import Piece, Section
from pricing_core.market.conventions import Conventions
from pricing_core.market.dates.tenor import MAX_YEARS, parse_date
from pricing_core.market.dates.term import DAYS_A_YEAR
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Outrights
from pricing_core.market.vols.quotes import Expiry, check_positive
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.compiled import Vector, kernel
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.dating import needs_dates, resolve_expiries
from pricing_core.pricing.expiries import Expiries
from pricing_core.pricing.resolver import Resolver

_MOST_PIECES_KEPT = 64  # of a model whose every expiry has a large law of its own
_LARGEST_RATIO = math.exp(MAX_LOG_STRIKE)


class PremiumTerms(NamedTuple):
    """From the spot date to the day on which each price is paid."""

    years: Floats
    discount: Floats
    """Of the second currency."""
    forward: Floats


class PairView:
    """A row for each expiry. It gathers `notices` as it is used. A refusal's `loc` may begin with a row."""

    def __init__(self, market: FittedMarket, pair: Pair, expiries: Expiries) -> None:
        self.market, self.pair, self.expiries = market, pair, expiries
        self._known = expiries.on_own_market if market.snapshot is expiries.market else {}
        if (pair, "outrights") not in self._known:
            with for_row(0):
                self._known[pair, "outrights"] = market.snapshot.outrights(pair, expiries.terms)
        outrights: Outrights = self._known[pair, "outrights"]
        self.spot, self.forward, self.discount, self.foreign_discount, notices = outrights
        self.own_notices = [*expiries.notices, *notices, *market.unused_smiles(pair)]
        """Those that are not the section's."""

    @classmethod
    def of_one(cls, market: FittedMarket, pair: str, expiry: Expiry) -> "PairView":
        """A refusal's `loc` is "pair" or "expiry"."""
        with without_rows():
            resolver = Resolver(market, Columns(None, [{"pair": pair, "expiry": expiry}]))
            parsed = resolver.pair()
            view = cls(market, parsed, resolve_expiries(resolver, frozenset(parsed)))
        view.own_notices[:0] = [notice for notice, _ in resolver.warnings]
        return view

    @property
    def notices(self) -> list[Notice]:
        return self.own_notices + (self.section.notices if "section" in vars(self) else [])

    @property
    def conventions(self) -> list[Conventions]:
        if (key := (self.pair, "conventions")) not in self._known:
            self._known[key] = self.market.snapshot.conventions(self.pair, self.expiries.terms)
        return cast(list[Conventions], self._known[key])

    @cached_property
    def section(self) -> Section:
        """The surface at each row's cut."""
        times, label = self.expiries.times, self.expiries.terms.label
        name = partial(_name, self.pair, self.expiries)
        if not np.count_nonzero(times):
            return Section(times, name, [Piece.expired(np.arange(len(times)))])
        market, kept, inputs = self.market, list[tuple[object, Sequence[Piece]]](), None
        if market.lookups is not None:
            kept = market.lookups.setdefault((market.model, self.pair, times.tobytes(), label(0)), [])
            smiles = market.smiles_for(frozenset(self.pair))
            inputs = {pair: market.snapshot.smile_inputs(pair) for pair in smiles}, market.snapshot.correlations
        for known, pieces in kept:
            if known == inputs:
                FITS.count_hit()
                return Section(times, name, pieces)
        with for_row(0):
            section = market.surface(self.pair).at(times, label)
        if len(section.pieces) <= _MOST_PIECES_KEPT or market.pair_model(self.pair).from_smile:
            # The first laws found, which spots seldom change, and the latest, for scenarios that share their vols.
            kept[1:] = [(inputs, section.pieces)]
        return section

    def log_strikes(self, strikes: Floats) -> Floats:
        """ln(K/F)."""
        return log_strikes(strikes, self.forward, "strike")

    def atm_log_strikes(self, conventions: Conventions) -> Floats:
        assert conventions.atm is not None
        assert conventions.delta is not None
        log_spots = np.log(self.spot / self.forward)
        return atm_strikes(self.section, conventions.atm, conventions.delta, self.foreign_discount, log_spots)

    def premium_terms(self, resolver: Resolver, paid: Expiries) -> PremiumTerms:
        """From the contracts' `premium_date`. "delivery" is that of `paid`."""
        count, given = len(self.forward), resolver.contracts["premium_date"]
        if not any(given):
            return PremiumTerms(np.zeros(count), np.ones(count), np.full(count, self.spot))
        clock, at_delivery = self.market.snapshot.clock, np.array([one == "delivery" for one in given])
        days, places = resolver.each(given, partial(_premium_day, clock.today))
        day = np.array(days)[places]
        resolver.refuse_where((day > 0) & (paid.day == 0), lambda _: needs_dates("premium_date"))
        years = np.where(day > 0, (day - clock.spot_day(paid.currencies)) / DAYS_A_YEAR, paid.carry * at_delivery)
        with for_row(0):
            outrights = self.market.snapshot.outrights(self.pair, paid.terms._replace(carry=years))
        self.own_notices += outrights.notices
        return PremiumTerms(years, outrights.discount, outrights.forward)


def _name(pair: Pair, expiries: Expiries, row: int) -> str:
    return f"{pair} {expiries.terms.label(row)}"


def _premium_day(today: int, given: Any) -> int:
    """Its ordinal, and 0 where it is no date."""
    if given in (None, "delivery"):
        return 0
    day = parse_date(given, "premium_date")
    if today and not 0 <= day.toordinal() - today <= 365.25 * MAX_YEARS + 7:
        message = f"The premium_date is {day}, but must lie from the valuation date to {MAX_YEARS} years after it."
        raise InputError(message, code="invalid_date", loc=("premium_date",))
    return day.toordinal()


def log_strikes(strikes: Floats, forwards: Floats, *field: str | int) -> Floats:
    """ln(K/F). A refusal's `loc` is a row, and then the `field`."""
    k, row = _log_strikes(strikes, forwards)
    if row >= 0:
        check_positive(strikes[row], "A strike", (row, *field))
        message = f"The strike {strikes[row]:g} is too far from the forward, {forwards[row]:g}."
        raise InputError(message, loc=(row, *field))
    return k


@kernel
def _log_strikes(strikes: Vector, forwards: Vector) -> tuple[Floats, int]:
    """ln(K/F); and the first row whose strike is out of range, or else -1."""
    k = np.empty(len(strikes))
    for row in range(len(k)):
        ratio = strikes[row] / forwards[row]
        if not (1e-15 <= strikes[row] <= 1e15 and 1 / _LARGEST_RATIO <= ratio <= _LARGEST_RATIO):
            return k, row
        k[row] = math.log(ratio)
    return k, -1
