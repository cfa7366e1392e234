"""What a heading, or a row's own cells, say about a number: "25D RR Bid" gives a delta, a kind and a side."""

import re
from dataclasses import dataclass, fields, replace
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

from app.sheets.cells.dates import read_dates
from app.sheets.cells.grid import folded
from app.sheets.expiries import read_tenor
from app.sheets.vocabulary import (
    BESIDE_A_DELTA,
    CONVENTION_PHRASE,
    CURRENCIES,
    OTHER_FIGURES,
    OTHER_MARKETS,
    WHOLE_NAMES,
    WORDS,
    Meaning,
    find_pairs,
)
from pricing_core.market.dates.tenor import Tenor
from pricing_core.market.pair import Pair

HALF = Decimal("0.5")
SPREADS = ("risk_reversal", "butterfly")

_LONGEST = 80
_LONGEST_PHRASE = 4
_USUAL_DELTAS = {"5", "10", "15", "20", "25", "35", "40", "45", "50"}
# Chinese has no spaces, so its words are found by their spelling.
_CHINESE = "|".join(sorted((w for w in (*WORDS, *OTHER_FIGURES, *OTHER_MARKETS) if w >= "一"), key=len, reverse=True))
_NUMBER = r"(?:(?<!\w)-)?(?:[0-9]+(?:[.,][0-9]+)?|(?<!\w)[.,][0-9]+)(?: ?%)?"
TOKEN = re.compile(rf"{_NUMBER}|{_CHINESE}|个月|個月|[^\W\d_一-鿿]+|[^\s_\-/\\()\[\].,:*#'’|]")
# Names such as "atmvol" and "25drr" run words together. Single letters join only in the forms "25dc" and "25dp".
_JOINABLE = "|".join(sorted((word for word in WORDS if len(word) > 1 and WORDS[word]), key=len, reverse=True))
_JOINED = re.compile(rf"([dδ])([cp])|([dδ]|implied)?({_JOINABLE})({_JOINABLE})?({_JOINABLE})?")
_JOINED_TENOR = re.compile(r"(?<=[0-9][wmy])(?=atm|rr|bf|vol)")
_NAMED_TENOR = re.compile(r"^(?:o/?n|overnight|sw)(?![a-z])|(?:(?<![a-z])|(?<=[0-9]d))(?:o/?n|overnight|sw)$|隔夜")
_TICKER = re.compile(
    r"(?<![a-z])(?P<pair>[a-z]{3}/?[a-z]{3})(?:v|(?P<wing>[0-9]{1,2}(?:rr?|bf?)))(?P<tenor>on|[0-9]{1,2}[dwmy])"
    r"(?![a-z0-9])(?:[ ._](?:[a-z0-9]{3,4}[ ._])?(?:curncy|index)|[ ._](?:bgn[a-z]?|cmp[nlt]|bvol))?"
)
"""A terminal's ticker, such as EURUSDV1M or EURUSD25R1M, with its source of prices."""
_RISK_ENGINE_KEY = re.compile(r"FX_OPTION/RATE_LNVOL/([A-Z]{3})/([A-Z]{3})/([^/]+)/([^/]+)")


@dataclass(frozen=True, slots=True)
class Label:
    """A field is None where the text is silent."""

    kind: str | None = None
    """One of atm, risk_reversal, butterfly, put and call."""
    delta: Decimal | None = None
    """As a decimal, with its sign."""
    side: str | None = None
    expiry: Tenor | date | None = None
    pair: Pair | None = None
    option_on: str | None = None
    """The currency written beside the kind, as in "25D Call USD"."""
    currency: str | None = None
    """A currency named in any other way."""
    unit: str | None = None
    strangle: str | None = None
    delta_convention: str | None = None
    atm_convention: str | None = None
    butterfly_convention: str | None = None
    expiry_unit: str | None = None
    role: str | None = None
    """What a column of this name holds: expiry, date, pair, ticker, delta, value, or one of the conventions."""
    understood: bool = True
    """Every word is known, and none contradicts another."""
    other_figure: bool = False
    """It names something else, such as a daily change or a strike."""

    @property
    def names_quote(self) -> bool:
        return self.kind is not None or self.delta is not None or self.side is not None

    @property
    def at_round_delta(self) -> bool:
        return self.delta is not None and _is_round(self.delta)

    @property
    def is_full(self) -> bool:
        """Whether it has a kind, and a delta if that is a wing's."""
        return self.kind == "atm" or None not in (self.kind, self.delta)

    @property
    def is_ticker(self) -> bool:
        """Whether it names one quote in full, as "EURUSD25R1M" does."""
        return self.understood and None not in (self.pair, self.kind, self.expiry)

    def merged(self, other: "Label") -> "Label | None":
        """What both say, or None if they disagree. The role is `other`'s where both have one."""
        changes: dict[str, Any] = {}
        for name in _FACETS:
            mine, theirs = getattr(self, name), getattr(other, name)
            if theirs is not None:
                if mine is not None and mine != theirs:
                    return None
                changes[name] = theirs
        return replace(
            self,
            role=other.role or self.role,
            understood=self.understood and other.understood,
            other_figure=self.other_figure or other.other_figure,
            **changes,
        )


_FACETS = [field.name for field in fields(Label) if field.name not in ("role", "understood", "other_figure")]


