"""The theorems for smooth functions: the last point's gap is at most a distance over a length."""

import math
from collections.abc import Callable

import numpy as np

from mdrun.maths.bounds import order
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import NO_RADIUS, NoTheorem, Output, Theorem
from mdrun.maths.constraints.base import Constraint
from mdrun.support.arrays import Vector


class SmoothDescent(Theorem):
    title = "Mirror descent on a smooth function"
    formula = "f(x_{t+1}) − f* ≤ R²/(ηt)"
    length_in_words = "Σ η_s"
    output = Output.LAST
    needs_smoothness: str | None = "relative to the map"

    def length(self, sums: Sums, t: Vector) -> Vector:
        return sums.step

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return distance / self.length(sums, t)

    def obstacle(self, constants: Constants) -> str | None:
        return NO_RADIUS if constants.squared_radius == math.inf else None

    def for_barrier(
        self, start: Vector, constraint: Constraint, first_gap: Callable[[], float] | None
    ) -> Theorem:
        return SimplexBarrier(self, start, constraint, first_gap) if first_gap else Barrier(self)


class SearchedSteps(SmoothDescent):
    title = "Mirror descent with backtracking"
    formula = "f(x_{t+1}) − f* ≤ R²/Σ η_s"
    caveat = "bound follows the steps that the search accepted, so it is not known before the run."
    is_watched = True
    needs_smoothness = None

    def length(self, sums: Sums, t: Vector) -> Vector:
        return sums.weight


class Acceleration(SmoothDescent):
    """Tseng (2008), for an L-Lipschitz gradient and η ≤ α/L."""

    title = "Accelerated mirror descent"
    formula = "f(x_{t+1}) − f* ≤ 4R²/(η (t + 1)²)"
    promises = order.BY_THEOREM
    needs_smoothness = "in the norm"
    is_watched = True

    def length(self, sums: Sums, t: Vector) -> Vector:
        return sums.eta * (t + 1) ** 2 / 4


class SearchedAcceleration(SearchedSteps):
    """The same proof, with each step's inequality tested in place of an L."""

    title = "Accelerated mirror descent with backtracking"
    formula = "f(x_{t+1}) − f* ≤ R²/A_t, where A_t adds up the steps of z"
    length_in_words = "A_t"


class Restarted(NoTheorem):
    output, is_watched = Output.LAST, True

    def __init__(self, needs_smoothness: str | None = None) -> None:
        self.needs_smoothness = needs_smoothness
        super().__init__("Acceleration with restarts", "a restart forgets what the proof counts on")


class Barrier(Theorem):
    """Compares with u = (1 − ε) x* + ε x_1, whose divergence from x_1 is finite."""

    formula = "f(x_{t+1}) − f* ≤ ε (f(x_1) − f*) + D(u, x_1)/S, for u = (1 − ε) x* + ε x_1"
    unobserved = "D(x*, x_1) is infinite for a barrier, unless every weight of x* is above 0"
    output, is_watched = Output.LAST, True
    promises = order.BY_THEOREM

    def __init__(self, plain: SmoothDescent) -> None:
        self._plain, self.needs_smoothness = plain, plain.needs_smoothness
        self.title, self.caveat = f"{plain.title}, relative to a barrier", plain.caveat
        self.formula += f", with S = {plain.length_in_words}"

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        costs, distances = np.array([(0.0, constants.squared_radius), *constants.detours]).T
        return np.asarray(np.min(costs + distances / self._plain.length(sums, t)[:, None], axis=1))

    def obstacle(self, constants: Constants) -> str | None:
        return None if constants.detours else self._plain.obstacle(constants)


class SimplexBarrier(Barrier):
    """On a bounded set such as the simplex, both terms have bounds that need no x*."""

    formula = "f(x_{t+1}) − f* ≤ εΔ + D/S"

    def __init__(
        self,
        plain: SmoothDescent,
        start: Vector,
        constraint: Constraint,
        first_gap: Callable[[], float],
    ) -> None:
        """`first_gap` gives Δ, a bound on f(x_1) − f*."""
        super().__init__(plain)
        self._first_gap = first_gap
        self.formula += ", ε = min(1, d/(SΔ)) and D = d log(1/ε)"
        off_centre = float(constraint.support(1 / start[None])[0]) - start.size
        self._off_centre = off_centre if off_centre > 1e-12 * start.size else 0.0  # Else rounding.
        self.formula += " + (1 − ε)(max Σ x/x_1 − d)" if self._off_centre else ""
        self.formula += ", or R²/S where distance gives an R²"

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        length, dim, first = self._plain.length(sums, t), constants.dim, self._first_gap()
        share = np.minimum(1.0, dim / (length * first))
        distance = -dim * np.log(share) + (1 - share) * self._off_centre
        return np.minimum(share * first + distance / length, constants.squared_radius / length)

    def obstacle(self, constants: Constants) -> None:
        return None
