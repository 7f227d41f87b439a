"""What is added to a problem's f: its value, its proximal step and its part of a certificate."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdrun.maths.constraints.base import Constraint, Signs
from mdrun.maths.constraints.signs import is_nonnegative
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import add_scaled, dot
from mdrun.maths.norms import Norm
from mdrun.support.arrays import Matrix, Vector

UNIFORM = np.zeros((0, 0))


@dataclass(frozen=True)
class Regulariser:
    """ridge·‖x‖₂²/2 + lasso·‖x‖₁, on all coordinates but the last `free` ones.

    The smooth part is in every gradient, and in G and L. The part with kinks, h, is in none of
    them: a step takes it as a whole, by `proximal_stage`.
    """

    ridge: float = 0.0
    lasso: float = 0.0
    free: int = 0

    key = "problem.lasso"  # How a message names the part with kinks.
    remedy = "Use mirror=euclidean, with unconstrained, box or a ball."
    is_separable = True  # h is a sum of terms that each depend on one coordinate.

    def __bool__(self) -> bool:
        return bool(self.ridge or self.lasso)

    @property
    def has_kinks(self) -> bool:
        return self.lasso > 0

    @property
    def curvature(self) -> float:
        """The Lipschitz constant of the smooth part's gradient, in ℓ₂."""
        return self.ridge

    @property
    def convexity(self) -> float:
        """μ, for which it is strongly convex in ℓ₂."""
        return 0.0 if self.free else self.ridge

    @property
    def smooth(self) -> "Regulariser":
        return replace(self, lasso=0.0)

    @property
    def kinked(self) -> "Regulariser":
        return replace(self, ridge=0.0)

    def is_level_on(self, constraint: Constraint) -> bool:
        """Whether h is the same all over the set, so that no step need mind it."""
        return not self.has_kinks or constraint.signs is Signs.SUM_IS_FIXED

    def shrinks_on(self, constraint: Constraint, in_metric: bool) -> bool:
        """Whether `proximal_stage` and then the set's Euclidean projection make the exact step."""
        return constraint.signs is Signs.SEPARATE

    def slopes_on(self, constraint: Constraint, dim: int) -> Vector | None:
        """If h is linear all over the set, as where no weight is negative: its gradient."""
        return self.kinks(dim) if is_nonnegative(constraint, dim) else None

    def values(self, points: Matrix) -> Vector:
        x, total = points[:, : points.shape[1] - self.free], np.zeros(len(points))
        if self.ridge:
            total += self.ridge / 2 * np.einsum("kj,kj->k", x, x)
        return total + self.lasso * np.abs(x).sum(axis=1) if self.lasso else total

    def subgradient(self, x: Vector | Matrix) -> Vector:
        slope = self.ridge * x + self.lasso * np.sign(x)
        slope[..., x.shape[-1] - self.free :] = 0.0
        return slope

    def curvatures(self, dim: int) -> Vector:
        """The diagonal of the smooth part's Hessian."""
        return self.smooth.subgradient(np.ones(dim))

    def kinks(self, dim: int) -> Vector:
        """The slope of h beside 0, in each coordinate."""
        return self.kinked.subgradient(np.ones(dim))

    def shrunk(self, x: Vector, weight: Vector | float) -> Vector:
        """The proximal step of weight·h, over the whole space."""
        return _shrunk(x, weight * self.kinks(x.size))

    def for_cvxpy(self, cvxpy: Any, x: Any) -> Any:
        x = x[: -self.free] if self.free and x.size > self.free else x * (not self.free)
        of_ridge = self.ridge / 2 * cvxpy.sum_squares(x) if self.ridge else 0.0
        return of_ridge + self.lasso * cvxpy.norm1(x) if self.lasso else of_ridge

    def gradient_bound(self, norm: Norm, constraint: Constraint, dim: int) -> float:
        reach = math.sqrt(constraint.farthest(np.zeros(dim))) if self.ridge else 0.0
        of_kinks = self.lasso * norm.dual_of_signs(dim) if self.lasso else 0.0
        return self.ridge * norm.l2_ratio() * reach + of_kinks if self else 0.0

    def stages(self, point: Matrix, gradient: Matrix, value: Vector, kinked: Vector) -> list[Stage]:
        """Add it to the value, and its smooth part to the gradient. `kinked` gets h alone."""
        keys = self.ridge, self.lasso, point.shape[1] - self.free
        return [_add(point, gradient, value, kinked, *keys)] if self else []

    def subgradient_stage(self, point: Matrix, gradient: Matrix, whole: Matrix) -> Stage:
        """Write the gradient plus a subgradient of h, for a method that takes no proximal step."""
        return _add_signs(point, gradient, whole, self.lasso, point.shape[1] - self.free)

    def proximal_stage(self, point: Matrix, weight: Vector, metric: Matrix = UNIFORM) -> Stage:
        """Move to the argmin of weight·h + Σ metric_j (· − x_j)²/2, over the whole space."""
        return _shrink(point, weight, metric, self.lasso, point.shape[1] - self.free)

    def minimizer(self, cost: Vector, constraint: Constraint) -> Vector:
        """Of <cost, x> plus the penalty, over the set. A lasso needs a set of known `signs`."""
        if not self.is_level_on(constraint):
            cost = _shrunk(cost, self.lasso)
        if self.ridge:
            return constraint.project(-cost / self.ridge)
        x = constraint.minimizer(cost)
        return x if self.is_level_on(constraint) else constraint.project(np.where(cost, x, 0.0))

    def has_least_on(self, constraint: Constraint) -> bool:
        """Whether `least` is exact, and finite for every slope."""
        is_exact = self.is_level_on(constraint) or constraint.signs is Signs.SEPARATE
        return is_exact and not self.free and (constraint.bounded or self.ridge > 0)

    def least(self, slopes: Matrix, constraint: Constraint) -> Vector:
        """For each row: the minimum of <slope, x> plus the penalty, over the set."""
        if not self:
            return -constraint.support(-slopes)
        points = np.array([self.minimizer(slope, constraint) for slope in slopes])
        return np.asarray(np.vecdot(slopes, points) + self.values(points))

    def lowest(self, slopes: Matrix, constraint: Constraint, most: Vector | float) -> Vector:
        """For each row: a lower bound on <slope, x> plus the penalty, over the points of the set
        whose penalty is at most `most`. The slopes of the free coordinates must be 0."""
        if self.ridge and (self.is_level_on(constraint) or constraint.signs is Signs.SEPARATE):
            return self.least(slopes, constraint)
        if constraint.bounded and not self.lasso:
            return -constraint.support(-slopes)
        excess = _shrunk(slopes, self.lasso)
        if constraint.bounded:  # h lies above <s, ·> for every s with entries within ±lasso.
            tilted = excess, slopes + self.lasso, slopes - self.lasso
            return np.asarray(-np.min([constraint.support(-each) for each in tilted], axis=0))
        if self.ridge:
            return np.asarray(-np.vecdot(excess, excess) / (2 * self.ridge))
        if constraint.signs is Signs.SEPARATE:  # A cone, which may forbid a direction.
            excess = np.array([constraint.project(-each) for each in excess])
        steepest = np.abs(excess).max(axis=1)
        return np.where(steepest > 0, -steepest * most / self.lasso, 0.0)


