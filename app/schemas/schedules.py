"""What contracts that fix on a schedule, or that may be exercised, share on the wire."""

import datetime
from typing import Annotated, Any

from pydantic import Field

import pricing_core as fx
from app.schemas.base import LIST, OBJECT, PAIR, Expiry, Input, Name, Output, by_json_type
from app.schemas.model import AnyModel
from app.schemas.options import PricingBody
from app.schemas.results import PathGreeks, Result
from pricing_core.errors import located
from pricing_core.pricing.schedules.terms import Dates


class RegularSchedule(Input):
    """Fixings at equal intervals, on the pair's open days."""

    start: Expiry
    """The first fixing: years, a tenor or a date."""
    end: Expiry
    """No fixing is later than this."""
    every: Name
    """A tenor, or `"1D"` for each open day."""


Schedule = Annotated[
    Annotated[list[Expiry], LIST] | Annotated[RegularSchedule, OBJECT],
    by_json_type('a rising list of dates or years, or {"start": "1M", "end": "1Y", "every": "1M"}'),
]


def schedule_to_core(schedule: Schedule) -> Dates:
    with located("schedule"):
        return fx.Schedule(**vars(schedule)) if isinstance(schedule, RegularSchedule) else schedule


class Scheduled(Input):
    pair: Name = Field(description=PAIR)
    schedule: Schedule
    """The fixings: a rising list of dates or years, or a start, an end and an interval. The market has the rates of
    those that have passed."""

    def arguments(self, schema: type[Input]) -> dict[str, Any]:
        """The fields of a `schema` that this is or extends, as a contract's."""
        return {name: getattr(self, name) for name in schema.model_fields} | {
            "schedule": schedule_to_core(self.schedule)
        }


class ModelRiskBody(PricingBody):
    model: AnyModel | None = None
    """`local_stochastic`, the default; `local_vol`; `heston`, by name or with its parameters; or `lognormal`."""
    mixing_change: bool = False
    """Whether to give what each price gains from a mixing of 0 to one of 1. It takes three times as long."""

    @property
    def passes(self) -> int:
        return 3 if self.mixing_change else 1


class ModelResult(Result):
    forward: float
    """The outright forward for the last date, in the units of the spot."""
    error: float
    """An estimate of the numerical error of `price`, in its units. It says nothing of the choice of model."""
    lognormal_price: float
    """The price at the ATM vols."""
    mixing: float | None = None
    """Present under `local_stochastic`."""
    mixing_change: float | None = None
    """On request: the price under `local_stochastic` at a mixing of 1, less that at 0."""
    greeks: PathGreeks | None = None
    """Present unless `greeks` was false."""


class FixingOutlook(Output):
    """One date that has not fixed."""

    date: datetime.date | None = None
    """Absent for a schedule in years."""
    years: float
    """From now."""
    probability: float
    """That the contract is still alive as the date comes, under the second currency's measure."""
    expected_payment: float
    """Per unit of notional, in the second currency, and not discounted."""


class StripResult(ModelResult):
    fixings: list[FixingOutlook]
    """In the order of the schedule."""


MONTHLY = {"start": 1 / 12, "end": 1.0, "every": "1M"}
