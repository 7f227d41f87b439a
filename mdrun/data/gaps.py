"""Rules for values that are missing."""

from typing import Any

import numpy as np

from mdrun.data import absent, cells, dropping, faults
from mdrun.data.parsing import is_among
from mdrun.data.remedies import RefusalError, WordsAsLabelError
from mdrun.data.selection import Selection
from mdrun.data.source import listed
from mdrun.data.table import Column, Table
from mdrun.errors import InputError

_USUAL_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -999.25)


def blank_the_users_codes(selection: Selection) -> None:
    """problem.na. A number matches however it is written. [] makes NA a word like any other."""
    if selection.source.na == []:
        for column in (column for table in selection.tables for column in table.columns):
            column.no_gaps = cells.MISSING
    if not (words := [str(code).strip().lower() for code in listed(selection.source.na)]):
        return
    numbers = [float(word) for word in words if cells.PLAIN.match(word)]
    for table in selection.tables:
        for column in table.columns:
            is_code = np.isin(column.values, numbers)
            if column.texts is not None:
                is_code |= is_among(column.texts, words)
            column.blank(is_code)


def refuse_likely_codes(selection: Selection) -> None:
    """A number such as −99.99, far below the rest of its column. problem.na=[] says it is data."""
    if selection.source.na == []:
        return
    for column in _used(selection):
        is_class = column is selection.label and selection.goal.label_kind == "class"
        least = np.fmin.reduce(column.values)
        if least not in _USUAL_CODES or is_class or column in selection.categorical:
            continue
        is_code = np.isin(column.values, _USUAL_CODES)
        others = np.fmin.reduce(column.values[~is_code], initial=0.0)
        is_repeated = least == -99.99 and is_code.sum() > 2 and others > -90
        if others > least / (5 if least == -99 else 2) or is_repeated:
            table = selection.label_table if column is selection.label else selection.table
            row = int(np.argmax(column.values == least))
            raise faults.as_gaps(
                f"{table.where(row, column)}: {least:g} looks like a code for a missing value. If "
                f"it is one, set problem.na={least:g} problem.missing=drop. If it is a value, set "
                "'problem.na=[]'.",
                [int(least) if least.is_integer() else float(least)],
            )


def settle_missing_values(selection: Selection) -> None:
    """Refuse them, keep them or leave their rows out. A word among numbers is refused."""
    if selection.source.missing == "mean" and selection.goal.is_portfolio:
        raise InputError(
            "problem.missing=mean would invent prices, and so gains that nobody could have made. "
            "Set problem.missing=absent for assets that list or delist, or leave the rows out with "
            "problem.missing=drop."
        )
    absent.refuse_what_are_no_experts(selection)
    table, label, categorical = selection.table, selection.label, set(selection.categorical)
    gaps = {}
    if table.sparse is not None:
        faults.check_sparse(table, selection.goal.is_portfolio)
    for column in _used(selection):
        home = selection.label_table if column is label else table
        if column in categorical:
            missing = faults.missing_categories(home, column)
        elif column is not label:
            missing = faults.missing_numbers(home, column, "The run needs numbers in this column.")
        elif selection.goal.label_kind == "class":
            missing = faults.missing_classes(home, column)
        else:
            missing = _missing_targets(home, column)
        if selection.source.missing == "mean" and column is not label:
            if column in categorical:  # However they are spelt, its gaps are one category.
                column.blank(missing)
            continue  # The recipe fills the others, once the test rows are set aside.
        if absent.applies(selection) and column is not label:
            continue
        if selection.source.missing == "error" and missing.any():
            raise _gap_refusal(selection, home, column, int(np.argmax(missing)))
        if missing.any():
            gaps[column] = missing
    absent.count_deserted_rows(selection, gaps)
    dropping.leave_out_rows(selection, gaps)


def _gap_refusal(selection: Selection, table: Table, column: Column, row: int) -> RefusalError:
    remedy, key = "Fill it in, or leave such rows out with problem.missing=drop.", "drop"
    if (
        selection.goal.rows_are_examples
        and selection.goal.label_kind
        and column is not selection.label
    ):
        remedy, key = f"{remedy} problem.missing=mean keeps them, and fills the gaps.", "mean"
    if selection.goal.is_portfolio:
        remedy += " For an asset that lists or delists, an online run takes problem.missing=absent."
    if (word := column.text(row)) and not column.no_gaps and np.isnan(column.values).all():
        remedy += f" If {word} is a value, set 'problem.na=[]'."
    fault = f"{table.where(row, column)}: the value is missing. {remedy}"
    return RefusalError(fault, {"missing": key})


def _missing_targets(table: Table, column: Column) -> Any:
    try:
        return faults.missing_numbers(table, column, "problem.label picks the label.")
    except InputError as error:
        if column.is_date or not np.isnan(column.values).all():
            raise
        raise WordsAsLabelError(f"{error} problem=logistic takes classes.") from None


def _used(selection: Selection) -> list[Column]:
    return [*selection.features, *filter(None, [selection.label])]
