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
from omegaconf import DictConfig, OmegaConf, open_dict, read_write

from mdrun.errors import RunError
from mdrun.results.record import Record
from mdrun.results.text import redacted
from mdrun.runner import ranking_keys, search
from mdrun.runner.config import grid
from mdrun.runner.config.compose import Composer
from mdrun.runner.config.given import Given
from mdrun.runner.config.loader import Loader, unresolved
from mdrun.runner.sweep import Sweep
from mdrun.support.system import uninterpolated

_SEARCH_LAUNCHER = "hydra_plugins.mdrun_search.SearchLauncher"


class Command:
    def __init__(
        self,
        loader: Loader,
        name: str,
        overrides: list[str],
        multirun: bool,
        sweep: Sweep,
        given: dict[str, Given],
    ) -> None:
        self._loader, self._name, self._sweep = loader, name, sweep
        ranks = [line for line in overrides if line.partition("=")[0] in ranking_keys.KEYS]
        self._master = loader.master(name, [o for o in overrides if o not in ranks], multirun)
        ours = [line for line in ranks if line.partition("=")[0] not in unresolved(self._master)]
        if ours != ranks:
            self._master = loader.master(name, [o for o in overrides if o not in ours], multirun)
        sweep.ranking_keys = ranking_keys.values(loader.parse(ours))
        for remark in loader.unused:
            sweep.display.tell(f"Note: {remark}")
        self._hydra: DictConfig = self._master.hydra
        self._typed: list[str] = unresolved(self._hydra.overrides.task)
        self._given = given
        self._composer = Composer(loader, self._master, given)
        self._callbacks = Callbacks(self._master)
        self._is_search, self._worst = False, math.inf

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
            self._is_search, self._worst = True, search.worst_value(self._hydra.sweeper)
            self._prepare(overrides, runs=1)
            search.open_storage(self._hydra.sweeper)
            self._search()
        self._callbacks.on_multirun_end(config=self._master, config_name=self._name)

    def _prepare(self, overrides: Sequence[Override], runs: int) -> None:
        configs = (
            self._composer.compose(each, 0)
            for each in grid.mixes_of_choices(overrides, self._given)
        )
        first = next(configs)
        self._sweep.prepare(first.config, runs)
        if first.further:
            from mdrun.runner.keys import refuse_unknown

            with self._sweep.strays.noted():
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
        returns: dict[int, JobReturn] = {}

        def ended(i: int, record: Record) -> None:
            returns[i] = _job_return(points[i], record, wholes[i] if wholes else None)
            if wholes:
                callbacks.on_job_end(config=wholes[i], job_return=returns[i])
            if self._is_search and record.status != "finished":  # An error would end the search.
                returns[i] = JobReturn(status=JobStatus.COMPLETED, _return_value=self._worst)

        configs = (self._composer.compose(point, number) for number, point in numbered)
        self._sweep.run(configs, len(points), not self._is_search, ended)
        return [returns[i] for i in range(len(points))]

    def _search(self) -> None:
        """A sweeper such as Optuna proposes points to a launcher, so it gets one that is ours."""
        config = copy.deepcopy(self._master)
        secret = [line for line in self._typed if redacted(line) != line]  # It stores the others.

        def try_points(points: Sequence[Sequence[str]], first: int) -> list[JobReturn]:
            returns = self._launch([[*point, *secret] for point in points], first)
            folder = str(self._sweep.storage.manifest.folder)  # It saves its own summary there.
            config.hydra.sweep.dir = uninterpolated(folder)
            return returns

        with open_dict(config.hydra):
            config.hydra.launcher = {"_target_": _SEARCH_LAUNCHER}
        context = HydraContext(self._loader, self._callbacks)
        Plugins.instance().instantiate_sweeper(
            hydra_context=context,
            task_function=try_points,  # type: ignore[arg-type]
            config=config,
        ).sweep([line for line in self._typed if line not in secret])

    def _whole_run(self) -> DictConfig:
        return self._composer.whole(self._typed, 0) if self._callbacks.callbacks else self._master


def _job_return(overrides: Sequence[str], record: Record, whole: DictConfig | None) -> JobReturn:
    """Its value is the final gap, without a reference the certified one, or a proof's bound."""
    job_return = JobReturn(overrides=overrides, status=JobStatus.COMPLETED, task_name="mdrun")
    job_return.working_dir = None if record.folder is None else str(record.folder)
    names = ["bound_proven"] if record.verdict else ["gap", "gap_certified", "objective"]
    figures = (record.metrics.get(name) for name in names)
    job_return.return_value = next((each for each in figures if each is not None), math.inf)
    if record.status == "failed":
        job_return.status, job_return.return_value = JobStatus.FAILED, RunError(record.message)
    if whole is not None:
        with read_write(whole.hydra.runtime):
            whole.hydra.runtime.output_dir = job_return.working_dir or "."
        job_return.hydra_cfg = OmegaConf.masked_copy(whole, "hydra")
        job_return.cfg = OmegaConf.masked_copy(whole, [str(k) for k in whole if k != "hydra"])
    return job_return
