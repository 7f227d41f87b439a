"""A user's table of numbers, as a problem takes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.kernels.tables import is_large, lengths
from mdrun.support.arrays import Rows, finite_array, is_sparse, real_array, real_rows


@dataclass(frozen=True)
class Reading:
    labels: Literal["class", "real"] | None = None
    needs_positive_data: bool = False
    needs_full_rank: bool = False
    gives_log_odds: bool = False  # Of the class +1, as its scores.
    weighs_rows: bool = False  # A point has an entry for each row, and not for each column.


class EntryError(InputError):
    """A fault at one place of the table, which whoever has the names can say in them."""

    def __init__(self, row: int, column: int | None, fault: str) -> None:
        super().__init__(row, column, fault)

    def __str__(self) -> str:
        return self.naming(None)

    def naming(self, columns: Sequence[str] | None) -> str:
        row, column, fault = self.args
        if column is None:
            return f"Row {row + 1:,} of the data {fault}"
        name = columns[column] if columns else column
        return f"In row {row + 1:,} of the data, column {name} {fault}"


def checked_table(features: Any) -> Rows | None:
    if features is None:
        return None
    if not is_sparse(features):
        table = np.asarray(real_array("features", features), order="C")
        if table.ndim == 2 and is_large(table) and 1e-90 < lengths(table, 2).max() < 1e90:
            return table
        return finite_array("features", table, axes=2, squarable=True)
    from scipy.sparse import csr_array

    rows = csr_array(real_rows("features", features), dtype=np.float64)
    if 0 in rows.shape:
        raise InputError(f"features must have rows and columns, but has shape {rows.shape}.")
    if rows.nnz:
        finite_array("features", rows.data, axes=1, squarable=True)
    if max(rows.nnz, *rows.shape) < 2**31:  # Kernels then share the columns, and need no copy.
        rows.indices = np.ascontiguousarray(rows.indices, dtype=np.int32)
        rows.indptr = np.ascontiguousarray(rows.indptr, dtype=np.int32)
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows
