"""The theorems whose bounds follow the gradients seen: their sizes, or their changes."""

import numpy as np

from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import Output, Radius, Theorem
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


class CoordinateRegret(Theorem):
    """Duchi, Hazan and Singer (2011), Theorem 5, on a box whose widest side is W."""

    title = "AdaGrad"
    formula = "gap ≤ (W²/(2η) + η) G √(d/t)"
    radius = Radius.NONE
    is_watched = True

    def __init__(self, width: float) -> None:
        self._width = width

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return self._factor(sums) * constants.gradient_bound * np.sqrt(constants.dim / t)

    def observed(self, distance: float, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return self._factor(sums) * sums.own["sum_of_s"] / t

    def _factor(self, sums: Sums) -> Vector:
        return self._width**2 / (2 * sums.eta) + sums.eta


class GradualVariation(Theorem):
    """The first gradient differs from 0 by at most G, and each later one from the last by 2G."""

    title = "Optimistic mirror descent"
    formula = "gap ≤ (R²/η + ηG²(4t − 3)/(2α)) / t"
    is_watched = True

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return (distance / sums.eta + noise) / t

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        noise = np.asarray(sums.eta * constants.variance * (4 * t - 3))
        return self.combine(self.distance(constants), noise, sums, t)

    def observed(self, distance: float, constants: Constants, sums: Sums, t: Vector) -> Vector:
        noise = sums.eta * sums.own["variation"] / (2 * constants.alpha)
        return self.combine(distance, noise, sums, t)
