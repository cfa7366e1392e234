"""Warnings of vols and rates that are possible, but more likely typed in percent.

The limits that hold for every currency refuse a quote as it is built. Those here know the currency, and only warn.
"""

import math

from pricing_core.errors import Location, Notice
from pricing_core.market.conventions import G10
from pricing_core.market.pair import Pair
from pricing_core.market.vols.quotes import MAX_VOL, Smile

# A rate typed in percent gets past the general limit only if it is 1% or less, so currencies whose rates are never that
# low (TRY, ARS, RUB, BRL, MXN, ZAR and the like) need no limit of their own. Each stands above the highest policy rate
# since 2000, with room for stress tests; 0.1, for 0.1%, has long been the yen's rate.
_HIGHEST_RATES = {
    **dict.fromkeys([*G10, "DKK", "CZK", "SGD", "HKD", "TWD", "CNY", "CNH", "KRW", "THB", "MYR", "ILS"], 0.2),
    **dict.fromkeys(["AED", "SAR", "QAR", "KWD", "BHD", "OMR"], 0.2),
    **dict.fromkeys(["PLN", "HUF", "CLP", "PEN"], 0.24),
    **dict.fromkeys(["JPY", "CHF"], 0.095),
}
_LOWEST_G10_RATE = -0.05  # the franc's deposits reached about -3% in January 2015
ALWAYS_PLAUSIBLE = (_LOWEST_G10_RATE, min(_HIGHEST_RATES.values()))
"""No rate in this range draws a warning."""
_SQUEEZE = 27 / 365  # shorter rates than a month's can go anywhere: overnight CNH passed 60% in 2016

# A vol typed in percent gets past the general limit only if it is 3% or less, as it is where a central bank holds the
# rate. Pegged vols have stayed below 15% even while a peg was in doubt.
_PEGS = (frozenset({"USD", "HKD", "AED", "SAR", "QAR", "OMR", "BHD", "JOD"}), frozenset({"EUR", "DKK", "BGN"}))
_MANAGED = {
    *(frozenset({"USD", other}) for other in ("CNH", "CNY", "INR", "SGD", "TWD", "MYR", "THB", "PHP", "IDR", "PEN")),
    *(frozenset({"EUR", other}) for other in ("CHF", "CZK", "RON", "PLN")),
}
_HIGHEST_PEGGED_VOL, _HIGHEST_MANAGED_VOL = 0.15, 1.0
_EVENT = 12 / 365  # up to a week's tenor, one day's news can fill an option's life, and the limits are doubled


def is_usual_rate(currency: str, rate: float, years: float) -> bool:
    """Whether the currency could have this continuous rate for that long."""
    if currency in G10:
        return _LOWEST_G10_RATE <= rate <= _HIGHEST_RATES[currency]
    return years < _SQUEEZE or rate <= _HIGHEST_RATES.get(currency, math.inf)


def is_usual_implied_rate(currency: str, rate: float, years: float) -> bool:
    """The same of a rate that forwards imply. Outside the G10 they can imply anything, as they can over a year end."""
    return currency not in G10 or years < _SQUEEZE or _LOWEST_G10_RATE <= rate <= _HIGHEST_RATES["USD"]


def rate_notice(currency: str, rate: float, loc: Location) -> Notice:
    message = (
        f"The {currency} rate of {rate:g} is read as {100 * rate:g}% a year. If {rate:g}% is meant, write "
        f"{rate / 100:g}: rates are decimals."
    )
    return Notice("likely_percentage", message, loc)


def vol_notices(pair: Pair, smile: Smile, years: float, loc: Location) -> tuple[Notice, ...]:
    """A warning if the ATM vol is too high for the pair, or any vol is one that only `allow_extreme` admits."""
    if smile.atm > _HIGHEST_PEGGED_VOL and smile.atm > _highest_vol(frozenset(pair), years):
        vol, loc = smile.atm, (*loc, "atm")
    elif smile.allow_extreme and smile.wings:
        vol, index = max((max(wing.vols(smile.atm)), index) for index, wing in enumerate(smile.wings))
        if vol <= MAX_VOL:
            return ()
        loc = (*loc, "wings", index)
    else:
        return ()
    message = (
        f"The {pair} vol of {vol:g} is read as {100 * vol:g}%. If {vol:g}% is meant, write {vol / 100:g}: vols are "
        "decimals."
    )
    return (Notice("likely_percentage", message, loc),)


def _highest_vol(currencies: frozenset[str], years: float) -> float:
    factor = 2 if years < _EVENT else 1
    if any(currencies <= peg for peg in _PEGS):
        return factor * _HIGHEST_PEGGED_VOL
    return factor * _HIGHEST_MANAGED_VOL if currencies in _MANAGED else MAX_VOL
