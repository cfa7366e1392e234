"""Calibration on the wire."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field

import pricing_core as fx
from app.runtime.limits import Size
from app.schemas.base import EXPIRY, Expiry, Name, Output, wire
from app.schemas.model import PARAMETER_MEANINGS, AnyModel, MarketBody, ModelName, model_to_wire
from app.schemas.options import option_sizes
from app.schemas.products.touch import TouchQuote
from app.schemas.results import Answer, Discounted, UsedConventions
from pricing_core.calibration.calibrate import FitKind

_MIXINGS_TRIED = 15


class CalibrationRequest(MarketBody):
    model: ModelName
    """The model to fit."""
    pair: Name | None = None
    """The pair to fit, in the direction that the parameters are to describe. Give this or `currencies`."""
    currencies: list[Name] | None = None
    """The currencies of a joint fit."""
    fixed: dict[str, float] = Field(
        default_factory=dict, description=f"Parameters to hold at these values.\n\n{PARAMETER_MEANINGS}"
    )
    initial: dict[str, float] = Field(default_factory=dict)
    """Parameter values for the search to start from, in the units of `fixed`."""
    fit: FitKind = "per_expiry"
    """One set of parameters for each expiry, or one for the whole surface."""
    expiry: Expiry | None = Field(None, description=f"Fit this expiry alone, in place of all that are quoted. {EXPIRY}")
    weights: dict[str, float] | None = None
    """For `lognormal`: each currency's weight in the intermediate currency. They sum to 1, and are equal by default."""
    touches: list[TouchQuote] = Field(default_factory=list)
    """For `local_stochastic`: touches on the pair, with their market prices. The mixing that fits them best is
    `diagnostics.mixing`; put it in the market to price with it."""

    def sizes(self) -> Iterator[Size]:
        yield from super().sizes()
        currencies = len(self.currencies or ())
        yield Size("max_currencies", currencies, ("currencies",))
        expiries = len({smile.expiry for smile in self.market.smiles}) if self.expiry is None else 1
        yield Size("max_work", expiries * (300 * currencies**2 or 100), ("market", "smiles"))
        yield from option_sizes("touch", self.touches, field="touches", passes=_MIXINGS_TRIED)


class QuoteFit(Output):
    """One quote beside the model's vol at its strike."""

    pair: str
    """In the direction quoted."""
    expiry: float
    """In years."""
    label: str
    """As in `25P`, `ATM` and `25C`."""
    strike: float
    """In the units of the spot."""
    market_vol: float
    """As a decimal. For a wing given with a broker butterfly, it is the vol solved for."""
    model_vol: float
    """As a decimal."""


class SmileTerms(Discounted):
    """What one smile's quotes were read with."""

    pair: str
    """In the direction quoted."""
    forward: float
    """In the units of the spot."""
    conventions: UsedConventions
    """As given, or by the market's custom."""


class CalibrationResponse(Answer):
    model: AnyModel
    """What to send as `model` when pricing."""
    converged: bool
    """The solver reached a solution; with more quotes than parameters, a least-squares one."""
    max_error: float
    """The largest miss, in vol as a decimal."""
    quotes: list[QuoteFit]
    """By expiry, then pair, then strike."""
    smiles: list[SmileTerms]
    """By expiry, then pair."""
    diagnostics: dict[str, Any]
    """What the model has to say. Under `slices` is an entry for each expiry fitted on its own; the members of a single
    fit stand at the top level too."""


def calibration_to_wire(calibration: fx.Calibration) -> dict[str, Any]:
    smiles = [wire(smile) for smile in calibration.smiles]
    return wire(calibration) | {"model": model_to_wire(calibration.model), "smiles": smiles}
