"""Cells that cannot be used, each named by its file, row and column."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mdrun.data import cells, limits
from mdrun.data.parsing import is_among
from mdrun.data.remedies import RefusalError
from mdrun.data.table import Column, Table
from mdrun.errors import InputError
from mdrun.support.arrays import inner

_Refusing = Callable[[str], InputError]
_MOST_CODES = 3  # More different words than this are no codes for a gap.


def missing_numbers(table: Table, column: Column, remedy: str, may_be_dropped: bool = False) -> Any:
    """The rows that lack a value. Raises for one that holds anything else than a number."""

    def refusal(fault: str) -> RefusalError:
        return RefusalError(fault, {"drop": [table.handle(column)]} if may_be_dropped else {})

    _refuse_unread(table, column, refusal)
    with np.errstate(over="ignore"):  # One pass clears most columns.
        if inner(column.values, column.values) < limits.LARGEST_VALUE:
            return np.zeros(column.values.size, dtype=bool)
    missing = np.isnan(column.values)
    if missing.any() and (rows := np.flatnonzero(no_numbers(column))).size:
        raise _no_number(table, column, rows, remedy, refusal)
    for row in np.flatnonzero(np.abs(column.values) > limits.LARGEST_VALUE)[:1].tolist():
        raise refusal(
            f"{table.where(row, column)}: {column.text(row)} is beyond ±{limits.LARGEST_VALUE:g}. "
            f"Mend the cell. {remedy}"
        )
    return missing


def no_numbers(column: Column) -> Any:
    """The rows that hold neither a number nor a gap."""
    if column.texts is None:
        return np.zeros(column.values.size, dtype=bool)
    return np.isnan(column.values) & ~is_among(column.texts, cells.MISSING)


def as_gaps(fault: str, codes: list[Any]) -> RefusalError:
    named = " and ".join(map(repr, codes))
    choice = f"Only you can say whether a value is missing at {named}. The keys take it to be."
    return RefusalError(fault, {"na": codes}, choice)


def _no_number(
    table: Table, column: Column, rows: Any, remedy: str, refusal: _Refusing
) -> InputError:
    row = int(rows[0])
    text, words = column.text(row), column.texts.take(rows).unique()
    fault = f"{table.where(row, column)}: {text[:40]!r} is not a number."
    if np.isnan(column.values).all():
        count = len(column.texts.unique())
        cause = f"The whole column is text, with {count:,} different values."
    elif cells.ANY_NUMBER.match(text):
        return InputError(
            f"{fault} Its decimal mark differs from the file's. Mend it, or set problem.decimal."
        )
    elif _holds_only_words(table, row):
        return InputError(f"{fault} If a second table starts there, save it as a file of its own.")
    elif len(words) > _MOST_CODES or not all(map(str.isprintable, words.to_pylist())):
        cause = f"The column has text in {rows.size:,} of {table.height:,} rows."
    else:
        fault = f"{fault} Mend the cell, or if it means missing, set problem.na. {remedy}"
        return as_gaps(fault, words.to_pylist())
    return refusal(f"{fault} {cause} {remedy}")


def _refuse_unread(table: Table, column: Column, refusal: _Refusing = InputError) -> None:
    if column.unread:
        raise refusal(
            f"{table.name}, column {column.name} holds {column.unread}, which mdrun does not read. "
            "Save plain numbers or text, or leave it out with problem.drop."
        )


def _holds_only_words(table: Table, row: int) -> bool:
    return len(table.columns) > 1 and all(
        np.isnan(each.values[row]) and each.text(row) for each in table.columns[1:]
    )


def missing_categories(
    table: Table, column: Column, codes: tuple[str, ...] = cells.MISSING_LABELS
) -> Any:
    """Among words, none and a dash are categories like any other."""
    _refuse_unread(table, column)
    if column.texts is None:
        return np.isnan(column.values)
    return is_among(column.texts, column.gap_codes(codes))


def missing_classes(table: Table, column: Column) -> Any:
    are_numbers = 2 * np.isnan(column.values).sum() < column.values.size
    if column.texts is None or (
        are_numbers
        and not (column.is_nominal or is_among(column.texts, list(cells.BOOLEANS)).any())
    ):
        return missing_numbers(table, column, "problem.label picks another column.")
    dashes = () if is_among(column.texts, ["+"]).any() else ("-", "--", "–")
    return missing_categories(table, column, (*cells.MISSING_LABELS, *dashes))


def refuse_missing(table: Table, column: Column, missing: Any, remedy: str) -> None:
    for row in np.flatnonzero(missing)[:1].tolist():
        raise InputError(f"{table.where(row, column)}: the value is missing. {remedy}")


def check_sparse(table: Table, must_be_positive: bool) -> None:
    rows = table.sparse
    if must_be_positive and (rows.nnz < rows.shape[0] * rows.shape[1] or rows.data.min() <= 0):
        raise InputError(f"{table.name} has entries of 0 or less, which cannot be prices.")
    is_usable = (rows.data <= limits.LARGEST_VALUE) & (rows.data >= -limits.LARGEST_VALUE)
    for entry in np.flatnonzero(~is_usable)[:1]:
        row = int(np.searchsorted(rows.indptr, entry, side="right")) - 1
        raise InputError(
            f"{table.name}, row {table.row_number(row)}, index "
            f"{rows.indices[entry] + table.first_index}: {rows.data[entry]} is no usable number. "
            "Mend or remove the entry."
        )
