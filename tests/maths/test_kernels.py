import numpy as np
import pytest
from scipy.sparse import csr_array

from mdrun.maths.kernels import scalar
from mdrun.maths.kernels.scalar import exp, log, log1p
from mdrun.maths.kernels.stage import Kernel
from mdrun.support.arrays import Vector, row_norms


# As kernels, so that they are compiled with the same liberties as in the loop.
@Kernel
def exponentials(t: int, x: Vector, out: Vector) -> None:
    for j in range(x.size):
        out[j] = exp(x[j])


@Kernel
def logarithms(t: int, x: Vector, out: Vector) -> None:
    for j in range(x.size):
        out[j] = log1p(x[j])


@Kernel
def plain_logarithms(t: int, x: Vector, out: Vector) -> None:
    for j in range(x.size):
        out[j] = log(x[j])


def ulps(function, exact, x):
    function(x, ours := np.empty_like(x)).run()
    expected = exact(x.astype(np.longdouble))
    return np.max(np.abs(ours - expected) / np.spacing(np.abs(expected).astype(float)))


def test_exp_is_within_two_ulp_over_its_range():
    random = np.random.default_rng(0)
    ends = [scalar.EXP_FLOOR, 0.0, 709.0, *(np.log(2) * (np.arange(-860, 1020) + 0.5))]
    x = np.concatenate(
        [random.uniform(scalar.EXP_FLOOR, 709, 200_000), random.normal(size=9999), ends]
    )
    assert ulps(exponentials, np.exp, x) <= 2


@pytest.mark.parametrize("x", [-600.1, -1e4, -1e300, -np.inf])
def test_exp_is_zero_below_its_floor(x):
    assert scalar.exp(x) == 0


def test_log1p_is_within_four_ulp_over_its_range():
    x = np.concatenate([np.linspace(1e-9, 1, 100_000), np.logspace(-260, 0, 10_000)])
    assert ulps(logarithms, np.log1p, x) <= 4


def test_log_is_within_four_ulp_over_its_range():
    x = np.concatenate([np.linspace(0.4, 2.5, 100_000), np.logspace(-323, 308, 100_000)])
    assert ulps(plain_logarithms, np.log, x) <= 4
    assert scalar.log(0.0) == -np.inf


@pytest.mark.parametrize("empty", [[], [0], [2, 3], [5], list(range(6))])
def test_sparse_row_norms_with_empty_rows(empty):
    rows = np.random.default_rng(0).normal(size=(6, 4))
    rows[empty] = 0
    assert row_norms(csr_array(rows), 2) == pytest.approx(np.linalg.norm(rows, axis=1), rel=1e-14)
