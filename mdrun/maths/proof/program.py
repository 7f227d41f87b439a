"""The largest gap that some inequalities allow, with our own check of the solver's answer.

Both programs are in units that make R² = 1/2 and α = G = L = 1.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from threading import Event
from typing import Any

import clarabel
import cvxpy
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
from scipy.sparse import csc_array

from mdrun.maths.stress.search import Watch
from mdrun.support.arrays import Rows, Vector

_USUAL_ITERATIONS = 40
_SETTLED = 1e-4  # The most that the solver's errors may add to a bound, relatively.
# These programs are degenerate. Shorter, steadier steps than Clarabel's own gain two digits.
_SETTINGS = {
    "verbose": False,
    "max_step_fraction": 0.8,
    "static_regularization_constant": 1e-5,
    "iterative_refinement_max_iter": 50,
    "iterative_refinement_stop_ratio": 1.1,
    **dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), 1e-11),
}


@dataclass(frozen=True)
class Solution:
    bound: float | None  # The dual value, plus its residuals' worth. None if those are large.
    unknowns: Vector
    weights: Vector  # Of the inequalities, whose sum with these weights is the proof.


@dataclass(frozen=True)
class ConeProgram:
    """Maximise <gap, y> subject to rows · y ≤ limits, and to the cones."""

    gap: Vector
    rows: Rows
    limits: Vector
    words: list[str]  # For each row.
    cones: Callable[[Any], list[Any]]  # CVXPY's constraints on y, second-order or semidefinite.

    def solve(self, watch: Watch, margin: float = 0.0) -> Solution:
        """Each inequality must hold with `margin` to spare."""
        y = cvxpy.Variable(self.gap.size)
        conditions = [self.rows @ y <= self.limits - margin, *self.cones(y)]
        problem = cvxpy.Problem(cvxpy.Maximize(self.gap @ y), conditions)
        data = problem.get_problem_data(cvxpy.CLARABEL)[0]
        found = _solved(data, watch)
        unknowns, duals = np.array(found.x), _in_cones(np.array(found.z), data["dims"])
        # Weights in the dual cone that cancel every unknown prove gap ≤ <b, duals>. What they
        # leave over is added, at the size that each unknown has in the worst case.
        left_over = np.abs(data["A"].T @ duals + data["c"])
        bound = data["b"] @ duals + left_over @ np.abs(unknowns)
        doubts = abs(bound - self.gap @ unknowns), left_over @ np.abs(unknowns), left_over.max()
        is_settled = all(each <= _SETTLED * bound for each in doubts)
        return Solution(float(bound) if is_settled else None, unknowns, duals[: self.limits.size])


def _solved(data: dict[str, Any], watch: Watch) -> Any:
    """Clarabel works on a thread, so that this one can show progress and take Ctrl-C."""
    settings, has_ended, iterations = clarabel.DefaultSettings(), Event(), [0]
    for name, value in _SETTINGS.items():
        setattr(settings, name, value)

    def should_stop(info: Any) -> bool:
        iterations.append(info.iterations)
        return has_ended.is_set()

    def work() -> Any:
        squares, cones = csc_array((data["c"].size,) * 2), dims_to_solver_cones(data["dims"])
        solver = clarabel.DefaultSolver(squares, data["c"], data["A"], data["b"], cones, settings)
        solver.set_termination_callback(should_stop)
        return solver.solve()

    pool = ThreadPoolExecutor(1)
    try:
        solving = pool.submit(work)
        while not wait([solving], timeout=0.2).done:
            watch(min(0.99, iterations[-1] / _USUAL_ITERATIONS), math.nan)
        return solving.result()
    finally:
        has_ended.set()
        pool.shutdown(wait=False)


def _in_cones(duals: Vector, dims: Any) -> Vector:
    """Moved into the dual cones where they are not, so that any error shows in the residual."""
    weights, rest = np.split(np.nan_to_num(duals), [dims.nonneg])
    if dims.soc:
        triples = rest.reshape(-1, 3)
        triples[:, 0] = np.maximum(triples[:, 0], np.hypot(triples[:, 1], triples[:, 2]))
    for order in dims.psd:  # Its lower triangle, with √2 times each entry off the diagonal.
        matrix, (i, j) = np.zeros((order, order)), np.tril_indices(order)
        matrix[i, j] = np.where(i == j, rest, rest / math.sqrt(2))
        rest[i == j] += max(0.0, -np.linalg.eigvalsh(matrix)[0])
    return np.append(np.maximum(weights, 0.0), rest)
