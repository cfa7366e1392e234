"""The market on the wire."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field, WithJsonSchema

import pricing_core as fx
from app.runtime.limits import Size
from app.schemas.base import EXPIRY, NUMBER, OBJECT, PAIR, Date, Expiry, Input, Name, by_json_type, each, wire
from pricing_core.errors import located
from pricing_core.market.conventions import AtmConvention, ButterflyConvention, DeltaConvention
from pricing_core.market.curves.rates import Compounding, DayCount
from pricing_core.market.json_format import parse_moment
from pricing_core.market.snapshot import Interpolation

_MOST_WINGS = 12
_MOST_HOLIDAYS = 5_000
_LONGEST_SOURCE = 200


class Conventions(Input):
    """How a smile is quoted. What is left out takes the market's custom for the pair and expiry."""

    delta: DeltaConvention | None = None
    """Spot or forward delta; `_pa` is premium-adjusted."""
    atm: AtmConvention | None = None
    """The ATM strike: that of the delta-neutral straddle, the forward, the spot, or that of the 50-delta call."""
    butterfly: ButterflyConvention | None = None
    """`market` is a broker's strangle at one vol; `smile` is the mean of the two wing vols less the ATM vol."""

    def to_core(self) -> fx.Conventions:
        return fx.Conventions(self.delta, self.atm, self.butterfly)


class Wing(Input):
    """The quotes at one delta: either `put` and `call`, or `risk_reversal` and `butterfly`."""

    delta: float
    """Unsigned, as a decimal below 0.5: 0.25 is 25 delta."""
    put: float | None = None
    """The put's vol, as a decimal."""
    call: float | None = None
    """The call's vol, as a decimal."""
    risk_reversal: float | None = None
    """The call's vol less the put's, as a decimal."""
    butterfly: float | None = None
    """In vol, as a decimal, read as `conventions.butterfly` says."""


class Smile(Input):
    """One pair's vol quotes at one expiry."""

    pair: Name = Field(description=PAIR)
    expiry: Expiry = Field(description=EXPIRY)
    atm: float
    """The ATM vol, as a decimal: 0.1 is 10%. The limit is 3, unless the market has `allow_extreme`."""
    wings: list[Wing] = Field(default_factory=list, max_length=_MOST_WINGS)
    """Quotes at any deltas. With none it borrows those of the pair's other expiries, or else is flat."""
    conventions: Conventions | None = None
    """By default the market's custom for the pair and expiry."""

    def to_core(self, allow_extreme: bool) -> fx.Smile:
        wings = each(self.wings, lambda wing: fx.Wing(**vars(wing)), "wings")
        conventions = self.conventions.to_core() if self.conventions else None
        return fx.Smile(self.pair, self.expiry, self.atm, wings, conventions, allow_extreme=allow_extreme)


def smile_to_wire(smile: fx.Smile) -> dict[str, Any]:
    members = wire(smile) | {"wings": [wire(wing) for wing in smile.wings]}
    del members["allow_extreme"]  # on the wire it is the market's
    return members


class RatePillar(Input):
    """A zero rate from the spot date to the delivery date of an option with this expiry."""

    expiry: Expiry = Field(description=EXPIRY)
    rate: float
    """A decimal a year, in the curve's compounding and day count."""


class Rate(Input):
    """One currency's interest: either a flat `rate`, or `pillars`."""

    rate: float | None = None
    """A decimal a year, the same for every expiry."""
    pillars: list[RatePillar] = Field(default_factory=list)
    """Interpolated log-linearly in the discount factor."""
    compounding: Compounding = "continuous"
    """How the rates compound."""
    day_count: DayCount = "ACT/365F"
    """How days become years."""

    def to_core(self, allow_extreme: bool) -> fx.Rate:
        pillars = [(pillar.expiry, pillar.rate) for pillar in self.pillars]
        conventions: dict[str, Any] = {"compounding": self.compounding, "day_count": self.day_count}
        return fx.Rate(self.rate, pillars=pillars, **conventions, allow_extreme=allow_extreme)


class Forward(Input):
    """A pair's forward: either `points` or `outright`, for either an `expiry` or a `value_date`."""

    pair: Name = Field(description=PAIR)
    expiry: Expiry | None = None
    """A tenor is the swap market's: that long after spot (`"1W"`), or `"ON"`, `"TN"` or `"SN"`. A date stands for the
    delivery of an option that expires then. Years, as a number, run from spot."""
    value_date: Date | None = None
    """The day on which the currencies change hands."""
    points: float | None = None
    """The forward less the spot, in pips. Those of `ON` and `TN` are the swap's own: its far rate less its near."""
    outright: float | None = None
    """The forward rate itself, in the units of the spot."""
    pip: float | None = None
    """The size of one of the `points`. By default 0.01 against JPY, and otherwise 0.0001."""


class Correlation(Input):
    """Stands in for a cross smile that is not quoted."""

    pairs: list[Name] = Field(min_length=2, max_length=2)
    """Two quoted pairs. The direction in which each is written sets the sign."""
    value: float
    """The correlation of their log returns, from -1 to 1."""


class Event(Input):
    """A day with its own share of variance."""

    date: Date
    """It covers the 24 hours up to the New York cut on this date."""
    weight: float
    """An ordinary day has 1. Of two events for one pair and date, the larger counts."""
    currency: Name | None = None
    """It applies to every pair with this currency; if left out, to all."""


