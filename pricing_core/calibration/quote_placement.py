"""From delta quotes to pillars."""

import math

import numpy as np

from pricing_core.black.delta import strike_of_delta
from pricing_core.black.formula import otm_price_at
from pricing_core.calibration.broker_arbitrage import strangle_refusal
from pricing_core.errors import ArbitrageError, NumericalError
from pricing_core.laws.pair_law import MAX_LOG_STRIKE, PairLaw
from pricing_core.laws.pillars import Pillars
from pricing_core.market.vols.forward_quotes import ForwardQuotes
from pricing_core.models.model_free.collocation import Bounds, fit_with_strangles
from pricing_core.numerics.arrays import Floats
from pricing_core.numerics.compiled import Vector, kernel

_FURTHEST = 9.0  # standard deviations


def build_pillars(quotes: ForwardQuotes) -> tuple[Pillars, PairLaw | None]:
    """The strike and vol of each quote, and the collocation law if broker butterflies made it necessary to fit one.

    Quotes that hold an arbitrage are refused.
    """
    pillars = rough_pillars(quotes)
    if pillars.flat or not _brokered(quotes):
        check_butterflies(pillars)
        return pillars, None
    if (solved := _solve(quotes, pillars, None)) is None:
        strangle_strikes(quotes)  # which refuses if that is the cause
        raise strangle_refusal(quotes)
    return solved


def bounded_smile(quotes: ForwardQuotes, bounds: Bounds) -> tuple[Pillars, PairLaw] | None:
    """The pillars and the law of sound quotes, within the `bounds`; None if no such law is found."""
    return _solve(quotes, rough_pillars(quotes), bounds)


def _brokered(quotes: ForwardQuotes) -> list[float]:
    """The deltas that have a broker's butterfly."""
    if quotes.conventions.butterfly != "market":
        return []
    return [wing.delta for wing in quotes.wings if wing.butterfly is not None]


def _solve(quotes: ForwardQuotes, rough: Pillars, bounds: Bounds | None) -> tuple[Pillars, PairLaw] | None:
    brokered = _brokered(quotes)
    if (solved := fit_with_strangles(rough, brokered, quotes.scale, bounds)) is None:
        return None
    law, lifts = solved
    return _place(quotes, dict(zip(brokered, lifts, strict=True))), law


def rough_pillars(quotes: ForwardQuotes) -> Pillars:
    """With no fit and no check, and so with any broker butterfly read as a smile butterfly."""
    return _place(quotes, {})


def _place(quotes: ForwardQuotes, lifts: dict[float, float]) -> Pillars:
    """With both vols of a wing raised by the lift, if any, that stands under its delta."""
    root_t, scale = math.sqrt(quotes.expiry), quotes.scale
    factor, adjusted = scale.factor, scale.adjusted
    rows: list[tuple[float, float, float]] = []
    for wing in quotes.wings:
        (put, call), lift, delta = wing.vols(quotes.atm), lifts.get(wing.delta, 0.0), wing.delta
        put, call = put + lift, call + lift
        put_k, call_k = _wing_strikes(delta / factor, put * root_t, call * root_t, adjusted)
        if math.isnan(put_k + call_k):
            scale.strikes(np.array([-delta, delta]), np.array([put, call]) * root_t)  # refuses, and says why
        rows += (put_k, put, -delta), (call_k, call, delta)
    rows.append((quotes.atm_strike(), quotes.atm, 0.0))
    rows.sort()
    pillars = Pillars(quotes.expiry, *zip(*rows, strict=True))
    for k, vol, _ in rows:
        if (abs(k) > _FURTHEST * vol * root_t or abs(k) > MAX_LOG_STRIKE) and not pillars.flat:
            raise NumericalError(
                "A quote's strike lies too far from the forward for its price to be resolved; check the vols, the "
                "rates and the conventions.",
                code="no_fit",
            )
    return pillars


@kernel
def _wing_strikes(delta: float, put_stdev: float, call_stdev: float, adjusted: bool) -> tuple[float, float]:
    return strike_of_delta(-1.0, delta, put_stdev, adjusted), strike_of_delta(1.0, delta, call_stdev, adjusted)


def strangle_strikes(quotes: ForwardQuotes) -> dict[float, float]:
    """ln(K/F) of each leg of the broker's strangles, by signed delta. A delta that no strike has is refused."""
    brokered, found = _brokered(quotes), dict[float, float]()
    for wing in quotes.wings:
        if wing.delta in brokered:
            s, deltas = sum(wing.vols(quotes.atm)) / 2 * math.sqrt(quotes.expiry), [-wing.delta, wing.delta]
            found.update(zip(deltas, quotes.scale.strikes(np.array(deltas), np.array([s, s])).tolist(), strict=True))
    return found


def check_butterflies(pillars: Pillars) -> None:
    """Refuse pillars whose call prices do not fall and curve upwards in the strike, naming the quotes at fault."""
    if pillars.flat:
        return
    k, last = pillars.log_strikes, len(pillars.vols) - 1
    for i in range(last):
        if math.expm1(k[i + 1]) <= math.expm1(k[i]):
            raise _arbitrage(pillars, i, i + 2, "they fall on one strike")
    masses = _masses(np.array(k), np.array(pillars.vols), math.sqrt(pillars.expiry)).tolist()
    if min(masses) <= 0:
        worst = masses.index(min(masses))
        causes = {
            0: "the put of lower strike is too dear beside the other",
            last: "the call of higher strike costs more",
        }
        raise _arbitrage(pillars, worst - 1, worst + 2, causes.get(worst, "a butterfly on them has a negative price"))


@kernel
def _masses(k: Vector, vols: Vector, root_t: float) -> Floats:
    """The probability at each strike of the law that joins the call prices with straight lines."""
    masses = np.empty(len(k))
    # The chance of ending above each gap between strikes; the put spread from a zero strike comes first.
    price = otm_price_at(k[0], vols[0] * root_t)
    call = price + max(-math.expm1(k[0]), 0.0)
    chance = 1 - (price + max(math.expm1(k[0]), 0.0)) * math.exp(-k[0])
    for i in range(1, len(k)):
        next_call = otm_price_at(k[i], vols[i] * root_t) + max(-math.expm1(k[i]), 0.0)
        next_chance = (call - next_call) / (math.expm1(k[i]) - math.expm1(k[i - 1]))
        masses[i - 1], call, chance = chance - next_chance, next_call, next_chance
    masses[-1] = chance
    return masses


def _arbitrage(pillars: Pillars, start: int, stop: int, cause: str) -> ArbitrageError:
    quotes = [f"{label} at {vol:.3%}" for label, vol in zip(pillars.labels, pillars.vols, strict=True)]
    return ArbitrageError(
        f"The quotes {', '.join(quotes[max(start, 0) : stop])} hold a butterfly arbitrage: {cause}. Correct them.",
        code="butterfly_arbitrage",
    )
