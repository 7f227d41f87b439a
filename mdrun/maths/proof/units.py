"""The units in which a proof is found, so that a solver's tolerance means the same in any."""

import math

import numpy as np

from mdrun.maths.plan import Plan
from mdrun.maths.proof.hypotheses import hypotheses_of
from mdrun.maths.proof.tape import Tape
from mdrun.support.arrays import Vector


class Units:
    """In these, R² = 1/2 and α = G = L = 1."""

    def __init__(self, plan: Plan, tape: Tape) -> None:
        geometry, radius = plan.geometry, plan.constants.squared_radius
        self.length = math.sqrt(2 * radius / geometry.alpha)
        hypotheses = hypotheses_of(plan)
        self.slope = plan.smoothness * self.length if plan.problem.is_smooth else hypotheses.G
        self.value, self.mu = self.slope * self.length, hypotheses.mu / hypotheses.L
        is_bounded = geometry.constraint.bounded
        self.largest = geometry.largest_divergence() / (2 * radius) if is_bounded else math.inf
        steps = self.slope / (geometry.alpha * self.length)
        self._factors = np.where(tape.is_point, 1.0, steps)[: tape.count]

    def move(self, vector: Vector) -> Vector:
        """The coefficients of a point or of a step, in these units."""
        return self._factors * vector[: self._factors.size]
