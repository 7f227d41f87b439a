"""What a user's method is given."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy import ndarray

from mdrun.errors import InputError
from mdrun.maths import users_code
from mdrun.maths.choice import overridable
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.geometry.base import Geometry
from mdrun.maths.geometry.stepper import Stepper
from mdrun.maths.kernels import draws
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.steps import logbook
from mdrun.maths.steps.evaluator import Evaluator
from mdrun.maths.steps.reports import Report
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Indices, Vector, dense


class Opponent:
    """The player y, as a GameMethod sees it."""

    def __init__(self, geometry: Geometry, start: Vector) -> None:
        self.dim, self.mirror, self.constraint = geometry.dim, geometry.mirror, geometry.constraint
        self.R2 = max(0.0, geometry.squared_radius(start))
        self._start, self._stepper = start, Stepper(geometry, start)

    @property
    def start(self) -> Vector:
        """y_1"""
        return self._start.copy()

    def step(self, y: Vector, v: Vector) -> Vector:
        """argmin over its set of <v, ·> + D(·, y)"""
        return self._stepper.step(*(_vector("opponent.step", each, self.dim) for each in (y, v)))


class Run:
    """The constants `G`, `R2`, `alpha` and `L` are infinite where they are not known."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._plan = recorder, (plan := recorder.plan)
        self._eta = float(recorder.eta.values[0])
        constants = recorder.schedule.constants(self._eta, plan)
        geometry, self._start = plan.geometry, plan.start
        if plan.method.yields_pairs:  # Then these members are those of the player x.
            geometry = geometry.mirror.parts[0]
            self._start = self._start[: geometry.dim]
            radius = plan.options.distance or max(0.0, geometry.squared_radius(self._start))
            constants = replace(constants, squared_radius=radius)
        self._t, self._shape = 0, self._start.shape
        self.dim: int = self._start.size
        self.steps: int = plan.steps
        self._seed = plan.options.seed
        self._constants = constants
        self.alpha: float = constants.alpha if geometry.has_alpha else 0.0
        self.mirror: MirrorMap = geometry.mirror
        self.constraint: Constraint = geometry.constraint
        self._needs_weight = plan.method.is_proximal and recorder.penalty.has_kinks
        self._stepper = Stepper(geometry, self._start, self._needs_weight)
        self._has_report = False  # One that has yet to be yielded.
        self._ours = {*vars(self), "_ours", "G", "R2", "L", "optimum", "_evaluator"}

    def _again(self, seed: int) -> None:
        for name in vars(self).keys() - self._ours:
            delattr(self, name)
        self._seed, self._has_report = seed, False
        self._stepper.forget()

    @cached_property
    def rng(self) -> np.random.Generator:
        self._recorder.has_drawn = True
        return draws.generator(self._seed, "method")

    @property
    def start(self) -> Vector:
        """x_1"""
        return self._start.copy()

    @cached_property
    def G(self) -> float:
        return self._known("G", self._constants.gradient_bound)

    @cached_property
    def R2(self) -> float:
        return self._known("R2", self._constants.squared_radius)

    def _known(self, name: str, value: float) -> float:
        if key := self._plan.foreseen.get(name):
            self._recorder.notes.append(
                f"run.{name} comes from all rows, so a play that uses it looks ahead. "
                f"Give {key} to avoid that."
            )
        return value

    @cached_property
    def L(self) -> float:
        return self._plan.smoothness

    @property
    def eta(self) -> float:
        """The base step. If `auto` cannot be worked out, only a method that asks for it fails."""
        if math.isnan(self._eta):
            self._recorder.schedule.recommended(self._plan)
        return self._eta

    def rate(self, t: int) -> float:
        """The schedule's η_t."""
        if not self._recorder.schedule.reads_gradients:
            if t < 1:
                raise InputError(f"run.rate counts the steps from 1, and was given {t}.")
            return self.eta * self._recorder.schedule.rate(t)
        reports = self._recorder.reports
        if t != self._t or t == reports.latest_step:
            raise InputError(
                f"schedule={self._recorder.schedule.name} follows the gradients, so after "
                f"{self._t - reports.count} of them it has no run.rate({t}). "
                "Ask for η_t once g_t has come."
            )
        return float(self._recorder.eta_t.values[0]) if self.eta else 0.0

    def step(self, x: Vector, v: Vector, weight: float | None = None) -> Vector:
        """argmin over the set of <v, ·> + D(·, x), plus weight·λ‖·‖₁ for a composite method."""
        if not (type(x) is type(v) is ndarray and x.shape == v.shape == self._shape):
            x, v = _vector("step", x, self.dim), _vector("step", v, self.dim)
        if weight is not None or self._needs_weight:
            self._stepper.weight[0] = self._checked_weight(weight)
        return self._stepper.step(x, v)

    def _checked_weight(self, weight: Any) -> float:
        if not self._plan.method.is_proximal:
            raise InputError(
                "run.step takes a weight only if the class sets `composite = True`. Without that, "
                "the penalty is in the gradients already."
            )
        if not (isinstance(weight, float | Real) and 0 <= float(weight) < math.inf):
            raise InputError(
                "A composite method must give run.step(x, v, weight) the penalty's weight, a "
                f"finite number of 0 or more such as the step size, and it gave {str(weight)[:60]}."
            )
        return float(weight)

    @overridable
    def value(self) -> float:
        """The value that came with the latest gradient that was sent."""
        if self._t == self._recorder.reports.count:
            raise InputError("run.value comes with a gradient. Read it after a `g = yield x`.")
        if self._plan.problem.own_noise and not self._plan.mode.is_exact:
            raise InputError("run.value is not known, as the problem's sample returns no value.")
        return self._recorder.value_seen(self._recorder.latest)

    @cached_property
    def optimum(self) -> float:
        """f*, with the penalty."""
        self._require_mode("optimum", "offline", "stochastic")
        if self._recorder.optimum is None:
            raise InputError(
                "run.optimum is not known, as this run has no reference optimum. Give it with "
                "optimum=F, or have it found with reference=solve."
            )
        return float(self._recorder.optimum)

    @cached_property
    def opponent(self) -> Opponent:
        """For a GameMethod: y's `start`, `dim`, `R2` and `step`."""
        if not self._plan.method.yields_pairs:
            raise InputError(
                "run.opponent is for a subclass of mdrun.GameMethod. Derive from that."
            )
        return Opponent(self._plan.geometry.mirror.parts[1], self._plan.start[self.dim :])

    @cached_property
    def rows(self) -> int:
        """How many rows there are."""
        return self._table("rows").samples

    @overridable
    def features(self) -> Vector:
        """Online: a copy of the row of the round that is about to be played. NaN is absent."""
        self._require_mode("features", "online")
        if (table := self._table("features")).reading.labels is None:
            raise InputError(
                f"run.features would show the round's loss before the play, as a row of "
                f"problem={table.name} is its loss. It needs a problem with labels."
            )
        i = self._t % table.samples
        row = np.array(dense(table.features[i : i + 1])[0])
        return np.where(table.absences.present[i], row, math.nan) if table.absences else row

    def evaluate(
        self, x: Vector, rows: Sequence[int] | Indices | None = None
    ) -> tuple[float, Vector]:
        """Not online: f and a subgradient at a further point, or their means over some rows."""
        evaluator, x = self._evaluator, _vector("evaluate", x, self.dim)
        if rows is None:
            return evaluator.on_all(x, self._t + 1)
        return evaluator.on_some(x, rows, self._table("evaluate(x, rows)"), self._t + 1)

    @cached_property
    def _evaluator(self) -> Evaluator:
        self._require_mode("evaluate", "offline", "stochastic")
        if self._plan.method.yields_pairs and not self._plan.mode.is_bilinear:
            raise InputError(
                "On a saddle problem, run.evaluate needs the whole pair. Derive from mdrun.Method, "
                "whose point is z = (x, y)."
            )
        return Evaluator(self._recorder, self.dim)

    def report(self, x: Vector) -> Report:
        """Yield this to make x the next point, without asking for a gradient there."""
        self._require_mode("report", "offline", "stochastic")
        if self._plan.method.yields_pairs:
            raise InputError("A GameMethod has no run.report. Yield the pair (x, y) itself.")
        self._has_report = True
        return Report(x)

    def log(self, /, **values: float | None) -> None:
        """Set curves of your own, which are read at the checkpoints."""
        for name, value in values.items():
            logbook.write(self._recorder.logged, name, value)

    def _require_mode(self, member: str, *modes: str) -> None:
        if (mode := self._plan.mode.name) not in modes:
            raise InputError(f"run.{member} needs mode={modes[0]}, and this run is {mode}.")

    def _table(self, member: str) -> RowProblem:
        problem = self._plan.problem
        if not (problem.samples and (table := problem.as_rows())):
            raise InputError(
                f"run.{member} needs a loss on rows, and problem={problem.name} has none here. "
                "Choose one such as squared or logistic."
            )
        return table


def _vector(member: str, given: Any, dim: int) -> Vector:
    try:
        return users_code.as_vector(given, dim)
    except ValueError as fault:
        raise InputError(f"run.{member} was given {fault}.") from None
