"""Of all the minimisers, the one nearest to the start."""

from dataclasses import replace
from typing import Any

import numpy as np

from mdrun.maths.geometry.base import Geometry
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.reference.conic import TIGHT, conditions_of, solved
from mdrun.maths.reference.forms import Form, form_of
from mdrun.maths.reference.search import Reference
from mdrun.support.arrays import Rows, Vector, is_sparse


def nearest_minimiser(
    problem: Oracle, reference: Reference, geometry: Geometry, start: Vector, any_size: bool
) -> Reference:
    """A point counts by its own value, so the bounds hold whatever the solver returns."""
    if problem.penalty.convexity:
        return reference
    at_start = float(problem.objective(start[None])[0])
    if at_start <= reference.value or np.array_equal(reference.point, start):
        return _moved(reference, start, at_start)
    unproven = replace(reference, may_be_far=True)
    form = form_of(problem)
    if form.is_only_minimiser(reference.point):
        return reference
    if not (problem.is_linear or any_size or form.is_small()):
        return unproven
    fixed = form.fixed_scores(reference.point)
    if fixed is not None and fixed.shape[0] == problem.dim and not is_sparse(fixed):
        return reference
    allowed = reference.value + 1e-9 * (abs(reference.value) + abs(at_start))
    reference = unproven
    for _ in range(3):  # Again, at the scale of a distance that proved far smaller.
        point, is_exact = _solve(form, reference, fixed, geometry, start)
        if point is None or not (value := float(problem.objective(point[None])[0])) <= allowed:
            break
        reference = replace(reference, may_be_far=not is_exact)
        new, old = (geometry.divergence(each, start) for each in (point, reference.point))
        if new < (1 - 1e-6) * old or old == np.inf:
            reference = _moved(reference, point, value)
        if new > 0.01 * old or new == 0:
            break
    return reference


def _moved(reference: Reference, point: Vector, value: float) -> Reference:
    if reference.on_columns:  # Scores that nearly cancel may round to less than the minimum.
        value = max(value, reference.value)
    error = max(0.0, reference.error + (value - reference.value))
    return replace(reference, point=point, value=value, error=error)


def _solve(
    form: Form,
    reference: Reference,
    fixed: Rows | None,
    geometry: Geometry,
    start: Vector,
) -> tuple[Vector | None, bool]:
    """The nearest point of the level set, and whether that is in the map's own divergence."""
    import cvxpy

    problem = form.problem
    unit = float(np.linalg.norm(reference.point - start))
    move: Any = cvxpy.Variable(problem.dim)
    conditions = conditions_of(problem, cvxpy, start + unit * move)
    if conditions is None:
        return None, False
    penalty = problem.penalty.for_cvxpy(cvxpy, start + unit * move)
    if fixed is None:
        value, size = form.for_cvxpy(cvxpy, start, unit, move)
        if value is None:
            return None, False
        conditions.append(value + penalty / size <= reference.value / size + 1e-12)
    else:
        conditions.append(fixed @ move == fixed @ (reference.point - start) / unit)
        if problem.penalty:
            most = problem.penalty.values(reference.point[None])[0]
            conditions.append(penalty / (most or 1.0) <= bool(most) + 1e-12)
    distance = geometry.cvxpy_divergence(cvxpy, move, start, unit)
    cost = cvxpy.Minimize(cvxpy.sum_squares(move) if distance is None else distance)
    if not solved(cvxpy.Problem(cost, conditions), "CLARABEL", TIGHT) or move.value is None:
        return None, False
    return problem.constraint.project(start + unit * move.value), distance is not None
