"""Modes: where a run's gradients come from, and what its gap speaks of."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdrun.arrays import Indices, Matrix, Vector
from mdrun.errors import MismatchError
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.kernels.stage import Stage
from mdrun.maths.methods.base import CompiledMethod
from mdrun.maths.methods.vocabulary import Recorder
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.problems import objective
from mdrun.maths.problems.base import Problem
from mdrun.maths.problems.cost import Cost
from mdrun.maths.problems.probe import Probe
from mdrun.maths.problems.protocols import Stream, stream_of
from mdrun.maths.reference.search import Reference
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.maths.solver.diary import Diary, Journal
from mdrun.maths.solver.options import Options
from mdrun.maths.solver.windows import Window


class Mode(ABC):
    """An instance serves one batch. The class says what is known before it."""

    name: str
    is_online = False
    per_row = True  # G must cover each row's gradient, not only their mean.
    is_exact = True  # Bounds hold for each run, not only in expectation.
    uncertified: str | None = None  # Why there is no gap_certified, even on a bounded set.
    unobserved: str | None = None  # Why there is no bound_observed, even with a reference.
    window: Window | None = None
    journals: Sequence[Journal] = ()
    diary: Diary | None = None

    def __init__(
        self, problem: Problem, options: Options, steps: int, references: Sequence[Reference]
    ) -> None:
        self.problem, self.options, self.steps = problem, options, steps
        self.references = references
        self.certifies = problem.constraint.bounded and not self.uncertified

    @classmethod
    def check(
        cls, problem: Problem, mirror: MirrorMap, method: CompiledMethod, options: Options
    ) -> None:
        """Raise MismatchError if the mode does not fit."""
        if options.tol is not None and (cls.is_online or not problem.constraint.bounded):
            raise MismatchError(
                "tol stops on gap_certified of an offline run on a bounded set. "
                "Remove tol, or use mode=offline with a bounded constraint."
            )

    @classmethod
    def noise(cls, mirror: MirrorMap, gradient_bound: float) -> tuple[float, float, float]:
        """G, the bound on q = ‖g‖_*²/(2α), and what the theorem adds to R²."""
        return gradient_bound, gradient_bound * gradient_bound / (2 * mirror.alpha), 0.0

    @classmethod
    def voids(cls, problem: Problem, schedule: CompiledSchedule, theorem: Theorem) -> str | None:
        """Why no theorem covers this schedule in this mode."""
        if schedule.reads_gradients and theorem.weighs_by_step and not cls.is_exact:
            return (
                "a mean weighted by steps that depend on the random draws has no bound in "
                "expectation (method=dual_averaging has one)"
            )
        return None

    @classmethod
    def qualifier(cls, mirror: MirrorMap) -> str:
        """What the theorem's statement needs to add for this mode."""
        return "" if cls.is_exact else ", in expectation"

    def oracle(self, probe: Probe) -> list[Stage]:
        return [*self.losses(probe), *objective.stages(self.problem, probe)]

    @abstractmethod
    def losses(self, probe: Probe) -> list[Stage]:
        """The oracle, without the ridge."""

    @abstractmethod
    def read(self, run: Recorder, t: int) -> dict[str, Vector]:
        """The objective and the gaps after step t."""

    @abstractmethod
    def solutions(self, run: Recorder) -> Matrix:
        """The points that the runs would return now."""


