"""The entropy Φ(x) = Σ x log x, for which mirror descent is multiplicative weights.

If ‖x‖₁ ≤ r on the set, it is 1/r-strongly convex in ℓ₁, by Pinsker's inequality. A point of the
ℓ₁ ball is u − v, with the weights (u, v) on a simplex of twice the dimension.
Sources: Beck and Teboulle (2003), and for the ball Kivinen and Warmuth (1997).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun.maths.choice import overridable
from mdrun.maths.constraints.l1_ball import L1Ball
from mdrun.maths.constraints.limits import LimitsAndSums
from mdrun.maths.constraints.simplex import is_simplex
from mdrun.maths.geometry.base import BanditConstants, Geometry, Iterates
from mdrun.maths.kernels.scalar import exp, larger, log
from mdrun.maths.kernels.stage import Kernel, Stage, helper
from mdrun.maths.mirrors import reweighting
from mdrun.maths.mirrors.base import on_points
from mdrun.maths.mirrors.separable import GeometryOfWeights, MapOfWeights
from mdrun.support.arrays import Matrix, Vector, real_array, repeated, zero_rows


class Entropy(MapOfWeights):
    """Multiplicative weights, also known as Hedge and as exponentiated gradient.

    It fits the ℓ₁ ball, and any set of limits and sums that has no negative weights.
    """

    sets = (LimitsAndSums, L1Ball)

    @overridable
    def alpha(self) -> float:
        return 1 / self._largest_sum()

    def terms(self, x: Vector) -> Vector:
        """x log x − x, whose slope is exactly log x."""
        return np.asarray(x * (np.log(np.where(x > 0, x, 1.0)) - 1))

    @on_points
    def to_dual(self, x: Vector) -> Vector:
        """∇Φ, up to a constant where the weights have a fixed sum. No step depends on that."""
        with np.errstate(divide="ignore"):
            return np.log(_weights(self, x))

    def inverse(self, theta: Vector) -> Vector:
        return np.exp(theta)

    @on_points
    def potential(self, x: Vector) -> float:
        has_sum = hasattr(self.constraint, "radius")  # Then the term −Σ x is a constant.
        return negative_entropy(_weights(self, x)) - (0.0 if has_sum else x.sum())

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        u, log_w = _weights(self, x), self.to_dual(y)
        terms, used = np.exp(log_w), np.flatnonzero(u)  # A comparator is often sparse.
        terms[used] = relative_entropies(u[used], log_w[used])
        return float(terms.sum())

    def from_dual(self, theta: ArrayLike) -> Vector:
        """On the ℓ₁ ball theta has an entry for each weight, as `to_dual` gives it."""
        if not _is_on_ball(self):
            return super().from_dual(theta)
        weights = np.exp((exponents := real_array("theta", theta)) - exponents.max())
        return np.asarray(
            np.subtract(*weights.reshape(2, -1)) * self._largest_sum() / weights.sum()
        )

    def squared_radius(self, start: Vector) -> float:
        if not (_is_on_ball(self) or is_simplex(self.constraint)):
            return super().squared_radius(start)
        radius = self._largest_sum()
        return radius * (math.log(radius) - math.log(_weights(self, start).min()))

    def _mdrun_divergences(self, x: Vector, y: Vector) -> Vector:
        return relative_entropies(x, self.to_dual(y))

    def _make_geometry(self) -> Geometry:
        return (_OnBall if _is_on_ball(self) else _EntropyGeometry)(self)


def _is_on_ball(mirror: Entropy) -> bool:
    return isinstance(getattr(mirror, "constraint", None), L1Ball)


def _weights(mirror: Entropy, x: Vector) -> Vector:
    """x itself, or on the ℓ₁ ball (u, v), with the unused radius spread evenly."""
    if not _is_on_ball(mirror):
        return x
    unused = max(0.0, mirror._largest_sum() - float(np.abs(x).sum()))
    return np.maximum(np.concatenate([x, -x]), 0.0) + unused / (2 * x.size)


class _EntropyGeometry(GeometryOfWeights):
    """A dual holds the logarithms of the weights, less a constant, and last that constant."""

    def __init__(self, mirror: Entropy) -> None:
        super().__init__(mirror)
        self.bandit, self._radius = BanditConstants(variance=self.dim / 2), mirror._largest_sum()

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        return cvxpy.sum(cvxpy.kl_div(start / unit + move, start / unit))

    def rounding_scale(self, x: Vector) -> float:
        """On the ball too it is the radius, as x is a difference of weights."""
        return self._radius if hasattr(self.constraint, "radius") else self.norm.primal(x)

    def iterates(self, start: Vector, runs: int) -> Iterates:
        dual = np.append(self.mirror.to_dual(start), 0.0)
        return Iterates(repeated(start, runs), repeated(dual, runs))

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        if is_simplex(self.constraint):
            return reweighting.stages(iterates.point, iterates.dual, direction, eta, self._radius)
        return super().step_stages(iterates, direction, eta)

    def dual_stage(self, iterates: Iterates) -> Stage:
        return _logarithms(iterates.point, iterates.dual, _is_on_ball(self.mirror), self._radius)

    def progress_stage(self, new: Iterates, old: Iterates, out: Vector) -> Stage:
        return _progress(new.dual, old.dual, out)

    def divergence_stage(self, targets: Matrix, iterates: Iterates, out: Vector) -> Stage:
        weights = np.array([_weights(self.mirror, target) for target in targets])
        logarithms = np.log(np.where(weights > 0, weights, 1.0))
        return _relative_entropy(weights, logarithms, iterates.dual, out)

    def _inverse_stage(self, theta: Vector, x: Vector) -> Stage:
        return _invert(theta, x)


class _OnBall(_EntropyGeometry):
    """The weights (u, v) step against (g, −g), on their simplex."""

    stays_positive = False
    cvxpy_divergence, check_point = Geometry.cvxpy_divergence, Geometry.check_point
    _shrinking = Geometry._shrinking

    def dual_of(self, x: Vector, start: Vector) -> Vector:
        """Steps scale all the products u_j v_j alike, so the start's products and x fix u and v."""
        from scipy.optimize import brentq

        products = np.prod(_weights(self.mirror, start).reshape(2, -1), axis=0)

        def excess(scale: float) -> float:
            return float(np.sqrt(x * x + 4 * scale**2 * products).sum() - self._radius)

        scale = 0.0
        if excess(0.0) < 0:
            scale = brentq(excess, 0.0, self._radius / np.sqrt(products).sum(), xtol=1e-300)
        larger = (np.sqrt(x * x + 4 * scale**2 * products) + np.abs(x)) / 2
        lesser = scale**2 * products / np.where(larger > 0, larger, 1.0)
        with np.errstate(divide="ignore"):
            return np.append(np.log(np.where([x > 0, x <= 0], larger, lesser)), 0.0)

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        weights, both = (zero_rows(len(direction), 2 * self.dim) for _ in range(2))
        return [
            _append_negative(both, direction),
            *reweighting.stages(weights, iterates.dual, both, eta, self._radius),
            _subtract_halves(iterates.point, weights),
        ]


