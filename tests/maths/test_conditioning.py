"""Constants of large tables, and optima on nearly dependent columns."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog, minimize
from support import slow

import mdrun as m
from mdrun.errors import InputError
from mdrun.maths.cancellation import accurate_product
from mdrun.maths.reference import rebasing
from mdrun.maths.reference.search import find_reference
from mdrun.maths.spectrum import lanczos_bound, top_second_moment

exact = np.vectorize(Fraction, otypes=[object])


@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_of_lanczos_is_just_above_the_top_eigenvalue(seed, scale):
    random = np.random.default_rng(seed)
    for rows in (
        random.uniform(-1, 1, (300, 200)),
        random.uniform(0, 1, (300, 200)),
        np.outer(random.normal(size=50), random.normal(size=40)),
        np.eye(100),
        np.diag(np.r_[1.05, np.ones(300)]),
        np.diag(np.linspace(0, 1, 300)),
        np.zeros((5, 5)),
    ):
        top = np.linalg.norm(rows, 2) ** 2 * scale**2
        assert top <= lanczos_bound(rows * scale) <= 1.02 * top


@pytest.mark.parametrize("size", [3001, 20_000])
def test_a_large_table_of_mixed_signs_has_a_tight_constant(size):
    """Blocks of a Hadamard matrix, whose absolute values have twice its top eigenvalue."""
    weights = sparse.diags_array(np.linspace(0, 1, size // 2 + 1))
    rows = sparse.csr_array(sparse.kron(weights, [[1.0, 1.0], [1.0, -1.0]]))
    for table in rows, rows[1:]:
        assert 2 <= top_second_moment(table) * table.shape[0] <= 2.04


def test_a_product_keeps_its_digits_where_it_cancels():
    rows = np.vander(np.linspace(5000, 5010, 30), 4)
    factor = np.linalg.inv(np.linalg.qr(rows, mode="r"))
    truth = (exact(rows) @ exact(factor)).astype(float)
    assert np.abs(rows @ factor - truth).max() > 1e-9
    assert np.abs(accurate_product(rows, factor) - truth).max() < 1e-15


def twins(nearness, kind):
    """Two nearly equal columns, labels, and well-conditioned columns with exactly their span."""
    random = np.random.default_rng(0)
    a, b, noise = random.normal(size=(3, 100))
    rows, labels = np.column_stack([a, a + nearness * b]), a + 2 * b + noise
    plain = np.column_stack([a, (exact(rows[:, 1]) - exact(a)).astype(float) / nearness])
    return rows, np.sign(labels) if kind in (m.Hinge, m.Logistic) else labels, plain


def least_loss(kind, rows, labels):
    count = len(rows)
    if kind is m.Squared:
        return np.linalg.lstsq(rows, labels)[1][0] / count / 2
    if kind is m.Logistic:

        def loss(x):
            return np.logaddexp(0, -labels * (rows @ x)).mean()

        return minimize(loss, [0, 0], method="Nelder-Mead", tol=1e-13).fun
    gains, bounds = (labels, (-1, 1)) if kind is m.L1 else (np.ones(count), (0, 1))
    signed = rows if kind is m.L1 else rows * labels[:, None]
    return -linprog(-gains, A_eq=signed.T, b_eq=[0, 0], bounds=bounds).fun / count


def reference(problem, constraint=None):
    return find_reference(problem.on(constraint or m.Unconstrained(), 1, 0))


@pytest.mark.parametrize("kind", [m.L1, m.Squared, m.Hinge, m.Logistic])
@pytest.mark.parametrize("nearness", [1e-4, 1e-8, 1e-12])
@pytest.mark.parametrize(("copies", "layout"), [(1, np.array), (501, sparse.csr_array)])
def test_the_optimum_is_right_on_nearly_equal_columns(kind, nearness, copies, layout):
    rows, labels, plain = twins(nearness, kind)
    found = reference(kind(layout(np.tile(rows, (copies, 1))), np.tile(labels, copies)))
    assert (
        found.value - found.error - 1e-12 <= least_loss(kind, plain, labels) <= found.value + 1e-12
    )
    assert found.error < 1e-4
    assert ("Centre the columns" in found.on_columns) == (nearness < 1e-6)


@pytest.mark.parametrize("kind", [m.L1, m.Squared])
@pytest.mark.parametrize("copies", [1, pytest.param(501, marks=slow)])
def test_on_a_vast_ball_the_error_covers_the_optimum(kind, copies):
    rows, labels, plain = twins(1e-8, kind)
    found = reference(kind(np.tile(rows, (copies, 1)), np.tile(labels, copies)), m.L2Ball(1e10))
    assert (
        found.value - found.error - 1e-12 <= least_loss(kind, plain, labels) <= found.value + 1e-12
    )
    assert found.error < 1e-4 or "Centre the columns" in found.on_columns


@pytest.mark.parametrize(("constraint", "ridge"), [(m.Box(-1e9, 1e9), 0), (None, 1e-30)])
def test_rounding_does_not_take_the_optimum_below_the_minimum(constraint, ridge):
    rows, labels, plain = twins(1e-8, m.L1)
    found = reference(m.L1(rows, labels, ridge=ridge), constraint)
    assert -1e-12 <= found.value - least_loss(m.L1, plain, labels) <= found.error + 1e-12


@pytest.mark.parametrize("kind", [m.L1, m.Squared])
def test_a_cubic_fit_does_not_depend_on_where_time_starts(kind):
    t = np.arange(81) / 8
    centred, shifted = (reference(kind(np.vander(t + s, 4), np.sin(t))) for s in (-5, 2000))
    assert shifted.value == pytest.approx(centred.value, abs=1e-7)
    assert shifted.error < 1e-7


def test_repeated_and_empty_columns_beside_nearly_equal_ones():
    rows, labels, plain = twins(1e-8, m.Squared)
    found = reference(m.Squared(np.column_stack([rows, rows[:, 0], 0 * labels]), labels))
    assert found.value == pytest.approx(least_loss(m.Squared, plain, labels), abs=1e-12)
    assert found.point[0] == pytest.approx(found.point[2], rel=1e-6)


def test_columns_that_are_dependent_but_for_rounding_are_left_alone():
    random = np.random.default_rng(0)
    levels = np.eye(5)[random.integers(5, size=100_000)]
    assert rebasing.better_basis((levels - levels.mean(axis=0)) / levels.std(axis=0)) is None
    assert rebasing.better_basis(random.normal(size=(20, 200))) is None
    assert rebasing.better_basis(np.zeros((3, 2))) is None


def test_a_run_says_that_the_columns_need_centring(monkeypatch):
    rows, labels, plain = twins(1e-8, m.L1)
    parts = m.L1(rows, labels), m.Unconstrained(), m.Euclidean()
    result = m.solve(*parts, steps=10)
    assert result.metrics["optimum"] == pytest.approx(least_loss(m.L1, plain, labels), abs=1e-7)
    assert "Centre the columns" in " ".join(result.notes)
    monkeypatch.setattr(rebasing, "_MOST_COLUMNS", 1)
    assert "too large to test" in " ".join(m.solve(*parts, steps=10).notes)


@pytest.mark.parametrize("first", [0, 1000, 2000, 10_000])
def test_a_cubic_design_does_not_depend_on_where_time_starts(first):
    """A shift of t changes the columns by a matrix of determinant 1."""
    centred, shifted = (
        m.solve(
            m.Design(np.vander(np.arange(11.0) + t, 4)), m.Simplex(), m.Burg(), m.Smooth(), steps=50
        )
        for t in (-5, first)
    )
    assert shifted.metrics["optimum"] == pytest.approx(-14.010671214642, abs=1e-12)
    for name in "gap", "objective", "bound":
        assert shifted.metrics[name] == pytest.approx(centred.metrics[name], abs=1e-11)
    assert ("Centre the columns" in " ".join(shifted.notes)) == (first > 0)


def test_a_design_beyond_float64_is_refused_with_the_remedy():
    many = np.tile(np.random.default_rng(0).normal(size=(10, 2)), (20_000, 1))
    for rows in (
        np.vander(np.arange(11.0) + 1e6, 4),
        np.column_stack([many, many @ [0.1, math.pi]]),
        np.ones((2, 3)),
        np.zeros((3, 2)),
    ):
        with pytest.raises(InputError, match="centring"):
            m.Design(rows).on(m.Simplex(), 1, 0)


@slow
def test_a_vast_box_on_nearly_dependent_columns_ends_with_an_error_that_covers_the_truth():
    a, b, noise = np.random.default_rng(0).normal(size=(3, 100))
    problem = m.Squared(np.column_stack([a, a + 1e-8 * b]), b + noise)
    found = m.solve(problem, m.Box(-1e9, 1e9), m.Euclidean(), steps=1).metrics
    true = np.linalg.lstsq(np.column_stack([a, b]), b + noise)[1][0] / 200
    assert found["optimum"] - found["optimum_error"] - 1e-7 <= true <= found["optimum"] + 1e-7
