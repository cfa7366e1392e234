"""Fitting a parametric model to one smile, or with one set of parameters to several."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing_core.black.formula import otm_price_at
from pricing_core.black.implied import implied_stdev_at
from pricing_core.errors import InputError, Notice, NumericalError
from pricing_core.laws.parametric_family import ParametricModel, Search, Values
from pricing_core.laws.pillars import Pillars
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.compiled import IndexVector, Matrix, Vector, kernel
from pricing_core.numerics.least_squares import Minimum, least_squares
from pricing_core.numerics.special import normal_pdf

_AIM = 1e-10  # in vol: the search stops here
_EXACT = 1e-8  # in vol: a search that rounding stops short of its aim has still found a root
_BUMP = 2e-7  # in search coordinates: about the square root of the prices' relative noise
_CLEAR_WIN = 1e-6  # of the sum of squares, so that rounding alone does not choose between equal minima
# A price has an implied vol between these: the first is absolute, and the second a share of min(F, K).
_LEAST_PRICE, _MOST_SHARE = 1e-250, 1 - 1e-12

_FAILURES = {
    "no_exact_fit": "no parameters that it tried match every quote",
    "stalled": "the search could make no more progress",
    "step_limit": "the search ran out of steps",
    "undefined": "the model gives no implied vol at some quote",
}


@dataclass(frozen=True)
class ParametricFit:
    """The outcome of a fit. The parameters are the best found, whether or not it converged."""

    parameters: dict[str, float]
    """All of them, under the intermediate measure."""
    converged: bool
    """An exact root; or, with more quotes than free parameters, a least-squares minimum."""
    diagnostics: dict[str, object]
    """`held`, `on_bound` and `stop_reason`, and the model's own."""
    notices: tuple[Notice, ...]
    misses: Floats | None
    """Model vol less market vol at every quote in turn, where a search converged."""


def fit_parameters(
    model: ParametricModel, smiles: tuple[Pillars, ...], *, fixed: Mapping[str, float], initial: Mapping[str, float]
) -> ParametricFit:
    """The one parameter set that best matches the vols of all `smiles`, each quote with equal weight.

    `fixed` parameters keep their values. The model frees those that the quotes determine well, and any other with an
    `initial` value is freed too while there are quotes to spare. The rest are held, at their `initial` value or else at
    the model's default. The search starts from `initial`, and from the model's own guesses if that fails.
    """
    fixed, initial = _checked(model, fixed, initial)
    if not smiles:
        raise InputError(f"A {model.name} fit needs at least one smile.", loc=("smiles",))
    search = model.search(smiles, fixed, initial)
    quotes = sum(len(smile.vols) for smile in smiles)
    free = _free(model, search, fixed, initial)[:quotes]
    first = {**search.starts[0], **initial, **fixed}
    values = {parameter.name: float(first[parameter.name]) for parameter in model.parameters}

    outcome = _solve(model, smiles, search, values, free, initial)
    movable = [name for name in values if name not in fixed]
    if fixed and outcome.reason in _FAILURES and len(free) == quotes < len(movable):
        # The defaults were not chosen for the caller's fixed values, so they give way if that matches the quotes.
        wider = _solve(model, smiles, search, values, movable, initial)
        if wider.reason == "exact":
            outcome, free = wider, movable

    values, reason, on_bound, misses = outcome
    held = [name for name in movable if name not in free]
    diagnostics = {"held": held, "on_bound": on_bound, "stop_reason": reason, **model.diagnostics(values)}
    converged, notices = reason not in _FAILURES, _notices(model, smiles, reason, on_bound)
    return ParametricFit(values, converged, diagnostics, notices, misses if converged else None)


class _SearchEnd(NamedTuple):
    values: dict[str, float]
    reason: str
    on_bound: list[str]
    misses: Floats | None


