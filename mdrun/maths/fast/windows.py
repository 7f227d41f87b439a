"""Online runs on wide sparse rows, at the cost of a row's entries and not of the dimension.

A window runs the usual stages on a short vector: the coordinates that the round's row touches.
"""

from dataclasses import replace

import numpy as np

from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import fill, set_scaled
from mdrun.maths.plan import Plan
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import (
    Columns,
    Indices,
    Matrix,
    Rows,
    Vector,
    is_sparse,
    sparse_parts,
    zero_rows,
)


def window_pays(plan: Plan) -> bool:
    problem, rows = plan.problem, plan.problem.users_rows
    return (
        plan.mode.is_online
        and problem.samples > 0
        and not problem.penalty.curvature  # A ridge's gradient is dense.
        and np.ndim(getattr(problem.constraint, "lower", 0.0)) == 0  # A window moves coordinates.
        and np.ndim(getattr(problem.constraint, "upper", 0.0)) == 0
        and is_sparse(rows)
        and 4 * _width(rows) < problem.dim
    )


def _width(rows: Rows) -> int:
    return int(np.diff(rows.indptr).max()) + 2  # A round window takes two more.


class Window:
    """For a method that leaves a coordinate alone while its gradient is 0."""

    def __init__(self, plan: Plan, runs: int) -> None:
        width = _width(rows := plan.problem.users_rows)
        self.row, self.comparators = zero_rows(1, width), zero_rows(runs, width)
        self._rows, self.start = sparse_parts(rows), plan.start
        self.penalty = plan.problem.penalty  # As the short vector pays it.
        self.vectors = np.tile(plan.start, (runs, 1))
        self.scales = np.ones((runs, 1))  # A point is its vector times the first of these.
        self.gradient_sum = np.zeros_like(self.vectors)

    def plan_for(self, plan: Plan) -> Plan:
        """The plan as the short vector follows it."""
        geometry = plan.geometry.with_penalty(self.penalty)
        return replace(plan, start=np.zeros(self.row.size), geometry=geometry)

    def wrap(self, run: Recorder) -> None:
        """Put the stages that open and close the window around the recorded step."""
        entries, columns, starts = self._rows
        pairs = [(self.gradient_sum, run.tally.gradient_sum)]
        pairs += [(np.zeros_like(self.vectors), short) for short in run.vectors]
        opening: list[Stage] = [_take(columns, starts, *pair) for pair in pairs]
        closing: list[Stage] = [_put_back(columns, starts, *pair) for pair in pairs]
        take, put_back = self._moving(run)
        run.wrap([_take_row(entries, starts, self.row[0]), take, *opening], [put_back, *closing])

    def _moving(self, run: Recorder) -> tuple[Stage, Stage]:
        """The stages that bring the point into the window, and back."""
        parts = *self._rows[1:], self.vectors, run.x.entries
        return _take(*parts), _put_back(*parts)

    def showing(self, steps: int, stride: int) -> list[Stage]:
        """Stages that bring `vectors` up to date in the rounds T, T − stride, …"""
        return []

    def points(self) -> Matrix:
        return self.scales[:, :1] * self.vectors


@Kernel
def _take_row(t: int, entries: Vector, starts: Indices, row: Vector) -> None:
    i = (t - 1) % (starts.size - 1)
    fill(row, 0.0)
    set_scaled(row[: starts[i + 1] - starts[i]], 1.0, entries[starts[i] :])


@Kernel
def _take(t: int, columns: Columns, starts: Indices, whole: Matrix, short: Matrix) -> None:
    i = (t - 1) % (starts.size - 1)
    touched = columns[starts[i] : starts[i + 1]]
    for k in range(len(short)):
        for j in range(touched.size):
            short[k, j] = whole[k, touched[j]]


@Kernel
def _put_back(t: int, columns: Columns, starts: Indices, whole: Matrix, short: Matrix) -> None:
    i = (t - 1) % (starts.size - 1)
    touched = columns[starts[i] : starts[i + 1]]
    for k in range(len(short)):
        for j in range(touched.size):
            whole[k, touched[j]] = short[k, j]