def _is_round(delta: Decimal) -> bool:
    return abs(delta) < 1 and 100 * delta % 5 == 0


def read_label(text: str) -> Label:
    return _read_label(text) if len(text) <= _LONGEST else Label(understood=False)


@lru_cache(maxsize=4096)
def _read_label(text: str) -> Label:
    if key := _RISK_ENGINE_KEY.fullmatch(text):
        quote, expiry = _read_label(key[4]), read_tenor(key[3]) or read_dates(key[3]).get("year")
        named = quote.understood and quote.kind is not None and expiry is not None
        if not named:  # It is quoted by strike.
            return Label(pair=Pair(key[1], key[2]), understood=False, other_figure=True)
        return replace(quote, pair=Pair(key[1], key[2]), expiry=expiry, unit="decimal")

    tenors: list[Tenor | None] = []
    if (ticker := _TICKER.search(text.lower())) and find_pairs(ticker["pair"].upper())[0]:
        tenors.append(read_tenor(ticker["tenor"]))
        text = _TICKER.sub(f" {ticker['pair'].upper()} {ticker['wing'] or 'atm'} ", text.lower(), count=1)
    pairs, rest = find_pairs(text)
    rest = folded(rest).strip(" _")
    tenors += map(read_tenor, _NAMED_TENOR.findall(rest))
    words, deltas = _split(TOKEN.findall(_JOINED_TENOR.sub(" ", _NAMED_TENOR.sub(" ", rest))), tenors)

    said: dict[str, list[Any]] = {"pair": pairs, "delta": deltas, "expiry": tenors}
    unknown = []
    whole = None if deltas else WHOLE_NAMES.get("".join(words))
    for meaning in [whole] if whole is not None else _meanings(words, beside_a_delta=any(map(_is_round, deltas))):
        if isinstance(meaning, str):
            unknown.append(meaning)
        else:
            for name, value in meaning.items():
                said.setdefault(name, []).append(value)

    kinds, currencies = said.get("kind", []), said.get("currency", [])
    if sorted(kinds) == ["call", "put"] and len(set(currencies)) == len(currencies) == 2:
        kinds.pop()  # "EUR call USD put" says one thing twice.
    if kinds and currencies:
        said["option_on"] = [currencies.pop(0)]
    roles = said.pop("role", [])
    if kinds or deltas:
        # "25 delta" is not a column of deltas, nor "ATM expiry" one of vols.
        unknown += [role for role in roles if role == "expiry"]
        roles = ["value"]
    # In "25D RR (forward delta)" or "ATM rate", the quote is not to be passed over as something else.
    other_words = OTHER_FIGURES | ({"price", "prices"} if kinds or deltas else OTHER_MARKETS)
    unexplained = set(unknown) & set(TOKEN.findall(CONVENTION_PHRASE.sub(" ", rest)))
    return Label(
        **{name: values[0] for name, values in said.items() if values},
        role=next((role for role in ("expiry", "delta", "pair", "value", *roles) if role in roles), None),
        understood=not unknown and all(len(set(values)) <= 1 for values in said.values()),
        other_figure=not other_words.isdisjoint(unexplained),
    )


def _split(tokens: list[str], tenors: list[Tenor | None]) -> tuple[list[str], list[Decimal]]:
    """The words, and the numbers as deltas: 25, 25% and 0.25 are the same. Tenors are added to `tenors`."""
    is_number = [token.rstrip("% ")[-1:] in set("0123456789") for token in tokens]
    words, deltas = [], []
    is_unit = False
    for token, following, numeric in zip(tokens, [*tokens[1:], ""], is_number, strict=False):
        if is_unit:
            is_unit = False
        elif not numeric:
            words.append(token)
        elif (tenor := read_tenor(token + following)) and (following != "d" or _is_days(token, tokens)):
            tenors.append(tenor)
            is_unit = True
        else:
            number = Decimal(token.rstrip("% ").replace(",", "."))
            delta = number / 100 if abs(number) >= 1 or "%" in token else number
            deltas.append(HALF if delta == -HALF else delta)
    return words, deltas


def _is_days(number: str, tokens: list[str]) -> bool:
    """Whether a number before a D is a tenor, as in "ATM 30D" and "25D RR 1D", and not a delta."""
    return number not in _USUAL_DELTAS and ("atm" in tokens or not _USUAL_DELTAS.isdisjoint(tokens))


def _meanings(words: list[str], *, beside_a_delta: bool) -> list[Meaning | str]:
    """The meaning of each word or phrase, or the word itself where it has none."""
    found: list[Meaning | str] = []
    start = 0
    while start < len(words):
        ends = range(min(len(words), start + _LONGEST_PHRASE), start, -1)
        end = next((end for end in ends if "".join(words[start:end]) in WORDS), start + 1)
        word = "".join(words[start:end])
        if word in WORDS:
            found.append(WORDS[word])
        elif beside_a_delta and word in BESIDE_A_DELTA:
            found.append(BESIDE_A_DELTA[word])
        elif word.upper() in CURRENCIES:
            found.append({"currency": word.upper()})
        elif joined := _JOINED.fullmatch(word):
            found += [WORDS[part] for part in joined.groups() if part]
        else:
            found.append(word)
        start = end
    return found
