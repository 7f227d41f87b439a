"""Where x* may lie: in the set, and within `distance` of the start if that is given."""

import math

import numpy as np

from mdrun.maths.plan import Plan
from mdrun.support.arrays import Vector

_MOST_PULLS = 20


class Minimisers:
    def __init__(self, plan: Plan) -> None:
        self._set, self._geometry, self._start = plan.problem.constraint, plan.geometry, plan.start
        self._distance = math.inf if plan.options.distance is None else plan.options.distance
        by_map = math.sqrt(2 * self._distance / plan.geometry.alpha) * plan.geometry.norm.l2_ratio()
        # About how far from the start they go, in ℓ₂.
        self.reach = min(by_map, math.sqrt(self._set.farthest(plan.start)))

    def draw(self, random: np.random.Generator) -> Vector:
        """Mostly as far away as it may be."""
        way, direction = random.random(2), random.normal(size=self._start.size)
        if way[0] < 0.6:
            direction *= np.abs(direction) == np.abs(direction).max()
        if self._set.bounded and way[1] < 0.5:
            return self._allowed(self._set.minimizer(direction))
        far = self._allowed(self._start + 2 * self.reach / np.linalg.norm(direction) * direction)
        return far if way[1] < 0.85 else self._start + random.random() * (far - self._start)

    def near(self, point: Vector, size: float, random: np.random.Generator) -> Vector:
        outward = random.normal() * (point - self._start)
        aside = random.normal(size=point.size) * self.reach / math.sqrt(point.size)
        return self._allowed(point + size * (outward + aside * (random.random() < 0.5)))

    def pushed(self, point: Vector, random: np.random.Generator) -> tuple[Vector, Vector]:
        """A point of the boundary near this one, and an outward normal there, about as long as
        the reach. The normal is 0 if the push meets no boundary where x* may lie."""
        aside = random.normal(size=point.size) * self.reach * (random.random() < 0.5)
        size = 0.001 ** random.random()
        edge = self._set.project(beyond := point + size * (point - self._start + aside))
        return (point, 0 * point) if self.fault(edge) else (edge, (beyond - edge) / size)

    def fault(self, point: Vector) -> str | None:
        if not np.abs(self._set.project(point) - point).max() <= 1e-12 * np.abs(point).max():
            return "x* lies outside the set"
        if self._distance < math.inf and not self._divergence(point) <= self._distance:
            return "x* lies beyond the distance"
        return None

    def _divergence(self, point: Vector) -> float:
        return self._geometry.divergence(point, self._start)

    def _allowed(self, point: Vector) -> Vector:
        """Projected, and then pulled towards the start. One pull will do if D is quadratic."""
        point = self._set.project(point)
        for pull in range(_MOST_PULLS):
            if self._distance == math.inf or (found := self._divergence(point)) <= self._distance:
                return point
            share = math.sqrt(self._distance / found) if found < math.inf else 0.5
            point = self._start + share * (1 - 1e-14 * 4**pull) * (point - self._start)
        return self._start
