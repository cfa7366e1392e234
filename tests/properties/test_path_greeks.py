"""A barrier's and a touch's Greeks on their routes against a book's risk, and risk on every date that has a value."""

import math
from dataclasses import replace

import pytest

import pricing_core as fx
from tests.properties.lives import LIVES, delivery, seeds
from tests.properties.worlds import DAY, inverse, random_world, seeded

ROUTES = {"barrier": fx.price_barriers, "touch": fx.price_touches}

both_products = pytest.mark.parametrize("product", ROUTES)


def one_unit(world, pair, day=None):
    """A book of one unit of the pair's second currency, by default on the pair's spot date."""
    day = day or world.spot_date(pair)
    trades = [fx.ForwardTrade(pair, 1.0, day), fx.ForwardTrade(pair, 2.0, day, notional=-1)]
    return fx.Book(world.market, trades, pair[3:])


def moving_spot(world, pair):
    """The given spot that moves the pair, and the power to which it enters. A cross moves by its first leg."""
    first = min(pair, inverse(pair))[:3]
    name = next(one for one in (pair, inverse(pair), first + "USD", "USD" + first) if one in world.spots)
    return name, 1 if name[:3] == pair[:3] or name[3:] == pair[3:] else -1


def greeks_of_a_book(world, option, model):
    """Of the price on the spot date: the book's value over that of a unit then, by the quotient and chain rules."""
    pair, currency = option.pair, option.pair[3:]
    name, power = moving_spot(world, pair)
    unit = one_unit(world, pair).risk()
    own = fx.Book(world.market, [option], currency, model).risk(theta_date=unit.theta_date)

    def slope(risk):
        return sum(row.value for row in risk.sensitivities if row.loc == ("spots", name))

    def curvature(risk):
        return risk.gamma.get(name, {}).get(name, 0.0)

    price = own.value / unit.value
    first = (slope(own) - price * slope(unit)) / unit.value
    second = (curvature(own) - price * curvature(unit) - 2 * first * slope(unit)) / unit.value
    spot, stretch = world.spot(pair), power * world.spots[name] / world.spot(pair)
    later = world.rolled((unit.theta_date - world.today).days, "tenor")
    return {
        "price": price,
        "delta": first * stretch,
        "gamma": second * stretch**2 + first * stretch * (power - 1) / spot,
        "vega": sum(row.value for row in own.sensitivities if row.kind == "atm") / unit.value,
        "theta": (own.value + own.theta) / one_unit(later, pair).value - price,
    }


@both_products
@pytest.mark.parametrize("place", ["anywhere", "a pip from a level", "on the expiry day"])
@seeds(5)
def test_greeks_on_the_route_are_those_of_the_book(product, place, seed):
    draw, model = seeded("greeks", product, place, seed), "lognormal" if seed % 5 else None
    world = random_world(draw, pillars=())
    days = 0 if place == "on the expiry day" else draw.choice([1, 2, 5, 30])
    option = replace(LIVES[product].contract(draw, world, days), notional=1.0)
    pair, spot = option.pair, world.spot(option.pair)
    if place == "a pip from a level":
        side, sign = draw.choice([("lower", -1), ("upper", 1)])
        levels = {"lower": None, "upper": None, side: spot * (1 + sign * 8e-5)}
        option = replace(option, monitoring="continuous", **levels)

    (result,) = ROUTES[product](world.market, [option], model).results
    # A later premium grows the price and each Greek by today's discount factor.
    paid_on = delivery(option, world) if option.premium_date == "delivery" else option.premium_date
    discount = one_unit(world, pair, paid_on).value / one_unit(world, pair).value
    found = {name: discount * value for name, value in {"price": result.price, **vars(result.greeks)}.items()}
    expected = greeks_of_a_book(world, option, model)
    size = spot if product == "barrier" or option.pays == pair[:3] else 1.0
    assert found["price"] == pytest.approx(expected["price"], rel=1e-10, abs=1e-14 * size)
    assert found["theta"] == pytest.approx(expected["theta"], rel=1e-8, abs=1e-12 * size)
    assert found["delta"] == pytest.approx(expected["delta"], rel=1e-4, abs=1e-7 * size / spot)
    # On an inverse spot the chain rule takes 2·delta/spot off the gamma, and leaves its error.
    chain = (size / spot + abs(expected["delta"])) / spot
    assert found["gamma"] == pytest.approx(expected["gamma"], rel=1e-3, abs=1e-3 * chain)
    assert found["vega"] == pytest.approx(expected["vega"], rel=2e-3, abs=1e-6 * size)


@both_products
@seeds(1)
def test_risk_answers_for_every_expiry_that_has_a_value(product, seed):
    """Each day of a week, closed ones too, so that some are a quoted expiry and one is twice the first."""
    draw = seeded("every date", product, seed)
    world = random_world(draw, **{} if seed % 2 else {"weights": fx.TimeWeights(), "hour": None})
    option = replace(LIVES[product].contract(draw, world, 0), monitoring="continuous", delivery=None)
    spot = world.spot(option.pair)
    options = [replace(option, expiry=world.today + n * DAY, lower=None, upper=1.01 * spot) for n in range(-2, 8)]
    book = fx.Book(world.market, options, "USD")
    risk = book.risk()
    assert risk.value == book.value
    numbers = [risk.theta, *risk.exposure.values(), *(row.value for row in risk.sensitivities)]
    assert all(map(math.isfinite, numbers))
    assert {"spot", "atm"} <= {row.kind for row in risk.sensitivities}
