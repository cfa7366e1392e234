"""The joint law of several currencies at one expiry."""

import weakref
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from hashlib import blake2b
from itertools import combinations
from math import comb
from typing import NamedTuple

from pricing_core.calibration.cache import FITS, PAIR_LAW_BYTES, Memo
from pricing_core.calibration.given_model import Model, entry_of
from pricing_core.calibration.lognormal_parameters import given_variances
from pricing_core.calibration.misses import largest_miss, miss_notice
from pricing_core.calibration.quoted_surface import QuotedPoint, QuotedSurface
from pricing_core.calibration.slices import atm_vol
from pricing_core.errors import InputError, Notice, located
from pricing_core.laws.joint_law import JointLaw
from pricing_core.laws.joint_quotes import JointQuotes, QuotedPair, Variances
from pricing_core.laws.variances import variances_from_vols
from pricing_core.market.dates.term import Term
from pricing_core.market.pair import Pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.models.registry import DEFAULT, FALLBACK, MODELS, ModelEntry
from pricing_core.numerics.deadline import checkpoint

# A joint fit is long and hard to interrupt, so it is not begun under a limit meant for quick requests.
_LEAST_TIME = 0.05


class JointFit(NamedTuple):
    name: str
    currencies: tuple[str, ...]
    """In the law's order. Beside those asked for, they include any that link them through correlations."""
    law: JointLaw
    notices: tuple[Notice, ...]


def joint_model(market: Snapshot, currencies: Sequence[str], model: str | Model | None) -> ModelEntry:
    """The model that prices an option on these currencies. One that does not apply to them is refused."""
    count = len(currencies)
    if model is not None and (named := entry_of(model)).joins(count, every_smile=False):
        return named
    missing = _missing_smiles(market, currencies)
    if model is None:
        entry = DEFAULT if DEFAULT.joins(count, every_smile=not missing) else FALLBACK
    else:
        entry = entry_of(model)
    if entry.joins(count, every_smile=not missing):
        return entry
    usable = [name for name, other in MODELS.items() if other.joins(count, every_smile=not missing)]
    if entry.joint is None:
        cause = f"{entry.name} is a model of one pair, and this needs a joint model"
        usable = [name for name, other in MODELS.items() if other.joint]
    elif count > entry.joint.max_currencies:
        cause = f"{entry.name} takes up to {entry.joint.max_currencies} currencies, and this has {count}"
    else:
        cause = f"{entry.name} needs a smile for every pair, and the market has none for {_list(missing)}"
    way_out = f"use {' or '.join(usable)}" if usable else "use fewer currencies"
    raise InputError(f"{cause}; {way_out}.", code="model_not_applicable", loc=("model",))


def fit_joint(
    market: Snapshot, currencies: Iterable[str], term: Term, model: str | Model | None, *, remember: bool = False
) -> JointFit:
    """The law of the `currencies`, which are distinct, at an expiry in the future.

    With `remember`, a later call for the same law need not read the quotes again.
    """
    own = tuple(sorted(currencies))
    entry = joint_model(market, own, model)
    name, joint = entry.name, entry.joint
    assert joint is not None
    if isinstance(model, Model):
        assert entry.from_variances is not None
        variances, notices = given_variances(market, model, own, term)
        return JointFit(name, own, entry.from_variances(variances, term.years), notices)

    quotes, notices = _recent_quotes(weakref.ref(market), own, term) if remember else joint_quotes(market, own, term)
    joint_model(market, quotes.currencies, name)

    def fit() -> tuple[JointLaw, tuple[Notice, ...]]:
        checkpoint(needing=_LEAST_TIME)
        law = joint.fit(quotes)
        misses = [(largest_miss(law.pair_law(p.first, p.second), p.smile.pillars), p.name) for p in quotes.pairs]
        miss, worst = max(misses)
        return law, law.notices + miss_notice(miss, name, f"{worst} {term.label}")

    variances = quotes.variances
    digest = blake2b(b"".join(m.tobytes() for m in (variances.matrix, *variances.slopes.values()))).digest()
    key = ("joint", name, term.label, term.years, quotes.pairs, digest)
    with located("market", "smiles", about=f"{'/'.join(quotes.currencies)} {term.label}"):
        law, own_notices = FITS.get(key, fit, lambda fitted: fitted[0].nbytes + 4 * PAIR_LAW_BYTES * len(quotes.pairs))
    return JointFit(name, quotes.currencies, law, notices + own_notices)


