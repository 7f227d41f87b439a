"""A brief offline run's state at all its checkpoints, stacked to read as one larger batch.

Reading a checkpoint takes some fifty calls of NumPy, however short the vectors are.
"""

import copy
from dataclasses import replace

import numpy as np

from mdrun.maths.bounds.sums import Sums
from mdrun.maths.geometry.base import Iterates
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Matrix

_MOST_KEPT, _MOST_WORK = 2**18, 2**26  # Entries of one stack, and those that all the steps read.


def pay(run: Recorder, loop: Loop, checkpoints: int) -> bool:
    """Such a run cannot end early, and goes on harmlessly after an overflow."""
    plan, problem = run.plan, run.plan.problem
    return (
        not (plan.mode.is_online or plan.mode.has_two_players or plan.options.tol or loop.may_fail)
        and not (plan.options.measure or plan.measures or plan.options.point != "auto")
        and checkpoints * run.runs * (problem.dim + problem.samples) <= _MOST_KEPT
        and plan.steps * run.runs * problem.dim * (problem.samples or 1) <= _MOST_WORK
    )


class Snapshots:
    def __init__(self, run: Recorder, checkpoints: int) -> None:
        self._count = checkpoints
        self._stacks: dict[int, tuple[Matrix, Matrix]] = {}
        self.stacked = stacked = copy.copy(run)
        point, stacked.tally = self._stack(run.x.entries), (tally := copy.copy(run.tally))
        stacked.x = replace(run.x, iterates=Iterates(point, point))
        stacked.latest = self._of(run.latest)
        stacked.at_hand = run.at_hand and self._of(run.at_hand)
        tally.sums = Sums(*self._stack(tally.table.T).T)
        for name in ("point_sum", "gradient_sum", "latest_inner"):
            setattr(tally, name, self._stack(getattr(tally, name)))

    def take(self, checkpoint: int) -> None:
        for stack, live in self._stacks.values():
            stack[checkpoint] = live

    def _of(self, probe: Probe) -> Probe:
        line = self._stack(probe.point), self._stack(probe.gradient), self._stack(probe.value)
        return Probe(*line, self._stack(probe.nonsmooth_part))

    def _stack(self, live: Matrix) -> Matrix:
        """A row for each checkpoint and run."""
        new = np.empty((self._count, *live.shape)), live
        stack, _ = self._stacks.setdefault(id(live), new)
        return stack.reshape(self._count * len(live), *live.shape[1:])
