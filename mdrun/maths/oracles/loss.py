"""The loss of a score z = <a, x> against a label y."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from mdrun.arrays import Matrix, Vector
from mdrun.maths.kernels.stage import Stage
from mdrun.maths.oracles.probe import Probe

ScoreRange = Callable[[], tuple[Vector, Vector]]  # Each row's least and greatest score on the set.
Staging = Callable[[Matrix, Vector, Matrix], Stage]  # As `Loss.stage`.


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

    def steepest(self, labels: Vector, score_range: ScoreRange) -> Vector | float:
        """For each row, the sup of the absolute slope over the set."""
        return 1.0

    def minorants(self, slopes: Vector, labels: Vector) -> tuple[Vector, Vector] | None:
        """For a loss with a kink: slopes u near these and offsets c, with loss(z) ≥ u z + c."""
        return None
