"""The spectrahedron {X symmetric and positive semidefinite, tr X = radius}."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.simplex import Simplex
from mdrun.support.arrays import Matrix, Rows, Vector, by_blocks, eigenvalues, symmetric


class Spectrahedron(Constraint):
    """Density matrices of order `dim`. A point holds the matrix row by row."""

    holds_vectors = False

    def __init__(self, radius: float = 1.0) -> None:
        self.radius = Simplex(radius).radius

    @property
    def _spectra(self) -> Simplex:
        return Simplex(self.radius)

    def project(self, y: ArrayLike) -> Vector:
        values, vectors = np.linalg.eigh(symmetric(np.ravel(y)))
        return with_spectrum(vectors, self._spectra.project(values)).reshape(np.shape(y))

    def minimizer(self, cost: ArrayLike) -> Vector:
        lowest = np.linalg.eigh(symmetric(np.ravel(cost)))[1][:, 0]
        return self.radius * np.outer(lowest, lowest).reshape(np.shape(cost))

    def support(self, directions: Rows) -> Vector:
        return self.radius * by_blocks(
            lambda block: eigenvalues(block)[:, -1], directions, densify=True
        )

    def farthest(self, x: Vector) -> float:
        return self._spectra.farthest(eigenvalues(x))

    def squared_diameter(self, dim: int) -> float:
        return self._spectra.squared_diameter(math.isqrt(dim))

    def coordinates(self, dim: int) -> int:
        return dim * dim

    def coordinate_names(self, dim: int) -> list[str]:
        order = range(math.isqrt(dim))
        return [f"x{row}_{column}" for row in order for column in order]

    def center(self, dim: int) -> Vector:
        return np.diag(self._spectra.center(math.isqrt(dim))).ravel()

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        order = math.isqrt(dim)
        spectrum = self._spectra.random_point(random, order)
        return with_spectrum(np.linalg.qr(random.normal(size=(order, order)))[0], spectrum)

    def conditions(self, cvxpy: Any, x: Any) -> list[Any]:
        matrix = cvxpy.Variable((math.isqrt(x.size),) * 2, PSD=True)
        return [x == cvxpy.vec(matrix, order="C"), cvxpy.trace(matrix) == self.radius]


def with_spectrum(vectors: Matrix, values: Vector) -> Vector:
    """V diag(values) Vᵀ, row by row."""
    return symmetric(((vectors * values) @ vectors.T).ravel()).ravel()
