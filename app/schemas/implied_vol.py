"""Implied vols on the wire."""

from collections.abc import Iterator

from pydantic import Field

from app.runtime.limits import Size
from app.schemas.model import MarketBody
from app.schemas.options import option_sizes
from app.schemas.products.vanilla import Vanilla
from app.schemas.results import IN_ORDER, Answer, Discounted, Struck


class PricedVanilla(Vanilla):
    """A vanilla with its price."""

    price: float
    """In the second currency per unit of the first."""


class ImpliedVolRequest(MarketBody):
    options: list[PricedVanilla]
    """The market needs a smile only for a strike given as `"atm"` or as a delta."""

    def sizes(self) -> Iterator[Size]:
        yield from super().sizes()
        yield from option_sizes("vanilla", self.options)


class ImpliedVolResult(Struck, Discounted):
    implied_vol: float
    """The Garman-Kohlhagen vol that gives the price, as a decimal."""


class ImpliedVolResponse(Answer):
    results: list[ImpliedVolResult] = Field(description=IN_ORDER)
