"""Random dated markets as plain numbers, and the same markets rolled by hand.

Only the calendars come from the package. Forwards, weighted days and both rules of the roll are worked out here.
"""

import math
import random
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from itertools import combinations
from zoneinfo import ZoneInfo

import numpy as np

import pricing_core as fx
from pricing_core.market.curves.swap_quotes import value_date_of
from pricing_core.market.dates.term import Clock

DAY = timedelta(1)
NEW_YORK = ZoneInfo("America/New_York")
HISTORY = 12
"""The days before today that have fixings."""

IN_DOLLARS = {"USD": 1.0, "EUR": 1.165, "GBP": 1.3, "JPY": 1 / 148.5, "CAD": 1 / 1.38, "MXN": 1 / 18.4, "TRY": 1 / 42}
RATES = {"USD": 0.04, "EUR": 0.02, "GBP": 0.055, "JPY": 0.005, "CAD": 0.025, "MXN": 0.1, "TRY": 0.33}
# CAD and TRY settle a day before the others, so their crosses have another spot date than one of their legs.
_TRIANGLES = [("EUR", "JPY"), ("EUR", "TRY"), ("CAD", "JPY"), ("GBP", "CAD"), ("EUR", "MXN"), ("EUR", "GBP")]
# Before the Tokyo cut, between the two cuts, and after both.
_HOURS = [None, None, time(0, 20), time(8), time(12), time(16, 30)]
_TENORS = {"ON": 1.03, "1W": 1.0, "1M": 1.02, "6M": 1.08}
"""Each one's vol per weighted day, over the pair's. They are close enough that no roll has to read one anew."""
_SLOPE = ((0.15, 0.0), (0.3, 0.004), (1.0, -0.003))
"""In years from the spot date, what a sloped curve's zero rate is over its short rate."""
_CROSS_BASIS = 0.0008


