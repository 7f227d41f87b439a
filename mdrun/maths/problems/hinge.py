"""The hinge loss of a support vector machine."""

from typing import Any

import numpy as np

from mdrun.arrays import Matrix, Vector
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.problems.classifier import Classifier


class Hinge(Classifier):
    """max(0, 1 − y z) with z = <a, x>, for labels y of ±1."""

    is_smooth = False

    def loss_stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _hinge(scores, labels, losses)

    def cvxpy_losses(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return cvxpy.pos(1 - cvxpy.multiply(labels, scores))

    def minorants(self, slopes: Vector) -> tuple[Vector, Vector]:
        active = np.clip(-self.labels * slopes, 0.0, 1.0)
        return -self.labels * active, active


@Kernel
def _hinge(t: int, scores: Matrix, labels: Vector, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(labels.size):
            shortfall = 1.0 - labels[i] * scores[k, i]
            losses[k, i] = 0.0 if shortfall <= 0.0 else shortfall
            scores[k, i] = 0.0 if shortfall <= 0.0 else -labels[i]
