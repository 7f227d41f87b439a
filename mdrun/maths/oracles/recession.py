"""Directions along which a loss on rows falls for ever, so that it has no minimiser."""

import numpy as np

from mdrun.maths.constraints.signs import is_nonnegative
from mdrun.maths.oracles.rows import RowProblem
from mdrun.support.arrays import Rows, column_second_moments

_LEAST_FALL = 1e-6  # A smaller one is within the tolerance of the linear program's solver.


def can_lower(problem: RowProblem, lowered: Rows, kept: Rows) -> bool:
    """Whether a direction of the problem's unbounded set lowers some scores of the rows `lowered`,
    raises none of them, and leaves those of the rows `kept` as they are."""
    from scipy.optimize import linprog

    sizes = np.sqrt(column_second_moments(problem.features))
    lowered, kept = (rows / np.where(sizes > 0, sizes, 1.0) for rows in (lowered, kept))
    best = linprog(
        np.asarray(lowered.sum(axis=0)),
        A_ub=lowered,
        b_ub=np.zeros(lowered.shape[0]),
        A_eq=kept,
        b_eq=np.zeros(kept.shape[0]),
        bounds=(0 if is_nonnegative(problem.constraint, problem.dim) else -1, 1),
    )
    return bool(best.success and best.fun < -_LEAST_FALL)
