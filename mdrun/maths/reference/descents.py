"""Two ways down a smooth function over the set. Each yields points, and ends if it stalls."""

import math
from collections.abc import Callable, Iterator
from itertools import count, islice

import numpy as np

from mdrun.arrays import Matrix, Vector
from mdrun.errors import InputError
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.box import Box
from mdrun.maths.mirrors.mahalanobis.metric import DiagonalMetric, FullMetric
from mdrun.maths.mirrors.mahalanobis.sets import METRIC_SETS

Oracle = Callable[[Vector], tuple[float, Vector]]
STEPS_A_POINT = 10
_ALIKE = 10.0  # Columns whose mean squares differ by less need no scaling.
_POINTS_ON_A_MODEL = 300


def accelerated(f: Oracle, x: Vector, constraint: Constraint, scales: Vector) -> Iterator[Vector]:
    """Gradient steps with momentum, a line search and restarts, in the metric diag(scales)."""
    if (view := METRIC_SETS.get(type(constraint))) and scales.max() > _ALIKE * scales.min():
        step = view(constraint, DiagonalMetric(scales)).step
    else:
        scales, step = np.ones(1), lambda x, v: constraint.project(x - v)
    ahead, momentum, curvature = x, 0, 0.0
    for number in count(1):
        if not (gradient := f(ahead)[1]).any():
            if not momentum:
                break
            ahead, momentum = (x := constraint.project(ahead)), 0  # It may have left the set.
            continue
        curvature = curvature or 1e-6 * np.abs(gradient / scales).max() / (np.abs(x).max() or 1.0)
        for _ in range(200):
            move = (moved := step(ahead, gradient / curvature)) - ahead
            # Gradients, unlike values, still resolve the curvature this near the optimum.
            bend, square = float((f(moved)[1] - gradient) @ move), float(move @ (scales * move))
            if bend <= curvature * square:
                break
            curvature = (
                max(2 * curvature, bend / square) if bend < math.inf and square else 10 * curvature
            )
        if not square > 0 and not momentum:
            break
        curvature *= 0.9
        momentum = momentum + 1 if (scales * move) @ (moved - x) > 0 else 0
        ahead, x = moved + momentum / (momentum + 3) * (moved - x), moved
        if constraint.is_positive():  # A loss may be finite on such a set only.
            ahead = constraint.project(ahead)
        if number % STEPS_A_POINT == 0:
            yield x
    yield x


def newton(
    f: Oracle,
    hessian: Callable[[Vector], Matrix],
    x: Vector,
    constraint: Constraint,
    scales: Vector,
) -> Iterator[Vector]:
    """Each step minimises the quadratic model over the set, which no scaling of the data slows."""
    (value, gradient), damping = f(x), 1e-9
    while gradient.any():
        matrix = hessian(x)
        level = np.mean(np.diag(matrix) / scales) or gradient @ (gradient / scales) / (
            abs(value) or 1.0
        )
        matrix[np.diag_indices(x.size)] += damping * level * scales
        if (target := _lowest_of_model(matrix, gradient, x, constraint)) is None:
            if (damping := 100 * damping) > 1:
                return
            continue
        if not (slope := gradient @ (move := target - x)) < 0:
            return
        for length in 0.5 ** np.arange(40):
            new_value, new_gradient = f(moved := target if length == 1 else x + length * move)
            if new_value < value + 1e-4 * length * slope or new_gradient @ move <= 0:
                break
        else:
            return
        damping = max(damping / 10, 1e-11) if length == 1 else min(damping / length**2, 1.0)
        x, value, gradient = moved, new_value, new_gradient
        yield x


def _lowest_of_model(
    matrix: Matrix, gradient: Vector, x: Vector, constraint: Constraint
) -> Vector | None:
    if (view := METRIC_SETS.get(type(constraint))) and not isinstance(constraint, Box):
        try:
            return constraint.rounded_in(view(constraint, FullMetric(matrix)).step(x, gradient))
        except (InputError, RuntimeError):  # The matrix is too near singular.
            return None
    if np.diag(matrix).min() <= 0:
        return None
    # The exact step on a box takes a least-squares solve for each bound that it meets.
    points = accelerated(
        lambda y: (0.0, gradient + matrix @ (y - x)), x, constraint, np.diag(matrix).copy()
    )
    *_, last = islice(points, _POINTS_ON_A_MODEL)
    return last
