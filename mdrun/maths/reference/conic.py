"""Candidates for the optimum from CVXPY, which is imported only when one is asked for."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.problems.game import Game
from mdrun.support.arrays import Vector, column_second_moments, is_sparse

UNBOUNDED_GAME = "This game has no minimum on an unbounded set. Use a bounded one."
TIGHT = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}
# Whether to scale the columns, the solver and its options, in the order that they are tried.
_ATTEMPTS: list[tuple[bool, str, dict[str, float]]] = [
    (True, "CLARABEL", TIGHT),
    (False, "CLARABEL", {}),
    (True, "HIGHS", {}),
]


def conditions_of(problem: Oracle, cvxpy: Any, x: Any) -> list[Any] | None:
    """The set as constraints on x. None if it or the penalty has no form for CVXPY."""
    return problem.constraint.conditions(cvxpy, x) if problem.penalty.term.is_sum_of_norms else None


def candidates(problem: RowProblem, typical_value: float) -> Iterator[tuple[Vector, Vector]]:
    """Points, each with the dual's guess at the rows' slopes. Neither need be feasible."""
    import cvxpy

    for scale_columns, solver, options in _ATTEMPTS:
        sizes = np.sqrt(column_second_moments(problem.features))
        unit = problem.score_unit()
        column_units = unit / np.where(sizes > 0, sizes, unit) if scale_columns else sizes**0
        scaled = cvxpy.Variable(problem.dim)
        x = cvxpy.multiply(column_units, scaled)
        conditions = conditions_of(problem, cvxpy, x)
        if conditions is None:
            return
        features: Any = problem.features * (column_units / unit)
        scores = cvxpy.Variable(problem.samples)
        link = (features.tocsr() if is_sparse(features) else features) @ scaled == scores
        # Solvers work best when each row's term is near 1.
        weight = problem.samples / (abs(typical_value) or 1.0)
        losses = problem.loss.for_cvxpy(cvxpy, scores, problem.labels / unit)
        if losses is None:
            return
        cost = (weight * unit**problem.loss.degree * problem.shares()) @ losses
        cost += weight * problem.penalty.for_cvxpy(cvxpy, x)
        if not solved(cvxpy.Problem(cvxpy.Minimize(cost), [link, *conditions]), solver, options):
            continue
        if x.value is not None and link.dual_value is not None and np.isfinite(x.value).all():
            slopes = np.ravel(link.dual_value) / (unit * weight * problem.shares())
            yield np.ravel(x.value), slopes


def equilibria(game: Game) -> Iterator[tuple[Vector, Vector]]:
    """Points, each with the opponent's strategy from the dual. Neither need be feasible."""
    import cvxpy

    unit = float(abs(game.losses).max()) or 1.0
    x, paid = cvxpy.Variable(game.dim), cvxpy.Variable()
    if (conditions := conditions_of(game, cvxpy, x)) is None:
        return
    replies = (game.losses / unit) @ x <= paid
    cost = paid + game.penalty.for_cvxpy(cvxpy, x) / unit
    for _, solver, options in _ATTEMPTS:
        program = cvxpy.Problem(cvxpy.Minimize(cost), [replies, *conditions])
        if solved(program, solver, options) and x.value is not None:
            yield np.ravel(x.value), np.ravel(replies.dual_value)
        elif program.status == cvxpy.UNBOUNDED:
            raise MismatchError(UNBOUNDED_GAME)


def solved(program: Any, solver: str, options: dict[str, float]) -> bool:
    import cvxpy

    if solver == "HIGHS" and not program.objective.expr.is_pwl():
        options = {"time_limit": 10.0}  # Its quadratic solver can cycle on near-dependent columns.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Accuracy is judged by our own certificate.
            program.solve(solver=solver, **options)
    except (cvxpy.SolverError, ValueError):
        return False
    return True
