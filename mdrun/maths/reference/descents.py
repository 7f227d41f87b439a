"""Ways down a smooth f plus kinks h. Each yields points, and ends if it stalls."""

import math
from collections.abc import Callable, Iterator
from itertools import count, islice

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.limits import limits_of
from mdrun.maths.constraints.signs import is_positive
from mdrun.maths.constraints.unconstrained import is_whole_space
from mdrun.maths.mirrors.mahalanobis.metric import DiagonalMetric, FullMetric
from mdrun.maths.mirrors.mahalanobis.mirror import divide
from mdrun.maths.mirrors.mahalanobis.sets import in_metric
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.oracles.working_set import LEAST_COLUMNS, improve
from mdrun.maths.penalties.regulariser import Regulariser
from mdrun.support.arrays import Matrix, Vector

Smooth = Callable[[Vector], tuple[float, Vector]]
STEPS_A_POINT = 10
_ALIKE = 10.0  # Columns whose mean squares differ by less need no scaling.
_POINTS_ON_A_MODEL, _POINTS_TO_A_FACE, _MOST_FACES = 300, 10, 20
_MOST_WORKING_SETS = 30
# A failed trial raises the curvature by at most this factor. Far away an exponential bends so much
# more than here, that a step which believed it would not move at all.
_STIFFENING = 30.0


def on_working_sets(f: Smooth, x: Vector, rows: RowProblem) -> Iterator[Vector]:
    """For a lasso or a group lasso over the whole space, as long as most weights are 0."""
    for _ in range(_MOST_WORKING_SETS):
        if 4 * max(int(np.count_nonzero(x)), LEAST_COLUMNS) > x.size:
            return
        if not improve(rows, x := x.copy(), f(x)[1], 1e-13, most_trials=100):
            return
        yield x


def accelerated(
    f: Smooth, x: Vector, constraint: Constraint, scales: Vector, h: Regulariser
) -> Iterator[Vector]:
    """Proximal gradient steps with momentum, a line search and restarts, in diag(scales)."""
    stays_inside = is_positive(constraint, x.size)  # A loss may be finite on such a set only.
    step = (
        _step_in(constraint, scales) if h.is_separable or h.shrinks_on(constraint, True) else None
    )
    if step is None:
        scales, step = np.ones(1), lambda x, v: constraint.project(x - v)
    ahead, momentum, curvature = x, 0, 0.0
    for number in count(1):
        gradient = f(ahead)[1]
        if not (np.isfinite(gradient).all() and (h or gradient.any())):
            if not momentum:
                break
            ahead, momentum = (x := constraint.project(ahead)), 0  # It may have left the set.
            continue
        pull = np.abs((gradient + h.subgradient(ahead)) / scales).max() or 1.0
        curvature = curvature or 1e-6 * pull / (np.abs(x).max() or 1.0)
        for _ in range(200):
            if h:
                lengths = 1 / (curvature * scales)
                moved = step(h.shrunk(ahead - lengths * gradient, lengths), np.zeros(x.size))
            else:
                moved = step(ahead, gradient / curvature)
            move = moved - ahead
            # Gradients, unlike values, still resolve the curvature this near the optimum.
            bend, square = float((f(moved)[1] - gradient) @ move), float(move @ (scales * move))
            if bend <= curvature * square:
                break
            seen = bend / square if bend < math.inf and square else math.inf
            curvature = min(max(2 * curvature, seen), _STIFFENING * curvature)
        if not square > 0 and not momentum:
            break
        curvature *= 0.9
        momentum = momentum + 1 if (scales * move) @ (moved - x) > 0 else 0
        ahead, x = moved + momentum / (momentum + 3) * (moved - x), moved
        if stays_inside:
            ahead = constraint.project(ahead)
        if number % STEPS_A_POINT == 0:
            yield x
    yield x


