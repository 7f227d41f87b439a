"""Smooth functions that lie under f, so that any tangent of theirs bounds f* from below.

A kink is a maximum over dual variables θ. Less a penalty μ‖θ − θ₀‖²/2 it is smooth, and moving θ₀
to the θ of each minimiser (the method of multipliers) closes the gap to f.
"""

from abc import ABC, abstractmethod

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.constraints.unconstrained import is_whole_space
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import CompiledStage, Kernel
from mdrun.maths.oracles import row_pass
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.loss import Staging
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.problems.game import Game
from mdrun.support.arrays import (
    Matrix,
    Rows,
    Vector,
    blocks,
    column_second_moments,
    dense,
    stored_values,
)

_SHARPENING = 0.5
_BISECTIONS = 48
_BASE, _BASE_SLOPE, _RISE, _RISE_SLOPE, _CENTRE = range(5)  # The columns of a table of kinks.


class Surrogate(ABC):
    """It leaves the penalty out."""

    is_exact = False
    entries = 0  # Of its table.

    @abstractmethod
    def evaluate(self, x: Vector) -> tuple[float, Vector]: ...

    @abstractmethod
    def hessian(self, x: Vector) -> Matrix: ...

    @abstractmethod
    def hessian_in_passes(self) -> float:
        """What it costs, beside `evaluate`."""

    @abstractmethod
    def moments(self) -> Vector:
        """A guess at the proportions of the Hessian's diagonal."""

    def sharpen(self, x: Vector) -> None:
        """Come nearer to f, around this minimiser."""
        assert self.is_exact


class SmoothFunction(Surrogate):
    """A user's function, in the hope that it is smooth."""

    is_exact = True

    def __init__(self, problem: Oracle) -> None:
        self._problem = problem

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return self._problem.checked(x, "in the search for the optimum")

    def moments(self) -> Vector:
        return np.ones(self._problem.dim)

    def hessian_in_passes(self) -> float:
        """Differences along the axes would leave any other set."""
        return self._problem.dim if is_whole_space(self._problem.constraint) else np.inf

    def hessian(self, x: Vector) -> Matrix:
        nudges = 1e-6 * (np.abs(x) + 1e-3 * (np.abs(x).max() or 1.0))
        try:
            moved = np.array([self.evaluate(x + nudge)[1] for nudge in np.diag(nudges)])
        except RunError:
            return np.zeros((x.size, x.size))
        changes = (moved - self.evaluate(x)[1]) / nudges[:, None]
        values, vectors = np.linalg.eigh((changes + changes.T) / 2)
        return np.asarray(vectors * np.abs(values) @ vectors.T)


class _OfTable(Surrogate):
    def __init__(self, rows: Rows) -> None:
        self.rows, self.entries = rows, stored_values(rows).size

    @abstractmethod
    def curvatures(self, scores: Vector) -> Vector:
        """Each row's weight in the Hessian."""

    def moments(self) -> Vector:
        return column_second_moments(self.rows)

    def hessian_in_passes(self) -> float:
        count, width = self.rows.shape
        return float(count * width**2 / (20 * self.entries + 1e7))

    def hessian(self, x: Vector) -> Matrix:
        roots, first = np.sqrt(self.curvatures(self.rows @ x)), 0
        hessian = np.zeros((x.size, x.size))
        for block in blocks(self.rows, 1024 * x.size, densify=True):
            some = roots[first : (first := first + len(block))]
            scaled = block[some > 0] * some[some > 0, None]
            hessian += scaled.T @ scaled
        return hessian


class _OfRows(_OfTable):
    def __init__(self, problem: RowProblem, labels: Vector, loss: Staging) -> None:
        super().__init__(problem.features)
        self._problem, self._probe = problem, Probe.at(np.zeros((1, problem.dim)))
        self._pass = Loop(row_pass.stages(self.rows, labels, loss, self._probe, problem.shares()))

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        self._probe.point[0] = x
        self._pass.run()
        return float(self._probe.value[0]), self._probe.gradient[0].copy()


class SmoothRows(_OfRows):
    is_exact = True

    def __init__(self, problem: RowProblem) -> None:
        super().__init__(problem, problem.labels, problem.loss.stage)

    def curvatures(self, scores: Vector) -> Vector:
        """By differences of the slopes, which is exact enough to steer by."""
        problem = self._problem
        ends = nudged(problem, scores)[::2]
        _, slopes = problem.loss.evaluate(ends, problem.labels)
        return np.asarray(
            np.fmax(slopes[1] - slopes[0], 0.0) / (ends[1] - ends[0]) * problem.shares()
        )


def nudged(problem: RowProblem, scores: Vector) -> Matrix:
    """The scores, between some that are a little lower and a little higher."""
    nudge = 1e-5 * (np.abs(scores) + 1e-3 * problem.score_unit())
    return np.array([scores - nudge, scores, scores + nudge])


