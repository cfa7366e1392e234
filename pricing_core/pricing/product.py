"""What a product is: a kind of contract, how it is resolved, what it costs, and the report of its pricing route."""

import gc
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple

from pricing_core.calibration.given_model import ModelChoice
from pricing_core.errors import InputError, Notice, PricingError, located
from pricing_core.market.market import Market
from pricing_core.numerics.arrays import Indices
from pricing_core.numerics.deadline import checkpoint
from pricing_core.pricing.columns import Columns
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.markets import PricingMarket
from pricing_core.pricing.resolver import Resolver
from pricing_core.pricing.results import Results, ResultT

_MANY_OPTIONS = 1000
_SELDOM = 10_000  # new objects between collections. A program that waits this long prefers short pauses to one long one


class Cost(NamedTuple):
    """Of pricing some contracts, in units of one vanilla on its pricing route. It is the same on every machine."""

    fits: int
    """What has to be done again for each new set of vols, rates or dates."""
    prices: int
    """What has to be done again for each new set of spots."""
    currencies: int = 0
    """The most that one joint law among them has."""


@dataclass(frozen=True)
class Product(Generic[ResultT]):
    name: str
    contract: type
    groups: Callable[[Columns], Iterable[Indices]]
    """The rows that are resolved and priced together, as those are that share a pair or a joint law."""
    resolve: Callable[[Resolver], Sequence[Contracts]]
    cost: Callable[[Columns, ModelChoice, bool], Cost]
    """Of some contracts under a model: with their reports if the flag is set, and else of their values alone."""
    report: Callable[[PricingMarket, Resolver, Any, bool], tuple[list[ResultT], list[Notice]]] | None = None
    """The results of its pricing route, from one resolved group and whether to give Greeks. A hedge has no route."""
    may_be_exercised: bool = False
    """Whether it is an option that delivers, of which a trade may say `exercised`."""
    has_parts: bool = False
    """Whether a contract can resolve into several, which its report is then given as a list."""

    def price(
        self,
        market: Market,
        options: Sequence[Any],
        model: ModelChoice,
        *,
        greeks: bool,
        lookups: dict[Hashable, Any] | None = None,
    ) -> Results[ResultT]:
        """A result for each option, which does not depend on the others. `lookups` is as for a `FittedMarket`."""
        check_contracts(options, self.contract)
        pricing_market, columns = PricingMarket(market, "", None, lookups), Columns(self.contract, options)

        def report(rows: Indices) -> tuple[list[ResultT], list[Notice]]:
            assert self.report is not None
            resolver = Resolver(pricing_market.under(model), columns.at(rows))
            resolved = self.resolve(resolver)
            results, notices = self.report(
                pricing_market, resolver, resolved if self.has_parts else resolved[0], greeks
            )
            return results, [notice for notice, _ in resolver.warnings] + notices

        with _collector_paused() if len(options) >= _MANY_OPTIONS else nullcontext():
            return in_groups(len(options), self.groups(columns), report)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Results are many objects with no cycles. Searching the heap for cycles as they are made would double the time."""
    if not gc.isenabled() or gc.get_threshold()[0] >= _SELDOM:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def check_contracts(options: Sequence[object], kind: type) -> None:
    """Refuse a contract of another kind. It may well have the same fields, and would get a plausible wrong price."""
    if set(map(type, options)) == {kind}:
        return
    for index, option in enumerate(options):
        if not isinstance(option, kind):
            raise InputError(
                f"This function takes {kind.__name__} contracts, and this is a {type(option).__name__}; give it to "
                "the function for its own kind.",
                code="wrong_contract",
                loc=("options", index),
            )


def in_groups(
    count: int, groups: Iterable[Indices], price: Callable[[Indices], tuple[list[ResultT], Iterable[Notice]]]
) -> Results[ResultT]:
    """Price each group among `count` options in one call.

    A refusal or warning whose `loc` begins with a row of the group is moved to that option's place in the request. Any
    other refusal that points nowhere in particular goes to the group's first option.
    """
    results: list[Any] = [None] * count
    warnings: dict[Notice, None] = {}
    for indices in groups:
        checkpoint()
        try:
            priced, notices = price(indices)
        except PricingError as error:
            error.move_rows(indices)
            has_row = error.loc and isinstance(error.loc[0], int)
            with located("options") if has_row else located("options", int(indices[0])):
                raise
        for index, result in zip(indices.tolist(), priced, strict=True):
            results[index] = result
        for notice in notices:
            if notice.loc and isinstance(row := notice.loc[0], int):
                notice = replace(notice, loc=("options", int(indices[row]), *notice.loc[1:]))
            warnings[notice] = None
    return Results(results, list(warnings))
