"""The terms that barriers and touches share: their levels, and when those are watched."""

import math
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Literal

from pricing_core.errors import InputError, located
from pricing_core.market.dates.tenor import parse_date, parse_expiry
from pricing_core.market.vols.quotes import Expiry, check_positive
from pricing_core.pricing.contract_terms import Timed
from pricing_core.pricing.schedules.terms import OnDates


@dataclass(frozen=True, slots=True)
class Window:
    """The levels are watched from the cut on `start` to that on `end`: by default, from now and to the expiry.

    Each is a number of years, a tenor or a date. A date that has passed serves too, as does a negative number.
    """

    start: Expiry | None = None
    end: Expiry | None = None

    def __post_init__(self) -> None:
        for name, when in (("start", self.start), ("end", self.end)):
            if when is not None and not has_passed(when):
                with located(name):
                    parse_expiry(when)


Monitoring = Literal["continuous", "expiry"] | Window | OnDates


@dataclass(frozen=True, slots=True, kw_only=True)
class Watched(Timed):
    """A level is hit when the spot is at it or beyond it, at any moment when it is watched."""

    lower: float | None = None
    """In the units of the spot. Give this, `upper`, or both."""
    upper: float | None = None
    monitoring: Monitoring = "continuous"
    touched: bool | date | str = False
    """The date on which a level was hit, which dates a rebate. True is a hit whose rebate has been paid."""

    def check_levels(self) -> None:
        self.check_timing()
        if self.lower is None and self.upper is None:
            raise InputError("Give a level: lower, upper, or both.", loc=("lower",))
        for name, level in (("lower", self.lower), ("upper", self.upper)):
            if level is not None:
                check_positive(level, f"The {name} level", (name,))
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            message = f"The lower level, {self.lower:g}, must lie below the upper, {self.upper:g}."
            raise InputError(message, loc=("lower",))
        if isinstance(self.touched, date | str):
            parse_date(self.touched, "touched", ", or true or false")
        if not isinstance(self.monitoring, Window | OnDates) and self.monitoring not in ("continuous", "expiry"):
            message = f"monitoring is 'continuous', 'expiry', a window or a schedule; got {self.monitoring!r:.40}."
            raise InputError(message, loc=("monitoring",))


def has_passed(when: Expiry) -> bool:
    """Whether it is a negative number of years."""
    return isinstance(when, Real) and -math.inf < float(when) < 0
