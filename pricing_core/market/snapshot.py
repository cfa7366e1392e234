"""The inside of a market: its spots, curves and smiles, checked and indexed. It is no promise to users."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import repeat
from typing import Literal, NamedTuple

import numpy as np

from pricing_core.errors import InputError, Notice, PricingError, located
from pricing_core.market.conventions import (
    Conventions,
    DeltaScale,
    reported_conventions,
)
from pricing_core.market.curves.curves import Curves
from pricing_core.market.curves.rates import Forward, Rate
from pricing_core.market.dates.term import SAME_EXPIRY, Clock, Term, Terms
from pricing_core.market.fixings import FixingTable
from pricing_core.market.pair import Pair, parse_currency, parse_pair
from pricing_core.market.spots import Spots
from pricing_core.market.vols.forward_quotes import ForwardQuotes
from pricing_core.market.vols.quoted_smiles import PairSmiles, QuotedSmile
from pricing_core.market.vols.quotes import Correlation, Expiry, Smile
from pricing_core.market.vols.vol_clock import VolClock
from pricing_core.numerics.arrays import Floats

Interpolation = Literal["collocation", "log_quadratic"]

_NO_SMILES = PairSmiles((), (), ())


class Outright(NamedTuple):
    """A pair's spot, and its forward and the second currency's discount factor for one term."""

    spot: float
    forward: float
    discount: float
    notices: tuple[Notice, ...]


class Outrights(NamedTuple):
    """A pair's spot, and its forward and discount factors for each of some terms."""

    spot: float
    forward: Floats
    discount: Floats
    """Of the second currency, from the spot date to delivery."""
    foreign_discount: Floats
    """The same of the first."""
    notices: tuple[Notice, ...]


