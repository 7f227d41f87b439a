"""The window for a lasso, whose threshold moves every weight in every round.

Until a row touches it, a weight sinks towards 0 at a steady rate on a clock that adds up the
thresholds. So it is stored with the time at which it was written, and a tree of minima holds the
times at which the weights reach 0. Running sums give the length of the rest (all the weights
outside the window) and its distance from the comparator. The short vector's last coordinate
stands for the rest: first for that distance, and after the threshold for that length, so that it
shows by how much the projection scales it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mdrun.maths.fast.windows import Window
from mdrun.maths.kernels.scalar import rebased, sign
from mdrun.maths.kernels.stage import Kernel, Stage, helper
from mdrun.maths.kernels.vector import fill
from mdrun.maths.penalties.regulariser import UNIFORM, Regulariser
from mdrun.maths.plan import Plan
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Columns, Indices, Matrix, Vector

_VALUE, _WRITTEN, _RATE, _FIELDS = range(4)  # Of a weight. They lie together, for the cache.
# The columns of `scales`. A coordinate is scale × v. Over the rest, with the comparator u, the sums
# are of |v|, v² and u v, and of how fast |v| and u v fall. Those of v² hold for rates of 1.
_SCALE, _CLOCK, _STAND_IN, _SIZE, _SQUARE, _TOWARDS, _SINKING, _LEAVING, _FACTS = range(9)

Store = tuple[Vector, Vector, Vector, Vector]  # One run's weights, tree and facts, and u.


def sinks_steadily(plan: Plan) -> bool:
    """Whether the weights that no row touches move as this window has it.

    That takes a lasso with one strength for all of them. Any other penalty takes whole steps.
    """
    method, constraint, penalty = plan.method, plan.problem.constraint, plan.problem.penalty
    if not (penalty.term.plain_lasso and penalty.shrinks_on(constraint, method.is_separable)):
        return False
    if method.is_separable:  # A box that leaves out 0 would stop them on their way.
        return not constraint.project(np.zeros(plan.start.size)).any()
    scales_a_sum = method.reads_sum_only and not (plan.start.any() or plan.schedule.stalls)
    is_round = plan.geometry.is_round and constraint.is_round
    return is_round and (method.reads_latest_only or scales_a_sum)


@dataclass(frozen=True, kw_only=True)
class _LazyLasso(Regulariser):
    """The lasso as a step on the short vector meets it."""

    pay: Callable[..., Stage]
    shrink: Callable[..., Stage]

    def stages(
        self, point: Matrix, gradient: Matrix, value: Vector, nonsmooth_part: Vector
    ) -> list[Stage]:
        return [self.pay(point, value, nonsmooth_part)]

    def proximal_stage(self, point: Matrix, weight: Vector, metric: Matrix = UNIFORM) -> Stage:
        return self.shrink(point, weight, metric)


class LassoWindow(Window):
    def __init__(self, plan: Plan, runs: int, comparator: Vector | None) -> None:
        super().__init__(plan, runs)
        lasso, count = self.penalty.term.plain_lasso, plan.start.size - self.penalty.free
        weights = np.zeros((runs, plan.start.size, _FIELDS))
        weights[..., _VALUE], weights[..., _RATE] = plan.start, not plan.method.is_separable
        self.scales = np.zeros((runs, _FACTS))
        self.scales[:, _SCALE] = 1.0
        self._weights, self._averages = weights.reshape(runs, -1), plan.method.reads_sum_only
        self._comparator = np.zeros(0) if comparator is None else comparator.copy()
        trees = np.full((runs, 2 * count), math.inf)
        self._stores = self._weights, trees, self.scales, self._comparator
        _begin(*self._stores).run()
        keys = self._averages, plan.problem.constraint.is_round
        self.penalty = _LazyLasso(
            term=self.penalty.term,
            pay=partial(_pay, *self._rows[1:], self.scales, lasso, count),
            shrink=partial(_shrink, *self._rows[1:], *self._stores, lasso, *keys),
        )

    def _moving(self, run: Recorder) -> tuple[Stage, Stage]:
        whole, square = (*self._rows[1:], *self._stores), float(self._comparator @ self._comparator)
        opening = _open(*whole, square, run.x.entries, self.comparators)
        return opening, _close(*whole, self._averages, run.x.entries)

    def showing(self, steps: int, stride: int) -> list[Stage]:
        return [_show(steps, stride, self._weights, self.scales, self.vectors)]

    def points(self) -> Matrix:
        _show(1, 1, self._weights, self.scales, self.vectors).run()
        return super().points()


@helper
def _now(weights: Vector, facts: Vector, column: int) -> float:
    at = _FIELDS * column
    sunk = (facts[_CLOCK] - weights[at + _WRITTEN]) * weights[at + _RATE]
    size = abs(weights[at + _VALUE]) - sunk
    return 0.0 if size <= 0.0 else math.copysign(size, weights[at + _VALUE])


@helper
def _count(store: Store, column: int, v: float, times: float) -> None:
    """Add a weight to the rest, or with `times` = −1 take it out."""
    weights, tree, facts, comparator = store
    stored, rate = weights[_FIELDS * column + _VALUE], weights[_FIELDS * column + _RATE]
    u = comparator[column] if comparator.size else 0.0
    facts[_SQUARE] += times * v * v
    facts[_TOWARDS] += times * u * v
    node = tree.size // 2 + column
    if stored == 0.0 or node >= tree.size:  # Free ones have no leaf.
        return
    facts[_SIZE] += times * abs(v)
    facts[_SINKING] += times * rate
    facts[_LEAVING] += times * rate * u * sign(stored)
    # Where the metric is still 0, a weight stays put until any threshold takes all of it.
    end = facts[_CLOCK] + (abs(v) / rate if rate else 0.0)
    end = end if times > 0.0 and end < math.inf else math.inf
    while node and tree[node] != end:
        tree[node] = end
        end, node = min(end, tree[node ^ 1]), node // 2


@helper
def _earliest(tree: Vector) -> int:
    """The column whose weight will reach 0 first."""
    node, leaves = 1, tree.size // 2
    while node < leaves:
        node = 2 * node + (1 if tree[2 * node + 1] < tree[2 * node] else 0)
    return node - leaves


@helper
def _put(store: Store, column: int, v: float) -> None:
    weights, at = store[0], _FIELDS * column
    weights[at + _VALUE], weights[at + _WRITTEN] = v, store[2][_CLOCK]
    _count(store, column, v, 1.0)


@helper
def _sink(store: Store, by: float) -> None:
    """The soft threshold of the rest."""
    weights, tree, facts, _ = store
    later = facts[_CLOCK] + by
    while tree.size > 0 and tree[1] < later:
        column = _earliest(tree)
        _count(store, column, _now(weights, facts, column), -1.0)
        weights[_FIELDS * column + _VALUE] = 0.0
    passed = rebased(later, facts[_CLOCK], 0.0)  # `by`, rounded as the weights will see it.
    facts[_SQUARE] -= passed * (2 * facts[_SIZE] - passed * facts[_SINKING])
    facts[_SIZE] -= passed * facts[_SINKING]
    facts[_TOWARDS] -= passed * facts[_LEAVING]
    facts[_CLOCK] = later


@helper
def _settle(store: Store, factor: float) -> None:
    """Multiply a factor in, restart the clock, and work out afresh what has only been updated."""
    weights, tree, facts, _ = store
    for column in range(weights.size // _FIELDS):
        weights[_FIELDS * column + _VALUE] = factor * _now(weights, facts, column)
    fill(tree, math.inf)
    fill(facts[_CLOCK:], 0.0)
    for column in range(weights.size // _FIELDS):
        _put(store, column, weights[_FIELDS * column + _VALUE])


@Kernel
def _begin(t: int, weights: Matrix, trees: Matrix, scales: Matrix, comparator: Vector) -> None:
    for k in range(len(weights)):
        _settle((weights[k], trees[k], scales[k], comparator), 1.0)


@Kernel
def _open(
    t: int,
    columns: Columns,
    starts: Indices,
    weights: Matrix,
    trees: Matrix,
    scales: Matrix,
    comparator: Vector,
    comparator_square: float,
    short: Matrix,
    short_comparators: Matrix,
) -> None:
    i = (t - 1) % (starts.size - 1)
    touched = columns[starts[i] : starts[i + 1]]
    for k in range(len(short)):
        x, u, facts, scale = short[k], short_comparators[k], scales[k], scales[k, _SCALE]
        for j in range(touched.size):  # A loop of its own, in which the cache misses overlap.
            x[j] = _now(weights[k], facts, touched[j])
        for j in range(touched.size):
            _count((weights[k], trees[k], facts, comparator), touched[j], x[j], -1.0)
            x[j] *= scale
        fill(x[touched.size :], 0.0)
        if comparator.size:
            fill(u, 0.0)
            square = comparator_square + scale * (scale * facts[_SQUARE] - 2 * facts[_TOWARDS])
            for j in range(touched.size):
                u[j] = comparator[touched[j]]
                square -= u[j] * u[j]
            x[-1] = math.sqrt(max(square, 0.0))


@Kernel
def _pay(
    t: int,
    columns: Columns,
    starts: Indices,
    scales: Matrix,
    lasso: float,
    count: int,
    short: Matrix,
    value: Vector,
    nonsmooth_part: Vector,
) -> None:
    i = (t - 1) % (starts.size - 1)
    touched = columns[starts[i] : starts[i + 1]]
    for k in range(len(short)):
        size = scales[k, _SCALE] * max(scales[k, _SIZE], 0.0)
        for j in range(touched.size):
            size += abs(short[k, j]) if touched[j] < count else 0.0
        nonsmooth_part[k] = lasso * size
        value[k] += nonsmooth_part[k]


@Kernel
def _shrink(
    t: int,
    columns: Columns,
    starts: Indices,
    weights: Matrix,
    trees: Matrix,
    scales: Matrix,
    comparator: Vector,
    lasso: float,
    averages: bool,
    is_round: bool,
    short: Matrix,
    weight: Vector,
    metric: Matrix,
) -> None:
    i = (t - 1) % (starts.size - 1)
    touched = columns[starts[i] : starts[i + 1]]
    for k in range(len(short)):
        x, facts, by = short[k], scales[k], weight[k] * lasso
        for j in range(touched.size):
            own = by / metric[k, j] if metric.size else by
            if metric.size and metric[k, j]:
                weights[k, _FIELDS * touched[j] + _RATE] = 1.0 / metric[k, j]
            if touched[j] < trees.shape[1] // 2:
                x[j] = 0.0 if abs(x[j]) <= own else x[j] - math.copysign(own, x[j])
        fill(x[touched.size :], 0.0)
        if averages and weight[k]:  # Then v is −Σ g, thresholded at t λ, and the scale is the step.
            facts[_SCALE] = weight[k] / t
        _sink((weights[k], trees[k], facts, comparator), lasso if averages else by / facts[_SCALE])
        if is_round:  # Never quite 0, as it has to show the projection's factor.
            x[-1] = max(facts[_SCALE] * math.sqrt(max(facts[_SQUARE], 0.0)), 1e-100)
        facts[_STAND_IN] = x[-1]


@Kernel
def _close(
    t: int,
    columns: Columns,
    starts: Indices,
    weights: Matrix,
    trees: Matrix,
    scales: Matrix,
    comparator: Vector,
    averages: bool,
    short: Matrix,
) -> None:
    i = (t - 1) % (starts.size - 1)
    touched = columns[starts[i] : starts[i + 1]]
    for k in range(len(short)):
        x, facts = short[k], scales[k]
        store = weights[k], trees[k], facts, comparator
        if x[-1] != facts[_STAND_IN]:
            facts[_SCALE] *= x[-1] / facts[_STAND_IN]
        # Once in d rounds keeps rounding from adding up, for one more entry a round.
        if t % (weights.shape[1] // _FIELDS) == 0 or (facts[_SCALE] < 1e-100 and not averages):
            for column in touched:
                weights[k, _FIELDS * column + _VALUE] = 0.0
            _settle(store, 1.0 if averages else facts[_SCALE])
            facts[_SCALE] = facts[_SCALE] if averages else 1.0
        for j in range(touched.size):
            _put(store, touched[j], x[j] / facts[_SCALE])


@Kernel
def _show(t: int, steps: int, stride: int, weights: Matrix, scales: Matrix, out: Matrix) -> None:
    if (steps - t) % stride == 0:
        for k in range(len(out)):
            for column in range(out.shape[1]):
                out[k, column] = _now(weights[k], scales[k], column)
