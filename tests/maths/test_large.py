"""What large problems take, the passes and the reference solver, on ones small enough to check."""

import contextlib
import gc
import itertools
import time
import weakref

import cvxpy
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.special import expit

import mdrun as m
from mdrun.errors import MismatchError
from mdrun.maths.kernels import team
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.tables import columns_of, lengths
from mdrun.maths.oracles import row_pass, row_stages
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.reference import forms, search
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support import machine
from mdrun.support.arrays import dense


@pytest.fixture
def threads(monkeypatch):
    """Sets how many there are, and has even little work shared out."""
    monkeypatch.setattr(team, "_LEAST_ENTRIES_A_PART", 8)
    return lambda count: monkeypatch.setattr(machine, "threads", lambda: count)


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(forms, "_MOST_CONIC_ENTRIES", 0)


def table(count, width, seed=0):
    random = np.random.default_rng(seed)
    rows = random.normal(size=(count, width)) * (random.random((count, width)) < 0.7)
    scores = rows @ random.normal(size=width) / width**0.5 + random.normal(size=count)
    return rows, scores


@pytest.mark.parametrize("form", [np.asarray, csr_array])
@pytest.mark.parametrize("runs", [1, 2, 7, 17, 32])
def test_one_pass_gives_what_two_products_give(threads, form, runs):
    for count, width, parts in itertools.product([256, 289, 431], [16, 18, 23], [1, 2, 3]):
        threads(parts)
        rows, scores = table(count, width)
        rows[5], labels, random = 0, np.sign(scores), np.random.default_rng(1)
        shares, points = random.dirichlet(np.ones(count)), random.normal(size=(runs, width))
        problem, margins = m.Logistic(form(rows), labels), labels * (points @ rows.T)
        for given, weights in [((), np.full(count, 1 / count)), ((shares,), shares)]:
            probe = Probe.at(points)
            Loop(row_pass.stages(problem.features, labels, problem.loss.stage, probe, *given)).run(
                1, 2
            )
            assert probe.value == pytest.approx(np.logaddexp(0, -margins) @ weights, rel=1e-13)
            expected = (-labels * expit(-margins) * weights) @ rows
            assert probe.gradient == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("problem", "constraint", "mirror", "eta"),
    [
        (m.L1(), m.Simplex(), m.Entropy(), 0.01),
        (m.Squared(samples=300), m.Simplex(), m.Entropy(), 100.0),  # Weights underflow.
        (m.Logistic(samples=300), m.L1Ball(), m.Entropy(), "auto"),
        (m.Logistic(samples=300), m.L2Ball(), m.Euclidean(), "auto"),
    ],
)
def test_figures_do_not_depend_on_the_threads(threads, problem, constraint, mirror, eta):
    results = []
    for count in (1, 2, 5):
        threads(count)
        steps = 3 if eta == 100 else 50  # Steps that long would soon amplify the rounding.
        results.append(m.solve(problem, constraint, mirror, dim=61, steps=steps, eta=eta))
    for result in results[1:]:
        assert result.solution == pytest.approx(results[0].solution, rel=1e-9, abs=1e-13)
        for name, curve in results[0].curves.items():
            assert result.curves[name] == pytest.approx(curve, rel=1e-8), name


@pytest.mark.parametrize("form", [np.asarray, csr_array])
@pytest.mark.parametrize("order", [2, np.inf])
def test_row_lengths(form, order):
    rows = table(9000, 99)[0]
    rows[[0, 4000, -1]] = 0
    assert lengths(form(rows), order) == pytest.approx(np.linalg.norm(rows, order, 1), rel=1e-14)


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_scores_and_columns_of_a_large_table(threads, form):
    threads(3)
    rows, random = table(9000, 99)[0], np.random.default_rng(1)
    rows[[0, 4000, -1]] = 0
    for used in ([], [0, 7, 98], range(99)):
        x = np.zeros(99)
        x[used] = random.normal(size=len(used))
        assert row_stages.scores_at(form(rows), x) == pytest.approx(rows @ x, abs=1e-12)
    block = columns_of(form(rows), np.array([0, 7, 98]))
    assert (dense(block) == rows[:, [0, 7, 98]]).all()


