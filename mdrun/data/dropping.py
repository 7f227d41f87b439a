"""Leaving out the rows that have gaps, and saying what that costs."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mdrun.data import dates, labels
from mdrun.data.remedies import NothingLeftError
from mdrun.data.selection import Selection, enumeration
from mdrun.data.table import Column
from mdrun.errors import InputError

_NOTABLE_SHARE = 0.05  # Of the rows. Gaps at random seldom cut so many from one end.


def leave_out_rows(selection: Selection, gaps: dict[Column, Any]) -> None:
    """`gaps` has a mask for each column that lacks a value."""
    if not gaps:
        return
    table, incomplete = selection.table, np.logical_or.reduce(list(gaps.values()))
    worst = sorted(gaps, key=lambda column: -gaps[column].sum())
    counts = enumeration([f"{each.name} ({gaps[each].sum():,})" for each in worst])
    if incomplete.all():
        raise NothingLeftError(
            f"Every row of {table.name} lacks a value. The gaps are in {counts}. "
            "problem.drop leaves a column out."
        )
    selection.note(
        f"left out {incomplete.sum():,} of {table.height:,} rows for gaps (problem.missing) in "
        f"{counts}.{_lost_ends(selection, incomplete)}"
    )
    if lost := _lost_classes(selection, incomplete, gaps):
        selection.label_table.loss = f" Every row of the class {lost} was left out for a gap."
        selection.note(f"lost the class {lost}, as each of its rows has a gap.")
    selection.incomplete = incomplete
    selection.take_rows(np.flatnonzero(~incomplete))


def _lost_ends(selection: Selection, incomplete: Any) -> str:
    table, date, times = selection.table, selection.date, selection.times
    if date and times is None:
        with suppress(InputError):  # Dates without a clear order leave the file's.
            times = dates.times_of(table, date)
    is_dated = date is not None and times is not None
    times = times if is_dated else np.arange(table.height)

    def name(row: int) -> str:
        return date.text(row) if date and is_dated else f"row {table.row_number(row)}"

    kept, said = np.flatnonzero(~incomplete), ""
    for words, signed in (("starts late", -times), ("ends early", times)):
        now, before = int(kept[signed[kept].argmax()]), int(signed.argmax())
        if (signed > signed[now]).sum() > (0 if is_dated else max(2, _NOTABLE_SHARE * times.size)):
            said += f" The data now {words}, at {name(now)} in place of {name(before)}."
    return said


def _lost_classes(selection: Selection, incomplete: Any, gaps: dict[Column, Any]) -> str:
    if selection.label is None or selection.goal.label_kind != "class":
        return ""
    label = replace(selection.label)
    rows = np.flatnonzero(~gaps.get(selection.label, np.zeros_like(incomplete)))
    label.take(rows)
    return labels.classes_only_in(label, incomplete[rows])
