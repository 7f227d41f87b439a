"""One fixed linear function, which is what a sequence of linear losses comes to in hindsight."""

from mdrun.arrays import Matrix, Vector, real_array
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.norms import Norm
from mdrun.maths.problems.base import Problem
from mdrun.maths.problems.protocols import LinearLosses


def linear_minimizer(cost: Vector, ridge: float, constraint: Constraint) -> Vector:
    """argmin over the set of <cost, x> + ridge ‖x‖²/2."""
    return constraint.project(-cost / ridge) if ridge else constraint.minimizer(cost)


class Cost(Problem, LinearLosses):
    name = "linear"

    def __init__(self, cost: Vector, like: Problem) -> None:
        super().__init__(ridge=like.ridge, lipschitz=like.lipschitz)
        self.cost, self.dim, self.seed = cost, cost.size, like.seed
        self.constraint, self._remembered = like.constraint, {}

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return float(self.cost @ real_array("x", x)), self.cost

    def values(self, points: Matrix) -> Vector:
        return real_array("x", points) @ self.cost

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        return float(norm.dual(self.cost[None])[0])

    def smoothness(self, norm: Norm) -> float:
        return 0.0

    def loss_range(self) -> tuple[float, float]:
        return float(self.cost.min()), float(self.cost.max())

    def minimizer(self) -> Vector:
        return linear_minimizer(self.cost, self.ridge, self.constraint)
