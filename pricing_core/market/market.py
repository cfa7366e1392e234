"""The market, as users write it."""

import copy
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any

from pricing_core.errors import InputError, Location, located
from pricing_core.market.conventions import check_choice
from pricing_core.market.curves.curves import Curves
from pricing_core.market.curves.rates import Forward, Rate
from pricing_core.market.dates.term import Clock
from pricing_core.market.fixings import Fixings, FixingTable
from pricing_core.market.json_format import market_arguments, parse_json, to_json
from pricing_core.market.moves.addresses import QUOTED_FIELDS, quotes_in, replaced
from pricing_core.market.printing import market_text
from pricing_core.market.snapshot import Interpolation, Snapshot, holiday_dates, index_correlations, index_holidays
from pricing_core.market.spots import Spots
from pricing_core.market.vols.mixing import index_mixing
from pricing_core.market.vols.quoted_smiles import dated_smiles, sorted_smiles
from pricing_core.market.vols.quotes import Correlation, Smile
from pricing_core.market.vols.time_weights import TimeWeights
from pricing_core.market.vols.vol_clock import VolClock


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Market:
    """Spots, rates and vol quotes at one moment. It is checked when it is built, and never changes.

    Each argument can be read back as an attribute. Two markets are equal if their JSON is, and `print` shows the
    quotes as tables.

    Args:
        spots: By pair, in units of the second currency per one of the first. Inverses and crosses follow.
        rates: By currency. A number is a decimal, continuously compounded, ACT/365F.
        smiles: One for each pair and expiry, in either direction.
        interpolation: How `model_free` passes through a smile's quotes.
        valuation_date: The trade date, which tenors and dates need.
        holidays: By currency, days to add to its calendar.
        forwards: They rule: of a pair's two currencies one keeps its curve, and they imply the other's.
        correlations: They stand in for missing cross smiles.
        time_weights: Each day's share of variance. With none, all days are equal.
        valuation_time: A moment with its offset, within the valuation date's trading day. It gives an option that
            expires today its time value.
        collateral: The currency that keeps its curve where a pair has forwards and both curves. By default USD, or
            else the premium currency.
        allow_extreme: Warn of a vol, rate or forward that is merely implausible, in place of refusing it. A `Smile`
            or a `Rate` is checked as it is built, so an extreme one needs `allow_extreme` too.
        mixing: By pair, from 0 to 1: how much of the smile `local_stochastic` puts down to stochastic vol.
        fixings: The rates at which pairs have fixed, up to the valuation date. They decide the trades that expired.

    Raises:
        InputError: A quote is invalid or at odds with another. Its `loc` is `"market"` and then the quote's address.

    Example:
        >>> import pricing_core as fx
        >>> smile = fx.Smile("EURUSD", 1.0, 0.08)
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.02, "USD": 0.04}, smiles=[smile])
        >>> market.with_quotes({("smiles", 0, "atm"): 0.09}).smiles[0].atm
        0.09
        >>> fx.Market.from_json(market.to_json()) == market
        True
    """

    spots: Mapping[str, float]
    rates: Mapping[str, float | Rate]
    smiles: Sequence[Smile] = ()
    interpolation: Interpolation = "collocation"
    valuation_date: date | None = None
    holidays: Mapping[str, Iterable[date]] | None = None
    forwards: Sequence[Forward] = ()
    correlations: Sequence[Correlation] = ()
    time_weights: TimeWeights | None = None
    valuation_time: datetime | None = None
    collateral: str | None = None
    allow_extreme: bool = False
    mixing: Mapping[str, float] | None = None
    fixings: Sequence[Fixings] = ()

    def __post_init__(self) -> None:
        holidays = {name: holiday_dates(name, days) for name, days in (self.holidays or {}).items()}
        vars(self).update(
            spots=MappingProxyType(dict(self.spots)),
            rates=MappingProxyType(dict(self.rates)),
            smiles=tuple(self.smiles),
            holidays=MappingProxyType(holidays),
            forwards=tuple(self.forwards or ()),
            fixings=tuple(self.fixings or ()),
            correlations=tuple(self.correlations),
            mixing=MappingProxyType(dict(self.mixing or {})),
        )
        with located("market"):
            check_choice("interpolation", self.interpolation, Interpolation)
        if not self.allow_extreme:
            _refuse_extremes(self.smiles)
        clock, spots = Clock(self.valuation_date, index_holidays(holidays)), Spots(self.spots)
        vars(self)["_snapshot"] = Snapshot(
            clock,
            VolClock(clock, self.valuation_time, self.time_weights),
            spots,
            Curves(self.rates, self.forwards, spots, clock, self.collateral, self.allow_extreme),
            {pair: sorted_smiles(own) for pair, own in dated_smiles(self.smiles, clock).items()},
            index_correlations(self.correlations),
            self.interpolation,
            index_mixing(self.mixing or {}),
            FixingTable(self.fixings, self.valuation_date),
        ).checked()

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Market":
        """Open a file that holds a market in the service's JSON, such as `examples/markets/desk.json`."""
        return cls.from_json(Path(path).read_bytes())

    @classmethod
    def from_json(cls, source: Mapping[str, Any] | str | bytes) -> "Market":
        """Read the `market` of a request, as JSON text or already parsed. An unknown field is an `InputError`."""
        with located("market"):
            arguments = market_arguments(parse_json(source) if isinstance(source, str | bytes) else source)
        return cls(**arguments)

    def to_json(self) -> dict[str, Any]:
        """The `market` of a request, ready for `json.dumps`."""
        members: dict[str, Any] = to_json(self)
        if self.valuation_time is not None:
            members["valuation_time"] = self.valuation_time.isoformat()
        return members

    def quotes(self) -> dict[Location, float]:
        """Every quoted number by its address, which is its path in the JSON: `("smiles", 3, "atm")`, say."""
        return {address: value for name in QUOTED_FIELDS for address, value in quotes_in(getattr(self, name), (name,))}

    def with_quotes(self, quotes: Mapping[Location, float], *, check_spots: bool = True) -> "Market":
        """A copy with new numbers at some of the addresses that `quotes()` lists. It is checked as a new market is.

        Without `check_spots`, a spot may contradict the others, as it does when a derivative moves it alone.
        """
        by_field: dict[str, dict[Location, float]] = {}
        for address, value in quotes.items():
            if not address or address[0] not in QUOTED_FIELDS:
                raise InputError(
                    f"An address begins with one of {', '.join(QUOTED_FIELDS)}; got {address!r:.60}.", loc=("market",)
                )
            by_field.setdefault(str(address[0]), {})[tuple(address[1:])] = value
        moved, snapshot = copy.copy(self), snapshot_of(self)
        for name, own in by_field.items():
            with located("market", name):
                field = replaced(getattr(self, name), own, self.allow_extreme)
            vars(moved)[name] = MappingProxyType(field) if isinstance(field, dict) else field

        # Only what the quotes touch is indexed again, so that moving one quote of hundreds is cheap.
        if by_field.keys() & {"spots", "rates", "forwards"}:
            snapshot = snapshot.with_rates(moved.spots, moved.rates, moved.forwards)
            if check_spots:
                snapshot.checked()
        if "smiles" in by_field:
            places = {int(address[0]) for address in by_field["smiles"]}
            snapshot = snapshot.with_smiles({place: moved.smiles[place] for place in places})
        if "correlations" in by_field:
            snapshot = replace(snapshot, correlations=index_correlations(moved.correlations))
        if "mixing" in by_field:
            snapshot = replace(snapshot, mixing=index_mixing(moved.mixing or {}))
        vars(moved)["_snapshot"] = snapshot
        return moved

    def __eq__(self, other: object) -> bool:
        return self.to_json() == other.to_json() if isinstance(other, Market) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(self.quotes().items()))

    def __repr__(self) -> str:
        return f"Market.from_json({json.dumps(self.to_json())!r})"

    def __str__(self) -> str:
        return market_text(self.to_json())

    def __copy__(self) -> "Market":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = {field.name: getattr(self, field.name) for field in fields(Market)}
        # pickle does not take read-only maps.
        arguments |= {name: dict(member) for name, member in arguments.items() if isinstance(member, Mapping)}
        return partial(Market, **arguments), ()


def _refuse_extremes(smiles: Sequence[Smile]) -> None:
    """Check the smiles that left it to the market."""
    for index, smile in enumerate(smiles):
        if smile.allow_extreme:
            with located("market", "smiles", index):
                replace(smile, allow_extreme=False)


def snapshot_of(market: Market) -> Snapshot:
    """The inside of a market, which the rest of the package works with."""
    snapshot: Snapshot = vars(market)["_snapshot"]
    return snapshot
