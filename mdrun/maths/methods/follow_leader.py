"""x_{t+1} = argmin <g_1 + … + g_t, x>"""

from mdrun.maths.bounds.theorems import NoTheorem, Theorem
from mdrun.maths.choice import Need
from mdrun.maths.kernels.stage import PythonStage
from mdrun.maths.needs import LINEAR, NO_PENALTY
from mdrun.maths.plan import Plan
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.vocabulary import Recorder


class FollowLeader(CompiledMethod):
    """The best point so far. The mirror map, the schedule and the step size play no part."""

    takes_steps = False
    needs = LINEAR, NO_PENALTY, Need("a bounded set", lambda plan: plan.problem.constraint.bounded)

    def step(self, run: Recorder) -> None:
        def follow(t: int) -> None:
            for x, total in zip(run.x.entries, run.gradient_sum.entries, strict=True):
                x[:] = run.geometry.constraint.minimizer(total)

        run.play(run.x)
        run.add(PythonStage(follow))

    def theorem(self, plan: Plan) -> Theorem:
        return NoTheorem(
            "Follow the leader",
            "follow_leader takes no steps and has no guarantee, as its regret can be linear",
        )

    def figures(self, plan: Plan) -> dict[str, float]:
        return {}
