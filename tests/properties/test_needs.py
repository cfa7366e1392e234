"""Risk skips each quote that leaves a contract's declared needs as they are. So they must cover all that it reads."""

from dataclasses import replace

import numpy as np
import pytest

import pricing_core as fx
from pricing_core.book.smile_changes import SmileChanges
from pricing_core.market.curves.curves import Curves
from pricing_core.market.snapshot import Snapshot
from pricing_core.pricing.markets import PricingMarket
from tests.properties.lives import LIVES, random_trades, seeds
from tests.properties.worlds import random_world, seeded

every_product = pytest.mark.parametrize("product", LIVES)


def positions(product, seed):
    """On a market that has a fourth currency, which no trade needs."""
    draw = seeded("needs", product, seed)
    world = random_world(draw)
    market = replace(
        world.market,
        spots={**world.spots, "AUDUSD": 0.66},
        rates={**world.market.rates, "AUD": 0.04},
        smiles=[*world.market.smiles, fx.Smile("AUDUSD", "1M", 0.1)],
    )
    model = LIVES[product].cheap_model if seed else None
    trades = random_trades(product, draw, world, 2 if seed else 1, [3, 70])
    found = fx.Book(market, trades, "USD", model)._valuation.positions
    assert found
    return market, found


@every_product
@seeds(3)
def test_a_pricer_reads_no_spot_curve_or_smile_that_it_has_not_declared(product, seed, monkeypatch):
    market, live = positions(product, seed)
    read = {"spots": set(), "curves": set(), "smiles": set()}

    def spy(owner, method, kind, key):
        original = getattr(owner, method)

        def recording(self, *arguments, **options):
            read[kind].add(key(*arguments))
            return original(self, *arguments, **options)

        monkeypatch.setattr(owner, method, recording)

    spy(Snapshot, "spot", "spots", lambda pair, settling: (frozenset(pair), settling))
    spy(Snapshot, "forward_quotes", "smiles", lambda quoted: frozenset(quoted.pair))
    for method in ("log_discount", "log_discounts"):
        spy(Curves, method, "curves", lambda currency, _: currency)

    for position in live:
        needs = position.needs
        for seen in read.values():
            seen.clear()
        needs.read(position.market.snapshot)  # carrying a cross's legs to its spot date reads their curves too
        curves, fresh = set(read["curves"]), PricingMarket(replace(market), "USD")
        for seen in read.values():
            seen.clear()
        position.contracts.values(position.fitted(fresh))
        assert read["curves"]
        assert read["curves"] <= curves
        assert read["spots"] <= {(frozenset(pair), settling) for pair, settling in needs.spots}
        assert read["smiles"] <= needs.smiles
        assert bool(read["smiles"]) == bool(needs.smiles)


@every_product
@seeds(2)
def test_a_quote_that_leaves_its_needs_as_they_are_leaves_its_price(product, seed):
    market, live = positions(product, seed)
    changes = SmileChanges(live[0].market.snapshot)
    for address, quote in market.quotes().items():
        moved = PricingMarket(market.with_quotes({address: quote * 1.001}, check_spots=False), "USD")
        for position in live:
            is_needed = changes.touch(position, moved.snapshot)
            if not is_needed:
                np.testing.assert_allclose(position.prices_on(moved), position.prices, rtol=1e-12, err_msg=str(address))
            assert not (is_needed and "AUD" in str(address)), "it declares more than it needs"
