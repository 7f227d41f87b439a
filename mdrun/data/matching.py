"""Another file, read as a run has read its own: the same columns, found by their names."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mdrun.data import absent, rules
from mdrun.data.reading import read_table
from mdrun.data.recipe import Recipe, sparse_indices
from mdrun.data.selection import Goal, Selection, enumeration
from mdrun.data.source import Source
from mdrun.data.table import Column, Table
from mdrun.errors import InputError
from mdrun.support.checks import suggestion


def matched(
    key: str, source: Source, goal: Goal, recipe: Recipe, keep: Sequence[str] = ()
) -> Selection:
    """The rows of `source.data`, with the recipe's columns as features. Gaps are still there."""
    table = _read(key, source, goal, recipe, keep)
    table.copies = [replace(table.find("--keep", name)) for name in keep]
    selection = Selection(source, goal, table, table)
    if (table.sparse is None) != (recipe.layout is not None):
        kind = "a table of columns" if recipe.layout else "sparse, as LIBSVM is"
        raise InputError(f"{table.name} must have the form of the run's data, which was {kind}.")
    if goal.is_portfolio:  # Its columns get their names from the rules.
        rules.apply_rules(selection)
        if selection.is_spread:  # Its rows are no longer the file's.
            selection.table.copies = [
                replace(selection.table.find("--keep", name)) for name in keep
            ]
        unlisted = [
            each for each in selection.left_out if each.is_empty and absent.applies(selection)
        ]
        offered = [*selection.features, *unlisted]
        selection.features = _found(selection.table, offered, list(recipe.columns))
        return selection
    rules.apply_rules(selection, rules.FOR_ROWS)
    if table.sparse is not None:
        table.sparse = _at_our_indices(selection, sparse_indices(recipe.columns))
    else:
        _name_by_position(selection, recipe)
        selection.features = _found(table, table.columns, list(recipe.columns))
        selection.categorical = [selection.features[j] for j in recipe.categories]
    if goal.label_kind:
        names = [column.name for column in table.columns[:1]] if table.sparse is not None else []
        offered = [each for each in table.columns if each not in selection.features]
        (selection.label,) = _found(table, offered, names or [str(recipe.label)])
    return selection


def _read(key: str, source: Source, goal: Goal, recipe: Recipe, keep: Sequence[str]) -> Table:
    verbatim = tuple(name.strip().casefold() for name in keep)
    dialect = replace(source.dialect(), expects_sparse=recipe.layout is None, verbatim=verbatim)
    if recipe.layout and recipe.layout.has_header and not goal.is_portfolio:
        used = {str(name).casefold() for name in (*recipe.columns, recipe.label, *verbatim)}
        unused = tuple(name for name in recipe.layout.names if name.casefold() not in used)
        dialect = replace(dialect, unused=unused)
    table = read_table(key, str(source.data), dialect)
    if table.is_typed_in and not table.has_header and dialect.header is None:
        first = {column.text(0).casefold() for column in table.columns}
        if all(name.casefold() in first for name in recipe.columns):  # Names among words.
            return read_table(key, str(source.data), replace(dialect, header=True))
    return table


def _name_by_position(selection: Selection, recipe: Recipe) -> None:
    """Only where the run's own file had no names."""
    table, layout = selection.table, recipe.layout
    assert layout is not None
    if layout.has_header:
        if not table.has_header:
            raise InputError(
                f"{table.name} has no header, and columns are matched by name. Add a first row "
                f"with the names {enumeration(recipe.columns)}."
            )
        return
    unlabelled = [name for name in layout.names if name != recipe.label]
    for names in (layout.names, unlabelled):
        if len(names) == len(table.columns):
            for column, name in zip(table.columns, names, strict=True):
                column.name = name
            selection.note("matched the columns by position, as the run's data had no header.")
            return
    raise InputError(
        f"{table.name} has {len(table.columns):,} columns. The run's data had no header, so give "
        f"its {len(unlabelled):,} columns in their order, with or without the label."
    )


def _found(table: Table, offered: list[Column], names: list[str]) -> list[Column]:
    """In any letter case. A name that occurs twice takes its columns in their order."""
    by_name: dict[str, list[Column]] = defaultdict(list)
    for column in offered:
        by_name[column.name.casefold()].append(column)
    found, missing = [], []
    for name in names:
        if alike := by_name[name.casefold()]:
            found.append(next((each for each in alike if each.name == name), alike[0]))
            alike.remove(found[-1])
        else:
            missing.append(name)
    spare = [each.name for alike in by_name.values() for each in alike]
    if missing:
        raise InputError(
            f"{table.name} lacks the column {enumeration(missing)}, which the run has used."
            f"{suggestion(missing[0], spare)} Add or rename it."
        )
    for name in sorted(set(spare) & set(names))[:1]:
        raise InputError(f"{table.name} has several columns named {name}. Keep one of them.")
    return found


def _at_our_indices(selection: Selection, ours: Any) -> Any:
    from scipy.sparse import csr_array

    rows = selection.table.sparse.tocoo()
    indices = rows.col + selection.table.first_index
    places = np.minimum(np.searchsorted(ours, indices), ours.size - 1)
    known = ours[places] == indices
    if not known.all():
        strangers = np.unique(indices[~known]).tolist()
        selection.note(f"ignored index {enumeration(strangers)}, which the run has no weight for.")
    entries = rows.data[known], (rows.row[known], places[known])
    return csr_array(entries, shape=(rows.shape[0], ours.size))
