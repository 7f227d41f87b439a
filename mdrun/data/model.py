"""model.json: all that it takes to turn a new file into a run's features."""

from dataclasses import dataclass, replace
from typing import Any

from mdrun.arrays import Rows
from mdrun.data.dataset import Dataset
from mdrun.data.matching import matched
from mdrun.data.recipe import Recipe
from mdrun.data.rules import FOR_VALUES, apply_rules
from mdrun.data.selection import Goal, Selection
from mdrun.data.source import Source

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

    @staticmethod
    def of(dataset: Dataset, gives_log_odds: bool) -> "Model":
        keys = {key: getattr(dataset.source, key) for key in FILE_KEYS}
        if dataset.goal.is_portfolio:  # They may pick among each asset's prices.
            keys |= {"columns": dataset.source.columns, "drop": dataset.source.drop}
        return Model(dataset.recipe, keys, dataset.goal, gives_log_odds)

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"recipe": self.recipe.as_json(), "goal": vars(self.goal)}

    @staticmethod
    def from_json(saved: dict[str, Any]) -> "Model":
        recipe, goal = Recipe.from_json(saved["recipe"]), Goal(**saved["goal"])
        return Model(recipe, saved["keys"], goal, saved["gives_log_odds"])

    def read(self, file: str, keys: dict[str, Any]) -> tuple[Rows, Selection]:
        """The file's features. A label, if it has one, plays no part."""
        source, goal = Source(file, **self.keys | keys), replace(self.goal, label_kind=None)
        selection = matched("FILE", source, goal, self.recipe)
        apply_rules(selection, () if goal.is_portfolio else FOR_VALUES)
        features = self.recipe.features(selection, "the new rows", is_strict=True)
        return features[1:] / features[:-1] if goal.holds_prices else features, selection
