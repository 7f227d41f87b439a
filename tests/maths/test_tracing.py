"""What a method may do with symbols, and that all else is refused with its line."""

import copy
import math
import random
from contextlib import suppress

import numpy as np
import pytest
from claims import HeavyBall, Normalised

import mdrun as m

SPACE, ENTROPY = ("unconstrained", "euclidean", None), ("simplex", "entropy", None)
SHARED = np.random.default_rng(0)


class Elsewhere:
    rng = np.random.default_rng(0)


class Trying(m.Method):
    """Takes a plain step, after it has tried something and swallowed any error."""

    def __init__(self, attempt):
        self.attempt = attempt

    def iterate(self, run):
        x = run.start
        while True:
            g = yield x
            with suppress(BaseException):
                self.attempt(run, x, g)
            x = run.step(x, 0.5 * g)


ATTEMPTS = [
    lambda run, x, g: g < 0,
    lambda run, x, g: x == x,
    lambda run, x, g: bool(g),
    lambda run, x, g: g @ g,
    lambda run, x, g: g * g,
    lambda run, x, g: 1 / g,
    lambda run, x, g: g**2,
    lambda run, x, g: abs(g),
    lambda run, x, g: g[0],
    lambda run, x, g: list(g),
    lambda run, x, g: 0 in g,
    lambda run, x, g: g.max(),
    lambda run, x, g: g + 1,
    lambda run, x, g: g * np.ones(2),
    lambda run, x, g: np.linalg.norm(g),
    lambda run, x, g: np.sign(g),
    lambda run, x, g: np.add.reduce(g),
    lambda run, x, g: np.asarray(g),
    lambda run, x, g: np.array([g, g]),
    lambda run, x, g: np.where(True, g, x),
    lambda run, x, g: np.zeros(2).__setitem__(slice(None), g),
    lambda run, x, g: run.value < run.evaluate(x)[0],
    lambda run, x, g: run.value - run.optimum > 0,
    lambda run, x, g: math.sqrt(run.value),
    lambda run, x, g: f"{run.value:.3f}" and float(run.value),
    lambda run, x, g: run.value * g,
    lambda run, x, g: run.rng,
    lambda run, x, g: run.rows,
    lambda run, x, g: run.L,
    lambda run, x, g: run.evaluate(x, rows=[0]),
    lambda run, x, g: run.evaluate(2 * x),
    lambda run, x, g: run.mirror.divergence(x, x),
]


@pytest.mark.parametrize("parts", [SPACE, ENTROPY])
@pytest.mark.parametrize("attempt", ATTEMPTS, ids=lambda each: each.__code__.co_firstlineno)
def test_reading_a_number_is_refused_even_if_the_method_catches_it(attempt, parts):
    with pytest.raises(m.MdrunError, match=r"cannot be proven.*mdrun stress") as caught:
        m.prove(*parts, Trying(attempt), steps=2)
    assert f"test_tracing.py, line {attempt.__code__.co_firstlineno})" in str(caught.value)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda run, x, g: random.random(),
        lambda run, x, g: np.random.rand(),
        lambda run, x, g: SHARED.random(),
        lambda run, x, g: np.random.default_rng().random() < 1e-9,
        lambda run, x, g: run.evaluate(x - Elsewhere.rng.random() * g),
    ],
)
def test_a_random_draw_is_refused(attempt):
    with pytest.raises(m.MdrunError, match="draws random numbers"):
        m.prove(*SPACE, Trying(attempt), steps=2)


