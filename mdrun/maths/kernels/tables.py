"""Single passes over a table, on all threads if it is large.

BLAS would do some of them, but its threads then spin for a while, on the cores that ours need.
"""

import math
from collections.abc import Callable

import numpy as np

from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import CompiledStage, Kernel, helper
from mdrun.maths.kernels.team import shares, side_by_side
from mdrun.maths.kernels.vector import dot, largest_size
from mdrun.support.arrays import (
    Columns,
    Indices,
    Matrix,
    Rows,
    Vector,
    is_sparse,
    row_norms,
    sparse_parts,
    stored_values,
)

_LEAST_ENTRIES = 500_000  # Fewer do not repay compiling a kernel.


def is_large(rows: Rows) -> bool:
    values = stored_values(rows)
    fits = rows.format == "csr" if is_sparse(rows) else values.flags.c_contiguous
    return bool(fits and values.dtype == float and values.size > _LEAST_ENTRIES)


def lengths(rows: Rows, order: float) -> Vector:
    """`row_norms`. Only the ℓ₂ norm is sure to show a NaN."""
    if not (order in (2, math.inf) and is_large(rows)):
        return row_norms(rows, order)
    out = np.empty(rows.shape[0])
    if is_sparse(rows):
        entries, _, starts = sparse_parts(rows)
        share_out(rows, lambda span: _of_sparse(entries, starts[span.start :], order, out[span]))
    else:
        share_out(rows, lambda span: _of_dense(rows[span], order, out[span]))
    return out


def columns_of(rows: Rows, columns: Indices) -> Rows:
    """A copy of these columns, which are in rising order."""
    if not is_large(rows):
        return rows[:, columns] if is_sparse(rows) else rows.take(columns, axis=1)
    if not is_sparse(rows):
        block = np.empty((rows.shape[0], columns.size))
        share_out(rows, lambda span: _take_dense(rows[span], columns, block[span]))
        return block
    places = np.full(rows.shape[1], -1)
    places[columns] = np.arange(columns.size)
    kept, starts = np.empty(rows.nnz, dtype=np.int64), np.zeros(rows.shape[0] + 1, dtype=int)
    _find_sparse(*sparse_parts(rows)[1:], places, kept, starts).run()
    parts = rows.data[kept := kept[: starts[-1]]], places[rows.indices[kept]], starts
    return type(rows)(parts, shape=(rows.shape[0], columns.size))


def share_out(rows: Rows, part: Callable[[slice], CompiledStage]) -> None:
    """Run a stage for each thread's span of the rows."""
    spans = shares(count := rows.shape[0], stored_values(rows).size / count)
    Loop([side_by_side([part(span) for span in spans])]).run()


@helper
def _length(row: Vector, order: float) -> float:
    return math.sqrt(dot(row, row)) if order == 2.0 else largest_size(row)


@Kernel
def _of_dense(t: int, rows: Matrix, order: float, out: Vector) -> None:
    for i in range(out.size):
        out[i] = _length(rows[i], order)


@Kernel
def _of_sparse(t: int, entries: Vector, starts: Indices, order: float, out: Vector) -> None:
    for i in range(out.size):
        out[i] = _length(entries[starts[i] : starts[i + 1]], order)


@Kernel
def _take_dense(t: int, rows: Matrix, columns: Indices, out: Matrix) -> None:
    for i in range(len(out)):
        for j in range(columns.size):
            out[i, j] = rows[i, np.uint64(columns[j])]


@Kernel
def _find_sparse(
    t: int, columns: Columns, starts: Indices, places: Indices, kept: Indices, new_starts: Indices
) -> None:
    """Lists the entries whose column has a place."""
    count = 0
    for i in range(1, starts.size):
        for entry in range(starts[i - 1], starts[i]):
            if places[columns[np.uint64(entry)]] >= 0:
                kept[count], count = entry, count + 1
        new_starts[i] = count
