"""Each theorem gives `bound` from the constants, and `bound_observed` from the run itself.

Both work on whole curves: t holds the checkpoints, and each sum has an entry for each of them.
"""

import math
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from mdrun.maths.bounds import order
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.constraints.base import Constraint
from mdrun.support.arrays import Vector

NO_GRADIENT_BOUND = "no G is known on this set (problem.lipschitz gives one)"
NO_RADIUS = "R² is not known (it needs a bounded set, a proven reference optimum or distance)"


class Output(Enum):
    """The point whose gap a theorem bounds."""

    MEAN = "the mean of x_1 … x_t"  # Online, the mean regret.
    WEIGHTED_MEAN = "the η-weighted mean of x_1 … x_t"
    LAST = "the last point x_{t+1}"

    @property
    def is_last(self) -> bool:
        return self is Output.LAST


class Radius(Enum):
    """How a theorem depends on where x* lies."""

    NONE = auto()
    FROM_START = auto()  # D(x*, x_1), or R² before the run.
    THROUGHOUT = auto()  # D(x*, x_s) at every step, or Dmax before the run.


class Theorem:
    title: str
    formula: str
    void: str | None = None  # Why nothing at all is guaranteed.
    unobserved: str | None = None  # Why there is no bound_observed.
    caveat: str | None = None  # What a reader of `bound` must know.
    output, radius = Output.MEAN, Radius.FROM_START
    promises: order.Pairs = order.BY_LINEARISATION
    needs_smoothness: str | None = None  # L must hold "in the norm", or "relative to the map".
    is_claim = False  # A user's, which the run may refute.
    is_watched = False  # `tol` is tested between the checkpoints too.

    @property
    def follows_distance(self) -> bool:
        """Whether the run must measure D(x*, x_s) at every step."""
        return self.radius is Radius.THROUGHOUT and not self.unobserved

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        """The bound for a distance D(x*, x_1) and a noise Σ w_s η_s q_s."""
        raise NotImplementedError

    def distance(self, constants: Constants) -> float:
        """What stands for the distance before the run."""
        return constants.squared_radius + constants.offset

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return self.combine(self.distance(constants), constants.variance * sums.step, sums, t)

    def observed(self, distance: float, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return self.combine(distance, sums.energy / (2 * constants.alpha), sums, t)

    def lag(self, sums: Sums, t: Vector) -> Vector:
        """What multiplies h(x_1) in the bounds. A step lowers h at the next point, not at this."""
        if self.output is Output.WEIGHTED_MEAN:
            return sums.eta[0] * inverse(sums.weight)
        return 1 / t if self.output is Output.MEAN and not self.is_claim else 0 * t

    def for_barrier(
        self, start: Vector, constraint: Constraint, first_gap: Callable[[], float] | None
    ) -> "Theorem":
        """For a map whose R² is infinite. On a bounded set, `first_gap` bounds f(x_1) − f*."""
        return self

    def further_curves(self, constants: Constants, sums: Sums, t: Vector) -> dict[str, Vector]:
        return {}

    def obstacle(self, constants: Constants) -> str | None:
        """Why there is no `bound`."""
        if constants.variance == math.inf:
            return NO_GRADIENT_BOUND
        if self.radius is not Radius.NONE and self.distance(constants) == math.inf:
            return NO_RADIUS
        return None


class NoTheorem(Theorem):
    def __init__(self, title: str, void: str) -> None:
        self.title, self.void = title, void


class WeightedMean(Theorem):
    title = "Offline mirror descent"
    formula = "f(η-weighted mean of x_1 … x_t) − f* ≤ (R² + G² Σ η_s²/(2α)) / Σ η_s"
    output = Output.WEIGHTED_MEAN

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return (distance + noise) * inverse(sums.weight)


class Regret(Theorem):
    """For dual averaging with steps that never rise, and mirror descent with a constant step."""

    formula = "gap ≤ (R²/η_t + G² Σ η_s/(2α)) / t"

    def __init__(self, title: str) -> None:
        self.title = title

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return (distance * inverse(sums.eta) + noise) / t


class FallingStepRegret(Regret):
    formula = "gap ≤ (Dmax/η_t + G² Σ η_s/(2α)) / t"
    radius = Radius.THROUGHOUT

    def distance(self, constants: Constants) -> float:
        return constants.largest_divergence

    def observed(self, distance: float, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return (sums.drift + sums.energy / (2 * constants.alpha)) / t

    def obstacle(self, constants: Constants) -> str | None:
        if constants.largest_divergence == math.inf:
            return (
                "online mirror descent with a falling step needs a finite Dmax, and without one "
                "its regret can be linear (method=dual_averaging has a bound)"
            )
        return super().obstacle(constants)


class AnyStepRegret(FallingStepRegret):
    def obstacle(self, constants: Constants) -> str:
        return "online, the theorem needs steps that never rise"


class StronglyConvexRegret(Theorem):
    title = "Gradient descent on a strongly convex function"
    formula = "gap ≤ η G² (1 + log t)/(2t)"
    promises = order.BY_THEOREM

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return noise / t

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        return np.asarray(constants.variance * sums.eta * (1 + np.log(t)))  # η_t is η/t.

    def obstacle(self, constants: Constants) -> str | None:
        return NO_GRADIENT_BOUND if constants.variance == math.inf else None


def inverse(eta: Vector) -> Vector:
    """1/η. An adaptive step is 0 while every gradient has been 0, and those rounds cost nothing."""
    return np.divide(1.0, eta, out=np.zeros_like(eta), where=eta > 0)
