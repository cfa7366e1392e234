"""Every calendar against QuantLib's, day by day, with the reason for each difference."""

from datetime import date, timedelta

import pytest
import QuantLib as ql
from dateutil.easter import EASTER_ORTHODOX, easter

from pricing_core.market.dates.calendar_table import CALENDARS
from pricing_core.market.dates.calendars import bridge_days, doubtful_days_in, holidays_in, is_weekend, named_holidays

QUANTLIB = {
    "USD": ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "EUR": ql.TARGET(),
    "JPY": ql.Japan(),
    "GBP": ql.UnitedKingdom(ql.UnitedKingdom.Settlement),
    "CHF": ql.Switzerland(),
    "CAD": ql.Canada(ql.Canada.Settlement),
    "AUD": ql.Australia(),
    "NZD": ql.JointCalendar(ql.NewZealand(ql.NewZealand.Wellington), ql.NewZealand(ql.NewZealand.Auckland)),
    "SEK": ql.Sweden(),
    "NOK": ql.Norway(),
    "BRL": ql.Brazil(ql.Brazil.Settlement),
    "CZK": ql.CzechRepublic(),
    "DKK": ql.Denmark(),
    "HKD": ql.HongKong(),
    "HUF": ql.Hungary(),
    "MXN": ql.Mexico(),
    "PLN": ql.Poland(),
    "SGD": ql.Singapore(),
    "TRY": ql.Turkey(),
    "ZAR": ql.SouthAfrica(),
    "CLP": ql.Chile(),
    "CNH": ql.JointCalendar(ql.HongKong(), ql.China(ql.China.IB)),
    "CNY": ql.China(ql.China.IB),
    "IDR": ql.Indonesia(),
    "INR": ql.India(),
    "KRW": ql.SouthKorea(ql.SouthKorea.Settlement),
    "MYR": ql.Malaysia(),
    "PHP": ql.Philippines(),
    "RON": ql.Romania(ql.Romania.Public),
    "SAR": ql.SaudiArabia(),
    "THB": ql.Thailand(),
    "TWD": ql.Taiwan(),
    "XAG": ql.UnitedKingdom(ql.UnitedKingdom.Metals),
    "XAU": ql.UnitedKingdom(ql.UnitedKingdom.Metals),
}
LAST_YEAR = 2050
# QuantLib lists lunar holidays and elections year by year, and these lists end here.
LAST_LISTED = dict.fromkeys(["HKD", "CNH", "CNY", "IDR", "KRW", "MYR", "THB", "TWD"], 2026)


def days(*texts):
    return {date.fromisoformat(day) for text in texts for day in text.split()}


