"""The orthant {x ≥ 0}."""

import math

import numpy as np

from mdrun.maths.constraints.base import Signs, sparse_weights
from mdrun.maths.constraints.limits import LimitsAndSums
from mdrun.support.arrays import Rows, Vector, row_maxima


class Orthant(LimitsAndSums):
    """Vectors with no negative entry."""

    bounded, signs = False, Signs.SEPARATE

    def _lower_and_upper(self) -> tuple[float, float]:
        return 0.0, math.inf

    def support(self, directions: Rows) -> Vector:
        return np.where(row_maxima(directions) > 0, math.inf, 0.0)

    def center(self, dim: int) -> Vector:
        return np.ones(dim)

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        return random.exponential(size=dim)

    def sparse_point(self, random: np.random.Generator, dim: int) -> Vector:
        return sparse_weights(random, dim)
