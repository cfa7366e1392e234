"""A market's smiles, sorted into a surface for each pair."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pricing_core.errors import InputError, Location, Notice, located
from pricing_core.market.conventions import Conventions, ResolvedConventions, resolve_conventions
from pricing_core.market.dates.tenor import Tenor, parse_expiry
from pricing_core.market.dates.term import SAME_EXPIRY, Clock, Term
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.plausibility import vol_notices
from pricing_core.market.vols.quotes import Smile, Wing
from pricing_core.numerics.deadline import checkpoint

_SLACK = 1e-9


class QuotedSmile(NamedTuple):
    """A smile with its pair and expiry resolved."""

    pair: Pair
    term: Term
    smile: Smile
    """With any wings that it borrows."""
    place: int
    """Its index among the market's smiles."""
    lenders: str = ""
    """The smiles that it borrows its wings from, if any."""

    @property
    def loc(self) -> Location:
        return ("market", "smiles", self.place)

    @property
    def name(self) -> str:
        return f"{self.pair} {self.term.label}" + (" (with borrowed wings)" if self.lenders else "")

    @property
    def conventions(self) -> ResolvedConventions:
        return resolve_conventions(self.pair, self.term.within_year, self.smile.conventions)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What holds for every price that rests on it."""
        notices = self.term.notices + vol_notices(self.pair, self.smile, self.term.years, self.loc)
        if not self.lenders:
            return notices
        message = (
            f"{self.pair} {self.term.label} has an ATM vol alone, so it borrows its wings from {self.lenders}. Quote "
            "its wings; a risk reversal and a butterfly of 0 make it flat."
        )
        return (*notices, Notice("borrowed_wings", message, self.loc))


class PairSmiles(NamedTuple):
    """One pair's smiles, quoted in either direction, by rising expiry."""

    given: Sequence[QuotedSmile]
    used: Sequence[QuotedSmile]
    """The same, with wings for those that borrow them."""
    notices: tuple[Notice, ...]
    """Of the smiles that are left out."""

    def moved(self, smiles: Mapping[int, Smile]) -> "PairSmiles":
        """With other vols for some, by their places in the market."""
        given = [one._replace(smile=smiles[one.place]) if one.place in smiles else one for one in self.given]
        return PairSmiles(given, _with_borrowed_wings(given), self.notices)


def dated_smiles(smiles: Sequence[Smile], clock: Clock) -> dict[frozenset[str], list[QuotedSmile]]:
    """By a pair's two currencies, in the market's order."""
    by_pair: dict[frozenset[str], list[QuotedSmile]] = {}
    for index, smile in enumerate(smiles):
        checkpoint()
        with located("market", "smiles", index, "pair"):
            pair = parse_pair(smile.pair)
        currencies = frozenset(pair)
        with located("market", "smiles", index, "expiry"):
            term = clock.term(currencies, smile.expiry)
        by_pair.setdefault(currencies, []).append(QuotedSmile(pair, term, smile, index))
    return by_pair


def falling_labels(early: QuotedSmile, late: QuotedSmile) -> list[str]:
    """The quotes, such as "ATM" and "25P", at which total variance falls from one smile to the next."""
    ratio = math.sqrt(late.term.years / early.term.years) * (1 + _SLACK)
    labels = ["ATM"] if early.smile.atm > ratio * late.smile.atm else []
    if early.pair == late.pair:
        later = {wing.delta: wing.vols(late.smile.atm) for wing in late.smile.wings}
        for wing in early.smile.wings:
            vols = zip("PC", wing.vols(early.smile.atm), later.get(wing.delta, ()), strict=False)
            labels += [f"{wing.delta * 100:g}{side}" for side, before, after in vols if before > ratio * after]
    return labels


def sorted_smiles(smiles: list[QuotedSmile]) -> PairSmiles:
    """One pair's. Of two tenors that expire on one day the longer is kept, and any other two are refused."""
    if len(smiles) > 1:
        smiles.sort(key=lambda quoted: (quoted.term.years, tenor_length(quoted)))
    kept: list[QuotedSmile] = []
    notices = []
    for quoted in smiles:
        if not quoted.term.years:
            message = f"The smile {quoted.name} expires today, so it holds no variance and is not used."
            notices.append(Notice("unused_smile", message, quoted.loc))
            continue
        if kept and quoted.term.years - kept[-1].term.years < SAME_EXPIRY:
            shorter = kept.pop()
            if not (quoted.term.dates and 0 < tenor_length(shorter) < tenor_length(quoted)):
                raise InputError(
                    f"The smiles {shorter.name} and {quoted.name} are for one pair and expiry; keep one.",
                    code="duplicate_smile",
                    loc=max(shorter.loc, quoted.loc),
                )
            message = (
                f"The smiles {shorter.name} and {quoted.name} both expire on {quoted.term.dates.expiry}, so the "
                "shorter tenor is not used."
            )
            notices.append(Notice("unused_smile", message, shorter.loc))
        kept.append(quoted)
    return PairSmiles(kept, _with_borrowed_wings(kept), tuple(notices))


