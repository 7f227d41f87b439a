"""The geometry of a run: all that methods, theorems and certificates know of map, set and penalty.

A step from x against v, with the weight w on the penalty's kinks h, is

    P(x, v, w) = argmin over the set of <v, ·> + w h + D(·, x)

This class takes it in Python, through the map's documented functions. A subclass is a quicker or
more exact way to the same point, and falls back on its parent for whatever it does not support.
"""

import copy
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mdrun.errors import MismatchError, RunError
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Kernel, PythonStage, Stage
from mdrun.maths.kernels.vector import add_scaled, combine_rows
from mdrun.maths.norms import Norm
from mdrun.maths.penalties.regulariser import UNIFORM, Regulariser
from mdrun.support.arrays import Matrix, Vector, real_array, repeated, zero_rows

UNDERFLOWN = 1e-290  # An entry below this has lost digits that its dual still has.
_OUTSIDE = 1e-6  # A relative distance from the set that no rounding of a user's map explains.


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


class Geometry:
    is_round = False  # A step is x − ηg, and then the set's own projection.
    is_barrier = False  # Φ is infinite where a weight is 0, and R² may be too.
    has_alpha = True  # Without one, `alpha` is only the 1 that makes α/L a step.
    has_read_data = False  # The map has adapted to the problem's rows.
    stays_positive = False  # No step makes a weight 0.
    unproven: str | None = None  # Why no theorem covers it.
    bandit: BanditConstants | None = None
    shipped_map: str | None = None  # The choice of `mirror` whose steps it takes, if any.
    penalty = Regulariser()

    def __init__(self, mirror: Any) -> None:
        """`mirror` is a MirrorMap that knows its set and dimension. Maps import this module."""
        self.mirror = mirror
        self.name: str = mirror.name
        self.constraint: Constraint = mirror.constraint
        self.dim: int = mirror.dim
        self.norm: Norm = mirror.norm
        self.alpha: float = mirror.alpha

    def with_penalty(self, penalty: Regulariser) -> Self:
        other = copy.copy(self)
        other.penalty = penalty
        return other

    # Distances.

    def divergence(self, x: Vector, y: Vector) -> float:
        """D(x, y)"""
        return float(self.mirror.divergence(x, y))

    def squared_radius(self, start: Vector) -> float:
        """R²: the sup over the set of D(·, start), or a proven bound on it."""
        return float(self.mirror.squared_radius(start))

    def largest_divergence(self) -> float:
        """Dmax: the sup of D over all pairs in the set, or a proven bound on it."""
        return float(self.mirror.largest_divergence())

    def rounding_scale(self, x: Vector) -> float:
        """The size of the numbers that a step computes x from."""
        return self.norm.primal(x)

    def cvxpy_divergence(self, cvxpy: Any, move: Any, start: Vector, unit: float) -> Any:
        """What rises with D(start + unit · move, start), for CVXPY. None if it has no form."""
        return None

    # Points.

    def check_start(self, start: Vector) -> None:
        """Raise InputError if a run that starts at this point of the set could not leave it."""

    def check_point(self, x: Vector) -> None:
        """Raise InputError if no step can start from x, which may lie outside the set."""

    def iterates(self, start: Vector, runs: int) -> Iterates:
        return Iterates(repeated(start, runs), repeated(self.mirror.to_dual(start), runs))

    def dual_of(self, x: Vector, start: Vector) -> Vector:
        """The dual that x would have, had steps led to it from `start`."""
        return np.asarray(self.iterates(x, 1).dual[0])

    def moved(self, iterates: Iterates, v: Vector) -> Vector:
        """One run's point after a step against v, outside any loop."""
        Loop(self.step_stages(iterates, v[None].copy(), np.ones(1))).run()
        return np.asarray(iterates.point[0])

    # Stages.

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        """Move each run to P(x, η direction, 0)."""

        def step(t: int) -> None:
            for k, theta in enumerate(iterates.dual - eta[:, None] * direction):
                if np.isfinite(theta).all():
                    iterates.point[k], iterates.dual[k] = self._settle(theta)
                else:
                    iterates.point[k] = math.nan

        return [PythonStage(step)]

    def proximal_stages(
        self,
        iterates: Iterates,
        direction: Matrix,
        eta: Vector,
        weight: Vector,
        metric: Matrix = UNIFORM,
    ) -> list[Stage]:
        """Move each run to P(x, η direction, weight). Raises MismatchError if that is not known.

        A method that has divided the direction by a diagonal `metric` of its own gives that too.
        """
        penalty = self.penalty
        if penalty.is_level_on(self.constraint):
            return self.step_stages(iterates, direction, eta)
        if shrinking := self._shrinking(iterates, weight, metric):
            descent, *projection = self.step_stages(iterates, direction, eta)
            return [descent, shrinking, *projection]
        if not metric.size and (slopes := penalty.slopes_on(self.constraint, self.dim)) is not None:
            tilted = zero_rows(*direction.shape)
            tilting = combine_rows(tilted, eta, direction, weight, slopes[None])
            return [tilting, *self.step_stages(iterates, tilted, np.ones(eta.size))]
        own_metric = " with this method's step for each coordinate" if metric.size else ""
        raise MismatchError(
            f"{penalty.term.key} has no exact step for mirror={self.name} on "
            f"constraint={self.constraint.name}{own_metric}. {penalty.term.remedy}"
        )

    def check_proximal_step(self, start: Vector, in_metric: bool) -> None:
        """Raise MismatchError unless `proximal_stages` would work."""
        if not self.penalty.is_level_on(self.constraint):
            ones, one = np.ones((1, self.dim)), np.ones(1)
            metric = ones if in_metric else UNIFORM
            self.proximal_stages(self.iterates(start, 1), ones, one, one, metric)

    def _shrinking(self, iterates: Iterates, weight: Vector, metric: Matrix) -> Stage | None:
        """The penalty's own step, where it is exact between the first of `step_stages` and the
        others."""
        return None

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
            for k, (target, x) in enumerate(zip(targets, iterates.point, strict=True)):
                is_finite = np.isfinite(x).all() and np.isfinite(target).all()
                out[k] = self._divergence_to(target, x, iterates.dual[k]) if is_finite else math.nan

        return PythonStage(measure)

    def _divergence_to(self, target: Vector, x: Vector, dual: Vector) -> float:
        """D(target, x) for an iterate x. Its dual knows the entries that have underflown."""
        if dual.size != x.size or np.isfinite(self.mirror.to_dual(x)).all():
            return self.divergence(target, x)
        heights = [self.mirror.potential(np.where(y == 0, UNDERFLOWN, y)) for y in (target, x)]
        return max(0.0, float(heights[0] - heights[1] - dual @ (target - x)))

    def _settle(self, theta: Vector) -> tuple[Vector, Vector]:
        """The point that belongs to θ, and that point's own dual."""
        x = real_array("The result of from_dual", self.mirror.from_dual(theta.copy()))
        distance = np.abs(self.constraint.project(x) - x).max() if np.isfinite(x).all() else 0.0
        if distance > _OUTSIDE * np.abs(x).max():
            raise RunError(
                f"{type(self.mirror).__name__}.from_dual returned a point outside "
                f"constraint={self.constraint.name}, by {distance:.3g}. It must include the "
                "projection. A subclass of mdrun.SeparableMap needs none."
            )
        dual = real_array("The result of to_dual", self.mirror.to_dual(x))
        is_lost = ~np.isfinite(dual) | (dual.size == x.size and (x > 0) & (x < UNDERFLOWN))
        # A weight that has underflown keeps its θ, shifted as the heaviest weight's was.
        heaviest = np.where(is_lost, -math.inf, dual).argmax()
        return x, np.where(is_lost, theta - theta[heaviest] + dual[heaviest], dual)


@Kernel
def descend(t: int, dual: Matrix, direction: Matrix, eta: Vector) -> None:
    """θ ← θ − η g. A dual may have further entries, which stay."""
    for k in range(len(dual)):
        add_scaled(dual[k, : direction.shape[1]], -eta[k], direction[k])
