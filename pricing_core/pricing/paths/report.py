"""What the results of barriers and touches share. Their past, bumps and theta are those of a book."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model
from pricing_core.errors import Location, Notice, NumericalError, PricingError
from pricing_core.laws.smile_law import FlatLaw
from pricing_core.laws.surface import Piece, Section
from pricing_core.market.fixing_doubts import far_fixings
from pricing_core.market.moves.move import Move
from pricing_core.market.moves.roll import next_business_day
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.spots import Spots
from pricing_core.models.paths.local_stochastic import DEFAULT_MIXING
from pricing_core.models.registry import FLAT
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.pricing.bumps import VOL_STEP, derivative, slopes
from pricing_core.pricing.concerns import Concern, concerns
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.pair.options import SmileOptions
from pricing_core.pricing.pair.view import PairView, PremiumTerms
from pricing_core.pricing.past import RecordedPast
from pricing_core.pricing.paths.knock_in_out import KnockInOuts
from pricing_core.pricing.paths.on_paths import OnPaths, atm_stdevs
from pricing_core.pricing.paths.options import PathOptions
from pricing_core.pricing.positions import Position, positions_of, revalued
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Result, finite_rows

_FLAT_VOL_STEP = 1e-6


@dataclass
class PathGreeks:
    """Of the price, as a book defines them: every other quote is held, so the smile moves with the forward."""

    delta: float
    gamma: float
    vega: float
    """Per 1.00 of a parallel shift in all the pair's vol quotes, or in its one vol where it has no quotes."""
    theta: float
    """The change to the next business day, with quotes held by tenor. Unlike a vanilla's, it is not per year."""


@dataclass
class PathResult(Result):
    forward: float
    error: float
    """An estimate of the numerical error of `price`, in its units. It says nothing of the choice of model."""
    lognormal_price: float
    """At the ATM vol."""
    touch_probability: float
    """That a level is hit, or has been, under the second currency's measure."""
    mixing: float | None
    """For a model that has one."""
    greeks: PathGreeks | None


class PathFields(NamedTuple):
    prices: Floats
    premium: PremiumTerms
    rows: list[tuple[Any, ...]]
    """For each contract, the fields of `PathResult` in order."""


