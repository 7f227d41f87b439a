"""Rules for rows of a sheet or a text file that are no data."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mdrun.data import cells
from mdrun.data.parsing import blanks, is_among, matches
from mdrun.data.selection import Selection, enumeration
from mdrun.data.table import Column, Table
from mdrun.errors import InputError
from mdrun.support.arrays import Vector

_SUMMARIES: dict[str, tuple[Callable[[Vector], Any], ...]] = {
    r"(?:(?:grand|sub)[- ]?)?(?:totals?|totale|sum|summe|(?:gesamt|zwischen)\w*)|all": (
        np.sum,
        np.mean,  # A row of totals has the mean of a column of rates.
    ),
    r"average|avg|mean|mittelwert": (np.mean,),
    r"median": (np.median,),
    r"sd|std|stdev": (np.std, lambda values: np.std(values, ddof=1)),
    r"min|minimum": (np.min,),
    r"max|maximum": (np.max,),
    r"count": (len,),
}
_SUMMARY = rf"(?i)^(?:{'|'.join(_SUMMARIES)})\b"
_REMARK = re.compile(r"^[#*©(]|:|\S+ \S+ \S+ |^(?:source|notes?|copyright|end)\b", re.IGNORECASE)
_MOST_SUMMARIES = 1000


def leave_out_repeated_headers(selection: Selection) -> None:
    """Files that were joined each bring their header."""
    for table in _typed_in(selection):
        named = [column for column in table.columns if column.is_named]
        has_numbers = any(np.isfinite(column.values).any() for column in named)
        if has_numbers and all(column.texts is not None for column in named):
            repeats = np.ones(table.height, dtype=bool)
            for column in named:
                if repeats.any():
                    repeats &= is_among(column.texts, [column.name.lower()])
                    repeats &= np.isnan(column.values) | column.name.isdigit()
            if not all(column.name.isdigit() for column in named):
                _leave_out(table, np.flatnonzero(repeats).tolist(), "the header again")


def leave_out_remarks_below(selection: Selection) -> None:
    """Last rows with words in the first cell, and nothing else."""
    for table in _typed_in(selection):
        (first, *others), row = table.columns, table.height
        holds_values = first.is_date or np.isfinite(first.values).any()
        while (
            others
            and row > 1
            and cells.kind(text := first.text(row - 1)) is cells.Kind.TEXT
            and ((holds_values and not text[0].isdigit()) or _REMARK.search(text))
            and not any(column.text(row - 1) for column in others)
        ):
            row -= 1
        _leave_out(table, range(row, table.height), "a remark below the table")


def leave_out_totals_that_add_up(selection: Selection) -> None:
    """The row must be labelled as a summary, and its numbers must be that summary."""
    for table in _typed_in(selection):
        labels = _summary_labels(table)
        is_data = ~np.isin(np.arange(table.height), list(labels)) if labels else None
        found, start = [], 0
        for row, label in sorted(labels.items()):
            spans = slice(start, row), slice(0, row), slice(None)
            if any(_summarises(table, row, label, span, is_data) for span in spans):
                found.append(row)
                start = row + 1
            elif re.fullmatch(rf"{_SUMMARY}:?", label) and len(labels) < 3:
                table.notes.append(
                    f"{table.name}: kept row {table.row_number(row)}, {label}, as its numbers do "
                    "not summarise the other rows. Remove it if it is no data."
                )
        _leave_out(table, found, "a summary of other rows")


def refuse_an_unlabelled_total(selection: Selection) -> None:
    """A last row of sums that lacks the date or name that the others have."""
    for table in _typed_in(selection):
        first, last = table.columns[0], table.height - 1
        is_data = np.arange(table.height) < last
        if first.text(last) or 2 * blanks(first).sum() > table.height:
            continue
        if _summarises(table, last, "total of all", slice(0, last), is_data):
            raise InputError(
                f"{table.where(last, first)} is empty, and the row's numbers are the sums of the "
                "rows above. Write Total there to leave it out, or keep it with "
                "problem.guess=false."
            )


def pair_with_the_label_file(selection: Selection) -> None:
    table, labels = selection.table, selection.label_table
    if labels.height != table.height:
        raise InputError(
            f"{table.name} has {table.height:,} rows and {labels.name} has {labels.height:,}. "
            "Give one label for each row. If a first row is misread, set problem.header."
        )


def _typed_in(selection: Selection) -> list[Table]:
    return [table for table in selection.tables if table.is_typed_in and table.height > 2]


def _leave_out(table: Table, rows: Sequence[int], what: str) -> None:
    if rows:
        numbers = [table.row_number(row) for row in rows[:6]] + list(rows[6:])
        table.notes.append(
            f"{table.name}: left out row {enumeration(numbers)}, {what}. "
            "problem.guess=false keeps every row."
        )
        table.take_rows(np.delete(np.arange(table.height), rows))


def _summary_labels(table: Table) -> dict[int, str]:
    labels: dict[int, str] = {}
    for column in table.columns[:-1]:
        if column.texts is not None:
            rows = np.flatnonzero(matches(column.texts, _SUMMARY))
            if rows.size <= _MOST_SUMMARIES and not _is_a_category(column, rows):
                labels |= {row: column.text(row) for row in rows.tolist()}
    return labels if len(labels) < table.height - 1 else {}


def _is_a_category(column: Column, rows: Any) -> bool:
    """Among low and high, average is a grade, and may be the mean by chance."""
    is_words = rows.size > 1 and not column.is_date and np.isnan(column.values).all()
    return bool(is_words and not matches(column.texts.take(rows), "(?i)total|summe").all())


def _summarises(table: Table, row: int, label: str, span: slice, is_data: Any) -> bool:
    words = next(each for each in _SUMMARIES if re.match(rf"(?i)(?:{each})\b", label))
    main, *others = _SUMMARIES[words]
    exact = near = filled = 0
    for column in table.columns:
        values = column.values[span][is_data[span]]
        values, shown = values[np.isfinite(values)], column.values[row]
        if np.isfinite(shown) and values.size > (not label.lower().startswith("sub")):
            with np.errstate(all="ignore"):
                agrees = [_is_shown_as(summary(values), shown) for summary in (main, *others)]
            filled += 1
            exact += agrees[0] or (main is not np.sum and any(agrees))
            near += any(agrees)
    is_whole_label = re.fullmatch(rf"(?i)(?:{words}):?", label) is not None
    return exact > 0 and (near == filled or (is_whole_label and 2 * exact > filled))


def _is_shown_as(value: float, shown: float) -> bool:
    """A sheet shows its sums rounded, and adds up numbers that it shows rounded."""
    decimals = len(np.format_float_positional(shown).partition(".")[2])
    rounding = min(0.5 * 10.0**-decimals, 0.05 * abs(value))
    return bool(abs(value - shown) <= max(1.001 * rounding, 1e-3 * abs(shown), 1e-12))
