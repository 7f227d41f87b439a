"""The pinball loss, whose minimiser predicts a quantile of the label."""

from typing import Any, Unpack

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.oracles.loss import Loss, ScoreRange
from mdrun.maths.oracles.rows import RowKeys, RowProblem
from mdrun.maths.scoring.predictions import RegressionByLoss
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Rows, Vector


class PinballLoss(Loss):
    is_smooth, degree = False, 1

    def __init__(self, quantile: float) -> None:
        self.q = checks.number("problem.quantile", quantile)
        if not 0 < self.q < 1:
            raise InputError(f"problem.quantile lies between 0 and 1, such as 0.9, not {quantile}.")

    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _pinball(scores, labels, losses, self.q)

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return cvxpy.maximum(self.q * (labels - scores), (1 - self.q) * (scores - labels))

    def steepest(self, labels: Vector, score_range: ScoreRange) -> float:
        return max(self.q, 1 - self.q)

    def minorants(self, slopes: Vector, labels: Vector) -> tuple[Vector, Vector]:
        slopes = np.clip(slopes, -self.q, 1 - self.q)
        return slopes, -slopes * labels


class Pinball(RowProblem):
    """max(q (y − z), (1 − q)(z − y)) with z = <a, x>, for the `quantile` q."""

    def __init__(
        self,
        features: Rows | None = None,
        labels: Vector | None = None,
        *,
        quantile: float = 0.5,
        **common: Unpack[RowKeys],
    ) -> None:
        self.loss = PinballLoss(quantile)
        self.scorer = RegressionByLoss(self.loss)
        super().__init__(features, labels, **common)


@Kernel
def _pinball(t: int, scores: Matrix, labels: Vector, losses: Matrix, q: float) -> None:
    for k in range(len(scores)):
        for i in range(labels.size):
            error = scores[k, i] - labels[i]
            slope = (1.0 - q if error > 0.0 else 0.0) - (q if error < 0.0 else 0.0)
            losses[k, i], scores[k, i] = slope * error, slope
