"""Plays one candidate after another on a loop that is built once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import Output
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Kernel, PythonStage, Stage
from mdrun.maths.kernels.vector import set_scaled
from mdrun.maths.plan import Plan
from mdrun.maths.solver.modes import mode_of
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.maths.stress.family import Family
from mdrun.support.arrays import Indices, Matrix, Vector

_UNTIL_FIXED = 50  # A bound that is the same in so many trials is not asked for again.


@dataclass(frozen=True)
class Curves:
    gaps: Vector
    bounds: Vector | None


class Trials:
    def __init__(self, plan: Plan, family: Family[Any], eta: float) -> None:
        self._plan, self._family, self.count = plan, family, 0
        self._constants = plan.schedule.constants(eta, plan)
        mode = mode_of(plan)(family, replace(plan.options, reference="none"), plan.steps, [])
        self._recorder = run = Recorder(plan, np.array([eta]), mode.evaluation_stages, None)
        run.optimum = None if plan.mode.is_online else 0.0
        plan.method.step(run)
        self._t = np.arange(1.0, plan.steps + 1)
        self.points = np.tile(plan.start, (plan.steps + 1, 1))  # x_1 … x_{T+1}
        self._table, self._claims = np.zeros((len(run.tally.table), plan.steps)), 0 * self._t
        self._sums = Sums.of(self._table, {"claim": self._claims})
        run.add(_note(run.x.entries[0], run.tally.table, self.points, self._table))
        self._asks = run.number(1)
        if claim := run.watched.get("claim"):
            with run.when(self._asks):
                run.add(PythonStage(lambda t: self._claims.__setitem__(t - 1, claim(t)[0])))
        self._loop = run.loop()
        state = [*_arrays(self._loop.stages), *(each.dual for each in run.iterates)]
        kept = [self.points, self._table, self._asks.values, *family.kept()]
        self._reset = Loop(list(_restoring(state, kept)))
        theorem, self._reported, averaging = plan.theorem, self.points[1:], []
        if not (plan.output.is_last or plan.mode.is_online):
            weights = self._sums.weight if plan.output is Output.WEIGHTED_MEAN else self._t
            self._reported = np.zeros_like(self._reported)
            averaging.append(_means(self.points, weights, self._reported))
        self._averaging, self._alike = Loop(averaging), 0
        self._bounds: Vector | None = None
        self.has_bound = not (
            theorem.void or plan.geometry.unproven or theorem.obstacle(self._constants)
        )

    def play(self, candidate: Any, seed: int) -> Curves:
        """Raises RunError if the method fails."""
        self.count, self.seed = self.count + 1, seed
        self._reset.once()
        self.points[1:] = np.nan  # A failure must not leave an earlier trial's play.
        self._family.load(candidate)
        for restart in self._recorder.restarts:
            restart(seed)
        self.points[0] = self._recorder.x.entries[0]  # A user's method need not begin at the start.
        self._loop.run(1, self._plan.steps)
        self._averaging.once()
        gaps = self._family.gaps(self._sums.value, self._reported)
        if not gaps[-1] < np.inf:
            raise RunError("The run overflowed.")
        return Curves(gaps, self._latest_bounds() if self.has_bound else None)

    @property
    def has_drawn(self) -> bool:
        """Whether the method has asked for `run.rng`."""
        return self._recorder.has_drawn

    def _latest_bounds(self) -> Vector | None:
        if self._alike < _UNTIL_FIXED:
            bounds = np.array(self._plan.theorem.bound(self._constants, self._sums, self._t))
            if self._bounds is not None and not np.array_equal(
                bounds, self._bounds, equal_nan=True
            ):
                self._alike = -(2**62)  # It follows the run.
            self._bounds, self._alike = bounds, self._alike + 1
            self._asks.values[0] = self._alike < _UNTIL_FIXED
        return self._bounds


def _arrays(stages: Sequence[Stage]) -> Iterator[Any]:
    for stage in stages:
        yield from (each for each in stage.arguments if isinstance(each, np.ndarray))
        yield from _arrays(stage.calls)


def _restoring(arrays: list[Any], kept: list[Any]) -> Iterator[Stage]:
    distinct = {(each.ctypes.data, each.nbytes): each for each in arrays if each.size}
    for array in distinct.values():
        if not any(np.may_share_memory(array, each) for each in kept):
            words = array.reshape(-1).view(np.int64)
            yield _copy(words, words.copy())


@Kernel
def _copy(t: int, words: Indices, source: Indices) -> None:
    for j in range(words.size):
        words[j] = source[j]


@Kernel
def _note(t: int, x: Vector, sums: Matrix, points: Matrix, table: Matrix) -> None:
    set_scaled(points[t], 1.0, x)
    for row in range(len(table)):
        table[row, t - 1] = sums[row, 0]


@Kernel
def _means(t: int, points: Matrix, totals: Vector, means: Matrix) -> None:
    """`totals` adds up the weights."""
    for s in range(len(means)):
        share = 1.0 - totals[s - 1] / totals[s] if s and totals[s] else 1.0
        for j in range(means.shape[1]):
            means[s, j] = ((1.0 - share) * means[s - 1, j] if s else 0.0) + share * points[s, j]
