"""z_{t+1} = P(z_t, η g_t), and x_{t+1} = P(z_{t+1}, η g_t) in the hope that g_t comes again."""

import numpy as np

from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.needs import one_of
from mdrun.maths.plan import Plan
from mdrun.maths.schedules.base import balanced_step
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Vector


class Optimistic(CompiledMethod):
    """Steps ahead by the latest gradient. Its regret follows how much the gradients change."""

    needs = (one_of("schedule", "fixed"),)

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


class GradualVariation(Theorem):
    """The first gradient differs from 0 by at most G, and each later one from the last by 2G."""

    title = "Optimistic mirror descent"
    formula = "gap ≤ (R²/η + ηG²(4t − 3)/(2α)) / t"
    is_watched = True

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return (distance / sums.eta + noise) / t

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        noise = np.asarray(sums.eta * constants.variance * (4 * t - 3))
        return self.combine(self.distance(constants), noise, sums, t)

    def observed(self, distance: float, constants: Constants, sums: Sums, t: Vector) -> Vector:
        noise = sums.eta * sums.own["variation"] / (2 * constants.alpha)
        return self.combine(distance, noise, sums, t)
