"""z_{t+1} = P(z_t, η g_t), and x_{t+1} = P(z_{t+1}, η g_t) in the hope that g_t comes again."""

from mdrun.maths.bounds.adaptive import GradualVariation
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.needs import one_of
from mdrun.maths.plan import Plan
from mdrun.maths.schedules.base import balanced_step
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.vocabulary import Recorder


class Optimistic(CompiledMethod):
    """Steps ahead by the latest gradient. Its regret follows how much the gradients change."""

    needs, may_be_traced = (one_of("schedule", "fixed"),), True

    def step(self, run: Recorder) -> None:
        x, z, previous, variation = run.x, run.point(), run.vector(), run.number()
        g = run.play(x)
        z.set(run.step(z, run.eta * g))
        x.set(run.step(z, run.eta * g))
        variation.set(variation + run.squared_norm(g - previous))
        previous.set(g)
        run.watched["variation"] = lambda t: variation.values.copy()

    def theorem(self, plan: Plan) -> Theorem:
        return GradualVariation()

    def recommended(self, plan: Plan) -> float:
        return balanced_step(plan, 4 * plan.steps - 3)
