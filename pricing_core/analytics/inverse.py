"""A pair's market, and options on it, as the other currency sees them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import Model
from pricing_core.errors import InputError, Notice, located, without_rows
from pricing_core.laws.delta_strikes import strikes_at_deltas
from pricing_core.laws.surface import Section
from pricing_core.market.conventions import Conventions, reported_conventions
from pricing_core.market.market import Market, snapshot_of
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.vols.quotes import Expiry, Smile, Wing
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.dating import resolve_expiries
from pricing_core.pricing.pair.view import PairView
from pricing_core.pricing.product import check_contracts
from pricing_core.pricing.resolver import Resolver
from pricing_core.products.vanilla import VANILLA, Vanilla, VanillaResult

_USUAL_DELTAS = (0.25,)


@dataclass
class TwoSided:
    """One contract from both sides: a call is a put on the inverse pair, struck at 1/K, on K times the notional."""

    direct: VanillaResult
    inverse: VanillaResult
    symmetry_error: float
    """|direct price - spot · K · inverse price|, in the direct price's units; at the forward for a premium date."""


@dataclass
class InverseQuote:
    pair: str
    """The inverse pair."""
    spot: float
    smiles: list[Smile]
    """With put and call wings at the deltas quoted, ready for a `Market`."""
    options: list[TwoSided]
    warnings: list[Notice]


def quote_inverse(
    market: Market,
    pair: str,
    model: str | Model | None = None,
    *,
    conventions: Conventions | None = None,
    options: Sequence[Vanilla] = (),
) -> InverseQuote:
    """Turn a pair round: its spot, its delta quotes and any options, from the one fit.

    The deltas are solved for on the one law: the inverse pair's 25-delta strikes are not the reciprocals of the pair's.

    Args:
        market: Spots, rates and vol quotes.
        pair: In the direction that you have. One with no quotes gets 25-delta smiles at the expiries of the model's
            slices and of the options.
        model: A name to fit to the market, or a `Model` to use. The default passes through every quote.
        conventions: Of the smiles returned; by default the market's custom for the inverse pair.
        options: Vanillas on `pair`, to be priced from both sides.

    Returns:
        The inverse `pair`, its `spot` and `smiles`, each of the `options` from both sides, and the `warnings`.

    Raises:
        InputError: An argument is invalid, or the market lacks what it needs.
        ArbitrageError: The quotes that it needs admit no probability law.
        NumericalError: The model gives no number that deserves trust.

    Example:
        >>> import pricing_core as fx
        >>> smile = fx.Smile("EURUSD", 1.0, 0.08, [fx.Wing(0.25, put=0.086, call=0.08)])
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.0, "USD": 0.0}, smiles=[smile])
        >>> quote = fx.quote_inverse(market, "EURUSD", options=[fx.Vanilla("EURUSD", "call", 1.25, 1.0)])
        >>> quote.pair, quote.options[0].inverse.strike, quote.options[0].symmetry_error < 1e-15
        ('USDEUR', 0.8, True)
    """
    snapshot, fitted = snapshot_of(market), FittedMarket(market, model)
    check_contracts(options, Vanilla)
    with located("pair"):
        direct = parse_pair(pair)
    for index, option in enumerate(options):
        with located("options", index, "pair"):
            if parse_pair(option.pair) != direct:
                raise InputError(f"The options must be on {direct}, the pair that is turned round.")
    priced = VANILLA.price(market, options, model, greeks=True)
    mirrored = [
        Vanilla(
            str(direct.inverse),
            "put" if option.type == "call" else "call",
            1 / result.strike,
            option.expiry,
            notional=option.notional * result.strike,
            cut=option.cut,
            delivery=option.delivery,
            premium_date=option.premium_date,
            settlement=option.settlement,
        )
        for option, result in zip(options, priced.results, strict=True)
    ]
    inverse = VANILLA.price(market, mirrored, model, greeks=True)
    rates = _premium_rates(Resolver(fitted, Columns(Vanilla, options)), direct) if options else []
    both = [
        TwoSided(one, other, abs(one.price - rate * one.strike * other.price))
        for one, other, rate in zip(priced.results, inverse.results, rates, strict=True)
    ]

    wanted = {q.smile.expiry: tuple(wing.delta for wing in q.smile.wings) for q in snapshot.smiles(direct)}
    if not wanted:
        expiries = [expiry for expiry, _ in model.slices] if isinstance(model, Model) else []
        expiries += [option.expiry for option in options]
        by_years = {snapshot.term(direct, expiry).years: expiry for expiry in expiries}
        wanted = {by_years[years]: _USUAL_DELTAS for years in sorted(by_years) if years}
    if not wanted and not options:
        raise InputError(
            f"The market has no smile for {direct}, so there is no expiry to quote; add a smile, or an option.",
            code="missing_smile",
            loc=("market", "smiles"),
        )
    smiles, warnings = [], [*priced.warnings, *inverse.warnings]
    for expiry, deltas in wanted.items():
        with without_rows():
            view = PairView.of_one(fitted, str(direct.inverse), expiry)
            section = view.section
        term = snapshot.term(direct, expiry)
        wanted_in = reported_conventions(direct.inverse, term.within_year, conventions)
        with located("conventions", about=f"{direct.inverse} {term.label}"), without_rows():
            smiles.append(_requote(view, section, expiry, deltas, wanted_in, market.allow_extreme))
        warnings += view.notices
    return InverseQuote(
        str(direct.inverse),
        snapshot.spot(direct.inverse, frozenset(direct))[0],
        smiles,
        both,
        list(dict.fromkeys(warnings)),
    )


def _premium_rates(resolver: Resolver, pair: Pair) -> list[float]:
    """The pair's rate for the day on which each option's price is paid."""
    expiries = resolve_expiries(resolver, frozenset(pair))
    rates: list[float] = PairView(resolver.market, pair, expiries).premium_terms(resolver, expiries).forward.tolist()
    return rates


def _requote(
    view: PairView,
    section: Section,
    expiry: Expiry,
    deltas: Sequence[float],
    conventions: Conventions,
    allow_extreme: bool,
) -> Smile:
    """The smile of a view and a section with one row."""
    assert conventions.delta is not None
    strikes, count = [view.atm_log_strikes(conventions)], len(deltas)
    for sign in (-1.0, 1.0) if deltas else ():
        discounts = np.repeat(view.foreign_discount, count)
        strikes.append(strikes_at_deltas(section.repeated(count), sign, np.array(deltas), conventions.delta, discounts))
    k = np.concatenate(strikes)
    atm, *vols = (section.repeated(len(k)).points(k).stdev / math.sqrt(view.expiries.years[0])).tolist()
    wings = [Wing(delta, put=vols[i], call=vols[count + i]) for i, delta in enumerate(deltas)]
    return Smile(str(view.pair), expiry, atm, wings, conventions, allow_extreme=allow_extreme)
