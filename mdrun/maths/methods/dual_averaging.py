"""x_{t+1} = argmin η_{t+1} <g_1 + … + g_t, x> + D(x, x_1)"""

from mdrun.maths.bounds.theorems import NoTheorem, Regret, Theorem
from mdrun.maths.needs import one_of
from mdrun.maths.plan import Plan
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.vocabulary import Recorder


class DualAveraging(CompiledMethod):
    """Follow the regularised leader: one step from the start along the sum of all gradients."""

    uses_next_eta = reads_sum_only = may_be_traced = True
    needs = (one_of("schedule", "fixed", "inv_sqrt", "adaptive", "custom"),)

    def step(self, run: Recorder) -> None:
        run.play(run.x)
        run.x.set(run.step(run.start, run.eta_next * run.gradient_sum, terms=run.t))

    def theorem(self, plan: Plan) -> Theorem:
        if plan.schedule.stalls or not plan.schedule.never_rises:
            return NoTheorem("Dual averaging", "the theorem needs steps above 0 that never rise")
        return Regret("Dual averaging")
