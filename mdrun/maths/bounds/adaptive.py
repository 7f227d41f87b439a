"""The theorems for steps that fall with the gradients seen."""

import numpy as np

from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import Output, Theorem
from mdrun.support.arrays import Vector


class AdaptiveSteps(Theorem):
    """Another theorem with η_t = η/√(Σ ‖g_s‖²). Its `bound` covers all gradients within G."""

    def __init__(self, plain: Theorem) -> None:
        self._plain, self.title = plain, f"{plain.title} with adaptive steps"
        self.output, self.radius = plain.output, plain.radius
        self.formula = f"gap ≤ G ({'Dmax' if plain.follows_distance else 'R²'}/η + η/α) / √t"
        if plain.output is Output.WEIGHTED_MEAN:
            self.formula = "gap ≤ G (R²/η + (η/2α)(1 + log t + 2 log W)) / W, with W = Σ 1/√s"

    def distance(self, constants: Constants) -> float:
        return self._plain.distance(constants)

    def observed(self, distance: float, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return self._plain.observed(distance, constants, sums, t)

    def obstacle(self, constants: Constants) -> str | None:
        return self._plain.obstacle(constants)

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        eta, alpha = constants.eta, constants.alpha
        travel = self.distance(constants) / eta
        if self.output is not Output.WEIGHTED_MEAN:
            return np.asarray(constants.gradient_bound * (travel + eta / alpha) / np.sqrt(t))
        weight = sum_of_inverse_roots(t)
        noise = eta / (2 * alpha) * (1 + np.log(t) + 2 * np.log(weight))
        return np.asarray(constants.gradient_bound * (travel + noise) / weight)


def sum_of_inverse_roots(t: Vector) -> Vector:
    """Σ 1/√s over s ≤ t. Past 1,000 terms Euler and Maclaurin's formula is exact to rounding."""
    first = np.cumsum(np.arange(1, 1001) ** -0.5)

    def primitive(n: Vector | float) -> Vector:
        return np.asarray(2 * n**0.5 + n**-0.5 / 2 - n**-1.5 / 24 + n**-3.5 / 384)

    rest = primitive(np.maximum(t, 1000)) - primitive(1000.0)
    return np.asarray(first[np.minimum(t, 1000).astype(int) - 1] + rest)
