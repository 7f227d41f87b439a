"""The data that a problem's keys name. Problems that differ in other keys share one copy."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from mdrun.data.dataset import Dataset, load_dataset
from mdrun.data.source import BUNDLED, Source
from mdrun.maths.problems.table import TableProblem

KEYS = tuple(field.name for field in fields(Source))
_FILE_KEYS = ("data", "label_file")
_read: dict[str, Dataset] = {}


def are_read_by(maker: Any) -> bool:
    return isinstance(maker, type) and issubclass(maker, TableProblem)


def read(maker: type[TableProblem], settings: dict[str, Any]) -> Dataset | None:
    source = Source(**{key: settings[key] for key in KEYS if key in settings})
    if source.data is None:
        return None
    request = source, maker.label_kind, maker.needs_positive_data, bool(settings.get("prices"))
    if (key := repr(request)) not in _read:
        _read[key] = load_dataset(*request)
    return _read[key]


def as_arguments(maker: type[TableProblem], dataset: Dataset) -> dict[str, Any]:
    return {"features": dataset.features} | ({"labels": dataset.labels} if maker.label_kind else {})


def coordinate_names(problem: Any, dataset: Dataset) -> Sequence[str]:
    return dataset.row_names if problem.weighs_rows else dataset.names


def absolute_paths(settings: dict[str, Any]) -> dict[str, str]:
    return {
        key: str(Path(str(name)).expanduser().absolute())
        for key in _FILE_KEYS
        if (name := settings.get(key)) is not None and not str(name).startswith(BUNDLED)
    }
