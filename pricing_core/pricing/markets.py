"""A market under each of its trades' models, with its moved copies."""

from collections.abc import Callable, Hashable
from typing import Any

from pricing_core.calibration.cache import Memo
from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.given_model import ModelChoice
from pricing_core.errors import located
from pricing_core.market.market import Market, snapshot_of
from pricing_core.market.moves.move import Move
from pricing_core.market.moves.roll import rolled
from pricing_core.market.moves.shocks import moved_spots, with_rate_shifts, with_vol_shifts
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
        self._latest: dict[str, tuple[Hashable, PricingMarket]] = {}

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
        dated = self.rolled(move)

        def shifted() -> PricingMarket:
            with located("vols"):
                snapshot = with_vol_shifts(dated.snapshot, move.vols)
            with located("rates"):
                return dated._copy(with_rate_shifts(snapshot, move.rates), dated.lookups)

        market = self._kept("shifted", move.fits, shifted) if move.vols or move.rates else dated
        if not move.spots:
            return market
        with located("spots"):
            spots = moved_spots(market.snapshot.spots, move.spots)
        return market._copy(market.snapshot.with_spots(spots).checked(), market.lookups)

    def rolled(self, move: Move) -> "PricingMarket":
        """By the days of a move, before any of its shocks."""
        if not move.days:
            return self
        return self._kept(
            "rolled", (move.days, move.roll), lambda: self._copy(rolled(self.given, move.days, move.roll), {})
        )

    def _kept(self, stage: str, key: Hashable, build: Callable[[], "PricingMarket"]) -> "PricingMarket":
        """The latest market of each stage is kept with its fits, for the moves that follow and share it."""
        if stage not in self._latest or self._latest[stage][0] != key:
            self._latest[stage] = key, build()
        return self._latest[stage][1]

    def _copy(self, market: Market | Snapshot, lookups: dict[Hashable, Any] | None) -> "PricingMarket":
        return PricingMarket(market, self.currency, Memo(self.memo), lookups)
