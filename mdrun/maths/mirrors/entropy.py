"""Φ(x) = Σ x log x, for which mirror descent is multiplicative weights."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun.arrays import Matrix, Vector, real_array, repeated, zero_rows
from mdrun.errors import InputError
from mdrun.maths.constraints.l1_ball import L1Ball
from mdrun.maths.constraints.orthant import Orthant
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.kernels.scalar import exp, larger, log
from mdrun.maths.kernels.stage import CompiledStage, Kernel, Stage, helper
from mdrun.maths.mirrors import reweighting
from mdrun.maths.mirrors.base import BanditConstants, Iterates, MirrorMap, on_points
from mdrun.maths.norms import LpNorm


class Entropy(MirrorMap):
    """Multiplicative weights (Hedge, exponentiated gradient). 1/radius-strongly convex in ℓ₁.

    A point x of the ℓ₁ ball is u − v, with the weights (u, v) on a simplex of twice the dimension.
    The dual state is the logarithms of the weights, less a constant, and last that constant.
    """

    norm = LpNorm(1)
    sets = (Simplex, L1Ball, Orthant)
    radius, signed = 1.0, False

    def adapt_to_set(self) -> None:
        self.has_alpha = self.constraint.bounded
        self.radius = getattr(self.constraint, "radius", 1.0)
        self.alpha = 1 / self.radius
        self.signed = isinstance(self.constraint, L1Ball)

    def weights(self, x: Vector) -> Vector:
        """x itself on the simplex; on the ball (u, v), with the unused radius spread evenly."""
        if not self.signed:
            return x
        unused = max(0.0, self.radius - float(np.abs(x).sum()))
        return np.maximum(np.concatenate([x, -x]), 0.0) + unused / (2 * x.size)

    @on_points
    def potential(self, x: Vector) -> float:
        # Off a simplex the sum varies, and taking it away makes ∇Φ exactly log x.
        return negative_entropy(self.weights(x)) - (0.0 if self.has_alpha else x.sum())

    @on_points
    def to_dual(self, x: Vector) -> Vector:
        """∇Φ up to a constant, which no step or divergence on a simplex depends on."""
        with np.errstate(divide="ignore"):
            return np.log(self.weights(x))

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        u, log_w = self.weights(x), self.to_dual(y)
        terms, used = np.exp(log_w), np.flatnonzero(u)  # A comparator is often sparse.
        terms[used] = relative_entropies(u[used], log_w[used])
        return float(terms.sum())

    def from_dual(self, theta: ArrayLike) -> Vector:
        """On the ℓ₁ ball theta has an entry for each weight, as `to_dual` gives it."""
        exponents = real_array("theta", theta)
        if not self.has_alpha:
            return np.exp(exponents)
        weights = np.exp(exponents - exponents.max())
        weights *= self.radius / weights.sum()
        return np.asarray(np.subtract(*weights.reshape(2, -1)) if self.signed else weights)

    def check_point(self, x: Vector) -> None:
        if not self.signed:
            simplex_through(self, x)

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        if self.signed:
            return super().cvxpy_divergence(cvxpy, move, start, unit)
        return cvxpy.sum(cvxpy.kl_div(start / unit + move, start / unit))

    def rounding_scale(self, x: Vector) -> float:
        """On the ball too it is the radius, as x is a difference of weights."""
        return self.radius if self.has_alpha else self.norm.primal(x)

    def home(self, point: Vector) -> Simplex:
        return simplex_through(self, point)

    def squared_radius(self, start: Vector) -> float:
        if not self.has_alpha:
            return math.inf
        return self.radius * (math.log(self.radius) - math.log(self.weights(start).min()))

    def bandit_constants(self) -> BanditConstants:
        return BanditConstants(variance=self.dim / 2)

    def check_start(self, start: Vector) -> None:
        if self.weights(start).min() <= 0:
            inside = "‖start‖₁ below the radius" if self.signed else "every entry above 0"
            raise InputError(
                "start lies on the boundary of the set, which the entropy can never leave. "
                f"Give a start with {inside}, or use mirror=euclidean."
            )

    def iterates(self, start: Vector, runs: int) -> Iterates:
        return Iterates(repeated(start, runs), repeated(np.append(self.to_dual(start), 0.0), runs))

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        point, dual = iterates.point, iterates.dual
        if not self.has_alpha:
            return [_grow(point, dual, direction, eta)]
        if not self.signed:
            return reweighting.stages(point, dual, direction, eta, self.radius)
        weights, both = (zero_rows(len(point), 2 * self.dim) for _ in range(2))
        return [
            _append_negative(both, direction),
            *reweighting.stages(weights, dual, both, eta, self.radius),
            _subtract_halves(point, weights),
        ]

    def dual_stage(self, iterates: Iterates) -> Stage:
        return _logarithms(iterates.point, iterates.dual, self.signed, self.radius)

    def progress_stage(self, new: Iterates, old: Iterates, out: Vector) -> Stage:
        return _progress(new.dual, old.dual, out)

    def divergence_stage(self, targets: Matrix, iterates: Iterates, out: Vector) -> CompiledStage:
        weights = np.array([self.weights(target) for target in targets])
        logarithms = np.log(np.where(weights > 0, weights, 1.0))
        return _relative_entropy(weights, logarithms, iterates.dual, out)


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


def simplex_through(mirror: MirrorMap, point: Vector) -> Simplex:
    if point.min() < 0:
        raise InputError(
            f"The {mirror.name} map takes weights of 0 or more. For another set, place the map "
            "first: mirror.on(constraint)."
        )
    return Simplex(point.sum())


@Kernel
def _grow(t: int, point: Matrix, dual: Matrix, direction: Matrix, eta: Vector) -> None:
    for k in range(len(point)):
        x, log_x = point[k], dual[k]
        for j in range(x.size):
            log_x[j] -= eta[k] * direction[k, j]
            x[j] = exp(log_x[j]) if log_x[j] < 700.0 else math.nan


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
