"""Calibration of a joint model on request."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

import numpy as np

from pricing_core.calibration.given_model import Model, Parameters
from pricing_core.calibration.joint_fit import JointFit, fit_joint, joint_model, joint_quotes
from pricing_core.calibration.lognormal_parameters import lognormal_parameters
from pricing_core.calibration.pair_slices import PairSlices
from pricing_core.calibration.report import Calibration, by_expiry, report
from pricing_core.calibration.slice_fit import FittedSmile
from pricing_core.errors import InputError, Notice, located
from pricing_core.laws.intermediate_currency import intermediate_rates, intermediate_short_rate
from pricing_core.laws.joint_quotes import Variances
from pricing_core.laws.variances import variances_from_vols
from pricing_core.market.dates.term import SAME_EXPIRY, Term
from pricing_core.market.pair import Pair, parse_currency
from pricing_core.market.snapshot import Snapshot
from pricing_core.market.vols.quoted_smiles import QuotedSmile
from pricing_core.market.vols.quotes import Expiry
from pricing_core.models.registry import DEFAULT


class _Summary(NamedTuple):
    """What the report needs of a fit. The laws themselves can take tens of megabytes each, so they are not kept."""

    currencies: tuple[str, ...]
    smiles: list[FittedSmile]
    diagnostics: dict[str, object]
    notices: tuple[Notice, ...]


def calibrate_joint(
    market: Snapshot,
    name: str,
    currencies: Sequence[str],
    expiry: Expiry | None,
    weights: Mapping[str, float] | None,
    *,
    surface: bool,
) -> Calibration:
    """One fit at `expiry`, or at each expiry at which any pair of the `currencies` is quoted."""
    own = sorted(currencies)
    from_variances = joint_model(market, own, name).from_variances
    terms = _terms(market, own, expiry)
    fits = [_summary(market, fit_joint(market, own, term, name), term) for term in terms]
    model: Model | str = name
    extras: list[Mapping[str, object]] = [{} for _ in terms]
    if from_variances:
        everyone = fits[0].currencies
        variances = [joint_quotes(market, own, term)[0].variances for term in terms]
        if surface and expiry is None:
            variances = [_flat_in_time(market, everyone)] * len(terms)
            for place, term in enumerate(terms):
                flat = fit_joint(market, own, term, name)._replace(law=from_variances(variances[0], term.years))
                fits[place] = _summary(market, flat, term)
        pairs = _spanning_pairs(market, everyone, currencies)
        sets: list[Parameters] = [lognormal_parameters(everyone, one, pairs) for one in variances]
        if surface or len(terms) == 1:
            model = Model(name, parameters=sets[0])
        else:
            model = Model(name, slices=[(term.years, one) for term, one in zip(terms, sets, strict=True)])
        extras = [
            {"intermediate_currency": _intermediate(market, everyone, term, one, weights)}
            for term, one in zip(terms, variances, strict=True)
        ]

    fitted, notices = [], list[Notice]()
    for fit in fits:
        fitted += fit.smiles
        # The report measures each smile's miss itself.
        notices += [notice for notice in fit.notices if notice.code != "poor_fit"]
    if not fitted:
        raise InputError(
            f"No smile is quoted at {terms[0].label}; give a quoted expiry.", code="missing_smile", loc=("expiry",)
        )
    slices = [
        (term.years, {"currencies": list(fit.currencies), **fit.diagnostics, **extra})
        for term, fit, extra in zip(terms, fits, extras, strict=True)
    ]
    return report(market, model, fitted, by_expiry(slices), notices)


def _summary(market: Snapshot, fit: JointFit, term: Term) -> _Summary:
    notices = fit.notices + fit.law.defect_notices
    return _Summary(fit.currencies, _quoted_at(market, fit, term), fit.law.diagnostics(), notices)


def _smiles_among(market: Snapshot, currencies: Sequence[str]) -> list[QuotedSmile]:
    return [quoted for pair in combinations(currencies, 2) for quoted in market.smiles(pair)]


def _terms(market: Snapshot, currencies: Sequence[str], expiry: Expiry | None) -> list[Term]:
    if expiry is not None:
        with located("expiry"):
            term = market.term(currencies, expiry)
            if not term.years:
                raise InputError("There is nothing to fit at expiry 0; give a later one.", code="invalid_expiry")
        return [term]
    # Any expiry shows which other currencies link these, and refuses a market that does not.
    linked = (
        joint_quotes(market, currencies, market.term(currencies, 1.0))[0].currencies
        if market.correlations
        else currencies
    )
    terms: list[Term] = []
    for quoted in sorted(_smiles_among(market, linked), key=lambda one: one.term.years):
        if not terms or quoted.term.years - terms[-1].years >= SAME_EXPIRY:
            terms.append(quoted.term)
    return terms or [market.term(currencies, 1.0)]


def _quoted_at(market: Snapshot, fit: JointFit, term: Term) -> list[FittedSmile]:
    fitted = []
    for quoted in _smiles_among(market, fit.currencies):
        if abs(quoted.term.years - term.years) < SAME_EXPIRY:
            law = fit.law.pair_law(*map(fit.currencies.index, quoted.pair))
            surface = PairSlices(market, quoted.pair, DEFAULT)
            fitted.append(FittedSmile.measured(quoted, surface[surface.smiles.index(quoted)].pillars, law))
    return fitted


def _flat_in_time(market: Snapshot, currencies: Sequence[str]) -> Variances:
    """Each pair at the mean of its ATM vols, which is their least-squares fit."""
    surfaces = filter(None, map(market.smiles, combinations(currencies, 2)))
    vols = {smiles[0].pair: fmean(quoted.smile.atm for quoted in smiles) for smiles in surfaces}
    variances = variances_from_vols(currencies, vols, market.correlations)
    assert variances is not None
    return variances


def _spanning_pairs(market: Snapshot, everyone: Sequence[str], asked: Sequence[str]) -> list[Pair]:
    """The first of the quoted pairs that link the currencies with no loop; of two currencies, the pair asked for."""
    if len(everyone) == 2:
        return [Pair(*asked)]
    group, pairs = {currency: currency for currency in everyone}, []
    for quoted in sorted(_smiles_among(market, everyone), key=lambda one: one.loc):
        one, other = (group[currency] for currency in quoted.pair)
        if one != other:
            group = {currency: one if label == other else label for currency, label in group.items()}
            pairs.append(quoted.pair)
    return pairs


def _intermediate(
    market: Snapshot, currencies: Sequence[str], term: Term, variances: Variances, given: Mapping[str, float] | None
) -> dict[str, object]:
    shares = dict.fromkeys(currencies, 1 / len(currencies))
    if given:
        with located("weights"):
            shares = dict.fromkeys(currencies, 0.0) | {parse_currency(name): share for name, share in given.items()}
            sound = all(abs(share) <= 10 for share in shares.values()) and math.isclose(sum(shares.values()), 1)
            if len(shares) != len(currencies) or not sound:
                raise InputError(f"The weights are for {', '.join(currencies)}, each within ±10, and sum to 1.")
    weights = np.array(list(shares.values()))
    values = np.array([1.0, *(market.spots[Pair(currency, currencies[0])] for currency in currencies[1:])])
    rates = np.array([-market.curves.log_discount(currency, term) for currency in currencies]) / term.years
    return {
        "weights": shares,
        "rates": dict(zip(currencies, intermediate_rates(values, weights).tolist(), strict=True)),
        "short_rate": intermediate_short_rate(rates, variances, weights),
    }
