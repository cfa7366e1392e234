import datetime
import random

import numpy as np
import pytest
import QuantLib as ql
from scipy import optimize

import pricing_core as fx
from pricing_core.calibration.cache import FITS
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.market.pair import Pair
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.dating import resolve_expiries
from pricing_core.pricing.resolver import Resolver
from tests.core.market.test_calendars import QUANTLIB
from tests.datasets import ROOT
from tests.markets import codes, eurusd, skewed

DESK = fx.Market.load(ROOT / "examples" / "markets" / "desk.json")
EURUSD = Pair("EUR", "USD")
TIMES = np.array([0.7, 0.25, 0.0, 3.0, 0.1, 0.7, 1.0, 0.4, 2.0])
K = np.linspace(-0.15, 0.2, len(TIMES))


def three_expiries():
    return eurusd(skewed(0.25), skewed(1.0, 0.085), skewed(2.0, 0.09, "USDEUR"))


def fits_made(job):
    before = FITS.stats().fits
    job()
    return FITS.stats().fits - before


@pytest.mark.parametrize("model", ["model_free", "lognormal", "heston", "entropy"])
@pytest.mark.parametrize("pair", [EURUSD, EURUSD.inverse])
def test_a_surface_answers_for_arrays_as_it_does_for_each_expiry(model, pair):
    surface = FittedMarket(three_expiries(), model).surface(pair)
    section = surface.at(TIMES)
    together = np.array([*section.points(K), section.density(K)])
    for row, time in enumerate(TIMES):
        law, k = surface.law(time), K[row : row + 1]
        assert together[:, row].tolist() == np.concatenate([*law.points(k), law.density(k)]).tolist()


def blended_variance(early, late, share, k):
    """The slow way: find the delta at which two laws' total variances, weighted, put the strike at `k`."""

    def variance_at(law, d):
        def miss(x):
            s = law.stdev(np.array([x]))[0]
            return x / s - s / 2 - d

        return law.stdev(np.array([optimize.brentq(miss, -1, 1, xtol=1e-16)]))[0] ** 2

    def variance(d):
        return (1 - share) * variance_at(early, d) + share * variance_at(late, d)

    return variance(optimize.brentq(lambda d: variance(d) ** 0.5 * d + variance(d) / 2 - k, -4, 4, xtol=1e-15))


@pytest.mark.parametrize("k", [-0.12, 0.0, 0.07])
def test_the_surface_against_root_finding(k):
    surface = FittedMarket(three_expiries()).surface(EURUSD)
    at = blended_variance(surface.law(0.25), surface.law(1.0), 0.4, k)
    times, strikes = np.array([0.55]), np.array([k])
    assert surface.at(times).stdev(strikes) ** 2 == pytest.approx([at], rel=1e-7)


def test_a_fitted_market_fits_once_and_a_moved_copy_refits_only_what_moved(monkeypatch):
    FITS.clear()
    monkeypatch.setattr(FITS, "max_bytes", 0)
    fitted, early, late = FittedMarket(three_expiries()), np.array([0.25, 0.5]), np.array([1.5])
    assert fits_made(lambda: fitted.surface(EURUSD).at(TIMES))
    assert not fits_made(lambda: fitted.surface(EURUSD.inverse).at(TIMES))
    assert not fits_made(
        lambda: fitted.with_market(three_expiries().with_quotes({("spots", "EURUSD"): 1.2})).surface(EURUSD).at(TIMES)
    )
    moved = fitted.with_market(three_expiries().with_quotes({("smiles", 2, "atm"): 0.1}))
    assert not fits_made(lambda: moved.surface(EURUSD).at(early))
    assert moved.surface(EURUSD).at(late).stdev(K[:1]) > fitted.surface(EURUSD).at(late).stdev(K[:1])


def book(count):
    rng, options = random.Random(1), []
    for _ in range(count):
        day = DESK.valuation_date + datetime.timedelta(rng.randrange(800))
        pair, spot = rng.choice([("EURUSD", 1.165), ("JPYUSD", 1 / 148.5), ("GBPJPY", 199.0)])
        strike = rng.choice([spot * rng.uniform(0.9, 1.1)] * 4 + ["atm", fx.Delta(0.25), fx.Delta(0.1, "forward_pa")])
        expiry = rng.choice([day, str(day), str(day), "1Y", "3W", rng.random()]) if day > DESK.valuation_date else 0.5
        options.append((pair, rng.choice(["call", "put"]), strike, expiry))
    return [*options, ("EURUSD", "call", 1.1, 0), ("EURUSD", "put", "atm", DESK.valuation_date)]


@pytest.mark.parametrize(("kind", "price"), [(fx.Vanilla, fx.price_vanillas), (fx.Digital, fx.price_digitals)])
def test_a_mixed_book_is_priced_as_each_option_is_alone(kind, price):
    options = [kind(*terms) for terms in book(150)]
    together, alone = price(DESK, options), [price(DESK, [option]) for option in options]
    assert together.results == [one.results[0] for one in alone]
    assert set(together.warnings) == {warning for one in alone for warning in one.warnings}
    assert codes(together) >= {"extrapolated_expiry", "extrapolated_curve", "expiry_not_business_day"}


def test_more_expiries_than_one_batch_holds_keep_their_order():
    years = np.linspace(0.25, 1.0, 1300).tolist()
    results = fx.price_vanillas(three_expiries(), [fx.Vanilla("EURUSD", "call", 1.1, t) for t in years]).results
    assert [result.expiry for result in results] == years
    assert np.diff([result.price for result in results]).min() > 0


def test_the_deliveries_of_many_dates_match_quantlib():
    days = [DESK.valuation_date + datetime.timedelta(n) for n in range(1500)]
    resolver = Resolver(FittedMarket(DESK), Columns(None, [{"expiry": day} for day in days]))
    terms = resolve_expiries(resolver, frozenset({"EUR", "JPY"})).terms
    settlement = ql.JointCalendar(*(QUANTLIB[currency] for currency in ("EUR", "JPY", "USD")))
    expected = [
        settlement.adjust(max(QUANTLIB[c].advance(ql.Date.from_date(day), 2, ql.Days) for c in ("EUR", "JPY")))
        for day in days
    ]
    assert [dates.delivery for dates in terms.dates] == [day.to_date() for day in expected]
    assert terms.carry.tolist() == [(day - expected[0]) / 365 for day in expected]


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (("EURUSD", "call", 1.1, "2026-09-14"), "expiry"),
        (("EURUSD", "call", 1.1, "soon"), "expiry"),
        (("EURUSD", "call", -1.0, "2027-01-04"), "strike"),
        (("EURUSD", "call", "high", "2027-01-04"), "strike"),
        (("EURUSD", "call", fx.Delta(0.99, "spot_pa"), "2028-01-04"), "strike"),
        (("EURUSD", "call", fx.Delta(0.25), 0), "strike"),
        (("EURUSX!", "call", 1.1, 1.0), "pair"),
    ],
)
def test_a_refusal_in_a_large_book_names_its_own_option(bad, field):
    terms = book(150)
    terms.insert(97, bad)
    with pytest.raises(fx.InputError) as refusal:
        fx.price_vanillas(DESK, [fx.Vanilla(*one) for one in terms])
    assert refusal.value.loc == ("options", 97, field)
