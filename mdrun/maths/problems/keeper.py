"""Keeps score of an online run: what it predicted in each round, before it saw the row."""

import numpy as np

from mdrun.arrays import Indices, Matrix, Vector
from mdrun.maths.kernels.stage import Kernel, Stage

BLOCK = 8192  # Rounds that are held at a time.


class Keeper:
    """Matrices have a row for each run of the batch, and a column for each round."""

    def __init__(self, point: Matrix) -> None:
        self.point, self.predictions = point, np.zeros((len(point), BLOCK))

    def stages(self, row: Indices, scores: Matrix) -> list[Stage]:
        """They run once the round's row has been scored."""
        return [hold(scores.reshape(-1), self.predictions)]

    def settle(self, first: int, last: int) -> None:
        """Add up the rounds from `first` to `last`, which lie in one block."""

    def columns(self, first: int, last: int) -> dict[str, Matrix]:
        """What there is to say of each of the rounds that have just been settled."""
        return {}

    def metrics(self, steps: int) -> dict[str, Vector]:
        return {}


def held(block: Matrix, first: int, last: int) -> Matrix:
    return block[:, (first - 1) % BLOCK : (last - 1) % BLOCK + 1]


@Kernel
def hold(t: int, values: Vector, block: Matrix) -> None:
    for k in range(values.size):
        block[k, np.uint64(t - 1) % np.uint64(BLOCK)] = values[k]
