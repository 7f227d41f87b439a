"""What is added to a problem's f: its value, its proximal step and its part of a certificate."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.constraints.base import Constraint, Signs
from mdrun.maths.constraints.signs import is_nonnegative
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import add_scaled, dot
from mdrun.maths.norms import Norm
from mdrun.maths.penalties.lasso import NO_TERM
from mdrun.maths.penalties.term import UNIFORM as UNIFORM
from mdrun.maths.penalties.term import Term
from mdrun.support.arrays import Indices, Matrix, Vector


@dataclass(frozen=True)
class Regulariser:
    """ridge·‖x‖₂²/2 + h(x), on all coordinates but the last `free` ones.

    The ridge is smooth, and is in every gradient, and in G and L. The `term` h has kinks, and is
    in none of them: a step takes it as a whole, by `proximal_stage`.
    """

    ridge: float = 0.0
    term: Term = NO_TERM
    free: int = 0
    is_linear: bool = False  # The set has no negative weight, and is not one that h shrinks on.

    def on(self, constraint: Constraint, dim: int) -> "Regulariser":
        may_be_linear = self.has_kinks and not self.shrinks_on(constraint, in_metric=False)
        return replace(
            self, is_linear=may_be_linear and self.slopes_on(constraint, dim) is not None
        )

    def __bool__(self) -> bool:
        return bool(self.ridge or self.has_kinks)

    @cached_property
    def has_kinks(self) -> bool:
        return bool(self.term.strengths.any())

    @property
    def is_separable(self) -> bool:
        """Whether h is a weighted lasso, and so a sum of terms of one coordinate each."""
        return self.term.is_separable

    @property
    def curvature(self) -> float:
        """The Lipschitz constant of the smooth part's gradient, in ℓ₂."""
        return self.ridge

    @property
    def convexity(self) -> float:
        """μ, for which it is strongly convex in ℓ₂."""
        return 0.0 if self.free else self.ridge

    @cached_property
    def smooth(self) -> "Regulariser":
        return Regulariser(self.ridge, free=self.free)

    @cached_property
    def nonsmooth_part(self) -> "Regulariser":
        return replace(self, ridge=0.0)

    def unpenalised(self, dim: int) -> Indices:
        """The coordinates that neither the ridge nor h holds near 0."""
        if self.ridge:
            return np.arange(dim - self.free, dim)
        return np.flatnonzero(self.kinks(dim) == 0)

    def is_level_on(self, constraint: Constraint) -> bool:
        """Whether h is the same all over the set, so that no step need mind it."""
        is_sum = self.term.plain_lasso > 0 and not self.free
        return not self.has_kinks or (is_sum and constraint.signs is Signs.SUM_IS_FIXED)

    def shrinks_on(self, constraint: Constraint, in_metric: bool) -> bool:
        """Whether `proximal_stage` and then the set's Euclidean projection make the exact step."""
        return self.term.shrinks_on(constraint, in_metric)

    def slopes_on(self, constraint: Constraint, dim: int) -> Vector | None:
        """If h is linear all over the set, as a lasso where no weight is negative: its gradient."""
        is_linear = self.is_linear or (self.is_separable and is_nonnegative(constraint, dim))
        return self.kinks(dim) if is_linear else None

    def values(self, points: Matrix) -> Vector:
        x, total = points[:, : points.shape[1] - self.free], np.zeros(len(points))
        if self.ridge:
            total += self.ridge / 2 * np.einsum("kj,kj->k", x, x)
        return total + self.term.values(points) if self.has_kinks else total

    def subgradient(self, x: Vector | Matrix) -> Vector:
        slope = self.ridge * x
        slope[..., x.shape[-1] - self.free :] = 0.0
        return slope + self.term.subgradient(x) if self.has_kinks else slope

    def curvatures(self, dim: int) -> Vector:
        """The diagonal of the smooth part's Hessian."""
        return self.smooth.subgradient(np.ones(dim))

    def kinks(self, dim: int) -> Vector:
        """h's strength in each coordinate. For a lasso that is its slope beside 0."""
        return np.full(dim, self.term.strengths)

    def shrunk(self, x: Vector, weight: Vector | float) -> Vector:
        """The point whose projection on the set is the proximal step of weight·h from x."""
        if self.is_linear:
            return x - weight * self.term.strengths
        return self.term.shrunk(x, weight)

    def for_cvxpy(self, cvxpy: Any, x: Any) -> Any:
        of_kinks = self.term.for_cvxpy(cvxpy, x) if self.has_kinks else 0.0
        x = x[: -self.free] if self.free and x.size > self.free else x * (not self.free)
        return self.ridge / 2 * cvxpy.sum_squares(x) + of_kinks if self.ridge else of_kinks

    def gradient_bound(self, norm: Norm, constraint: Constraint, dim: int) -> float:
        reach = math.sqrt(constraint.farthest(np.zeros(dim))) if self.ridge else 0.0
        of_kinks = self.term.subgradient_bound(norm) if self.has_kinks else 0.0
        return self.ridge * norm.l2_ratio() * reach + of_kinks if self else 0.0

    def stages(
        self, point: Matrix, gradient: Matrix, value: Vector, nonsmooth_part: Vector
    ) -> list[Stage]:
        """Add it to the value, and the ridge to the gradient. `nonsmooth_part` gets h alone."""
        count = point.shape[1] - self.free
        ridge = [_add_ridge(point, gradient, value, self.ridge, count)] if self.ridge else []
        kinks = [self.term.value_stage(point, value, nonsmooth_part)] if self.has_kinks else []
        return [*ridge, *kinks]

    def proximal_stage(self, point: Matrix, weight: Vector, metric: Matrix = UNIFORM) -> Stage:
        """Move to the argmin of weight·h + Σ metric_j (· − x_j)²/2, over the whole space."""
        return self.term.proximal_stage(point, weight, metric)

    def minimizer(self, cost: Vector, constraint: Constraint) -> Vector:
        """Of <cost, x> plus the penalty, over the set. Only a guess where h has no exact step."""
        is_level = self.is_level_on(constraint)
        if self.ridge:
            x = -cost / self.ridge
            return constraint.project(x if is_level else self.shrunk(x, 1 / self.ridge))
        if not self.term.is_norm:
            raise MismatchError(
                f"{self.term.key} has no dual_norm, so a linear objective may fall for ever. "
                "Define dual_norm(g) if it is a norm, add problem.ridge, or use reference=none."
            )
        x = constraint.minimizer(cost if is_level else (cost := self._excess(cost)))
        return x if is_level or self.is_linear else constraint.project(np.where(cost, x, 0.0))

    def has_least_on(self, constraint: Constraint) -> bool:
        """Whether `least` is exact, and finite for every slope."""
        is_finite = constraint.bounded or self.ridge > 0
        return self._has_step_on(constraint) and not self.free and is_finite

    def least(self, slopes: Matrix, constraint: Constraint) -> Vector:
        """For each row: the minimum of <slope, x> plus the penalty, over the set."""
        if not self:
            return -constraint.support(-slopes)
        points = np.array([self.minimizer(slope, constraint) for slope in slopes])
        return np.asarray(np.vecdot(slopes, points) + self.values(points))

    def lowest(self, slopes: Matrix, constraint: Constraint, most: Vector | float) -> Vector:
        """For each row: a lower bound on <slope, x> plus the penalty, over the points of the set
        whose penalty is at most `most`.

        On an unbounded set the slopes must be 0 in the `unpenalised` coordinates, and without a
        ridge h must be a norm.
        """
        if self.ridge and self._has_step_on(constraint):
            return self.least(slopes, constraint)
        if constraint.bounded and not self.has_kinks:
            return -constraint.support(-slopes)
        excess = np.array([self._excess(each) for each in slopes])
        if constraint.bounded:  # h lies above <s, ·> for every subgradient s that it has.
            tilted = [excess]
            if self.is_separable and not self.is_linear:  # The set may fix some entries' signs.
                signs = self.term.subgradient(constraint.project(np.zeros(slopes.shape[1])))
                kinks = self.term.strengths
                tilted += [np.where(signs, slopes + signs, excess), slopes + kinks, slopes - kinks]
            return np.asarray(-np.min([constraint.support(-each) for each in tilted], axis=0))
        if self.ridge:
            return np.asarray(-np.vecdot(excess, excess) / (2 * self.ridge))
        if is_nonnegative(constraint, slopes.shape[1]):  # Then a rising slope gains nothing.
            slopes = np.minimum(slopes, 0.0)
        beyond = self.term.dual_norms(-slopes) - 1
        with np.errstate(invalid="ignore"):  # 0 × ∞ proves nothing.
            return np.where(beyond <= 0, 0.0, np.fmax(-beyond * most, -math.inf))

    def _has_step_on(self, constraint: Constraint) -> bool:
        return self.is_level_on(constraint) or self.is_linear or self.shrinks_on(constraint, False)

    def _excess(self, slope: Vector) -> Vector:
        """The slope plus that subgradient of a norm h at 0 which offsets it best."""
        return -self.shrunk(-slope, 1.0)


@Kernel
def _add_ridge(
    t: int, point: Matrix, gradient: Matrix, value: Vector, ridge: float, count: int
) -> None:
    for k in range(len(point)):
        x = point[k, :count]
        value[k] += ridge / 2 * dot(x, x)
        add_scaled(gradient[k, :count], ridge, x)
