"""η_t = η"""

from mdrun.maths.schedules.base import CompiledSchedule, balanced_step
from mdrun.maths.schedules.situation import Situation


class Fixed(CompiledSchedule):
    """A constant step. `auto` is (R/G) √(2α/T), tuned to the horizon."""

    is_constant = True

    def rate(self, t: int) -> float:
        return 1.0

    def recommended(self, situation: Situation) -> float:
        return balanced_step(situation, situation.constants.steps)
