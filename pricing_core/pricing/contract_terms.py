"""The terms that several contracts share. A contract is an immutable value that knows no market."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from pricing_core.errors import InputError
from pricing_core.market.conventions import DeltaConvention, check_choice
from pricing_core.market.dates.tenor import parse_date
from pricing_core.market.vols.vol_clock import Cut

OptionType = Literal["call", "put"]
Delivery = date | str | None
PremiumDate = date | Literal["delivery"] | str | None

SIGNS = {"call": 1.0, "put": -1.0}
MAX_NOTIONAL = 1e18
_MOST_LEVERAGE = 50


@dataclass(frozen=True, slots=True)
class Delta:
    """The strike that has this unsigned delta on the smile, by default in the pair's own convention."""

    delta: float
    convention: DeltaConvention | None = None

    def __post_init__(self) -> None:
        if not 0 < self.delta < 1:
            raise InputError(
                f"A delta is an unsigned decimal between 0 and 1, as in 0.25 for a call or a put; got {self.delta:g}.",
                loc=("delta",),
            )
        if self.convention is not None:
            check_choice("convention", self.convention, DeltaConvention)


Strike = float | Literal["atm"] | Delta
"""A number is in units of the second currency per one of the first."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Timed:
    """The terms of timing that any option on one pair may have."""

    cut: Cut = "new_york"
    """The hour of expiry: 10:00 in New York, or 15:00 in Tokyo."""
    delivery: Delivery = None
    """A later date than the usual. The option is then on the forward for that date."""
    premium_date: PremiumDate = None
    """A date or "delivery", on which the price is paid in place of the spot date."""

    def check_timing(self) -> None:
        """Refuse terms that no market could make sense of."""
        if self.cut != "new_york":
            check_choice("cut", self.cut, Cut)
        check_delivery(self.delivery)
        if self.premium_date not in (None, "delivery"):
            parse_date(self.premium_date, "premium_date", ', or "delivery"')


def check_delivery(delivery: Delivery) -> None:
    if delivery is not None:
        parse_date(delivery, "delivery")


def check_terms(type: str, notional: float) -> None:
    if type not in SIGNS:
        check_choice("type", type, OptionType)
    check_notional(notional)


def check_notional(notional: float) -> None:
    if not abs(notional) <= MAX_NOTIONAL:
        raise InputError(f"A notional lies within ±1e18; got {notional:g}.", loc=("notional",))


def check_leverage(leverage: float) -> None:
    if not 0 <= leverage <= _MOST_LEVERAGE:
        raise InputError(f"A leverage is a multiple from 0 to {_MOST_LEVERAGE}; got {leverage:g}.", loc=("leverage",))
