"""The optimum of a function with kinks, from its oracle alone: the proximal bundle method.

The tangents so far make a model under f. Each step minimises it near a centre, and the weights
that the step gives the tangents make one line under f, which is the certificate.
"""

import time
from itertools import count, islice
from typing import Any

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.penalties.regulariser import Regulariser
from mdrun.maths.reference import certificate, conic, descents
from mdrun.maths.reference.best import Best
from mdrun.maths.reference.iterative import Budget
from mdrun.support.arrays import Matrix, Vector

_AIM = 1e-8
_MOST_TANGENTS, _MOST_IDLE_STEPS, _PATIENCE = 300, 20, 100
_MOST_CONIC_COLUMNS, _DUAL_POINTS = 1000, 20


def solve(best: Best, budget: Budget) -> bool:
    """Whether it ended in time, at its aim or by stalling."""
    problem, began, centre, height = best.problem, time.monotonic(), best.start, best.value
    first = certificate.tangent(problem, centre)
    # Each tangent's value at the centre, its slope, its weight and for how long that has been 0.
    values, slopes, weights, idle = (
        np.array([first.value]),
        first.slope[None],
        np.ones(1),
        np.zeros(1),
    )
    steepness = float(np.linalg.norm(first.slope)) or 1.0
    length = 0.1 * (float(np.linalg.norm(centre)) or 1.0) / steepness
    hoped, misses = length * steepness**2, 0
    least, last_gain = np.inf, 0
    for number in count():
        if best.error < 0.9 * least:
            least, last_gain = best.error, number
        size = abs(best.value) + 1e-3 * best.at_center
        if best.error <= _AIM * size or number > max(
            last_gain + _PATIENCE + problem.dim, 2 * last_gain
        ):
            break
        if (spent := (time.monotonic() - began) / budget.seconds) >= 1:
            return False
        budget.progress(spent)
        model = problem, centre, values - values.max(), slopes, length
        y, weights = _by_cvxpy(*model, hoped) or _by_the_dual(*model, weights)
        mean = certificate.Minorant(float(weights @ values), weights @ slopes, centre)
        try:
            new = certificate.tangent(problem, y)
        except RunError:  # A user's function need not be finite all over the set.
            length /= 4
            continue
        best.take(y, new.value, new, mean)
        penalty = float(problem.penalty.values(y[None])[0])
        modelled = mean.value + float(mean.slope @ (y - centre)) + penalty
        hoped = max(height - modelled, 1e-12 * size or 1e-300)
        idle = np.where(weights > 1e-9, 0, idle + 1)
        kept = np.argsort(-weights)[:_MOST_TANGENTS]
        kept = kept[idle[kept] <= _MOST_IDLE_STEPS + problem.dim]
        if weights[kept].sum() < 1 - 1e-9:  # Their mean stands in for those that go.
            kept = kept[:-1]
            values[kept[-1]], slopes[kept[-1]] = mean.value, mean.slope
        values = np.append(values[kept], at_centre := new.value + float(new.slope @ (centre - y)))
        slopes, idle = np.vstack([slopes[kept], new.slope]), np.append(idle[kept], 0)
        weights, gain = np.append(weights[kept], 0.0), height - new.value - penalty
        if gain >= 0.1 * hoped:
            values += slopes @ (y - centre)
            centre, height, misses = y, new.value + penalty, 0
            length *= 2 if gain >= 0.5 * hoped else 1
        elif (
            hoped < 1e-3 * best.error * min(1.0, best.error / (size or 1.0)) ** 0.25
            or hoped < 0.1 * _AIM * size
        ):
            length *= 4  # Little is left nearby, and a longer step makes a flatter line.
        elif (misses := misses + 1) > 5 and values.max() - at_centre > 10 * hoped:
            length, misses = length / 2, 0
    return True


def _by_cvxpy(
    problem: Oracle, centre: Vector, values: Vector, slopes: Matrix, length: float, hoped: float
) -> tuple[Vector, Vector] | None:
    """The step and the weights. The solver works in units of the gain that is hoped for."""
    import cvxpy

    move: Any = cvxpy.Variable(problem.dim)
    unit, top = np.sqrt(length * hoped), cvxpy.Variable()
    if problem.dim > _MOST_CONIC_COLUMNS or not problem.constraint.holds_vectors:
        return None
    if (conditions := conic.conditions_of(problem, cvxpy, y := centre + unit * move)) is None:
        return None
    below = values / hoped + (unit / hoped * slopes) @ move <= top
    cost = top + cvxpy.sum_squares(move) / 2 + problem.penalty.for_cvxpy(cvxpy, y) / hoped
    program = cvxpy.Problem(cvxpy.Minimize(cost), [below, *conditions])
    if not conic.solved(program, "CLARABEL", conic.TIGHT) or move.value is None:
        return None
    weights = np.maximum(np.ravel(below.dual_value), 0.0)
    return problem.constraint.project(centre + unit * move.value), weights / weights.sum()


def _by_the_dual(
    problem: Oracle, centre: Vector, values: Vector, slopes: Matrix, length: float, weights: Vector
) -> tuple[Vector, Vector]:
    """The same, less exactly, for a set that offers only its projection."""
    penalty, constraint = problem.penalty, problem.constraint
    lengths = 1 / (1 / length + penalty.curvatures(problem.dim))

    def step(weights: Vector) -> Vector:
        y = lengths * (centre / length - weights @ slopes)
        return constraint.project(
            y if penalty.is_level_on(constraint) else penalty.shrunk(y, lengths)
        )

    def dual(weights: Vector) -> tuple[float, Vector]:
        return 0.0, -values - slopes @ (step(weights) - centre)

    points = descents.accelerated(dual, weights, Simplex(), np.ones(weights.size), Regulariser())
    *_, weights = islice(points, _DUAL_POINTS)
    return step(weights), weights / weights.sum()
