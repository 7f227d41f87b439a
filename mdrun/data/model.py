"""model.json: all that it takes to turn a new file into a run's features."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isnan
from typing import Any, NamedTuple

import numpy as np

from mdrun.data import absent
from mdrun.data.cells import spelt
from mdrun.data.dataset import Dataset
from mdrun.data.matching import matched
from mdrun.data.recipe import Recipe
from mdrun.data.rules import FOR_VALUES, apply_rules
from mdrun.data.selection import Goal, Selection
from mdrun.data.source import Source
from mdrun.data.table import Column
from mdrun.errors import InputError
from mdrun.support.arrays import Rows

_EXACT_BELOW = 2.0**53
_STORED_OF_GOAL = ("label_kind", "is_portfolio", "holds_prices")  # An earlier mdrun takes no more.

# Those of a run's keys that say how a file is written, and may differ for a new one.
FILE_KEYS = (
    *("header", "delimiter", "decimal", "encoding", "sheet"),
    *("missing", "na", "guess", "order", "returns"),
)


@dataclass(frozen=True)
class Model:
    recipe: Recipe
    keys: dict[str, Any]
    goal: Goal
    gives_log_odds: bool
    has_log_link: bool = False  # A prediction is the exponential of its score.

    @staticmethod
    def of(dataset: Dataset, gives_log_odds: bool, has_log_link: bool = False) -> "Model":
        keys = {key: getattr(dataset.source, key) for key in FILE_KEYS}
        if dataset.goal.is_portfolio:  # They may pick among each asset's prices.
            keys |= {"columns": dataset.source.columns, "drop": dataset.source.drop}
        return Model(dataset.recipe, keys, dataset.goal, gives_log_odds, has_log_link)

    def as_json(self) -> dict[str, Any]:
        goal = {name: getattr(self.goal, name) for name in _STORED_OF_GOAL}
        return vars(self) | {"recipe": self.recipe.as_json(), "goal": goal}

    @staticmethod
    def from_json(saved: dict[str, Any]) -> "Model":
        recipe, goal = Recipe.from_json(saved["recipe"]), Goal(**saved["goal"])
        return Model(
            recipe, saved["keys"], goal, saved["gives_log_odds"], saved.get("has_log_link", False)
        )

    def read(
        self, file: str, keys: dict[str, Any], keep: Sequence[str] = (), is_strict: bool = True
    ) -> "NewRows":
        """The file's features, and the cells of the columns to keep. A label plays no part."""
        source, goal = Source(file, **self.keys | keys), replace(self.goal, label_kind=None)
        selection = matched("FILE", source, goal, self.recipe, keep)
        if goal.is_portfolio:  # Its rules have run, and its rows are final after this.
            absent.settle_new_rows(selection)
        first = int(goal.holds_prices)  # A period goes by the row at its end.
        kept = {each.name: _cells(file, each)[first:] for each in selection.table.copies}
        if not goal.is_portfolio:
            apply_rules(selection, FOR_VALUES)
        features = self.recipe.features(selection, "the new rows", is_strict)
        return NewRows(features[1:] / features[:-1] if first else features, selection, kept)


class NewRows(NamedTuple):
    features: Rows
    selection: Selection
    kept: dict[str, list[str]]  # Also of the rows that were left out for a gap.


def _cells(file: str, column: Column) -> list[str]:
    if column.texts is not None:
        return list(column.texts.to_pylist())
    if column.unread or (np.abs(column.values) >= _EXACT_BELOW).any():
        raise InputError(
            f"--keep cannot copy column {column.name} of {file} exactly, as it holds "
            f"{column.unread or 'numbers of 16 digits or more'}. Save that column as text."
        )
    return ["" if isnan(each) else spelt(each) for each in column.values.tolist()]
