"""Solves a lasso problem on the few columns that matter, which stay in the cache."""

import numpy as np

from mdrun.arrays import Indices, Vector, column_second_moments, is_sparse
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.rows import RowProblem

_LEAST_COLUMNS, _MOST_TRIALS = 32, 2000
_ROUGHLY = 0.1  # Of the violation at hand, while columns that want a weight are left out.


def violations(problem: RowProblem, x: Vector, gradient: Vector) -> Vector:
    """How far each coordinate is from optimal. `gradient` is that of f and the ridge."""
    kinks = problem.penalty.kinked
    return np.abs(np.where(x != 0, gradient + kinks.subgradient(x), kinks.shrunk(gradient, 1.0)))


def improve(problem: RowProblem, x: Vector, gradient: Vector, enough: float) -> float:
    """Move x in place, until no violation among the chosen columns exceeds `enough`.

    Returns the work that this took, in passes over all the columns.
    """
    wanted = violations(problem, x, gradient)
    if not wanted.max() > enough:
        return 0.0
    is_kept = x != 0
    is_kept[x.size - problem.penalty.free :] = True
    size = min(x.size, max(_LEAST_COLUMNS, int(1.5 * is_kept.sum())))
    merits = np.where(is_kept, np.inf, np.abs(gradient))
    columns = np.sort(np.argpartition(-merits, size - 1)[:size])
    if np.count_nonzero(wanted) > np.count_nonzero(wanted[columns]):
        enough = max(enough, _ROUGHLY * wanted.max())
    x[columns], trials = _descend(_block(problem, columns), x[columns], gradient[columns], enough)
    return trials * size / x.size


def _block(problem: RowProblem, columns: Indices) -> RowProblem:
    rows = problem.features
    if columns.size == problem.dim:
        return problem
    return problem.with_features(
        rows[:, columns] if is_sparse(rows) else rows.take(columns, axis=1)
    )


def _descend(block: RowProblem, x: Vector, gradient: Vector, enough: float) -> tuple[Vector, int]:
    """Proximal steps in the columns' own units. Each first tries Barzilai and Borwein's length."""
    probe, eta, penalty = Probe.at(x[None].copy()), np.ones(1), block.penalty
    metric = column_second_moments(block.features) + penalty.ridge
    metric[metric == 0] = 1.0
    oracle = block.oracle(probe)
    added = penalty.stages(probe.point, probe.gradient, probe.value, probe.kinked)
    trial = Loop([penalty.proximal_stage(probe.point, eta, metric[None]), *oracle, *added])
    value, count = np.inf, 0
    while count < _MOST_TRIALS and violations(block, x, gradient).max() > enough:
        probe.point[0], count = x - eta * gradient / metric, count + 1
        trial.run()
        move = probe.point[0] - x
        length, bend = move @ (metric * move), (probe.gradient[0] - gradient) @ move
        if not length > 0:
            break
        # By convexity a small bend proves a descent, also where the values are only rounding.
        if bend <= length / eta[0] or probe.value[0] < value - 1e-4 * length / eta[0] < np.inf:
            x, gradient, value = probe.point[0].copy(), probe.gradient[0].copy(), probe.value[0]
            eta[0] = length / bend if bend > 0 else 4 * eta[0]
        else:
            eta[0] = min(eta[0] / 2, length / bend) if bend < np.inf else eta[0] / 10
    return x, count
