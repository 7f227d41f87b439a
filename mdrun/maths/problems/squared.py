"""Least squares."""

from typing import Any

import numpy as np

from mdrun.maths.constraints.unconstrained import is_whole_space
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.oracles.loss import Loss, ScoreRange
from mdrun.maths.oracles.rows import RowProblem
from mdrun.support.arrays import Matrix, Vector, column_second_moments, is_sparse

_MOST_FLOPS, _MOST_ENTRIES = 1e11, 1e7  # It takes three copies of the data.


class SquaredLoss(Loss):
    curvature, degree = 1.0, 2

    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _squared_error(scores, labels, losses)

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return cvxpy.square(scores - labels) / 2

    def steepest(self, labels: Vector, score_range: ScoreRange) -> Vector:
        least, greatest = score_range()
        return np.maximum(greatest - labels, labels - least)


class Squared(RowProblem):
    """(z − y)²/2 with z = <a, x>."""

    loss = SquaredLoss()

    def minimizer(self) -> Vector | None:
        flops = (self.samples + self.dim) * self.dim**2
        whole_space = is_whole_space(self.constraint)
        is_large = flops > _MOST_FLOPS or self.samples * self.dim > _MOST_ENTRIES
        if not whole_space or self.penalty.has_kinks or is_sparse(self.features) or is_large:
            return None
        sizes = np.sqrt(column_second_moments(self.features))
        sizes[sizes == 0] = 1.0
        roots = np.sqrt(self.shares())
        rows, targets = self.features * roots[:, None], self.labels * roots
        if self.penalty.curvature:
            rows = np.vstack([rows, np.diag(np.sqrt(self.penalty.curvatures(self.dim)))])
            targets = np.pad(targets, (0, self.dim))
        return np.asarray(np.linalg.lstsq(rows / sizes, targets)[0] / sizes)


@Kernel
def _squared_error(t: int, scores: Matrix, labels: Vector, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(labels.size):
            error = scores[k, i] - labels[i]
            losses[k, i], scores[k, i] = error * error / 2, error
