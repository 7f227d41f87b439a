"""What each player of a saddle problem faces when the other stands still.

For x that is f(·, y), and for y it is −f(x, ·). Both must be convex, and the true gap of a pair is
what the two players could gain by minimising them.
"""

from contextlib import suppress

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.bounds.order import rounding
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.penalties.regulariser import Regulariser
from mdrun.maths.problems.saddle import SaddleFunction
from mdrun.maths.reference.iterative import Budget
from mdrun.maths.reference.search import find_reference
from mdrun.support.arrays import Vector

_NUDGE = 0.01  # Of a point's size. Over so short a move a wrong slope outweighs any curvature.


class _Side(Oracle):
    def __init__(self, saddle: SaddleFunction, pair: Vector, player: int) -> None:
        self._saddle, self._pair, self.span = saddle, pair, saddle.constraint.spans[player]
        self.sign, self.point = (1.0, -1.0)[player], pair[self.span]
        self.constraint, self.dim = saddle.constraint.sets[player], self.point.size
        self.penalty = Regulariser()

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        pair = self._pair.copy()
        pair[self.span] = x
        value, field = self._saddle.tangent(pair)
        self.oracle_precision = self._saddle.oracle_precision
        return self.sign * value, field[self.span]


def _sides(saddle: SaddleFunction, pair: Vector) -> list[_Side]:
    return [_Side(saddle, pair, player) for player in range(2)]


def true_gap(saddle: SaddleFunction, pair: Vector, seconds: float) -> tuple[float, float]:
    """max_y f(x, y) − min_x f(x, y), and how much larger than that figure it may be."""
    gap = error = 0.0
    for side in _sides(saddle, pair):
        if not (best := find_reference(side, True, Budget(seconds), side.point)):
            raise RunError(f"reference=solve finds no true gap, as {best.reason}.")
        gap, error = gap - min(best.value, side.evaluate(side.point)[0]), error + best.error
    return gap, error


def check_convex_concave(saddle: SaddleFunction, pair: Vector, value: float, field: Vector) -> None:
    """Raise RunError if a tangent at the pair lies on the wrong side of f at a few other points."""
    relative = rounding(np.ones(1, dtype=np.int64), saddle.oracle_precision)[0]
    for side, what in zip(_sides(saddle, pair), ("convex in x", "concave in y"), strict=True):
        here, slope, centre = side.point, field[side.span], side.constraint.center(side.dim)
        move = _NUDGE * (np.abs(here).max() or 1.0) * slope / (np.abs(slope).max() or 1.0)
        below, terms = 0.0, abs(value) + np.abs(field) @ np.abs(pair)
        for point in (centre, *map(side.constraint.project, (here - move, here + move))):
            with suppress(RunError):  # It need not be finite where no iterate goes.
                height, there = side.evaluate(point)
                below = max(below, side.sign * value + float(slope @ (point - here)) - height)
                terms += abs(height) + (np.abs(slope) + np.abs(there)) @ np.abs(point)
        if below > relative * terms:
            raise RunError(
                f"{saddle._evaluator()} is not {what}, or its gradient there is wrong: a tangent "
                f"misses it by {below:.3g}. It must return f, ∂f/∂x and ∂f/∂y, with no sign turned."
            )
