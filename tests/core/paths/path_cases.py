"""Markets and shorthands for the tests of barriers and touches."""

from dataclasses import replace

import pricing_core as fx
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.resolver import Resolver
from pricing_core.products.table import PRODUCTS
from tests.datasets import ROOT, reference

REFERENCE = reference("paths")
PATH_MODELS = ["lognormal", "local_vol", "heston", "local_stochastic"]
DESK = replace(fx.Market.load(ROOT / "examples/markets/desk.json"), mixing={"EURUSD": 0.7, "USDJPY": 0.5})


def flat(vol, domestic=0.0, foreign=0.0, spot=1.0, expiry=1.0):
    rates = {"EUR": foreign, "USD": domestic}
    return fx.Market(spots={"EURUSD": spot}, rates=rates, smiles=[fx.Smile("EURUSD", expiry, vol)])


def answer(market, option, model=None, greeks=False):
    function = fx.price_touches if isinstance(option, fx.Touch) else fx.price_barriers
    return function(market, [option], model, greeks=greeks)


def result(market, option, model=None, greeks=False):
    return answer(market, option, model, greeks).results[0]


def price(market, option, model=None):
    return result(market, option, model).price


def on_grid(market, option, model=None, fineness=1):
    """The price as the grid gives it, held to no bounds."""
    fitted, product = FittedMarket(market, model), PRODUCTS[type(option).__name__.lower()]
    (options,) = product.resolve(Resolver(fitted, Columns(type(option), [option])))
    view = options.view(fitted)
    return view.prices(view.dynamics.value(view.claim(0), fineness).parts[None])[0]


def mirrored(option):
    """The same contract on the inverse pair, and how many of it make one of the first."""
    first, second = option.pair[:3], option.pair[3:]
    terms = {
        "pair": second + first,
        "lower": option.upper and 1 / option.upper,
        "upper": option.lower and 1 / option.lower,
    }
    if isinstance(option, fx.Touch):
        return replace(option, pays=option.pays or second, **terms), 1.0
    return replace(
        option, type="put" if option.type == "call" else "call", strike=1 / option.strike, **terms
    ), option.strike
