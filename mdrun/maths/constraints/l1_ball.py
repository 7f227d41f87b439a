"""The ball {‖x‖₁ ≤ radius}."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun.maths.constraints.ball import Ball
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.threshold import project_onto_simplex
from mdrun.maths.kernels.vector import total
from mdrun.support.arrays import Matrix, Rows, Vector, real_array, row_norms


class L1Ball(Ball):
    """Vectors whose absolute values sum to at most `radius`."""

    def minimizer(self, cost: ArrayLike) -> Vector:
        cost = real_array("The cost", cost)
        vertex, steepest = np.zeros(cost.size), np.abs(cost).argmax()
        vertex[steepest] = -math.copysign(self.radius, cost[steepest])
        return vertex

    def support(self, directions: Rows) -> Vector:
        return self.radius * row_norms(directions, math.inf)

    def farthest(self, x: Vector) -> float:
        return float(np.sum((self.minimizer(x) - x) ** 2))

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        signed = random.laplace(size=dim)
        return np.asarray(self.radius * signed / (np.abs(signed).sum() + random.exponential()))

    def conditions(self, cvxpy: Any, x: Any) -> list[Any]:
        return [cvxpy.norm1(x) <= self.radius]

    def projection_stage(self, points: Matrix) -> Stage:
        return _project(points, self.radius, np.empty(points.shape[1]))


@Kernel
def _project(t: int, points: Matrix, radius: float, sizes: Vector) -> None:
    for k in range(len(points)):
        y = points[k]
        for j in range(y.size):
            sizes[j] = abs(y[j])
        if total(sizes) > radius:
            project_onto_simplex(sizes, radius)
            for j in range(y.size):
                y[j] = math.copysign(sizes[j], y[j])
