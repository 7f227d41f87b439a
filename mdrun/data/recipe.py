"""What is fitted on some rows, and then turns any rows into features and labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdrun.data import categories, filling, labels, limits, scaling
from mdrun.data.selection import Selection, enumeration
from mdrun.data.table import Column, Table
from mdrun.data.threads import in_threads
from mdrun.errors import InputError
from mdrun.support.arrays import Matrix, Rows, Vector


@dataclass(frozen=True)
class FileColumns:
    """Of the file's columns, used or not, with the label's among them."""

    names: list[str]
    has_header: bool


@dataclass(frozen=True)
class Recipe:
    columns: Sequence[str]  # The file's columns that are used, in the features' order.
    categories: dict[int, list[str]]  # By place in `columns`: the values that get a 0/1 column.
    label: str | None
    classes: labels.Classes | None
    scaling: scaling.Scaling | None
    intercept: bool
    layout: FileColumns | None  # None for sparse data.
    means: filling.Means | None = None

    def names(self) -> Sequence[str]:
        """Of the features."""
        if not (self.categories or self.intercept):
            return self.columns
        names = []
        for j, name in enumerate(self.columns):
            values = categories.named(self.categories[j]) if j in self.categories else None
            names += [name] if values is None else [f"{name}={value}" for value in values]
        return names + [scaling.INTERCEPT] * self.intercept

    def features(self, other: Selection, rows: str, is_strict: bool) -> Rows:
        """Of rows whose features stand for our columns. Unless strict, a new category is none."""
        filling.fill(other, self.means, rows)
        new = [
            f"{other.features[j].name} is {enumeration(strangers)}"
            for j, known in self.categories.items()
            if (strangers := _strangers(other, other.features[j], known, is_strict))
        ]
        if new:
            other.note(f"{'; '.join(new)} only in {rows}, which get 0 in all of its columns.")
        return self._finished(self._coded(other.table, other.features))

    def labels(self, selection: Selection) -> Vector | None:
        if (column := selection.label) is None:
            return None
        return self.classes.signs(column) if self.classes else column.values

    def as_json(self) -> dict[str, Any]:
        fitted = self.scaling
        return {
            "columns": list(self.columns)
            if self.layout
            else _runs_of(sparse_indices(self.columns)),
            "layout": self.layout and vars(self.layout),
            "categories": [[j, values] for j, values in self.categories.items()],
            "label": self.label,
            "classes": self.classes and vars(self.classes),
            "scaling": fitted
            and {"means": fitted.means.tolist(), "scales": fitted.scales.tolist()},
            "intercept": self.intercept,
            "means": self.means,
        }

    @staticmethod
    def from_json(saved: dict[str, Any]) -> "Recipe":
        classes, fitted, layout = saved["classes"], saved["scaling"], saved["layout"]
        columns = saved["columns"]
        return Recipe(
            columns if layout else LazyNames(np.concatenate([np.arange(*run) for run in columns])),
            dict(saved["categories"]),
            saved["label"],
            classes and labels.Classes(classes["positive"], classes["negative"], classes["value"]),
            fitted and scaling.Scaling(np.array(fitted["means"]), np.array(fitted["scales"])),
            saved["intercept"],
            layout and FileColumns(**layout),
            saved.get("means"),
        )

    def _coded(self, table: Table, columns: Sequence[Column]) -> Rows:
        if table.sparse is not None:
            return table.sparse
        if self.categories:
            limits.check_cells(table.name, table.height, len(self.names()))
        vectors = []
        for j, column in enumerate(columns):
            values = self.categories.get(j)
            vectors += [column.values] if values is None else categories.indicators(column, values)
        if not vectors:
            raise InputError(f"No column of {table.name} varies. Add rows that differ.")
        return _stacked(vectors, spare=int(self.intercept))

    def _finished(self, coded: Rows) -> Rows:
        scaled = self.scaling.applied(coded) if self.scaling else coded
        return scaling.with_intercept(scaled) if self.intercept else scaled


def fit(selection: Selection, names: Sequence[str], full_rank: bool) -> tuple[Recipe, Rows]:
    """The recipe for the selection's rows, and their features. It notes what it finds."""
    table, source, label = selection.table, selection.source, selection.label
    means, levels = filling.means_of(selection), _categories(selection)
    filling.fill(selection, means, "the training rows")
    if full_rank and levels:
        _leave_out_determined_levels(selection, levels)
    classes = None
    if label and selection.goal.label_kind == "class":
        classes, sentence = labels.classes_of(selection.label_table, label, source.positive)
        selection.label_table.notes.append(sentence)
    elif label and source.label is None and source.label_file is None and table.sparse is None:
        table.notes.append(f"The label is {label.name}. problem.label picks another column.")
    in_file, label_name = [column.name for column in table.columns], label.name if label else None
    if label_name and selection.label_table is not table:
        label_name = label_name if label and label.is_named else "label"
        in_file.append(label_name)
    layout = FileColumns(in_file, table.has_header) if table.sparse is None else None
    recipe = Recipe(names, levels, label_name, classes, None, bool(source.intercept), layout, means)
    coded = recipe._coded(table, selection.features)
    if source.standardize:
        fitted = scaling.fitted(table.name, coded, centre=source.standardize is True)
        recipe = replace(recipe, scaling=fitted)
    return recipe, recipe._finished(coded)


