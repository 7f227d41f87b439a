"""What the ℓ₁ ball and the ℓ₂ ball have in common."""

import numpy as np

from mdrun.maths.constraints.base import CompiledConstraint, Signs
from mdrun.support import checks
from mdrun.support.arrays import Vector


class Ball(CompiledConstraint):
    """A ball around 0, whose farthest points lie on the axes, at the distance `radius`."""

    signs = Signs.SEPARATE

    def __init__(self, radius: float = 1.0) -> None:
        self.radius = checks.size("constraint.radius", radius)

    def squared_diameter(self, dim: int) -> float:
        return 4 * self.radius**2

    def center(self, dim: int) -> Vector:
        return np.zeros(dim)

    def sparse_point_size(self) -> float:
        return self.radius
