"""Calibration on request: every quoted expiry, with a report."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal

from pricing_core.calibration.cache import Memo
from pricing_core.calibration.calendar_order import plainly_above
from pricing_core.calibration.calibrate_joint import calibrate_joint
from pricing_core.calibration.given_model import Model
from pricing_core.calibration.mixing_fit import QuotedTouch, fit_mixing
from pricing_core.calibration.pair_slices import PairSlices
from pricing_core.calibration.report import Calibration, by_expiry, report
from pricing_core.calibration.slice_fit import FittedSmile, fit_smiles
from pricing_core.calibration.slice_surface import Frame, KnownLaw, bridge_between
from pricing_core.errors import InputError, Notice, located, named
from pricing_core.laws.time_blend import clearly_ordered
from pricing_core.market.conventions import DeltaScale, check_choice
from pricing_core.market.dates.term import SAME_EXPIRY
from pricing_core.market.market import Market, snapshot_of
from pricing_core.market.pair import Pair, parse_currency, parse_pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.market.vols.quoted_smiles import QuotedSmile
from pricing_core.market.vols.quotes import Expiry
from pricing_core.models.registry import ModelEntry, model_named
from pricing_core.numerics.deadline import checkpoint

FitKind = Literal["per_expiry", "surface"]


def calibrate(
    market: Market,
    model: str,
    *,
    pair: str | None = None,
    currencies: Sequence[str] | None = None,
    fixed: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    fit: FitKind = "per_expiry",
    expiry: Expiry | None = None,
    weights: Mapping[str, float] | None = None,
    touches: Sequence[QuotedTouch] = (),
) -> Calibration:
    """Fit a model to one `pair`, in either direction, or a joint model to several `currencies`.

    Args:
        market: With smiles for the pair, or for the pairs among the currencies.
        model: The model's name.
        pair: The pair to fit, in the direction that the parameters are to describe.
        currencies: The currencies of a joint fit. Give these or `pair`.
        fixed: Parameters to hold at these values.
        initial: Where the search starts.
        fit: One set of parameters for each expiry, or one for the whole `surface`.
        expiry: Fit this expiry alone, in place of all that are quoted.
        weights: For `lognormal`, each currency's weight in the intermediate currency; equal by default.
        touches: For `local_stochastic`, some `TouchQuote`s on the pair. The `mixing` that fits them best is among the
            diagnostics; put it in the market to price with it.

    Returns:
        The `model` to price with, each quote beside the model's vol as decimals, and the `warnings`. A fit that does
        not converge is returned too, with `converged` false.

    Raises:
        InputError: A smile is missing, or an argument does not apply to the model.
        ArbitrageError: The quotes admit no probability law.
        NumericalError: The model cannot be evaluated on these quotes.

    Example:
        >>> import pricing_core as fx
        >>> smile = fx.Smile("EURUSD", 1.0, 0.08, [fx.Wing(0.25, put=0.086, call=0.08)])
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.02, "USD": 0.04}, smiles=[smile])
        >>> fit = fx.calibrate(market, "sabr", pair="EURUSD")
        >>> [(quote.label, round(quote.model_vol, 6)) for quote in fit.quotes]
        [('25P', 0.086), ('ATM', 0.08), ('25C', 0.08)]
    """
    snapshot, entry = snapshot_of(market), model_named(model)
    check_choice("fit", fit, FitKind)
    if touches and pair is None and currencies is None:
        pair = touches[0].pair
    if (pair is None) == (currencies is None):
        raise InputError("Give exactly one of pair and currencies.", loc=("pair",))
    for field, given, applies in (
        ("fixed", fixed, entry.family),
        ("initial", initial, entry.family),
        ("fit", fit == "surface", entry.has_parameters),
        ("weights", weights, entry.from_variances),
        ("touches", touches, entry.paths and entry.paths.mixed),
    ):
        if given and not applies:
            raise InputError(
                f"{model} has no use for {field}; leave it out.", code="model_not_applicable", loc=(field,)
            )

    with located("currencies" if pair is None else "pair"):
        names = tuple(map(parse_currency, currencies or ())) if pair is None else parse_pair(pair)
        if len(set(names)) != len(names) or len(names) < 2:
            raise InputError("Give two or more currencies, each once.")
    if len(names) > 2 or entry.from_variances or not entry.fits_one_pair:
        return calibrate_joint(snapshot, model, names, expiry, weights, surface=fit == "surface")

    direction = Pair(*names)
    smiles = _smiles(snapshot, direction, expiry)
    calibration = _calibrate_pair(snapshot, entry, direction, smiles, fixed or {}, initial or {}, fit)
    if entry.paths and entry.paths.mixed:
        diagnostics, notices = fit_mixing(market, model, direction, touches)
        calibration.diagnostics |= diagnostics
        calibration.warnings = list(dict.fromkeys(calibration.warnings + notices))
    return calibration


def _smiles(market: Snapshot, pair: Pair, expiry: Expiry | None) -> Sequence[QuotedSmile]:
    smiles, where = market.smiles(pair), ""
    if expiry is not None:
        with located("expiry"):
            term = market.term(pair, expiry)
        smiles, where = [q for q in smiles if abs(q.term.years - term.years) < SAME_EXPIRY], f" at {term.label}"
    if not smiles:
        raise InputError(
            f"The market has no smile for {pair}{where}, in either direction; add one.",
            code="missing_smile",
            loc=("market", "smiles"),
        )
    return smiles


def _calibrate_pair(
    market: Snapshot,
    entry: ModelEntry,
    pair: Pair,
    smiles: Sequence[QuotedSmile],
    fixed: Mapping[str, float],
    initial: Mapping[str, float],
    kind: FitKind,
) -> Calibration:
    surface = PairSlices(market, pair, entry)
    first = surface.smiles.index(smiles[0])
    slices = [(quoted, surface[index]) for index, quoted in enumerate(smiles, first)]
    notices = [notice for index in range(first, first + len(smiles)) for notice in surface.notices(index)]
    searches, fitted = [], list[FittedSmile]()
    for group in [slices] if kind == "surface" else [[one] for one in slices]:
        checkpoint()
        own, search = fit_smiles(entry, group, pair, fixed, initial)
        fitted += own
        if search:
            searches.append(search)
            notices += named(search.notices, str(pair), ("model",))
        for one in own:
            notices += one.notices

    model: Model | str = entry.name
    years = [quoted.term.years for quoted in smiles]
    if kind == "surface":
        model = Model(entry.name, pair=str(pair), parameters=searches[0].parameters)
        diagnostics = searches[0].diagnostics
    else:
        notices += _crossings(fitted)
        if searches:
            parameters = [(t, search.parameters) for t, search in zip(years, searches, strict=True)]
            model = Model(entry.name, pair=str(pair), slices=parameters)
        found = [search.diagnostics for search in searches] or [_smile_diagnostics(market, one) for one in fitted]
        diagnostics = by_expiry(list(zip(years, found, strict=True)))
    return report(market, model, fitted, diagnostics, notices, converged=all(one.converged for one in searches))


def _smile_diagnostics(market: Snapshot, fitted: FittedSmile) -> dict[str, object]:
    """Of a law that the quotes gave with no search."""
    with located(*fitted.smile.loc):
        return {"interpolation": market.interpolation, "negative_mass": fitted.law.negative_mass()}


def _crossings(fitted: Sequence[FittedSmile]) -> list[Notice]:
    """A warning for each two neighbours whose fitted smiles cross."""
    notices, memo = list[Notice](), Memo()
    for early, late in pairwise(fitted):
        stdev = early.pillars.atm_vol * early.pillars.expiry**0.5
        turned = early.law if early.smile.pair == late.smile.pair else early.law.inverse()
        with located(*late.smile.loc, about=late.smile.name):
            if plainly_above(late.law, turned) or clearly_ordered(turned, late.law, stdev):
                continue
        known = [KnownLaw(one.law, one.smile.pair, one.smile.name, one.smile.loc) for one in (early, late)]
        frame = Frame(late.smile.pair, DeltaScale.of(late.smile.conventions.delta, 1.0).tilt)
        with located(*late.smile.loc, about=late.smile.name):
            notices += bridge_between(known, frame, memo)[1]
    return notices
