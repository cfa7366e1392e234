"""A book of trades on one market."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import cached_property
from typing import Any

from pricing_core.book.cashflows import book_cashflows
from pricing_core.book.results import Cashflows, Progress, RejectedTrades, Risk, ScenarioValues, Solution, TradeValue
from pricing_core.book.risk import book_risk
from pricing_core.book.scenarios import Scenario, scenario_values
from pricing_core.book.solve import SolvedField, solve
from pricing_core.book.trades import Trade, Trades
from pricing_core.book.value import Valuation
from pricing_core.calibration.given_model import Model, entry_of
from pricing_core.errors import located
from pricing_core.market.market import Market
from pricing_core.market.moves.move import RollRule
from pricing_core.market.pair import parse_currency
from pricing_core.pricing.markets import PricingMarket


class Book:
    """Any mix of products, pairs and models, valued on the valuation date in one currency as soon as it is made.

    A strike or an expiry that is given as "atm", a delta or a tenor is fixed once, on this market. No trade's value
    depends on another. Each list of results holds dataclasses, so `pandas.DataFrame(book.trades)` makes a table.

    Args:
        market: Spots, rates and vol quotes, and the fixings of any trades that have expired.
        trades: Contracts of any product, `ForwardTrade`s, `Swap`s and `Cash`, each bare or within a `Trade`.
        currency: That of every value and risk.
        model: A name to fit, or a `Model` to use, for each option that has none of its own. By default each product
            takes its own default.
        partial: Whether to value the rest where some trades cannot be priced.

    Attributes:
        value: The total.
        conversion: Today's worth of one unit of each currency used.
        rejected: With `partial`, the trades that are left out, each with its `index`, `id`, `code` and `message`.
        warnings: One for each cause, with the `count` of the trades that it concerns and the first of those `trades`.

    Raises:
        InputError: Without `partial`, some trades cannot be priced. Its `rejected` names them all.

    Example:
        A call, less a put and a forward at the same strike, is worth nothing in any currency.

        >>> import pricing_core as fx
        >>> smile = fx.Smile("EURUSD", 1.0, 0.08, [fx.Wing(0.25, risk_reversal=-0.006, butterfly=0.003)])
        >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.02, "USD": 0.04}, smiles=[smile])
        >>> trades = [
        ...     fx.Trade(fx.Vanilla("EURUSD", "call", 1.15, 1.0, notional=1e6), id="call"),
        ...     fx.Vanilla("EURUSD", "put", 1.15, 1.0, notional=-1e6),
        ...     fx.ForwardTrade("EURUSD", 1.15, 1.0, notional=-1e6),
        ... ]
        >>> book = fx.Book(market, trades, "EUR")
        >>> abs(book.value) < 1e-8, book.trades[0].id, book.trades[0].model
        (True, 'call', 'model_free')
    """

    def __init__(
        self,
        market: Market,
        trades: Iterable[Any],
        currency: str,
        model: str | Model | None = None,
        *,
        partial: bool = False,
    ) -> None:
        with located("currency"):
            self.currency = parse_currency(currency)
        if model is not None:
            entry_of(model)
        self._valuation = valuation = Valuation(
            PricingMarket(market, self.currency, lookups={}), Trades.of(trades), model
        )
        if valuation.rejected and not partial:
            raise RejectedTrades(valuation.rejected)
        self.value, self.conversion = valuation.value, valuation.conversion
        self.rejected, self.warnings = valuation.rejected, valuation.warnings

    @cached_property
    def trades(self) -> list[TradeValue]:
        """The `index`, `id`, `value`, `model` and `status` of each trade that is not rejected, in order."""
        return self._valuation.rows()

    def columns(self) -> dict[str, list[Any]]:
        """The same as a list for each field, which is quicker for a large book."""
        return self._valuation.columns()

    def terms(self) -> list[Trade]:
        """Each trade that is not rejected, with every tenor and named strike written out, ready to be stored.

        Example:
            >>> import pricing_core as fx
            >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0, "USD": 0}, valuation_date=date(2026, 9, 15))
            >>> (trade,) = fx.Book(market, [fx.ForwardTrade("EURUSD", 1.1, value_date="1W")], "USD").terms()
            >>> str(trade.contract.value_date)
            '2026-09-24'
        """
        return self._valuation.terms()

    def cashflows(self) -> Cashflows:
        """What will be paid, and the diary of expiries and fixings.

        Returns:
            The `flows` and the `events`, each by date. An amount that is not `certain` is the expected one, under its
            own currency's measure. A trade's flows have its value.

        Example:
            >>> import pricing_core as fx
            >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.0, "USD": 0.0})
            >>> flows = fx.Book(market, [fx.ForwardTrade("EURUSD", 1.25, 0.5, notional=100)], "USD").cashflows().flows
            >>> [(flow.currency, flow.amount) for flow in flows]
            [('EUR', 100.0), ('USD', -125.0)]
        """
        return book_cashflows(self._valuation)

    def risk(
        self, *, roll: RollRule = "tenor", theta_date: date | str | None = None, progress: Progress | None = None
    ) -> Risk:
        """The derivative of the value in each number of the market, with every other held and every fit redone.

        Args:
            roll: What theta holds: each "tenor"'s quotes, or what today's market implies for each date ("forward").
            theta_date: The day to roll to. By default the first on which any of the book's pairs is open.
            progress: It is called now and then with the steps done and the steps in all.

        Returns:
            The `sensitivities`, each with its quote's address as `loc`; the `exposure` by currency; `gamma[a][b]` in
            the market's spots; and `theta`, the change in value to `theta_date`, with what is paid meanwhile.

        Raises:
            PricingError: A quote cannot be moved either way without a trade being refused.

        Example:
            >>> import pricing_core as fx
            >>> smiles = [fx.Smile("EURUSD", 1.0, 0.08)]
            >>> market = fx.Market(spots={"EURUSD": 1.0}, rates={"EUR": 0.0, "USD": 0.0}, smiles=smiles)
            >>> risk = fx.Book(market, [fx.Vanilla("EURUSD", "call", 1.0, 1.0, notional=1000)], "USD").risk()
            >>> [round(row.value) for row in risk.sensitivities if row.kind == "atm"]  # 1000·n(0.04)
            [399]
            >>> round(risk.exposure["EUR"])  # 1000·N(0.04)
            516
        """
        return book_risk(self._valuation, roll, theta_date, progress)

    def scenarios(
        self, scenarios: Sequence[Scenario], *, roll: RollRule = "tenor", progress: Progress | None = None
    ) -> ScenarioValues:
        """The value on each of some moved markets, with every strike and date as it was fixed on this one.

        Args:
            scenarios: Those that differ only in their spots share their fits, so a ladder is quick.
            roll: What is held as their `days` pass, as for `risk`.
            progress: As for `risk`.

        Returns:
            The `scenarios` in order, each with its `name`, `value` and `change`. One that breaks the market or a
            trade has an `error` instead, and spares the others.

        Example:
            >>> import pricing_core as fx
            >>> book = fx.Book(fx.Market(spots={"EURUSD": 1.1}, rates={}), [fx.Cash("EUR", 1000)], "USD")
            >>> up, broken = book.scenarios([fx.Scenario(spots={"EURUSD": move}) for move in (0.01, -1)]).scenarios
            >>> round(up.change, 9), broken.value, broken.error.code
            (11.0, None, 'invalid_input')
        """
        return scenario_values(self._valuation, list(scenarios), roll, progress)

    def solve(self, trades: Sequence[int], field: SolvedField, target: float = 0.0) -> Solution:
        """The one number for a field of some trades at which the whole book is worth `target`.

        Args:
            trades: Their indices. Where there are several solutions, the search starts from the first one's number.
            field: "strike", "lower", "upper" or "notional".
            target: In the book's currency.

        Returns:
            The `solution`, with the `value` and the `trades` of the book that has it.

        Raises:
            InputError: With the code `no_solution`, no number gives the target. Its `reachable` is the least and the
                greatest value that the book can have.

        Example:
            A collar that costs nothing. With no skew and no carry, its strikes lie about evenly around the spot.

            >>> import pricing_core as fx
            >>> smiles = [fx.Smile("EURUSD", 0.25, 0.08)]
            >>> market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.0, "USD": 0.0}, smiles=smiles)
            >>> put = fx.Vanilla("EURUSD", "put", 1.08, 0.25)
            >>> call = fx.Vanilla("EURUSD", "call", "atm", 0.25, notional=-1)
            >>> round(fx.Book(market, [put, call], "USD").solve([1], "strike").solution, 2)
            1.12
        """
        return solve(self._valuation, trades, field, target)
