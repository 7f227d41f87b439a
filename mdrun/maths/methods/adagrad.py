"""x_i ← clip(x_i − η g_i / s_i), with s_i = √(Σ g_i²) over the steps so far."""

import math

import numpy as np

from mdrun.maths.bounds.adaptive import CoordinateRegret
from mdrun.maths.bounds.theorems import NoTheorem, Theorem
from mdrun.maths.constraints.limits import limits_of
from mdrun.maths.kernels.stage import Kernel
from mdrun.maths.needs import one_of
from mdrun.maths.plan import Plan
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Matrix, Vector


class AdaGrad(CompiledMethod):
    """A step size for each coordinate, which suits badly scaled and sparse features."""

    name = "adagrad"
    is_separable = True
    needs = (
        one_of("constraint", "box", "unconstrained"),
        one_of("mirror", "euclidean"),
        one_of("schedule", "fixed"),
    )

    def step(self, run: Recorder) -> None:
        x, s, sum_of_s = run.x, run.vector(), run.number()
        g, g_over_s = run.play(x), run.direction(np.zeros_like(x.entries))
        run.add(_divide(g.entries, s.entries, g_over_s.entries, sum_of_s.values))
        x.set(run.step(x, run.eta * g_over_s, metric=s))
        run.watched["sum_of_s"] = lambda t: sum_of_s.values.copy()

    def theorem(self, plan: Plan) -> Theorem:
        if (width := _width(plan)) == math.inf:
            return NoTheorem("AdaGrad", "AdaGrad's theorem needs constraint=box")
        return CoordinateRegret(width)

    def recommended(self, plan: Plan) -> float:
        return width / math.sqrt(2) if (width := _width(plan)) < math.inf else 1.0

    def figures(self, plan: Plan) -> dict[str, float]:
        constants = plan.constants
        return {"eta": constants.eta, "G": constants.gradient_bound, "W": _width(plan)}


def _width(plan: Plan) -> float:
    """Of the box, in its widest coordinate."""
    limits = limits_of(plan.problem.constraint, plan.problem.dim)
    return float(limits.widths.max()) if limits else math.inf


@Kernel
def _divide(t: int, gradient: Matrix, roots: Matrix, out: Matrix, total: Vector) -> None:
    for k in range(len(gradient)):
        g, s, ratio, rise = gradient[k], roots[k], out[k], 0.0
        for j in range(g.size):
            root = math.sqrt(s[j] * s[j] + g[j] * g[j]) if g[j] else s[j]
            ratio[j] = g[j] / root if root else 0.0
            rise += root - s[j]
            s[j] = root
        total[k] += rise
