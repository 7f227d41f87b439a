"""D-optimal design: how much of an experiment's effort each candidate measurement should get."""

import math
from typing import Unpack

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.cancellation import CENTRING, DEPENDENT, accurate_product, column_units
from mdrun.maths.constraints.limits import limits_of
from mdrun.maths.kernels import draws
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Kernel, Stage, helper
from mdrun.maths.kernels.vector import add_scaled, dot, fill, scale, set_scaled
from mdrun.maths.needs import NO_PENALTY, one_of
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.problem import Keys
from mdrun.maths.oracles.table import Reading, checked_table
from mdrun.support.arrays import Matrix, Rows, Vector, dense, real_array
from mdrun.support.machine import require_memory

_GENERATED_COLUMNS = 10
_FRAGILE = 1e-8
_REFERENCE_WORK = 4e9  # Entries of the table that the search for the optimum may visit.


class Design(Oracle):
    """−log det Σ x_i a_i a_iᵀ, with a weight for each row a_i of `features`.

    Without them it has `dim` normal rows, of up to ten columns.
    """

    reading = Reading(needs_full_rank=True, weighs_rows=True)
    needs = one_of("constraint", "simplex"), NO_PENALTY
    is_smooth, barrier_smoothness = True, 1.0

    def __init__(self, features: Rows | None = None, **common: Unpack[Keys]) -> None:
        super().__init__(**common)
        self.data = checked_table(features)

    def instance(self) -> Oracle:
        width = _GENERATED_COLUMNS if self.data is None else self.data.shape[1]
        require_memory(5 * self.dim * width, "This design", "Give it fewer rows or columns.")
        self._basis, self._offset, weakest = _whitened(self._table())
        if weakest < _FRAGILE:
            self.warnings = (
                f"The columns are dependent to within {weakest:.0e} of their size, so the values "
                f"hang on the data's last digits. {CENTRING}",
            )
        return self

    def _table(self) -> Matrix:
        if self.data is not None:
            return dense(self.data)
        shape = self.dim, min(_GENERATED_COLUMNS, (self.dim + 1) // 2)
        return draws.generator(self.seed, "instance").normal(size=shape)

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        scratch = np.empty_like(self._basis), *np.empty((2, *2 * self._basis.shape[1:]))
        outputs = probe.gradient, probe.value
        return [_log_determinant(self._basis, self._offset, probe.point, *outputs, *scratch)]

    def _asked(self, points: Matrix) -> Probe:
        Loop(
            self.evaluation_stages(probe := Probe.at(np.ascontiguousarray(real_array("x", points))))
        ).run()
        return probe

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        probe = self._asked(x[None])
        return float(probe.value[0]), probe.gradient[0]

    def values(self, points: Matrix) -> Vector:
        return self._asked(points).value

    def minimizer(self) -> Vector:
        """By Wolfe and Atwood's steps, or under a cap by moving weight between pairs of rows."""
        limits = limits_of(self.constraint, self.dim)
        assert limits is not None
        basis, x, total = self._basis, np.full(self.dim, 1 / self.dim), limits.totals[0]
        cap, image = float(limits.upper[0] / total), np.empty(basis.shape[1])
        for _ in range(1 + min(2000, int(_REFERENCE_WORK / (200 * basis.size)))):
            inverse = np.linalg.inv(basis.T @ (x[:, None] * basis))
            variances = np.einsum("ij,ij->i", basis @ inverse, basis)
            if self.constraint.support(variances[None])[0] <= total * image.size * (1 + 1e-13):
                break
            Loop([_exchange(basis, x, inverse, variances, image, cap)]).run(1, 200)
            x /= x.sum()
        return self.constraint.rounded_in(total * x)


def _whitened(rows: Matrix) -> tuple[Matrix, float, float]:
    """Nearly orthonormal columns for the same problem, what that takes from log det, and how small
    a combination of the given columns can be beside them.

    An SVD's own left vectors span a slightly different space, and so pose a different problem.
    """
    units = column_units(rows)
    _, values, vectors = np.linalg.svd(np.linalg.qr(rows / units, mode="r"), full_matrices=False)
    values = np.maximum(values, 1e-16 * values[0] or 1.0)
    basis = accurate_product(rows, vectors.T / values / units[:, None])
    # The first singular values carry the rounding of sums over all rows. These do not.
    refined = np.linalg.svd(np.linalg.qr(basis, mode="r") * values, compute_uv=False)
    if (rank := int(np.sum(refined > DEPENDENT * refined[0]))) < rows.shape[1]:
        raise InputError(
            f"The {rows.shape[1]:,} columns have rank {rank:,} as far as float64 can tell, so "
            "every determinant is 0. Add rows, or leave out the columns that others determine, "
            "with problem.drop. Columns far from 0 need centring, before any powers are taken."
        )
    offset = 2 * math.fsum([*np.log(values), math.log(2) * np.log2(units).sum()])
    return basis, offset, float(refined[-1] / refined[0])


@helper
def _invert_root(matrix: Matrix, inverse: Matrix) -> float:
    """With L Lᵀ = matrix, write L⁻¹ and return log det. NaN if it is not positive definite."""
    logarithm = 0.0
    for i in range(len(matrix)):
        row = matrix[i]
        for j in range(i):
            row[j] = (row[j] - dot(row[:j], matrix[j, :j])) / matrix[j, j]
        pivot = row[i] - dot(row[:i], row[:i])
        pivot = pivot if pivot > 1e-14 * row[i] else math.nan
        row[i], logarithm = math.sqrt(pivot), logarithm + math.log(pivot)
        fill(inverse[i], 0.0)
        inverse[i, i] = 1.0
        for j in range(i):
            add_scaled(inverse[i], -row[j], inverse[j])
        scale(inverse[i], 1 / row[i])
    return logarithm


@Kernel
def _log_determinant(
    t: int,
    basis: Matrix,
    offset: float,
    point: Matrix,
    gradient: Matrix,
    value: Vector,
    rows: Matrix,
    moments: Matrix,
    inverse: Matrix,
) -> None:
    for k in range(len(point)):
        for i in range(len(basis)):
            set_scaled(rows[i], point[k, i], basis[i])
        np.dot(basis.T, rows, moments)
        value[k] = -_invert_root(moments, inverse) - offset
        np.dot(basis, inverse.T, rows)
        for i in range(len(basis)):
            gradient[k, i] = -dot(rows[i], rows[i])


@helper
def _add_weight(
    basis: Matrix, x: Vector, inverse: Matrix, variances: Vector, image: Vector, i: int, s: float
) -> None:
    """x ← x + s e_i, which changes the inverse by rank one."""
    for j in range(image.size):
        image[j] = dot(inverse[j], basis[i])
    factor = s / (1 + s * variances[i])
    x[i] += s
    for row in range(x.size):
        variances[row] -= factor * dot(basis[row], image) ** 2
    for j in range(image.size):
        add_scaled(inverse[j], -factor * image[j], image)


@Kernel
def _exchange(
    t: int, basis: Matrix, x: Vector, inverse: Matrix, variances: Vector, image: Vector, cap: float
) -> None:
    """One step with the best length s, towards the row of most variance or away from the least.

    Without a cap it is x ← (x + s e_i)/(1 + s). With one, s goes from the one row to the other.
    """
    width, best, worst = image.size, -1, -1
    for i in range(x.size):
        best = (
            i if x[i] < cap * (1 - 1e-14) and (best < 0 or variances[i] > variances[best]) else best
        )
        worst = i if x[i] > 0.0 and (worst < 0 or variances[i] < variances[worst]) else worst
    if cap >= 1.0:
        i = best if variances[best] - width >= width - variances[worst] else worst
        s = max((variances[i] - width) / (max(width - 1, 1e-3) * variances[i]), -x[i])
        _add_weight(basis, x, inverse, variances, image, i, s)
        scale(x, 1 / (1 + s))
        scale(variances, 1 + s)
        for j in range(width):
            scale(inverse[j], 1 + s)
    elif best >= 0 and variances[best] > variances[worst]:
        for j in range(width):
            image[j] = dot(inverse[j], basis[best])
        bend = max(variances[best] * variances[worst] - dot(basis[worst], image) ** 2, 0.0)
        s = min((variances[best] - variances[worst]) / (2 * bend), cap - x[best], x[worst])
        _add_weight(basis, x, inverse, variances, image, best, s)
        _add_weight(basis, x, inverse, variances, image, worst, -s)
