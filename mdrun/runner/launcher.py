"""Batches on one of Hydra's launchers: Ray, submitit or joblib.

A job's batches travel as one override, and their results come back as a return value. So a
job needs neither the store nor the output folder. One that sees that folder saves there at once.
"""

import copy
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import replace
from itertools import count, pairwise
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict

from mdrun.results import folders
from mdrun.results.text import redacted
from mdrun.runner.batch import Batch, Done, Listener, failed
from mdrun.runner.config.loader import Loader, unresolved
from mdrun.runner.job import Job, failure, failures_kept_apart
from mdrun.support.machine import cores
from mdrun.support.system import uninterpolated

MOST_JOBS = 1000  # Slurm's default MaxArraySize allows no more.
_TICK_SECONDS, _TICKS_A_LOOK = 0.02, 15


class HydraLauncher:
    is_local = False

    def __init__(self, loader: Loader, master: DictConfig) -> None:
        self._loader, self._master = loader, master
        self._kind: str = master.hydra.launcher._target_
        self._launcher: Any = None
        self._launched = 0

    def run(self, batches: Sequence[Batch], listener: Listener) -> None:
        self._launcher = self._launcher or self._start(batches[0].folder)
        awaited = _Awaited(batches, listener)
        # submitit_local would start all of its jobs at once.
        most = 2 * cores() if self._kind.endswith(".LocalLauncher") else MOST_JOBS
        self._launch(packed(batches, most), awaited)

    def _launch(self, jobs: list[list[Batch]], awaited: "_Awaited") -> None:
        overrides = [[Job.override(job)] for job in jobs]
        first, self._launched = self._launched, self._launched + len(jobs)
        try:
            with awaited.watched(), failures_kept_apart(self._kind):
                returned = self._launcher.launch(overrides, initial_job_idx=first)
        except Exception as error:
            returned = [failure(error)] * len(jobs)
            # joblib ends all jobs when one dies. By halves, the one that is to blame ends up alone.
            if isinstance(error, BrokenProcessPool) and len(jobs) > 1:
                left = list(filter(None, map(awaited.left_of, jobs)))
                for half in filter(None, (left[::2], left[1::2])):
                    self._launch(half, awaited)
        for job, job_return in zip(jobs, returned, strict=True):
            try:
                results = job_return.return_value
            except Exception as error:
                cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
                message = f"The launcher's job ended without this run ({cause})."
                results = [failed(run, message) for batch in job for run in batch.runs]
            for done in results:
                awaited.take(done)

    def stop(self) -> None:
        """Jobs on a cluster go on, and `resume=true` finds what they save."""

    def _start(self, folder: Path) -> Any:
        os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
        config = copy.deepcopy(self._master)
        with open_dict(config), open_dict(config.hydra):
            config.hydra.sweep.dir = uninterpolated(str(folder))
            # A launcher may write this config to disk.
            config.hydra.overrides.task, config.hydra.job.override_dirname = [], ""
            for key, value in unresolved(config).items():
                if key != "hydra":
                    config[key] = redacted(value, key)
        context = HydraContext(self._loader, Callbacks())
        remote = Job(os.getcwd(), [path for path in sys.path if "-packages" not in path])
        return Plugins.instance().instantiate_launcher(context, remote, config)


def packed(batches: Sequence[Batch], most: int) -> list[list[Batch]]:
    """At most so many jobs. Neighbours stay together, as they share an instance."""
    jobs = min(most, len(batches))
    ends = [len(batches) * job // jobs for job in range(jobs + 1)]
    return [list(batches[first:last]) for first, last in pairwise(ends)]


class _Awaited:
    """The runs that have yet to end. Each is passed on once, from its folder or from its job."""

    def __init__(self, batches: Sequence[Batch], listener: Listener) -> None:
        self._listener, self._folder = listener, batches[0].folder
        self._left = {run.folder_name: run for batch in batches for run in batch.runs}
        self._stale = {name: _uid(self._folder / name) for name in self._left}

    def take(self, done: Done) -> None:
        if self._left.pop(done.run.folder_name, None):
            self._listener.take(done)

    def left_of(self, job: list[Batch]) -> list[Batch]:
        left = (replace(b, runs=[r for r in b.runs if r.folder_name in self._left]) for b in job)
        return [batch for batch in left if batch.runs]

    @contextmanager
    def watched(self) -> Iterator[None]:
        """A launcher returns only when all of its jobs have ended."""
        has_ended = threading.Event()

        def watch() -> None:
            for tick in count():
                if has_ended.wait(_TICK_SECONDS):
                    return
                self._listener.tick(0.0)
                if tick % _TICKS_A_LOOK == 0:
                    self._collect()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            has_ended.set()
            watcher.join()
            self._collect()

    def _collect(self) -> None:
        for name in sorted(self._left.keys() & os.listdir(self._folder)):
            record = folders.load_run(self._folder / name)
            if record and record.uid != self._stale[name]:
                self.take(Done(self._left[name], record, {}))


def _uid(folder: Path) -> str | None:
    record = folders.load_run(folder)
    return record.uid if record else None