def _categories(selection: Selection) -> dict[int, list[str]]:
    columns = selection.features
    found = {
        j: categories.found_in(each)[0]
        for j, each in enumerate(columns)
        if each in selection.categorical
    }
    if found:
        coded = [
            f"{columns[j].name} ({enumeration(categories.named(values))})"
            for j, values in found.items()
        ]
        cased = [
            columns[j].name
            for j, values in found.items()
            if len({value.casefold() for value in values}) < len(values)
        ]
        caution = f" Some of {enumeration(cased)} differ only in letter case." if cased else ""
        selection.note(
            f"coded as a 0/1 column for each value: {', '.join(coded)}.{caution} "
            "problem.categorical changes that."
        )
    return found


def _leave_out_determined_levels(selection: Selection, found: dict[int, list[str]]) -> None:
    """A factor's columns add up to 1. One factor may keep them all, if nothing else is constant."""
    source, columns = selection.source, selection.features
    has_constant = bool(source.intercept) or any(
        j not in found and np.ptp(column.values) == 0 for j, column in enumerate(columns)
    )
    # Centred, the columns of any factor add up to 0.
    whole = 0 if has_constant or source.standardize is True else 1
    if levels := [f"{columns[j].name}={found[j].pop(0)}" for j in list(found)[whole:]]:
        selection.note(f"made no column for {', '.join(levels)}, which the others determine.")


def _strangers(other: Selection, column: Column, known: list[str], is_strict: bool) -> list[str]:
    values, members = categories.found_in(column)
    new = [j for j, place in enumerate(categories.places(values, known)) if place < 0]
    if is_strict and new and (word := values[new[0]]) != categories.GAP:  # A gap is no slip.
        raise InputError(
            f"{other.table.where(int(np.argmax(members == new[0])), column)}: {word[:40]!r} is "
            f"none of the categories that the run has seen: {enumeration(categories.named(known))}"
            ". Mend the cell, or give it 0 in all of their columns with --unseen zero."
        )
    return categories.named([values[j] for j in new])


@dataclass(frozen=True, eq=False)
class LazyNames(Sequence[str]):
    """A name for each index, made only when it is asked for, as there may be millions.

    By default they are x1, x2, …, which suits a sparse file's own indices.
    """

    indices: Any
    name_of: Callable[[int], str] = "x{}".format

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, j: Any) -> Any:
        return self.name_of(self.indices[j])


def sparse_indices(names: Sequence[str]) -> Any:
    assert isinstance(names, LazyNames)
    return np.asarray(names.indices)


def _runs_of(indices: Any) -> list[list[int]]:
    runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
    return [[int(run[0]), int(run[-1]) + 1] for run in runs]


def _stacked(vectors: list[Any], spare: int) -> Matrix:
    """With room for so many more columns behind it."""
    count = vectors[0].size
    features = np.empty((count, len(vectors) + spare))[:, : len(vectors)]
    block = max(256, 2**18 // len(vectors))

    def fill(first: int) -> None:  # In blocks, so that the transposing stays in the cache.
        rows = slice(first, first + block)
        features[rows] = np.array([vector[rows] for vector in vectors]).T

    list(in_threads(fill, range(0, count, block)))
    return features
