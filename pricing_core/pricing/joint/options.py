"""Resolved options on several currencies, which share their expiry and so one joint law."""

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.joint_fit import JointFit
from pricing_core.errors import InputError, Notice, PricingError, located
from pricing_core.laws.joint_law import JointValues
from pricing_core.market.dates.open_days import as_days
from pricing_core.market.pair import Pair, parse_currency
from pricing_core.models.registry import FALLBACK
from pricing_core.numerics.arrays import Floats, Indices, floats
from pricing_core.pricing.bumps import Stencil, spot_steps
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.contracts import Contracts, Needs, Values
from pricing_core.pricing.expiries import Expiries, date_of
from pricing_core.pricing.joint.view import DoubtfulPrices, JointRates, JointResult, JointView
from pricing_core.pricing.past import Past
from pricing_core.pricing.payments import Payments

_SPOT_STEP = 0.02  # of a standard deviation: a delta and a gamma are then right to about 1e-4, and clear of noise
_LOWEST_LIKELY_VOL = 0.01  # for the step of a model that has its own parameters, in a market with no smiles
_STEP_AT_EXPIRY = 1e-6
_SAMPLED_GAMMA_STEP = 0.3  # of a standard deviation. It spans enough of a sampled law's corners to be right to about 2%
_MOST_WIDENING = 32


def by_joint_law(contracts: Columns, *keys: Sequence[Hashable]) -> list[Indices]:
    """The rows that share their payment currency, their dates and some further columns."""
    return contracts.groups(*map(contracts.__getitem__, ("currency", "expiry", "delivery", "trade_date")), *keys)


def currency_keys(names: Iterable[str]) -> dict[str, str]:
    """The keys of an option's weights or strikes, by their currency in upper case and in its order."""
    found: dict[str, str] = {}
    for name in names:
        with located(name):
            if (currency := parse_currency(name)) in found:
                raise InputError(f"{currency} is given twice; keep one.")
        found[currency] = name
    return dict(sorted(found.items()))


class JointPrices(NamedTuple):
    """Of some rows under one model."""

    rows: Indices
    view: JointView
    rates: JointRates
    values: JointValues
    """Undiscounted. With Greeks, `delta` has the derivative in ln F of each of the view's legs."""


