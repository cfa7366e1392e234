"""The full name of a figure, from its row, its column and its title."""

import re
from dataclasses import replace

from app.sheets.cells.grid import Cell
from app.sheets.cells.numbers import is_gap
from app.sheets.cells.report import Report
from app.sheets.quotes.layout.columns import Column
from app.sheets.quotes.layout.labels import HALF, Label, read_label
from app.sheets.quotes.layout.titles import Context
from app.sheets.quotes.picking import pair_in
from app.sheets.vocabulary import CONVENTIONS
from pricing_core.market.pair import Pair
from pricing_core.market.vols.quotes import MIN_WING_DELTA

Keys = list[tuple[Cell, Column]]
"""The cells that say what a row's numbers are, each with its column."""

_NAMES = "ATM, 25D RR, 25D BF, 25D Put or 25D Call"
_OTHER_DELTAS = re.compile(r"spot[ -]((call|put) )?delta|delta\W+spot|(?<!not )(?<!non-)premium[ -]?(adj|incl)")


class Namer:
    """Each method returns None after it has reported a fault."""

    def __init__(self, pair: Pair, report: Report) -> None:
        self._pair = pair
        self._report = report

    def row_label(self, keys: Keys) -> Label | None:
        label = Label()
        for cell, column in keys:
            said = self._key_label(cell, column)
            if said is None:
                return None
            if (merged := label.merged(said)) is None:
                self._report.fault("unreadable_cell", cell, "contradicts another cell of its row: correct one of them.")
                return None
            label = merged
        return label

    def _key_label(self, cell: Cell, column: Column) -> Label | None:
        role, label = column.label.role, read_label(cell.text)
        if role == "pair" or (label.pair and not label.kind) or (not cell.text and _names_pairs(column)):
            if pair_in(cell, column):
                return replace(label, pair=None) if label.understood else Label()
            if label.understood and label.currency:
                return label
            complaint = f"is not a pair: write {self._pair} in each of its rows."
        elif is_gap(cell.text):
            return Label()
        elif role in CONVENTIONS:
            if value := CONVENTIONS[role].get(re.sub(r"[\W_]", "", cell.text.lower())):
                return replace(Label(), **{role: value})  # type: ignore[arg-type]
            complaint = (
                f"is not a known convention: write one of {', '.join(dict.fromkeys(CONVENTIONS[role].values()))}."
            )
        elif label.understood:
            return label
        else:
            complaint = f"does not name a quote: write a name such as {_NAMES}, or leave the row out by `range`."
        self._report.fault("unreadable_cell", cell, complaint)
        return None

    def full_label(
        self, row_label: Label, column: Column, keys: Keys, title: Label, context: Context, *, repeats: bool
    ) -> Label | None:
        """`repeats` is whether the column is named in full, and gives one number again beside each row's own quote."""
        if not column.label.understood:
            complaint = f"is not a known heading: use a name such as {_NAMES}, or leave the column out by `range`."
            self._report.fault("unknown_column", column.heading, complaint)
            return None
        label = column.label.merged(replace(row_label, kind=None, delta=None) if repeats else row_label)
        naming = [cell for cell, key in keys if key.label.role != "pair" and not read_label(cell.text).pair]
        source = naming[-1] if naming and not (column.label.kind and column.label.delta) else column.heading
        try:
            if label is None:
                raise ValueError("contradicts the name that its row or column gives the quote: correct one of them.")
            label = self._on_first_currency(self._with_delta(self._out_of_the_money(_completed(label, title), context)))
            if label.kind == "risk_reversal" and context.reversal:
                raise ValueError(f"is the put less the call, by cell {context.reversal}: give the call less the put.")
            return label
        except ValueError as error:
            self._report.fault("unknown_column" if source == column.heading else "unreadable_cell", source, str(error))
            return None

    def _out_of_the_money(self, label: Label, context: Context) -> Label:
        """A 75-delta call as the 25-delta put, which has its strike if deltas are forward ones without the premium."""
        if label.kind not in ("put", "call") or label.delta is None or not HALF < abs(label.delta) < 1:
            return label
        if label.delta < 0 and label.kind == "call":
            return label
        rule = "A 75-delta call is the 25-delta put only in forward deltas that are not premium-adjusted"
        denied = any(_OTHER_DELTAS.search(cell.text.lower()) for cell in context.caption)
        if label.delta_convention not in (None, "forward") or (denied and not label.delta_convention):
            raise ValueError(f"is in the money. {rule}, and the sheet's are not: give puts and calls below 50 delta.")
        if label.delta_convention is None:
            message = f"Deltas above 50 are read as the other wing's. {rule}, so the `delta` convention is set to "
            self._report.warn("delta_assumed", message + "forward. If the sheet's is another, these strikes are wrong.")
        kind = "put" if label.kind == "call" else "call"
        return replace(label, kind=kind, delta=1 - abs(label.delta), delta_convention="forward")

    def _with_delta(self, label: Label) -> Label:
        kind, delta = label.kind, label.delta
        if kind in (None, "put", "call") and delta == HALF:
            message = "A 50-delta quote is read as the ATM vol. If it is struck at a delta of 0.5 exactly, set the "
            self._report.warn("atm_assumed", message + "`atm` convention to delta_50.")
            kind = "atm"
        if kind is None and delta is not None:
            raise ValueError(
                f"does not say which quote this is: use a name such as {_NAMES}, or title the table Call delta or Put "
                "delta. Systems differ in which they count from 10 to 90, and the other would reverse the skew."
            )
        if kind is None:
            raise ValueError(f"does not say which quote this is: use a name such as {_NAMES}.")
        if kind == "atm":
            if delta not in (None, 0, HALF):
                raise ValueError("gives an ATM quote a delta: leave the number out.")
            return replace(label, kind=kind, delta=None)
        if delta is None:
            raise ValueError(f"gives no delta: use a name such as {_NAMES}, or pass `delta`.")
        if not MIN_WING_DELTA <= float(abs(delta)) < 0.5 or (delta < 0 and kind != "put"):
            raise ValueError("is not at a wing's delta: quote out-of-the-money options, between 0 and 50 delta.")
        return replace(label, delta=abs(delta))

    def _on_first_currency(self, label: Label) -> Label:
        first, second = self._pair
        for currency in (label.option_on, label.currency):
            if currency not in (None, first, second):
                raise ValueError(f"is quoted in {currency}, which is not in {self._pair}: check the `pair` parameter.")
        if label.kind in ("put", "call") and label.option_on == second:
            message = f"Calls on {second} are read as puts on {first}, and puts as calls, at the same delta."
            self._report.warn("options_on_second_currency", message)
            return replace(label, kind="put" if label.kind == "call" else "call")
        if label.kind in ("put", "call", "risk_reversal") and (label.option_on or label.currency) == second:
            raise ValueError(
                f"is marked {second}, which leaves its direction open: give {first} calls, {first} puts or the first "
                "less the second, and remove the mark."
            )
        return label


def _completed(label: Label, title: Label) -> Label:
    """A title says only what the row and the column leave out."""
    if label.kind is None and label.delta and label.delta < 0:
        label = replace(label, kind="put")
    if label.kind is None and label.delta != HALF:
        label = label.merged(replace(title, side=None, expiry=None, delta=None)) or label
    if label.kind != "atm" and label.delta is None:
        label = replace(label, delta=title.delta)
    return replace(label, side=label.side or title.side)


def _names_pairs(column: Column) -> bool:
    label = read_label(column.texts[0])
    return label.pair is not None and label.kind is None
