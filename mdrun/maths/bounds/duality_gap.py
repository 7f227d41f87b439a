"""The theorem for two players who look a step ahead."""

import math

from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.smooth import SearchedSteps
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import NO_RADIUS, Theorem
from mdrun.support.arrays import Vector


class DualityGap(Theorem):
    """Nemirovski (2004): for η ≤ 1/L, or for any steps that pass the same test as those would."""

    title = "Mirror prox"
    formula = "the duality gap ≤ R²/Σ η_s, with both players' R²"
    is_watched = True

    def __init__(self, opponents_radius: float, searches: bool) -> None:
        """`opponents_radius` is the part of R² that the plan's own constants leave out."""
        self._opponents, self._searches = opponents_radius, searches
        self.caveat = SearchedSteps.caveat if searches else None

    def distance(self, constants: Constants) -> float:
        return constants.squared_radius + self._opponents

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return distance / (sums.weight if self._searches else sums.eta * t)

    def observed(self, distance: float, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return self.combine(distance + self._opponents, 0 * t, sums, t)

    def obstacle(self, constants: Constants) -> str | None:
        return NO_RADIUS if self.distance(constants) == math.inf else None
