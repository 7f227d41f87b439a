"""Φ(x) = ‖x‖₂²/2, for which mirror descent is projected gradient descent."""

from typing import Any

from mdrun.maths.geometry.base import Geometry, Iterates, descend
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.team import column_shares, side_by_side
from mdrun.maths.mirrors.base import MirrorMap, on_points
from mdrun.support.arrays import Matrix, Vector, repeated


class Euclidean(MirrorMap):
    """Projected gradient descent. It is 1-strongly convex in ℓ₂, and fits every set of vectors."""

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

    def squared_radius(self, start: Vector) -> float:
        return self.constraint.farthest(start) / 2

    def largest_divergence(self) -> float:
        return self.constraint.squared_diameter(self.dim) / 2

    def _make_geometry(self) -> Geometry:
        return _EuclideanGeometry(self)


class _EuclideanGeometry(Geometry):
    """A point is its own dual, and the set projects it."""

    is_round = True

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        return cvxpy.sum_squares(move)

    def iterates(self, start: Vector, runs: int) -> Iterates:
        point = repeated(start, runs)
        return Iterates(point, dual=point)

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        point = iterates.point
        parts = [descend(point[:, s], direction[:, s], eta) for s in column_shares(point)]
        return [side_by_side(parts), self.constraint.projection_stage(point)]

    def divergence_stage(self, targets: Matrix, iterates: Iterates, out: Vector) -> Stage:
        return _half_squared_distance(targets, iterates.point, out)

    def _shrinking(self, iterates: Iterates, weight: Vector, metric: Matrix) -> Stage | None:
        if self.penalty.shrinks_on(self.constraint, in_metric=metric.size > 0):
            return self.penalty.proximal_stage(iterates.point, weight, metric)
        return None


@Kernel
def _half_squared_distance(t: int, targets: Matrix, point: Matrix, out: Vector) -> None:
    for k in range(len(point)):
        total = 0.0
        for j in range(point.shape[1]):
            total += (targets[k, j] - point[k, j]) ** 2
        out[k] = total / 2
