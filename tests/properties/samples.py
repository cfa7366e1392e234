"""What the properties need to know of each product. A new product gets an entry in `SAMPLES`.

One that fixes or may be exercised on many dates gets it in `ON_SCHEDULES`, in tests/core/schedules/cases.py.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import pricing_core as fx
from tests.properties.bumps import RATES, THURSDAY, TODAY, VOLS, premium_wait, spot


@dataclass(frozen=True, kw_only=True)
class Samples:
    """Contracts are dataclasses with an `expiry` and a `notional`, on the currencies of `bumps.market`."""

    price: Callable
    """The public function."""
    takes: Callable
    """From a model's entry in the registry, whether it can price the product. Any other must refuse to."""
    contracts: list
    """Of every kind that the product has. The tests move each to other expiries, so its own is `THURSDAY`."""
    faulty: list
    """Contracts that can be built but not priced, each with the field at fault."""
    payoff: Callable
    """What a contract pays if it expires now; None if it cannot."""
    greeks: Callable
    """From `Bumps`, the Greeks that they give on any smile, by name."""
    flat_greeks: Callable = lambda bumps: {}
    """The rest, which bumps give only where the smile is flat."""
    parity: Callable | None = None
    """From a contract and its result: weights with other contracts, and what all are worth with one of the first."""
    mirror: Callable | None = None
    """From the same: that contract as another currency sees it, and the ratio of the first price to its price."""
    depends_on_path: bool = False
    """If not, only the vols at its own expiry count."""


OTHER_EXPIRIES = [
    *(0.0, TODAY),
    *("ON", date(2026, 3, 11), "1M", 0.4, date(2027, 9, 2), date(2028, 3, 2), "3Y"),  # before, on, between and after
    *(THURSDAY + timedelta(weeks=9 * n) for n in range(1, 9)),  # enough dates to be resolved as an array
]

LATE = THURSDAY + timedelta(weeks=6)
PREMIUM_DAY = THURSDAY - timedelta(3)

OPPOSITE = {"call": "put", "put": "call"}
SIGN = {"call": 1, "put": -1}


def expiring(contract, expiry):
    """A late delivery stays as late, and a premium on its date, where the expiry is a date to come. Else they go."""
    is_dated = isinstance(expiry, date) and expiry > TODAY
    timing = {"delivery": expiry + (contract.delivery - contract.expiry) if contract.delivery and is_dated else None}
    if getattr(contract, "premium_date", None) and not is_dated:
        timing["premium_date"] = None
    return replace(contract, expiry=expiry, **timing)


def premium_growth(option, result):
    """Of a price that is paid on the premium date in place of the spot date."""
    return math.exp(RATES[result.currency] * premium_wait(option, result))


def premium_rate(option, result):
    """The pair's outright for the premium date."""
    first, second = legs(option)
    return spot(first, second) * math.exp((RATES[second] - RATES[first]) * premium_wait(option, result))


def gives_a_pair(model):
    return model.fits_one_pair or model.joins(2, every_smile=True)


def gives_three_currencies(model):
    return model.joins(3, every_smile=True)


def legs(option):
    return option.pair[:3], option.pair[3:]


def forward(first, second, result):
    """The forward and the discount factor of `second`, from the market's flat rates."""
    carry = (result.dates.delivery - result.dates.spot).days / 365
    return spot(first, second) * math.exp((RATES[second] - RATES[first]) * carry), math.exp(-RATES[second] * carry)


def opposite(option, **changes):
    return replace(option, type=OPPOSITE[option.type], **changes)


def inverted(option, result, **changes):
    first, second = legs(option)
    return opposite(option, pair=second + first, strike=1 / result.strike, **changes)


def moneyness(option):
    """How far in the money an option on a pair is now; None if its strike is a delta."""
    rate = spot(*legs(option))
    if isinstance(option.strike, fx.Delta):
        return None
    return 0.0 if option.strike == "atm" else SIGN[option.type] * (rate - option.strike)


def pair_greeks(bumps):
    first, second = legs(bumps.contract)
    return {
        "delta": bumps.delta(first, second),
        "gamma": bumps.gamma(first, second),
        "rho_domestic": bumps.rho(second),
        "rho_foreign": bumps.rho(first),
    }


def joint_greeks(bumps):
    pays = bumps.contract.currency
    currencies = {pays, *bumps.result.forwards}
    return {
        "delta": {currency: bumps.delta(currency, pays) for currency in currencies - {pays}},
        "vega": {pair: bumps.vega(pair) for pair in VOLS if {pair[:3], pair[3:]} <= currencies},
    }


