"""Class labels as +1 and −1."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdrun.data.remedies import LabelError
from mdrun.data.selection import Selection, enumeration
from mdrun.data.table import Column, Table
from mdrun.errors import InputError
from mdrun.support.arrays import Vector

_MOST_LISTED = 8


@dataclass(frozen=True)
class Classes:
    """In the file's own words."""

    positive: str
    negative: str | None  # None is every other class.
    value: float | None  # Of the positive class, where the classes are numbers.

    def signs(self, column: Column) -> Vector:
        if self.value is not None:
            return np.where(column.values == self.value, 1.0, -1.0)
        words, members = _words(column)
        is_positive = [word.casefold() == self.positive.casefold() for word in words]
        return np.where(is_positive, 1.0, -1.0)[members]

    def first_rows(self, column: Column) -> dict[Any, int]:
        """Of each class in the column, under a key that is the same in every file."""
        if self.value is not None:
            keys, firsts = np.unique(column.values, return_index=True)
        else:
            keys, members = _folded(column)
            firsts = np.unique(members, return_index=True)[1]
        return dict(zip(keys.tolist(), firsts.tolist(), strict=True))


def compare_test_rows(classes: Classes, seen: Selection, test: Selection) -> None:
    """A label that training never saw may be a slip, and must not pass for one of the rest."""
    ours, theirs, source = seen.label, test.label, seen.source
    assert ours is not None
    assert theirs is not None
    known, tested = classes.first_rows(ours), classes.first_rows(theirs)
    if strangers := sorted(row for key, row in tested.items() if key not in known):
        # A share is of the very column in which problem.positive stands against all the rest.
        if not (source.holds_out_a_share and source.positive is not None):
            row = strangers[0]
            remedy = (
                "set problem.positive to one class against the rest"
                if source.holds_out_a_share
                else "remove the row. To count it as −1, give it the name of a class that is −1"
            )
            raise InputError(
                f"{test.label_table.where(row, theirs)}: {theirs.text(row)[:40]!r} is none "
                f"of the classes that the run has seen: {_names(ours, known.values())}. "
                f"Mend the cell, or {remedy}."
            )
        test.note(f"only test rows have the class {_names(theirs, strangers)}, which counts as −1.")
    if lacking := [row for key, row in known.items() if key not in tested]:
        test.note(
            f"no test row has the class {_names(ours, lacking)}, so the test figures say nothing "
            "about such rows."
        )


def classes_only_in(column: Column, rows: Any) -> str:
    """The names of those that no other row has. `rows` is a mask."""
    keys = column.values if _is_numeric(column) else _folded(column)[1]
    classes, firsts = np.unique(keys, return_index=True)
    return _names(column, firsts[~np.isin(classes, keys[~rows])])


def _is_numeric(column: Column) -> bool:
    return not (np.isnan(column.values).any() or column.holds_codes())


def _folded(column: Column) -> tuple[Any, Any]:
    """The distinct words whatever their letter case, and each row's place among them."""
    words, members = _words(column)
    folded = np.array([word.casefold() for word in words], dtype=object)
    distinct, places = np.unique(folded, return_inverse=True)
    return distinct, places[members]


def _names(column: Column, rows: Iterable[int]) -> str:
    return enumeration([_name(column, row) for row in rows], _MOST_LISTED)


def classes_of(table: Table, column: Column, positive: Any) -> tuple[Classes, str]:
    """The classes, and a sentence on which became +1."""
    is_numeric = _is_numeric(column)
    keys = column.values if is_numeric else _folded(column)[1]
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    listed = range(min(counts.size, _MOST_LISTED))
    tally = ", ".join(f"{_name(column, firsts[c])} ({counts[c]:,})" for c in listed)
    tally += ", …" if counts.size > _MOST_LISTED else ""
    about = f"{table.name}, column {column.name}"
    if counts.size == 1:
        raise LabelError(
            f"{about} has one class only: {tally}.{table.loss} Choose another with problem.label."
        )
    if positive is not None:
        found = (
            c for c in range(counts.size) if _is_called(column, firsts[c], positive, is_numeric)
        )
        if (chosen := next(found, None)) is None:
            raise LabelError(
                f"problem.positive is {positive}, and {about} has no such class. It has {tally}."
                f"{table.loss}"
            )
    elif counts.size == 2:
        chosen = 1
    else:
        rarest = int(firsts[counts.argmin()])
        raise LabelError(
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
    negative = _word(column, firsts[1 - chosen]) if counts.size == 2 else None
    return Classes(_word(column, firsts[chosen]), negative, value), sentence


def _words(column: Column) -> tuple[list[str], Any]:
    if column.texts is None:
        return column.categories()
    coded = column.texts.dictionary_encode()
    return coded.dictionary.to_pylist(), coded.indices.to_numpy()


def _word(column: Column, row: Any) -> str:
    return column.class_names.get(column.values[row], column.text(int(row)))


def _name(column: Column, row: Any) -> str:
    text, word = column.text(int(row)), _word(column, row)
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