class TimeWeights(Input):
    """Each day's share of variance, where an ordinary day has 1. They never change the vol at a quoted expiry."""

    weekend: float = 1.0
    """Of a Saturday or a Sunday; 0.25 is usual."""
    holiday: float = 1.0
    """Of any other day on which either of the pair's currencies is closed; 0.5 is usual."""
    events: list[Event] = Field(default_factory=list, max_length=_MOST_HOLIDAYS)
    """They outrank weekends and holidays."""

    def to_core(self) -> fx.TimeWeights:
        events = each(self.events, lambda event: fx.Event(**vars(event)), "events")
        return fx.TimeWeights(weekend=self.weekend, holiday=self.holiday, events=events)


Moment = Annotated[str, Field(max_length=40), WithJsonSchema({"type": "string", "format": "date-time"})]
AnyRate = Annotated[Annotated[float, NUMBER] | Annotated[Rate, OBJECT], by_json_type("a number or a rate object")]


class Fixings(Input):
    """One pair's fixings from one source. They serve its inverse too, and two pairs of one source give their cross."""

    pair: Name = Field(description=PAIR)
    rates: dict[Name, float]
    """By date, as in `{"2026-09-14": 1.17}`, up to the valuation date. Today's is final, whatever the spot does."""
    source: Annotated[str, Field(max_length=_LONGEST_SOURCE)] | None = None
    """A name for a trade's `fixing_source` to pick, where a pair has several."""


class Market(Input):
    """Spots, rates and vol quotes at one moment. The service stores none of it."""

    spots: dict[str, float]
    """By pair, in units of its second currency per one of its first. Inverses and crosses follow."""
    rates: dict[str, AnyRate]
    """By currency. A number is a decimal a year, continuously compounded, ACT/365F."""
    smiles: list[Smile] = Field(default_factory=list)
    """One for each pair and expiry, in either direction. A model with its own parameters needs none."""
    interpolation: Interpolation = "collocation"
    """How `model_free` passes through the quotes. `log_quadratic`, the paper's, can give a negative density."""
    valuation_date: Date | None = None
    """The trade date. Tenors and dates need it."""
    holidays: dict[str, Annotated[list[Date], Field(max_length=_MOST_HOLIDAYS)]] = Field(default_factory=dict)
    """By currency, days to add to its calendar."""
    forwards: list[Forward] = Field(default_factory=list)
    """They rule: of a pair's two currencies one keeps its curve, and they imply the other's."""
    correlations: list[Correlation] = Field(default_factory=list)
    """Each stands in for a missing cross smile."""
    time_weights: TimeWeights | None = None
    """How variance accrues between the quoted expiries. With none, all days are equal. It needs `valuation_date`."""
    valuation_time: Moment | None = None
    """As `2026-09-15T08:00:00Z`, within the valuation date's trading day, which ends at 17:00 in New York. It gives an
    option that expires today its time value."""
    collateral: Name | None = None
    """The currency that keeps its curve where a pair has forwards and both curves. By default USD, or else the premium
    currency."""
    allow_extreme: bool = False
    """Warn of a vol, rate or forward that is merely implausible, in place of refusing it."""
    mixing: dict[str, float] = Field(default_factory=dict)
    """By pair, from 0 to 1: how much of the smile `local_stochastic` puts down to stochastic vol. It serves the inverse
    pair too."""
    fixings: list[Fixings] = Field(default_factory=list)
    """The rates at which pairs have fixed. They decide the trades that have expired."""

    def sizes(self) -> Iterator[Size]:
        named = {pair[:3].upper() for pair in self.spots} | {pair[-3:].upper() for pair in self.spots}
        linked = {code.upper() for one in self.correlations for pair in one.pairs for code in (pair[:3], pair[-3:])}
        yield Size("max_currencies", max(len(named | linked), len(self.rates), len(self.holidays)), ("market",))
        yield Size("max_smiles", len(self.smiles) + len(self.correlations), ("market", "smiles"))
        pillars = sum(len(rate.pillars) for rate in self.rates.values() if isinstance(rate, Rate))
        yield Size("max_expiries", pillars + len(self.forwards), ("market",))

    def to_core(self) -> fx.Market:
        extreme, rates = self.allow_extreme, dict[str, float | fx.Rate]()
        with located("market"):
            for name, rate in self.rates.items():
                with located("rates", name):
                    rates[name] = rate.to_core(extreme) if isinstance(rate, Rate) else rate
            with located("time_weights"):
                weights = self.time_weights and self.time_weights.to_core()
            with located("valuation_time"):
                moment = None if self.valuation_time is None else parse_moment(self.valuation_time)
            built: dict[str, Any] = {
                "rates": rates,
                "time_weights": weights,
                "valuation_time": moment,
                "smiles": each(self.smiles, lambda smile: smile.to_core(extreme), "smiles"),
                "forwards": each(self.forwards, lambda one: fx.Forward(**vars(one)), "forwards"),
                "correlations": each(self.correlations, lambda one: fx.Correlation(**vars(one)), "correlations"),
                "fixings": [fx.Fixings(**vars(one)) for one in self.fixings],
            }
        return fx.Market(**vars(self) | built)
