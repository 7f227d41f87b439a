"""Tests a user's L and distance against the tangents at the points that a run reports."""

import math
from contextlib import suppress

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.plan import Plan
from mdrun.support.arrays import Matrix, Vector

Tangent = tuple[Vector, float, Vector]


class StatedConstants:
    """Collects, at each checkpoint, what the audit needs to refute a false L or distance."""

    def __init__(self, plan: Plan, smoothness: float) -> None:
        """`smoothness` is the user's L, or infinite."""
        self._problem, self._geometry = plan.problem, plan.geometry
        self._start, self._smoothness = plan.start, smoothness
        self._needs_norm = plan.theorem.needs_smoothness == "in the norm"
        stated = plan.options.distance
        # D(x*, x_1) ≥ α‖x* − x_1‖²/2, so a true distance puts x* within this of the start.
        self._reach = math.inf
        if stated is not None and self._geometry.has_alpha:
            self._reach = math.sqrt(2 * stated / self._geometry.alpha)
        self._first = self._tangent(self._start)
        self._earlier: dict[int, Tangent] = {}

    def read(self, points: Matrix) -> dict[str, Vector]:
        """`floor`: what f* is at least, if distance is true. `excess`: how far f rises above the
        model that L gives, and `excess_of`: the size of the terms of that."""
        found = np.tile([-math.inf, -math.inf, 0.0], (len(points), 1))
        for k, point in enumerate(points):
            with suppress(RunError):  # The run itself reports a point that has overflowed.
                now, before = self._tangent(point.copy()), self._earlier.get(k, self._first)
                floor = max(self._floor(now), self._floor(self._first))
                found[k] = floor, *max(self._excess(before, now), self._excess(now, before))
                self._earlier[k] = now
        return dict(zip(("floor", "excess", "excess_of"), found.T, strict=True))

    def _tangent(self, x: Vector) -> Tangent:
        return x, *self._problem.tangent(x)

    def _floor(self, tangent: Tangent) -> float:
        if self._reach == math.inf:
            return -math.inf
        x, value, slope = tangent
        fall = self._reach * self._geometry.norm.dual(slope[None])[0]
        return float(value + slope @ (self._start - x) - fall)

    def _excess(self, old: Tangent, new: Tangent) -> tuple[float, float]:
        if self._smoothness == math.inf:
            return -math.inf, 0.0
        (x, value, slope), (y, new_value, new_slope), geometry = old, new, self._geometry
        if self._needs_norm:
            model = self._smoothness * geometry.norm.primal(y - x) ** 2 / 2
        else:
            model = self._smoothness * geometry.divergence(y, x) / geometry.alpha
        terms = abs(value) + abs(new_value) + (abs(slope) + abs(new_slope)) @ (abs(x) + abs(y))
        return float(new_value - value - slope @ (y - x) - model), float(terms)
