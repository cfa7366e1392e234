"""The parameters of `lognormal`, to and from the variances that it prices with."""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.calibration.clocked_surface import variance_time
from pricing_core.calibration.given_model import GivenSlice, Model, Parameters, anchors, given_slices
from pricing_core.errors import ArbitrageError, InputError, Notice, located
from pricing_core.laws.covariance import covariance_of
from pricing_core.laws.joint_quotes import Variances
from pricing_core.laws.timeline import Timeline
from pricing_core.laws.variances import mix_variances, variances_from_correlation
from pricing_core.market.dates.term import Term
from pricing_core.market.pair import Pair, parse_pair
from pricing_core.market.snapshot import Snapshot
from pricing_core.market.vols.quotes import MAX_VOL, check_vol
from pricing_core.numerics.arrays import Floats, floats
from pricing_core.numerics.compiled import Matrix, kernel

_NAMES = ("pairs", "vols", "correlation")
_ROUNDING = 1e-10


def given_variances(
    market: Snapshot, model: Model, currencies: Sequence[str], term: Term
) -> tuple[Variances, tuple[Notice, ...]]:
    """The variances of the `currencies` at an expiry, under a lognormal model's own parameters."""
    notices: tuple[Notice, ...] = ()
    time = variance_time(market, currencies, [] if market.vol_clock.plain else anchors(market, model, currencies), term)
    if model.parameters is not None:
        used, weights = [GivenSlice(model.parameters, term, ("model",))], [time / term.years]
    else:
        slices = given_slices(market, model, currencies)
        stretch = Timeline([one.term.years for one in slices]).stretch(time)
        used, weights = [slices[index] for index in stretch.indices], list(map(float, stretch.weights(time)))
        notices = stretch.extrapolation(time, term.label, f"the model's slice at {used[0].term.label}", used[0].loc)
    parts = []
    for one, weight in zip(used, weights, strict=True):
        with located(*one.loc):
            with located("parameters"):
                pairs, vols, correlation = _read(one.parameters, market.curves.allow_extreme)
            variances = variances_from_correlation(currencies, pairs, vols, correlation)
        if market.curves.allow_extreme and vols.max() > MAX_VOL:
            message = f"The vol of {vols.max():g} is read as {vols.max():.0%}: vols are decimals."
            notices += (Notice("likely_percentage", message, (*one.loc, "parameters", "vols")),)
        parts.append((weight * one.term.years / term.years, variances))
    early, late = used[0], used[-1]
    before, after = parts[0][1].matrix, parts[-1][1].matrix
    if late is not early and (before * early.term.years > after * late.term.years * (1 + _ROUNDING)).any():
        message = (
            f"The slices hold a calendar arbitrage: total variance falls from {early.term.label} to {late.term.label}."
        )
        notices += (Notice("calendar_arbitrage", message, late.loc),)
    return mix_variances(parts), notices


def lognormal_parameters(currencies: Sequence[str], variances: Variances, pairs: Sequence[Pair]) -> Parameters:
    """The vols and correlations of `pairs`, which link all the currencies with no loop."""
    first, second = (np.array([currencies.index(c) for c in side]) for side in zip(*pairs, strict=True))
    each = np.eye(len(currencies))
    covariance = covariance_of(variances.matrix, each[first] - each[second])
    vols = np.sqrt(covariance.diagonal())
    correlation = np.clip(0.5 * (covariance + covariance.T) / np.outer(vols, vols), -1.0, 1.0)  # rounding only
    np.fill_diagonal(correlation, 1.0)
    return {"pairs": list(map(str, pairs)), "vols": vols.tolist(), "correlation": correlation.tolist()}


def _read(parameters: Parameters, allow_extreme: bool) -> tuple[list[Pair], Floats, Floats]:
    for name in parameters:
        if name not in _NAMES:
            raise InputError(f"lognormal has no parameter {name!r:.40}; it has {', '.join(_NAMES)}.", loc=(name,))
    names, vols, correlation = (parameters.get(name) for name in _NAMES)
    if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
        raise InputError("lognormal needs pairs, a list of at least one pair.", loc=("pairs",))
    with located("pairs"):
        pairs = [parse_pair(name) for name in names]
    size = len(pairs)
    vols = _array(vols, (size,), f"a list of {size} vols, one for each pair", "vols")
    for index, vol in enumerate(vols.tolist()):
        check_vol(vol, f"The {pairs[index]} vol", ("vols", index), allow_extreme)
    if correlation is None and size == 1:
        correlation = [[1.0]]
    matrix = _array(correlation, (size, size), f"a {size} by {size} matrix, in the order of pairs", "correlation")
    shaped, definite = _inspect(matrix)
    if not shaped:
        raise InputError(
            "A correlation matrix is symmetric, with ones on its diagonal and all entries between -1 and 1.",
            loc=("correlation",),
        )
    if not definite:
        lowest = np.linalg.eigvalsh(matrix)[0]
        raise ArbitrageError(
            f"The correlation matrix is indefinite (it has the eigenvalue {lowest:.3g}), so some basket would have a "
            "negative variance. Give one that is positive semidefinite.",
            code="indefinite_correlation",
            loc=("correlation",),
        )
    return pairs, vols, matrix


@kernel
def _inspect(matrix: Matrix) -> tuple[bool, bool]:
    """Whether a square matrix has the shape of a correlation matrix, and whether it is positive semidefinite.

    The second holds, to within rounding, if Cholesky's factor exists once the diagonal is raised by that much.
    """
    shaped = definite = True
    factor = np.empty(matrix.shape)
    for i in range(len(matrix)):
        for j in range(i + 1):
            entry = matrix[i, j]
            miss = abs(entry - 1) if i == j else abs(entry - matrix[j, i])
            shaped = shaped and miss <= _ROUNDING and abs(entry) <= 1 + _ROUNDING
            for earlier in range(j):
                entry -= factor[i, earlier] * factor[j, earlier]
            factor[i, j] = math.sqrt(entry + _ROUNDING) if i == j else entry / factor[j, j]
        definite = definite and factor[i, i] > 0
    return shaped, definite


def _array(value: object, shape: tuple[int, ...], what: str, name: str) -> Floats:
    try:
        array = floats(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape != shape or not all(map(math.isfinite, array.flat)):
        raise InputError(f"lognormal needs {name}: {what}.", loc=(name,))
    return array
