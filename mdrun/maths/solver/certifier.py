"""Lower bounds on the optimum from lines that lie under f and its ridge."""

import math

import numpy as np

from mdrun.maths.oracles import lower_bound
from mdrun.maths.oracles.base import Oracle
from mdrun.support.arrays import Matrix, Vector


def obstacle(problem: Oracle) -> str | None:
    """Why no line gives a finite bound."""
    if problem.is_online and problem.enclosure() is not None:
        return "the set is unbounded, and there is no problem.ridge, problem.lasso or penalty"
    if problem.is_online and lower_bound.needs_levelling(problem):
        return "online, a free intercept or a column of weight 0 can go anywhere"
    return lower_bound.obstacle(problem)


def lowest_of_sum(
    problem: Oracle,
    heights: Vector,
    slopes: Matrix,
    centres: Matrix,
    weight: Vector,
    ceiling: Vector | float,
) -> Vector:
    """`lowest`, from sums of tangents and of their points with this total weight."""
    if problem.constraint.bounded and not problem.penalty.has_kinks:  # Spares two long vectors.
        return (heights - problem.constraint.support(-slopes)) / weight
    each = weight[:, None]
    return lowest(problem, heights / weight, slopes / each, centres / each, ceiling)


def lowest(
    problem: Oracle, heights: Vector, slopes: Matrix, centres: Matrix, ceiling: Vector | float
) -> Vector:
    """For each run, a bound from the line u ↦ height + <slope, u>, a mean of tangents.

    `centres` are the means of those tangents' points, and `ceiling` is at least the optimum.
    """
    penalty, constraint = problem.penalty, problem.constraint
    if constraint.bounded:  # The ridge stays in the line.
        return heights + penalty.nonsmooth_part.lowest(slopes, constraint, math.inf)
    if penalty.curvature:  # Take its own tangent out of the line, and keep its curvature.
        heights = heights + penalty.smooth.values(centres)
        slopes = slopes - penalty.smooth.subgradient(centres)
    is_finite = np.isfinite(slopes).all(axis=1) & np.isfinite(heights)
    heights, slopes = (
        np.where(is_finite, heights, -math.inf),
        np.where(is_finite[:, None], slopes, 0),
    )
    if not lower_bound.needs_levelling(problem):
        return lower_bound.lowest(problem, heights, slopes, ceiling)
    bounds, ceilings = np.full(len(heights), -math.inf), np.broadcast_to(ceiling, heights.shape)
    for k in np.flatnonzero(is_finite):
        for height, slope in lower_bound.level_lines(problem, centres[k], heights[k], slopes[k]):
            bound = lower_bound.lowest(problem, np.array([height]), slope[None], ceilings[k])
            bounds[k] = max(bounds[k], bound[0])
    return bounds
