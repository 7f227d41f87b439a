"""Batches on one of Hydra's launchers: Ray, submitit or joblib.

A batch travels as one override, and its results come back as a return value. So a worker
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
from mdrun.runner.batch import Batch, Done, Listener, failed, perform, save_if_possible
from mdrun.runner.config.loader import Loader, unresolved

_KEY = "mdrun_batch"
_POLL_SECONDS = 0.3


class HydraLauncher:
    outlives_the_command = True

    def __init__(self, loader: Loader, master: DictConfig) -> None:
        self._loader, self._master = loader, master
        self._launcher: Any = None
        self._launched = 0

    def run(self, batches: Sequence[Batch], listener: Listener) -> None:
        self._launcher = self._launcher or self._start(batches[0].folder)
        left = {run.index: (batch, run) for batch in batches for run in batch.runs}
        stale = {i: _uid(batch.folder / run.folder_name) for i, (batch, run) in left.items()}
        has_ended = threading.Event()

        def collect() -> None:
            present = set(os.listdir(batches[0].folder))
            for index, (batch, run) in list(left.items()):
                folder = batch.folder / run.folder_name
                record = folders.load_run(folder) if folder.name in present else None
                if record and record.uid != stale[index]:
                    del left[index]
                    listener.take(Done(run, record, {}))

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
            overrides = [[f"++{_KEY}='{_packed(batch)}'"] for batch in batches]
            returned = self._launcher.launch(overrides, initial_job_idx=self._launched)
        except Exception as error:
            cause = f"{type(error).__name__}: {str(error).strip()[:300]}"
        finally:
            self._launched += len(batches)
            has_ended.set()
            watcher.join()
        for job_return in returned:
            try:
                results = job_return.return_value
            except Exception as error:
                results, cause = [], f"{type(error).__name__}: {error}"
            for done in results:
                if left.pop(done.run.index, None):
                    listener.take(done)
        collect()
        for _, run in left.values():
            listener.take(failed(run, f"The launcher did not complete the run ({cause})."))

    def stop(self) -> None:
        """Jobs on a cluster go on, and `resume=true` finds what they save."""

    def _start(self, folder: Path) -> Any:
        os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
        config = copy.deepcopy(self._master)
        with open_dict(config), open_dict(config.hydra):
            config.hydra.sweep.dir = str(folder).replace("${", r"\${")
            # A launcher may write this config to disk.
            config.hydra.overrides.task, config.hydra.job.override_dirname = [], ""
            for key, value in unresolved(config).items():
                if key != "hydra":
                    config[key] = redacted(value, key)
        context = HydraContext(self._loader, Callbacks())
        remote = _RemoteWorker(os.getcwd(), [path for path in sys.path if "-packages" not in path])
        return Plugins.instance().instantiate_launcher(context, remote, config)


class _RemoteWorker:
    def __init__(self, directory: str, import_paths: list[str]) -> None:
        self._directory, self._import_paths = directory, import_paths

    def __call__(self, config: DictConfig) -> list[Done]:
        if os.path.isdir(self._directory):  # Paths in the config are relative to it.
            os.chdir(self._directory)
        sys.path += [path for path in self._import_paths if path not in sys.path]
        batch: Batch = pickle.loads(base64.b64decode(config[_KEY]))
        return [save_if_possible(batch, done) for done in perform(batch)]


def _packed(batch: Batch) -> str:
    return base64.b64encode(pickle.dumps(batch)).decode()


def _uid(folder: Path) -> str | None:
    record = folders.load_run(folder)
    return record.uid if record else None
