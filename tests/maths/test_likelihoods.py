"""The orthant and the likelihoods, against plain NumPy loops and the EM algorithm."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import nnls
from scipy.sparse import csr_array
from scipy.special import kl_div
from support import slow

import mdrun as m


def counts(seed, rows=40, width=5):
    random = np.random.default_rng(seed)
    features = random.exponential(size=(rows, width)) * (random.random((rows, width)) < 0.6)
    features[:, 0] += 0.05
    return features, random.poisson(features @ (np.arange(width) % 2 * 2.0)).astype(float)


def by_em(features, y):
    x = np.ones(features.shape[1])
    for _ in range(20_000):
        x *= features.T @ (y / np.maximum(features @ x, 1e-300)) / features.sum(axis=0)
    return kl_div(y, features @ x).mean()


A, Y = counts(0)
OPTIMUM = by_em(A, Y)


@pytest.mark.parametrize("rows", [np.asarray, csr_array])
def test_burgs_steps_on_the_orthant_are_a_plain_loops(rows):
    x = np.ones(5)
    for _ in range(30):
        x = 1 / (1 / x + A.T @ (1 - Y / (A @ x)) / 40 / Y.mean())
    result = m.solve(m.Poisson(rows(A), Y), m.Orthant(), m.Burg(), m.Smooth(), steps=30)
    assert_allclose(result.solution, x)
    assert result.metrics["objective"] == pytest.approx(kl_div(Y, A @ x).mean())
    assert result.metrics["L"] == pytest.approx(Y.mean())
    assert result.metrics["optimum"] == pytest.approx(OPTIMUM, rel=1e-9)
    assert "alpha" not in result.metrics


def test_the_maps_on_the_orthant_by_themselves():
    x, u, v = np.array([0.5, 3.0]), np.array([2.0, 1.0]), np.array([1.0, -0.2])
    entropy, burg = m.Entropy().on(m.Orthant()), m.Burg().on(m.Orthant())
    assert_allclose(entropy.step(x, v), x * np.exp(-v))
    assert_allclose(burg.step(x, v), 1 / (1 / x + v))
    for mirror, expected in ((entropy, kl_div(u, x)), (burg, u / x - np.log(u / x) - 1)):
        assert mirror.divergence(u, x) == pytest.approx(expected.sum())
        by_definition = mirror.potential(u) - mirror.potential(x) - mirror.to_dual(x) @ (u - x)
        assert by_definition == pytest.approx(expected.sum())
        assert_allclose(mirror.from_dual(mirror.to_dual(x)), x)


@pytest.mark.parametrize("method", [None, m.Accelerated()])
@pytest.mark.parametrize("mirror", [m.Burg(), m.Entropy(), m.Euclidean()])
@settings(max_examples=5)
@given(scale=st.sampled_from([1e-6, 1, 1e6]), eta=st.sampled_from([1e-6, 1, 1e6]))
def test_a_search_keeps_its_bound_and_its_certificate(mirror, method, scale, eta):
    parts = m.Poisson(A, scale * Y), m.Orthant(), mirror, m.Backtracking(), method
    result = m.solve(*parts, eta=eta, steps=200)
    gap = result.curves["objective"] - scale * OPTIMUM
    assert not result.violations
    assert result.metrics["optimum"] == pytest.approx(scale * OPTIMUM, rel=1e-8)
    assert (gap <= result.curves["bound"] + 1e-12 * scale).all()
    assert (gap <= result.curves["gap_certified"] + 1e-12 * scale).all()


def test_acceleration_pays_under_burg():
    parts = m.Design(), m.Simplex(), m.Burg(), m.Backtracking()
    plain, fast = (m.solve(*parts, each, dim=40, steps=1000) for each in (None, m.Accelerated()))
    assert not fast.violations
    assert fast.metrics["gap"] <= fast.metrics["bound"]
    assert fast.metrics["gap"] < plain.metrics["gap"] / 5


def test_a_large_table_has_its_optimum():
    features, y = counts(1, rows=60_000, width=4)
    metrics = m.solve(m.Poisson(features, y), m.Orthant(), m.Burg(), m.Smooth(), steps=1).metrics
    assert metrics["optimum_error"] < 1e-8


def test_least_squares_on_the_orthant():
    y = A @ [1, -1, 2, -2, 0.5]
    result = m.solve(m.Squared(A, y), m.Orthant(), m.Euclidean(), m.Backtracking())
    assert_allclose(result.solution, nnls(A, y)[0], atol=1e-8)
    assert result.metrics["optimum"] == pytest.approx(nnls(A, y)[1] ** 2 / 80)
    assert result.metrics["optimum_error"] < 1e-8


def test_an_offline_portfolio_is_a_mixture_by_maximum_likelihood():
    likelihoods, x = A + 0.01, np.full(5, 0.2)
    for _ in range(5000):
        x *= (likelihoods / (likelihoods @ x)[:, None]).mean(axis=0)
    parts = m.Portfolio(likelihoods), m.Simplex(), m.Burg(), m.Smooth()
    metrics = m.solve(*parts, mode="offline", steps=10).metrics
    assert metrics["optimum"] == pytest.approx(-np.log(likelihoods @ x).mean())
    assert metrics["L"] == 1
    assert 0 < metrics["gap"] <= metrics["bound"]
    assert not [name for name in metrics if "wealth" in name]


@slow
def test_an_offline_portfolio_replays_offline(work):
    work.write("l.csv", "a,b\n0.9,1.2\n1.1,0.8\n1.0,1.05\n")
    (first,) = work.results("problem=portfolio", "problem.data=l.csv", "mode=offline")
    (again,) = work.results("--config-path", first["dir"])
    (default,) = work.results("problem=portfolio", "problem.data=l.csv")
    assert again["metrics"]["objective"] == first["metrics"]["objective"]
    assert (again["params"]["mode"], default["params"]["mode"]) == ("offline", "online")


@pytest.mark.parametrize(
    ("last_row", "said"),
    [
        ("1,-2,3", "row 3 of the data, column b is -2"),
        ("1,2,-3", "Row 3 of the data has the count -3"),
        ("0,0,3", "Row 3 of the data has a count above 0 and only zeros"),
    ],
)
@slow
def test_what_is_no_count_is_refused_with_its_place(work, last_row, said):
    work.write("c.csv", f"a,b,y\n1.5,2,4\n0,0,0\n{last_row}\n")
    assert said in work.run("problem=poisson", "problem.data=c.csv", expect=2).stderr
