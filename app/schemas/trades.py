"""A book's trades on the wire: the option of any pricing route or a hedge, with its product, id and model."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Union

import numpy as np
from pydantic import Discriminator, Field, Tag, ValidationError, ValidatorFunctionWrapHandler, create_model
from pydantic_core import SchemaValidator, core_schema

import pricing_core as fx
from app.runtime.problems import BRANCH, MOST_ERRORS_SOUGHT
from app.runtime.validation import raisable_errors
from app.schemas.base import NUMBER, PAIR, TEXT, Date, Expiry, Input, Name, by_json_type
from app.schemas.model import AnyModel, Model, model_to_wire
from app.schemas.products import SCHEMAS
from pricing_core.book.trades import Block, Trades
from pricing_core.errors import located
from pricing_core.market.json_format import to_json
from pricing_core.numerics.batches import batches
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.contract_terms import MAX_NOTIONAL
from pricing_core.products.table import TRADES

_LONGEST_ID = 200
_LARGEST_ID = 2**63 - 1
_TRADES_AT_ONCE = 2000  # about 2 ms, during which the validator holds the interpreter

TradeId = Annotated[
    Annotated[int, Field(ge=-_LARGEST_ID, le=_LARGEST_ID), NUMBER]
    | Annotated[str, Field(max_length=_LONGEST_ID), TEXT],
    by_json_type("text or a whole number"),
]


class PremiumPayment(Input):
    """What the book pays for a trade. It is one of the trade's payments."""

    amount: float
    """Negative where the book receives it."""
    currency: Name
    """Three letters."""
    date: Date | None = None
    """By default the option's `premium_date`, or else the spot date of the trade's `trade_date`."""


class Booked(Input):
    """What a trade has beside its contract."""

    id: TradeId | None = None
    """Yours, to find it by in the answer."""
    model: AnyModel | None = None
    """It outranks the book's. A forward, a swap or cash has none."""
    trade_date: Date | None = None
    """Its tenors run from that day, and it is not in the book before it. A strike by name needs it to be today."""
    premium: PremiumPayment | None = None
    """What is paid for it."""
    fixing_source: Annotated[str, Field(max_length=_LONGEST_ID)] | None = None
    """Picks among the market's fixings. By default those with no source, or the pair's only ones."""
    exercised: bool | None = None
    """For a vanilla or a barrier that delivers, once it has expired. It outranks the fixing."""

    def to_core(self) -> object:
        raise NotImplementedError

    def to_trade(self) -> fx.Trade:
        with located("premium"):
            premium = fx.Premium(**vars(self.premium)) if self.premium else None
        return fx.Trade(
            self.to_core(),
            self.id,
            self.model.to_core() if isinstance(self.model, Model) else self.model,
            trade_date=self.trade_date,
            premium=premium,
            fixing_source=self.fixing_source,
            exercised=self.exercised,
        )


def trade_to_wire(trade: fx.Trade) -> dict[str, Any]:
    """As a request has it. A field that has its default value is left out."""
    product = next(name for name, one in TRADES.items() if isinstance(trade.contract, one.contract))
    members: dict[str, Any] = to_json(replace(trade, model=None))
    model = {} if trade.model is None else {"model": model_to_wire(trade.model)}
    return {"product": product, **members.pop("contract"), "notional": trade.contract.notional, **members, **model}


class Forward(Input):
    """Buys `notional` of the pair's first currency at the rate `strike`."""

    pair: Name = Field(description=PAIR)
    strike: float
    """In the units of the spot."""
    delivery: Expiry | None = None
    """The date on which the currencies change hands, or `"spot"`. A tenor, or years as a number, stands for the
    delivery of an option with that expiry."""
    value_date: Expiry | None = None
    """In place of `delivery`. Its tenors are the swap market's: that long after spot."""
    notional: float = 1.0
    """Of the first currency. Negative sells."""
    settlement: Name | None = None
    """One of the pair's currencies, in which the difference is paid on the delivery date. In the first it is divided by
    the fixing. Left out, both amounts are delivered."""
    fixing_date: Date | None = None
    """With `settlement`. By default, the last day whose spot date is not after the delivery."""

    def to_core(self) -> fx.ForwardTrade:
        return fx.ForwardTrade(**{name: getattr(self, name) for name in Forward.model_fields})


class SwapLeg(Input):
    """One exchange of a swap."""

    strike: float
    """In the units of the spot."""
    delivery: Expiry
    """A date, `"spot"`, years as a number, or a tenor of the swap market: that long after spot, or `"ON"`, `"TN"` or
    `"SN"` as for the market's forwards."""


class Swap(Input):
    """Buys `notional` of the pair's first currency on the `near` leg, and sells it on the `far`."""

    pair: Name = Field(description=PAIR)
    near: SwapLeg
    """The purchase."""
    far: SwapLeg
    """The sale, on a later date."""
    notional: float = 1.0
    """Of the first currency. Negative sells first."""

    def to_core(self) -> fx.Swap:
        return fx.Swap(self.pair, fx.SwapLeg(**vars(self.near)), fx.SwapLeg(**vars(self.far)), notional=self.notional)


