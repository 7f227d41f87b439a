"""What a path is drawn over: the objective, and a few Bregman balls, at points all over the set."""

import math
from itertools import pairwise

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.constraints.simplices import is_capped
from mdrun.maths.plan import Plan
from mdrun.support.arrays import Matrix, Vector

_ACROSS, _BALLS = 70, 3


def landscape(plan: Plan, iterates: Matrix) -> tuple[Matrix, dict[str, Vector]] | None:
    """The points, and their heights. A ball's are D(x, its centre), with 1 at its edge.

    None for a set that is a solid, which no page can show.
    """
    if (points := _spread_over(plan, iterates)) is None:
        return None
    heights = {}
    with np.errstate(all="ignore"):
        if not plan.problem.is_reactive:
            heights["objective"] = _values(plan, points)
        for number, (centre, edge) in enumerate(pairwise(iterates[_marks(iterates)]), 1):
            ball = np.array([plan.geometry.divergence(x, centre) for x in points])
            heights[f"ball_{number}"] = ball / plan.geometry.divergence(edge, centre)
    return points, heights


def _spread_over(plan: Plan, iterates: Matrix) -> Matrix | None:
    constraint, dim = plan.problem.constraint, plan.problem.dim
    if isinstance(constraint, Simplex) and dim > 1:
        shares = np.indices((dim - 1) * [_ACROSS + 1]).reshape(dim - 1, -1).T
        shares = shares[shares.sum(axis=1) <= _ACROSS]
        grid = np.column_stack([shares, _ACROSS - shares.sum(axis=1)]) * constraint.radius / _ACROSS
        return _projected(constraint, grid) if is_capped(constraint) else grid
    if dim == 3:
        return None
    if constraint.bounded:
        low, high = -constraint.support(-np.eye(dim)), constraint.support(np.eye(dim))
    else:
        margin = 0.4 * np.ptp(iterates, axis=0).max() or 1.0
        low, high = iterates.min(axis=0) - margin, iterates.max(axis=0) + margin
    grid = low + (high - low) * np.indices(dim * [_ACROSS + 1]).reshape(dim, -1).T / _ACROSS
    return _projected(constraint, grid)


def _projected(constraint: Constraint, grid: Matrix) -> Matrix:
    return np.unique([constraint.project(point) for point in grid], axis=0)


def _values(plan: Plan, points: Matrix) -> Vector:
    def at(point: Vector) -> float:
        try:
            return float(target.objective(point[None])[0])
        except RunError:  # A user's function need not be finite on the edge.
            return math.nan

    target = plan.target()
    return np.array([at(point) for point in points])


def _marks(iterates: Matrix) -> list[int]:
    """Iterates about a quarter of the path apart. Each ball reaches from one to the next."""
    walked = np.cumsum([0, *np.linalg.norm(np.diff(iterates, axis=0), axis=1)])
    return sorted({int(np.searchsorted(walked, walked[-1] * i / 4)) for i in range(_BALLS + 1)})
