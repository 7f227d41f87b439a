"""The checks in both directions: what is true passes, and what is slightly false fails."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdrun

SCALES = st.floats(-8, 8).map(lambda power: 10.0**power)


class Claiming(mdrun.Method):
    """Mirror descent, which claims a share of the theorem's bound at the horizon."""

    def __init__(self, share):
        self.share = share

    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, run.eta * (yield x))

    def bound(self, run, t):
        theorem = run.R2 / (run.eta * t) + run.eta * run.G**2 / (2 * run.alpha)
        return theorem * (self.share if t == run.steps else 1)


class Idle(mdrun.Method):
    def __init__(self, claim):
        self.claim = claim

    def iterate(self, run):
        while True:
            yield run.start

    def bound(self, run, t):
        return self.claim


def kink(slope, size):
    problem = mdrun.L1([[slope]], [0.999999 * slope * size])
    return problem, mdrun.Box(-size, size), mdrun.Euclidean(), {"steps": 400}


def spiral(slope, size):
    losses = slope * np.array([[1.0], [-1.0]] * 190 + [[-1.0]] * 20)
    return mdrun.Linear(losses), mdrun.L2Ball(size), mdrun.Euclidean(), {"mode": "online"}


def seesaw(slope, size):
    losses = np.ones((10_000, 100))
    losses[:, 0] = np.where((np.arange(10_000) % 2 == 0) & (np.arange(10_000) < 9918), 1, -1)
    losses[:, 1] = -losses[:, 0]
    return mdrun.Linear(slope * losses), mdrun.Simplex(size), mdrun.Entropy(), {"mode": "online"}


@pytest.mark.parametrize("worst_case", [kink, spiral, seesaw])
@settings(max_examples=8)
@given(slope=SCALES, size=SCALES)
def test_a_true_claim_passes_and_one_a_percent_stronger_fails(worst_case, slope, size):
    *parts, options = worst_case(slope, size)
    true = mdrun.solve(*parts, method=Claiming(1), **options)
    assert not true.violations
    false = mdrun.solve(*parts, method=Claiming(0.99), **options)
    assert "is false" in false.violations[0]


@pytest.mark.parametrize("claim", [0.0, -math.inf])
def test_the_slack_does_not_follow_the_sets_worst_gradient(claim):
    features = np.column_stack([np.linspace(2e4, 9e4, 8), np.ones(8)])
    parts = mdrun.Squared(features, np.arange(8.0)), mdrun.L2Ball(1e6), mdrun.Euclidean()
    assert "is false" in mdrun.solve(*parts, method=Idle(claim), steps=50).violations[0]
    assert not mdrun.solve(*parts, method=Idle(9.0), steps=50).violations


def steep(x):
    offset = x - [0.3, 0.7]
    return 50 * offset @ offset, 100 * offset


SMOOTH_WAYS = {
    "burg": (mdrun.Simplex(), mdrun.Burg(), mdrun.Smooth(), None),
    "smooth": (mdrun.Box(), mdrun.Euclidean(), mdrun.Smooth(), None),
    "accelerated": (mdrun.Box(), mdrun.Euclidean(), None, mdrun.Accelerated()),
    "restarted": (mdrun.Box(), mdrun.Euclidean(), None, mdrun.Accelerated(restart=True)),
    "unbounded": (mdrun.Unconstrained(), mdrun.Euclidean(), None, mdrun.Accelerated()),
}


@pytest.mark.parametrize("way", SMOOTH_WAYS)
def test_a_false_smoothness_is_refuted_by_the_runs_values(way):
    def violations(smoothness):
        problem = mdrun.Custom(steep, smoothness=smoothness)
        return mdrun.solve(problem, *SMOOTH_WAYS[way], dim=2, steps=50).violations

    assert not violations(100)
    assert "L is false" in violations(1 if way == "burg" else 99)[0]


@pytest.mark.parametrize("way", SMOOTH_WAYS)
def test_a_false_distance_is_refuted_without_an_optimum(way):
    constraint, mirror, *_ = parts = SMOOTH_WAYS[way]
    true = mirror.on(constraint).divergence([0.3, 0.7], constraint.center(2))

    def violations(distance):
        problem = mdrun.Custom(steep, smoothness=100)
        return mdrun.solve(problem, *parts, dim=2, steps=200, distance=distance).violations

    assert not violations(true)
    assert "distance is false" in violations(true / 20)[0]


def in_float32(convert):
    random = np.random.default_rng(0)
    rows, labels = random.normal(size=(50, 20)).astype("f4"), random.normal(size=50).astype("f4")

    def loss(x):
        residual = rows @ x.astype("f4") - labels
        return convert(residual @ residual / 100, rows.T @ residual / 50)

    return loss


@pytest.mark.parametrize("convert", [lambda f, g: (f, g), lambda f, g: (float(f), g.astype(float))])
@pytest.mark.parametrize("method", [None, mdrun.Accelerated()])
def test_single_precision_is_no_fault(convert, method):
    parts = mdrun.Simplex(), mdrun.Entropy(), mdrun.Backtracking(), method
    result = mdrun.solve(mdrun.Custom(in_float32(convert)), *parts, dim=20)
    assert not result.violations
    assert result.metrics["gap_certified"] < 1e-3


