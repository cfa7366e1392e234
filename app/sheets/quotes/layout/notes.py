"""What can be told from a title or a note in free words, such as "Bid side, in basis points, as of 2 March 2026"."""

import re
from collections.abc import Iterable
from functools import lru_cache

from app.sheets.cells.dates import read_dates
from app.sheets.cells.grid import Row, folded
from app.sheets.cells.numbers import is_figure
from app.sheets.cells.report import Report
from app.sheets.expiries import read_tenor
from app.sheets.quotes.layout.labels import TOKEN, read_label
from app.sheets.vocabulary import OTHER_FIGURES, OTHER_MARKETS, WORDS, find_pairs, words_of
from pricing_core.numerics.deadline import checkpoint

LONGEST_TITLE = 500

_NO_SIDE = re.compile(r"\bam geld|\bbrief\b|\bask (the|your|for|us|an?)\b|\bspot\W+(bid|ask|offer)")
_LADDER = re.compile(r"\b(call|put)[ _-]?deltas?\b")
_DELTA = re.compile(r"(?<![0-9.])([1-4]?[05])[ -]?(?:d|deltas?|δ)\b")
_NUMBER = re.compile(r"[0-9]+")
_BASIS_POINTS = re.compile(r"(?<![0-9])(?<![0-9] )\b(bps?|basis[ -]points?|puntos basicos|points de base)\b|基点")
_SPREAD_NAMES = {
    "risk_reversal": re.compile(r"(?<![a-z])(rrs?|riskies)\b|reversal"),
    "butterfly": re.compile(r"(?<![a-z])(bfs?|fly|flies)\b|butterfl|strangle"),
}
_PUT_LESS_CALL = re.compile(r"\bputs?( vols?)? ?(-|minus|less) ?(25 ?d\w* )?calls?\b(?! parity)|\bp ?- ?c\b")
_DATE = re.compile(
    r"(?<![0-9])(?=([0-9]{1,4}[-/.年][0-9]{1,2}[-/.月][0-9]{1,4}|[0-9]{8}"
    r"|[0-9]{1,2}[ -]?[a-z]{3,9}[ -]?[0-9]{2,4}|\b[a-z]{3,9} [0-9]{1,2},? [0-9]{4})(?![0-9]))"
)
_OTHER_DAYS = re.compile(r"expir|matur|deliver|settle")
_PARTS = frozenset(("short", "long", "front", "back", "end", "dated", "sheet"))
"""Titles such as "Short dates" and "Long end" divide one surface."""
_WORD = re.compile(r"[0-9]+ ?[^\W\d_]+|[^\W_]+")


def _plain(text: str) -> str:
    return folded(text[:LONGEST_TITLE])


def side_in(text: str) -> str:
    """The one side, bid or ask, that the text names, or else an empty string."""
    words = TOKEN.findall(_NO_SIDE.sub(" ", _plain(text)))
    sides = {WORDS.get(word, {}).get("side", "") for word in words} & {"bid", "ask"}
    return sides.pop() if len(sides) == 1 else ""


def gist(text: str) -> str:
    """What a sentence says of the quotes under it, as a heading would put it: "Bids by call delta" is "bid call"."""
    plain = _plain(text)
    ladder = set(_LADDER.findall(plain))
    delta = _DELTA.findall(plain) if len(_NUMBER.findall(plain)) == 1 else []
    return " ".join([side_in(text), *(ladder if len(ladder) == 1 else ()), *delta]).strip()


def in_basis_points(text: str) -> set[str]:
    """Which of risk reversals and butterflies the text puts in basis points. "Rates in bp" puts neither."""
    rest, count = _BASIS_POINTS.subn(" ", _plain(text))
    if not count:
        return set()
    named = {kind for kind, name in _SPREAD_NAMES.items() if name.search(rest)}
    return named or (set(_SPREAD_NAMES) if (OTHER_FIGURES | OTHER_MARKETS).isdisjoint(words_of(rest)) else set())


def reverses_risk_reversals(text: str) -> bool:
    plain = _plain(text)
    return bool(_SPREAD_NAMES["risk_reversal"].search(plain) and _PUT_LESS_CALL.search(plain))


def dates_in(text: str) -> list[str]:
    """The dates within the text, unless it speaks of an expiry or a delivery."""
    plain = _plain(text)
    return [] if _OTHER_DAYS.search(plain) else [found for found in _DATE.findall(plain) if read_dates(found)]


@lru_cache(maxsize=4096)
def own_words(text: str) -> frozenset[str]:
    """The words that tell a table from others, such as "Brent" or "16:00". Names of quotes and tenors do not."""
    if _is_usual(text):
        return frozenset()
    words = _WORD.findall(folded(find_pairs(text[:LONGEST_TITLE])[1]))
    return frozenset(word for word in words if word not in _PARTS and not _is_usual(word))


def _is_usual(text: str) -> bool:
    label = read_label(text)
    is_known = label.understood and not (label.currency or label.option_on or is_figure(text))
    return is_known or read_tenor(text) is not None


def warn_of_notes(rows: Iterable[Row], where: str, report: Report) -> None:
    """These rows are no titles of the quotes, but would change their reading if they were."""
    for row in rows:
        checkpoint()
        text = " ".join(row.texts.values())
        if not any(map(is_figure, row.texts.values())) and (side_in(text) or in_basis_points(text)):
            message = f"The row of cell {row.first} names a side or basis points, and is not applied: it is {where}."
            report.warn("note_not_applied", message, row.first)
