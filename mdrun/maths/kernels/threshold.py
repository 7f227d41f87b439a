"""The Euclidean projection onto a simplex, which the ℓ₁ ball shares."""

from mdrun.maths.kernels.scalar import larger, rebased
from mdrun.maths.kernels.stage import helper
from mdrun.maths.kernels.vector import BLOCK, largest
from mdrun.support.arrays import Vector


@helper
def project_onto_simplex(y: Vector, total: float) -> None:
    """Replace y by max(y − τ, 0), with the τ that makes it sum to `total`.

    Michelot's method: τ rises to the mean excess of the entries above it until none drops out.
    Entries are measured from the largest, which keeps the result exact when y is huge.
    """
    top = largest(y)
    threshold = -total
    survivors = y.size + 1
    while True:
        count, mass = 0, 0.0
        for j in range(y.size):
            depth = y[j] - top
            count += 1 if depth > threshold else 0
            mass += depth if depth > threshold else 0.0
        if count >= survivors or count == 0:
            break
        survivors = count
        threshold = (mass - total) / count
    excess = _lower(y, top, threshold) - total
    # Each survivor carries τ's rounding error. What is left of them is small enough to take it out.
    while abs(excess) > 1e-13 * total:
        count = 0
        for j in range(y.size):
            count += 1 if y[j] > 0.0 else 0
        for j in range(y.size):
            y[j] -= excess / count if y[j] > 0.0 else 0.0
        before, excess = excess, _lower(y, 0.0, 0.0) - total
        if not abs(excess) < abs(before):
            break


@helper
def _lower(y: Vector, top: float, threshold: float) -> float:
    """Replace y by max(y − top − threshold, 0), and return its sum."""
    mass = 0.0
    for first in range(0, y.size, BLOCK):
        block, part = y[first : first + BLOCK], 0.0
        for j in range(block.size):
            block[j] = larger(rebased(block[j], top, -threshold), 0.0)
            part += block[j]
        mass += part
    return mass
