"""What a user's method is given."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from mdrun.arrays import Vector, zero_rows
from mdrun.errors import InputError
from mdrun.maths import users_code
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.kernels import draws
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.mirrors.stepper import Stepper
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.steps.vocabulary import Recorder


class Run:
    """The constants `G`, `R2`, `alpha` and `L` are infinite where they are not known."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._plan = recorder, (plan := recorder.plan)
        self._eta = float(recorder.eta.values[0])
        constants = recorder.schedule.constants(self._eta, plan)
        self._t, self._shape = 0, plan.start.shape
        self.dim: int = plan.start.size
        self.steps: int = plan.steps
        self.rng: np.random.Generator = draws.generator(plan.options.seed, "method")
        self._constants = constants
        self.alpha: float = constants.alpha
        self.mirror: MirrorMap = plan.mirror
        self.constraint: Constraint = plan.mirror.constraint
        self._stepper = Stepper(self.mirror, plan.start)

    @property
    def start(self) -> Vector:
        """x_1"""
        return self._plan.start.copy()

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
        if t != self._t or t == 0:
            raise InputError(
                f"schedule={self._recorder.schedule.name} follows the gradients, so after "
                f"{self._t} of them it has no run.rate({t}). Ask for η_t once g_t has come."
            )
        return float(self._recorder.eta_t.values[0]) if self.eta else 0.0

    def step(self, x: Vector, v: Vector) -> Vector:
        """argmin over the set of <v, ·> + D(·, x)"""
        if not (type(x) is type(v) is np.ndarray and x.shape == v.shape == self._shape):
            x, v = self._vector("step", x), self._vector("step", v)
        return self._stepper.step(x, v)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        """Offline only: f and a subgradient at a further point."""
        probe, loop = self._further
        probe.point[0] = self._vector("evaluate", x)
        loop.run(self._t + 1, self._t + 1)
        return float(probe.value[0]), probe.gradient[0].copy()

    @cached_property
    def _further(self) -> tuple[Probe, Loop]:
        if (mode := self._plan.mode.name) != "offline":
            raise InputError(f"run.evaluate needs mode=offline, and this run is {mode}.")
        probe = Probe.at(zero_rows(1, self.dim))
        return probe, Loop(self._recorder.asking(probe))

    def _vector(self, member: str, given: Any) -> Vector:
        try:
            return users_code.as_vector(given, self.dim)
        except ValueError as fault:
            raise InputError(f"run.{member} was given {fault}.") from None
