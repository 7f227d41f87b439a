"""What is added to a problem's f."""

import math
from dataclasses import dataclass

import numpy as np

from mdrun.arrays import Matrix, Vector
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import add_scaled, dot
from mdrun.maths.norms import Norm


@dataclass(frozen=True)
class Penalty:
    """ridge·‖x‖₂²/2"""

    ridge: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.ridge)

    def values(self, points: Matrix) -> Vector:
        if not self:
            return np.zeros(len(points))
        return np.asarray(self.ridge / 2 * np.einsum("kj,kj->k", points, points))

    def stages(self, point: Matrix, gradient: Matrix, value: Vector) -> list[Stage]:
        """Add it to a tangent."""
        return [_add(point, gradient, value, self.ridge)] if self else []

    def gradient_bound(self, norm: Norm, constraint: Constraint, dim: int) -> float:
        if not self.ridge:
            return 0.0
        return self.ridge * norm.l2_ratio() * math.sqrt(constraint.farthest(np.zeros(dim)))

    def minimizer(self, cost: Vector, constraint: Constraint) -> Vector:
        """Of <cost, x> plus the penalty, over the set."""
        return constraint.project(-cost / self.ridge) if self.ridge else constraint.minimizer(cost)


@Kernel
def _add(t: int, point: Matrix, gradient: Matrix, value: Vector, ridge: float) -> None:
    for k in range(len(point)):
        value[k] += ridge / 2 * dot(point[k], point[k])
        add_scaled(gradient[k], ridge, point[k])