@dataclass(frozen=True)
class World:
    today: date
    hour: time | None
    """In New York."""
    currencies: tuple[str, str, str]
    spots: dict[str, float]
    """Two against the dollar, and perhaps their cross."""
    pillars: tuple[tuple[float, float], ...]
    """As `_SLOPE`, or none for flat curves."""
    has_points: bool
    """Whether forward points stand in for every rate but the dollar's. A cross with a spot then has its own."""
    holidays: dict[str, list[date]]
    weights: fx.TimeWeights
    vols: dict[str, list[tuple[str | date | float, float]]]
    """By pair, each quoted expiry with its ATM vol. The wings are in proportion to that."""
    fixings: dict[str, dict[date, float]]

    @cached_property
    def market(self):
        def curve(rate):
            return fx.Rate(pillars=[(years, rate + over) for years, over in self.pillars]) if self.pillars else rate

        return fx.Market(
            spots=self.spots,
            rates={one: curve(RATES[one]) for one in (["USD"] if self.has_points else self.currencies)},
            forwards=[self._points(pair, tenor) for pair in self.spots for tenor in ("1M", "1Y") if self.has_points],
            smiles=[
                fx.Smile(pair, expiry, vol, [fx.Wing(0.25, risk_reversal=-0.04 * vol, butterfly=0.02 * vol)])
                for pair, quotes in self.vols.items()
                for expiry, vol in quotes
            ],
            valuation_date=self.today,
            valuation_time=self.hour and datetime.combine(self.today, self.hour, NEW_YORK),
            holidays=self.holidays,
            time_weights=self.weights,
            mixing=dict.fromkeys(self.vols, 0.4),
            fixings=[fx.Fixings(pair, rates) for pair, rates in self.fixings.items()],
        )

    @property
    def pairs(self):
        """All three, in both directions."""
        return [name for pair in self.vols for name in (pair, inverse(pair))]

    @cached_property
    def _clock(self):
        return Clock(self.today, {currency: frozenset(days) for currency, days in self.holidays.items()})

    def spot_date(self, currencies, day=None):
        return self._clock.on(day or self.today).spot_date(frozenset(split(currencies)))

    def is_open(self, currencies, day):
        return bool(self._clock.business_days(frozenset(split(currencies)), np.array([day], dtype="datetime64[D]"))[0])

    def carry(self, pair, days):
        """Forward over spot, for a value date within the curves' first pillar."""
        first, second = split(pair)
        rate = RATES[second] - RATES[first]
        if self.has_points and "USD" not in pair:
            rate += _CROSS_BASIS * ((pair in self.spots) - (inverse(pair) in self.spots))
        return math.exp(rate * days / 365)

    def spot(self, pair):
        """For its own spot date, to which a cross that has no spot carries those of its legs."""
        if pair in self.spots or inverse(pair) in self.spots:
            return self.spots.get(pair) or 1 / self.spots[inverse(pair)]
        legs = pair[:3] + "USD", "USD" + pair[3:]
        gaps = [(self.spot_date(pair) - self.spot_date(leg)).days for leg in legs]
        return math.prod(self.spot(leg) * self.carry(leg, gap) for leg, gap in zip(legs, gaps, strict=True))

    def fixing(self, pair, day):
        """None if there is none."""
        if pair in self.fixings:
            return self.fixings[pair].get(day)
        rate = self.fixings[inverse(pair)].get(day)
        return rate and 1 / rate

    def with_fixings_at_spot(self):
        """With a fixing of today for each pair that has none."""
        today = {pair: {self.today: self.spot(pair)} for pair in self.fixings}
        return replace(self, fixings={pair: today[pair] | rates for pair, rates in self.fixings.items()})

    def rolled(self, days, rule):
        """Each day that passes fixes at its own rolled spot."""
        passed = [self._with_later_spots(day, rule).with_fixings_at_spot() for day in range(days)]
        fixings = {
            pair: rates | {one.today: one.fixings[pair][one.today] for one in passed}
            for pair, rates in self.fixings.items()
        }
        later = replace(self._with_later_spots(days, rule), fixings=fixings)
        if rule == "tenor":
            return replace(later, vols={pair: self._vols_by_tenor(later, pair) for pair in self.vols})
        # The days that pass lie within the first pillar, where the rate is the short one.
        gone = (later.spot_date(self.currencies) - self.spot_date(self.currencies)).days / 365
        pillars = tuple((years - gone, over * years / (years - gone)) for years, over in self.pillars)
        return replace(later, pillars=pillars, vols={pair: self._vols_by_date(later, pair) for pair in self.vols})

    def keeps_one_curve(self, days):
        """Whether all spot dates move alike. If not, no one set of pillars holds every pair's forward rates."""
        later, groups = self.today + days * DAY, [("USD",), *combinations(self.currencies, 2), self.currencies]
        return len({self.spot_date(group, later) - self.spot_date(group) for group in groups}) == 1

    def _with_later_spots(self, days, rule):
        day, spots = self.today + days * DAY, dict(self.spots)
        for pair in spots if rule == "forward" else ():
            spots[pair] *= self.carry(pair, (self.spot_date(pair, day) - self.spot_date(pair)).days)
        return replace(self, today=day, spots=spots)

    def _vols_by_tenor(self, later, pair):
        """Where all days weigh the same, the quotes are held as they are, whatever the hour."""
        if self.weights == fx.TimeWeights():
            return self.vols[pair]
        return [
            (tenor, vol * math.sqrt(later.weight_a_day(pair, tenor) / self.weight_a_day(pair, tenor)))
            for tenor, vol in self.vols[pair]
        ]

    def _vols_by_date(self, later, pair):
        expiries = [self._expiry(pair, expiry) for expiry, _ in self.vols[pair]]
        weighted = [self._weighted_days(pair, expiry) for expiry in expiries]
        variances = [vol**2 * self._days(day) for day, (_, vol) in zip(expiries, self.vols[pair], strict=True)]
        gone = np.interp(weighted[-1] - later._weighted_days(pair, expiries[-1]), [0, *weighted], [0, *variances])
        return [
            (day if day > later.today else days / 365, math.sqrt((variance - gone) / days))
            for day, variance in zip(expiries, variances, strict=True)
            if (days := later._days(day)) > 0
        ]

    def weight_a_day(self, pair, tenor):
        """Weighted days over calendar days."""
        expiry = self._expiry(pair, tenor)
        return self._weighted_days(pair, expiry) / self._days(expiry)

    def _expiry(self, pair, expiry):
        if isinstance(expiry, float):
            return self.today
        return self._clock.term(frozenset(split(pair)), expiry).dates.expiry

    def _days(self, expiry):
        """On which a vol is quoted: whole days, but for what is left of today."""
        return (expiry - self.today).days or max(self._days_to_cut, 0)

    @property
    def _days_to_cut(self):
        now, cut = (datetime.combine(self.today, one, NEW_YORK) for one in (self.hour or time(10), time(10)))
        return (cut.astimezone(UTC) - now.astimezone(UTC)) / DAY

    def _weighted_days(self, pair, expiry):
        days = np.arange(self.today, max(expiry, self.today + DAY) + DAY, dtype="datetime64[D]")
        weights = np.where(self._clock.business_days(frozenset(split(pair)), days), 1.0, self.weights.holiday)
        weights[~np.is_busday(days)] = self.weights.weekend
        for event in self.weights.events:
            if event.currency in (None, *split(pair)):
                weights[days == np.datetime64(event.date)] = event.weight
        left = self._days_to_cut
        return float(weights[1 : (expiry - self.today).days + 1].sum() + left * weights[0 if left > 0 else 1])

    def _points(self, pair, tenor):
        days = (value_date_of(tenor, frozenset(split(pair)), self._clock) - self.spot_date(pair)).days
        return fx.Forward(pair, tenor, points=1e4 * self.spots[pair] * (self.carry(pair, days) - 1), pip=1e-4)


