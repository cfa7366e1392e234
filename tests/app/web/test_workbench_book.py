"""The book view and the zero-cost solver, against closed forms."""

import json

import pytest
import QuantLib as ql
from playwright.sync_api import expect
from scipy.optimize import brentq

from tests.app.web.workbench import FORWARD, MARKUP, PAPER, SPOT, VOL, number
from tests.datasets import DATA
from tests.markets import black

FLAT_CALL = {"product": "vanilla", "pair": "GBPEUR", "type": "call", "strike": 1.29, "expiry": 1, "model": "lognormal"}


def flat_call(spot=SPOT, vol=VOL):
    return black("call", FORWARD * spot / SPOT, 1.29, vol)


def load(bench, trades):
    bench.view("book").press("Import trades")
    bench.upload("Import a file", "book.json", json.dumps({"trades": trades}).encode())
    expect(bench.page.locator("#trade-sheet")).to_be_hidden()
    return bench.settle()


def total(bench):
    return number(bench.page.locator("#book-total .total").inner_text().split()[0])


def value(bench, trade):
    return bench.entry("Trades", trade, "Value")


def names(bench):
    return bench.field("Trades").locator('td[data-column="Trade"]')


def test_value_exposure_vega_and_ladder_are_those_of_black_scholes(bench):
    load(bench, [FLAT_CALL | {"id": "call", "notional": 1e6}, {"product": "cash", "currency": "USD", "notional": -1e4}])
    call = ql.BlackCalculator(ql.PlainVanillaPayoff(ql.Option.Call, 1.29), FORWARD, VOL, 1.0)
    assert (value(bench, "call"), value(bench, "#1")) == pytest.approx((1e6 * call.value(), -8968), abs=1)
    assert total(bench) == pytest.approx(1e6 * call.value() - 8968, abs=1)
    assert bench.entry("Exposure", "GBP", "Amount") == pytest.approx(1e6 * call.delta(SPOT), rel=1e-3)
    assert bench.entry("Exposure", "USD", "In EUR") == -8968
    assert bench.entry("Vega", "GBPEUR", "1y") == pytest.approx(1e4 * call.vega(1.0), rel=1e-3)

    bench.field("Spot step").select_option("2")
    bench.settle()
    for row, shift, column, move in (("+1 vol", 0.01, "−6%", -0.06), ("−0.5 vol", -0.005, "+2%", 0.02)):
        change = 1e6 * (flat_call(SPOT * (1 + move), VOL + shift) - flat_call())
        assert bench.entry("Ladder", row, column) == pytest.approx(change, abs=1)
    bench.field("Pair to move").select_option("all")
    change = 1e6 * (flat_call(SPOT / 1.02) - flat_call()) - 8968 * (1 / 1.02 - 1)
    assert bench.settle().entry("Ladder", "0 vol", "+2%") == pytest.approx(change, abs=1)

    bench.field("Book's currency").select_option("GBP")
    assert value(bench.settle(), "call") == pytest.approx(1e6 * call.value() / SPOT, abs=1)


@pytest.mark.parametrize("wing", [{"put": 0.12435, "call": 0.10345}, {"risk_reversal": -0.0209, "butterfly": 0.00445}])
def test_the_three_vegas_do_not_depend_on_how_a_wing_is_quoted(bench, server, wing):
    def market(wing, atm=VOL):
        smile = PAPER["market"]["smiles"][0] | {"atm": atm, "wings": [{"delta": 0.25, **wing}]}
        smile["conventions"] = smile["conventions"] | {"butterfly": "smile"}
        return PAPER["market"] | {"smiles": [smile]}

    option = {"pair": "GBPEUR", "type": "put", "strike": 1.15, "expiry": 1, "notional": 1e7}

    def repriced(atm=0.0, put=0.0, call=0.0):
        moved = market({"put": 0.12435 + put, "call": 0.10345 + call}, VOL + atm)
        return server.client.post("/v1/price/vanilla", json={"market": moved, "options": [option]}).json()["results"][0]

    bench.open_market(market(wing))
    load(bench, [option | {"product": "vanilla"}])
    step = 1e-4
    maps = {"ATM": (0.01, (1, 1, 1)), "Risk reversal": (0.001, (0, -0.5, 0.5)), "Butterfly": (0.001, (0, 1, 1))}
    for name, (unit, moves) in maps.items():
        up, down = (repriced(*(sign * step * move for move in moves))["value"] for sign in (1, -1))
        bench.page.locator("#vega-kind").get_by_text(name).click()
        assert bench.entry("Vega", "Total", "Total") == pytest.approx(unit * (up - down) / (2 * step), rel=2e-3)


