"""Large text files a block at a time, so that their text is never in memory as a whole.

The usual reader settles the form from the first block. Any later block that is not plainly more of
the same gives the whole file back to that reader, so both ways give one table.
"""

import codecs
import hashlib
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from mdrun.data import limits, unpacking
from mdrun.data.formats import arff, delimited, libsvm, records
from mdrun.data.source import Dialect
from mdrun.data.table import Table
from mdrun.data.threads import in_threads
from mdrun.errors import InputError

LEAST_BYTES, BLOCK_BYTES = 2**24, 2**22
_ODD = (b"\0", b"\r", b"\x1a")


class _NotPlainError(Exception):
    pass


def read_streamed(name: str, dialect: Dialect) -> Table | None:
    """None for a file that the usual reader has to take."""
    path, digest = Path(name).expanduser(), hashlib.sha256()
    with suppress(_NotPlainError, InputError, OSError, ValueError, OverflowError, IndexError):
        if (
            dialect.encoding
            or not LEAST_BYTES <= (size := path.stat().st_size) <= limits.MOST_BYTES
        ):
            return None
        with ThreadPoolExecutor(1) as hashing:
            texts = _blocks(path, lambda block: hashing.submit(digest.update, block))
            head = next(texts)
            if dialect.delimiter is None and libsvm.is_libsvm(head):
                table = _sparse(name, chain([head], texts), size / len(head))
            elif records.is_json(head) or arff.is_arff(head) or re.match(rb"PAR1|MATLAB|@", head):
                return None
            else:
                table = _dense(name, head, texts, dialect, size / len(head))
        table.digest = digest.hexdigest()
        return table
    return None


def _blocks(path: Path, meanwhile: Callable[[bytes], Any]) -> Iterator[bytes]:
    """Whole lines of UTF-8, with \\n at their ends."""
    with path.open("rb") as file:
        mark = codecs.BOM_UTF8
        while block := file.read(BLOCK_BYTES) + file.readline(16 * BLOCK_BYTES):
            done = meanwhile(block)
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n")
            is_cut = not block.endswith(b"\n") and file.peek(1)
            if is_cut or any(odd in block for odd in _ODD):
                raise _NotPlainError
            if not block.isascii():
                block.decode()
            yield block.removeprefix(mark)
            mark = b""
            done.result()


class _Pile:
    """An array that grows. Room that is never written takes no memory."""

    def __init__(self, first: Any, blocks: float, kind: Any = np.float64) -> None:
        self._room, self._size = np.empty(int(len(first) * blocks * 1.05) + 1, kind), 0

    def append(self, more: Any) -> None:
        if (end := self._size + len(more)) > self._room.size:
            self._room.resize(int(1.2 * end), refcheck=False)
        self._room[self._size : end], self._size = more, end

    def whole(self) -> Any:
        self._room.resize(self._size, refcheck=False)
        return self._room


def _text(name: str) -> bytes:
    """Read again only for a message that names a row."""
    return unpacking.as_utf8(name, unpacking.read_bytes("problem.data", name), None, [])


def _dense(name: str, head: bytes, rest: Iterator[bytes], dialect: Dialect, blocks: float) -> Table:
    if (form := delimited.plain_form(name, head, dialect)) is None:
        raise _NotPlainError
    piles: list[Any] = []
    for arrow in in_threads(form.read, chain([head[form.start :]], rest)):
        if arrow is None:
            raise _NotPlainError
        if not piles:
            limits.check_cells(name, int(arrow.num_rows * blocks), arrow.num_columns)
            piles = [
                _Pile(each, blocks) if j in form.plain else []
                for j, each in enumerate(arrow.columns)
            ]
        for pile, column in zip(piles, arrow.columns, strict=True):
            for chunk in column.chunks:
                pile.append(chunk)
    columns = [
        pile.whole() if j in form.plain else pa.chunked_array(pile) for j, pile in enumerate(piles)
    ]
    return form.table(columns, partial(_text, name))


def _sparse(name: str, texts: Iterator[bytes], blocks: float) -> Table:
    from scipy.sparse import csr_array

    piles: list[_Pile] = []
    width = 0
    for rows, labels in in_threads(libsvm.parsed, texts):
        parts = rows.data, rows.indices, np.diff(rows.indptr), labels
        kinds = np.float64, np.int32, np.int64, np.float64
        piles = piles or [
            _Pile(part, blocks, kind) for part, kind in zip(parts, kinds, strict=True)
        ]
        if (width := max(width, rows.shape[1])) > limits.MOST_SPARSE_COLUMNS + 1:
            raise _NotPlainError
        for pile, part in zip(piles, parts, strict=True):
            pile.append(part)
    entries, columns, lengths, labels = (pile.whole() for pile in piles)
    starts = np.append(0, np.cumsum(lengths)).astype(np.int32 if entries.size < 2**31 else np.int64)
    whole = csr_array((entries, columns, starts), shape=(labels.size, width))
    return libsvm.as_table(name, whole, labels, partial(_text, name))
