"""Acceleration, backtracking and Burg's entropy, against plain loops and their theorems."""

import math

import cvxpy as cp
import numpy as np
import pytest
from geometries import MIRRORS, PAIRS, SETS
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.sparse import csr_array

import mdrun as m
from mdrun.errors import InputError, MismatchError, RunError

RANDOM = np.random.default_rng(0)
ROWS = RANDOM.normal(size=(40, 6)) + RANDOM.normal(size=(40, 1))
LABELS = np.where(ROWS[:, 0] - ROWS[:, 1] + RANDOM.normal(size=40) > 0, 1.0, -1.0)
SEARCHERS = [m.MirrorDescent(), m.Accelerated(), m.Accelerated(restart=True)]
each_layout = pytest.mark.parametrize("layout", [np.asarray, csr_array])


def logistic(x):
    margins = LABELS * (ROWS @ x)
    return np.logaddexp(0, -margins).mean(), -(LABELS / (1 + np.exp(margins))) @ ROWS / len(ROWS)


def hedge(x, v):
    weights = x * np.exp(-(v - v.min()))
    return weights / weights.sum()


def kl(x, y):
    return x @ np.log(x / y)


def in_ball(x, v):
    return (x - v) / max(1, np.linalg.norm(x - v))


GEOMETRIES = {
    "entropy": (m.Simplex(), m.Entropy(), np.full(6, 1 / 6), hedge, kl, math.log(6)),
    "ball": (
        m.L2Ball(),
        m.Euclidean(),
        np.zeros(6),
        in_ball,
        lambda x, y: (x - y) @ (x - y) / 2,
        0.5,
    ),
}
each_geometry = pytest.mark.parametrize("geometry", GEOMETRIES)


@each_geometry
@each_layout
def test_acceleration_is_tsengs_loop(geometry, layout):
    constraint, mirror, start, step, _, squared_radius = GEOMETRIES[geometry]
    parts, etas = (m.Logistic(layout(ROWS), LABELS), constraint, mirror), [0.05, 0.3]
    for eta, result in zip(
        etas, m.solve_many(*parts, None, m.Accelerated(), etas=etas, steps=30), strict=True
    ):
        x = z = start
        for t in range(1, 31):
            theta = 2 / (t + 1)
            z = step(z, eta / theta * logistic((1 - theta) * x + theta * z)[1])
            x = (1 - theta) * x + theta * z
        assert result.solution == pytest.approx(x, abs=1e-12)
        assert result.metrics["bound"] == pytest.approx(4 * squared_radius / (eta * 31**2))
        assert result.metrics["evaluations"] == 30


def next_trial(eta, excess, allowance):
    ratio = excess / allowance
    if ratio > 1:
        return eta * np.clip(0.8 / ratio, 0.1, 0.5)
    return eta * np.clip(0.5 / ratio, 1.15, 4)


@each_geometry
@each_layout
def test_backtracking_is_the_plain_loop(geometry, layout):
    constraint, mirror, x, step, divergence, squared_radius = GEOMETRIES[geometry]
    eta, total, calls = 0.01, 0.0, 1
    for _ in range(8):
        f, g = logistic(x)
        while True:
            new, tried, calls = step(x, eta * g), eta, calls + 1
            excess, allowance = logistic(new)[0] - f - g @ (new - x), divergence(new, x) / eta
            eta = next_trial(eta, excess, allowance)
            if excess <= allowance:
                break
        x, total = new, total + tried
    problem = m.Logistic(layout(ROWS), LABELS)
    result = m.solve(problem, constraint, mirror, m.Backtracking(), eta=0.01, steps=8)
    assert result.solution == pytest.approx(x, abs=1e-7)
    assert result.metrics["bound"] == pytest.approx(squared_radius / total, rel=1e-6)
    assert result.metrics["evaluations"] == calls
    assert any("not known before the run" in note for note in result.notes)


