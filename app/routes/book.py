"""A book's value, risk, cash flows, scenarios and solving."""

from typing import Annotated, Any

from fastapi import APIRouter

from app.routes.json_route import JsonRoute
from app.schemas.base import each
from app.schemas.book import (
    BookBody,
    CashflowsResponse,
    DiaryEvent,
    Flow,
    RiskRequest,
    RiskResponse,
    Scenario,
    ScenariosRequest,
    ScenariosResponse,
    Sensitivity,
    SolveRequest,
    SolveResponse,
    ValueRequest,
    ValueResponse,
    book_to_wire,
    rows_to_wire,
    scenarios_to_wire,
    trades_to_wire,
)
from app.schemas.examples import on_paper_market

router = APIRouter(prefix="/v1/book", tags=["Books"], route_class=JsonRoute)

_PUT = {"product": "vanilla", "id": "put", "pair": "GBPEUR", "type": "put", "strike": 1.2, "expiry": 1.0}
_CALL = {"product": "vanilla", "id": "call", "pair": "GBPEUR", "type": "call", "strike": 1.4, "expiry": 1.0}
_COLLAR: dict[str, Any] = {"currency": "USD", "trades": [_PUT | {"notional": 1e6}, _CALL | {"notional": -1e6}]}
_FORWARD = {"product": "forward", "pair": "GBPEUR", "strike": 1.29, "delivery": 1.0, "notional": 5e5}
_HEDGED = {"A collar and its hedge, in a third currency": _COLLAR | {"trades": [*_COLLAR["trades"], _FORWARD]}}
_SCENARIOS = [{"name": "Sterling falls", "spots": {"GBPEUR": -0.05}, "vols": {"GBPEUR": 0.02}}, {"days": 30}]
_STRESSED = {"A fall in sterling, and a month's wait": _COLLAR | {"scenarios": _SCENARIOS}}
_ZERO_COST = {"The call's strike in a zero-cost collar": _COLLAR | {"solve": {"trades": [1], "field": "strike"}}}


@router.post("/value", response_model=ValueResponse)
def book_value(body: Annotated[ValueRequest, on_paper_market(_HEDGED)]) -> object:
    """Value any mix of options, forwards, swaps and cash on the valuation date, in any currency."""
    book = body.to_book()
    trades = trades_to_wire(book.columns(), book.terms() if body.terms else None)
    return book_to_wire(book, book, trades=trades, conversion=book.conversion)


@router.post("/risk", response_model=RiskResponse)
def book_risk(body: Annotated[RiskRequest, on_paper_market(_HEDGED)]) -> object:
    """Give a book's derivative in every number of the market, its exposures, gamma and theta."""
    book = body.to_book()
    risk = book.risk(roll=body.roll, theta_date=body.theta_date)
    totals = {name: getattr(risk, name) for name in ("exposure", "gamma", "theta", "theta_date", "settled_amounts")}
    return book_to_wire(book, risk, sensitivities=rows_to_wire(risk.sensitivities, Sensitivity), **totals)


@router.post("/cashflows", response_model=CashflowsResponse)
def book_cashflows(body: Annotated[BookBody, on_paper_market(_HEDGED)]) -> object:
    """List what a book will pay, and its diary of expiries and fixings."""
    book = body.to_book()
    answer = book.cashflows()
    return book_to_wire(
        book, answer, flows=rows_to_wire(answer.flows, Flow), events=rows_to_wire(answer.events, DiaryEvent)
    )


@router.post("/scenarios", response_model=ScenariosResponse)
def book_scenarios(body: Annotated[ScenariosRequest, on_paper_market(_STRESSED)]) -> object:
    """Value a book on moved spots, vols, rates and dates."""
    book = body.to_book()
    answer = book.scenarios(each(body.scenarios, Scenario.to_core, "scenarios"), roll=body.roll)
    return book_to_wire(book, answer, scenarios=scenarios_to_wire(answer.scenarios))


@router.post("/solve", response_model=SolveResponse)
def book_solve(body: Annotated[SolveRequest, on_paper_market(_ZERO_COST)]) -> object:
    """Find the strike, level or notional of some trades at which a book has a given value."""
    book = body.to_book()
    answer = book.solve(body.solve.trades, body.solve.field, body.target)
    columns = {name: [getattr(one, name) for one in answer.trades] for name in ("id", "value", "model", "status")}
    trades = trades_to_wire(columns, answer.terms() if body.terms else None)
    return book_to_wire(book, answer, solution=answer.solution, trades=trades)