def test_a_rejected_trade_is_marked_in_place_and_every_total_says_that_it_is_left_out(bench):
    unknown = FLAT_CALL | {"id": MARKUP, "pair": "AUDNZD"}
    load(bench, [FLAT_CALL | {"id": "a", "notional": 1e6}, unknown, FLAT_CALL | {"id": "b", "notional": 2e6}])
    expect(names(bench)).to_have_text(["a", MARKUP, "b"])
    assert (value(bench, "b"), total(bench)) == pytest.approx((2e6 * flat_call(), 3e6 * flat_call()), abs=1)
    expect(bench.page.locator("#trade-table .why")).to_contain_text("AUD")
    expect(bench.page.locator("#book-total")).to_contain_text("Value of 2 of 3 trades")
    for panel in ("exposure", "ladder", "vega"):
        expect(bench.page.locator(f"#{panel} .error")).to_have_text(f"Leaves out 1 of 3 trades: {MARKUP}.")
    bench.page.get_by_label("Rejected only").check()
    expect(names(bench)).to_have_text([MARKUP])
    assert bench.page.locator("#injected").count() == 0

    bench.press(f"Remove {MARKUP}")
    bench.settle()
    expect(names(bench)).to_have_text(["a", "b"])
    assert bench.page.locator("#book-view .error").count() == 0
    bench.press("Undo")
    expect(names(bench)).to_have_count(3)


def test_an_invalid_trade_or_a_lost_service_leaves_the_trades_and_no_number(bench):
    load(bench, [FLAT_CALL | {"id": "a", "notional": 1e6}, FLAT_CALL | {"id": "b", "notional": {"x": [None]}}])
    expect(bench.page.locator("#trade-table .why")).to_contain_text("notional: ")
    assert bench.page.locator("#book-view .output:visible").count() == 0
    bench.press("Remove b")
    assert value(bench.settle(), "a") == pytest.approx(1e6 * flat_call(), abs=1)

    bench.page.route("**/v1/book/value", lambda route: route.abort())
    edit = """input => {
        input.value = "1.3";
        input.dispatchEvent(new Event("input", {bubbles: true}));
        const numbers = document.querySelectorAll('#book-view :is(dd, .heat td, td[data-column="Value"])');
        return [...new Set([...numbers].map(one => getComputedStyle(one).textDecorationLine))];
    }"""
    assert bench.field("GBPEUR spot").evaluate(edit) == ["line-through"]
    expect(bench.settle().page.locator("#trades")).to_contain_text("cannot be reached")
    expect(bench.field("Trades").locator('td[data-column="Value"]')).to_have_text("")
    assert bench.page.locator("#book-view .output:visible").count() == 0


def test_a_scenario_that_breaks_the_market_spares_the_rest_of_the_ladder(bench):
    quiet = PAPER["market"] | {"smiles": [{"pair": "GBPEUR", "expiry": 1, "atm": 0.008}]}
    load(bench.open_market(quiet), [FLAT_CALL | {"notional": 1e6}])
    expect(bench.field("Ladder").locator('[data-row="−1 vol"] td')).to_have_text(["No result"] * 7)
    expect(bench.page.locator("#ladder .error")).to_be_visible()
    change = 1e6 * (flat_call(vol=0.003) - flat_call(vol=0.008))
    assert bench.entry("Ladder", "−0.5 vol", "0%") == pytest.approx(change, abs=1)
    assert bench.page.locator("[aria-invalid]").count() == 0


def test_a_ladder_that_is_too_much_work_for_one_request_is_asked_for_row_by_row(bench):
    def limit(route):
        if len(route.request.post_data_json["scenarios"]) <= 7:
            return route.fallback()
        refusal = {"code": "limit_exceeded", "errors": [{"loc": ["scenarios"], "msg": "Split the scenarios."}]}
        return route.fulfill(status=422, json=refusal)

    bench.page.route("**/v1/book/scenarios", limit)
    load(bench, [FLAT_CALL | {"notional": 1e6}])
    change = 1e6 * (flat_call(SPOT * 1.03, VOL - 0.01) - flat_call())
    assert bench.entry("Ladder", "−1 vol", "+3%") == pytest.approx(change, abs=1)
    expect(bench.page.locator("#ladder .notes")).to_be_empty()