def split(currencies):
    return (currencies[:3], currencies[3:]) if isinstance(currencies, str) else tuple(currencies)


def inverse(pair):
    return pair[3:] + pair[:3]


def seeded(*key):
    return random.Random(repr(key))


def random_world(draw, **fixed):
    """`fixed` sets some of its fields."""
    one, other = draw.choice(_TRIANGLES)
    today = date(2026, 1, 5) + timedelta(weeks=draw.randrange(100), days=draw.randrange(5))
    pairs = [draw.choice([name, inverse(name)]) for name in (one + "USD", "USD" + other, one + other)]
    currencies, curves = ("USD", one, other), draw.choice(["flat", "sloped", "points"])
    events = [fx.Event(today + draw.randrange(9) * DAY, 2.5, currency=draw.choice([None, *currencies]))]
    world = World(
        today=today,
        hour=draw.choice(_HOURS),
        currencies=currencies,
        spots={pair: IN_DOLLARS[pair[:3]] / IN_DOLLARS[pair[3:]] for pair in pairs[:2]},
        pillars=_SLOPE if curves == "sloped" else (),
        has_points=curves == "points",
        holidays={draw.choice(currencies): [today + draw.randrange(1, 8) * DAY] for _ in range(draw.randrange(3))},
        weights=draw.choice([fx.TimeWeights(), *2 * [fx.TimeWeights(weekend=0.25, holiday=0.6, events=events)]]),
        vols={},
        fixings={},
    )
    world = replace(world, **fixed)
    # A day's carry in TRY is more than a cross may differ from its legs, so that cross's spot cannot be held.
    if other != "TRY" and draw.random() < 0.6:
        world = replace(world, spots=world.spots | {pairs[2]: 1.0002 * world.spot(pairs[2])})
    vols = {
        pair: [(tenor, vol * level * math.sqrt(world.weight_a_day(pair, tenor))) for tenor, level in _TENORS.items()]
        for pair, vol in zip(pairs, (0.09, 0.1, 0.095), strict=True)
    }
    days = [today - back * DAY for back in range(draw.random() > 0.25, HISTORY + 1)]
    fixings = {pair: {day: world.spot(pair) * draw.uniform(0.997, 1.003) for day in days} for pair in pairs}
    return replace(world, vols=vols, fixings=fixings)
