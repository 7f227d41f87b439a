"""Hydra takes plugins from this namespace only. mdrun puts the folder above on its own import
path, so other Hydra applications on the machine never load it."""

from collections.abc import Sequence
from typing import Any

from hydra.plugins.launcher import Launcher


class SearchLauncher(Launcher):
    """Hands the points that a search proposes to mdrun."""

    def setup(self, *, hydra_context: Any, task_function: Any, config: Any) -> None:
        self._try_points = task_function

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Any:
        return self._try_points(job_overrides, initial_job_idx)
