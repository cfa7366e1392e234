"""A book's warnings: one for each cause."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from pricing_core.book.results import BookWarning, trade_name
from pricing_core.book.trades import TradeId
from pricing_core.errors import Location, Notice
from pricing_core.numerics.arrays import Indices

FIRST_FEW = 5
"""How many of the trades or scenarios that a warning concerns are named."""

_MOST_MESSAGES = 6
_CURRENCIES = re.compile(r"\b(?:[A-Z]{3}){1,2}\b")

Cause = tuple[str, Location]


def cause_of(notice: Notice) -> Cause:
    """Its code, with the part of the market or the model that it points to."""
    return notice.code, notice.loc if notice.loc[:1] in (("market",), ("model",)) else ()


def merged(warnings: Iterable[tuple[Notice, Indices]], ids: Sequence[TradeId]) -> list[Notice]:
    """From warnings with the indices of their trades, in the order of the first trade of each cause."""
    by_cause: defaultdict[Cause, list[tuple[Notice, Indices]]] = defaultdict(list)
    for notice, indices in warnings:
        if len(indices):
            by_cause[cause_of(notice)].append((notice, indices))
    found = []
    for (code, loc), own in by_cause.items():
        trades = np.unique(np.concatenate([indices for _, indices in own]))
        first = tuple(trades[:FIRST_FEW].tolist())
        own.sort(key=lambda one: one[1].min())
        names = [trade_name(index, ids[index]) for index in first]
        message = f"{joined([notice for notice, _ in own])} {concerning('trade', names, len(trades))}"
        found.append(BookWarning(code, message, loc or ("trades", first[0]), len(trades), first))
    found.sort(key=lambda warning: warning.trades[0])
    return list(found)


def joined(notices: Iterable[Notice]) -> str:
    """The first message of a cause, and the first for each further pair or currency that it names."""
    messages: dict[frozenset[str], str] = {}
    for notice in notices:
        messages.setdefault(frozenset(_CURRENCIES.findall(notice.message)), notice.message)
    shown = list(messages.values())[:_MOST_MESSAGES]
    return " ".join(shown) + (f" Likewise in {len(messages) - len(shown)} more cases." * (len(messages) > len(shown)))


def concerning(kind: str, names: Sequence[str], count: int) -> str:
    """The sentence that ends a merged warning."""
    more = f" and {count - len(names):,} more" if count > len(names) else ""
    return f"It concerns {count} {kind}{'s' * (count > 1)}: {', '.join(names)}{more}."
