"""The words in which a method states its step.

None of them computes. Each records stages, which the compiled loop runs at every step for a whole
batch of step sizes. So a matrix here has a row, and a number an entry, for each run.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mdrun.arrays import Matrix, Vector
from mdrun.maths.bounds.sums import Tally
from mdrun.maths.kernels.program import Number, Program, Scaled
from mdrun.maths.kernels.stage import Stage
from mdrun.maths.kernels.vector import copy_rows
from mdrun.maths.mirrors.base import Iterates, MirrorMap
from mdrun.maths.problems.probe import Probe
from mdrun.maths.schedules.base import CompiledSchedule, Rates
from mdrun.maths.schedules.situation import Situation

Oracle = Callable[[Probe], list[Stage]]
Formula = Callable[["Point"], None]  # Records how to write a value into a point.


@dataclass(frozen=True)
class Point:
    program: Program
    mirror: MirrorMap
    iterates: Iterates

    @property
    def entries(self) -> Matrix:
        return self.iterates.point

    def set(self, value: "Point | Formula") -> None:
        if not isinstance(value, Point):
            value(self)
        elif value is not self:
            self.program.add(copy_rows(self.entries, value.entries))
            if self.iterates.dual is not self.entries:
                self.program.add(copy_rows(self.iterates.dual, value.iterates.dual))


class Recorder(Program):
    def __init__(
        self,
        situation: Situation,
        schedule: CompiledSchedule,
        etas: Vector,
        oracle: Oracle,
        rivals: Matrix | None,
    ) -> None:
        """`rivals` are the points x* of a theorem that follows D(x*, x_t)."""
        super().__init__(etas.size)
        self.situation, self.schedule, self.mirror = situation, schedule, situation.mirror
        self.oracle, self._rivals = oracle, rivals
        keeps_mean = situation.mode != "online" and not situation.theorem.speaks_of_last
        self.tally = Tally(etas, situation.start.size, keeps_mean)
        self.x = self.point()  # x_t, and after the step x_{t+1}.
        self.eta = self.number(etas)
        self.eta_t, self.eta_next = Number(self, self.tally.sums.eta), self.number(etas)
        self.gradient_sum = self.tally.gradient_sum  # g_1 + … + g_t
        self.latest: Probe  # The last tangent that has been counted.
        self.watched: dict[
            str, Callable[[int], Vector]
        ] = {}  # Read at checkpoints, into `Sums.own`.
        self.notes: list[str] = []

    def point(self) -> Point:
        """A point that starts as x_1, and keeps its value from step to step."""
        return Point(self, self.mirror, self.mirror.iterates(self.situation.start, self.runs))

    @property
    def start(self) -> Point:
        return Point(self, self.mirror, self.mirror.iterates(self.situation.start, 1))

    def play(self, x: Point) -> Matrix:
        """A subgradient at x. The schedule then sets η_t, and x counts towards the gap."""
        probe, squared_norm = Probe.at(x.entries), np.zeros(self.runs)
        rates = Rates(self.eta.values, self.eta_t.values, self.eta_next.values)
        self.add(*self.oracle(probe))
        self.add(self.mirror.norm.squared_dual_stage(probe.gradient, squared_norm))
        self.add(*self.schedule.stages(rates, squared_norm, self.situation))
        weight = rates.now if self.situation.theorem.weighs_by_step else np.ones(self.runs)
        self.add(self.tally.adding(weight, probe.point, probe.gradient, probe.value, squared_norm))
        self.latest = probe
        if self._rivals is not None:
            distance = np.zeros(self.runs)
            self.add(self.mirror.divergence_stage(self._rivals, x.iterates, distance))
            self.add(self.tally.drifting(distance))
        return probe.gradient

    def step(self, origin: Point, v: Scaled) -> Formula:
        """argmin over the set of <v, ·> + D(·, origin)"""

        def write(target: Point) -> None:
            target.set(origin)
            self.add(*target.mirror.step_stages(target.iterates, v.vectors, v.factor))

        return write
