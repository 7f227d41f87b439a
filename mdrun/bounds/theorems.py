"""Each theorem gives `bound` from the constants, and `bound_observed` from the run itself.

Both work on whole curves: t holds the checkpoints, and each sum has an entry for each of them.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from mdrun.arrays import Vector
from mdrun.bounds.constants import Constants, Sums

_NO_GRADIENT_BOUND = "no G is known on this set (give problem.lipschitz, or choose a bounded set)"
_NO_RADIUS = "R² is not known (it needs a bounded set or a reference optimum)"


class Theorem(ABC):
    title: str
    formula: str
    void: str | None = None  # Why nothing at all is guaranteed.
    weighs_by_step = False  # The mean of the iterates has the weights η_s.
    speaks_of_last = False  # The gap is that of x_{t+1}, not of a mean.
    needs_drift = False
    bounds_certificate = True  # The proof bounds the linearised gap, so gap_certified ≤ bound.

    @abstractmethod
    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        """The bound for a distance D(x*, x_1) and a noise Σ w_s η_s q_s."""

    def distance(self, constants: Constants) -> float:
        """What stands for the distance before the run."""
        return constants.squared_radius + constants.offset

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return self.combine(self.distance(constants), constants.variance * sums.step, sums, t)

    def observed(self, distance: float, alpha: float, sums: Sums, t: Vector) -> Vector:
        return self.combine(distance, sums.energy / (2 * alpha), sums, t)

    def obstacle(self, constants: Constants) -> str | None:
        """Why there is no `bound`."""
        if constants.variance == math.inf:
            return _NO_GRADIENT_BOUND
        if self.distance(constants) == math.inf:
            return _NO_RADIUS
        return None


class WeightedMean(Theorem):
    title = "Offline mirror descent"
    formula = "f(η-weighted mean of x_1 … x_t) − f* ≤ (R² + G² Σ η_s²/(2α)) / Σ η_s"
    weighs_by_step = True

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return (distance + noise) / sums.weight


class Regret(Theorem):
    """For dual averaging with steps that never rise, and mirror descent with a constant step."""

    formula = "gap ≤ (R²/η_t + G² Σ η_s/(2α)) / t"

    def __init__(self, title: str) -> None:
        self.title = title

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return (distance * inverse(sums.eta) + noise) / t


class FallingStepRegret(Regret):
    formula = "gap ≤ (Dmax/η_t + G² Σ η_s/(2α)) / t"
    needs_drift = True

    def distance(self, constants: Constants) -> float:
        return constants.largest_divergence

    def observed(self, distance: float, alpha: float, sums: Sums, t: Vector) -> Vector:
        return (sums.drift + sums.energy / (2 * alpha)) / t

    def obstacle(self, constants: Constants) -> str | None:
        if constants.largest_divergence == math.inf:
            return (
                "online mirror descent with a falling step needs a finite Dmax, and without one "
                "its regret can be linear (method=dual_averaging has a bound)"
            )
        return super().obstacle(constants)


class SmoothDescent(Theorem):
    title = "Mirror descent on a smooth function"
    formula = "f(x_{t+1}) − f* ≤ R²/(ηt)"
    speaks_of_last = True

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return distance / sums.step

    def obstacle(self, constants: Constants) -> str | None:
        return _NO_RADIUS if constants.squared_radius == math.inf else None


class StronglyConvexRegret(Theorem):
    title = "Gradient descent on a strongly convex function"
    formula = "gap ≤ η G² (1 + log t)/(2t)"
    bounds_certificate = False

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return noise / t

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return np.asarray(constants.variance * sums.eta * (1 + np.log(t)))  # η_t is η/t.

    def obstacle(self, constants: Constants) -> str | None:
        return _NO_GRADIENT_BOUND if constants.variance == math.inf else None


def inverse(eta: Vector) -> Vector:
    """1/η. An adaptive step is 0 while every gradient has been 0, and those rounds cost nothing."""
    return np.divide(1.0, eta, out=np.zeros_like(eta), where=eta > 0)


class AdaptiveSteps(Theorem):
    """Another theorem with η_t = η/√(Σ ‖g_s‖²). Its `bound` covers all gradients within G."""

    def __init__(self, plain: Theorem) -> None:
        self._plain, self.title = plain, f"{plain.title} with adaptive steps"
        self.weighs_by_step, self.needs_drift = plain.weighs_by_step, plain.needs_drift
        self.formula = f"gap ≤ G ({'Dmax' if plain.needs_drift else 'R²'}/η + η/α) / √t"
        if plain.weighs_by_step:
            self.formula = "gap ≤ G (R²/η + (η/2α)(1 + log t + 2 log W)) / W, with W = Σ 1/√s"

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return self._plain.combine(distance, noise, sums, t)

    def distance(self, constants: Constants) -> float:
        return self._plain.distance(constants)

    def observed(self, distance: float, alpha: float, sums: Sums, t: Vector) -> Vector:
        return self._plain.observed(distance, alpha, sums, t)

    def obstacle(self, constants: Constants) -> str | None:
        return self._plain.obstacle(constants)

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        eta, alpha = constants.eta, constants.alpha
        travel = self.distance(constants) / eta
        if not self.weighs_by_step:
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
