"""η_t = η / √(Σ ‖g_s‖_*²)"""

import math

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.bounds.adaptive import AdaptiveSteps
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.plan import Plan, Rates
from mdrun.maths.schedules.base import CompiledSchedule, distance_to_travel
from mdrun.support.arrays import Vector


class Adaptive(CompiledSchedule):
    """A step that falls with the gradients seen so far (AdaGrad-Norm). `auto` is R√α.

    Dual averaging chooses x_t before it sees g_t, so there G² stands in for ‖g_t‖_*².
    """

    reads_gradients = True

    def adjusted(self, theorem: Theorem) -> Theorem:
        return theorem if theorem.void or theorem.is_claim else AdaptiveSteps(theorem)

    def recommended(self, plan: Plan) -> float:
        return math.sqrt(distance_to_travel(plan) * plan.constants.alpha)

    def check(self, eta: float, plan: Plan) -> None:
        if plan.method.uses_next_eta and plan.constants.gradient_bound == math.inf:
            raise MismatchError(
                "schedule=adaptive needs G with dual averaging, and none is known here. "
                "Use method=mirror_descent, or with full feedback give problem.lipschitz."
            )

    def stages(self, rates: Rates, squared_norm: Vector, plan: Plan) -> list[Stage]:
        uses_next = plan.method.uses_next_eta
        total = np.full(
            rates.base.size, np.square(plan.constants.gradient_bound) if uses_next else 0.0
        )
        return [_adapt(rates.base, rates.now, rates.next, squared_norm, total, uses_next)]


@Kernel
def _adapt(
    t: int,
    base: Vector,
    now: Vector,
    following: Vector,
    squared_norm: Vector,
    total: Vector,
    uses_next_eta: bool,
) -> None:
    for k in range(base.size):
        before = base[k] / math.sqrt(total[k]) if total[k] > 0.0 else 0.0
        total[k] += squared_norm[k]
        following[k] = base[k] / math.sqrt(total[k]) if total[k] > 0.0 else 0.0
        now[k] = before if uses_next_eta else following[k]
