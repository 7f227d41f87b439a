"""A product of simplices: consecutive blocks of weights, each with a total of its own."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.constraints.base import Constraint, Signs, sparse_weights
from mdrun.maths.constraints.limits import Limits, LimitsAndSums
from mdrun.support import checks
from mdrun.support.arrays import Rows, Vector, by_blocks


class Simplices(LimitsAndSums):
    """Weights of 0 or more, in consecutive blocks that each sum to `radius`.

    `sizes` is a list of the blocks' sizes, or one size for all. Without it there is one block.
    `radius` is one total for all, or a list. With a `cap`, no weight is above it.
    """

    signs = Signs.SUM_IS_FIXED
    # A user's subclass of Simplex may have a `cap` or `sizes` of its own.
    _mdrun_cap, _mdrun_sizes = math.inf, None

    def __init__(
        self,
        sizes: Sequence[int] | int | None = None,
        radius: Sequence[float] | float = 1.0,
        cap: float | None = None,
    ) -> None:
        self.radius = checks.each(checks.size, "constraint.radius", radius)
        if sizes is not None:
            self._mdrun_sizes = checks.each(checks.whole, "constraint.sizes", sizes)
        if cap is not None and checks.size("constraint.cap", cap) < np.max(self.radius):
            self._mdrun_cap = float(cap)

    def _lower_and_upper(self) -> tuple[float, float]:
        return 0.0, self._mdrun_cap

    def _sizes_and_totals(self, dim: int) -> tuple[Any, Any]:
        sizes: Any = dim if self._mdrun_sizes is None else self._mdrun_sizes
        sizes = sizes if np.ndim(sizes) else np.full(max(1, dim // sizes), sizes)
        if sizes.sum() != dim:
            raise InputError(
                f"constraint.sizes add up to {sizes.sum():,}, and a point has {dim:,} entries. "
                "Give sizes that add up to that, or one size that divides it, or set dim."
            )
        if np.shape(self.radius) not in ((), sizes.shape):
            raise InputError(
                f"constraint.radius has {np.size(self.radius):,} entries, and there are "
                f"{sizes.size:,} blocks. Give one number, or one for each block."
            )
        totals = np.full(sizes.size, self.radius)
        # The slack lets a cap of 1/size pass, however it was rounded.
        if (least := float(np.max(totals / sizes))) * (1 - 1e-14) > self._mdrun_cap:
            raise InputError(
                f"constraint.cap={self._mdrun_cap:g} leaves no point, as the weights cannot reach "
                f"their total. Give a cap of at least {least!r}."
            )
        return sizes, totals

    def support(self, directions: Rows) -> Vector:
        """Without a cap each block puts all on its best coordinate, which needs no sort."""
        if is_capped(self):
            return super().support(directions)
        limits = Limits(self, directions.shape[1])
        return by_blocks(
            lambda rows: limits.by_block(np.maximum, rows) @ limits.totals, directions, densify=True
        )

    def center(self, dim: int) -> Vector:
        sizes, totals = self._sizes_and_totals(dim)
        return np.repeat(totals / sizes, sizes)

    def rounded_in(self, x: Vector) -> Vector:
        weights = self._scaled(np.maximum(x, 0.0))
        return weights if weights.max() <= self._mdrun_cap else self.project(x)

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        if is_capped(self):
            return super().random_point(random, dim)
        return self._scaled(random.exponential(size=dim))

    def sparse_point(self, random: np.random.Generator, dim: int) -> Vector:
        sizes, totals = self._sizes_and_totals(dim)
        weights = np.repeat(totals, sizes) * sparse_weights(random, dim)
        return self.project(weights) if is_capped(self) or sizes.size > 1 else weights

    def _scaled(self, weights: Vector) -> Vector:
        """Each block of these weights, scaled to its total."""
        sizes, totals = self._sizes_and_totals(weights.size)
        sums = np.add.reduceat(weights, np.cumsum(sizes) - sizes)
        return np.asarray(weights * np.repeat(totals / sums, sizes))


def is_capped(constraint: Constraint) -> bool:
    return getattr(constraint, "_mdrun_cap", math.inf) < math.inf
