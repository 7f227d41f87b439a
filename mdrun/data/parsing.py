"""Columns of text into numbers, under the one decimal mark that a file uses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mdrun.data import cells
from mdrun.data.remedies import RefusalError
from mdrun.data.table import Column, Table
from mdrun.support.arrays import Vector

_SAMPLE = 200


def text_column(name: str, texts: Any, is_named: bool = True, **traits: Any) -> Column:
    """A column whose numbers are yet to be parsed. `traits` are further fields of Column."""
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.cast(pa.large_string()).combine_chunks()
    trimmed = pc.utf8_trim_whitespace(pc.fill_null(texts, ""))
    return Column(name, np.full(len(trimmed), np.nan), trimmed, is_named, **traits)


def matches(texts: Any, pattern: str) -> Any:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def is_among(texts: Any, words: Sequence[str]) -> Any:
    found = pc.is_in(pc.utf8_lower(texts), value_set=pa.array(list(words), texts.type))
    return found.to_numpy(zero_copy_only=False)


def blanks(column: Column) -> Any:
    return np.isnan(column.values) if column.texts is None else is_among(column.texts, [""])


def _has_digits(column: Column) -> bool:
    """A long column of class names needs no more than a look at its distinct words."""
    texts = column.texts
    return bool(matches(texts[:_SAMPLE], "[0-9]").any() or matches(texts.unique(), "[0-9]").any())


def parse_numbers(table: Table, decimal: str | None, delimiter: str | None = None) -> None:
    """Fill in the values of the text columns. Cells that a format stored as numbers stay."""
    columns = [column for column in table.columns if column.texts is not None]
    with_digits = list(filter(_has_digits, columns))
    for column in with_digits:
        column.is_date = column.is_date or _holds_dates(column)
    numeric = [column for column in with_digits if not column.is_date]
    decimal = decimal or _decimal_mark(table, numeric, delimiter)
    for column in numeric:
        stored = ~np.isnan(column.values)
        column.values = np.where(stored, column.values, _numbers(column.texts, decimal))
    for column in columns:
        for word, value in _boolean_words(column).items():
            column.values[is_among(column.texts, [word])] = value


def parsed_table(name: str, columns: list[Column], decimal: str | None) -> Table:
    """For formats without a delimiter. A program wrote their text, as it would for a CSV file."""
    table = Table(name, columns)
    parse_numbers(table, decimal, ",")
    return table


def _holds_dates(column: Column) -> bool:
    sample = column.texts.filter(pc.not_equal(column.texts, ""))[:_SAMPLE]
    return bool(2 * matches(sample, cells.DATE).sum() > len(sample))


def _boolean_words(column: Column) -> dict[str, float]:
    if not column.is_date and np.isnan(column.values).all():
        words = is_among(column.texts, list(cells.BOOLEANS))
        return cells.BOOLEANS if 2 * words.sum() > (~blanks(column)).sum() else {}
    return {}


def _decimal_mark(table: Table, columns: list[Column], delimiter: str | None) -> str:
    votes = {".": 0, ",": 0}
    doubtful: dict[str, tuple[int, Column]] = {}
    for column in columns:
        written = np.isnan(column.values)
        fits = {mark: matches(column.texts, cells.NUMBER[mark]) & written for mark in votes}
        votes["."] += int((fits["."] & ~fits[","]).sum())
        votes[","] += int((fits[","] & ~fits["."]).sum())
        for mark in votes:
            if mark not in doubtful and not any(votes.values()):
                rows = np.flatnonzero(fits["."] & fits[","] & matches(column.texts, f"[{mark}]"))
                if rows.size:
                    doubtful[mark] = int(rows[0]), column
    if any(votes.values()) or not doubtful:
        return "," if votes[","] > votes["."] else "."
    # Every mark is followed by just three digits, as in 1,234.
    mark = "," if "," in doubtful else "."
    row, column = doubtful[mark]
    if delimiter == ";" or (mark == "," and delimiter != ","):
        raise RefusalError(
            f"{table.where(row, column)}: in {column.text(row)} the mark may be a decimal one or "
            "separate thousands. Set problem.decimal=point or problem.decimal=comma.",
            {"decimal": "point"},
            "Only you can say which the decimal mark is, so add problem.decimal.",
            is_offered=False,
        )
    if mark == "," or delimiter not in (",", " "):
        table.notes.append(
            f"{table.name}: numbers such as {column.text(row)} are read with a decimal point. "
            "problem.decimal=comma changes that."
        )
    return "."


def _numbers(texts: Any, decimal: str) -> Vector:
    values = np.full(len(texts), np.nan)
    plain = matches(texts, cells.PLAIN_NUMBER if decimal == "." else "^-?[0-9]+$")
    values[plain] = _cast(texts.filter(plain))
    if plain.all():
        return values
    dressed = matches(texts, cells.NUMBER[decimal]) & ~plain
    bare = pc.replace_substring(texts.filter(dressed), "," if decimal == "." else ".", "")
    # A percentage is shifted as text, so 12.3% is exactly what 0.123 is.
    for old, new in (("%", "e-2"), ("[(−]", "-"), (cells.ORNAMENTS, ""), (",", ".")):
        bare = pc.replace_substring_regex(bare, old, new)
    values[dressed] = _cast(bare)
    return values


def _cast(texts: Any) -> Any:
    return texts.cast(pa.float64()).to_numpy(zero_copy_only=False)
