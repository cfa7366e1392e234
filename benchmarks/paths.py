"""Barriers and touches against QuantLib's finite differences, and a book of them.

QuantLib's error on a barrier falls only as fast as its steps shrink, so its settings are searched in every direction.
One counts as accurate if it is so on three barriers, since errors of opposite signs can cancel on any one.
"""

import math
import random
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import QuantLib as ql

import pricing_core as fx
from benchmarks.harness import duration, medians, row, table, verdict
from pricing_core.calibration.cache import FITS
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.paths.options import PathOptions
from pricing_core.pricing.resolver import Resolver
from pricing_core.products.table import PRODUCTS

_ROOT = Path(__file__).parent.parent
_TODAY = ql.Date(4, 3, 2026)
_DAYS = (1, 7, 14, 30, 61, 91, 182, 273, 365)
_STRIKES = np.exp(np.linspace(-0.7, 0.7, 141))
_PATIENCE = 3.0  # seconds; QuantLib's grids are refined until one is accurate or takes this long
_HESTON = {"v0": 0.007, "kappa": 1.5, "theta": 0.011, "vol_of_vol": 0.3, "rho": -0.35}
_MODEL = fx.Model("heston", pair="EURUSD", parameters=_HESTON)
_BARRIERS = (
    fx.Barrier("EURUSD", "call", 1.0, 1.0, upper=1.12),
    fx.Barrier("EURUSD", "put", 1.0, 1.0, lower=0.88),
    fx.Barrier("EURUSD", "call", 1.02, 1.0, lower=0.95),
)
_NO_TOUCH = fx.Touch("EURUSD", "no_touch", 1.0, lower=0.93, upper=1.07)
_SHIFT, _SHIFTED_VOL = 1.0, 0.045  # the rate plus this shift is lognormal: a local vol with closed forms
_ONE_PROCESS_MISS = 8e-3  # of the payout: our factor is fitted to the smiles, and is not given Heston's parameters
_PAIRS = ("EURUSD", "USDJPY", "GBPUSD", "USDCHF", "EURJPY")

Pricer = Callable[[Any], float]
Vol = Callable[[float, float], float]
"""From an expiry and a strike. The spot is 1 and there is no interest."""


def run() -> None:
    ql.Settings.instance().evaluationDate = _TODAY
    table("Job", "Here", "QuantLib", "Ratio", "Target", "Our miss", "QuantLib's miss", "QuantLib's setting")
    _local_vol()
    _heston()
    _local_stochastic()
    table("200 barriers on five pairs, each with its own expiry", "Value", "Value and full risk", "Rows")
    _book()


def _race(
    job: str,
    target: float | None,
    ours: Pricer,
    peers: Mapping[str, Pricer],
    truths: Mapping[Any, float],
    accuracy: float,
    *,
    cold: bool = True,
) -> None:
    """Timed on the first contract. The `peers` come by rising cost: the first that is accurate counts, or the best."""

    def worst(pricer: Pricer) -> float:
        return max(abs(pricer(option) - truth) for option, truth in truths.items())

    if not (own_miss := worst(ours)) <= accuracy:
        raise SystemExit(f"{job}: the answer is off by {own_miss:.1e}, over {accuracy:g}")
    (first, first_truth), tried = next(iter(truths.items())), []
    remembered = {name: cache(peer) for name, peer in peers.items()}
    for name, peer in remembered.items():
        start = time.perf_counter()
        tried.append((abs(peer(first) - first_truth), time.perf_counter() - start, name))
        if tried[-1][0] <= accuracy and worst(peer) <= accuracy:
            tried = tried[-1:]
            break
        if tried[-1][1] > _PATIENCE:
            break
    miss, theirs, name = min((worst(remembered[name]), seconds, name) for _, seconds, name in sorted(tried)[:3])
    again = [partial(peers[name], first)] if theirs < 0.5 else []
    mine, *timed = medians(partial(ours, first), *again, seconds=1.0, cold=cold)
    theirs = timed[0] if timed else theirs
    reached = f"{miss:.1e}" + ("" if miss <= accuracy else f", short of {accuracy:.0e}")
    ratio = verdict(theirs / mine, target) if target else (f"{theirs / mine:.3g}x", "")
    row(job, duration(mine), duration(theirs), *ratio, f"{own_miss:.1e}", reached, name)


