"""Of all the minimisers, the one nearest to the start."""

from dataclasses import replace
from typing import Any

import numpy as np

from mdrun.arrays import Rows, Vector, column_second_moments, dense, is_sparse
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.problems.game import Game
from mdrun.maths.reference.conic import TIGHT, solved
from mdrun.maths.reference.search import Reference, has_one_minimiser, is_small

_MOST_DENSE_ENTRIES = 20_000_000


def nearest_minimiser(
    problem: Oracle, reference: Reference, mirror: MirrorMap, start: Vector, any_size: bool
) -> Reference:
    """A point counts by its own value, so the bounds hold whatever the solver returns."""
    if problem.penalty.ridge:
        return reference
    at_start = float(problem.values(start[None])[0])
    if at_start <= reference.value:
        return _moved(reference, start, at_start)
    unproven = replace(reference, may_be_far=True)
    level: (
        RowProblem | Game | Rows
    )  # The minimisers are a level set of a loss, or of some linear forms.
    if problem.is_linear:
        level = _row_space(problem.evaluate(start)[1][None])
    elif isinstance(problem, Game):
        if not is_small(level := problem):
            return unproven
    elif (level := problem.as_rows()) is None:
        return unproven
    elif has_one_minimiser(level):
        return reference
    elif not (any_size or is_small(level)):
        return unproven
    elif not level.has_kinks:  # Strictly convex, so the scores are unique.
        level = _row_space(level.features)
        if level.shape[0] == problem.dim and not is_sparse(level):
            return reference
    allowed = reference.value + 1e-9 * (abs(reference.value) + abs(at_start))
    reference = unproven
    for _ in range(3):  # Again, at the scale of a distance that proved far smaller.
        point, is_exact = _solve(problem, reference, level, mirror, start)
        if point is None or not (value := float(problem.values(point[None])[0])) <= allowed:
            break
        reference = replace(reference, may_be_far=not is_exact)
        share = mirror.divergence(point, start) / mirror.divergence(reference.point, start)
        if not share >= 1 - 1e-6:  # Both may be infinite.
            reference = _moved(reference, point, value)
        if share > 0.01:
            break
    return reference


def _moved(reference: Reference, point: Vector, value: float) -> Reference:
    if reference.on_columns:  # Scores that nearly cancel may round to less than the minimum.
        value = max(value, reference.value)
    error = max(0.0, reference.error + (value - reference.value))
    return replace(reference, point=point, value=value, error=error)


def _row_space(features: Rows) -> Rows:
    """Rows that span the same space: orthonormal ones, unless the data is too large for that."""
    if is_sparse(features) and features.shape[0] * features.shape[1] > _MOST_DENSE_ENTRIES:
        return features
    sizes = np.sqrt(column_second_moments(features))
    scaled = dense(features) / np.where(sizes > 0, sizes, 1.0)
    _, values, vectors = np.linalg.svd(np.linalg.qr(scaled, mode="r"), full_matrices=False)
    kept = values > values[0] * np.finfo(float).eps * max(scaled.shape)
    return np.linalg.qr((vectors[kept] * sizes).T)[0].T


def _solve(
    problem: Oracle,
    reference: Reference,
    level: RowProblem | Game | Rows,
    mirror: MirrorMap,
    start: Vector,
) -> tuple[Vector | None, bool]:
    """The nearest point of the level set, and whether that is in the map's own divergence."""
    import cvxpy

    unit = float(np.linalg.norm(reference.point - start))
    move: Any = cvxpy.Variable(problem.dim)
    conditions = problem.constraint.conditions(cvxpy, start + unit * move)
    if conditions is None:
        return None, False
    if isinstance(level, RowProblem):
        size = level.score_unit()
        scores = level.features @ (start / size) + (unit / size * level.features) @ move
        mean = level.shares() @ level.loss.for_cvxpy(cvxpy, scores, level.labels / size)
        conditions.append(mean <= reference.value / size**level.loss.degree + 1e-12)
    elif isinstance(level, Game):
        size = float(abs(level.losses).max()) or 1.0
        paid = (level.losses / size) @ (start + unit * move)
        conditions.append(paid <= reference.value / size + 1e-12)
    else:
        conditions.append(level @ move == level @ (reference.point - start) / unit)
    distance = mirror.cvxpy_divergence(cvxpy, move, start, unit)
    cost = cvxpy.Minimize(cvxpy.sum_squares(move) if distance is None else distance)
    if not solved(cvxpy.Problem(cost, conditions), "CLARABEL", TIGHT) or move.value is None:
        return None, False
    return problem.constraint.project(start + unit * move.value), distance is not None
