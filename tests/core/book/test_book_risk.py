"""A book's risk, against closed forms and against bumps through its value."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
import QuantLib as ql

import pricing_core as fx
from pricing_core.book import intake
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.pair.options import array_cost, by_pair
from pricing_core.pricing.product import Product
from pricing_core.pricing.resolver import Resolver
from pricing_core.products.vanilla import Vanillas
from tests.core.book.books import DESK, TUESDAY, check_risk, desk, flat_rates, moved
from tests.core.products.test_default_joint_model import BASKET, DOUBTFUL, SLIGHTLY_DOUBTFUL, skewed_yen
from tests.markets import codes, eurusd, paper_market, skewed
from tests.properties import bumps
from tests.properties.samples import SAMPLES


def ladder(pair, spot, expiries, width=0.08):
    """Options and digitals of both signs, in and out of the money."""
    kinds = [(fx.Vanilla, "call", 0.9, 1e6), (fx.Vanilla, "put", -1.4, -2e6), (fx.Digital, "put", 0.3, 3e4 * spot)]
    return [
        contract(pair, kind, spot * math.exp(width * away * math.sqrt(years)), expiry, notional=notional)
        for expiry, years in expiries.items()
        for contract, kind, away, notional in kinds
    ]


def test_a_flat_smile_gives_quantlibs_greeks():
    market = eurusd(fx.Smile("EURUSD", 2.0, 0.1))
    risk = fx.Book(market, [fx.Vanilla("EURUSD", "put", 1.2, 2.0, notional=-1e6)], "USD").risk()

    def peer(years):
        payoff, forward = ql.PlainVanillaPayoff(ql.Option.Put, 1.2), 1.1 * math.exp(0.025 * years)
        return ql.BlackCalculator(payoff, forward, 0.1 * math.sqrt(years), math.exp(-0.045 * years))

    now = peer(2.0)
    expected = [now.delta(1.1), now.dividendRho(2.0), now.rho(2.0), now.vega(2.0)]
    assert [row.value / -1e6 for row in risk.sensitivities] == pytest.approx(expected, rel=2e-5)
    assert [(row.kind, row.pair, row.currency, row.expiry) for row in risk.sensitivities] == [
        ("spot", "EURUSD", None, None),
        ("rate", None, "EUR", None),
        ("rate", None, "USD", None),
        ("atm", "EURUSD", None, 2.0),
    ]
    assert risk.gamma["EURUSD"]["EURUSD"] == pytest.approx(-1e6 * now.gamma(1.1), rel=1e-5)
    assert risk.theta == pytest.approx(-1e6 * (peer(2 - 1 / 365).value() - now.value()), rel=1e-9)
    dollars = now.value() - 1.1 * now.delta(1.1)
    assert risk.exposure == pytest.approx({"EUR": -1e6 * now.delta(1.1), "USD": -1e6 * dollars}, rel=1e-5)


def test_every_row_on_the_desks_market():
    expiries = {"ON": 0.003, "2026-09-18": 0.01, "1M": 0.08, "2026-11-10": 0.15, "2027-02-02": 0.4, "18M": 1.5}
    trades = ladder("USDJPY", 148.5, expiries) + ladder("JPYEUR", 1 / 173, {"2026-12-01": 0.2, 0.7: 0.7})
    trades += [fx.Vanilla("USDJPY", "call", 149.0, "3M", cut="tokyo", delivery="2027-06-01", notional=3e6)]
    trades += [fx.ForwardTrade("EURJPY", 170.0, "2027-04-01", notional=1e6), fx.Cash("CHF", 1e6)]
    risk = check_risk(desk("USDJPY", "EURJPY"), trades, "GBP")
    row = next(row for row in risk.sensitivities if row.loc[2:] == ("wings", 1, "butterfly"))
    assert (row.pair, row.expiry, row.delta) == ("USDJPY", "ON", 0.1)


@pytest.mark.parametrize("product", SAMPLES)
def test_every_row_of_every_product(product):
    market, samples = bumps.market(), SAMPLES[product]
    trades = [replace(one, expiry=date(2026, 5, 5)) for one in samples.contracts[:1]] + samples.contracts[1:3]
    results = samples.price(market, trades).results
    fixed = [replace(t, strike=r.strike) if hasattr(r, "strike") else t for t, r in zip(trades, results, strict=True)]
    check_risk(market, trades, "EUR", fixed=fixed)


def test_a_basket_shows_its_risk_to_the_cross_smile():
    basket = fx.Basket("EUR", "call", {"GBP": 0.5, "USD": 0.5}, 1.1, 1.0)
    risk = check_risk(paper_market(), [basket], "USD")
    assert {row.kind for row in risk.sensitivities if row.pair == "GBPUSD"} == {"atm", "put", "call"}


@pytest.mark.parametrize("model", ["lognormal", "sabr", "heston", "skew_normal"])
def test_every_row_under_a_model_that_is_fitted(model):
    market = eurusd(skewed(0.5), skewed(1.0, 0.085))
    check_risk(market, ladder("EURUSD", 1.1, {0.5: 0.5, 0.8: 0.8}), "EUR", model, vol_step=5e-5)


def test_every_row_of_a_cross_that_a_correlation_implies():
    market = paper_market(smiles=paper_market().to_json()["smiles"][:2])
    market = replace(market, correlations=[fx.Correlation(("GBPEUR", "USDEUR"), 0.4)])
    risk = check_risk(market, [fx.Vanilla("GBPUSD", "call", 1.5, 1.0)], "USD", tolerance=5e-3, vol_step=1e-4)
    assert risk.sensitivities[-1].kind == "correlation"


def test_a_basket_under_entropy():
    market, trades = (
        desk("EURUSD", "GBPUSD", "EURGBP", expiries=["3M"]),
        [fx.Basket("USD", "call", {"EUR": 0.5, "GBP": 0.5}, 1.26, "3M")],
    )
    risk = check_risk(
        replace(market, rates=dict.fromkeys(DESK.rates, 0.03)), trades, "USD", "entropy", tolerance=5e-3, vol_step=1e-4
    )
    smooth = fx.Book(market, trades, "USD", "model_free").risk()
    assert risk.gamma["EURUSD"] == pytest.approx(smooth.gamma["EURUSD"], rel=0.05)


def test_a_bump_keeps_the_model_of_a_trade_that_is_about_to_fall_back():
    sound, doubtful = SLIGHTLY_DOUBTFUL, DOUBTFUL
    for _ in range(26):
        skew = (sound + doubtful) / 2
        refused = fx.Book(skewed_yen(skew), [BASKET], "USD", "model_free", partial=True).rejected
        sound, doubtful = (sound, skew) if refused else (skew, doubtful)
    edge, near = (fx.Book(skewed_yen(skew), [BASKET], "USD").risk() for skew in (sound, sound + 1e-4))
    assert [row.value for row in edge.sensitivities] == pytest.approx(
        [row.value for row in near.sensitivities], abs=1e-3
    )
    assert edge.theta == pytest.approx(near.theta, rel=1e-2)


def test_a_smile_whose_density_has_a_narrow_peak():
    market = eurusd(fx.Smile("EURUSD", 1.0, 0.1, [fx.Wing(0.25, put=0.2, call=0.2)]))
    check_risk(market, ladder("EURUSD", 1.1, {0.5: 0.5, 0.8: 0.8}), "USD", tolerance=3e-4, vol_step=2e-6)


def test_a_peg_overnight():
    smiles = [skewed(expiry, 0.003, "USDHKD") for expiry in ("ON", "1W")]
    forwards = [fx.Forward("USDHKD", "1W", points=-12.0)]
    market = fx.Market(
        spots={"USDHKD": 7.8}, rates={"USD": 0.04}, smiles=smiles, forwards=forwards, valuation_date=TUESDAY
    )
    trades = ladder("USDHKD", 7.8, {"ON": 1 / 365}, width=0.003)
    risk = check_risk(market, trades, "USD", spot_step=1e-7, vol_step=1e-6)
    up, here, down = (fx.Book(moved(market, {("spots", "USDHKD"): h}), trades, "USD").value for h in (1e-5, 0, -1e-5))
    assert risk.gamma["USDHKD"]["USDHKD"] == pytest.approx((up - 2 * here + down) / 1e-10, rel=1e-3)


def test_borrowed_wings_pass_their_risk_to_the_smiles_that_lend_them():
    market = eurusd(skewed(0.1), fx.Smile("EURUSD", 0.5, 0.085), fx.Smile("EURUSD", 1.0, 0.087), skewed(2.0, 0.09))
    risk = check_risk(market, ladder("EURUSD", 1.1, {0.5: 0.5}), "USD")
    assert {row.expiry for row in risk.sensitivities if row.kind == "risk_reversal"} == {0.1, 2.0}


def test_a_smile_that_an_earlier_one_holds_up_has_risk_to_it():
    later = fx.Smile("EURUSD", 0.55, 0.08, [fx.Wing(0.25, risk_reversal=-0.008, butterfly=0.001)])
    trades = [fx.Vanilla("EURUSD", "put", strike, 0.55, notional=1e6) for strike in (0.98, 1.1)]
    risk = check_risk(eurusd(skewed(0.5), later), trades, "USD")
    assert 0.5 in {row.expiry for row in risk.sensitivities}


def test_outright_forwards_are_held_with_a_warning():
    market = flat_rates(skewed("1Y"), rates={"USD": 0.04}, forwards=[fx.Forward("EURUSD", "1Y", outright=1.12)])
    assert "held_outrights" in codes(check_risk(market, ladder("EURUSD", 1.1, {"1Y": 1}), "EUR"))


def test_gamma_across_spots():
    market, trades = desk("EURJPY", "EURUSD", "USDJPY"), ladder("EURJPY", 173, {"1M": 0.1})
    trades += [fx.Basket("USD", "put", {"EUR": 0.5, "JPY": 70.0}, 1.05, "3M", notional=1e7), fx.Cash("JPY", 1e9)]
    gamma, names = fx.Book(market, trades, "CHF").risk().gamma, list(market.spots)

    def value(*moves):
        changes = dict.fromkeys([("spots", name) for name in names], 0.0)
        for name, sign in moves:
            changes["spots", name] += sign * 1e-4
        return fx.Book(moved(market, {at: h * market.spots[at[1]] for at, h in changes.items()}), trades, "CHF").value

    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    theirs = np.array([[sum(i * j * value((a, i), (b, j)) for i, j in corners) / 4e-8 for b in names] for a in names])
    ours = np.array([[gamma[a][b] * market.spots[a] * market.spots[b] for b in names] for a in names])
    assert ours == pytest.approx(theirs, abs=2e-4 * np.abs(theirs).max())


def test_selling_the_exposures_leaves_no_spot_risk_and_they_are_the_same_from_any_currency():
    trades = [*ladder("EURJPY", 173, {"6M": 0.5}), fx.Vanilla("GBPUSD", "put", 1.3, "1M", notional=2e6)]
    risk, other = (fx.Book(DESK, trades, currency).risk() for currency in ("USD", "JPY"))
    hedged = fx.Book(DESK, [*trades, *(fx.Cash(one, -amount) for one, amount in risk.exposure.items())], "USD")
    assert hedged.value == pytest.approx(0, abs=1e-6)
    for name in DESK.spots:
        up, down = hedged.scenarios([fx.Scenario(spots={name: move}) for move in (1e-6, -1e-6)]).scenarios
        assert abs(up.value - down.value) / 2e-6 < 1e-7 * 2e6
    assert other.exposure == pytest.approx(risk.exposure, rel=1e-5, abs=10)


@pytest.mark.parametrize("currency", ["USD", "EUR", "CAD", "TRY"])
@pytest.mark.parametrize("cross", [{}, {"EURCAD": 1.1 * 1.35 * 1.00099}], ids=["implied", "redundant"])
def test_a_trade_and_its_sold_twin_leave_nothing(currency, cross):
    market = flat_rates(spots=flat_rates().spots | cross)
    twins = [
        fx.Vanilla("EURCAD", "call", 1.5, "3M", notional=1e6),
        fx.Vanilla("CADEUR", "put", 1 / 1.5, "3M", notional=-1.5e6),
    ]
    one, both = (fx.Book(market, trades, currency).risk() for trades in (twins[:1], twins))
    assert abs(both.value) < 1e-12 * one.value
    assert abs(both.theta) < 1e-12 * one.value
    assert all(abs(row.value) < 1e-6 * one.value for row in both.sensitivities)
    assert all(abs(amount) < 1e-4 for amount in both.exposure.values())
    assert all(abs(gamma) < 1e-5 * one.value for row in both.gamma.values() for gamma in row.values())


def test_a_redundant_spot_is_moved_alone():
    market = flat_rates(spots=flat_rates().spots | {"EURJPY": 165 * 1.0009})
    risk = check_risk(market, [fx.Vanilla("EURJPY", "call", 165.0, "1Y")], "JPY")
    assert [row.pair for row in risk.sensitivities if row.kind == "spot"] == ["EURJPY"]


def test_an_option_at_its_expiry_has_a_whole_delta_however_near_its_strike():
    trades = [fx.Vanilla("EURUSD", "call", 1.099999, 0.0), fx.Vanilla("EURUSD", "call", 1.2, 1.0)]
    both, later = (fx.Book(eurusd(skewed(1.0)), own, "USD").risk() for own in (trades, trades[1:]))
    assert both.exposure["EUR"] - later.exposure["EUR"] == pytest.approx(1, abs=1e-7)
    assert both.gamma["EURUSD"]["EURUSD"] == pytest.approx(later.gamma["EURUSD"]["EURUSD"], abs=0.01)


@pytest.mark.parametrize(
    ("today", "pair", "following"),
    [(TUESDAY, "EURUSD", 16), (date(2026, 9, 18), "EURUSD", 21), (date(2026, 9, 18), "EURJPY", 24)],
)
@pytest.mark.parametrize("money", [0.999, 1.001])
def test_an_overnight_options_theta_is_its_whole_time_value(today, pair, following, money):
    market, spot = flat_rates(valuation_date=today, rates=dict.fromkeys(["EUR", "USD", "JPY"], 0)), 1.1
    spot *= 150 if pair == "EURJPY" else 1
    risk = fx.Book(market, [fx.Vanilla(pair, "call", money * spot, "ON")], pair[3:]).risk()
    assert risk.theta == pytest.approx(max(spot * (1 - money), 0) - risk.value, rel=1e-10)
    assert risk.theta_date == date(2026, 9, following)


def test_theta_holds_quotes_by_tenor_and_trades_by_date():
    hour = datetime(2026, 9, 15, 8, tzinfo=UTC)
    market = replace(
        DESK, valuation_time=hour, time_weights=fx.TimeWeights(), forwards=[], rates=DESK.rates | {"JPY": 0.005}
    )
    trades = [
        fx.Vanilla("EURUSD", "put", fx.Delta(0.25), "1M"),
        fx.Basket("USD", "call", {"EUR": 1, "GBP": 1}, 2.5, "1W"),
    ]
    trades += [fx.ForwardTrade("USDJPY", 148.0, "1M"), fx.Vanilla("GBPUSD", "call", 1.34, 0.2)]
    (put,) = fx.price_vanillas(market, trades[:1]).results
    fixed = [replace(trades[0], strike=put.strike, expiry=put.dates.expiry), replace(trades[1], expiry="2026-09-22")]
    fixed += [replace(trades[2], delivery="2026-10-19"), replace(trades[3], expiry=0.2 - 1 / 365)]
    tomorrow = replace(market, valuation_date=date(2026, 9, 16), valuation_time=market.valuation_time + timedelta(1))
    book = fx.Book(market, trades, "EUR")
    assert book.risk().theta == pytest.approx(fx.Book(tomorrow, fixed, "EUR").value - book.value, rel=1e-10)


def test_quotes_that_are_given_for_dates_keep_their_distance():
    def market(expiry, pillar, value_date):
        forwards = [fx.Forward("EURUSD", value_date=value_date, points=9.0)]
        return flat_rates(skewed(expiry), rates={"USD": fx.Rate(pillars=[(pillar, 0.04)])}, forwards=forwards)

    today = market("2026-09-29", "2026-10-06", date(2026, 10, 1))
    tomorrow = replace(market("2026-09-30", "2026-10-07", date(2026, 10, 2)), valuation_date=date(2026, 9, 16))
    trades = [fx.Vanilla("EURUSD", "call", 1.1, "2026-09-24")]
    book = fx.Book(today, trades, "USD")
    assert book.risk().theta == pytest.approx(fx.Book(tomorrow, trades, "USD").value - book.value, rel=1e-10)


def test_what_ends_today_loses_its_time_value_and_keeps_its_payoff():
    market = flat_rates(rates={"EUR": 0, "USD": 0}, valuation_time=datetime(2026, 9, 15, 8, tzinfo=UTC))
    trades = [fx.Vanilla("EURUSD", "call", 1.099, TUESDAY), fx.Basket("USD", "call", {"EUR": 1.0}, 1.098, TUESDAY)]
    risk = fx.Book(market, [*trades, fx.ForwardTrade("EURUSD", 1.0, TUESDAY)], "USD").risk()
    assert risk.theta == pytest.approx(0.001 + 0.002 + 0.1 - risk.value, rel=1e-9)
    assert risk.theta < -1e-4


@pytest.mark.parametrize(("end", "left"), [("2026-08-03", 0.1), (TUESDAY, 0.0)])
def test_a_barrier_that_ends_today_keeps_its_window(end, left):
    market, window = flat_rates(rates={"EUR": 0, "USD": 0}), fx.Window("2026-07-01", end)
    risk = fx.Book(market, [fx.Barrier("EURUSD", "call", 1.0, TUESDAY, upper=1.05, monitoring=window)], "USD").risk()
    assert (risk.value, risk.theta) == pytest.approx((left, 0.0))


def test_a_model_with_its_own_parameters_warns_that_it_has_no_vega():
    model = fx.Model("sabr", pair="EURUSD", parameters={"alpha": 0.1, "nu": 0.5, "rho": -0.2})
    risk = check_risk(eurusd(skewed(1.0)), ladder("EURUSD", 1.1, {0.5: 0.5}), "USD", model)
    assert ({row.kind for row in risk.sensitivities}, codes(risk)) == ({"spot", "rate"}, {"held_parameters"})


def test_progress_runs_to_its_end():
    calls = []
    fx.Book(DESK, ladder("EURUSD", 1.165, {"1M": 0.1}), "USD").risk(progress=lambda *step: calls.append(step))
    assert calls == [(done, len(calls) - 1) for done in range(len(calls))]


@dataclass(frozen=True)
class Strip:
    """A product that the book has never heard of: a call at its expiry and another at half of it."""

    pair: str
    strike: float
    expiry: float
    notional: float = 1.0


def resolve_strips(resolver):
    strips = [resolver.contracts.contract(row) for row in range(len(resolver.contracts))]

    def calls(share):
        own = [fx.Vanilla(one.pair, "call", one.strike, share * one.expiry, notional=one.notional) for one in strips]
        return Vanillas.of(Resolver(resolver.market, Columns(fx.Vanilla, own), resolver.indices))

    return [calls(1.0), calls(0.5)]


def test_a_new_product_joins_by_its_resolver_alone(monkeypatch):
    monkeypatch.setattr(intake, "TRADES", {"strip": Product("strip", Strip, by_pair, resolve_strips, array_cost)})
    market = eurusd(*(skewed(years) for years in (0.25, 0.5, 1.0, 2.0, 3.0)))
    risk = check_risk(market, [Strip("EURUSD", 1.15, 2.0, 1e6), Strip("USDEUR", 0.9, 0.5, -1e6)], "USD")
    assert {row.expiry for row in risk.sensitivities if row.kind == "atm"} == {0.25, 0.5, 1.0, 2.0}
