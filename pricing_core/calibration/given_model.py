"""A model with its parameters: what a calibration returns, and what prices without one."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from pricing_core.errors import InputError, Location, located
from pricing_core.market.dates.term import SAME_EXPIRY, Term
from pricing_core.market.pair import parse_pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.market.vols.quotes import Expiry
from pricing_core.models.registry import ModelEntry, model_named

Parameters = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Model:
    """A model with one set of `parameters`, or with `slices` of (expiry, parameters).

    A pair model names its `pair`, and prices that pair and its inverse alike. The parameters of `lognormal` are
    `pairs`, `vols` and `correlation`, and it has no `pair`. `calibrate` returns one of these.

    Example:
        >>> import pricing_core as fx
        >>> model = fx.Model("sabr", pair="EURUSD", parameters={"alpha": 0.08, "nu": 0.0, "rho": 0.0})
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.02, "USD": 0.04})
        >>> round(fx.price_vanillas(market, [fx.Vanilla("USDEUR", "put", 0.9, 1.0)], model).results[0].implied_vol, 9)
        0.08
    """

    name: str
    _: KW_ONLY
    pair: str | None = None
    parameters: Parameters | None = None
    slices: Sequence[tuple[Expiry, Parameters]] = ()
    measure: str = "intermediate"
    """The measure that the parameters are under."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "slices", tuple(self.slices))
        entry = model_named(self.name)
        with located("model"):
            if not entry.has_parameters:
                raise InputError(f"{self.name} has no parameters; give its name alone as the model.", loc=("name",))
            if (self.parameters is None) != bool(self.slices):
                raise InputError(
                    "A model has either parameters or slices; give exactly one, or its name alone to fit it."
                )
            if entry.family is None and self.pair is not None:
                raise InputError(f"{self.name} lists its pairs among its parameters; leave out pair.", loc=("pair",))
            if entry.family is not None and self.pair is None:
                raise InputError(f"{self.name} needs the pair that its parameters describe.", loc=("pair",))
            measures = entry.family.measures if entry.family else ("intermediate",)
            if self.measure not in measures:
                raise InputError(f"The measure of {self.name} is {' or '.join(measures)}.", loc=("measure",))
        if self.pair is not None:
            with located("model", "pair"):
                parse_pair(self.pair)

    def __eq__(self, other: object) -> bool:
        return _frozen(vars(self)) == _frozen(vars(other)) if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash(_frozen(vars(self)))


ModelChoice = str | Model | None
"""A name to fit, a model to use, or None for each product's default."""


def _frozen(value: Any) -> Hashable:
    """Maps, lists and arrays within one another, as a key that keeps every digit."""
    if isinstance(value, Mapping):
        return frozenset((name, _frozen(member)) for name, member in value.items())
    if isinstance(value, np.ndarray):
        return _frozen(value.tolist())
    return tuple(map(_frozen, value)) if isinstance(value, Iterable) and not isinstance(value, str) else value


def entry_of(model: str | Model) -> ModelEntry:
    """The registry's entry for a model, given by name or with its parameters."""
    return model_named(model.name if isinstance(model, Model) else model)


class GivenSlice(NamedTuple):
    """One set of parameters, and the expiry that it is for."""

    parameters: Parameters
    term: Term
    loc: Location


def given_slices(market: Snapshot, model: Model, currencies: Iterable[str]) -> list[GivenSlice]:
    """A model's slices by rising expiry. `currencies` dates their tenors."""
    slices = []
    for index, (expiry, parameters) in enumerate(model.slices):
        with located("model", "slices", index, "expiry"):
            term = market.term(currencies, expiry)
            if term.years == 0:
                raise InputError("A slice's expiry must lie in the future; leave this one out.", code="invalid_expiry")
        slices.append(GivenSlice(parameters, term, ("model", "slices", index)))
    slices.sort(key=lambda one: one.term.years)
    for early, late in pairwise(slices):
        if late.term.years - early.term.years < SAME_EXPIRY:
            raise InputError(f"Two slices have the expiry {late.term.label}; keep one.", loc=late.loc)
    return slices


def anchors(market: Snapshot, model: str | Model | None, currencies: Iterable[str]) -> list[float]:
    """The expiries at which a model has run for calendar time, whatever the day weights.

    They are its slices', or else those quoted among the currencies, since a fit to the whole surface used those.
    """
    if isinstance(model, Model) and model.slices:
        return [one.term.years for one in given_slices(market, model, currencies)]
    return sorted({quoted.term.years for pair in combinations(currencies, 2) for quoted in market.smiles(pair)})
