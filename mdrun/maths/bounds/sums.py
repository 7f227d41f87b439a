"""What the theorems need to know of a run, and the stages that add it up."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mdrun.arrays import Matrix, Vector, zero_rows
from mdrun.maths.kernels.stage import Kernel, Stage

# The rows of the table, in the order of the fields of Sums.
_WEIGHT, _VALUE, _INNER, _STEP, _ENERGY, _DRIFT, _LEAST_VALUE, _TOP_SQUARE, _ETA = range(9)


@dataclass(frozen=True)
class Sums:
    """Running figures, by run or by checkpoint. w_s is the weight that the method gives step s."""

    weight: Vector  # Σ w_s
    value: Vector  # Σ w_s f_s(x_s)
    inner: Vector  # Σ w_s <g_s, x_s>
    step: Vector  # Σ w_s η_s
    energy: Vector  # Σ w_s η_s ‖g_s‖_*²
    drift: Vector  # Σ (1/η_s − 1/η_{s−1}) D(x*, x_s), where a theorem asks for it
    least_value: Vector  # min f(x_s)
    top_square: Vector  # max ‖g_s‖_*²
    eta: Vector  # η_t
    own: Mapping[str, Vector] = field(default_factory=dict)  # What a method adds for its theorem.

    @staticmethod
    def of(table: Matrix, own: Mapping[str, Vector]) -> "Sums":
        return replace(Sums(*table), own=own)


class Tally:
    """The sums of a batch. Each matrix has a row, and each vector an entry, for each run."""

    def __init__(self, etas: Vector, dim: int, keeps_mean: bool) -> None:
        self.table = np.zeros((_ETA + 1, etas.size))
        self.table[_LEAST_VALUE], self.table[_ETA] = math.inf, etas
        self.sums = Sums(*self.table)
        self.latest_inner = np.zeros(etas.size)  # <g_t, x_t>
        self.gradient_sum = zero_rows(etas.size, dim)
        self.point_sum = zero_rows(etas.size, dim if keeps_mean else 0)

    def adding(
        self, weight: Vector, point: Matrix, gradient: Matrix, value: Vector, squared_norm: Vector
    ) -> Stage:
        vectors = point, gradient, self.point_sum, self.gradient_sum
        return _add(weight, *vectors, value, self.latest_inner, squared_norm, self.table)

    def drifting(self, distance: Vector) -> Stage:
        return _add_drift(self.sums.eta, distance, np.zeros(distance.size), self.sums.drift)


@Kernel
def _add(
    t: int,
    weight: Vector,
    point: Matrix,
    gradient: Matrix,
    point_sum: Matrix,
    gradient_sum: Matrix,
    value: Vector,
    inner: Vector,
    squared_norm: Vector,
    sums: Matrix,
) -> None:
    for k in range(len(point)):
        x, g, x_sum, g_sum = point[k], gradient[k], point_sum[k], gradient_sum[k]
        w, eta, product = weight[k], sums[_ETA, k], 0.0
        for j in range(x.size):
            product += g[j] * x[j]
            g_sum[j] += w * g[j]
            if x_sum.size:
                x_sum[j] += w * x[j]
        inner[k] = product
        sums[_WEIGHT, k] += w
        sums[_VALUE, k] += w * value[k]
        sums[_INNER, k] += w * inner[k]
        sums[_STEP, k] += w * eta
        sums[_ENERGY, k] += w * eta * squared_norm[k]
        sums[_LEAST_VALUE, k] = min(sums[_LEAST_VALUE, k], value[k])
        sums[_TOP_SQUARE, k] = max(sums[_TOP_SQUARE, k], squared_norm[k])


@Kernel
def _add_drift(t: int, eta: Vector, distance: Vector, previous: Vector, drift: Vector) -> None:
    for k in range(eta.size):
        inverse = 1.0 / eta[k] if eta[k] > 0.0 else 0.0
        drift[k] += (inverse - previous[k]) * distance[k]
        previous[k] = inverse
