"""Φ(x) = −Σ log x, for functions that are smooth only relative to it."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun.arrays import Matrix, Vector, real_array
from mdrun.errors import InputError, MismatchError
from mdrun.maths.constraints.orthant import Orthant
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.kernels.scalar import larger, log
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import scale, total
from mdrun.maths.mirrors.base import Iterates, MirrorMap, on_points
from mdrun.maths.norms import LpNorm


class Burg(MirrorMap):
    """Burg's entropy, on the orthant, or on the simplex of radius 1, where its α is 1 in ℓ₁."""

    norm = LpNorm(1)
    is_barrier = True
    sets = (Simplex, Orthant)

    def adapt_to_set(self) -> None:
        self.has_alpha = self.constraint.bounded
        if (radius := getattr(self.constraint, "radius", 1)) != 1:
            raise MismatchError(f"mirror=burg needs constraint.radius=1, not {radius:g}.")

    def home(self, point: Vector) -> Simplex:
        return Simplex()

    @on_points
    def potential(self, x: Vector) -> float:
        return -float(np.log(x).sum()) if x.min() > 0 else math.inf

    @on_points
    def to_dual(self, x: Vector) -> Vector:
        return -1 / x

    def from_dual(self, theta: ArrayLike) -> Vector:
        if not self.has_alpha:
            return -1 / real_array("theta", theta)
        return self._own_step(np.full(np.size(theta), 1 / np.size(theta)), -np.asarray(theta))

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        if min(x.min(), y.min()) <= 0:
            return math.inf
        out = np.zeros(1)
        _itakura_saito(x[None].copy(), y[None].copy(), out).run()
        return float(out[0])

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        return move @ (unit / start) - cvxpy.sum(cvxpy.log(start / unit + move))

    def check_point(self, x: Vector) -> None:
        if x.min() <= 0:
            raise InputError("Burg's entropy is infinite at 0. Give weights that are all above 0.")

    def check_start(self, start: Vector) -> None:
        self.check_point(start)

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        step = _step if self.has_alpha else _free_step
        return [step(iterates.point, iterates.dual, direction, eta)]

    def divergence_stage(self, targets: Matrix, iterates: Iterates, out: Vector) -> Stage:
        return _itakura_saito(targets, iterates.point, out)


@Kernel
def _step(t: int, point: Matrix, dual: Matrix, direction: Matrix, eta: Vector) -> None:
    """1/x⁺ = 1/x + ηg + c, with the c that makes the sum 1."""
    for k in range(len(point)):
        x, theta, top = point[k], dual[k], -math.inf
        for j in range(x.size):
            theta[j] -= eta[k] * direction[k, j]
            top = larger(top, theta[j])
        for j in range(x.size):
            theta[j] -= top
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
        for j in range(x.size):
            theta[j] -= c


@Kernel
def _free_step(t: int, point: Matrix, dual: Matrix, direction: Matrix, eta: Vector) -> None:
    """1/x⁺ = 1/x + ηg. There is no such point unless that is above 0."""
    for k in range(len(point)):
        x, theta = point[k], dual[k]
        for j in range(x.size):
            theta[j] -= eta[k] * direction[k, j]
            x[j] = -1 / theta[j] if theta[j] < 0.0 else math.nan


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
