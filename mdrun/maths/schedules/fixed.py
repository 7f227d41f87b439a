"""η_t = η"""

from mdrun.maths.plan import Plan
from mdrun.maths.schedules.base import CompiledSchedule, balanced_step


class Fixed(CompiledSchedule):
    """A constant step. `auto` is (R/G) √(2α/T), tuned to the horizon."""

    is_constant = True

    def rate(self, t: int) -> float:
        return 1.0

    def recommended(self, plan: Plan) -> float:
        return balanced_step(plan, plan.steps)
