"""η_t = η ≤ α/L, for the rate 1/t."""

import math

from mdrun.errors import MismatchError
from mdrun.maths.bounds.smooth import SmoothDescent
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.needs import KNOWN_SMOOTHNESS, NO_KINKS, OFFLINE
from mdrun.maths.plan import Plan
from mdrun.maths.schedules.base import CompiledSchedule

SHORTER_OR_SEARCHED = "Lower eta, or use schedule=backtracking."


class Smooth(CompiledSchedule):
    """A constant step for an offline problem whose gradient is L-Lipschitz. `auto` is α/L."""

    is_constant = True
    needs = OFFLINE, NO_KINKS, KNOWN_SMOOTHNESS

    def own_theorem(self, plan: Plan) -> Theorem:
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


def require_at_most(eta: float, largest: float, need: str, remedy: str) -> None:
    if eta > largest * (1 + 1e-12):
        raise MismatchError(f"{need} = {largest:.6g}, not {eta:g}. {remedy}")
