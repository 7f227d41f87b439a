"""η_t = η ≤ α/L, for the rate 1/t."""

import math

from mdrun.errors import MismatchError
from mdrun.maths.bounds.smooth import BarrierDescent, SmoothDescent
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.maths.schedules.situation import Course, Situation

SHORTER_OR_SEARCHED = "Lower eta, or use schedule=backtracking."


class Smooth(CompiledSchedule):
    """A constant step for an offline problem whose gradient is L-Lipschitz. `auto` is α/L."""

    is_constant = True

    def own_theorem(self, course: Course) -> Theorem:
        require_known_smoothness(course, "schedule=smooth")
        return for_mirror(SmoothDescent(), course)

    def rate(self, t: int) -> float:
        return 1.0

    def recommended(self, situation: Situation) -> float:
        smoothness = situation.smoothness
        return situation.constants.alpha / smoothness if smoothness else math.inf

    def check(self, eta: float, situation: Situation) -> None:
        need = "schedule=smooth needs eta ≤ α/L"
        require_at_most(eta, self.recommended(situation), need, SHORTER_OR_SEARCHED)

    def figures(self, situation: Situation) -> dict[str, float]:
        return {"L": situation.smoothness}


def require_smoothness(course: Course, who: str) -> None:
    if course.mode != "offline":
        raise MismatchError(f"{who} has its rate offline only, not {course.mode}.")
    if course.problem.is_smooth is False:
        raise MismatchError(
            f"{who} needs a Lipschitz gradient, and problem={course.problem.name} has kinks. "
            "Use a smooth problem such as logistic or squared, or mirror_descent with "
            "schedule=fixed."
        )


def require_known_smoothness(course: Course, who: str) -> None:
    require_smoothness(course, who)
    if course.smoothness == math.inf:
        raise MismatchError(
            f"{who} needs a Lipschitz gradient, and problem={course.problem.name} has no known L "
            f"for mirror={course.mirror.name}. Use schedule=backtracking, which needs none, or "
            "give a custom function problem.smoothness."
        )


def require_at_most(eta: float, largest: float, need: str, remedy: str) -> None:
    if eta > largest * (1 + 1e-12):
        raise MismatchError(f"{need} = {largest:.6g}, not {eta:g}. {remedy}")


def for_mirror(theorem: SmoothDescent, course: Course) -> Theorem:
    if course.mirror.is_barrier:
        return BarrierDescent(theorem, course.start, course.first_gap)
    return theorem
