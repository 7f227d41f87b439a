"""Optimism, AdaHedge with switches and the running regret, against plain loops."""

import itertools
import math

import cvxpy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.special import logsumexp, softmax

import mdrun as m
from mdrun.errors import InputError

LOSSES = np.random.default_rng(5).normal(size=(30, 4))
HEDGE, BOX = (m.Simplex(), m.Entropy()), (m.Box(), m.Euclidean())
LAYOUTS = pytest.mark.parametrize("layout", [np.asarray, csr_array])


def play(problem, geometry, method=None, steps=30, **options):
    options |= {"mode": "online", "steps": steps, "checkpoints": options.get("checkpoints", 60)}
    result = m.solve(problem, *geometry, None, method, **options)
    assert not result.violations
    return result


@LAYOUTS
def test_optimistic_hedge_counts_the_latest_loss_twice(layout):
    result = play(m.Linear(layout(LOSSES)), HEDGE, m.Optimistic(), eta=0.3)
    ahead = softmax(-0.3 * (LOSSES.cumsum(axis=0) + LOSSES), axis=1)
    paid = np.vecdot(np.vstack([np.full(4, 0.25), ahead[:-1]]), LOSSES)
    changes = np.abs(np.diff(LOSSES, axis=0, prepend=0)).max(axis=1)
    assert result.solution == pytest.approx(ahead[-1])
    assert result.metrics["objective"] == pytest.approx(paid.mean())
    for name, noise in [
        ("bound_observed", changes @ changes),
        ("bound", 117 * abs(LOSSES).max() ** 2),
    ]:
        assert result.metrics[name] == pytest.approx((math.log(4) / 0.3 + 0.15 * noise) / 30)


def test_the_automatic_optimistic_step_minimises_the_bound():
    less, auto, more = (
        play(m.Linear(LOSSES), HEDGE, m.Optimistic(), eta_scale=scale).metrics["bound"]
        for scale in (0.99, 1, 1.01)
    )
    assert auto < min(less, more)


def test_both_optimistic_steps_take_the_lasso():
    def prox(x):
        return np.clip(np.sign(x) * np.maximum(abs(x) - 0.3 * 0.4, 0), -1, 1)

    x = z = start = np.full(4, 0.5)
    paid = 0.0
    for g in LOSSES:
        paid += g @ x + 0.4 * abs(x).sum()
        z = prox(z - 0.3 * g)
        x = prox(z - 0.3 * g)
    result = play(m.Linear(LOSSES, lasso=0.4), BOX, m.Optimistic(), eta=0.3, start=start)
    assert result.solution == pytest.approx(x)
    assert result.metrics["objective"] == pytest.approx(paid / 30)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 1000),
    eta=st.sampled_from([1e-3, 0.3, 30.0]),
    lasso=st.sampled_from([0.0, 0.1, 5.0]),
    pace=st.sampled_from([0.0, 0.01, 1.0]),
    constraint=st.sampled_from([m.Box(), m.L2Ball(), m.L1Ball(), m.Simplex()]),
)
def test_the_optimistic_bounds_hold(seed, eta, lasso, pace, constraint):
    losses = LOSSES[seed % 30] + pace * np.random.default_rng(seed).normal(size=(30, 4)).cumsum(0)
    parts = m.Linear(losses, lasso=lasso), (constraint, m.Euclidean()), m.Optimistic()
    curves = play(*parts, eta=eta, start="random", seed=seed).curves
    assert np.all(curves["gap"] <= curves["bound_observed"] + 1e-10)
    assert np.all(curves["bound_observed"] <= curves["bound"] * (1 + 1e-10))


