"""What a mirror map is to its user. `geometry/` holds what a run makes of it."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import wraps
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mdrun.errors import InputError, MismatchError
from mdrun.maths import users_code
from mdrun.maths.adapters.constraints import adapted_set
from mdrun.maths.choice import Choice
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.unconstrained import Unconstrained
from mdrun.maths.geometry.base import Geometry
from mdrun.maths.norms import LpNorm, Norm
from mdrun.support.arrays import Rows, Vector, real_array

Value = TypeVar("Value")
# Gauss and Legendre's three points on [0, 1], with their weights.
_NODES = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))
# Points count as near if D is below this share of Φ, and no entry moves by that share of the most.
_CANCELLING, _SHORT_MOVE = 1e-7, 0.1


def on_points(formula: Callable[..., Value]) -> Callable[..., Value]:
    """Lets a map's formula take lists, and work before the map has been given a set."""

    @wraps(formula)
    def checked(mirror: "MirrorMap", *points: Any, **named: Any) -> Value:
        vectors = _vectors(*points, *(named[name] for name in sorted(named)))
        if hasattr(mirror, "constraint") and hasattr(mirror, "dim"):
            return formula(mirror, *vectors)
        placed = [placed_for(mirror, each) for each in vectors]  # This checks each point.
        return formula(placed[0], *vectors)

    return checked


def _vectors(*points: ArrayLike) -> list[Vector]:
    vectors = [real_array("A point or a direction", point).ravel() for point in points]
    if vectors[0].size != vectors[-1].size:
        raise InputError(f"The points have {vectors[0].size} and {vectors[-1].size} entries.")
    return vectors


class MirrorMap(Choice, ABC):
    """A potential Φ that is `alpha`-strongly convex in `norm` on the sets that it fits.

    A new one needs `potential`, `to_dual` and `from_dual`, and for a `bound` also `squared_radius`.
    """

    norm: Norm = LpNorm(2)
    alpha = 1.0
    sets: tuple[type[Constraint], ...] = (Constraint,)
    constraint: Constraint
    dim: int

    def __init_subclass__(cls) -> None:
        """With another potential, our closed form of the divergence no longer applies."""
        if (
            vars(cls).keys() & {"potential", "to_dual"}
            and not users_code.is_ours(cls)
            and users_code.is_ours(cls.divergence)
        ):
            cls.divergence = MirrorMap.divergence  # type: ignore[method-assign]

    @abstractmethod
    def potential(self, x: Vector) -> float:
        """Φ(x)"""

    @abstractmethod
    def to_dual(self, x: Vector) -> Vector:
        """∇Φ(x)"""

    def from_dual(self, theta: Vector) -> Vector:
        """The point of `self.constraint` that minimises Φ(x) − <theta, x>."""
        raise NotImplementedError(f"{type(self).__name__} must define from_dual(theta).")

    def squared_radius(self, start: Vector) -> float:
        """R²: the sup over the set of D(x, start), or a proven bound on it."""
        return math.inf

    def largest_divergence(self) -> float:
        """Dmax: the sup of D over all pairs in the set, or a proven bound on it."""
        return math.inf

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        """D(x, y) = Φ(x) − Φ(y) − <∇Φ(y), x − y>"""
        height, slope, move = self.potential(y), self.to_dual(y), x - y
        direct = self.potential(x) - height - float(slope @ move)
        is_long = np.any(np.abs(move) > _SHORT_MOVE * np.abs(y).max())
        if direct > _CANCELLING * abs(height) or is_long:
            return max(0.0, direct)
        # Near points, whose potentials cancel: integrate the change of ∇Φ between them.
        rises = (weight * (self.to_dual(y + s * move) - slope) @ move for s, weight in _NODES)
        integral = float(sum(rises))
        # Where ∇Φ bends sharply the two differ by more than rounding, and the first is right.
        return max(0.0, integral if abs(integral - direct) <= 1e-14 * abs(height) else direct)

    def step(self, x: ArrayLike, v: ArrayLike) -> Vector:
        """argmin over the set of <v, ·> + D(·, x)"""
        point, direction = _vectors(x, v)
        mirror = placed_for(self, point)
        if users_code.overrides(self, "potential", "to_dual", "from_dual"):
            return np.reshape(mirror.from_dual(mirror.to_dual(point) - direction), np.shape(x))
        (geometry := mirror._make_geometry()).check_point(point)
        return geometry.moved(geometry.iterates(point, 1), direction).reshape(np.shape(x))

    def project(self, y: ArrayLike) -> Vector:
        """The point of the set that minimises D(·, y)."""
        return self.step(y, np.zeros(np.shape(y)))

    def fits(self, constraint: Constraint) -> bool:
        """Whether this map has a step on the set."""
        return self._why_unfit(constraint) is None

    def on(
        self, constraint: Constraint, dim: int | None = None, features: Rows | None = None
    ) -> Self:
        """This map on a set. `features` are the problem's data, for a map that adapts to them."""
        if reason := self._why_unfit(constraint := adapted_set(constraint)):
            raise MismatchError(
                f"mirror={self.name} does not fit constraint={constraint.name}: {reason}. "
                f"mirror={'euclidean' if constraint.holds_vectors else 'von_neumann'} does."
            )
        return _placed(self, constraint, dim, features)

    # What follows is for the maps of mdrun. A user's subclass needs none of it.

    def _why_unfit(self, constraint: Constraint) -> str | None:
        if self.sets == (Constraint,):
            return None if constraint.holds_vectors else "it is a map for vectors"
        if users_code.overrides(self, "from_dual"):  # It projects by itself.
            constraint = getattr(constraint, "given", constraint)
        return None if isinstance(constraint, self.sets) else "it has no exact step on that set"

    def _default_set(self, point: Vector) -> Constraint:
        """The set that the map takes around this point, when it has been given none."""
        return Unconstrained()

    def _adapt_to_data(self, features: Rows | None) -> None:
        """Set what depends on `self.dim` or on the problem's rows."""

    def _make_geometry(self) -> Geometry:
        """That of this map on its set, as long as no user has overridden its formulas."""
        return Geometry(self)


Map = TypeVar("Map", bound=MirrorMap)


def placed_for(mirror: Map, point: Vector) -> Map:
    """The map for points like this one: on the set that it was given, or else on its default."""
    if hasattr(mirror, "constraint") and getattr(mirror, "dim", None) == point.size:
        return mirror
    constraint = getattr(mirror, "constraint", None) or mirror._default_set(point)
    return _placed(mirror, constraint, point.size, None)


def _placed(mirror: Map, constraint: Constraint, dim: int | None, features: Rows | None) -> Map:
    placed = copy.copy(mirror)
    placed.constraint = constraint
    if dim is not None:
        placed.dim = dim
        placed._adapt_to_data(features)
    return placed
