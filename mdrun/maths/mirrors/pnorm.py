"""Φ(x) = ‖x‖_p²/2, which spans the range from the Euclidean map to nearly the entropy.

For 1 < p ≤ 2 it is (p − 1)-strongly convex in ℓ_p. Source: Gentile (2003).
"""

import math
from typing import Any

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.choice import overridable
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.l1_ball import L1Ball
from mdrun.maths.constraints.simplex import Simplex, is_simplex
from mdrun.maths.constraints.simplices import is_capped
from mdrun.maths.constraints.unconstrained import Unconstrained
from mdrun.maths.geometry.base import UNDERFLOWN, Geometry, Iterates
from mdrun.maths.kernels.scalar import larger
from mdrun.maths.kernels.stage import Kernel, Stage, helper
from mdrun.maths.kernels.vector import scale, subtract, total
from mdrun.maths.mirrors.base import MirrorMap, on_points
from mdrun.maths.norms import LpNorm
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Vector

# A step raises ratios to the power 1/(p − 1), and their rounding errors with them.
_LEAST_P = 1 + 1e-6


class PNorm(MirrorMap):
    """(p − 1)-strongly convex in ℓ_p, for 1 < p ≤ 2. `auto` is 1 + 1/log d, at most 2."""

    name = "pnorm"
    sets = (Simplex, L1Ball, Unconstrained)

    def __init__(self, p: float | str = "auto") -> None:
        if p != "auto" and not _LEAST_P <= checks.number("mirror.p", p) <= 2:
            raise InputError(f"mirror.p must be auto or lie between {_LEAST_P} and 2, not {p}.")
        self.p = p

    @overridable
    def norm(self) -> LpNorm:  # type: ignore[override]
        if self.p != "auto":
            return LpNorm(float(self.p))
        if not hasattr(self, "dim"):
            raise InputError("p=auto follows the dimension. Give p, or use on(constraint, dim).")
        return LpNorm(1 + 1 / max(1.0, math.log(self.dim)))

    @overridable
    def alpha(self) -> float:
        return self.norm.p - 1

    @on_points
    def potential(self, x: Vector) -> float:
        return float(np.square(self.norm.primal(x))) / 2

    @on_points
    def to_dual(self, x: Vector) -> Vector:
        length, power = self.norm.primal(x), self.norm.p - 1
        return np.asarray(length * np.sign(x) * (np.abs(x) / (length or 1.0)) ** power)

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        """Φ = h(Σ |x|^p) with the convex h(s) = s^(2/p)/2, so D is a sum of terms of one sign."""
        p, length = self.norm.p, self.norm.primal(y)
        if not length > 1e-30 * self.norm.primal(x):
            return self.potential(x)
        move, y = (x - y) / length, y / length
        bends = _above_tangent(y, move, p).sum()
        rise = bends + p * (np.sign(y) * np.abs(y) ** (p - 1)) @ move
        outer = _above_tangent(np.ones(1), np.array([rise]), 2 / p)[0]
        return float(length**2 * (bends / p + outer / 2))

    @on_points
    def from_dual(self, theta: Vector) -> Vector:
        geometry = self._make_geometry()
        return geometry.moved(geometry.iterates(np.zeros(theta.size), 1), -theta)

    def squared_radius(self, start: Vector) -> float:
        return self.divergence(self.constraint.minimizer(self.to_dual(start)), start)

    def largest_divergence(self) -> float:
        return self.constraint.squared_diameter(self.dim) / 2  # Two vertices attain both.

    def _why_unfit(self, constraint: Constraint) -> str | None:
        if is_capped(constraint):
            return "it is not separable, and so has no exact step under constraint.cap"
        return super()._why_unfit(constraint)

    def _make_geometry(self) -> Geometry:
        return _PNormGeometry(self)


