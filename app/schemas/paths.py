"""What barriers and touches share on the wire."""

from typing import Annotated, Any, Literal

from pydantic import Field

import pricing_core as fx
from app.schemas.base import EXPIRY, FLAG, OBJECT, PAIR, TEXT, Date, Expiry, Input, Name, by_json_type
from app.schemas.model import AnyModel
from app.schemas.options import PricingBody, Timed
from app.schemas.results import PathGreeks, Result
from app.schemas.schedules import Schedule, schedule_to_core
from pricing_core.errors import located


class Window(Input):
    """The levels are watched from the cut on `start` to the cut on `end`, or else on a `schedule` alone."""

    start: Expiry | None = None
    """Years, a tenor or a date; by default now. A date that has passed serves too, as does a negative number."""
    end: Expiry | None = None
    """Likewise; by default the expiry."""
    schedule: Schedule | None = None
    """In place of those: the fixings on which the levels are watched."""

    def to_core(self) -> fx.Window | fx.OnDates:
        if self.schedule is None:
            return fx.Window(self.start, self.end)
        if (self.start, self.end) != (None, None):
            raise fx.InputError("Give a window's start and end, or else a schedule.", loc=("schedule",))
        return fx.OnDates(schedule_to_core(self.schedule))


Monitoring = Annotated[
    Annotated[Literal["continuous", "expiry"], TEXT] | Annotated[Window, OBJECT],
    by_json_type('"continuous", "expiry" or {"start": "1M", "end": "3M"}'),
]


Touched = Annotated[Annotated[bool, FLAG] | Annotated[Date, TEXT], by_json_type("true, false or a date")]


class Watched(Timed):
    """A level is hit when the spot is at it or beyond it, at any moment when it is watched."""

    pair: Name = Field(description=PAIR)
    expiry: Expiry = Field(description=EXPIRY)
    lower: float | None = None
    """A level, in the units of the spot. Give this, `upper`, or both."""
    upper: float | None = None
    """A level, above `lower`."""
    monitoring: Monitoring = "continuous"
    """When the levels are watched: always, at the expiry alone, in a window, or on a schedule."""
    touched: Touched = False
    """The date on which a level was hit, which dates a rebate. `true` is a hit whose rebate has been paid."""

    def levels(self) -> dict[str, Any]:
        """As a contract's arguments, with its timing."""
        with located("monitoring"):
            own = self.monitoring
            monitoring = own.to_core() if isinstance(own, Window) else own
        return self.timing() | {
            "lower": self.lower,
            "upper": self.upper,
            "monitoring": monitoring,
            "touched": self.touched,
        }


class PathBody(PricingBody):
    model: AnyModel | None = None
    """`local_stochastic`, the default; `local_vol`; `heston`, by name or with its parameters; or `lognormal`."""


class PathResult(Result):
    error: float
    """An estimate of the numerical error of `price`, in its units. It says nothing of the choice of model."""
    lognormal_price: float
    """The price at the ATM vol."""
    touch_probability: float
    """That a level is hit, or has been, under the second currency's measure."""
    mixing: float | None = None
    """Present under `local_stochastic`."""
    greeks: PathGreeks | None = None
    """Present unless `greeks` was false."""
