"""A user's loss gets what ours get."""

import threading

import numpy as np
import pytest
from scipy.sparse import csr_array

import mdrun as m

RANDOM = np.random.default_rng(0)
ROWS = RANDOM.normal(size=(300, 80)) * (RANDOM.random((300, 80)) < 0.05)
LABELS = ROWS[:, :5].sum(axis=1) + 0.1 * RANDOM.normal(size=300)
SPACE = m.Unconstrained(), m.Euclidean()
BOX = m.Box(), m.Euclidean()


def square(z, y, scale=1.0):
    z -= y  # Its arrays are its own.
    y[:] = 0
    return scale * z * z / 2, scale * z


@pytest.mark.parametrize("rows", [ROWS, csr_array(ROWS)], ids=["dense", "sparse"])
@pytest.mark.parametrize("mode", ["offline", "online", "stochastic"])
@pytest.mark.parametrize("keys", [{}, {"ridge": 0.01}, {"lasso": 0.01}], ids=str)
def test_a_written_square_is_ours(rows, mode, keys):
    ours, theirs = (
        m.solve_many(problem, *SPACE, etas=[0.02, 0.05], mode=mode, steps=70, checkpoints=4)
        for problem in (m.Squared(rows, LABELS, **keys), m.CustomLoss(square, rows, LABELS, **keys))
    )
    for a, b in zip(ours, theirs, strict=True):
        assert b.solution == pytest.approx(a.solution, abs=1e-12)
        assert not b.violations
        for name in {"objective", "rmse", "gap_certified", "optimum"} & a.metrics.keys():
            assert b.metrics[name] == pytest.approx(a.metrics[name], rel=1e-6, abs=1e-9), name


def test_it_is_called_on_all_rows_by_one_thread():
    calls = set()

    def watched(z, y):
        calls.add((z.shape, threading.get_ident()))
        return square(z, y)

    m.solve(m.CustomLoss(watched, samples=4000), *BOX, dim=100, eta=0.1, steps=3)
    assert calls == {((4000,), threading.get_ident())}


@pytest.mark.parametrize(("key", "true"), [("curvature", 3.0), ("steepest", 6.0)])
def test_a_false_constant_is_refuted(key, true):
    def violations(stated):
        problem = m.CustomLoss(square, [[1.0]], [2.0], scale=3, **{key: stated})
        schedule = m.Smooth() if key == "curvature" else m.Fixed()
        return m.solve(problem, *BOX, schedule, steps=20).violations

    assert not violations(true)
    assert f"check problem.{key}" in violations(0.99 * true)[0]


@pytest.mark.parametrize("reference", ["auto", "none"])
@pytest.mark.parametrize(
    ("loss", "said"),
    [
        (lambda z, y: 1 / 0, "ZeroDivisionError"),
        (lambda z, y: z - y, "two real arrays"),
        (lambda z, y: (z.sum(), z), "a loss and a slope for each row"),
        (lambda z, y: (np.log(z - 9), z), "NaN"),
    ],
)
def test_a_fault_names_the_line(loss, said, reference):
    with pytest.raises(m.MdrunError, match=said) as caught:
        m.solve(m.CustomLoss(loss, ROWS, LABELS), *BOX, eta=0.1, steps=3, reference=reference)
    assert f"test_custom_loss.py, line {loss.__code__.co_firstlineno}" in str(caught.value)


def test_a_trial_that_overflows_is_only_rejected():
    problem = m.CustomLoss(lambda z, y: (np.exp(z) - y * z, np.exp(z) - y), [[1.0]], [5000.0])
    result = m.solve(problem, *SPACE, m.Backtracking(), eta=1, steps=60, reference="none")
    assert result.solution == pytest.approx([np.log(5000)])


def test_a_floor_is_proven_or_not_claimed():
    def result(loss):
        problem = m.CustomLoss(loss, ROWS, LABELS, lasso=0.01)
        return m.solve(problem, *SPACE, m.Backtracking(), steps=300, reference="none").metrics

    lowered = result(lambda z, y: ((z - y) ** 2 / 2 - 7, z - y))
    assert lowered["objective"] == pytest.approx(result(square)["objective"] - 7)
    assert -1e-12 < lowered["gap_certified"] < 1e-5
    assert "gap_certified" not in result(lambda z, y: ((z - y) ** 2 / 2 + z, z - y + 1))


def test_an_unknown_key_is_refused():
    with pytest.raises(m.MdrunError, match=r"no key problem\.scal\..*Its keys are scale\."):
        m.CustomLoss(square, scal=2)