def _solve(
    model: ParametricModel, smiles: Sequence[Pillars], search: Search, values: Values, free: list[str], initial: Values
) -> _SearchEnd:
    """Fit the `free` parameters, and keep the other `values`."""
    if not free:
        return _SearchEnd(dict(values), "nothing_free", [], None)
    need_root = len(free) >= sum(len(smile.vols) for smile in smiles)
    box = _Box(search, values, free, initial)
    best = _best(_Misses(model, smiles, box), box, _starts(search, free, initial), need_root=need_root)
    sets, _ = box.sets(best.x)
    found = dict(zip(values, sets[0].tolist(), strict=True))
    ends = dict(zip(free, box.on_bound(best.x), strict=True))
    on_bound = [name for name in values if ends.get(name)]
    return _SearchEnd(found, _reason(best, need_root=need_root), on_bound, best.residuals)


def _checked(model: ParametricModel, fixed: Values, initial: Values) -> tuple[dict[str, float], dict[str, float]]:
    """The caller's values, valid. A parameter that is given both ways is fixed."""
    fixed = model.checked(fixed, "fixed")
    initial = {name: value for name, value in model.checked(initial, "initial").items() if name not in fixed}
    model.check_together(fixed, "fixed")
    try:
        model.check_together({**initial, **fixed}, "initial")
    except InputError as error:
        if error.loc[-1] in fixed:
            error.loc = ("fixed", error.loc[-1])
        raise
    return fixed, initial


def _free(model: ParametricModel, search: Search, fixed: Values, initial: Values) -> list[str]:
    """The parameters to fit, most needed first."""
    free: list[str] = []
    for candidates in search.roles:
        for name in candidates:
            if name not in fixed and name not in free:
                free.append(name)
                break
    return free + [p.name for p in model.parameters if p.name in initial and p.name not in free]


class _Box:
    """The coordinates of the search, asinh(value / unit), in which every free parameter is of order one."""

    def __init__(self, search: Search, values: Values, free: Sequence[str], initial: Values) -> None:
        rows = []
        for name in free:
            least, most, unit = search.ranges[name]
            if name in initial:  # a range grows to take in the caller's starting value
                least, most = min(least, initial[name]), max(most, initial[name])
            rows.append((least, most, unit, math.asinh(least / unit), math.asinh(most / unit)))
        self._table = np.array(list(zip(*rows, strict=True)))
        self._unit, self.low, self.high = self._table[2], self._table[3], self._table[4]
        self._values = np.array(list(values.values()))
        self._columns = np.array([list(values).index(name) for name in free], dtype=np.intp)

    def point(self, free_values: Sequence[float]) -> Floats:
        point: Floats = np.arcsinh(np.array(free_values) / self._unit)
        return point

    def sets(self, x: Floats) -> tuple[Floats, Floats]:
        """All the parameters at `x`, then a row with each coordinate bumped in turn; and the bumps, all inwards."""
        return _with_neighbours(x, self._table, self._values, self._columns)

    def on_bound(self, x: Floats) -> list[bool]:
        rows = zip(self.low.tolist(), x.tolist(), self.high.tolist(), strict=True)
        return [not low < one < high for low, one, high in rows]


@kernel
def _with_neighbours(x: Vector, box: Matrix, values: Vector, columns: IndexVector) -> tuple[Floats, Floats]:
    """`_Box.sets`. The free parameters take the places `columns` among the `values`."""
    sets, bumps = np.empty((len(x) + 1, len(values))), np.empty(len(x))
    for row in range(len(sets)):
        for column in range(len(values)):
            sets[row, column] = values[column]
    for i in range(len(x)):
        least, most, unit, highest_x = box[0, i], box[1, i], box[2, i], box[4, i]
        bumps[i] = -_BUMP if x[i] + _BUMP > highest_x else _BUMP
        value, bumped = unit * math.sinh(x[i]), unit * math.sinh(x[i] + bumps[i])
        for row in range(len(sets)):
            # The round trip through asinh must not carry a value past its bound.
            sets[row, columns[i]] = min(max(bumped if row == i + 1 else value, least), most)
    return sets, bumps


