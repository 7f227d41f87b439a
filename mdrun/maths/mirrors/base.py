"""What the solver asks of a mirror map."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from numbers import Real
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mdrun.arrays import Matrix, Rows, Vector, real_array, repeated
from mdrun.errors import InputError, MismatchError
from mdrun.maths import users_code
from mdrun.maths.choice import Choice
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.constraints.subclassed import honoured
from mdrun.maths.constraints.unconstrained import Unconstrained
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.norms import LpNorm, Norm

Value = TypeVar("Value")
# Gauss and Legendre's three points on [0, 1], with their weights.
_NODES = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


def on_points(formula: Callable[..., Value]) -> Callable[..., Value]:
    """Lets a map's formula take lists, and work outside a run."""

    @wraps(formula)
    def placed(mirror: "MirrorMap", *points: Any, **named: Any) -> Value:
        vectors = _vectors(*points, *(named[name] for name in sorted(named)))
        if not mirror.is_placed:
            mirror, *_ = map(mirror.around, vectors)  # Each point is checked.
        return formula(mirror, *vectors)

    return placed


def _vectors(*points: ArrayLike) -> list[Vector]:
    vectors = [real_array("A point or a direction", point).ravel() for point in points]
    if vectors[0].size != vectors[-1].size:
        raise InputError(f"The points have {vectors[0].size} and {vectors[-1].size} entries.")
    return vectors


@dataclass(frozen=True)
class Iterates:
    """One row for each run of a batch. `dual` is ∇Φ(x), which survives when x underflows."""

    point: Matrix
    dual: Matrix


@dataclass(frozen=True)
class BanditConstants:
    """Expected total regret is at most (R² + offset)/η + variance Σ η."""

    variance: float
    offset: float = 0.0


