"""Lower bounds on the optimum by weak duality, which trust no solver."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from mdrun.maths.constraints.base import Signs
from mdrun.maths.oracles.base import Oracle, lowest_within
from mdrun.maths.oracles.intercept import levelled
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.problems.game import Game
from mdrun.support.arrays import Vector

# On an unbounded set a slope of rounding size makes every linear bound −∞. There the bound
# covers the points within this many times max(1, ‖x‖∞) of the best point x, in each coordinate.
UNBOUNDED_REACH = 10.0


def is_local(problem: Oracle) -> bool:
    """A lasso keeps the minimisers near only if something is known to lie below f."""
    penalty = problem.penalty
    return problem.enclosure() is None and not (
        problem.constraint.bounded or penalty.smooth or (penalty and problem.floor > -np.inf)
    )


@dataclass(frozen=True)
class Minorant:
    """y ↦ value + <slope, y − at>, which lies below f without its penalty."""

    value: float
    slope: Vector
    at: Vector

    def usable(self, problem: Oracle) -> list["Minorant"]:
        """Itself, or with a free intercept some that are level along it."""
        rows = problem.as_rows() if problem.penalty.free and not is_local(problem) else None
        if rows is None or self.slope[-1] == 0:
            return [self]
        lines = levelled(rows, self.at, float(self.value - self.slope @ self.at), self.slope)
        return [
            Minorant(height + float(slope @ self.at), slope, self.at)
            for height, slope in islice(lines, 1 if rows.has_kinks else None)
        ]

    def lowest(self, problem: Oracle, best: Vector, ceiling: float) -> float:
        """Its minimum over the set with the penalty added, given that f* ≤ `ceiling`."""
        penalty, constraint = problem.penalty, problem.constraint
        if (enclosure := problem.enclosure()) is not None:
            least = lowest_within(enclosure, self.slope[None])[0]
            return max(problem.floor, float(self.value - self.slope @ self.at + least))
        if is_local(problem):
            reach = UNBOUNDED_REACH * max(1.0, np.abs(best).max())
            pull = np.sign(penalty.shrunk(self.slope, 1.0))
            y = np.clip(-2 * reach * pull, best - reach, best + reach)
            y = constraint.project(y) if constraint.signs is Signs.SEPARATE else y
        elif penalty.is_level_on(constraint):
            y = penalty.minimizer(self.slope, constraint)
        else:
            least = penalty.lowest(self.slope[None], constraint, ceiling - problem.floor)[0]
            return max(problem.floor, float(self.value - self.slope @ self.at + least))
        lowest = self.value + self.slope @ (y - self.at) + penalty.values(y[None])[0]
        return max(problem.floor, float(lowest))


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
