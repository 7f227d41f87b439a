"""x_{t+1} = argmin η_{t+1} <g_1 + … + g_t, x> + D(x, x_1)"""

from mdrun.errors import MismatchError
from mdrun.maths.bounds.theorems import NoTheorem, Regret, Theorem
from mdrun.maths.methods.base import CompiledMethod
from mdrun.maths.methods.vocabulary import Recorder
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.maths.schedules.situation import Course


class DualAveraging(CompiledMethod):
    """Follow the regularised leader: one step from the start along the sum of all gradients."""

    looks_ahead = takes_estimates = True

    def step(self, run: Recorder) -> None:
        run.play(run.x)
        run.x.set(run.step(run.start, run.eta_next * run.gradient_sum))

    def theorem(self, course: Course, schedule: CompiledSchedule) -> Theorem:
        if schedule.own_theorem(course):
            raise MismatchError(
                f"schedule={schedule.name} has no theorem with method=dual_averaging. "
                "Use method=mirror_descent."
            )
        if schedule.stalls or not schedule.never_rises:
            return NoTheorem("Dual averaging", "the theorem needs steps above 0 that never rise")
        return Regret("Dual averaging")
