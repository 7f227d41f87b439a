"""Zero-sum games and mirror prox."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse import csr_array

import mdrun as m

LOSSES = np.random.default_rng(1).uniform(-1, 2, (7, 4))


def value(losses):
    replies, dim = losses.shape
    pays = np.column_stack([losses, -np.ones(replies)])
    bounds = [(0, None)] * dim + [(None, None)]
    return linprog([0] * dim + [1], pays, np.zeros(replies), [[1] * dim + [0]], [1], bounds).fun


def hedge(x, v):
    return x * np.exp(-v) / (x @ np.exp(-v))


def projected(x, v):
    y = x - v
    return np.maximum(y - np.max((np.cumsum(np.sort(y)[::-1]) - 1) / np.arange(1, y.size + 1)), 0)


@pytest.mark.parametrize("layout", [np.asarray, csr_array])
@pytest.mark.parametrize(
    ("mirror", "step", "lipschitz", "squared_radius"),
    [
        (m.Entropy(), hedge, np.abs(LOSSES).max(), math.log(28)),
        (m.Euclidean(), projected, np.linalg.norm(LOSSES, 2), 1 - 1 / 14 - 1 / 8),
    ],
)
def test_mirror_prox_is_the_plain_loop(mirror, step, lipschitz, squared_radius, layout):
    parts = m.Game(layout(LOSSES)), m.Simplex(), mirror, None, m.MirrorProx()
    results = m.solve_many(*parts, etas=["auto", 0.05], steps=50)
    for eta, result in zip([1 / lipschitz, 0.05], results, strict=True):
        x, y, ours, theirs = np.full(4, 1 / 4), np.full(7, 1 / 7), 0, 0
        for _ in range(50):
            u, v = step(x, eta * y @ LOSSES), step(y, -eta * LOSSES @ x)
            x, y = step(x, eta * v @ LOSSES), step(y, -eta * LOSSES @ u)
            ours, theirs = ours + u / 50, theirs + v / 50
        assert result.solution == pytest.approx(ours, abs=1e-12)
        assert result.opponent == pytest.approx(theirs, abs=1e-12)
        expected = {
            "gap_certified": (LOSSES @ ours).max() - (theirs @ LOSSES).min(),
            "gap": (LOSSES @ ours).max() - value(LOSSES),
            "bound": squared_radius / (eta * 50),
            "R2": squared_radius,
            "evaluations": 100,
        }
        assert {name: result.metrics[name] for name in expected} == pytest.approx(
            expected, abs=1e-9
        )


@given(
    shape=st.tuples(st.integers(1, 8), st.integers(1, 8)),
    mirror=st.sampled_from([m.Entropy(), m.Euclidean()]),
    scale=st.sampled_from([1e-20, 1.0, 1e20]),
    seed=st.integers(0, 1000),
)
def test_the_duality_gap_stays_under_its_bound(shape, mirror, scale, seed):
    losses = np.random.default_rng(seed).integers(-2, 3, shape)
    parts = m.Game(scale * losses), m.Simplex(), mirror, None, m.MirrorProx()
    result = m.solve(*parts, steps=200, start="random", seed=seed)
    assert not result.violations
    assert result.metrics["optimum"] / scale == pytest.approx(value(losses), abs=1e-7)
    assert np.all(result.curves["gap_certified"] <= result.curves["bound"] + 1e-12 * scale)


@pytest.mark.parametrize("layout", [np.asarray, csr_array])
def test_mirror_descent_takes_the_best_reply_as_its_subgradient(layout):
    x, mean = np.full(4, 1 / 4), 0
    for _ in range(30):
        x, mean = hedge(x, 0.1 * LOSSES[np.argmax(LOSSES @ x)]), mean + x / 30
    result = m.solve(m.Game(layout(LOSSES)), m.Simplex(), m.Entropy(), eta=0.1, steps=30)
    assert result.solution == pytest.approx(mean, abs=1e-12)
    assert result.metrics["G"] == np.abs(LOSSES).max()
