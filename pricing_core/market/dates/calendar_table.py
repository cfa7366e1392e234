"""Each currency's settlement calendar, as a selection from the `holidays` package.

Where the package's calendar is a country's and the banks keep another, the entry holds the difference.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from types import MappingProxyType

THURSDAY, FRIDAY, SATURDAY, SUNDAY = 3, 4, 5, 6
USUAL_WEEKEND = (SATURDAY, SUNDAY)


@dataclass(frozen=True, slots=True)
class Source:
    """One of the package's calendars. Holidays are picked by the start of their English names."""

    place: str
    """The package's code for a country (two letters) or a market (four)."""
    region: str | None = None
    categories: tuple[str, ...] = ("public",)
    only: tuple[str, ...] = ("",)
    """The holidays to take; by default all."""
    open_on: tuple[str, ...] = ()
    """Holidays on which the currency settles all the same."""
    closed_before: tuple[str, ...] = ()
    closed_after: tuple[str, ...] = ()
    """Holidays, by their whole names, on whose eve or morrow the banks are closed too."""


@dataclass(frozen=True, slots=True)
class Calendar:
    name: str
    sources: tuple[Source, ...]
    """The currency is closed when any of them is."""
    first_year: int = 2000
    last_year: int = 2099
    """The years whose holidays are known. Outside them the package's dates still apply, where it has any."""
    closed_on: tuple[tuple[int, int], ...] = ()
    """Further closures every year, as month and day."""
    closed_once: tuple[str, ...] = ()
    """Further closures on single dates."""
    weekends: tuple[tuple[date, tuple[int, ...]], ...] = ()
    """Where it has not always been Saturday and Sunday: each weekend, after the date from which it has held."""
    unsettled: Mapping[str, int] = field(default_factory=dict)
    """After `last_year`: the holidays yet to be announced, and by how many days each may move or grow either way."""
    bridges: bool = False
    """Whether, after `last_year`, a lone working day between a holiday and the weekend may yet be decreed a holiday."""


_LONDON = (Source("GB", "ENG"),)
_BEIJING = Source("CN")
# The package's "optional" days are the general holidays, which the banks keep.
_HONG_KONG = Source("HK", categories=("optional",))
# The State Council stretches these into breaks of five to nine days, late in the year before.
_CHINESE_BREAKS = {"Chinese New Year": 4, "Labor Day": 3, "National Day": 4}
_MUMBAI_BANKS_ONLY = ("Chhatrapati", "Gudi Padwa", "Buddha Purnima", "Parsi New Year", "Prophet's Birthday")
_INDIAN_FESTIVALS = ("Eid", "Ashura", "Prophet", "Holi", "Diwali", "Dussehra", "Ganesh", "Gudi Padwa")