@pytest.mark.parametrize(
    ("entry", "fault"), [(np.nan, "NaN"), (-np.inf, "infinity"), (1e120, "Rescale"), (1e95, None)]
)
def test_a_large_table_is_checked_to_its_last_entry(entry, fault):
    rows, labels = table(9000, 99)
    rows[-1, -1] = entry
    with pytest.raises(m.MdrunError, match=fault) if fault else contextlib.nullcontext():
        assert m.Squared(rows, labels).features is rows


def test_helpers_that_nap_while_python_runs_come_back(threads):
    class Slow(m.Method):
        def iterate(self, run):
            x = run.start
            while True:
                x = run.step(x, run.eta * (yield x))
                time.sleep(0.003)

    threads(3)
    own, ours = (m.solve("l1", method=each, dim=61, steps=20) for each in (Slow(), None))
    assert own.solution == pytest.approx(ours.solution, rel=1e-12)


LOSSES = {
    m.Logistic: (lambda z, y: cvxpy.logistic(-cvxpy.multiply(y, z)), 1e-9),
    m.Squared: (lambda z, y: cvxpy.square(z - y) / 2, 1e-9),
    m.Hinge: (lambda z, y: cvxpy.pos(1 - cvxpy.multiply(y, z)), 1e-5),
    m.L1: (lambda z, y: cvxpy.abs(z - y), 1e-5),
}
SETS = {
    "l1_ball": (m.L1Ball(2), lambda x: [cvxpy.norm1(x) <= 2]),
    "l2_ball": (m.L2Ball(0.5), lambda x: [cvxpy.norm2(x) <= 0.5]),
    "simplex": (m.Simplex(), lambda x: [x >= 0, cvxpy.sum(x) == 1]),
    "box": (m.Box(-0.1, 0.3), lambda x: [x >= -0.1, x <= 0.3]),
    "space": (m.Unconstrained(), lambda x: []),
}


def assert_encloses(metrics, optimum, accuracy):
    assert metrics["optimum_error"] <= accuracy
    assert (
        metrics["optimum"] - metrics["optimum_error"] - 2e-8 <= optimum <= metrics["optimum"] + 2e-8
    )


@pytest.mark.parametrize("by_newton", [True, False])
@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("loss", LOSSES)
def test_our_own_solver_encloses_cvxpys_optimum(as_if_large, monkeypatch, loss, name, by_newton):
    (constraint, conditions), (losses, accuracy) = SETS[name], LOSSES[loss]
    rows, scores = table(150, 8)
    rows *= np.geomspace(0.1, 30, 8)
    labels = np.sign(scores) if loss in (m.Logistic, m.Hinge) else scores
    form, ridge = (np.asarray, 0.0) if by_newton else (csr_array, 0.01)
    if not by_newton:
        monkeypatch.setattr("mdrun.maths.reference.iterative.MOST_NEWTON_COLUMNS", 0)
    x = cvxpy.Variable(8)
    cost = cvxpy.mean(losses(rows @ x, labels)) + ridge / 2 * cvxpy.sum_squares(x)
    optimum = cvxpy.Problem(cvxpy.Minimize(cost), conditions(x)).solve("CLARABEL")
    problem = loss(form(rows), labels, ridge=ridge)
    assert_encloses(
        m.solve(problem, constraint, m.Euclidean(), steps=1, eta=1e-3).metrics, optimum, accuracy
    )


def test_a_large_game_and_rows_that_are_seen_twice(as_if_large):
    rows, scores = table(60, 9)
    x = cvxpy.Variable(9)
    value = cvxpy.Problem(cvxpy.Minimize(cvxpy.max(rows @ x)), SETS["simplex"][1](x)).solve(
        "CLARABEL"
    )
    assert_encloses(m.solve(m.Game(rows), m.Simplex(), m.Entropy(), steps=1).metrics, value, 1e-5)
    seen = np.arange(75) % 60
    cost = cvxpy.mean(cvxpy.abs(rows[seen] @ x - scores[seen]))
    optimum = cvxpy.Problem(cvxpy.Minimize(cost), SETS["simplex"][1](x)).solve("CLARABEL")
    online = m.solve(m.L1(rows, scores), m.Simplex(), m.Entropy(), mode="online", steps=75)
    assert_encloses(online.metrics, optimum, 1e-5)


