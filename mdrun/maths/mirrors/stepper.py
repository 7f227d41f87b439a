"""Single steps from Python, as exact as those of the compiled loop."""

import math
from functools import partial

import numpy as np

from mdrun.arrays import Vector, zero_rows
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Kernel, helper
from mdrun.maths.kernels.vector import set_scaled
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.penalty import Penalty


class Stepper:
    """A point may say less than its dual: weights underflow, and on the ℓ₁ ball many pairs of
    weights give one point. So a point is returned as the front of a longer array, whose rest holds
    the point again and its dual. They count for as long as the front is unchanged."""

    def __init__(self, mirror: MirrorMap, start: Vector, penalty: Penalty | None = None) -> None:
        """With a penalty, each step also takes its kinks, times `weight`."""
        iterates, direction = mirror.iterates(start, 1), zero_rows(1, start.size)
        self._mirror, self._dim = mirror, start.size
        self._point, self._direction = iterates.point[0], direction[0]
        self.weight, move = np.zeros(1), (iterates, direction, np.ones(1))
        if penalty is None or penalty.is_level_on(mirror.constraint):
            stages = mirror.step_stages(*move)
        else:
            shrinking = partial(penalty.proximal_stage, iterates.point, self.weight)
            stages = mirror.proximal_stages(*move, shrinking)
        self._given = self._latest = self._last = np.zeros(0)
        self._has_dual = iterates.dual is not iterates.point
        if self._has_dual:
            dual = iterates.dual[0]
            first = np.concatenate([start, start, dual])
            self._given, self._latest = first.copy(), first.copy()
            stages = [
                _recall(self._point, dual, self._given, self._latest, first),
                *stages,
                _remember(self._point, dual, self._latest),
            ]
        self._steps = (loop := Loop(stages)).once
        result = self._latest[: start.size] if self._has_dual else self._point
        # Our own kernels give points of the set, so a guard need not project the latest one.
        self.trusted = np.zeros(0) if loop.may_fail else result

    def forget(self) -> None:
        self._latest[:] = self._given[:] = math.nan
        self._last = self._latest

    def step(self, x: Vector, v: Vector) -> Vector:
        self._point[...] = x  # Unlike [:], this makes no view.
        self._direction[...] = v
        if not self._has_dual:
            self._steps()
            return self._point.copy()
        whole = x.base  # That of the latest point is at hand already.
        if x is not self._last and type(whole) is np.ndarray and whole.shape == self._given.shape:
            self._given[...] = whole
        if self._steps():  # It is a point of the method's own making.
            if not np.isfinite(x).all():
                return np.full(self._dim, np.nan)
            self._mirror.check_point(x)
            self._given[self._dim :] = np.concatenate([x, self._mirror.iterates(x, 1).dual[0]])
            self._steps()
        self._last = point = self._latest.copy()[: self._dim]
        return point


@helper
def _holds(memory: Vector, x: Vector) -> bool:
    differences, kept = 0, memory[x.size :]
    for j in range(x.size):
        differences += 1 if kept[j] != x[j] else 0
    return differences == 0


@Kernel
def _recall(t: int, x: Vector, dual: Vector, given: Vector, latest: Vector, first: Vector) -> bool:
    """Whether x is unknown. A plain copy of the latest point or of the start is known too."""
    for memory in (given, latest, first):
        if _holds(memory, x):
            set_scaled(dual, 1.0, memory[2 * x.size :])
            given[x.size] = np.nan  # It serves one step.
            return False
    return True


@Kernel
def _remember(t: int, x: Vector, dual: Vector, memory: Vector) -> None:
    set_scaled(memory[: x.size], 1.0, x)
    set_scaled(memory[x.size : 2 * x.size], 1.0, x)
    set_scaled(memory[2 * x.size :], 1.0, dual)