ONLY_OURS = {
    # New South Wales gives a Monday for an Anzac Day on a weekend in these two years.
    "AUD": days("2026-04-27 2027-04-26"),
    # Days in lieu of the Buddha's Birthday, Ching Ming and Christmas, which fell on weekends.
    "HKD": days("2019-05-13 2021-04-06 2021-12-27 2022-12-27"),
    # Bridge days, which QuantLib lacks altogether; and Christmas Eve, a public holiday from 2026.
    "HUF": days(
        "2010-12-24 2011-03-14 2011-10-31 2012-03-16 2012-04-30 2012-10-22 2012-11-02 2012-12-24 2012-12-31",
        "2013-08-19 2013-12-24 2013-12-27 2014-05-02 2014-10-24 2014-12-24 2015-01-02 2015-08-21 2015-12-24",
        "2016-03-14 2016-10-31 2018-03-16 2018-04-30 2018-10-22 2018-11-02 2018-12-24 2018-12-31 2019-08-19",
        "2019-12-24 2019-12-27 2020-08-21 2020-12-24 2021-12-24 2022-03-14 2022-10-31 2024-08-19 2024-12-24",
        "2024-12-27 2025-05-02 2025-10-24 2025-12-24 2026-01-02 2026-08-21",
        "2026-12-24",
    ),
    # The bicentenary of independence.
    "MXN": days("2010-09-17"),
    # The centenary of independence; and Christmas Eve, a public holiday from 2025.
    "PLN": days("2018-11-12") | {date(year, 12, 24) for year in range(2025, LAST_YEAR + 1)},
    # Polling day.
    "SGD": days("2020-07-10"),
    # The two Eids: QuantLib's projections for these years are a day off the package's dates.
    "TRY": days("2027-03-09 2028-05-08 2029-02-14 2029-04-27 2030-02-04 2031-01-24 2032-03-25"),
    # Elections; then days declared by the president.
    "ZAR": days("2006-03-01 2011-05-18 2014-05-07 2019-05-08", "2000-01-03 2008-05-02 2011-12-27 2016-12-27"),
    # The bicentenary.
    "CLP": days("2010-09-17 2010-09-20"),
    # As for HKD.
    "CNH": days("2019-05-13 2021-04-06 2021-12-27 2022-12-27"),
    # Joint leave that was decreed late.
    "IDR": days("2022-04-29 2022-05-04 2022-05-05 2022-05-06 2025-08-18"),
    # The closing of accounts; festivals that QuantLib leaves out; and the Prophet's Birthday before it was moved.
    "INR": days(
        "2021-04-01 2022-04-01 2025-04-01",
        "2021-05-13 2021-08-16 2021-08-19 2021-11-04 2022-08-09 2022-08-16 2022-10-24 2025-08-27 2025-10-21",
        "2023-09-28",
    ),
    # Days declared by the cabinet; elections; and Constitution Day, a holiday again from 2026.
    "KRW": days("2016-05-06 2017-10-02", "2025-06-03 2026-06-03", "2026-07-17"),
    # In lieu of Vesak, a Sunday whose Monday is the King's birthday.
    "MYR": days("2026-06-02"),
    # Good Friday, a holiday from 2018, unless it is May Day too; and Epiphany and Saint John's Day, from 2024.
    "RON": {easter(year, EASTER_ORTHODOX) - timedelta(2) for year in range(2018, LAST_YEAR + 1)} - days("2043-05-01")
    | {date(year, 1, day) for year in range(2024, LAST_YEAR + 1) for day in (6, 7)},
    # The two differ on the ends of the Eids; then National Day in lieu, and a day given for a football match.
    "SAR": days("2020-07-29 2021-05-11 2022-07-07", "2022-09-22 2022-11-23"),
    # Days in lieu of New Year's Eve; special days; and the Buddhist holidays of 2026, which QuantLib lacks.
    "THB": days(
        "2017-01-03 2018-01-02",
        "2025-06-02 2025-08-11 2026-01-02 2026-10-16 2026-12-16",
        "2026-03-03 2026-06-01 2026-07-29",
    ),
    # Three holidays that a law of 2025 added.
    "TWD": days("2025-09-29 2025-10-24 2025-12-25 2026-09-28 2026-10-26 2026-12-25"),
}
ONLY_QUANTLIB = {
    # QuantLib applies the 2007 rule for Golden Week's day in lieu to an earlier year.
    "JPY": days("2003-05-06"),
    # Hari Raya Puasa is on Saturday 21 March.
    "SGD": days("2026-03-20"),
    # The other ends of those projections; then a day after an Eid, and the half day before one.
    "TRY": days("2027-03-12 2028-02-29 2028-05-04 2030-02-07 2031-01-27", "2025-04-02 2026-05-26"),
    # QuantLib has the stock exchange, which closes on New Year's Eve; and joint leave that was called off.
    "IDR": days("2019-12-31 2021-12-31 2024-12-31 2025-12-31 2026-12-31", "2020-05-22"),
    # The Prophet's Birthday, moved by a day at short notice.
    "INR": days("2023-09-29"),
    # QuantLib gives a day in lieu for Federal Territory Day, which fell on the Chinese New Year.
    "MYR": days("2022-02-03"),
    # The stock exchange's halts for the pandemic and for typhoons.
    "PHP": days("2020-03-17 2020-03-18 2020-11-12 2022-09-26 2024-07-24"),
    # The ends of the Eids.
    "SAR": days("2021-05-17 2022-07-13 2022-07-14 2023-04-17 2023-04-25 2024-04-04 2025-03-27"),
    # The stock exchange stops trading for two days before the New Year holiday, while the banks settle.
    "TWD": days("2025-01-23 2025-01-24 2026-02-12 2026-02-13"),
}
# QuantLib has none of these. The weekday holidays of 2025, by each country's law and its government's announcements.
IN_2025 = {
    "AED": "01-01 03-31 04-01 06-05 06-06 06-27 09-05 12-01 12-02",
    "COP": "01-01 01-06 03-24 04-17 04-18 05-01 06-02 06-23 06-30 08-07 08-18 10-13 11-03 11-17 12-08 12-25",
    "PEN": "01-01 04-17 04-18 05-01 07-23 07-28 07-29 08-06 10-08 12-08 12-09 12-25",
}


def weekdays(found, currency="USD"):
    return {day for day in found if not is_weekend(currency, day)}


