"""What holds for every product that a book can hold, on every day from its trade date to its last payment."""

import math
from collections import defaultdict
from dataclasses import replace
from datetime import time

import pytest

import pricing_core as fx
from pricing_core.products.table import TRADES
from tests.properties.lives import (
    LIVES,
    SIZE,
    assert_same_amounts,
    last_fixing,
    paid_between,
    payments,
    random_trades,
    seeds,
)
from tests.properties.worlds import IN_DOLLARS, random_world, seeded

every_product = pytest.mark.parametrize("product", LIVES)
both_rules = pytest.mark.parametrize("rule", ["tenor", "forward"])


class Case:
    """A random world with some trades of one product. The first seed of every five takes the default model."""

    def __init__(self, name, product, seed, count, **fixed):
        self.draw = seeded(name, product, seed)
        self.world = random_world(self.draw, **fixed)
        self.currency = self.draw.choice(self.world.currencies)
        self.model = LIVES[product].cheap_model if seed % 5 else None
        is_slow = LIVES[product].cheap_model and not self.model
        self.trades = random_trades(product, self.draw, self.world, min(count, 2) if is_slow else count)

    def book(self, world=None, trades=None):
        trades = self.trades if trades is None else trades
        return fx.Book((world or self.world).market, trades, self.currency, self.model)

    def close_to(self, expected, share=1e-9):
        """Within a share of one trade's size."""
        return pytest.approx(expected, rel=0, abs=share * SIZE / IN_DOLLARS[self.currency])

    def to_roll(self, rule, *days):
        if rule == "forward" and not all(map(self.world.keeps_one_curve, days)):
            self.world = replace(self.world, pillars=())
        return self.world

    def worth(self, amounts, world):
        return self.book(world, [fx.Cash(currency, amount) for currency, amount in amounts.items()]).value


def test_every_product_has_a_life():
    assert LIVES.keys() == TRADES.keys(), "give the product an entry in tests/properties/lives.py"
    for product in LIVES:
        assert {type(trade.contract) for trade in Case("kind", product, 1, 5).trades} == {TRADES[product].contract}


@every_product
@seeds(3)
def test_a_trade_and_its_offsets_have_no_value_risk_theta_or_profit(product, seed):
    case = Case("parity", product, seed, 3)
    world, draw = case.world, case.draw
    offsets = [one for trade in case.trades for one in LIVES[product].offsets(trade.contract, world)]
    dealt = case.trades[0].trade_date
    flat = [trade.contract for trade in case.trades] + offsets
    flat = [one if isinstance(one, fx.Trade) else fx.Trade(one, trade_date=dealt) for one in flat]
    book, rule = case.book(trades=flat), draw.choice(["tenor", "forward"])
    assert book.value == case.close_to(0)

    risk, quotes = book.risk(roll=rule), world.market.quotes()
    assert risk.theta == case.close_to(0)
    # A barrier's spot is moved by other steps than its vanilla's, and each leaves a delta right to about 1e-5.
    # So is an average option's, beside its forward.
    of_steps = 1e-5 if product in ("barrier", "average") else 1e-6
    for row in risk.sensitivities:
        assert row.value * quotes[row.loc] == case.close_to(0, of_steps if row.kind == "spot" else 1e-6), row
    for one, gammas in risk.gamma.items():  # that of one trade is some 50 times its size
        assert [gamma * world.spots[one] * world.spots[other] for other, gamma in gammas.items()] == case.close_to(
            [0] * len(gammas), 0.02
        )
    for currency, amount in risk.exposure.items():
        assert amount * book.conversion[currency] == case.close_to(0, of_steps), currency

    pair = draw.choice(list(world.spots))
    shocks = {"spots": {pair: draw.uniform(-0.01, 0.01)}, "rates": {draw.choice(world.currencies): 0.01}}
    moves = [fx.Scenario(days=days) for days in (1, 4, 9, 100)] + [fx.Scenario(days=days, **shocks) for days in (0, 3)]
    for move, moved in zip(moves, book.scenarios(moves, roll=rule).scenarios, strict=True):
        assert moved.error is None
        assert (moved.value, moved.settled) == case.close_to((0, 0)), move
    for days in (1, 3, 6):
        assert case.book(world.rolled(days, "tenor"), flat).value == case.close_to(0), days


