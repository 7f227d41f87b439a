"""Single steps from Python, as exact as those of the compiled loop."""

import math

import numpy as np

from mdrun.maths.geometry.base import Geometry
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Kernel, helper
from mdrun.maths.kernels.vector import set_scaled
from mdrun.support.arrays import Indices, Matrix, Vector, zero_rows

# So many points are remembered, or fewer if they would not stay in the cache.
_MOST_POINTS, _LEAST_POINTS, _CACHED_ENTRIES = 32, 6, 1 << 16
_ASKED, _NEWEST, _CLOCK, _FIRST_USE = range(4)  # The words of `state`. Each slot has a last use.


class Stepper:
    """Remembers the duals of the points that it has lately returned or stepped from.

    A dual says more than its point where a weight has underflown. A point is recognised by its
    entries, so a copy steps as the original does. For any other point the dual is worked out anew.
    """

    def __init__(self, geometry: Geometry, start: Vector, is_proximal: bool = False) -> None:
        """A proximal step also takes the penalty's kinks, times `weight`."""
        iterates, direction = geometry.iterates(start, 1), zero_rows(1, start.size)
        self._geometry, self._start, self.weight = geometry, start, np.zeros(1)
        self._point, self._direction = iterates.point[0], direction[0]
        move = iterates, direction, np.ones(1)
        if is_proximal:
            stages = geometry.proximal_stages(*move, self.weight)
        else:
            stages = geometry.step_stages(*move)
        has_dual = iterates.dual is not iterates.point
        slots = min(max(_CACHED_ENTRIES // start.size, _LEAST_POINTS), _MOST_POINTS) * has_dual
        # Each row is a point and its dual. The first is the start, and the last one just given.
        self._memory = np.zeros((slots, start.size + iterates.dual.shape[1]))
        self._memory[:1] = np.append(start, iterates.dual)
        self._state = np.zeros(_FIRST_USE + slots, dtype=np.int64)
        self._words = self._state.data  # Quicker than the array, for one word at a time.
        self.forget()
        if has_dual:
            held = self._point, iterates.dual[0], self._memory, self._state
            stages = [_recall(*held), *stages, _remember(*held)]
        self._steps = (loop := Loop(stages)).once
        # Our own kernels give points of the set, so a guard need not project the latest one.
        self.trusted = np.zeros(0) if loop.may_fail else self._point

    def forget(self) -> None:
        self._memory[1:], self._state[:] = math.nan, 0
        # Points that differ only in weights that have underflown are told apart by identity.
        self._returned: list[Vector | None] = [None] * len(self._memory)

    def step(self, x: Vector, v: Vector) -> Vector:
        self._point[...] = x  # Unlike [:], this makes no view.
        self._direction[...] = v
        if not (returned := self._returned):
            self._steps()
            return self._point.copy()
        if x is not returned[self._words[_NEWEST]]:
            self._words[_ASKED] = next((i for i, each in enumerate(returned) if each is x), -1)
        if self._steps():  # It is a point of the method's own making.
            self._point[...] = math.nan
            if not np.isfinite(x).all():
                return self._point.copy()
            self._geometry.check_point(x)
            self._memory[-1] = np.append(x, self._geometry.dual_of(x, self._start))
            self._point[...] = x
            self._steps()
        point = returned[self._words[_NEWEST]] = self._point.copy()
        return point


@helper
def _holds(memory: Vector, x: Vector) -> bool:
    differences = 0
    for j in range(x.size if memory[0] == x[0] else 1):
        differences += 1 if memory[j] != x[j] else 0
    return differences == 0


@Kernel
def _recall(t: int, x: Vector, dual: Vector, memory: Matrix, state: Indices) -> bool:
    """Fetch the dual from the slot asked for, or the latest that holds x. Whether none does."""
    found, used = state[_ASKED], state[_FIRST_USE:]
    if found < 0 or not _holds(memory[found], x):
        found = -1
        for slot in range(len(memory)):
            if (found < 0 or used[slot] > used[found]) and _holds(memory[slot], x):
                found = slot
    if found >= 0:
        set_scaled(dual, 1.0, memory[found, x.size :])
        used[found] = state[_CLOCK] + 1
    return bool(found < 0)


@Kernel
def _remember(t: int, x: Vector, dual: Vector, memory: Matrix, state: Indices) -> None:
    """In the slot that has gone unused for longest."""
    used, oldest = state[_FIRST_USE:], 1
    for slot in range(2, len(memory) - 1):
        oldest = slot if used[slot] < used[oldest] else oldest
    set_scaled(memory[oldest, : x.size], 1.0, x)
    set_scaled(memory[oldest, x.size :], 1.0, dual)
    state[_CLOCK] += 2
    used[oldest], state[_ASKED], state[_NEWEST] = state[_CLOCK], oldest, oldest
