"""Passes over vectors, for kernels. None allocates."""

from mdrun.maths.kernels.scalar import larger
from mdrun.maths.kernels.stage import Kernel, helper
from mdrun.support.arrays import Matrix, Vector

# A sum of n like terms errs by up to n ulps. Summed by blocks, the errors stay those of short sums.
BLOCK = 2048


@helper
def total(a: Vector) -> float:
    whole = 0.0
    for first in range(0, a.size, BLOCK):
        block, part = a[first : first + BLOCK], 0.0
        for j in range(block.size):
            part += block[j]
        whole += part
    return whole


@helper
def dot(a: Vector, b: Vector) -> float:
    product = 0.0
    for j in range(a.size):
        product += a[j] * b[j]
    return product


@helper
def mean(a: Vector) -> float:
    return a[0] if a.size == 1 else total(a) / a.size


@helper
def largest(a: Vector) -> float:
    top = a[0]
    for j in range(a.size):
        top = larger(top, a[j])
    return float(top)


@helper
def largest_size(a: Vector) -> float:
    top = 0.0
    for j in range(a.size):
        top = larger(top, abs(a[j]))
    return top


@helper
def fill(a: Vector, value: float) -> None:
    for j in range(a.size):
        a[j] = value


@helper
def scale(a: Vector, factor: float) -> None:
    for j in range(a.size):
        a[j] *= factor


@helper
def subtract(a: Vector, number: float) -> None:
    for j in range(a.size):
        a[j] -= number


@helper
def set_scaled(a: Vector, factor: float, b: Vector) -> None:
    for j in range(a.size):
        a[j] = factor * b[j]


@helper
def add_scaled(a: Vector, factor: float, b: Vector) -> None:
    for j in range(a.size):
        a[j] += factor * b[j]


@Kernel
def copy_rows(t: int, rows: Matrix, source: Matrix) -> None:
    """From as many rows, or from one row to all."""
    for k in range(len(rows)):
        set_scaled(rows[k], 1.0, source[min(k, len(source) - 1)])


@Kernel
def mix_rows(t: int, rows: Matrix, a: Matrix, b: Matrix, share: Vector) -> None:
    """(1 − share) a + share b, where b may have one row for all."""
    for k in range(len(rows)):
        out, u, v, theta = rows[k], a[k], b[min(k, len(b) - 1)], share[k]
        for j in range(out.size):
            out[j] = (1.0 - theta) * u[j] + theta * v[j]


@Kernel
def combine_rows(t: int, rows: Matrix, a: Vector, u: Matrix, b: Vector, v: Matrix) -> None:
    """a u + b v, with each run's own factors. v may have one row for all."""
    for k in range(len(rows)):
        out, first, second = rows[k], u[k], v[min(k, len(v) - 1)]
        for j in range(out.size):
            out[j] = a[k] * first[j] + b[k] * second[j]


@Kernel
def add_up(t: int, parts: Matrix, out: Vector) -> None:
    """A number for each run, from a row of them for each part of the work."""
    for k in range(out.size):
        out[k] = parts[0, k]
        for part in range(1, len(parts)):
            out[k] += parts[part, k]


@Kernel
def keep_largest(t: int, parts: Vector, out: Vector) -> None:
    out[0] = largest(parts)
