"""The further evaluations that a user's method asks for, on all rows or on some."""

from functools import cached_property
from typing import Any

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Stage
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Indices, Vector, zero_rows

_MOST_SIZES = 16  # Of lists of rows, each of which keeps a loop of its own.


class Evaluator:
    def __init__(self, recorder: Recorder, dim: int) -> None:
        self._recorder, self._probe = recorder, Probe.at(zero_rows(1, dim))
        self._gradient, self._finish = recorder.as_seen(self._probe)
        self._by_size: dict[int, tuple[Indices, Loop]] = {}

    def on_all(self, x: Vector, t: int) -> tuple[float, Vector]:
        self._probe.point[0] = x
        self._on_all.run(t, t)
        return self._answer()

    def on_some(self, x: Vector, given: Any, problem: RowProblem, t: int) -> tuple[float, Vector]:
        chosen = _row_numbers(given)
        rows, loop = self._by_size.get(chosen.size) or self._for_size(chosen.size, problem)
        self._probe.point[0], rows[:] = x, chosen
        loop.run(t, t)
        self._recorder.rows_read += rows.size
        return self._answer()

    def _answer(self) -> tuple[float, Vector]:
        return self._recorder.value_seen(self._probe), self._gradient[0].copy()

    @cached_property
    def _on_all(self) -> Loop:
        """Not the run's own oracle, which may sample the rows."""
        exact = self._recorder.plan.problem.evaluation_stages
        return self._loop(self._recorder.asking(self._probe, exact))

    def _for_size(self, size: int, problem: RowProblem) -> tuple[Indices, Loop]:
        if len(self._by_size) == _MOST_SIZES:
            self._by_size.clear()
        rows = np.zeros(size, dtype=np.int64)
        self._by_size[size] = rows, self._loop(problem.oracle_on_rows(rows, self._probe))
        return self._by_size[size]

    def _loop(self, losses: list[Stage]) -> Loop:
        probe, penalty = self._probe, self._recorder.plan.problem.penalty
        added = penalty.stages(probe.point, probe.gradient, probe.value, probe.nonsmooth_part)
        return Loop([*losses, *added, *self._finish])


def _row_numbers(given: Any) -> Indices:
    try:
        rows = np.asarray(given)
    except ValueError:  # A ragged list.
        rows = np.zeros(0)
    if rows.ndim != 1 or not rows.size or rows.dtype.kind not in "iu":
        raise InputError(
            f"run.evaluate was given rows={str(given)[:60]}. Give a list of one or more row "
            "numbers, such as rows=[0]."
        )
    return rows
