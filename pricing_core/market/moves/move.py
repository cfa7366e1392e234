"""A move of the market, as data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pricing_core.errors import Location

RollRule = Literal["tenor", "forward"]
"""What is held as days pass: each tenor's quotes, or what today's market implies for each date."""


@dataclass(frozen=True, kw_only=True)
class Move:
    """Either a bump of some `quotes`; or shocks, and then days that pass. Whatever it leaves out stays as it is."""

    quotes: Mapping[Location, float] = field(default_factory=dict)
    """New numbers by their addresses. Every other number is held, forward points and redundant spots included."""
    days: int = 0
    roll: RollRule = "tenor"
    vols: Mapping[str, float] = field(default_factory=dict)
    """By pair, what is added to all its vols at their deltas."""
    rates: Mapping[str, float] = field(default_factory=dict)
    """By currency, what is added to its rates."""
    spots: Mapping[str, float] = field(default_factory=dict)
    """By pair, the fraction by which a given spot moves."""

    @property
    def fits(self) -> tuple[object, ...]:
        """All of the move but its spots. Moves that agree in this share their fits."""
        return self.days, self.days and self.roll, frozenset(self.vols.items()), frozenset(self.rates.items())
