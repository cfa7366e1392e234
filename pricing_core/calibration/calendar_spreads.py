"""Calendar arbitrage: total variance that falls from one expiry to the next."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from pricing_core.calibration.quote_placement import rough_pillars
from pricing_core.errors import Location, Notice, PricingError
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.time_blend import Bridge
from pricing_core.market.snapshot import Snapshot
from pricing_core.market.vols.quoted_smiles import QuotedSmile, falling_labels

_SLACK = 1e-9


def falling_quotes(smiles: Sequence[QuotedSmile]) -> tuple[Notice, ...]:
    """Compare each smile's quotes with the next one's at equal delta. It needs no fit."""
    found = []
    for early, late in pairwise(smiles):
        if labels := falling_labels(early, late):
            message = (
                f"The quotes hold a calendar arbitrage: total variance falls from {early.name} to {late.name} at "
                f"{', '.join(labels)}."
            )
            found.append(Notice("calendar_arbitrage", message, late.loc))
    return tuple(found)


def overtaken_wings(market: Snapshot, surface: Sequence[QuotedSmile], index: int, law: PairLaw) -> tuple[Notice, ...]:
    """Compare the law of one smile with its neighbours' quotes at deltas that it lacks itself. They need no fit."""
    quoted, found = surface[index], []
    own = {wing.delta for wing in quoted.smile.wings}
    for other in surface[max(index - 1, 0) : index + 2]:
        if other.pair == quoted.pair and own.issuperset([wing.delta for wing in other.smile.wings]):
            continue
        # Quotes that cannot be placed are refused when their own expiry is priced.
        with suppress(PricingError):
            pillars = rough_pillars(market.forward_quotes(other))
            gaps = (law if other.pair == quoted.pair else law.inverse()).stdev(pillars.k) / pillars.stdevs - 1
            early, late = (other, quoted) if other.term.years < quoted.term.years else (quoted, other)
            crossed = np.abs(pillars.deltas)[gaps * (1 if late is quoted else -1) < -_SLACK]
            if crossed.size and crossed.all():
                found.append(_crossing_notice(crossed.max(), early.name, late.name, quoted.loc))
    return tuple(found)


def crossing_notices(bridge: Bridge, early: str, late: str, loc: Location) -> tuple[Notice, ...]:
    """A warning if the later law's variance is anywhere below the earlier one's."""
    return () if bridge.crossing is None else (_crossing_notice(bridge.crossing, early, late, loc),)


def unordered_notice(early: str, late: QuotedSmile, labels: Sequence[str]) -> Notice:
    """The warning for a smile that could not be kept above the one before, with any of its quotes that lie under it."""
    if labels:
        message = (
            f"The quotes hold a calendar arbitrage: total variance falls from {early} to {late.name}, whose quotes at "
            f"{', '.join(labels)} lie under the smile that the earlier quotes force."
        )
    else:
        message = (
            f"The quotes are at or near a calendar arbitrage: no smile was found that keeps total variance from "
            f"falling from {early} to {late.name}, between or beyond the quotes. Check those two expiries."
        )
    return Notice("calendar_arbitrage", message, late.loc)


def _crossing_notice(delta: float, early: str, late: str, loc: Location) -> Notice:
    message = (
        f"The fitted smiles hold a calendar arbitrage: total variance falls from {early} to {late} at a delta of "
        f"{delta:.2f}, and so between those expiries. Check the quotes there, or quote that delta at both."
    )
    return Notice("calendar_arbitrage", message, loc)
