"""Modes: where a run's gradients come from, and what its gap speaks of."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from mdrun.arrays import Matrix, Vector
from mdrun.bounds.theorems import Theorem
from mdrun.errors import MismatchError
from mdrun.kernels.stage import Stage
from mdrun.methods.base import Method
from mdrun.mirrors.base import MirrorMap
from mdrun.problems import ridge
from mdrun.problems.base import Probe, Problem, Stream
from mdrun.reference.search import Reference
from mdrun.schedules.base import Schedule
from mdrun.solver.options import Options
from mdrun.solver.state import State


class Mode(ABC):
    """An instance serves one batch. The class says what is known before it."""

    name: str
    is_online = False
    per_row = True  # G must cover each row's gradient, not only their mean.
    is_exact = True  # Bounds hold for each run, not only in expectation.
    uncertified: str | None = None  # Why there is no gap_certified, even on a bounded set.
    unobserved: str | None = None  # Why there is no bound_observed, even with a reference.

    def __init__(
        self,
        problem: Problem,
        state: State,
        theorem: Theorem,
        options: Options,
        steps: int,
        references: Sequence[Reference],
    ) -> None:
        self.problem, self.state, self.theorem = problem, state, theorem
        self.options, self.steps, self.references = options, steps, references
        self.certifies = problem.constraint.bounded and not self.uncertified

    @classmethod
    def check(cls, problem: Problem, mirror: MirrorMap, method: Method, options: Options) -> None:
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
    def voids(cls, problem: Problem, schedule: Schedule, theorem: Theorem) -> str | None:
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

    def hindsight(self, run: int) -> Problem:
        """The mean loss that a finished run has met."""
        return self.problem

    @abstractmethod
    def oracle(self) -> list[Stage]: ...

    @abstractmethod
    def read(self, t: int) -> dict[str, Vector]:
        """The objective and the gaps after step t."""

    @abstractmethod
    def solutions(self) -> Matrix:
        """The points that the runs would return now."""


class Offline(Mode):
    name = "offline"
    per_row = False
    _lower: Vector | float = -math.inf

    def oracle(self) -> list[Stage]:
        return self.problem.oracle(self.state.probe)

    def solutions(self) -> Matrix:
        point, weight = self.state.iterates.point, self.state.sums.weight
        if self.theorem.speaks_of_last:
            return point
        mean = self.state.point_sum / weight[:, None]
        mean[weight == 0] = point[weight == 0]  # An adaptive run that starts at a zero gradient.
        return mean

    def read(self, t: int) -> dict[str, Vector]:
        points = self.solutions()
        objective = ridge.values(self.problem, points)
        figures = {"objective": objective}
        if self.certifies:
            self._lower = np.fmax(self._lower, self.lower_bound(points))
            figures["gap_certified"] = objective - self._lower
        if self.references:
            optimum = np.array([reference.value for reference in self.references])
            values = {"gap": objective, **self.iterate_values(objective)}
            figures |= {name: value - optimum for name, value in values.items()}
        return figures

    def iterate_values(self, objective: Vector) -> dict[str, Vector]:
        last = objective if self.theorem.speaks_of_last else self.state.probe.value
        return {"gap_best": np.minimum(self.state.sums.least_value, last), "gap_last": last}

    def lower_bound(self, points: Matrix) -> Vector:
        """The better of two minima over the set: of the mean tangent, and of the latest."""
        state, sums, support = self.state, self.state.sums, self.problem.constraint.support
        mean = (sums.value - sums.inner - support(-state.gradient_sum)) / sums.weight
        latest = state.probe.value - state.latest_inner - support(-state.probe.gradient)
        return np.fmax(mean, latest)


class Online(Mode):
    name = "online"
    is_online = True
    stream: Stream

    def oracle(self) -> list[Stage]:
        return self.listen(self.state.probe)

    def listen(self, probe: Probe) -> list[Stage]:
        """Stages that write each round's whole loss to the probe."""
        self.stream = self.problem.stream(probe, self.steps)
        if self.references:
            targets = np.array([reference.point for reference in self.references])
            self._rival_loss = self.stream.losses_of(targets)
            self._rival_penalty = ridge.penalty(self.problem, targets)
        return self.stream.stages

    def hindsight(self, run: int) -> Problem:
        assert self.stream.hindsight is not None
        return self.stream.hindsight(run, self.steps)

    def solutions(self) -> Matrix:
        return self.state.whole_points()

    def read(self, t: int) -> dict[str, Vector]:
        sums = self.state.sums
        figures = {"objective": sums.value / t}
        if self.certifies:
            best_linear = -self.problem.constraint.support(-self.state.whole_gradient_sum())
            figures["gap_certified"] = (sums.inner - best_linear) / t
        if self.references:
            figures["regret"] = sums.value - self._rival_loss(t) - t * self._rival_penalty
            figures["gap"] = figures["regret"] / t
        return figures
