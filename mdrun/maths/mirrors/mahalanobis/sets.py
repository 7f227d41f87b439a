"""Each set as the M-norm sees it: its step and its extent.

A long step's cost would swallow the point in M x − v. So a bounded set first shortens the cost to
one with the same solution: past the most that the quadratic can pull, more makes no difference.
"""

import math
from typing import Any

import numpy as np

from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.box import Box
from mdrun.maths.constraints.l1_ball import L1Ball
from mdrun.maths.constraints.l2_ball import L2Ball
from mdrun.maths.constraints.limits import Limits
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.constraints.simplices import is_capped
from mdrun.maths.constraints.unconstrained import Unconstrained
from mdrun.maths.mirrors.mahalanobis.metric import Metric
from mdrun.maths.users_code import shipped_parent
from mdrun.support.arrays import Matrix, Vector


class MetricSet:
    """As it stands, the extent of any set of limits and sums, for a diagonal M."""

    def __init__(self, constraint: Any, metric: Any) -> None:
        self.constraint, self.metric = constraint, metric

    def step(self, x: Vector, v: Vector) -> Vector:
        """The y of the set that minimises <v, y> + ‖y − x‖_M²/2."""
        raise NotImplementedError

    def farthest(self, x: Vector) -> float:
        """max over the set of ‖y − x‖_M², or a proven bound on it."""
        return Limits(self.constraint, x.size).highest(lambda y: self.metric.times(y - x) * (y - x))

    def squared_diameter(self) -> float:
        """Above the lower limits, ‖x − y‖_M² is at most ‖x − lower‖_M² + ‖y − lower‖_M²."""
        if not self.constraint.bounded:
            return math.inf
        return 2 * self.farthest(Limits(self.constraint, self.metric.diagonal.size).lower)


class _Space(MetricSet):
    def step(self, x: Vector, v: Vector) -> Vector:
        return x - self.metric.solve(v)


class _Simplex(MetricSet):
    def step(self, x: Vector, v: Vector) -> Vector:
        radius, cheapest = self.constraint.radius, v.argmin()
        pull = 2 * radius * self.metric.largest_in_rows()
        theta = self.metric.times(x) - np.minimum(v - v[cheapest], 2 * (pull + pull[cheapest]))
        if self.metric.is_diagonal:
            return _threshold(theta, self.metric.diagonal, radius)
        root = self.metric.root
        return radius * _hull_weights(radius * root, self.metric.whiten(theta))

    def farthest(self, x: Vector) -> float:
        return _farthest_vertex(self.metric, x, self.constraint.radius, -self.metric.times(x))

    def squared_diameter(self) -> float:
        return float(self.constraint.radius**2 * self.metric.widest_pair())


class _L1Ball(MetricSet):
    def step(self, x: Vector, v: Vector) -> Vector:
        radius, free = self.constraint.radius, x - self.metric.solve(v)
        if np.abs(free).sum() <= radius:
            return free
        enough, steepest = 6 * radius * self.metric.diagonal.max(), np.abs(v).max()
        if steepest > enough:
            v = np.copysign(np.maximum((np.abs(v) - steepest) + enough, 0.0), v)
        theta = self.metric.times(x) - v
        if self.metric.is_diagonal:
            return np.copysign(_threshold(np.abs(theta), self.metric.diagonal, radius), theta)
        vertices = radius * np.hstack([self.metric.root, -self.metric.root])
        weights = _hull_weights(vertices, self.metric.whiten(theta))
        return np.asarray(radius * (weights[: theta.size] - weights[theta.size :]))

    def farthest(self, x: Vector) -> float:
        pull = np.abs(self.metric.times(x))
        return _farthest_vertex(self.metric, x, self.constraint.radius, pull)

    def squared_diameter(self) -> float:
        return float(4 * self.constraint.radius**2 * self.metric.diagonal.max())


class _L2Ball(MetricSet):
    def step(self, x: Vector, v: Vector) -> Vector:
        theta = self.metric.times(x) - v
        if self.metric.is_diagonal:
            return _shrink(theta, self.metric.diagonal, self.constraint.radius)
        values, vectors = self.metric.spectrum
        return _shrink(vectors @ theta, values, self.constraint.radius) @ vectors

    def farthest(self, x: Vector) -> float:
        return (math.sqrt(self.squared_diameter()) / 2 + self.metric.primal(x)) ** 2

    def squared_diameter(self) -> float:
        return float(4 * self.constraint.radius**2 * self.metric.largest_eigenvalue())


