"""The window for gradient descent on a round set.

The Euclidean step on a round set treats all directions alike. So a round can run, through the
usual stages, on a short vector: the coordinates that the row touches, and two more that stand for
all the rest, along the comparator's rest and across it. Those two tell how much the rest shrinks,
and the whole point is kept as scale × vector, so that shrinking it is one multiplication.
"""

import math
from typing import Any

import numpy as np

from mdrun.maths.fast.windows import Window
from mdrun.maths.kernels.stage import Kernel, helper
from mdrun.maths.kernels.tile import prefetch
from mdrun.maths.kernels.vector import dot, fill, scale, set_scaled
from mdrun.maths.plan import Plan
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Columns, Indices, Matrix, Vector, inner

_SCALE, _SQUARE, _TOWARDS, _COMPARATOR_SQUARE, _ACROSS = range(5)  # The columns of `scales`.


class RoundWindow(Window):
    def __init__(self, plan: Plan, runs: int, comparator: Vector | None) -> None:
        super().__init__(plan, runs)
        start = plan.start
        self._comparator = np.zeros(0) if comparator is None else comparator.copy()
        towards = 0.0 if comparator is None else start @ comparator
        facts: list[Any] = [
            1.0,
            inner(start, start),
            towards,
            self._comparator @ self._comparator,
            0,
        ]
        self.scales = np.tile(facts, (runs, 1))

    def wrap(self, run: Recorder) -> None:
        whole, short = (
            (self.vectors, self.scales, self._comparator),
            (run.x.entries, self.comparators),
        )
        sums = run.tally.gradient_sum, self.gradient_sum
        opening = _gather(*self._rows, *whole, *short, self.row[0])
        run.wrap([opening], [_scatter(*self._rows[1:], *whole, *short, *sums)])


@Kernel
def _gather(
    t: int,
    entries: Vector,
    columns: Columns,
    starts: Indices,
    vectors: Matrix,
    whole: Matrix,
    comparator: Vector,
    short: Matrix,
    short_comparators: Matrix,
    row: Vector,
) -> None:
    i = (t - 1) % (starts.size - 1)
    touched, values = columns[starts[i] : starts[i + 1]], entries[starts[i] :]
    set_scaled(row[: touched.size], 1.0, values)
    fill(row[touched.size :], 0.0)
    for k in range(len(short)):
        x, u, facts = short[k], short_comparators[k], whole[k]
        vector, factor = vectors[k], facts[_SCALE]
        fill(x[touched.size :], 0.0)
        for j in range(touched.size):
            x[j] = factor * vector[touched[j]]
        rest, along = max(facts[_SQUARE] - dot(x, x), 0.0), 0.0
        if comparator.size:
            fill(u, 0.0)
            for j in range(touched.size):
                u[j] = comparator[touched[j]]
            u[-2] = math.sqrt(max(facts[_COMPARATOR_SQUARE] - dot(u, u), 0.0))
            along = (facts[_TOWARDS] - dot(u, x)) / u[-2] if u[-2] > 0.0 else 0.0
            along = min(max(along, -math.sqrt(rest)), math.sqrt(rest))
        # Never quite 0, as it has to show the factor by which the projection shrinks.
        x[-2], x[-1] = along, math.sqrt(max(rest - along * along, 1e-200))
        facts[_ACROSS] = x[-1]
    for ahead in range(starts[i + 1], 2 * starts[i + 1] - starts[i], 8):  # About the next row.
        prefetch(entries, ahead)
        prefetch(columns, ahead)


@helper
def _settle(vector: Vector, facts: Vector, comparator: Vector) -> None:
    """Multiply the scale in, and work out afresh what has only been updated."""
    scale(vector, facts[_SCALE])
    facts[_SCALE], facts[_SQUARE], facts[_TOWARDS] = (
        1.0,
        dot(vector, vector),
        dot(comparator, vector),
    )


@Kernel
def _scatter(
    t: int,
    columns: Columns,
    starts: Indices,
    vectors: Matrix,
    whole: Matrix,
    comparator: Vector,
    short: Matrix,
    short_comparators: Matrix,
    short_sums: Matrix,
    gradient_sum: Matrix,
) -> None:
    i = (t - 1) % (starts.size - 1)
    touched = columns[starts[i] : starts[i + 1]]
    for k in range(len(short)):
        x, vector, facts = short[k], vectors[k], whole[k]
        facts[_SCALE] *= x[-1] / facts[_ACROSS]
        if facts[_SCALE] < 1e-100:
            _settle(vector, facts, comparator)
        inverse = 1.0 / facts[_SCALE]
        total, added = gradient_sum[k], short_sums[k]
        for j in range(touched.size):
            column = touched[j]
            vector[column] = x[j] * inverse
            total[column] += added[j]
        fill(short_sums[k], 0.0)
        facts[_SQUARE], facts[_TOWARDS] = dot(x, x), dot(x, short_comparators[k])
        if t % vector.size == 0:  # Keeps rounding from adding up, for one more entry a round.
            _settle(vector, facts, comparator)
