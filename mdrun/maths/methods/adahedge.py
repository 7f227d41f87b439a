"""Hedge with η_t = log d / Δ_{t−1}, where Δ adds up what the play lost beyond the mix loss."""

import math

import numpy as np

from mdrun.arrays import Matrix, Vector
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import NO_GRADIENT_BOUND, Radius, Theorem
from mdrun.maths.kernels.scalar import exp, larger, rebased
from mdrun.maths.kernels.stage import Kernel
from mdrun.maths.kernels.vector import largest
from mdrun.maths.needs import OF_HEDGE
from mdrun.maths.plan import Plan
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.vocabulary import Recorder


class AdaHedge(CompiledMethod):
    """Multiplicative weights with no parameter. Scaling or shifting the losses changes nothing."""

    name = "adahedge"
    needs, takes_steps = OF_HEDGE, False

    def step(self, run: Recorder) -> None:
        x, lag, delta, eta = run.x, run.vector(), run.number(), run.number()
        g = run.play(x)
        run.add(_learn(g.entries, x.entries, lag.entries, delta.values, eta.values))
        x.set(run.step(run.start, eta * lag))
        run.watched["delta"] = lambda t: delta.values.copy()

    def theorem(self, plan: Plan) -> Theorem:
        return MixabilityGap()

    def figures(self, plan: Plan) -> dict[str, float]:
        return {"G": plan.constants.gradient_bound}


class MixabilityGap(Theorem):
    title = "AdaHedge"
    formula = "gap ≤ 2G (√(t log d) + (4/3) log d + 2) / t"
    radius = Radius.NONE
    is_watched = True

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        log_d = math.log(constants.dim)
        return 2 * constants.gradient_bound * (np.sqrt(t * log_d) + 4 / 3 * log_d + 2) / t

    def observed(self, distance: float, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return 2 * sums.own["delta"] / t

    def obstacle(self, constants: Constants) -> str | None:
        return NO_GRADIENT_BOUND if constants.gradient_bound == math.inf else None


@Kernel
def _learn(
    t: int, gradient: Matrix, point: Matrix, lags: Matrix, delta: Vector, eta: Vector
) -> None:
    """A lag is an expert's total loss less the leader's. While Δ is 0 every lag is, and so is η."""
    for k in range(len(point)):
        g, x, lag, rate = gradient[k], point[k], lags[k], eta[k]
        least = -math.inf
        for j in range(g.size):
            least = larger(least, -g[j])
        paid, leader = 0.0, -math.inf
        for j in range(g.size):
            loss = rebased(g[j], -least, 0.0)
            paid += x[j] * loss
            lag[j] += loss
            leader = larger(leader, -lag[j])
        mass = 0.0
        for j in range(g.size):
            lag[j] += leader
            mass += exp(-rate * lag[j])
        # The mass before this round was 1/max x, as the leader's term is 1.
        mixed = -leader - (math.log(mass * largest(x)) / rate if rate else 0.0)
        delta[k] += max(paid - mixed, 0.0)
        eta[k] = math.log(g.size) / max(delta[k], 1e-155) if delta[k] else 0.0
