"""The search among smooth functions, against worst cases that are known."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from geometries import MIRRORS, PAIRS, SETS
from support import slow

import mdrun as m
from mdrun.errors import InputError, MismatchError
from mdrun.maths.options import Options, StepSize
from mdrun.maths.stress.family import Assumptions
from mdrun.maths.stress.worst import find_worst, stress_plan

PLANE = m.Unconstrained(), m.Euclidean()
ON_VECTORS = [pair for pair in PAIRS if pair[1] != "spectrahedron"]
TABLE = [[0.5, -0.25, 0, 0], [1, 2, -0.1, 0.7], [0, 1, -3, 0]]


class HeavyBall(m.Method):
    reports = "last"

    def __init__(self, step=1.0, momentum=0.0):
        self.step, self.momentum = step, momentum

    def iterate(self, run):
        x = before = run.start
        while True:
            g = yield x
            x, before = x - self.step / run.L * g + self.momentum * (x - before), x


class Nesterov(m.Method):
    reports = "last"

    def iterate(self, run):
        x = y = run.start
        for t in range(1, run.steps + 1):
            x, before = y - (yield y) / run.L, x
            y = x + (t - 1) / (t + 2) * (x - before)
        yield x


class Claiming(HeavyBall):
    """Drori and Teboulle's exact worst case of gradient descent, times a share."""

    def __init__(self, share, only_at=None):
        super().__init__()
        self.share, self.only_at = share, only_at

    def bound(self, run, t):
        return run.L * run.R2 / (2 * t + 1) * (self.share if self.only_at in (None, t) else 2)


def planned(parts, budget=10_000, size=1.0, **options):
    options = Options(**{"dim": 2, "steps": 10} | options)
    return stress_plan(*parts, options, Assumptions("smooth", L=size, budget=budget))


def stressed(*parts, **settings):
    """The finding, and the ordinary run on its instance."""
    found = find_worst(planned(parts, **settings), StepSize())
    assert not found.has_failed
    return found, m.solve(found.instance.problem, *parts, **vars(found.options))


