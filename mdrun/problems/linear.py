"""Linear losses: a fixed cost, the rows of a table, or an adversary's choice."""

from typing import Any

import numpy as np

from mdrun import checks
from mdrun.arrays import Matrix, Rows, Vector, symmetric
from mdrun.errors import InputError, MismatchError
from mdrun.kernels.stage import CompiledStage, Kernel
from mdrun.problems.adversaries import ADVERSARIES
from mdrun.problems.base import Problem, Setting
from mdrun.problems.cost import linear_minimizer
from mdrun.problems.matrix_losses import MATRIX_ADVERSARIES, as_diagonals
from mdrun.problems.rows import RowProblem


class Linear(RowProblem):
    """<a, x> for each row a of `features`. Without them a seeded cost, or online an `adversary`."""

    label_kind = None
    floor = -np.inf
    loss_curvature = 0.0
    is_linear = True
    takes_matrices = True

    def __init__(
        self,
        features: Rows | None = None,
        *,
        adversary: str | None = None,
        ridge: float = 0.0,
        lipschitz: float | None = None,
    ) -> None:
        super().__init__(features, samples=1, ridge=ridge, lipschitz=lipschitz)
        self.adversary = adversary
        if adversary is not None:
            checks.one_of("problem.adversary", adversary, list(ADVERSARIES))
            if self.has_data:
                raise InputError("Give either problem.adversary or problem.data, not both.")
            self.always_online = True

    def instance(self, setting: Setting) -> Problem:
        on_vectors = self.constraint.holds_vectors
        if self.has_data and not on_vectors:
            self._given = as_diagonals(self.features), self.labels
        if self.has_data or not setting.online:
            return self
        adversary = (ADVERSARIES if on_vectors else MATRIX_ADVERSARIES).get(
            self.adversary or "random"
        )
        if adversary is None:
            raise MismatchError(f"problem.adversary={self.adversary} plays on vectors only.")
        return adversary(ridge=self.ridge, lipschitz=self.lipschitz).on(self.constraint, setting)

    def generate(self, random: np.random.Generator) -> tuple[Matrix, Vector]:
        cost = random.random(self.dim)
        if not self.constraint.holds_vectors:
            cost = symmetric(2 * cost - 1).ravel() / self.dim**0.25  # Eigenvalues of order 1.
        return cost[None], np.zeros(1)

    def loss_stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _identity(scores, losses)

    def cvxpy_losses(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return scores

    def loss_range(self) -> tuple[float, float]:
        return float(self.features.min()), float(self.features.max())

    def minimizer(self) -> Vector:
        return linear_minimizer(self.shares() @ self.features, self.ridge, self.constraint)


@Kernel
def _identity(t: int, scores: Matrix, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(scores.shape[1]):
            losses[k, i], scores[k, i] = scores[k, i], 1.0
