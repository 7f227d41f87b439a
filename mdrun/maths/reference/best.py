"""The best point and the best lower bound so far."""

import math
from functools import cached_property

from mdrun.errors import RunError
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.reference import certificate
from mdrun.support.arrays import Vector

SHARP, GOOD_ENOUGH = 1e-11, 1e-7  # Errors, relative to the optimum.


class Best:
    def __init__(self, problem: Oracle) -> None:
        self.problem = problem
        self.point: Vector | None = None
        self.value, self.lower = math.inf, problem.floor
        self._strongest: list[certificate.Minorant] = []

    @cached_property
    def at_center(self) -> float:
        """The scale of the objective's values."""
        center = self.problem.constraint.center(self.problem.dim)
        try:
            return abs(float(self.problem.objective(center[None])[0]))
        except RunError:  # A user's function need not be finite where no iterate goes.
            return 0.0

    @property
    def start(self) -> Vector:
        """Where the next solver begins."""
        problem = self.problem
        return problem.constraint.center(problem.dim) if self.point is None else self.point

    @property
    def error(self) -> float:
        return max(0.0, self.value - self.lower)

    def offer(self, point: Vector, *minorants: certificate.Minorant) -> None:
        tangent = certificate.tangent(self.problem, point)
        self.take(point, tangent.value, tangent, *minorants)

    def take(self, point: Vector, loss: float, *minorants: certificate.Minorant) -> float:
        """`loss` is f at the point, without the penalty. Returns the bound of these minorants."""
        problem = self.problem
        value = loss + float(problem.penalty.values(point[None])[0])
        if self.point is None or value <= self.value:
            self.point, self.value = point, value
        new = [line for each in minorants for line in each.usable(problem)]
        # A bound that is only local must be worked out again around a new best point.
        lines = [*self._strongest, *new]
        bounds = [each.lowest(problem, self.point, self.value) for each in lines]
        if lines:
            self.lower = max(bounds)
            self._strongest = [lines[bounds.index(self.lower)]]
        return max(bounds[len(lines) - len(new) :], default=problem.floor)

    def within(self, relative: float) -> bool:
        if self.point is None:
            return False
        excess = self.value - self.lower - relative * abs(self.value)
        return excess <= 0 or excess <= 1e-15 * self.at_center
