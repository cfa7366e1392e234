"""Which trades a warning concerns."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing_core.errors import Notice
from pricing_core.market.dates.term import Terms
from pricing_core.numerics.arrays import Indices

_WORDS = re.compile(r"\w(?:[\w.+-]*\w)?")

_OF_ONE_EXPIRY = frozenset({
    "expires_today", "expiry_not_business_day", "extrapolated_curve", "extrapolated_expiry", "mixed_smiles",
    "negative_density", "us_holiday_counted",
})  # fmt: skip
"""Warnings that come for many expiries at once, each naming its own before any other."""


class Concern(NamedTuple):
    notice: Notice
    """If it is about one trade's own terms, its `loc` begins with that trade's index."""
    indices: Indices


def concerns(notices: Iterable[Notice], indices: Indices, terms: Terms) -> list[Concern]:
    """A pricer's warnings, each with its own row, or the rows of the expiry that it names, or else all rows."""
    found = []
    by_expiry: defaultdict[str, list[int]] = defaultdict(list)
    for notice in dict.fromkeys(notices):
        if notice.loc and isinstance(row := notice.loc[0], int):
            found.append(Concern(replace(notice, loc=(int(indices[row]), *notice.loc[1:])), indices[row : row + 1]))
        elif notice.code not in _OF_ONE_EXPIRY or len(indices) == 1:
            found.append(Concern(notice, indices))
        else:
            for row in range(0 if by_expiry else len(indices)):
                dates = terms.dates[row]
                for name in {terms.label(row), str(dates.expiry)} if dates else {terms.label(row)}:
                    by_expiry[name].append(row)
            word = next((word for word in _WORDS.findall(notice.message) if word in by_expiry), None)
            found.append(Concern(notice, indices if word is None else indices[np.array(by_expiry[word])]))
    return found
