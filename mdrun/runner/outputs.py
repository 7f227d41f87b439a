"""A result as a run's record and files."""

from __future__ import annotations

from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from mdrun.maths.solver.landscape import landscape
from mdrun.maths.solver.result import BareResult
from mdrun.results import folders
from mdrun.results.folders import Files
from mdrun.results.record import Record
from mdrun.results.text import csv_bytes
from mdrun.runner import held_out
from mdrun.runner.setup import BatchSetup
from mdrun.support.arrays import Matrix

if TYPE_CHECKING:
    from mdrun.data.dataset import Dataset

_WEIGHTS_KEPT = 20


def enter(record: Record, result: BareResult) -> None:
    """Complete the record with the result's figures and words."""
    record.metrics, record.theorem, record.verdict = result.metrics, result.theorem, result.verdict
    record.notes += result.notes
    record.logged = list(result.logged)
    if result.violations:
        record.status, record.violations = "failed", list(result.violations)
        record.message = f"{'; '.join(result.violations)}."


def write_into(record: Record, result: BareResult, setup: BatchSetup) -> Files:
    """Complete the record, and return the files."""
    enter(record, replace(result, metrics=result.metrics_with(_test_scores(result, setup))))
    curves = {"step": result.steps, **result.curves, "elapsed": result.elapsed}
    columns = [np.asarray(curve).tolist() for curve in curves.values()]
    weights = zip(setup.coordinate_names(), result.solution.tolist(), strict=True)
    files: Files = {
        "history.csv": csv_bytes(list(curves), zip(*columns, strict=True)),
        folders.SOLUTION: csv_bytes(["name", "value"], weights),
    }
    if result.opponent is not None:
        replies = setup.dataset.row_names if setup.dataset else map("y{}".format, count())
        table = zip(replies, result.opponent.tolist(), strict=False)
        files["opponent.csv"] = csv_bytes(["name", "value"], table)
    if result.path is not None:
        files |= _of_path(result.path, setup)
    return files | (_of_data(record, result, setup, setup.dataset) if setup.dataset else {})


def _of_path(path: Matrix, setup: BatchSetup) -> Files:
    names = list(setup.coordinate_names())
    files: Files = {
        "path.csv": csv_bytes(["step", *names], ([int(t), *x] for t, *x in path.tolist()))
    }
    if found := landscape(setup.plan, path[:, 1:]):
        points, heights = found
        table = np.column_stack([points, *heights.values()]).tolist()
        files["landscape.csv"] = csv_bytes([*names, *heights], table)
    return files


def _test_scores(result: BareResult, setup: BatchSetup) -> dict[str, float]:
    if setup.held_out is None:
        return {}
    scores = held_out.scores(setup.plan.problem, setup.held_out, result.solution, result.metrics)
    return {name: value for name, value in scores.items() if np.isfinite(value)}


def _of_data(record: Record, result: BareResult, setup: BatchSetup, dataset: Dataset) -> Files:
    from mdrun.data.model import Model

    problem, names, weights = setup.plan.problem, setup.coordinate_names(), result.solution
    rows, width = dataset.features.shape
    record.data = {"digest": dataset.digest, "rows": rows, "columns": width}
    largest = np.argsort(-np.abs(weights), kind="stable")[:_WEIGHTS_KEPT]
    record.largest_weights = [(names[j], float(weights[j])) for j in largest]
    if (best := problem.scorer.best_column(problem, result.metrics)) is not None:
        record.best_column = names[best]
    if names is not dataset.names:  # The solution is no weight for each feature.
        return {}
    assert problem.reading is not None
    files: Files = {
        folders.MODEL: folders.versioned(
            Model.of(dataset, problem.reading.gives_log_odds, problem.scorer.has_log_link).as_json()
        )
    }
    record.label, record.is_standardised = dataset.recipe.label, dataset.scaling is not None
    if classes := dataset.recipe.classes:
        record.classes = [classes.positive, classes.negative or f"not {classes.positive}"]
    if dataset.scaling:
        raw = dataset.scaling.for_raw_data(names, weights)
        files["raw_weights.csv"] = csv_bytes(["name", "value", "mean", "scale"], raw)
    return files
