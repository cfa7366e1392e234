"""Telling a header row from a row of figures, and from a title."""

import re
from decimal import Decimal
from itertools import islice

from app.sheets.cells.dates import read_dates
from app.sheets.cells.grid import Row
from app.sheets.cells.numbers import is_figure, is_gap, read_number
from app.sheets.expiries import is_expiry, is_plain_tenor
from app.sheets.quotes.layout.labels import HALF, read_label
from app.sheets.quotes.layout.notes import LONGEST_TITLE
from app.sheets.vocabulary import find_pairs

_ROUND_DELTA = re.compile(r"-?(0?[.,][0-9][05]?|[1-9]?[05](\.0+)?%?)")


def has_numbers(row: Row) -> bool:
    return any(map(is_figure, row.texts.values()))


def has_figures(row: Row) -> bool:
    """Whether the row is data, however faulty. One with an expiry is, even if it has nothing else."""
    if has_numbers(row) or any(map(is_plain_tenor, row.texts.values())):
        return True
    first = row.first.text
    if is_expiry(first):
        return True
    label = read_label(first)
    return label.understood and label.kind is not None and (label.pair is None or len(row.texts) > 1)


def tenors_across(row: Row) -> bool:
    """Whether the row is a header of expiries, with the quotes named down the side."""
    texts = list(row.texts.values())
    start = next((index for index, text in enumerate(texts) if is_expiry(text)), len(texts))
    rest = texts[start:]
    plain = len({text for text in rest if is_plain_tenor(text)})
    if len(rest) < 2 or not all(map(is_expiry, rest)):
        # Tables side by side, or a column of notes, put words among the tenors.
        return plain > 1 and not any(is_figure(text) or is_gap(text) or read_label(text).kind for text in rest)
    dates = sum(bool(read_dates(text)) for text in rest)
    return plain > 1 or dates == len(rest) or (plain > 0 and not dates)


def names_several_quotes(row: Row) -> bool:
    """Such a row is a header, whatever else it holds: the day in its corner, or the spot at its end."""
    if _is_ladder(row):
        return True
    if any(map(is_figure, islice(row.texts.values(), 1, 3))):
        return False
    texts = list(row.texts.values())
    # In "1M, ATM, 7.4, 25D RR, -0.35" each name has its figure.
    names = [text for text, after in zip(texts, [*texts[1:], "end"], strict=True) if not _is_quoted(after)]
    labels = [read_label(text) for text in names if not is_figure(text)]
    return len({(x.kind, x.delta) for x in labels if x.understood and x.is_full and not x.is_ticker}) > 1


def _is_ladder(row: Row) -> bool:
    """Whether the row is of bare deltas with both wings alike, as in 10, 25, 50, 75, 90 or -10, -25, ATM, 25, 10."""
    deltas: list[Decimal] = []
    for text in row.texts.values():
        if _ROUND_DELTA.fullmatch(text):
            deltas.append(read_label(text).delta or Decimal(0))
        elif is_figure(text):
            return False
    if len(set(deltas)) < 3 or read_label(row.first.text).is_full or any(map(is_expiry, row.texts.values())):
        return False
    sizes, wings = {abs(delta) for delta in deltas}, set(deltas) - {HALF}
    return sizes == {1 - size for size in sizes} or wings == {-delta for delta in wings}


def _is_quoted(text: str) -> bool:
    return is_figure(text) or is_gap(text) or text.startswith(("#", "="))


def is_header(row: Row, *, stacking: bool) -> bool:
    """`stacking` is whether the row would continue a header above it."""
    texts = list(row.texts.values())
    if names_several_quotes(row):
        return True
    if has_numbers(row):
        return _is_header_of_deltas(texts, stacking=stacking)
    if any(map(_is_quoted, texts[1:])):
        return False
    if tenors_across(row):
        return True
    if any(is_plain_tenor(text) or read_dates(text) for text in texts):
        return False
    if row.first.column == 0 and is_expiry(texts[0]):
        return False
    labels = [label for label in map(read_label, texts) if label.understood]
    if len(texts) == 1:
        return row.first.column > 0 and any(label.names_quote or (stacking and label.unit) for label in labels)
    if len({pair for text in texts for pair in find_pairs(text[:LONGEST_TITLE])[0]}) > 1:
        return True
    if len(labels) == len(texts) and any(
        label.role == "date" or (stacking and (label.unit or label.role == "value")) for label in labels
    ):
        return True
    return any(label.names_quote or label.role in ("expiry", "ticker") for label in labels)


def _is_header_of_deltas(texts: list[str], *, stacking: bool) -> bool:
    """Deltas are headings under one such as "RR", or beside "Tenor" and "ATM"."""
    numbers = [number.value for number in map(read_number, texts) if number]
    if len(numbers) < 2 or not all(abs(number) in range(5, 100, 5) for number in numbers):
        return False
    words = [read_label(text) for text in texts if not read_number(text)]
    known = all(word.role == "expiry" or word.kind == "atm" or (word.pair and word.understood) for word in words)
    return known and (stacking or {"expiry", "value"} <= {word.role for word in words})


def heads(row: Row, below: Row) -> bool:
    """Whether a row of words, none of them known, stands over each figure of the row below as a header does."""
    _, *others = row.texts.values()
    if not others or has_figures(row) or not has_numbers(below):
        return False
    if any(is_gap(text) or read_dates(text) or read_label(text).pair for text in others):
        return False
    return row.texts.keys() >= set(list(below.texts)[1:])
