"""A smooth function with a known minimiser, which is how a search saves its worst case."""

import math
from typing import Any, ClassVar, Unpack

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.choice import Loaded
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import add_scaled, fill
from mdrun.maths.norms import Norm
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.problem import Keys
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Vector, finite_array, real_array

_FORM = (
    "A first row holds x*, 0 and 0. Each further one holds a, low ≤ 0 and high ≥ 0, "
    "or for a linear term a, 1 and 1."
)


class HuberSum(Oracle):
    """Σ h(<a, x − x*>), where h(0) = 0 and the slope of h at z is z, clipped to [low, high].

    The first row of `data` is x*, 0, 0, and each further one is a, low, high, with low ≤ 0 ≤ high.
    A row a, 1, 1 is a linear term, for a minimum on the set's boundary. A method is told
    `smoothness` as L, unless the rows need a larger one.
    """

    floor, is_smooth = 0.0, True
    loaded: ClassVar = {"data": Loaded("matrix")}

    def __init__(
        self, data: Matrix | None = None, *, smoothness: float = 0.0, **common: Unpack[Keys]
    ) -> None:
        super().__init__(**common)
        if data is None:
            raise InputError("problem=huber_sum needs problem.data, the instance.csv of a search.")
        self.table = table = finite_array("problem.data", data, axes=2, squarable=True)
        self._stated = checks.non_negative("problem.smoothness", smoothness)
        is_laid_out = len(table) > 1 and table.shape[1] > 2 and not table[0, -2:].any()
        if not (is_laid_out and has_valid_limits(table)):
            raise InputError(f"problem.data is no table for problem=huber_sum. {_FORM}")

    @property
    def own_dim(self) -> int:
        return int(self.table.shape[1] - 2)

    def instance(self) -> Oracle:
        super().instance()
        self.floor = 0.0 if is_held_back(self.table, self.constraint) else -math.inf
        return self

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        return [huber_sum(self.table, probe.point, probe.gradient, probe.value)]

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        rows, (low, high) = self.table[1:, :-2], self.table[1:, -2:].T
        scores = rows @ (real_array("x", x) - self.table[0, :-2])
        slopes = np.clip(scores, low, high)
        return float(slopes @ (scores - (slopes - low.clip(0)) / 2)), slopes @ rows

    def smoothness(self, norm: Norm) -> float:
        proven = curvature_of(self.table, norm)
        return self._stated if proven <= self._stated * (1 + 1e-12) else proven

    def minimizer(self) -> Vector:
        """Exact if x* lies in the set and there is no penalty; the reference solver checks that."""
        best = self.table[0, :-2].copy()
        # Under a linear term, the rounding of a projection would show in the optimum.
        is_proven = is_linear(self.table).any() and self.floor == 0
        return best if is_proven else self.constraint.rounded_in(best)


def is_linear(table: Matrix) -> Any:
    """For each row, whether it is a linear term."""
    return (table[:, -2] == 1) & (table[:, -1] == 1)


def has_valid_limits(table: Matrix) -> bool:
    """Whether each row is a linear term, or a loss that is least at x*."""
    return bool((is_linear(table) | ((table[:, -2] <= 0) & (table[:, -1] >= 0))).all())


def is_held_back(table: Matrix, constraint: Constraint) -> bool:
    """Whether the linear terms are nowhere negative in the set: a step down them from x* is
    projected back onto x*."""
    best, slope = table[0, :-2], table[is_linear(table), :-2].sum(axis=0)
    if not slope.any():
        return True
    size = np.abs(best).max()
    back = constraint.project(best - (size or 1.0) * (slope / np.abs(slope).max()))
    return bool(np.abs(back - best).max() <= 1e-13 * size)


def curvature_of(table: Matrix, norm: Norm) -> float:
    """A bound on Σ <a, h>² over the Huber losses for ‖h‖ ≤ 1, and so on L."""
    rows = table[~is_linear(table)][1:, :-2]
    return len(rows) * norm.curvature(rows) if len(rows) else 0.0


@Kernel
def huber_sum(t: int, table: Matrix, point: Matrix, gradient: Matrix, value: Vector) -> None:
    dim = point.shape[1]
    for k in range(len(point)):
        fill(gradient[k], 0.0)
        value[k] = 0.0
        for i in range(1, len(table)):
            score = 0.0
            for j in range(dim):
                score += table[i, j] * (point[k, j] - table[0, j])
            slope = min(max(score, table[i, dim]), table[i, dim + 1])
            value[k] += slope * (score - (slope - max(table[i, dim], 0.0)) / 2)
            add_scaled(gradient[k], slope, table[i, :dim])