def _by_cost(engine: Callable[..., Any], schemes: Mapping[str, float], *counts: Sequence[int]) -> dict[str, Pricer]:
    """Every grid of these `counts` under each scheme, whose step costs about its number."""
    settings = sorted(product(schemes, product(*counts)), key=lambda one: schemes[one[0]] * math.prod(one[1]))
    return {
        f"{scheme}, {' by '.join(map(str, size))}": partial(
            _barrier, partial(engine, *size, 0, getattr(ql.FdmSchemeDesc, scheme)())
        )
        for scheme, size in settings
    }


def _market(vol: Vol) -> fx.Market:
    """Five quotes at each of nine expiries."""

    def at_delta(years: float, call_delta: float) -> float:
        found, d1 = 0.1, ql.InverseCumulativeNormal()(call_delta)
        for _ in range(12):
            found = vol(years, math.exp(found * found * years / 2 - d1 * found * math.sqrt(years)))
        return found

    smiles = []
    for years in (days / 365 for days in _DAYS):
        wings = [fx.Wing(delta, put=at_delta(years, 1 - delta), call=at_delta(years, delta)) for delta in (0.25, 0.1)]
        smiles.append(fx.Smile("EURUSD", years, vol(years, 1.0), wings, fx.Conventions("forward", "forward")))
    return fx.Market(spots={"EURUSD": 1.0}, rates={"EUR": 0.0, "USD": 0.0}, smiles=smiles, mixing={"EURUSD": 1.0})


def _surface(vol: Vol) -> Any:
    """QuantLib's, through the model's own vols. Beyond five standard deviations they are held."""

    def held(years: float, strike: float) -> float:
        reach = math.exp(0.5 * math.sqrt(years))
        return vol(years, min(max(strike, 1 / reach), reach))

    vols = ql.Matrix([[held(days / 365, strike) for days in _DAYS] for strike in _STRIKES.tolist()])
    dates = [_TODAY + days for days in _DAYS]
    surface = ql.BlackVarianceSurface(_TODAY, ql.NullCalendar(), dates, _STRIKES.tolist(), vols, ql.Actual365Fixed())
    surface.setInterpolation("bicubic")
    surface.enableExtrapolation()
    return ql.BlackVolTermStructureHandle(surface)


def _curve() -> Any:
    return ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, 0.0, ql.Actual365Fixed()))


def _spot(value: float = 1.0) -> Any:
    return ql.QuoteHandle(ql.SimpleQuote(value))


def _barrier(engine: Callable[[], Any], own: Any, shift: float = 0.0) -> float:
    kind, exercise = ql.Option.Call if own.type == "call" else ql.Option.Put, ql.EuropeanExercise(_TODAY + 365)
    side, level = (ql.Barrier.UpOut, own.upper) if own.upper else (ql.Barrier.DownOut, own.lower)
    option = ql.BarrierOption(side, level + shift, 0.0, ql.PlainVanillaPayoff(kind, own.strike + shift), exercise)
    option.setPricingEngine(engine())
    return float(option.NPV())


def _tabulated(surface: Any) -> Any:
    """Dupire's local vol, worked out once. QuantLib's grids would otherwise differentiate the surface at every node."""
    dupire = ql.NoExceptLocalVolSurface(surface, _curve(), _curve(), _spot(), 0.09)
    # Its differences are lost in rounding at the forward itself, which an even count of strikes avoids.
    times, strikes = ((np.arange(2, 17) / 16) ** 2).tolist(), np.exp(0.03 * np.sinh(np.linspace(-4, 4, 60))).tolist()
    vols = [[dupire.localVol(t, min(max(k, 0.67 ** (t**0.5)), 1.5 ** (t**0.5)), True) for t in times] for k in strikes]
    local = ql.FixedLocalVolSurface(_TODAY, times, strikes, ql.Matrix(vols), ql.Actual365Fixed())
    local.enableExtrapolation()
    return local


