"""Refinement of a smooth problem's solution, until its tangent is a sharp certificate."""

from collections.abc import Iterator

import numpy as np

from mdrun.arrays import Vector, stored_values
from mdrun.maths.problems import objective
from mdrun.maths.problems.rows import RowProblem

_WORK = 1e9  # Entries of the data that may be visited.
_MOST_STEPS = 3000


def refinements(problem: RowProblem, x: Vector) -> Iterator[Vector]:
    """Every tenth iterate of accelerated projected gradient descent, with restarts."""
    project = problem.constraint.project
    steps = min(_MOST_STEPS, int(_WORK / (stored_values(problem.features).size + 1)))
    ahead, momentum, curvature = x, 0, 0.0
    for step in range(steps):
        gradient = objective.evaluate(problem, ahead)[1]
        if not gradient.any():
            break
        curvature = curvature or 1e-12 * np.abs(gradient).max() / (np.abs(x).max() or 1.0)
        for _ in range(200):
            moved = project(ahead - gradient / curvature)
            move = moved - ahead
            # Gradients, unlike values, still resolve the curvature this near the optimum.
            if (objective.evaluate(problem, moved)[1] - gradient) @ move <= curvature * (
                move @ move
            ):
                break
            curvature *= 2
        momentum = 0 if move @ (moved - x) < 0 else momentum + 1
        ahead, x = project(moved + momentum / (momentum + 3) * (moved - x)), moved
        if step % 10 == 0:
            yield x
        if not np.any(move):
            break
    yield x
