"""h(x) = λ Σ √n_g ‖x_g‖₂ over consecutive groups of n_g coordinates (Yuan and Lin 2006).

Its proximal step shrinks each group's length, so that a group is 0 as a whole or not at all.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import dot
from mdrun.maths.penalties.base import ShippedPenalty
from mdrun.maths.penalties.lasso import LassoTerm
from mdrun.maths.penalties.term import Term
from mdrun.support import checks
from mdrun.support.arrays import Indices, Matrix, Vector

_MOST_NEWTON_STEPS = 100  # A few are enough, unless the metric spans many orders of magnitude.


class GroupLasso(ShippedPenalty):
    """strength × Σ √(size) ‖x_g‖₂.

    `groups` is a list of the sizes of consecutive groups, or one size for all. Without it each
    coordinate is a group.
    """

    def __init__(self, strength: float = 0.01, groups: Sequence[int] | int | None = None) -> None:
        self.strength = checks.non_negative("penalty.strength", strength)
        self.groups = (
            None if groups is None else checks.each(checks.whole, "penalty.groups", groups)
        )

    def _term(self, dim: int, free: int) -> Term:
        count, sizes = dim - free, np.array(1 if self.groups is None else self.groups, np.int64)
        if sizes.ndim == 0:
            sizes = np.full(max(1, count // int(sizes)), sizes)
        elif free and sizes.sum() == dim and sizes[-1] == free:
            sizes = sizes[:-1]
        if sizes.sum() != count:
            raise InputError(
                f"penalty.groups covers {sizes.sum():,} coordinates, and there are {count:,} to "
                "penalise. Give sizes that add up to that, or one size that divides it."
            )
        if sizes.size == count:
            return LassoTerm(np.full(count, self.strength), free, _GroupTerm.key)
        return _GroupTerm(self.strength, sizes, free)


class _GroupTerm(Term):
    key = "penalty=group_lasso"
    remedy = (
        "Use mirror=euclidean with constraint=unconstrained, or with l2_ball and mirror_descent."
    )

    def __init__(self, strength: float, sizes: Indices, free: int) -> None:
        self._strength, self._ends = strength, np.append(0, np.cumsum(sizes))
        self._sizes = np.append(sizes, np.ones(free, np.int64))  # A free coordinate stands alone.
        self.strengths = np.repeat([strength, 0.0], [self._ends[-1], free])

    def shrinks_on(self, constraint: Constraint, in_metric: bool) -> bool:
        return constraint.is_round and not (in_metric and constraint.bounded)

    def magnitudes(self, x: Vector | Matrix) -> Vector:
        squares = np.add.reduceat(x * x, np.cumsum(self._sizes) - self._sizes, axis=-1)
        return np.repeat(np.sqrt(squares / self._sizes), self._sizes, axis=-1)

    def on_columns(self, columns: Indices) -> Term:
        sizes = np.diff(self._ends)[np.isin(self._ends[:-1], columns)]
        return _GroupTerm(self._strength, sizes, columns.size - sizes.sum())

    def for_cvxpy(self, cvxpy: Any, x: Any) -> Any:
        """The groups of each size make one matrix, as CVXPY is slow with many terms."""
        sizes, total = np.diff(self._ends), 0.0
        for size in np.unique(sizes):
            members = self._ends[:-1][sizes == size, None] + np.arange(size)
            table = cvxpy.reshape(x[members.ravel()], members.shape, order="C")
            total += self._strength * math.sqrt(size) * cvxpy.sum(cvxpy.norm(table, 2, axis=1))
        return total

    def value_stage(self, point: Matrix, value: Vector, nonsmooth_part: Vector) -> Stage:
        return _add(point, value, nonsmooth_part, self._strength, self._ends)

    def proximal_stage(self, point: Matrix, weight: Vector, metric: Matrix) -> Stage:
        return _shrink(point, weight, metric, self._strength, self._ends)


@Kernel
def _add(
    t: int, point: Matrix, value: Vector, part: Vector, strength: float, ends: Indices
) -> None:
    for k in range(len(point)):
        part[k] = 0.0
        for g in range(ends.size - 1):
            group = point[k, ends[g] : ends[g + 1]]
            part[k] += strength * math.sqrt(group.size * dot(group, group))
        value[k] += part[k]


@Kernel
def _shrink(
    t: int, point: Matrix, weight: Vector, metric: Matrix, strength: float, ends: Indices
) -> None:
    """In the metric m and with the threshold c, a group moves to r·a, for a = m x/(m r + c).

    Its length r makes ‖a‖₂ = 1, or else is 0. As 1/‖a‖₂ is concave in r, Newton's method rises to
    that root, and in a uniform metric its first step is exact.
    """
    for k in range(len(point)):
        x, row = point[k], min(k, len(metric) - 1)
        for g in range(ends.size - 1 if weight[k] * strength > 0.0 else 0):
            threshold, length = weight[k] * strength * math.sqrt(ends[g + 1] - ends[g]), 0.0
            for _ in range(_MOST_NEWTON_STEPS if metric.size else 1):
                square = fall = 0.0
                for j in range(ends[g], ends[g + 1]):
                    m = metric[row, j] if metric.size else 1.0
                    ratio = m / (m * length + threshold)
                    square += (ratio * x[j]) ** 2
                    fall += (ratio * x[j]) ** 2 * ratio
                if square <= 1.0 + 1e-15:
                    break
                length += (math.sqrt(square) - 1.0) * (square / fall)
            for j in range(ends[g], ends[g + 1]):
                m = metric[row, j] if metric.size else 1.0
                x[j] = x[j] * (m * length / (m * length + threshold)) if length else 0.0