class Offline(Mode):
    name = "offline"
    per_row = False
    _lower: Vector | float = -math.inf
    _least: Vector | float = math.inf

    def losses(self, probe: Probe) -> list[Stage]:
        return self.problem.oracle(probe)

    def solutions(self, run: Recorder) -> Matrix:
        point, weight = run.x.entries, run.tally.sums.weight
        if run.situation.theorem.speaks_of_last:
            return point
        mean = run.tally.point_sum / weight[:, None]
        mean[weight == 0] = point[weight == 0]  # An adaptive run that starts at a zero gradient.
        return mean

    def read(self, run: Recorder, t: int) -> dict[str, Vector]:
        points = self.solutions(run)
        value = run.at_hand.value.copy() if run.at_hand else objective.values(self.problem, points)
        figures = {"objective": value}
        if self.certifies:
            earlier = -math.inf if run.situation.theorem.speaks_of_pair else self._lower
            self._lower = np.fmax(earlier, self.lower_bound(run, points))
            figures["gap_certified"] = value - self._lower
        if self.references:
            optimum = np.array([reference.value for reference in self.references])
            values = {"gap": value, **self.iterate_values(run, value)}
            figures |= {name: each - optimum for name, each in values.items()}
        return figures

    def iterate_values(self, run: Recorder, reported: Vector) -> dict[str, Vector]:
        if run.situation.theorem.speaks_of_pair:  # It never sees f at an iterate.
            return {}
        last = reported if run.situation.theorem.speaks_of_last else run.latest.value
        self._least = np.minimum(self._least, np.minimum(run.tally.sums.least_value, last))
        return {"gap_best": self._least, "gap_last": last}

    def lower_bound(self, run: Recorder, points: Matrix) -> Vector:
        """The better of two minima over the set: of the mean tangent, and of the latest."""
        tally, sums, support = run.tally, run.tally.sums, self.problem.constraint.support
        mean = (sums.value - sums.inner - support(-tally.gradient_sum)) / sums.weight
        if run.situation.theorem.speaks_of_pair:
            return mean
        last = run.at_hand or run.latest
        inner = np.vecdot(last.gradient, last.point) if run.at_hand else tally.latest_inner
        return np.fmax(mean, last.value - inner - support(-last.gradient))


class Online(Mode):
    name = "online"
    is_online = True
    stream: Stream

    def oracle(self, probe: Probe) -> list[Stage]:
        stages = super().oracle(probe)
        if self.stream.keeper is None and not self.journals:
            return stages
        self.diary, window = Diary(self.stream.keeper, self.journals, self.steps), self.window
        scales = window.scales if window else np.ones((len(probe.point), 1))
        vectors = window.vectors if window else probe.point
        return [*stages, *self.diary.stages(probe.value, scales, vectors)]

    def losses(self, probe: Probe) -> list[Stage]:
        if self.window:
            probe = replace(probe, row=self.window.row)
        self.stream = stream_of(self.problem, probe, self.steps)
        self._totals: dict[int, Matrix] = {}
        if self.references:
            targets = np.array([reference.point for reference in self.references])
            self._rival_loss = self.stream.losses_of(targets)
            self._rival_penalty = objective.penalty(self.problem, targets)
        return self.stream.stages

    def solutions(self, run: Recorder) -> Matrix:
        return self.window.points() if self.window else run.x.entries

    def read(self, run: Recorder, t: int) -> dict[str, Vector]:
        sums = run.tally.sums
        figures = {"objective": sums.value / t}
        if self.certifies:
            total = self.window.gradient_sum if self.window else run.gradient_sum
            figures["gap_certified"] = (sums.inner + self.problem.constraint.support(-total)) / t
        if self.references:
            figures["regret"] = sums.value - self._rival_loss(t) - t * self._rival_penalty
            figures["gap"] = figures["regret"] / t
        elif self.stream.totals is not None and self.options.reference != "none":
            self._totals[t] = self.stream.totals.copy()
        return figures

    def hindsight(self, k: int) -> Problem:
        """The mean loss that run k has met from an adversary."""
        assert self.stream.totals is not None
        return Cost(self.stream.totals[k] / self.steps, like=self.problem)

    def losses_in_hindsight(self, k: int, rival: Vector, steps: Indices) -> Vector:
        """What a point that is known only after run k would have lost by each checkpoint."""
        linear = np.array([self._totals[t][k] @ rival for t in steps.tolist()])
        return np.asarray(linear + steps * objective.penalty(self.problem, rival[None]))
