"""The one step for every separable map Φ(x) = Σ φ(x_j), on every set of limits and sums.

It moves θ = φ′(x) against the gradient, and `balancing` finds the point of the set that belongs
to it. θ is kept from step to step, so a weight that has underflown can recover.
"""

from functools import cached_property
from typing import Any

import numpy as np

from mdrun.errors import InputError
from mdrun.maths import users_code
from mdrun.maths.constraints.limits import Limits, blocks_of, limits_of
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.geometry.base import Geometry, Iterates, descend
from mdrun.maths.kernels.stage import PythonStage, Stage
from mdrun.maths.norms import BlockNorm, LpNorm
from mdrun.support.arrays import Matrix, Vector


class SeparableGeometry(Geometry):
    """A subclass that gives a compiled `_inverse_stage` runs without Python."""

    def __init__(self, mirror: Any) -> None:
        """On several blocks Φ adds up, and each block has the α of a simplex with its total."""
        super().__init__(mirror)
        sizes, totals = blocks_of(self.constraint, self.dim)
        if len(sizes) > 1 and self.norm == LpNorm(1):
            radii, kinds = np.unique(totals, return_inverse=True)
            inverses = np.array(
                [1 / mirror.on(Simplex(r), self.dim).alpha for r in radii.tolist()]
            )[kinds]
            self.alpha = float(1 / inverses.sum())
            self.norm = BlockNorm(np.cumsum([0, *sizes]), self.alpha * inverses)
        elif len(sizes) > 1:  # Σ ‖h_b‖_p² may be this much less than ‖h‖_p².
            self.alpha /= len(sizes) ** (2 / getattr(self.norm, "p", 2) - 1)

    @cached_property
    def limits(self) -> Limits:
        limits = limits_of(self.constraint, self.dim)
        assert limits is not None
        return limits

    def check_start(self, start: Vector) -> None:
        if not np.isfinite(self._dual(start)).all():
            raise InputError(
                f"start lies on the boundary of the set, which mirror={self.name} can never "
                "leave. Give a start strictly inside it, such as one with every entry above 0, "
                "or use mirror=euclidean."
            )

    def step_stages(self, iterates: Iterates, direction: Matrix, eta: Vector) -> list[Stage]:
        return [
            descend(iterates.dual, direction, eta),
            self.limits.balancing(iterates.dual, iterates.point, self._dual, self._inverse_stage),
        ]

    def _shrinking(self, iterates: Iterates, weight: Vector, metric: Matrix) -> Stage | None:
        """Where φ′(0) is 0, θ and x have the same signs, so a lasso may shrink θ."""
        is_exact = self.penalty.is_separable and not (self.limits.has_sums or metric.size)
        if is_exact and np.all(self._dual(np.zeros(self.dim)) == 0):
            return self.penalty.proximal_stage(iterates.dual, weight)
        return None

    def _dual(self, x: Vector) -> Vector:
        """φ′, which may be infinite or NaN at the edge of its domain."""
        return self._asked("to_dual", x, "outside the loop")

    def _inverse_stage(self, theta: Vector, x: Vector) -> Stage:
        """Write (φ′)⁻¹(θ) into x."""

        def invert(t: int) -> None:
            x[:] = self._asked("inverse", theta, f"at step {t}")

        return PythonStage(invert)

    def _asked(self, name: str, entries: Vector, when: str) -> Vector:
        who = f"{type(self.mirror).__name__}.{name}"
        with np.errstate(all="ignore"):
            returned = users_code.call(who, when, getattr(self.mirror, name), entries.copy())
        if np.shape(returned)[:1] not in ((self.dim,), (2 * self.dim,)):
            raise InputError(f"{who} must return an array with an entry for each coordinate.")
        return np.asarray(returned, dtype=np.float64)
