"""The rates at which pairs have fixed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import NamedTuple

from pricing_core.errors import InputError, Location, located
from pricing_core.market.dates.tenor import parse_date
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.vols.quotes import check_positive
from pricing_core.numerics.deadline import checkpoint


@dataclass(frozen=True)
class Fixings:
    """One pair's fixings from one source. They serve its inverse too, and two pairs of one source give their cross.

    Args:
        pair: As in "EURUSD".
        rates: By date, up to the valuation date. A fixing of today is final, whatever the spot does.
        source: A name for a trade's `fixing_source` to pick, where a pair has several.

    Example:
        >>> import datetime
        >>> import pricing_core as fx
        >>> fixings = [fx.Fixings("EURUSD", {"2026-09-14": 1.17})]
        >>> today, rates = datetime.date(2026, 9, 15), {"EUR": 0.0, "USD": 0.0}
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates=rates, valuation_date=today, fixings=fixings)
        >>> call = fx.Vanilla("EURUSD", "call", 1.15, "2026-09-14", notional=1000, settlement="USD")
        >>> round(fx.Book(market, [call], "USD").value, 9)
        20.0
    """

    pair: str
    rates: Mapping[date, float] | Mapping[str, float]
    _: KW_ONLY
    source: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rates", dict(self.rates))


class GivenFixing(NamedTuple):
    pair: Pair
    """In the direction written."""
    day: date
    rate: float
    loc: Location


class FixingTable:
    """A market's fixings, checked and indexed."""

    def __init__(self, fixings: Sequence[Fixings], today: date | None) -> None:
        self.given: list[GivenFixing] = []
        self._rates: dict[str | None, dict[Pair, dict[int, float]]] = {}
        """By source, pair in both directions, and the ordinal of the date."""
        for index, own in enumerate(fixings):
            with located("market", "fixings", index, "pair"):
                pair = parse_pair(own.pair)
            for written, rate in own.rates.items():
                checkpoint()
                loc = ("market", "fixings", index, "rates", str(written))
                try:
                    day = parse_date(written, f"The key of a {pair} fixing")
                except InputError as error:
                    error.loc = loc
                    raise
                self._add(GivenFixing(pair, day, float(rate), loc), own.source, today)

    def rates(self, pair: Pair, source: str | None) -> Mapping[int, float]:
        """By the ordinal of the date. With no `source` they are those that have none, or else the pair's only ones."""
        if source is None and pair not in self._rates.get(None, {}):
            sources = [name for name, pairs in self._rates.items() if pair in pairs]
            crosses = self._from(pair, None)
            sources = sources or ([None] if crosses else [name for name in self._rates if self._from(pair, name)])
            if len(sources) > 1:
                names = ", ".join(f"{name!r:.40}" for name in sources[:6])
                message = f"The {pair} fixings have several sources, {names}; name one as the trade's fixing_source."
                raise InputError(message, code="missing_fixing", loc=("fixing_source",))
            return crosses | self._from(pair, next(iter(sources), None))
        return self._from(pair, source)

    def of_any_source(self, pair: Pair) -> list[tuple[int, float]]:
        """The ordinal of each date with a rate, in order."""
        return sorted(fixing for source in self._rates for fixing in self._from(pair, source).items())

    def has_day(self, pair: Pair, day: int) -> bool:
        return any(day in self._from(pair, source) for source in self._rates)

    def _from(self, pair: Pair, source: str | None) -> dict[int, float]:
        """The pair's own fixings outrank crosses, and a cross through the dollar outranks the others."""
        pairs, found = self._rates.get(source, {}), dict[int, float]()
        for through in sorted(
            {second for first, second in pairs if first == pair.first}, key=lambda c: (c == "USD", c)
        ):
            one, other = pairs[Pair(pair.first, through)], pairs.get(Pair(through, pair.second), {})
            found |= {day: one[day] * other[day] for day in one.keys() & other.keys()}
        return found | pairs.get(pair, {})

    def _add(self, fixing: GivenFixing, source: str | None, today: date | None) -> None:
        pair, day, rate, loc = fixing
        name = f"The {pair} fixing of {day}"
        check_positive(rate, name, loc)
        if today is None:
            message = "fixings need the market's valuation_date; set that too."
            raise InputError(message, code="missing_valuation_date", loc=("market", "fixings"))
        if day > today:
            message = f"{name} is later than the valuation date, {today}; correct it, or leave it out."
            raise InputError(message, code="future_fixing", loc=loc)
        pairs = self._rates.setdefault(source, {})
        known = pairs.setdefault(pair, {}).setdefault(day.toordinal(), rate)
        if not math.isclose(known, rate, rel_tol=1e-9):
            message = f"{name} is given twice, as {known:.10g} and as {rate:.10g}; keep one, or name their sources."
            raise InputError(message, code="duplicate_fixing", loc=loc)
        pairs.setdefault(pair.inverse, {}).setdefault(day.toordinal(), 1 / rate)
        self.given.append(fixing)
