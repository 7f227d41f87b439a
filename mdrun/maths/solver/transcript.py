"""An online batch round by round, handed on in blocks so that memory stays bounded."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import set_scaled
from mdrun.maths.scoring.observer import BLOCK, Observer, held, hold
from mdrun.support.arrays import Indices, Matrix, Vector

_MOST_HELD_ENTRIES = 1 << 20


class Sink(Protocol):
    """Whoever wants one run's rounds. A run that is played again begins at round 1 again."""

    stride: int  # It wants the points of the rounds T, T − stride, …; 0 for none.

    def take_rounds(self, rounds: Indices, columns: dict[str, Vector]) -> None: ...

    def take_points(self, rounds: Indices, points: Matrix) -> None: ...


class Transcript(Observer):
    """The last observer. It hands each run's loss, point and the others' columns to its sink."""

    def __init__(
        self, sinks: Sequence[Sink], steps: int, loss: Vector, scales: Matrix, vectors: Matrix
    ) -> None:
        """The point that a run plays is its vector times the first of its scales."""
        self._sinks, self._steps, self._stride = sinks, steps, sinks[0].stride
        self._losses = np.zeros((loss.size, BLOCK))
        self.after_the_loss: list[Stage] = [hold(loss, self._losses)]
        if self._stride:
            while self.block > self._stride and self._held() * vectors.size > _MOST_HELD_ENTRIES:
                self.block //= 2
            self._points = np.zeros((self._held(), *vectors.shape))
            rows = self._points.reshape(-1, vectors.shape[1])
            self.after_the_loss.append(_hold_point(steps, self._stride, scales, vectors, rows))

    def _held(self) -> int:
        return -(-min(self.block, self._steps) // self._stride)

    def settle(self, first: int, last: int, columns: dict[str, Matrix]) -> None:
        rounds = np.arange(first, last + 1)
        columns = {"loss": held(self._losses, first, last), **columns}
        for k, sink in enumerate(self._sinks):
            sink.take_rounds(rounds, {name: each[k] for name, each in columns.items()})
        if self._stride:
            rounds = rounds[(self._steps - rounds) % self._stride == 0]
            places = (self._steps - rounds) // self._stride % len(self._points)
            for k, sink in enumerate(self._sinks if rounds.size else ()):
                sink.take_points(rounds, self._points[places, k])


@Kernel
def _hold_point(
    t: int, steps: int, stride: int, scales: Matrix, vectors: Matrix, rows: Matrix
) -> None:
    if (steps - t) % stride == 0:
        runs = len(vectors)
        place = (steps - t) // stride % (len(rows) // runs)
        for k in range(runs):
            set_scaled(rows[place * runs + k], scales[k, 0], vectors[k])
