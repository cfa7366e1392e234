"""Resolved options that need only the smile at their strikes."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model, ModelChoice
from pricing_core.errors import Notice
from pricing_core.laws.pair_law import SmilePoints
from pricing_core.laws.surface import Section
from pricing_core.market.pair import Pair
from pricing_core.numerics.arrays import Flags, Floats, Indices, floats
from pricing_core.pricing.bumps import Stencil, spot_steps, stencils_between
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.contract_terms import SIGNS
from pricing_core.pricing.contracts import CommonFields, Contracts, DiaryEntry, Needs, Values
from pricing_core.pricing.dating import resolve_expiries
from pricing_core.pricing.expiries import Expiries
from pricing_core.pricing.pair.strikes import resolve_strikes
from pricing_core.pricing.pair.view import PairView
from pricing_core.pricing.past import Past
from pricing_core.pricing.product import Cost
from pricing_core.pricing.resolver import Resolver

_EXPIRIES_AT_ONCE = 600  # a model may need a law for each, and those are held until the group is priced
_SPOT_STEP = 0.005  # of a standard deviation, which leaves a delta and a gamma right to about 1e-5
_FINE_STEP = 2.0**-18  # a row that needs a step under this is moved alone, since it would leave the others only noise
_TRADES_A_UNIT = 20


def by_pair(contracts: Columns, *fields: str) -> Iterable[Indices]:
    """The rows that share their pair and some further fields, unless they have very many expiries."""
    for rows in contracts.groups(*map(contracts.__getitem__, ("pair", *fields))):
        expiries = contracts.at(rows)["expiry"] if len(rows) > _EXPIRIES_AT_ONCE else []
        batch = {expiry: number // _EXPIRIES_AT_ONCE for number, expiry in enumerate(dict.fromkeys(expiries))}
        if len(batch) <= _EXPIRIES_AT_ONCE:
            yield rows
        else:
            yield from (rows[own] for own in contracts.at(rows).groups([batch[expiry] for expiry in expiries]))


def array_cost(contracts: Columns, model: ModelChoice, is_report: bool) -> Cost:
    """Of contracts that are priced as arrays."""
    if is_report:
        return Cost(100 * len(set(zip(contracts["pair"], contracts["expiry"], strict=True))), len(contracts))
    return Cost(0, math.ceil(len(contracts) / _TRADES_A_UNIT))


class OnSmile(NamedTuple):
    """Prices, with what a report needs beside them."""

    view: PairView
    k: Floats
    """ln(K/F)."""
    points: SmilePoints
    prices: Floats


@dataclass(frozen=True, eq=False)
class SmileOptions(Contracts):
    pair: Pair
    signs: Floats
    """+1 for a call and -1 for a put."""
    strikes: Floats

    @staticmethod
    def resolved(
        resolver: Resolver, pair: Pair, *, in_cash: bool = False
    ) -> tuple[*CommonFields, Pair, Floats, Floats]:
        """The values of this class's fields. Options that settle `in_cash` are on the spot, whenever they pay."""
        contracts, expiries = resolver.contracts, resolve_expiries(resolver, frozenset(pair))
        signs = floats(list(map(SIGNS.__getitem__, contracts["type"])))
        underlying = expiries.delivered_on(expiries.spot_days) if in_cash else expiries
        strikes = resolve_strikes(resolver, pair, underlying, expiries, signs, contracts["strike"], "strike")
        resolver.written_out.append(lambda row: {} if math.isnan(strikes[row]) else {"strike": float(strikes[row])})
        return *Contracts.common(resolver, expiries, pair.second), pair, signs, strikes

    @abstractmethod
    def prices(self, view: PairView, k: Floats, points: SmilePoints) -> Floats:
        """From the smile at each ln(K/F)."""

    @property
    def underlying(self) -> Expiries:
        """The expiries, with the value dates of the forwards that the options are on."""
        return self.expiries

    def end_in_the_money(self, past: Past, fixings: Floats) -> Flags:
        """Whether each expired option is in the money. A call is so at its strike.

        One that is delivered late is on the forward for its delivery.
        """
        forwards = past.forwards(self.pair, fixings, self.expiries, self.expiries.delivery)
        is_above = forwards >= self.strikes
        if (by_carry := is_above != (fixings >= self.strikes)).any():
            message = (
                "An option that is delivered late is on the forward for that date. Today's curves put that on the "
                "other side of the strike than the fixing, and decide it."
            )
            past.warnings.append(
                Concern(Notice("assumed_fixing", message, ("market", "fixings")), self.indices[by_carry])
            )
        is_in_the_money: Flags = is_above == (self.signs > 0)
        return is_in_the_money

    def on_smile(self, market: FittedMarket, section: Section | None = None) -> OnSmile:
        """On the market's surface, or on another `section`."""
        view = PairView(market, self.pair, self.underlying)
        section = section or view.section
        k = view.log_strikes(self.strikes)
        points = section.points(k)
        return OnSmile(view, k, points, self.prices(view, k, points))

    def values(self, market: FittedMarket) -> Values:
        view, _, points, prices = self.on_smile(market)
        # The warning of missing weights comes with one piece, but speaks for them all.
        pieces = view.section.pieces
        placed = [(one, rows) for rows, _, own in pieces for one in own if one.code != "no_time_weights"]
        placed += [(one, points.held.nonzero()[0]) for one in view.section.notices if one.code == "unresolved_wing"]
        known = {notice for notice, _ in placed}
        return Values(prices, [notice for notice in view.notices if notice not in known], placed)

    def model_name(self, market: FittedMarket) -> str:
        return market.pair_model(self.pair).name

    def needs(self, market: FittedMarket) -> Needs:
        smiles = market.smiles_for(self.currencies)
        curves = [(one, when.terms) for when in {self.expiries, self.underlying} for one in self.pair]
        is_fitted = market.pair_model(self.pair).from_smile is not None and not isinstance(market.model, Model)
        return Needs(
            [(self.pair, self.currencies)], curves, smiles, self.expiries.times, is_fitted and self.currencies in smiles
        )

    def stencils(self, market: FittedMarket) -> Mapping[Stencil, Indices]:
        _, k, points, _ = self.on_smile(market)
        # With no variance left a price has a corner at its strike. A spot that is exactly there has no derivative.
        has_variance = points.stdev > 0
        below, above = (np.where(~has_variance & (side * k > 0), side * k, np.inf) for side in (-1, 1))
        steps = spot_steps(np.where(has_variance, _SPOT_STEP * points.stdev, np.inf))
        if (coarse := steps >= _FINE_STEP).any():
            steps[coarse] = steps[coarse].min()
        return stencils_between(steps, below, above, is_cheap=True)

    def diary(self, row: int) -> Iterable[DiaryEntry]:
        return [DiaryEntry("expiry", self.expiries, self.pair, self.signs[row], float(self.strikes[row]))]
