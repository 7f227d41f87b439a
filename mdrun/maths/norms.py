"""The norms in which mirror maps are strongly convex, and the constants that follow from them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.kernels.stage import Kernel, PythonStage, Stage
from mdrun.maths.kernels.tables import lengths
from mdrun.maths.kernels.team import Split, column_shares
from mdrun.maths.kernels.vector import add_up, dot, keep_largest, largest_size
from mdrun.maths.spectrum import top_second_moment
from mdrun.support import checks
from mdrun.support.arrays import (
    Indices,
    Matrix,
    Rows,
    Vector,
    by_blocks,
    column_second_moments,
    inner,
    real_rows,
    row_norms,
)

_MOST_GRADIENTS = 32  # A batch has no more runs.


class Norm(ABC):
    """A norm ‖·‖ for points, with its dual ‖g‖_* = max <g, x> over ‖x‖ ≤ 1 for gradients."""

    @abstractmethod
    def primal(self, x: Vector) -> float:
        """‖x‖"""

    @abstractmethod
    def dual(self, rows: Rows) -> Vector:
        """‖g‖_* for each row g."""

    @abstractmethod
    def l2_ratio(self) -> float:
        """The sup of ‖h‖₂ / ‖h‖, which is also the sup of ‖g‖_* / ‖g‖₂."""

    def dual_of_signs(self, dim: int) -> float:
        """A bound on ‖g‖_* for all g with entries in [−1, 1]."""
        return self.l2_ratio() * math.sqrt(dim)

    def curvature(self, rows: Rows) -> float:
        """A bound on the mean of <a, h>² over the rows a, for ‖h‖ ≤ 1."""
        by_rows = float(np.mean(self.dual(rows) ** 2))
        return min(by_rows, self.l2_ratio() ** 2 * top_second_moment(rows))

    def squared_dual_stages(self, gradient: Matrix, out: Vector) -> list[Stage]:
        """Stages that write ‖g‖_*² into `out`, for each run's row g of `gradient`."""

        def measure(t: int) -> None:
            out[:] = self.dual(gradient) ** 2

        return [PythonStage(measure)]


@dataclass(frozen=True)
class LpNorm(Norm):
    """The ℓ_p norm for 1 ≤ p ≤ 2. Its dual is ℓ_q, with 1/p + 1/q = 1."""

    p: float

    def __post_init__(self) -> None:
        if not 1 <= checks.number("p", self.p) <= 2:
            raise InputError(f"LpNorm needs p between 1 and 2, not {self.p}.")

    @property
    def q(self) -> float:
        return math.inf if self.p == 1 else self.p / (self.p - 1)

    def primal(self, x: Vector) -> float:
        is_plain = self.p == 2 and type(x) is np.ndarray and x.ndim == 1 and x.dtype == float
        return math.sqrt(inner(x, x)) if is_plain else float(np.linalg.norm(x, self.p))

    def dual(self, rows: Rows) -> Vector:
        rows = real_rows("A gradient", rows)
        # A few rows may be a batch's gradients. Only `row_norms` shows the NaN of an overflow.
        return (lengths if rows.shape[0] > _MOST_GRADIENTS else row_norms)(rows, self.q)

    def l2_ratio(self) -> float:
        return 1.0

    def dual_of_signs(self, dim: int) -> float:
        return float(dim ** (1 / self.q))

    def curvature(self, rows: Rows) -> float:
        if self.p == 1:  # A convex function of h is largest at a vertex of the ℓ₁ ball.
            return float(column_second_moments(rows).max())
        return super().curvature(rows)

    def squared_dual_stages(self, gradient: Matrix, out: Vector) -> list[Stage]:
        """Threads share a long gradient, if the norms of its parts are simple to join."""
        if len(spans := column_shares(gradient)) == 1 or self.q not in (2, math.inf):
            return [_squared_lq_norms(gradient, self.q, out)]
        each = np.zeros((len(spans), 1))
        parts = [_squared_lq_norms(gradient[:, s], self.q, each[i]) for i, s in enumerate(spans)]
        then = add_up(each, out) if self.q == 2 else keep_largest(each[:, 0], out)
        return [Split(parts), then]


class BlockNorm(Norm):
    """‖g‖_*² = Σ w_b ‖g_b‖_∞², over blocks whose weights w_b add up to 1. Block b runs from
    ends[b] to ends[b + 1]."""

    def __init__(self, ends: Indices, weights: Vector) -> None:
        self._ends, self._weights = ends, weights

    def primal(self, x: Vector) -> float:
        return math.sqrt(np.add.reduceat(np.abs(x), self._ends[:-1]) ** 2 @ (1 / self._weights))

    def dual(self, rows: Rows) -> Vector:
        def squares(some: Matrix) -> Vector:
            tops = np.maximum.reduceat(np.abs(some), self._ends[:-1], axis=1)
            return np.asarray(tops**2 @ self._weights)

        return np.sqrt(by_blocks(squares, real_rows("A gradient", rows), densify=True))

    def l2_ratio(self) -> float:
        return math.sqrt(self._weights.max())

    def dual_of_signs(self, dim: int) -> float:
        return 1.0

    def squared_dual_stages(self, gradient: Matrix, out: Vector) -> list[Stage]:
        return [_squared_block_norms(gradient, self._ends, self._weights, out)]


@Kernel
def _squared_block_norms(
    t: int, gradient: Matrix, ends: Indices, weights: Vector, out: Vector
) -> None:
    for k in range(len(gradient)):
        out[k] = 0.0
        for b in range(weights.size):
            out[k] += weights[b] * largest_size(gradient[k, ends[b] : ends[b + 1]]) ** 2


@Kernel
def _squared_lq_norms(t: int, gradient: Matrix, q: float, out: Vector) -> None:
    for k in range(len(gradient)):
        g = gradient[k]
        if q == 2.0:
            out[k] = dot(g, g)
            continue
        top = largest_size(g)
        out[k] = top * top
        if q < math.inf and top > 0.0:
            total = 0.0
            for j in range(g.size):
                total += (abs(g[j]) / top) ** q
            out[k] *= total ** (2.0 / q)
