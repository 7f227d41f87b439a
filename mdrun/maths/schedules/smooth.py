"""η_t = η ≤ α/L, for the rate 1/t."""

import math

from mdrun.errors import MismatchError
from mdrun.maths.bounds.smooth import SmoothDescent
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.plan import Plan
from mdrun.maths.schedules.base import CompiledSchedule

SHORTER_OR_SEARCHED = "Lower eta, or use schedule=backtracking."


class Smooth(CompiledSchedule):
    """A constant step for an offline problem whose gradient is L-Lipschitz. `auto` is α/L."""

    is_constant = True

    def own_theorem(self, plan: Plan) -> Theorem:
        require_known_smoothness(plan, "schedule=smooth")
        return SmoothDescent()

    def rate(self, t: int) -> float:
        return 1.0

    def recommended(self, plan: Plan) -> float:
        smoothness = plan.smoothness
        return plan.constants.alpha / smoothness if smoothness else math.inf

    def check(self, eta: float, plan: Plan) -> None:
        need = "schedule=smooth needs eta ≤ α/L"
        require_at_most(eta, self.recommended(plan), need, SHORTER_OR_SEARCHED)

    def figures(self, plan: Plan) -> dict[str, float]:
        return {"L": plan.smoothness}


def require_smoothness(plan: Plan, who: str) -> None:
    if plan.mode.name != "offline":
        raise MismatchError(f"{who} has its rate offline only, not {plan.mode.name}.")
    if plan.problem.is_smooth is False:
        raise MismatchError(
            f"{who} needs a Lipschitz gradient, and problem={plan.problem.name} has kinks. "
            "Use a smooth problem such as logistic or squared, or mirror_descent with "
            "schedule=fixed."
        )


def require_known_smoothness(plan: Plan, who: str) -> None:
    require_smoothness(plan, who)
    if plan.smoothness == math.inf:
        raise MismatchError(
            f"{who} needs a Lipschitz gradient, and problem={plan.problem.name} has no known L "
            f"for mirror={plan.mirror.name}. Use schedule=backtracking, which needs none, or "
            "give a custom function problem.smoothness."
        )


def require_at_most(eta: float, largest: float, need: str, remedy: str) -> None:
    if eta > largest * (1 + 1e-12):
        raise MismatchError(f"{need} = {largest:.6g}, not {eta:g}. {remedy}")