class MirrorMap(Choice, ABC):
    """A potential Φ that is `alpha`-strongly convex in `norm` on the sets that it fits.

    A new one needs `potential`, `to_dual` and `from_dual`, and for a `bound` also `squared_radius`.
    """

    norm: Norm = LpNorm(2)
    alpha = 1.0
    is_round = False  # A step is x − ηg, and then the set's own projection.
    is_barrier = False  # Φ is infinite on the set's boundary, and so is R².
    has_alpha = True  # Without one, `alpha` is only the 1 that makes α/L a step.
    has_read_data = False
    unproven: str | None = None  # Why no theorem covers it.
    stated_alpha: Any = None  # A user's, which a parent's formula must not replace.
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

    def bandit_constants(self) -> BanditConstants | None:
        return None

    def check_start(self, start: Vector) -> None:
        """Raise InputError if ∇Φ does not exist at this point of the set."""

    @on_points
    def divergence(self, x: Vector, y: Vector) -> float:
        """D(x, y) = Φ(x) − Φ(y) − <∇Φ(y), x − y>"""
        height, slope, move = self.potential(y), self.to_dual(y), x - y
        direct = self.potential(x) - height - float(slope @ move)
        if direct > 1e-7 * abs(height) or np.any(np.abs(move) > 0.1 * np.abs(y).max()):
            return max(0.0, direct)
        # Near points, whose potentials cancel: integrate the change of ∇Φ between them.
        rises = (weight * (self.to_dual(y + s * move) - slope) @ move for s, weight in _NODES)
        integral = float(sum(rises))
        # Where ∇Φ bends sharply the two differ by more than rounding, and the first is right.
        return max(0.0, integral if abs(integral - direct) <= 1e-14 * abs(height) else direct)

    def divergence_from(self, target: Vector, point: Vector, dual: Vector) -> float:
        """D(target, point), for an iterate whose dual may know entries that have underflown."""
        return self.divergence(target, point)

    def rounding_scale(self, x: Vector) -> float:
        """The size of the numbers that a step computes x from."""
        return self.norm.primal(x)

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        """What rises with D(start + unit · move, start), for CVXPY. None if it has no form."""
        return None

    def step(self, x: ArrayLike, v: ArrayLike) -> Vector:
        """argmin over the set of <v, ·> + D(·, x)"""
        if not users_code.overrides(self, "potential", "to_dual", "from_dual"):
            return self._own_step(x, v)
        point, direction = _vectors(x, v)
        mirror = self.around(point)
        return np.reshape(mirror.from_dual(mirror.to_dual(point) - direction), np.shape(x))

    def _own_step(self, x: ArrayLike, v: ArrayLike) -> Vector:
        """By the loop's stages."""
        point, direction = _vectors(x, v)
        mirror = self.around(point)
        mirror.check_point(point)
        iterates = mirror.iterates(point, 1)
        Loop(mirror.step_stages(iterates, direction[None].copy(), np.ones(1))).run()
        return np.asarray(iterates.point[0].reshape(np.shape(x)))

    def project(self, y: ArrayLike) -> Vector:
        """The point of the set that minimises D(·, y)."""
        return self.step(y, np.zeros(np.shape(y)))

    @property
    def is_placed(self) -> bool:
        return hasattr(self, "constraint") and hasattr(self, "dim")

    def around(self, point: Vector) -> Self:
        """This map for points like this one: on the set that it was given, or else on its home."""
        if self.is_placed and self.dim == point.size:
            return self
        return self._placed(getattr(self, "constraint", None) or self.home(point), point.size, None)

    def check_point(self, x: Vector) -> None:
        """Raise InputError if no step can start from here."""

    def home(self, point: Vector) -> Constraint:
        """The set that the map takes when it is given none."""
        return Unconstrained()

    def fits(self, constraint: Constraint) -> bool:
        if self.sets == (Constraint,):
            return constraint.holds_vectors
        if users_code.overrides(self, "from_dual"):  # It projects by itself.
            return isinstance(getattr(constraint, "given", constraint), self.sets)
        return isinstance(constraint, self.sets)

    def on(
        self, constraint: Constraint, dim: int | None = None, features: Rows | None = None
    ) -> Self:
        """This map on a set. `features` are the problem's data, for a map that adapts to them."""
        if not self.fits(constraint := honoured(constraint)):
            raise MismatchError(f"mirror={self.name} does not fit constraint={constraint.name}.")
        return self._placed(constraint, dim, features)

    def _placed(self, constraint: Constraint, dim: int | None, features: Rows | None) -> Self:
        placed = copy.copy(self)
        placed.constraint = constraint
        if not hasattr(self, "constraint"):
            is_stated = "alpha" in vars(self) or users_code.overrides(self, "alpha")
            placed.stated_alpha = vars(self).get("alpha", type(self).alpha) if is_stated else None
        placed.adapt_to_set()
        if dim is not None:
            placed.dim = dim
            placed.adapt_to_data(features)
        if isinstance(placed.stated_alpha, Real) and not users_code.overrides(self, "adapt_to_set"):
            vars(placed)["alpha"] = placed.stated_alpha
        return placed

    def adapt_to_set(self) -> None:
        """Set what depends on `self.constraint`."""

    def adapt_to_data(self, features: Rows | None) -> None:
        """Set what depends on `self.dim` or on the data."""

    def iterates(self, start: Vector, runs: int) -> Iterates:
        return Iterates(repeated(start, runs), repeated(self.to_dual(start), runs))

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        """Move each run to argmin η <direction, x> + D(x, its present point)."""

        def step(t: int) -> None:
            for k, theta in enumerate(iterates.dual - eta[:, None] * direction):
                if np.isfinite(theta).all():
                    iterates.point[k], iterates.dual[k] = self.settle(theta)
                else:
                    iterates.point[k] = math.nan

        return [PythonStage(step)]

    @property
    def has_proximal_step(self) -> bool:
        return False

    def proximal_stages(
        self, iterates: Iterates, direction: Matrix, eta: Vector, shrinking: Callable[..., Stage]
    ) -> list[Stage]:
        """The step with a penalty's kinks. `shrinking` is their own step, in a diagonal metric."""
        raise NotImplementedError

    def settle(self, theta: Vector) -> tuple[Vector, Vector]:
        """The point that belongs to theta, and that point's own dual."""
        x = real_array("The result of from_dual", self.from_dual(theta))
        return x, self.to_dual(x)

    def dual_stage(self, iterates: Iterates) -> Stage:
        """Work out the duals of points that no step has made."""

        def measure(t: int) -> None:
            for x, dual in zip(iterates.point, iterates.dual, strict=True):
                dual[:] = self.iterates(x, 1).dual[0] if np.isfinite(x).all() else math.nan

        return PythonStage(measure)

    def progress_stage(self, new: Iterates, old: Iterates, out: Vector) -> Stage:
        """Measure D(new, old) for each run."""
        return self.divergence_stage(new.point, old, out)

    def divergence_stage(self, targets: Matrix, iterates: Iterates, out: Vector) -> Stage:
        """Measure D(target, present point) for each run."""

        def measure(t: int) -> None:
            for k, x in enumerate(iterates.point):
                finite = np.isfinite(x).all() and np.isfinite(targets[k]).all()
                out[k] = (
                    self.divergence_from(targets[k], x, iterates.dual[k]) if finite else math.nan
                )

        return PythonStage(measure)
