"""Huber's loss: least squares that outliers cannot drag away."""

from typing import Any, Unpack

import numpy as np

from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.oracles.loss import Loss, ScoreRange
from mdrun.maths.oracles.rows import RowKeys, RowProblem
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Rows, Vector


class HuberLoss(Loss):
    curvature = 1.0

    def __init__(self, delta: float) -> None:
        self.delta = checks.size("problem.delta", delta)

    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _huber(scores, labels, losses, self.delta)

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return cvxpy.huber(scores - labels, self.delta) / 2

    def steepest(self, labels: Vector, score_range: ScoreRange) -> Vector:
        least, greatest = score_range()
        return np.minimum(self.delta, np.maximum(greatest - labels, labels - least))


class Huber(RowProblem):
    """r²/2 up to |r| = delta and linear beyond, for r = <a, x> − y."""

    def __init__(
        self,
        features: Rows | None = None,
        labels: Vector | None = None,
        *,
        delta: float = 1.0,
        **common: Unpack[RowKeys],
    ) -> None:
        self.loss = HuberLoss(delta)
        super().__init__(features, labels, **common)


@Kernel
def _huber(t: int, scores: Matrix, labels: Vector, losses: Matrix, delta: float) -> None:
    for k in range(len(scores)):
        for i in range(labels.size):
            error = scores[k, i] - labels[i]
            slope = min(max(error, -delta), delta)
            losses[k, i], scores[k, i] = slope * (error - slope / 2), slope
