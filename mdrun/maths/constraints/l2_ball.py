"""The ball {‖x‖₂ ≤ radius}."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun.maths.constraints.ball import Ball
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import dot, largest_size, scale
from mdrun.support.arrays import Matrix, Rows, Vector, real_array, row_norms


class L2Ball(Ball):
    """Vectors of Euclidean length at most `radius`."""

    is_round = True

    def minimizer(self, cost: ArrayLike) -> Vector:
        cost = real_array("The cost", cost)
        length = float(np.linalg.norm(cost))
        return -self.radius * (cost / length) if length > 0 else np.zeros(cost.size)

    def support(self, directions: Rows) -> Vector:
        return self.radius * row_norms(directions, 2)

    def farthest(self, x: Vector) -> float:
        return (self.radius + float(row_norms(real_array("x", x), 2))) ** 2

    def conditions(self, cvxpy: Any, x: Any) -> list[Any]:
        return [cvxpy.norm2(x) <= self.radius]

    def projection_stage(self, points: Matrix) -> Stage:
        return _project(points, self.radius)


@Kernel
def _project(t: int, points: Matrix, radius: float) -> None:
    for k in range(len(points)):
        y = points[k]
        length = math.sqrt(dot(y, y))
        if length == math.inf:  # The squares overflowed, though y itself may be finite.
            scale(y, 1.0 / largest_size(y))
            scale(y, radius / math.sqrt(dot(y, y)))
        elif length > radius:
            scale(y, radius / length)
