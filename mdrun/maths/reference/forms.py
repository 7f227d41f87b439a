"""What the reference solvers ask of each kind of problem."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.constraints.unconstrained import is_whole_space
from mdrun.maths.oracles import working_set
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.problems.game import Game
from mdrun.maths.reference import certificate, conic, surrogates
from mdrun.maths.reference.best import Best
from mdrun.maths.reference.iterative import MOST_NEWTON_COLUMNS
from mdrun.maths.reference.surrogates import Surrogate
from mdrun.support.arrays import Rows, Vector, blocks, column_second_moments, dense, is_sparse

_MOST_CONIC_ENTRIES, _MOST_CONIC_ROWS = 1_000_000, 50_000
_MOST_DENSE_ENTRIES = 20_000_000


class Form:
    """Unless it says otherwise, a function that is known by its oracle alone."""

    def __init__(self, problem: Oracle) -> None:
        self.problem = problem

    def is_oracle_only(self) -> bool:
        """Whether we know no more than its tangents."""
        return type(self) is Form and not self.problem.is_linear

    def is_small(self) -> bool:
        """Enough for CVXPY."""
        return False

    def descends_first(self) -> bool:
        """At kinks CVXPY is the more exact, and of many minimisers it takes a central one."""
        return not self.is_small()

    def surrogates(self, best: Best) -> Iterator[Surrogate]:
        """For our own descents, in the order that they are tried."""
        return iter(())

    def candidates(self, scale: float) -> Iterator[tuple[Vector, certificate.Minorant]]:
        """From CVXPY: points of the set, each with the dual's minorant."""
        return iter(())

    def check_attained(self, by: Vector | None = None) -> None:
        """Raise MismatchError if there is no minimiser. `by` tests one direction only."""

    def is_only_minimiser(self, x: Vector) -> bool:
        """As far as that is cheap to show."""
        return False

    def fixed_scores(self, x: Vector) -> Rows | None:
        """Rows R so that the minimisers are the points with the same R x, and no more penalty."""
        return _row_space(self.problem.evaluate(x)[1][None]) if self.problem.is_linear else None

    def for_cvxpy(self, cvxpy: Any, start: Vector, unit: float, move: Any) -> tuple[Any, float]:
        """f(start + unit · move) over a size, or None if it has no form, and that size."""
        return None, 1.0


class RowsForm(Form):
    problem: RowProblem

    def is_small(self) -> bool:
        rows = self.problem
        entries = rows.samples * rows.dim
        if rows.has_data and is_sparse(rows.features) and rows.features.nnz <= rows.samples:
            entries = rows.samples  # Rows of one entry do not fill the solver's factors in.
        return entries <= _MOST_CONIC_ENTRIES and rows.samples <= _MOST_CONIC_ROWS

    def descends_first(self) -> bool:
        rows = self.problem
        return not self.is_small() or (
            not rows.has_kinks and (bool(rows.penalty) or _is_independent(rows.features))
        )

    def surrogates(self, best: Best) -> Iterator[Surrogate]:
        rows, typical = self.problem, best.at_center or 1.0
        if rows.loss.minorants(np.zeros(rows.samples), rows.labels) is not None:
            yield surrogates.KinkedRows(rows, typical)
            return
        if not rows.has_kinks:
            yield surrogates.SmoothRows(rows)
        if not rows.is_smooth and rows.states_smoothness:  # A user's loss may have kinks.
            yield surrogates.RoundedRows(rows, typical)

    def candidates(self, scale: float) -> Iterator[tuple[Vector, certificate.Minorant]]:
        for point, slopes in conic.candidates(self.problem, scale):
            x = self.problem.constraint.project(point)
            yield x, certificate.from_row_slopes(self.problem, slopes, x)

    def check_attained(self, by: Vector | None = None) -> None:
        self.problem.check_attained(by)

    def is_only_minimiser(self, x: Vector) -> bool:
        rows = self.problem
        if not (bent := self._bent(x)).any():
            return False
        loose = rows.penalty.curvatures(rows.dim) == 0
        if working_set.fits(rows.penalty) and is_whole_space(rows.constraint):
            # A weight whose slope lies well inside the kink is 0 at every minimiser.
            loose &= (x != 0) | (rows.penalty.shrunk(rows.evaluate(x)[1], 1 - 1e-4) != 0)
            loose[rows.penalty.unpenalised(rows.dim)] = True
        table = rows.features if loose.all() else rows.features[:, np.flatnonzero(loose)]
        return _is_independent(table if bent.all() else table[np.flatnonzero(bent)])

    def fixed_scores(self, x: Vector) -> Rows | None:
        if self.problem.is_linear or not self._bent(x).all():
            return super().fixed_scores(x)
        return _row_space(self.problem.features)

    def _bent(self, x: Vector) -> Any:
        """The rows whose loss curves on both sides, and whose score all minimisers so share."""
        rows = self.problem
        if rows.has_kinks:
            return np.zeros(rows.samples, dtype=bool)
        _, slopes = rows.loss.evaluate(surrogates.nudged(rows, rows.features @ x), rows.labels)
        return np.diff(slopes, axis=0).min(axis=0) > 1e-15 * np.abs(slopes[1])

    def for_cvxpy(self, cvxpy: Any, start: Vector, unit: float, move: Any) -> tuple[Any, float]:
        rows, size = self.problem, self.problem.score_unit()
        scores = rows.features @ (start / size) + (unit / size * rows.features) @ move
        losses = rows.loss.for_cvxpy(cvxpy, scores, rows.labels / size)
        return None if losses is None else rows.shares() @ losses, size**rows.loss.degree