CALENDARS: Mapping[str, Calendar] = MappingProxyType(
    {
        "USD": Calendar("Federal Reserve", (Source("XFED"),)),
        "EUR": Calendar("TARGET", (Source("XECB"),)),
        "JPY": Calendar("Tokyo", (Source("JP", categories=("public", "bank")),)),
        "GBP": Calendar("London", _LONDON),
        "CHF": Calendar("Zurich", (Source("CH", "ZH", ("public", "optional", "de_facto")),), closed_on=((1, 2),)),
        "CAD": Calendar(
            "Toronto", (Source("CA", "ON", ("public", "government", "optional"), open_on=("Easter Monday",)),)
        ),
        # Before 2011 the package lacks some of the days given in lieu of a holiday on a weekend.
        "AUD": Calendar("Sydney", (Source("AU", "NSW", ("public", "bank")),), first_year=2011),
        # Matariki follows the moon, and the law lists its dates up to 2052.
        "NZD": Calendar(
            "Wellington and Auckland",
            (Source("NZ", "WGN"), Source("NZ", "AUK")),
            last_year=2052,
            unsettled={"Matariki": 0},
        ),
        "SEK": Calendar("Stockholm", (Source("SE", categories=("public", "de_facto")),)),
        "NOK": Calendar("Oslo", (Source("NO"),), first_year=2002, closed_on=((12, 24),)),
        "AED": Calendar(
            "Abu Dhabi",
            (Source("AE"),),
            first_year=2017,
            last_year=2026,
            weekends=(
                (date.min, (THURSDAY, FRIDAY)),
                (date(2006, 9, 1), (FRIDAY, SATURDAY)),
                (date(2022, 1, 1), USUAL_WEEKEND),
            ),
            # The cabinet may move a holiday other than an Eid to either end of its week.
            unsettled={"Eid": 1, "Day of Arafah": 1, "Islamic New Year": 3, "Prophet": 3, "National Day": 1},
        ),
        "BRL": Calendar(
            "São Paulo",
            (
                Source(
                    "BR",
                    categories=("public", "optional"),
                    open_on=("Ash Wednesday", "Public Servant's Day", "Christmas Eve", "New Year's Eve"),
                ),
            ),
        ),
        # The Pope's visit closed Santiago alone.
        "CLP": Calendar(
            "Santiago", (Source("CL", categories=("public", "bank")),), first_year=2010, closed_once=("2018-01-16",)
        ),
        "CNH": Calendar(
            "Hong Kong and Beijing",
            (_HONG_KONG, _BEIJING),
            first_year=2013,
            last_year=2027,
            unsettled=_CHINESE_BREAKS,
            bridges=True,
        ),
        "CNY": Calendar(
            "Beijing", (_BEIJING,), first_year=2010, last_year=2027, unsettled=_CHINESE_BREAKS, bridges=True
        ),
        "COP": Calendar("Bogotá", (Source("CO"),)),
        "CZK": Calendar("Prague", (Source("CZ"),), first_year=2005),
        "DKK": Calendar(
            "Copenhagen",
            (
                Source(
                    "DK", categories=("public", "optional"), open_on=("Workers' Day",), closed_after=("Ascension Day",)
                ),
            ),
            first_year=2009,
        ),
        "HKD": Calendar("Hong Kong", (_HONG_KONG,), first_year=2013),
        "HUF": Calendar("Budapest", (Source("HU"),), first_year=2010, last_year=2026, bridges=True),
        # The banks keep the government's days of joint leave, which it sets beside the holidays a year at a time.
        "IDR": Calendar(
            "Jakarta",
            (Source("ID", categories=("public", "government")),),
            first_year=2019,
            last_year=2027,
            unsettled={"Eid al-Fitr": 7, "Eid al-Adha": 2, "": 1},
            bridges=True,
        ),
        # Israel rests on Friday and Saturday, but Friday is a banking day, and nothing settles abroad on a Sunday.
        "ILS": Calendar(
            "Tel Aviv",
            (
                Source("IL", closed_before=("Yom Kippur",)),
                Source("IL", categories=("optional",), only=("Purim", "Tisha B'Av")),
            ),
        ),
        # The stock exchange's holidays, those that only the banks keep, and their closing of accounts on 1 April.
        "INR": Calendar(
            "Mumbai",
            (Source("XNSE"), Source("IN", "MH", only=_MUMBAI_BANKS_ONLY)),
            first_year=2019,
            last_year=2026,
            closed_on=((4, 1),),
            closed_once=("2019-04-29", "2019-10-21", "2024-01-22", "2024-05-20"),  # elections, and a consecration
            unsettled=dict.fromkeys(_INDIAN_FESTIVALS, 1),
        ),
        "KRW": Calendar("Seoul", (Source("KR", categories=("public", "bank")),), first_year=2010),
        "MXN": Calendar("Mexico City", (Source("XMEX"),), first_year=2007),
        "MYR": Calendar(
            "Kuala Lumpur",
            (Source("MY", "KUL"), Source("XKLS")),
            first_year=2019,
            last_year=2027,
            unsettled=dict.fromkeys(("Eid", "Islamic New Year", "Prophet", "Nuzul", "Vesak", "Diwali", "Thaipusam"), 1),
        ),
        "PEN": Calendar("Lima", (Source("PE"),)),
        # The president proclaims the Eids and the special days, such as the eve of Christmas, a year at a time.
        "PHP": Calendar(
            "Manila",
            (Source("PH"),),
            first_year=2020,
            last_year=2026,
            closed_once=("2022-12-26",),
            unsettled=dict.fromkeys(("Eid", "All Saints", "Christmas Day"), 1),
            bridges=True,
        ),
        "PLN": Calendar("Warsaw", (Source("PL"),)),
        "RON": Calendar("Bucharest", (Source("RO"),), first_year=2015),
        # Sunday is a working day in Riyadh, but desks do not count it: Thursday's trades settle on Tuesday. The banks'
        # Eid holidays are longer than the public ones, as the stock exchange's are.
        "SAR": Calendar(
            "Riyadh",
            (Source("XSAU"),),
            first_year=2020,
            last_year=2026,
            weekends=((date.min, (THURSDAY, FRIDAY, *USUAL_WEEKEND)), (date(2013, 6, 28), (FRIDAY, *USUAL_WEEKEND))),
            unsettled={"Eid": 2},
        ),
        "SGD": Calendar(
            "Singapore", (Source("SG"),), first_year=2019, last_year=2027, unsettled={"Eid": 1, "Vesak": 1, "Diwali": 1}
        ),
        # The stock exchange keeps the Bank of Thailand's holidays.
        "THB": Calendar("Bangkok", (Source("XBKK"),), first_year=2016, last_year=2027, bridges=True),
        "TRY": Calendar("Istanbul", (Source("TR"),), first_year=2016, last_year=2032, unsettled={"Eid": 1}),
        # The banks kept Labor Day, and days in lieu of it, before it became a public holiday.
        "TWD": Calendar(
            "Taipei",
            (Source("TW"),),
            first_year=2016,
            closed_on=((5, 1),),
            closed_once=("2016-05-02", "2021-04-30", "2022-05-02"),
        ),
        "ZAR": Calendar("Johannesburg", (Source("ZA"),)),
        "XAU": Calendar("London", _LONDON),
        "XAG": Calendar("London", _LONDON),
    }
)
