"""Each day's share of variance, as the user gives it."""

import datetime
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from pricing_core.errors import InputError, located
from pricing_core.market.pair import parse_currency

MAX_WEIGHT = 1e4


def _check_weight(weight: float, name: str) -> None:
    if not 0 <= weight <= MAX_WEIGHT:
        raise InputError(
            f"A day's weight lies from 0 to {MAX_WEIGHT:g}, where an ordinary day has 1; got {weight:g}.", loc=(name,)
        )


@dataclass(frozen=True)
class Event:
    """A day with its own share of variance, for the pairs that have `currency`, or for all if there is none."""

    date: datetime.date
    """It covers the 24 hours up to the New York cut on this date."""
    weight: float
    _: KW_ONLY
    currency: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.date, datetime.date):
            raise InputError(f"An event's date is a datetime.date; got {self.date!r:.40}.", loc=("date",))
        _check_weight(self.weight, "weight")
        if self.currency is not None:
            with located("currency"):
                parse_currency(self.currency)


@dataclass(frozen=True, kw_only=True)
class TimeWeights:
    """Each day's share of variance, where an ordinary day has 1. They never change the vol at a quoted expiry.

    An event outranks a weekend, and a weekend a holiday. Of two events for one pair and date, the larger counts.

    Example:
        >>> import datetime
        >>> import pricing_core as fx
        >>> smiles = [fx.Smile("EURUSD", "1W", 0.07)]
        >>> market = fx.Market(
        ...     spots={"EURUSD": 1.1},
        ...     rates={"EUR": 0.0, "USD": 0.0},
        ...     smiles=smiles,
        ...     valuation_date=datetime.date(2026, 9, 14),
        ...     time_weights=fx.TimeWeights(weekend=0),
        ... )
        >>> friday = fx.Vanilla("EURUSD", "call", 1.1, "2026-09-18")
        >>> round((fx.price_vanillas(market, [friday]).results[0].implied_vol / 0.07) ** 2, 9)  # 7 days in 5
        1.4
    """

    weekend: float = 1.0
    """Of a Saturday or a Sunday."""
    holiday: float = 1.0
    """Of any other day on which either of the pair's currencies is closed."""
    events: Sequence[Event] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "events", tuple(self.events))
        _check_weight(self.weekend, "weekend")
        _check_weight(self.holiday, "holiday")


USUAL_WEIGHTS = TimeWeights(weekend=0.25, holiday=0.5)
"""The yardstick for a market that gives none."""
