"""Interest rates and forwards, as the user gives them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date, datetime
from typing import Literal

import numpy as np

from pricing_core.errors import InputError, Location, located
from pricing_core.market.conventions import check_choice
from pricing_core.market.dates.tenor import Tenor, parse_expiry
from pricing_core.market.vols.quotes import Expiry, check_positive
from pricing_core.numerics.arrays import Numbers

Compounding = Literal["continuous", "simple", "annual"]
DayCount = Literal["ACT/365F", "ACT/360"]

MIN_RATE = -0.5
MAX_RATE = 1.0
MAX_EXTREME_RATE = 100.0
"""Of either sign, with `allow_extreme`. The lira's overnight rate reached about 75 in February 2001."""

_ONE_DAY = 1 / 365


def check_rate(rate: float, loc: Location, way_out: str = "") -> None:
    """Refuse a rate that cannot be a decimal quote."""
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"A rate of {rate:g} is outside {MIN_RATE:g} to {MAX_RATE:g}, and is likely a percentage: rates are "
            f"decimals, so write {rate / 100:g} for {rate:g}%.{way_out}",
            code="likely_percentage",
            loc=loc,
        )


@dataclass(frozen=True, slots=True)
class Rate:
    """One currency's interest: a flat `rate`, or `pillars` of (expiry, zero rate). Rates are decimals a year.

    A pillar's rate runs from the spot date to the delivery date of an option with that expiry.

    A rate below -0.5, or above 1 when continuously compounded, is refused as a likely percentage. With
    `allow_extreme` that is left to the market, which takes it if it has `allow_extreme` too.
    """

    rate: float | None = None
    _: KW_ONLY
    pillars: Sequence[tuple[Expiry, float]] = ()
    compounding: Compounding = "continuous"
    day_count: DayCount = "ACT/365F"
    allow_extreme: bool = field(default=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pillars", tuple((expiry, rate) for expiry, rate in self.pillars))
        check_choice("compounding", self.compounding, Compounding)
        check_choice("day_count", self.day_count, DayCount)
        if (self.rate is None) != bool(self.pillars):
            raise InputError("A rate has either a flat rate or at least one pillar; give exactly one of the two.")
        for index, (expiry, _) in enumerate(self.pillars):
            with located("pillars", index, "expiry"):
                parse_expiry(expiry)
        for rate, years, loc in self.outside(MIN_RATE, MAX_RATE):
            self.check(rate, years, loc, allow_extreme=self.allow_extreme)

    def outside(self, low: float, high: float) -> Iterator[tuple[float, float, Location]]:
        """Each rate that is not from `low` to `high`, with the years over which to judge it, and its place.

        They are its tenor's, but at most one: over decades, any simple rate is a modest continuous one.
        """
        if self.rate is not None and not low <= self.rate <= high:
            yield self.rate, 1.0, ("rate",)
        for index, (expiry, rate) in enumerate(self.pillars):
            if not low <= rate <= high:
                when = parse_expiry(expiry)
                years = when.years if isinstance(when, Tenor) else when if isinstance(when, float) else 1.0
                yield rate, min(max(years, _ONE_DAY), 1.0), ("pillars", index, "rate")

    def check(self, rate: float, years: float, loc: Location, *, allow_extreme: bool) -> None:
        """Refuse one of its rates if that is extreme, or with `allow_extreme` if it is beyond use."""
        lowest = -1.0 if self.compounding == "annual" else -MAX_EXTREME_RATE
        if not lowest < rate <= MAX_EXTREME_RATE:
            check_rate(rate, loc)
        if not allow_extreme and self.is_extreme(rate, years):
            check_rate(rate, loc, " If it is meant, set allow_extreme.")

    def is_extreme(self, rate: float, years: float) -> bool:
        return rate < MIN_RATE or (rate > MAX_RATE and self.as_continuous(rate, years) > MAX_RATE)

    def as_continuous(self, rate: float, years: float) -> float:
        """The continuously compounded rate, ACT/365F, that gives the same interest over `years`."""
        return -float(self.log_discount(rate, years)) / years

    def log_discount(self, rate: float, years: Numbers) -> Numbers:
        """The logarithm of the discount factor over `years` of 365 days, at a rate in these conventions."""
        accrual = years * 365 / 360 if self.day_count == "ACT/360" else years
        match self.compounding:
            case "continuous":
                return -rate * accrual
            case "annual":
                return -math.log1p(rate) * accrual
            case "simple":
                # The second case is of an extreme rate over the days back from spot.
                if (rate < 0 or rate > MAX_RATE) and np.min(rate * accrual) <= -1:
                    raise InputError(
                        f"A simple rate of {rate:g} over {np.max(np.abs(years)):g} years leaves nothing; "
                        "bring it nearer to 0."
                    )
                return -np.log1p(rate * accrual)


@dataclass(frozen=True, slots=True)
class Forward:
    """A pair's forward, as `points` or as the `outright` rate, for an `expiry` or a `value_date`.

    Args:
        pair: As in "EURUSD".
        expiry: A tenor is the swap market's: that long after spot, or "ON", "TN" or "SN". A date stands for the
            delivery of an option that expires then, and years run from spot.
        points: The forward less the spot, in pips. Those of "ON" and "TN" are the swap's own, its far rate less its
            near one, so before spot they are taken off.
        outright: The rate itself. That of "ON" is for today, and that of "TN" for its date that is not spot.
        value_date: The day on which the currencies change hands, in place of `expiry`.
        pip: The size of one point. By default 0.01 against JPY, and otherwise 0.0001.
    """

    pair: str
    expiry: Expiry | None = None
    _: KW_ONLY
    points: float | None = None
    outright: float | None = None
    value_date: date | None = None
    pip: float | None = None

    def __post_init__(self) -> None:
        if (self.expiry is None) == (self.value_date is None):
            message = "A forward has either an expiry or a value_date; give exactly one of the two."
            raise InputError(message, loc=("expiry",))
        if (self.points is None) == (self.outright is None):
            raise InputError("A forward has either points or an outright; give exactly one of the two.")
        if self.pip is not None:
            check_positive(self.pip, "The pip", ("pip",))
        if self.value_date is not None and type(self.value_date) is not date:
            object.__setattr__(self, "value_date", _plain_date(self.value_date))


def _plain_date(day: object) -> date:
    try:
        return day.date() if isinstance(day, datetime) else date.fromisoformat(str(day))
    except ValueError:
        message = f"A value_date is a date, such as 2027-03-19; got {day!r:.40}."
        raise InputError(message, code="invalid_date", loc=("value_date",)) from None
