"""Proximal steps against a plain NumPy loop, and their bounds and certificates against CVXPY."""

import itertools

import cvxpy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

import mdrun as m

RANDOM = np.random.default_rng(0)
A = RANDOM.normal(size=(40, 6))
Y = np.sign(A @ [1, -1, 0, 0, 0, 0] + 1.5 * RANDOM.normal(size=40) + 0.4)
START, LASSO = np.array([0.3, 0.2, -0.2, 0.1, 0, -0.1]), 0.08
SETS = {
    "unconstrained": (m.Unconstrained(), lambda x: []),
    "box": (m.Box(-0.3, 0.5), lambda x: [x >= -0.3, x <= 0.5]),
    "l2_ball": (m.L2Ball(0.6), lambda x: [cvxpy.norm2(x) <= 0.6]),
    "l1_ball": (m.L1Ball(0.95), lambda x: [cvxpy.norm1(x) <= 0.95]),
}


def gradient(x, rows=slice(None)):
    return -A[rows].T @ (Y[rows] / (1 + np.exp(Y[rows] * (A[rows] @ x)))) / len(Y[rows])


def soft(x, by):
    return np.sign(x) * np.maximum(np.abs(x) - by, 0)


def plain(way, project, eta, steps, online):
    def prox(x, v, weight):
        return project(soft(x - v, weight * LASSO))

    x, z, total, squares = START, START, 0, 0
    for t in range(1, steps + 1):
        theta = 2 / (t + 1)
        at = (1 - theta) * x + theta * z if way == "accelerated" else x
        g = gradient(at, slice(t - 1, t) if online else slice(None))
        total, squares = total + g, squares + g**2
        if way == "dual_averaging":
            x = prox(START, eta / np.sqrt(t + 1) * total, eta / np.sqrt(t + 1) * t)
        elif way == "accelerated":
            z = prox(z, eta / theta * g, eta / theta)
            x = (1 - theta) * x + theta * z
        else:
            rate = eta / {"adagrad": np.sqrt(squares), "mahalanobis": np.arange(1, 7)}.get(way, 1)
            x = prox(x, rate * g, rate)
    return x


WAYS = {
    "mirror_descent": (m.Euclidean(), m.Fixed(), None),
    "dual_averaging": (m.Euclidean(), m.InvSqrt(), m.DualAveraging()),
    "adagrad": (m.Euclidean(), m.Fixed(), m.AdaGrad()),
    "mahalanobis": (m.Mahalanobis(np.arange(1, 7)), m.Fixed(), None),
    "smooth": (m.Euclidean(), m.Smooth(), None),
    "accelerated": (m.Euclidean(), m.Fixed(), m.Accelerated()),
}


@pytest.mark.parametrize("rows", [np.asarray, csr_array])
@pytest.mark.parametrize(("way", "the_set"), list(itertools.product(WAYS, SETS)))
def test_the_steps_are_a_plain_loops(way, the_set, rows):
    online, constraint = way not in ("smooth", "accelerated"), SETS[the_set][0]
    parts = m.Logistic(rows(A), Y, lasso=LASSO), constraint, *WAYS[way]
    options = {"start": START, "steps": 30, "reference": "none"}
    options |= {"mode": "online" if online else "offline", "etas": [0.2, 0.7]}
    if way in ("adagrad", "mahalanobis") and "ball" in the_set:
        with pytest.raises(m.MdrunError, match=r"no exact step|needs constraint=box"):
            m.solve_many(*parts, **options)
        return
    for eta, result in zip([0.2, 0.7], m.solve_many(*parts, **options), strict=True):
        expected = plain(way, constraint.project, eta, 30, online)
        assert_allclose(result.solution, expected, atol=1e-12)
        assert result.metrics["nonzeros"] == np.count_nonzero(expected)


LOSSES = {
    m.Logistic: lambda z: cvxpy.logistic(-cvxpy.multiply(Y, z)),
    m.Hinge: lambda z: cvxpy.pos(1 - cvxpy.multiply(Y, z)),
    m.Squared: lambda z: cvxpy.square(z - Y) / 2,
}