def test_every_calendar_is_checked():
    assert {*QUANTLIB, *IN_2025, "ILS"} == set(CALENDARS)


@pytest.mark.parametrize("currency", QUANTLIB)
def test_calendar_agrees_with_quantlib(currency):
    first = CALENDARS[currency].first_year
    last = min(CALENDARS[currency].last_year, LAST_LISTED.get(currency, LAST_YEAR))
    ours = weekdays((day for year in range(first, last + 1) for day in holidays_in(currency, year)), currency)
    theirs = {day.to_date() for day in QUANTLIB[currency].holidayList(ql.Date(1, 1, first), ql.Date(31, 12, last))}
    assert ours - theirs == weekdays(ONLY_OURS.get(currency, ()))
    assert weekdays(theirs - ours, currency) == ONLY_QUANTLIB.get(currency, set())


@pytest.mark.parametrize("currency", IN_2025)
def test_calendars_that_quantlib_lacks(currency):
    assert weekdays(holidays_in(currency, 2025)) == {date.fromisoformat(f"2025-{d}") for d in IN_2025[currency].split()}


def test_the_shekel_keeps_the_bank_holidays_among_those_of_quantlibs_fixing_calendar():
    fixing = ql.Israel(ql.Israel.SHIR)
    theirs = {day.to_date() for day in fixing.holidayList(ql.Date(1, 1, 2024), ql.Date(31, 12, 2026))}
    ours = weekdays(day for year in (2024, 2025, 2026) for day in holidays_in("ILS", year))
    assert ours <= theirs
    # The banks settle, though no rate is fixed, on London's holidays, Jerusalem's Purim and the eves of two festivals.
    # The last is a day of local elections, which the package lacks.
    london = {day for year in (2024, 2025, 2026) for day in holidays_in("GBP", year)}
    assert theirs - ours - london == days(
        "2024-03-25 2026-03-04", "2024-04-22 2024-10-02 2025-09-22 2026-04-01 2026-09-11", "2024-02-27"
    )
    assert fixing.isBusinessDay(ql.Date(7, 2, 2025))
    assert not is_weekend("ILS", date(2025, 2, 7))


@pytest.mark.parametrize(
    ("currency", "monday", "weekend"),
    [
        ("AED", "2021-12-20", [4, 5]),
        ("AED", "2022-01-03", [5, 6]),
        ("SAR", "2013-06-17", [3, 4, 5, 6]),
        ("SAR", "2026-09-14", [4, 5, 6]),
        ("XYZ", "2026-09-14", [5, 6]),
    ],
)
def test_weekends(currency, monday, weekend):
    assert [n for n in range(7) if is_weekend(currency, date.fromisoformat(monday) + timedelta(n))] == weekend


def test_every_day_that_hungary_has_decreed_would_have_been_in_doubt():
    for year in range(2010, 2027):
        named = named_holidays(CALENDARS["HUF"].sources[0], year)
        decreed = {day for day, name in named if name.startswith("Day off")}
        doubted = bridge_days(frozenset(day for day, _ in named) - decreed, year)
        assert decreed - {date(year, 12, 24)} <= doubted  # Christmas Eve is now a holiday by law
        assert len(doubted) <= 6


@pytest.mark.parametrize("currency", [name for name, calendar in CALENDARS.items() if calendar.last_year < 2050])
def test_most_days_after_a_calendars_last_year_are_not_in_doubt(currency):
    last = CALENDARS[currency].last_year
    assert not doubtful_days_in(currency, last)
    assert 0 < sum(len(doubtful_days_in(currency, last + n)) for n in (1, 2, 3)) < 3 * 50


def test_a_year_whose_festivals_cannot_be_estimated_is_all_in_doubt():
    assert len(doubtful_days_in("INR", 2037)) == len(doubtful_days_in("NZD", 2053)) == 365


@pytest.mark.parametrize("currency", CALENDARS)
def test_calendar_reaches_its_last_year_and_survives_any_other(currency):
    assert len(holidays_in(currency, CALENDARS[currency].last_year)) >= 6
    for year in (1899, 1950, 2100, 3100):
        assert all(day.year == year for day in holidays_in(currency, year))


def test_the_locale_changes_nothing(monkeypatch):
    expected = {currency: holidays_in(currency, 2026) for currency in CALENDARS}
    monkeypatch.setenv("LANGUAGE", "fr:da:pt_BR")
    assert {currency: holidays_in.__wrapped__(currency, 2026) for currency in CALENDARS} == expected
