"""A book's value on moved markets."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral

from pricing_core.book.jobs import Job
from pricing_core.book.merged_warnings import FIRST_FEW, Cause, cause_of, concerning, joined
from pricing_core.book.results import Progress, ScenarioValue, ScenarioValues, trade_name
from pricing_core.book.risk import held_parameters
from pricing_core.book.value import Valuation
from pricing_core.errors import InputError, Notice, PricingError
from pricing_core.market.conventions import check_choice
from pricing_core.market.dates.tenor import MAX_YEARS
from pricing_core.market.dates.term import DAYS_A_YEAR
from pricing_core.market.moves.move import Move, RollRule

_EXPIRED = Notice(
    "expired", "Trades that end within a scenario's days are not in its value; `settled` has what they pay."
)


@dataclass(frozen=True)
class Scenario:
    """A move of the market. Whatever it leaves out stays as it is.

    Args:
        name: Yours, for the results.
        spots: By pair, the fraction by which a spot that the market gives moves: 0.01 is 1% up.
        vols: By pair, what is added to all its vols at their deltas: 0.01 is one vol point.
        rates: By currency, what is added to its rates. The rates that forwards imply for the others are held.
        days: The calendar days by which the valuation date moves on.

    Example:
        >>> import pricing_core as fx
        >>> ladder = [fx.Scenario(f"{move:+.0%}", spots={"EURUSD": move}) for move in (-0.05, 0.05)]
        >>> [scenario.name for scenario in ladder]
        ['-5%', '+5%']
    """

    name: str | None = None
    _: KW_ONLY
    spots: Mapping[str, float] = field(default_factory=dict)
    vols: Mapping[str, float] = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)
    days: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.days, Integral) or not 0 <= self.days <= MAX_YEARS * DAYS_A_YEAR:
            message = f"days is a whole number from 0 to {MAX_YEARS * DAYS_A_YEAR}; got {self.days!r:.20}."
            raise InputError(message, loc=("days",))

    @property
    def fits(self) -> Hashable:
        """Scenarios that agree in this differ in their spots alone, and so share their fits."""
        return self.move().fits

    def move(self, roll: RollRule = "tenor") -> Move:
        return Move(days=int(self.days), roll=roll, vols=self.vols, rates=self.rates, spots=self.spots)


def scenario_values(
    book: Valuation, scenarios: Sequence[Scenario], roll: RollRule, progress: Progress | None
) -> ScenarioValues:
    check_choice("roll", roll, RollRule)
    rows: dict[int, ScenarioValue] = {}
    known = {cause_of(warning) for warning in book.warnings} - {cause_of(_EXPIRED)}
    by_cause: defaultdict[Cause, dict[int, Notice]] = defaultdict(dict)
    if progress:
        progress(0, len(scenarios))
    for index, later in Job(book, [scenario.move(roll) for scenario in scenarios]).run():
        name = scenarios[index].name
        if isinstance(later, PricingError):
            loc = (
                later.loc
                if later.loc[:1] in (("market",), ("model",), ("trades",))
                else ("scenarios", index, *later.loc)
            )
            rows[index] = ScenarioValue(name, None, None, None, Notice(later.code, later.message, loc))
        else:
            # Summed as the book's own value is, so that a scenario that moves nothing changes nothing.
            value, settled = math.fsum(later.values.tolist()), float(later.settled.sum())
            rows[index] = ScenarioValue(name, value, value - book.value, settled, None, later.settled_amounts)
            for notice in later.notices + [_EXPIRED] * later.has_ended:
                if (cause := cause_of(notice)) not in known:
                    by_cause[cause].setdefault(index, notice)
        if progress:
            progress(len(rows), len(scenarios))

    warnings = [*book.warnings, *(_merged(cause, own, scenarios) for cause, own in by_cause.items())]
    if any(scenario.vols for scenario in scenarios):
        warnings += held_parameters(book)
    return ScenarioValues(book.market.currency, book.value, [rows[index] for index in sorted(rows)], warnings)


def _merged(cause: Cause, notices: Mapping[int, Notice], scenarios: Sequence[Scenario]) -> Notice:
    """From the warnings of one cause, by the indices of their scenarios."""
    (code, loc), indices = cause, sorted(notices)
    names = [trade_name(index, scenarios[index].name) for index in indices[:FIRST_FEW]]
    message = f"{joined(notices[index] for index in indices)} {concerning('scenario', names, len(indices))}"
    return Notice(code, message, loc or ("scenarios", indices[0]))