def tenor_length(quoted: QuotedSmile) -> float:
    """Its nominal length in years, and 0 for an expiry that is not a tenor."""
    expiry = parse_expiry(quoted.smile.expiry)
    return expiry.years if isinstance(expiry, Tenor) else 0.0


def _with_borrowed_wings(smiles: Sequence[QuotedSmile]) -> Sequence[QuotedSmile]:
    """Each smile with an ATM vol alone takes wings from the nearest that have them on either side, if any has."""
    winged = [quoted for quoted in smiles if quoted.smile.wings]
    if len(winged) in (0, len(smiles)):
        return smiles
    used, passed = [], 0
    for quoted in smiles:
        if quoted.smile.wings:
            passed += 1
            used.append(quoted)
        else:
            used.append(with_wings_of(quoted, winged[max(passed - 1, 0) : passed + 1]))
    return used


def with_wings_of(quoted: QuotedSmile, lenders: Sequence[QuotedSmile]) -> QuotedSmile:
    """At each delta, its total variance lies between the lenders' as it does at the money.

    So the borrowed wings add no calendar arbitrage. From one lender they keep their ratio to the ATM vol.
    """
    if _form(lenders[0]) != _form(lenders[-1]):
        # Unlike quotes cannot be averaged. The smile with more wings says more, and of two alike so does the nearer.
        lenders = [min(lenders, key=lambda one: (-len(one.smile.wings), abs(one.term.years - quoted.term.years)))]
    atm = quoted.smile.atm
    own, before, after = (one.smile.atm**2 * one.term.years for one in (quoted, lenders[0], lenders[-1]))
    # Beyond either lender's variance the quotes hold a calendar arbitrage, which is reported as any other is.
    share = min(max((own - before) / (after - before), 0.0), 1.0) if after > before else float(own > before)
    weights = (1 - share) * before, share * after

    wings, as_broker = [], _form(lenders[0])[1]
    for early, late in zip(_wing_ratios(lenders[0], quoted.pair), _wing_ratios(lenders[-1], quoted.pair), strict=True):
        put, call = (
            atm * math.sqrt((weights[0] * early[side] ** 2 + weights[1] * late[side] ** 2) / sum(weights))
            for side in (1, 2)
        )
        delta = early[0]
        if delta in as_broker:
            wings.append(Wing(delta, risk_reversal=call - put, butterfly=0.5 * (put + call) - atm))
        else:
            wings.append(Wing(delta, put=put, call=call))
    conventions = quoted.smile.conventions
    if as_broker and quoted.conventions.butterfly != "market":
        conventions = replace(conventions or Conventions(), butterfly="market")
    with located(*quoted.loc, about=f"{quoted.name}, with wings borrowed from its neighbours"):
        smile = replace(quoted.smile, wings=wings, conventions=conventions)
    return quoted._replace(smile=smile, lenders=" and ".join(one.name for one in lenders))


def _form(quoted: QuotedSmile) -> tuple[set[float], set[float]]:
    """Its deltas, and those of them that have a broker's butterfly."""
    wings, brokered = quoted.smile.wings, quoted.conventions.butterfly == "market"
    return {wing.delta for wing in wings}, {wing.delta for wing in wings if brokered and wing.butterfly is not None}


def _wing_ratios(quoted: QuotedSmile, direction: Pair) -> list[tuple[float, float, float]]:
    """By falling delta: the delta, and the put's and the call's vol over the ATM vol, as `direction` sees them."""
    atm, ratios = quoted.smile.atm, []
    for wing in sorted(quoted.smile.wings, key=lambda wing: -wing.delta):
        put, call = wing.vols(atm) if quoted.pair == direction else wing.vols(atm)[::-1]
        ratios.append((wing.delta, put / atm, call / atm))
    return ratios
