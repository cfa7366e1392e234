"""Contracts that fix, are watched or may be exercised on many dates, and how to price one."""

import pricing_core as fx
from pricing_core.products.table import TRADES

MONTHS = ("1M", "2M", "3M")

ON_SCHEDULES = {
    "target_forward": fx.TargetForward("EURUSD", "call", 1.09, MONTHS, target=0.05, last="exact", leverage=2),
    "accumulator": fx.Accumulator("EURUSD", "call", 1.08, MONTHS, knock_out=1.14, leverage=2, guaranteed=1),
    "average": fx.Average("EURUSD", "put", 1.11, MONTHS),
    "american": fx.American("EURUSD", "put", 1.11, "3M"),
    "variance_swap": fx.VarianceSwap("EURUSD", "volatility", 0.09, fx.Schedule("1W", "3M", "1W"), days_a_year=52),
}
"""One contract of each product that tests/properties/samples.py leaves to this folder, for a spot of 1.1."""


def contract_of(product, members):
    """From the members of a request."""
    members = {name: value for name, value in members.items() if name not in ("id", "product")}
    if isinstance(watched := members.get("monitoring"), dict):
        members["monitoring"] = (fx.OnDates if "schedule" in watched else fx.Window)(**watched)
    if isinstance(members.get("knock_out"), dict):
        members["knock_out"] = fx.KnockOut(**members["knock_out"])
    return TRADES[product].contract(**members)


def priced(market, contract, model=None):
    (product,) = [one for one in TRADES.values() if one.contract is type(contract)]
    return product.price(market, [contract], model, greeks=False).results[0]
