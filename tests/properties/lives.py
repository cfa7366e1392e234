"""For each product that a book can hold: random trades, what they pay, and the trades that cancel them.

A new product gets an entry in `LIVES`. Payments are worked out from the term sheet and the fixings alone.
"""

import math
import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import pytest

import pricing_core as fx
from tests.properties.worlds import DAY, HISTORY, IN_DOLLARS, inverse, split

SIGN = {"call": 1, "put": -1}
OPPOSITE = {"call": "put", "put": "call"}
SIZE = 1e6
"""About what each trade's notional is worth, in dollars."""


@dataclass(frozen=True)
class Life:
    contract: Callable
    """From a source of randomness, a world and an expiry's distance in days: a contract."""
    payments: Callable
    """From a contract and a world: each date, currency and amount per unit of notional that its fixings decide."""
    offsets: Callable
    """From the same: the contracts that cancel it on every day of its life."""
    cheap_model: str | None = None
    """For a product whose default model is slow."""


def seeds(count):
    """`LIFE_SEEDS=200` in the environment runs each property on that many random markets, in place of `count`."""
    return pytest.mark.parametrize("seed", range(int(os.environ.get("LIFE_SEEDS", count))))


def random_trades(product, draw, world, count, distances=(-5, -2, -1, 0, 0, 0, 1, 1, 2, 3, 5, 20, 70)):
    """Most expire within days of today, on either side. Each has a premium."""
    return [_booked(LIVES[product].contract(draw, world, draw.choice(distances)), draw, world) for _ in range(count)]


def payments(product, trade, world):
    """Each date, currency and amount that is known once the world's fixings are, its premium's included."""
    contract = trade.contract
    known = [(day, one, amount * contract.notional) for day, one, amount in LIVES[product].payments(contract, world)]
    if premium := trade.premium:
        day = premium.date or getattr(contract, "premium_date", None)
        if day == "delivery":
            day = delivery(contract, world)
        known.append((day, premium.currency, -premium.amount))
    return known


def paid_between(product, trades, start, later):
    """By currency, from the date `start` up to the day before that of the `later` world."""
    amounts = defaultdict(float)
    for day, currency, amount in (one for trade in trades for one in payments(product, trade, later)):
        if start <= day < later.today:
            amounts[currency] += amount
    return amounts


def assert_same_amounts(found, expected):
    for currency in {*found, *expected}:
        within = 1e-10 * SIZE / IN_DOLLARS[currency]
        assert found.get(currency, 0.0) == pytest.approx(expected.get(currency, 0.0), rel=0, abs=within), currency


def delivery(contract, world):
    return getattr(contract, "delivery", None) or world.spot_date(currencies_of(contract), contract.expiry)


def last_fixing(contract):
    """None where nothing fixes."""
    if hasattr(contract, "schedule"):
        return contract.schedule[-1]
    return getattr(contract, "expiry", None) or getattr(contract, "fixing_date", None)


def currencies_of(contract):
    pairs = [one.pair for one in (contract, *getattr(contract, "legs", ())) if hasattr(one, "pair")]
    named = {*getattr(contract, "weights", ()), *getattr(contract, "strikes", ())}
    return {*named, *(one for pair in pairs for one in split(pair)), getattr(contract, "currency", None)} - {None}


def _booked(contract, draw, world):
    currency = draw.choice(world.currencies)
    day = world.today + draw.randrange(-1, 6) * DAY
    if getattr(contract, "premium_date", None):
        day = None
    premium = fx.Premium(draw.uniform(-0.02, 0.02) * SIZE / IN_DOLLARS[currency], currency, day)
    return fx.Trade(contract, trade_date=world.today - (HISTORY + 1) * DAY, premium=premium)


def _notional(draw, currency):
    return draw.choice([-1, 1]) * draw.uniform(0.5, 1.5) * SIZE / IN_DOLLARS[currency]


def _near(draw, world, pair):
    return world.spot(pair) * (1 + draw.choice([-1, 1]) * draw.uniform(0.0002, 0.005))


def _open_day(world, currencies, days):
    day = world.today + days * DAY
    while not world.is_open(currencies, day):
        day += DAY
    return day


def _dates(draw, world, currencies, days):
    expiry = _open_day(world, currencies, days)
    late = world.spot_date(currencies, expiry) + draw.randrange(1, 15) * DAY
    return {"expiry": expiry, "delivery": draw.choice([None, late])}


