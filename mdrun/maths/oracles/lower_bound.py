"""The lower bound on the optimum that a line under f gives, for runs and for the reference."""

import math
from collections.abc import Iterator

import numpy as np

from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.intercept import Line, levelled, tilted_level
from mdrun.support.arrays import Matrix, Vector


def obstacle(problem: Oracle) -> str | None:
    """Why no line gives a finite bound over the whole set."""
    penalty = problem.penalty
    if problem.constraint.bounded or penalty.convexity or problem.enclosure() is not None:
        return None
    if not penalty:
        return "the set is unbounded, and there is no problem.ridge, problem.lasso or penalty"
    if not (penalty.curvature or penalty.term.is_norm):
        return "the set is unbounded, and the penalty has no dual_norm"
    if problem.floor == -math.inf and not penalty.curvature:
        return "the set is unbounded, and nothing is known to lie below f"
    if needs_levelling(problem) and not problem.as_rows():
        return "a coordinate without a penalty can go anywhere"
    return None


def needs_levelling(problem: Oracle) -> bool:
    """Whether some coordinates can go anywhere at no cost, so that a line must be level there."""
    is_held = problem.constraint.bounded or not problem.penalty
    return not is_held and problem.penalty.unpenalised(problem.dim).size > 0


def level_lines(problem: Oracle, x: Vector, height: float, slope: Vector) -> Iterator[Line]:
    """Lines under f, made from this one near x, that are level in the unpenalised coordinates."""
    columns = problem.penalty.unpenalised(problem.dim)
    if columns.size == problem.penalty.free:
        return levelled(problem.as_rows(), x, height, slope)
    return tilted_level(problem.as_rows(), x, height, slope, columns)


def lowest(problem: Oracle, heights: Vector, slopes: Matrix, ceiling: Vector | float) -> Vector:
    """For each line u ↦ height + <slope, u> under f: a lower bound on f plus the penalty.

    `ceiling` is at least the optimum. The lines must be level if the problem `needs_levelling`.
    """
    if (enclosure := problem.enclosure()) is not None:
        is_used = enclosure > 0  # A coordinate without a weight has no slope either.
        return np.asarray(heights + (slopes[:, is_used] / enclosure[is_used]).min(1, initial=0.0))
    return heights + problem.penalty.lowest(slopes, problem.constraint, ceiling - problem.floor)
