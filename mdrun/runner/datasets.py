"""The data that a problem's keys name. Problems that differ in other keys share one copy."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from mdrun.arrays import Rows, Vector
from mdrun.data.dataset import Dataset, load_dataset
from mdrun.data.holding_out import SplitRule
from mdrun.data.source import BUNDLED, Source
from mdrun.errors import MismatchError
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.rows import RowProblem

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
    if source.test is not None and not issubclass(maker, RowProblem):
        raise MismatchError("problem.test needs a loss for each row, which this problem lacks.")
    if source.missing == "mean" and not issubclass(maker, RowProblem):
        raise MismatchError(
            "problem.missing=mean fills in examples, and here the table defines the problem "
            "itself. Fill the gaps in, or leave their rows out with problem.missing=drop."
        )
    how = SplitRule(0, True) if split.is_online or maker.default_mode == "online" else split
    request = (
        source,
        maker.reading.labels,
        maker.reading.needs_positive_data,
        bool(settings.get("prices")),
        how,
        maker.reading.needs_full_rank,
    )
    key = repr(request)
    _read[key] = _read.pop(key) if key in _read else load_dataset(*request)
    for old in list(_read)[:-_KEPT]:
        del _read[old]
    return _read[key]


def as_arguments(maker: Any, features: Rows, labels: Vector | None) -> dict[str, Any]:
    return {"features": features} | ({"labels": labels} if maker.reading.labels else {})


def coordinate_names(problem: Any, dataset: Dataset) -> Sequence[str]:
    return dataset.row_names if problem.reading.weighs_rows else dataset.names


def foresight(dataset: Dataset) -> list[str]:
    """What an online run on it knows of the rounds to come."""
    notes = {
        "problem.standardize looks ahead, as it takes the means and scales from all rows.": (
            dataset.scaling
        ),
        "problem.missing=mean looks ahead, as it takes the means from all rows.": (
            dataset.has_filled_gaps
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
        key: str(Path(str(name)).expanduser().absolute())
        for key, name in names.items()
        if name is not None and not str(name).startswith(BUNDLED)
    }