class GameForm(Form):
    problem: Game

    def is_small(self) -> bool:
        return self.problem.replies * self.problem.dim <= _MOST_CONIC_ENTRIES

    def surrogates(self, best: Best) -> Iterator[Surrogate]:
        yield surrogates.SmoothGame(self.problem, best.start)

    def candidates(self, scale: float) -> Iterator[tuple[Vector, certificate.Minorant]]:
        for point, strategy in conic.equilibria(self.problem):
            x = self.problem.constraint.project(point)
            yield x, certificate.from_strategy(self.problem, strategy, x)

    def check_attained(self, by: Vector | None = None) -> None:
        game = self.problem
        if by is None or game.penalty.convexity or not is_whole_space(game.constraint):
            return
        if game.objective(by[None])[0] < 0:  # Twice the point would gain twice as much.
            raise MismatchError(conic.UNBOUNDED_GAME)

    def for_cvxpy(self, cvxpy: Any, start: Vector, unit: float, move: Any) -> tuple[Any, float]:
        size = float(abs(self.problem.losses).max()) or 1.0
        return (self.problem.losses / size) @ (start + unit * move), size


def form_of(problem: Oracle) -> Form:
    if isinstance(problem, Game):
        return GameForm(problem)
    rows = None if problem.is_linear else problem.as_rows()
    return Form(problem) if rows is None else RowsForm(rows)


def _is_independent(columns: Rows) -> bool:
    count, width = columns.shape
    if not 0 < width <= min(count, MOST_NEWTON_COLUMNS):
        return width == 0
    gram = sum(part.T @ part for part in blocks(columns, 1024 * width, True))
    sizes = np.sqrt(np.diag(gram))
    return bool(sizes.min() > 0 and np.linalg.eigvalsh(gram / sizes / sizes[:, None])[0] > 1e-9)


def _row_space(features: Rows) -> Rows:
    """Rows that span the same space: orthonormal ones, unless the data is too large for that."""
    if is_sparse(features) and features.shape[0] * features.shape[1] > _MOST_DENSE_ENTRIES:
        return features
    sizes = np.sqrt(column_second_moments(features))
    scaled = dense(features) / np.where(sizes > 0, sizes, 1.0)
    _, values, vectors = np.linalg.svd(np.linalg.qr(scaled, mode="r"), full_matrices=False)
    kept = values > values[0] * np.finfo(float).eps * max(scaled.shape)
    return np.linalg.qr((vectors[kept] * sizes).T)[0].T