def test_a_method_may_yield_single_precision():
    class Single(mdrun.Method):
        def iterate(self, run):
            x = run.start
            while True:
                x = run.step(x, run.eta * (yield x.astype("f4")))

    parts = mdrun.L1(), mdrun.Simplex(), mdrun.Entropy()
    single = mdrun.solve(*parts, method=Single(), steps=5).metrics["gap"]
    assert single == pytest.approx(mdrun.solve(*parts, steps=5).metrics["gap"], rel=1e-5)


@pytest.mark.parametrize(
    "function", [lambda x: (-x @ x, -2 * x), lambda x: (x @ x, -x), lambda x: (np.sin(9 * x[0]), x)]
)
def test_a_tangent_above_f_is_explained(function):
    parts = mdrun.Custom(function), mdrun.Box(), mdrun.Euclidean()
    (said,) = mdrun.solve(*parts, dim=2, eta=0.1, start=[0.2, -0.1]).violations
    assert "not convex, is noisy, or has a wrong gradient" in said


@pytest.mark.parametrize("method", [None, mdrun.DualAveraging()])
@pytest.mark.parametrize("mode", ["offline", "online"])
def test_adaptive_steps_may_begin_with_a_zero_gradient(method, mode):
    parts = mdrun.Hinge([[1.0], [-2.0]], [1, -1]), mdrun.L2Ball(5), mdrun.Euclidean()
    result = mdrun.solve(*parts, mdrun.Adaptive(), method, start=[2], mode=mode, steps=20)
    assert not result.violations
    assert result.metrics["gap"] == pytest.approx(0, abs=1e-12)


TWINS = np.array([[1.0, 1, 0], [0, 0, 1]])


@pytest.mark.parametrize("mirror", [mdrun.Euclidean(), mdrun.Entropy(), mdrun.Tsallis()])
@pytest.mark.parametrize("problem", [mdrun.Game(TWINS), mdrun.Squared(TWINS, [0.5, 0.5])])
def test_of_many_minimisers_the_nearest_decides_on_distance(problem, mirror):
    start, placed = np.array([0.05, 0.35, 0.6]), mirror.on(mdrun.Simplex())
    line = [[share, 0.5 - share, 0.5] for share in np.linspace(0, 0.5, 2001)]
    true = min(placed.divergence(point, start) for point in line)
    for distance, is_false in ((true, False), (0.99 * true, True)):
        result = mdrun.solve(problem, mdrun.Simplex(), mirror, start=start, distance=distance)
        assert bool(result.violations) == is_false


def test_a_design_with_twin_rows_keeps_a_true_distance():
    parts = mdrun.Design([[1.0, 0], [1, 0], [0, 1]]), mdrun.Simplex(), mdrun.Burg(), mdrun.Smooth()
    assert not mdrun.solve(*parts, start=[0.48, 0.03, 0.49], distance=0.001).violations


@pytest.mark.parametrize("kind", [mdrun.Squared, mdrun.L1])
@pytest.mark.parametrize("mirror", [mdrun.Euclidean(), mdrun.Entropy()])
@pytest.mark.parametrize("mode", ["offline", "online"])
def test_a_loss_that_is_zero_on_the_whole_set(kind, mirror, mode):
    heights = np.random.default_rng(0).uniform(0.1, 9, 20)
    problem = kind(heights[:, None] * np.ones(7), heights)
    for start in ("center", "random"):
        assert not mdrun.solve(problem, mdrun.Simplex(), mirror, mode=mode, start=start).violations


@pytest.mark.parametrize("schedule", [mdrun.Smooth(), mdrun.Backtracking(), mdrun.Fixed()])
def test_the_entropy_on_a_ball_rounds_at_the_radius(schedule):
    problem = mdrun.Squared(A := np.random.default_rng(1).normal(size=(9, 3)), A @ [1e-20, 0, 0])
    assert not mdrun.solve(problem, mdrun.L1Ball(), mdrun.Entropy(), schedule).violations


def logarithm(x):
    return 4 * x[0] - math.log(x[0]), 4 - 1 / x


@pytest.mark.parametrize("method", [None, mdrun.Accelerated()])
def test_a_trial_outside_the_domain_fails_the_trial(method):
    parts = mdrun.Custom(logarithm), mdrun.Unconstrained(), mdrun.Euclidean(), mdrun.Backtracking()
    result = mdrun.solve(*parts, method, dim=1, start=[1])
    assert result.metrics["objective"] == pytest.approx(1 + math.log(4))
    with pytest.raises(mdrun.MdrunError, match="ValueError"):
        mdrun.solve(*parts, method, dim=1, start=[-1])


def test_an_inexact_minimizer_asks_for_no_other_point():
    class Logarithm(mdrun.Problem):
        def evaluate(self, x):
            return logarithm(x)

        def minimizer(self):
            return np.array([0.2501])

    parts = Logarithm(), mdrun.Box(), mdrun.Euclidean()
    metrics = mdrun.solve(*parts, dim=1, start=[0.25], eta=0.01).metrics
    assert 0 < metrics["optimum"] - (1 + math.log(4)) < metrics["optimum_error"]


@pytest.mark.parametrize("schedule", [mdrun.Fixed(), mdrun.Backtracking()])
def test_the_best_gap_never_rises(schedule):
    parts = mdrun.Squared(samples=30), mdrun.L2Ball(), mdrun.Euclidean(), schedule
    curves = mdrun.solve(*parts, mdrun.Accelerated(), dim=20, steps=200, checkpoints=200).curves
    assert (np.diff(curves["gap"]) > 0).any()
    assert (np.diff(curves["gap_best"]) <= 0).all()
    assert (curves["gap_best"] <= np.minimum.accumulate(curves["gap"])).all()
