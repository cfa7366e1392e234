"""Every currency's discounting: from its rates, or implied by forwards.

Forwards rule. Of the currencies that they link, one keeps its curve and the others' are implied from it, pair by pair,
so that each currency has one curve and a contract has one value from every side. A cross whose currencies are linked
already has forwards to spare: they serve options on that pair alone.
"""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby

import numpy as np

from pricing_core.errors import InputError, Location, Notice, located
from pricing_core.market.conventions import premium_rank
from pricing_core.market.curves.discount_curves import (
    GRACE,
    ROUNDING_OF_QUOTES,
    Accrual,
    Anchor,
    Curve,
    CurveEnd,
    FlatCurve,
    ImpliedCurve,
    Line,
    Node,
    Period,
    Pinned,
    QuotedCurve,
    ShiftedCurve,
    only_on_spot_date,
)
from pricing_core.market.curves.rates import MAX_RATE, Forward, Rate, check_rate
from pricing_core.market.curves.swap_quotes import GivenForward, carry_of, years_to
from pricing_core.market.dates.term import DAYS_A_YEAR, Clock, Term, Terms
from pricing_core.market.moves.addresses import quotes_in, replaced
from pricing_core.market.pair import Pair, parse_currency, parse_pair
from pricing_core.market.plausibility import ALWAYS_PLAUSIBLE, is_usual_implied_rate, is_usual_rate, rate_notice
from pricing_core.market.spots import SPOT_TOLERANCE, Spots
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.deadline import checkpoint

_NO_BASIS = 1e-6  # forwards this close to two curves only repeat them
_MAX_IMPLIED_RATE = 2 * MAX_RATE
_LARGEST_LOG_DISCOUNT = 150.0
_CONTINUOUS = Rate(0.0)


