"""What the solver asks of a mirror map."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from mdrun.arrays import Matrix, Rows, Vector, repeated
from mdrun.constraints.base import Constraint
from mdrun.constraints.unconstrained import Unconstrained
from mdrun.errors import InputError, MismatchError
from mdrun.kernels.stage import PythonStage, Stage
from mdrun.norms import LpNorm, Norm
from mdrun.part import Part

Formula = TypeVar("Formula", bound=Callable[..., Any])
# Gauss and Legendre's three points on [0, 1], with their weights.
_NODES = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


def on_points(formula: Formula) -> Formula:
    """Lets a map's formula take lists, and work outside a run, on the map's `home`."""

    @wraps(formula)
    def placed(mirror: "MirrorMap", *points: Any, **named: Any) -> Any:
        points += tuple(named[name] for name in sorted(named))
        vectors = [np.asarray(point, dtype=np.float64).ravel() for point in points]
        if vectors[0].size != vectors[-1].size:
            raise InputError(f"The points have {vectors[0].size} and {vectors[-1].size} entries.")
        if not mirror.is_placed:
            home, *_ = [mirror.home(vector) for vector in vectors]
            mirror = mirror._placed(home, vectors[0].size, None)
        return formula(mirror, *vectors)

    return cast(Formula, placed)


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


class MirrorMap(Part, ABC):
    """A potential Φ that is `alpha`-strongly convex in `norm` on the sets that it fits.

    A new one needs `potential`, `to_dual` and `from_dual`, and for a `bound` also `squared_radius`.
    """

    norm: Norm = LpNorm(2)
    alpha = 1.0
    is_round = False  # A step is x − ηg, and then the set's own projection.
    sets: tuple[type[Constraint], ...] = (Constraint,)
    constraint: Constraint
    dim: int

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

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        """What rises with D(start + unit · move, start), for CVXPY. ℓ₂ stands in by default."""
        return cvxpy.sum_squares(move)

    @property
    def is_placed(self) -> bool:
        return hasattr(self, "constraint")

    def home(self, point: Vector) -> Constraint:
        """The set that the map takes when it is given none."""
        return Unconstrained()

    def fits(self, constraint: Constraint) -> bool:
        if self.sets == (Constraint,):
            return constraint.holds_vectors
        return isinstance(constraint, self.sets)

    def on(self, constraint: Constraint, dim: int, features: Rows | None = None) -> "MirrorMap":
        """This map on a set. `features` are the problem's data, for a map that adapts to them."""
        if not self.fits(constraint):
            raise MismatchError(f"mirror={self.name} does not fit constraint={constraint.name}.")
        return self._placed(constraint, dim, features)

    def _placed(self, constraint: Constraint, dim: int, features: Rows | None) -> "MirrorMap":
        placed = copy.copy(self)
        placed.constraint, placed.dim = constraint, dim
        return placed.adapted(features)

    def adapted(self, features: Rows | None) -> "MirrorMap":
        """Set what depends on the set, the dimension or the data."""
        return self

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

    def settle(self, theta: Vector) -> tuple[Vector, Vector]:
        """The point that belongs to theta, and that point's own dual."""
        x = self.from_dual(theta)
        return x, self.to_dual(x)

    def divergence_stage(self, targets: Matrix, iterates: Iterates, out: Vector) -> Stage:
        """Measure D(target, present point) for each run."""

        def measure(t: int) -> None:
            for k, x in enumerate(iterates.point):
                finite = np.isfinite(x).all()
                out[k] = (
                    self.divergence_from(targets[k], x, iterates.dual[k]) if finite else math.nan
                )

        return PythonStage(measure)
