"""The theorems for smooth functions: the last point's gap is at most a distance over a length."""

import math
from collections.abc import Callable

import numpy as np

from mdrun.arrays import Vector
from mdrun.maths.bounds import order
from mdrun.maths.bounds.constants import Constants
from mdrun.maths.bounds.sums import Sums
from mdrun.maths.bounds.theorems import NO_RADIUS, Output, Theorem


class SmoothDescent(Theorem):
    title = "Mirror descent on a smooth function"
    formula = "f(x_{t+1}) − f* ≤ R²/(ηt)"
    output = Output.LAST
    needs_smoothness: str | None = "relative to the map"

    def length(self, sums: Sums, t: Vector) -> Vector:
        return sums.step

    def combine(self, distance: float, noise: Vector, sums: Sums, t: Vector) -> Vector:
        return distance / self.length(sums, t)

    def obstacle(self, constants: Constants) -> str | None:
        return NO_RADIUS if constants.squared_radius == math.inf else None

    def for_barrier(self, name: str, start: Vector, first_gap: Callable[[], float]) -> Theorem:
        return BarrierDescent(self, start, first_gap)


class SearchedSteps(SmoothDescent):
    title = "Mirror descent with backtracking"
    formula = "f(x_{t+1}) − f* ≤ R²/Σ η_s"
    caveat = "bound follows the steps that the search accepted, so it is not known before the run."
    is_watched = True
    needs_smoothness = None

    def length(self, sums: Sums, t: Vector) -> Vector:
        return sums.weight


class BarrierDescent(Theorem):
    """Compares with (1 − ε) x* + ε x_1, whose divergence from x_1 is finite."""

    formula = "f(x_{t+1}) − f* ≤ εΔ + D/S, with S = Σ η_s, ε = min(1, d/(SΔ)) and D = d log(1/ε)"
    unobserved = "D(x*, x_1) is infinite for a barrier, unless every weight of x* is above 0"
    output, is_watched = Output.LAST, True
    promises = order.BY_THEOREM

    def __init__(self, plain: SmoothDescent, start: Vector, first_gap: Callable[[], float]) -> None:
        """`first_gap` gives Δ, a bound on f(x_1) − f*."""
        self._plain, self._first_gap = plain, first_gap
        self.title, self.caveat = f"{plain.title}, relative to a barrier", plain.caveat
        self.needs_smoothness = plain.needs_smoothness
        is_central = start.min() == start.max()
        self._off_centre = 0.0 if is_central else max(0.0, 1 / float(start.min()) - start.size)
        self.formula += "" if is_central else " + (1 − ε)(1/min x_1 − d)"
        self.formula += ", or R²/S where distance gives an R²"

    def bound(self, constants: Constants, sums: Sums, t: Vector) -> Vector:
        length, dim, first = self._plain.length(sums, t), constants.dim, self._first_gap()
        share = np.minimum(1.0, dim / (length * first))
        distance = -dim * np.log(share) + (1 - share) * self._off_centre
        return np.minimum(share * first + distance / length, constants.squared_radius / length)

    def obstacle(self, constants: Constants) -> None:
        return None
