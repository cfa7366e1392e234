"""What the routes report beside a price, against new prices on markets that are moved by hand."""

from dataclasses import replace

import pytest

import pricing_core as fx
from tests.markets import eurusd, skewed

MARKET = eurusd(skewed(0.25), skewed(0.5), mixing={"EURUSD": 0.5})
DATES = [0.1, 0.2, 0.3, 0.4]
CASES = [
    (fx.price_target_forwards, fx.TargetForward("EURUSD", "call", 1.08, DATES, target=0.06, leverage=2)),
    (fx.price_accumulators, fx.Accumulator("EURUSD", "call", 1.08, DATES, knock_out=1.15, guaranteed=1)),
    (fx.price_averages, fx.Average("EURUSD", "call", 1.1, DATES)),
    (fx.price_americans, fx.American("EURUSD", "put", 1.11, 0.4)),
]


@pytest.mark.parametrize(("price", "contract"), CASES, ids=lambda one: getattr(one, "__name__", ""))
def test_greeks_and_the_mixing_change_are_changes_in_price(price, contract):
    def on(market, model="local_vol"):
        return price(market, [contract], model, greeks=False).results[0].price

    (found,) = price(MARKET, [contract], "local_vol", mixing_change=True).results
    up, down = (on(MARKET.with_quotes({("spots", "EURUSD"): 1.1 + step})) for step in (0.002, -0.002))
    assert found.greeks.delta == pytest.approx((up - down) / 0.004, rel=0.005)
    assert found.greeks.gamma == pytest.approx((up - 2 * found.price + down) / 0.002**2, rel=0.03)
    low, high = (on(replace(MARKET, mixing={"EURUSD": mixing}), None) for mixing in (0, 1))
    assert found.mixing_change == pytest.approx(high - low, abs=1e-12)
