"""Files that hold a matrix or a point."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mdrun.data import faults
from mdrun.data.reading import read_table
from mdrun.data.source import Dialect
from mdrun.data.table import Column, Table
from mdrun.errors import InputError
from mdrun.support.arrays import Matrix, Vector, dense
from mdrun.support.checks import suggestion


def read_matrix(key: str, name: str, words: Sequence[str]) -> Matrix:
    table = _table(key, name, words)
    if table.sparse is not None:
        return dense(table.sparse)
    first, *rest = table.columns
    has_row_names = bool(rest) and not first.is_named and rest[0].is_named
    return _numbers(table, rest if has_row_names else table.columns)


def read_point(name: str, names: Sequence[str] | None, words: Sequence[str]) -> Vector:
    """One row or column of numbers, or a solution.csv, whose names must be those of the data."""
    solution = Path(name, "solution.csv")
    table = _table("start", str(solution) if solution.is_file() else name, words)
    if [column.name.lower() for column in table.columns] != ["name", "value"]:
        numbers = _numbers(table, table.columns)
        if 1 not in numbers.shape:
            raise InputError(
                f"{name} has {numbers.shape[0]} rows and {numbers.shape[1]} columns. start takes "
                "one row or column of numbers, or a run's solution.csv."
            )
        return numbers.ravel()
    values = _numbers(table, table.columns[1:]).ravel()
    if names is None or len(names) != values.size:
        return values
    saved = [table.columns[0].text(row).removeprefix("'") for row in range(values.size)]
    wanted = [each.removeprefix("'") for each in names]
    if saved == wanted:
        return values
    if sorted(saved) != sorted(wanted) or len(set(saved)) < len(saved):
        stranger = next(pair for pair in zip(saved, wanted, strict=True) if pair[0] != pair[1])
        raise InputError(
            f"{table.name} has a weight for {stranger[0]} where the data has {stranger[1]}. "
            "Start from a run on the same columns."
        )
    rows = {each: row for row, each in enumerate(saved)}
    return values[[rows[each] for each in wanted]]


def _table(key: str, name: str, words: Sequence[str]) -> Table:
    if not Path(name).expanduser().exists():
        raise InputError(
            f"{key} takes {', '.join(words)}, a list or a file, and there is no file {name}."
            f"{suggestion(name, words)}"
        )
    return read_table(key, name, Dialect())


def _numbers(table: Table, columns: list[Column]) -> Matrix:
    for column in columns:
        missing = faults.missing_numbers(table, column, "The file must hold numbers only.")
        faults.refuse_missing(table, column, missing, "Fill it in.")
    return np.column_stack([column.values for column in columns])
