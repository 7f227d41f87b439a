"""What a method has done, written in terms of its start, its gradients and its steps' results.

A vector here holds the coefficients of those. The tape also guards that each vector means
something: a point must be a weighted mean of points, and only the Euclidean map lets a gradient be
added to one.
"""

import math
import traceback
from dataclasses import dataclass
from types import FrameType
from typing import NoReturn

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths import users_code
from mdrun.maths.constraints.unconstrained import is_whole_space
from mdrun.maths.plan import Plan
from mdrun.support.arrays import Vector

SIZE = 90  # Enough for 40 steps on a set. The solver's memory grows with its fourth power.
ADVICE = "mdrun stress can still search for a counterexample."
_ROUNDING = 1e-12
_EUCLIDEAN_ONLY = "which has a meaning only for mirror=euclidean"


class Unprovable(MismatchError):
    """The method does something that no fixed coefficients describe."""


@dataclass(frozen=True)
class Tangent:
    point: Vector
    gradient: Vector


@dataclass(frozen=True)
class Step:
    origin: Vector
    direction: Vector
    result: Vector


class Tape:
    judged: int | None = None  # Offline, the tangent at the point whose gap counts.
    claim = math.inf  # The method's bound after the last step.

    def __init__(self, plan: Plan, who: str) -> None:
        self._who, self._is_smooth = who, bool(plan.problem.is_smooth)
        self.is_euclidean = plan.geometry.is_round
        self.has_set = not (self.is_euclidean and is_whole_space(plan.geometry.constraint))
        self.is_point, self.count = np.zeros(SIZE, dtype=bool), 0
        self.start = self._new(is_point=True)
        self.tangents: list[Tangent] = []
        self.steps: list[Step] = []
        self.plays: list[Vector] = []  # x_1 … x_{T+1}
        self.fault: Unprovable | None = None  # The first. It stands even if the method catches it.
        self.frame: FrameType | None = None  # The method's, while it waits at a yield.

    def refuse(self, what: str, remedy: str = "A proof needs fixed coefficients.") -> NoReturn:
        where = users_code.own_line(traceback.extract_stack(self.frame))
        self.fault = self.fault or Unprovable(
            f"{self._who} cannot be proven, as it {what} ({where}). {remedy} {ADVICE}"
        )
        raise self.fault

    def point(self, vector: Vector, in_set: bool = False) -> Vector:
        """A copy of the vector, once it is known to be a point, and if asked one of the set."""
        weights, moves = vector[self.is_point], vector[~self.is_point]
        if not np.isfinite(vector).all():
            self.refuse("moves by a value of f, or by a factor that is not finite")
        if abs(weights.sum() - 1) > _ROUNDING * np.abs(weights).sum():
            self.refuse(f"makes a point of others whose weights add up to {weights.sum():g}, not 1")
        if moves.any() or weights.min() < -_ROUNDING:
            if not self.is_euclidean:
                self.refuse(f"extrapolates, or adds a gradient to a point, {_EUCLIDEAN_ONLY}")
            if in_set and self.has_set:
                self.refuse("yields a point that may leave the set, unlike those of run.step")
        return vector.copy()

    def gradient(self, x: Vector) -> Vector:
        """At a kink, a point that is asked for twice may get two subgradients."""
        return self.tangents[self.tangent_at(x, may_reuse=self._is_smooth)].gradient.copy()

    def tangent_at(self, x: Vector, may_reuse: bool = True) -> int:
        """Its place in `tangents`."""
        x = self.point(x)
        for k, earlier in enumerate(self.tangents if may_reuse else ()):
            if np.allclose(earlier.point, x, rtol=_ROUNDING, atol=0.0):
                return k
        self.tangents.append(Tangent(x, self._new(is_point=False)))
        return len(self.tangents) - 1

    def step(self, x: Vector, v: Vector) -> Vector:
        """argmin over the set of <v, ·> + D(·, x)"""
        if not self.has_set:
            return self.point(x - v)
        if not self.is_euclidean and (v[self.is_point].any() or not np.isfinite(v).all()):
            self.refuse(f"steps along a point or a value, {_EUCLIDEAN_ONLY}")
        self.point(x - v if self.is_euclidean else x)
        self.steps.append(Step(x.copy(), v.copy(), self._new(is_point=True)))
        return self.steps[-1].result.copy()

    def _new(self, is_point: bool) -> Vector:
        if self.count == SIZE:
            self.refuse(f"takes more than {SIZE} gradients and steps", "Lower steps.")
        self.is_point[self.count], self.count = is_point, self.count + 1
        return np.eye(1, SIZE, self.count - 1)[0]
