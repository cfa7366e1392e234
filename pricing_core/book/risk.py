"""A book's whole risk: every quote's row, exposures, gamma and theta."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import partial

from pricing_core.book.jobs import Job
from pricing_core.book.merged_warnings import merged
from pricing_core.book.results import Progress, Risk, Sensitivity
from pricing_core.book.sensitivities import QuoteSlopes, Task, quote_tasks
from pricing_core.book.smile_changes import SmileChanges
from pricing_core.book.spot_risk import SpotRisk
from pricing_core.book.value import Valuation
from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError, Location, Notice, PricingError
from pricing_core.market.conventions import check_choice
from pricing_core.market.curves.rates import Rate
from pricing_core.market.dates.tenor import MAX_YEARS, parse_date
from pricing_core.market.dates.term import DAYS_A_YEAR
from pricing_core.market.market import Market
from pricing_core.market.moves.move import Move, RollRule
from pricing_core.market.moves.roll import next_business_day
from pricing_core.market.pair import parse_currency, parse_pair
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.concerns import Concern
from pricing_core.pricing.positions import Position

_HELD_OUTRIGHTS = Notice(
    "held_outrights",
    "Forwards that are given as outrights stay where they are in a spot's row and in gamma, so much of the risk to the "
    "rate lies in their own rows. The exposure has all of it.",
    ("market", "forwards"),
)


def book_risk(book: Valuation, roll: RollRule, theta_date: date | str | None, progress: Progress | None) -> Risk:
    check_choice("roll", roll, RollRule)
    market, move = book.market, Move(days=_days_to_theta(book, theta_date), roll=roll)
    quotes, smiles = market.given.quotes(), SmileChanges(market.snapshot)
    spots = SpotRisk(market, smiles)
    tasks: list[Task] = [partial(_add_spot_risk, spots, position) for position in book.positions]
    tasks += quote_tasks(market, smiles, book.positions, quotes)
    slopes: defaultdict[Location, float] = defaultdict(float)
    for done, task in enumerate(tasks):
        checkpoint()
        if progress:
            progress(done, len(tasks) + 1)
        for address, slope in task().items():
            slopes[address] += slope
    for name, delta in spots.deltas.items():
        slopes["spots", name] = delta
    rows = [_row(market.given, address, slopes[address]) for address in quotes if slopes.get(address)]

    warnings = [*book.warnings, *held_parameters(book)]
    if any(row.kind == "forward" and row.loc[-1] == "outright" for row in rows):
        warnings.append(_HELD_OUTRIGHTS)
    if progress:
        progress(len(tasks), len(tasks) + 1)
    theta, day, settled = None, None, dict[str, float]()
    ((_, later),) = Job(book, [move], same_models=True).run()
    if isinstance(later, PricingError):
        message = f"There is no theta, since the book cannot be valued on the later day: {later.message}"
        warnings.append(Notice("no_theta", message, later.loc if later.loc[:1] == ("market",) else ()))
    else:
        theta, settled = math.fsum((later.values + later.settled - book.values).tolist()), later.settled_amounts
        warnings += dict.fromkeys(notice for notice in later.notices if notice.code == "held_parameters")
        day = market.given.valuation_date and market.given.valuation_date + timedelta(move.days)
    if progress:
        progress(len(tasks) + 1, len(tasks) + 1)
    exposure = _exposure(book, rows, quotes)
    return Risk(market.currency, book.value, rows, exposure, spots.gammas, theta, day, warnings, settled)


def held_parameters(book: Valuation) -> Sequence[Notice]:
    """A warning of the trades whose model has its own parameters."""
    message = (
        "A model with its own parameters does not follow the vol quotes, so it shows no risk to them; name it alone."
    )
    held = [one.contracts.indices for one in book.positions if isinstance(one.model, Model)]
    return merged([Concern(Notice("held_parameters", message), indices) for indices in held], book.trades.ids)


def _add_spot_risk(spots: SpotRisk, position: Position) -> QuoteSlopes:
    spots.add(position)
    return {}


def _days_to_theta(book: Valuation, theta_date: date | str | None) -> int:
    """By default, to the first day on which any of the book's pairs is open. Cash has no pair, and so no say."""
    clock = book.market.snapshot.clock
    if theta_date is None:
        return next_business_day(clock, [own for one in book.positions if len(own := one.contracts.currencies) > 1])
    if not clock.today:
        message = "theta_date needs the market's valuation_date; set that too."
        raise InputError(message, code="missing_valuation_date", loc=("theta_date",))
    if not 0 <= (days := parse_date(theta_date, "theta_date").toordinal() - clock.today) <= MAX_YEARS * DAYS_A_YEAR:
        message = f"theta_date is {theta_date}, but must lie from the valuation date to {MAX_YEARS} years after it."
        raise InputError(message, code="invalid_date", loc=("theta_date",))
    return days


def _exposure(book: Valuation, rows: Sequence[Sensitivity], quotes: Mapping[Location, float]) -> dict[str, float]:
    """The cash that gains as the book does when any one currency rises against all others, and has its value.

    The rates that forwards imply are held. So each forward, as points or as an outright, rises with its pair's spot.
    """
    worths = dict.fromkeys(book.conversion.keys() - {book.market.currency}, 0.0)
    for row in rows:
        if row.kind in ("spot", "forward"):
            for currency, sign in zip(parse_pair(str(row.pair)), (1, -1), strict=True):
                if currency in worths:
                    worths[currency] += sign * quotes[row.loc] * row.value
    worths[book.market.currency] = book.value - math.fsum(worths.values())
    return {currency: worths[currency] / rate for currency, rate in book.conversion.items()}


def _row(market: Market, address: Location, value: float) -> Sensitivity:
    """With the names that the market gives the quote at `address`."""
    field, key, *rest = address
    row = partial(Sensitivity, address, value=value)
    match field:
        case "spots":
            return row("spot", pair=str(parse_pair(str(key))))
        case "rates":
            rate = market.rates[str(key)]
            expiry = rate.pillars[int(rest[1])][0] if isinstance(rate, Rate) and rate.pillars else None
            return row("rate", currency=parse_currency(str(key)), expiry=expiry)
        case "forwards":
            forward = market.forwards[int(key)]
            expiry = forward.value_date if forward.expiry is None else forward.expiry
            return row("forward", pair=str(parse_pair(forward.pair)), expiry=expiry)
        case "smiles":
            smile = market.smiles[int(key)]
            delta = smile.wings[int(rest[1])].delta if rest[0] == "wings" else None
            return row(str(rest[-1]), pair=str(parse_pair(smile.pair)), expiry=smile.expiry, delta=delta)
        case "correlations":
            return row("correlation")
    return row(str(field), pair=str(parse_pair(str(key))))
