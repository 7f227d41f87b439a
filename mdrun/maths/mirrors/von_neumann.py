"""Φ(X) = tr X log X, for which mirror descent is matrix multiplicative weights.

On matrices of trace r it is 1/r-strongly convex in the nuclear norm. Source: Tsuda, Rätsch and
Warmuth (2005).
"""

import math

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.choice import overridable
from mdrun.maths.constraints.spectrahedron import Spectrahedron, with_spectrum
from mdrun.maths.geometry.base import Geometry
from mdrun.maths.mirrors.base import MirrorMap, on_points
from mdrun.maths.mirrors.entropy import negative_entropy, relative_entropies
from mdrun.maths.norms import Norm
from mdrun.support.arrays import Matrix, Rows, Vector, by_blocks, eigenvalues, real_array, symmetric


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

    @overridable
    def alpha(self) -> float:
        return 1 / _trace(self)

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

    def from_dual(self, theta: Vector) -> Vector:
        point, _ = _exponential(real_array("theta", theta).ravel(), _trace(self))
        return point.reshape(np.shape(theta))

    def squared_radius(self, start: Vector) -> float:
        return _trace(self) * (math.log(_trace(self)) - math.log(eigenvalues(start)[0]))

    def _default_set(self, point: Vector) -> Spectrahedron:
        return Spectrahedron(np.trace(symmetric(point)))

    def _make_geometry(self) -> Geometry:
        return _SpectralGeometry(self)


class _SpectralGeometry(Geometry):
    def check_start(self, start: Vector) -> None:
        # An eigenvalue is known only to about 1e-16 of the largest.
        if eigenvalues(start)[0] <= 1e-12 * _trace(self.mirror):
            raise InputError(
                "start is singular, and the von Neumann entropy can never leave the boundary. "
                "Give a start whose eigenvalues are all above 1e-12."
            )

    def _divergence_to(self, target: Vector, x: Vector, dual: Vector) -> float:
        return _relative_entropy(target, *np.linalg.eigh(symmetric(dual)))

    def _settle(self, theta: Vector) -> tuple[Vector, Vector]:
        return _exponential(theta, _trace(self.mirror))


def _trace(mirror: VonNeumann) -> float:
    """That of every point of the map's set, which is 1 until it has been given one."""
    return float(getattr(getattr(mirror, "constraint", None), "radius", 1.0))


def _exponential(theta: Vector, trace: float) -> tuple[Vector, Vector]:
    """exp(θ) scaled to this trace, and the logarithm of that."""
    values, vectors = np.linalg.eigh(symmetric(theta))
    weights = np.exp(values - values[-1])
    factor, identity = trace / weights.sum(), np.eye(values.size).ravel()
    logarithm = (theta - values[-1] * identity) + math.log(factor) * identity
    return with_spectrum(vectors, factor * weights), logarithm


def _relative_entropy(x: Vector, logarithms: Vector, vectors: Matrix) -> float:
    """Over each pair of eigenvalues, weighted by the overlap of their eigenvectors."""
    own_values, own_vectors = np.linalg.eigh(symmetric(x))
    overlaps = (own_vectors.T @ vectors) ** 2
    terms = relative_entropies(np.maximum(own_values, 0.0)[:, None], logarithms)
    return float(overlaps[overlaps > 0] @ terms[overlaps > 0])