class _Misses:
    """How far the model is from every quote, and the derivatives of that, as `least_squares` takes them."""

    def __init__(self, model: ParametricModel, smiles: Sequence[Pillars], box: _Box) -> None:
        self._pricer, self._box = model.pricer(smiles), box
        quotes = [(k, v, math.sqrt(s.expiry)) for s in smiles for k, v in zip(s.log_strikes, s.vols, strict=True)]
        self._quotes = np.array(quotes)

    def in_vol(self, x: Floats) -> Floats | None:
        """Model vol less market vol."""
        return self._linearise(x, to_first_order=False)

    def to_first_order(self, x: Floats) -> Floats | None:
        """The same from the logarithm of the price, which is cheaper and has the same roots."""
        return self._linearise(x, to_first_order=True)

    def _linearise(self, x: Floats, *, to_first_order: bool) -> Floats | None:
        sets, bumps = self._box.sets(x)
        try:
            prices = self._pricer(sets)
        except NumericalError:
            return None
        linear = _misses_and_slopes(prices, bumps, self._quotes, to_first_order)
        return linear if linear.size else None


@kernel
def _misses_and_slopes(prices: Matrix, bumps: Vector, quotes: Matrix, to_first_order: bool) -> Floats:
    """The misses in vol of the first row of `prices`, then their slope over each bump; empty if a price has no vol.

    A row of `quotes` is ln(K/F), the vol and √T.
    """
    linear = np.empty((len(prices), len(quotes)))
    for j in range(len(quotes)):
        k, vol, root_expiry, price = quotes[j, 0], quotes[j, 1], quotes[j, 2], prices[0, j]
        ceiling = _MOST_SHARE * math.exp(min(k, 0.0))
        for row in range(len(prices)):
            if not _LEAST_PRICE < prices[row, j] < ceiling:
                return np.empty((0, 0))
        s = vol * root_expiry if to_first_order else implied_stdev_at(k, price)
        if not 0 < s < math.inf:
            return np.empty((0, 0))
        vega = max(normal_pdf(0.5 * s - k / s) * root_expiry, _LEAST_PRICE)
        if to_first_order:
            market = max(otm_price_at(k, s), _LEAST_PRICE)
            linear[0, j], vol_per_log = math.log(price / market) * (market / vega), market / vega
        else:
            linear[0, j], vol_per_log = s / root_expiry - vol, price / vega
        for i in range(len(bumps)):
            linear[i + 1, j] = (prices[i + 1, j] - price) / price * vol_per_log / bumps[i]
    return linear


def _starts(search: Search, free: Sequence[str], initial: Values) -> Iterator[list[float]]:
    """The caller's starting point and then the model's own, each once."""
    seen = []
    for start in ({**search.starts[0], **initial}, *search.starts):
        if (point := [start[name] for name in free]) not in seen:
            seen.append(point)
            yield point


def _best(misses: _Misses, box: _Box, starts: Iterator[list[float]], *, need_root: bool) -> Minimum:
    """The first solution that needs no second opinion, or else the best from all the starts."""
    best: Minimum | None = None
    for start in starts:
        x = box.point(start)
        if need_root:
            found = least_squares(misses.to_first_order, x, box.low, box.high, tolerance=_AIM)
            if found.stop == "root":
                return found
            x = found.x
        found = least_squares(misses.in_vol, x, box.low, box.high, tolerance=_AIM)
        if best is None or found.cost < best.cost * (1 - _CLEAR_WIN):
            best = found
        reason = _reason(best, need_root=need_root)
        if reason == "exact" or (reason == "least_squares" and not any(box.on_bound(best.x))):
            break
    assert best is not None
    return best


def _reason(solution: Minimum, *, need_root: bool) -> str:
    if solution.stop == "root" or (solution.stop != "undefined" and np.abs(solution.residuals).max() <= _EXACT):
        return "exact"
    if solution.stop == "minimum":
        return "no_exact_fit" if need_root else "least_squares"
    return solution.stop


def _notices(model: ParametricModel, smiles: Sequence[Pillars], reason: str, on_bound: list[str]) -> tuple[Notice, ...]:
    if reason not in _FAILURES:
        return ()
    where = f"at {smiles[0].expiry:.4g} years" if len(smiles) == 1 else f"to {len(smiles)} expiries"
    bounds = f", and {' and '.join(on_bound)} ended on a bound" if on_bound else ""
    message = (
        f"The {model.name} fit {where} did not converge: {_FAILURES[reason]}{bounds}. Its parameters are the best "
        "found; try other fixed or initial values, or the model_free model."
    )
    return (Notice("not_converged", message),)