@each_geometry
def test_accelerated_backtracking_is_the_plain_loop(geometry):
    constraint, mirror, x, step, divergence, squared_radius = GEOMETRIES[geometry]
    z, eta, total, calls = x, 30.0, 0.0, 0
    for _ in range(6):
        while True:
            a = max(np.roots([1, -eta, -eta * total]))
            theta, calls = a / (total + a), calls + 2
            f, g = logistic(y := (1 - theta) * x + theta * z)
            new = (1 - theta) * x + theta * (new_z := step(z, a * g))
            excess = logistic(new)[0] - f - g @ (new - y)
            eta = next_trial(eta, excess, allowance := divergence(new_z, z) / (total + a))
            if excess <= allowance:
                break
        x, z, total = new, new_z, total + a
    parts = m.Logistic(ROWS, LABELS), constraint, mirror, m.Backtracking(), m.Accelerated()
    result = m.solve(*parts, eta=30, steps=6)
    assert result.solution == pytest.approx(x, abs=1e-7)
    assert result.metrics["bound"] == pytest.approx(squared_radius / total, rel=1e-6)
    assert result.metrics["evaluations"] == calls


@settings(max_examples=60)
@given(
    pair=st.sampled_from([pair for pair in PAIRS if pair[1] != "spectrahedron"]),
    kind=st.sampled_from([m.Logistic, m.Squared]),
    how=st.sampled_from([(m.Fixed(), SEARCHERS[1]), *((m.Backtracking(), s) for s in SEARCHERS)]),
    first=st.sampled_from([1e-30, 1e-3, 1.0, 1e12]),
    seed=st.integers(0, 1000),
)
def test_the_bounds_hold(pair, kind, how, first, seed):
    parts = kind(ROWS, LABELS, ridge=0.01), SETS[pair[1]], MIRRORS[pair[0]](6), *how
    eta = first if how[0].searches else "auto"
    result = m.solve(*parts, eta=eta, steps=100, start="random", seed=seed)
    curves = result.curves
    assert not result.violations
    assert ("bound" in curves) == (how[1] is not SEARCHERS[2])
    for name in curves.keys() & {"bound", "bound_observed", "gap_certified"}:
        assert np.all(curves["gap"] <= curves[name] + 1e-12)
    assert curves["gap"][-1] < 0.05 * curves["gap"][0] + 1e-3


CONVERGING = {
    "on an edge": (m.Logistic(ROWS, LABELS), m.L1Ball(), m.Euclidean()),
    "by the entropy": (m.Logistic(ROWS, LABELS), m.L1Ball(), m.Entropy()),
    "at a vertex": (m.Linear(ROWS), m.Simplex(), m.Entropy()),
    "to a perfect fit": (m.Squared(ROWS, ROWS @ np.arange(6.0)), m.L2Ball(50), m.Euclidean()),
    "inside a wide ball": (m.Squared(ROWS, LABELS), m.L1Ball(1e4), m.Entropy()),
    "to the origin": (m.Squared(ROWS, 0 * LABELS), m.Box(-1, 3), m.Euclidean()),
}


@pytest.mark.parametrize("method", SEARCHERS)
@pytest.mark.parametrize("case", CONVERGING)
def test_a_converged_search_stays_calm(case, method):
    result = m.solve(*CONVERGING[case], m.Backtracking(), method, eta=1e6, steps=20_000)
    assert not result.violations
    assert abs(result.metrics["gap"]) < 1e-6
    assert result.metrics["evaluations"] < 6 * 20_000


@pytest.mark.parametrize("method", SEARCHERS)
def test_a_trial_at_which_a_users_function_overflows_is_only_rejected(method):
    def cosh(x):
        return math.cosh(x[0] - 1), np.sinh(x - 1)

    parts = m.Custom(cosh), m.Unconstrained(), m.Euclidean(), m.Backtracking(), method
    assert m.solve(*parts, dim=1, eta=1e6, steps=200).solution == pytest.approx([1], abs=1e-5)


@pytest.mark.parametrize("method", SEARCHERS)
def test_a_search_is_not_misled_by_the_scale_of_another_coordinate(method):
    parts = m.Squared(np.diag([1e-8, 1e8]), np.ones(2)), m.Unconstrained(), m.Euclidean()
    metrics = m.solve(*parts, m.Backtracking(), method, start=[1e8, 0], steps=200).metrics
    assert metrics["gap"] < 1e-6


