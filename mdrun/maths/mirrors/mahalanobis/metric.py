"""The norm ‖x‖_M = √(xᵀMx), for a diagonal or a full M."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.norms import Norm
from mdrun.maths.spectrum import top_second_moment
from mdrun.support.arrays import Matrix, Rows, Vector, by_blocks, is_sparse, row_norms

_LEAST_RELATIVE_EIGENVALUE = 1e-12


class Metric(Norm):
    """A positive definite M, with what a step and a set's extent need to know of it."""

    diagonal: Vector
    is_diagonal = True

    @abstractmethod
    def times(self, x: Vector) -> Vector:
        """M x"""

    @abstractmethod
    def solve(self, theta: Vector) -> Vector:
        """M⁻¹ θ"""

    @abstractmethod
    def whiten(self, rows: Rows) -> Rows:
        """Rows whose ℓ₂ norms are the dual norms of the given ones."""

    @abstractmethod
    def largest_eigenvalue(self) -> float:
        """That of M."""

    @abstractmethod
    def largest_within(self, reach: Vector) -> float:
        """The sup of hᵀMh over |h| ≤ reach, entry by entry, or a proven bound on it."""

    @abstractmethod
    def widest_pair(self) -> float:
        """max over i, j of ‖e_i − e_j‖_M²."""

    def largest_in_rows(self) -> Vector:
        """max over j of |M_ij|, for each i."""
        return self.diagonal

    def primal(self, x: Vector) -> float:
        return math.sqrt(max(0.0, float(x @ self.times(x))))

    def dual(self, rows: Rows) -> Vector:
        return by_blocks(lambda block: row_norms(self.whiten(block), 2), rows)

    def curvature(self, rows: Rows) -> float:
        return top_second_moment(self.whiten(rows))


class DiagonalMetric(Metric):
    def __init__(self, diagonal: Vector) -> None:
        if diagonal.min() <= 0:
            raise InputError(
                f"mirror.matrix is not positive definite: its diagonal holds {diagonal.min():g}. "
                "Give entries above 0."
            )
        self.diagonal = diagonal

    def times(self, x: Vector) -> Vector:
        return self.diagonal * x

    def solve(self, theta: Vector) -> Vector:
        return theta / self.diagonal

    def whiten(self, rows: Rows) -> Rows:
        scaled = rows * (1 / np.sqrt(self.diagonal))
        return scaled.tocsr() if is_sparse(scaled) else scaled

    def l2_ratio(self) -> float:
        return 1 / math.sqrt(self.diagonal.min())

    def dual_of_signs(self, dim: int) -> float:
        return math.sqrt(float(np.sum(1 / self.diagonal)))

    def largest_eigenvalue(self) -> float:
        return float(self.diagonal.max())

    def largest_within(self, reach: Vector) -> float:
        return float(self.diagonal @ reach**2)

    def widest_pair(self) -> float:
        return float(np.sort(self.diagonal)[-2:].sum()) if self.diagonal.size > 1 else 0.0


class FullMetric(Metric):
    is_diagonal = False

    def __init__(self, matrix: Matrix) -> None:
        self.diagonal = DiagonalMetric(np.diag(matrix).copy()).diagonal
        # Judged at a unit diagonal, so that the columns' units do not matter.
        sizes = np.sqrt(self.diagonal)
        balanced = matrix / np.outer(sizes, sizes)
        if np.abs(balanced - balanced.T).max() > 1e-9:
            raise InputError("mirror.matrix is not symmetric. Give a positive definite matrix.")
        if np.linalg.eigvalsh(balanced)[0] < _LEAST_RELATIVE_EIGENVALUE:
            raise InputError(
                "mirror.matrix is not positive definite: its least eigenvalue is "
                f"{np.linalg.eigvalsh(matrix)[0]:.3g}. Add a multiple of the identity to it."
            )
        self.matrix = (matrix + matrix.T) / 2
        self.root = np.linalg.cholesky(self.matrix).T  # M = rootᵀ root
        self._inverse_root = np.linalg.inv(self.root)

    @cached_property
    def spectrum(self) -> tuple[Vector, Matrix]:
        """The eigenvalues of M, falling, and its eigenvectors as rows."""
        _, singular_values, vectors = np.linalg.svd(self.root)
        return singular_values**2, vectors

    def largest_in_rows(self) -> Vector:
        return np.asarray(np.abs(self.matrix).max(axis=1))

    def times(self, x: Vector) -> Vector:
        return self.matrix @ x

    def solve(self, theta: Vector) -> Vector:
        return self._inverse_root @ (theta @ self._inverse_root)

    def whiten(self, rows: Rows) -> Rows:
        return rows @ self._inverse_root

    def l2_ratio(self) -> float:
        return 1 / math.sqrt(self.spectrum[0][-1])

    def dual_of_signs(self, dim: int) -> float:
        by_entries = math.sqrt(np.abs(self._inverse_root @ self._inverse_root.T).sum())
        return min(by_entries, super().dual_of_signs(dim))

    def largest_eigenvalue(self) -> float:
        return float(self.spectrum[0][0])

    def largest_within(self, reach: Vector) -> float:
        by_entries = float(reach @ np.abs(self.matrix) @ reach)
        return min(by_entries, self.largest_eigenvalue() * float(reach @ reach))

    def widest_pair(self) -> float:
        return float(np.max(self.diagonal[:, None] + self.diagonal - 2 * self.matrix))
