"""Inverse quotes on the wire."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field

from app.runtime.limits import Size
from app.schemas.base import Name, Output, wire
from app.schemas.market import Conventions, Smile, smile_to_wire
from app.schemas.model import ModelBody
from app.schemas.options import option_sizes
from app.schemas.products.vanilla import Vanilla, VanillaResult
from app.schemas.results import IN_ORDER, Answer
from pricing_core.analytics.inverse import InverseQuote


class InverseRequest(ModelBody):
    pair: Name
    """The pair to turn round, in the direction that you have."""
    conventions: Conventions | None = None
    """Of the smiles returned; by default the market's custom for the inverse pair."""
    options: list[Vanilla] = Field(default_factory=list)
    """Vanillas on `pair`, to be priced from both sides."""

    def sizes(self) -> Iterator[Size]:
        yield from super().sizes()
        yield from option_sizes("vanilla", self.options, passes=2)


class TwoSided(Output):
    """One contract from both sides."""

    direct: VanillaResult
    """As it was given."""
    inverse: VanillaResult
    """On the inverse pair: a put for a call, struck at 1/K, on K times the notional."""
    symmetry_error: float
    """|direct price - spot · K · inverse price|, in the units of the direct price."""


class InverseResponse(Answer):
    pair: str
    """The inverse pair."""
    spot: float
    """Its spot."""
    smiles: list[Smile]
    """Its smiles at the expiries and deltas quoted, ready to send back in a market."""
    options: list[TwoSided] = Field(description=IN_ORDER)


def inverse_to_wire(quote: InverseQuote) -> dict[str, Any]:
    options = [wire(both) | {"direct": wire(both.direct), "inverse": wire(both.inverse)} for both in quote.options]
    return wire(quote) | {"smiles": [smile_to_wire(smile) for smile in quote.smiles], "options": options}
