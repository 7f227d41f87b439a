"""The whole space."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun.arrays import Matrix, Rows, Vector, real_array, row_norms
from mdrun.errors import MismatchError
from mdrun.maths.constraints.base import CompiledConstraint, Signs
from mdrun.maths.kernels.stage import Kernel, Stage


class Unconstrained(CompiledConstraint):
    """All vectors."""

    signs = Signs.SEPARATE
    bounded = False
    is_round = True

    def minimizer(self, cost: ArrayLike) -> Vector:
        cost = real_array("The cost", cost)
        if cost.any():
            raise MismatchError(
                "A linear objective is unbounded below on constraint=unconstrained. "
                "Choose a bounded set, or add problem.ridge."
            )
        return np.zeros(cost.size)

    def support(self, directions: Rows) -> Vector:
        return np.where(row_norms(directions, math.inf) > 0, math.inf, 0.0)

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        return random.normal(size=dim) / math.sqrt(dim)

    def conditions(self, cvxpy: Any, x: Any) -> list[Any]:
        return []

    def projection_stage(self, points: Matrix) -> Stage:
        return _leave()


@Kernel
def _leave(t: int) -> None:
    pass
