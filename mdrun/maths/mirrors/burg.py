"""Burg's entropy Φ(x) = −Σ log x, for functions that are smooth only relative to it.

It is infinite where a weight is 0. If Σ x ≤ r on the set, it is 1/r²-strongly convex in ℓ₁.
Source: Lu, Freund and Nesterov (2018).
"""

import math
from typing import Any

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.choice import overridable
from mdrun.maths.constraints.simplex import Simplex, is_unit_simplex
from mdrun.maths.geometry.base import Geometry, Iterates
from mdrun.maths.kernels.scalar import log
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import add_scaled, largest, scale, subtract, total
from mdrun.maths.mirrors.base import on_points
from mdrun.maths.mirrors.separable import GeometryOfWeights, MapOfWeights
from mdrun.support.arrays import Matrix, Vector


class Burg(MapOfWeights):
    """Burg's entropy, on any set of limits and sums that has no negative weights."""

    @overridable
    def alpha(self) -> float:
        """It is at most 1, so that α/L is a safe step for an L relative to this map too."""
        return 1 / max(1.0, self._largest_sum()) ** 2

    def terms(self, x: Vector) -> Vector:
        with np.errstate(divide="ignore"):
            return -np.log(np.maximum(x, 0.0))

    @on_points
    def to_dual(self, x: Vector) -> Vector:
        return -1 / x

    def inverse(self, theta: Vector) -> Vector:
        return -1 / theta

    _mdrun_terms = terms

    def _mdrun_divergences(self, x: Vector, y: Vector) -> Vector:
        """r − log(1 + r) with r = x/y − 1, by its series where that cancels."""
        with np.errstate(all="ignore"):
            r = (x - y) / y
            series = r * r * (1 / 2 - r * (1 / 3 - r * (1 / 4 - r * (1 / 5 - r / 6))))
            terms = np.where(np.abs(r) < 1e-3, series, r - np.log(x / y))
        return np.where(np.minimum(x, y) <= 0, math.inf, terms)

    def _default_set(self, point: Vector) -> Simplex:
        return Simplex()

    def _make_geometry(self) -> Geometry:
        return _BurgGeometry(self)


class _BurgGeometry(GeometryOfWeights):
    is_barrier = True

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        return move @ (unit / start) - cvxpy.sum(cvxpy.log(start / unit + move))

    def check_point(self, x: Vector) -> None:
        if x.min() <= 0:
            raise InputError("Burg's entropy is infinite at 0. Give weights that are all above 0.")

    check_start = check_point  # type: ignore[assignment]

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        if is_unit_simplex(self.constraint):
            return [_step_on_simplex(iterates.point, iterates.dual, direction, eta)]
        return super().step_stages(iterates, direction, eta)

    def divergence_stage(self, targets: Matrix, iterates: Iterates, out: Vector) -> Stage:
        return _itakura_saito(targets, iterates.point, out)

    def _inverse_stage(self, theta: Vector, x: Vector) -> Stage:
        return _invert(theta, x)


@Kernel
def _invert(t: int, theta: Vector, x: Vector) -> None:
    """On the orthant a long step may end at θ ≥ 0, to which no point belongs."""
    for j in range(x.size):
        x[j] = -1 / theta[j] if theta[j] < 0.0 else math.nan


@Kernel
def _step_on_simplex(t: int, point: Matrix, dual: Matrix, direction: Matrix, eta: Vector) -> None:
    """1/x⁺ = 1/x + ηg + c, with the c that makes the sum 1."""
    for k in range(len(point)):
        x, theta = point[k], dual[k]
        add_scaled(theta, -eta[k], direction[k])
        subtract(theta, largest(theta))
        c = 1.0  # 1/Σ x is concave in c, so Newton's method rises to the root from here.
        for _ in range(100):
            mass, squares = 0.0, 0.0
            for j in range(x.size):
                x[j] = 1 / (c - theta[j])
                mass += x[j]
                squares += x[j] * x[j]
            rise = mass * (mass - 1) / squares
            if not rise > 1e-15 * c:
                break
            c += rise
        scale(x, 1 / total(x))
        subtract(theta, c)


@Kernel
def _itakura_saito(t: int, x: Matrix, y: Matrix, out: Vector) -> None:
    """Σ r − log(1 + r) with r = x/y − 1, by its series where that cancels."""
    for k in range(len(x)):
        divergence = 0.0
        for j in range(x.shape[1]):
            r = (x[k, j] - y[k, j]) / y[k, j]
            series = r * r * (1 / 2 - r * (1 / 3 - r * (1 / 4 - r * (1 / 5 - r / 6))))
            divergence += series if abs(r) < 1e-3 else r - log(x[k, j] / y[k, j])
        out[k] = divergence
