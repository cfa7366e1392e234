"""The results of contracts that fix on a schedule, or that may be exercised."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from pricing_core.calibration.given_model import ModelChoice
from pricing_core.errors import InputError, Notice
from pricing_core.market.market import Market
from pricing_core.market.pair import parse_pair
from pricing_core.models.registry import PATH_DEFAULT
from pricing_core.pricing.expiries import date_of
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.paths.on_paths import OnPaths
from pricing_core.pricing.paths.report import PathGreeks, PathReport, PathResult
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver, refuse
from pricing_core.pricing.results import Result, Results
from pricing_core.pricing.schedules.strips import Strips


@dataclass
class ModelResult(Result):
    """Its `expiry`, `dates` and `forward` are those of the last fixing."""

    forward: float
    error: float
    """An estimate of the numerical error of `price`, in its units. It says nothing of the choice of model."""
    lognormal_price: float
    """At the ATM vols."""
    mixing: float | None
    """For a model that has one."""
    greeks: PathGreeks | None
    mixing_change: float | None
    """On request: the price at a mixing of 1, less that at 0."""


@dataclass
class FixingOutlook:
    """One date that has not fixed."""

    date: datetime.date | None
    years: float
    probability: float
    """That the contract is still alive as the date comes, under the second currency's measure."""
    expected_payment: float
    """Per unit of notional, in the second currency, and not discounted."""


@dataclass
class StripResult(ModelResult):
    fixings: list[FixingOutlook]


def model_fields(
    market: PricingMarket, resolver: Resolver, parts: Sequence[OnPaths], greeks: bool
) -> tuple[PathReport, dict[str, Any]]:
    """The report of one contract, whose first part has its last date, and its fields of `ModelResult`."""
    if parts[0].expiries.years[0] < 0:
        message = "The last date of this schedule has passed. A book values what is still to be paid."
        refuse([(parts[0].indices, InputError(message, code="invalid_schedule", loc=("schedule",)))])
    report = PathReport(market, *parts)
    (row,) = report.fields(resolver, greeks).rows
    members = dict(zip((one.name for one in fields(PathResult)), row, strict=True))
    del members["touch_probability"]
    return report, members | {"mixing_change": None}


def strip_report(
    market: PricingMarket, resolver: Resolver, parts: Sequence[Strips], greeks: bool
) -> tuple[list[StripResult], list[Notice]]:
    report, members = model_fields(market, resolver, parts, greeks)
    fixings: dict[float, FixingOutlook] = {}
    for live, outlook in report.details:
        assert isinstance(live, Strips)
        columns = live.dates.when.day, live.dates.when.years, outlook.alive, outlook.paid
        for day, years, alive, paid in zip(*(column.tolist() for column in columns), strict=True):
            fixing = fixings.setdefault(years, FixingOutlook(date_of(day), years, 0.0, 0.0))
            fixing.probability, fixing.expected_payment = max(fixing.probability, alive), fixing.expected_payment + paid
    return [StripResult(**members, fixings=[fixings[years] for years in sorted(fixings)])], report.view.notices


def priced(
    product: Product[Any], market: Market, options: Any, model: ModelChoice, greeks: bool, mixing_change: bool
) -> Results[Any]:
    """As `Product.price`, for results that are a `ModelResult`."""
    found = product.price(market, options, model, greeks=greeks)
    if mixing_change:
        pairs = {"".join(sorted(parse_pair(option.pair))) for option in options}
        least, most = (
            product.price(
                replace(market, mixing=dict.fromkeys(pairs, mixing)), options, PATH_DEFAULT.name, greeks=False
            )
            for mixing in (0.0, 1.0)
        )
        for result, low, high in zip(found.results, least.results, most.results, strict=True):
            result.mixing_change = high.price - low.price
        found.warnings = list(dict.fromkeys([*found.warnings, *least.warnings, *most.warnings]))
    return found
