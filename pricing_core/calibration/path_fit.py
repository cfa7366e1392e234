"""From a market to the dynamics of one pair."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.calibration.cache import FITS, Memo
from pricing_core.calibration.clocked_surface import ClockedSurface
from pricing_core.calibration.given_model import Model, entry_of, given_slices
from pricing_core.calibration.misses import miss_notice
from pricing_core.calibration.pair_slices import PairSlices
from pricing_core.calibration.slice_fit import fit_smiles
from pricing_core.calibration.slice_surface import SliceSurface
from pricing_core.errors import InputError, Notice, located, named
from pricing_core.laws.dynamics import Carry, Dynamics
from pricing_core.laws.parametric_family import Values
from pricing_core.laws.path_quotes import PathQuotes
from pricing_core.laws.surface import Surface
from pricing_core.market.curves.daily_carry import DailyCarry, daily_carry
from pricing_core.market.dates.term import DAYS_A_YEAR, SAME_EXPIRY
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.models.registry import MODELS, PATH_DEFAULT, ModelEntry, PathModel

_SMILES_A_FIT = 4  # enough to show how the variance reverts, and too few to reach back from a year to overnight
_FIT_BYTES, _DAY_BYTES = 4096, 64


def check_paths(entry: ModelEntry) -> PathModel:
    """A model that says nothing of paths is refused."""
    if entry.paths is None:
        usable = ", ".join(name for name, other in MODELS.items() if other.paths)
        message = f"{entry.name} says nothing of the path to an expiry, which this needs; use one of {usable}."
        raise InputError(message, code="model_not_applicable", loc=("model",))
    return entry.paths


def fit_dynamics(
    market: Snapshot, pair: Pair, model: str | Model | None, surface_of: Callable[[Pair], Surface], memo: Memo
) -> Dynamics:
    """`surface_of` gives the model's surfaces. A pair is always fitted in the direction quoted."""
    entry, smiles = PATH_DEFAULT if model is None else entry_of(model), market.smiles(pair)
    if (paths := check_paths(entry)).flat is not None:
        return paths.flat
    assert paths.fit is not None
    if isinstance(model, Model):
        assert model.pair is not None
        surface_of(pair)  # refuses a model of another pair
        direction = parse_pair(model.pair)
        given = given_slices(market, model, direction)
        expiries, sets = (
            [one.term.years for one in given],
            [one.parameters for one in given] or [model.parameters or {}],
        )

        def parameters(index: int) -> tuple[Values, str, tuple[Notice, ...]]:
            return sets[index], model.measure, ()

    elif smiles:
        direction, expiries = smiles[-1].pair, [quoted.term.years for quoted in smiles]
        parameters = partial(_fitted_parameters, PairSlices(market, direction, entry), entry, direction, memo)
    else:
        flat = " or ".join(name for name, other in MODELS.items() if other.paths and other.paths.flat)
        message = f"{entry.name} needs smiles for {pair} itself, in either direction; add them, or use {flat}."
        raise InputError(message, code="missing_smile", loc=("market", "smiles"))
    surface, mixing = surface_of(direction), market.mixing.get(frozenset(pair))
    surface = surface.inner if isinstance(surface, ClockedSurface) else surface
    source, has_wings = partial(_source, market, surface), any(quoted.smile.wings for quoted in smiles)
    quotes = PathQuotes(surface, expiries, source, parameters, mixing, has_wings, memo.get, FITS.get)
    dynamics = paths.fit(quotes)
    return dynamics if direction == pair else dynamics.inverse()


def _source(market: Snapshot, surface: Surface, time: float) -> Hashable:
    """The laws that a surface rests on at a time, with all that decides how it joins them."""
    assert isinstance(surface, SliceSurface)
    stretch = surface.timeline.stretch(time)
    laws = [surface.known(index)[:2] for index in stretch.indices]
    return surface.pair, stretch.times, market.smiles(surface.pair)[stretch.indices[-1]].conventions.delta, *laws


def _fitted_parameters(
    slices: PairSlices, entry: ModelEntry, pair: Pair, memo: Memo, index: int
) -> tuple[Values, str, tuple[Notice, ...]]:
    """One set for a quoted expiry and the few before it."""
    group = [(slices.smiles[i], slices.alone(i)) for i in range(max(index + 1 - _SMILES_A_FIT, 0), index + 1)]
    name = group[-1][0].name + (f" and the {len(group) - 1} before it" if index else "")

    def fit() -> tuple[Values, str, tuple[Notice, ...]]:
        with located(*group[-1][0].loc):
            fitted, search = fit_smiles(entry, group, pair)
        assert search is not None
        misses = miss_notice(max(one.miss for one in fitted), f"Along the path, {entry.name}", name)
        return search.parameters, "intermediate", named(search.notices, name, ("model",)) + misses

    return memo.get(("path parameters", entry.name, pair, *(quotes for _, quotes in group)), fit, _FIT_BYTES)


class CarryPath(NamedTuple):
    """A pair's carry in variance time, from which that of any expiry is cut."""

    knots: Carry
    """At each day that trades and has some variance."""
    daily: DailyCarry

    def up_to(self, expiry: float, first: float, second: float) -> Carry:
        """With these logarithms of the two discount factors at the expiry."""
        count = max(int(self.knots.times.searchsorted(expiry - SAME_EXPIRY)), 1)
        table = np.empty((3, count + 1))
        for row, values in zip(table, self.knots, strict=True):
            row[:count] = values[:count]
        table[:, count] = expiry, first, second
        return Carry(*table)


def carry_path(
    market: Snapshot, pair: Pair, years: int, dated: bool, anchors: Sequence[float], memo: Memo
) -> CarryPath:
    """It is kept for as long as the curves stay the same."""
    days = DAYS_A_YEAR * years

    def build() -> CarryPath:
        daily = daily_carry(market, pair, days, dated=dated)
        days_traded = daily.trading[1:].nonzero()[0] + 1
        # Until today's cut, if that is still to come, the spot is for today's spot date.
        today = market.vol_clock.time_to(market.clock.valuation_date) if dated and market.clock.valuation_date else 0.0
        times = np.concatenate([[0.0, today], daily.times[days_traded]])
        times = market.vol_clock.variance_times(frozenset(pair), anchors, times)
        kept = np.diff(times, prepend=-1.0) > SAME_EXPIRY
        knots = np.concatenate([[0, 0], days_traded])[kept]
        return CarryPath(Carry(times[kept], daily.first[knots], daily.second[knots]), daily)

    return memo.get(("carry", market.curves, market.vol_clock, pair, days, dated, *anchors), build, _DAY_BYTES * days)
