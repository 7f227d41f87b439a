"""From a source to features and labels."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from mdrun.data import absent, dates, labels
from mdrun.data.holding_out import split
from mdrun.data.matching import matched
from mdrun.data.reading import read_table
from mdrun.data.recipe import LazyNames, Recipe, fit
from mdrun.data.remedies import with_all_faults
from mdrun.data.rules import FOR_VALUES, apply_rules
from mdrun.data.scaling import Scaling
from mdrun.data.selection import ROW_NAMES, Goal, Selection
from mdrun.data.source import Dialect, Source, SplitRule, listed
from mdrun.data.table import Table, position
from mdrun.errors import InputError
from mdrun.support.arrays import Rows, Vector


@dataclass(frozen=True)
class Dataset:
    features: Rows
    labels: Vector | None
    names: Sequence[str]
    notes: list[str]  # Everything that was left out or assumed, each with its key.
    digest: str  # The SHA-256 of the file; with a label file, of the two files' digests.
    recipe: Recipe
    roles: list[tuple[str, str]]  # Each of the file's columns, and what became of it.
    dates: Sequence[str] | None  # Of the rows of `features`, as the file writes them.
    row_names: Sequence[str]
    source: Source
    goal: Goal
    held_out: tuple[Rows, Vector | None] | None = None  # The features and labels of problem.test.
    test_digest: str = ""
    has_filled_gaps: bool = False

    @property
    def scaling(self) -> Scaling | None:
        return self.recipe.scaling


def load_dataset(
    source: Source,
    label_kind: str | None,
    is_portfolio: bool = False,
    holds_prices: bool = False,
    how: SplitRule | None = None,
    full_rank: bool = False,
    rows_are_examples: bool = True,
) -> Dataset:
    """`label_kind` is class, real or None. With `full_rank`, no 0/1 column follows from others."""
    goal, rule = Goal(label_kind, is_portfolio, holds_prices, rows_are_examples), how or SplitRule()
    try:
        return _loaded(_select(source, goal), source, rule, full_rank)
    except InputError as error:
        first = error.with_traceback(None)  # Which would keep the table alive.
    kept = cache(read_table)  # However large it is, and whatever a remedy drops.

    def read(key: str, name: str, dialect: Dialect) -> Table:
        unused = _dropped(source) if key == "problem.data" else ()
        return kept(key, name, replace(dialect, unused=unused)).copy()

    def attempt(tried: Source) -> None:
        _loaded(_select(tried, goal, read), tried, rule, full_rank)

    raise with_all_faults(first, source, attempt)


def _loaded(selection: Selection, source: Source, how: SplitRule, full_rank: bool) -> Dataset:
    test = None
    if how.is_online:
        dates.point_out_disorder(selection)
    if source.holds_out_a_share:
        selection, test = split(selection, how)
    absent.leave_out_those_never_present(selection, test)
    absent.settle_prices(selection)
    dataset = _fitted(selection, source, full_rank)
    if source.test is None:
        return dataset
    if test is None:
        other = replace(source, data=source.test, label_file=None)
        test = matched("problem.test", other, selection.goal, dataset.recipe)
        apply_rules(test, FOR_VALUES)
    elif test.table.sparse is not None:
        test.table.sparse = _sparse_features(test.table, source)[0]
    absent.settle_new_rows(test)
    if dataset.recipe.classes:
        labels.compare_test_rows(dataset.recipe.classes, selection, test)
    features = dataset.recipe.features(test, "test rows", is_strict=False)
    held_out = features, dataset.recipe.labels(test)
    notes = list(dict.fromkeys([*dataset.notes, *test.table.notes]))
    return replace(dataset, held_out=held_out, notes=notes, test_digest=test.table.digest)


def _select(
    source: Source, goal: Goal, read: Callable[[str, str, Dialect], Table] = read_table
) -> Selection:
    """The rows and columns that a run uses. Nothing is fitted yet."""
    dialect = replace(source.dialect(), unused=_dropped(source))
    table = label_table = read("problem.data", str(source.data), dialect)
    if source.label_file is not None:
        label_table = read("problem.label_file", str(source.label_file), source.dialect())
    selection = Selection(source, goal, table, label_table)
    apply_rules(selection)
    return selection


def _dropped(source: Source) -> tuple[str | int, ...]:
    return tuple(each for each in listed(source.drop) if isinstance(each, str | int))


def _fitted(selection: Selection, source: Source, full_rank: bool) -> Dataset:
    table, digest = selection.table, selection.table.digest
    if selection.label_table is not table:
        digest = hashlib.sha256((digest + selection.label_table.digest).encode()).hexdigest()
    names: Sequence[str] = [column.name for column in selection.features]
    if table.sparse is not None:
        table.sparse, names = _sparse_features(table, selection.source)
    recipe, features = fit(selection, names, full_rank)
    return Dataset(
        features,
        recipe.labels(selection),
        recipe.names(),
        list(dict.fromkeys(note for each in selection.tables for note in each.notes)),
        digest,
        recipe,
        selection.roles(),
        LazyNames(range(table.height), selection.date.text) if selection.date else None,
        _row_names(selection),
        source,
        selection.goal,
        has_filled_gaps=bool(selection.filled),
    )


def _row_names(selection: Selection) -> Sequence[str]:
    """The file's own, or else its dates, or else the numbers that an editor would show."""
    named = (column for column, reason in selection.left_out.items() if reason == ROW_NAMES)
    column = next(named, selection.date)
    rows, number = range(selection.table.height), selection.table.row_number
    return LazyNames(rows, column.text if column else lambda row: f"row {number(row)}")


def _sparse_features(table: Table, source: Source) -> tuple[Rows, Sequence[str]]:
    rows: Any = table.sparse
    names = LazyNames(range(table.first_index, table.first_index + rows.shape[1]))
    if source.columns is None and source.drop is None:
        return rows, names
    kept = np.full(len(names), source.columns is None)
    for key, wanted in (("columns", source.columns), ("drop", source.drop)):
        for each in listed(wanted):
            kept[position(f"problem.{key}", each, names, table.name)] = key == "columns"
    return rows[:, kept], LazyNames(np.flatnonzero(kept) + table.first_index)
