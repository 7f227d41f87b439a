"""Φ(x) = ‖x‖₂²/2, for which mirror descent is projected gradient descent."""

from collections.abc import Callable
from typing import Any

from mdrun.arrays import Matrix, Vector, repeated
from mdrun.maths.constraints.base import Signs
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.team import column_shares, side_by_side
from mdrun.maths.kernels.vector import add_scaled
from mdrun.maths.mirrors.base import Iterates, MirrorMap, on_points


class Euclidean(MirrorMap):
    """Projected gradient descent. 1-strongly convex in ℓ₂."""

    is_round = True

    @on_points
    def potential(self, x: Vector) -> float:
        return float(x @ x) / 2

    @on_points
    def to_dual(self, x: Vector) -> Vector:
        return x.copy()

    @on_points
    def from_dual(self, theta: Vector) -> Vector:
        return self.constraint.project(theta)

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        return self.potential(x - y)

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        return cvxpy.sum_squares(move)

    def squared_radius(self, start: Vector) -> float:
        return self.constraint.farthest(start) / 2

    def largest_divergence(self) -> float:
        return self.constraint.squared_diameter(self.dim) / 2

    def iterates(self, start: Vector, runs: int) -> Iterates:
        point = repeated(start, runs)
        return Iterates(point, dual=point)

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        point = iterates.point
        descent = side_by_side(
            [_descend(point[:, s], direction[:, s], eta) for s in column_shares(point)]
        )
        return [descent, self.constraint.projection_stage(point)]

    @property
    def has_proximal_step(self) -> bool:
        return self.constraint.signs is Signs.SEPARATE

    def proximal_stages(
        self, iterates: Iterates, direction: Matrix, eta: Vector, shrinking: Callable[..., Stage]
    ) -> list[Stage]:
        descent, projection = self.step_stages(iterates, direction, eta)
        return [descent, shrinking(), projection]

    def divergence_stage(self, targets: Matrix, iterates: Iterates, out: Vector) -> Stage:
        return _half_squared_distance(targets, iterates.point, out)


@Kernel
def _descend(t: int, point: Matrix, direction: Matrix, eta: Vector) -> None:
    for k in range(len(point)):
        add_scaled(point[k], -eta[k], direction[k])


@Kernel
def _half_squared_distance(t: int, targets: Matrix, point: Matrix, out: Vector) -> None:
    for k in range(len(point)):
        total = 0.0
        for j in range(point.shape[1]):
            total += (targets[k, j] - point[k, j]) ** 2
        out[k] = total / 2
