"""Risk, solving and refusals of the contracts that fix on dates."""

from dataclasses import replace

import pytest

import pricing_core as fx
from tests.core.book.books import TUESDAY, check_risk
from tests.core.schedules.cases import MONTHS, ON_SCHEDULES, priced

MARKET = fx.Market(
    spots={"EURUSD": 1.1},
    rates={"EUR": 0.02, "USD": 0.04},
    smiles=[
        fx.Smile("EURUSD", expiry, vol, [fx.Wing(0.25, risk_reversal=-0.008, butterfly=0.003)])
        for expiry, vol in (("1M", 0.08), ("3M", 0.09))
    ],
    valuation_date=TUESDAY,
    mixing={"EURUSD": 0.5},
)
TARGET, ACCUMULATOR = ON_SCHEDULES["target_forward"], ON_SCHEDULES["accumulator"]
CONTRACTS = ON_SCHEDULES | {
    "knock_in_knock_out": fx.Barrier(
        "EURUSD", "call", 1.09, "3M", lower=1.08, knock="in", knock_out=fx.KnockOut(upper=1.18)
    ),
    "on_dates": fx.Touch("EURUSD", "no_touch", "3M", lower=1.05, upper=1.15, monitoring=fx.OnDates(MONTHS)),
}

every_product = pytest.mark.parametrize("product", ON_SCHEDULES)


@pytest.mark.parametrize(("name", "model"), [*((name, "local_vol") for name in CONTRACTS), ("target_forward", None)])
def test_each_row_of_the_risk_is_the_change_on_moving_its_quote(name, model):
    check_risk(
        MARKET, [replace(CONTRACTS[name], notional=1e6)], "EUR", model, tolerance=1e-2, spot_step=3e-4, vol_step=1e-4
    )


@pytest.mark.parametrize(
    ("contract", "field"),
    [
        (TARGET, "strike"),
        (replace(TARGET, leverage=1), "target"),
        (replace(TARGET, knock_in=1.06), "knock_in"),
        (TARGET, "leverage"),
        (ACCUMULATOR, "strike"),
        (ACCUMULATOR, "knock_out"),
        (replace(ON_SCHEDULES["average"], type="forward"), "strike"),
        (ON_SCHEDULES["variance_swap"], "strike"),
    ],
    ids=lambda one: one if isinstance(one, str) else type(one).__name__,
)
def test_a_solved_contract_costs_nothing(contract, field):
    solution = fx.Book(MARKET, [contract], "USD", "local_vol").solve([0], field).solution
    assert abs(priced(MARKET, contract, "local_vol").price) > 1e-4
    assert priced(MARKET, replace(contract, **{field: solution}), "local_vol").price == pytest.approx(0, abs=1e-8)


@every_product
def test_a_result_does_not_depend_on_the_other_options_or_on_the_notional(product):
    contract, price = ON_SCHEDULES[product], getattr(fx, f"price_{product}s")
    other = replace(contract, strike=1.01 * contract.strike)
    _, sold = price(MARKET, [other, replace(contract, notional=-7.0)], "lognormal", greeks=False).results
    alone = priced(MARKET, contract, "lognormal")
    assert sold == replace(alone, value=-7 * alone.price)
    assert price(MARKET, []) == fx.Results([], [])


@every_product
def test_another_kind_of_contract_or_a_model_without_paths_is_refused(product):
    contract, price = ON_SCHEDULES[product], getattr(fx, f"price_{product}s")
    with pytest.raises(fx.InputError) as refusal:
        price(MARKET, [contract, fx.Vanilla("EURUSD", "call", 1.1, "1M")])
    assert (refusal.value.code, refusal.value.loc) == ("wrong_contract", ("options", 1))
    with pytest.raises(fx.InputError) as refusal:
        price(MARKET, [contract], "sabr")
    assert (refusal.value.code, refusal.value.loc) == ("model_not_applicable", ("model",))


@pytest.mark.parametrize("product", [name for name in ON_SCHEDULES if name != "american"])
@pytest.mark.parametrize(
    ("schedule", "code", "place"),
    [
        (["2M", "1M"], "invalid_schedule", (1,)),
        (["2026-10-15", "2026-11-16", "2026-11-16"], "invalid_schedule", (2,)),
        (["1M", 0.5], "invalid_schedule", (1,)),
        (fx.Schedule("6M", "1M", "1M"), "invalid_schedule", ("end",)),
        (fx.Schedule("1W", "20Y", "1D"), "too_many_fixings", ()),
    ],
)
def test_a_bad_schedule_is_refused_at_its_place(product, schedule, code, place):
    contract = ON_SCHEDULES[product]
    with pytest.raises(fx.InputError) as refusal:
        getattr(fx, f"price_{product}s")(
            MARKET, [contract, replace(contract, schedule=schedule)], "lognormal", greeks=False
        )
    assert (refusal.value.code, refusal.value.loc) == (code, ("options", 1, "schedule", *place))


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"schedule": []}, "schedule"),
        ({"pivot": 1.08, "upper_strike": 1.15}, "pivot"),
        ({"pivot": 1.16, "upper_strike": 1.15}, "pivot"),
        ({"pivot": 1.12}, "pivot"),
        ({"pivot": 1.12, "upper_strike": 1.15, "type": "put"}, "pivot"),
        ({"pivot": 1.12, "upper_strike": 1.15, "upper_knock_in": 1.14}, "upper_knock_in"),
        ({"knock_in": 1.1}, "knock_in"),
        ({"target_count": 2}, "target"),
        ({"target": None}, "target"),
        ({"target": None, "target_count": 2}, "last"),
    ],
)
def test_terms_that_contradict_each_other_are_refused(changes, field):
    with pytest.raises(fx.InputError) as refusal:
        replace(TARGET, **changes)
    assert refusal.value.loc == (field,)


def test_a_target_that_was_reached_and_paid_is_over():
    market = replace(MARKET, fixings=[fx.Fixings("EURUSD", {"2026-08-03": 1.12, "2026-09-01": 1.115})])
    trade = replace(TARGET, schedule=["2026-08-03", "2026-09-01", "2026-09-08", "2026-10-01"])
    (row,) = fx.Book(market, [trade], "USD").trades
    assert (row.status, row.value) == ("over", 0)


def test_a_part_fixed_target_forward_is_its_unpaid_fixing_and_what_is_left():
    market = replace(MARKET, fixings=[fx.Fixings("EURUSD", {"2026-08-03": 1.1, "2026-09-14": 1.105})])
    rest = ["2026-10-15", "2026-11-16"]
    whole = replace(TARGET, schedule=["2026-08-03", "2026-09-14", *rest])
    parts = [replace(TARGET, schedule=rest, target=0.05 - 0.01 - 0.015), fx.Cash("USD", 0.015, date="2026-09-16")]
    found, expected = (fx.Book(market, trades, "USD", "local_vol").value for trades in ([whole], parts))
    assert found == pytest.approx(expected, abs=1e-9)
