"""The check that gaps and bounds lie in the order that the theorems prove."""

import numpy as np

from mdrun.arrays import Indices, Vector

ALWAYS = (("gap", "gap_certified"), ("gap_tracking", "bound_tracking"))
BY_THEOREM = (("gap", "bound_observed"), ("bound_observed", "bound"), ("gap", "bound"))
BY_LINEARISATION = (("gap_certified", "bound"),)

_EPSILON = float(np.finfo(np.float64).eps)


def rounding(steps: Indices) -> Vector:
    """The relative error that sums of t terms and products of long vectors can carry."""
    return 1e-12 + 4 * _EPSILON * steps.astype(np.float64)


def first_breach(low: Vector, high: Vector, steps: Indices, magnitude: Vector) -> int | None:
    """Where `low` first exceeds `high`, by more than the rounding of terms of this magnitude."""
    breaches = np.flatnonzero(low > high + rounding(steps) * (magnitude + np.abs(high)))
    return int(breaches[0]) if breaches.size else None
