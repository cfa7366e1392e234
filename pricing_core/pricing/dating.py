"""Resolving the expiries, cuts and deliveries of options."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np

from pricing_core.errors import InputError, Notice
from pricing_core.market.dates.open_days import days_of, ordinals_of
from pricing_core.market.dates.tenor import MAX_YEARS, Tenor, parse_date, parse_expiry
from pricing_core.market.dates.term import DAYS_A_YEAR, Clock
from pricing_core.market.vols.quotes import Expiry
from pricing_core.numerics.arrays import Indices, rows_by
from pricing_core.pricing.concerns import Concern, concerns
from pricing_core.pricing.expiries import Expiries, date_of
from pricing_core.pricing.resolver import Resolver

_FEW_DATES = 8  # up to this many, dates are looked up one by one in the memo of terms


class When(NamedTuple):
    """An expiry as it stands today. One that is given in years has no dates."""

    day: int
    delivery: int
    years: float
    within_year: bool = False
    notices: tuple[Notice, ...] = ()


def when_from(clock: Clock, currencies: frozenset[str], expiry: Expiry | Tenor, trade_date: date | None) -> When:
    """A tenor or a number of years runs from the trade date, by default today. The expiry may have passed."""
    when, dealt = parse_expiry(expiry), clock if trade_date is None else clock.on(trade_date)
    if isinstance(when, date) and (day := when.toordinal()) < clock.today:
        return When(day, int(clock.spot_days(currencies, np.array([day]))[0]), 0.0)
    years, _, within_year, *_, dates, notices = (clock if isinstance(when, date) else dealt).term(currencies, when)
    if dates is None:
        return When(0, 0, years - (clock.today - dealt.today) / DAYS_A_YEAR, within_year)
    return When(dates.expiry.toordinal(), dates.delivery.toordinal(), 0.0, within_year, notices)


def resolve_expiries(resolver: Resolver, currencies: frozenset[str]) -> Expiries:
    """From the fields `expiry`, `cut` and `delivery`."""
    contracts, lookups = resolver.contracts, resolver.market.lookups
    cuts, deliveries = contracts["cut"], contracts["delivery"]
    if lookups is None or resolver.in_book or len(contracts) > 1:
        expiries, notices = _expiries(resolver, currencies, cuts, deliveries)
    else:  # for one option on a route, finding its dates takes longer than its price
        if (key := (currencies, *contracts["expiry"], *cuts, *deliveries)) not in lookups:
            lookups[key] = _expiries(resolver, currencies, cuts, deliveries)
        expiries, notices = lookups[key]
    resolver.warnings += concerns(notices, resolver.indices, expiries.terms) if notices else []
    if any(deliveries):
        warn_of_closed_days(resolver, currencies, expiries.delivery * np.array([one is not None for one in deliveries]))

    def written_out(row: int) -> dict[str, Any]:
        if not isinstance(expiries.written[row], Tenor):
            return {}
        # Around a holiday, a tenor in months can be delivered later than its expiry date alone would be.
        late = (
            {"delivery": date_of(expiries.delivery[row])} if expiries.delivery[row] != expiries.spot_days[row] else {}
        )
        return {"expiry": date_of(expiries.day[row]), **late}

    resolver.written_out.append(written_out)
    return expiries


def needs_dates(field: str) -> InputError:
    message = f"An expiry in years has no dates to go with this {field}; give it as a tenor or a date."
    return InputError(message, code="invalid_date", loc=(field,))


def warn_of_closed_days(resolver: Resolver, currencies: frozenset[str], days: Indices) -> None:
    """Of the rows that are still to be delivered on a day that is no settlement day. A row with 0 is left out."""
    clock = resolver.snapshot.clock
    if not (rows := (days >= max(clock.today, 1)).nonzero()[0]).size:
        return
    closed = rows[~clock.business_days(currencies | {"USD"}, days_of(days[rows]))]
    for day, places in rows_by(days[closed].tolist()).items():
        message = f"{'/'.join(sorted(currencies))} does not settle on {date_of(day)}. The delivery is kept as given."
        resolver.warnings.append(
            Concern(Notice("delivery_not_business_day", message), resolver.indices[closed[places]])
        )


def _expiries(
    resolver: Resolver, currencies: frozenset[str], cuts: list[Any], deliveries: list[Any]
) -> tuple[Expiries, list[Notice]]:
    clock = resolver.snapshot.clock
    parsed, places = resolver.each(resolver.contracts["expiry"], parse_expiry, "expiry")
    day = np.array([when.toordinal() if type(when) is date else 0 for when in parsed])
    # Many dates that are still to come are placed in one call, and all else one by one.
    in_bulk = (day >= max(clock.today, 1)) & (day - clock.today <= 365.25 * MAX_YEARS)
    delivery, within_year, notices = day.copy(), np.zeros(len(day)), list[Notice]()
    if np.count_nonzero(in_bulk) > _FEW_DATES:
        rules, days = clock.rules(currencies, "of an option"), days_of(day[in_bulk])
        delivery[in_bulk] = ordinals_of(value_days := rules.spots_of(days))
        within_year[in_bulk] = day[in_bulk] <= rules.one_year.toordinal()
        notices += rules.notices + rules.caveats(days, value_days)
    else:
        in_bulk[:] = False
    columns: dict[str, Any] = {
        "day": day,
        "delivery": delivery,
        "years": np.zeros(len(day)),
        "within_year": within_year,
    }
    columns = {name: one[places] for name, one in (columns | {"written": np.fromiter(parsed, dtype=object)}).items()}

    def resolve(key: tuple[Any, date | None] | None) -> When:
        if key and not resolver.in_book:
            clock.term(currencies, key[0])  # refuses a date that has passed
        return when_from(clock, currencies, *key) if key else When(0, 0, 0.0)

    if (is_single := ~in_bulk[places]).any():
        rows = zip(columns["written"].tolist(), resolver.contracts["trade_date"], is_single.tolist(), strict=True)
        whens, own = resolver.each(
            [(when, dealt) if single else None for when, dealt, single in rows], resolve, "expiry"
        )
        for name in ("day", "delivery", "years", "within_year"):
            columns[name][is_single] = np.array([getattr(when, name) for when in whens])[own[is_single]]
        notices += [notice for when in whens for notice in when.notices]
    if "tokyo" in cuts:
        columns["is_tokyo"] = np.array(cuts) == "tokyo"
        resolver.refuse_where(columns["is_tokyo"] & (columns["day"] == 0), lambda _: needs_dates("cut"))
    if any(deliveries):
        columns["delivery"] = _with_late_deliveries(resolver, currencies, deliveries, columns)
    return Expiries.of(resolver.snapshot, currencies, **columns), notices


def _with_late_deliveries(
    resolver: Resolver, currencies: frozenset[str], deliveries: list[Any], columns: dict[str, Any]
) -> Indices:
    clock = resolver.snapshot.clock
    days, places = resolver.each(deliveries, lambda day: parse_date(day, "delivery").toordinal() if day else 0)
    late, is_undated = np.array(days)[places], columns["day"] == 0
    # An option that expires at once needs no date of expiry to place its delivery.
    resolver.refuse_where(
        (late > 0) & is_undated & ((columns["years"] != 0) | (not clock.today)), lambda _: needs_dates("delivery")
    )
    usual = np.where(is_undated, clock.spot_day(currencies), columns["delivery"])

    def out_of_range(row: int) -> InputError:
        message = f"The delivery is {date_of(late[row])}, but must lie from the usual {date_of(usual[row])}"
        return InputError(f"{message} to {MAX_YEARS} years from now.", code="invalid_date", loc=("delivery",))

    is_far = late - clock.spot_day(currencies) > 365.25 * MAX_YEARS
    is_unpaid = late >= clock.today if resolver.in_book else True
    resolver.refuse_where((late > 0) & is_unpaid & ((late < usual) | is_far), out_of_range)
    return np.where(late > 0, late, columns["delivery"])
