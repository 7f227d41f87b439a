"""Modes: where a run's gradients come from, and what its gap speaks of."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.bounds.theorems import Output
from mdrun.maths.fast.windows import Window
from mdrun.maths.kernels.stage import Stage
from mdrun.maths.options import Options
from mdrun.maths.oracles.base import Oracle, Stream
from mdrun.maths.oracles.cost import Cost
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.plan import ModeRules, Plan
from mdrun.maths.reference.search import Reference
from mdrun.maths.scoring.observer import Observer
from mdrun.maths.solver import certifier
from mdrun.maths.solver.transcript import Sink, Transcript
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Indices, Matrix, Vector


class Mode(ModeRules, ABC):
    """An instance serves one batch of runs."""

    window: Window | None = None
    sinks: Sequence[Sink] = ()

    def __init__(
        self, problem: Oracle, options: Options, steps: int, references: Sequence[Reference]
    ) -> None:
        self.problem, self.options, self.steps = problem, options, steps
        self.references = references
        stated = [] if options.optimum is None else [options.optimum]
        self.optima = np.array([reference.value for reference in references] or stated)
        self.observers: list[Observer] = []
        self.certifies = not self.why_uncertified(problem)

    @classmethod
    def why_uncertified(cls, problem: Oracle) -> str | None:
        return cls.uncertified or certifier.obstacle(problem)

    @property
    def rows_a_play(self) -> int:
        """How many rows the method reads for a gradient. 0 if that is not known."""
        return min(1, self.problem.samples) if self.is_online else self.problem.samples

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        penalty = (self.window or self.problem).penalty
        return [
            *self.losses(probe),
            *penalty.stages(probe.point, probe.gradient, probe.value, probe.nonsmooth_part),
        ]

    @abstractmethod
    def losses(self, probe: Probe) -> list[Stage]:
        """The oracle, without the penalty."""

    @abstractmethod
    def read(self, run: Recorder, t: int) -> dict[str, Vector]:
        """The objective and the gaps after step t."""

    def reported(self, run: Recorder, t: int) -> Matrix | None:
        """`solutions` at the step that has just been read. None if that would cost extra."""
        return None if self.window and t < self.steps else self.solutions(run)

    @abstractmethod
    def solutions(self, run: Recorder) -> Matrix:
        """The points that the runs would return now."""

    def opponents(self, run: Recorder) -> Matrix | None:
        """The other player's points that go with those, if the method plays both."""
        return None


def mode_of(plan: Plan) -> type[Mode]:
    """A plan knows its mode only by the rules."""
    return cast("type[Mode]", plan.mode)


class Offline(Mode):
    name = "offline"
    per_row = False
    _reported: Matrix
    _lower, _least = np.array([-math.inf]), np.array([math.inf])  # So far, for each run.

    def losses(self, probe: Probe) -> list[Stage]:
        return self.problem.evaluation_stages(probe)

    def solutions(self, run: Recorder) -> Matrix:
        point, weight = run.x.entries, run.tally.sums.weight + run.reports.count
        if run.plan.output.is_last:
            return point
        if run.plain_mean is not None:
            return run.plain_mean
        total = run.tally.point_sum
        mean = (total + run.reports.total if run.reports.count else total) / weight[:, None]
        mean[weight == 0] = point[weight == 0]  # An adaptive run that starts at a zero gradient.
        return mean

    def read(self, run: Recorder, t: int) -> dict[str, Vector]:
        points = self._reported = self.solutions(run)
        at_hand = run.plan.output.is_last and run.at_hand
        value = at_hand.value.copy() if at_hand else self.problem.objective(points)
        figures = {"objective": value}
        if self.certifies:
            lower = self.lower_bound(run, t, points, value)
            if self.options.starts_at_optimum and not (known := self.references[0]).is_local:
                lower = np.fmax(lower, known.value - known.error)  # Its own proof.
            if not self.problem.constraint.bounded:
                lower = np.fmax(lower, self.problem.floor)
            self._lower = _so_far(np.fmax, self._lower, lower, run.runs)
            figures["gap_certified"] = capped(value - self._lower)
        if self.optima.size:
            values = {"gap": value, **self.iterate_values(run, t, value)}
            figures |= {name: each - self.optima for name, each in values.items()}
        return figures

    def reported(self, run: Recorder, t: int) -> Matrix:
        return self._reported

    def iterate_values(self, run: Recorder, t: int, reported: Vector) -> dict[str, Vector]:
        if run.plan.output.is_last:
            last = reported
        elif run.plan.theorem.output.is_last:
            last = self.problem.objective(run.x.entries)
        elif run.reports.latest_step == t:
            last = self.problem.objective(run.reports.latest)
        else:
            last = run.latest.value
        least = np.minimum(run.tally.sums.least_value, last)
        self._least = _so_far(np.minimum, self._least, least, run.runs)
        return {"gap_best": self._least, "gap_last": last}

    def lower_bound(self, run: Recorder, t: int, points: Matrix, value: Vector) -> Vector:
        """The better of two: from the mean tangent, and from the latest."""
        tally, problem, output = run.tally, self.problem, run.plan.theorem.output
        sums = tally.sums
        if run.reports.count and not sums.weight.any():  # The run has counted no tangent.
            return self._by_tangents(points, value)
        bound = np.full(len(points), -math.inf)
        if problem.constraint.bounded or output is not Output.LAST:  # Else the mean is not kept.
            heights = sums.value - sums.nonsmooth_part - sums.inner - rounding(sums.terms, t)
            line = heights, tally.gradient_sum, tally.point_sum
            bound = certifier.lowest_of_sum(problem, *line, sums.weight, value)
        # The latest tangent may be old, or its point has been moved.
        if run.reports.count or not (run.at_hand or problem.constraint.bounded):
            return np.fmax(bound, self._by_tangents(points, value))
        last = run.at_hand or run.latest
        inner = np.vecdot(last.gradient, last.point) if run.at_hand else tally.latest_inner
        heights = last.value - last.nonsmooth_part - inner - rounding(abs(last.value) + abs(inner))
        return np.fmax(bound, certifier.lowest(problem, heights, last.gradient, last.point, value))

    def _by_tangents(self, points: Matrix, value: Vector) -> Vector:
        heights, slopes = np.full(len(points), -math.inf), np.zeros_like(points)
        for k in np.flatnonzero(np.isfinite(points).all(axis=1) & np.isfinite(value)):
            with suppress(RunError):  # A gradient that overflows certifies nothing.
                heights[k], slopes[k] = self.problem.tangent(points[k])
        inner = np.vecdot(slopes, points)
        heights -= inner + rounding(abs(heights) + abs(inner))
        return certifier.lowest(self.problem, heights, slopes, points, value)


