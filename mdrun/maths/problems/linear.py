"""Linear losses: a fixed cost, the rows of a table, or an adversary's choice."""

from typing import Any, ClassVar

import numpy as np

from mdrun import checks
from mdrun.arrays import Matrix, Rows, Vector, symmetric
from mdrun.errors import InputError, MismatchError
from mdrun.maths.choice import Loaded
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.problems.adversaries import ADVERSARIES
from mdrun.maths.problems.base import Problem, Setting
from mdrun.maths.problems.cost import linear_minimizer
from mdrun.maths.problems.matrix_losses import MATRIX_ADVERSARIES, as_diagonals
from mdrun.maths.problems.own_adversary import Opponent, OwnAdversary
from mdrun.maths.problems.predictor import Predictor, Rival
from mdrun.maths.problems.protocols import LinearLosses


class Linear(Predictor, LinearLosses):
    """<a, x> for each row a of `features`. Without them a seeded cost, or online an `adversary`.

    That is the name of one of ours, or a function of the round t and the point x that is played.
    """

    label_kind = None
    metric = "objective"
    floor = -np.inf
    loss_curvature = 0.0
    loaded: ClassVar = {"adversary": Loaded("code", words=tuple(ADVERSARIES))}

    def __init__(
        self,
        features: Rows | None = None,
        *,
        adversary: str | Opponent | None = None,
        ridge: float = 0.0,
        lipschitz: float | None = None,
    ) -> None:
        super().__init__(features, samples=1, ridge=ridge, lipschitz=lipschitz)
        self.adversary = adversary
        if adversary is not None:
            if not callable(adversary):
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
        if callable(self.adversary):
            own = OwnAdversary(self.adversary, self.ridge, self.lipschitz)
            return own.on(self.constraint, setting)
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

    def merits(self, predictions: Matrix, labels: Vector) -> Matrix:
        return predictions

    def rivals(self) -> dict[str, Rival]:
        return {} if self.ridge else super().rivals()

    def keeper(self, point: Matrix) -> None:
        return None

    def loss_range(self) -> tuple[float, float]:
        return float(self.features.min()), float(self.features.max())

    def minimizer(self) -> Vector:
        return linear_minimizer(self.shares() @ self.features, self.ridge, self.constraint)


@Kernel
def _identity(t: int, scores: Matrix, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(scores.shape[1]):
            losses[k, i], scores[k, i] = scores[k, i], 1.0
