"""Resolved contracts: what every product becomes, and all that a book knows of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, NamedTuple, Self

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model, ModelChoice
from pricing_core.errors import Notice, NumericalError, PricingError
from pricing_core.market.dates.term import Terms
from pricing_core.market.moves.roll_vols import same_distance
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.numerics.arrays import Floats, Indices, floats
from pricing_core.pricing.bumps import LARGEST_SPOT_STEP, Stencil
from pricing_core.pricing.expiries import Expiries, Rows
from pricing_core.pricing.resolver import Resolver

if TYPE_CHECKING:
    from pricing_core.pricing.past import Past
    from pricing_core.pricing.payments import Payments

DiaryKind = Literal["expiry", "fixing", "window_start", "window_end"]
CommonFields = tuple[Indices, Floats, Expiries, str, ModelChoice, str | None]

_LINEAR_STEP = 2.0**-18  # of a spot. It leaves the delta of a payment right to about 1e-10


class Values(NamedTuple):
    prices: Floats
    """Per unit of notional, in the currency that the contracts `pay`, on the spot date of their currencies."""
    notices: Sequence[Notice] = ()
    """One whose `loc` begins with a number is about that row."""
    placed: Sequence[tuple[Notice, Indices]] = ()
    """Further warnings, each with the rows that it concerns."""
    models: Sequence[str] = ()
    """By row, where the model depends on the price, as it does where a default can fall back on another."""


class Needs(NamedTuple):
    """All that some contracts' prices read of a market. Risk skips each move that leaves these as they are."""

    spots: Sequence[tuple[Pair, frozenset[str]]]
    """Each pair, with the currencies on whose spot date it is read."""
    curves: Sequence[tuple[str, Terms]]
    smiles: frozenset[frozenset[str]] = frozenset()
    """Quoted pairs, by their two currencies."""
    times: Floats | None = None
    """For each row, the one calendar time at which it reads those smiles. None if it reads them along a path."""
    is_smooth: bool = True
    """Whether the prices are smooth to rounding: they come of no search, no sample and no new solve on a grid."""

    def read(self, market: Snapshot) -> object:
        """The needed numbers other than the smiles, to compare with those of a moved market."""
        spots = [market.spot(pair, settling)[0] for pair, settling in self.spots]
        curves = [market.curves.log_discounts(currency, terms).tobytes() for currency, terms in self.curves]
        mixing = [market.mixing.get(pair) for pair in self.smiles if self.times is None]
        return spots, curves, mixing, len(self.smiles) > 1 and market.correlations


class DiaryEntry(NamedTuple):
    """Something that is still to happen to one row."""

    kind: DiaryKind
    when: Expiries
    pair: Pair | None = None
    sign: float = 0.0
    """+1 for a call, -1 for a put, and else 0."""
    level: float | None = None


@dataclass(frozen=True, eq=False)
class Contracts(Rows, ABC):
    """Trades that are priced in one call: pairs, dates and numbers only, in columns."""

    indices: Indices
    """Of its rows, among all the trades."""
    notionals: Floats
    expiries: Expiries
    pays: str
    """The currency of their prices."""
    model: ModelChoice
    fixing_source: str | None

    @staticmethod
    def common(resolver: Resolver, expiries: Expiries, pays: str) -> CommonFields:
        """The values of this class's fields, with which those of a subclass begin."""
        notionals, source = floats(resolver.contracts["notional"]), resolver.contracts.first("fixing_source")
        return resolver.indices, notionals, expiries, pays, resolver.market.model, source

    def __len__(self) -> int:
        return len(self.indices)

    @property
    def currencies(self) -> frozenset[str]:
        return self.expiries.currencies

    def per_unit(self) -> Self:
        """With a notional of 1 in each row, and in that of each contract within it."""
        within = {name: one.per_unit() for name, one in self.members().items() if isinstance(one, Contracts)}
        return replace(self, notionals=np.ones(len(self)), **within)  # type: ignore[arg-type]

    def aged(self, market: Snapshot, days: int) -> Self:
        """The contracts some days later. The slices of a given model keep their distance from the valuation date."""
        model = self.model
        if isinstance(model, Model) and model.slices:
            model = replace(model, slices=[(same_distance(expiry, days), own) for expiry, own in model.slices])
        return replace(super().aged(market, days), model=model)

    @abstractmethod
    def observe(self, past: "Past") -> list["Contracts"]:
        """What they come to, given the past: known payments, and contracts that are still live."""

    @abstractmethod
    def values(self, market: FittedMarket) -> Values:
        """Of live contracts. It is the only way to a price. A refusal's `loc` may begin with a row."""

    @abstractmethod
    def needs(self, market: FittedMarket) -> Needs: ...

    @abstractmethod
    def flows(self, market: FittedMarket, prices: Floats) -> list["Payments"]:
        """What they are expected to pay, each amount under its own currency's measure. It is worth their `prices`."""

    def diary(self, row: int) -> Iterable[DiaryEntry]:
        return ()

    def model_name(self, market: FittedMarket) -> str | None:
        return None

    def tangent(self, market: FittedMarket) -> Callable[[FittedMarket], Floats]:
        """The quickest way to their prices on a market very near this one, right to first order."""
        return lambda moved: self.values(moved).prices

    def stencils(self, market: FittedMarket) -> Mapping[Stencil, Indices]:
        """The rows that each way of moving a spot suits."""
        return {Stencil(_LINEAR_STEP, LARGEST_SPOT_STEP): np.arange(len(self))}

    def checked_values(self, market: FittedMarket) -> Values:
        """`values`, all finite. The `loc` of a refusal begins with a trade's index, or points elsewhere."""
        try:
            values = self.values(market)
            if not (is_finite := np.isfinite(values.prices)).all():
                message = "The value overflows; bring the strike, spot, rates and expiry to a realistic size."
                raise NumericalError(message, loc=(int(is_finite.argmin()),))
        except PricingError as error:
            if not error.loc or error.loc[0] not in ("market", "model"):
                error.loc = error.loc if error.loc and isinstance(error.loc[0], int) else (0, *error.loc)
                error.move_rows(self.indices)
            raise
        return values
