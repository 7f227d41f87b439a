"""Huber's and the pinball loss, against their formulas and against what they are for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array
from scipy.special import huber
from sklearn.linear_model import QuantileRegressor

import mdrun as m

RANDOM = np.random.default_rng(0)
A = RANDOM.normal(size=(300, 16))
Y = A[:, 0] + RANDOM.standard_t(2, size=300)
FORMULAS = {
    "huber": (
        lambda *data: m.Huber(*data, delta=0.4),
        lambda r: (huber(0.4, r), np.clip(r, -0.4, 0.4)),
    ),
    "pinball": (
        lambda *data: m.Pinball(*data, quantile=0.8),
        lambda r: (np.maximum(-0.8 * r, 0.2 * r), 0.2 * (r > 0) - 0.8 * (r < 0)),
    ),
}


@pytest.mark.parametrize("rows", [np.asarray, csr_array])
@pytest.mark.parametrize("name", FORMULAS)
def test_a_run_is_a_plain_loops(name, rows):
    make, formula = FORMULAS[name]
    x, total = np.zeros(16), 0
    for _ in range(20):
        total, x = total + x, np.clip(x - 0.3 * formula(A @ x - Y)[1] @ A / 300, -1, 1)
    result = m.solve(make(rows(A), Y), m.Box(), m.Euclidean(), eta=0.3, steps=20)
    assert_allclose(result.solution, total / 20, atol=1e-13)
    assert result.metrics["objective"] == pytest.approx(formula(A @ total / 20 - Y)[0].mean())
    assert result.metrics["optimum_error"] < 1e-8


def test_the_pinball_optimum_is_scikit_learns_quantile_regression():
    weights = QuantileRegressor(quantile=0.8, alpha=0, fit_intercept=False).fit(A, Y).coef_
    result = m.solve(m.Pinball(A, Y, quantile=0.8), m.Unconstrained(), m.Euclidean(), steps=1)
    expected = FORMULAS["pinball"][1](A @ weights - Y)[0].mean()
    assert result.metrics["optimum"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("kind", "key"), [(m.Huber, "delta"), (m.Pinball, "quantile")])
@pytest.mark.parametrize("value", [0, -1, "a"])
def test_a_bad_key_is_refused(kind, key, value):
    with pytest.raises(m.MdrunError, match=f"problem.{key}"):
        kind(**{key: value})
