"""x_{t+1} = argmin η_t <g_t, x> + D(x, x_t)"""

from mdrun.maths.bounds.theorems import (
    AnyStepRegret,
    FallingStepRegret,
    NoTheorem,
    Regret,
    Theorem,
    WeightedMean,
)
from mdrun.maths.methods.base import CompiledMethod
from mdrun.maths.methods.vocabulary import Recorder
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.maths.schedules.situation import Course


class MirrorDescent(CompiledMethod):
    """A step from the present point along the latest gradient."""

    reads_latest_only = True

    def step(self, run: Recorder) -> None:
        x = run.x
        g = run.play(x)
        x.set(run.step(x, run.eta_t * g))

    def theorem(self, course: Course, schedule: CompiledSchedule) -> Theorem:
        if own := schedule.own_theorem(course):
            return own
        if course.mode != "online":
            return WeightedMean()
        title = "Online mirror descent"
        if schedule.stalls:
            return NoTheorem(title, "online, the theorem needs every step above 0")
        if schedule.is_constant:
            return Regret(title)
        return FallingStepRegret(title) if schedule.never_rises else AnyStepRegret(title)
