"""Lower bounds on the optimum by weak duality, which trust no solver."""

from dataclasses import dataclass

import numpy as np

from mdrun.arrays import Vector
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.problems.game import Game

# On an unbounded set a slope of rounding size makes every linear bound −∞. There the bound
# covers the points within this many times max(1, ‖x‖∞) of the best point x, in each coordinate.
UNBOUNDED_REACH = 10.0


def is_local(problem: Oracle) -> bool:
    return not (problem.penalty.ridge or problem.constraint.bounded)


@dataclass(frozen=True)
class Minorant:
    """y ↦ value + <slope, y − at>, which lies below f without its ridge."""

    value: float
    slope: Vector
    at: Vector

    def lowest(self, problem: Oracle, best: Vector) -> float:
        """Its minimum over the set, with the ridge term added."""
        if is_local(problem):
            y = best - np.sign(self.slope) * UNBOUNDED_REACH * max(1.0, np.abs(best).max())
        else:
            y = problem.penalty.minimizer(self.slope, problem.constraint)
        lowest = self.value + self.slope @ (y - self.at) + problem.penalty.values(y[None])[0]
        return max(float(lowest), problem.floor)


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
