"""The simplex {x ≥ 0, Σ x = radius}."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun import checks
from mdrun.arrays import Matrix, Rows, Vector, real_array, row_maxima
from mdrun.maths.constraints.base import CompiledConstraint, Constraint, Signs, sparse_weights
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.threshold import project_onto_simplex


class Simplex(CompiledConstraint):
    """Non-negative weights that sum to `radius`."""

    signs = Signs.SUM_IS_FIXED

    def __init__(self, radius: float = 1.0) -> None:
        self.radius = checks.size("constraint.radius", radius)

    def minimizer(self, cost: ArrayLike) -> Vector:
        cost = real_array("The cost", cost)
        vertex = np.zeros(cost.size)
        vertex[cost.argmin()] = self.radius
        return vertex

    def support(self, directions: Rows) -> Vector:
        return self.radius * row_maxima(directions)

    def farthest(self, x: Vector) -> float:
        return float(np.sum((self.minimizer(x) - x) ** 2))

    def squared_diameter(self, dim: int) -> float:
        return 2 * self.radius**2 if dim > 1 else 0.0

    def rounded_in(self, x: Vector) -> Vector:
        weights = np.maximum(x, 0.0)
        return np.asarray(weights * (self.radius / weights.sum()))

    def is_positive(self) -> bool:
        return True

    def center(self, dim: int) -> Vector:
        return np.full(dim, self.radius / dim)

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        weights = random.exponential(size=dim)
        return self.radius * (weights / weights.sum())

    def sparse_point(self, random: np.random.Generator, dim: int) -> Vector:
        return self.radius * sparse_weights(random, dim)

    def conditions(self, cvxpy: Any, x: Any) -> list[Any]:
        return [x >= 0, cvxpy.sum(x) == self.radius]

    def projection_stage(self, points: Matrix) -> Stage:
        return _project(points, self.radius)


def is_unit_simplex(constraint: Constraint) -> bool:
    return isinstance(constraint, Simplex) and constraint.radius == 1


@Kernel
def _project(t: int, points: Matrix, radius: float) -> None:
    for k in range(len(points)):
        project_onto_simplex(points[k], radius)
