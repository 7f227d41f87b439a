"""The orthant {x ≥ 0}."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun.arrays import Matrix, Rows, Vector, real_array, row_maxima
from mdrun.errors import MismatchError
from mdrun.maths.constraints.base import CompiledConstraint, Signs, sparse_weights
from mdrun.maths.kernels.stage import Kernel, Stage


class Orthant(CompiledConstraint):
    """Vectors with no negative entry."""

    bounded, signs = False, Signs.SEPARATE

    def minimizer(self, cost: ArrayLike) -> Vector:
        if (cost := real_array("cost", cost)).min() < 0:
            raise MismatchError(
                "A linear objective with a negative cost is unbounded below on constraint=orthant. "
                "Choose a bounded set, or add problem.ridge."
            )
        return np.zeros(cost.size)

    def support(self, directions: Rows) -> Vector:
        return np.where(row_maxima(directions) > 0, math.inf, 0.0)

    def center(self, dim: int) -> Vector:
        return np.ones(dim)

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        return random.exponential(size=dim)

    def sparse_point(self, random: np.random.Generator, dim: int) -> Vector:
        return sparse_weights(random, dim)

    def conditions(self, cvxpy: Any, x: Any) -> list[Any]:
        return [x >= 0]

    def projection_stage(self, points: Matrix) -> Stage:
        return _lift(points.reshape(-1))


@Kernel
def _lift(t: int, entries: Vector) -> None:
    for j in range(entries.size):
        entries[j] = 0.0 if entries[j] < 0.0 else entries[j]
