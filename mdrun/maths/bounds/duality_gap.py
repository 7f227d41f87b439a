"""The theorem for two players who look a step ahead."""

from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import Output, Theorem
from mdrun.support.arrays import Vector


class DualityGap(Theorem):
    """Nemirovski (2004), for an L-Lipschitz field and η ≤ 1/L."""

    title = "Mirror prox"
    formula = "f(x̄) − f* ≤ R²/(ηt), with both players' R²"
    output, is_watched = Output.PAIR, True

    def __init__(self, opponents_radius: float) -> None:
        self._opponents = opponents_radius

    def distance(self, constants: Constants) -> float:
        return constants.squared_radius + self._opponents

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return distance / (sums.eta * t)

    def observed(self, distance: float, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return (distance + self._opponents) / (sums.eta * t)