def vanilla_flat_greeks(bumps):
    first, second = legs(bumps.contract)
    greeks, foreign_discount = pair_greeks(bumps), math.exp(-RATES[first] * bumps.carry)
    less_premium = greeks["delta"] - bumps.result.price / spot(first, second)
    foreign_discount *= premium_growth(bumps.contract, bumps.result)  # a hedge in forwards is the same however paid
    return greeks | {
        "delta_forward": greeks["delta"] / foreign_discount,
        "delta_spot_pa": less_premium,
        "delta_forward_pa": less_premium / foreign_discount,
        "vega": bumps.vega(),
        "theta": bumps.theta(),
        "vanna": bumps.vanna(first, second),
        "volga": bumps.volga(),
    }


def vanilla_parity(option, result):
    rate, discount = forward(*legs(option), result)
    return [(-1, opposite(option, strike=result.strike))], SIGN[option.type] * discount * premium_growth(
        option, result
    ) * (rate - result.strike)


def digital_payoff(option):
    if (money := moneyness(option)) is None:
        return None
    pays = money > 0 or (money == 0 and option.type == "call")
    return pays * spot(option.pays or legs(option)[1], legs(option)[1])


def digital_parity(option, result):
    rate, discount = forward(option.pays or legs(option)[1], legs(option)[1], result)
    return [(1, opposite(option, strike=result.strike))], discount * premium_growth(option, result) * rate


def basket_payoff(option):
    total = sum(weight * spot(currency, option.currency) for currency, weight in option.weights.items())
    return max(SIGN[option.type] * (total - option.strike), 0)


def basket_parity(option, result):
    total = sum(weight * forward(currency, option.currency, result)[0] for currency, weight in option.weights.items())
    discount = forward(option.currency, option.currency, result)[1]
    return [(-1, opposite(option))], SIGN[option.type] * discount * (total - option.strike)


def basket_mirror(option, _result):
    """The same exchange of currencies, settled in the first that is not the payment currency."""
    amounts = dict(option.weights)
    amounts[option.currency] = amounts.get(option.currency, 0) - option.strike
    pays = next(currency for currency in amounts if currency != option.currency)
    strike = -amounts.pop(pays)
    return replace(option, currency=pays, weights=amounts, strike=strike), spot(pays, option.currency)


def best_of_payoff(option):
    returns = [max(SIGN[option.type] * (spot(c, option.currency) / k - 1), 0) for c, k in option.strikes.items()]
    return max(returns) if option.kind == "best" else min(returns)


def best_of_parity(option, _result):
    """Of two legs, the best and the worst add up to both."""
    other = replace(option, kind="worst" if option.kind == "best" else "best")
    return [(1, other), *((-1, replace(option, strikes={c: k})) for c, k in option.strikes.items())], 0.0


def multi_digital_payoff(option):
    money = [(moneyness(leg), leg.type) for leg in option.legs]
    if any(amount is None for amount, _ in money):
        return None
    return float(all(amount > 0 or (amount == 0 and kind == "call") for amount, kind in money))


def multi_digital_parity(option, result):
    """With its last leg turned round, it makes up the digital on the others."""
    *rest, last = (replace(leg, strike=strike) for leg, strike in zip(option.legs, result.strikes, strict=True))
    sure = [replace(last, type="call", strike=1e-3)]  # keeps the same currencies, and so the same law
    return [(1, replace(option, legs=[*rest, opposite(last)])), (-1, replace(option, legs=rest + sure))], 0.0


def quanto_parity(option, result):
    """A call less a put is linear in the strike."""
    others = [(-1, opposite(option, strike=result.strike))]
    others += [(-1, replace(option, strike=1.02 * result.strike)), (1, opposite(option, strike=1.02 * result.strike))]
    discount = forward(option.currency, option.currency, result)[1]
    return others, SIGN[option.type] * option.rate * discount * 0.02 * result.strike


def gives_paths(model):
    return model.paths is not None


def is_hit(option):
    rate = spot(*legs(option))
    return not (option.lower or 0) < rate < (option.upper or math.inf)


def barrier_payoff(option):
    if (money := moneyness(option)) is None:
        return None
    return max(money, 0) if is_hit(option) == (option.knock == "in") else option.rebate


def barrier_parity(option, result):
    """With the other knock it makes the vanilla, and its rebate is a touch."""
    terms = {"lower": option.lower, "upper": option.upper, "monitoring": option.monitoring}
    other = replace(option, knock="in" if option.knock == "out" else "out", rebate=0.0)
    kind, paid_at = ("one_touch", "hit") if option.knock == "out" else ("no_touch", "expiry")
    timing = {"delivery": option.delivery, "premium_date": option.premium_date}
    rebate = fx.Touch(option.pair, kind, option.expiry, paid_at=paid_at, **terms, **timing)
    vanilla = fx.Vanilla(option.pair, option.type, result.strike, option.expiry, **timing)
    return [(1, other), (-1, vanilla), (-option.rebate, rebate)], 0.0


