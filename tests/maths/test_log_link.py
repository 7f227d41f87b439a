"""Poisson regression, against scikit-learn and against its formula."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from sklearn.linear_model import PoissonRegressor

import mdrun as m

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(60, 3))
A = np.column_stack([X, np.ones(60)])
Y = RANDOM.poisson(np.exp(A @ [0.5, -0.8, 0, 1])).astype(float)
SPACE = m.Unconstrained(), m.Euclidean(), m.Backtracking()


def loss(x):
    return np.mean(np.exp(A @ x) - Y * (A @ x))


@pytest.mark.parametrize("form", [np.asarray, csr_array])
@pytest.mark.parametrize(("ridge", "unit"), [(0, 1), (0.3, 1), (0.3, 1e6), (0.3, 1e-6)])
def test_it_is_scikit_learns_poisson_regression(ridge, unit, form):
    theirs = PoissonRegressor(alpha=ridge, solver="newton-cholesky", tol=1e-12).fit(X, Y)
    best = np.append(theirs.coef_, theirs.intercept_)
    problem = m.Poisson(form(A), unit * Y, link="log", ridge=ridge * unit, free_intercept=True)
    result = m.solve(problem, *SPACE, steps=300)
    assert result.solution == pytest.approx(best + np.log([1, 1, 1, unit]), abs=1e-5)
    least = loss(best) + ridge / 2 * theirs.coef_ @ theirs.coef_ - Y.mean() * np.log(unit)
    assert result.metrics["optimum"] == pytest.approx(unit * least, rel=1e-9)
    errors = theirs.predict(X) - Y
    assert result.metrics["rmse"] == pytest.approx(unit * np.sqrt(np.mean(errors**2)), rel=1e-5)
    assert result.metrics["rmse_mean"] == pytest.approx(unit * Y.std())
    assert not result.violations


@pytest.mark.parametrize(
    ("constraint", "penalty"),
    [
        (m.Unconstrained(), {"ridge": 0.1}),
        (m.Unconstrained(), {"lasso": 0.1, "free_intercept": True}),
        (m.Orthant(), {"ridge": 0.1}),
        (m.L2Ball(), {}),
    ],
)
def test_the_certificate_covers_the_gap_and_closes(constraint, penalty):
    problem = m.Poisson(A, Y, link="log", **penalty)
    result = m.solve(problem, constraint, *SPACE[1:], steps=200)
    assert np.all(result.curves["gap_certified"] >= result.curves["gap"] - 1e-12)
    assert result.metrics["gap_certified"] < 1e-5
    assert result.metrics["optimum_error"] < 1e-8


def test_the_identity_links_certificate_on_the_orthant_is_not_claimed():
    result = m.solve(m.Poisson(abs(A), Y, link="log"), m.Orthant(), *SPACE[1:], steps=5)
    assert "gap_certified" not in result.metrics


def test_online_the_predictions_are_means_and_the_bound_holds():
    problem = m.Poisson(A, Y, link="log")
    result = m.solve(problem, m.L2Ball(), m.Euclidean(), mode="online", steps=1)
    assert result.metrics["rmse"] == pytest.approx(abs(Y[0] - 1))
    lengths = np.linalg.norm(A, axis=1)
    steepest = np.maximum(np.exp(lengths) - Y, Y - np.exp(-lengths))
    assert result.metrics["G"] == pytest.approx(max(lengths * steepest))
    generated = m.solve(m.Poisson(link="log"), m.L2Ball(0.01), m.Euclidean(), dim=4, mode="online")
    assert generated.metrics["gap"] <= generated.metrics["bound"]


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_a_group_with_no_counts_has_no_minimiser(form):
    groups = form(np.array([[1.0, 1], [1, 1], [0, 1], [0, 1]]))
    with pytest.raises(m.MdrunError, match="no minimiser"):
        m.solve(m.Poisson(groups, [0, 0, 1, 3], link="log"), *SPACE)
    result = m.solve(m.Poisson(groups, [0, 1, 1, 3], link="log"), *SPACE, steps=300)
    assert result.solution == pytest.approx(np.log([0.25, 2]))
    with pytest.raises(m.MdrunError, match="no minimiser"):
        m.solve(m.Poisson(groups, [0] * 4, link="log", ridge=1, free_intercept=True), *SPACE)


@pytest.mark.parametrize(
    ("labels", "link", "said"),
    [(Y, "identity", "problem.link=log"), (-Y, "log", "0 or more"), (Y, "logit", "problem.link")],
)
def test_refusals(labels, link, said):
    with pytest.raises(m.MdrunError, match=said):
        m.Poisson(A, labels, link=link)