class RoundedRows(_OfTable):
    """Any convex loss, known by its values and slopes alone. θ is each row's slope."""

    def __init__(self, problem: RowProblem, typical_loss: float) -> None:
        super().__init__(problem.features)
        self._problem, self._centre = problem, np.zeros(problem.samples)
        steepness = np.mean(self._tangents(np.zeros(problem.samples))[1] ** 2)
        self._width = typical_loss / (4 * steepness or 1.0)  # μ

    def _tangents(self, scores: Vector) -> tuple[Vector, Vector]:
        """Their heights at 0, and their slopes."""
        losses, slopes = self._problem.loss.evaluate(scores[None], self._problem.labels)
        return losses[0] - slopes[0] * scores, slopes[0]

    def _lines(self, scores: Vector) -> tuple[Vector, Vector]:
        """The best θ is a slope at z − μ(θ − θ₀). Bisection puts that point between two tangents,
        and their mean with slope θ lies under the loss, however near they have come."""
        far = self._width * (self._tangents(scores)[1] - self._centre)
        low, width = scores - np.maximum(far, 0.0), np.abs(far)
        for _ in range(_BISECTIONS):
            middle = low + (width := width / 2)
            is_below = self._width * (self._tangents(middle)[1] - self._centre) < scores - middle
            low = np.where(is_below, middle, low)
        margin = width + 4 * np.spacing(np.abs(low))  # So that they straddle a kink.
        left, right = self._tangents(low - margin), self._tangents(low + margin)
        wanted, span = self._centre + (scores - low) / self._width, right[1] - left[1]
        share = np.clip((wanted - left[1]) / np.where(span > 0, span, np.inf), 0.0, 1.0)
        return left[0] + share * (right[0] - left[0]), left[1] + share * span

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        (heights, slopes), shares = self._lines(scores := self.rows @ x), self._problem.shares()
        losses = heights + slopes * scores - self._width / 2 * (slopes - self._centre) ** 2
        return float(losses @ shares), (slopes * shares) @ self.rows

    def curvatures(self, scores: Vector) -> Vector:
        nudge = 1e-4 * self._width * (np.abs(self._centre).mean() or 1.0)
        rise = self._lines(scores + nudge)[1] - self._lines(scores - nudge)[1]
        return np.asarray(np.fmax(rise, 0.0) / (2 * nudge) * self._problem.shares())

    def sharpen(self, x: Vector) -> None:
        self._centre = self._lines(self.rows @ x)[1]
        self._width *= _SHARPENING


class KinkedRows(_OfRows):
    """A loss is the larger of two lines: base + θ · rise, at the best θ in [0, 1]."""

    def __init__(self, problem: RowProblem, typical_loss: float) -> None:
        low, high = (
            problem.loss.minorants(np.full(problem.samples, end), problem.labels)
            for end in (-np.inf, np.inf)
        )
        assert low is not None
        assert high is not None
        lines = low[1], low[0], high[1] - low[1], high[0] - low[0]
        self._kinks = np.column_stack([*lines, np.full(problem.samples, 0.5)])
        self._width = np.array([typical_loss])  # μ
        # The pass hands on a number for each row. Here that is the row's place in the table.
        super().__init__(problem, np.arange(problem.samples, dtype=np.float64), self._loss)

    def _loss(self, scores: Matrix, places: Vector, losses: Matrix) -> CompiledStage:
        return _rounded_kink(self._kinks, self._width, scores[0], places, losses[0])

    def _unclipped(self, scores: Vector) -> Vector:
        kinks = self._kinks.T
        return np.asarray(
            kinks[_CENTRE] + (kinks[_RISE] + kinks[_RISE_SLOPE] * scores) / self._width
        )

    def curvatures(self, scores: Vector) -> Vector:
        is_rounded = np.abs(self._unclipped(scores) - 0.5) < 0.5
        bends = self._kinks[:, _RISE_SLOPE] ** 2 / self._width
        return np.asarray(is_rounded * bends * self._problem.shares())

    def sharpen(self, x: Vector) -> None:
        self._kinks[:, _CENTRE] = np.clip(self._unclipped(self.rows @ x), 0.0, 1.0)
        self._width *= _SHARPENING


class SmoothGame(_OfTable):
    """θ is the opponent's strategy."""

    def __init__(self, game: Game, x: Vector) -> None:
        super().__init__(game.losses)
        self._centre = np.full(game.replies, 1 / game.replies)
        self._width = game.replies * (
            float(np.std(self.rows @ x)) or float(abs(self.rows[[0]]).max()) or 1.0
        )

    def _strategy(self, paid: Vector) -> Vector:
        return Simplex().project(self._centre + paid / self._width)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        strategy = self._strategy(paid := self.rows @ x)
        penalty = self._width / 2 * np.sum((strategy - self._centre) ** 2)
        return float(strategy @ paid - penalty), strategy @ self.rows

    def curvatures(self, scores: Vector) -> Vector:
        return (self._strategy(scores) > 0) / self._width

    def hessian(self, x: Vector) -> Matrix:
        weights = self.curvatures(self.rows @ x)
        pull = dense(weights @ self.rows)
        return np.asarray(super().hessian(x) - np.outer(pull, pull) / weights.sum())

    def sharpen(self, x: Vector) -> None:
        self._centre = self._strategy(self.rows @ x)
        self._width *= _SHARPENING


@Kernel
def _rounded_kink(
    t: int, kinks: Matrix, width: Vector, scores: Vector, places: Vector, losses: Vector
) -> None:
    for i in range(scores.size):
        kink, z = kinks[int(places[i])], scores[i]
        rise = kink[_RISE] + kink[_RISE_SLOPE] * z
        theta = min(max(kink[_CENTRE] + rise / width[0], 0.0), 1.0)
        penalty = width[0] / 2 * (theta - kink[_CENTRE]) ** 2
        losses[i] = kink[_BASE] + kink[_BASE_SLOPE] * z + theta * rise - penalty
        scores[i] = kink[_BASE_SLOPE] + theta * kink[_RISE_SLOPE]
