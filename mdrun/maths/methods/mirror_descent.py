"""x_{t+1} = argmin η_t <g_t, x> + D(x, x_t)"""

from mdrun.maths.bounds.theorems import (
    AnyStepRegret,
    FallingStepRegret,
    NoTheorem,
    Regret,
    Theorem,
    WeightedMean,
)
from mdrun.maths.plan import Plan, ScheduleRules
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.line_search import LineSearch
from mdrun.maths.steps.vocabulary import Recorder


class MirrorDescent(CompiledMethod):
    """A step from the present point along the latest gradient."""

    reads_latest_only = may_be_traced = True

    def step(self, run: Recorder) -> None:
        x = run.x
        g = run.play(x)
        x.set(run.step(x, run.eta_t * g))

    def under(self, schedule: ScheduleRules) -> CompiledMethod:
        return SearchingDescent() if schedule.searches else self

    def theorem(self, plan: Plan) -> Theorem:
        if own := plan.schedule.own_theorem(plan):
            return own
        if not plan.mode.is_online:
            return WeightedMean()
        title = "Online mirror descent"
        if plan.schedule.stalls:
            return NoTheorem(title, "online, the theorem needs every step above 0")
        if plan.schedule.is_constant:
            return Regret(title)
        return FallingStepRegret(title) if plan.schedule.never_rises else AnyStepRegret(title)


class SearchingDescent(MirrorDescent):
    name = "mirror_descent"

    def step(self, run: Recorder) -> None:
        x, trial, search = run.x, run.point(), LineSearch(run)
        with run.when(run.t <= 1):
            here = run.evaluate(x)
        with search.trials() as eta:
            trial.set(run.step(x, eta * run.direction(here.gradient)))
            there = run.evaluate(trial, is_trial=True)
            search.test(here, there, allowance=run.divergence(trial, x) / eta)
        run.count(here, weight=eta)
        x.set(trial)
        run.copy(here, there)
        run.at_hand = there