def _timing(draw, world, pair, days):
    premium_date = draw.choice([None, "delivery", world.today + draw.randrange(8) * DAY])
    cut = draw.choice(["new_york", "new_york", "tokyo"])
    return _dates(draw, world, pair, days) | {"cut": cut, "premium_date": premium_date}


def _forward_at_expiry(contract, world, pair):
    """For the contract's delivery date. None before the fixing."""
    fixing, days = (
        world.fixing(pair, contract.expiry),
        delivery(contract, world) - world.spot_date(pair, contract.expiry),
    )
    return fixing and fixing * world.carry(pair, days.days)


def _at_expiry(payoff):
    """`payoff` gives amounts by currency, and is asked once the expiry has its fixings."""

    def paid(contract, world):
        if world.fixing(world.pairs[0], contract.expiry) is None:
            return []
        return [(delivery(contract, world), *one) for one in payoff(contract, world).items()]

    return paid


def _difference(pair, settlement, gain, fixing):
    return {settlement: gain / fixing if settlement == pair[:3] else gain}


def _opposite(option, factor, **changes):
    return replace(option, type=OPPOSITE[option.type], notional=factor * option.notional, **changes)


def _less_cash(contract, world, currency, units=1.0):
    """Cash has no pair. Where a third spot or a curve's pillars make the pair matter, it is paid as a premium."""
    amount, day = units * contract.notional, delivery(contract, world)
    if len(world.spots) == 2 and not world.pillars:
        return fx.Cash(currency, -amount, date=day)
    return fx.Trade(replace(contract, notional=0.0), premium=fx.Premium(amount, currency, day))


def _option(kind, draw, world, days, pair, **terms):
    strike, timing = _near(draw, world, pair), _timing(draw, world, pair, days)
    return kind(pair, draw.choice(list(SIGN)), strike, **timing | terms)


def vanilla(draw, world, days):
    pair = draw.choice(world.pairs)
    settlement = draw.choice([None, None, *split(pair)])
    return _option(fx.Vanilla, draw, world, days, pair, settlement=settlement, notional=_notional(draw, pair[:3]))


def vanilla_payoff(option, world):
    sign, (first, second) = SIGN[option.type], split(option.pair)
    if settlement := getattr(option, "settlement", None):
        fixing = world.fixing(option.pair, option.expiry)
        return _difference(option.pair, settlement, max(sign * (fixing - option.strike), 0), fixing)
    bought = sign * (sign * (_forward_at_expiry(option, world, option.pair) - option.strike) > 0)
    return {first: bought, second: -bought * option.strike}


def vanilla_offsets(option, world):
    terms = {"settlement": option.settlement, "fixing_date": option.settlement and option.expiry}
    size = -SIGN[option.type] * option.notional
    # A forward has no cut of its own, and fixes at New York's.
    if option.settlement and option.cut == "tokyo":
        strike, notional = 1 / option.strike, option.notional * option.strike
        return [replace(_opposite(option, 1), pair=inverse(option.pair), strike=strike, notional=-notional)]
    return [
        _opposite(option, -1),
        fx.ForwardTrade(option.pair, option.strike, delivery(option, world), notional=size, **terms),
    ]


def digital(draw, world, days):
    pair = draw.choice(world.pairs)
    pays = draw.choice(split(pair))
    return _option(fx.Digital, draw, world, days, pair, pays=pays, notional=_notional(draw, pays))


def digital_payoff(option, world):
    return {option.pays: SIGN[option.type] * (_forward_at_expiry(option, world, option.pair) - option.strike) > 0}


def _watching(draw, world, pair, expiry):
    """One level in ten is beyond the spot already. The market keeps that hit only if today fixes at the spot."""
    gaps = [draw.choice([0.0003, 0.002, 0.004, 0.008, 0.02]) * draw.uniform(1, 1.4) for _ in range(2)]
    if draw.random() < 0.1 and world.fixing(pair, world.today) is None:
        gaps[draw.randrange(2)] = -0.0001
    levels = {"lower": world.spot(pair) * (1 - gaps[0]), "upper": world.spot(pair) * (1 + gaps[1])}
    levels.pop(draw.choice(["lower", "upper", "neither"]), None)
    start, end = sorted(_open_day(world, pair, days) for days in draw.sample(range(-3, 7), 2))
    windows = [fx.Window(start, min(end, expiry)), fx.Window(start)] if start < min(end, expiry) else []
    return levels | {"monitoring": draw.choice(["continuous", "continuous", "expiry", *windows])}


