"""The Tsallis entropy Φ(x) = −2 Σ √x, which removes the log d from the bandit's regret.

If Σ x ≤ r on the set, it is 1/(2 r^1.5)-strongly convex in ℓ₁. Source: Audibert and Bubeck (2009).
"""

import math
from typing import Any

import numpy as np

from mdrun.maths.choice import overridable
from mdrun.maths.constraints.simplex import is_simplex
from mdrun.maths.geometry.base import BanditConstants, Geometry, Iterates
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import add_scaled, largest, subtract, total
from mdrun.maths.mirrors.base import on_points
from mdrun.maths.mirrors.separable import GeometryOfWeights, MapOfWeights
from mdrun.support.arrays import Matrix, Vector


class Tsallis(MapOfWeights):
    """The 1/2-Tsallis entropy, on any set of limits and sums that has no negative weights."""

    @overridable
    def alpha(self) -> float:
        is_unbounded = hasattr(self, "constraint") and not self.constraint.bounded
        return 1.0 if is_unbounded else float(0.5 / self._largest_sum() ** 1.5)

    def terms(self, x: Vector) -> Vector:
        return -2 * np.sqrt(np.maximum(x, 0.0))

    @on_points
    def to_dual(self, x: Vector) -> Vector:
        return -1 / np.sqrt(x)

    def inverse(self, theta: Vector) -> Vector:
        return 1 / theta**2

    _mdrun_terms = terms

    def _mdrun_divergences(self, x: Vector, y: Vector) -> Vector:
        x = np.maximum(x, 0.0)
        with np.errstate(all="ignore"):
            return np.where(x == y, 0.0, ((x - y) / (np.sqrt(x) + np.sqrt(y))) ** 2 / np.sqrt(y))

    def _make_geometry(self) -> Geometry:
        return _TsallisGeometry(self)


class _TsallisGeometry(GeometryOfWeights):
    def __init__(self, mirror: Tsallis) -> None:
        super().__init__(mirror)
        # From the centre R² is 2√d − 2, and the bound is stated with 2√d.
        self.bandit = BanditConstants(variance=math.sqrt(self.dim), offset=2.0)

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        return move @ (start / unit) ** -0.5 - 2 * cvxpy.sum(cvxpy.sqrt(start / unit + move))

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        if is_simplex(simplex := self.constraint):
            return [_step(iterates.point, iterates.dual, direction, eta, simplex.radius)]
        return super().step_stages(iterates, direction, eta)

    def progress_stage(self, new: Iterates, old: Iterates, out: Vector) -> Stage:
        return _progress(new.dual, old.dual, out)

    def _inverse_stage(self, theta: Vector, x: Vector) -> Stage:
        return _invert(theta, x)


@Kernel
def _invert(t: int, theta: Vector, x: Vector) -> None:
    """On the orthant a long step may end at θ ≥ 0, to which no point belongs."""
    for j in range(x.size):
        x[j] = 1 / (theta[j] * theta[j]) if theta[j] < 0.0 else math.nan


@Kernel
def _progress(t: int, new: Matrix, old: Matrix, out: Vector) -> None:
    for k in range(len(new)):
        divergence = 0.0
        for j in range(new.shape[1]):
            divergence -= (1 / new[k, j] - 1 / old[k, j]) ** 2 * old[k, j]
        out[k] = divergence


@Kernel
def _step(
    t: int, point: Matrix, dual: Matrix, direction: Matrix, eta: Vector, radius: float
) -> None:
    """x = 1/(s − θ)², with θ measured from its top and the s that makes x sum to the radius."""
    for k in range(len(point)):
        x, theta = point[k], dual[k]
        add_scaled(theta, -eta[k], direction[k])
        subtract(theta, largest(theta))
        # (Σ x)^(−1/2) is concave in s, so Newton's method rises to the root from this side.
        shift = 1 / math.sqrt(radius)
        for _ in range(100):
            mass, cubes = 0.0, 0.0
            for j in range(x.size):
                root = 1 / (shift - theta[j])
                x[j] = root * root
                mass += x[j]
                cubes += x[j] * root
            rise = mass * (math.sqrt(mass / radius) - 1) / cubes
            if not rise > 1e-15 * shift:
                break
            shift += rise
        factor = radius / total(x)
        for j in range(x.size):
            x[j] *= factor
            theta[j] -= shift