@LAYOUTS
@pytest.mark.parametrize("switches", [1, 2, 50])
def test_adahedge_with_switches_is_the_plain_loop(switches, layout):
    losses, k = np.vstack([np.ones(3), LOSSES[:6, :3]]), min(switches, 6)
    a = min(k / 6, 0.5)
    cost = (k + 1) * math.log(3) - k * math.log(a) - (6 - k) * math.log(1 - a)
    x, delta, paid = np.full(3, 1 / 3), 0.0, 1.0  # The first round is a tie, and leaves Δ at 0.
    for g in losses[1:]:
        mixed = -logsumexp(-cost / delta * g, b=x) * delta / cost if delta else g.min()
        before, delta, paid = delta, delta + x @ g - mixed, paid + x @ g
        x = (1 - a) * softmax(before / delta * np.log(x) - cost / delta * g) + a / 3
    best = min(
        losses[range(7), experts].sum()
        for experts in itertools.product(range(3), repeat=7)
        if np.count_nonzero(np.diff(experts)) <= k
    )
    result = play(m.Linear(layout(losses)), HEDGE, m.AdaHedge(switches), steps=7)
    bound = 2 * abs(losses).max() * (math.sqrt(7 * cost) + 4 / 3 * cost + 2)
    expected = {"gap_tracking": paid - best, "bound_observed": 2 * delta, "bound_tracking": bound}
    assert result.solution == pytest.approx(x)
    assert {name: 7 * result.metrics[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_switches_ignore_scale_and_shift(scale, shift):
    plain, moved = (
        play(m.Linear(losses), HEDGE, m.AdaHedge(2)) for losses in (LOSSES, scale * LOSSES + shift)
    )
    assert moved.solution == pytest.approx(plain.solution, abs=1e-8)


@settings(max_examples=60)
@given(
    adversary=st.sampled_from(["shifting", "switch", "adaptive", "drifting"]),
    switches=st.integers(1, 6),
    dim=st.integers(1, 6),
    steps=st.sampled_from([1, 2, 60]),
)
def test_the_tracking_bounds_hold(adversary, switches, dim, steps):
    curves = play(m.Linear(adversary=adversary), HEDGE, m.AdaHedge(switches), steps, dim=dim).curves
    for low, high in itertools.pairwise(
        ("gap", "gap_tracking", "bound_observed", "bound_tracking")
    ):
        assert np.all(curves[low] <= curves[high] + 1e-12)


def test_switches_are_a_whole_number():
    with pytest.raises(InputError, match=r"method\.switches"):
        m.AdaHedge(-1)


def best_so_far(result):
    return result.steps * result.curves["objective"] - result.curves["regret_running"]


@LAYOUTS
@pytest.mark.parametrize("feedback", ["full", "bandit"])
def test_the_running_regret_is_against_the_best_expert_so_far(layout, feedback):
    losses = (LOSSES[:7] > 0) * 1.0
    result = play(m.Linear(layout(losses)), HEDGE, steps=100, checkpoints=12, feedback=feedback)
    totals = np.resize(losses, (100, 4)).cumsum(axis=0)[result.steps - 1]
    assert best_so_far(result) == pytest.approx(totals.min(axis=1))
    assert result.metrics["regret_running"] == pytest.approx(result.metrics["regret"])


@pytest.mark.parametrize("constraint", [m.Box(), m.L2Ball(), m.Unconstrained()])
@pytest.mark.parametrize(("ridge", "lasso"), [(0.5, 0), (0, 0.2), (0.5, 0.2)])
def test_the_running_regret_pays_the_penalties(constraint, ridge, lasso):
    losses = np.vstack([LOSSES[:2], -LOSSES[:2].sum(axis=0)])
    problem = m.Linear(losses, ridge=ridge, lasso=lasso)
    result = play(problem, (constraint, m.Euclidean()), steps=3, eta=0.1, reference="none")
    if not (constraint.bounded or ridge):  # The first round alone has no best point.
        assert "regret_running" not in result.curves
        return
    u = cvxpy.Variable(4)
    within = [
        cvxpy.norm(u, "inf" if isinstance(constraint, m.Box) else 2) <= 1
    ] * constraint.bounded
    penalty = ridge / 2 * cvxpy.sum_squares(u) + lasso * cvxpy.norm1(u)
    best = [
        cvxpy.Problem(cvxpy.Minimize(losses[:t].sum(0) @ u + t * penalty), within).solve("CLARABEL")
        for t in result.steps
    ]
    assert best_so_far(result) == pytest.approx(best, abs=1e-6)


def test_the_running_regret_of_each_run_follows_an_adversary_that_reacts():
    parts = m.Linear(adversary="adaptive"), *HEDGE
    for result in m.solve_many(*parts, etas=[0.01, 3.0], dim=3, steps=50):
        curves = result.curves
        assert curves["regret_running"] == pytest.approx(result.steps * curves["gap_certified"])
        assert np.all(curves["regret"] <= curves["regret_running"] + 1e-12)


def test_curved_losses_have_no_running_regret():
    assert "regret_running" not in play(m.Squared(samples=30), HEDGE, dim=3).metrics
