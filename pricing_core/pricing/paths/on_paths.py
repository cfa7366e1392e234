"""What all contracts that rest on one pair's path have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.path_fit import check_paths
from pricing_core.errors import Notice, NumericalError, without_rows
from pricing_core.laws.dynamics import Claim, Dynamics
from pricing_core.market.dates.term import DAYS_A_YEAR, SAME_EXPIRY, Terms
from pricing_core.market.pair import Pair
from pricing_core.models.registry import FLAT
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.pricing.contracts import Contracts, Needs, Values
from pricing_core.pricing.expiries import Expiries
from pricing_core.pricing.pair.view import PairView

FlatStdevs = Callable[[Floats], Floats]
"""From calendar times to the vol·√T of a surface with no smile."""

_DAYS_PAST_EXPIRY = 15  # by which its spot date has come, but for the longest closures
_LARGE_ERROR, _NO_ANSWER = 0.01, 0.2  # of the payout, or of an ATM option's price


class Solved(NamedTuple):
    prices: Floats
    errors: Floats
    notices: Sequence[Notice]
    details: Any = None
    """Whatever else the product's report shows of the same solve."""


@dataclass(frozen=True, eq=False)
class OnPaths(Contracts):
    pair: Pair

    @abstractmethod
    def solved(self, market: FittedMarket) -> Solved: ...

    @abstractmethod
    def flat_prices(self, market: FittedMarket, stdevs_at: FlatStdevs) -> Floats:
        """The prices with no smile."""

    @property
    def needs_paths(self) -> bool:
        """Whether the smile at each expiry is not enough."""
        return True

    def values(self, market: FittedMarket) -> Values:
        prices, _, notices, _ = self.solved(market)
        return Values(prices, notices)

    def model_name(self, market: FittedMarket) -> str:
        """A model that says nothing of paths is refused, where they are needed."""
        if self.needs_paths:
            check_paths(market.path_model())
        return market.path_model().name

    def needs(self, market: FittedMarket) -> Needs:
        smiles, clock = market.smiles_for(self.currencies), market.snapshot.clock
        years = np.arange(DAYS_A_YEAR * self.expiries.years.max() + _DAYS_PAST_EXPIRY) / DAYS_A_YEAR
        daily = [
            Terms.of_interest(self.currencies, years, spot_day) for spot_day in {0, clock.spot_day(self.currencies)}
        ]
        curves = [(currency, terms) for terms in (self.expiries.terms, *daily) for currency in self.pair]
        # A tangent is smooth, but for a corner where wings are flat and so leave no vol of vol.
        quotes = [quoted.smile for pair in smiles for quoted in market.snapshot.smiles(pair)]
        has_flat_wings = any(wing.vols(one.atm) == (one.atm, one.atm) for one in quotes for wing in one.wings)
        is_smooth = market.path_model().from_smile is not None and not has_flat_wings and self.currencies in smiles
        return Needs([(self.pair, self.currencies)], curves, smiles, None, is_smooth)


class DatedView:
    """A pair on some rising dates, each delivered on its spot date. With `flat` vols, the model is the lognormal."""

    def __init__(self, market: FittedMarket, pair: Pair, dates: Expiries, flat: FlatStdevs | None = None) -> None:
        self.market, self.pair, self._dates, self._flat = market, pair, dates, flat
        with without_rows():
            self.on_pair = view = PairView(market, pair, dates)
        self.calendar = np.maximum(dates.times, 0.0)
        self.times = market.variance_times(pair, self.calendar)
        self.first, self.second = np.log(view.foreign_discount), np.log(view.discount)
        self.is_flat = flat is not None or market.path_model() is FLAT

    @property
    def dynamics(self) -> Dynamics:
        with without_rows():
            return (self.market.with_model(FLAT.name) if self._flat else self.market).dynamics(self.pair)

    def stdevs(self, calendar: Floats) -> Floats:
        """The ATM vol·√T at some calendar times."""
        return self._flat(calendar) if self._flat else atm_stdevs(self.market, self.pair, calendar)

    def claim(self, calendar: Floats, lower: float = 0.0, upper: float = math.inf) -> Claim:
        """Up to the last date, with an option at the forward. Something happens at each of these calendar times."""
        market, spot, expiry = self.market, self.on_pair.spot, float(self.times[-1])
        times = market.variance_times(self.pair, calendar)
        is_kept = np.diff(times, prepend=0.0) > SAME_EXPIRY
        times, calendar = times[is_kept], calendar[is_kept]
        path = market.carry(self.pair, float(self._dates.years[-1]), dated=bool(self._dates.day[-1]))
        carry = path.up_to(expiry, float(self.first[-1]), float(self.second[-1]))
        levels = math.log(lower / spot) if lower else -math.inf, math.log(upper / spot)
        if self.is_flat:
            is_earlier = times < expiry - SAME_EXPIRY
            *stdevs, stdev = self.stdevs(np.append(calendar[is_earlier], self.calendar[-1])).tolist()
            earlier = tuple(zip(times[is_earlier].tolist(), stdevs, strict=True))
            return Claim(carry, *levels, 0.0, expiry, stdev, earlier=earlier, dates=tuple(times.tolist()))
        with without_rows():
            points = market.surface(self.pair).at(self.calendar[-1:]).points(np.zeros(1))
        option = float(points.stdev[0]), 1.0, 0.0, float(points.price[0])
        return Claim(carry, *levels, 0.0, expiry, *option, dates=tuple(times.tolist()))

    def notices(self) -> list[Notice]:
        """Those of the curves, and of the smile at the last date."""
        with without_rows():
            last = PairView(self.market, self.pair, self._dates.at(np.array([len(self.times) - 1])))
            return [*last.own_notices, *last.section.notices]


def atm_stdevs(market: FittedMarket, pair: Pair, times: Floats) -> Floats:
    """The vol·√T at the forward, at each of some calendar times."""
    with without_rows():
        return floats(market.surface(pair).at(times).stdev(np.zeros(len(times))) if times.any() else times)


def judged(error: float, scale: float, row: int = 0) -> list[Notice]:
    """A warning of an error that is large beside a price's usual size. One that is far larger is refused."""
    if error <= _LARGE_ERROR * scale:
        return []
    message = (
        f"The grid does not resolve this contract well: its price is uncertain by {error:.2g}. The usual cause "
        "is a carry far above the vol, or a very large vol of vol."
    )
    if not error <= _NO_ANSWER * scale:
        raise NumericalError(f"{message} Use a lower mixing or a simpler model.")
    return [Notice("large_error", message, (row,))]