# The share to reach, and the true worst case. The last two are PEPit's, rounded up.
KNOWN = {
    "descent": (HeavyBall(), 0.99, 1 / 42),
    "long steps": (HeavyBall(1.9), 0.99, 0.9**20 / 2),
    "nesterov": (Nesterov(), 0.99, 0.0128215),
    "heavy ball": (HeavyBall(momentum=0.7), 0.77, 0.0835),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", KNOWN)
def test_it_nears_the_true_worst_case_and_never_passes_it(name, seed):
    method, share, worst = KNOWN[name]
    budget = 40_000 if name == "heavy ball" else 10_000
    _, result = stressed(*PLANE, m.Fixed(), method, seed=seed, budget=budget)
    assert share * worst <= result.metrics["gap"] <= worst * (1 + 1e-12)
    assert result.metrics["optimum"] == result.metrics["optimum_error"] == 0
    assert not any("minimisers" in note for note in result.notes)


@pytest.mark.parametrize(("unit", "size"), [(1.0, 1.0), (1e6, 1e-6), (1e-6, 1e6)])
@pytest.mark.parametrize("name", ["box", "ball", "orthant"])
def test_on_a_set_it_finds_the_worse_case_on_the_boundary(name, unit, size):
    """Projected gradient descent has the worst case LR²/(2T), against LR²/(2T + 1) without."""
    sets = {"box": m.Box(-unit, unit), "ball": m.L2Ball(unit), "orthant": m.Orthant()}
    start = {"start": [unit, unit]} if name == "orthant" else {}
    parts = sets[name], m.Euclidean(), m.Smooth(), m.MirrorDescent()
    found, result = stressed(*parts, steps=5, size=size, distance=unit**2 / 2, **start)
    assert 0.049 <= result.metrics["gap"] / (size * unit**2) <= 0.05 * (1 + 1e-12)
    assert result.metrics["optimum"] == result.metrics["optimum_error"] == 0
    assert "a linear term" in found.instance.description


@pytest.mark.parametrize(("slope", "optimum"), [(-3.0, 0.0), (3.0, -4.0)])
def test_a_linear_term_adds_nothing_to_l_and_gives_no_false_optimum(slope, optimum):
    problem = m.HuberSum([[1, 0, 0], [1, -9, 9], [slope, 1, 1]])
    assert problem.evaluate([0.5]) == (0.125 - slope / 2, slope - 0.5)
    result = m.solve(problem, m.Box(-1, 1), m.Euclidean(), m.Smooth(), steps=5)
    assert result.metrics["eta"] == pytest.approx(1)
    found, error = result.metrics["optimum"], result.metrics["optimum_error"]
    assert found - error <= optimum <= found
    assert result.metrics["objective"] == pytest.approx(optimum)


@slow
def test_a_longer_search_does_not_pass_it_either():
    _, result = stressed(*PLANE, m.Fixed(), Claiming(1.0), budget=300_000, dim=4)
    assert 0.99 <= result.metrics["ratio"] <= 1 + 1e-12
    assert not result.violations


@pytest.mark.parametrize(("size", "distance"), [(1, None), (3e4, 2e-5), (1e-6, 700.0)])
@pytest.mark.parametrize("share", [1.0, 0.9, 0.99])
def test_an_exact_claim_stands_and_a_stronger_one_falls(share, size, distance):
    parts = *PLANE, m.Fixed(), Claiming(share)
    _, result = stressed(*parts, size=size, distance=distance, budget=4000)
    assert bool(result.violations) == (share < 1)
    highest = np.max(result.curves["gap"] / result.curves["bound"])
    assert highest == pytest.approx(1 / share, rel=0.01)


def test_a_claim_that_is_false_at_one_early_step_falls():
    _, result = stressed(*PLANE, m.Fixed(), Claiming(0.9, only_at=2))
    assert result.violations
    assert result.metrics["ratio"] < 1


THEOREMS = {
    "smooth": (m.Smooth(), m.MirrorDescent()),
    "backtracking": (m.Backtracking(), m.MirrorDescent()),
    "accelerated": (m.Smooth(), m.Accelerated()),
    "both": (m.Backtracking(), m.Accelerated()),
}


GEOMETRIES = {
    "plane": PLANE,
    "simplex": (m.Simplex(), m.Entropy()),
    "box": (m.Box(), m.Euclidean()),
}


@pytest.mark.parametrize(
    ("geometry", "steps"), [*((name, 10) for name in GEOMETRIES), ("plane", 150), ("simplex", 150)]
)
@pytest.mark.parametrize("theorem", THEOREMS)
def test_our_theorems_are_never_refuted(theorem, geometry, steps):
    parts = *GEOMETRIES[geometry], *THEOREMS[theorem]
    _, result = stressed(*parts, dim=3, steps=steps, budget=500 * steps)
    assert not result.violations
    assert 0.2 < np.max(result.curves["gap"] / result.curves["bound"]) <= 1


def test_the_instance_is_said_in_a_line():
    found, _ = stressed(*PLANE, m.Fixed(), HeavyBall(1.9))
    assert found.instance.description == "a parabola along (1, 0), least at (1, 0)"


def test_the_method_is_told_l_and_no_g():
    told = set()

    class Listening(HeavyBall):
        def iterate(self, run):
            told.add((run.L, run.G, run.R2))
            return super().iterate(run)

    stressed(
        m.Box(-9, 9), m.Euclidean(), m.Fixed(), Listening(), size=0.7, distance=0.5, budget=500
    )
    assert told == {(0.7, math.inf, 0.5)}


@pytest.mark.parametrize(("mirror", "constraint"), ON_VECTORS)
def test_every_candidate_is_convex_and_smooth_and_least_at_its_minimiser(mirror, constraint):
    parts = SETS[constraint], MIRRORS[mirror](3), m.Smooth(), m.MirrorDescent()
    plan, random = planned(parts, size=2.5, dim=3, distance=0.1), np.random.default_rng(1)
    family, norm = plan.problem, plan.geometry.norm
    candidate = family.draw(random)
    for _ in range(40):
        for _ in range(5):
            candidate = family.vary(candidate, random, is_fine=False)
        family.load(candidate)
        instance = family.latest()
        assert family.faults(instance) is None
        f, best = instance.problem.evaluate, instance.table[0, :-2]
        assert f(best)[0] == 0
        inside = [family.constraint.project(best + random.normal(size=3)) for _ in range(5)]
        assert min(f(x)[0] for x in inside) >= -1e-12
        assert plan.geometry.divergence(best, plan.start) <= 0.1
        points = best + random.normal(size=(10, 3)) * 10 ** random.uniform(-3, 0, (10, 1))
        assert family.gaps(None, points) == pytest.approx([f(x)[0] for x in points], rel=1e-9)
        for x, y in pairwise(points):
            (at_x, slope), at_y = f(x), f(y)[0]
            excess = at_y - at_x - slope @ (y - x)
            assert -1e-13 <= excess <= 2.5 / 2 * norm.primal(y - x) ** 2 + 1e-13


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ([[0.6, 0, 0, 0], [1, 0, -1, 1], [0, 1, -1, 1]], None),
        ([[0.6, 0, 0, 0], [1, 0, -1, 1], [0.001, 1, -1, 1]], "its L"),
        ([[0.6, 0, 0, 0], [1, 0, 0.001, 1]], "not least"),
        ([[0.6, 0, 0, 0], [1, 0, -1, 1], [-7, 0, 1, 1]], None),
        ([[0.6, 0, 0, 0], [1, 0, -1, 1], [7, 0, 1, 1]], "not least"),
        ([[0.6, 0, 0, 0], [1, 0, -1, 1], [-7, 1e-9, 1, 1]], "not least"),
        ([[0.601, 0, 0, 0], [1, 0, -1, 1]], "outside the set"),
        ([[0.6, 0.6, 0, 0], [1, 0, -1, 1]], "distance"),
    ],
)
def test_faults_are_read_from_the_table(table, fault):
    parts = m.Box(-0.6, 0.6), m.Euclidean(), m.Smooth(), m.MirrorDescent()
    family = planned(parts, distance=0.3).problem
    family.load(family.draw(np.random.default_rng(0)))
    found = family.faults(replace(family.latest(), table=np.array(table)))
    assert fault in found if fault else found is None