class Carried(NamedTuple):
    """What a market keeps of an earlier one, from which each of its spots has moved to its outright."""

    clock: Clock
    cross_drift: Callable[[Pair], float]
    """For a pair with no spot of its own, the ratio of its own outright to the product of its legs'."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    clock: Clock
    vol_clock: VolClock
    spots: Spots
    curves: Curves
    surfaces: Mapping[frozenset[str], PairSmiles]
    """By a pair's two currencies."""
    correlations: Sequence[tuple[Pair, Pair, float]]
    interpolation: Interpolation
    mixing: Mapping[frozenset[str], float]
    fixings: FixingTable
    carried: Carried | None = None
    _inputs: dict[frozenset[str], tuple[ForwardQuotes | None, ...]] = field(default_factory=dict, init=False)

    def with_spots(self, spots: Mapping[str, float]) -> "Snapshot":
        """With the same curves, so that every forward follows its spot. It is not yet `checked`."""
        moved = replace(self, spots=Spots(spots))
        vars(moved)["_inputs"] = self._inputs
        return moved

    def with_rates(
        self, spots: Mapping[str, float], rates: Mapping[str, float | Rate], forwards: Sequence[Forward]
    ) -> "Snapshot":
        """The same smiles and dates with other spots and curves. It is not yet `checked`."""
        if not forwards and rates is self.curves.rates:
            return self.with_spots(spots)
        spot_rates = Spots(spots)
        curves = Curves(rates, forwards, spot_rates, self.clock, self.curves.collateral, self.curves.allow_extreme)
        return replace(self, spots=spot_rates, curves=curves)

    def with_smiles(self, smiles: Mapping[int, Smile]) -> "Snapshot":
        """With other vols for some smiles, by their places in the market. Pairs and expiries stay."""
        if not smiles:
            return self
        surfaces = dict(self.surfaces)
        for key in {frozenset(parse_pair(smile.pair)) for smile in smiles.values()}:
            surfaces[key] = surfaces[key].moved(smiles)
        return replace(self, surfaces=surfaces)

    def checked(self) -> "Snapshot":
        """Itself, if no spot contradicts the others."""
        self.spots.check_loops(lambda pair, legs: self.curves.roll(legs, frozenset(pair))[0])
        return self

    def term(self, currencies: Iterable[str], expiry: Expiry) -> Term:
        return self.clock.term(frozenset(currencies), expiry)

    def smiles(self, pair: Iterable[str]) -> Sequence[QuotedSmile]:
        """The pair's smiles, quoted in either direction, by rising expiry."""
        return self.surfaces.get(frozenset(pair), _NO_SMILES).used

    def unused_smiles(self, pair: Iterable[str]) -> tuple[Notice, ...]:
        """A warning for each of the pair's smiles that is left out."""
        return self.surfaces.get(frozenset(pair), _NO_SMILES).notices

    def spot(self, pair: Pair, settling: frozenset[str]) -> tuple[float, tuple[Notice, ...]]:
        """The pair's rate for the spot date of the `settling` currencies: its own two, or those of a basket."""
        spot = self.spots[pair]
        if self.carried and len(settling) == 2 and len(self.spots.legs(pair)) > 1:
            spot *= self.carried.cross_drift(pair)
        if self.clock.valuation_date is None:
            return spot, ()
        factor, notices = self.curves.roll(self.spots.legs(pair), settling)
        return spot * factor, notices

    def outright(self, pair: Pair, term: Term) -> Outright:
        (spot, notices), curves = self.spot(pair, term.currencies), self.curves
        foreign, domestic = curves.log_discount(pair.first, term), curves.log_discount(pair.second, term)
        notices += curves.caveats(pair.first, term) + curves.caveats(pair.second, term)
        return Outright(spot, spot * math.exp(foreign - domestic), math.exp(domestic), notices)

    def outrights(self, pair: Pair, terms: Terms) -> Outrights:
        (spot, notices), curves = self.spot(pair, terms.currencies), self.curves
        foreign, domestic = curves.log_discounts(pair.first, terms), curves.log_discounts(pair.second, terms)
        notices += curves.caveats(pair.first, terms) + curves.caveats(pair.second, terms)
        return Outrights(spot, spot * np.exp(foreign - domestic), np.exp(domestic), np.exp(foreign), notices)

    def next_smiles(self, pair: Pair, expiries: Sequence[float]) -> list[QuotedSmile]:
        """The smile whose conventions hold at each expiry: the first not before it, or else the last. Or none."""
        smiles = self.smiles(pair)
        handovers = [quoted.term.years + SAME_EXPIRY for quoted in smiles[:-1]]
        return [smiles[bisect_right(handovers, years)] for years in expiries] if smiles else []

    def conventions(self, pair: Pair, terms: Terms) -> list[Conventions]:
        """Those that the pair's next smile states, if it is quoted in this direction, and else the market's custom."""
        smiles, years, within_year = self.smiles(pair), terms.years.tolist(), terms.within_year.tolist()
        for quoted in smiles:
            # The 1Y tenor can lie a few days beyond a year. The same expiry, given in years, is quoted as it is.
            if quoted.term.within_year and quoted.term.years > 1 and quoted.pair == pair:
                for index in (np.abs(terms.years - quoted.term.years) < SAME_EXPIRY).nonzero()[0]:
                    within_year[index] = True
        if not any(quoted.smile.conventions for quoted in smiles):
            beyond, within = reported_conventions(pair, False), reported_conventions(pair, True)
            return [within if one else beyond for one in within_year]
        stated = [one.smile.conventions if one.pair == pair else None for one in self.next_smiles(pair, years)]
        return list(map(reported_conventions, repeat(pair), within_year, stated))

    def smile_inputs(self, pair: frozenset[str]) -> tuple[ForwardQuotes | None, ...]:
        """All that the fits of a pair's smiles depend on, by rising expiry. It is None for one that lacks its rates."""
        if pair not in self._inputs:
            inputs: list[ForwardQuotes | None] = []
            for quoted in self.smiles(pair):
                try:
                    inputs.append(self.forward_quotes(quoted))
                except PricingError:  # a trade that needs this smile is refused when it is priced
                    inputs.append(None)
            self._inputs[pair] = tuple(inputs)
        return self._inputs[pair]

    def forward_quotes(self, quoted: QuotedSmile) -> ForwardQuotes:
        """The smile in forward units. Of the rates, only those that its conventions use enter."""
        pair, term, smile, conventions = quoted.pair, quoted.term, quoted.smile, quoted.conventions
        foreign = log_spot = 0.0
        if conventions.delta.startswith("spot") or conventions.atm == "spot":
            foreign = self.curves.log_discount(pair.first, term)
        if conventions.atm == "spot":
            log_spot = self.curves.log_discount(pair.second, term) - foreign
        wings = tuple(sorted(smile.wings, key=lambda wing: -wing.delta))
        scale = DeltaScale.of(conventions.delta, math.exp(foreign))
        return ForwardQuotes(term.years, smile.atm, wings, conventions, scale, log_spot)


def index_holidays(holidays: Mapping[str, Iterable[date]]) -> dict[str, frozenset[date]]:
    extra: dict[str, frozenset[date]] = {}
    for name, days in holidays.items():
        with located("market", "holidays", name):
            currency = parse_currency(name)
        extra[currency] = frozenset(days).union(extra.get(currency, ()))
    return extra


def holiday_dates(currency: str, days: Iterable[object]) -> tuple[date, ...]:
    """As plain dates, from times, ISO text and numpy's days too."""
    with located("market", "holidays", currency):
        return tuple(_holiday(index, day) for index, day in enumerate(days))


def _holiday(index: int, day: object) -> date:
    if isinstance(day, datetime):
        return day.date()
    if isinstance(day, date):
        return day
    try:
        return date.fromisoformat(str(day))
    except ValueError:
        raise InputError(
            f"A holiday is a date, such as 2027-03-19; got {day!r:.40}.", code="invalid_date", loc=(index,)
        ) from None


def index_correlations(correlations: Sequence[Correlation]) -> list[tuple[Pair, Pair, float]]:
    found, seen = [], set()
    for index, correlation in enumerate(correlations):
        with located("market", "correlations", index, "pairs"):
            one, other = map(parse_pair, correlation.pairs)
            key = frozenset({frozenset(one), frozenset(other)})
            if len(key) == 1:
                raise InputError(f"{one} and {other} are one pair; a correlation is between two.")
            if key in seen:
                raise InputError(f"The correlation of {one} and {other} is given twice; keep one.")
        seen.add(key)
        found.append((one, other, correlation.value))
    return found