@pytest.mark.parametrize(
    ("parts", "method", "said"),
    [
        (SPACE, Normalised(), r"applies matmul .*claims.py, line 94"),
        (ENTROPY, HeavyBall(), r"only for mirror=euclidean \(claims.py, line 83"),
        (("l2_ball", "euclidean", None), HeavyBall(), "may leave the set"),
        (("l2_ball", "euclidean", "adaptive"), "mirror_descent", "follow the gradients"),
        (("l2_ball", "euclidean", "backtracking"), "mirror_descent", "follow the gradients"),
        (SPACE, m.Accelerated(restart=True), "follow the gradients"),
        (("box", "euclidean", None), "adagrad", "follow the gradients"),
    ],
)
def test_a_method_without_fixed_coefficients_is_refused(parts, method, said):
    with pytest.raises(m.MdrunError, match=said):
        m.prove(*parts, method, functions="smooth", eta=0.1)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"steps": 41}, "at most 40 steps"),
        ({"mode": "stochastic"}, "prove covers"),
        ({"mode": "online", "functions": "smooth"}, "prove covers"),
        ({"functions": "smooth", "mu": 0.1}, "mirror=euclidean"),
        ({"mu": 0.1}, "needs prove.functions=smooth"),
        ({"tol": 0.1}, "Remove tol"),
    ],
)
def test_what_no_proof_covers_is_refused(keys, said):
    with pytest.raises(m.MdrunError, match=said):
        m.prove(*ENTROPY, Trying(lambda *given: None), **keys)


def test_too_many_gradients_are_refused_even_if_the_method_catches_it():
    greedy = Trying(lambda run, x, g: [run.evaluate(x - k * g) for k in range(50)])
    with pytest.raises(m.MdrunError, match="more than 90 gradients"):
        m.prove(*SPACE, greedy, steps=2)


class InPlace(m.Method):
    """Dual averaging, written in the ways that NumPy allows."""

    def iterate(self, run):
        x, total, other = run.start, np.zeros(run.dim), 0
        alias = x
        while True:
            g = yield alias
            run.log(value=run.value - run.optimum)
            total += g
            other = other + copy.deepcopy(g) + np.zeros_like(g)
            g *= 7.0  # Its own copy.
            x -= x
            x += run.constraint.project(run.start - np.float64(0.2) * (total + other.copy()) / 2)


@pytest.mark.parametrize("constraint", ["unconstrained", "l2_ball"])
def test_sums_in_place_mean_what_they_do_on_arrays(constraint):
    ours, theirs = (
        m.prove(constraint, "euclidean", None, method, steps=4, eta=0.2).metrics["bound_proven"]
        for method in ("dual_averaging", InPlace())
    )
    assert theirs == pytest.approx(ours, rel=1e-6)


def test_a_plain_array_that_is_added_to_under_another_name_is_refused():
    class Aliased(m.Method):
        def iterate(self, run):
            x, sums = run.start, [np.zeros(run.dim)]
            while True:
                total = sums[0]
                total += yield x
                x = run.step(x, min(1.0, np.linalg.norm(sums[0])) * total)

    with pytest.raises(m.MdrunError, match="another name"):
        m.prove(*SPACE, Aliased(), steps=3)


def test_a_plain_array_that_a_helper_adds_to_is_refused():
    def moved(run, x, g):
        direction = np.zeros(run.dim)
        np.add(direction, g, out=direction)
        return run.step(x, direction)

    with pytest.raises(m.MdrunError, match="does not come from the run"):
        m.prove(*SPACE, Trying(moved), steps=3)


@pytest.mark.parametrize(
    ("parts", "attempt", "said"),
    [
        (SPACE, lambda run, x, g: run.G, "prove.functions=lipschitz"),
        (SPACE, lambda run, x, g: run.report(x), "Yield run.report"),
        (ENTROPY, lambda run, x, g: run.constraint.project(x), "mirror=euclidean"),
        ((*SPACE[:2], lambda t: SHARED.random()), lambda *given: None, "draws random numbers"),
    ],
)
def test_a_refusal_names_its_remedy(parts, attempt, said):
    with pytest.raises(m.MdrunError, match=said):
        m.prove(*parts, Trying(attempt), steps=2, functions="smooth", eta=0.1)


def test_an_ordinary_error_keeps_its_line():
    class Broken(m.Method):
        def iterate(self, run):
            yield run.start
            yield run.start * (1 / 0)

    with pytest.raises(m.MdrunError, match=r"ZeroDivisionError.*test_tracing.py, line"):
        m.prove(*SPACE, Broken())


def test_a_method_that_stops_early_is_refused():
    class Short(m.Method):
        reports = "last"

        def iterate(self, run):
            for _ in range(run.steps):
                yield run.start

    with pytest.raises(m.MdrunError, match="stopped after 10 points"):
        m.prove(*SPACE, Short())