def _hit(option, world):
    """The first date whose fixing reached a level while it was watched."""
    window = option.monitoring if isinstance(option.monitoring, fx.Window) else fx.Window()
    day = option.expiry if option.monitoring == "expiry" else window.start or min(world.fixings[world.pairs[0]])
    while day <= (window.end or option.expiry) and (fixing := world.fixing(option.pair, day)):
        if not (option.lower or 0) < fixing < (option.upper or float("inf")):
            return day
        day += DAY
    return None


def barrier(draw, world, days):
    pair = draw.choice(world.pairs)
    option = _option(fx.Barrier, draw, world, days, pair, upper=1.0, notional=_notional(draw, pair[:3]))
    terms = {"upper": None} | _watching(draw, world, pair, option.expiry)
    return replace(option, **terms, knock=draw.choice(["in", "out"]), rebate=draw.choice([0, 0.01]) * option.strike)


def barrier_payments(option, world):
    hit, second = _hit(option, world), option.pair[3:]
    if bool(hit) == (option.knock == "in"):
        return _at_expiry(vanilla_payoff)(option, world)
    if hit:
        return [(world.spot_date(option.pair, hit), second, option.rebate)]
    return _at_expiry(lambda *_: {second: option.rebate})(option, world)


def barrier_offsets(option, _world):
    """With the other knock it makes the vanilla, and its rebate is a touch."""
    timing = {"expiry": option.expiry, "cut": option.cut, "delivery": option.delivery}
    watching = {"lower": option.lower, "upper": option.upper, "monitoring": option.monitoring}
    kind, paid_at = ("one_touch", "hit") if option.knock == "out" else ("no_touch", "expiry")
    return [
        replace(option, knock="in" if option.knock == "out" else "out", rebate=0.0),
        fx.Vanilla(option.pair, option.type, option.strike, notional=-option.notional, **timing),
        fx.Touch(option.pair, kind, paid_at=paid_at, notional=-option.rebate * option.notional, **timing, **watching),
    ]


def touch(draw, world, days):
    pair = draw.choice(world.pairs)
    timing, pays = _timing(draw, world, pair, days), draw.choice(split(pair))
    kind, paid_at = draw.choice([("one_touch", "hit"), ("one_touch", "expiry"), ("no_touch", "expiry")])
    watching = _watching(draw, world, pair, timing["expiry"])
    return fx.Touch(pair, kind, pays=pays, paid_at=paid_at, notional=_notional(draw, pays), **timing, **watching)


def touch_payments(option, world):
    hit = _hit(option, world)
    if option.paid_at == "hit":
        return [(world.spot_date(option.pair, hit), option.pays, 1.0)] if hit else []
    return _at_expiry(lambda *_: {option.pays: bool(hit) == (option.kind == "one_touch")})(option, world)


def touch_offsets(option, world):
    if option.paid_at == "hit":  # no cash matches an unknown date, so it is sold on the inverse pair
        levels = {"lower": option.upper and 1 / option.upper, "upper": option.lower and 1 / option.lower}
        return [replace(option, pair=inverse(option.pair), notional=-option.notional, **levels)]
    other = replace(option, kind="no_touch" if option.kind == "one_touch" else "one_touch")
    return [other, _less_cash(option, world, option.pays)]


def _payment_and_others(draw, world):
    pays, *others = draw.sample(world.currencies, 3)
    return pays, others


def basket(draw, world, days):
    pays, others = _payment_and_others(draw, world)
    weights = {one: share / world.spot(one + pays) for one, share in zip(others, (0.6, 0.4), strict=True)}
    terms = _dates(draw, world, world.currencies, days) | {"notional": _notional(draw, pays)}
    return fx.Basket(pays, draw.choice(list(SIGN)), weights, draw.uniform(0.997, 1.003), **terms)


def basket_payoff(option, world):
    rates = {one: _forward_at_expiry(option, world, one + option.currency) for one in option.weights}
    total = sum(weight * rates[one] for one, weight in option.weights.items())
    return {option.currency: max(SIGN[option.type] * (total - option.strike), 0)}


def _linear_offsets(option, world, rate):
    """A call less a put is linear in the strike."""
    other = replace(option, strike=1.004 * option.strike, notional=-option.notional)
    gap = SIGN[option.type] * rate * 0.004 * option.strike
    return [_opposite(option, -1), other, _opposite(other, -1), _less_cash(option, world, option.currency, gap)]


