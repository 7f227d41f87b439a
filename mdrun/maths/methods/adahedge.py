"""Hedge with η_t = C/Δ_{t−1}, where Δ adds up what the play lost beyond the mix loss.

C is log d, or with switches what the prior charges for a sequence of experts.
"""

import math

from mdrun.maths.bounds.experts import MixabilityGap, Sequences, SwitchingMixabilityGap
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.kernels.scalar import exp, larger, log, rebased
from mdrun.maths.kernels.stage import Kernel
from mdrun.maths.kernels.vector import largest
from mdrun.maths.needs import OF_HEDGE
from mdrun.maths.plan import Plan
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.best_sequence import watch_best_sequence
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Vector


class AdaHedge(CompiledMethod):
    """Multiplicative weights with no parameter. Scaling or shifting the losses changes nothing.

    With `switches`, it follows a best expert who changes so often.
    """

    name = "adahedge"
    switches = 0  # For a subclass whose constructor does not call this one.
    needs, takes_steps = OF_HEDGE, False

    def __init__(self, switches: int = 0) -> None:
        self.switches = checks.whole("method.switches", switches, least=0)

    def step(self, run: Recorder) -> None:
        x, lag, delta, eta = run.x, run.vector(), run.number(), run.number()
        g = run.play(x)
        state = g.entries, x.entries, lag.entries, delta.values, eta.values
        sequences = self._sequences(run.plan)
        cost = _cost(run.plan, sequences)
        run.add(_learn_from_weights(*state, cost) if sequences else _learn(*state))
        x.set(run.step(run.start, eta * lag))
        if sequences:
            x.set(run.mix(x, run.start, run.number(sequences.share)))
            watch_best_sequence(run, g, sequences.switches)
        run.watched["delta"] = lambda t: delta.values.copy()

    def theorem(self, plan: Plan) -> Theorem:
        cost = _cost(plan, sequences := self._sequences(plan))
        return SwitchingMixabilityGap(cost, sequences) if sequences else MixabilityGap(cost)

    def figures(self, plan: Plan) -> dict[str, float]:
        figures = {"G": plan.constants.gradient_bound}
        if sequences := self._sequences(plan):
            figures |= {"share": sequences.share, "C": _cost(plan, sequences)}
        return figures

    def _sequences(self, plan: Plan) -> Sequences | None:
        return Sequences(plan.start.size, plan.steps, self.switches) if self.switches else None


def _cost(plan: Plan, sequences: Sequences | None) -> float:
    return float(sequences.cost(plan.steps)) if sequences else math.log(plan.start.size)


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


@Kernel
def _learn_from_weights(
    t: int, gradient: Matrix, point: Matrix, lags: Matrix, delta: Vector, eta: Vector, cost: float
) -> None:
    """A lag is g + log(1/x)/η_t. The share keeps every weight, and so the mass, above 0."""
    for k in range(len(point)):
        g, x, lag, rate = gradient[k], point[k], lags[k], eta[k]
        least, inverse = -math.inf, 1.0 / rate if rate else 0.0
        for j in range(g.size):
            least = larger(least, -g[j])
        paid, mass = 0.0, 0.0
        for j in range(g.size):
            loss = rebased(g[j], -least, 0.0)
            paid += x[j] * loss
            mass += x[j] * exp(-rate * loss)
            lag[j] = loss - inverse * log(x[j])
        delta[k] += max(paid + inverse * math.log(mass), 0.0)
        eta[k] = cost / max(delta[k], 1e-155) if delta[k] else 0.0
