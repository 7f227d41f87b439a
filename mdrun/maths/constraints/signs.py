"""What a set allows of its entries' signs and of their sum, worked out for a user's set too."""

import numpy as np

from mdrun.maths.constraints.base import Constraint, Signs
from mdrun.maths.constraints.limits import limits_of

_ROUNDING = 1e-9  # Of a minimiser that was found by projections, relatively.


def is_nonnegative(constraint: Constraint, dim: int) -> bool:
    """Whether no point has a negative entry. For a user's set this takes `dim` minimisers."""
    if limits := limits_of(constraint, dim):
        return bool(limits.lower.min() >= 0)
    if not (constraint.bounded and constraint.holds_vectors and constraint.signs is Signs.UNKNOWN):
        return False
    corners = (constraint.minimizer(np.eye(1, dim, j)[0]) for j in range(dim))
    return all(np.min(x) >= -_ROUNDING * np.abs(x).max() for x in corners)


def range_of_sum(constraint: Constraint, dim: int) -> tuple[float, float]:
    """The least and the greatest Σ x over the set."""
    falling, rising = constraint.support(np.outer([-1.0, 1.0], np.ones(dim)))
    return -float(falling), float(rising)


def is_positive(constraint: Constraint, dim: int) -> bool:
    """Whether no point has a negative entry, and none is 0."""
    if not is_nonnegative(constraint, dim):
        return False
    least, greatest = range_of_sum(constraint, dim)
    return least > _ROUNDING * greatest


def lies_in_unit_simplex(constraint: Constraint, dim: int) -> bool:
    return is_nonnegative(constraint, dim) and np.allclose(
        range_of_sum(constraint, dim), 1.0, rtol=_ROUNDING, atol=0.0
    )
