"""What the answers of several routes share."""

import datetime
from typing import Any

from pydantic import Field

import pricing_core as fx
from app.schemas.base import Output, without_nulls
from pricing_core.market.conventions import AtmConvention, ButterflyConvention, DeltaConvention

LOC = 'The path to the input concerned, as in `["options", 3, "strike"]`; empty if there is no one such input.'


class Notice(Output):
    """A warning: the numbers stand, with a caveat."""

    code: str
    """Stable, for programs."""
    message: str
    """The cause, for people."""
    loc: list[str | int] = Field(description=LOC)


class Answer(Output):
    warnings: list[Notice]
    """Read them before you trade on the answer."""


class OptionDates(Output):
    """An option's dates. Vol runs from the trade date to `expiry`, and interest from `spot` to `delivery`."""

    spot: datetime.date
    """When the premium is paid, unless the option has a `premium_date`."""
    expiry: datetime.date
    """When the option is exercised."""
    delivery: datetime.date
    """When the currencies change hands."""


class UsedConventions(Output):
    """The conventions that were used, as given or by the market's custom."""

    delta: DeltaConvention
    """Spot or forward delta; `_pa` is premium-adjusted."""
    atm: AtmConvention
    """What the ATM strike is."""
    butterfly: ButterflyConvention
    """How a butterfly quote is read."""


class Timed(Output):
    expiry: float
    """In years, ACT/365F from the trade date; for an expiry today, the time left."""
    dates: OptionDates | None = None
    """Present where the expiry was a tenor or a date."""


class Discounted(Timed):
    discount_factor: float
    """Of the currency that prices are in, from the spot date to delivery."""


class Result(Discounted):
    price: float
    """Per unit of notional, in `currency`, paid on the spot date, or on the option's `premium_date`."""
    currency: str
    """Of `price` and `value`."""
    value: float
    """`price` times the notional."""
    model: str
    """The name of the model used."""


class Struck(Output):
    strike: float
    """As a number, in the units of the spot."""
    forward: float
    """The outright forward for the delivery date, in the units of the spot."""


class PairGreeks(Output):
    delta: float
    """The derivative of `price` in spot."""
    gamma: float
    """The second derivative in spot."""
    vega: float
    """Per 1.00 of implied vol."""
    theta: float
    """Per year that passes."""
    rho_domestic: float
    """Per 1.00 of the second currency's continuously compounded rate."""
    rho_foreign: float
    """Per 1.00 of the first currency's."""


class PathGreeks(Output):
    """Of `price`, as a book defines them: every other quote is held, so the smile moves with the forward."""

    delta: float
    """The derivative in spot."""
    gamma: float
    """The second derivative in spot."""
    vega: float
    """Per 1.00 of a parallel shift in the pair's vol quotes, or in its one vol where it has no quotes."""
    theta: float
    """The change to the next business day, with quotes held by tenor. Unlike a vanilla's, it is not per year."""


class JointGreeks(Output):
    """Derivatives of `price`, with the smiles moving with the forwards."""

    delta: dict[str, float]
    """By currency: per 1.00 of its spot in the payment currency."""
    vega: dict[str, float]
    """By quoted pair, crosses included: per 1.00 of a parallel shift in its vol quotes."""


class JointResult(Result):
    error: float
    """An estimate of the numerical error of `price`, in its units. It says nothing of the choice of model."""
    forwards: dict[str, float]
    """By currency, its forward in the payment currency."""
    greeks: JointGreeks | None = None
    """Present unless `greeks` was false."""


IN_ORDER = "In the order of the options."


def results_to_wire(results: fx.Results[Any]) -> dict[str, Any]:
    """It uses the results up: their own dictionaries become the answer's."""
    rows = [vars(result) for result in results.results]
    without_nulls(
        rows, {"dates", "greeks", "mixing", "mixing_change", "exercise_spot"}.intersection(rows[0] if rows else ())
    )
    # The JSON writer takes a dataclass too, but a dictionary at twice the speed.
    for name in {"conventions", "premium", "greeks"}.intersection(rows[0] if rows else ()):
        for row in rows:
            row[name] = vars(row[name])
    for row in rows if rows and "fixings" in rows[0] else ():
        row["fixings"] = without_nulls(list(map(vars, row["fixings"])), ["date"])
    return {"results": rows, "warnings": results.warnings}
