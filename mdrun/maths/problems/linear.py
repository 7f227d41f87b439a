"""Linear losses: a fixed cost, the rows of a table, or an adversary's choice."""

from dataclasses import replace
from typing import Any, ClassVar, Unpack

import numpy as np

from mdrun.errors import InputError, MismatchError
from mdrun.maths.adapters.adversaries import LossRule, OwnAdversary
from mdrun.maths.choice import Loaded
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.oracles.adversaries import ADVERSARIES
from mdrun.maths.oracles.base import Oracle, Stream
from mdrun.maths.oracles.loss import Loss
from mdrun.maths.oracles.matrix_losses import MATRIX_ADVERSARIES, as_diagonals
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.problem import Keys
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.oracles.table import Reading
from mdrun.maths.scoring.predictions import Predictions
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Rows, Vector, symmetric


class LinearLoss(Loss):
    is_smooth, curvature, floor = None, 0.0, -np.inf

    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _identity(scores, losses)

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return scores


class Linear(RowProblem):
    """<a, x> for each row a of `features`. Without them a seeded cost, or online an `adversary`.

    That is the name of one of ours, or a function of the round t and the point x that is played.
    """

    loss, reading, scorer = LinearLoss(), Reading(), Predictions()
    loaded: ClassVar = {"adversary": Loaded("code", words=tuple(ADVERSARIES))}

    def __init__(
        self,
        features: Rows | None = None,
        *,
        adversary: str | LossRule | None = None,
        **common: Unpack[Keys],
    ) -> None:
        super().__init__(features, samples=1, **common)
        self.adversary = adversary
        if adversary is not None:
            if not callable(adversary):
                checks.one_of("problem.adversary", adversary, list(ADVERSARIES))
            if self.has_data:
                raise InputError("Give either problem.adversary or problem.data, not both.")
            self.always_online = True

    def instance(self) -> Oracle:
        on_vectors = self.constraint.holds_vectors
        if self.has_data and not on_vectors:
            self._given = as_diagonals(self.features), self.labels
        if self.has_data or not self.is_online:
            return self
        if callable(self.adversary):
            return self.handed_to(OwnAdversary(self.adversary))
        adversary = (ADVERSARIES if on_vectors else MATRIX_ADVERSARIES).get(
            self.adversary or "random"
        )
        if adversary is None:
            raise MismatchError(f"problem.adversary={self.adversary} plays on vectors only.")
        return self.handed_to(adversary())

    def generate(self, random: np.random.Generator) -> tuple[Matrix, Vector]:
        cost = random.random(self.dim)
        if not self.constraint.holds_vectors:
            cost = symmetric(2 * cost - 1).ravel() / self.dim**0.25  # Eigenvalues of order 1.
        return cost[None], np.zeros(1)

    def stream(self, probe: Probe, steps: int) -> Stream:
        return replace(super().stream(probe, steps), summed=_RunningSum(self.features).up_to)

    def loss_range(self) -> tuple[float, float]:
        return float(self.features.min()), float(self.features.max())

    def minimizer(self) -> Vector:
        return self.penalty.minimizer(self.shares() @ self.features, self.constraint)


class _RunningSum:
    """Of rows that are played in turn, again and again. The rounds asked for must not fall."""

    def __init__(self, rows: Rows) -> None:
        self._rows, self._rounds, self._total = rows, 0, np.zeros((1, rows.shape[1]))

    def up_to(self, t: int) -> Matrix:
        count = self._rows.shape[0]
        (passes, extra), first = divmod(t - self._rounds, count), self._rounds % count
        spans = (passes, 0, count), (1, first, first + extra), (1, 0, first + extra - count)
        for times, start, stop in spans:
            if times and start < stop:
                self._total += times * self._rows[start:stop].sum(axis=0)
        self._rounds = t
        return self._total


@Kernel
def _identity(t: int, scores: Matrix, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(scores.shape[1]):
            losses[k, i], scores[k, i] = scores[k, i], 1.0
