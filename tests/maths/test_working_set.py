"""method=working_set against scikit-learn, and what it spares."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from sklearn.linear_model import ElasticNet, LogisticRegression

import mdrun as m
from mdrun.maths.oracles.working_set import improve
from mdrun.maths.reference import descents
from mdrun.maths.reference.search import find_reference

RANDOM = np.random.default_rng(0)
A = RANDOM.normal(size=(150, 400)) * (RANDOM.random((150, 400)) < 0.5)
Y = A[:, :50] @ RANDOM.normal(size=50) + RANDOM.normal(size=150) + 3


def solved(problem, **options):
    result = m.solve(problem, method="working_set", reference="none", **options)
    assert not result.violations
    return result


@pytest.mark.parametrize("rows", [np.asarray, csr_array])
@pytest.mark.parametrize("ridge", [0, 0.1])
@pytest.mark.parametrize("is_free", [False, True])
def test_it_finds_scikit_learns_elastic_net(rows, ridge, is_free):
    model = ElasticNet(0.15 + ridge, l1_ratio=0.15 / (0.15 + ridge), fit_intercept=is_free)
    model.set_params(tol=1e-13, max_iter=100_000).fit(A, Y)
    table = np.column_stack([A, np.ones(150)]) if is_free else A
    result = solved(
        m.Squared(rows(table), Y, lasso=0.15, ridge=ridge, free_intercept=is_free), tol=1e-10
    )
    assert result.metrics["gap_certified"] <= 1e-10
    assert result.solution[:400] == pytest.approx(model.coef_, abs=1e-6)
    assert result.metrics["nonzeros"] == np.count_nonzero(model.coef_) + is_free > 48
    assert result.metrics["steps"] < 12


def test_logistic_regression_on_columns_of_any_size():
    features, labels = A * 10 ** RANDOM.uniform(-2, 1, 400), np.sign(Y - 3)
    model = LogisticRegression(C=1 / 15, l1_ratio=1, solver="liblinear", fit_intercept=False)
    weights = (
        model.set_params(tol=1e-10, max_iter=10_000, random_state=0).fit(features, labels).coef_[0]
    )
    result = solved(m.Logistic(features, labels, lasso=0.1), tol=1e-9)
    assert result.solution == pytest.approx(weights, abs=1e-5)
    assert (np.diff(result.curves["objective"]) <= 1e-15).all()
    assert "bound" not in result.metrics


def test_without_a_tolerance_it_ends_at_rounding_and_then_stands_still():
    curves = solved(m.Huber(A, Y, lasso=0.1), steps=40).curves
    assert curves["gap_certified"][-1] < 1e-10
    assert curves["objective"][-1] == curves["objective"][-5]


@pytest.mark.parametrize(
    ("problem", "need"),
    [(m.Squared(A, Y), "problem.lasso above 0"), (m.L1(A, Y, lasso=0.1), "no kinks")],
)
def test_what_it_cannot_take_is_refused(problem, need):
    with pytest.raises(m.MdrunError, match=need):
        solved(problem)


@pytest.mark.parametrize("rows", [np.asarray, csr_array])
@pytest.mark.parametrize(("lasso", "is_sparse"), [(0.4, True), (0.02, False)])
def test_the_reference_optimum_begins_with_working_sets(monkeypatch, rows, lasso, is_sparse):
    supports = []

    def watched(problem, x, *rest, **keys):
        supports.append(np.count_nonzero(x))
        return improve(problem, x, *rest, **keys)

    monkeypatch.setattr(descents, "improve", watched)
    weights = ElasticNet(lasso, l1_ratio=1, fit_intercept=False, tol=1e-14, max_iter=10**6)
    weights = weights.fit(A, Y).coef_
    least = np.mean((A @ weights - Y) ** 2) / 2 + lasso * np.abs(weights).sum()
    found = find_reference(m.Squared(rows(A), Y, lasso=lasso).on(m.Unconstrained(), 400, 0))
    assert (np.count_nonzero(weights) < 100) == is_sparse
    assert 0 < max(supports) <= 100
    assert found.value == pytest.approx(least, rel=1e-10)
    assert found.error < 1e-9 * least