@dataclass(frozen=True, eq=False)
class JointOptions(Contracts):
    pairs: tuple[Pair, ...]
    """Those whose rates at expiry the payoff reads."""

    @abstractmethod
    def undiscounted(self, rates: JointRates, *, greeks: bool) -> JointValues:
        """With Greeks, `delta` has the derivative in ln F of each of `other_currencies`."""

    @abstractmethod
    def result(self, row: int, rates: JointRates, *fields: Any, **joint_fields: Any) -> JointResult:
        """Its route's, from the fields that every joint product's has."""

    @property
    def other_currencies(self) -> list[str]:
        return sorted(self.currencies - {self.pays})

    @cached_property
    def readings(self) -> dict[Pair, Expiries]:
        """For each pair, in one row, the value date of the rate that is read."""
        return {pair: reading(self.expiries.at(np.arange(1)), pair) for pair in self.pairs}

    def observe(self, past: Past) -> list[Contracts]:
        is_decided, fixings = past.decided(self, self.pairs)
        if not is_decided.any():
            return [self]
        rates = {
            pair: float(past.forwards(pair, fixings[pair][:1], when, when.delivery)[0])
            for pair, when in self.readings.items()
        }
        if any((when.delivery > when.spot_days).any() for when in self.readings.values()):
            message = "The option is on the forwards for a day after its fixings' spot date. Today's curves set those."
            past.warnings.append(Concern(Notice("assumed_fixing", message, ("market", "fixings")), self.indices))
        try:
            amounts = self.undiscounted(JointRates(tuple(sorted(self.currencies)), None, rates), greeks=False).price
        except PricingError as error:
            error.move_rows(self.indices)
            raise
        return [Payments.of(self, self.pays, amounts)]

    def priced(self, market: FittedMarket, *, greeks: bool) -> tuple[list[JointPrices], list[Notice]]:
        """Where no model was named, each option that the default would refuse is priced as if `FALLBACK` had been."""
        try:
            part = self._part(market, np.arange(len(self)), greeks=greeks)
            return [part], part.view.notices
        except DoubtfulPrices as refusal:
            if market.model is not None:
                raise
            causes = refusal.causes
        sound = np.delete(np.arange(len(self)), list(causes))
        parts = [self._part(market, sound, greeks=greeks)] if sound.size else []
        try:
            parts.append(self._part(market.with_model(FALLBACK.name), np.array(list(causes)), greeks=greeks))
        except PricingError as error:
            message = f"{causes[min(causes)]} Nor can {FALLBACK.name} price it. {error.message}"
            with located(min(causes)):
                raise DoubtfulPrices(message, causes) from error
        notices = [
            replace(notice, loc=(int(part.rows[row]), *notice.loc[1:])) if isinstance(row, int) else notice
            for part in parts
            for notice in part.view.notices
            for row in notice.loc[:1] or (None,)
        ]
        fell_back = f"So it is priced under {FALLBACK.name}."
        return parts, notices + [
            Notice("fallback_model", f"{cause} {fell_back}", (row,)) for row, cause in causes.items()
        ]

    def values(self, market: FittedMarket) -> Values:
        parts, notices = self.priced(market, greeks=False)
        prices, models = np.empty(len(self)), np.empty(len(self), dtype=object)
        for rows, view, _, values in parts:
            prices[rows], models[rows] = view.discount * values.price, view.model
        return Values(prices, notices, models=models.tolist())

    def tangent(self, market: FittedMarket) -> Callable[[FittedMarket], Floats]:
        """A law that is slow to fit is not fitted again. The market must name its model."""
        term, rows = self.expiries.term(0), np.arange(len(self))
        fit = market.joint(self.currencies, term) if term.years else None
        linearised = fit.law.linearised() if fit else None
        if fit is None or linearised is None:
            return super().tangent(market)
        _, view, _, values = self._part(market, rows, greeks=True, fit=fit._replace(law=linearised.law))
        unmoved, slopes = view.discount * values.price, view.discount * floats(list(values.vega.values())).T
        inputs_of, needs = linearised.inputs, self.needs(market)
        inputs, rates = inputs_of(market.joint_quotes(self.currencies, term)), needs._replace(smiles=frozenset())
        unmoved_rates = rates.read(market.snapshot)

        def near(moved: FittedMarket) -> Floats:
            prices = unmoved
            if rates.read(moved.snapshot) != unmoved_rates:
                # The laws are large, so this one is not held here, but taken from the cache.
                part = self._part(moved, rows, greeks=False, fit=market.joint(self.currencies, term))
                prices = part.view.discount * part.values.price
            return floats(prices + slopes @ (inputs_of(moved.joint_quotes(self.currencies, term)) - inputs))

        return near

    def model_name(self, market: FittedMarket) -> str:
        return market.joint_model(sorted(self.currencies)).name

    def needs(self, market: FittedMarket) -> Needs:
        terms, entry = self.expiries.at(np.arange(1)).terms, market.joint_model(sorted(self.currencies))
        spots = [(Pair(other, self.pays), self.currencies) for other in self.other_currencies]
        spots += [(pair, when.currencies) for pair, when in self.readings.items()]
        curves = [(currency, terms) for currency in sorted(self.currencies)]
        curves += [(currency, when.terms) for pair, when in self.readings.items() for currency in pair]
        is_smooth = entry.from_smile is not None and not (entry.joint and entry.joint.is_sampled)
        return Needs(spots, curves, market.smiles_for(self.currencies), self.expiries.times, is_smooth)

    def stencils(self, market: FittedMarket) -> Mapping[Stencil, Indices]:
        vols = [one.smile.atm for pair in market.smiles_for(self.currencies) for one in market.snapshot.smiles(pair)]
        stdev = min(vols, default=_LOWEST_LIKELY_VOL) * math.sqrt(self.expiries.years[0])
        step = float(spot_steps(floats(_SPOT_STEP * stdev or _STEP_AT_EXPIRY)))
        joint, stencil = market.joint_model(sorted(self.currencies)).joint, Stencil.central(step)
        if joint and joint.is_sampled:
            wide = min(max(_SAMPLED_GAMMA_STEP * stdev, step), _MOST_WIDENING * step)
            stencil = Stencil(step, 2.0 ** math.floor(math.log2(wide)))
        return {stencil: np.arange(len(self))}

    def flows(self, market: FittedMarket, prices: Floats) -> list[Payments]:
        return [Payments.worth(self, market, self.pays, prices)]

    def _part(self, market: FittedMarket, rows: Indices, *, greeks: bool, fit: JointFit | None = None) -> JointPrices:
        try:
            view = JointView(market, self.pays, self.currencies, self.expiries.term(0), fit)
            view.notices += self.expiries.notices
            forwards = {}
            for pair, when in self.readings.items():
                _, forwards[pair], _, notices = market.snapshot.outright(pair, when.term(0))
                view.notices += notices
            rates = JointRates(view.currencies, view.law, forwards)
            values = (self if len(rows) == len(self) else self.at(rows)).undiscounted(rates, greeks=greeks)
            view.judge(values)
        except PricingError as error:
            error.move_rows(rows)
            raise
        return JointPrices(rows, view, rates, values)


def reading(expiries: Expiries, pair: Pair) -> Expiries:
    """A leg is read on its own pair's spot at expiry, which can be for another day than the option is paid on.

    Around a holiday, a tenor in months is for a value date that is no day's spot date. An option with no other
    currency than the pair's then reads the rate for that date, as a vanilla does. The rows share their dates.
    """
    currencies, delivery = frozenset(pair), date_of(expiries.delivery[0])
    if currencies == expiries.currencies and (delivery is None or _is_last_expiry_for(expiries, delivery)):
        return expiries
    on_pair = replace(expiries, currencies=currencies, delivery=expiries.day)
    return on_pair.delivered_on(on_pair.spot_days)


def _is_last_expiry_for(expiries: Expiries, delivery: date) -> bool:
    if expiries.delivery[0] == expiries.spot_days[0]:
        return True
    if expiries.years[0] < -1:  # no calendar is loaded for a trade that is long over
        return False
    clock, currencies = expiries.market.clock, expiries.currencies
    settles = clock.business_days(currencies | {"USD"}, as_days([delivery]))[0]
    return bool(settles and clock.rules(currencies, delivery).last_day_for(delivery).toordinal() == expiries.day[0])