class Online(Mode):
    name = "online"
    is_online = True
    stream: Stream

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        stages = super().evaluation_stages(probe)
        self.observers += filter(None, [self.stream.observer])
        if not self.sinks:
            return stages
        scales = self.window.scales if self.window else np.ones((len(probe.point), 1))
        vectors = self.window.vectors if self.window else probe.point
        if self.window and (stride := self.sinks[0].stride):
            stages += self.window.showing(self.steps, stride)
        self.observers.append(
            last := Transcript(self.sinks, self.steps, probe.value, scales, vectors)
        )
        return [*stages, *last.after_the_loss]

    def losses(self, probe: Probe) -> list[Stage]:
        if self.window:
            probe = replace(probe, row=self.window.row)
        self.stream = self.problem.stream(probe, self.steps)
        self._totals: dict[int, Matrix] = {}
        if self.references:
            targets = np.array([reference.point for reference in self.references])
            self._comparator_loss = self.stream.losses_of(targets)
            self._comparator_penalty = self.problem.penalty.values(targets)
        return self.stream.stages

    def solutions(self, run: Recorder) -> Matrix:
        return self.window.points() if self.window else run.x.entries

    def read(self, run: Recorder, t: int) -> dict[str, Vector]:
        sums = run.tally.sums
        figures = {"objective": sums.value / t}
        if self.certifies:
            total = self.window.gradient_sum if self.window else run.tally.gradient_sum
            line = -(sums.inner + sums.nonsmooth_part), total, run.tally.point_sum
            lowest = certifier.lowest_of_sum(self.problem, *line, sums.weight, self._ceiling(run))
            figures["gap_certified"] = capped(-lowest)
        if self.references:
            figures["regret"] = sums.value - self._comparator_loss(t) - t * self._comparator_penalty
            figures["gap"] = figures["regret"] / t
        elif self.optima.size and self._is_one_function:
            figures["regret"] = sums.value - t * self.optima
            figures["gap"] = figures["regret"] / t
        elif self.stream.totals is not None and self.options.reference != "none":
            self._totals[t] = self.stream.totals.copy()
        penalty, constraint = self.problem.penalty, self.problem.constraint
        if self.stream.summed and penalty.has_least_on(constraint):
            best = t * penalty.least(self.stream.summed(t) / t, constraint)
            figures["regret_running"] = sums.value - best
        return figures

    @cached_property
    def _is_one_function(self) -> bool:
        """Otherwise a stated optimum, a mean over all rounds, gives the regret at the end only."""
        return self.stream.totals is None and self.problem.mean_over(1) is self.problem

    def _ceiling(self, run: Recorder) -> float:
        """What the best fixed point loses at most, where only that keeps it near."""
        if self.problem.constraint.bounded or self.problem.penalty.curvature:
            return math.inf
        start, target = (self.window or run.plan).start, run.plan.target
        key = "at the start", self.steps, start.tobytes()
        return float(self.problem.remembered(key, lambda: target().objective(start[None])[0]))

    def hindsight(self, k: int) -> Oracle:
        """The mean loss that run k has met from an adversary."""
        assert self.stream.totals is not None
        return self.problem.handed_to(Cost(self.stream.totals[k] / self.steps))

    def losses_in_hindsight(self, k: int, comparator: Vector, steps: Indices) -> Vector:
        """What a point that is known only after run k would have lost by each checkpoint."""
        linear = np.array([self._totals[t][k] @ comparator for t in steps.tolist()])
        return np.asarray(linear + steps * self.problem.penalty.values(comparator[None]))


def rounding(terms: Vector, count: int = 1) -> Vector:
    """How far rounding may lift a line whose height adds up `count` tangents' `terms`.

    A lower bound is kept for the rest of the run. One from far away would otherwise carry an error
    that is small beside its own terms, and large beside the later gaps.
    """
    return (4 + count) * sys.float_info.epsilon * terms


def _so_far(better: np.ufunc, earlier: Vector, new: Vector, runs: int) -> Vector:
    """The best yet. `new` has an entry for each run, at one checkpoint or at several in turn."""
    return np.asarray(better(better.accumulate(new.reshape(-1, runs)), earlier[-runs:]).ravel())


def capped(certified: Vector) -> Vector:
    """A certificate may overflow in a run that has not."""
    return np.asarray(np.fmin(certified, sys.float_info.max))