def test_the_ticket_joins_the_book_at_the_strikes_and_dates_that_were_priced(bench):
    bench.load_desk().choose("Strategy")
    bench.term("Template").select_option("Collar")
    strike = bench.settle().entry("Legs", "1 Buy put", "Strike")
    bench.press("Add to book")
    bench.choose("Dual digital")
    bench.settle().press("Add to book")
    bench.term("Expiry").fill("soon")
    expect(bench.settle().ticket.get_by_role("button", name="Add to book")).to_be_disabled()

    bench.view("book")
    put, call, dual = bench.saved("Save the book")["trades"]
    assert [trade["id"] for trade in (put, call, dual)] == ["ticket-1.1", "ticket-1.2", "ticket-2"]
    assert (put["strike"], put["expiry"], call["notional"]) == (pytest.approx(strike, abs=1e-5), "2026-12-15", -1e6)
    assert [type(leg["strike"]) for leg in dual["legs"]] == [float, float]
    expect(bench.page.locator("#book-total")).to_contain_text("Value of 3 trades")


def test_trades_are_pasted_and_a_sheet_that_is_refused_changes_nothing(bench):
    bench.view("book")
    sheet = "id\tproduct\tside\tnotional\tpair\ttype\tstrike\texpiry\tmodel\n"
    sheet += "sold\tvanilla\tSell\t2.5m\tGBPEUR\tC\t1.29\t1.0\tlognormal\n"
    bench.page.evaluate("text => navigator.clipboard.writeText(text)", sheet)
    bench.page.keyboard.press("ControlOrMeta+V")
    expect(names(bench)).to_have_text(["sold"])
    assert value(bench.settle(), "sold") == pytest.approx(-2.5e6 * flat_call(), abs=1)

    bench.press("Import trades")
    bench.field("These trades").select_option("replace")
    bench.field("Sheet of trades").fill(sheet.replace("2.5m", MARKUP))
    bench.press("Import text")
    expect(bench.page.locator("#trade-sheet .error")).to_contain_text(MARKUP)
    expect(names(bench)).to_have_text(["sold"])
    bench.field("Sheet of trades").fill(sheet.replace("sold", "other").replace("\tmodel", "\tknockout"))
    bench.field("Columns to ignore").fill("desk, knockout")
    bench.press("Import text")
    expect(names(bench)).to_have_text(["other"])


def test_the_example_book_is_valued_whole(bench):
    bench.view("book").press("Open the example book and its market")
    expect(names(bench).first).to_be_visible()
    expect(bench.settle().page.locator("#book-total dt")).to_have_text(f"Value of {names(bench).count()} trades")
    assert bench.page.locator("#book-view .error").count() == 0
    tenors = bench.field("Vega").locator("thead th").all_inner_texts()[1:-1]
    assert tenors == [
        tenor for tenor in ["ON", "1W", "2W", "1M", "2M", "3M", "6M", "9M", "1Y", "2Y"] if tenor in tenors
    ]


def test_ten_thousand_trades_are_drawn_a_page_at_a_time_and_summed_whole(bench):
    trades = [FLAT_CALL | {"id": f"T{count}", "notional": 100 * count} for count in range(1, 10_001)]
    trades[7000]["pair"] = "AUDNZD"
    load(bench, trades)
    assert total(bench) == pytest.approx(100 * (50_005_000 - 7001) * flat_call(), abs=1)
    expect(names(bench)).to_have_count(100)
    bench.press("Next trades")
    expect(names(bench).first).to_have_text("T101")
    for _ in range(2):
        bench.press("Notional")
    assert value(bench, "T10000") == pytest.approx(1e6 * flat_call(), abs=1)
    bench.field("Find trades").fill("audnzd")
    expect(names(bench)).to_have_text(["T7001"])
    expect(bench.page.locator("#book-total")).to_contain_text("9,999 of 10,000")


