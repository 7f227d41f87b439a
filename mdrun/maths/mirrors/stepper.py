"""Single steps from Python, as exact as those of the compiled loop."""

import weakref
from typing import Any

import numpy as np

from mdrun.arrays import Vector, zero_rows
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.mirrors.base import MirrorMap


class Stepper:
    """A point may say less than its dual: weights underflow, and on the ℓ₁ ball many pairs of
    weights give one point. So the dual of each point that was returned lives as long as it does."""

    def __init__(self, mirror: MirrorMap, start: Vector) -> None:
        iterates, direction = mirror.iterates(start, 1), zero_rows(1, start.size)
        self._mirror, self._loop = mirror, Loop(mirror.step_stages(iterates, direction, np.ones(1)))
        self._point, self._dual, self._direction = iterates.point[0], iterates.dual[0], direction[0]
        self._has_dual = iterates.dual is not iterates.point
        self._first = self._latest = start.tobytes(), self._dual.copy()
        self._alive: dict[int, tuple[bytes, Vector, Any]] = {}

    def step(self, x: Vector, v: Vector) -> Vector:
        self._point[:], self._direction[:] = x, v
        if not self._has_dual:
            self._loop.run()
            return self._point.copy()
        self._dual[:] = self._dual_of(x)
        self._loop.run()
        moved, alive = self._point.copy(), self._alive
        key, self._latest = id(moved), (moved.tobytes(), self._dual.copy())
        alive[key] = *self._latest, weakref.ref(moved, lambda _: alive.pop(key))
        return moved

    def _dual_of(self, x: Vector) -> Vector:
        content = x.tobytes()  # The array may have been changed in place, or be a copy.
        for known in (self._alive.get(id(x)), self._latest, self._first):
            if known and known[0] == content:
                return known[1]
        self._mirror.check_point(x)
        return np.asarray(self._mirror.iterates(x, 1).dual[0])
