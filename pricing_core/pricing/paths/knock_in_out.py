"""A knock-in that further levels end, before it knocks in or after."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.numerics.arrays import Floats, Indices, floats
from pricing_core.pricing.bumps import Stencil
from pricing_core.pricing.contracts import Contracts, DiaryEntry
from pricing_core.pricing.past import Past
from pricing_core.pricing.paths.on_paths import FlatStdevs, OnPaths, Solved
from pricing_core.pricing.paths.options import PathOptions
from pricing_core.pricing.payments import Payments


@dataclass(frozen=True, eq=False)
class KnockInOuts(OnPaths):
    """It is the knock-out on its outer levels, less the knock-out on all its levels."""

    outer: PathOptions
    inner: PathOptions
    """With the nearer level on each side. It pays the rebate, negated, if none is hit."""

    @property
    def needs_paths(self) -> bool:
        return self.outer.needs_paths

    def observe(self, past: Past) -> list[Contracts]:
        days, are_over = self.inner.hits(past)
        is_hit = ~np.isnan(days)
        live, rebates = self.at(~is_hit & ~are_over), -self.inner.payout.unless_hit * (are_over & ~is_hit)
        if len(live) and live.inner.dates is not None:
            (inner,) = (one for one in live.inner.observe(past) if isinstance(one, PathOptions))
            live = replace(live, inner=inner, outer=replace(live.outer, dates=inner.dates))
        knocked_in = self.outer.at(is_hit).observe(past) if is_hit.any() else []
        return [live, Payments.of(self, self.pair.second, rebates), *knocked_in]

    def solved(self, market: FittedMarket) -> Solved:
        outer, inner = self.outer.solved(market), self.inner.solved(market)
        # Two grids can put a price that is all but 0 just below it.
        prices = outer.prices - inner.prices
        errors = np.maximum(outer.errors + inner.errors, -prices)
        return Solved(np.maximum(prices, 0.0), errors, [*outer.notices, *inner.notices], inner.details)

    def flat_prices(self, market: FittedMarket, stdevs_at: FlatStdevs) -> Floats:
        outer, inner = (one.flat_prices(market, stdevs_at) for one in (self.outer, self.inner))
        return floats(np.maximum(outer - inner, 0.0))

    def tangent(self, market: FittedMarket) -> Callable[[FittedMarket], Floats]:
        outer, inner = self.outer.tangent(market), self.inner.tangent(market)
        return lambda moved: outer(moved) - inner(moved)

    def stencils(self, market: FittedMarket) -> Mapping[Stencil, Indices]:
        return self.inner.stencils(market)

    def flows(self, market: FittedMarket, prices: Floats) -> list[Payments]:
        outer, inner = (one.option_flow_prices(market) for one in (self.outer, self.inner))
        in_first = outer[0] - inner[0]
        return [
            Payments.worth(self, market, currency, own)
            for currency, own in zip(self.pair, (in_first, prices - in_first), strict=True)
        ]

    def diary(self, row: int) -> Iterable[DiaryEntry]:
        return self.inner.diary(row)
