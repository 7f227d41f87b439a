"""Linear losses on matrices: the matrix forms of the adversaries, and rows as diagonals."""

import math
from abc import abstractmethod

import numpy as np

from mdrun.maths.kernels import draws
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.norms import Norm
from mdrun.maths.oracles.adversaries import Adversary
from mdrun.maths.oracles.probe import Probe
from mdrun.support.arrays import Matrix, Rows, Vector, dense, symmetric


def as_diagonals(rows: Rows) -> Rows:
    """Each row as the diagonal of a matrix."""
    from scipy.sparse import csr_array

    given, order = csr_array(dense(rows)), rows.shape[1]
    columns = given.indices.astype(np.int64) * (order + 1)
    return csr_array((given.data, columns, given.indptr), shape=(rows.shape[0], order * order))


class MatrixAdversary(Adversary):
    """Its losses are symmetric, with eigenvalues between 0 and 1."""

    @abstractmethod
    def loss(self, t: int, steps: int, point: Vector) -> Matrix: ...

    @property
    def order(self) -> int:
        return math.isqrt(self.dim)

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        def write(t: int) -> None:
            for point, gradient in zip(probe.point, probe.gradient, strict=True):
                gradient[:] = self.loss(t, steps, point).ravel()

        return [PythonStage(write)]

    def gradient_bound(self, norm: Norm, per_row: bool) -> float:
        return float(norm.dual(np.eye(self.order).reshape(1, -1))[0])


class RandomMatrices(MatrixAdversary):
    """Diagonal 0/1 losses, each seen in a random mirror, so that they do not commute."""

    def loss(self, t: int, steps: int, point: Vector) -> Matrix:
        rates = self.remembered(
            "rates", lambda: draws.generator(self.seed, "instance").random(self.order)
        )
        random = draws.generator(self.seed, "losses", t)
        normal = random.normal(size=self.order)
        reflection = np.eye(self.order) - 2 * np.outer(normal, normal) / (normal @ normal)
        return symmetric(((reflection * (random.random(self.order) < rates)) @ reflection).ravel())


class OneGoodAxis(MatrixAdversary):
    def loss(self, t: int, steps: int, point: Vector) -> Matrix:
        return np.diag(1 - np.eye(1, self.order)[0])


class SwitchAxes(MatrixAdversary):
    def loss(self, t: int, steps: int, point: Vector) -> Matrix:
        first = np.eye(1, self.order)[0]
        return np.diag(first if t <= steps // 3 else 1 - first)


class HitHeaviestDirection(MatrixAdversary):
    is_reactive = True

    def loss(self, t: int, steps: int, point: Vector) -> Matrix:
        values, vectors = np.linalg.eigh(symmetric(point))
        heaviest = vectors[:, values.argmax()]
        return np.outer(heaviest, heaviest)


MATRIX_ADVERSARIES: dict[str, type[Adversary]] = {
    "random": RandomMatrices,
    "one_good": OneGoodAxis,
    "switch": SwitchAxes,
    "adaptive": HitHeaviestDirection,
}