def _shrunk(x: Vector, by: Vector | float) -> Vector:
    return np.asarray(x - np.clip(x, -by, by))


@Kernel
def _add(
    t: int,
    point: Matrix,
    gradient: Matrix,
    value: Vector,
    kinked: Vector,
    ridge: float,
    lasso: float,
    count: int,
) -> None:
    for k in range(len(point)):
        x, size = point[k, :count], 0.0
        if ridge:
            value[k] += ridge / 2 * dot(x, x)
            add_scaled(gradient[k, :count], ridge, x)
        for j in range(count if lasso else 0):
            size += abs(x[j])
        kinked[k] = lasso * size
        value[k] += kinked[k]


@Kernel
def _add_signs(
    t: int, point: Matrix, gradient: Matrix, whole: Matrix, lasso: float, count: int
) -> None:
    for k in range(len(point)):
        for j in range(point.shape[1]):
            is_level = j >= count or point[k, j] == 0.0
            whole[k, j] = gradient[k, j] + (0.0 if is_level else math.copysign(lasso, point[k, j]))


@Kernel
def _shrink(
    t: int, point: Matrix, weight: Vector, metric: Matrix, lasso: float, count: int
) -> None:
    for k in range(len(point)):
        x, by = point[k], weight[k] * lasso
        for j in range(count):
            own = by / metric[min(k, len(metric) - 1), j] if metric.size else by
            x[j] = 0.0 if abs(x[j]) <= own else x[j] - math.copysign(own, x[j])
