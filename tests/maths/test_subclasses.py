"""A subclass's documented methods reach the loop, and no exception of a user's is lost."""

import os
import signal
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mdrun
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import PythonStage

RANDOM = np.random.default_rng(0)
A, B = RANDOM.normal(size=(30, 4)), RANDOM.normal(size=30)


def squared(x):
    return np.mean((A @ x - B) ** 2) / 2, A.T @ (A @ x - B) / 30


def mean_of_descent(gradient, step, x, steps=20, eta=0.1):
    total = 0
    for _ in range(steps):
        total, x = total + x, step(x, eta * gradient(x))
    return total / steps


def onto_positive_ball(y):
    return np.maximum(y, 0) / max(1, np.linalg.norm(np.maximum(y, 0)))


class PositiveBall(mdrun.L2Ball):
    def project(self, y):
        return super().project(np.maximum(y, 0))


def test_a_sets_own_projection_makes_the_run_and_the_optimum():
    from scipy.optimize import nnls

    result = mdrun.solve(mdrun.Squared(A, B), PositiveBall(), mdrun.Euclidean(), eta=0.1, steps=20)
    step = lambda x, v: onto_positive_ball(x - v)  # noqa: E731
    assert_allclose(result.solution, mean_of_descent(lambda x: squared(x)[1], step, np.zeros(4)))
    assert np.linalg.norm(best := nnls(A, B)[0]) < 1
    assert result.metrics["optimum"] == pytest.approx(squared(best)[0], rel=1e-9)
    assert not result.violations


def test_the_minimizer_follows_from_the_projection():
    placed = mdrun.Euclidean().on(PositiveBall()).constraint
    for cost in RANDOM.normal(size=(20, 5)) * 10.0 ** RANDOM.integers(-6, 6, size=(20, 5)):
        least = -np.linalg.norm(np.maximum(-cost, 0))
        assert cost @ placed.minimizer(cost) == pytest.approx(least, abs=1e-12 * abs(cost).max())


def test_a_map_that_projects_by_itself_does_not_fit_another_projection():
    class Floored(mdrun.Simplex):
        def project(self, y):
            return 0.1 + 0.6 * super().project((y - 0.1) / 0.6)

    with pytest.raises(mdrun.MdrunError, match="its own project"):
        mdrun.solve(mdrun.Squared(A, B), Floored(), mdrun.Entropy())


@pytest.mark.parametrize(
    ("parent", "arguments"),
    [(mdrun.Squared, (A, B)), (mdrun.L1, ()), (mdrun.L1, (A, B)), (mdrun.Game, (A,))],
)
def test_a_problems_own_evaluate_drops_the_parents_constants(parent, arguments):
    class Doubled(parent):
        def evaluate(self, x):
            value, gradient = super().evaluate(x)
            return 2 * value + 1, 2 * gradient

    parts = mdrun.L2Ball(), mdrun.Euclidean()
    ours = mdrun.solve(parent(*arguments), *parts, eta=0.02, steps=20, dim=4, start="random")
    theirs = mdrun.solve(Doubled(*arguments), *parts, eta=0.01, steps=20, dim=4, start="random")
    assert theirs.metrics["objective"] == pytest.approx(2 * ours.metrics["objective"] + 1)
    assert not {"G", "optimum", "bound"} & theirs.metrics.keys()


def test_an_overridden_evaluate_has_no_rounds():
    class Own(mdrun.Squared):
        def evaluate(self, x):
            return squared(x)

    with pytest.raises(mdrun.MdrunError, match="mode=offline"):
        mdrun.solve(Own(A, B), mdrun.L2Ball(), mdrun.Euclidean(), mode="online", eta=0.1)


def test_a_constant_survives_the_handover_to_another_problem():
    class Cautious(mdrun.L1):
        def gradient_bound(self, norm, per_row):
            return 3 * super().gradient_bound(norm, per_row)

    result = mdrun.solve(Cautious(), mdrun.Simplex(), mdrun.Entropy(), steps=5)
    assert result.metrics["G"] == 3


class Soft(mdrun.Euclidean):
    def potential(self, x):
        return super().potential(x) / 10

    def to_dual(self, x):
        return super().to_dual(x) / 10

    def from_dual(self, theta):
        return super().from_dual(10 * theta)


def test_a_maps_own_potential_makes_the_steps_and_drops_the_bound():
    class Stated(Soft):
        alpha = 0.1

        def squared_radius(self, start):
            return 0.05

    parts = mdrun.Squared(A, B), mdrun.L2Ball()
    plain = mdrun.solve(*parts, mdrun.Euclidean(), eta=1.0, steps=20)
    soft, stated = (mdrun.solve(*parts, each(), eta=0.1, steps=20) for each in (Soft, Stated))
    assert_allclose(soft.solution, plain.solution)
    assert not {"bound", "bound_observed", "alpha", "R2"} & soft.metrics.keys()
    for name in ("bound", "bound_observed"):
        assert stated.metrics[name] == pytest.approx(plain.metrics[name])
    assert Soft().divergence([3, 0], [1, 0]) == pytest.approx(0.2)
    assert_allclose(Soft().step([0, 0], [1, 0]), [-10, 0])


@pytest.mark.parametrize("parent", [mdrun.Entropy, mdrun.Euclidean, mdrun.Tsallis, mdrun.PNorm])
def test_a_maps_own_step_and_from_dual_are_called(parent):
    calls = []

    class Halved(parent):
        def step(self, x, v):
            return super().step(x, np.asarray(v) / 2)

    class Watched(parent):
        def from_dual(self, theta):
            calls.append(theta)
            return super().from_dual(theta)

    parts = mdrun.Squared(A, B), mdrun.Simplex()
    plain = mdrun.solve(*parts, parent(), eta=0.1, steps=20).solution
    assert_allclose(mdrun.solve(*parts, Halved(), eta=0.2, steps=20).solution, plain)
    assert_allclose(mdrun.solve(*parts, Watched(), eta=0.1, steps=20).solution, plain)
    assert len(calls) >= 20


def test_every_interrupt_leaves_the_loop():
    """Most of these strike in compiled code, and so are raised on entering the Python stage."""
    loop = Loop([PythonStage(lambda t: None)])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for _ in range(20):
            with pytest.raises(KeyboardInterrupt):
                threading.Timer(0.005, os.kill, (os.getpid(), signal.SIGINT)).start()
                loop.run(1, 10**8)
    finally:
        signal.signal(signal.SIGINT, before)
