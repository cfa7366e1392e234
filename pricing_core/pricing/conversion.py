"""From prices, which are paid on their own spot dates, to values on the valuation date in one currency.

A spot is a rate for its spot date, one or two days ahead. Each given spot is carried back to today on its two curves,
and today's rate between any two currencies is the product of those along the chain that the spots themselves take.
"""

import math

from pricing_core.errors import InputError, Notice
from pricing_core.market.dates.term import DAYS_A_YEAR, Term
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Snapshot


class Conversion:
    """Into `currency`, on one market."""

    def __init__(self, market: Snapshot, currency: str) -> None:
        self.currency, self._snapshot = currency, market
        self._rates = {currency: 1.0}
        self._factors: dict[tuple[frozenset[str], str], float] = {}

    def rate(self, currency: str) -> float:
        """Today's worth of one unit of a currency."""
        if currency not in self._rates:
            pair, log_carry = Pair(currency, self.currency), 0.0
            for leg in self._snapshot.spots.legs(pair):
                first, second = (self._log_growth(one, frozenset(leg), needed=one in pair) for one in leg)
                log_carry += first - second
            self._rates[currency] = self._snapshot.spots[pair] * math.exp(log_carry)
        return self._rates[currency]

    def of_price(self, currencies: frozenset[str], pays: str) -> float:
        """Today's worth of one unit of `pays` that is paid on the spot date of the `currencies`.

        Cash has one currency and no spot date, so its price is for today.
        """
        if len(currencies) == 1:
            return self.rate(pays)
        if (currencies, pays) not in self._factors:
            through = self._through(currencies, pays)
            spot = 1.0 if through == pays else self._snapshot.spot(Pair(pays, through), currencies)[0]
            discount = math.exp(-self._log_growth(through, currencies, needed=True))
            self._factors[currencies, pays] = spot * discount * self.rate(through)
        return self._factors[currencies, pays]

    def notices(self, currency: str) -> tuple[Notice, ...]:
        """A warning if a currency's chain of spots changes its spot date at a currency that has no curve."""
        if currency == self.currency:
            return ()
        pair = Pair(currency, self.currency)
        return self._snapshot.spot(pair, frozenset(pair))[1]

    def _through(self, currencies: frozenset[str], pays: str) -> str:
        """The currency in which a price is discounted and converted.

        It is the same for a pair and its inverse, so that twins cancel even where the market's spots do not quite
        agree: the second currency of the pair's spot as the market gives it, or else the later in the alphabet.
        """
        if len(currencies) != 2:
            return pays
        given = [pair.second for pair in self._snapshot.spots.names if currencies.issuperset(pair)]
        return given[0] if given else max(currencies)

    def _log_growth(self, currency: str, settling: frozenset[str], *, needed: bool) -> float:
        """Of one unit, from today to the spot date of the `settling` currencies."""
        today, spot = self._snapshot.clock.valuation_date, self._snapshot.clock.spot_date(settling)
        if today is None or spot is None:
            return 0.0
        back = Term(0.0, (today - spot).days / DAYS_A_YEAR, True, spot.toordinal(), settling, str(today))
        try:
            return self._snapshot.curves.log_discount(currency, back)
        except InputError as error:
            # The interest of a currency that a chain only passes through cancels, if both its legs have one spot date.
            if needed or error.code != "missing_rate":
                raise
            return 0.0