def best_of(draw, world, days):
    pays, others = _payment_and_others(draw, world)
    strikes = {one: _near(draw, world, one + pays) for one in others}
    terms = _dates(draw, world, world.currencies, days) | {"notional": _notional(draw, pays)}
    return fx.BestOf(pays, draw.choice(list(SIGN)), strikes, kind=draw.choice(["best", "worst"]), **terms)


def best_of_payoff(option, world):
    returns = [
        world.fixing(one + option.currency, option.expiry) / strike - 1 for one, strike in option.strikes.items()
    ]
    pick = max if option.kind == "best" else min
    return {option.currency: pick(max(SIGN[option.type] * one, 0) for one in returns)}


def best_of_offsets(option, _world):
    """The best and the worst add up to both legs. A leg alone is the best of it and one that is out of reach."""
    far = {one: strike * 3.0 ** SIGN[option.type] for one, strike in option.strikes.items()}
    legs = [far | {one: strike} for one, strike in option.strikes.items()]
    other = replace(option, kind="worst" if option.kind == "best" else "best")
    return [other, *(replace(option, kind="best", strikes=leg, notional=-option.notional) for leg in legs)]


def multi_digital(draw, world, days):
    pairs = [draw.choice([pair, inverse(pair)]) for pair in draw.sample(list(world.vols), 2)]
    legs, pays = (
        [fx.Leg(one, draw.choice(list(SIGN)), _near(draw, world, one)) for one in pairs],
        draw.choice(pairs)[:3],
    )
    return fx.MultiDigital(pays, legs, notional=_notional(draw, pays), **_dates(draw, world, world.currencies, days))


def multi_digital_payoff(option, world):
    gains = [SIGN[leg.type] * (world.fixing(leg.pair, option.expiry) - leg.strike) for leg in option.legs]
    return {option.currency: min(gains) > 0}


def multi_digital_offsets(option, world):
    """One of the four quadrants pays."""
    (a, not_a), (b, not_b) = ((leg, replace(leg, type=OPPOSITE[leg.type])) for leg in option.legs)
    others = [replace(option, legs=legs) for legs in ([a, not_b], [not_a, b], [not_a, not_b])]
    return [*others, _less_cash(option, world, option.currency)]


def quanto(draw, world, days):
    pair, pays = draw.choice(world.pairs), draw.choice(world.currencies)
    terms = _dates(draw, world, {pays, *split(pair)}, days) | {"notional": _notional(draw, pair[:3])}
    rate = IN_DOLLARS[pair[3:]] / IN_DOLLARS[pays]
    return fx.Quanto(pair, draw.choice(list(SIGN)), _near(draw, world, pair), currency=pays, rate=rate, **terms)


def quanto_payoff(option, world):
    gain = SIGN[option.type] * (world.fixing(option.pair, option.expiry) - option.strike)
    return {option.currency: option.rate * max(gain, 0)}


def _schedule(draw, world, pair, days):
    """Two to four open days. The last is about `days` away, and none is before the world's first fixing."""
    last = _open_day(world, pair, days)
    earlier = [day for n in range(-HISTORY, days) if world.is_open(pair, day := world.today + n * DAY)]
    if not earlier:
        return _schedule(draw, world, pair, days + 1)
    return [*sorted(draw.sample(earlier[-6:], min(draw.randrange(1, 4), len(earlier)))), last]


def _fixed(contract, world):
    """Each date that has fixed, as its spot date and its rate."""
    rates = [(day, world.fixing(contract.pair, day)) for day in contract.schedule]
    return [(world.spot_date(contract.pair, day), rate) for day, rate in rates if rate]


def _strip_terms(draw, world, days):
    pair = draw.choice(world.pairs)
    terms = {"pair": pair, "type": draw.choice(list(SIGN)), "strike": _near(draw, world, pair)}
    sizes = {"leverage": draw.choice([1.0, 2.0]), "notional": _notional(draw, pair[:3])}
    return terms | sizes | {"schedule": _schedule(draw, world, pair, days)}


def _gain(sign, strike, rate, leverage, knock_in=None):
    if sign * (rate - strike) > 0:
        return sign * (rate - strike)
    return 0.0 if knock_in and sign * (rate - knock_in) > 0 else leverage * sign * (rate - strike)