class PathReport:
    """Of one group on its pricing route. Its arrays are by row, per unit of notional, and paid on the spot date."""

    def __init__(self, market: PricingMarket, options: OnPaths, *other_parts: OnPaths) -> None:
        self._market, self._options, self._pair = market.valuing_in(options.pays), options, options.pair
        self._fitted, past = market.under(options.model), RecordedPast(market)
        self.view = PairView(self._fitted, options.pair, options.expiries)
        self._model = options.model_name(self._fitted)
        self._errors, self._touch_chances = np.zeros(len(options)), np.zeros(len(options))
        self.details: list[tuple[OnPaths, Any]] = []
        """What is still live, with the details of its solve."""
        if isinstance(watched := options.inner if isinstance(options, KnockInOuts) else options, PathOptions):
            self._touch_chances = floats(~np.isnan(watched.hits(past)[0]))
        self._positions, warnings = list[Position](), past.warnings
        for left in past.observe([part.per_unit() for part in (options, *other_parts)]).live:
            if not isinstance(left, OnPaths):
                positions, own = positions_of(self._market, [left])
            else:
                positions, own = self._solved(left)
            self._positions += positions
            warnings += own
        self.prices = self._total([position.prices for position in self._positions])
        self.view.own_notices += [notice for notice, _ in warnings] + far_fixings(market.snapshot)

    def fields(self, resolver: Resolver, greeks: bool) -> PathFields:
        view, options, count = self.view, self._options, len(self._options)
        premium = view.premium_terms(resolver, options.expiries)
        prices, errors, flat = np.array([self.prices, self._errors, self._flat_prices()]) / premium.discount
        table = prices, prices * options.notionals, options.expiries.years, view.discount, view.forward, errors, flat
        listed, values, years, discounts, *rest = finite_rows(np.array([*table, self._touch_chances]))
        sensitivities: Sequence[PathGreeks | None] = [None] * count
        if greeks:
            sensitivities = list(map(PathGreeks, *finite_rows(self._greeks() / premium.discount)))
        paths, mixing = self._fitted.path_model().paths, None
        if paths and paths.mixed:
            mixing = self._market.snapshot.mixing.get(options.currencies, DEFAULT_MIXING)
        common = listed, [options.pays] * count, values, [self._model] * count, years, discounts
        rows = zip(*common, options.expiries.terms.dates[:], *rest, [mixing] * count, sensitivities, strict=True)
        return PathFields(prices, premium, list(rows))

    def _solved(self, live: OnPaths) -> tuple[list[Position], list[Concern]]:
        """The position and its warnings. The same solve gives the errors and the chances of a hit, which are kept."""
        try:
            prices, errors, notices, details = live.solved(self._fitted)
        except PricingError as error:
            error.move_rows(live.indices)
            raise
        self._errors[live.indices] += errors
        self.details.append((live, details))
        if isinstance(live, PathOptions | KnockInOuts):
            self._touch_chances[live.indices] = np.maximum(self._touch_chances[live.indices], details)
        return [Position(self._market, live, prices)], concerns(notices, live.indices, live.expiries.terms)

    def _total(self, by_position: Sequence[Floats]) -> Floats:
        total = np.zeros(len(self._options))
        for position, values in zip(self._positions, by_position, strict=True):
            total[position.contracts.indices] += position.contracts.notionals * values
        return total

    @property
    def _is_quoted(self) -> bool:
        """Whether the model is fitted to smiles of this very pair."""
        return not isinstance(self._fitted.model, Model) and bool(self._market.snapshot.smiles(self._pair))

    def _flat_prices(self, shift: float = 0.0) -> Floats:
        """With no smile, at the ATM vol plus a `shift`."""
        market = self._fitted.with_model(FLAT.name) if self._is_quoted else self._fitted
        return self._total([_flat_prices(one, market, shift) for one in self._positions])

    def _greeks(self) -> Floats:
        """A row for each field of `PathGreeks`."""
        try:
            in_spot = [self._delta_and_gamma(position) for position in self._positions]
            delta, gamma = (self._total([own[order] for own in in_spot]) for order in (0, 1))
            return np.array([delta, gamma, self._vega(), self._theta()]) + 0.0  # no negative zero
        except PricingError as error:
            message = f"The Greeks need a slightly moved market, which cannot be priced; ask for none. {error.message}"
            raise NumericalError(message, code="no_vega") from error

    def _delta_and_gamma(self, position: Position) -> Floats:
        """A cross with no spot of its own is moved through one of its legs, the same in both its directions."""
        spots, pair = self._market.snapshot.spots, self._pair
        leg = spots.legs(min(pair, pair.inverse))[0]
        name = spots.names.get(leg) or spots.names[leg.inverse]
        moved = cache(partial(_with_spot_moved, self._market, name))

        def spot_change(move: float) -> float:
            return moved(move).snapshot.spot(pair, frozenset(pair))[0] - self.view.spot

        found = np.empty((2, len(position.prices)))
        for stencil, rows in position.contracts.stencils(self._fitted).items():
            part, side = position.at(rows), stencil.side * spots.direction(name, pair)
            change = cache(lambda move, part=part: part.prices_on(moved(move)) - part.prices)
            found[0, rows] = derivative(change, 1, stencil.first_step, side, spot_change)
            found[1, rows] = derivative(change, 2, stencil.second_step, side, spot_change)
        return found

    def _vega(self) -> Floats:
        if self._is_quoted:
            step = VOL_STEP * min(quoted.smile.atm for quoted in self._market.snapshot.smiles(self._pair))

            def changes(steps: float) -> Floats:
                moved = self._market.moved(Move(vols={str(self._pair): steps * step}))
                return self._total([one.prices_on(moved) - one.prices for one in self._positions])

            return slopes(changes, one_sided=False) / step
        entry = self._fitted.path_model()
        if entry.paths and entry.paths.flat:  # no quote of the pair is there to move, but it has one vol
            return (self._flat_prices(_FLAT_VOL_STEP) - self._flat_prices(-_FLAT_VOL_STEP)) / (2 * _FLAT_VOL_STEP)
        if self._options.expiries.times.any():
            message = f"{entry.name} is not fitted to smiles of {self._pair} here, so no quote gives a vega"
            self.view.own_notices.append(Notice("held_parameters", f"{message}, and 0 is shown.", ("model",)))
        return np.zeros(len(self._options))

    def _theta(self) -> Floats:
        """Each day's price is for its own spot date."""
        move = Move(days=next_business_day(self._market.snapshot.clock, [self._options.currencies]))
        later = revalued(self._market, self._positions, move, len(self._options), same_models=True)
        return floats((later.values + later.settled) / self._market.moved(move).worth(self._options) - self.prices)


def _flat_prices(position: Position, atm: FittedMarket, shift: float) -> Floats:
    """`atm` is the market whose vols at the forward are taken."""
    contracts, market = position.contracts, position.fitted(position.market)

    def stdevs(pair: Pair, times: Floats) -> Floats:
        own = atm_stdevs(atm, pair, times)
        return floats(own + (own > 0) * shift * np.sqrt(times))

    if isinstance(contracts, OnPaths):
        return contracts.flat_prices(market, partial(stdevs, contracts.pair))
    if isinstance(contracts, SmileOptions):
        own = stdevs(contracts.pair, contracts.expiries.times)
        pieces = [Piece((own > 0).nonzero()[0], FlatLaw(own[own > 0])), Piece.expired((own == 0).nonzero()[0])]
        return contracts.on_smile(market, Section(own, str, [one for one in pieces if one.rows.size])).prices
    return position.prices


def _with_spot_moved(market: PricingMarket, name: str, move: float) -> PricingMarket:
    """One given spot, with the forwards that are given as outrights. Points stay as they are."""
    spots, quotes = market.snapshot.spots, dict[Location, float]()
    quotes["spots", name] = spots.given[name] * (1 + move)
    moved = Spots({**spots.given, name: quotes["spots", name]})
    for index, forward in enumerate(market.given.forwards):
        if forward.outright is not None:
            own = parse_pair(forward.pair)
            quotes["forwards", index, "outright"] = forward.outright * (moved[own] / spots[own])
    return market.moved(Move(quotes=quotes))