def mirrored_levels(option):
    return {"lower": option.upper and 1 / option.upper, "upper": option.lower and 1 / option.lower}


def barrier_mirror(option, result):
    return inverted(option, result, **mirrored_levels(option)), premium_rate(option, result) * result.strike


def touch_payoff(option):
    return (is_hit(option) == (option.kind == "one_touch")) * spot(option.pays or legs(option)[1], legs(option)[1])


def touch_mirror(option, result):
    first, second = legs(option)
    other = replace(option, pair=second + first, pays=option.pays or second, **mirrored_levels(option))
    return other, premium_rate(option, result)


def path_greeks(bumps):
    first, second = legs(bumps.contract)
    return {
        "delta": bumps.delta(first, second),
        "gamma": bumps.gamma(first, second),
        "vega": bumps.vega(),
        "theta": bumps.next_day(),
    }


def faulty_on_a_pair(contract):
    return [
        (contract("EURUSD", "call", -1.0, THURSDAY), "strike"),
        (contract("EURUSD", "call", fx.Delta(0.25), 0.0), "strike"),
        (contract("EURUSD", "call", fx.Delta(0.999, "spot"), 2.0), "strike"),
        (contract("EURO", "call", 1.1, THURSDAY), "pair"),
    ]


SAMPLES = {
    "barrier": Samples(
        price=fx.price_barriers,
        takes=gives_paths,
        contracts=[
            fx.Barrier("EURUSD", "call", 1.09, THURSDAY, upper=1.14),
            fx.Barrier("USDGBP", "put", fx.Delta(0.25), THURSDAY, lower=0.755, upper=0.79, knock="in"),
            fx.Barrier("EURGBP", "call", "atm", THURSDAY, upper=0.87, monitoring="expiry"),
            fx.Barrier("GBPUSD", "put", 1.31, THURSDAY, lower=1.26, delivery=LATE, premium_date=PREMIUM_DAY),
        ],
        faulty=[
            *faulty_on_a_pair(partial(fx.Barrier, upper=1.3)),
            (fx.Barrier("EURUSD", "call", 1.1, THURSDAY, upper=1.3, monitoring=fx.Window(end="1Y")), "monitoring"),
        ],
        payoff=barrier_payoff,
        greeks=path_greeks,
        parity=barrier_parity,
        mirror=barrier_mirror,
        depends_on_path=True,
    ),
    "touch": Samples(
        price=fx.price_touches,
        takes=gives_paths,
        contracts=[
            fx.Touch("EURUSD", "no_touch", THURSDAY, lower=1.07, upper=1.13),
            fx.Touch("USDGBP", "one_touch", THURSDAY, lower=0.755, pays="USD", paid_at="hit"),
            fx.Touch("EURGBP", "one_touch", THURSDAY, upper=0.86, delivery=LATE, premium_date="delivery"),
        ],
        faulty=[(fx.Touch("EURUSD", "no_touch", THURSDAY, lower=1.0, pays="GBP"), "pays")],
        payoff=touch_payoff,
        greeks=path_greeks,
        mirror=touch_mirror,
        depends_on_path=True,
    ),
    "vanilla": Samples(
        price=fx.price_vanillas,
        takes=gives_a_pair,
        contracts=[
            fx.Vanilla("EURUSD", "call", 1.09, THURSDAY),
            fx.Vanilla("EURUSD", "put", fx.Delta(0.25), THURSDAY),
            fx.Vanilla("USDGBP", "put", 0.775, THURSDAY),
            fx.Vanilla("EURGBP", "call", "atm", THURSDAY),
            fx.Vanilla("GBPUSD", "call", 1.31, THURSDAY, delivery=LATE, premium_date=PREMIUM_DAY),
            fx.Vanilla("USDEUR", "put", 0.91, THURSDAY, delivery=LATE, premium_date="delivery"),
        ],
        faulty=faulty_on_a_pair(fx.Vanilla),
        payoff=lambda option: None if moneyness(option) is None else max(moneyness(option), 0),
        greeks=lambda bumps: {"delta_smile": bumps.delta(*legs(bumps.contract))},
        flat_greeks=vanilla_flat_greeks,
        parity=vanilla_parity,
        mirror=lambda option, result: (inverted(option, result), premium_rate(option, result) * result.strike),
    ),
    "digital": Samples(
        price=fx.price_digitals,
        takes=gives_a_pair,
        contracts=[
            fx.Digital("EURUSD", "call", 1.09, THURSDAY),
            fx.Digital("EURUSD", "put", fx.Delta(0.25), THURSDAY, pays="EUR"),
            fx.Digital("USDGBP", "put", 0.775, THURSDAY, pays="USD"),
            fx.Digital("EURGBP", "call", "atm", THURSDAY),
            fx.Digital("GBPUSD", "call", 1.31, THURSDAY, delivery=LATE, premium_date=PREMIUM_DAY),
            fx.Digital("USDEUR", "put", 0.91, THURSDAY, pays="USD", delivery=LATE, premium_date="delivery"),
        ],
        faulty=[*faulty_on_a_pair(fx.Digital), (fx.Digital("EURUSD", "call", 1.1, THURSDAY, pays="GBP"), "pays")],
        payoff=digital_payoff,
        greeks=pair_greeks,
        flat_greeks=lambda bumps: {"vega": bumps.vega(), "theta": bumps.theta()},
        parity=digital_parity,
        mirror=lambda option, result: (
            inverted(option, result, pays=option.pays or legs(option)[1]),
            premium_rate(option, result),
        ),
    ),
    "basket": Samples(
        price=fx.price_baskets,
        takes=gives_three_currencies,
        contracts=[
            fx.Basket("USD", "call", {"EUR": 0.6, "GBP": 0.4}, 1.17, THURSDAY),
            fx.Basket("USD", "put", {"GBP": 1.0, "EUR": -0.5}, 0.76, THURSDAY, delivery=LATE),
            fx.Basket("EUR", "put", {"GBP": 2.0, "EUR": 0.1}, 2.47, THURSDAY),
        ],
        faulty=[
            (fx.Basket("USD", "call", {"EUR": 1e30, "GBP": 0.4}, 1.17, THURSDAY), "weights"),
            (fx.Basket("US", "call", {"EUR": 1.0}, 1.1, THURSDAY), "currency"),
        ],
        payoff=basket_payoff,
        greeks=joint_greeks,
        parity=basket_parity,
        mirror=basket_mirror,
    ),
    "best_of": Samples(
        price=fx.price_best_ofs,
        takes=gives_three_currencies,
        contracts=[
            fx.BestOf("USD", "call", {"EUR": 1.09, "GBP": 1.31}, THURSDAY),
            fx.BestOf("USD", "call", {"GBP": 1.28, "EUR": 1.11}, THURSDAY, delivery=LATE),
            fx.BestOf("EUR", "put", {"GBP": 1.19, "USD": 0.92}, THURSDAY, kind="worst"),
        ],
        faulty=[(fx.BestOf("USD", "call", {"EUR": -1.0, "GBP": 1.3}, THURSDAY), "strikes")],
        payoff=best_of_payoff,
        greeks=joint_greeks,
        parity=best_of_parity,
    ),
    "multi_digital": Samples(
        price=fx.price_multi_digitals,
        takes=gives_three_currencies,
        contracts=[
            fx.MultiDigital("USD", [fx.Leg("EURUSD", "call", 1.09), fx.Leg("GBPUSD", "put", 1.31)], THURSDAY),
            fx.MultiDigital(
                "GBP", [fx.Leg("USDEUR", "put", 0.905), fx.Leg("GBPUSD", "call", 1.3)], THURSDAY, delivery=LATE
            ),
        ],
        faulty=[
            (fx.MultiDigital("USD", [fx.Leg("EURUSD", "call", 1.1), fx.Leg("GBPUSD", "put", -1.0)], THURSDAY), "legs"),
            (fx.MultiDigital("USD", [fx.Leg("EURO", "call", 1.1)], THURSDAY), "legs"),
            (fx.MultiDigital("USD", [fx.Leg("EURUSD", "call", fx.Delta(0.25))], 0.0), "legs"),
            (fx.MultiDigital("US", [fx.Leg("EURUSD", "call", 1.1)], THURSDAY), "currency"),
        ],
        payoff=multi_digital_payoff,
        greeks=joint_greeks,
        parity=multi_digital_parity,
    ),
    "quanto": Samples(
        price=fx.price_quantos,
        takes=gives_three_currencies,
        contracts=[
            fx.Quanto("EURUSD", "call", 1.09, THURSDAY, "GBP", rate=0.8),
            fx.Quanto("USDGBP", "put", fx.Delta(0.25), THURSDAY, "EUR", delivery=LATE),
            fx.Quanto("EURGBP", "put", 0.85, THURSDAY, "EUR", rate=1.2),
        ],
        faulty=faulty_on_a_pair(lambda *terms: fx.Quanto(*terms, "GBP")),
        payoff=lambda option: None if moneyness(option) is None else option.rate * max(moneyness(option), 0),
        greeks=joint_greeks,
        parity=quanto_parity,
    ),
}
