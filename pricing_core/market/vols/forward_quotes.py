"""A smile's quotes with its conventions settled and its spot, rates and dates reduced to forward units."""

import math
from typing import NamedTuple

from pricing_core.market.conventions import DeltaScale, ResolvedConventions
from pricing_core.market.vols.quotes import Wing


class ForwardQuotes(NamedTuple):
    """All that a fit depends on, and so the key under which it is cached."""

    expiry: float
    """In years."""
    atm: float
    wings: tuple[Wing, ...]
    """By falling delta."""
    conventions: ResolvedConventions
    scale: DeltaScale
    log_spot: float
    """ln(spot/forward) where the ATM strike is the spot, and otherwise 0."""

    def atm_strike(self) -> float:
        """ln(K/F) of the ATM quote."""
        s = self.atm * math.sqrt(self.expiry)
        match self.conventions.atm:
            case "delta_neutral":
                return self.scale.tilt * s * s
            case "delta_50":
                return self.scale.strike(0.5, s)
            case "forward" | "spot":
                return self.log_spot

    def shifted(self, shift: float) -> "ForwardQuotes":
        """Every vol higher by `shift`, at its own delta."""
        return self._replace(atm=self.atm + shift, wings=tuple(wing.shifted(shift) for wing in self.wings))
