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
from mdrun.maths.methods.line_search import LineSearch
from mdrun.maths.methods.vocabulary import Recorder
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.maths.schedules.situation import Course


class MirrorDescent(CompiledMethod):
    """A step from the present point along the latest gradient."""

    reads_latest_only = takes_estimates = True

    def step(self, run: Recorder) -> None:
        x = run.x
        g = run.play(x)
        x.set(run.step(x, run.eta_t * g))

    def under(self, schedule: CompiledSchedule) -> CompiledMethod:
        return SearchingDescent() if schedule.searches else self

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


class SearchingDescent(MirrorDescent):
    name = "mirror_descent"

    def step(self, run: Recorder) -> None:
        x, trial, search = run.x, run.point(), LineSearch(run)
        with run.when(run.t <= 1):
            here = run.evaluate(x)
        with search.trials() as eta:
            trial.set(run.step(x, eta * here.gradient))
            there = run.evaluate(trial, is_trial=True)
            search.test(here, there, allowance=run.divergence(trial, x) / eta)
        run.count(here, weight=eta)
        x.set(trial)
        run.copy(here, there)
        run.at_hand = there

    def batches(self, schedule: CompiledSchedule) -> bool:
        return False
