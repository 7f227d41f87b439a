"""The likelihood of counts whose means, or the logarithms of those, are linear in x."""

import math
from typing import Any, Unpack

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.choice import Need
from mdrun.maths.constraints.orthant import Orthant
from mdrun.maths.kernels.scalar import exp, log
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.oracles.loss import Loss, ScoreRange
from mdrun.maths.oracles.recession import can_lower
from mdrun.maths.oracles.rows import RowKeys, RowProblem
from mdrun.maths.oracles.table import EntryError
from mdrun.maths.scoring.predictions import LogLinkRegression
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Rows, Vector, row_maxima

_REMEDY = (
    "problem=poisson needs features and counts of 0 or more, so no problem.standardize=true. "
    "With problem.link=log the features may have any sign."
)


class PoissonLoss(Loss):
    degree = 1

    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _deviance(scores, labels, losses)

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return cvxpy.kl_div(labels, scores)

    def steepest(self, labels: Vector, score_range: ScoreRange) -> Vector:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmax(1.0, labels / np.abs(score_range()[0]) - 1)


class LogLinkLoss(Loss):
    floor = -math.inf  # It depends on the counts.

    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> CompiledStage:
        return _log_link(scores, labels, losses)

    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any:
        return cvxpy.exp(scores) - cvxpy.multiply(labels, scores)

    def steepest(self, labels: Vector, score_range: ScoreRange) -> Vector:
        with np.errstate(over="ignore"):
            return np.asarray(np.abs(np.exp(score_range()) - labels).max(axis=0))


def _stays_finite(plan: Any) -> bool:
    if plan.geometry.stays_positive or plan.method.is_users:
        return True
    return bool(np.all((plan.problem.score_range()[0] > 0) | (plan.problem.labels == 0)))


class Poisson(RowProblem):
    """y log(y/z) − y + z with z = <a, x>, for features and counts of 0 or more.

    With `link="log"` it is Poisson regression, exp(z) − y z, for features of any sign.
    """

    loss: Loss = PoissonLoss()
    needs: tuple[Need, ...] = (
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
        self,
        features: Rows | None = None,
        labels: Vector | None = None,
        *,
        link: str = "identity",
        **common: Unpack[RowKeys],
    ) -> None:
        if checks.one_of("problem.link", link, ("identity", "log")) == "log":
            self.loss, self.scorer, self.needs = LogLinkLoss(), LogLinkRegression(), ()
        super().__init__(features, labels, **common)
        if (rows := self.data) is None:
            return
        for row in np.flatnonzero(self.labels < 0).tolist():
            raise EntryError(
                row, None, f"has the count {self.labels[row]:g}. Counts must be 0 or more."
            )
        if self.scorer.has_log_link:
            counts = self.labels[self.labels > 0]  # Each loss is least at z = log y.
            self.floor = float((counts * (1 - np.log(counts))).min(initial=0.0))
            return
        if rows.min() < 0:
            row, column = (int(each[0]) for each in (rows < 0).nonzero())
            raise EntryError(row, column, f"is {rows[row, column]:g}. {_REMEDY}")
        for row in np.flatnonzero((row_maxima(rows) == 0) & (self.labels > 0)).tolist():
            fault = "has a count above 0 and only zeros as features, which no weights can explain."
            raise EntryError(row, None, f"{fault} Leave it out, or set problem.intercept=true.")

    def check_attained(self, by: Vector | None = None) -> None:
        if self.scorer.has_log_link and not self.constraint.bounded and self._falls_for_ever(by):
            raise MismatchError(
                "The weights can take the means of some counts of 0 ever nearer to 0, so with "
                "problem.link=log there is no minimiser. Choose a bounded set such as "
                "constraint=l2_ball, or add problem.ridge and rows with counts above 0."
            )

    def _falls_for_ever(self, by: Vector | None) -> bool:
        """Whether a direction lowers scores of counts of 0, raises none, and keeps the others."""
        is_zero = self.labels == 0
        if self.penalty or by is not None or not is_zero.any():
            return bool(self.free_intercept and is_zero.all())
        zeros, others = (self.features[np.flatnonzero(chosen)] for chosen in (is_zero, ~is_zero))
        return can_lower(self, zeros, kept=others)

    @property
    def barrier_smoothness(self) -> float:  # type: ignore[override]
        return math.inf if self.scorer.has_log_link else float(self.shares() @ self.labels)

    def generate(self, random: np.random.Generator) -> tuple[Matrix, Vector]:
        """Each detector sees about a fifth of the sources, and half of those are dark."""
        seen = random.random((self.samples, self.dim)) < 0.2
        seen[np.arange(self.samples), random.integers(self.dim, size=self.samples)] = True
        features = seen * random.exponential(50 / self.dim, size=seen.shape)
        brightness = random.exponential(4, self.dim) * (np.arange(self.dim) % 2 == 0)
        return features, random.poisson(features @ brightness).astype(float)

    def enclosure(self) -> Vector | None:
        """Scaling a minimiser gains nothing, so its scores add up to the counts."""
        if self.scorer.has_log_link or self.penalty or not isinstance(self.constraint, Orthant):
            return None
        return self.remembered(
            "enclosure", lambda: self.shares() @ self.features / (self.barrier_smoothness or 1.0)
        )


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


@Kernel
def _log_link(t: int, scores: Matrix, labels: Vector, losses: Matrix) -> None:
    for k in range(len(scores)):
        for i in range(labels.size):
            mean = math.inf if scores[k, i] > 709.0 else exp(scores[k, i])
            losses[k, i], scores[k, i] = mean - labels[i] * scores[k, i], mean - labels[i]
