"""Several currencies at one expiry, seen from the one that an option pays in."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pricing_core.calibration.fitted_market import FittedMarket
from pricing_core.calibration.joint_fit import JointFit
from pricing_core.errors import ArbitrageError, Notice, located
from pricing_core.laws.joint_law import DOUBT_WORTH_A_WARNING, JointLaw, JointValues
from pricing_core.market.dates.term import Term
from pricing_core.market.pair import Pair
from pricing_core.models.registry import FALLBACK
from pricing_core.pricing.results import Result

_ROUGH = 0.1  # of the price: a larger error is warned of
_ROUNDING = 1e-10
_DOUBT_LIMIT = 1.0  # in vol bp: a price that a law's defect could move by more is refused
_BUMP_DOUBT_LIMIT = 2.0  # with a model named, so that a price just within the limit still has its risk


class DoubtfulPrices(ArbitrageError):
    """The law's defect could move some prices too far. `causes` says so for each, by its row."""

    default_code = "negative_density"

    def __init__(self, message: str, causes: Mapping[int, str]) -> None:
        super().__init__(message)
        self.causes = causes


@dataclass
class JointGreeks:
    """Plain derivatives of the price."""

    delta: dict[str, float]
    """By currency: in its spot against the payment currency, with the smiles moving with the forwards."""
    vega: dict[str, float]
    """By quoted pair: per 1.00 of a parallel shift in its vol quotes."""


@dataclass(kw_only=True)
class JointResult(Result):
    error: float
    """An estimate of the numerical error of `price`."""
    forwards: dict[str, float]
    """Of each currency, in the payment currency."""
    greeks: JointGreeks | None


class JointRates(NamedTuple):
    """All that a payoff is valued on."""

    currencies: tuple[str, ...]
    """In the order of the law's columns. They may include some that link the others through correlations."""
    law: JointLaw | None
    """None where no time is left, and each rate is known."""
    forwards: Mapping[Pair, float]


class JointView:
    """The `legs` are the other currencies, in alphabetical order. `spots` and `forwards` are theirs in `currency`.

    The law is the market's own, unless a `fit` is given.
    """

    def __init__(
        self, market: FittedMarket, currency: str, others: Iterable[str], term: Term, fit: JointFit | None = None
    ) -> None:
        self._doubt_limit = _BUMP_DOUBT_LIMIT if market.is_bump and market.model else _DOUBT_LIMIT
        self.legs = tuple(sorted(set(others) - {currency}))
        self.currencies = tuple(sorted((currency, *self.legs)))
        self.model = market.joint_model(self.currencies).name
        self.spots: dict[str, float] = {}
        self.forwards: dict[str, float] = {}
        self.notices = list(term.notices)
        for leg in self.legs:
            outright = market.snapshot.outright(Pair(leg, currency), term)
            self.spots[leg], self.forwards[leg], self.discount, notices = outright
            self.notices += notices
        self.law: JointLaw | None = None
        if term.years:
            _, self.currencies, self.law, notices = fit or market.joint(self.currencies, term)
            self.notices += notices

    def judge(self, values: JointValues) -> None:
        """Refuse the prices that the law's defect could move too far, and warn of those that are in doubt or rough."""
        causes, doubts = {}, values.doubt.tolist() if self.law and values.doubt is not None else []
        for row, doubt in enumerate(doubts):
            if self.law and doubt >= DOUBT_WORTH_A_WARNING:
                cause = f"{self.law.defect} That could move this price by about {doubt:,.1f} vol bp"
                if doubt > self._doubt_limit:
                    causes[row] = f"{cause}, and the limit is {self._doubt_limit:g}."
                else:
                    message = f"{cause}. The {FALLBACK.name} model has no such defect."
                    self.notices.append(Notice("negative_density", message, (row,)))
        if causes:
            worst = max(causes, key=doubts.__getitem__)
            with located(worst):
                raise DoubtfulPrices(f"{causes[worst]} Check the quotes, or use the {FALLBACK.name} model.", causes)
        message = (
            f"The numerical error of this option is over {_ROUGH:.0%} of its price: its strike lies further out than "
            f"{self.model} resolves."
        )
        is_rough = (values.error > _ROUGH * values.price) & (values.error > _ROUNDING)
        self.notices += [Notice("large_error", message, (row,)) for row in is_rough.nonzero()[0].tolist()]
