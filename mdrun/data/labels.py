"""Class labels as +1 and −1."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mdrun.arrays import Vector
from mdrun.data.table import Column, Table
from mdrun.errors import InputError

_MOST_LISTED = 8


@dataclass(frozen=True)
class Classes:
    """In the file's own words."""

    positive: str
    negative: str | None  # None is every other class.
    value: float | None  # Of the positive class, where the classes are numbers.
    other_value: float | None = None

    def signs(self, column: Column) -> Vector:
        if self.value is not None:
            return np.where(column.values == self.value, 1.0, -1.0)
        words, members = _words(column)
        is_positive = [word.casefold() == self.positive.casefold() for word in words]
        return np.where(is_positive, 1.0, -1.0)[members]

    def refuse_strangers(self, table: Table, column: Column) -> None:
        """A label of other rows that is neither class."""
        if self.value is not None:
            is_known = (column.values == self.value) | (column.values == self.other_value)
            is_known |= ~np.isnan(column.values) & (self.negative is None)
        else:
            words, members = _words(column)
            known = self.positive.casefold(), (self.negative or "").casefold()
            is_known = np.array([not self.negative or w.casefold() in known for w in words])[
                members
            ]
        for row in np.flatnonzero(~is_known)[:1].tolist():
            raise InputError(
                f"{table.where(row, column)}: {column.text(row)[:40]!r} is none of the classes "
                f"that the run has seen: {self.positive} and {self.negative or 'other numbers'}. "
                "Mend the cell, or set problem.positive to one class against the rest."
            )


def classes_of(table: Table, column: Column, positive: Any) -> tuple[Classes, str]:
    """The classes, and a sentence on which became +1."""
    if is_numeric := not (np.isnan(column.values).any() or column.holds_codes()):
        keys = column.values
    else:
        words, members = _words(column)
        folded = np.array([word.casefold() for word in words], dtype=object)
        keys = np.unique(folded, return_inverse=True)[1][members]
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    listed = range(min(counts.size, _MOST_LISTED))
    tally = ", ".join(f"{_name(column, firsts[c])} ({counts[c]:,})" for c in listed)
    tally += ", …" if counts.size > _MOST_LISTED else ""
    about = f"{table.name}, column {column.name}"
    if counts.size == 1:
        raise InputError(f"{about} has one class only: {tally}. Choose another with problem.label.")
    if positive is not None:
        found = (
            c for c in range(counts.size) if _is_called(column, firsts[c], positive, is_numeric)
        )
        if (chosen := next(found, None)) is None:
            raise InputError(
                f"problem.positive is {positive}, and {about} has no such class. It has {tally}."
            )
    elif counts.size == 2:
        chosen = 1
    else:
        rarest = int(firsts[counts.argmin()])
        raise InputError(
            f"{about} has {counts.size:,} classes: {tally}. The rarest first occurs in row "
            f"{table.row_number(rarest)}. Set problem.positive to one class against the rest, or "
            "problem.label to another column."
        )
    other = _name(column, firsts[1 - chosen]) if counts.size == 2 else "every other class"
    sentence = (
        f"The label is {column.name}: {_name(column, firsts[chosen])} is +1 ({counts[chosen]:,} "
        f"rows) and {other} is −1 ({keys.size - counts[chosen]:,})."
    )
    value = float(keys[firsts[chosen]]) if is_numeric else None
    if counts.size > 2:
        return Classes(_word(column, firsts[chosen]), None, value), sentence
    both = _word(column, firsts[chosen]), _word(column, firsts[1 - chosen])
    return Classes(*both, value, float(keys[firsts[1 - chosen]]) if is_numeric else None), sentence


def _words(column: Column) -> tuple[list[str], Any]:
    if column.texts is None:
        return column.categories()
    coded = column.texts.dictionary_encode()
    return coded.dictionary.to_pylist(), coded.indices.to_numpy()


def _word(column: Column, row: Any) -> str:
    return column.class_names.get(column.values[row], column.text(int(row)))


def _name(column: Column, row: Any) -> str:
    text = column.text(int(row))[:40]
    word = column.class_names.get(column.values[row], text)
    return text if word == text else f"{text} ({word})"


def _is_called(column: Column, row: Any, wanted: Any, is_numeric: bool) -> bool:
    value, word = column.values[row], str(wanted).strip().casefold()
    names = column.text(int(row)), column.class_names.get(value, "")
    try:
        return word in (name.casefold() for name in names) or (
            is_numeric and value == float(wanted)
        )
    except ValueError:
        return False
