"""One job of a Hydra launcher: what it does, and how it fails without the others."""

import base64
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

from hydra.core.utils import JobReturn, JobStatus
from omegaconf import DictConfig

from mdrun.runner.batch import Batch, Done
from mdrun.runner.workers import Workers

_KEY = "mdrun_batches"


class Job:
    """The launcher's task. It works in a child process, so that a run that dies is one run."""

    has_to_stop = False

    def __init__(self, directory: str, import_paths: list[str]) -> None:
        self._directory, self._import_paths = directory, import_paths

    @staticmethod
    def override(batches: list[Batch]) -> str:
        return f"++{_KEY}='{base64.b64encode(pickle.dumps(batches)).decode()}'"

    def __call__(self, config: DictConfig) -> list[Done]:
        if os.path.isdir(self._directory):  # Paths in the config are relative to it.
            os.chdir(self._directory)
        sys.path += [path for path in self._import_paths if path not in sys.path]
        self._ended: list[Done] = []
        worker = Workers(1)
        try:
            worker.run(pickle.loads(base64.b64decode(config[_KEY])), self)
        finally:
            worker.stop()
        return self._ended

    def take(self, done: Done) -> None:
        self._ended.append(done)

    def connections(self) -> list[Connection]:
        return []

    def tick(
        self, runs_under_way: float, solving: float | None = None, worst: float | None = None
    ) -> None:
        pass


def failure(error: Exception) -> JobReturn:
    return JobReturn(status=JobStatus.FAILED, _return_value=error)


def failures_kept_apart(launcher: str) -> AbstractContextManager[None]:
    """Hydra's launchers for submitit and Ray raise at the first job that was killed, and drop the
    jobs that still run. Within this block such a job returns its error, like any failed one."""
    if ".hydra_submitit_launcher." in launcher:
        return _caught(import_module("submitit").Job, "results", lambda error: [failure(error)])
    if launcher.endswith(".RayLauncher"):
        return _caught(import_module("ray"), "get", failure)
    return nullcontext()


@contextmanager
def _caught(owner: Any, name: str, instead: Callable[[Exception], Any]) -> Iterator[None]:
    original = getattr(owner, name)

    def call(*arguments: Any, **named: Any) -> Any:
        try:
            return original(*arguments, **named)
        except Exception as error:
            return instead(error)

    setattr(owner, name, call)
    try:
        yield
    finally:
        setattr(owner, name, original)
