"""h(x) = λ Σ w_j |x_j| (Tibshirani 1996). Its proximal step shrinks each x_j towards 0."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.constraints.base import Constraint, Signs
from mdrun.maths.kernels.stage import Kernel, Stage, helper
from mdrun.maths.norms import Norm
from mdrun.maths.penalties.base import ShippedPenalty
from mdrun.maths.penalties.term import Term
from mdrun.support import checks
from mdrun.support.arrays import Indices, Matrix, Vector, finite_array


class Lasso(ShippedPenalty):
    """strength × Σ weights_j |x_j|. The weights are all 1 unless given, and 0 leaves one free."""

    def __init__(
        self, strength: float = 0.01, weights: Sequence[float] | Vector | None = None
    ) -> None:
        self.strength = checks.non_negative("penalty.strength", strength)
        self.weights = None if weights is None else finite_array("penalty.weights", weights, 1)
        if self.weights is not None:
            checks.non_negative("Each of penalty.weights", float(self.weights.min()))

    def _term(self, dim: int, free: int) -> Term:
        weights = np.ones(dim) if self.weights is None else self.weights
        if weights.size not in (dim, dim - free):
            raise InputError(
                f"penalty.weights has {weights.size:,} entries, and there are {dim - free:,} "
                "coordinates to penalise. Give one for each. For a generated problem, set dim."
            )
        return LassoTerm(self.strength * weights[: dim - free], free)


class LassoTerm(Term):
    is_separable = True
    remedy = (
        "Use mirror=euclidean, with unconstrained, box or a ball, or a set without negative "
        "weights, such as the orthant."
    )

    def __init__(self, strengths: Vector, free: int = 0, key: str = "penalty=lasso") -> None:
        self.strengths, self.key = np.append(strengths, np.zeros(free)), key
        self._count, self._free = strengths.size, free
        if strengths.size and not np.ptp(strengths):
            self.plain_lasso = float(strengths[0])
        # The kernels of a plain lasso read one number, and no vector.
        self._keys = self.plain_lasso, strengths[: 0 if self.plain_lasso else None], self._count

    def shrinks_on(self, constraint: Constraint, in_metric: bool) -> bool:
        return constraint.signs is Signs.SEPARATE

    def magnitudes(self, x: Vector | Matrix) -> Vector:
        return np.abs(x)

    def on_columns(self, columns: Indices) -> Term:
        penalised = columns[columns < self._count]
        return LassoTerm(self.strengths[penalised], columns.size - penalised.size)

    def for_cvxpy(self, cvxpy: Any, x: Any) -> Any:
        if self.plain_lasso:
            return self.plain_lasso * cvxpy.norm1(x[: self._count] if self._free else x)
        return self.strengths @ cvxpy.abs(x)

    def subgradient_bound(self, norm: Norm) -> float:
        return float(self.strengths.max()) * norm.dual_of_signs(self.strengths.size)

    def shrunk(self, x: Vector, weight: Vector | float) -> Vector:
        return np.asarray(x - np.clip(x, -weight * self.strengths, weight * self.strengths))

    def value_stage(self, point: Matrix, value: Vector, nonsmooth_part: Vector) -> Stage:
        return _add(point, value, nonsmooth_part, *self._keys)

    def subgradient_stage(self, point: Matrix, gradient: Matrix, whole: Matrix) -> Stage:
        return _add_signs(point, gradient, whole, self.strengths)

    def proximal_stage(self, point: Matrix, weight: Vector, metric: Matrix) -> Stage:
        return _shrink(point, weight, metric, *self._keys)


NO_TERM = LassoTerm(np.zeros(1))  # Its one strength of 0 broadcasts to any dimension.


@Kernel
def _add(
    t: int, point: Matrix, value: Vector, part: Vector, plain: float, strengths: Vector, count: int
) -> None:
    for k in range(len(point)):
        x, size = point[k], 0.0
        for j in range(count if plain else 0):
            size += abs(x[j])
        for j in range(strengths.size):
            size += strengths[j] * abs(x[j])
        part[k] = plain * size if plain else size
        value[k] += part[k]


@Kernel
def _add_signs(t: int, point: Matrix, gradient: Matrix, whole: Matrix, strengths: Vector) -> None:
    for k in range(len(point)):
        for j in range(point.shape[1]):
            slope = math.copysign(strengths[j], point[k, j]) if point[k, j] != 0.0 else 0.0
            whole[k, j] = gradient[k, j] + slope


@helper
def _shrunk(x: float, by: float) -> float:
    return 0.0 if abs(x) <= by else x - math.copysign(by, x)


@Kernel
def _shrink(
    t: int,
    point: Matrix,
    weight: Vector,
    metric: Matrix,
    plain: float,
    strengths: Vector,
    count: int,
) -> None:
    for k in range(len(point)):
        x, share = point[k], weight[k]
        if plain and not metric.size:  # The usual case, in a loop that vectorises.
            for j in range(count):
                x[j] = _shrunk(x[j], share * plain)
            continue
        for j in range(count):
            by = share * (plain if plain else strengths[j])
            # A metric may be 0 where no gradient has been, and a free coordinate must stay.
            by = by / metric[min(k, len(metric) - 1), j] if metric.size and by else by
            x[j] = _shrunk(x[j], by)
