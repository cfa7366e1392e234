"""The Greeks of barriers and touches, and their place in a book."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

import pricing_core as fx
from pricing_core.calibration.cache import FITS
from tests.core.book.books import check_risk
from tests.core.paths.path_cases import DESK, PATH_MODELS, REFERENCE, answer, mirrored, on_grid, price, result
from tests.markets import codes, eurusd, skewed, vanilla

SPOT = DESK.spots["EURUSD"]
YEN = replace(
    DESK,
    spots={"USDJPY": 148.5},
    rates={"USD": DESK.rates["USD"]},
    smiles=[smile for smile in DESK.smiles if smile.pair == "USDJPY" and smile.expiry in ("1M", "3M", "6M")],
    mixing={"USDJPY": 0.5},
)
TRADES = [
    fx.Barrier("JPYUSD", "call", 1 / 146, "2026-12-01", upper=1 / 141, knock="in", notional=1e8),
    fx.Touch(
        "USDJPY",
        "one_touch",
        "4M",
        lower=144.0,
        pays="USD",
        paid_at="hit",
        monitoring=fx.Window("2W", "3M"),
        notional=2e4,
    ),
]


@pytest.mark.parametrize("model", PATH_MODELS)
def test_every_row_of_a_books_risk_is_a_bump_through_its_value(model):
    risk = check_risk(YEN, [fx.Trade(trade, model=model) for trade in TRADES], "USD")
    assert ("mixing" in {row.kind for row in risk.sensitivities}) == (model == "local_stochastic")


def test_the_routes_greeks_are_the_books():
    option = fx.Barrier("USDJPY", "call", 147.0, "2027-01-20", upper=156.0, rebate=0.5)
    found, book = result(YEN, option, greeks=True), fx.Book(YEN, [option], "JPY")
    risk, to_today = book.risk(), book.value / found.price
    by_kind = {kind: sum(row.value for row in risk.sensitivities if row.kind == kind) for kind in ("spot", "atm")}
    expected = by_kind["spot"], risk.gamma["USDJPY"]["USDJPY"], by_kind["atm"]
    assert to_today * np.array([found.greeks.delta, found.greeks.gamma, found.greeks.vega]) == pytest.approx(
        expected, rel=2e-3
    )
    assert found.greeks.theta == pytest.approx(risk.theta, rel=0.01)


@pytest.mark.parametrize("model", ["local_vol", "heston", "local_stochastic"])
def test_greeks_are_smooth_up_to_a_level(model):
    option, spots = fx.Touch("EURUSD", "no_touch", "2026-12-08", lower=1.12, upper=1.2), np.linspace(1.188, 1.19995, 11)
    found = [result(DESK.with_quotes({("spots", "EURUSD"): spot}), option, model, greeks=True) for spot in spots]
    for name in ("delta", "vega", "theta"):
        values = np.array([getattr(one.greeks, name) for one in found])
        noise = values - np.polynomial.Polynomial.fit(spots, values, 5)(spots)
        assert np.abs(noise).max() < 0.005 * np.abs(values).max(), name
    # Gamma turns sharply in the last pips, where it rests on the smile of the next few minutes. Up to there, a finer
    # grid must agree with it.
    finer = []
    for spot in spots[[3, 8, 9]]:
        up, at, down = (
            on_grid(DESK.with_quotes({("spots", "EURUSD"): spot + h}), option, model, 2) for h in (2e-5, 0, -2e-5)
        )
        finer.append((up - 2 * at + down) / 2e-5**2)
    gammas = [found[index].greeks.gamma for index in (3, 8, 9)]
    assert gammas == pytest.approx(finer, abs=0.01 * np.abs(finer).max())


def test_a_price_does_not_jump_as_its_expiry_passes_a_quoted_one():
    market = eurusd(
        skewed(0.25), replace(skewed(0.5), wings=skewed(0.5, 0.14).wings), skewed(1.0), mixing={"EURUSD": 1}
    )
    for model in ("heston", "local_stochastic"):
        options = [fx.Touch("EURUSD", "no_touch", 0.5 + gap, lower=1.05, upper=1.17) for gap in (-1e-7, 0, 1e-7)]
        assert np.ptp([price(market, option, model) for option in options]) < 2e-5


def test_a_trade_and_its_twin_leave_nothing():
    option = fx.Barrier("USDJPY", "put", 147.0, "3M", lower=140.0, notional=1e6)
    twin, count = mirrored(option)
    book = fx.Book(YEN, [option, replace(twin, notional=-1e6 * count)], "USD")
    assert book.value == pytest.approx(0, abs=1e-6)
    assert max(abs(row.value) for row in book.risk().sensitivities) < 1.0


@pytest.mark.parametrize("upper", [SPOT, SPOT - 1e-4])
def test_a_bump_does_not_bring_a_knocked_trade_back(upper):
    def spot_risk(*trades):
        risk = fx.Book(DESK, trades, "USD", "lognormal").risk()
        return risk.exposure["EUR"], risk.gamma["EURUSD"]["EURUSD"]

    dead, live = fx.Barrier("EURUSD", "put", 1.2, "3M", upper=upper), fx.Barrier("EURUSD", "call", 1.1, "3M", upper=1.3)
    assert spot_risk(live, dead) == pytest.approx(spot_risk(live))
    assert spot_risk(replace(dead, knock="in")) == pytest.approx(
        spot_risk(fx.Vanilla("EURUSD", "put", 1.2, "3M")), rel=1e-3
    )


@pytest.mark.parametrize("window", [fx.Window(end="ON"), fx.Window(0.001, 0.002)])
def test_a_day_does_not_bring_one_back_either(window):
    found = result(DESK, fx.Barrier("EURUSD", "call", 1.1, "3M", upper=1.1, monitoring=window), greeks=True)
    assert (found.price, found.greeks.theta) == pytest.approx((0, 0), abs=1e-8)


def test_a_window_that_closed_stays_closed_as_the_option_expires():
    option = fx.Barrier("EURUSD", "call", 1.1, "ON", upper=1.15, monitoring=fx.Window("2026-09-01", "2026-09-10"))
    found = result(DESK, option, greeks=True)
    assert found.price + found.greeks.theta == pytest.approx(SPOT - 1.1, abs=1e-12)


@pytest.mark.parametrize("moment", [None, datetime(2026, 9, 15, 2, tzinfo=UTC)])
@pytest.mark.parametrize("delivery", [None, "2027-09-17"])
def test_an_overnight_theta_keeps_the_delivery_and_the_hours_left(moment, delivery):
    market, terms = replace(DESK, valuation_time=moment), ("USDJPY", "put", 148.4, "ON")
    theta = fx.Book(market, [fx.Vanilla(*terms, delivery=delivery)], "JPY").risk().theta
    found = result(market, fx.Barrier(*terms, lower=100.0, delivery=delivery), "local_vol", greeks=True)
    assert found.greeks.theta == pytest.approx(theta, rel=5e-3)


def test_outrights_follow_the_spot():
    market = eurusd(skewed(1.0), rates={"USD": 0.04}, forwards=[fx.Forward("EURUSD", 1.0, outright=1.12)])
    found = result(market, fx.Barrier("EURUSD", "call", 1.1, 1.0, upper=9.0), "local_vol", greeks=True)
    assert found.greeks.delta == pytest.approx(vanilla(market, "EURUSD", "call", 1.1, 1.0).greeks.delta_smile, rel=1e-4)


def test_the_vega_of_a_model_with_its_own_parameters():
    option, flat = (
        fx.Barrier("EURUSD", "call", 1.1, 1.0, upper=9.0),
        fx.Model("lognormal", parameters={"pairs": ["EURUSD"], "vols": [0.1]}),
    )
    expected = vanilla(eurusd(), "EURUSD", "call", 1.1, 1.0, model=flat).greeks.vega
    assert result(eurusd(), option, flat, greeks=True).greeks.vega == pytest.approx(expected, rel=1e-7)
    found = answer(
        eurusd(), option, fx.Model("heston", pair="EURUSD", parameters=REFERENCE["heston"]["parameters"]), True
    )
    assert (found.results[0].greeks.vega, codes(found)) == (0, {"held_parameters"})


def test_the_solver_finds_a_level():
    option = fx.Touch("USDJPY", "one_touch", "3M", lower=140.0, notional=1e6)
    level = fx.Book(YEN, [option], "JPY").solve([0], "lower", 250_000).solution
    assert fx.Book(YEN, [replace(option, lower=level)], "JPY").value == pytest.approx(250_000, rel=1e-9)


def test_all_trades_on_a_pair_share_every_fit_even_as_the_spot_moves():
    market, option = eurusd(skewed(0.5), skewed(1.0)), fx.Touch("EURUSD", "no_touch", 0.8, lower=1.0)
    price(market, option)
    fits = FITS.stats().fits
    price(market, replace(option, lower=1.05, upper=1.2, expiry=0.65))
    assert FITS.stats().fits == fits
    price(market.with_quotes({("spots", "EURUSD"): 1.11}), option)
    assert FITS.stats().fits == fits


def test_delta_and_gamma_in_the_last_hour_of_a_window():
    option = fx.Barrier("EURUSD", "call", 1.1, 1.0, upper=1.101, monitoring=fx.Window(end=1e-4))
    market = eurusd(skewed(1.0), mixing={"EURUSD": 0.6})
    up, at, down = (
        on_grid(market.with_quotes({("spots", "EURUSD"): 1.1 + h}), option, fineness=2) for h in (1e-5, 0, -1e-5)
    )
    found, risk = result(market, option, greeks=True), fx.Book(market, [option], "USD").risk()
    assert abs(found.price - at) < min(found.error, 0.001 * at)
    assert [found.greeks.delta, risk.sensitivities[0].value] == pytest.approx([(up - down) / 2e-5] * 2, rel=0.005)
    assert [found.greeks.gamma, risk.gamma["EURUSD"]["EURUSD"]] == pytest.approx(
        [(up - 2 * at + down) / 1e-10] * 2, rel=0.03
    )


def test_a_cross_has_one_delta_from_both_sides():
    option = fx.Touch("EURJPY", "no_touch", "2Y", lower=150.0)
    direct, inverse = (result(DESK, one, "lognormal", greeks=True) for one in (option, mirrored(option)[0]))
    spot = direct.price / inverse.price
    assert direct.greeks.delta == pytest.approx(inverse.price - inverse.greeks.delta / spot, rel=1e-5)


def test_the_risk_to_wings_that_are_quoted_flat():
    """The factor is constant there, and a bump sets it moving."""
    wings = [fx.Wing(0.25, risk_reversal=0.0, butterfly=0.0)]
    market = eurusd(fx.Smile("EURUSD", 0.5, 0.08, wings), fx.Smile("EURUSD", 1.0, 0.09, wings), mixing={"EURUSD": 0.6})
    option = fx.Touch("EURUSD", "no_touch", 0.8, lower=1.02, upper=1.2)
    for row in fx.Book(market, [option], "USD").risk().sensitivities:
        up, down = (price(market.with_quotes({row.loc: market.quotes()[row.loc] + h}), option) for h in (1e-5, -1e-5))
        assert row.value == pytest.approx((up - down) / 2e-5, rel=0.01, abs=0.01), row


def test_an_option_that_expires_today_gets_no_new_hours_from_a_late_delivery():
    market = replace(DESK, valuation_time=datetime(2026, 9, 15, 2, tzinfo=UTC))
    option = fx.Touch("EURUSD", "one_touch", DESK.valuation_date, upper=1.167, delivery="2027-09-17")
    found = result(market, option, greeks=True)
    assert found.greeks.theta == -found.price < -0.1


@pytest.mark.parametrize("model", ["local_vol", "local_stochastic"])
def test_vega_by_tenor_where_a_skewed_surface_rises_steeply(model):
    quotes = (0.08, 0.10, 0.04, 0.008), (0.25, 0.14, 0.058, 0.01), (0.5, 0.17, 0.07, 0.012)
    smiles = [fx.Smile("USDTRY", t, atm, [fx.Wing(0.25, risk_reversal=rr, butterfly=bf)]) for t, atm, rr, bf in quotes]
    market = fx.Market(spots={"USDTRY": 41.0}, rates={"USD": 0.04, "TRY": 0.35}, smiles=smiles, mixing={"USDTRY": 0.4})
    check_risk(market, [fx.Barrier("USDTRY", "call", 44.0, 1 / 3, upper=52.0)], "TRY", model)


@pytest.mark.parametrize("model", ["local_vol", "local_stochastic"])
@pytest.mark.parametrize("expiry", ["2026-09-17", "2026-09-18", "2026-09-19"])
def test_risk_where_a_table_of_local_vol_begins_in_the_last_step(expiry, model):
    smiles = [fx.Smile("EURUSD", "ON", 0.076), fx.Smile("EURUSD", "1W", 0.068)]
    market = eurusd(*smiles, valuation_date=DESK.valuation_date)
    check_risk(market, [fx.Touch("EURUSD", "one_touch", expiry, upper=1.11)], "USD", model, tolerance=3e-3)
