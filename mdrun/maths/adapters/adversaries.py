"""A user's adversary: a function of the round and the play."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mdrun.maths import users_code
from mdrun.maths.adapters.functions import returned_vector
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.oracles.adversaries import Adversary
from mdrun.maths.oracles.probe import Probe
from mdrun.support.arrays import Matrix, Vector
from mdrun.support.machine import require_memory

LossRule = Callable[[int, Vector], Any]


class OwnAdversary(Adversary):
    """It may keep state or draw at random, so it is asked once a round, one run at a time."""

    is_reactive, repeats = True, False
    tape: Matrix | None = None  # The losses so far, for a run that must be played again.

    def __init__(self, function: LossRule) -> None:
        self._function = function

    def loss_range(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def keep_rounds(self, steps: int) -> None:
        require_memory(steps * self.dim, "Keeping the adversary's losses", "Lower steps or dim.")
        self.tape = np.full((steps, self.dim), math.nan)

    def choose(self, probe: Probe, totals: Matrix, steps: int) -> list[Stage]:
        (point,), (gradient,), tape = probe.point, probe.gradient, self.tape

        def ask(t: int) -> None:
            if tape is None:
                gradient[:] = self._loss(t, point.copy())
                return
            if math.isnan(tape[t - 1, 0]):
                tape[t - 1] = self._loss(t, point.copy())
            gradient[:] = tape[t - 1]

        return [PythonStage(ask)]

    def _loss(self, t: int, x: Vector) -> Vector:
        who = f"The adversary {users_code.title(self._function)}"
        return returned_vector(self, who, f"in round {t}", self._function, (t, x))
