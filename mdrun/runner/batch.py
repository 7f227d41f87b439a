"""A batch: runs that differ only in their step size, from their configs to their files."""

import os
import shutil
import tempfile
import time
import traceback
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Protocol

from mdrun import __version__
from mdrun.errors import InputError, MdrunError, RunError, StorageError
from mdrun.maths.reference.search import NoReference, Reference
from mdrun.maths.solver.result import BareResult
from mdrun.maths.solver.solving import Outcome, solve_plan
from mdrun.results import folders
from mdrun.results.folders import Files
from mdrun.results.manifest import MANIFEST
from mdrun.results.record import Record
from mdrun.runner import advice, code_files, objects, outputs, references, sinks, worst
from mdrun.runner.checked_run import CheckedRun
from mdrun.runner.setup import BatchSetup, batch_key, finder_of, for_batch, forget, step_size
from mdrun.support.machine import memory

SharedReference = Reference | NoReference | None
Share = Callable[[SharedReference | MdrunError], None]  # Passes it on to the batches that wait.
# Hears by keyword how far the runs have come (`fraction`) or their reference optimum (`solving`),
# and what a search has found so far (`worst`).
Tell = Callable[..., None]
_LOADED = 1000 * time.time()  # Before any run of this process has imported anything.


@dataclass
class Batch:
    runs: list[CheckedRun]
    folder: Path  # The sweep's.
    reference: tuple[SharedReference | MdrunError] | None = None  # Set once it is known.
    pickles: dict[str, Any] = field(default_factory=dict)  # Of a Python caller's objects.

    @property
    def reference_key(self) -> str:
        return self.runs[0].reference_key


@dataclass
class Done:
    run: CheckedRun
    record: Record
    files: Files


class Listener(Protocol):
    """Whoever waits for the batches."""

    @property
    def has_to_stop(self) -> bool: ...

    def take(self, done: Done) -> None:
        """A run has ended. If its record has no folder yet, its files come with it."""

    def connections(self) -> list[Connection]: ...

    def tick(
        self, runs_under_way: float, solving: float | None = None, worst: float | None = None
    ) -> None:
        """`solving` is how far the reference optimum has come, if all are waiting for one.
        `worst` is the highest figure of the searches that are under way."""


class Launcher(Protocol):
    """Has batches performed: by local workers, or through one of Hydra's launchers."""

    # Its work ends with the command, and Ctrl-C reaches a stress search, which keeps its worst.
    is_local: bool

    def run(self, batches: Sequence[Batch], listener: Listener) -> None: ...

    def stop(self) -> None: ...


