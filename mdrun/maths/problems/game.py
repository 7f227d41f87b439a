"""A zero-sum game, as its minimising player sees it."""

from typing import Unpack

import numpy as np

from mdrun.maths.kernels import draws
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import fill, set_scaled
from mdrun.maths.norms import Norm
from mdrun.maths.oracles import row_stages
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.problem import Keys
from mdrun.maths.oracles.table import Reading, checked_table
from mdrun.support.arrays import (
    Columns,
    Indices,
    Matrix,
    Rows,
    Vector,
    dense,
    is_sparse,
    real_array,
    sparse_parts,
)
from mdrun.support.machine import require_memory


class Game(Oracle):
    """max_i <a_i, x>. A row of `features` is the opponent's choice, and an entry is our loss.

    Without them the game is square, with seeded losses between −1 and 1.
    """

    reading, is_smooth = Reading(), False

    def __init__(self, features: Rows | None = None, **common: Unpack[Keys]) -> None:
        super().__init__(**common)
        self.data = checked_table(features)

    @property
    def losses(self) -> Rows:
        return self.remembered("data", self._generate) if self.data is None else self.data

    @property
    def replies(self) -> int:
        """How many choices the opponent has."""
        return self.dim if self.data is None else int(self.data.shape[0])

    def instance(self) -> Oracle:
        if self.data is None:
            require_memory(2 * self.dim**2, f"A game of dimension {self.dim:,}", "Lower dim.")
        return super().instance()

    def _generate(self) -> Matrix:
        return draws.generator(self.seed, "instance").uniform(-1, 1, (self.dim, self.dim))

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        reply = int((paid := self.losses @ real_array("x", x)).argmax())
        return float(paid[reply]), dense(self.losses[[reply]])[0]

    def values(self, points: Matrix) -> Vector:
        return np.asarray((real_array("x", points) @ self.losses.T).max(axis=1))

    def secured(self, strategies: Matrix) -> Vector:
        """min_j (Aᵀy)_j, which the opponent wins at least with each of these."""
        return np.asarray((strategies @ self.losses).min(axis=1))

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        return float(norm.dual(self.losses).max())

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        losses, paid = self.losses, np.zeros((len(probe.point), self.replies))
        replies = np.zeros(len(paid), dtype=np.int64)
        return [
            row_stages.scoring(losses, probe.point, paid),
            _best_replies(paid, replies, probe.value),
            _take_sparse(*sparse_parts(losses), replies, probe.gradient)
            if is_sparse(losses)
            else _take(losses, replies, probe.gradient),
        ]


@Kernel
def _best_replies(t: int, paid: Matrix, replies: Indices, value: Vector) -> None:
    for k in range(len(paid)):
        best = 0
        for i in range(paid.shape[1]):
            best = i if paid[k, i] > paid[k, best] else best
        replies[k], value[k] = best, paid[k, best]


@Kernel
def _take(t: int, losses: Matrix, replies: Indices, gradient: Matrix) -> None:
    for k in range(len(gradient)):
        set_scaled(gradient[k], 1.0, losses[replies[k]])


@Kernel
def _take_sparse(
    t: int, entries: Vector, columns: Columns, starts: Indices, replies: Indices, gradient: Matrix
) -> None:
    for k in range(len(gradient)):
        fill(gradient[k], 0.0)
        for entry in range(starts[replies[k]], starts[replies[k] + 1]):
            gradient[k, columns[entry]] = entries[entry]
