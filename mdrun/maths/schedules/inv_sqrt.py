"""η_t = η/√t"""

import math

from mdrun.arrays import Vector
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.schedules.base import CompiledSchedule, Rates, balanced_step
from mdrun.maths.schedules.situation import Situation


class InvSqrt(CompiledSchedule):
    """A step that falls as 1/√t, which needs no horizon. `auto` is R√α/G."""

    def rate(self, t: int) -> float:
        return 1 / math.sqrt(t)

    def recommended(self, situation: Situation) -> float:
        return balanced_step(situation, 2)  # Σ 1/√s ≈ 2√t, against the distance's √t.

    def stages(self, rates: Rates, squared_norm: Vector, situation: Situation) -> list[Stage]:
        return [_fall(rates.base, rates.now, rates.next)]


@Kernel
def _fall(t: int, base: Vector, now: Vector, following: Vector) -> None:
    for k in range(base.size):
        now[k] = base[k] / math.sqrt(t)
        following[k] = base[k] / math.sqrt(t + 1)
