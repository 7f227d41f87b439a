"""One fixed linear function, which is what a sequence of linear losses comes to in hindsight."""

from mdrun.maths.oracles.base import Oracle
from mdrun.support.arrays import Matrix, Vector, real_array


class Cost(Oracle):
    name = "linear"

    def __init__(self, cost: Vector) -> None:
        self.cost = cost

    def instance(self) -> Oracle:
        return self

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return float(self.cost @ real_array("x", x)), self.cost

    def values(self, points: Matrix) -> Vector:
        return real_array("x", points) @ self.cost

    def loss_range(self) -> tuple[float, float]:
        return float(self.cost.min()), float(self.cost.max())

    def minimizer(self) -> Vector:
        return self.penalty.minimizer(self.cost, self.constraint)
