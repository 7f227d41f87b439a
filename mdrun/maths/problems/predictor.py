"""Problems whose scores are predictions, and the simple rivals that a solution has to beat."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from mdrun.arrays import Matrix, Rows, Vector, column_second_moments, inner, is_sparse
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.problems.keeper import Keeper, held
from mdrun.maths.problems.protocols import Scored
from mdrun.maths.problems.rows import RowProblem

Rival = Callable[[Rows], Vector]  # From features to predictions.


class Predictor(RowProblem, Scored):
    metric: str
    online_metric: str  # The same, of the predictions that an online run has made.

    @abstractmethod
    def merits(self, predictions: Matrix, labels: Vector) -> Matrix:
        """The terms of the metric, for each prediction."""

    def of_mean(self, merit: Vector) -> Vector:
        return merit

    def rivals(self) -> dict[str, Rival]:
        """On a simplex: its centre and its best vertex."""
        if not isinstance(simplex := self.constraint, Simplex):
            return {}
        centre, vertex = simplex.center(self.dim), np.zeros(self.dim)
        vertex[self.remembered("best column", self.find_best_column)] = simplex.radius
        return {"uniform": lambda rows: rows @ centre, "best_column": lambda rows: rows @ vertex}

    def find_best_column(self) -> int:
        return int(np.argmin(self.shares() @ self.features))

    def measure(self, predictions: Vector) -> float:
        return float(
            self.of_mean(inner(self.merits(predictions[None], self.labels), self.shares()))[0]
        )

    def scores(self, solution: Vector, totals: dict[str, float]) -> dict[str, float]:
        found = {}
        if self.metric not in totals:
            found[self.metric] = self.measure(self.features @ solution)
        played = self._played(totals)
        return found | played.remembered("rivals", lambda: played._rivals_on(played))

    def test_scores(
        self, held_out: RowProblem, solution: Vector, totals: dict[str, float]
    ) -> dict[str, float]:
        assert isinstance(held_out, Predictor)
        own = {self.metric: held_out.measure(held_out.features @ solution)}
        return own | self._played(totals)._rivals_on(held_out)

    def best_column(self, totals: dict[str, float]) -> int | None:
        if f"{self.metric}_best_column" not in totals:
            return None
        played = self._played(totals)
        return int(played.remembered("best column", played.find_best_column))

    def keeper(self, point: Matrix) -> Keeper | None:
        return _Marks(self, point)

    def _played(self, totals: dict[str, float]) -> "Predictor":
        """The rows as often as the run has seen them."""
        if not self.is_online or not (steps := int(totals["steps"])) % self.samples:
            return self  # If it remembered itself, the data would stay until a collection.
        played: Predictor = self.remembered(("mean", steps), lambda: self.mean_over(steps))
        return played

    def _rivals_on(self, rows: "Predictor") -> dict[str, float]:
        rivals = self.rivals() if self.data is not None else {}
        return {
            f"{self.metric}_{name}": rows.measure(r(rows.features)) for name, r in rivals.items()
        }


class Regression(Predictor):
    metric = online_metric = "rmse"

    def merits(self, predictions: Matrix, labels: Vector) -> Matrix:
        return (predictions - labels) ** 2

    def of_mean(self, merit: Vector) -> Vector:
        return np.sqrt(merit)

    def rivals(self) -> dict[str, Rival]:
        mean = self.shares() @ self.labels
        return super().rivals() or {"mean": lambda rows: np.full(rows.shape[0], mean)}

    def find_best_column(self) -> int:
        assert isinstance(self.constraint, Simplex)
        rows, shares, targets = self.features, self.shares(), self.labels / self.constraint.radius
        if is_sparse(rows):
            squares = column_second_moments(rows, shares)
            return int(np.argmin(squares - 2 * (shares * targets) @ rows))
        height = max(1, 2**17 // self.dim)
        blocks = (slice(first, first + height) for first in range(0, self.samples, height))
        return int(np.argmin(sum(shares[b] @ (rows[b] - targets[b, None]) ** 2 for b in blocks)))


class _Marks(Keeper):
    def __init__(self, problem: Predictor, point: Matrix) -> None:
        super().__init__(point)
        self._problem, self._total = problem, np.zeros(len(point))

    def settle(self, first: int, last: int) -> None:
        self._labels = self._problem.labels[np.arange(first - 1, last) % self._problem.samples]
        merits = self._problem.merits(held(self.predictions, first, last), self._labels)
        self._total += merits.sum(axis=1)

    def columns(self, first: int, last: int) -> dict[str, Matrix]:
        predictions = held(self.predictions, first, last)
        return {
            "prediction": predictions,
            "label": np.broadcast_to(self._labels, predictions.shape),
        }

    def metrics(self, steps: int) -> dict[str, Vector]:
        return {self._problem.online_metric: self._problem.of_mean(self._total / steps)}
