"""Products that keep their digits where the columns nearly cancel."""

import math

import numpy as np

from mdrun.support.arrays import Matrix, Rows, Vector, blocks, column_second_moments, dense

# A combination of the columns that is this small, beside the columns, is only their rounding.
DEPENDENT = 1e-14
CENTRING = (
    "Centre the columns, before taking any powers of them, or leave out with problem.drop those "
    "that others nearly determine."
)


def column_units(rows: Rows) -> Vector:
    """Powers of two near the columns' sizes. Dividing by them is exact."""
    return _power_above(np.sqrt(column_second_moments(rows)))


def accurate_product(rows: Rows, factor: Matrix) -> Matrix:
    """rows @ factor, as if worked out with about 28 digits and then rounded.

    Both are cut into slices of so few bits that the leading products are exact (Ozaki's scheme).
    """
    used = np.flatnonzero(factor.any(axis=1))
    bits = (51 - math.ceil(math.log2(max(1, used.size)))) // 2
    units = column_units(rows)[used]
    whole = factor[used] * units[:, None]
    high, middle, low = (part.T for part in _slices(whole.T, bits))
    products = []
    for block in blocks(rows, 256 * rows.shape[1]):
        first, second, third = _slices(dense(block[:, used]) / units, bits)
        leading = first @ high + (first @ middle + second @ high)
        products.append(leading + (first @ low + second @ (middle + low) + third @ whole))
    return np.concatenate(products)


def _slices(matrix: Matrix, bits: int) -> tuple[Matrix, Matrix, Matrix]:
    """Each row's leading bits, its next bits, and the rest."""
    grid = _power_above(np.abs(matrix).max(axis=1, keepdims=True, initial=0.0)) * 2.0**-bits
    rest = matrix - (first := np.rint(matrix / grid) * grid)
    grid *= 2.0**-bits
    second = np.rint(rest / grid) * grid
    return first, second, rest - second


def _power_above(sizes: Vector) -> Vector:
    return np.asarray(np.ldexp(1.0, np.frexp(sizes)[1]))