def target_forward(draw, world, days):
    terms = _strip_terms(draw, world, days)
    strike, sign = terms["strike"], SIGN[terms["type"]]
    if draw.random() < 0.3:
        terms |= {"target_count": draw.randrange(1, 4), "last": draw.choice(["full", "none"])}
    else:
        terms |= {"target": strike * draw.uniform(0.001, 0.01), "last": draw.choice(["full", "exact", "none"])}
    if sign > 0 and draw.random() < 0.4:
        terms |= {"pivot": 1.002 * strike, "upper_strike": 1.004 * strike}
        terms["upper_knock_in"] = draw.choice([None, 1.0055 * strike])
    return fx.TargetForward(**terms, knock_in=draw.choice([None, strike * (1 - 0.002 * sign)]))


def target_forward_payments(trade, world):
    paid, left = [], trade.target or trade.target_count
    for day, rate in _fixed(trade, world):
        if trade.pivot and rate > trade.pivot:
            amount = _gain(-1, trade.upper_strike, rate, trade.leverage, trade.upper_knock_in)
        else:
            amount = _gain(SIGN[trade.type], trade.strike, rate, trade.leverage, trade.knock_in)
        used = max(amount, 0) if trade.target else amount > 0
        if used >= left:
            return [*paid, (day, trade.pair[3:], {"full": amount, "exact": left, "none": 0.0}[trade.last])]
        paid.append((day, trade.pair[3:], amount))
        left -= used
    return paid


def strip_offsets(trade, _world):
    """Losses do not decide when it ends, so it is linear in the leverage."""
    return [
        replace(trade, leverage=trade.leverage + 1, notional=-2 * trade.notional),
        replace(trade, leverage=trade.leverage + 2),
    ]


def accumulator(draw, world, days):
    terms = _strip_terms(draw, world, days)
    level = terms["strike"] * (1 + SIGN[terms["type"]] * draw.uniform(0.001, 0.012))
    return fx.Accumulator(**terms, knock_out=level, guaranteed=draw.choice([0, 0, 1, 2]))


def accumulator_payments(trade, world):
    paid, sign, has_ended = [], SIGN[trade.type], False
    for number, (day, rate) in enumerate(_fixed(trade, world)):
        has_ended = has_ended or sign * (rate - trade.knock_out) >= 0
        if number < trade.guaranteed or not has_ended:
            paid.append((day, trade.pair[3:], _gain(sign, trade.strike, rate, trade.leverage)))
    return paid


def average(draw, world, days):
    pair = draw.choice(world.pairs)
    kind, strike = draw.choice([*SIGN, "forward"]), draw.choice([*2 * [_near(draw, world, pair)], "average"])
    terms = {"pays": draw.choice([None, *split(pair)]), "notional": _notional(draw, pair[:3])}
    return fx.Average(pair, kind, strike, _schedule(draw, world, pair, days), **terms)


def _after_the_last(payoff):
    """`payoff` takes the contract and all its rates, and gives an amount of `pays`."""

    def paid(contract, world):
        if len(fixed := _fixed(contract, world)) < len(contract.schedule):
            return []
        return [(fixed[-1][0], contract.pays or contract.pair[3:], payoff(contract, [rate for _, rate in fixed]))]

    return paid


def average_payoff(option, rates):
    mean = sum(rates) / len(rates)
    gain = rates[-1] - mean if option.strike == "average" else mean - option.strike
    gain = gain if option.type == "forward" else max(SIGN[option.type] * gain, 0)
    return gain / mean if option.pays == option.pair[:3] else gain


def average_offsets(option, _world):
    """A call less a put is the forward."""
    weights = {"call": 1, "put": -1, "forward": -1}
    size = option.notional / weights.pop(option.type)
    return [replace(option, type=kind, notional=weight * size) for kind, weight in weights.items()]


def american(draw, world, days):
    pair = draw.choice(world.pairs)
    terms = pair, draw.choice(list(SIGN)), _near(draw, world, pair), _open_day(world, pair, days)
    return fx.American(*terms, notional=_notional(draw, pair[:3]))


def american_offsets(option, _world):
    """The same right, sold on the inverse pair."""
    return [replace(_opposite(option, -option.strike), pair=inverse(option.pair), strike=1 / option.strike)]


def variance_swap(draw, world, days):
    pair = draw.choice(world.pairs)
    kind, pays = draw.choice(["variance", "volatility"]), draw.choice(split(pair))
    terms = {"pays": pays, "days_a_year": draw.choice([252, 365]), "notional": _notional(draw, pays) / 10}
    return fx.VarianceSwap(pair, kind, draw.uniform(0.07, 0.12), _schedule(draw, world, pair, days), **terms)


