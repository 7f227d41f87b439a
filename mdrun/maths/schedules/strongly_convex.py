"""η_t = η/t with η ≥ 1/μ, for the rate log t / t."""

import math
from dataclasses import replace

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.theorems import StronglyConvexRegret, Theorem
from mdrun.maths.choice import Need
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.needs import one_of
from mdrun.maths.plan import Plan, Rates
from mdrun.maths.schedules.base import CompiledSchedule
from mdrun.support.arrays import Vector


class StronglyConvex(CompiledSchedule):
    """A step that falls as 1/t, for a problem with a ridge μ. `auto` is 1/μ."""

    needs = (
        Need(
            "problem.ridge above 0, and no free intercept",
            lambda plan: plan.problem.penalty.convexity,
        ),
        one_of("mirror", "euclidean"),
    )

    def own_theorem(self, plan: Plan) -> Theorem:
        return StronglyConvexRegret()

    def rate(self, t: int) -> float:
        return 1 / t

    def recommended(self, plan: Plan) -> float:
        return 1 / plan.problem.penalty.convexity

    def check(self, eta: float, plan: Plan) -> None:
        if eta < (least := self.recommended(plan)) * (1 - 1e-12):
            raise MismatchError(
                f"schedule=strongly_convex needs eta ≥ 1/μ = {least:.6g}, not {eta:g}. "
                "Raise eta, or use eta=auto."
            )

    def constants(self, eta: float, plan: Plan) -> Constants:
        """On an unbounded set the ridge keeps the iterates near 0, which bounds the gradients."""
        constants, problem = super().constants(eta, plan), plan.problem
        if constants.gradient_bound < math.inf or problem.constraint.project(0 * plan.start).any():
            return constants
        of_loss = problem.gradient_bound(plan.geometry.norm, plan.mode.name != "offline")
        # μ‖x_{t+1}‖ ≤ |1 − s| μ‖x_t‖ + s G₀ for s = μη/t, which is a mean once s ≤ 1.
        pull = most = problem.penalty.convexity * float(np.linalg.norm(plan.start))
        t = 1
        while (share := problem.penalty.convexity * eta / t) > 1 and most < 1e150:
            pull = (share - 1) * pull + share * of_loss
            most, t = max(most, pull), t + 1
        bound = of_loss + max(most, of_loss) if most < 1e150 else math.inf
        return replace(constants, gradient_bound=bound, variance=bound * bound / 2)

    def figures(self, plan: Plan) -> dict[str, float]:
        return {"mu": plan.problem.penalty.convexity}

    def stages(self, rates: Rates, squared_norm: Vector, plan: Plan) -> list[Stage]:
        return [_fall(rates.base, rates.now)]


@Kernel
def _fall(t: int, base: Vector, now: Vector) -> None:
    for k in range(base.size):
        now[k] = base[k] / t
