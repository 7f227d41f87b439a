"""A file as a table. Its content tells its format, so no extension can mislead."""

import hashlib
import re

import numpy as np

from mdrun.data import unpacking
from mdrun.data.formats import (
    arff,
    binary,
    bundled,
    delimited,
    foreign,
    libsvm,
    matlab,
    parquet,
    records,
    streamed,
)
from mdrun.data.parsing import blanks
from mdrun.data.source import BUNDLED, Dialect
from mdrun.data.table import Table
from mdrun.errors import InputError, MdrunError

_MOST_KEPT_CELLS = 5_000_000
_kept: dict[tuple[str, Dialect], Table] = {}


def read_table(key: str, name: str, dialect: Dialect) -> Table:
    """A table that the caller may change. A large one is not kept, to spare its memory."""
    if (table := _kept.get((name, dialect))) is None:
        table = (
            bundled.read_bundled(name) if name.startswith(BUNDLED) else _read(key, name, dialect)
        )
        if table.height * len(table.columns) > _MOST_KEPT_CELLS:
            return table
        _kept[name, dialect] = table
    return table.copy()


def _read(key: str, name: str, dialect: Dialect) -> Table:
    table = streamed.read_streamed(name, dialect) or _read_whole(key, name, dialect)
    if table.sparse is None:
        _drop_blanks(table)
    if table.height == 0:
        raise InputError(f"{name} has no rows of numbers. Check the file, or export it again.")
    return table


def _read_whole(key: str, name: str, dialect: Dialect) -> Table:
    digest = hashlib.sha256()
    content = unpacking.read_bytes(key, name, digest.update)
    try:
        table = _by_format(name, content, dialect)
    except (MdrunError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Each library has its own errors, and Rust's are no Exception.
        cause = (str(error).splitlines() or [type(error).__name__])[0][:200]
        raise InputError(f"{name} is damaged or too large ({cause}). Save it again.") from error
    table.digest = digest.hexdigest()
    return table


def _by_format(name: str, content: bytes, dialect: Dialect) -> Table:
    content = unpacking.unpacked(name, content)
    if content.startswith(b"PK\x03\x04"):
        return _from_zip(name, content, dialect)
    if content.startswith(b"PAR1"):
        return parquet.read_parquet(name, content, dialect)
    if content.startswith(b"\x93NUMPY"):
        return binary.read_npy(name, content, dialect)
    if re.match(rb"\x80[\x02-\x05]", content):
        raise binary.pickle_refusal(name)
    foreign.refuse(name, content)
    if matlab.SIGNATURE.match(content):
        return matlab.read_matlab(name, content, dialect)
    notes: list[str] = []
    text = unpacking.as_utf8(name, content, dialect.encoding, notes)
    if dialect.expects_sparse and libsvm.lacks_labels(text):
        return libsvm.read_unlabelled(name, text)
    if dialect.delimiter is None and libsvm.is_libsvm(text):
        return libsvm.read_libsvm(name, text)
    if dialect.delimiter is None and records.is_json(text):
        table = records.read_json(name, text, dialect)
    elif arff.is_arff(text):
        table = arff.read_arff(name, text)
    else:
        table = delimited.read_delimited(name, text, dialect)
    table.notes[:0] = notes
    return table


def _from_zip(name: str, content: bytes, dialect: Dialect) -> Table:
    archive = unpacking.checked_zip(name, content)
    parts = [each for each in archive.namelist() if not re.search(r"/$|^__MACOSX", each)]
    if all(part.endswith(".npy") for part in parts):
        return binary.read_npz(name, content, dialect)
    if any(part.lower() == "xl/workbook.xml" for part in parts):
        from mdrun.data.formats.workbook import read_workbook

        return read_workbook(name, content, archive, dialect)
    if len(parts) == 1 and not (inner := archive.read(parts[0])).startswith(b"PK"):
        return _by_format(name, inner, dialect)
    raise InputError(
        f"{name} is a zip archive of several files, but no xlsx or npz file. Unpack it, or save "
        "as xlsx."
    )


def _drop_blanks(table: Table) -> None:
    blank_rows = np.ones(table.height, dtype=bool)
    for column in table.columns:
        blank_rows &= (is_blank := blanks(column))
        column.is_empty = bool(is_blank.all()) and not column.unread
    table.columns = [each for each in table.columns if each.is_named or not each.is_empty]
    if table.is_typed_in and blank_rows.any():
        table.take_rows(np.flatnonzero(~blank_rows))
    for j, column in enumerate(table.columns):
        column.name = column.name if column.is_named else f"x{j}"
