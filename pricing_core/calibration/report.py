"""What a calibration returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pricing_core.calibration.calendar_spreads import falling_quotes
from pricing_core.calibration.given_model import Model
from pricing_core.calibration.misses import miss_notice
from pricing_core.calibration.slice_fit import FittedSmile
from pricing_core.errors import Notice
from pricing_core.market.conventions import Conventions, reported_conventions
from pricing_core.market.dates.rules import Dates
from pricing_core.market.snapshot import Snapshot


@dataclass(kw_only=True)
class QuoteFit:
    """One quote, in the direction in which it was given, beside the model's vol at its strike."""

    pair: str
    expiry: float
    """In years."""
    label: str
    """As in "25P", "ATM" and "25C"."""
    strike: float
    market_vol: float
    """For a wing given with a broker butterfly, the vol that was solved for."""
    model_vol: float


@dataclass(kw_only=True)
class SmileTerms:
    """What one smile's quotes were read with."""

    pair: str
    expiry: float
    dates: Dates | None
    forward: float
    discount_factor: float
    conventions: Conventions


@dataclass(kw_only=True)
class Calibration:
    """A fitted model, and how well it fits."""

    model: Model | str
    """What to price with: the fitted parameters, or the bare name of a model that has none."""
    converged: bool
    """The solver reached a solution; with more quotes than parameters, a least-squares one."""
    max_error: float
    """The largest miss, in vol."""
    quotes: list[QuoteFit]
    """By expiry, then pair, then strike."""
    smiles: list[SmileTerms]
    diagnostics: dict[str, object]
    """Under `slices`, an entry for each expiry fitted on its own. Those of a single fit are at the top level too."""
    warnings: list[Notice]


def report(
    market: Snapshot,
    model: Model | str,
    fitted: Sequence[FittedSmile],
    diagnostics: dict[str, object],
    notices: Sequence[Notice],
    *,
    converged: bool = True,
) -> Calibration:
    """Compare each smile with its law."""
    name = model if isinstance(model, str) else model.name
    fitted = sorted(fitted, key=lambda one: (one.smile.term.years, one.smile.pair))
    quotes, warnings = [], list(notices)
    for pair in dict.fromkeys(one.smile.pair for one in fitted):
        warnings += *market.unused_smiles(pair), *falling_quotes(market.smiles(pair))

    smiles, max_error = [], 0.0
    for one in fitted:
        quoted, pillars, miss = one.smile, one.pillars, one.miss
        _, forward, discount, own = market.outright(quoted.pair, quoted.term)
        written, years = str(quoted.pair), quoted.term.years
        quotes += [
            QuoteFit(
                pair=written, expiry=years, label=label, strike=forward * math.exp(k), market_vol=theirs, model_vol=ours
            )
            for label, k, theirs, ours in zip(
                pillars.labels, pillars.log_strikes, pillars.vols, one.vols.tolist(), strict=True
            )
        ]
        smiles.append(
            SmileTerms(
                pair=written,
                expiry=years,
                dates=quoted.term.dates,
                forward=forward,
                discount_factor=discount,
                conventions=reported_conventions(quoted.pair, quoted.term.within_year, quoted.smile.conventions),
            )
        )
        warnings += quoted.term.notices + own + quoted.notices + miss_notice(miss, name, quoted.name)
        max_error = max(max_error, miss)
    return Calibration(
        model=model,
        converged=converged,
        max_error=max_error,
        quotes=quotes,
        smiles=smiles,
        diagnostics=diagnostics,
        warnings=list(dict.fromkeys(warnings)),
    )


def by_expiry(slices: Sequence[tuple[float, Mapping[str, object]]]) -> dict[str, object]:
    """The diagnostics of expiries that were each fitted on their own."""
    only = slices[0][1] if len(slices) == 1 else {}
    return {**only, "slices": [{"expiry": years, **own} for years, own in slices]}
