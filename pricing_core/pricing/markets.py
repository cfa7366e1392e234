"""A market under each of its trades' models, with its moved copies."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from pricing_core.calibration.cache import Memo
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import ModelChoice
from pricing_core.errors import located
from pricing_core.market.market import Market, snapshot_of
from pricing_core.market.moves.move import Move
from pricing_core.market.moves.roll import rolled
from pricing_core.market.moves.shocks import shifted_smiles, spot_factors, with_rate_shifts
from pricing_core.market.snapshot import Snapshot
from pricing_core.pricing.contracts import Contracts
from pricing_core.pricing.conversion import Conversion


class PricingMarket:
    """Values are in `currency`. Every model and every moved copy shares the fits that it has in common with this one.

    Only one that is made from a `Market` can be moved.
    """

    def __init__(
        self,
        market: Market | Snapshot,
        currency: str,
        memo: Memo | None = None,
        lookups: dict[Hashable, Any] | None = None,
    ) -> None:
        self._market, self.snapshot = market, snapshot_of(market) if isinstance(market, Market) else market
        self.currency, self.memo, self.lookups = currency, memo or Memo(), lookups
        self.conversion = Conversion(self.snapshot, currency)
        self._fitted: dict[Hashable, FittedMarket] = {}
        self._latest: tuple[Hashable, Stages] | None = None

    @property
    def given(self) -> Market:
        assert isinstance(self._market, Market)
        return self._market

    def valuing_in(self, currency: str) -> "PricingMarket":
        other = PricingMarket(self._market, currency, self.memo, {} if self.lookups is None else self.lookups)
        other._fitted = self._fitted
        return other

    def under(self, model: ModelChoice, *, is_bump: bool = False) -> FittedMarket:
        """A bump is slower to refuse a trade, since the market as given has priced it."""
        if (fitted := self._fitted.get((model, is_bump))) is None:
            self._fitted[model, is_bump] = fitted = FittedMarket(self.snapshot, model, self.memo, is_bump=is_bump)
            fitted.lookups = self.lookups
        return fitted

    def worth(self, contracts: Contracts) -> float:
        """Today's value of a price of 1."""
        return self.conversion.of_price(contracts.currencies, contracts.pays)

    def moved(self, move: Move) -> "PricingMarket":
        """A refusal's `loc` points into the market, or is a path within the move."""
        if move.quotes:
            return self._copy(self.given.with_quotes(move.quotes, check_spots=False), self.lookups)
        market = self.stages(move).rolled
        if not move.spots:
            return market
        with located("spots"):
            factors = spot_factors(self.snapshot.spots, move.spots)
        # The shock is judged on today's curves, since days and other shocks can rightly part a cross from its legs.
        shocked = _with_spot_factors(self.snapshot, factors).checked()
        snapshot = shocked if market is self else _with_spot_factors(market.snapshot, factors)
        return market._copy(snapshot, market.lookups)

    def stages(self, move: Move) -> "Stages":
        """The markets on the way to a moved one. The latest are kept with their fits, for moves that share them."""
        if not (move.days or move.vols or move.rates):
            return Stages(self.snapshot, self)
        if self._latest is None or self._latest[0] != move.fits:
            with located("vols"):
                smiles = shifted_smiles(self.given, move.vols)
            with located("rates"):
                later = shocked = with_rate_shifts(self.snapshot.with_smiles(smiles), move.rates)
            if move.days:
                later = rolled(self.given, shocked, smiles, move)
            self._latest = move.fits, Stages(shocked, self._copy(later, {} if move.days else self.lookups))
        return self._latest[1]

    def _copy(self, market: Market | Snapshot, lookups: dict[Hashable, Any] | None) -> "PricingMarket":
        return PricingMarket(market, self.currency, Memo(self.memo), lookups)


class Stages(NamedTuple):
    """Both lack the move's shocks to spots, which only scale the spots."""

    shocked: Snapshot
    """Today's market with the shocks to vols and rates."""
    rolled: PricingMarket
    """That market after the days have passed."""


def _with_spot_factors(market: Snapshot, factors: Mapping[str, float]) -> Snapshot:
    return market.with_spots({name: spot * factors[name] for name, spot in market.spots.given.items()})
