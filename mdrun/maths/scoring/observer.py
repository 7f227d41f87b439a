"""Who watches an online run's rounds, and who judges a solution."""

from typing import Any

import numpy as np

from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.support.arrays import Indices, Matrix, Vector

BLOCK = 8192  # Rounds that are held at a time.


class Observer:
    """Matrices have a row for each run of the batch, and a column for each round."""

    block = BLOCK  # It must be settled at least this often.

    def stages(self, row: Indices, scores: Matrix) -> list[Stage]:
        """They run once the round's row has been scored."""
        return []

    def settle(self, first: int, last: int, columns: dict[str, Matrix]) -> None:
        """Add up these rounds, which lie in one block, and add its own columns for them."""

    def metrics(self, steps: int) -> dict[str, Vector]:
        return {}


class Scorer:
    """This one has nothing to say. `totals` are a run's metrics so far."""

    has_log_link = False  # A prediction is the exponential of its score.

    def observer(self, problem: Any, point: Matrix) -> Observer | None:
        return None

    def scores(self, problem: Any, solution: Vector, totals: dict[str, float]) -> dict[str, float]:
        return {}

    def test_scores(
        self, problem: Any, held_out: Any, solution: Vector, totals: dict[str, float]
    ) -> dict[str, float]:
        """Those that can be had of the same problem on other rows."""
        return {}

    def best_column(self, problem: Any, totals: dict[str, float]) -> int | None:
        """The one that a metric speaks of."""
        return None

    def baselines(self, problem: Any, rounds: Indices, best: Vector | None) -> dict[str, Vector]:
        """Curves to draw beside an online run's, at these rounds. `best` is x*, if it is known."""
        return {}


def held(block: Matrix, first: int, last: int) -> Matrix:
    return block[:, (first - 1) % BLOCK : (last - 1) % BLOCK + 1]


@Kernel
def hold(t: int, values: Vector, block: Matrix) -> None:
    for k in range(values.size):
        block[k, np.uint64(t - 1) % np.uint64(BLOCK)] = values[k]
