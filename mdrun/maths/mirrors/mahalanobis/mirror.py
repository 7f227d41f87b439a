"""The mirror map, and the choice of its matrix."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.choice import Loaded
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.l1_ball import L1Ball
from mdrun.maths.constraints.l2_ball import L2Ball
from mdrun.maths.constraints.limits import LimitsAndSums, limits_of
from mdrun.maths.geometry.base import Geometry, Iterates
from mdrun.maths.geometry.separable import SeparableGeometry
from mdrun.maths.kernels.stage import Kernel, PythonStage, Stage
from mdrun.maths.mirrors.base import MirrorMap, on_points
from mdrun.maths.mirrors.mahalanobis.metric import DiagonalMetric, FullMetric, Metric
from mdrun.maths.mirrors.mahalanobis.sets import MetricSet, in_metric
from mdrun.support import checks
from mdrun.support.arrays import (
    Matrix,
    Rows,
    Vector,
    column_second_moments,
    dense,
    finite_array,
    repeated,
)

_LARGEST_FULL = 3000
_DAMPING = 1e-8  # Keeps the second moments of collinear columns positive definite.


class Mahalanobis(MirrorMap):
    """1-strongly convex in the M-norm, in which it also projects.

    `matrix` is M, its diagonal, `auto` (the diagonal of the data's second moments) or `full`
    (all of them). Without data both words give the identity.
    """

    sets = (L1Ball, L2Ball, LimitsAndSums)
    norm: Metric
    loaded: ClassVar = {"matrix": Loaded("matrix", words=("auto", "full"))}

    def __init__(self, matrix: str | Sequence[float] | Vector | Matrix = "auto") -> None:
        self._given: Metric | None = None
        if isinstance(matrix, str):
            self._full = checks.one_of("mirror.matrix", matrix, ("auto", "full")) == "full"
        else:
            self.norm = self._given = _metric(matrix)
            self._full = not self.norm.is_diagonal

    def _why_unfit(self, constraint: Constraint) -> str | None:
        reason = super()._why_unfit(constraint)
        if self._full and not reason and not in_metric(constraint, DiagonalMetric(np.ones(1))):
            return "only a diagonal matrix has an exact step there, such as mirror.matrix=auto"
        return reason

    def _adapt_to_data(self, features: Rows | None) -> None:
        self.norm = self._given or self._from_data(features)
        self._has_read_data = self._given is None and features is not None
        if (order := self.norm.diagonal.size) != self.dim:
            raise InputError(
                f"mirror.matrix is of order {order}, but the problem has dimension {self.dim}. "
                "Set dim, or mend the matrix."
            )
        constraint = getattr(self.constraint, "given", self.constraint)
        self._set = in_metric(constraint, self.norm) or MetricSet(constraint, self.norm)

    def _from_data(self, features: Rows | None) -> Metric:
        if features is None:
            return DiagonalMetric(np.ones(self.dim))
        diagonal = column_second_moments(features)
        diagonal[diagonal == 0] = diagonal.max() or 1.0
        if not self._full:
            return DiagonalMetric(diagonal)
        if self.dim > _LARGEST_FULL:
            raise InputError(
                f"mirror.matrix=full takes at most {_LARGEST_FULL:,} columns. Use auto."
            )
        moments = dense(features.T @ features) / features.shape[0]
        np.fill_diagonal(moments, diagonal * (1 + _DAMPING))
        return FullMetric(moments)

    @on_points
    def potential(self, x: Vector) -> float:
        return float(x @ self.norm.times(x)) / 2

    @on_points
    def to_dual(self, x: Vector) -> Vector:
        return self.norm.times(x)

    @on_points
    def from_dual(self, theta: Vector) -> Vector:
        geometry = self._make_geometry()
        return geometry.moved(geometry.iterates(np.zeros(self.dim), 1), -theta)

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        return max(0.0, self.potential(x - y))

    def squared_radius(self, start: Vector) -> float:
        return self._set.farthest(start) / 2

    def largest_divergence(self) -> float:
        return self._set.squared_diameter() / 2

    def _make_geometry(self) -> Geometry:
        has_own_step = type(self._set) is not MetricSet
        geometry = (_MetricGeometry if has_own_step else _DiagonalOnLimits)(self)
        geometry.has_read_data = self._has_read_data
        return geometry


class _MetricGeometry(Geometry):
    """On the sets that `in_metric` knows. A step starts from the point, so no dual is kept."""

    norm: Metric

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        size = np.sqrt(self.norm.diagonal.mean())
        if isinstance(self.norm, FullMetric):
            return cvxpy.sum_squares(self.norm.root / size @ move)
        return cvxpy.sum_squares(cvxpy.multiply(np.sqrt(self.norm.diagonal) / size, move))

    def iterates(self, start: Vector, runs: int) -> Iterates:
        point = repeated(start, runs)
        return Iterates(point, dual=point)

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        def step(t: int) -> None:
            for x, v in zip(iterates.point, eta[:, None] * direction, strict=True):
                x[:] = self.mirror._set.step(x, v) if np.isfinite(x + v).all() else np.nan

        if not self._moves_each_alone():
            return [PythonStage(step)]
        descent = _descend(iterates.point, direction, eta, self.norm.diagonal.copy())
        return [descent, self.constraint.projection_stage(iterates.point)]

    def _shrinking(self, iterates: Iterates, weight: Vector, metric: Matrix) -> Stage | None:
        if self._moves_each_alone() and self.penalty.shrinks_on(self.constraint, in_metric=True):
            diagonal = self.norm.diagonal[None].copy()
            return self.penalty.proximal_stage(iterates.point, weight, diagonal)
        return None

    def _moves_each_alone(self) -> bool:
        limits = limits_of(self.constraint, self.dim)
        return self.norm.is_diagonal and limits is not None and not limits.has_sums


class _DiagonalOnLimits(SeparableGeometry):
    """With a diagonal M the map is separable: φ′(x_j) = M_jj x_j."""

    norm: Metric
    cvxpy_divergence = _MetricGeometry.cvxpy_divergence

    def _inverse_stage(self, theta: Vector, x: Vector) -> Stage:
        return divide(theta, self.norm.diagonal.copy(), x)


def _metric(entries: Sequence[float] | Vector | Matrix) -> Metric:
    nested = np.iterable(entries) and any(np.iterable(entry) for entry in entries)
    matrix = finite_array("mirror.matrix", entries, axes=2 if nested else 1)
    if matrix.ndim == 1 or 1 in matrix.shape:
        return DiagonalMetric(matrix.ravel())
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"mirror.matrix must be square or one row, not of shape {matrix.shape}.")
    is_diagonal = np.count_nonzero(matrix) == np.count_nonzero(np.diag(matrix))
    return DiagonalMetric(np.diag(matrix).copy()) if is_diagonal else FullMetric(matrix)


@Kernel
def _descend(t: int, point: Matrix, direction: Matrix, eta: Vector, metric: Vector) -> None:
    for k in range(len(point)):
        for j in range(metric.size):
            point[k, j] -= eta[k] * direction[k, j] / metric[j]


@Kernel
def divide(t: int, theta: Vector, diagonal: Vector, x: Vector) -> None:
    for j in range(x.size):
        x[j] = theta[j] / diagonal[j]
