"""The market's customs for one pair, and the dates of an option on it."""

from dataclasses import dataclass
from datetime import date

from pricing_core.errors import InputError, Notice, located
from pricing_core.market.conventions import Conventions, pip_size, premium_currency, resolve_conventions
from pricing_core.market.dates.rules import DateRules, Dates
from pricing_core.market.dates.tenor import parse_expiry
from pricing_core.market.dates.term import Clock
from pricing_core.market.pair import parse_pair
from pricing_core.market.vols.quotes import Expiry


@dataclass(kw_only=True)
class PairTerms:
    pair: str
    conventions: Conventions
    """At the tenor; with none, up to one year."""
    premium_currency: str
    pip_size: float
    spot_date: date | None
    expiry: float | None
    """In years."""
    dates: Dates | None
    warnings: list[Notice]


def pair_terms(pair: str, *, trade_date: date | None = None, tenor: Expiry | None = None) -> PairTerms:
    """The market's customs for a pair, and the dates of an option on it.

    Args:
        pair: As in "EURUSD".
        trade_date: Gives the spot date.
        tenor: A tenor or an expiry date, which need the trade date and give all the dates; or years.

    Returns:
        The default `conventions`, the `premium_currency` and `pip_size`, any dates, and the `warnings`.

    Raises:
        InputError: The pair, the date or the tenor is invalid.

    Example:
        >>> import datetime
        >>> import pricing_core as fx
        >>> terms = fx.pair_terms("USDJPY", trade_date=datetime.date(2026, 3, 2), tenor="1W")
        >>> terms.conventions.delta, str(terms.spot_date), str(terms.dates.expiry)
        ('spot_pa', '2026-03-04', '2026-03-09')
    """
    with located("pair"):
        parsed = parse_pair(pair)
    with located("trade_date"):
        rules = None if trade_date is None else DateRules(frozenset(parsed), trade_date)
    with located("tenor"):
        if tenor is not None and trade_date is None and not isinstance(parse_expiry(tenor), float):
            raise InputError("A tenor's dates need trade_date; give that too.", code="missing_valuation_date")
        term = None if tenor is None else Clock(trade_date, {}).term(frozenset(parsed), tenor)
    return PairTerms(
        pair=str(parsed),
        conventions=Conventions(*resolve_conventions(parsed, term is None or term.within_year)),
        premium_currency=premium_currency(parsed),
        pip_size=pip_size(parsed),
        spot_date=rules.spot if rules else None,
        expiry=term.years if term else None,
        dates=term.dates if term else None,
        warnings=list(term.notices if term else rules.notices if rules else ()),
    )
