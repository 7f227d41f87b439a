"""A batch of step sizes, advanced together from checkpoint to checkpoint."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from mdrun.maths.bounds.sums import Sums
from mdrun.maths.fast import snapshots
from mdrun.maths.fast.lasso_window import LassoWindow, sinks_steadily
from mdrun.maths.fast.round_window import RoundWindow
from mdrun.maths.fast.windows import Window, window_pays
from mdrun.maths.plan import Plan
from mdrun.maths.reference.search import Reference
from mdrun.maths.solver.modes import mode_of
from mdrun.maths.solver.stated_constants import StatedConstants
from mdrun.maths.solver.transcript import Sink
from mdrun.maths.steps import logbook
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Indices, Matrix, Vector, repeated

Progress = Callable[[float], None]
_CHUNK_SECONDS = 0.1
_PATH_IN_FULL = 200  # Later iterates are kept ever more thinly.
_OVERSHOOT = 1 / 32  # The share of its steps by which a watched run may pass `tol`.


@dataclass(frozen=True)
class Trace:
    """One run's readings at its checkpoints."""

    steps: Indices
    figures: dict[str, Vector]
    sums: Sums
    solution: Vector
    nonzeros: int  # Of the last iterate.
    opponent: Vector | None
    scores: dict[str, float]  # Of an online run's predictions.
    path: Matrix | None  # Rows of t and x_t.
    elapsed: Vector
    notes: list[str]
    logged: dict[str, Vector]  # The curves of a user's method, and of the measures.


@dataclass(frozen=True)
class _Reading:
    """What the run itself holds after step t."""

    t: int
    played: int  # Gradients, at the points that count towards the gap.
    further: Vector  # Other evaluations, in passes over the rows.
    table: Matrix
    own: dict[str, Vector]
    seconds: float
    logged: dict[str, float]


