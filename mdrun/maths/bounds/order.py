"""The check that gaps and bounds lie in the order that the theorems prove."""

import math

import numpy as np

from mdrun.support.arrays import Indices, Vector

Pairs = tuple[tuple[str, str], ...]  # Of curves, the lower one first.

ALWAYS: Pairs = (("gap", "gap_certified"), ("gap_tracking", "bound_tracking"))
BY_THEOREM: Pairs = (("gap", "bound_observed"), ("bound_observed", "bound"), ("gap", "bound"))
CERTIFICATE = "gap_certified", "bound"
BY_LINEARISATION: Pairs = (*BY_THEOREM, CERTIFICATE)  # The proof bounds the linearised gap.

_EPSILON = float(np.finfo(np.float64).eps)


def rounding(steps: Indices, precision: float) -> Vector:
    """The relative error that sums of t terms and products of long vectors can carry.

    `precision` is that of the oracle's own arithmetic.
    """
    return max(1e-12, 64 * precision) + 4 * _EPSILON * steps.astype(np.float64)


def first_breach(low: Vector, high: Vector, relative: Vector, magnitude: Vector) -> int | None:
    """Where `low` first exceeds `high`, by more than the rounding of terms of this magnitude."""
    exceeds = (low < math.inf) & (low > high + relative * (magnitude + np.abs(high)))
    breaches = exceeds | (high == -math.inf)
    return int(breaches.argmax()) if breaches.any() else None
