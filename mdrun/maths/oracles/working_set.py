"""Solves a lasso or group lasso problem on the few columns that matter, which stay in the cache."""

from collections import deque
from dataclasses import replace

import numpy as np

from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.tables import columns_of
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.penalties.regulariser import Regulariser
from mdrun.maths.penalties.term import Term
from mdrun.support.arrays import Vector, column_second_moments

LEAST_COLUMNS, _LEAST_SHARE = 32, 0.01
_ROUGHLY = 0.1  # Of the violation at hand, while columns that want a weight are left out.
_REMEMBERED = 10  # A step need only end below the highest of so many values.


def fits(penalty: Regulariser) -> bool:
    """Whether the penalty can be cut down to some of the columns."""
    return penalty.has_kinks and penalty.term.is_sum_of_norms


def improve(
    problem: RowProblem, x: Vector, gradient: Vector, share: float, most_trials: int = 2000
) -> float:
    """Move x in place, until no violation in the chosen columns exceeds this share of the strength.

    `gradient` is that of f and the ridge. Returns the work done, in passes over all the columns.
    """
    penalty, term, kinks = problem.penalty, problem.penalty.term, problem.penalty.term.strengths
    enough = share * kinks[kinks > 0].min()
    wanted = _violations(term, x, gradient)
    if not wanted.max() > enough:
        return 0.0
    is_kept = (term.magnitudes(x) != 0) | (kinks == 0)
    size = min(x.size, int(max(LEAST_COLUMNS, _LEAST_SHARE * x.size, 1.5 * is_kept.sum())))
    merits = np.where(is_kept, np.inf, term.magnitudes(gradient) / np.where(is_kept, 1.0, kinks))
    chosen = np.zeros(x.size)
    chosen[np.argpartition(-merits, size - 1)[:size]] = 1.0
    columns = np.flatnonzero(term.magnitudes(chosen))  # Whole groups.
    if np.count_nonzero(wanted) > np.count_nonzero(wanted[columns]):
        enough = max(enough, _ROUGHLY * wanted.max())
    if columns.size < x.size:
        problem = problem.with_features(columns_of(problem.features, columns))
        problem.penalty = replace(penalty, term=term.on_columns(columns))
    x[columns], trials = _descend(problem, x[columns], gradient[columns], enough, most_trials)
    return trials * columns.size / x.size


def _violations(term: Term, x: Vector, gradient: Vector) -> Vector:
    """How far each coordinate is from optimal."""
    slack = term.strengths * (term.magnitudes(x) == 0)
    return np.maximum(term.magnitudes(gradient + term.subgradient(x)) - slack, 0.0)


def _descend(
    block: RowProblem, x: Vector, gradient: Vector, enough: float, most_trials: int
) -> tuple[Vector, int]:
    """Proximal steps in the columns' own units, of Barzilai and Borwein's lengths."""
    probe, eta, penalty = Probe.at(x[None].copy()), np.ones(1), block.penalty
    metric = column_second_moments(block.features) + penalty.curvature
    metric[metric == 0] = 1.0
    added = penalty.stages(probe.point, probe.gradient, probe.value, probe.nonsmooth_part)
    shrinking = penalty.proximal_stage(probe.point, eta, metric[None])
    trial = Loop([shrinking, *block.evaluation_stages(probe), *added])
    values, count = deque[float](maxlen=_REMEMBERED), 0
    with trial.helped():
        while count < most_trials and _violations(penalty.term, x, gradient).max() > enough:
            probe.point[0], count = x - eta * gradient / metric, count + 1
            trial.once()
            move = probe.point[0] - x
            length, bend = move @ (metric * move), (probe.gradient[0] - gradient) @ move
            if not length > 0:
                break
            ceiling = max(values, default=-np.inf) - 1e-4 * length / eta[0]
            # By convexity a small bend proves a descent, also where the values are only rounding.
            if bend <= length / eta[0] or probe.value[0] < ceiling:
                x, gradient = probe.point[0].copy(), probe.gradient[0].copy()
                values.append(probe.value[0])
                eta[0] = length / bend if bend > 0 else 4 * eta[0]
            else:
                eta[0] = min(eta[0] / 2, length / bend) if bend < np.inf else eta[0] / 10
    return x, count
