"""The loop: every stage in order, at every step."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import numba
import numpy as np

from mdrun.maths.kernels.abi import call
from mdrun.maths.kernels.cache import KernelCache
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.kernels.team import Split, Team
from mdrun.support.arrays import Matrix

_ENTRY, _TABLE, _JUMP = range(3)


def _steps(plan: Matrix, first: int, last: int) -> int:
    count, one = np.uint64(len(plan)), np.uint64(1)  # Unsigned indices need no wrap-around test.
    for t in range(first, last + 1):
        stage = np.uint64(0)
        while stage < count:
            if not call(plan[stage, _ENTRY], plan[stage, _TABLE], t):
                stage += one
            elif plan[stage, _JUMP] < 0:
                return np.int64(stage)  # type: ignore[return-value]
            else:
                stage = np.uint64(plan[stage, _JUMP])
    return -1


@cache
def _compiled_steps() -> Any:
    steps = numba.njit(nogil=True)(_steps)
    steps._cache = KernelCache(_steps)
    return steps.compile("int64(int64[:, ::1], int64, int64)")  # Spares each call a dispatch.


class Loop:
    def __init__(self, stages: Sequence[Stage], jumps: Mapping[int, int] = {}) -> None:
        """A stage that answers true goes on at its entry in `jumps`, or else halts the loop."""
        splits = [stage for stage in stages if isinstance(stage, Split)]
        has_python = any(isinstance(stage, PythonStage) for stage in stages)
        self._team = team = Team(splits, has_python) if splits else None
        self.stages = [team.stage(s) if team and isinstance(s, Split) else s for s in stages]
        rows = [(each.entry, each.table, jumps.get(i, -1)) for i, each in enumerate(self.stages)]
        self._plan = np.array(rows, dtype=np.int64).reshape(-1, 3)
        self._steps = _compiled_steps()

    @property
    def may_fail(self) -> bool:
        return any(stage.may_fail for stage in self.stages)

    def run(self, first: int = 1, last: int = 1) -> None:
        """Take the steps from `first` to `last`, both included."""
        with self.helped():
            halted = self._steps(self._plan, first, last)
        if halted >= 0 and (error := self.stages[halted].error) is not None:
            raise error

    def helped(self) -> AbstractContextManager[None]:
        """Within this block, helper threads take their share of a large step."""
        return self._team.at_work() if self._team else nullcontext()

    def once(self) -> bool:
        """One step, which starts no helpers. Whether a stage halted it."""
        if (halted := self._steps(self._plan, 1, 1)) < 0:
            return False
        if (error := self.stages[halted].error) is not None:
            raise error
        return True
