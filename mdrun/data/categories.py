"""A column of categories as 0/1 columns, in the run's own rows and in others."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mdrun.data import cells
from mdrun.data.parsing import blanks
from mdrun.data.table import Column

GAP = ""  # The category of the gaps, which no word in a file can be mistaken for.
_GAP_NAME = "(missing)"


def found_in(column: Column) -> tuple[list[str], Any]:
    """The categories in order, with GAP last, and each row's place among them."""
    is_gap = blanks(column)
    if not is_gap.any():
        return column.categories()
    rest, members = replace(column), np.empty(is_gap.size, dtype=np.intp)
    rest.take(np.flatnonzero(~is_gap))
    values, members[~is_gap] = rest.categories()
    members[is_gap] = len(values)
    return [*values, GAP], members


def named(values: Sequence[str]) -> list[str]:
    return [value or (GAP if _GAP_NAME in values else _GAP_NAME) for value in values]


def places(values: Sequence[str], known: Sequence[str]) -> list[int]:
    """Of each value among the known, or -1. A looser likeness counts only if it fits just one."""
    found = [-1] * len(values)
    for key in (str, _spelt, _composed, _folded):
        alike = defaultdict(list)
        for place, value in enumerate(known):
            alike[key(value)].append(place)
        for j, value in enumerate(values):
            if found[j] < 0 and len(fitting := alike[key(value)]) == 1:
                found[j] = fitting[0]
    return found


def indicators(column: Column, known: Sequence[str]) -> list[Any]:
    values, members = found_in(column)
    members = np.array(places(values, known))[members]
    return [members == place for place in range(len(known))]


def _spelt(category: str) -> str:
    """01 and 1.0 are 1, as they are in a file whose column holds only numbers."""
    return cells.spelt(float(category)) if cells.PLAIN.match(category) else category


def _composed(category: str) -> str:
    """é is one character on most systems, and on some an e and an accent."""
    return unicodedata.normalize("NFC", category)


def _folded(category: str) -> str:
    return _composed(unicodedata.normalize("NFD", category).casefold())
