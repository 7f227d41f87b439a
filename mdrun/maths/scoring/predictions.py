"""Scores as predictions, and the simple baselines that a solution has to beat."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mdrun.maths.constraints.simplex import is_simplex
from mdrun.maths.kernels.stage import Stage
from mdrun.maths.scoring.observer import BLOCK, Observer, Scorer, held, hold
from mdrun.support.arrays import (
    Indices,
    Matrix,
    Rows,
    Vector,
    column_second_moments,
    inner,
    is_sparse,
)

if TYPE_CHECKING:
    from mdrun.maths.oracles.loss import Loss

RowProblem: TypeAlias = Any  # Of `oracles/rows.py`, which imports its scorer from here.
Predictors = dict[str, Callable[[Rows], Vector]]  # From features to predictions.
Metrics = dict[str, float]


class Predictions(Scorer):
    """As it stands, for linear losses: a score is its own cost."""

    metric = "objective"
    online_metric: str | None = None  # The same, of the predictions that an online run has made.

    def predicted(self, scores: Matrix) -> Matrix:
        with np.errstate(over="ignore"):  # A metric that is not finite is left out, with a note.
            return np.exp(scores) if self.has_log_link else scores

    def merits(self, predictions: Matrix, labels: Vector) -> Matrix:
        """The terms of the metric, for each prediction."""
        return predictions

    def of_mean(self, merit: Vector) -> Vector:
        return merit

    def simple(self, rows: RowProblem) -> Predictors:
        """On a simplex: its centre and its best vertex."""
        is_comparable = not (self.has_log_link or (self.metric == "objective" and rows.penalty))
        if not (is_simplex(simplex := rows.constraint) and is_comparable):
            return {}
        centre, vertex = simplex.center(rows.dim), np.zeros(rows.dim)
        vertex[self._best_column(rows)] = simplex.radius
        return {"uniform": lambda some: some @ centre, "best_column": lambda some: some @ vertex}

    def column_costs(self, rows: RowProblem) -> Vector:
        return np.asarray(rows.shares() @ rows.features)

    def observer(self, problem: RowProblem, point: Matrix) -> Observer | None:
        return _Marks([self], problem.labels, len(point)) if self.online_metric else None

    def scores(self, problem: RowProblem, solution: Vector, totals: Metrics) -> Metrics:
        found, played = {}, _played(problem, totals)
        if self.metric not in totals:
            found[self.metric] = self._measure(problem, self.predicted(problem.scores_at(solution)))
        return found | played.remembered(
            ("baselines", self.metric), lambda: self._baselines(played, played)
        )

    def test_scores(
        self, problem: RowProblem, held_out: RowProblem, solution: Vector, totals: Metrics
    ) -> Metrics:
        own = {self.metric: self._measure(held_out, self.predicted(held_out.scores_at(solution)))}
        return own | self._baselines(_played(problem, totals), held_out)

    def best_column(self, problem: RowProblem, totals: Metrics) -> int | None:
        is_scored = f"{self.metric}_best_column" in totals
        return self._best_column(_played(problem, totals)) if is_scored else None

    def _best_column(self, rows: RowProblem) -> int:
        return int(rows.remembered("best column", lambda: self.column_costs(rows).argmin()))

    def _measure(self, rows: RowProblem, predictions: Vector) -> float:
        merits = self.merits(predictions[None], rows.labels)
        return float(self.of_mean(inner(merits, rows.shares()))[0])

    def _baselines(self, fitted_on: RowProblem, rows: RowProblem) -> Metrics:
        simple = self.simple(fitted_on) if fitted_on.data is not None else {}
        return {
            f"{self.metric}_{name}": self._measure(rows, predict(rows.features))
            for name, predict in simple.items()
        }


class Regression(Predictions):
    metric = online_metric = "rmse"

    def merits(self, predictions: Matrix, labels: Vector) -> Matrix:
        return (predictions - labels) ** 2

    def of_mean(self, merit: Vector) -> Vector:
        return np.sqrt(merit)

    def simple(self, rows: RowProblem) -> Predictors:
        mean = rows.shares() @ rows.labels
        return super().simple(rows) | {"mean": lambda some: np.full(some.shape[0], mean)}

    def baselines(
        self, problem: RowProblem, rounds: Indices, best: Vector | None
    ) -> dict[str, Vector]:
        simple = self.simple(_played(problem, {"steps": rounds[-1]}))
        shown = problem.features[(rounds - 1) % problem.samples]
        return {f"prediction_{name}": predict(shown) for name, predict in simple.items()}

    def column_costs(self, rows: RowProblem) -> Vector:
        table, shares = rows.features, rows.shares()
        targets = rows.labels / rows.constraint.center(1)  # On a simplex, by its radius.
        if is_sparse(table):
            return np.asarray(column_second_moments(table, shares) - 2 * (shares * targets) @ table)
        height = max(1, 2**17 // rows.dim)
        blocks = (slice(first, first + height) for first in range(0, rows.samples, height))
        return np.asarray(sum(shares[b] @ (table[b] - targets[b, None]) ** 2 for b in blocks))


class LogLinkRegression(Regression):
    has_log_link = True


class LossAgainstConstant(Predictions):
    """The loss without any penalty, beside that of the best constant score."""

    metric = online_metric = "own_loss"

    def __init__(self, loss: Loss) -> None:
        self._loss = loss

    def merits(self, predictions: Matrix, labels: Vector) -> Matrix:
        return self._loss.at_scores(predictions, labels)[0]

    def simple(self, rows: RowProblem) -> Predictors:
        best = self._loss.best_constant(rows.labels, rows.shares())
        return {} if best is None else {"constant": lambda some: np.full(some.shape[0], best)}


class RegressionByLoss(Regression):
    """For a loss whose best prediction is not the mean, so that the RMSE alone would misjudge."""

    def __init__(self, loss: Loss) -> None:
        self._own = LossAgainstConstant(loss)

    def observer(self, problem: RowProblem, point: Matrix) -> Observer:
        return _Marks([self, self._own], problem.labels, len(point))

    def scores(self, problem: RowProblem, solution: Vector, totals: Metrics) -> Metrics:
        return super().scores(problem, solution, totals) | self._own.scores(
            problem, solution, totals
        )

    def test_scores(
        self, problem: RowProblem, held_out: RowProblem, solution: Vector, totals: Metrics
    ) -> Metrics:
        own = self._own.test_scores(problem, held_out, solution, totals)
        return super().test_scores(problem, held_out, solution, totals) | own


class Classification(Predictions):
    metric, online_metric = "accuracy", "accuracy_online"

    def merits(self, predictions: Matrix, labels: Vector) -> Matrix:
        return np.asarray((predictions > 0) == (labels > 0), dtype=np.float64)

    def simple(self, rows: RowProblem) -> Predictors:
        majority = inner(rows.shares(), rows.labels)
        return {"majority": lambda some: np.full(some.shape[0], majority)}


def _played(problem: RowProblem, totals: Metrics) -> RowProblem:
    """The rows as often as the run has seen them."""
    if not problem.is_online or not (steps := int(totals["steps"])) % problem.samples:
        return problem  # If it remembered itself, the data would stay until a collection.
    return problem.remembered(("mean", steps), lambda: problem.mean_over(steps))


class _Marks(Observer):
    """What was predicted in each round, before the label was seen."""

    def __init__(self, scorers: list[Predictions], labels: Vector, runs: int) -> None:
        self._scorers, self._labels = scorers, labels
        self._predictions, self._totals = np.zeros((runs, BLOCK)), np.zeros((len(scorers), runs))

    def stages(self, row: Indices, scores: Matrix) -> list[Stage]:
        return [hold(scores.reshape(-1), self._predictions)]

    def settle(self, first: int, last: int, columns: dict[str, Matrix]) -> None:
        labels = self._labels[first - 1 : last]
        if last > self._labels.size:  # A further pass.
            labels = self._labels[np.arange(first - 1, last) % self._labels.size]
        predictions = self._scorers[0].predicted(held(self._predictions, first, last))
        self._totals += [each.merits(predictions, labels).sum(axis=1) for each in self._scorers]
        columns.update(prediction=predictions, label=np.broadcast_to(labels, predictions.shape))

    def metrics(self, steps: int) -> dict[str, Vector]:
        return {
            str(scorer.online_metric): scorer.of_mean(total / steps)
            for scorer, total in zip(self._scorers, self._totals, strict=True)
        }
