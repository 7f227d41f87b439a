"""Lower bounds on the optimum by weak duality, which trust no solver."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from mdrun.maths.constraints.base import Signs
from mdrun.maths.oracles import lower_bound
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.problems.game import Game
from mdrun.support.arrays import Vector

# On an unbounded set a slope of rounding size makes every linear bound −∞. There the bound
# covers the points within this many times max(1, ‖x‖∞) of the best point x, in each coordinate.
UNBOUNDED_REACH = 10.0


def is_local(problem: Oracle) -> bool:
    """Whether lines bound the optimum only near the best point."""
    return lower_bound.obstacle(problem) is not None


@dataclass(frozen=True)
class Minorant:
    """y ↦ value + <slope, y − at>, which lies below f without its penalty."""

    value: float
    slope: Vector
    at: Vector

    def usable(self, problem: Oracle) -> list["Minorant"]:
        """Itself, or if some coordinates have no penalty, lines that are level along them."""
        if is_local(problem) or not lower_bound.needs_levelling(problem):
            return [self]
        if not self.slope[problem.penalty.unpenalised(problem.dim)].any():
            return [self]
        lines = lower_bound.level_lines(problem, self.at, self._height(), self.slope)
        return [
            Minorant(height + float(slope @ self.at), slope, self.at)
            for height, slope in islice(lines, 1 if problem.as_rows().has_kinks else None)
        ]

    def lowest(self, problem: Oracle, best: Vector, ceiling: float) -> float:
        """Its minimum over the set with the penalty added, given that f* ≤ `ceiling`."""
        if is_local(problem):
            return max(problem.floor, self._lowest_near(problem, best))
        bound = lower_bound.lowest(problem, np.array([self._height()]), self.slope[None], ceiling)
        return max(problem.floor, float(bound[0]))

    def _height(self) -> float:
        return float(self.value - self.slope @ self.at)

    def _lowest_near(self, problem: Oracle, best: Vector) -> float:
        """Its minimum with the penalty added, or a bound on that, over a box around `best`."""
        penalty, constraint = problem.penalty, problem.constraint
        reach, fall = UNBOUNDED_REACH * max(1.0, np.abs(best).max()), 0.0
        if penalty.is_separable:
            pull = np.sign(penalty.shrunk(-self.slope, 1.0))
            y = np.clip(2 * reach * pull, best - reach, best + reach)
            y = constraint.project(y) if constraint.signs is Signs.SEPARATE else y
        else:  # Where a proximal step ends, the line plus h has the subgradient (best − y)/length.
            length = (np.abs(best).max() or 1.0) / (np.abs(self.slope).max() or 1.0)
            y = penalty.shrunk(best - length * self.slope, length)
            fall = (reach * np.abs(best - y).sum() - (best - y) @ (best - y)) / length
        return float(self.value + self.slope @ (y - self.at) + penalty.values(y[None])[0] - fall)


def tangent(problem: Oracle, x: Vector) -> Minorant:
    return Minorant(*problem.checked(x, "at the reference point"), x)


def from_row_slopes(problem: RowProblem, slopes: Vector, x: Vector) -> Minorant:
    """The mean of one line under each row's loss. A smooth loss has no better than its tangent."""
    if (lines := problem.loss.minorants(slopes, problem.labels)) is None:
        return tangent(problem, x)
    shares = problem.shares()
    slope = (shares * lines[0]) @ problem.features
    return Minorant(float(shares @ lines[1] + slope @ x), slope, x)


def from_strategy(game: Game, strategy: Vector, x: Vector) -> Minorant:
    """What we lose against one mixed strategy, which is no more than against the best reply."""
    weights = np.maximum(strategy, 0.0)
    slope = (weights / weights.sum()) @ game.losses
    return Minorant(float(slope @ x), slope, x)