class RunBatch:
    def __init__(
        self,
        plan: Plan,
        etas: Vector,
        references: Sequence[Reference],
        sinks: Sequence[Sink] = (),
    ) -> None:
        """Records the method's step as a loop, on a window of the coordinates where that pays.

        `references` holds none, one for all runs, or one for each.
        """
        self._plan = plan
        self.mode = mode = mode_of(plan)(plan.problem, plan.options, plan.steps, references)
        self._stated_constants, mode.sinks, comparators = _stated_constants(plan), sinks, None
        if plan.theorem.follows_distance and references:
            comparators = repeated(
                np.array([reference.point for reference in references]), etas.size
            )
        if mode.is_exact and (window := _window(plan, etas.size, comparators)):
            mode.window, plan = window, window.plan_for(plan)
            comparators = None if comparators is None else window.comparators
        self._recorder = run = Recorder(
            mode.looped(plan), etas, mode.evaluation_stages, comparators
        )
        run.optimum = mode.optima[0] if mode.optima.size else None
        run.record_step()
        if mode.window:
            mode.window.wrap(run)
        self.loop, self._watched, run.watched = run.loop(), run.watched, {}  # They refer to `run`.
        run.restarts.clear()
        self._t, self._chunk, self._seconds = 0, 1, 0.0
        self._path = [(1, run.x.entries.copy())] if plan.options.path else []
        self._measured: dict[tuple[int, int], dict[str, float]] = {}  # By run and step.

    def advance(self, until: int, progress: Progress) -> None:
        """Run to step `until`, in chunks short enough for a progress bar and Ctrl-C."""
        observers, steps = self.mode.observers, self._plan.steps
        block = min((each.block for each in observers), default=steps)
        while self._t < until:
            most = 1 + self._t // _PATH_IN_FULL if self._path else self._chunk
            count = min(most, until - self._t, block - self._t % block)
            began = time.perf_counter()
            self.loop.run(self._t + 1, self._t + count)
            took = time.perf_counter() - began
            self._t, self._seconds = self._t + count, self._seconds + took
            self._chunk = int(count * _CHUNK_SECONDS / max(took, 1e-6)) + 1
            if self._path:
                self._path.append((self._t + 1, self._recorder.x.entries.copy()))
            if self._t % block == 0 or self._t == steps:
                columns: dict[str, Matrix] = {}
                for observer in observers:
                    observer.settle((self._t - 1) // block * block + 1, self._t, columns)
            progress(self._t / self._plan.steps)

    def trace(self, checkpoints: Indices, progress: Progress) -> list[Trace]:
        """Run until each run has reached the last checkpoint, met `tol` or overflowed."""
        tol, run = self._plan.options.tol, self._recorder
        if not self._stated_constants and snapshots.pay(run, self.loop, checkpoints.size):
            return self._trace_at_once(checkpoints, progress)
        is_watched = tol is not None and self._plan.theorem.is_watched and self.mode.is_exact
        readings: list[tuple[_Reading, dict[str, Vector], dict[str, Vector]]] = []
        traces: dict[int, Trace] = {}
        for t, is_checkpoint in _stops(checkpoints.tolist(), is_watched):
            self.advance(t, progress)
            reading, figures = self._reading(t), self.mode.read(run, t)
            if is_checkpoint:
                seen = self._look(t, figures["objective"])
            readings.append((reading, figures, seen))
            ended = ~np.isfinite(figures["objective"]) | (t == checkpoints[-1])
            if tol is not None:
                ended |= figures["gap_certified"] <= tol
            is_shown = is_checkpoint and (t > 1 or self._plan.options.shows_first_step)
            if self._plan.options.measure or self._plan.measures:
                self._measure(t, set(np.flatnonzero(ended | is_shown).tolist()) - traces.keys())
            if fresh := [k for k in np.flatnonzero(ended).tolist() if k not in traces]:
                held, *found = zip(*readings, strict=True)
                traces |= self._traces(fresh, held, *map(_curves, found))
                if len(traces) == run.runs:
                    break
            if not is_checkpoint:
                readings.pop()
        return [traces[k] for k in range(run.runs)]

    def _trace_at_once(self, checkpoints: Indices, progress: Progress) -> list[Trace]:
        """Keep the state at each checkpoint, and work out all the figures at the end."""
        kept, readings = snapshots.Snapshots(self._recorder, checkpoints.size), []
        for i, t in enumerate(checkpoints.tolist()):
            self.advance(t, progress)
            kept.take(i)
            readings.append(self._reading(t))
        rows = self.mode.read(kept.stacked, t)
        figures = {name: each.reshape(-1, self._recorder.runs) for name, each in rows.items()}
        seen = self._look(t, rows["objective"])["size"].reshape(-1, self._recorder.runs)
        has_ended = ~np.isfinite(figures["objective"])
        has_ended[-1] = True
        counts, traces = has_ended.argmax(axis=0) + 1, dict[int, Trace]()
        for count in set(counts.tolist()):
            until = {name: each[:count] for name, each in figures.items()}, {"size": seen[:count]}
            traces |= self._traces(
                np.flatnonzero(counts == count).tolist(), readings[:count], *until
            )
        return [traces[k] for k in range(self._recorder.runs)]

    def _reading(self, t: int) -> _Reading:
        run, own = self._recorder, {name: read(t) for name, read in self._watched.items()}
        table, logged = run.tally.table.copy(), run.logged.copy()
        return _Reading(t, *run.work(t), table, own, self._seconds, logged)

    def _measure(self, t: int, runs: set[int]) -> None:
        plan, run = self._plan, self._recorder
        for k in runs:
            if np.isfinite(x := self.mode.solutions(run)[k]).all():  # Else the overflow is told.
                found = self._measured[k, t] = {}
                for ours in plan.measures:
                    found |= ours(x, t)
                if plan.options.measure:
                    found |= logbook.measured(plan.options.measure, x, t, run.logged)

    def _look(self, t: int, values: Vector) -> dict[str, Vector]:
        """What the checks need to know of the reported points."""
        if (points := self.mode.reported(self._recorder, t)) is None:
            return {"size": np.zeros(values.size)}
        sizes, is_finite = np.zeros(values.size), np.isfinite(values + points[:, 0])
        sizes[is_finite] = [
            self._plan.geometry.rounding_scale(x) for x in compress(points, is_finite.tolist())
        ]
        return {"size": sizes} | (
            self._stated_constants.read(points) if self._stated_constants else {}
        )

    def _traces(
        self,
        runs: list[int],
        readings: Sequence[_Reading],
        figures: dict[str, Matrix],
        seen: dict[str, Matrix],
    ) -> dict[int, Trace]:
        """The traces of these runs, which have just ended. Each curve has a column for each run."""
        steps = np.array([each.t for each in readings])
        table = np.array([each.table for each in readings])
        played = np.array([[each.played] for each in readings])
        further = np.array([each.further for each in readings])
        figures["evaluations"] = further + played
        if rows := self.mode.rows_a_play:
            figures["passes"] = further + played * float(rows) / self._plan.problem.samples
        own = _curves([each.own for each in readings]) | seen
        solutions = self.mode.solutions(self._recorder)
        last = solutions if self.mode.is_online else self._recorder.x.entries
        opponents = self.mode.opponents(self._recorder)
        scores: dict[str, Vector] = {}
        for observer in self.mode.observers:
            scores |= observer.metrics(self._plan.steps)
        return {
            k: Trace(
                steps,
                {name: curves[:, k] for name, curves in figures.items()},
                Sums.of(table[:, :, k].T, {name: curves[:, k] for name, curves in own.items()}),
                solutions[k].copy(),
                int(np.count_nonzero(last[k])),
                None if opponents is None else opponents[k],
                {name: float(each[k]) for name, each in scores.items()},
                np.array([[t, *x[k, : solutions.shape[1]]] for t, x in self._path])
                if self._path
                else None,
                np.array([each.seconds for each in readings]) / self._recorder.runs,
                self._recorder.notes,
                logbook.curves(
                    [each.logged | self._measured.get((k, each.t), {}) for each in readings]
                ),
            )
            for k in runs
        }


def _stated_constants(plan: Plan) -> StatedConstants | None:
    is_stated = plan.theorem.needs_smoothness and plan.problem.states_smoothness
    if plan.mode.is_online or not (is_stated or plan.options.distance is not None):
        return None
    return StatedConstants(plan, plan.smoothness if is_stated else math.inf)


def _window(plan: Plan, runs: int, comparators: Matrix | None) -> Window | None:
    if not window_pays(plan):
        return None
    method, comparator = plan.method, None if comparators is None else comparators[0]
    if plan.problem.penalty.has_kinks:
        return LassoWindow(plan, runs, comparator) if sinks_steadily(plan) else None
    if method.reads_latest_only and plan.geometry.is_round and plan.problem.constraint.is_round:
        return RoundWindow(plan, runs, comparator)
    return Window(plan, runs) if method.is_separable else None


def _stops(checkpoints: list[int], is_watched: bool) -> Iterator[tuple[int, bool]]:
    """The steps after which a run is read, and whether each is a checkpoint."""
    t = 0
    for checkpoint in checkpoints:
        while is_watched and (t := t + 1 + int(t * _OVERSHOOT)) < checkpoint:
            yield t, False
        yield (t := checkpoint), True


def _curves(readings: Sequence[dict[str, Vector]]) -> dict[str, Matrix]:
    return {name: np.array([each[name] for each in readings]) for name in readings[0]}
