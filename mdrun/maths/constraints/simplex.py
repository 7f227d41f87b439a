"""The simplex {x ≥ 0, Σ x = radius}, with or without a cap on each weight."""

import math
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from mdrun.errors import InputError
from mdrun.maths.constraints.base import Constraint, Signs, sparse_weights
from mdrun.maths.constraints.limits import LimitsAndSums
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.threshold import project_onto_simplex
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Rows, Vector, real_array, row_maxima


class Simplex(LimitsAndSums):
    """Non-negative weights that sum to `radius`. With a `cap`, none of them is above it.

    Without a cap, closed forms take the place of the general ones, which sort.
    """

    signs = Signs.SUM_IS_FIXED
    _mdrun_cap = math.inf  # A user's subclass may have a `cap` of its own.

    def __init__(self, radius: float = 1.0, cap: float | None = None) -> None:
        self.radius = checks.size("constraint.radius", radius)
        if cap is not None and checks.size("constraint.cap", cap) < self.radius:
            self._mdrun_cap = float(cap)

    def _lower_and_upper(self) -> tuple[float, float]:
        return 0.0, self._mdrun_cap

    def _sizes_and_totals(self, dim: int) -> tuple[Any, Any]:
        require_room(self._mdrun_cap, dim, self.radius)
        return [dim], [self.radius]

    def minimizer(self, cost: ArrayLike) -> Vector:
        if not is_simplex(self):
            return super().minimizer(cost)
        vertex = np.zeros(np.size(cost))
        vertex[real_array("The cost", cost).argmin()] = self.radius
        return vertex

    def support(self, directions: Rows) -> Vector:
        if not is_simplex(self):
            return super().support(directions)
        return self.radius * row_maxima(directions)

    def farthest(self, x: Vector) -> float:
        return float(np.sum((self.minimizer(x) - x) ** 2))

    def squared_diameter(self, dim: int) -> float:
        return super().squared_diameter(dim) if dim > 1 else 0.0

    def rounded_in(self, x: Vector) -> Vector:
        weights = np.maximum(x, 0.0)
        weights *= self.radius / weights.sum()
        return weights if weights.max() <= self._mdrun_cap else self.project(x)

    def center(self, dim: int) -> Vector:
        require_room(self._mdrun_cap, dim, self.radius)
        return np.full(dim, self.radius / dim)

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        if not is_simplex(self):
            return super().random_point(random, dim)
        weights = random.exponential(size=dim)
        return self.radius * (weights / weights.sum())

    def sparse_point(self, random: np.random.Generator, dim: int) -> Vector:
        weights = self.radius * sparse_weights(random, dim)
        return weights if is_simplex(self) else self.project(weights)

    def projection_stage(self, points: Matrix) -> Stage:
        if not is_simplex(self):
            return super().projection_stage(points)
        return _project(points, self.radius)


def require_room(cap: float, size: int, total: float) -> None:
    """Refuse a cap under which so many weights cannot reach their total."""
    if cap * size < total * (1 - 1e-14):  # The slack lets 1/size pass, however it was rounded.
        raise InputError(
            f"constraint.cap={cap:g} leaves no point: {size:,} weights cannot sum to {total:g}. "
            f"Give a cap of at least {total / size!r}."
        )


def is_simplex(constraint: Constraint) -> TypeGuard[Simplex]:
    """Whether it is one whole simplex, with no cap."""
    return isinstance(constraint, Simplex) and not is_capped(constraint)


def is_capped(constraint: Constraint) -> bool:
    return getattr(constraint, "_mdrun_cap", math.inf) < math.inf


def is_unit_simplex(constraint: Constraint) -> bool:
    return is_simplex(constraint) and constraint.radius == 1


@Kernel
def _project(t: int, points: Matrix, radius: float) -> None:
    for k in range(len(points)):
        project_onto_simplex(points[k], radius)
