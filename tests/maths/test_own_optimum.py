"""A gap for a user's own function: by `optimum=F`, or by `reference=solve`."""

import cvxpy
import numpy as np
import pytest
from support import slow

import mdrun as m
from mdrun.errors import InputError

RANDOM = np.random.default_rng(0)
A, B = RANDOM.normal(size=(30, 5)) * [1, 1, 10, 0.1, 1], RANDOM.normal(size=30) + 1


def squares(x):
    return np.mean((A @ x - B) ** 2), 2 * (A @ x - B) @ A / 30


def deviations(x):
    return np.abs(A @ x - B).mean(), np.sign(A @ x - B) @ A / 30


class OwnBall(m.Constraint):
    def project(self, y):
        return y / max(1, 2 * np.linalg.norm(y))

    def minimizer(self, cost):
        return -cost / (2 * np.linalg.norm(cost) or 1)


def run(function=squares, constraint=None, penalty=None, **options):
    problem, keys = m.Custom(function, **penalty or {}), {"dim": 5, "steps": 50, "eta": 1e-3}
    return m.solve(problem, constraint or m.Box(-1, 1), m.Euclidean(), **keys | options)


@pytest.mark.parametrize("function", [squares, pytest.param(deviations, marks=slow)])
@pytest.mark.parametrize(
    ("constraint", "conditions", "ridge", "lasso"),
    [
        (m.Unconstrained(), lambda x: [], 0, 0),
        (m.Unconstrained(), lambda x: [], 0, 0.05),
        (m.Unconstrained(), lambda x: [], 0.1, 0.05),
        (m.Box(-0.1, 0.2), lambda x: [x >= -0.1, x <= 0.2], 0, 0.02),
        (m.Simplex(), lambda x: [x >= 0, cvxpy.sum(x) == 1], 0, 0),
        (OwnBall(), lambda x: [cvxpy.norm2(x) <= 0.5], 0, 0),
    ],
)
def test_the_solved_optimum_agrees_with_cvxpy(function, constraint, conditions, ridge, lasso):
    x = cvxpy.Variable(5)
    loss = (cvxpy.sum_squares if function is squares else cvxpy.norm1)(A @ x - B) / 30
    cost = loss + ridge / 2 * cvxpy.sum_squares(x) + lasso * cvxpy.norm1(x)
    optimum = cvxpy.Problem(cvxpy.Minimize(cost), conditions(x)).solve("CLARABEL")
    found = run(function, constraint, {"ridge": ridge, "lasso": lasso}, reference="solve").metrics
    assert found["optimum"] - found["optimum_error"] - 2e-8 <= optimum <= found["optimum"] + 2e-8
    assert found["optimum_error"] < 1e-5


def test_a_function_without_a_minimum_gets_no_gap():
    result = run(lambda x: (x.sum(), np.ones(5)), m.Unconstrained(), reference="solve")
    assert "gap" not in result.metrics
    assert "fall for ever" in " ".join(result.notes)


def test_auto_names_both_keys():
    (note,) = (note for note in run().notes if note.startswith("No gap"))
    assert "optimum=F" in note
    assert "reference=solve" in note


@pytest.mark.parametrize("mode", ["offline", "online"])
def test_a_stated_optimum_gives_the_gap_of_the_solved_one(mode):
    solved = run(reference="solve", mode=mode)
    stated = run(optimum=solved.metrics["optimum"], mode=mode)
    assert stated.curves["gap"] == pytest.approx(solved.curves["gap"])
    assert not {"bound_observed", "optimum_error"} & set(stated.metrics)
    assert not stated.violations


@pytest.mark.parametrize(("excess", "words"), [(1e-7, "below optimum"), (-1e-3, "proves f*")])
def test_a_false_optimum_is_refuted(excess, words):
    def bowl(x):
        return (x - 0.5) @ (x - 0.5) / 2 + 1, x - 0.5

    assert not run(bowl, optimum=1, eta=1).violations
    assert words in run(bowl, optimum=1 + excess, eta=1).violations[0]


def test_where_rounds_differ_a_stated_optimum_speaks_of_the_last_only():
    parts = m.Squared(A, B), m.Box(-1, 1), m.Euclidean()
    solved = m.solve(*parts, mode="online", steps=45)
    stated = m.solve(*parts, mode="online", steps=45, optimum=solved.metrics["optimum"])
    assert stated.metrics["regret"] == pytest.approx(solved.metrics["regret"])
    assert not {"gap", "regret"} & set(stated.curves)
    assert not stated.violations


def test_an_optimum_is_a_number_and_is_stated_or_solved_for():
    with pytest.raises(InputError, match="optimum"):
        run(optimum=np.nan)
    with pytest.raises(InputError, match="only one"):
        run(optimum=0, reference="solve")
