"""Lines under a loss on rows that are level in unpenalised coordinates, for a certificate."""

from collections.abc import Iterator

import numpy as np

from mdrun.maths.constraints.signs import is_nonnegative
from mdrun.maths.oracles.rows import RowProblem
from mdrun.support.arrays import Indices, Vector, dense, inner

Line = tuple[float, Vector]  # u ↦ height + <slope, u>
_SHIFTS = 8.0 ** np.arange(-6, 7)  # Of the scores, in their unit. A short one tilts at least cost.
_ROUNDING = 1e-14  # Of a slope, beside the rows' slopes that it adds up.


def levelled(problem: RowProblem, x: Vector, height: float, slope: Vector) -> Iterator[Line]:
    """The tangent where x has its best intercept, and the given line tilted until it is level.

    Each is a mean of a falling and a rising line, so it lies under f however roughly that
    intercept was found, and at a kink too. There is none if f falls for ever along it.
    """
    scores, shares = problem.features @ x, problem.shares()

    def tangent(shift: float) -> tuple[float, Vector, float]:
        """In the scores: its height, each row's slope, and the slope along the intercept."""
        losses, slopes = problem.loss.evaluate((scores + shift)[None], problem.labels)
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


def tilted_level(
    problem: RowProblem, x: Vector, height: float, slope: Vector, columns: Indices
) -> Iterator[Line]:
    """The mean of the given line and of some tangents around x that is level in these columns.

    There is none if f falls for ever along them. Where no weight can be negative, a line that
    rises is as good as a level one.
    """
    from scipy.optimize import nnls

    table = dense(problem.features[:, columns])
    units = np.sqrt(np.mean(table**2, axis=0))
    units[units == 0] = 1.0
    table = table / units
    axes = np.linalg.svd(table, full_matrices=False)[0].T * np.sqrt(len(table))
    rises = -np.eye(columns.size)[: None if is_nonnegative(problem.constraint, x.size) else 0]
    centre, shares = problem.features @ x, problem.shares()
    for shift in _SHIFTS * problem.score_unit():
        scores = np.ascontiguousarray(centre + shift * np.vstack([axes, -axes]))
        losses, slopes = problem.loss.evaluate(scores, problem.labels)
        with np.errstate(all="ignore"):  # A shift may leave the loss's domain.
            heights = (losses - slopes * scores) @ shares
        heights, weighted = heights[np.isfinite(heights)], slopes[np.isfinite(heights)] * shares
        if not (size := np.abs(weighted).sum(axis=1).max(initial=0.0)):
            continue
        tilts = np.vstack([weighted @ table / size, rises])
        parts, left = nnls(tilts.T, -slope[columns] / units / size, maxiter=100 * len(tilts))
        if left <= _ROUNDING and (parts := parts[: heights.size]).sum() <= 1:
            level = slope + (parts @ weighted) @ problem.features
            level[columns] = 0.0
            yield (height + parts @ heights) / (1 + parts.sum()), level / (1 + parts.sum())
            return


def _level(line: Line, opposite: Line) -> Line:
    share = line[1][-1] / (line[1][-1] - opposite[1][-1])
    slope = (1 - share) * line[1] + share * opposite[1]
    slope[-1] = 0.0
    return (1 - share) * line[0] + share * opposite[0], slope
