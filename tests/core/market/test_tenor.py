import math
from datetime import date, datetime

import pytest

from pricing_core.errors import InputError
from pricing_core.market.dates.tenor import Tenor, parse_expiry


@pytest.mark.parametrize(
    "spellings",
    [
        ("ON", "o/n", "1D"),
        ("1W", "SW", "7d"),
        ("10D", " 10d "),
        ("1Y", "12M", "1y"),
        ("18M", "1Y6M"),
        ("100Y", "1200M"),
    ],
)
def test_equal_tenors_share_one_spelling(spellings):
    (tenor,) = {parse_expiry(text) for text in spellings}
    assert str(tenor) == spellings[0]


def test_tenors_sort_by_nominal_length():
    order = ["ON", "1W", "10D", "4W", "1M", "5W", "1Y", "18M", "2Y"]
    assert sorted(set(order), key=lambda text: parse_expiry(text).years) == order
    assert parse_expiry("6M").years == 0.5
    assert parse_expiry("365D") != parse_expiry("1Y")


def test_numbers_and_dates_pass_through():
    assert [parse_expiry(years) for years in (0, 1e-9, 2, 100)] == [0, 1e-9, 2, 100]
    assert isinstance(parse_expiry(2), float)
    for value in ("2027-03-19", date(2027, 3, 19), datetime(2027, 3, 19, 10)):
        assert parse_expiry(value) == date(2027, 3, 19)


@pytest.mark.parametrize(
    "value",
    [
        *("", "M", "0D", "0M", "-1M", "1.5Y", "101Y", "TN", "0.25", "٣M", "2027-02-30", "20270319", "2027-W11-5"),
        *(-1, 1e-10, 100.1, math.nan, math.inf, True),
        pytest.param(10**400, id="huge"),
        pytest.param("9" * 5000 + "D", id="long"),
    ],
)
def test_anything_else_is_refused_with_the_accepted_forms(value):
    with pytest.raises(InputError, match=r"'3M'.*'2027-03-19'") as caught:
        parse_expiry(value)
    assert caught.value.code == "invalid_expiry"
    assert len(caught.value.message) < 250


def test_a_tenor_has_one_unit():
    with pytest.raises(InputError):
        Tenor(days=1, months=1)