def make_batches(runs: Sequence[CheckedRun], folder: Path, workers: int) -> list[Batch]:
    """Batches as large as pays, yet enough of them for every worker. Those of one instance follow
    each other, so that a worker need keep only one."""
    instances: dict[str, dict[str, list[CheckedRun]]] = {}
    for run in runs:
        alike = instances.setdefault(run.reference_key, {})
        alike.setdefault(batch_key(run.config), []).append(run)
    groups = [group for alike in instances.values() for group in alike.values()]
    batches = []
    for group in groups:
        affordable = memory() // (16 * workers * group[0].floats)
        for_all_workers = -(-len(group) // -(-workers // len(groups)))
        size = max(1, min(group[0].best_batch, affordable, for_all_workers))
        pickles = objects.needed_by(group[0].config)
        batches += [
            Batch(group[i : i + size], folder, pickles=pickles) for i in range(0, len(group), size)
        ]
    return batches


def perform(batch: Batch, tell: Tell, share: Share) -> Iterator[Done]:
    """A run's large files are only named, and last until the next run is asked for."""
    objects.hold(batch.pickles)
    with _scratch(batch.folder) as scratch:
        if finder_of(batch.runs[0].config):
            yield _worst_case(batch, tell, scratch)
        else:
            yield from _perform(batch, scratch, tell, share)


def _worst_case(batch: Batch, tell: Tell, scratch: Path) -> Done:
    """A run of stress or prove."""
    (run,), started = batch.runs, _now()
    try:
        # The search must not get the objects that the run before has used.
        has_users_code = _setup(run).has_users_code
        found = worst.find(run, scratch, tell)
    except InputError as error:
        return Done(run, run.record("skipped", str(error)), {})
    except Exception as error:
        return replace(failed(run, str(_explained(error, was_built=True)), started), files={})
    if found.ordinary:
        (done,) = _perform(Batch([found.ordinary], batch.folder), scratch, amended=found.amended)
    else:  # Its saved config repeats the proof.
        done = Done(
            run, _stamped(run.record("finished"), started), {"config.yaml": run.saved_config()}
        )
        done.record.modules = _modules() if has_users_code else {}
        outputs.enter(done.record, found.amended(None))
    if done.record.status == "skipped":  # The instance must be kept, whatever refused it.
        done = failed(run, str(done.record.message))
    found.complete(done.record)
    done.record.started = started
    done.files.pop(folders.MODEL, None)  # It has nothing to predict.
    return Done(run, done.record, done.files | found.files)


def _perform(
    batch: Batch,
    scratch: Path,
    tell: Tell = lambda **progress: None,
    share: Share = lambda reference: None,
    amended: Callable[[BareResult], BareResult] = lambda result: result,
) -> Iterator[Done]:
    started = _now()
    setup: BatchSetup | None = None
    outcomes: Sequence[Outcome]
    try:
        setup = _setup(batch.runs[0])
        if batch.reference:
            (reference,) = batch.reference
        else:
            share(reference := _reference(setup, batch.folder, tell))
            # Or this run alone would start from what finding the optimum left on the objects.
            setup = _setup(batch.runs[0])
        if isinstance(reference, MdrunError):
            raise reference
        step_sizes = [step_size(run.config) for run in batch.runs]
        round_files = sinks.for_runs(setup, len(step_sizes), scratch)
        outcomes = solve_plan(
            setup.plan, step_sizes, reference, lambda done: tell(fraction=done), round_files
        )
    except Exception as error:
        outcomes = [_explained(error, was_built=setup is not None)] * len(batch.runs)
    for k, (run, outcome) in enumerate(zip(batch.runs, outcomes, strict=True)):
        if isinstance(outcome, BareResult):
            assert setup is not None and not isinstance(reference, MdrunError)
            record = _stamped(run.record("finished"), started)
            record.modules = _modules() if setup.has_users_code else {}
            files = outputs.write_into(record, amended(outcome), setup)
            record.advice = advice.on(outcome, setup, step_sizes[k], reference)
            files |= sinks.files_of(
                round_files[k] if round_files else None, record, setup, reference
            )
            yield Done(run, record, {"config.yaml": run.saved_config(), **files})
        elif isinstance(outcome, InputError):
            yield Done(run, run.record("skipped", str(outcome)), {})
        else:
            yield failed(run, str(outcome), started)


def _setup(run: CheckedRun) -> BatchSetup:
    if run.needs_own_objects:
        forget()
    return for_batch(batch_key(run.config))


def _modules() -> dict[str, str]:
    """The checksums of the user's modules, as a fingerprint lacks those that the run itself
    imports. One that was edited meanwhile gets none. Paths are relative, so a project can move."""
    return {
        file.removeprefix(os.path.join(os.getcwd(), "")): (
            "" if _LOADED < 1000 * os.path.getmtime(file) < _now() else folders.checksum(Path(file))
        )
        for file in filter(os.path.isfile, code_files.users_modules().values())
    }


@contextmanager
def _scratch(sweep: Path) -> Iterator[Path]:
    """A folder that is made only when it is used, on the sweep's own disk if that is in reach."""
    home = sweep if (sweep / MANIFEST).exists() else Path(tempfile.gettempdir())
    folder = home / f".rounds.{uuid.uuid4().hex}"
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def save_if_possible(batch: Batch, done: Done) -> Done:
    """A result that cannot be saved here keeps its files, for the command itself to try."""
    if done.files and (batch.folder / MANIFEST).exists():
        with suppress(StorageError):
            # A job that outlived its command may end after a resumed one has done its work.
            if earlier := folders.load_finished(folder := batch.folder / done.run.folder_name):
                return Done(done.run, earlier, {})
            folders.save_run(folder, done.record, done.files)
            return replace(done, files={})
    return replace(done, files=folders.in_memory(done.files))


def failed(run: CheckedRun, message: str, started: int | None = None) -> Done:
    record = _stamped(run.record("failed", message), started or _now())
    return Done(run, record, {"config.yaml": run.saved_config()})


def _reference(setup: BatchSetup, sweep: Path, tell: Tell) -> SharedReference | MdrunError:
    output = sweep.parents[1] if (sweep / MANIFEST).exists() else None
    try:
        return references.kept_or_found(setup, output, lambda done: tell(solving=done))
    except MdrunError as error:
        return error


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


def _stamped(record: Record, started: int) -> Record:
    record.uid, record.version = uuid.uuid4().hex, __version__
    record.started, record.ended = started, _now()
    return record


def _now() -> int:
    return int(1000 * time.time())
