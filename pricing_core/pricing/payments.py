"""Known amounts on known dates: forwards, swaps, premiums, cash, and what options come to."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.market.dates.term import DAYS_A_YEAR, Terms
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.numerics.arrays import Floats, Numbers
from pricing_core.pricing.contracts import Contracts, Needs, Values
from pricing_core.pricing.expiries import Expiries

if TYPE_CHECKING:
    from pricing_core.pricing.past import Past


@dataclass(frozen=True, eq=False)
class Payments(Contracts):
    """The `notionals` are amounts of `currency`, received on the delivery dates of the `expiries`.

    They keep the currencies of the trade that they arose from, and so its spot, curves and spot date. A cross may have
    a spot and points of its own, by which its call less its put would otherwise differ from its forward.
    """

    currency: str

    @classmethod
    def of(cls, source: Contracts, currency: str, amounts: Numbers, when: Expiries | None = None) -> "Payments":
        """`amounts` for each unit of the contracts' notionals, by default on their delivery dates. 0 is no payment."""
        units = np.broadcast_to(amounts, len(source))
        fields = source.indices, source.notionals * units, when or source.expiries, source.pays, None, None
        return cls(*fields, currency).at(units != 0)

    @classmethod
    def worth(cls, source: Contracts, market: FittedMarket, currency: str, prices: Floats) -> "Payments":
        """On the contracts' delivery dates, the amounts of a currency that have these prices."""
        return cls.of(source, currency, prices / cls.of(source, currency, 1.0).values(market).prices)

    def observe(self, past: "Past") -> list[Contracts]:
        return [self]

    def values(self, market: FittedMarket) -> Values:
        snapshot, terms = market.snapshot, self.expiries.terms
        prices = np.exp(snapshot.curves.log_discounts(self.currency, terms))
        notices = snapshot.curves.caveats(self.currency, terms)
        if self.currency != self.pays:
            spot, of_spot = snapshot.spot(Pair(self.currency, self.pays), self.currencies)
            prices, notices = spot * prices, notices + of_spot
        return Values(prices, notices)

    def needs(self, market: FittedMarket) -> Needs:
        spots = [(Pair(self.currency, self.pays), self.currencies)] if self.currency != self.pays else []
        return Needs(spots, [(self.currency, self.expiries.terms)])

    def flows(self, market: FittedMarket, prices: Floats) -> list["Payments"]:
        return [self]


@dataclass(frozen=True, eq=False)
class CashPayments(Payments):
    """Amounts that arose from no pair. Their `currencies` are their one own, and their prices are for today."""

    def values(self, market: FittedMarket) -> Values:
        terms = self._terms(market.snapshot)
        logs = market.snapshot.curves.log_discounts(self.currency, terms)
        return Values(np.exp(logs[:-1] - logs[-1]), market.snapshot.curves.caveats(self.currency, terms))

    def needs(self, market: FittedMarket) -> Needs:
        return Needs([], [(self.currency, self._terms(market.snapshot))])

    def _terms(self, market: Snapshot) -> Terms:
        """To each payment and then to today, from the spot date against the dollar, on which rates are quoted."""
        clock, currencies, own = market.clock, self.currencies | {"USD"}, self.expiries
        spot_day = clock.spot_day(currencies)
        carry = np.where(own.delivery > 0, (own.delivery - spot_day) / DAYS_A_YEAR, own.carry)
        terms = Terms.of_interest(currencies, np.append(carry, (clock.today - spot_day) / DAYS_A_YEAR), spot_day)
        return terms._replace(expiries=[*own.written, 0.0])


@dataclass(frozen=True, eq=False)
class HeldCash(CashPayments):
    """Amounts that are held on whichever day the book is valued. They earn no interest, and need no rate."""

    def aged(self, market: Snapshot, days: int) -> "HeldCash":
        return replace(self, expiries=self.expiries.aged(market, 0))

    def values(self, market: FittedMarket) -> Values:
        return Values(np.ones(len(self)))

    def needs(self, market: FittedMarket) -> Needs:
        return Needs([], [])


def late_payment_discounts(market: Snapshot, currency: str, fixed: Expiries, paid: Expiries) -> Floats:
    """From the spot date of each fixing to the day on which its amount is paid."""
    discounts: Floats = np.exp(
        market.curves.log_discounts(currency, paid.terms) - market.curves.log_discounts(currency, fixed.terms)
    )
    return discounts


def cash_settled(source: Contracts, pair: Pair, currency: str, gains: Floats, fixings: Floats) -> Payments:
    """The `gains` are in the pair's second currency. In its first they are divided by the fixing."""
    return Payments.of(source, currency, gains / fixings if currency == pair.first else gains)
