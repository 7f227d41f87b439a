"""A batch: runs that differ only in their step size, from their configs to their files."""

import os
import time
import traceback
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Protocol

import numpy as np

from mdrun import __version__
from mdrun.errors import InputError, MdrunError, RunError, StorageError
from mdrun.machine import memory
from mdrun.maths.reference.search import NoReference, Reference
from mdrun.maths.solver.batch import Progress
from mdrun.maths.solver.result import Result
from mdrun.maths.solver.run import Outcome
from mdrun.maths.solver.run import run as solve
from mdrun.results import folders
from mdrun.results.manifest import MANIFEST
from mdrun.results.record import Record
from mdrun.results.text import csv_bytes
from mdrun.runner.run import Run
from mdrun.runner.setup import Setup, batch_key, for_batch, step_size

SharedReference = Reference | NoReference | None
_WEIGHTS_SHOWN = 10


@dataclass
class Batch:
    runs: list[Run]
    folder: Path  # The sweep's.
    reference: tuple[SharedReference | MdrunError] | None = None  # Set once it is known.

    @property
    def reference_key(self) -> str:
        return self.runs[0].reference_key


@dataclass
class Done:
    run: Run
    record: Record
    files: dict[str, bytes]


class Listener(Protocol):
    """Whoever waits for the batches."""

    @property
    def has_to_stop(self) -> bool: ...

    def take(self, done: Done) -> None:
        """A run has ended. If its record has no folder yet, its files come with it."""

    def connections(self) -> list[Connection]: ...

    def tick(self, runs_under_way: float) -> None: ...


class Launcher(Protocol):
    """Has batches performed: by local workers, or through one of Hydra's launchers."""

    def run(self, batches: Sequence[Batch], listener: Listener) -> None: ...

    def stop(self) -> None: ...


def make_batches(runs: Sequence[Run], folder: Path, workers: int) -> list[Batch]:
    """Batches as large as pays, yet enough of them for every worker. Those of one instance follow
    each other, so that a worker need keep only one."""
    instances: dict[str, dict[str, list[Run]]] = {}
    for run in runs:
        alike = instances.setdefault(run.reference_key, {})
        alike.setdefault(batch_key(run.config), []).append(run)
    groups = [group for alike in instances.values() for group in alike.values()]
    batches = []
    for group in groups:
        affordable = memory() // (16 * workers * group[0].floats)
        for_all_workers = -(-len(group) // -(-workers // len(groups)))
        size = max(1, min(group[0].best_batch, affordable, for_all_workers))
        batches += [Batch(group[i : i + size], folder) for i in range(0, len(group), size)]
    return batches


def perform(
    batch: Batch,
    progress: Progress = lambda fraction: None,
    share: Callable[[SharedReference | MdrunError], None] = lambda reference: None,
) -> Iterator[Done]:
    started = _now()
    setup: Setup | None = None
    outcomes: Sequence[Outcome]
    try:
        setup = for_batch(batch_key(batch.runs[0].config))
        reference = batch.reference[0] if batch.reference else _reference(setup, share)
        if isinstance(reference, MdrunError):
            raise reference
        step_sizes = [step_size(run.config) for run in batch.runs]
        outcomes = solve(setup.experiment, step_sizes, reference, progress)
    except Exception as error:
        outcomes = [_explained(error, was_built=setup is not None)] * len(batch.runs)
    for run, outcome in zip(batch.runs, outcomes, strict=True):
        if isinstance(outcome, Result):
            assert setup is not None
            yield _finished(run, outcome, setup, started)
        elif isinstance(outcome, InputError):
            yield Done(run, run.record("skipped", str(outcome)), {})
        else:
            yield failed(run, str(outcome), started)


def save_if_possible(batch: Batch, done: Done) -> Done:
    """A result that cannot be saved here keeps its files, for the command itself to try."""
    if done.files and (batch.folder / MANIFEST).exists():
        try:
            folders.save_run(batch.folder / done.run.folder_name, done.record, done.files)
        except StorageError:
            return done
    return replace(done, files={})


def failed(run: Run, message: str, started: int | None = None) -> Done:
    record = _stamped(run.record("failed", message), started or _now())
    return Done(run, record, {"config.yaml": run.saved_config()})


def _reference(
    setup: Setup, share: Callable[[SharedReference | MdrunError], None]
) -> SharedReference | MdrunError:
    reference: SharedReference | MdrunError
    try:
        reference = setup.experiment.reference()
    except MdrunError as error:
        reference = error
    share(reference)
    return reference


def _explained(error: Exception, was_built: bool) -> MdrunError:
    if isinstance(error, MdrunError):
        # The grid was checked, so a setup that fails here lacks something on this host.
        return error if was_built else RunError(str(error))
    if os.environ.get("HYDRA_FULL_ERROR") == "1":
        traceback.print_exception(error)
    if isinstance(error, MemoryError):
        return RunError("The run ran out of memory. Lower dim or workers.")
    place = traceback.extract_tb(error.__traceback__)[-1]
    return RunError(
        f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno}). "
        "HYDRA_FULL_ERROR=1 shows the traceback."
    )


def _finished(run: Run, result: Result, setup: Setup, started: int) -> Done:
    record = _stamped(run.record("finished"), started)
    record.metrics, record.theorem = result.metrics, result.theorem
    record.notes += result.notes
    if result.violations:
        record.status, record.violations = "failed", list(result.violations)
        record.message = f"{'; '.join(result.violations)}."
    columns = [result.steps.tolist(), *(curve.tolist() for curve in result.curves.values())]
    names, weights = setup.coordinate_names(), result.solution
    files = {
        "config.yaml": run.saved_config(),
        "history.csv": csv_bytes(["step", *result.curves], zip(*columns, strict=True)),
        "solution.csv": csv_bytes(["name", "value"], zip(names, weights.tolist(), strict=True)),
    }
    if result.opponent is not None:
        replies = setup.dataset.row_names if setup.dataset else map("y{}".format, count())
        table = zip(replies, result.opponent.tolist(), strict=False)
        files["opponent.csv"] = csv_bytes(["name", "value"], table)
    if dataset := setup.dataset:
        rows, width = dataset.features.shape
        record.data = {"digest": dataset.digest, "rows": rows, "columns": width}
        largest = np.argsort(-np.abs(weights), kind="stable")[:_WEIGHTS_SHOWN]
        record.largest_weights = [(names[j], float(weights[j])) for j in largest]
        if dataset.scaling and weights.size == width:
            raw = dataset.scaling.for_raw_data(names, weights)
            files["raw_weights.csv"] = csv_bytes(["name", "value", "mean", "scale"], raw)
    return Done(run, record, files)


def _stamped(record: Record, started: int) -> Record:
    record.uid, record.version = uuid.uuid4().hex, __version__
    record.started, record.ended = started, _now()
    return record


def _now() -> int:
    return int(1000 * time.time())
