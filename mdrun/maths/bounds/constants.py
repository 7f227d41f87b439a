"""What the theorems know before a run."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """One that does not exist, or is not known, is infinite."""

    dim: int
    alpha: float
    gradient_bound: float  # G
    squared_radius: float  # R²
    largest_divergence: float  # Dmax
    variance: float  # A bound on q = ‖g‖_*²/(2α), or on its expectation.
    offset: float  # What the theorem adds to R²; 0 but for one bandit bound.
    # For a barrier on an unbounded set, and points u between x* and x_1: bounds on f(u) − f*, and
    # D(u, x_1).
    detours: tuple[tuple[float, float], ...] = ()
    eta: float = math.nan  # The base step, once it is chosen.