def _local_vol() -> None:
    def vol(years: float, strike: float) -> float:
        kind, root = ql.Option.Call if strike >= 1 else ql.Option.Put, math.sqrt(years)
        price = ql.blackFormula(kind, strike, 1.0, _SHIFTED_VOL * root, 1.0, _SHIFT)
        return float(ql.blackFormulaImpliedStdDev(kind, strike, 1.0, price, 1.0, 0.0, 0.09 * root, 1e-13)) / root

    def engine(process: Any, *settings: Any) -> Any:
        return ql.FdBlackScholesBarrierEngine(process, *settings, True, 0.09)

    constant = ql.BlackConstantVol(_TODAY, ql.NullCalendar(), _SHIFTED_VOL, ql.Actual365Fixed())
    shifted = ql.BlackScholesProcess(_spot(1 + _SHIFT), _curve(), ql.BlackVolTermStructureHandle(constant))
    truths = {option: _barrier(partial(ql.AnalyticBarrierEngine, shifted), option, _SHIFT) for option in _BARRIERS}
    ours, surface = partial(_price, _market(vol), "local_vol"), _surface(vol)
    local = ql.LocalVolTermStructureHandle(_tabulated(surface))
    ready = ql.GeneralizedBlackScholesProcess(_spot(), _curve(), _curve(), surface, local)
    grids = {"Douglas": 1.0, "TrBDF2": 2.0}, (100, 200, 400, 800, 1600, 3200), (50, 100, 200)
    peers = _by_cost(partial(engine, ready), *grids)
    _race("Local-vol barrier, each with its local vol tabulated", None, ours, peers, truths, 1e-5, cold=False)
    # Only the settings that are accurate on the table are worth the wait on the surface itself.
    slow = _by_cost(partial(engine, ql.BlackScholesProcess(_spot(), _curve(), surface)), *grids)
    slow = {
        name: slow[name] for name, peer in peers.items() if all(abs(peer(o) - t) <= 1e-5 for o, t in truths.items())
    }
    _race("Local-vol barrier, here from the quotes and there from a surface", 20, ours, slow, truths, 1e-5)


def _heston_model() -> Any:
    """The textbook form of `_MODEL`."""
    v0, kappa, theta, delta, rho = _HESTON.values()
    textbook = kappa + rho * delta / 2
    return ql.HestonModel(
        ql.HestonProcess(_curve(), _curve(), _spot(), v0, textbook, kappa * theta / textbook, delta, rho)
    )


def _heston() -> None:
    market = fx.Market(spots={"EURUSD": 1.0}, rates={"EUR": 0.0, "USD": 0.0})
    engine, truths = (
        partial(ql.FdHestonBarrierEngine, _heston_model()),
        {one: _fine_heston(market, one) for one in _BARRIERS},
    )
    # Its other schemes have the same error here, and take longer.
    peers = _by_cost(engine, {"Douglas": 1.0}, (50, 200, 800, 3200), (50, 100, 200), (25, 50, 100))
    _race("Heston barrier", 20, partial(_price, market, _MODEL), peers, truths, 1e-5)


