"""NumPy's npy and npz, and any named arrays as a table. Pickles are never loaded."""

import io
import itertools
import math
from typing import Any

import numpy as np
import pyarrow as pa

from mdrun.data import limits
from mdrun.data.parsing import parsed_table, text_column
from mdrun.data.selection import enumeration
from mdrun.data.source import Dialect
from mdrun.data.table import Column, Table, numeric_columns, position, unread_column
from mdrun.errors import InputError
from mdrun.support.arrays import Rows, is_sparse

_PAIRS = (
    *itertools.product(("x", "features", "data"), ("y", "labels", "label", "target")),
    *(("a", "b"), ("fea", "gnd"), ("arr_0", "arr_1")),
)
LABEL_NAMES = {labels for _, labels in _PAIRS}


def read_npy(name: str, content: bytes, dialect: Dialect) -> Table:
    return parsed_table(
        name, _columns(name, _load(name, lambda: _array_in(content))), dialect.decimal
    )


def _array_in(content: bytes) -> Any:
    """Numbers are left where they lie, as the file may be large."""
    file, npy = io.BytesIO(content), np.lib.format
    if npy.read_magic(file) == (1, 0):
        shape, is_by_columns, kind = npy.read_array_header_1_0(file)
        if kind.kind in "biuf":
            numbers = np.frombuffer(content, kind, math.prod(shape), file.tell())
            return numbers.reshape(shape, order="F" if is_by_columns else "C")
    return np.load(io.BytesIO(content))


def read_npz(name: str, content: bytes, dialect: Dialect) -> Table:
    arrays = np.load(io.BytesIO(content), allow_pickle=False)
    keys = list(arrays.files)
    if {"format", "shape", "data"} <= set(keys):
        from scipy.sparse import load_npz

        return Table(name, [], sparse=_sparse(name, load_npz(io.BytesIO(content))))
    return from_arrays(name, arrays, dialect)


def from_arrays(name: str, arrays: Any, dialect: Dialect) -> Table:
    keys = list(arrays)
    if dialect.sheet is not None and len(keys) > 1:
        keys = [keys[position("problem.sheet", dialect.sheet, keys, name, "array")]]
    by_lower_case = {key.lower(): key for key in keys}
    pair = next((pair for pair in _PAIRS if set(pair) <= by_lower_case.keys()), None)
    if len(keys) > 1 and pair is None:
        raise InputError(
            f"{name} holds the arrays {', '.join(keys)}. Name the features X and the labels y, or "
            "choose one with problem.sheet."
        )
    chosen = [by_lower_case[key] for key in pair] if pair else keys
    first, *rest = (_load(name, lambda key=key: arrays[key]) for key in chosen)
    columns = [] if is_sparse(first) else _columns(name, first, chosen[0])
    for labels in (each.toarray() if is_sparse(each) else each for each in rest):
        if labels.size != len(labels) or len(labels) != first.shape[0]:
            raise InputError(
                f"{name}: {chosen[0]} has {first.shape[0]} rows, and {chosen[1]} has shape "
                f"{labels.shape}. Give one label for each row."
            )
        columns.append(_vector(chosen[1], labels.ravel()))
    table = parsed_table(name, columns, dialect.decimal)
    table.sparse = _sparse(name, first) if is_sparse(first) else None
    if spare := [key for key in keys if key not in chosen]:
        table.notes.append(f"{name}: read {' and '.join(chosen)}, and not {enumeration(spare)}.")
    return table


def _load(name: str, load: Any) -> Any:
    try:
        return load()
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        raise pickle_refusal(name) from None


def pickle_refusal(name: str) -> InputError:
    return InputError(
        f"{name} holds pickled objects, which can run code and are never loaded. "
        "Save an array of numbers, or a CSV or Parquet file."
    )


def _sparse(name: str, matrix: Any) -> Rows:
    from scipy.sparse import csr_array

    if matrix.ndim != 2 or max(matrix.shape) > limits.MOST_SPARSE_COLUMNS:
        raise InputError(
            f"{name} has shape {matrix.shape}, and the limit is {limits.MOST_SPARSE_COLUMNS:,} "
            "rows or columns. Renumber them."
        )
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {matrix.dtype}. Save real numbers.")
    return csr_array(matrix, dtype=np.float64)


def _columns(name: str, array: Any, key: str = "an array") -> list[Column]:
    if array.dtype.names and array.ndim == 1:
        return [_vector(field, array[field]) for field in array.dtype.names]
    if array.ndim not in (1, 2) or array.dtype.kind not in "biufU" or array.size == 0:
        raise InputError(
            f"{name} holds {key} of {array.dtype} with shape {array.shape}. "
            "Save real numbers, in one or two dimensions."
        )
    matrix = array.reshape(len(array), -1)
    limits.check_cells(name, *matrix.shape)
    if array.dtype.kind == "U":
        return [text_column(f"x{j}", pa.array(each), False) for j, each in enumerate(matrix.T)]
    return numeric_columns(None, matrix)


def _vector(name: str, array: Any) -> Column:
    if array.ndim > 1 or array.dtype.kind not in "biufUSM":
        return unread_column(name, len(array), "arrays" if array.ndim > 1 else str(array.dtype))
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    values = pa.array(np.char.decode(array) if array.dtype.kind == "S" else array)
    return typed_column(name, values)


def is_plain(kind: Any) -> bool:
    """Whether an Arrow type is one of numbers, text or dates."""
    kinds = pa.types
    return any(
        test(kind) for test in (_is_numeric, is_text, is_date, kinds.is_boolean, kinds.is_null)
    )


def is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def is_date(kind: Any) -> bool:
    return bool(pa.types.is_timestamp(kind) or pa.types.is_date(kind) or pa.types.is_time(kind))


def _is_numeric(kind: Any) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def typed_column(name: str, values: Any) -> Column:
    """Of Arrow values of a plain type."""
    name = name.strip()
    if _is_numeric(values.type):
        numbers = values.cast(pa.float64(), safe=False)
        return Column(name, np.asarray(numbers.to_numpy(zero_copy_only=False), dtype=np.float64))
    return text_column(name, values.cast(pa.string()), is_date=is_date(values.type))
