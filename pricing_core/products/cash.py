"""Cash, held or paid on a date."""

import datetime
from dataclasses import KW_ONLY, dataclass

import numpy as np

from pricing_core.market.dates.tenor import parse_date
from pricing_core.market.pair import parse_currency
from pricing_core.numerics.arrays import floats
from pricing_core.pricing.contract_terms import check_notional
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.exchanges import payment_day
from pricing_core.pricing.expiries import Expiries
from pricing_core.pricing.pair.options import array_cost
from pricing_core.pricing.payments import CashPayments, HeldCash
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver


@dataclass(frozen=True, slots=True)
class Cash:
    """An amount of a currency that is paid on a `date`. With none it is held today, and earns no interest.

    Example:
        >>> import pricing_core as fx
        >>> market = fx.Market(spots={"EURUSD": 1.25}, rates={})
        >>> fx.Book(market, [fx.Cash("USD", 1e6)], "EUR").value
        800000.0
    """

    currency: str
    notional: float = 1.0
    _: KW_ONLY
    date: datetime.date | str | None = None

    def __post_init__(self) -> None:
        check_notional(self.notional)
        if self.date is not None:
            parse_date(self.date, "date")


def _resolve(resolver: Resolver) -> list[Contracts]:
    currency, clock = resolver.shared("currency", parse_currency), resolver.snapshot.clock
    days, places = resolver.each(
        resolver.contracts["date"], lambda day: payment_day(clock, parse_date(day, "date")) if day else 0, "date"
    )
    when = Expiries.of(resolver.snapshot, frozenset({currency}), np.array(days)[places], np.zeros(len(places)))
    kind = CashPayments if days[0] else HeldCash
    return [kind(resolver.indices, floats(resolver.contracts["notional"]), when, currency, None, None, currency)]


CASH: Product[None] = Product(
    "cash",
    Cash,
    lambda rows: rows.groups(rows["currency"], [one is None for one in rows["date"]]),
    _resolve,
    array_cost,
)