@pytest.mark.parametrize("method", SEARCHERS)
@pytest.mark.parametrize("problem", [m.Squared(ROWS, LABELS), m.Linear(ROWS)])
def test_a_first_trial_too_short_to_move_the_point_grows(problem, method):
    result = m.solve(problem, m.L1Ball(), m.Entropy(), m.Backtracking(), method, eta=1e-30)
    assert result.metrics["gap"] < 1e-4


@pytest.mark.parametrize("method", SEARCHERS)
@pytest.mark.parametrize("ridge", [0, 0.1])
def test_a_search_among_matrices_stays_calm(ridge, method):
    parts = m.Linear(ridge=ridge), m.Spectrahedron(), m.VonNeumann(), m.Backtracking(), method
    result = m.solve(*parts, dim=9, steps=300)
    assert not result.violations
    assert result.metrics["gap"] < 1e-4


@pytest.mark.parametrize("seed", range(6))
def test_a_start_at_the_optimum_of_a_function_that_cancels_raises_no_alarm(seed):
    best, curvature = np.random.default_rng(seed).uniform(-0.9, 0.9, 6), ROWS.T @ ROWS
    pull = curvature @ best
    f = m.Custom(
        lambda x: (x @ curvature @ x / 2 - pull @ x + pull @ best / 2, curvature @ x - pull)
    )
    assert not m.solve(
        f, m.Box(), m.Euclidean(), m.Backtracking(), dim=6, start=best + 1e-9
    ).violations


def test_a_search_that_cannot_succeed_ends_with_its_reason():
    nowhere = m.Custom(lambda x: (0.0 if not x.any() else math.inf, np.ones(2)))
    with pytest.raises(RunError, match="line search found no step"):
        m.solve(nowhere, m.L2Ball(), m.Euclidean(), m.Backtracking(), dim=2)


def test_a_search_that_sticks_at_a_kink_says_so():
    nonsmooth_part = m.Custom(
        lambda x: (abs(x[0] - 0.3) + x[1] / 9, np.array([np.sign(x[0] - 0.3) or 1, 1 / 9]))
    )
    result = m.solve(nonsmooth_part, m.Box(), m.Euclidean(), m.Backtracking(), dim=2)
    assert result.metrics["gap_certified"] > 0.01
    assert any("kink" in note for note in result.notes)


@pytest.mark.parametrize("how", [(m.Backtracking(), SEARCHERS[0]), (m.Fixed(), SEARCHERS[1])])
def test_tol_stops_soon_after_the_certificate_is_reached(how):
    parts = m.Logistic(ROWS, LABELS), m.L1Ball(3), m.Entropy(), *how
    every = m.solve(*parts, steps=3000, checkpoints=3000).curves["gap_certified"]
    first = np.argmax(every <= 1e-4) + 1
    stopped = m.solve(*parts, steps=10**9, tol=1e-4, checkpoints=3).metrics
    assert stopped["gap_certified"] <= 1e-4
    assert 1 < first <= stopped["steps"] <= 1.1 * first + 1


@pytest.mark.parametrize("schedule", [m.Fixed(), m.Backtracking()])
def test_restarts_reach_a_certificate_that_plain_momentum_does_not(schedule):
    parts = m.Logistic(ROWS, LABELS), m.L2Ball(9), m.Euclidean(), schedule
    plain, restarted = (m.solve(*parts, each, steps=300).metrics for each in SEARCHERS[1:])
    assert restarted["gap_certified"] < 1e-8 < plain["gap_certified"]


def test_only_the_slow_default_on_a_smooth_problem_is_told_what_is_faster():
    def is_told(problem, schedule=None, **options):
        result = m.solve(problem, m.Simplex(), m.Entropy(), schedule, steps=2, **options)
        return any("faster" in note for note in result.notes)

    assert is_told(m.Logistic(ROWS, LABELS))
    assert not is_told(m.Hinge(ROWS, LABELS))
    assert not is_told(m.Logistic(ROWS, LABELS), m.Backtracking())
    assert not is_told(m.Logistic(ROWS, LABELS), mode="online")


