"""The ℓ₂ or the largest-entry norm of each row of a large table, in one pass on all threads."""

import math

import numpy as np

from mdrun.arrays import (
    Indices,
    Matrix,
    Rows,
    Vector,
    is_sparse,
    row_norms,
    sparse_parts,
    stored_values,
)
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Kernel, helper
from mdrun.maths.kernels.team import shares, side_by_side
from mdrun.maths.kernels.vector import dot, largest_size

_LEAST_ENTRIES = 500_000


def lengths(rows: Rows, order: float) -> Vector:
    """`row_norms`, for finite rows."""
    count, values = rows.shape[0], stored_values(rows)
    fits = rows.format == "csr" if is_sparse(rows) else values.flags.c_contiguous
    if not (
        fits and values.dtype == float and values.size > _LEAST_ENTRIES and order in (2, math.inf)
    ):
        return row_norms(rows, order)
    out, spans = np.empty(count), shares(count, values.size / count)
    if is_sparse(rows):
        entries, _, starts = sparse_parts(rows)
        parts = [_of_sparse(entries, starts[span.start :], order, out[span]) for span in spans]
    else:
        parts = [_of_dense(rows[span], order, out[span]) for span in spans]
    Loop([side_by_side(parts)]).run()
    return out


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
