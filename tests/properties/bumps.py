"""The market that every product is tried on, and Greeks by moving its quotes."""

import math
from dataclasses import replace
from datetime import date, timedelta

import pricing_core as fx

# A Wednesday. An option that expires on a Thursday is delivered on a Monday, so its interest runs two days longer.
TODAY = date(2026, 3, 4)
THURSDAY = date(2026, 3, 19)
IN_DOLLARS = {"EUR": 1.1, "GBP": 1.3, "USD": 1.0}
RATES = {"EUR": 0.02, "GBP": 0.055, "USD": 0.04}
VOLS = {"EURUSD": 0.08, "GBPUSD": 0.09, "EURGBP": 0.07}
LEVELS = {date(2026, 3, 11): 1.1, date(2026, 6, 4): 1.0, date(2028, 3, 2): 1.15}
"""By quoted expiry, its ATM vols over `VOLS`."""

_STEP = 1e-4


def spot(first, second):
    return IN_DOLLARS[first] / IN_DOLLARS[second]


def premium_wait(contract, result):
    """In years, from the spot date to the day on which the price is paid."""
    day = getattr(contract, "premium_date", None)
    if day is None:
        return 0.0
    return ((result.dates.delivery if day == "delivery" else day) - result.dates.spot).days / 365


def market(levels=LEVELS, *, skewed=True, delta=None):
    def smile(pair, expiry, vol):
        wings = [fx.Wing(0.25, risk_reversal=-0.05 * vol, butterfly=0.02 * vol)] if skewed else []
        return fx.Smile(pair, expiry, vol, wings, fx.Conventions(delta=delta))

    return fx.Market(
        spots={"EURUSD": IN_DOLLARS["EUR"], "GBPUSD": IN_DOLLARS["GBP"]},
        rates=RATES,
        smiles=[smile(pair, expiry, level * vol) for pair, vol in VOLS.items() for expiry, level in levels.items()],
        valuation_date=TODAY,
    )


class Bumps:
    """Central differences of one contract's price. `result` is that of the market as it stands."""

    def __init__(self, price, market, contract, model):
        self._price, self._market, self._model = price, market, model
        (self.result,) = price(market, [contract], model).results
        # A strike that was given as a delta stays where it is.
        self.contract = replace(contract, strike=self.result.strike) if hasattr(self.result, "strike") else contract
        self.carry = (self.result.dates.delivery - self.result.dates.spot).days / 365
        self.wait = premium_wait(contract, self.result)

    def delta(self, currency, against, vol_shift=0.0):
        up, down = (self._at(self._spots(currency, h) | self._vols(vol_shift)) for h in (_STEP, -_STEP))
        return (up - down) / (2 * _STEP * spot(currency, against))

    def gamma(self, currency, against):
        up, down = (self._at(self._spots(currency, h)) for h in (_STEP, -_STEP))
        return (up - 2 * self.result.price + down) / (_STEP * spot(currency, against)) ** 2

    def vanna(self, currency, against):
        return (self.delta(currency, against, _STEP) - self.delta(currency, against, -_STEP)) / (2 * _STEP)

    def vega(self, pair=None):
        """In the quotes of one pair, or of all."""
        return self._slope(lambda h: self._vols(h, pair))

    def volga(self):
        return (self._at(self._vols(_STEP)) - 2 * self.result.price + self._at(self._vols(-_STEP))) / _STEP**2

    def rho(self, currency):
        return self._slope(lambda h: {("rates", currency): RATES[currency] + h})

    def theta(self):
        """A date cannot move by a little. But with flat quotes, time enters only as vol²·years and rate·carry."""
        in_log_vol = self._slope(lambda h: {address: vol * (1 + h) for address, vol in self._vols(0.0).items()})
        in_log_rates = sum(rate * self.rho(currency) for currency, rate in RATES.items())
        interest = RATES[self.result.currency] * self.result.price if self.wait else 0.0  # on a deferred premium
        return -in_log_vol / (2 * self.result.expiry) - (in_log_rates - interest * self.wait) / self.carry - interest

    def next_day(self):
        """The change in price to tomorrow, when every smile is for a day later too.

        It is that of the price on the spot date, grown to any premium date at today's rate.
        """
        smiles = [replace(smile, expiry=smile.expiry + timedelta(1)) for smile in self._market.smiles]
        market = replace(self._market, valuation_date=TODAY + timedelta(1), smiles=smiles)
        contracts, growth = (
            [replace(self.contract, premium_date=None)],
            math.exp(RATES[self.result.currency] * self.wait),
        )
        return growth * self._price(market, contracts, self._model, greeks=False).results[0].price - self.result.price

    def _spots(self, currency, h):
        """With one currency dearer against all the others."""
        moved = IN_DOLLARS | {currency: IN_DOLLARS[currency] * (1 + h)}
        return {("spots", pair): moved[pair[:3]] / moved[pair[3:]] for pair in self._market.spots}

    def _vols(self, h, pair=None):
        smiles = enumerate(self._market.smiles)
        return {("smiles", i, "atm"): smile.atm + h for i, smile in smiles if pair in (None, smile.pair)}

    def _slope(self, quotes):
        return (self._at(quotes(_STEP)) - self._at(quotes(-_STEP))) / (2 * _STEP)

    def _at(self, quotes):
        return (
            self._price(self._market.with_quotes(quotes), [self.contract], self._model, greeks=False).results[0].price
        )
