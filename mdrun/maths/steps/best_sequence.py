"""The comparator of gap_tracking: the best sequence of experts with a few switches."""

import math

import numpy as np

from mdrun.maths.bounds.sums import Sums
from mdrun.maths.kernels.scalar import larger
from mdrun.maths.kernels.stage import Kernel
from mdrun.maths.plan import Plan
from mdrun.maths.steps.vocabulary import Direction, Recorder
from mdrun.support.arrays import Matrix, Vector, zero_rows
from mdrun.support.machine import require_memory


class Sequences:
    """Those with at most so many switches, under a prior that switches at the rate `share`."""

    def __init__(self, plan: Plan, switches: int, share: float | None = None) -> None:
        self.switches, self._dim = min(switches, plan.steps - 1), plan.start.size
        self.share = min(0.5, self.switches / max(plan.steps - 1, 1)) if share is None else share
        floats = 32 * (self.switches + 1) * self._dim
        require_memory(floats, "The best sequence of experts", "Lower method.switches.")

    def cost(self, t: Vector | int) -> Vector:
        """Minus the logarithm of the least prior weight that one of them has, over t rounds."""
        switches = np.minimum(self.switches, t - 1)
        a_switch = math.log(self._dim / self.share) if self.share else math.inf
        moving = switches * a_switch if np.any(switches) else 0.0
        staying = -(t - 1 - switches) * math.log1p(-self.share)
        return np.asarray(math.log(self._dim) + moving + staying)

    def watch(self, run: Recorder, gradient: Direction) -> None:
        """Record the stage that follows the best one's loss, which `gap` reads."""
        ending_at = zero_rows(run.runs * (self.switches + 1), self._dim)
        least = np.zeros((run.runs, self.switches + 1))
        run.add(_extend(gradient.entries, ending_at, least))
        run.watched["best_sequence"] = lambda t: least[:, -1].copy()

    def gap(self, sums: Sums, t: Vector) -> Vector:
        return (sums.inner - sums.own["best_sequence"]) / t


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
