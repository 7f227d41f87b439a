"""The words in which a method states its step.

None of them computes. Each records stages, which the compiled loop runs at every step for a whole
batch of step sizes. So a matrix here has a row, and a number an entry, for each run.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mdrun.maths.bounds.sums import Tally
from mdrun.maths.bounds.theorems import Output
from mdrun.maths.geometry.base import Geometry, Iterates
from mdrun.maths.kernels.program import Number, Program
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import combine_rows, copy_rows, mix_rows
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.penalties.regulariser import UNIFORM
from mdrun.maths.plan import Plan, Rates
from mdrun.maths.steps.reports import Reports
from mdrun.support.arrays import Matrix, Vector, repeated, zero_rows

Asking = Callable[[Probe], list[Stage]]
Formula = Callable[["Point"], None]  # Records how to write a value into a point.


@dataclass(frozen=True)
class Point:
    program: Program
    geometry: Geometry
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


@dataclass(frozen=True, eq=False)
class Direction:
    """A gradient, or a sum of gradients. Its factor is left to the stage that uses it."""

    program: Program
    entries: Matrix
    factor: Number
    __array_ufunc__ = None

    def set(self, value: "Direction") -> None:
        self.program.add(
            combine_rows(self.entries, *value.parts, np.zeros(len(self.entries)), value.entries)
        )

    @property
    def parts(self) -> tuple[Vector, Matrix]:
        return self.factor.values, self.entries

    def __rmul__(self, factor: Number | float) -> "Direction":
        if isinstance(self.factor, _One) and isinstance(factor, Number):
            return replace(self, factor=factor)
        return replace(self, factor=self.factor * factor)

    def __add__(self, other: "Direction") -> "Direction":
        total = _direction(self.program, zero_rows(*self.entries.shape))
        self.program.add(combine_rows(total.entries, *self.parts, *other.parts))
        return total

    def __sub__(self, other: "Direction") -> "Direction":
        return self + -1.0 * other


class _One(Number):
    """Multiplying by it needs no stage."""


def _direction(program: Program, entries: Matrix) -> Direction:
    return Direction(program, entries, _One(program, np.ones(program.runs)))


class Recorder(Program):
    def __init__(
        self,
        plan: Plan,
        etas: Vector,
        oracle: Asking,
        comparators: Matrix | None,
    ) -> None:
        """`comparators` are the points x* of a theorem that follows D(x*, x_t)."""
        super().__init__(etas.size)
        self.plan, self.schedule, self.geometry = plan, plan.schedule, plan.geometry
        self._oracle, self._comparators = oracle, comparators
        keeps_mean = not plan.mode.is_online and not plan.theorem.output.is_last
        penalty = self.penalty = plan.geometry.penalty
        # On an unbounded set, the certificate centres the ridge on the mean.
        keeps_mean |= (
            plan.mode.is_online and penalty.curvature > 0 and not self.geometry.constraint.bounded
        )
        self.tally = Tally(etas, plan.start.size, keeps_mean)
        self.iterates: list[Iterates] = []  # Of its points.
        self.x = self.point()  # x_t, and after the step x_{t+1}.
        self.eta = self.number(etas)
        self.eta_t, self.eta_next = Number(self._weakly, self.tally.sums.eta), self.number(etas)
        self.gradient_sum = self.direction(self.tally.gradient_sum)  # g_1 + … + g_t
        self.vectors: list[Matrix] = []  # Those that the method keeps.
        self.latest: Probe  # The last tangent that has been counted.
        self.at_hand: Probe | None = None  # The tangent at x_{t+1}, if the method has it.
        self.watched: dict[str, Callable[[int], Vector]] = {}  # Read into `Sums.own`.
        self.notes: list[str] = []
        self.plain_mean: Matrix | None = None  # For point=mean, where the tally keeps another.
        self.optimum: float | None = None  # The reference value, if there is one.
        # What only a user's method adds: points without tangents, curves, and single rows.
        self.reports, self.rows_read = Reports(), 0
        self.restarts: list[Callable[[int], None]] = []  # Each begins it anew, with a seed.
        self.has_drawn = False
        self.logged: dict[str, float] = {}
        self.evaluations_a_step = 0
        self.further_evaluations = np.zeros(etas.size)

    def point(self) -> Point:
        """A point that starts as x_1, and keeps its value from step to step."""
        iterates = self.geometry.iterates(self.plan.start, self.runs)
        self.iterates.append(iterates)
        return Point(self._weakly, self.geometry, iterates)

    def blend(self) -> Point:
        """A point that starts as x_1, and is only ever mixed. No step starts from it, so it keeps
        no dual."""
        entries = repeated(self.plan.start, self.runs)
        return Point(self._weakly, self.geometry, Iterates(entries, dual=entries))

    def direction(self, entries: Matrix) -> Direction:
        """Wrap an array that other stages fill, for use in a step's formula."""
        return _direction(self._weakly, entries)

    def vector(self) -> Direction:
        """An entry for each coordinate, which starts as 0 and keeps its value."""
        self.vectors.append(zero_rows(self.runs, self.plan.start.size))
        return self.direction(self.vectors[-1])

    @property
    def start(self) -> Point:
        return Point(self._weakly, self.geometry, self.geometry.iterates(self.plan.start, 1))

    def play(self, x: Point, weight: Number | None = None) -> Direction:
        """A subgradient at x. The schedule then sets η_t, and x counts towards the gap."""
        self.add(*self._oracle(probe := Probe.at(x.entries)))
        self.evaluations_a_step += 1
        seen, finish = self.as_seen(probe)
        self.add(*finish)
        self.count(probe, weight, seen)
        if self._comparators is not None:
            distance = np.zeros(self.runs)
            self.add(self.geometry.divergence_stage(self._comparators, x.iterates, distance))
            self.add(self.tally.drifting(distance))
        return self.direction(seen)

    def as_seen(self, probe: Probe) -> tuple[Matrix, list[Stage]]:
        """The gradient that the method is given, and the stages that finish it."""
        if self.plan.method.is_proximal or not self.penalty.has_kinks:
            return probe.gradient, []
        whole = zero_rows(*probe.gradient.shape)
        return whole, [self.penalty.term.subgradient_stage(probe.point, probe.gradient, whole)]

    def value_seen(self, probe: Probe) -> float:
        """The first run's value of the function whose gradient `as_seen` gives."""
        return float(
            probe.value[0] - (probe.nonsmooth_part[0] if self.plan.method.is_proximal else 0.0)
        )

    def evaluate(self, x: Point, is_trial: bool = False) -> Probe:
        """f and its gradient at a further point."""
        self.add(*self.asking(probe := Probe.at(x.entries, is_trial)))
        return probe

    def count(
        self, tangent: Probe, weight: Number | None = None, seen: Matrix | None = None
    ) -> None:
        """Add a line that lies under f to the sums, and its point to the mean.

        The schedule and G speak of the gradient that the method has `seen`, if that is another.
        """
        seen = tangent.gradient if seen is None else seen
        squared_norm = np.zeros(self.runs)
        rates = Rates(self.eta.values, self.eta_t.values, self.eta_next.values)
        self.add(*self.geometry.norm.squared_dual_stages(seen, squared_norm))
        self.add(*self.schedule.stages(rates, squared_norm, self.plan))
        weight = weight or (
            self.eta_t if self.plan.theorem.output is Output.WEIGHTED_MEAN else self.number(1)
        )
        line = tangent.point, tangent.gradient, tangent.value
        self.add(*self.tally.adding(weight.values, *line, squared_norm))
        if self.penalty.has_kinks:
            self.add(self.tally.adding_kinks(weight.values, tangent.nonsmooth_part))
        self.latest = tangent

    def step(
        self,
        origin: Point,
        v: Direction,
        terms: Number | None = None,
        metric: Direction | None = None,
    ) -> Formula:
        """argmin over the set of <v, ·> + w h + D(·, origin), where h is the penalty's kinks.

        w is v's factor, times `terms` if v adds up so many gradients. A method that has divided v
        by a `metric` of its own gives that too.
        """

        def write(target: Point) -> None:
            target.set(origin)
            weight = v.factor * terms if terms and self.penalty.has_kinks else v.factor
            move = target.iterates, v.entries, v.factor.values, weight.values
            self.add(*target.geometry.proximal_stages(*move, metric.entries if metric else UNIFORM))

        return write

    def mix(self, a: Point, b: Point, share: Number) -> Formula:
        """(1 − share) a + share b"""

        def write(target: Point) -> None:
            self.add(mix_rows(target.entries, a.entries, b.entries, share.values))
            if target.iterates.dual is not target.entries:
                self.add(target.geometry.dual_stage(target.iterates))

        return write

    def divergence(self, new: Point, old: Point) -> Number:
        distance = self.number()
        self.add(self.geometry.progress_stage(new.iterates, old.iterates, distance.values))
        return distance

    def squared_norm(self, v: Direction) -> Number:
        """‖v‖², in the map's dual norm."""
        square = self.number()
        self.add(*self.geometry.norm.squared_dual_stages(v.entries, square.values))
        return square if isinstance(v.factor, _One) else v.factor * v.factor * square

    def copy(self, tangent: Probe, other: Probe) -> None:
        """Give a tangent another's value and gradient."""
        self.add(copy_rows(tangent.gradient, other.gradient))
        Number(self, tangent.value).set(Number(self, other.value))
        if self.penalty.has_kinks:
            Number(self, tangent.nonsmooth_part).set(Number(self, other.nonsmooth_part))

    def asking(self, probe: Probe, oracle: Asking | None = None) -> list[Stage]:
        """The oracle's stages, for a call that need not come once a step."""
        return [*(oracle or self._oracle)(probe), _one_more(self.further_evaluations)]

    def record_step(self) -> None:
        """Record the method's step, and what the point that is judged needs beside it."""
        self.plan.method.step(self)
        if self.plan.output not in (self.plan.theorem.output, Output.LAST):
            self.plain_mean = zero_rows(*self.x.entries.shape)
            self.wrap([_average(self.plain_mean, self.x.entries)], [])

    def work(self, t: int) -> tuple[int, Vector]:
        """The gradients at the points played, and each run's further evaluations on all rows."""
        passes = self.rows_read and self.rows_read / self.plan.problem.samples
        return self.evaluations_a_step * (t - self.reports.count), self.further_evaluations + passes


@Kernel
def _average(t: int, mean: Matrix, x: Matrix) -> None:
    for k in range(len(mean)):
        for j in range(mean.shape[1]):
            mean[k, j] += (x[k, j] - mean[k, j]) / t


@Kernel
def _one_more(t: int, counts: Vector) -> None:
    for k in range(counts.size):
        counts[k] += 1.0
