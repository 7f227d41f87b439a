"""One command's runs: check them all, have them performed, and store their results."""

import sys
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from importlib import import_module
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any

from mdrun.errors import InputError
from mdrun.results import folders, ranking
from mdrun.results.manifest import listed
from mdrun.results.record import Record
from mdrun.runner import ranking_keys
from mdrun.runner.config import settings
from mdrun.runner.config.composed import Composed
from mdrun.runner.config.location import GROUPS
from mdrun.runner.storage import Display, Storage
from mdrun.support.gc_pause import gc_paused
from mdrun.support.processes import Strays, first_stop_calls

if TYPE_CHECKING:
    from mdrun.runner.batch import Done, Launcher
    from mdrun.runner.checked_run import CheckedRun


class Sweep:
    """A single run is a sweep of one.

    Modules that load Numba are imported late here, so that MLflow loads meanwhile.
    """

    storage: Storage  # From `prepare` on.

    def __init__(
        self, command: str, display: Display, finder: str = "", other_command: str = ""
    ) -> None:
        """`finder` is stress or prove, if that is to find each run's problem. `other_command` then
        gives the same runs to the other of the two."""
        self._command, self.display = command, display
        self._finder, self._other_command = finder, other_command
        self.is_interrupted = False  # Its searches are asked to end with what they have.
        self.swept: list[str] | None = None  # None for a single run.
        self.ranking_keys: dict[str, Any] = {}  # score and best_over, if they were given.
        self.launcher: Launcher | None = None  # None is local workers.
        self.on_figures: Callable[[], None] = lambda: None
        self._planned = 0
        self.strays = Strays()
        self._places: dict[int, list[int]] = {}  # Of each run's configs, until it has ended.
        self._settings: dict[str, Any] | None = None

    @property
    def has_begun(self) -> bool:
        return self._settings is not None and self.storage.is_open

    @property
    def has_to_stop(self) -> bool:
        return self.is_interrupted or self.storage.disk_failure is not None

    def prepare(self, config: dict[str, Any], runs: int) -> None:
        """Take what belongs to the whole sweep from any one of its configs."""
        chosen = settings.SweepSettings.of(config)
        sys.path += chosen.python_path
        self.storage = Storage(chosen, runs, self.display, self.on_figures)
        self._settings = {key: config.get(key) for key in settings.KEYS}
        with gc_paused():
            import_module("mdrun.runner.checked_run")

    def run(
        self,
        configs: Iterable[Composed],
        count: int,
        is_all: bool,
        ended: Callable[[int, Record], None],
    ) -> None:
        """`ended` hears of each config's place and record. A search calls this repeatedly."""
        from mdrun.runner.batch import make_batches
        from mdrun.runner.workers import Workers

        with self.display.kept_moving("Reading and checking"), self.strays.noted():
            asked = self._check(configs, count, merges=is_all)
        runs = list({run.index: run for run in asked}.values())
        if is_all and all(run.refusal for run in runs):
            raise _nothing_to_run([str(run.refusal) for run in runs])
        storage, pending = self.storage, []
        if not storage.is_open:
            grid = [run.fingerprint for run in runs] if is_all else None
            swept = self.swept and self.swept + self._brought(runs)
            score, best_over = map(self.ranking_keys.get, ranking_keys.KEYS)
            ranking.check_keys(listed(best_over), swept or [])
            if score is not None:
                ranking_keys.check_score(score, [run.config for run in runs])
            storage.open(self._command, swept, grid)
            storage.manifest = storage.manifest.ranked_by(score, best_over)
        self._planned += len(runs)
        self._ended = ended
        for place, run in enumerate(asked):
            self._places.setdefault(run.index, []).append(place)
        for run in runs:
            if run.refusal:
                storage.keep(run.index, run.folder_name, run.record("skipped", run.refusal), {})
            elif storage.expect(run.index, run.folder_name, run.fingerprint):
                pending.append(run)
        storage.manifest.save()
        if pending:
            workers = storage.settings.workers
            self.launcher = self.launcher or Workers(workers)
            can_keep = self._finder == "stress" and self.launcher.is_local
            with first_stop_calls(self._interrupt) if can_keep else nullcontext():
                self.launcher.run(make_batches(pending, storage.manifest.folder, workers), self)
                if self.is_interrupted:  # Resuming would not upload these, but search anew.
                    storage.drain()
        if self.is_interrupted:
            raise KeyboardInterrupt
        for run in pending:
            if run.index not in storage.by_index:
                storage.by_index[run.index] = run.record("failed", "Not run, as the disk failed.")
        for run in runs:
            self._announce(run.index)

    def take(self, done: "Done") -> None:
        if done.record.status == "failed" and self.swept is not None:
            self.display.tell(f"{done.record.ending}: {done.record.name}: {done.record.message}")
        self.storage.keep(done.run.index, done.run.folder_name, done.record, done.files)
        self._announce(done.run.index)

    def connections(self) -> list[Connection]:
        return self.storage.tracker.connections() if self.storage.tracker else []

    def tick(
        self, runs_under_way: float, solving: float | None = None, worst: float | None = None
    ) -> None:
        done = len(self.storage.by_index) + runs_under_way
        if solving is not None:
            self.display.progress("Finding the optimum", solving, 1)
        elif runs_under_way or done < self._planned:
            activity = "Running" if worst is None else f"Searching: the worst so far is {worst:.4g}"
            if self.is_interrupted:
                activity = "Keeping the worst so far (Ctrl-C again drops it)"
            self.display.progress(activity, done, self._planned)
        self.storage.pump()

    def finish(self) -> None:
        if not self.has_begun:
            raise InputError("The sweeper asked for no runs. Check its keys in hydra.sweeper.")
        summaries = self.storage.summarise()
        self._stop_work()
        folders.sweep_up(self.storage.manifest.folder)
        self.storage.finish(summaries)
        if all(record.status == "skipped" for record in self.storage.records):
            raise _nothing_to_run([str(record.message) for record in self.storage.records])

    def wind_up(self) -> None:
        self._stop_work()
        if self.has_begun:
            if self.launcher is None or self.launcher.is_local:
                folders.sweep_up(self.storage.manifest.folder)
            self.storage.wind_up()

    def close(self) -> None:
        self._stop_work()
        if self._settings is not None and self.storage.tracker:
            self.storage.tracker.stop()
        self.strays.end()

    def _interrupt(self) -> None:
        self.is_interrupted = True

    def _announce(self, index: int) -> None:
        for place in self._places.pop(index, []):
            self._ended(place, self.storage.by_index[index])

    def _brought(self, runs: list["CheckedRun"]) -> list[str]:
        """The groups that vary because the swept choices bring different defaults."""
        if "worst_case" in (self.swept or []):  # Its name says it all.
            return []
        from mdrun.runner.construction import parts_of

        parts = [parts_of(run.config) for run in runs if not run.refusal]
        return [
            group
            for group in GROUPS
            if group not in (self.swept or [])
            and len({each[group]["name"] if group in each else None for each in parts}) > 1
        ]

    def _stop_work(self) -> None:
        if self.launcher:
            self.launcher.stop()

    def _check(self, configs: Iterable[Composed], count: int, merges: bool) -> list["CheckedRun"]:
        """A run for each config. With `merges`, those that would be identical share one."""
        from mdrun.runner.checked_run import checked_run
        from mdrun.runner.keys import applied
        from mdrun.runner.setup import checksum

        asked: list[CheckedRun] = []
        distinct: dict[str | int, CheckedRun] = {}
        for composed in map(applied, configs):
            for key, value in (self._settings or {}).items():
                if composed.config.get(key) != value:
                    raise InputError(f"{key} belongs to the whole sweep. Give it one value.")
            run = checked_run(
                self._planned + len(distinct),
                composed,
                self.swept or [],
                self._finder,
                self._other_command,
            )
            asked.append(distinct.setdefault(checksum(run.config) if merges else run.index, run))
            self.display.progress("Reading and checking", len(asked), count)
        return asked


def _nothing_to_run(reasons: list[str]) -> InputError:
    if len(reasons) == 1:
        return InputError(reasons[0])
    distinct = "".join(f"\n  {reason}" for reason in list(dict.fromkeys(reasons))[:10])
    return InputError(f"None of the {len(reasons)} combinations can run:{distinct}")
