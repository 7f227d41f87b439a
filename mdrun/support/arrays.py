"""Array types, and row-wise operations that treat dense and sparse rows alike."""

import math
from collections.abc import Callable, Iterator
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mdrun.errors import InputError

# A kernel's signature is read from these annotations: element type and number of axes.
Vector: TypeAlias = Annotated[NDArray[np.float64], "float64", 1]
Matrix: TypeAlias = Annotated[NDArray[np.float64], "float64", 2]
Indices: TypeAlias = Annotated[NDArray[np.int64], "int64", 1]
Columns: TypeAlias = Annotated[NDArray[np.uint32], "uint32", 1]  # Unsigned needs no test for < 0.
# A Matrix or a scipy.sparse.csr_array. SciPy is not imported for it, which keeps start-up short.
Rows: TypeAlias = Any

_BLOCK_ENTRIES = 1 << 17


def is_sparse(rows: Rows) -> bool:
    return hasattr(rows, "tocsr")


def dense(rows: Rows) -> Matrix:
    return np.asarray(rows.toarray() if is_sparse(rows) else rows)


def stored_values(rows: Rows) -> Vector:
    return np.asarray(rows.data if is_sparse(rows) else rows)


def sparse_parts(rows: Rows) -> tuple[Vector, Columns, Indices]:
    """The entries, their columns, and where each row starts."""
    is_short = rows.indices.dtype == np.int32
    columns = rows.indices.view(np.uint32) if is_short else rows.indices.astype(np.uint32)
    return np.ascontiguousarray(rows.data), columns, rows.indptr.astype(np.int64)


def inner(a: Any, b: Vector) -> Any:
    """a @ b along the last axis. On a short one, BLAS is slower to wake its threads than to add."""
    return np.vecdot(a, b) if b.size > 16 * _BLOCK_ENTRIES else np.einsum("...j,...j", a, b)


def real_array(key: str, values: Any) -> Vector:
    """As float64. NumPy's own cast would drop an imaginary part."""
    try:
        array = np.asarray(values)
        if array.dtype == object:
            array = array.astype(complex)
        if array.dtype.kind == "c" and array.imag.any():
            raise InputError(
                f"{key} must hold real numbers only, and some are complex. Pose the problem in "
                "their real and imaginary parts."
            )
        return np.asarray(array.real, dtype=np.float64)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{key} must hold real numbers only.") from None


def real_rows(key: str, rows: Rows) -> Rows:
    if not is_sparse(rows):
        return real_array(key, rows)
    if rows.dtype.kind != "c":
        return rows
    real_array(key, rows.tocsr().data)
    return rows.real


def finite_array(key: str, values: Any, axes: int, squarable: bool = False) -> Vector:
    """`squarable` also refuses an array so huge or tiny that sums of its squares are lost."""
    array = np.asarray(real_array(key, values), order="C")
    if array.ndim != axes or array.size == 0:
        kind = "list" if axes == 1 else "matrix"
        raise InputError(f"{key} must be a {kind} of numbers, but has shape {array.shape}.")
    with np.errstate(all="ignore"):
        squares = inner(array.ravel(), array.ravel())
    if 1e-200 < squares < 1e200:  # One quick pass clears nearly every array.
        return array
    if not np.isfinite(largest := np.abs(array).max()):
        raise InputError(f"{key} holds a NaN or an infinity. Give finite numbers.")
    if squarable and largest and not 1e-100 <= largest <= 1e100:
        raise InputError(f"{key} are of size {largest:.2g}. Rescale them to within 1e±100.")
    return array


def zero_rows(count: int, width: int) -> Matrix:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    spare = np.zeros(count * width + 8)
    first = -spare.ctypes.data % 64 // 8
    return spare[first : first + count * width].reshape(count, width)


def repeated(row: Vector | Matrix, count: int) -> Matrix:
    rows = zero_rows(count, row.shape[-1])
    rows[:] = row
    return rows


def symmetric(entries: Vector | Matrix) -> Matrix:
    """The symmetric part of the square matrix that each row of entries spells out."""
    order = math.isqrt(entries.shape[-1])
    square = real_array("A matrix", entries).reshape(*entries.shape[:-1], order, order)
    return np.asarray((square + square.swapaxes(-1, -2)) / 2)


def eigenvalues(entries: Vector | Matrix) -> Vector:
    """Of `symmetric(entries)`, rising."""
    return np.asarray(np.linalg.eigvalsh(symmetric(entries)), dtype=np.float64)


def blocks(rows: Rows, entries: int = 0, densify: bool = False) -> Iterator[Rows]:
    """A few rows at a time, so that temporaries stay small. `entries` asks for larger blocks."""
    count, width = rows.shape
    if is_sparse(rows) and not densify:
        width = rows.nnz // count + 1
    height = max(1, max(entries, _BLOCK_ENTRIES) // width)
    for first in range(0, count, height):
        yield dense(rows[first : first + height]) if densify else rows[first : first + height]


def by_blocks(per_row: Callable[[Rows], Any], rows: Rows, densify: bool = False) -> Vector:
    return np.concatenate([per_row(block) for block in blocks(rows, densify=densify)])


def gram(rows: Rows) -> Matrix:
    """AᵀA"""
    if is_sparse(rows):  # SciPy would copy the whole of it.
        return dense(sum(dense(block.T @ block) for block in blocks(rows, rows.shape[1] ** 2)))
    return np.asarray(rows.T @ rows)


def row_maxima(rows: Rows) -> Vector:
    return dense(rows.max(axis=1)).ravel()


def row_norms(rows: Rows, order: float) -> Vector:
    """The ℓ_order norm of each row, without overflow for a large order."""
    if order == 2 and not is_sparse(rows):
        return np.asarray(np.sqrt(inner(rows, rows)))

    if order == 2 and rows.nnz < 16 * _BLOCK_ENTRIES:
        rows, squares = rows.tocsr(), np.zeros(rows.shape[0])
        filled = np.flatnonzero(np.diff(rows.indptr))
        squares[filled] = np.add.reduceat(np.square(rows.data), rows.indptr[filled])
        return np.sqrt(squares)

    def of_block(block: Rows) -> Vector:
        sizes = abs(block)
        largest = row_maxima(sizes)
        if order == np.inf:
            return largest
        scaled = sizes / np.where(largest > 0, largest, 1.0)[:, None]
        return np.asarray(largest * (scaled**order).sum(axis=1) ** (1 / order))

    return by_blocks(of_block, rows)


def column_second_moments(rows: Rows, shares: Vector | None = None) -> Vector:
    """Each column's mean square. `shares` weigh the rows, and add up to 1."""
    count, width = rows.shape
    if shares is None and not is_sparse(rows):
        return np.asarray(np.einsum("ij,ij->j", rows, rows) / count)
    weights = np.full(count, 1 / count) if shares is None else shares
    squares, first = np.zeros(width), 0
    for block in blocks(rows.tocsr() if is_sparse(rows) else rows, 4 * width):
        squares += weights[first : (first := first + block.shape[0])] @ block**2
    return squares