def test_a_step_beyond_the_theorem_is_refused():
    with pytest.raises(MismatchError, match=r"eta ≤ α/L.*backtracking"):
        m.solve(m.Squared(ROWS, LABELS), m.Simplex(), m.Entropy(), None, m.Accelerated(), eta=9)


def design(x):
    moments = ROWS.T @ (x[:, None] * ROWS)
    return -np.linalg.slogdet(moments)[1], -np.einsum(
        "ij,ji->i", ROWS, np.linalg.solve(moments, ROWS.T)
    )


def burg_step(x, v):
    inverse = 1 / x + v - (1 / x + v).min()
    return 1 / (
        inverse + brentq(lambda c: np.sum(1 / (inverse + c)) - 1, 0.5, 2 * x.size, xtol=1e-15)
    )


@each_layout
def test_a_design_by_burgs_entropy_is_the_plain_loop(layout):
    x = np.full(40, 1 / 40)
    first = design(x)[1] @ x - design(x)[1].min()
    for _ in range(200):
        x = burg_step(x, 0.5 * design(x)[1])
    result = m.solve(m.Design(layout(ROWS)), m.Simplex(), m.Burg(), m.Smooth(), eta=0.5, steps=200)
    share = 40 / (100 * first)
    assert result.solution == pytest.approx(x, rel=1e-9)
    assert result.metrics["objective"] == pytest.approx(design(x)[0], rel=1e-12)
    assert result.metrics["bound"] == pytest.approx(share * first - 0.4 * math.log(share))


def test_the_best_design_is_that_of_cvxpy():
    x = cp.Variable(40, nonneg=True)
    best = cp.Problem(cp.Maximize(cp.log_det(ROWS.T @ cp.diag(x) @ ROWS)), [cp.sum(x) == 1])
    metrics = m.solve(m.Design(ROWS), m.Simplex(), m.Burg(), m.Smooth(), steps=1).metrics
    assert metrics["optimum"] == pytest.approx(-best.solve("CLARABEL"), abs=1e-6)
    assert metrics["optimum_error"] < 1e-10


def test_a_design_ignores_the_scale_of_its_columns_and_refuses_dependent_ones():
    parts = m.Simplex(), m.Burg(), m.Smooth()
    plain, scaled = (
        m.solve(m.Design(ROWS * s), *parts) for s in (1, 10.0 ** np.arange(-30, 30, 10))
    )
    assert scaled.metrics["gap"] == pytest.approx(plain.metrics["gap"], rel=1e-8)
    with pytest.raises(InputError, match=r"7 columns have rank 6.*problem\.drop"):
        m.solve(m.Design(np.column_stack([ROWS, ROWS[:, 0] - ROWS[:, 1]])), *parts)


@given(
    problem=st.sampled_from([m.Design(), m.Linear(), m.Squared(samples=20)]),
    schedule=st.sampled_from([m.Smooth(), m.Backtracking()]),
    start=st.sampled_from(["center", "random"]),
    dim=st.integers(1, 30),
    seed=st.integers(0, 1000),
)
def test_the_bound_for_burgs_entropy_holds(problem, schedule, start, dim, seed):
    result = m.solve(problem, m.Simplex(), m.Burg(), schedule, dim=dim, seed=seed, start=start)
    assert not result.violations
    assert np.all(result.curves["gap"] <= result.curves["bound"] + 1e-12)


@given(seed=st.integers(0, 1000))
def test_burgs_entropy_obeys_the_lectures_identities(seed):
    burg, random = m.Burg(), np.random.default_rng(seed)
    (x, y, z), v, d = random.dirichlet(np.ones(5), 3), random.normal(size=5), burg.divergence
    assert d(x, y) + d(y, z) - d(x, z) == pytest.approx((1 / y - 1 / z) @ (x - y), abs=1e-8)
    assert d(x, y) == pytest.approx(burg.potential(x) - burg.potential(y) + (x - y) @ (1 / y))
    assert d(x, y) >= np.abs(x - y).sum() ** 2 / 2
    moved = burg.step(y, v)
    assert moved == pytest.approx(burg_step(y, v), rel=1e-9)
    assert d(x, moved) + d(moved, y) <= d(x, y) + v @ (x - moved) + 1e-8
