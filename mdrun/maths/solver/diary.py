"""An online batch round by round, handed on in blocks so that memory stays bounded."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mdrun.arrays import Indices, Matrix, Vector
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import set_scaled
from mdrun.maths.problems.keeper import BLOCK, Keeper, held, hold

_MOST_HELD_ENTRIES = 1 << 20


class Journal(Protocol):
    """Whoever wants one run's rounds. A run that is played again begins at round 1 again."""

    stride: int  # It wants the points of the rounds T, T − stride, …; 0 for none.

    def take_rounds(self, rounds: Indices, columns: dict[str, Vector]) -> None: ...

    def take_points(self, rounds: Indices, points: Matrix) -> None: ...


class Diary:
    def __init__(self, keeper: Keeper | None, journals: Sequence[Journal], steps: int) -> None:
        self._keeper, self._journals, self._steps, self._settled = keeper, journals, steps, 0
        self._stride, self._block = journals[0].stride if journals else 0, BLOCK

    def stages(self, loss: Vector, scales: Matrix, vectors: Matrix) -> list[Stage]:
        """The point that a run plays is its vector times the first of its scales."""
        if not self._journals:
            return []
        self._losses = np.zeros((loss.size, BLOCK))
        stages: list[Stage] = [hold(loss, self._losses)]
        if self._stride:
            while self._block > self._stride and self._held() * vectors.size > _MOST_HELD_ENTRIES:
                self._block //= 2
            self._points = np.zeros((self._held(), *vectors.shape))
            rows = self._points.reshape(-1, vectors.shape[1])
            stages.append(_hold_point(self._steps, self._stride, scales, vectors, rows))
        return stages

    def room(self, t: int) -> int:
        """How many rounds after t may be played before `settle`."""
        return self._block - t % self._block

    def settle(self, t: int) -> None:
        if t % self._block and t < self._steps:
            return
        first, self._settled = self._settled + 1, t
        if self._keeper:
            self._keeper.settle(first, t)
        if self._journals:
            self._hand_on(first, t)

    def metrics(self) -> dict[str, Vector]:
        return self._keeper.metrics(self._steps) if self._keeper else {}

    def _held(self) -> int:
        return -(-min(self._block, self._steps) // self._stride)

    def _hand_on(self, first: int, last: int) -> None:
        rounds = np.arange(first, last + 1)
        columns = {"loss": held(self._losses, first, last)}
        columns |= self._keeper.columns(first, last) if self._keeper else {}
        for k, journal in enumerate(self._journals):
            journal.take_rounds(rounds, {name: each[k] for name, each in columns.items()})
        if self._stride:
            rounds = rounds[(self._steps - rounds) % self._stride == 0]
            places = (self._steps - rounds) // self._stride % len(self._points)
            for k, journal in enumerate(self._journals if rounds.size else ()):
                journal.take_points(rounds, self._points[places, k])


@Kernel
def _hold_point(
    t: int, steps: int, stride: int, scales: Matrix, vectors: Matrix, rows: Matrix
) -> None:
    if (steps - t) % stride == 0:
        runs = len(vectors)
        place = (steps - t) // stride % (len(rows) // runs)
        for k in range(runs):
            set_scaled(rows[place * runs + k], scales[k, 0], vectors[k])
