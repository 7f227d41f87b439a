"""η_t = η ≤ α/L, for the rate 1/t."""

import math

from mdrun.errors import MismatchError
from mdrun.maths.bounds.theorems import SmoothDescent, Theorem
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.maths.schedules.situation import Course, Situation


class Smooth(CompiledSchedule):
    """A constant step for an offline problem whose gradient is L-Lipschitz. `auto` is α/L."""

    is_constant = True

    def own_theorem(self, course: Course) -> Theorem:
        if course.mode != "offline":
            raise MismatchError(
                f"schedule=smooth has its 1/T rate offline only, not {course.mode}."
            )
        if course.smoothness == math.inf:
            raise MismatchError(
                f"schedule=smooth needs a Lipschitz gradient, and problem={course.problem.name} "
                "has no known L. Use logistic or squared, or give a custom function "
                "problem.smoothness."
            )
        return SmoothDescent()

    def rate(self, t: int) -> float:
        return 1.0

    def recommended(self, situation: Situation) -> float:
        smoothness = situation.smoothness
        return situation.constants.alpha / smoothness if smoothness else math.inf

    def check(self, eta: float, situation: Situation) -> None:
        if eta > (largest := self.recommended(situation)) * (1 + 1e-12):
            raise MismatchError(
                f"schedule=smooth needs eta ≤ α/L = {largest:.6g}, not {eta:g}. "
                "Lower eta, or use schedule=fixed."
            )

    def figures(self, situation: Situation) -> dict[str, float]:
        return {"L": situation.smoothness}
