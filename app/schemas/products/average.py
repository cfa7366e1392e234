"""Average-rate options and forwards on the wire."""

from typing import Annotated, Literal

from pydantic import Field

import pricing_core as fx
from app.schemas.base import NUMBER, TEXT, Name, by_json_type
from app.schemas.options import ProductSchema
from app.schemas.results import IN_ORDER, Answer
from app.schemas.schedules import MONTHLY, ModelResult, ModelRiskBody, Scheduled
from pricing_core.products.average import AverageType

AverageStrike = Annotated[
    Annotated[float, NUMBER] | Annotated[Literal["average"], TEXT],
    by_json_type('a number or "average"', only_text="average"),
]


class Average(Scheduled):
    """Pays once, on the spot date of its last fixing: the mean fixing against the strike."""

    type: AverageType
    """A call or a put pays the difference if it is a gain, and a forward pays it either way."""
    strike: AverageStrike
    """In the units of the spot. With `"average"`, it pays the last fixing against the mean."""
    pays: Name | None = None
    """Either of the pair's currencies; by default the second. In the first, the amount is divided by the mean."""
    notional: float = 1.0
    """Of the first currency. Negative is short."""

    def to_core(self) -> fx.Average:
        return fx.Average(**self.arguments(Average))


class AverageRequest(ModelRiskBody):
    product = "average"
    options: list[Average]
    """On any pairs and dates."""


class AverageResponse(Answer):
    results: list[ModelResult] = Field(description=IN_ORDER)


SCHEMA = ProductSchema(
    "Price options and forwards on an average rate, or with an average strike.",
    Average,
    AverageRequest,
    AverageResponse,
    {
        "A call on the mean of twelve monthly fixings": {
            "options": [{"pair": "GBPEUR", "type": "call", "strike": 1.28, "schedule": MONTHLY}]
        }
    },
)