def variance_swap_payoff(trade, rates):
    variance = trade.days_a_year * sum(math.log(b / a) ** 2 for a, b in pairwise(rates)) / (len(rates) - 1)
    if trade.kind == "volatility":
        return math.sqrt(variance) - trade.strike
    return (variance - trade.strike**2) / (2 * trade.strike)


def variance_swap_offsets(trade, _world):
    """The inverse pair has the same squared returns."""
    return [replace(trade, pair=inverse(trade.pair), notional=-trade.notional)]


def forward(draw, world, days):
    pair = draw.choice(world.pairs)
    dates, settlement = _dates(draw, world, pair, days), draw.choice([None, *split(pair)])
    terms = {"settlement": settlement, "fixing_date": settlement and dates["expiry"]}
    day = dates["delivery"] or world.spot_date(pair, dates["expiry"])
    return fx.ForwardTrade(pair, _near(draw, world, pair), day, notional=_notional(draw, pair[:3]), **terms)


def _exchange(pair, strike, day, sign=1):
    return [(day, pair[:3], sign), (day, pair[3:], -sign * strike)]


def forward_payments(trade, world):
    if not trade.settlement:
        return _exchange(trade.pair, trade.strike, trade.delivery)
    fixing = world.fixing(trade.pair, trade.fixing_date)
    paid = _difference(trade.pair, trade.settlement, fixing - trade.strike, fixing) if fixing else {}
    return [(trade.delivery, *one) for one in paid.items()]


def forward_offsets(trade, _world):
    """The same deal from the other side."""
    return [replace(trade, pair=inverse(trade.pair), strike=1 / trade.strike, notional=trade.notional * trade.strike)]


def swap(draw, world, days):
    pair = draw.choice(world.pairs)
    near = world.today + days * DAY
    legs = [fx.SwapLeg(_near(draw, world, pair), day) for day in (near, near + draw.choice([1, 3, 40]) * DAY)]
    return fx.Swap(pair, *legs, notional=_notional(draw, pair[:3]))


def swap_payments(trade, _world):
    near, far = trade.near, trade.far
    return _exchange(trade.pair, near.strike, near.delivery) + _exchange(trade.pair, far.strike, far.delivery, -1)


def swap_offsets(trade, _world):
    legs = (trade.near, -trade.notional), (trade.far, trade.notional)
    return [fx.ForwardTrade(trade.pair, leg.strike, leg.delivery, notional=size) for leg, size in legs]


def cash(draw, world, days):
    currency = draw.choice(world.currencies)
    return fx.Cash(currency, _notional(draw, currency), date=world.today + days * DAY)


def cash_offsets(trade, _world):
    """A premium of the same amount."""
    return [fx.Trade(fx.Cash(trade.currency, 0.0), premium=fx.Premium(trade.notional, trade.currency, trade.date))]


LIVES = {
    "vanilla": Life(vanilla, _at_expiry(vanilla_payoff), vanilla_offsets),
    "digital": Life(
        digital, _at_expiry(digital_payoff), lambda one, world: [_opposite(one, 1), _less_cash(one, world, one.pays)]
    ),
    "basket": Life(basket, _at_expiry(basket_payoff), lambda one, world: _linear_offsets(one, world, 1), "lognormal"),
    "best_of": Life(best_of, _at_expiry(best_of_payoff), best_of_offsets, "lognormal"),
    "multi_digital": Life(multi_digital, _at_expiry(multi_digital_payoff), multi_digital_offsets, "lognormal"),
    "quanto": Life(
        quanto, _at_expiry(quanto_payoff), lambda one, world: _linear_offsets(one, world, one.rate), "lognormal"
    ),
    "barrier": Life(barrier, barrier_payments, barrier_offsets, "lognormal"),
    "touch": Life(touch, touch_payments, touch_offsets, "lognormal"),
    "target_forward": Life(target_forward, target_forward_payments, strip_offsets, "lognormal"),
    "accumulator": Life(accumulator, accumulator_payments, strip_offsets, "lognormal"),
    "average": Life(average, _after_the_last(average_payoff), average_offsets, "lognormal"),
    "american": Life(american, _at_expiry(vanilla_payoff), american_offsets, "lognormal"),
    "variance_swap": Life(variance_swap, _after_the_last(variance_swap_payoff), variance_swap_offsets, "lognormal"),
    "forward": Life(forward, forward_payments, forward_offsets),
    "swap": Life(swap, swap_payments, swap_offsets),
    "cash": Life(cash, lambda one, _: [(one.date, one.currency, 1.0)], cash_offsets),
}
