"""What the theorems need to know of a run, and the stages that add it up."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mdrun.maths.kernels.stage import Kernel, Stage, helper
from mdrun.maths.kernels.team import Split, column_shares
from mdrun.maths.kernels.vector import add_up
from mdrun.support.arrays import Matrix, Vector, zero_rows

# The rows of the table, in the order of the fields of Sums.
(
    _WEIGHT,
    _VALUE,
    _NONSMOOTH_PART,
    _INNER,
    _TERMS,
    _STEP,
    _ENERGY,
    _DRIFT,
    _LEAST_VALUE,
    _TOP_SQUARE,
    _ETA,
) = range(11)


@dataclass(frozen=True)
class Sums:
    """Running figures, by run or by checkpoint. w_s is the weight that the method gives step s."""

    weight: Vector  # Σ w_s
    value: Vector  # Σ w_s f_s(x_s), with the penalty
    nonsmooth_part: Vector  # Σ w_s h(x_s), the part of that which the gradients leave out
    inner: Vector  # Σ w_s <g_s, x_s>
    terms: Vector  # Σ w_s (|f_s(x_s)| + |<g_s, x_s>|), which sets the rounding of those sums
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
    ) -> list[Stage]:
        def vectors(span: slice) -> tuple[Matrix, Matrix, Matrix, Matrix]:
            sums = self.point_sum[:, span], self.gradient_sum[:, span]
            return point[:, span], gradient[:, span], *sums

        numbers = value, self.latest_inner, squared_norm, self.table
        if len(spans := column_shares(point)) == 1:
            return [_add(weight, *vectors(spans[0]), *numbers)]
        inners = np.zeros((len(spans), 1))
        parts = [_add_vectors(weight, *vectors(span), inners[i]) for i, span in enumerate(spans)]
        return [Split(parts), add_up(inners, self.latest_inner), _add_numbers(weight, *numbers)]

    def adding_kinks(self, weight: Vector, nonsmooth_part: Vector) -> Stage:
        return _add_product(weight, nonsmooth_part, self.sums.nonsmooth_part)

    def seeing(self, value: Vector) -> Stage:
        """For the value at an iterate whose tangent is not counted."""
        return _see(value, self.sums.least_value)

    def drifting(self, distance: Vector) -> Stage:
        return _add_drift(self.sums.eta, distance, np.zeros(distance.size), self.sums.drift)


@helper
def _vectors(
    weight: Vector, x: Matrix, g: Matrix, x_sum: Matrix, g_sum: Matrix, inner: Vector
) -> None:
    for k in range(len(x)):
        point, gradient, points, gradients, w, product = (
            x[k],
            g[k],
            x_sum[k],
            g_sum[k],
            weight[k],
            0.0,
        )
        for j in range(point.size):
            product += gradient[j] * point[j]
            gradients[j] += w * gradient[j]
            if points.size:
                points[j] += w * point[j]
        inner[k] = product


@helper
def _numbers(weight: Vector, value: Vector, inner: Vector, square: Vector, sums: Matrix) -> None:
    for k in range(weight.size):
        w, eta = weight[k], sums[_ETA, k]
        sums[_WEIGHT, k] += w
        sums[_VALUE, k] += w * value[k]
        sums[_INNER, k] += w * inner[k]
        sums[_TERMS, k] += w * (abs(value[k]) + abs(inner[k]))
        sums[_STEP, k] += w * eta
        sums[_ENERGY, k] += w * eta * square[k]
        sums[_LEAST_VALUE, k] = min(sums[_LEAST_VALUE, k], value[k])
        sums[_TOP_SQUARE, k] = max(sums[_TOP_SQUARE, k], square[k])


@Kernel
def _add(
    t: int,
    weight: Vector,
    x: Matrix,
    g: Matrix,
    x_sum: Matrix,
    g_sum: Matrix,
    value: Vector,
    inner: Vector,
    square: Vector,
    sums: Matrix,
) -> None:
    _vectors(weight, x, g, x_sum, g_sum, inner)
    _numbers(weight, value, inner, square, sums)


@Kernel
def _add_vectors(
    t: int, weight: Vector, x: Matrix, g: Matrix, x_sum: Matrix, g_sum: Matrix, inner: Vector
) -> None:
    _vectors(weight, x, g, x_sum, g_sum, inner)


@Kernel
def _add_numbers(
    t: int, weight: Vector, value: Vector, inner: Vector, square: Vector, sums: Matrix
) -> None:
    _numbers(weight, value, inner, square, sums)


@Kernel
def _add_drift(t: int, eta: Vector, distance: Vector, previous: Vector, drift: Vector) -> None:
    for k in range(eta.size):
        inverse = 1.0 / eta[k] if eta[k] > 0.0 else 0.0
        drift[k] += (inverse - previous[k]) * distance[k]
        previous[k] = inverse


@Kernel
def _see(t: int, value: Vector, least: Vector) -> None:
    for k in range(value.size):
        least[k] = min(least[k], value[k])


@Kernel
def _add_product(t: int, a: Vector, b: Vector, total: Vector) -> None:
    for k in range(total.size):
        total[k] += a[k] * b[k]