class _PNormGeometry(Geometry):
    norm: LpNorm

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        length = cvxpy.pnorm(start / unit + move, self.norm.p, approx=False)
        return cvxpy.square(length) / 2 - self.mirror.to_dual(start / unit) @ move

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        point, dual, depth = iterates.point, iterates.dual, np.empty(self.dim)
        shape = getattr(self.constraint, "radius", math.inf), not is_simplex(self.constraint)
        return [_step(point, dual, direction, eta, self.norm.q, *shape, depth)]

    def _divergence_to(self, target: Vector, x: Vector, dual: Vector) -> float:
        is_lost = np.abs(x) < UNDERFLOWN
        lost = (self.mirror.to_dual(x) - dual)[is_lost] @ target[is_lost]
        return max(0.0, self.divergence(target, x) + float(lost))


def _above_tangent(y: Vector, move: Vector, p: float) -> Vector:
    """|y + move|^p less the tangent of |·|^p at y, entry by entry."""
    with np.errstate(all="ignore"):
        u, size = move / y, np.abs(y) ** p
        series = u * u * (1 + (p - 2) / 3 * u * (1 + (p - 3) / 4 * u * (1 + (p - 4) / 5 * u)))
        near = (1 + u) * np.expm1((p - 1) * np.log1p(u)) - (p - 1) * u
        far = np.abs(y + move) ** p - size - p * np.sign(y) * np.abs(y) ** (p - 1) * move
        near = np.where(np.abs(u) < 1e-3, p * (p - 1) / 2 * series, near)
        return np.where((u > -1) & (u < 1e6), size * near, far)


@helper
def _sizes_at(x: Vector, depth: Vector, height: float, q: float) -> tuple[float, float]:
    """Write x = ∇Φ*(θ) for θ = max(height + depth, 0), and return Σ x and its slope in height.

    Only ratios θ/height ≤ 1 are raised to a power, so nothing overflows however large q is.
    """
    lower, middle, upper = 0.0, 0.0, 0.0  # Σ ratio^(q − 2), Σ ratio^(q − 1), Σ ratio^q
    for j in range(x.size):
        x[j] = 0.0
        if depth[j] > -height:
            ratio = 1 + depth[j] / height
            power = ratio ** (q - 2)
            x[j] = power * ratio
            lower, middle, upper = lower + power, middle + x[j], upper + x[j] * ratio
    factor = upper ** (2 / q - 1)
    scale(x, height * factor)
    return height * factor * middle, factor * ((q - 1) * lower - (q - 2) * middle * middle / upper)


@helper
def _fit_radius(x: Vector, depth: Vector, q: float, radius: float) -> float:
    """Find the height at which x sums to the radius: Newton's method, kept inside a bracket."""
    low, high = radius * x.size ** (-2 / q), radius
    height = high
    for _ in range(200):
        mass, slope = _sizes_at(x, depth, height, q)
        low, high = (low, height) if mass > radius else (height, high)
        newton = height - (mass - radius) / slope
        if abs(mass - radius) <= 1e-15 * q * radius or high - low <= 1e-15 * high:
            break
        height = newton if low < newton < high else (low + high) / 2
    scale(x, radius / total(x))
    return height


@Kernel
def _step(
    t: int,
    point: Matrix,
    dual: Matrix,
    direction: Matrix,
    eta: Vector,
    q: float,
    radius: float,
    signed: bool,
    depth: Vector,
) -> None:
    """The constraint lowers every |θ_j| by the same amount, and stops each at 0."""
    for k in range(len(point)):
        x, theta, top = point[k], dual[k], -math.inf
        for j in range(x.size):
            theta[j] -= eta[k] * direction[k, j]
            depth[j] = abs(theta[j]) if signed else theta[j]
            top = larger(top, depth[j])
        if signed and top == 0.0:
            x[:] = 0.0
            continue
        subtract(depth, top)
        inside = signed and not _sizes_at(x, depth, top, q)[0] > radius
        height = top if inside else _fit_radius(x, depth, q, radius)
        for j in range(x.size):
            side = theta[j] if signed else 1.0
            x[j] = math.copysign(x[j], side)
            if not inside:
                theta[j] = math.copysign(max(height + depth[j], 0.0), side)
