"""MATLAB's files up to v7."""

import io
import math
import re
from typing import Any

import numpy as np

from mdrun.data import limits
from mdrun.data.formats import binary
from mdrun.data.selection import enumeration
from mdrun.data.source import Dialect
from mdrun.data.table import Table
from mdrun.errors import InputError

# Version 4 has no title. It starts with five 32-bit numbers in either byte order (the type, rows,
# columns, whether it is complex, and the name's length), and then the first matrix's name.
SIGNATURE = re.compile(
    rb"(?s)MATLAB 5|(?:[\0-\x34]\0{3}.{8}[\0\1]\0{3}.\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}.)\w+\0"
)


def read_matlab(name: str, content: bytes, dialect: Dialect) -> Table:
    arrays = {key: _plain(array) for key, array in _variables(name, content).items()}
    heights = {array.shape[0] for array in arrays.values() if array.dtype.kind in "biuf"}
    if not heights:
        raise InputError(
            f"{name} is a MATLAB file without a matrix of real numbers. Save X and y as plain "
            f"ones. It holds {enumeration(list(arrays)) or 'single numbers at most'}."
        )
    remarks = []
    for key, array in arrays.items():
        if array.dtype.kind == "U" and array.size == 1 and len(array.item()) in heights:
            arrays[key] = np.array(list(array.item()))  # A row of letters, one for each label.
        elif array.dtype.kind == "U" and len(array) not in heights:
            remarks += [key] * (key.lower() not in binary.LABEL_NAMES)
    kept = {key: array for key, array in arrays.items() if key not in remarks}
    table = binary.from_arrays(f"{name} (MATLAB)", kept, dialect)
    if remarks:
        table.notes.append(
            f"{name}: left out {enumeration(remarks)}, text without an entry for each row."
        )
    return table


def _variables(name: str, content: bytes) -> dict[str, Any]:
    """All but single numbers."""
    from scipy.io import loadmat, whosmat

    try:
        listed = whosmat(io.BytesIO(content))
    except TypeError:  # An object has no shape.
        raise InputError(
            f"{name} holds a MATLAB object, such as a table, a categorical or a string array, "
            "which mdrun does not read. Convert it with table2array or cellstr."
        ) from None
    for _, shape, kind in listed:
        if kind != "sparse":
            limits.check_cells(name, shape[0], math.prod(shape[1:]))
    return {
        key: array
        for key, array in loadmat(io.BytesIO(content)).items()
        if not key.startswith("__") and not (array.shape == (1, 1) and array.dtype.kind in "biufc")
    }


def _plain(array: Any) -> Any:
    """Vectors as columns, and a cell array of single words or numbers as an array of those."""
    if array.dtype.names:
        return np.empty(array.shape, object)  # A struct is no table of records.
    if array.dtype.kind == "O" and all(map(_is_one_value, array.flat)):
        values = [cell.item() if cell.size else "" for cell in array.flat]
        array = np.array(values).reshape(array.shape)
    return array.T if array.shape[0] == 1 else array


def _is_one_value(cell: Any) -> bool:
    return isinstance(cell, np.ndarray) and cell.size <= 1 and cell.dtype.kind in "biufU"
