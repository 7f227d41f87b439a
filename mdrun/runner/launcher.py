"""Tasks on another Hydra launcher: Ray, submitit or joblib.

A task travels as one override, and its results come back as the job's return value. So a worker
needs neither the store nor the output folder. One that sees that folder saves there at once.
"""

import base64
import copy
import os
import pickle
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict

from mdrun.results import folders
from mdrun.results.text import redacted
from mdrun.runner.batch import Done, Task, failed, perform
from mdrun.runner.config.loader import unresolved
from mdrun.runner.workers import Listener, save_if_possible

_KEY = "mdrun_task"
_POLL_SECONDS = 0.3


class Engine:
    def __init__(self, context: HydraContext, master: DictConfig) -> None:
        self._context, self._master = context, master
        self._launcher: Any = None
        self._launched = 0

    def run(self, tasks: Sequence[Task], listener: Listener) -> None:
        self._launcher = self._launcher or self._start(tasks[0].folder)
        left = {job.index: (task, job) for task in tasks for job in task.jobs}
        stale = {i: _uid(task.folder / job.folder_name) for i, (task, job) in left.items()}
        has_ended = threading.Event()

        def collect() -> None:
            present = set(os.listdir(tasks[0].folder))
            for index, (task, job) in list(left.items()):
                folder = task.folder / job.folder_name
                record = folders.load_run(folder) if folder.name in present else None
                if record and record.uid != stale[index]:
                    del left[index]
                    listener.take(Done(job, record, {}))

        def watch() -> None:
            waited = 0.0
            while not has_ended.wait(0.02):
                listener.tick(0.0)
                if (waited := waited + 0.02) > _POLL_SECONDS:
                    waited = 0.0
                    collect()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        returned, cause = [], "it returned nothing"
        try:
            jobs = [[f"++{_KEY}='{_packed(task)}'"] for task in tasks]
            returned = self._launcher.launch(jobs, initial_job_idx=self._launched)
        except Exception as error:
            cause = f"{type(error).__name__}: {str(error).strip()[:300]}"
        finally:
            self._launched += len(tasks)
            has_ended.set()
            watcher.join()
        for job_return in returned:
            try:
                results = job_return.return_value
            except Exception as error:
                results, cause = [], f"{type(error).__name__}: {error}"
            for done in results:
                if left.pop(done.job.index, None):
                    listener.take(done)
        collect()
        for _, job in left.values():
            listener.take(failed(job, f"The launcher did not complete the run ({cause})."))

    def stop(self) -> None:
        """Jobs on a cluster go on, and `resume=true` finds what they save."""

    def _start(self, folder: Path) -> Any:
        os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
        config = copy.deepcopy(self._master)
        with open_dict(config), open_dict(config.hydra):
            config.hydra.launcher = config.hydra.pop("engine")
            config.hydra.sweep.dir = str(folder).replace("${", r"\${")
            # An engine may write this config to disk.
            config.hydra.overrides.task, config.hydra.job.override_dirname = [], ""
            for key, value in unresolved(config).items():
                if key != "hydra":
                    config[key] = redacted(value, key)
        context = HydraContext(self._context.config_loader, Callbacks())
        remote = _RemoteTask(os.getcwd(), [path for path in sys.path if "-packages" not in path])
        return Plugins.instance().instantiate_launcher(context, remote, config)


class _RemoteTask:
    def __init__(self, directory: str, import_paths: list[str]) -> None:
        self._directory, self._import_paths = directory, import_paths

    def __call__(self, config: DictConfig) -> list[Done]:
        if os.path.isdir(self._directory):  # Paths in the config are relative to it.
            os.chdir(self._directory)
        sys.path += [path for path in self._import_paths if path not in sys.path]
        task: Task = pickle.loads(base64.b64decode(config[_KEY]))
        return [save_if_possible(task, done) for done in perform(task)]


def _packed(task: Task) -> str:
    return base64.b64encode(pickle.dumps(task)).decode()


def _uid(folder: Path) -> str | None:
    record = folders.load_run(folder)
    return record.uid if record else None