def test_a_search_that_runs_out_of_time_says_so_and_keeps_its_proof(as_if_large):
    parts = m.L1(*table(300, 30)), m.L1Ball(5), m.Euclidean()
    hasty, patient = (m.solve(*parts, steps=2000, reference_seconds=s) for s in (1e-9, 600))
    assert any("reference_seconds" in note for note in hasty.notes)
    assert hasty.metrics["optimum_error"] > 100 * patient.metrics["optimum_error"]
    assert_encloses(hasty.metrics, patient.metrics["optimum"], np.inf)
    assert not hasty.violations


def test_large_problems_without_a_minimiser_are_refused(as_if_large):
    rows = table(100, 5)[0]
    for problem in (m.Logistic(rows + 0.01, np.sign(rows[:, 0] + 0.01)), m.Game(1 + abs(rows))):
        with pytest.raises(MismatchError, match="unbounded set"):
            m.solve(problem, m.Unconstrained(), m.Euclidean(), steps=1, eta=1)


@pytest.mark.parametrize("radius", [5, 20])
def test_momentum_does_not_carry_the_reference_out_of_the_set(as_if_large, monkeypatch, radius):
    monkeypatch.setattr("mdrun.maths.reference.iterative.MOST_NEWTON_COLUMNS", 0)
    random = np.random.default_rng(1)
    separable = m.Hinge(random.normal(size=(20, 600)), random.choice([-1.0, 1.0], 20))
    found = search.find_reference(separable.on(m.L2Ball(radius), 600, 0))
    assert found.value == 0
    assert np.linalg.norm(found.point) <= radius * (1 + 1e-12)


def test_a_rough_reference_refutes_no_distance(as_if_large):
    parts = m.L1(*table(300, 30), ridge=1e-3), m.Unconstrained(), m.Euclidean()
    options = {"steps": 10, "eta": 0.01, "reference_seconds": 1e-9}
    rough = search.find_reference(parts[0].on(parts[1], 30, 0), budget=search.Budget(1e-9)).point
    assert not m.solve(*parts, distance=0.99 * rough @ rough / 2, **options).violations


def test_a_game_whose_hessian_cancels(as_if_large):
    rows = np.random.default_rng(1).normal(size=(60, 6)) + 1e5
    rows[:, 0] = 1
    metrics = m.solve(m.Game(rows), m.Box(), m.Euclidean(), steps=1).metrics
    assert metrics["optimum"] == pytest.approx(-rows.sum(axis=1).min())


class Plain(m.Method):
    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, run.eta * (yield x))

    def bound(self, run, t):
        return 1e9


@pytest.mark.parametrize(
    ("mirror", "method", "mode"),
    [
        (m.Euclidean, m.MirrorDescent, "offline"),
        (m.Euclidean, m.AdaGrad, "online"),
        (m.Mahalanobis, m.MirrorDescent, "offline"),
        (m.Euclidean, Plain, "online"),
    ],
)
def test_a_finished_run_frees_its_vectors_and_its_data_at_once(mirror, method, mode):
    def run():
        rows, scores = table(50, 6)
        parts = m.Logistic(rows, np.sign(scores)), m.Box(), mirror(), m.Fixed(), method()
        m.solve(*parts, mode=mode, steps=50, reference="none")
        return weakref.ref(rows)

    def recorders():
        return sum(type(each) is Recorder for each in gc.get_objects())

    run()  # Compiling leaves cycles of its own.
    gc.collect()
    gc.disable()
    try:
        before = recorders()
        assert run()() is None
        assert recorders() == before
    finally:
        gc.enable()


@pytest.mark.parametrize("excess", [-2e-16, 2e-16])
def test_a_centre_that_misses_the_set_by_rounding_needs_no_solver(monkeypatch, excess):
    monkeypatch.setattr(search, "_solve", None)
    centre = np.pad([0.25, 0.75 + excess], (0, 998))
    assert m.solve(m.L1(center=centre), steps=2).metrics["optimum"] < 1e-15
    for seed in range(20):  # A projection gives some of these 995 tiny entries.
        centre[:5] = np.random.default_rng(seed).dirichlet(np.ones(5))
        assert m.solve(m.L1(center=centre), steps=2).metrics["optimum"] < 1e-15
