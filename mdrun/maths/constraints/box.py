"""The box {lower ≤ x ≤ upper}."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mdrun.errors import InputError
from mdrun.maths.constraints.base import Signs
from mdrun.maths.constraints.limits import Limits, LimitsAndSums
from mdrun.support import checks
from mdrun.support.arrays import Vector

Limit = float | Sequence[float] | Vector


class Box(LimitsAndSums):
    """Vectors with every entry between `lower` and `upper`.

    Each limit is one number for all coordinates, or a list with an entry for each.
    """

    signs = Signs.SEPARATE

    def __init__(self, lower: Limit = -1.0, upper: Limit = 1.0) -> None:
        self.lower = checks.each(checks.number, "constraint.lower", lower)
        self.upper = checks.each(checks.number, "constraint.upper", upper)
        limits = Limits(self, max(np.size(self.lower), np.size(self.upper)))
        if limits.widths[j := limits.widths.argmin()] <= 0:
            raise InputError(
                f"constraint.lower ({limits.lower[j]:g}) must be below constraint.upper "
                f"({limits.upper[j]:g}){f' in entry {j}' if limits.widths.size > 1 else ''}."
            )
        for width in (limits.widths.min(), limits.widths.max()):
            checks.size("The box's width", float(width))

    def _lower_and_upper(self) -> tuple[Any, Any]:
        return self.lower, self.upper

    def random_point(self, random: np.random.Generator, dim: int) -> Vector:
        limits = Limits(self, dim)
        return random.uniform(limits.lower, limits.upper, dim)

    def sparse_point_size(self) -> float:
        return float(np.maximum(np.abs(self.lower), np.abs(self.upper)).max())
