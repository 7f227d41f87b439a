"""The best point and the best lower bound so far."""

import math
from functools import cached_property

from mdrun.arrays import Vector
from mdrun.errors import RunError
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.reference import certificate

SHARP, GOOD_ENOUGH = 1e-11, 1e-7  # Errors, relative to the optimum.


class Best:
    def __init__(self, problem: Oracle) -> None:
        self.problem = problem
        self.point: Vector | None = None
        self.value, self.lower = math.inf, -math.inf
        self._strongest: certificate.Minorant | None = None

    @cached_property
    def at_center(self) -> float:
        """The scale of the objective's values."""
        center = self.problem.constraint.center(self.problem.dim)
        try:
            return abs(float(self.problem.objective(center[None])[0]))
        except RunError:  # A user's function need not be finite where no iterate goes.
            return 0.0

    @property
    def error(self) -> float:
        return max(0.0, self.value - self.lower)

    def offer(self, point: Vector, *minorants: certificate.Minorant) -> None:
        tangent = certificate.tangent(self.problem, point)
        self.take(point, tangent.value, tangent, *minorants)

    def take(self, point: Vector, loss: float, *minorants: certificate.Minorant) -> None:
        """`loss` is f at the point, without the ridge."""
        value = loss + float(self.problem.penalty.values(point[None])[0])
        if self.point is None or value <= self.value:
            self.point, self.value = point, value
        # A bound that is only local must be worked out again around a new best point.
        known = filter(None, [self._strongest, *minorants])
        bounds = [(each.lowest(self.problem, self.point), each) for each in known]
        self.lower, self._strongest = max(bounds, key=lambda pair: pair[0])

    def within(self, relative: float) -> bool:
        if self.point is None:
            return False
        excess = self.value - self.lower - relative * abs(self.value)
        return excess <= 0 or excess <= 1e-15 * self.at_center
