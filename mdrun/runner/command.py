"""The task function, the sweeper and the launcher through which Hydra drives a sweep."""

import math
import os
from collections.abc import Sequence
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.plugins.launcher import Launcher
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, open_dict

from mdrun.results.record import Record
from mdrun.runner.config.compose import Composed, Composer
from mdrun.runner.config.grid import check_grid, last_for_each_key
from mdrun.runner.config.loader import PLUGINS, Loader, unresolved
from mdrun.runner.sweep import Sweep


class SessionTask:
    """Hydra calls it for a single run. For a sweep it brings the sweep to the launcher."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.error: Exception | None = None

    def __call__(self, config: DictConfig) -> float:
        hydra = HydraConfig.get()
        overrides = unresolved(hydra.overrides.task)
        try:
            composed = Composed.of(config, unresolved(hydra.runtime.choices), overrides)
            return _to_minimise(self.sweep.execute([composed], 1, is_all=True)[0])
        except Exception as error:  # Hydra would print it with the overrides, passwords and all.
            self.error = error
            return math.inf


class GridSweeper(Sweeper):
    """Hydra's own grid, but without composing every job in order to check it."""

    def __init__(self, max_batch_size: int | None = None, params: Any = None) -> None:
        """The keys of Hydra's sweeper. The grid is one batch, and `params` is read in `sweep`."""

    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        self.hydra_context, self.config = hydra_context, config
        self.launcher = Plugins.instance().instantiate_launcher(
            hydra_context, task_function, config
        )

    def sweep(self, arguments: list[str]) -> Any:
        assert self.launcher and self.hydra_context and self.config
        overrides = _all_overrides(self.hydra_context, self.config)
        check_grid(overrides)
        (jobs,) = BasicSweeper.split_arguments(overrides, max_batch_size=None)
        return [self.launcher.launch(jobs, initial_job_idx=0)]


class SessionLauncher(Launcher):
    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        loader = hydra_context.config_loader
        assert isinstance(task_function, SessionTask) and isinstance(loader, Loader)
        self._context, self._task, self._master = hydra_context, task_function, config
        self._composer = Composer(loader, config)
        os.environ.update(config.hydra.job.env_set)
        overrides = last_for_each_key(_all_overrides(hydra_context, config))
        sweep = task_function.sweep
        sweep.swept = [each.key_or_group for each in overrides if each.is_sweep_override()]

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        sweep, hydra = self._task.sweep, self._master.hydra
        if "engine" in hydra and sweep.executor is None:
            from mdrun.runner.launcher import Engine

            sweep.executor = Engine(self._context, self._master)
        numbered = list(enumerate(job_overrides, initial_job_idx))
        # Only a user's callbacks need each job's config in Hydra's own form.
        callbacks = self._context.callbacks
        wholes = [self._composer.whole(job, i) for i, job in numbered if callbacks.callbacks]
        for whole in wholes:
            callbacks.on_job_start(config=whole, task_function=self._task)
        configs = (self._composer.compose(job, number) for number, job in numbered)
        is_all = hydra.sweeper._target_.startswith(PLUGINS)
        records = sweep.execute(configs, len(numbered), is_all)
        with open_dict(hydra):  # A search saves its own summary there.
            hydra.sweep.dir = str(sweep.storage.manifest.folder).replace("${", r"\${")
        returns = [
            _job_return(job, record) for job, record in zip(job_overrides, records, strict=True)
        ]
        for whole, job_return in zip(wholes, returns, strict=False):
            callbacks.on_job_end(config=whole, job_return=job_return)
        return returns


def _all_overrides(context: HydraContext, master: DictConfig) -> list[Override]:
    """Those that the config sweeps, as a study does, and then those of the command line."""
    assert isinstance(context.config_loader, Loader)
    stated = [f"{key}={value}" for key, value in (master.hydra.sweeper.get("params") or {}).items()]
    return context.config_loader.parse(stated + unresolved(master.hydra.overrides.task))


def _job_return(overrides: Sequence[str], record: Record) -> JobReturn:
    job_return = JobReturn(overrides=overrides, status=JobStatus.COMPLETED)
    job_return.working_dir = None if record.folder is None else str(record.folder)
    job_return.return_value = _to_minimise(record)
    return job_return


def _to_minimise(record: Record) -> float:
    """The final gap, or without a reference the certified one. A search avoids a failed run."""
    metrics = record.metrics if record.status == "finished" else {}
    return metrics.get("gap", metrics.get("gap_certified", metrics.get("objective", math.inf)))