class _Box(MetricSet):
    def step(self, x: Vector, v: Vector) -> Vector:
        lower, upper = self.constraint.lower, self.constraint.upper
        if not self.metric.is_diagonal:
            enough = 2 * np.abs(self.metric.matrix) @ np.maximum(upper - x, x - lower)
            v = np.clip(v, -enough, enough)
        free = x - self.metric.solve(v)
        if not self.metric.is_diagonal and np.any((free < lower) | (free > upper)):
            from scipy.optimize import lsq_linear

            # The solver's tolerance is absolute, so it gets a unit box and a unit matrix.
            width, size = upper - lower, math.sqrt(self.metric.largest_eigenvalue())
            root, target = self.metric.root / size * (width / np.max(width)), (free - lower) / width
            steps = 30 * free.size
            solved = lsq_linear(root, root @ target, (0, 1), "bvls", tol=1e-15, max_iter=steps)
            free = lower + width * solved.x
        return np.asarray(np.clip(free, lower, upper))

    def farthest(self, x: Vector) -> float:
        reach = np.maximum(self.constraint.upper - x, x - self.constraint.lower)
        return self.metric.largest_within(reach)

    def squared_diameter(self) -> float:
        return self.farthest(np.full(self.metric.diagonal.size, self.constraint.lower))


METRIC_SETS: dict[type[Constraint], type[MetricSet]] = {
    Simplex: _Simplex,
    L1Ball: _L1Ball,
    L2Ball: _L2Ball,
    Box: _Box,
    Unconstrained: _Space,
}


def in_metric(constraint: Constraint, metric: Metric) -> MetricSet | None:
    """The set with its step in this metric, or None if there is no such step here."""
    view = None if is_capped(constraint) else METRIC_SETS.get(shipped_parent(constraint))
    return view(constraint, metric) if view else None


def _farthest_vertex(metric: Metric, x: Vector, radius: float, pull: Vector) -> float:
    from_origin = radius**2 * metric.diagonal + 2 * radius * pull
    return max(0.0, float(from_origin.max()) + metric.primal(x) ** 2)


def _threshold(theta: Vector, diagonal: Vector, total: float) -> Vector:
    """max(θ − τ, 0)/m with the τ that makes it sum to `total`.

    Only positive terms are added, so no stiff coordinate's θ swallows the others'.
    """
    order = np.argsort(-theta)
    falling, ease = theta[order], np.cumsum(1 / diagonal[order])
    mass = np.concatenate([[0.0], np.cumsum(-np.diff(falling) * ease[:-1])])  # For τ at each θ.
    last = np.searchsorted(mass, total) - 1
    excess = (theta - falling[last]) + (total - mass[last]) / ease[last]
    return np.asarray(np.where(theta >= falling[last], excess / diagonal, 0.0))


def _shrink(theta: Vector, values: Vector, radius: float) -> Vector:
    """θ/(m + λ) with the least λ ≥ 0 that brings it into the ball."""
    multiplier = max(0.0, float(np.max(np.abs(theta) / radius - values)))
    for _ in range(100):  # 1/‖x‖ is concave in λ, so Newton's method rises to the root.
        x = theta / (values + multiplier)
        length = math.sqrt(x @ x)
        if length <= radius * (1 + 1e-15):
            break
        multiplier += (length / radius - 1) * length**2 / float(x @ (x / (values + multiplier)))
    return x * (radius / max(length, radius))


def _hull_weights(vertices: Matrix, target: Vector) -> Vector:
    """The convex combination of the columns that is nearest to the target.

    With P the columns less the target, v ≥ 0 minimising ‖Pv‖² + (Σv − 1)² is a multiple of it.
    """
    from scipy.optimize import nnls

    offsets, count = vertices - target[:, None], vertices.shape[1]
    system = np.vstack([offsets / (np.abs(offsets).max() or 1.0), np.ones(count)])
    weights = nnls(system, np.eye(1, len(system), len(system) - 1)[0], maxiter=30 * count)[0]
    return np.asarray(weights / weights.sum())
