"""The likelihood of counts whose means are linear in x."""

import math
from typing import Any, Unpack

import numpy as np

from mdrun.arrays import Matrix, Rows, Vector, row_maxima
from mdrun.maths.choice import Need
from mdrun.maths.constraints.orthant import Orthant
from mdrun.maths.kernels.scalar import log
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.oracles.loss import Loss, ScoreRange
from mdrun.maths.oracles.rows import RowKeys, RowProblem
from mdrun.maths.oracles.table import EntryError

_REMEDY = "problem=poisson needs features and counts of 0 or more, so no problem.standardize=true."


class PoissonLoss(Loss):
    degree = 1

    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _deviance(scores, labels, losses)

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return cvxpy.kl_div(labels, scores)

    def steepest(self, labels: Vector, score_range: ScoreRange) -> Vector:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmax(1.0, labels / np.abs(score_range()[0]) - 1)


def _stays_finite(plan: Any) -> bool:
    if plan.mirror.name in ("entropy", "burg", "tsallis") or plan.method.name == "custom":
        return True
    return bool(np.all((plan.problem.score_range()[0] > 0) | (plan.problem.labels == 0)))


class Poisson(RowProblem):
    """y log(y/z) − y + z with z = <a, x>, for features and counts of 0 or more."""

    loss = PoissonLoss()
    needs = (
        Need(
            "a set without negative weights",
            lambda plan: plan.problem.constraint.project(-np.ones(plan.problem.dim)).min() >= 0,
            "Use constraint=orthant or simplex.",
        ),
        Need(
            "schedule=backtracking, where a step could make a score 0",
            lambda plan: plan.schedule.searches or _stays_finite(plan),
            "The loss is infinite there. Or use mirror=burg.",
        ),
    )

    def __init__(
        self, features: Rows | None = None, labels: Vector | None = None, **common: Unpack[RowKeys]
    ) -> None:
        super().__init__(features, labels, **common)
        if (rows := self.data) is None:
            return
        for row in np.flatnonzero(self.labels < 0).tolist():
            raise EntryError(row, None, f"has the count {self.labels[row]:g}. {_REMEDY}")
        if rows.min() < 0:
            row, column = (int(each[0]) for each in (rows < 0).nonzero())
            raise EntryError(row, column, f"is {rows[row, column]:g}. {_REMEDY}")
        for row in np.flatnonzero((row_maxima(rows) == 0) & (self.labels > 0)).tolist():
            fault = "has a count above 0 and only zeros as features, which no weights can explain."
            raise EntryError(row, None, f"{fault} Leave it out, or set problem.intercept=true.")

    @property
    def barrier_smoothness(self) -> float:  # type: ignore[override]
        return float(self.shares() @ self.labels)

    def generate(self, random: np.random.Generator) -> tuple[Matrix, Vector]:
        """Each detector sees about a fifth of the sources, and half of those are dark."""
        seen = random.random((self.samples, self.dim)) < 0.2
        seen[np.arange(self.samples), random.integers(self.dim, size=self.samples)] = True
        features = seen * random.exponential(50 / self.dim, size=seen.shape)
        brightness = random.exponential(4, self.dim) * (np.arange(self.dim) % 2 == 0)
        return features, random.poisson(features @ brightness).astype(float)

    def enclosure(self) -> Vector | None:
        """Scaling a minimiser gains nothing, so its scores add up to the counts."""
        if self.penalty or not isinstance(self.constraint, Orthant):
            return None
        found: Vector = self.remembered(
            "enclosure", lambda: self.shares() @ self.features / (self.barrier_smoothness or 1.0)
        )
        return found


@Kernel
def _deviance(t: int, scores: Matrix, labels: Vector, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(labels.size):
            y, z = labels[i], scores[k, i]
            r = (z - y) / y  # The loss is y (r − log(1 + r)), by its series where that cancels.
            series = r * r * (1 / 2 - r * (1 / 3 - r * (1 / 4 - r * (1 / 5 - r / 6))))
            loss = y * (series if abs(r) < 1e-3 else r - log(z / y)) if z > 0.0 else math.inf
            losses[k, i] = loss if y else z
            scores[k, i] = ((z - y) / z if z > 0.0 else -math.inf) if y else 1.0