def _step_in(constraint: Constraint, scales: Vector) -> Callable[[Vector, Vector], Vector] | None:
    """The step from x against v in diag(scales). None if the set has none, or it gains nothing."""
    if view := in_metric(constraint, DiagonalMetric(scales)):
        return view.step if scales.max() > _ALIKE * scales.min() else None
    if (limits := limits_of(constraint, scales.size)) is None:
        return None
    theta, point = np.zeros((2, 1, scales.size))
    stage = limits.balancing(
        theta, point, lambda x: scales * x, lambda dual, x: divide(dual, scales.copy(), x)
    )

    def step(x: Vector, v: Vector) -> Vector:
        theta[0] = scales * x - v
        stage.run()
        return np.array(point[0])

    return step


def newton(
    f: Smooth,
    hessian: Callable[[Vector], Matrix],
    x: Vector,
    constraint: Constraint,
    scales: Vector,
    h: Regulariser,
) -> Iterator[Vector]:
    """Each step minimises the quadratic model over the set, which no scaling of the data slows."""
    (value, gradient), damping = f(x), 1e-9
    while gradient.any():
        if not np.isfinite(matrix := hessian(x)).all():  # Its differences have left f's domain.
            return
        level = np.mean(np.diag(matrix) / scales) or gradient @ (gradient / scales) / (
            abs(value) or 1.0
        )
        matrix[np.diag_indices(x.size)] += damping * level * scales
        if (target := _lowest_of_model(matrix, gradient, x, constraint, h)) is None:
            if (damping := 100 * damping) > 1:
                return
            continue
        move = target - x
        if not (slope := gradient @ move + h.term.rise(x, target)) < 0:
            return
        for length in 0.5 ** np.arange(40):
            new_value, new_gradient = f(moved := target if length == 1 else x + length * move)
            rise = h.term.rise(x, moved)
            if new_value + rise < value + 1e-4 * length * slope:
                break
            if new_gradient @ move + rise / length <= 0:
                break
        else:
            return
        damping = max(damping / 10, 1e-11) if length == 1 else min(damping / length**2, 1.0)
        x, value, gradient = moved, new_value, new_gradient
        yield x


def _lowest_of_model(
    matrix: Matrix, gradient: Vector, x: Vector, constraint: Constraint, h: Regulariser
) -> Vector | None:
    limits = limits_of(constraint, x.size)
    is_box = limits and constraint.bounded and not limits.has_sums
    if not (h or is_box):
        try:
            if view := in_metric(constraint, FullMetric(matrix)):
                return constraint.rounded_in(view.step(x, gradient))
        except (InputError, RuntimeError):  # The matrix is too near singular.
            return None
    if np.diag(matrix).min() <= 0:
        return None

    def model(y: Vector) -> tuple[float, Vector]:
        return 0.0, gradient + matrix @ (y - x)

    def descended(y: Vector, points: int) -> Vector:
        *_, last = islice(accelerated(model, y, constraint, np.diag(matrix).copy(), h), points)
        return last

    if not (is_whole_space(constraint) and h.is_separable):
        # The exact step on a box takes a least-squares solve for each bound that it meets.
        return descended(x, _POINTS_ON_A_MODEL)
    y, kinks = x, h.kinks(x.size)
    for _ in range(_MOST_FACES):  # Proximal steps guess the signs, and a solve does the rest.
        y = _lowest_of_face(model, matrix, descended(y, _POINTS_TO_A_FACE), kinks)
        if np.all((y != 0) | (np.abs(model(y)[1]) <= kinks)):
            break
    return y


def _lowest_of_face(model: Smooth, matrix: Matrix, y: Vector, kinks: Vector) -> Vector:
    """Newton's step among the points with these signs. A weight that reaches 0 stays there."""
    y = y.copy()
    for _ in range(_MOST_FACES):
        face = np.flatnonzero((y != 0) | (kinks == 0))
        slope = (model(y)[1] + kinks * np.sign(y))[face]
        move = -np.linalg.solve(matrix[np.ix_(face, face)], slope)
        room = np.where((move * y[face] < 0) & (kinks[face] > 0), -y[face] / move, np.inf)
        length = room.min(initial=1.0)
        y[face] = np.where(room <= length, 0.0, y[face] + length * move)
        if length == 1:
            break
    return y