def negative_entropy(weights: Vector) -> float:
    used = weights[weights > 0]
    return float(used @ np.log(used))


def relative_entropies(u: Vector, log_w: Vector) -> Vector:
    """u log(u/w) − u + w, entry by entry. Each is at least 0, so nothing cancels in their sum."""
    with np.errstate(all="ignore"):
        d = np.log(u) - log_w
        series = d * d * (1 / 2 - d * (1 / 6 - d * (1 / 24 - d * (1 / 120 - d / 720))))
        plain = np.where(u > 0, u * (d - 1), 0.0) + np.exp(log_w)
        return np.where(np.abs(d) < 0.01, u * series, plain)


@Kernel
def _invert(t: int, theta: Vector, x: Vector) -> None:
    for j in range(x.size):
        x[j] = exp(theta[j]) if theta[j] < 700.0 else math.nan  # Beyond that it would overflow.


@Kernel
def _append_negative(t: int, both: Matrix, direction: Matrix) -> None:
    dim = direction.shape[1]
    for k in range(len(both)):
        g, for_u, for_v = direction[k], both[k, :dim], both[k, dim:]
        for j in range(dim):
            for_u[j] = g[j]
            for_v[j] = -g[j]


@Kernel
def _subtract_halves(t: int, point: Matrix, weights: Matrix) -> None:
    dim = point.shape[1]
    for k in range(len(point)):
        x, u, v = point[k], weights[k, :dim], weights[k, dim:]
        for j in range(dim):
            x[j] = u[j] - v[j]


@Kernel
def _logarithms(t: int, point: Matrix, dual: Matrix, signed: bool, radius: float) -> None:
    for k in range(len(point)):
        x, log_w, spread = point[k], dual[k], 0.0
        if signed:
            used, of_v = 0.0, log_w[x.size :]
            for j in range(x.size):
                used += abs(x[j])
            spread = max(radius - used, 0.0) / (2 * x.size)
            for j in range(x.size):
                of_v[j] = log(larger(-x[j], 0.0) + spread)
        for j in range(x.size):
            log_w[j] = log(larger(x[j], 0.0) + spread)
        log_w[-1] = 0.0


@helper
def _term(u: float, log_u: float, log_w: float) -> float:
    """One of `relative_entropies`."""
    d = log_u - log_w
    series = d * d * (1 / 2 - d * (1 / 6 - d * (1 / 24 - d * (1 / 120 - d / 720))))
    return u * series if u > 0.0 and abs(d) < 0.01 else u * (d - 1) + exp(log_w)


@Kernel
def _relative_entropy(t: int, targets: Matrix, logs: Matrix, dual: Matrix, out: Vector) -> None:
    for k in range(len(targets)):
        divergence, shift = 0.0, dual[k, -1]
        for j in range(targets.shape[1]):
            divergence += _term(targets[k, j], logs[k, j], dual[k, j] + shift)
        out[k] = divergence


@Kernel
def _progress(t: int, new: Matrix, old: Matrix, out: Vector) -> None:
    for k in range(len(new)):
        divergence, new_shift, old_shift = 0.0, new[k, -1], old[k, -1]
        for j in range(new.shape[1] - 1):
            log_u = new[k, j] + new_shift
            divergence += _term(exp(log_u), log_u, old[k, j] + old_shift)
        out[k] = divergence
