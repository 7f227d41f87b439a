"""Lower bounds on the optimum from lines that lie under f and its ridge."""

import math

import numpy as np

from mdrun.maths.oracles.base import Oracle, lowest_within
from mdrun.maths.oracles.intercept import levelled
from mdrun.support.arrays import Matrix, Vector


def obstacle(problem: Oracle) -> str | None:
    """Why no line gives a finite bound."""
    penalty = problem.penalty
    if problem.constraint.bounded or (penalty.convexity and not penalty.free):
        return None
    if not problem.is_online and problem.enclosure() is not None:
        return None
    if not penalty:
        return "the set is unbounded, and there is no problem.ridge or problem.lasso"
    if problem.floor == -math.inf:
        return "the set is unbounded, and nothing is known to lie below f"
    return (
        "online, a free intercept can go anywhere" if penalty.free and problem.is_online else None
    )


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
    if constraint.bounded:
        return heights + penalty.kinked.lowest(slopes, constraint, math.inf)
    if (enclosure := problem.enclosure()) is not None:
        return heights + lowest_within(enclosure, slopes)
    if penalty.ridge:  # Take its own tangent out of the line, and keep its curvature.
        heights = heights + penalty.smooth.values(centres)
        slopes = slopes - penalty.smooth.subgradient(centres)
    is_finite = np.isfinite(slopes).all(axis=1) & np.isfinite(heights)
    heights, slopes = (
        np.where(is_finite, heights, -math.inf),
        np.where(is_finite[:, None], slopes, 0),
    )
    most = ceiling - problem.floor
    if not (penalty.free and (rows := problem.as_rows())):
        return heights + penalty.lowest(slopes, constraint, most)
    bounds = np.full(len(heights), -math.inf)
    for k in np.flatnonzero(is_finite):
        for height, slope in levelled(rows, centres[k], heights[k], slopes[k]):
            room = np.broadcast_to(most, bounds.shape)[k]
            bounds[k] = max(bounds[k], height + penalty.lowest(slope[None], constraint, room)[0])
    return bounds
