"""What is fitted on some rows, and then turns any rows into features and labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdrun.arrays import Matrix, Rows, Vector
from mdrun.data import labels, limits, scaling
from mdrun.data.selection import Selection, enumeration
from mdrun.data.table import Column, Table
from mdrun.errors import InputError


@dataclass(frozen=True)
class Recipe:
    columns: Sequence[str]  # The file's columns that are used, in the features' order.
    categories: dict[int, list[str]]  # By place in `columns`: the values that get a 0/1 column.
    label: str | None
    classes: labels.Classes | None
    scaling: scaling.Scaling | None
    intercept: bool

    def names(self) -> Sequence[str]:
        """Of the features."""
        if not (self.categories or self.intercept):
            return self.columns
        names = []
        for j, name in enumerate(self.columns):
            values = self.categories.get(j)
            names += [name] if values is None else [f"{name}={value}" for value in values]
        return names + [scaling.INTERCEPT] * self.intercept

    def features(self, table: Table, columns: Sequence[Column]) -> Rows:
        """`columns` are the table's that stand for ours, in the same order."""
        return self._finished(self._coded(table, columns))

    def labels(self, column: Column) -> Vector:
        return column.values if self.classes is None else self.classes.signs(column)

    def as_json(self) -> dict[str, Any]:
        fitted = self.scaling
        return {
            "columns": list(self.columns),
            "categories": [[j, values] for j, values in self.categories.items()],
            "label": self.label,
            "classes": self.classes and vars(self.classes),
            "scaling": fitted
            and {"means": fitted.means.tolist(), "scales": fitted.scales.tolist()},
            "intercept": self.intercept,
        }

    @staticmethod
    def from_json(saved: dict[str, Any]) -> "Recipe":
        classes, fitted = saved["classes"], saved["scaling"]
        return Recipe(
            saved["columns"],
            dict(saved["categories"]),
            saved["label"],
            classes and labels.Classes(**classes),
            fitted and scaling.Scaling(np.array(fitted["means"]), np.array(fitted["scales"])),
            saved["intercept"],
        )

    def _coded(self, table: Table, columns: Sequence[Column]) -> Rows:
        if table.sparse is not None:
            return table.sparse
        if self.categories:
            limits.check_cells(table.name, table.height, len(self.names()))
        vectors = []
        for j, column in enumerate(columns):
            values = self.categories.get(j)
            vectors += [column.values] if values is None else _indicators(table, column, values)
        return _stacked(vectors)

    def _finished(self, coded: Rows) -> Rows:
        scaled = self.scaling.applied(coded) if self.scaling else coded
        return scaling.with_intercept(scaled) if self.intercept else scaled


def fit(selection: Selection, names: Sequence[str]) -> tuple[Recipe, Rows]:
    """The recipe for the selection's rows, and their features. It notes what it finds."""
    table, source, label = selection.table, selection.source, selection.label
    categories = {
        j: _categories(selection, column)
        for j, column in enumerate(selection.features)
        if column in selection.categorical
    }
    classes = None
    if label and selection.goal.label_kind == "class":
        classes, sentence = labels.classes_of(selection.label_table, label, source.positive)
        selection.label_table.notes.append(sentence)
    elif label and source.label is None and source.label_file is None and table.sparse is None:
        table.notes.append(f"The label is {label.name}. problem.label picks another column.")
    recipe = Recipe(
        names, categories, label.name if label else None, classes, None, source.intercept
    )
    coded = recipe._coded(table, selection.features)
    if source.standardize:
        fitted = scaling.fitted(table.name, coded, centre=source.standardize is True)
        recipe = replace(recipe, scaling=fitted)
    return recipe, recipe._finished(coded)


def _categories(selection: Selection, column: Column) -> list[str]:
    values = column.categories()[0]
    differ_in_case = len({value.casefold() for value in values}) < len(values)
    selection.note(
        f"coded {column.name} as a 0/1 column for each of {enumeration(values)}."
        f"{' Some differ only in letter case.' * differ_in_case} problem.categorical changes that."
    )
    return values


def _indicators(table: Table, column: Column, known: list[str]) -> list[Any]:
    values, members = column.categories()
    places = {value: place for place, value in enumerate(values)}
    for value in sorted(places.keys() - set(known))[:1]:
        raise InputError(
            f"{table.where(int(np.argmax(members == places[value])), column)}: {value[:40]!r} is "
            f"none of the categories {enumeration(known)}. Mend the cell, or remove the row."
        )
    return [members == places.get(value, -1) for value in known]


def _stacked(vectors: list[Any]) -> Matrix:
    count = vectors[0].size
    features, block = np.empty((count, len(vectors))), max(256, 2**16 // len(vectors))
    for first in range(0, count, block):  # In blocks, so that the transposing stays in the cache.
        rows = slice(first, first + block)
        features[rows] = np.array([vector[rows] for vector in vectors]).T
    return features
