"""Vol quotes and correlations, as the user gives them."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from pricing_core.errors import InputError, Location
from pricing_core.market.conventions import Conventions

Expiry = float | str | datetime.date
"""Years, a tenor such as "3M", or a date. The last two need the market's valuation date."""

MIN_VOL = 1e-5
MAX_VOL = 3.0
MAX_EXTREME_VOL = 100.0
"""With `allow_extreme`."""
MIN_WING_DELTA = 1e-4

_NUMPY_NUMBERS = (np.number, np.ndarray)


def check_vol(vol: float, what: str, loc: Location, allow_extreme: bool | None = None) -> None:
    """Refuse a vol that cannot be a decimal quote. `allow_extreme` is None where there is no market to set it on."""
    if vol > (limit := MAX_EXTREME_VOL if allow_extreme else MAX_VOL):
        way_out = " If it is meant, set allow_extreme." if allow_extreme is False else ""
        raise InputError(
            f"{what} is {vol:g}, above the limit of {limit:g}, and is likely a percentage: vols are decimals, so "
            f"write {vol / 100:g} for {vol:g}%.{way_out}",
            code="likely_percentage",
            loc=loc,
        )
    if not vol >= MIN_VOL:
        raise InputError(f"{what} is {vol:g}, but a vol must be positive (at least {MIN_VOL:g}).", loc=loc)


def check_positive(value: float, what: str, loc: Location) -> None:
    """Refuse a spot, forward or strike that is not a positive number of a workable size."""
    if not 1e-15 <= value <= 1e15:
        raise InputError(f"{what} is {value:g}, but must be positive, between 1e-15 and 1e15.", loc=loc)


def _as_plain_floats(quote: object) -> None:
    """Replace numpy's numbers among its fields. With a float32, numpy would do the fit's sums in single precision."""
    for name, value in vars(quote).items():
        if isinstance(value, _NUMPY_NUMBERS):
            object.__setattr__(quote, name, float(value))


@dataclass(frozen=True)
class Wing:
    """The quotes at one unsigned delta: `put` and `call` vols, or `risk_reversal` and `butterfly`. All are decimals."""

    delta: float
    _: KW_ONLY
    put: float | None = None
    call: float | None = None
    risk_reversal: float | None = None
    """The call's vol less the put's."""
    butterfly: float | None = None

    def __post_init__(self) -> None:
        _as_plain_floats(self)
        if not MIN_WING_DELTA <= self.delta < 0.5:
            raise InputError(
                f"A wing's delta is an unsigned decimal from {MIN_WING_DELTA:g} to below 0.5, as in 0.25; "
                f"got {self.delta:g}.",
                loc=("delta",),
            )
        given = (
            self.put is not None,
            self.call is not None,
            self.risk_reversal is not None,
            self.butterfly is not None,
        )
        if given not in ((True, True, False, False), (False, False, True, True)):
            raise InputError("A wing has either put and call, or risk_reversal and butterfly; give exactly one pair.")

    def vols(self, atm: float) -> tuple[float, float]:
        """The put and call vols, reading any butterfly as a smile butterfly."""
        if self.put is not None and self.call is not None:
            return self.put, self.call
        assert self.butterfly is not None
        assert self.risk_reversal is not None
        return atm + self.butterfly - 0.5 * self.risk_reversal, atm + self.butterfly + 0.5 * self.risk_reversal

    def shifted(self, shift: float) -> "Wing":
        """The wing of a smile whose vols are all higher by `shift`."""
        if self.put is None or self.call is None:
            return self
        return Wing(self.delta, put=self.put + shift, call=self.call + shift)

    def scaled(self, factor: float) -> "Wing":
        """The wing of a smile whose vols are all multiplied by `factor`."""
        quotes = {name: quote * factor for name, quote in vars(self).items() if name != "delta" and quote is not None}
        return Wing(self.delta, **quotes)


@dataclass(frozen=True)
class Smile:
    """One pair's vol quotes at one expiry. With no wings it borrows them from other expiries, or else is flat.

    A vol above 3 is refused as a likely percentage. With `allow_extreme` that is left to the market, which takes it if
    it has `allow_extreme` too.
    """

    pair: str
    expiry: Expiry
    atm: float
    """The ATM vol, as a decimal."""
    wings: Sequence[Wing] = ()
    conventions: Conventions | None = None
    _: KW_ONLY
    allow_extreme: bool = field(default=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "wings", tuple(self.wings))
        _as_plain_floats(self)
        allow_extreme = bool(self.allow_extreme)
        check_vol(self.atm, "The ATM vol", ("atm",), allow_extreme)
        for index, wing in enumerate(self.wings):
            if any(math.isclose(wing.delta, other.delta, rel_tol=1e-6) for other in self.wings[:index]):
                raise InputError(f"Two wings have the delta {wing.delta:g}; keep one.", loc=("wings", index, "delta"))
            for side, vol in zip(("put", "call"), wing.vols(self.atm), strict=True):
                if wing.butterfly is None:
                    check_vol(vol, f"The {side} vol", ("wings", index, side), allow_extreme)
                else:
                    what = f"The {side} vol, atm + butterfly ± risk_reversal/2 with each a decimal,"
                    check_vol(vol, what, ("wings", index), allow_extreme)


@dataclass(frozen=True)
class Correlation:
    """The correlation of two pairs' log returns, each in the direction written. It stands in for a missing cross."""

    pairs: tuple[str, str]
    value: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "pairs", tuple(self.pairs))
        if len(self.pairs) != 2:
            raise InputError("A correlation is between two pairs.", loc=("pairs",))
        if not -1 <= self.value <= 1:
            raise InputError(f"A correlation lies between -1 and 1; got {self.value:g}.", loc=("value",))
