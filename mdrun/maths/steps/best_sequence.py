"""The comparator of gap_tracking: the best sequence of experts with a few switches."""

import math

import numpy as np

from mdrun.maths.kernels.scalar import larger
from mdrun.maths.kernels.stage import Kernel
from mdrun.maths.steps.vocabulary import Direction, Recorder
from mdrun.support.arrays import Matrix, zero_rows


def watch_best_sequence(run: Recorder, gradient: Direction, switches: int) -> None:
    """Record the stage that follows the least loss of a sequence with so many switches."""
    ending_at = zero_rows(run.runs * (switches + 1), gradient.entries.shape[1])
    least = np.zeros((run.runs, switches + 1))
    run.add(_extend(gradient.entries, ending_at, least))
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