class Cash(Input):
    """An amount of a currency."""

    currency: Name
    """Three letters."""
    notional: float = 1.0
    """The amount. Negative is owed."""
    date: Date | None = None
    """When it is paid. By default it is held today, and earns no interest."""

    def to_core(self) -> fx.Cash:
        return fx.Cash(self.currency, self.notional, date=self.date)


def _as_trade(product: str, contract: Any) -> Any:
    kind: Any = Literal[product]
    return create_model(
        f"{product.title().replace('_', '')}Trade",
        __base__=(contract, Booked),
        __doc__=contract.__doc__,
        # It has no source to read them from, and looking for one slows every start.
        __cls_kwargs__={"use_attribute_docstrings": False},
        product=(kind, Field(description="The kind of trade.")),
    )


_CONTRACTS = {name: schema.option for name, schema in SCHEMAS.items()} | {
    "forward": Forward,
    "swap": Swap,
    "cash": Cash,
}
TRADE_SCHEMAS: dict[str, type[Booked]] = {
    product: _as_trade(product, contract) for product, contract in _CONTRACTS.items()
}


def _product(trade: object) -> str | None:
    product = trade.get("product") if isinstance(trade, dict) else getattr(trade, "product", None)
    return BRANCH + product if isinstance(product, str) else None


AnyTrade: Any = Annotated[
    Union[tuple(Annotated[schema, Tag(BRANCH + product)] for product, schema in TRADE_SCHEMAS.items())],  # noqa: UP007
    Discriminator(
        _product,
        custom_error_type="unknown_product",
        custom_error_message=f"Input should be an object whose product is one of {', '.join(TRADE_SCHEMAS)}",
    ),
]


def as_columns(trades: Any, validate: ValidatorFunctionWrapHandler) -> Trades:
    """Validate a list of trades and turn it into the core's. A contract that the core refuses becomes that refusal.

    Plain vanillas, the bulk of a large book, are validated with no call into Python, and stay columns.
    """
    if type(trades) is not list:
        validate(trades)  # which refuses it
    plain: list[dict[str, Any] | None] = []
    for rows in batches(len(trades), cells=_TRADES_AT_ONCE):
        own = trades[rows]
        # An object with very many keys is left to the schema's guards, since each would be an error of its own.
        if set(map(type, own)) != {dict} or max(map(len, own)) > MOST_ERRORS_SOUGHT:
            own = [trade if type(trade) is dict and len(trade) <= MOST_ERRORS_SOUGHT else None for trade in own]
        plain += _PLAIN_VANILLAS.validate_python(own)
    others = [index for index, row in enumerate(plain) if row is None]
    try:
        checked = validate([trades[index] for index in others])
    except ValidationError as error:
        raise _at_their_places(error, others) from None
    listed: dict[int, object] = {}
    for index, trade in zip(others, checked, strict=True):
        try:
            listed[index] = trade.to_trade()
        except fx.PricingError as error:
            listed[index] = error.with_traceback(None)
    vanillas = Columns(fx.Vanilla, [row for row in plain if row] if others else plain)
    return Trades(
        [trade.get("id") for trade in trades], listed, Block(np.delete(np.arange(len(plain)), others), vanillas)
    )


def _at_their_places(error: ValidationError, places: list[int]) -> ValidationError:
    errors = [one | {"loc": (places[one["loc"][0]], *one["loc"][1:])} for one in raisable_errors(error)]
    return ValidationError.from_exception_data("request", errors)


def _plain_vanillas() -> SchemaValidator:
    """For a list. A vanilla with a number for its strike and no further terms is checked, and all else becomes None."""
    name, number = core_schema.str_schema(max_length=32, strict=True), _finite()
    ids: list[Any] = [
        core_schema.str_schema(max_length=_LONGEST_ID, strict=True),
        core_schema.int_schema(ge=-_LARGEST_ID, le=_LARGEST_ID, strict=True),
    ]
    schemas: dict[str, Any] = {
        "product": core_schema.literal_schema(["vanilla"]),
        "id": core_schema.with_default_schema(core_schema.union_schema(ids, mode="left_to_right"), default=None),
        "pair": name,
        "type": core_schema.literal_schema(["call", "put"]),
        "strike": number,
        "expiry": core_schema.union_schema([name, number], mode="left_to_right"),
        "notional": core_schema.with_default_schema(_finite(MAX_NOTIONAL), default=1.0),
    }
    fields = {key: core_schema.typed_dict_field(one, required=one["type"] != "default") for key, one in schemas.items()}
    vanilla = core_schema.typed_dict_schema(fields, extra_behavior="forbid")
    return SchemaValidator(
        core_schema.list_schema(core_schema.with_default_schema(vanilla, default=None, on_error="default"))
    )


def _finite(bound: float | None = None) -> core_schema.FloatSchema:
    return core_schema.float_schema(allow_inf_nan=False, strict=True, le=bound, ge=bound and -bound)


_PLAIN_VANILLAS = _plain_vanillas()
