"""The whole space."""

import math

import numpy as np

from mdrun.maths.constraints.base import Constraint, Signs
from mdrun.maths.constraints.limits import LimitsAndSums
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.support.arrays import Matrix, Rows, Vector, row_norms


class Unconstrained(LimitsAndSums):
    """All vectors."""

    bounded, signs, is_round = False, Signs.SEPARATE, True

    def _lower_and_upper(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def support(self, directions: Rows) -> Vector:
        return np.where(row_norms(directions, math.inf) > 0, math.inf, 0.0)

    def center(self, dim: int) -> Vector:
        return np.zeros(dim)

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        return random.normal(size=dim) / math.sqrt(dim)

    def projection_stage(self, points: Matrix) -> Stage:
        return _leave()


def is_whole_space(constraint: Constraint) -> bool:
    return isinstance(constraint, Unconstrained)


@Kernel
def _leave(t: int) -> None:
    pass
