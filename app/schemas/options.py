"""What the options of several products share on the wire."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from pydantic import Field, WithJsonSchema

import pricing_core as fx
from app.runtime.limits import Size
from app.schemas.base import EXPIRY, NUMBER, OBJECT, PAIR, TEXT, Date, Expiry, Input, Name, Output, by_json_type
from app.schemas.model import AnyModel, Model, ModelBody
from pricing_core.errors import located
from pricing_core.market.conventions import DeltaConvention
from pricing_core.market.vols.vol_clock import Cut
from pricing_core.pricing import contract_terms
from pricing_core.pricing.columns import Columns
from pricing_core.products.table import PRODUCTS


class DeltaStrike(Input):
    """The strike that has this delta on the smile."""

    delta: float
    """Unsigned, as a decimal: 0.25 for a 25-delta call or put."""
    convention: DeltaConvention | None = None
    """By default that of the pair's smile, or the market's custom."""


Strike = Annotated[
    Annotated[float, NUMBER] | Annotated[Literal["atm"], TEXT] | Annotated[DeltaStrike, OBJECT],
    by_json_type('a number, "atm" or {"delta": 0.25}', only_text="atm"),
]


PremiumDate = Annotated[
    Name, WithJsonSchema({"anyOf": [{"type": "string", "format": "date"}, {"type": "string", "const": "delivery"}]})
]


class Option(Input):
    type: contract_terms.OptionType
    """A call or a put on the pair's first currency, the basket or the returns."""
    expiry: Expiry = Field(description=EXPIRY)
    notional: float = 1.0
    """How many units of the payoff, which for a vanilla is an amount of the first currency. Negative is short."""


class PaidLate(Input):
    """What an option on several currencies may say of its timing."""

    delivery: Date | None = None
    """A later date of payment than the usual. A basket is then on the forwards for that date, as a vanilla is."""


class Timed(Input):
    """The terms of timing that any option on one pair may have."""

    cut: Cut = "new_york"
    """The hour of expiry: 10:00 in New York, or 15:00 in Tokyo."""
    delivery: Date | None = None
    """A later date than the usual. The option is then on the forward for that date."""
    premium_date: PremiumDate | None = None
    """A date or `"delivery"`, on which `price` is paid in place of the spot date."""

    def timing(self) -> dict[str, Any]:
        """As a contract's arguments."""
        return {"cut": self.cut, "delivery": self.delivery, "premium_date": self.premium_date}


class PairOption(Timed, Option):
    pair: Name = Field(description=PAIR)
    strike: Strike
    """A number in the units of the spot, `"atm"`, or a delta."""

    def core_strike(self) -> contract_terms.Strike:
        return strike_to_core(self.strike)


def strike_to_core(strike: Strike) -> contract_terms.Strike:
    if isinstance(strike, (float, int, str)):
        return strike
    with located("strike"):
        return fx.Delta(strike.delta, strike.convention)


def option_sizes(
    product: str, options: Sequence[Any], model: AnyModel | None = None, *, field: str = "options", passes: int = 1
) -> Iterator[Size]:
    """What the options in a request's `field` hold, where each is priced `passes` times as a `product`."""
    yield Size("max_options", len(options), (field,))
    cost = PRODUCTS[product].cost(Columns(None, options), model.name if isinstance(model, Model) else model, True)
    yield Size("max_currencies", cost.currencies, (field,))
    yield Size("max_expiries", len({getattr(option, "expiry", None) for option in options}), (field,))
    yield Size("max_work", passes * (cost.fits + cost.prices), (field,))


class PricingBody(ModelBody):
    product: ClassVar[str]
    """The name in the core's table of what its `options` are."""
    greeks: bool = True
    """Whether to return Greeks."""

    @property
    def passes(self) -> int:
        """How many times each option is priced."""
        return 1

    def sizes(self) -> Iterator[Size]:
        yield from super().sizes()
        yield from option_sizes(self.product, vars(self)["options"], self.model, passes=self.passes)


class ProductSchema(NamedTuple):
    """A product on the wire. Its route follows from this."""

    summary: str
    option: Any
    """The schema of one option, with a `to_core` method that gives the contract."""
    request: type[PricingBody]
    """It has a list of those as `options`."""
    response: type[Output]
    examples: dict[str, dict[str, Any]]
    """Requests on the paper's market, by their summaries."""
    quick: bool = False
    """Whether a small request is usually cheap."""
