"""The data that a problem's keys name. Problems that differ in other keys share one copy."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from mdrun.data.source import BUNDLED, Source, SplitRule
from mdrun.errors import MismatchError
from mdrun.maths import users_code
from mdrun.maths.oracles.absences import Absences, filled
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.rows import RowProblem
from mdrun.runner.code_files import absolute_path
from mdrun.support.arrays import Rows, Vector

if TYPE_CHECKING:
    from mdrun.data.dataset import Dataset

KEYS = tuple(field.name for field in fields(Source))
_FILE_KEYS = ("data", "label_file", "test")
_KEPT = 3  # A sweep over seeds splits the same file again and again.
_read: dict[str, Dataset] = {}


def are_read_by(maker: Any) -> bool:
    return isinstance(maker, type) and issubclass(maker, Oracle) and maker.reading is not None


def read(maker: Any, settings: dict[str, Any], split: SplitRule) -> Dataset | None:
    source = Source(**{key: settings[key] for key in KEYS if key in settings})
    if source.data is None:
        return None
    from mdrun.data.dataset import load_dataset  # The readers are slow to import.

    if source.test is not None and not issubclass(maker, RowProblem):
        raise MismatchError("problem.test needs a loss for each row, which this problem lacks.")
    if source.missing in ("mean", "absent") and not issubclass(maker, RowProblem):
        raise MismatchError(
            f"problem.missing={source.missing} is for examples, and here the table defines the "
            "problem itself. Fill the gaps in, or leave their rows out with problem.missing=drop."
        )
    if source.missing == "absent" and not users_code.is_ours(maker):
        raise MismatchError(
            f"problem.missing=absent cannot tell {maker.__name__} who is absent. Give your loss to "
            "problem=custom_loss, or leave the rows with gaps out with problem.missing=drop."
        )
    how = SplitRule(0, True) if split.is_online or maker.default_mode == "online" else split
    request = (
        source,
        maker.reading.labels,
        maker.reading.needs_positive_data,
        bool(settings.get("prices")),
        how,
        maker.reading.needs_full_rank,
        issubclass(maker, RowProblem),
    )
    key = repr(request)
    _read[key] = _read.pop(key) if key in _read else load_dataset(*request)
    for old in list(_read)[:-_KEPT]:
        del _read[old]
    return _read[key]


def problem_on(
    make: Callable[[dict[str, Any]], Any], dataset: Dataset, features: Rows, labels: Vector | None
) -> Any:
    """On the training rows or the test rows. `make` takes the constructor's arguments for them."""
    goal = dataset.goal
    given: dict[str, Any] = {"labels": labels} if goal.label_kind else {}
    given |= {"free_intercept": True} if dataset.source.intercept == "free" else {}
    if dataset.source.missing != "absent":
        return make({"features": features} | given)
    problem = make({"features": filled(features, ~np.isnan(features))} | given)
    problem.take_absences(Absences.of(features, goal.is_portfolio, goal.holds_prices))
    return problem


def coordinate_names(problem: Any, dataset: Dataset) -> Sequence[str]:
    return dataset.row_names if problem.reading.weighs_rows else dataset.names


def column_groups(problem: Any, dataset: Dataset) -> list[int] | None:
    """How many weights each column of the file has. None if the weights belong to the rows."""
    recipe = dataset.recipe
    sizes = [len(recipe.categories.get(j, [j])) for j in range(len(recipe.columns))]
    return None if problem.reading.weighs_rows else sizes + [1] * recipe.intercept


def foresight(dataset: Dataset) -> list[str]:
    """What an online run on it knows of the rounds to come."""
    notes = {
        "problem.standardize looks ahead, as it takes the means and scales from all rows.": (
            dataset.scaling
        ),
        "problem.missing=mean looks ahead, as it takes the means from all rows.": (
            dataset.has_filled_gaps
        ),
        "With problem.missing=absent, an asset's last day is foreseen: it is sold at its last "
        "price, and loses nothing by leaving.": (
            dataset.source.missing == "absent"
            and dataset.goal.is_portfolio
            and np.isnan(dataset.features[1:][~np.isnan(dataset.features[:-1])]).any()
        ),
        "The categories look ahead, as one that comes later has its column from round 1.": (
            dataset.recipe.categories
        ),
    }
    return [note for note, applies in notes.items() if applies]


def absolute_paths(settings: dict[str, Any]) -> dict[str, str]:
    names = {key: settings.get(key) for key in _FILE_KEYS}
    if not isinstance(names["test"], str) or names["test"] == "none":
        del names["test"]
    return {
        key: str(absolute_path(str(name)))
        for key, name in names.items()
        if name is not None and not str(name).startswith(BUNDLED)
    }
