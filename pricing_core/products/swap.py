"""FX swaps: a purchase on one date and a sale on a later one."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from pricing_core.errors import InputError
from pricing_core.market.vols.quotes import Expiry
from pricing_core.pricing.contract_terms import check_notional
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.exchanges import exchange, forward_strikes, resolve_value_dates
from pricing_core.pricing.expiries import date_of
from pricing_core.pricing.pair.options import array_cost
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver

_SIGNS = {"near": 1.0, "far": -1.0}


@dataclass(frozen=True, slots=True)
class SwapLeg:
    """An exchange at the rate `strike`. Its `delivery` is a date, "spot", years, or a tenor of the swap market."""

    strike: float
    delivery: Expiry


@dataclass(frozen=True, slots=True)
class Swap:
    """Buys `notional` of the pair's first currency on the `near` leg, and sells it on the `far`. Negative reverses.

    Example:
        >>> import pricing_core as fx
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.0, "USD": 0.0})
        >>> swap = fx.Swap("EURUSD", fx.SwapLeg(1.1, 0.0), fx.SwapLeg(1.101, 0.25), notional=1e6)
        >>> round(fx.Book(market, [swap], "USD").value, 6)
        1000.0
    """

    pair: str
    near: SwapLeg
    far: SwapLeg
    _: KW_ONLY
    notional: float = 1.0

    def __post_init__(self) -> None:
        check_notional(self.notional)
        for name in _SIGNS:
            if not isinstance(leg := getattr(self, name), SwapLeg):
                raise InputError(f"A swap's leg is a SwapLeg, and this is a {type(leg).__name__}.", loc=(name,))


def _resolve(resolver: Resolver) -> list[Contracts]:
    pair, legs, payments, dates = resolver.pair(), {name: resolver.contracts[name] for name in _SIGNS}, [], {}
    for name, own in legs.items():
        strikes = forward_strikes(resolver, [leg.strike for leg in own], name, "strike")
        dates[name] = resolve_value_dates(resolver, pair, [leg.delivery for leg in own], name, "delivery", as_swap=True)
        payments += exchange(resolver, pair, strikes, dates[name], _SIGNS[name])
    message = "A swap's far leg is delivered after its near one. To sell first, make the notional negative."
    is_reversed = dates["far"].carry <= dates["near"].carry
    resolver.refuse_where(is_reversed, lambda _: InputError(message, code="invalid_date", loc=("far", "delivery")))

    def written_out(row: int) -> dict[str, Any]:
        days = {name: date_of(own.day[row]) for name, own in dates.items()}
        return {name: replace(legs[name][row], delivery=day) for name, day in days.items() if day}

    resolver.written_out.append(written_out)
    return payments


SWAP: Product[None] = Product("swap", Swap, lambda rows: rows.groups(rows["pair"]), _resolve, array_cost)
