"""A file's content as named columns, whatever its format."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mdrun.data import cells
from mdrun.errors import InputError
from mdrun.support.arrays import Rows
from mdrun.support.checks import suggestion


@dataclass(eq=False)
class Column:
    name: str
    values: Any  # float64, with NaN wherever there is no number.
    texts: Any = None  # The cells as trimmed Arrow strings, unless all were stored as numbers.
    is_named: bool = True
    is_date: bool = False
    is_index: bool = False
    is_empty: bool = False
    is_nominal: bool = False  # The format declares it a category.
    class_names: dict[float, str] = field(default_factory=dict)
    no_gaps: tuple[str, ...] = ()  # Words such as na, in lower case, that are values here.
    unread: str = ""  # What it holds, if that cannot be used. To use it is an error.

    @property
    def word(self) -> str:
        """The name in lower case, without the marks that join or wrap its words."""
        return re.sub(r"[\s_.<>]+", " ", self.name).strip().lower()

    def gap_codes(self, usual: Sequence[str]) -> list[str]:
        return [code for code in usual if not code or code not in self.no_gaps]

    def is_whole(self) -> bool:
        return all(np.array_equal(part, np.round(part)) for part in (self.values[:50], self.values))

    def holds_codes(self) -> bool:
        return self.texts is not None and cells.are_codes(self.texts.unique()[:1000].to_pylist())

    def categories(self) -> tuple[list[str], Any]:
        """The distinct cells in order, and each row's place among them. 1.0 is the same as 1."""
        are_words = self.texts is not None and (
            np.isnan(self.values).any()
            or pc.any(pc.utf8_is_alpha(self.texts)).as_py()
            or self.holds_codes()
        )
        if not are_words:
            numbers, members = np.unique(self.values, return_inverse=True)
            return list(map(cells.spelt, numbers.tolist())), members
        coded = self.texts.dictionary_encode()
        words = np.array(coded.dictionary.to_pylist(), dtype=object)
        words, places = np.unique(words, return_inverse=True)
        return words.tolist(), places[coded.indices.to_numpy()]

    def blank(self, rows: Any) -> None:
        """`rows` is a mask."""
        self.values = np.where(rows, np.nan, self.values)
        if self.texts is not None:
            self.texts = pc.if_else(rows, pa.scalar("", self.texts.type), self.texts)

    def text(self, row: int) -> str:
        if self.texts is not None:
            return str(self.texts[row].as_py())
        return "" if np.isnan(self.values[row]) else f"{self.values[row]:.15g}"

    def take(self, rows: Any) -> None:
        self.values = self.values[rows]
        self.texts = None if self.texts is None else self.texts.take(rows)


@dataclass
class Table:
    name: str
    columns: list[Column]
    row_number: Callable[[int], int | str] = lambda row: row + 1  # As an editor would show it.
    notes: list[str] = field(default_factory=list)
    # Sparse features, if the format has such. `columns` then holds the labels alone, if any.
    sparse: Rows = None
    first_index: int = 0
    digest: str = ""
    is_typed_in: bool = False  # A text file or a sheet, which may have blank rows and totals.
    loss: str = ""  # A sentence on the classes that were left out, for errors about the rest.
    copies: list[Column] = field(default_factory=list)  # As read. They only follow the rows.

    def copy(self) -> "Table":
        columns = [replace(column) for column in self.columns]
        return replace(self, columns=columns, notes=list(self.notes))

    @property
    def height(self) -> int:
        if self.sparse is not None:
            return int(self.sparse.shape[0])
        return self.columns[0].values.size if self.columns else 0

    @property
    def has_header(self) -> bool:
        return any(column.is_named for column in self.columns)

    def where(self, row: int, column: Column) -> str:
        return f"{self.name}, row {self.row_number(row)}, column {column.name}"

    def handle(self, column: Column) -> str | int:
        """What a key calls it: its name, or its position if the name is shared or hard to type."""
        name = column.name
        is_unique = sum(each.name == name for each in self.columns) == 1
        is_plain = name.isprintable() and name == name.strip() and name not in ("", "???")
        return name if is_unique and is_plain else self.columns.index(column)

    def take_rows(self, rows: Any) -> None:
        number = self.row_number
        for column in (*self.columns, *self.copies):
            column.take(rows)
        if self.sparse is not None:
            self.sparse = self.sparse[rows]
        self.row_number = lambda row: number(int(rows[row]))

    def find(self, key: str, wanted: Any) -> Column:
        names = [column.name for column in self.columns]
        j = position(key, wanted, names, self.name)
        if type(wanted) is int and str(wanted) in names and names[j] != str(wanted):
            self.notes.append(
                f"{self.name}: took {key}={wanted} as a 0-based position, which is the column "
                f"{names[j]}. For the column named {wanted}, write \"{key}='{wanted}'\"."
            )
        return self.columns[j]


def position(key: str, wanted: Any, names: Sequence[str], file: str, noun: str = "column") -> int:
    """Of the column with this name, in any letter case, or at this 0-based position."""
    if type(wanted) is int and -len(names) <= wanted < len(names):
        return wanted % len(names)
    text = str(wanted).strip()
    exact = [j for j, name in enumerate(names) if name == text]
    matches = exact or [j for j, name in enumerate(names) if name.casefold() == text.casefold()]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{file} has several {noun}s named {text}. Give {key} a 0-based position.")
    listed = ", ".join(names[j] for j in range(min(len(names), 12)))
    near = suggestion(text, names) if len(names) < 10_000 else ""
    raise InputError(
        f"{key} names {wanted!r}, and {file} has no such {noun}.{near} Its {len(names):,} {noun}s "
        f"are {listed}{', …' if len(names) > 12 else '.'}"
    )


def unread_column(name: str, height: int, holds: str, is_named: bool = True) -> Column:
    return Column(name, np.broadcast_to(np.nan, height), is_named=is_named, unread=holds)


def numeric_columns(names: Sequence[str] | None, matrix: Any) -> list[Column]:
    # Each column has memory of its own, which is free again once it is replaced.
    values = [np.empty(len(matrix)) for _ in range(matrix.shape[1])]
    height = max(4096, 2**17 // max(1, len(values)))
    for first in range(0, len(matrix), height):
        block = np.asarray(matrix[first : first + height], dtype=np.float64, order="F")
        for column, part in zip(values, block.T, strict=True):
            column[first : first + height] = part
    return [
        Column(f"x{j}" if names is None else str(names[j]), values[j], None, names is not None)
        for j in range(len(values))
    ]
