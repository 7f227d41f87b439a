"""Lines under a loss on rows that are level along a free intercept, as a certificate needs."""

from collections.abc import Iterator

import numpy as np

from mdrun.maths.oracles.rows import RowProblem
from mdrun.support.arrays import Vector, inner

Line = tuple[float, Vector]  # u ↦ height + <slope, u>


def levelled(problem: RowProblem, x: Vector, height: float, slope: Vector) -> Iterator[Line]:
    """The tangent where x has its best intercept, and the given line tilted until it is level.

    Each is a mean of a falling and a rising line, so it lies under f however roughly that
    intercept was found, and at a kink too. There is none if f falls for ever along it.
    """
    scores, shares = problem.features @ x, problem.shares()

    def tangent(shift: float) -> tuple[float, Vector, float]:
        """In the scores: its height, each row's slope, and the slope along the intercept."""
        slopes, losses = (scores + shift)[None], np.empty((1, scores.size))
        problem.loss.stage(slopes, problem.labels, losses).run()
        weighted = slopes[0] * shares
        return inner(losses[0], shares) - inner(weighted, scores + shift), weighted, weighted.sum()

    low, high = -problem.score_unit(), problem.score_unit()
    falling, rising = tangent(low), tangent(high)
    for _ in range(40):
        if falling[2] < 0 < rising[2]:
            break
        low, high = 4 * low, 4 * high
        falling, rising = tangent(low), tangent(high)
    else:
        return
    other = falling if slope[-1] > 0 else rising
    yield _level((height, slope), (other[0], other[1] @ problem.features))
    for turn in range(60):  # The error is about the product of the width and the lesser slope.
        if (high - low) * min(-falling[2], rising[2]) <= 1e-15 * abs(falling[0]):
            break
        share = 0.5 if turn % 3 == 2 else falling[2] / (falling[2] - rising[2])
        if (between := tangent(shift := low + share * (high - low)))[2] < 0:
            low, falling = shift, between
        else:
            high, rising = shift, between
    share = falling[2] / (falling[2] - rising[2])
    level = ((1 - share) * falling[1] + share * rising[1]) @ problem.features
    level[-1] = 0.0
    yield (1 - share) * falling[0] + share * rising[0], level


def _level(line: Line, opposite: Line) -> Line:
    share = line[1][-1] / (line[1][-1] - opposite[1][-1])
    slope = (1 - share) * line[1] + share * opposite[1]
    slope[-1] = 0.0
    return (1 - share) * line[0] + share * opposite[0], slope
