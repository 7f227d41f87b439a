"""η_t = η/√t"""

import math

from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.plan import Plan, Rates
from mdrun.maths.schedules.base import CompiledSchedule, balanced_step
from mdrun.support.arrays import Vector


class InvSqrt(CompiledSchedule):
    """A step that falls as 1/√t, which needs no horizon. `auto` is R√α/G."""

    def rate(self, t: int) -> float:
        return 1 / math.sqrt(t)

    def recommended(self, plan: Plan) -> float:
        return balanced_step(plan, 2)  # Σ 1/√s ≈ 2√t, against the distance's √t.

    def stages(self, rates: Rates, squared_norm: Vector, plan: Plan) -> list[Stage]:
        return [_fall(rates.base, rates.now, rates.next)]


@Kernel
def _fall(t: int, base: Vector, now: Vector, following: Vector) -> None:
    for k in range(base.size):
        now[k] = base[k] / math.sqrt(t)
        following[k] = base[k] / math.sqrt(t + 1)