def optimum(kind, the_set, lasso, ridge, free=False):
    x, shift = cvxpy.Variable(6), cvxpy.Variable() if free else 0
    cost = cvxpy.sum(LOSSES[kind](A @ x + shift)) / 40
    cost += lasso * cvxpy.norm1(x) + ridge / 2 * cvxpy.sum_squares(x)
    return cvxpy.Problem(cvxpy.Minimize(cost), SETS[the_set][1](x)).solve("CLARABEL")


@settings(max_examples=60)
@given(
    kind=st.sampled_from(list(LOSSES)),
    the_set=st.sampled_from(list(SETS)),
    schedule=st.sampled_from([m.Fixed(), m.InvSqrt(), m.Adaptive()]),
    method=st.sampled_from([m.MirrorDescent(), m.DualAveraging()]),
    mode=st.sampled_from(["offline", "online"]),
    lasso=st.sampled_from([0, 0.01, 0.2, 30]),
    ridge=st.sampled_from([0, 0.1]),
    eta=st.sampled_from([1e-3, 0.1, 0.3]),
)
def test_bounds_and_certificates_cover_the_true_gap(
    kind, the_set, schedule, method, mode, lasso, ridge, eta
):
    problem = kind(A, Y, lasso=lasso, ridge=ridge)
    if the_set == "unconstrained" and (schedule.name, method.name) == (
        "adaptive",
        "dual_averaging",
    ):
        schedule = m.InvSqrt()
    parts = problem, SETS[the_set][0], m.Euclidean(), schedule, method
    result = m.solve(*parts, eta=eta, mode=mode, steps=80, start=START)
    gap = result.metrics["objective"] - optimum(kind, the_set, lasso, ridge)
    assert not result.violations
    assert ("gap_certified" in result.metrics) == bool(lasso or ridge or the_set != "unconstrained")
    for name in {"gap_certified", "bound", "bound_observed"} & result.metrics.keys():
        assert gap <= result.metrics[name] + 1e-7


def test_the_bound_needs_its_term_for_the_first_penalty():
    parts = m.Linear([[0.0]], lasso=5), m.Box(), m.Euclidean()
    metrics = m.solve(*parts, eta=10, start=[1], steps=4, mode="online").metrics
    assert metrics["objective"] == 5 / 4
    assert metrics["bound"] == pytest.approx((2 / 10 + 5) / 4)


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize(("lasso", "ridge"), [(0.05, 0), (0, 0.1), (0.05, 0.1)])
@pytest.mark.parametrize("kind", [m.Logistic, m.Squared])
@pytest.mark.parametrize("method", [None, m.Accelerated(restart=True)])
def test_a_penalty_certifies_an_unbounded_set(method, kind, lasso, ridge, free):
    rows = np.column_stack([A, np.ones(40)]) if free else A
    problem = kind(rows, Y, lasso=lasso, ridge=ridge, free_intercept=free)
    parts = problem, m.Unconstrained(), m.Euclidean(), m.Backtracking(), method
    result = m.solve(*parts, tol=1e-9, steps=5000, reference="none")
    true = optimum(kind, "unconstrained", lasso, ridge, free)
    assert not result.violations
    assert result.metrics["gap_certified"] <= 1e-9
    assert result.metrics["objective"] == pytest.approx(true, abs=1e-7)
    assert (result.curves["objective"] - true <= result.curves["gap_certified"] + 1e-7).all()


def test_a_free_intercept_is_certified_at_kinks_too():
    problem = m.Hinge(np.column_stack([A, np.ones(40)]), Y, ridge=0.1, free_intercept=True)
    parts = problem, m.Unconstrained(), m.Euclidean(), m.InvSqrt()
    metrics = m.solve(*parts, eta=0.5, steps=20_000, reference="none").metrics
    gap = metrics["objective"] - optimum(m.Hinge, "unconstrained", 0, 0.1, free=True)
    assert gap <= metrics["gap_certified"] < 0.01


def test_a_users_own_attribute_is_no_lasso_of_ours():
    class Own(m.Problem):
        lasso = penalty = data = samples = 0.5

        def evaluate(self, x):
            return self.lasso * np.abs(x).sum(), self.lasso * np.sign(x)

    metrics = m.solve(Own(), m.Box(), m.Euclidean(), dim=1, start=[1], eta=1, steps=1).metrics
    assert metrics["objective"] == 0.5
