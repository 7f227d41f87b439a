"""Starts that are far away, data of extreme size, and runs with nothing to do."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdrun as m

B = np.array([[-3, -3, 1, -1], [0, -2, 0, 1], [3, 0, 2, 2], [-3, 2, -3, 1]])


def test_a_far_start_leaves_no_rounding_in_the_certificate():
    problem = m.Huber([[1], [1]], [-3, -4], ridge=1.3)
    result = m.solve(problem, "unconstrained", "euclidean", "smooth", start=[1.1e7], tol=1e-8)
    least = 3.5 - 0.5 - 1 / (2 * 1.3)  # Both rows are on their linear part, with slope 1.
    assert 0 <= result.metrics["objective"] - least <= result.metrics["gap_certified"] <= 1e-8


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    away=st.sampled_from([1e2, 1e5, 1e7, 1e8]),
    loss=st.sampled_from([m.Huber, m.Squared, m.L1]),
    penalty=st.sampled_from([{"ridge": 1.3}, {"lasso": 0.3}, {"ridge": 0.2, "lasso": 0.1}, {}]),
    method=st.sampled_from(["mirror_descent", "accelerated"]),
    searches=st.booleans(),
)
def test_the_certificate_is_not_below_the_gap_from_far_starts(
    seed, away, loss, penalty, method, searches
):
    random = np.random.default_rng(seed)
    dim = int(random.integers(1, 4))
    problem = loss(random.normal(size=(5, dim)), 3 * random.normal(size=5), **penalty)
    constraint = m.Unconstrained() if penalty and seed % 3 else m.Box(-away, away)
    parts = "backtracking" if searches else "smooth", method
    if loss is m.L1:
        parts = "inv_sqrt", "mirror_descent"
    start = away * random.uniform(-1, 1, dim)
    eta = away if loss is m.L1 and "ridge" not in penalty else 0.5 if loss is m.L1 else "auto"
    result = m.solve(problem, constraint, "euclidean", *parts, start=start, steps=300, eta=eta)
    gap, certified, value = (result.curves[k] for k in ("gap", "gap_certified", "objective"))
    assert np.all(certified >= gap - 1e-14 * (1 + np.abs(value)))
    assert not result.violations


@pytest.mark.parametrize("unit", [1, 1e6, 1e-6])
def test_a_lasso_that_holds_every_weight_at_0_raises_no_alarm(unit):
    problem = m.Linear(adversary="random", lasso=2.1)
    result = m.solve(problem, m.Box(0, unit), "euclidean", start=[0, 0, 0])
    assert not result.violations
    assert not result.curves["gap_certified"].any()


def test_a_start_that_is_the_minimiser():
    problem = m.Huber([[-2], [0], [0]], [2, 4, 6], lasso=10)
    result = m.solve(problem, "unconstrained", "euclidean", method="working_set", tol=1e-6)
    assert result.metrics["optimum"] == pytest.approx((1.5 + 3.5 + 5.5) / 3)


def test_counts_far_above_every_score():
    counts, scores = np.array([4e8, 5e8]), np.array([2, 8])
    result = m.solve(m.Poisson([[2, 0], [8, 1]], counts), "simplex", "burg", "smooth", steps=3)
    at_vertex = np.mean(counts * np.log(counts / scores) - counts + scores)
    assert result.metrics["optimum"] == pytest.approx(at_vertex, rel=1e-12)


def test_a_stalled_acceleration_goes_on_with_plain_steps():
    problem = m.Poisson([[2, 0, 2], [2, 3, 0]], [2e5, 4e5])
    result = m.solve(problem, "orthant", "burg", "backtracking", "accelerated", steps=2000)
    assert any("acceleration stalled" in note for note in result.notes)
    assert not result.violations
    assert result.metrics["objective"] < 1e-6  # Some weights explain both counts exactly.


@pytest.mark.parametrize("unit", [1, 1e6, 1e-6])
def test_the_optimum_of_a_function_that_grows_exponentially(unit):
    def cosh(x):
        scores = B @ x - [0.01, 0.03, 0.02, 0.03]
        return unit * np.cosh(scores).sum(), unit * np.sinh(scores) @ B

    result = m.solve(cosh, "unconstrained", "euclidean", "backtracking", dim=4, reference="solve")
    best = np.linalg.solve(B, [0.01, 0.03, 0.02, 0.03])
    assert result.metrics["optimum"] == pytest.approx(4 * unit, rel=1e-10)
    assert result.metrics["R2"] == pytest.approx(best @ best / 2, rel=1e-4)


def test_a_point_that_was_not_shown_to_be_optimal_gives_no_radius():
    def distance(x):
        return np.abs(B @ x - 100).sum(), np.sign(B @ x - 100) @ B

    options = {"dim": 4, "eta": 0.1, "steps": 5, "reference": "solve"}
    problem = m.Custom(distance, lipschitz=20)
    hurried = m.solve(problem, "unconstrained", "euclidean", reference_seconds=1e-9, **options)
    assert not {"R2", "bound", "bound_observed"} & hurried.metrics.keys()
    assert any("not shown to be optimal" in note for note in hurried.notes)
    assert "bound" in m.solve(problem, "unconstrained", "euclidean", **options).metrics


class Empty(m.Squared):
    pass


@pytest.mark.parametrize(
    ("part", "key"),
    [
        (m.Squared(), "lasso"),
        (Empty(), "lasso"),
        (m.Huber(), "delta"),
        (m.Pinball(), "quantile"),
        (m.Mahalanobis(), "matrix"),
    ],
)
def test_an_assignment_that_would_be_ignored_raises(part, key):
    with pytest.raises(m.MdrunError, match=f"no effect. Make a new one: .*{key}=0.2"):
        setattr(part, key, 0.2)


def test_other_assignments_take_effect():
    class Own(m.Problem):
        def evaluate(self, x):
            return self.lasso * x.sum(), np.full(x.size, self.lasso)

    own, ours, box = Own(), m.Squared([[1.0]], [1.0]), m.Box()
    own.lasso, ours.ridge, box.upper = 0.2, 1.0, 3.0
    assert m.solve(own, eta=1, steps=1).metrics["objective"] == pytest.approx(0.2)
    metrics = m.solve(ours, box, "euclidean", steps=1).metrics
    assert (metrics["optimum"], metrics["R2"]) == pytest.approx((0.25, 2.0))


@pytest.mark.parametrize("unit", [1, 1e6, 1e-6])
def test_a_centre_that_is_optimal_at_a_kink_keeps_its_radius(unit):
    losses = unit * np.random.default_rng(2).normal(size=(30, 3))
    result = m.solve(m.Game(losses), "unconstrained", "euclidean", start=[1, 1, 1], steps=5)
    assert result.metrics["R2"] == pytest.approx(1.5)
