"""The loss of logistic regression."""

from typing import Any

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.kernels.scalar import exp, log1p
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.oracles.loss import Loss
from mdrun.maths.oracles.recession import can_lower
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.oracles.table import Reading
from mdrun.maths.scoring.predictions import Classification
from mdrun.support.arrays import Matrix, Vector


class LogisticLoss(Loss):
    curvature = 0.25

    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _logistic(scores, labels, losses)

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return cvxpy.logistic(-cvxpy.multiply(labels, scores))


class Logistic(RowProblem):
    """log(1 + exp(−y z)) with z = <a, x>, for labels y of ±1."""

    loss, reading, scorer = LogisticLoss(), Reading("class", gives_log_odds=True), Classification()

    def check_attained(self, by: Vector | None = None) -> None:
        if self.penalty.free and np.all(self.labels == self.labels[0]):
            raise MismatchError(
                "All the labels are of one class, so a free intercept has no best value. Use "
                "problem.intercept=true with problem.ridge, or rows of both classes."
            )
        if self.constraint.bounded or self.penalty:
            return
        if self._is_separable() if by is None else np.all(self.labels * (self.features @ by) > 0):
            raise MismatchError(
                "The classes are separable, wholly or in part, so the logistic loss has no "
                "minimiser on an unbounded set. Choose a bounded set such as constraint=l2_ball, "
                "add problem.ridge, or run without gaps: reference=none and a number for eta."
            )

    def _is_separable(self) -> bool:
        """Whether some direction raises a margin and lowers none."""
        return can_lower(self, self.features * -self.labels[:, None], kept=self.features[:0])


@Kernel
def _logistic(t: int, scores: Matrix, labels: Vector, losses: Matrix) -> None:
    for k in range(len(scores)):
        z, loss = scores[k], losses[k]
        for i in range(labels.size):
            margin = labels[i] * z[i]
            odds = exp(-abs(margin))
            loss[i] = log1p(odds) + (0.0 if margin > 0.0 else -margin)
            z[i] = -labels[i] * (odds if margin > 0.0 else 1.0) / (1.0 + odds)
