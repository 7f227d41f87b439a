"""The loss of a score z = <a, x> against a label y."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.kernels.stage import Stage
from mdrun.maths.oracles.probe import Probe
from mdrun.support.arrays import Matrix, Vector

ScoreRange = Callable[[], tuple[Vector, Vector]]  # Each row's least and greatest score on the set.
Staging = Callable[[Matrix, Vector, Matrix], Stage]  # As `Loss.stage`.
_BITS = 64  # Doublings or halvings of a step, which exhaust a float64.


class Loss(ABC):
    is_smooth: bool | None = True  # False if it has a kink, None if it has no curvature to use.
    curvature = math.inf  # The sup of its second derivative in z.
    floor = 0.0
    degree = 0  # Scaling z and y by s scales the loss by s to this power. 0 if there is none.

    @abstractmethod
    def stage(self, scores: Matrix, labels: Vector, losses: Matrix) -> Stage:
        """Write the loss of each score z, and replace z by the loss's slope there."""

    @abstractmethod
    def for_cvxpy(self, cvxpy: Any, scores: Any, labels: Vector) -> Any: ...

    def in_run(self, probe: Probe) -> Staging:
        """Its stage for a run's oracle."""
        return self.stage

    def evaluate(self, scores: Matrix, labels: Vector) -> tuple[Matrix, Matrix]:
        """The losses and the slopes, outside any loop."""
        slopes, losses = np.array(scores, order="C"), np.empty(scores.shape)
        self.stage(slopes, labels, losses).run()
        return losses, slopes

    def at_scores(self, scores: Matrix, labels: Vector) -> tuple[Matrix, Matrix]:
        """The losses and the slopes. NaN if a user's loss refuses scores that no run need reach."""
        try:
            return self.evaluate(scores, labels)
        except RunError:
            return np.full(scores.shape, math.nan), np.full(scores.shape, math.nan)

    def best_constant(self, labels: Vector, shares: Vector) -> float | None:
        """The one score for all rows with the least mean loss, or None if there is none."""

        def slope(score: float) -> float:
            return float(self.at_scores(np.full((1, labels.size), score), labels)[1][0] @ shares)

        best = float(shares @ labels)
        step = -math.copysign(float(np.abs(labels).max()) or 1.0, first := slope(best))
        # A slope of NaN lies outside the loss's domain, and so counts as too far.
        reaches = (step * 2**k for k in range(_BITS) if not slope(best + step * 2**k) * step < 0)
        if math.isnan(first) or (reach := next(reaches, None)) is None:
            return None
        for _ in range(_BITS):
            if slope(best + (reach := reach / 2)) * step < 0:
                best += reach
        return best

    def steepest(self, labels: Vector, score_range: ScoreRange) -> Vector | float:
        """For each row, the sup of the absolute slope over the set."""
        return 1.0

    def minorants(self, slopes: Vector, labels: Vector) -> tuple[Vector, Vector] | None:
        """For a loss with a kink: slopes u near these and offsets c, with loss(z) ≥ u z + c."""
        return None
