"""A task: jobs that differ only in their step size, from their configs to their files."""

import os
import time
import traceback
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mdrun import __version__
from mdrun.errors import InputError, MdrunError, RunError
from mdrun.machine import memory
from mdrun.maths.reference.search import NoReference, Reference
from mdrun.maths.solver.batch import Progress
from mdrun.maths.solver.result import Result
from mdrun.maths.solver.run import Outcome, run
from mdrun.results.record import Record
from mdrun.results.text import csv_bytes
from mdrun.runner import setup as builder
from mdrun.runner.run import Job

SharedReference = Reference | NoReference | None
_WEIGHTS_SHOWN = 10


@dataclass
class Task:
    jobs: list[Job]
    folder: Path  # The sweep's.
    reference: tuple[SharedReference | MdrunError] | None = None  # Set once it is known.

    @property
    def reference_key(self) -> str:
        return self.jobs[0].reference_key


@dataclass
class Done:
    job: Job
    record: Record
    files: dict[str, bytes]


def make_tasks(jobs: Sequence[Job], folder: Path, workers: int) -> list[Task]:
    """Batches as large as pays, yet enough of them for every worker. Those of one instance follow
    each other, so that a worker need keep only one."""
    instances: dict[str, dict[str, list[Job]]] = {}
    for job in jobs:
        batches = instances.setdefault(job.reference_key, {})
        batches.setdefault(builder.batch_key(job.config), []).append(job)
    groups = [group for batches in instances.values() for group in batches.values()]
    tasks = []
    for group in groups:
        affordable = memory() // (16 * workers * group[0].floats)
        for_all_workers = -(-len(group) // -(-workers // len(groups)))
        size = max(1, min(group[0].best_batch, affordable, for_all_workers))
        tasks += [Task(group[i : i + size], folder) for i in range(0, len(group), size)]
    return tasks


def perform(
    task: Task,
    progress: Progress = lambda fraction: None,
    share: Callable[[SharedReference | MdrunError], None] = lambda reference: None,
) -> Iterator[Done]:
    started = _now()
    setup: builder.Setup | None = None
    outcomes: Sequence[Outcome]
    try:
        setup = builder.setup(builder.batch_key(task.jobs[0].config))
        reference = task.reference[0] if task.reference else _reference(setup, share)
        if isinstance(reference, MdrunError):
            raise reference
        step_sizes = [builder.step_size(job.config) for job in task.jobs]
        outcomes = run(setup.experiment, step_sizes, reference, progress)
    except Exception as error:
        outcomes = [_explained(error, was_built=setup is not None)] * len(task.jobs)
    for job, outcome in zip(task.jobs, outcomes, strict=True):
        if isinstance(outcome, Result):
            assert setup is not None
            yield _finished(job, outcome, setup, started)
        elif isinstance(outcome, InputError):
            yield Done(job, job.record("skipped", str(outcome)), {})
        else:
            yield failed(job, str(outcome), started)


def failed(job: Job, message: str, started: int | None = None) -> Done:
    record = _stamped(job.record("failed", message), started or _now())
    return Done(job, record, {"config.yaml": job.saved_config()})


def _reference(
    setup: builder.Setup, share: Callable[[SharedReference | MdrunError], None]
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


def _finished(job: Job, result: Result, setup: builder.Setup, started: int) -> Done:
    record = _stamped(job.record("finished"), started)
    record.metrics, record.theorem = result.metrics, result.theorem
    record.notes += result.notes
    if result.violations:
        record.status, record.violations = "failed", list(result.violations)
        record.message = f"A bound that must hold was exceeded: {'; '.join(result.violations)}."
    columns = [result.steps.tolist(), *(curve.tolist() for curve in result.curves.values())]
    names, weights = setup.coordinate_names(), result.solution
    files = {
        "config.yaml": job.saved_config(),
        "history.csv": csv_bytes(["step", *result.curves], zip(*columns, strict=True)),
        "solution.csv": csv_bytes(["name", "value"], zip(names, weights.tolist(), strict=True)),
    }
    if dataset := setup.dataset:
        rows, width = dataset.features.shape
        record.data = {"digest": dataset.digest, "rows": rows, "columns": width}
        largest = np.argsort(-np.abs(weights), kind="stable")[:_WEIGHTS_SHOWN]
        record.largest_weights = [(names[j], float(weights[j])) for j in largest]
        if dataset.scaling and weights.size == width:
            table = dataset.scaling.for_raw_data(names, weights)
            files["raw_weights.csv"] = csv_bytes(["name", "value", "mean", "scale"], table)
    return Done(job, record, files)


def _stamped(record: Record, started: int) -> Record:
    record.uid, record.version = uuid.uuid4().hex, __version__
    record.started, record.ended = started, _now()
    return record


def _now() -> int:
    return int(1000 * time.time())
