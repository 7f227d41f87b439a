"""When an accelerated method forgets its momentum.

Such a method has two points: x, which it reports, and z, which runs ahead by longer steps. The
momentum is the distance between them.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mdrun.maths.kernels.stage import Kernel
from mdrun.maths.steps.vocabulary import Point, Recorder
from mdrun.support.arrays import Vector

# What is kept since the last restart: the count of steps, the first value and the latest.
_STEPS, _FIRST, _PREVIOUS = range(3)
# z restarts with this share of x_1. From x itself, an entropy could never leave the boundary again.
_TRACE = 1e-12


@contextmanager
def restarting(run: Recorder, value: Vector, z: Point) -> Iterator[None]:
    """Once `value` falls too slowly, set z to x and run the block."""
    is_spent = run.number()
    run.add(_is_spent(value, np.zeros(3), is_spent.values))
    with run.when(is_spent):
        z.set(run.mix(run.x, run.start, run.number(_TRACE)))
        yield


@Kernel
def _is_spent(t: int, value: Vector, since: Vector, is_spent: Vector) -> None:
    """Whether the last step gained under a tenth of the mean gain since the restart."""
    if since[_STEPS] == 0:
        since[_FIRST] = since[_PREVIOUS] = value[0]
    gain, whole = since[_PREVIOUS] - value[0], since[_FIRST] - value[0]
    is_spent[0] = 1.0 if gain * since[_STEPS] < 0.1 * whole else 0.0
    since[_STEPS], since[_PREVIOUS] = 0.0 if is_spent[0] else since[_STEPS] + 1, value[0]
