"""A fixing that is missing, early, doubled or implausible never gives a value without a word."""

from dataclasses import replace

import pytest

import pricing_core as fx
from tests.properties.lives import LIVES, last_fixing, seeds
from tests.properties.worlds import DAY, inverse, random_world, seeded

# An American has no late delivery. From its expiry on, it is its vanilla.
FIXING = [name for name in LIVES if name not in ("swap", "cash", "american")]

every_product = pytest.mark.parametrize("product", FIXING)


def fixed_and_unpaid(product, seed):
    """A world, a contract whose payment is still to come, and the date of the fixing that decided it."""
    draw = seeded("fixings", product, seed)
    world = random_world(draw)
    while True:
        contract = LIVES[product].contract(draw, world, draw.randrange(-6, 0))
        if hasattr(contract, "schedule"):  # its first fixing counts for as long as another is to come
            contract = replace(contract, schedule=[contract.schedule[0], world.spot_date(contract.pair) + 7 * DAY])
            return draw, world, contract, contract.schedule[0]
        contract = replace(contract, delivery=world.today + 9 * DAY)
        if product in ("barrier", "touch"):
            contract = replace(contract, monitoring="expiry")
        day = last_fixing(contract)
        if day and day < world.today:
            return draw, world, contract, day


def remarks(world, contract):
    return [one for one in fx.Book(world.market, [contract], "USD").warnings if "fixing" in one.code]


@every_product
@seeds(3)
def test_a_missing_fixing_is_named(product, seed):
    _, world, contract, day = fixed_and_unpaid(product, seed)
    assert not [one for one in remarks(world, contract) if str(day) in one.message]
    fixings = {pair: {d: rate for d, rate in rates.items() if d != day} for pair, rates in world.fixings.items()}
    world = replace(world, fixings=fixings)
    if getattr(contract, "settlement", None) or hasattr(contract, "schedule"):
        with pytest.raises(fx.InputError, match=f"{contract.pair}.*{day}") as refusal:
            remarks(world, contract)
        assert refusal.value.code == "missing_fixing"
    else:
        (warning,) = [one for one in remarks(world, contract) if str(day) in one.message]
        assert warning.code == "assumed_fixing"
        assert any(pair in warning.message for pair in ([contract.pair] if hasattr(contract, "pair") else world.pairs))


@every_product
@pytest.mark.parametrize("fault", ["inverse", "ten times", "a tenth"])
@seeds(1)
def test_a_fixing_far_from_the_spot_is_named(product, fault, seed):
    draw, world, contract, day = fixed_and_unpaid(product, seed)
    pair = draw.choice(list(world.fixings))
    rate = world.fixing(pair, day)
    wrong = {"inverse": 1 / rate, "ten times": 10 * rate, "a tenth": rate / 10}[fault]
    world = replace(world, fixings=world.fixings | {pair: world.fixings[pair] | {day: wrong}})
    (warning,) = [one for one in remarks(world, contract) if one.code == "far_fixing"]
    assert pair in warning.message
    assert warning.loc == ("market", "fixings", list(world.fixings).index(pair), "rates", str(day))


@seeds(10)
def test_a_fixing_after_the_valuation_date_or_with_two_rates_is_refused(seed):
    draw = seeded("refused", seed)
    world = random_world(draw)
    pair, past = draw.choice(world.pairs), world.today - draw.randrange(1, 10) * DAY
    faults = {
        "future_fixing": (world.today + draw.randrange(1, 4) * DAY, world.spot(pair)),
        "duplicate_fixing": (past, world.fixing(pair, past) * 1.00001),
    }
    for code, (day, rate) in faults.items():
        with pytest.raises(fx.InputError, match=f"{pair}.*{day}") as refusal:
            replace(world.market, fixings=[*world.market.fixings, fx.Fixings(pair, {day: rate})])
        assert (refusal.value.code, refusal.value.loc) == (code, ("market", "fixings", 3, "rates", str(day)))
    repeated = fx.Fixings(inverse(pair), {past: 1 / world.fixing(pair, past)})
    assert len(replace(world.market, fixings=[*world.market.fixings, repeated]).fixings) == 4