class Curves:
    def __init__(
        self,
        rates: Mapping[str, float | Rate],
        forwards: Sequence[Forward],
        spots: Spots,
        clock: Clock,
        collateral: str | None = None,
        allow_extreme: bool = False,
        held: "Curves | None" = None,
    ) -> None:
        """`held` has the same quotes on an earlier day. The rates that its forwards imply are then kept by tenor."""
        self.rates, self.forwards, self._held = rates, forwards, held
        self._implied: dict[frozenset[str], ImpliedCurve] = {}
        """By the pair whose forwards give it."""
        self.clock, self.collateral, self.allow_extreme = clock, collateral, allow_extreme
        self._curves: dict[str, Curve] = {}
        self._notices: dict[str, tuple[Notice, ...]] = {}
        self._crosses: dict[frozenset[str], tuple[str, Curve]] = {}
        """For each cross with forwards to spare, the currency that they imply and its curve."""
        self._value_dates: dict[str, list[float]] = {}
        """For each implied currency, the years from spot to those of its forwards."""
        self._unrolled: set[frozenset[str]] = set()
        """Crosses whose forwards imply a curve, without which their spot cannot be carried from their legs'."""
        for name, rate in rates.items():
            with located("market", "rates", name):
                currency = parse_currency(name)
                if currency in self._curves:
                    raise InputError(f"The {currency} rate is given twice; keep one.", code="duplicate_rate")
                self._curves[currency] = self._from_rate(currency, name, rate)
        if collateral is not None:
            with located("market", "collateral"):
                self.collateral = parse_currency(collateral)
        if forwards:
            self._imply(forwards, spots)

    def __contains__(self, currency: str) -> bool:
        return currency in self._curves

    def log_discount(self, currency: str, term: Term) -> float:
        """The logarithm of the discount factor from the term's spot date to its delivery."""
        value = float(self._curve(currency, term).log_discount(term))
        if abs(value) > _LARGEST_LOG_DISCOUNT:
            raise _unusable(currency, term.label)
        return value

    def log_discounts(self, currency: str, terms: Terms) -> Floats:
        """The same for many terms."""
        values = floats(self._curve(currency, terms).log_discount(terms))
        furthest = int(np.abs(values).argmax())
        if abs(values[furthest]) > _LARGEST_LOG_DISCOUNT:
            raise _unusable(currency, terms.label(furthest))
        return values

    def moved(self, change: Callable[[str, Curve], Curve]) -> "Curves":
        """With a change made to each currency's curves. Forwards follow, and are no longer as they were given."""
        moved = copy.copy(self)
        moved._curves = {currency: change(currency, curve) for currency, curve in self._curves.items()}
        moved._crosses = {key: (one, change(one, curve)) for key, (one, curve) in self._crosses.items()}
        return moved

    def shifted(self, currency: str, shift: float) -> "Curves":
        """With `shift` added to one currency's given rates, or else to its implied ones. All others are held."""
        if currency not in self._curves:
            raise InputError(f"The market has no rate for {currency} to move.", code="missing_rate")
        name = next((name for name in self.rates if parse_currency(name) == currency), currency)
        given = self.rates.get(name, 0.0)
        with located("market", "rates", name):
            quotes = {address: rate + shift for address, rate in quotes_in(given, ())}
            judge = copy.copy(self)
            judge._notices = dict(self._notices)
            old, new = (
                judge._from_rate(currency, name, one) for one in (given, replaced(given, quotes, self.allow_extreme))
            )
        return judge.moved(lambda own, curve: ShiftedCurve(curve, old, new) if own == currency else curve)

    def can_roll(self, leg: Pair, settling: frozenset[str]) -> bool:
        """Whether a leg's spot can be carried to the spot date of the `settling` currencies."""
        return all(currency in self._curves for currency in leg) and settling not in self._unrolled

    def roll(self, legs: Sequence[Pair], settling: frozenset[str]) -> tuple[float, tuple[Notice, ...]]:
        """What carry does to the product of given spots, each from its own spot date to that of `settling`."""
        log_factor, day = 0.0, self.clock.spot_date(settling)
        for leg in legs:
            own = self.clock.spot_date(frozenset(leg))
            if day is None or own is None or own == day:
                continue
            if not self.can_roll(leg, settling):
                message = (
                    f"The {leg} spot is for {own}, and is used for {day} with no carry between. Give the spot of the "
                    f"pair that you price, or rates for both {leg.first} and {leg.second}."
                )
                return 1.0, (Notice("mixed_settlement", message, ("market", "spots")),)
            gap = Term(0.0, (day - own).days / DAYS_A_YEAR, True, own.toordinal(), frozenset(leg), str(day))
            log_factor += self.log_discount(leg.first, gap) - self.log_discount(leg.second, gap)
        return math.exp(log_factor), ()

    def caveats(self, currency: str, terms: Term | Terms) -> tuple[Notice, ...]:
        """What there is to say of the currency's curve, and a warning for each term that runs past its last pillar."""
        end, notices = self._curve(currency, terms).reach(terms.currencies)
        notices += self._notices.get(currency, ())
        for currencies, (implied, curve) in self._crosses.items():
            if implied == currency and currencies < terms.currencies:
                notices += curve.reach(currencies).notices
        if end == math.inf:
            return notices
        if isinstance(terms, Term):
            late = [terms.label] if terms.carry > end else []
        else:
            late = list(dict.fromkeys(map(terms.label, (terms.carry > end).nonzero()[0].tolist())))
        messages = (
            f"The {currency} curve ends before {label}, so its last forward rate is carried on." for label in late
        )
        return (*notices, *(Notice("extrapolated_curve", message, ("market", "rates")) for message in messages))

    def _curve(self, currency: str, period: Period) -> Curve:
        if self._crosses and (cross := self._crosses.get(period.currencies)) and cross[0] == currency:
            return cross[1]
        if currency not in self._curves:
            raise InputError(
                f"The market has no rate for {currency}; add one (0 if that is meant), or forwards that imply it.",
                code="missing_rate",
                loc=("market", "rates"),
            )
        return self._curves[currency]

    def _from_rate(self, currency: str, name: str, rate: float | Rate) -> Curve:
        (low, high), loc = ALWAYS_PLAUSIBLE, ("market", "rates", name)
        if not isinstance(rate, Rate):
            if not low <= rate <= high:
                self._judge(currency, _CONTINUOUS, rate, 1.0, loc)
            return FlatCurve(rate, _CONTINUOUS)
        for value, years, place in rate.outside(low, high):
            self._judge(currency, rate, value, years, (*loc, *place))
        return QuotedCurve(rate, self.clock, loc) if rate.rate is None else FlatCurve(rate.rate, rate)

    def _judge(self, currency: str, conventions: Rate, rate: float, years: float, loc: Location) -> None:
        """Refuse an implausible rate, or warn of the currency's first."""
        conventions.check(rate, years, loc, allow_extreme=self.allow_extreme)
        if not conventions.is_extreme(rate, years):
            if is_usual_rate(currency, conventions.as_continuous(rate, years), years):
                return
            if not self.allow_extreme:  # compounding excuses a quote above 100% only where rates can be that high
                check_rate(rate, loc, " If it is meant, set allow_extreme.")
        self._notices.setdefault(currency, (rate_notice(currency, rate, loc),))

    def _imply(self, forwards: Sequence[Forward], spots: Spots) -> None:
        pending: dict[Pair, list[GivenForward]] = {}
        for name, run in groupby(enumerate(forwards), key=lambda placed: placed[1].pair):
            checkpoint()
            placed = list(run)
            with located("market", "forwards", placed[0][0]):
                pair = parse_pair(name)
            spot, own = spots[pair], pending.setdefault(min(pair, pair.inverse), [])
            own += [GivenForward(pair, forward, ("market", "forwards", index), spot) for index, forward in placed]

        spare: list[tuple[Pair, list[GivenForward]]] = []
        while pending:
            kept = self._next_kept(pending)
            linked = {kept}
            while ready := [pair for pair in pending if not linked.isdisjoint(pair)]:
                checkpoint()
                pair = min(ready, key=lambda pair: ("USD" not in pair, pair))
                if linked.issuperset(pair):
                    spare.append((pair, pending.pop(pair)))
                    continue
                self._link(pair if pair.first in linked else pair.inverse, pending.pop(pair), linked)
                if spots.legs(pair) != [pair]:
                    self._unrolled.add(frozenset(pair))
        # A cross with a spot of its own may be a leg of one without.
        for _, quotes in sorted(spare, key=lambda one: len(spots.legs(one[0]))):
            self._add_cross(quotes, spots)

    def _next_kept(self, pending: Mapping[Pair, Sequence[GivenForward]]) -> str:
        """Of the currencies that have a curve and forwards still to use, the one with the best claim to keep it."""
        rated = [currency for quotes in pending.values() for currency in quotes[0].pair if currency in self._curves]
        if not rated:
            pair, quotes = next(iter(pending.items()))
            raise InputError(
                f"Forwards imply one currency's curve from the other's, but neither {pair.first} nor "
                f"{pair.second} has a rate; give one.",
                code="missing_rate",
                loc=quotes[0].loc,
            )
        return min(rated, key=self._claim)

    def _claim(self, currency: str) -> tuple[bool, int]:
        return currency != self.collateral, premium_rank(currency)

    def _link(self, pair: Pair, quotes: Sequence[GivenForward], linked: set[str]) -> None:
        """Imply the curve of the pair's second currency from that of its first."""
        known, implied = pair
        if implied in self._curves and self.collateral not in (None, "USD", *self._curves):
            raise InputError(
                f"The collateral is {self.collateral}, which has no rate to keep; give one, or name another currency.",
                code="missing_rate",
                loc=("market", "collateral"),
            )
        source = self._curves[known]
        anchor = source.anchor if isinstance(source, ImpliedCurve) else self._anchor(pair, linked)
        curve, nodes = self._implied_curve(pair, quotes, anchor)
        self._curves[implied], self._value_dates[implied] = curve, [node.years for node in nodes]
        linked.add(implied)
        if anchor:
            anchor.branch.add(implied)
        # What is in doubt of a curve is in doubt of those that follow from it.
        inherited = source.reach(frozenset(pair)).notices + self._notices.get(known, ())
        self._notices[implied] = self._notices.get(implied, ()) + inherited

    def _add_cross(self, quotes: Sequence[GivenForward], spots: Spots) -> None:
        """Give a cross a curve of its own, where both its currencies have theirs from other pairs."""
        pair = Pair(*sorted(quotes[0].pair, key=self._claim))
        currencies = frozenset(pair)
        factor, _ = self.roll(spots.legs(pair), currencies)
        quotes = [one._replace(spot=one.spot * factor if one.pair == pair else one.spot / factor) for one in quotes]
        curve, _ = self._implied_curve(pair, quotes, self._anchor(pair, {pair.first}), is_spare=True)
        self._crosses[currencies] = pair.second, curve

    def _anchor(self, pair: Pair, linked: set[str]) -> Anchor | None:
        """None where the first currency's rate between two dates is the same for every option."""
        kept, spot_date = self._curves[pair.first], self.clock.spot_date(frozenset(pair))
        if spot_date is None or (isinstance(kept, FlatCurve) and kept.conventions.compounding != "simple"):
            return None
        return Anchor(Pinned(kept, frozenset(pair), spot_date), linked, set())

    def _implied_curve(
        self, pair: Pair, quotes: Sequence[GivenForward], anchor: Anchor | None, *, is_spare: bool = False
    ) -> tuple[ImpliedCurve, list[Node]]:
        """The curve of the pair's second currency that gives these forwards, and their nodes."""
        if self._held is not None:
            return self._held_curve(pair, quotes, anchor, self._held), []
        self._implied[frozenset(pair)], _ = found = self._curve_through(pair, quotes, anchor, is_spare)
        return found

    def _held_curve(
        self, pair: Pair, quotes: Sequence[GivenForward], anchor: Anchor | None, held: "Curves"
    ) -> ImpliedCurve:
        """Each tenor keeps its zero rate, or its spread over the currency's own curve, as its days change in number."""
        currencies, values = frozenset(pair), dict[float, float]()
        before = held._implied[currencies]
        for given in quotes:
            old = years_to(held.forwards[int(given.loc[2])], held.clock) or 1 / DAYS_A_YEAR
            if new := years_to(given.forward, self.clock):
                values[new] = float(before.spread.at(old)) * new / old
        times = sorted(values)
        line = Line(times, [values[time] for time in times]) if times else before.spread
        spot_date, own = self.clock.spot_date(currencies), self._curves.get(pair.second)
        end, notices = before.reach(currencies)
        reach = CurveEnd(end + line.end - before.spread.end, notices)
        return ImpliedCurve(line, Pinned(own, currencies, spot_date) if own else None, spot_date, anchor, reach)

    def _curve_through(
        self, pair: Pair, quotes: Sequence[GivenForward], anchor: Anchor | None, is_spare: bool
    ) -> tuple[ImpliedCurve, list[Node]]:
        currencies = frozenset(pair)
        nodes, undated, notices = carry_of(pair, quotes, self.clock)
        spot_date, own = self.clock.spot_date(currencies), self._curves.get(pair.second)
        if not nodes:
            if own is None:
                raise only_on_spot_date(quotes[0].loc)
            own_reach = own.reach(currencies)._replace(notices=notices)
            return ImpliedCurve(
                Line([1.0], [0.0]), Pinned(own, currencies, spot_date), spot_date, anchor, own_reach
            ), []

        known, spot_day = self._curves[pair.first], spot_date.toordinal() if spot_date else 0
        log_discount = known.by_dates if isinstance(known, ImpliedCurve) and not is_spare else known.log_discount
        times = [node.years for node in nodes]
        starts = np.array([0 if node.loc in undated else spot_day for node in nodes]) if undated else spot_day
        kept = floats(log_discount(Accrual(np.array(times), starts, currencies))).tolist()
        implied = [value - node.value for value, node in zip(kept, nodes, strict=True)]
        notices += self._implausible_rate(pair.second, nodes, implied)
        if own is None:
            line = Line(times, implied)
            return ImpliedCurve(line, None, spot_date, anchor, CurveEnd(line.end, notices)), nodes

        shape = Pinned(own, currencies, spot_date)
        basis = floats(implied - floats(shape.at(np.array(times)))).tolist()
        if is_spare:
            notices += self._against_legs(pair, nodes, basis)
        line = Line(times, basis)
        end = line.end if max(map(abs, basis)) > _NO_BASIS else max(line.end, own.reach(currencies).years)
        return ImpliedCurve(line, shape, spot_date, anchor, CurveEnd(end, notices)), nodes

    def _implausible_rate(self, currency: str, nodes: Sequence[Node], implied: Sequence[float]) -> tuple[Notice, ...]:
        """Refuse the first forward that implies an extreme rate, or warn of it."""
        doubts = []
        for node, log_discount in zip(nodes, implied, strict=True):
            rate = -log_discount / node.years
            is_extreme = abs(rate) > _MAX_IMPLIED_RATE
            if is_extreme or not is_usual_implied_rate(currency, rate, node.years):
                message = f"This forward implies a {currency} rate of {rate:.0%}; check its direction, and its `pip`."
                if is_extreme and not self.allow_extreme:
                    message += " If it is meant, set allow_extreme."
                    raise InputError(message, code="inconsistent_forward", loc=node.loc)
                doubts.append(Notice("inconsistent_forward", message, node.loc))
        return tuple(doubts[:1])

    def _against_legs(self, pair: Pair, nodes: Sequence[Node], gaps: Sequence[float]) -> tuple[Notice, ...]:
        """Refuse a cross's forward that those of its legs contradict, or warn of the one furthest from them."""
        legs = [self._value_dates[currency] for currency in pair if currency in self._value_dates]
        for node, gap in zip(nodes, gaps, strict=True):
            # Away from the legs' own dates, the gap may be no more than the error of interpolating them.
            if abs(gap) > SPOT_TOLERANCE and all(any(abs(t - node.years) <= GRACE for t in leg) for leg in legs):
                raise InputError(
                    f"This forward is {abs(gap):.2%} from the one that the other pairs' forwards give, over "
                    f"{SPOT_TOLERANCE:.1%} away; correct it, or leave it out.",
                    code="inconsistent_forward",
                    loc=node.loc,
                )
        gap, loc = max((abs(gap), node.loc) for node, gap in zip(nodes, gaps, strict=True))
        if gap <= ROUNDING_OF_QUOTES:
            return ()
        message = (
            f"This forward is {gap:.3%} from the one that the other pairs' forwards give. Options on {pair.first} "
            f"against {pair.second} use it, and those on more currencies use the others."
        )
        return (Notice("inconsistent_forward", message, loc),)


def _unusable(currency: str, label: str) -> InputError:
    return InputError(
        f"The {currency} curve, carried on to {label}, has no usable discount factor; add a pillar there.",
        loc=("market", "rates"),
    )
