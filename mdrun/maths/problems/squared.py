"""Least squares."""

from typing import Any

import numpy as np

from mdrun.arrays import Matrix, Vector, column_second_moments, is_sparse
from mdrun.maths.constraints.unconstrained import Unconstrained
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.problems.predictor import Regression

_MOST_FLOPS, _MOST_ENTRIES = 1e11, 1e7  # It takes three copies of the data.


class Squared(Regression):
    """(z − y)²/2 with z = <a, x>."""

    loss_curvature = 1.0
    degree = 2
    is_smooth = True

    def loss_stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _squared_error(scores, labels, losses)

    def cvxpy_losses(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return cvxpy.square(scores - labels) / 2

    def slope_bounds(self) -> Vector:
        least, greatest = self.score_range()
        return np.maximum(greatest - self.labels, self.labels - least)

    def minimizer(self) -> Vector | None:
        flops = (self.samples + self.dim) * self.dim**2
        whole_space = isinstance(self.constraint, Unconstrained)
        is_large = flops > _MOST_FLOPS or self.samples * self.dim > _MOST_ENTRIES
        if not whole_space or is_sparse(self.features) or is_large:
            return None
        sizes = np.sqrt(column_second_moments(self.features))
        sizes[sizes == 0] = 1.0
        roots = np.sqrt(self.shares())
        rows, targets = self.features * roots[:, None], self.labels * roots
        if self.ridge:
            rows = np.vstack([rows, np.sqrt(self.ridge) * np.eye(self.dim)])
            targets = np.pad(targets, (0, self.dim))
        return np.asarray(np.linalg.lstsq(rows / sizes, targets)[0] / sizes)


@Kernel
def _squared_error(t: int, scores: Matrix, labels: Vector, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(labels.size):
            error = scores[k, i] - labels[i]
            losses[k, i], scores[k, i] = error * error / 2, error
