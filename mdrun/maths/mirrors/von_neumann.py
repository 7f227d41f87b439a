"""Φ(X) = tr X log X, for which mirror descent is matrix multiplicative weights."""

import math

import numpy as np

from mdrun.arrays import Matrix, Rows, Vector, by_blocks, eigenvalues, real_array, symmetric
from mdrun.errors import InputError
from mdrun.maths.constraints.spectrahedron import Spectrahedron, with_spectrum
from mdrun.maths.mirrors.base import MirrorMap, on_points
from mdrun.maths.mirrors.entropy import negative_entropy, relative_entropies
from mdrun.maths.norms import Norm


class NuclearNorm(Norm):
    """The sum of a symmetric matrix's absolute eigenvalues. Its dual is the largest of them."""

    def primal(self, x: Vector) -> float:
        return float(np.abs(eigenvalues(x)).sum())

    def dual(self, rows: Rows) -> Vector:
        return by_blocks(lambda block: np.abs(eigenvalues(block)).max(axis=1), rows, densify=True)

    def l2_ratio(self) -> float:
        return 1.0


class VonNeumann(MirrorMap):
    """The entropy of the eigenvalues. 1/radius-strongly convex in the nuclear norm."""

    norm = NuclearNorm()
    sets = (Spectrahedron,)
    constraint: Spectrahedron
    radius = 1.0

    def adapt_to_set(self) -> None:
        self.radius = self.constraint.radius
        self.alpha = 1 / self.radius

    def home(self, point: Vector) -> Spectrahedron:
        return Spectrahedron(np.trace(symmetric(point)))

    @on_points
    def potential(self, x: Vector) -> float:
        return negative_entropy(eigenvalues(x))

    @on_points
    def to_dual(self, x: Vector) -> Vector:
        """log X, which is ∇Φ up to a multiple of the identity."""
        values, vectors = np.linalg.eigh(symmetric(x))
        return with_spectrum(vectors, np.log(np.maximum(values, 1e-300)))

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        values, vectors = np.linalg.eigh(symmetric(y))
        with np.errstate(divide="ignore"):
            return _relative_entropy(x, np.log(np.maximum(values, 0.0)), vectors)

    def divergence_from(self, target: Vector, point: Vector, dual: Vector) -> float:
        return _relative_entropy(target, *np.linalg.eigh(symmetric(dual)))

    def from_dual(self, theta: Vector) -> Vector:
        return self.settle(real_array("theta", theta).ravel())[0].reshape(np.shape(theta))

    def settle(self, theta: Vector) -> tuple[Vector, Vector]:
        values, vectors = np.linalg.eigh(symmetric(theta))
        weights = np.exp(values - values[-1])
        factor = self.radius / weights.sum()
        identity = np.eye(values.size).ravel()
        logarithm = (theta - values[-1] * identity) + math.log(factor) * identity
        return with_spectrum(vectors, factor * weights), logarithm

    def squared_radius(self, start: Vector) -> float:
        least = eigenvalues(start)[0]
        return self.radius * (math.log(self.radius) - math.log(least))

    def check_start(self, start: Vector) -> None:
        # An eigenvalue is known only to about 1e-16 of the largest.
        if eigenvalues(start)[0] <= 1e-12 * self.radius:
            raise InputError(
                "start is singular, and the von Neumann entropy can never leave the boundary. "
                "Give a start whose eigenvalues are all above 1e-12."
            )


def _relative_entropy(x: Vector, logarithms: Vector, vectors: Matrix) -> float:
    """Over each pair of eigenvalues, weighted by the overlap of their eigenvectors."""
    own_values, own_vectors = np.linalg.eigh(symmetric(x))
    overlaps = (own_vectors.T @ vectors) ** 2
    terms = relative_entropies(np.maximum(own_values, 0.0)[:, None], logarithms)
    return float(overlaps[overlaps > 0] @ terms[overlaps > 0])
