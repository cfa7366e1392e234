"""A target forward on the example desk, and against a plain simulation; and an American against QuantLib."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import QuantLib as ql

import pricing_core as fx
from benchmarks.harness import duration, medians, race, row, table, verdict

_DESK = Path(__file__).parent.parent / "examples/markets/desk.json"
_SPOT, _DOMESTIC, _FOREIGN, _VOL = 1.165, 0.04, 0.02, 0.08
_TIMES = np.arange(1, 13) / 12
_STRIKE, _TARGET, _LEVERAGE = 1.137, 0.14, 2.0
_PATHS = 2_000_000  # for a standard error of about 3 bp of one fixing's notional
_TODAY = ql.Date(15, 9, 2026)


def run() -> None:
    table(
        "A target forward of 12 fixings on the desk", "Value, fit included", "Target", "Risk to every quote", "Target"
    )
    market = replace(fx.Market.load(_DESK), mixing={"EURUSD": 0.6})
    trade = fx.TargetForward("EURUSD", "call", 1.14, fx.Schedule("1M", "1Y", "1M"), target=0.1, leverage=2)
    for model, most in (("local_vol", 0.05), ("local_stochastic", 0.5)):
        book = partial(fx.Book, market, [trade], "USD", model)
        value, risk = medians(book, lambda book=book: book().risk(), seconds=1, runs=1)  # type: ignore[misc]
        row(f"`{model}`", duration(value), _within(value, most), duration(risk), _within(risk, 10 * most))
    table("On a flat vol", "Here", "Peer", "Ratio", "Target", "Untuned", "Our miss", "The peer's fastest setting")
    _target_forward()
    _american()


def _within(seconds: float, most: float) -> str:
    return f"{duration(most)}, {'met' if seconds <= most else 'missed'}"


def _flat() -> fx.Market:
    rates = {"EUR": _FOREIGN, "USD": _DOMESTIC}
    return fx.Market(spots={"EURUSD": _SPOT}, rates=rates, smiles=[fx.Smile("EURUSD", 1.0, _VOL)])


def _target_forward() -> None:
    trade = fx.TargetForward("EURUSD", "call", _STRIKE, _TIMES.tolist(), target=_TARGET, leverage=_LEVERAGE)

    def ours() -> float:
        return fx.price_target_forwards(_flat(), [trade], "lognormal", greeks=False).results[0].price

    simulated, noise = _simulation()
    if abs(ours() - simulated) > 4 * noise:
        raise SystemExit(f"The target forward is {ours()}, and by simulation {simulated} ± {noise}")
    mine, theirs = medians(ours, _simulation, seconds=1, runs=1)
    miss, peer = f"{abs(ours() - simulated):.0e}", f"{_PATHS:,} paths in numpy, ± {noise:.0e}"
    row("Target forward", duration(mine), duration(theirs), *verdict(theirs / mine, 10), "", miss, peer)


def _simulation() -> tuple[float, float]:
    """The price and its standard error."""
    draw, rates = np.random.default_rng(1), np.full(_PATHS, _SPOT)
    gains, paid = np.zeros((2, _PATHS))
    for time in _TIMES:
        rates *= np.exp((_DOMESTIC - _FOREIGN - _VOL**2 / 2) / 12 + _VOL / math.sqrt(12) * draw.standard_normal(_PATHS))
        amounts = (rates - _STRIKE) * (gains < _TARGET)
        paid += math.exp(-_DOMESTIC * time) * np.where(amounts > 0, amounts, _LEVERAGE * amounts)
        gains += np.maximum(amounts, 0.0)
    return float(paid.mean()), float(paid.std() / math.sqrt(_PATHS))


def _american() -> None:
    ql.Settings.instance().evaluationDate = _TODAY
    foreign, domestic = (
        ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, rate, ql.Actual365Fixed())) for rate in (_FOREIGN, _DOMESTIC)
    )
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(_TODAY, ql.NullCalendar(), _VOL, ql.Actual365Fixed()))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(_SPOT)), foreign, domestic, vol)

    def theirs(scheme: object) -> float:
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 1.17), ql.AmericanExercise(_TODAY, _TODAY + 365))
        option.setPricingEngine(ql.QdFpAmericanEngine(process, scheme))
        return float(option.NPV())

    def ours() -> float:
        option = fx.American("EURUSD", "put", 1.17, 1.0)
        return fx.price_americans(_flat(), [option], "lognormal", greeks=False).results[0].price

    right = theirs(ql.QdFpAmericanEngine.highPrecisionScheme())
    peers = {
        "`QdFpAmericanEngine`, fast": partial(theirs, ql.QdFpAmericanEngine.fastScheme()),
        "`QdFpAmericanEngine`, accurate": partial(theirs, ql.QdFpAmericanEngine.accurateScheme()),
    }
    race("American put, to 1e-5", 1, ours, peers, lambda price: abs(price - right), 1e-5)
