"""LIBSVM's sparse rows: a label, then index:value pairs."""

import io
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from mdrun.data import limits
from mdrun.data.table import Column, Table
from mdrun.errors import InputError

_LABELS = rb"(?:[-+]?[\d.]+(?:[eE][-+]?\d+)?|\d+(?:, ?\d+)+)"
_ROW = re.compile(rb"\s*%s\s+(?:qid:\d+\s+)?\d+:[-+]?[\w.+-]+(?:\s+\S+:|\s*$)" % _LABELS)
_UNLABELLED = re.compile(rb"(?m)^[ \t]*+(?:\?[ \t]++)?(?=(?:qid|\d++):)")
_BLANK = re.compile(rb"(?m)^[ \t]*$")
_IN_NUMBERS, _AS_LINES = b"0123456789.eE+-", bytes.maketrans(b" :", b"\n\n")


def _lines(content: bytes) -> Iterator[tuple[int, bytes]]:
    numbered = enumerate((line.partition(b"#")[0] for line in io.BytesIO(content)), 1)
    return ((number, line) for number, line in numbered if line.strip())


def is_libsvm(content: bytes) -> bool:
    first = [line for _, line in itertools.islice(_lines(content), 20)]
    filled = [line for line in first if len(line.split(None, 1)) > 1]
    begins_with_label = bool(first) and re.match(rb"\s*[-+]?[\d.]", first[0]) is not None
    return begins_with_label and 2 * sum(bool(_ROW.match(line)) for line in filled) > len(filled)


def read_libsvm(name: str, content: bytes) -> Table:
    try:
        rows, labels = parsed(content)
    except (ValueError, OverflowError, IndexError) as error:
        raise _first_fault(name, content) or InputError(f"Cannot read {name}: {error}.") from None
    if rows.shape[1] > limits.MOST_SPARSE_COLUMNS + 1:
        raise _first_fault(name, content) or InputError(f"{name} has too many columns.")
    return as_table(name, rows, labels, lambda: content)


def lacks_labels(content: bytes) -> bool:
    """Not a table whose rows begin with a time of day."""
    if not (found := _UNLABELLED.search(content)):
        return False
    return _ROW.match(b"0 " + next(_lines(content[found.end() :]))[1]) is not None


def read_unlabelled(name: str, content: bytes) -> Table:
    """Without its label, a row of zeros is a blank line."""
    content = _UNLABELLED.sub(b"nan ", content.removesuffix(b"\n"))
    content, blanks = _BLANK.subn(b"nan", content)
    table = read_libsvm(name, content)
    if blanks:
        table.notes.append(f"{name}: read each blank line as a row of zeros, {blanks:,} in all.")
    return table


def parsed(content: bytes) -> Any:
    """The rows, with the file's own indices, and the labels."""
    if tidy := _parsed_if_tidy(content):
        return tidy
    from sklearn.datasets import load_svmlight_file

    try:
        return load_svmlight_file(io.BytesIO(content), zero_based=True)
    except ValueError:
        return load_svmlight_file(io.BytesIO(_sorted(content)), zero_based=True)


def _parsed_if_tidy(content: bytes) -> Any:
    """With one space between pairs and rising indices, Arrow can read it as a column of numbers."""
    from scipy.sparse import csr_array

    content = (content.removesuffix(b"\n") + b"\n").replace(b" \n", b"\n")
    after = np.frombuffer(content.translate(None, _IN_NUMBERS), np.uint8)  # What follows each one.
    is_index, ends_row = after == ord(":"), after == ord("\n")
    is_value, precedes_pair = np.roll(is_index, 1), after == ord(" ")
    is_tidy = (is_index | ends_row | precedes_pair).all() and is_index.any()
    if not (is_tidy and np.array_equal(np.roll(precedes_pair, 1), is_index)):
        return None
    marks = content.translate(None, b"0123456789+-")
    if marks.count(b" :") != is_index.sum():  # An index such as 2.0 or 1e1.
        return None
    try:
        (column,) = pyarrow.csv.read_csv(
            pa.BufferReader(content.translate(_AS_LINES)),
            pyarrow.csv.ReadOptions(column_names=["n"], use_threads=False),
            convert_options=pyarrow.csv.ConvertOptions(column_types={"n": pa.float64()}),
        )
    except pa.ArrowInvalid:
        return None
    if (numbers := column.to_numpy()).size != after.size or column.null_count:
        return None
    indices, starts = numbers[is_index], np.append(0, np.cumsum(is_index)[ends_row])
    if indices.min() < 0 or indices.max() >= 2**31:
        return None
    shape = starts.size - 1, int(indices.max()) + 1
    rows = csr_array((numbers[is_value], indices.astype(np.int32), starts), shape=shape)
    return (rows, numbers[~(is_index | is_value)]) if rows.has_canonical_format else None


def as_table(name: str, rows: Any, labels: Any, content: Callable[[], bytes]) -> Table:
    from scipy.sparse import csr_array

    first = int(rows.nnz > 0 and rows.indices.min() > 0)  # Indices start at 1, unless 0 occurs.
    rows.indices -= first
    shape = rows.shape[0], rows.shape[1] - first
    return Table(
        name,
        [Column("label", np.asarray(labels))],
        lambda row: next(itertools.islice(_lines(content()), row, None))[0],
        sparse=csr_array((rows.data, rows.indices, rows.indptr), shape=shape),
        first_index=first,
    )


def _sorted(content: bytes) -> bytes:
    """scikit-learn takes only indices that rise along a row."""
    rows = []
    for _, line in _lines(content):
        label, *entries = (word for word in line.split() if not word.startswith(b"qid:"))
        entries.sort(key=lambda entry: int(entry.partition(b":")[0]))
        rows.append(b" ".join([label, *entries]))
    return b"\n".join(rows)


def _first_fault(name: str, content: bytes) -> InputError | None:
    for number, line in _lines(content):
        words, seen = line.decode().split(), set()
        if re.fullmatch(r"\d+(?:,\d*)+", words[0]):
            return InputError(
                f"{name}, row {number} has several labels, {words[0][:40]}: this is multi-label "
                "LIBSVM. Save it with one label for each row."
            )
        for place, word in enumerate(words):
            index, _, value = word.rpartition(":")
            fault = None
            try:
                float(value)
                if place == 0:
                    float(word)
                elif index != "qid" and (int(index) < 0 or int(index) in seen):
                    fault = "An index is 0 or more, and occurs once in a row. Mend the row"
                elif index != "qid" and int(index) > limits.MOST_SPARSE_COLUMNS:
                    fault = (
                        f"The limit for an index is {limits.MOST_SPARSE_COLUMNS:,}. Renumber them"
                    )
                elif index != "qid":
                    seen.add(int(index))
            except ValueError:
                fault = "LIBSVM format has a numeric label, then index:value pairs. Mend the row"
            if fault:
                return InputError(f"{name}, row {number}, at {word[:40]!r}: {fault}.")
    return None
