"""Where a command's results go: its sweep folder, its report and MLflow."""

import hashlib
import math
import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Protocol

from mdrun.errors import StorageError
from mdrun.results import findings, folders, ranking
from mdrun.results.manifest import Manifest, claim, new_folder
from mdrun.results.record import Record
from mdrun.results.report.summary import write_summaries
from mdrun.results.tracking.destination import Destination
from mdrun.results.tracking.tracker import Tracker
from mdrun.runner.config.settings import SweepSettings
from mdrun.runner.resume import Earlier
from mdrun.support.gc_pause import gc_paused

_SECONDS_TO_WIND_UP = 0.6


class Display(Protocol):
    def tell(self, message: str) -> None: ...

    def progress(self, activity: str, done: float, total: int) -> None: ...

    def kept_moving(self, activity: str) -> AbstractContextManager[None]: ...


class Storage:
    """Making one starts MLflow loading. Nothing is written before `open`.

    `on_figures` is called once all runs are on disk, before the plots and the wait for MLflow.
    """

    manifest: Manifest

    def __init__(
        self, settings: SweepSettings, runs: int, display: Display, on_figures: Callable[[], None]
    ) -> None:
        self.settings, self._display, self._on_figures = settings, display, on_figures
        self.is_open = False
        self.report: Path | None = None
        self.disk_failure: str | None = None
        self.reused = 0
        self.by_index: dict[int, Record] = {}
        self._earlier: Earlier | None = None
        self.tracker: Tracker | None = None
        if settings.tracking_enabled:
            place = settings.tracking_uri, settings.tracking_experiment, settings.output
            self.tracker = Tracker(Destination.chosen(*place), display.tell)
            self.tracker.expect(runs, settings.workers)

    @property
    def records(self) -> list[Record]:
        return [self.by_index[index] for index in sorted(self.by_index)]

    @property
    def damaged(self) -> int:
        return self._earlier.damaged if self._earlier else 0

    @property
    def has_failed(self) -> bool:
        return bool(self.disk_failure or (self.tracker and self.tracker.failure))

    def open(self, command: str, swept: list[str] | None, grid: Sequence[str] | None) -> None:
        """`swept` is None for a single run. `grid` is all the runs' fingerprints, if known."""
        fingerprint = hashlib.sha256(repr([swept is None, grid]).encode()).hexdigest()
        self._earlier = Earlier(self.settings.output) if self.settings.resume else None
        if same := self._earlier.same_grid(fingerprint) if self._earlier and grid else None:
            self.manifest, lock = same
            self.manifest.entries, self.manifest.started = [], time.time()
        else:
            folder = new_folder(self.settings.output)
            self.manifest = Manifest(folder, swept is not None, command, swept or [], fingerprint)
        self._lock = lock if same else claim(self.manifest.folder)
        self.manifest.save()
        self.is_open = True
        if self.tracker:
            self.tracker.begin(self.manifest, self.settings.resume)

    def expect(self, index: int, folder_name: str, fingerprint: str) -> bool:
        """Enter a run in the manifest, and say whether it has yet to run."""
        folder = self.manifest.folder / folder_name
        found = self._earlier.take_finished(fingerprint) if self._earlier else None
        if found and found.folder:
            folder, self.by_index[index], self.reused = found.folder, found, self.reused + 1
            self._plot(found)  # An interrupt may have come between the run and its plots.
            if self.tracker:
                self.tracker.submit(found, may_exist=True)
        self._enter(index, {"folder": f"{folder.parent.name}/{folder.name}"})
        return found is None

    def keep(self, index: int, folder_name: str, record: Record, files: folders.Files) -> None:
        """Store a run that has ended. `files` are saved unless the record has its folder."""
        self.by_index[index] = record
        if record.status == "skipped":
            self._enter(index, {key: vars(record)[key] for key in ("name", "params", "message")})
            return
        with self._minding_the_disk():
            if record.folder is None:
                folders.save_run(self.manifest.folder / folder_name, record, files)
            if not self.manifest.is_grid:
                self._on_figures()
            self._plot(record)
        if self.tracker and record.folder:
            self.tracker.submit(record)

    def pump(self, timeout: float = 0.0) -> None:
        """Keep the uploads going, and note in the manifest where they go, for `mdrun ui`."""
        if self.tracker is None:
            return
        self.tracker.pump(timeout)
        if self.tracker.place is not None:
            store = self.tracker.destination  # The embedded one moves with the output folder.
            place = self.tracker.place | ({} if store.is_embedded else {"uri": store.public_uri})
            if place != self.manifest.tracking:
                self.manifest.tracking = place
                self._save_manifest()

    def summarise(self) -> list[Path]:
        """Once all runs have ended. Returns the tables of a sweep, or of a proof."""
        self._save_manifest()
        files: list[Path] = []
        with self._minding_the_disk():
            if self.manifest.is_grid or any(record.verdict for record in self.records):
                files = write_summaries(self.manifest, self.records)
        if (
            files
            and self.manifest.is_grid
            and any(record.status != "skipped" for record in self.by_index.values())
        ):
            self._on_figures()
        return files

    def finish(self, summaries: list[Path]) -> None:
        """Write the report, and wait for MLflow."""
        files = self._with_report(summaries) if summaries and self.settings.report else summaries
        statuses = {record.status for record in self.records}
        self.drain()
        if self.tracker and not self.disk_failure:
            self.tracker.settle(self.manifest, self.records)
            self.drain()
        self._end_sweep("FINISHED" if statuses - {"skipped"} == {"finished"} else "FAILED", files)
        if statuses == {"skipped"} and not self.manifest.is_grid:
            shutil.rmtree(self.manifest.folder, ignore_errors=True)

    def wind_up(self) -> None:
        """After an interrupt or an error, give MLflow a moment."""
        if self.tracker and self.is_open:
            deadline = time.monotonic() + _SECONDS_TO_WIND_UP
            self.drain(deadline - 0.6 * _SECONDS_TO_WIND_UP)
            self.tracker.drop_waiting()
            self.drain(deadline)
            self._end_sweep("KILLED", [], deadline)

    def _enter(self, index: int, entry: dict[str, Any]) -> None:
        self.manifest.entries[index : index + 1] = [entry]

    def _plot(self, record: Record) -> None:
        """A single run's plots. A grid has its report instead."""
        if self.settings.report and not self.manifest.is_grid:
            with gc_paused():
                from mdrun.results.report.single import save_run_plots

                self.report = save_run_plots(record)

    def _with_report(self, summaries: list[Path]) -> list[Path]:
        with self._minding_the_disk(), gc_paused():
            from mdrun.results.report.page import write_report

            files = write_report(self.manifest, self.records, meanwhile=self.pump)
            self.report = files[-1]
            return summaries + files
        return []

    def _end_sweep(self, status: str, files: list[Path], deadline: float = math.inf) -> None:
        if self.tracker is None:
            return
        statuses = Counter(record.status for record in self.records)
        figures = {f"runs_{name}": float(count) for name, count in statuses.items()}
        summary = ranking.tally(self.records)
        if groups := ranking.of_sweep(self.manifest, self.records):
            figures |= ranking.best_figure(groups)
            summary = f"{findings.finding(groups)} {summary}"
        self.tracker.end(status, figures, summary, files)
        self.drain(deadline)

    def drain(self, deadline: float = math.inf) -> None:
        """Wait for the uploads."""
        while self.tracker and self.tracker.backlog and time.monotonic() < deadline:
            self.pump(0.05)
            self.tracker.give_up_if_overdue()
            runs = len(self.manifest.entries)
            self._display.progress("Logging to MLflow", max(0, runs - self.tracker.backlog), runs)

    def _save_manifest(self) -> None:
        with self._minding_the_disk():
            self.manifest.save()

    @contextmanager
    def _minding_the_disk(self) -> Iterator[None]:
        """A failure to write ends only this block. The first is told, and kept."""
        try:
            yield
        except StorageError as error:
            if self.disk_failure is None:
                self.disk_failure = str(error)
                self._display.tell(str(error))
