"""A command's overrides as the configs of a sweep: those of one run, of a grid or of a search."""

import copy
import math
import os
from collections.abc import Sequence
from itertools import chain

from hydra._internal.callbacks import Callbacks
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus, configure_log
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, open_dict

from mdrun.results.record import Record
from mdrun.runner.config import grid
from mdrun.runner.config.compose import Composer
from mdrun.runner.config.loader import Loader, unresolved
from mdrun.runner.sweep import Sweep

_SEARCH_LAUNCHER = "hydra_plugins.mdrun_search.SearchLauncher"


class Command:
    def __init__(
        self, loader: Loader, name: str, overrides: list[str], multirun: bool, sweep: Sweep
    ) -> None:
        self._loader, self._name, self._sweep = loader, name, sweep
        self._master = loader.master(name, overrides, multirun)
        self._hydra: DictConfig = self._master.hydra
        self._typed: list[str] = unresolved(self._hydra.overrides.task)
        self._composer = Composer(loader, self._master)
        self._callbacks = Callbacks(self._master)
        self._is_search = False

    def run(self) -> None:
        os.environ.update(self._hydra.job.env_set)
        configure_log(self._hydra.hydra_logging, self._hydra.verbose)
        if self._hydra.mode == RunMode.RUN:
            self._callbacks.on_run_start(config=self._whole_run(), config_name=self._name)
            self._prepare(self._loader.parse(self._typed), runs=1)
            (ended,) = self._launch([self._typed])
            self._callbacks.on_run_end(self._whole_run(), config_name=self._name, job_return=ended)
            return
        self._callbacks.on_multirun_start(config=self._master, config_name=self._name)
        stated = self._hydra.sweeper.get("params") or {}  # As a study does.
        overrides = self._loader.parse([*(f"{k}={v}" for k, v in stated.items()), *self._typed])
        self._sweep.swept = grid.swept_keys(overrides)
        if self._hydra.sweeper._target_.endswith(".BasicSweeper"):
            points = grid.points(overrides)
            self._prepare(overrides, len(points))
            self._launch(points)
        else:
            self._is_search = True
            self._prepare(overrides, runs=1)
            self._search()
        self._callbacks.on_multirun_end(config=self._master, config_name=self._name)

    def _prepare(self, overrides: Sequence[Override], runs: int) -> None:
        configs = (self._composer.compose(each, 0) for each in grid.mixes_of_choices(overrides))
        first = next(configs)
        self._sweep.prepare(first.config, runs)
        if first.further:
            from mdrun.runner.keys import refuse_unknown

            refuse_unknown(chain([first], configs))
        if self._sweep.swept is not None and "BasicLauncher" not in self._hydra.launcher._target_:
            from mdrun.runner.launcher import HydraLauncher

            self._sweep.launcher = HydraLauncher(self._loader, self._master)

    def _launch(self, points: Sequence[Sequence[str]], first: int = 0) -> list[JobReturn]:
        numbered, callbacks = list(enumerate(points, first)), self._callbacks
        # Only a user's callbacks need each config in Hydra's own form.
        wholes = [self._composer.whole(point, i) for i, point in numbered if callbacks.callbacks]
        for whole in wholes:
            callbacks.on_job_start(config=whole, task_function=self._launch)
        configs = (self._composer.compose(point, number) for number, point in numbered)
        records = self._sweep.run(configs, len(points), is_all=not self._is_search)
        returns = [_job_return(*each) for each in zip(points, records, strict=True)]
        for whole, job_return in zip(wholes, returns, strict=False):
            callbacks.on_job_end(config=whole, job_return=job_return)
        return returns

    def _search(self) -> None:
        """A sweeper such as Optuna proposes points to a launcher, so it gets one that is ours."""
        config = copy.deepcopy(self._master)

        def try_points(points: Sequence[Sequence[str]], first: int) -> list[JobReturn]:
            returns = self._launch(points, first)
            folder = str(self._sweep.storage.manifest.folder)  # It saves its own summary there.
            config.hydra.sweep.dir = folder.replace("${", r"\${")
            return returns

        with open_dict(config.hydra):
            config.hydra.launcher = {"_target_": _SEARCH_LAUNCHER}
        context = HydraContext(self._loader, self._callbacks)
        Plugins.instance().instantiate_sweeper(
            hydra_context=context,
            task_function=try_points,  # type: ignore[arg-type]
            config=config,
        ).sweep(self._typed)

    def _whole_run(self) -> DictConfig:
        return self._composer.whole(self._typed, 0) if self._callbacks.callbacks else self._master


def _job_return(overrides: Sequence[str], record: Record) -> JobReturn:
    job_return = JobReturn(overrides=overrides, status=JobStatus.COMPLETED)
    job_return.working_dir = None if record.folder is None else str(record.folder)
    job_return.return_value = _to_minimise(record)
    return job_return


def _to_minimise(record: Record) -> float:
    """The final gap, or without a reference the certified one. A search avoids a failed run."""
    metrics = record.metrics if record.status == "finished" else {}
    return metrics.get("gap", metrics.get("gap_certified", metrics.get("objective", math.inf)))
