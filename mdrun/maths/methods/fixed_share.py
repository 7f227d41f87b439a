"""x_{t+1} = (1 − a) (Hedge's step from x_t) + a/d"""

import math

import numpy as np

from mdrun import checks
from mdrun.arrays import Matrix, Vector, zero_rows
from mdrun.errors import InputError, MismatchError
from mdrun.machine import require_memory
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import Theorem
from mdrun.maths.kernels.scalar import larger
from mdrun.maths.kernels.stage import Kernel
from mdrun.maths.needs import OF_HEDGE
from mdrun.maths.plan import Plan
from mdrun.maths.steps.base import CompiledMethod
from mdrun.maths.steps.vocabulary import Recorder


class FixedShare(CompiledMethod):
    """Hedge that hands a `share` of the weight back to all, and so follows a changing best expert.

    `gap_tracking` is against the best sequence of experts with at most `switches` changes.
    """

    needs = OF_HEDGE

    def __init__(self, switches: int = 1, share: float | str = "auto") -> None:
        self.switches = checks.whole("method.switches", switches, least=0)
        self.share = None if share == "auto" else checks.non_negative("method.share", share)
        if self.share is not None and self.share > 0.5:
            raise InputError(f"method.share must be auto or at most 0.5, not {share}.")

    def step(self, run: Recorder) -> None:
        x, tracking = run.x, self._tracking(run.plan)
        g = run.play(x)
        x.set(run.step(x, run.eta * g))
        if tracking.share:
            x.set(run.mix(x, run.start, run.number(tracking.share)))
        _watch_best_sequence(run, g.entries, tracking.switches)

    def theorem(self, plan: Plan) -> Theorem:
        floats = (self._tracking(plan).switches + 1) * plan.start.size
        require_memory(32 * floats, "The best sequence of experts", "Lower method.switches.")
        return self._tracking(plan)

    def recommended(self, plan: Plan) -> float:
        tracking, steps = self._tracking(plan), plan.steps
        cost = float(tracking.cost(plan.start.size, tracking.switches, np.array(steps)))
        if math.inf in (cost, variance := plan.constants.variance):
            need = "method.share above 0" if cost == math.inf else "problem.lipschitz, as G"
            raise MismatchError(f"eta=auto needs {need} here. Or give a number such as eta=0.1.")
        return math.sqrt(cost / (variance * steps)) if variance else math.inf

    def figures(self, plan: Plan) -> dict[str, float]:
        constants, share = plan.constants, self._tracking(plan).share
        return {
            "eta": constants.eta,
            "G": constants.gradient_bound,
            "R2": constants.squared_radius,
            "share": share,
        }

    def _tracking(self, plan: Plan) -> "Tracking":
        switches = min(self.switches, plan.steps - 1)
        auto = min(0.5, switches / max(plan.steps - 1, 1))
        return Tracking(switches, auto if self.share is None else self.share)


class Tracking(Theorem):
    title = "Fixed share"
    formula = "gap ≤ (R² + (t − 1) log(1/(1 − share)))/(ηt) + ηG²/2"
    is_watched = True

    def __init__(self, switches: int, share: float) -> None:
        self.switches, self.share = switches, share
        if switches and not share:
            self.caveat = "No bound_tracking: with method.share=0 no switch can be followed."

    def cost(self, dim: int, switches: Vector | int, t: Vector) -> Vector:
        """C_j(t): minus the logarithm of the prior weight of a sequence with j switches."""
        a_switch = math.log(dim / self.share) if self.share else math.inf
        moving = switches * a_switch if np.any(switches) else 0.0
        return np.asarray(math.log(dim) + moving - (t - 1 - switches) * math.log1p(-self.share))

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return ((distance - (t - 1) * math.log1p(-self.share)) / sums.eta + noise) / t

    def further_curves(self, constants: Constants, sums: Sums, t: Vector) -> dict[str, Vector]:
        curves = {"gap_tracking": (sums.inner - sums.own["best_sequence"]) / t}
        if constants.variance < math.inf and not self.caveat:
            cost = self.cost(constants.dim, np.minimum(self.switches, t - 1), t)
            curves["bound_tracking"] = cost / (sums.eta * t) + sums.eta * constants.variance
        return curves


def _watch_best_sequence(run: Recorder, gradient: Matrix, switches: int) -> None:
    ending_at = zero_rows(run.runs * (switches + 1), gradient.shape[1])
    least = np.zeros((run.runs, switches + 1))
    run.add(_extend(gradient, ending_at, least))
    run.watched["best_sequence"] = lambda t: least[:, -1].copy()


@Kernel
def _extend(t: int, gradient: Matrix, ending_at: Matrix, least: Matrix) -> None:
    """For each j: the least loss with at most j switches, by the last expert and over all."""
    for k in range(len(gradient)):
        for j in range(least.shape[1] - 1, -1, -1):
            loss, top = ending_at[k * least.shape[1] + j], -math.inf
            switching = least[k, j - 1] if j else math.inf
            for i in range(loss.size):
                loss[i] = min(loss[i], switching) + gradient[k, i]
                top = larger(top, -loss[i])
            least[k, j] = -top
