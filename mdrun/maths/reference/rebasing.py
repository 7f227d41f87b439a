"""The same loss in coordinates whose columns are far from dependent.

Along a combination of columns that nearly cancels, f is so flat that a solver stops at once, and
the minimiser lies far beyond the reach of a local certificate.
"""

from dataclasses import dataclass

import numpy as np

from mdrun.maths.cancellation import DEPENDENT, accurate_product, column_units
from mdrun.maths.oracles.rows import RowProblem
from mdrun.support.arrays import Indices, Matrix, Rows, Vector, gram, is_sparse, stored_values

_WEAK = 1e-3  # A column is replaced if the others leave less than this share of it unexplained.
_MOST_COLUMNS, _MOST_PRODUCTS, _MOST_WEAK, _MOST_NEW_ENTRIES = 5000, 1e12, 1000, 5e7


class TooLargeError(Exception):
    """The columns cannot be examined in reasonable time and memory."""


@dataclass(frozen=True)
class Basis:
    """Some of the columns, each in its unit, and combinations in place of the others."""

    kept: Indices
    units: Vector
    combinations: Matrix
    null: Matrix  # Combinations that are 0, as far as the data's digits tell.
    weakest: float  # The size of the smallest other one, beside its columns.

    def posed(self, problem: RowProblem) -> RowProblem:
        parts = [problem.features[:, self.kept] * (1 / self.units)]
        parts.append(accurate_product(problem.features, self.combinations))
        if not is_sparse(problem.features):
            return problem.with_features(np.ascontiguousarray(np.hstack(parts)))
        from scipy.sparse import csr_array, hstack

        return problem.with_features(hstack([csr_array(part) for part in parts], format="csr"))

    def point(self, coordinates: Vector) -> Vector:
        x = self.combinations @ coordinates[self.kept.size :]
        x[self.kept] += coordinates[: self.kept.size] / self.units
        return x

    def shortest(self, x: Vector) -> Vector:
        """The point nearest to 0 with the same scores."""
        return np.asarray(x - self.null @ np.linalg.lstsq(self.null, x)[0])


def better_basis(rows: Rows) -> Basis | None:
    """None if each combination of the columns is either sizeable or 0."""
    from scipy.linalg import cho_solve, lapack

    count, width = rows.shape
    if width > _MOST_COLUMNS or stored_values(rows).size * width > _MOST_PRODUCTS:
        raise TooLargeError
    units = column_units(rows)
    moments = gram(rows) / count / units / units[:, None]
    root, order, rank, _ = lapack.dpstrf(moments, tol=_WEAK**2)
    kept, weak = order[:rank] - 1, order[rank:] - 1
    weak = weak[np.diag(moments)[weak] > 0]
    if not weak.size or rank == count:
        return None
    if count * weak.size > _MOST_NEW_ENTRIES or weak.size > _MOST_WEAK:
        raise TooLargeError
    # What the kept columns leave of each weak one. The second fit mends the rounding of the first.
    left = np.zeros((width, weak.size))
    left[weak, np.arange(weak.size)] = 1 / units[weak]
    for _ in range(2):
        overlaps = (rows.T @ (rows @ left))[kept] / count / units[kept, None]
        left[kept] -= cho_solve((root[:rank, :rank], False), overlaps) / units[kept, None]
    left = np.linalg.qr(left * units[:, None])[0] / units[:, None]
    _, values, vectors = np.linalg.svd(np.linalg.qr(rows @ left, mode="r"))
    sizes = values[values > DEPENDENT * count**0.5] / count**0.5
    if not sizes.size:
        return None
    kept = np.sort(kept)
    real, null = np.split(left @ vectors.T, [sizes.size], axis=1)
    return Basis(kept, units[kept], real / sizes, null, float(sizes[-1]))


def cancels(rows: Rows, x: Vector) -> bool:
    """Whether the scores at x lose four digits or more."""
    return bool(column_units(rows) @ np.abs(x) > 1e4 * np.sqrt(np.mean((rows @ x) ** 2)))


def accurate_value(problem: RowProblem, x: Vector) -> float:
    """f(x) without its ridge, though the terms of each score nearly cancel."""
    scores = accurate_product(problem.features, x[:, None])
    return float(problem.with_features(scores).values(np.ones((1, 1)))[0])