@pytest.mark.parametrize("geometry", [(m.Simplex(), m.Burg()), (m.Orthant(), m.Entropy())])
def test_a_map_without_a_norm_is_refused(geometry):
    with pytest.raises(MismatchError, match="relative to the map"):
        planned((*geometry, m.Backtracking(), m.MirrorDescent()))


def test_the_saved_problem_by_hand():
    value, gradient = m.HuberSum(TABLE).evaluate([1.5, 0.25])  # The scores are 2 and 0.5.
    assert value == pytest.approx(0.7 * 2 - 0.7**2 / 2)
    assert gradient == pytest.approx([0.7, 1.4])


@pytest.mark.parametrize(("stated", "told"), [(0, 3 + 8**0.5), (5.8, 3 + 8**0.5), (6, 6)])
def test_a_stated_l_counts_only_if_it_is_true(stated, told):
    result = m.solve(m.HuberSum(TABLE, smoothness=stated), *PLANE, m.Smooth(), steps=5)
    assert result.metrics["eta"] == pytest.approx(1 / told)


@pytest.mark.parametrize("table", [None, TABLE[:1], TABLE[1:], [TABLE[0], [1, 2, 0.1, 0.7]]])
def test_another_table_is_refused(table):
    with pytest.raises(InputError, match=r"problem\.data"):
        m.HuberSum(table)


def test_a_minimiser_outside_the_set_gives_no_false_optimum():
    problem = m.HuberSum([[3, 0, 0, 0], [1, 1, -9, 9]])  # Least at (½, ½), not at (½, 0).
    result = m.solve(problem, m.Box(-0.5, 0.5), m.Euclidean(), m.Smooth(), steps=50)
    optimum, error = result.metrics["optimum"], result.metrics["optimum_error"]
    assert optimum - error <= 2 + 1e-12
    assert not result.violations
