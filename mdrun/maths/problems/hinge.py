"""The hinge loss of a support vector machine."""

from typing import Any

import numpy as np

from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.oracles.loss import Loss
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.oracles.table import Reading
from mdrun.maths.scoring.predictions import Classification
from mdrun.support.arrays import Matrix, Vector


class HingeLoss(Loss):
    is_smooth = False

    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _hinge(scores, labels, losses)

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return cvxpy.pos(1 - cvxpy.multiply(labels, scores))

    def minorants(self, slopes: Vector, labels: Vector) -> tuple[Vector, Vector]:
        active = np.clip(-labels * slopes, 0.0, 1.0)
        return -labels * active, active


class Hinge(RowProblem):
    """max(0, 1 − y z) with z = <a, x>, for labels y of ±1."""

    loss, reading, scorer = HingeLoss(), Reading("class"), Classification()


@Kernel
def _hinge(t: int, scores: Matrix, labels: Vector, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(labels.size):
            shortfall = 1.0 - labels[i] * scores[k, i]
            losses[k, i] = 0.0 if shortfall <= 0.0 else shortfall
            scores[k, i] = 0.0 if shortfall <= 0.0 else -labels[i]