def joint_quotes(market: Snapshot, currencies: Sequence[str], term: Term) -> tuple[JointQuotes, tuple[Notice, ...]]:
    """What the market says of the `currencies`, and of the fewest others that its correlations need to link them."""
    points: dict[tuple[str, str], tuple[QuotedSurface, QuotedPoint]] = {}
    for extended in _extensions(market, currencies):
        checkpoint()
        quoted = [pair for pair in combinations(extended, 2) if market.smiles(pair)]
        for pair in quoted:
            if pair not in points:
                surface = QuotedSurface(market, Pair(*pair), DEFAULT, Memo())
                points[pair] = surface, surface.point(term)
        used = [points[pair] for pair in quoted]
        vols = {point.pair: atm_vol(point.parts, term.years) for _, point in used}
        with located("market", "smiles" if len(used) == comb(len(extended), 2) else "correlations"):
            variances = variances_from_vols(extended, {p: vol for p, (vol, _) in vols.items()}, market.correlations)
        if variances is not None:
            break
    else:
        raise InputError(
            f"The market has no smile for {_list(_missing_smiles(market, currencies))}; add that, or correlations "
            "between quoted pairs to stand in for it, or give a model with its parameters.",
            code="missing_smile",
            loc=("market", "smiles"),
        )
    slopes = {str(pair): variances.slopes[str(pair)] * gain for pair, (_, gain) in vols.items()}
    pairs, notices = [], _unused_correlations(market, extended)
    for surface, point in used:
        smile, own = surface.smile_at(point)
        pairs.append(QuotedPair(str(point.pair), extended.index(point.pair[0]), extended.index(point.pair[1]), smile))
        notices += own
    return JointQuotes(extended, term.years, tuple(pairs), Variances(variances.matrix, slopes)), notices


@lru_cache(maxsize=256)
def _recent_quotes(
    key: weakref.ref[Snapshot], currencies: tuple[str, ...], term: Term
) -> tuple[JointQuotes, tuple[Notice, ...]]:
    """They hold no fit, but checking their calendar order takes twice as long as a basket on the triangle."""
    market = key()
    assert market is not None
    return joint_quotes(market, currencies, term)


def _extensions(market: Snapshot, currencies: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """The currencies alone; then with one or two more from the correlations, USD first; then with all of those."""
    others = {currency for one, other, _ in market.correlations for currency in (*one, *other)}.difference(currencies)
    bridges = sorted(others, key=lambda currency: (currency != "USD", currency))
    for count in sorted({0, 1, 2, len(bridges)}):
        for extra in combinations(bridges, count):
            yield tuple(sorted((*currencies, *extra)))


def _unused_correlations(market: Snapshot, currencies: Sequence[str]) -> tuple[Notice, ...]:
    found = []
    for index, (one, other, _) in enumerate(market.correlations):
        involved = sorted({*one, *other})
        if set(involved).issubset(currencies):
            if not (market.smiles(one) and market.smiles(other)):
                cause = "it needs a smile for both of its pairs"
            elif not _missing_smiles(market, involved):
                cause = "the smiles quoted already fix it"
            else:
                continue
            message = f"The correlation of {one} and {other} is not used: {cause}."
            found.append(Notice("unused_correlation", message, ("market", "correlations", index)))
    return tuple(found)


def _missing_smiles(market: Snapshot, currencies: Sequence[str]) -> list[str]:
    return [f"{a}/{b}" for a, b in combinations(currencies, 2) if not market.smiles((a, b))]


def _list(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
