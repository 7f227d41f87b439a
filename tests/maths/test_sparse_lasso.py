"""A lasso on wide sparse rows gives the figures that the same rows give when dense."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from recording import recorded
from scipy.sparse import csr_array

import mdrun as m
from mdrun.maths.fast.lasso_window import LassoWindow

DIM, ETAS = 61, [0.05, 0.9]
WAYS = {
    "descent": (m.Unconstrained(), m.Fixed(), m.MirrorDescent()),
    "falling": (m.Unconstrained(), m.InvSqrt(), m.MirrorDescent()),
    "ball": (m.L2Ball(0.7), m.InvSqrt(), m.MirrorDescent()),
    "adaptive": (m.L2Ball(0.7), m.Adaptive(), m.MirrorDescent()),
    "adagrad": (m.Unconstrained(), m.Fixed(), m.AdaGrad()),
    "adagrad in a box": (m.Box(-0.1, 0.4), m.Fixed(), m.AdaGrad()),
    "averaging": (m.Unconstrained(), m.InvSqrt(), m.DualAveraging()),
    "averaging in a ball": (m.L2Ball(0.7), m.Adaptive(), m.DualAveraging()),
}
FREE = ["descent", "falling", "adagrad", "averaging"]


def table(seed=0, free=False):
    random = np.random.default_rng(seed)
    rows = random.normal(size=(40, DIM)) * (random.random((40, DIM)) < 0.06)
    rows[3] = 0
    if free:
        rows[:, -1] = 1
    return rows, np.where(rows @ random.normal(size=DIM) > -0.3, 1.0, -1.0)


def start_of(way, seed=0):
    return np.random.default_rng(seed).uniform(-0.08, 0.08, DIM) * ("averaging" not in way)


@pytest.fixture
def windows(monkeypatch):
    """An entry for each lasso window that a run has used."""
    used, wrap = [], LassoWindow.wrap
    monkeypatch.setattr(LassoWindow, "wrap", lambda self, run: used.append(wrap(self, run)))
    return used


def assert_alike(problems, constraint, schedule, method, **options):
    parts = constraint, m.Euclidean(), schedule, method
    batches = [m.solve_many(each, *parts, mode="online", **options) for each in problems]
    for dense, sparse in zip(*batches, strict=True):
        assert_allclose(sparse.solution, dense.solution, atol=1e-11)
        assert sparse.metrics["nonzeros"] == dense.metrics["nonzeros"]
        assert sparse.curves.keys() == dense.curves.keys()
        assert sparse.violations == ()
        for name, curve in dense.curves.items():
            # These take x*, which is found for each layout, and only so well.
            tolerance = 1e-6 if name in ("gap", "bound", "bound_observed") else 1e-10
            assert_allclose(sparse.curves[name], curve, tolerance, tolerance, err_msg=name)
    return batches[1]


@pytest.mark.parametrize(
    ("way", "free"), [*itertools.product(WAYS, [False]), *itertools.product(FREE, [True])]
)
def test_every_curve_and_round_is_the_dense_one(way, free, windows):
    (rows, labels), start = table(free=free), start_of(way)
    keys = {"lasso": 0.01, "free_intercept": free}
    problems = [m.Logistic(each, labels, **keys) for each in (rows, csr_array(rows))]
    results = assert_alike(problems, *WAYS[way], etas=ETAS, steps=200, start=start)
    assert windows
    assert 0 < results[1].metrics["nonzeros"] < DIM
    assert "gap" in results[1].curves
    assert "bound_observed" in results[1].curves or way == "adagrad"
    constraint, schedule, method = WAYS[way]
    parts = constraint, m.Euclidean(), method, ETAS, 3, schedule
    batches = [recorded(each, *parts, steps=200, start=start) for each in problems]
    for (_, dense), (_, sparse) in zip(*batches, strict=True):
        for name, column in dense.columns.items():
            assert_allclose(sparse.columns[name], column, atol=1e-11, err_msg=name)
        points = [np.array(list(each.points.values())) for each in (sparse, dense)]
        assert_allclose(*points, atol=1e-11)
        assert np.array_equal(points[0] == 0, points[1] == 0)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from(list(WAYS)), st.integers(0, 999), st.floats(-5, 0.5), st.floats(-3, 1))
def test_any_lasso_and_step_agree(way, seed, log_lasso, log_eta):
    rows, labels = table(seed)
    problems = [m.Huber(each, labels, lasso=10**log_lasso) for each in (rows, csr_array(rows))]
    options = {"etas": [0.37 * 10**log_eta], "steps": 130, "start": start_of(way, seed)}
    assert_alike(problems, *WAYS[way], reference="none", **options)


def test_a_scale_that_would_underflow_is_multiplied_in():
    rows, labels = table()
    problems = [m.Logistic(each, labels, lasso=1e-12) for each in (rows, csr_array(rows))]
    assert_alike(problems, *WAYS["ball"], etas=[1e9], steps=59, reference="none")


@pytest.mark.parametrize(
    ("way", "constraint", "ridge"),
    [
        ("adagrad", m.Box(0.05, 1), 0),
        ("averaging", m.Unconstrained(), 0),
        ("descent", m.L1Ball(9), 0),
        ("descent", m.Unconstrained(), 0.1),
    ],
)
def test_weights_that_do_not_sink_steadily_are_moved_one_by_one(way, constraint, ridge, windows):
    (rows, labels), parts = table(), (constraint, *WAYS[way][1:])
    keys, start = {"lasso": 0.01, "ridge": ridge}, np.full(DIM, 0.1)
    problems = [m.Logistic(each, labels, **keys) for each in (rows, csr_array(rows))]
    assert_alike(problems, *parts, etas=ETAS, start=start, reference="none")
    assert not windows


def test_a_run_that_overflows_ends_and_says_so():
    rows, labels = table()
    problem = m.Squared(csr_array(rows), labels, lasso=0.01)
    with pytest.raises(m.MdrunError, match="overflow"):
        m.solve(problem, m.Unconstrained(), m.Euclidean(), eta=1e30, mode="online", steps=900)