def test_a_strategy_is_solved_for_zero_cost(bench):
    def solve():
        with bench.page.expect_response("**/v1/price/vanilla"):
            bench.press("Solve for zero cost")
        assert bench.settle().cell("model_free", "Premium") == 0

    bench.open_market(PAPER["market"] | {"smiles": [{"pair": "GBPEUR", "expiry": 1, "atm": VOL}]})
    bench.choose("Strategy")
    bench.press("Solve for zero cost")
    expect(bench.page.locator(".solver .error")).to_be_visible()
    expect(bench.term("Leg 2 strike")).to_have_value("ATM")

    bench.term("Template").select_option("Collar")
    expect(bench.page.locator(".solver .notes")).to_be_empty()
    bench.term("Leg 1 strike").fill("1.2")
    bench.settle()
    solve()
    put = black("put", FORWARD, 1.2, VOL)
    strike = brentq(lambda strike: black("call", FORWARD, strike, VOL) - put, 1.2, 2)
    assert float(bench.term("Leg 2 strike").input_value()) == pytest.approx(strike, abs=1e-7)

    bench.term("Leg 2 strike").fill("1.3")
    bench.term("What to solve for").select_option(label="leg 2's notional")
    bench.settle()
    solve()
    notional = 1e6 * put / black("call", FORWARD, 1.3, VOL)
    assert number(bench.term("Leg 2 notional").input_value()) == pytest.approx(notional, rel=1e-6)
    expect(bench.term("Leg 2 side")).to_have_value("sell")


def test_a_solution_for_a_market_that_has_since_moved_is_dropped(bench):
    hold = """() => {
        const fetch = window.fetch;
        window.fetch = async (url, {signal, ...request}) => {
            const response = await fetch(url, request);
            if (!url.endsWith("book/solve")) return response;
            const json = await response.json();
            await new Promise(release => (window.release = release));
            return {ok: true, json: async () => json};
        };
    }"""
    bench.page.evaluate(hold)
    bench.choose("Strategy")
    bench.term("Template").select_option("Collar")
    bench.press("Solve for zero cost")
    bench.page.wait_for_function("() => Boolean(window.release)")
    bench.field("GBPEUR spot").fill("1.35")
    bench.page.evaluate("() => { window.release(); return new Promise(done => setTimeout(done)); }")
    assert bench.term("Leg 2 strike").input_value() == "25d"


def test_a_book_with_fixings_swaps_and_premiums_is_shown_valued_and_saved_whole(bench):
    stored = json.loads((DATA / "stored" / "book_with_lives.json").read_text())
    bench.open_market(stored["market"])
    bench.view("book").press("Import trades")
    bench.upload("Import a file", "book.csv", (DATA / "stored" / "book_with_lives.csv").read_bytes())
    expect(bench.page.locator("#trade-sheet")).to_be_hidden()
    assert total(bench.settle()) == stored["value"]

    def cell(trade, column):
        return bench.field("Trades").locator(f'[data-row="{trade}"] [data-column="{column}"]')

    expect(cell("swap", "Terms")).to_have_text("near (1.24 · delivery spot) · far (1.243 · delivery 2026-12-18)")
    expect(cell("ndo", "Terms")).to_contain_text("premium (amount 31000 · currency USD)")
    for trade, expiry, status in (("swap", "2026-12-18", "fixed"), ("paid", "2026-09-01", "over")):
        expect(cell(trade, "Expiry")).to_have_text(expiry)
        expect(cell(trade, "Status")).to_have_text(status)
    with bench.page.expect_download() as download:
        bench.page.locator("#save-book").click()
    assert json.loads(download.value.path().read_text()) == {"trades": stored["trades"]}

    bench.field("USDINR fixings RBI 2026-09-15").fill("89.5")
    assert value(bench.settle(), "ndf") == pytest.approx(1e6 * (1 - 86.9 / 89.5), abs=1)
    stored["market"]["fixings"][1]["rates"]["2026-09-15"] = 89.5
    with bench.page.expect_download() as download:
        bench.page.locator("#save-market").click()
    assert json.loads(download.value.path().read_text()) == stored["market"] | {"smiles": []}


def test_a_requests_model_is_not_given_to_its_swap(bench):
    legs = {"near": {"strike": 1.29, "delivery": 0.25}, "far": {"strike": 1.3, "delivery": 1}}
    request = {"model": "lognormal", "trades": [{"product": "swap", "pair": "GBPEUR", "notional": 1e6, **legs}]}
    bench.view("book").press("Import trades")
    bench.upload("Import a file", "request.json", json.dumps(request).encode())
    expect(bench.page.locator("#trade-sheet")).to_be_hidden()
    near = SPOT * (FORWARD / SPOT) ** 0.25
    assert total(bench.settle()) == pytest.approx(1e6 * (near - 1.29 - FORWARD + 1.3), abs=1)
