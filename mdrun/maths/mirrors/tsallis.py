"""Φ(x) = −2 Σ √x, which removes the log d from the bandit's regret."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun.arrays import Matrix, Vector
from mdrun.errors import InputError
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.kernels.scalar import larger
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import total
from mdrun.maths.mirrors.base import BanditConstants, Iterates, MirrorMap, on_points
from mdrun.maths.mirrors.entropy import simplex_through
from mdrun.maths.norms import LpNorm


class Tsallis(MirrorMap):
    """The 1/2-Tsallis entropy. 1/(2 radius^1.5)-strongly convex in ℓ₁."""

    norm = LpNorm(1)
    alpha = 0.5
    sets = (Simplex,)
    constraint: Simplex

    def adapt_to_set(self) -> None:
        self.alpha = 0.5 / self.constraint.radius**1.5

    def from_dual(self, theta: ArrayLike) -> Vector:
        return self._own_step(np.full(np.size(theta), 1 / np.size(theta)), -np.asarray(theta))

    def check_point(self, x: Vector) -> None:
        simplex_through(self, x)

    def home(self, point: Vector) -> Simplex:
        return simplex_through(self, point)

    @on_points
    def potential(self, x: Vector) -> float:
        return -2 * float(np.sqrt(np.maximum(x, 0.0)).sum())

    @on_points
    def to_dual(self, x: Vector) -> Vector:
        return -1 / np.sqrt(x)

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        x, y = np.maximum(x[x != y], 0.0), y[x != y]
        with np.errstate(divide="ignore"):
            return float(np.sum(((x - y) / (np.sqrt(x) + np.sqrt(y))) ** 2 / np.sqrt(y)))

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        return move @ (start / unit) ** -0.5 - 2 * cvxpy.sum(cvxpy.sqrt(start / unit + move))

    def squared_radius(self, start: Vector) -> float:
        return self.divergence(self.constraint.minimizer(start), start)

    def bandit_constants(self) -> BanditConstants:
        # From the centre R² is 2√d − 2, and the bound is stated with 2√d.
        return BanditConstants(variance=math.sqrt(self.dim), offset=2.0)

    def check_start(self, start: Vector) -> None:
        if start.min() <= 0:
            raise InputError(
                "start lies on the boundary of the simplex, which the Tsallis map can never "
                "leave. Give a start with every entry above 0."
            )

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        return [_step(iterates.point, iterates.dual, direction, eta, self.constraint.radius)]

    def progress_stage(self, new: Iterates, old: Iterates, out: Vector) -> Stage:
        return _progress(new.dual, old.dual, out)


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
        x, theta, top = point[k], dual[k], -math.inf
        for j in range(x.size):
            theta[j] -= eta[k] * direction[k, j]
            top = larger(top, theta[j])
        for j in range(x.size):
            theta[j] -= top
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
