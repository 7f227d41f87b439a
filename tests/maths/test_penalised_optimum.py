"""The reference optimum with a lasso or a free intercept."""

import cvxpy
import numpy as np
import pytest
from scipy.sparse import csr_array
from sklearn.linear_model import ElasticNet, LogisticRegression, Ridge
from support import slow

import mdrun as m
from mdrun.errors import MismatchError
from mdrun.maths.adapters.mirrors import geometry_of
from mdrun.maths.reference import forms
from mdrun.maths.reference.nearest import nearest_minimiser
from mdrun.maths.reference.search import find_reference

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(60, 7)) * [1, 5, 0.3, 1, 1, 20, 1] + 0.5
A = np.column_stack([X, np.ones(60)])
Y = X[:, :3] @ [1, -0.4, 2] + 9 + RANDOM.normal(size=60)
CLASSES = np.sign(Y - 8 + 2 * RANDOM.normal(size=60))
PENALTIES = [(0.0, 0.05), (0.1, 0.05), (0.1, 0.0)]


@pytest.fixture(params=["small", "large"])
def size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(forms, "_MOST_CONIC_ENTRIES", 0)


def found_on(problem, constraint=None):
    return find_reference(problem.on(constraint or m.Unconstrained(), 1, 0))


def assert_brackets(found, optimum, within):
    assert found.value - found.error - 1e-8 <= optimum <= found.value + 1e-8
    assert found.error <= within * abs(optimum)


@pytest.mark.parametrize("store", [np.array, csr_array])
@pytest.mark.parametrize(("ridge", "lasso"), PENALTIES)
def test_least_squares_agrees_with_scikit_learn(ridge, lasso, store):
    both = ridge + lasso
    model = ElasticNet(both, l1_ratio=lasso / both, tol=1e-14) if lasso else Ridge(60 * ridge)
    fit = model.fit(X, Y)
    found = found_on(m.Squared(store(A), Y, ridge=ridge, lasso=lasso, free_intercept=True))
    assert found.point == pytest.approx([*fit.coef_, fit.intercept_], abs=1e-5)
    assert list(found.point[:-1] == 0) == list(fit.coef_ == 0)
    assert found.error < 1e-9
    assert not found.is_local


@pytest.mark.parametrize(("ridge", "lasso"), PENALTIES)
def test_logistic_agrees_with_scikit_learn(ridge, lasso):
    both = ridge + lasso
    keys = {"l1_ratio": lasso / both, "solver": "saga", "tol": 1e-12, "max_iter": 99999}
    tame = (X - X.mean(axis=0)) / X.std(axis=0)
    fit = LogisticRegression(C=1 / (60 * both), random_state=0, **keys).fit(tame, CLASSES)
    rows = np.column_stack([tame, np.ones(60)])
    found = found_on(m.Logistic(rows, CLASSES, ridge=ridge, lasso=lasso, free_intercept=True))
    assert found.point == pytest.approx([*fit.coef_[0], *fit.intercept_], abs=1e-5)
    assert found.error < 1e-9


def least(loss, ridge, lasso, free=False, conditions=lambda x: []):
    x = cvxpy.Variable(8)
    w = x[:-1] if free else x
    cost = loss(A @ x) + ridge / 2 * cvxpy.sum_squares(w) + lasso * cvxpy.norm1(w)
    tight = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
    return cvxpy.Problem(cvxpy.Minimize(cost), conditions(x)).solve("CLARABEL", **tight)


def hinge(z):
    return cvxpy.sum(cvxpy.pos(1 - cvxpy.multiply(CLASSES, z))) / 60


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize(("ridge", "lasso"), PENALTIES)
def test_kinks_in_the_loss(ridge, lasso, free, size):
    found = found_on(m.Hinge(A, CLASSES, ridge=ridge, lasso=lasso, free_intercept=free))
    assert_brackets(found, least(hinge, ridge, lasso, free), 2e-5)
    assert not found.is_local


@slow
@pytest.mark.parametrize(
    ("constraint", "conditions"),
    [
        (m.Box(-0.3, 0.5), lambda x: [x >= -0.3, x <= 0.5]),
        (m.L2Ball(0.6), lambda x: [cvxpy.norm2(x) <= 0.6]),
        (m.L1Ball(0.9), lambda x: [cvxpy.norm1(x) <= 0.9]),
        (m.Simplex(), lambda x: [x >= 0, cvxpy.sum(x) == 1]),
    ],
)
def test_a_lasso_on_a_set(constraint, conditions, size):
    for problem, loss in [
        (m.Squared(A, Y, lasso=0.3), lambda z: cvxpy.sum_squares(z - Y) / 120),
        (m.Game(A - 4, lasso=0.3), None),
        (m.Linear(A, lasso=0.3), lambda z: cvxpy.sum(z) / 60),
    ]:
        shifted = np.linalg.lstsq(A.T, np.ones(8))[0]  # Its product with z is the sum of x.
        loss = loss or (lambda z, s=shifted: cvxpy.max(z) - 4 * s @ z)
        assert_brackets(found_on(problem, constraint), least(loss, 0, 0.3, False, conditions), 2e-5)


def test_of_the_splits_between_twin_columns_the_nearest_counts():
    twins = m.Squared(A[:, [0, 0, 7]], Y, lasso=0.1, free_intercept=True)
    twins, start = twins.on(m.Unconstrained(), 1, 0), np.array([50.0, 0, 0])
    found, geometry = find_reference(twins), geometry_of(m.Euclidean(), m.Unconstrained(), 3, None)
    near = nearest_minimiser(twins, found, geometry, start, any_size=False)
    assert near.point[:2] == pytest.approx([found.point[:2].sum(), 0], abs=1e-5)


def test_one_class_has_no_best_free_intercept():
    with pytest.raises(MismatchError, match="one class"):
        found_on(m.Logistic(A, np.ones(60), ridge=1, free_intercept=True))


@pytest.mark.parametrize("power", [pytest.param(1, marks=slow), 2])
@pytest.mark.parametrize(("ridge", "lasso"), [(0, 0), *PENALTIES[:2]])
def test_a_loss_in_python(power, ridge, lasso):
    def clipped(z, y):
        excess = np.maximum(np.abs(z - y) - 0.5, 0)
        return excess**power, np.sign(z - y) * (excess > 0) * power * excess ** (power - 1)

    def mean(z):
        return cvxpy.sum(cvxpy.pos(cvxpy.abs(z - Y) - 0.5) ** power) / 60

    found = found_on(m.CustomLoss(clipped, A, Y, ridge=ridge, lasso=lasso, free_intercept=True))
    assert_brackets(found, least(mean, ridge, lasso, free=True), 2e-5)


def test_of_hubers_flat_minimisers_the_nearest_counts():
    flat = m.Huber(np.ones((2, 1)), np.array([3.0, 9.0])).on(m.Unconstrained(), 1, 0)
    geometry = geometry_of(m.Euclidean(), m.Unconstrained(), 1, None)
    near = nearest_minimiser(flat, find_reference(flat), geometry, np.array([20.0]), any_size=False)
    assert near.point == pytest.approx([8], abs=1e-3)