def _local_stochastic() -> None:
    """On quotes that Heston made, with a mixing of 1, both should give Heston's price. QuantLib has its parameters."""
    model = _heston_model()
    exact = ql.HestonBlackVolSurface(ql.HestonModelHandle(model))
    market, local = _market(exact.blackVol), _tabulated(ql.BlackVolTermStructureHandle(exact))

    def theirs(steps: int, nodes: int, variances: int, own: Any) -> float:
        # After the sizes, these are the values in QuantLib's own tests.
        sizes, bounds = (nodes, variances, 4 * steps, steps), (1e-5, 1e-5, 2.5e-6, 1.0, 0.1, 0.9, 1e-5)
        methods = ql.FdmHestonGreensFct.Gaussian, ql.FdmSquareRootFwdOp.Log, ql.FdmSchemeDesc.ModifiedCraigSneyd()
        parameters = ql.HestonSLVFokkerPlanckFdmParams(*sizes, 2.0, 0, 2, 0.1, 1e-4, 10_000, *bounds, *methods)
        leverage = ql.HestonSLVFDMModel(local, model, _TODAY + 365, parameters).leverageFunction()
        payoff, exercise = ql.CashOrNothingPayoff(ql.Option.Call, 0.0, 1.0), ql.EuropeanExercise(_TODAY + 365)
        option = ql.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, own.lower, own.upper, 0.0, payoff, exercise)
        option.setPricingEngine(
            ql.FdHestonDoubleBarrierEngine(model, 400, 100, 50, 0, ql.FdmSchemeDesc.Hundsdorfer(), leverage)
        )
        return float(option.NPV())

    sizes = (25, 51, 201), (50, 51, 201), (50, 51, 501), (50, 101, 501), (100, 101, 1001)
    peers = {"{} by {} by {}".format(*size): partial(theirs, *size) for size in sizes}
    truths = {_NO_TOUCH: _fine_heston(market, _NO_TOUCH)}
    _race(
        "Local-stochastic fit and double no-touch", 50, partial(_price, market, None), peers, truths, _ONE_PROCESS_MISS
    )


def _price(market: fx.Market, model: str | fx.Model | None, option: Any) -> float:
    function: Any = fx.price_touches if isinstance(option, fx.Touch) else fx.price_barriers
    return float(function(market, [option], model, greeks=False).results[0].price)


def _fine_heston(market: fx.Market, option: fx.Barrier | fx.Touch) -> float:
    """On a grid four times as fine each way. The tests hold that grid to an exact series and to published prices."""
    fitted, product = FittedMarket(market, _MODEL), PRODUCTS[type(option).__name__.lower()]
    (options,) = product.resolve(Resolver(fitted, Columns(type(option), [option])))
    assert isinstance(options, PathOptions)
    view = options.view(fitted)
    return float(view.prices(view.dynamics.value(view.claim(0), 4).parts[None])[0])


def _book() -> None:
    market = replace(fx.Market.load(_ROOT / "examples/markets/desk.json"), mixing=dict.fromkeys(_PAIRS, 0.6))
    assert market.valuation_date is not None
    draw, trades = random.Random(16), []
    for number, days in enumerate(draw.sample([days for days in range(7, 720) if days % 7 < 4], 200)):
        pair, s, side = _PAIRS[number % 5], 0.08 * math.sqrt(days / 365), draw.choice(["lower", "upper", "both"])
        spot = market.spots.get(pair) or market.spots["EURUSD"] * market.spots["USDJPY"]
        lower, upper = (spot * math.exp(sign * s * draw.uniform(0.3, 2)) for sign in (-1, 1))
        terms: Any = {"lower": None if side == "upper" else lower, "upper": None if side == "lower" else upper}
        kind: Any = draw.choice(["call", "put"])
        strike, expiry = spot * math.exp(s * draw.uniform(-0.5, 0.5)), market.valuation_date + timedelta(days)
        trades.append(
            fx.Barrier(pair, kind, strike, expiry, knock="in" if number % 3 else "out", notional=1e6, **terms)
        )
    FITS.clear()
    start = time.perf_counter()
    book = fx.Book(market, trades, "USD")
    valued = time.perf_counter()
    rows = len(book.risk().sensitivities)
    row("`local_stochastic`", duration(valued - start), duration(time.perf_counter() - start), str(rows))
