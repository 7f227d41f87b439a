"""One command: check its jobs, have them run, and hand their results to the storage."""

from collections.abc import Iterable
from importlib import import_module
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any

from mdrun.errors import InputError
from mdrun.gc_pause import gc_paused
from mdrun.results.record import Record
from mdrun.runner.config import settings
from mdrun.runner.config.compose import Composed
from mdrun.runner.storage import Display, Storage

if TYPE_CHECKING:
    from mdrun.runner.batch import Done
    from mdrun.runner.run import Job


class Sweep:
    """Modules that load Numba are imported late here, so that MLflow loads meanwhile."""

    storage: Storage  # From the first job's config on.

    def __init__(self, command: str, display: Display) -> None:
        self._command, self._display = command, display
        self.swept: list[str] | None = None  # None for a single run.
        self.executor: Any = None  # Runs tasks: by default a local pool.
        self._planned = 0
        self._first_config: dict[str, Any] | None = None

    @property
    def has_begun(self) -> bool:
        return self._first_config is not None and self.storage.is_open

    @property
    def has_to_stop(self) -> bool:
        return self.storage.disk_failure is not None

    def execute(self, configs: Iterable[Composed], count: int, is_all: bool) -> list[Record]:
        """Check the jobs, then run them. A search calls this repeatedly, with `is_all` false."""
        jobs = self._check(configs, count)
        from mdrun.runner.batch import make_tasks
        from mdrun.runner.workers import Pool

        if is_all and all(job.refusal for job in jobs):
            raise _nothing_to_run([str(job.refusal) for job in jobs])
        storage, pending = self.storage, []
        if not storage.is_open:
            storage.open(
                self._command, self.swept, [j.fingerprint for j in jobs] if is_all else None
            )
        self._planned += len(jobs)
        for job in jobs:
            if job.refusal:
                storage.keep(job.index, job.folder_name, job.record("skipped", job.refusal), {})
            elif storage.expect(job.index, job.folder_name, job.fingerprint):
                pending.append(job)
        storage.manifest.save()
        if pending:
            workers = storage.settings.workers
            self.executor = self.executor or Pool(workers)
            self.executor.run(make_tasks(pending, storage.manifest.folder, workers), self)
        for job in pending:
            if job.index not in storage.by_index:
                storage.by_index[job.index] = job.record("failed", "Not run, as the disk failed.")
        return [storage.by_index[job.index] for job in jobs]

    def take(self, done: "Done") -> None:
        if done.record.status == "failed" and self.swept is not None:
            self._display.tell(f"Failed: {done.record.name}: {done.record.message}")
        self.storage.keep(done.job.index, done.job.folder_name, done.record, done.files)

    def connections(self) -> list[Connection]:
        return self.storage.tracker.connections() if self.storage.tracker else []

    def tick(self, runs_under_way: float) -> None:
        self._display.progress(
            "Running", len(self.storage.by_index) + runs_under_way, self._planned
        )
        self.storage.pump()

    def finish(self) -> None:
        if not self.has_begun:
            raise InputError("The sweeper asked for no runs. Check its keys in hydra.sweeper.")
        self._stop_work()
        self.storage.finish()
        if all(record.status == "skipped" for record in self.storage.records):
            raise _nothing_to_run([str(record.message) for record in self.storage.records])

    def wind_up(self) -> None:
        self._stop_work()
        if self.has_begun:
            self.storage.wind_up()

    def close(self) -> None:
        self._stop_work()
        if self._first_config is not None and self.storage.tracker:
            self.storage.tracker.stop()

    def _stop_work(self) -> None:
        if self.executor:
            self.executor.stop()

    def _check(self, configs: Iterable[Composed], count: int) -> list["Job"]:
        jobs: list[Job] = []
        for composed in configs:
            if self._first_config is None:
                self.storage = Storage(settings.Settings.of(composed.config), count, self._display)
                self._first_config = composed.config
                with gc_paused():  # Only this first import loads anything.
                    import_module("mdrun.runner.run")
            for key in settings.KEYS:
                if composed.config.get(key) != self._first_config.get(key):
                    raise InputError(f"{key} belongs to the whole sweep. Give it one value.")
            from mdrun.runner.run import checked_job

            jobs.append(checked_job(self._planned + len(jobs), composed, self.swept or []))
            self._display.progress("Checking", len(jobs), count)
        return jobs


def _nothing_to_run(reasons: list[str]) -> InputError:
    if len(reasons) == 1:
        return InputError(reasons[0])
    distinct = "".join(f"\n  {reason}" for reason in list(dict.fromkeys(reasons))[:10])
    return InputError(f"None of the {len(reasons)} combinations can run:{distinct}")