@every_product
@both_rules
@seeds(3)
def test_theta_is_the_change_in_value_on_the_market_rolled_by_hand(product, rule, seed):
    case = Case(f"theta {rule}", product, seed, 4)
    days = case.draw.choice([1, 1, 2, 3, 4, 7])
    world = case.to_roll(rule, days)
    later = world.rolled(days, rule)
    book, paid = case.book(), paid_between(product, case.trades, world.today, later)
    risk = book.risk(roll=rule, theta_date=later.today)
    assert risk.theta_date == later.today
    assert_same_amounts(risk.settled_amounts, paid)
    assert risk.theta == case.close_to(case.book(later).value + case.worth(paid, later) - book.value)


@every_product
@both_rules
@seeds(2)
def test_two_rolls_equal_one_as_long_as_both(product, rule, seed):
    case = Case(f"twice {rule}", product, seed, 6)
    first, second = case.draw.choice([(1, 1), (1, 1), (1, 3), (3, 1), (2, 5)])
    world = case.to_roll(rule, first)
    one, both = case.book().scenarios([fx.Scenario(days=n) for n in (first, first + second)], roll=rule).scenarios
    carried = [fx.Cash(currency, amount) for currency, amount in one.settled_amounts.items()]
    between = case.book(world.rolled(first, rule), case.trades + carried)
    (other,) = between.scenarios([fx.Scenario(days=second)], roll=rule).scenarios
    assert one.change + one.settled + other.change + other.settled == case.close_to(both.change + both.settled)


@every_product
@both_rules
@seeds(2)
def test_over_its_life_a_trade_pays_what_its_terms_say(product, rule, seed):
    case = Case(f"life {rule}", product, seed + 1, 0, pillars=())
    world, trades = case.world, random_trades(product, case.draw, case.world, 10, range(-6, 6))
    end = 60 if product == "swap" else 40
    (over,) = case.book(trades=trades).scenarios([fx.Scenario(days=end)], roll=rule).scenarios
    assert over.value == 0
    assert_same_amounts(over.settled_amounts, paid_between(product, trades, world.today, world.rolled(end, rule)))


@every_product
@seeds(3)
def test_a_trades_flows_add_up_to_its_value(product, seed):
    case = Case("flows", product, seed, 8)
    book = case.book()
    flows = book.cashflows().flows
    assert [flow.date for flow in flows] == sorted(flow.date for flow in flows)
    assert all(flow.date >= case.world.today for flow in flows)
    for row in book.trades:
        own = [flow for flow in flows if flow.index == row.index]
        assert math.fsum(flow.value for flow in own) == case.close_to(row.value), case.trades[row.index]
        if row.status != "live":
            assert (row.status == "fixed") == bool(own)
            assert all(flow.certain for flow in own)


@every_product
@seeds(3)
def test_once_it_has_fixed_its_flows_are_those_of_its_terms(product, seed):
    case = Case("fixed", product, seed, 0)
    world = case.world
    # A day that is closed is moved forward, and so perhaps past today.
    trades = random_trades(product, case.draw, world, 12, range(-9, -1))
    ends = [last_fixing(one.contract) for one in trades]
    trades = [trade for trade, end in zip(trades, ends, strict=True) if not end or end < world.today]
    found, expected = defaultdict(lambda: defaultdict(float)), defaultdict(lambda: defaultdict(float))
    for flow in case.book(trades=trades).cashflows().flows:
        assert flow.certain
        found[flow.index, flow.date][flow.currency] += flow.amount
    for index, trade in enumerate(trades):
        for day, currency, amount in payments(product, trade, world):
            if day >= world.today:
                expected[index, day][currency] += amount
    assert expected
    for key in {*found, *expected}:
        assert_same_amounts(found[key], expected[key])


@every_product
@seeds(3)
def test_value_does_not_jump_at_the_cut(product, seed):
    """With the spot held, from a tenth of a second before the New York cut to the fixing, or to the lack of one."""
    case = Case("cut", product, seed, 0, hour=None)
    past = {
        pair: {d: rate for d, rate in own.items() if d < case.world.today} for pair, own in case.world.fixings.items()
    }
    world = replace(case.world, fixings=past)
    trades = random_trades(product, case.draw, world, 3, [0])
    before, after = replace(world, hour=time(9, 59, 59, 900_000)), replace(world, hour=time(10, 0, 0, 1000))
    values = [row.value for row in case.book(before, trades).trades]
    for other in (world, after, after.with_fixings_at_spot(), world.with_fixings_at_spot()):
        assert [row.value for row in case.book(other, trades).trades] == case.close_to(values, 1e-7)
