"""The box {lower ≤ x ≤ upper}."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun import checks
from mdrun.arrays import Matrix, Rows, Vector, real_array
from mdrun.errors import InputError
from mdrun.maths.constraints.base import CompiledConstraint, Signs
from mdrun.maths.kernels.stage import Kernel, Stage


class Box(CompiledConstraint):
    """Vectors with every entry between `lower` and `upper`."""

    signs = Signs.SEPARATE

    def __init__(self, lower: float = -1.0, upper: float = 1.0) -> None:
        self.lower = checks.number("constraint.lower", lower)
        self.upper = checks.number("constraint.upper", upper)
        if self.lower >= self.upper:
            raise InputError(
                f"constraint.lower ({lower}) must be below constraint.upper ({upper})."
            )
        checks.size("The box's width", self.upper - self.lower)

    @property
    def half_width(self) -> float:
        return (self.upper - self.lower) / 2

    @property
    def midpoint(self) -> float:
        return (self.upper + self.lower) / 2

    def minimizer(self, cost: ArrayLike) -> Vector:
        cost = real_array("The cost", cost)
        return np.where(cost > 0, self.lower, np.where(cost < 0, self.upper, self.midpoint))

    def support(self, directions: Rows) -> Vector:
        """Rising and falling entries are added apart, so that a limit of 0 adds no rounding."""
        sizes = abs(directions)
        rising, falling = (sizes + directions).sum(axis=1), (sizes - directions).sum(axis=1)
        return np.asarray(self.upper * rising - self.lower * falling) / 2

    def _bounding_box(self, dim: int) -> tuple[Vector, Vector]:
        return np.full(dim, self.lower), np.full(dim, self.upper)

    def is_positive(self) -> bool:
        return self.lower > 0

    def center(self, dim: int) -> Vector:
        return np.full(dim, self.midpoint)

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        return random.uniform(self.lower, self.upper, dim)

    def sparse_point_size(self) -> float:
        return abs(self.midpoint) + self.half_width

    def conditions(self, cvxpy: Any, x: Any) -> list[Any]:
        return [x >= self.lower, x <= self.upper]

    def projection_stage(self, points: Matrix) -> Stage:
        return _clip(points.reshape(-1), self.lower, self.upper)


@Kernel
def _clip(t: int, entries: Vector, lower: float, upper: float) -> None:
    for j in range(entries.size):
        entries[j] = min(max(entries[j], lower), upper)
