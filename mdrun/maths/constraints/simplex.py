"""The simplex {x ≥ 0, Σ x = radius}, with or without a cap on each weight."""

from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.simplices import Simplices, is_capped
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.threshold import project_onto_simplex
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Rows, Vector, real_array, row_maxima


class Simplex(Simplices):
    """Non-negative weights that sum to `radius`. With a `cap`, none of them is above it.

    Without a cap, closed forms take the place of the general ones, which sort.
    """

    radius: float

    def __init__(self, radius: float = 1.0, cap: float | None = None) -> None:
        super().__init__(None, checks.size("constraint.radius", radius), cap)

    def _sizes_and_totals(self, dim: int) -> tuple[Any, Any]:
        if is_capped(self):
            return super()._sizes_and_totals(dim)
        return np.array([dim]), np.array([self.radius])

    def minimizer(self, cost: ArrayLike) -> Vector:
        if is_capped(self):
            return super().minimizer(cost)
        vertex = np.zeros(np.size(cost))
        vertex[real_array("The cost", cost).argmin()] = self.radius
        return vertex

    def support(self, directions: Rows) -> Vector:
        if is_capped(self):
            return super().support(directions)
        return self.radius * row_maxima(directions)

    def farthest(self, x: Vector) -> float:
        return float(np.sum((self.minimizer(x) - x) ** 2))

    def squared_diameter(self, dim: int) -> float:
        return super().squared_diameter(dim) if dim > 1 else 0.0

    def projection_stage(self, points: Matrix) -> Stage:
        if is_capped(self):
            return super().projection_stage(points)
        return _project(points, self.radius)


def is_simplex(constraint: Constraint) -> TypeGuard[Simplex]:
    """Whether it is one whole simplex, with no cap."""
    return isinstance(constraint, Simplex) and not is_capped(constraint)


def is_unit_simplex(constraint: Constraint) -> bool:
    return is_simplex(constraint) and constraint.radius == 1


@Kernel
def _project(t: int, points: Matrix, radius: float) -> None:
    for k in range(len(points)):
        project_onto_simplex(points[k], radius)
