"""What the theorems are stated in."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from mdrun.arrays import Vector


@dataclass(frozen=True)
class Constants:
    """Known before the run. One that does not exist, or is not known, is infinite."""

    steps: int
    alpha: float
    gradient_bound: float  # G
    squared_radius: float  # R²
    largest_divergence: float  # Dmax
    variance: float  # A bound on q = ‖g‖_*²/(2α), or on its expectation.
    offset: float  # What the theorem adds to R²; 0 but for one bandit bound.
    eta: float = math.nan  # The base step, once it is chosen.


class Sums(NamedTuple):
    """Running figures, by run or by checkpoint. w_s, the weight of step s, is η_s or 1."""

    weight: Vector  # Σ w_s
    value: Vector  # Σ w_s f_s(x_s)
    inner: Vector  # Σ w_s <g_s, x_s>
    step: Vector  # Σ w_s η_s
    energy: Vector  # Σ w_s η_s ‖g_s‖_*²
    drift: Vector  # Σ (1/η_s − 1/η_{s−1}) D(x*, x_s), where a theorem asks for it
    least_value: Vector  # min f(x_s)
    top_square: Vector  # max ‖g_s‖_*²
    eta: Vector  # η_t
