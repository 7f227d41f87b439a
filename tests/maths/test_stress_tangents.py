"""The search among offline Lipschitz functions, and the problem that replays what it finds."""

from dataclasses import replace

import numpy as np
import pytest
from geometries import MIRRORS, PAIRS, SETS
from support import slow

import mdrun as m
from mdrun.errors import InputError, MismatchError
from mdrun.maths.options import Options, StepSize
from mdrun.maths.stress.family import Assumptions
from mdrun.maths.stress.trials import Trials
from mdrun.maths.stress.worst import find_worst, stress_plan

FLAT = m.Unconstrained(), m.Euclidean(), m.Fixed()
LAST_POINT = {5: 0.67528, 10: 0.53250}  # The true worst cases, by performance estimation.
VECTOR_PAIRS = [
    (mirror, constraint)
    for mirror, constraint in PAIRS
    if constraint != "spectrahedron"
    and mirror != "burg"
    and (mirror, constraint) != ("entropy", "orthant")
]


class LastPoint(m.Method):
    reports = "last"

    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, (yield x) / np.sqrt(run.steps))


class Claiming(LastPoint):
    def __init__(self, claim):
        self.claim = claim

    def bound(self, run, t):
        return self.claim if t == run.steps else 10.0


class LookingAhead(m.Method):
    """It asks for values and further points, and reports some."""

    def iterate(self, run):
        x = run.start
        while True:
            ahead = run.step(x, 0.2 * (yield x))
            value, slope = run.evaluate(ahead)
            x = run.step(x, min(value, 0.3) * slope)
            yield run.report((x + ahead) / 2)


class Noisy(m.Method):
    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, run.rng.random() * 0.3 * (yield x))


def planned(parts, budget, size=1.0, **options):
    return stress_plan(*parts, Options(**options), Assumptions(G=size, budget=budget))


def stressed(parts, budget, **options):
    found = find_worst(planned(parts, budget, **options), StepSize())
    assert not found.has_failed
    return found, m.solve(found.instance.problem, *parts, **vars(found.options))


@slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("steps", LAST_POINT)
def test_it_comes_near_the_worst_last_point_on_a_tenth_of_the_budget(steps, seed):
    options = {"dim": steps + 1, "steps": steps, "seed": seed}
    _, result = stressed((*FLAT, LastPoint()), Assumptions().budget // 10, **options)
    worst, share = LAST_POINT[steps], {5: 0.96, 10: 0.9}[steps]
    assert share * worst <= result.metrics["gap"] <= worst + 5e-6


@pytest.mark.parametrize(("share", "is_false"), [(0.9, True), (1.0001, False)])
def test_a_claim_that_is_a_tenth_too_strong_is_refuted(share, is_false):
    method = Claiming(share * LAST_POINT[5])
    _, result = stressed((*FLAT, method), 15_000, dim=6, steps=5)
    assert bool(result.violations) is is_false
    assert result.metrics["ratio"] > 0.9


@slow
@pytest.mark.parametrize(("mirror", "constraint"), VECTOR_PAIRS)
@pytest.mark.parametrize(
    ("schedule", "method"),
    [
        (m.Fixed(), m.MirrorDescent()),
        (m.InvSqrt(), m.MirrorDescent()),
        (m.Adaptive(), m.MirrorDescent()),
        (m.InvSqrt(), m.DualAveraging()),
        (m.Adaptive(), m.DualAveraging()),
        (m.Fixed(), m.Optimistic()),
    ],
)
def test_no_built_in_bound_is_refuted(mirror, constraint, schedule, method):
    parts = SETS[constraint], MIRRORS[mirror](3), schedule, method
    _, result = stressed(parts, 1000, dim=3, steps=5)
    assert not result.violations
    assert 0.02 < result.metrics["ratio"] <= 1
    assert result.metrics["optimum"] == result.metrics["optimum_error"] == 0


@pytest.mark.parametrize("constraint", [m.Box(), m.Unconstrained()])
def test_adagrads_bound_is_not_refuted(constraint):
    _, result = stressed((constraint, m.Euclidean(), m.Fixed(), m.AdaGrad()), 3000, dim=2, steps=5)
    assert not result.violations
    assert result.metrics["gap"] > 0.1


def test_mirror_descents_bound_is_met():
    _, result = stressed((*FLAT, m.MirrorDescent()), 30_000, dim=7, steps=6)
    assert 0.95 < result.metrics["ratio"] <= 1


class Elsewhere(m.Method):
    def iterate(self, run):
        x = run.step(run.start, np.eye(run.dim)[0])
        while True:
            x = run.step(x, run.eta * (yield x))


@pytest.mark.parametrize(("mirror", "constraint"), VECTOR_PAIRS)
@pytest.mark.parametrize("method", [m.MirrorDescent(), LastPoint(), LookingAhead(), Elsewhere()])
def test_an_ordinary_run_has_a_trials_gaps_at_every_step(mirror, constraint, method):
    parts = SETS[constraint], MIRRORS[mirror](3), m.InvSqrt(), method
    plan = planned(parts, 1, size=2.0, dim=3, steps=12, distance=0.2)
    family, random = plan.problem, np.random.default_rng(1)
    trials = Trials(plan, family, 0.3)
    for _ in range(4):
        candidate = family.draw(random)
        for _ in range(random.integers(20)):
            candidate = family.vary(candidate, random, False)
        gaps, instance = trials.play(candidate, 0).gaps, family.latest()
        assert family.faults(instance) is None
        result = m.solve(instance.problem, *parts, eta=0.3, **vars(plan.options))
        assert result.curves["gap"] == pytest.approx(gaps, abs=1e-13)
        assert np.array_equal(trials.play(None, 0).gaps, gaps)


def test_a_method_may_ask_before_its_first_point():
    class Scaled(m.Method):
        def iterate(self, run):
            x, eta = run.start, 1 / float(np.linalg.norm(run.evaluate(run.start)[1]))
            while True:
                x = run.step(x, eta * (yield x))

    found = find_worst(planned((*FLAT, Scaled()), 2000, dim=2, steps=4), StepSize())
    assert found.has_failed  # But only on a function whose start is a minimiser.
    assert found.instance.problem.on(FLAT[0], 2, 0).evaluate(np.zeros(2))[0] == 0


def test_a_random_method_meets_one_function_with_all_its_seeds():
    found, _ = stressed((*FLAT, Noisy()), 4000, dim=2, steps=8)
    options = vars(found.options)
    runs = [
        m.solve(found.instance.problem, *FLAT, Noisy(), **options | {"seed": s}) for s in range(40)
    ]
    mean = np.mean([run.metrics["gap"] for run in runs])
    assert found.means["gap_mean"] == pytest.approx(mean, rel=0.1)


def test_the_instance_is_simplified_and_told():
    class Still(m.Method):
        def iterate(self, run):
            while True:
                yield run.start

    found, result = stressed((m.Box(), m.Euclidean(), m.Fixed(), Still()), 5000, dim=1, steps=5)
    assert result.metrics["gap"] == pytest.approx(1)
    assert found.instance.description in (
        "the largest of 0 and one affine piece with the slope 1, which is least at −1",
        "the largest of 0 and one affine piece with the slope −1, which is least at 1",
    )


@pytest.mark.parametrize(
    ("row", "center", "fault"),
    [
        ([0.6, 0.8, 0.0], [0.5, 0.0], None),
        ([0.6, 0.80001, 0.0], [0.5, 0.0], "norm"),
        ([0.6, 0.8, -1e-9], [0.5, 0.0], "above 0"),
        ([0.6, 0.8, 0.0], [0.5, -1e-6], "outside the set"),
        ([0.6, 0.8, 0.0], [0.5, 1.0001], "beyond the distance"),
    ],
)
def test_faults_are_read_from_what_is_saved(row, center, fault):
    parts = m.Box(0, 2), m.Euclidean(), m.Fixed(), m.MirrorDescent()
    plan = planned(parts, 1, dim=2, steps=3, distance=0.5, start=[0.5, 0.0])
    saved = find_worst(plan, StepSize()).instance
    found = plan.problem.faults(replace(saved, table=np.array([row]), keys={"center": center}))
    assert fault in found if fault else found is None


def test_max_affine_follows_its_formula():
    slopes, depths, center = np.array([[1.0, 0], [-2, 1]]), np.array([0, 0.5]), [0.25, 0]
    problem = m.MaxAffine(slopes, depths, center=center).on(m.Box(), 2, 0)
    for x, value, slope in [([1, 0], 0.75, [1, 0]), ([-1, 1], 3, [-2, 1]), ([0.1, 0], 0, [0, 0])]:
        found = problem.evaluate(np.array(x, dtype=float))
        assert (found[0], found[1].tolist()) == (pytest.approx(value), slope)


@pytest.mark.parametrize(
    ("depths", "center", "error", "words"),
    [
        ([0.0], None, InputError, "problem.center"),
        ([-0.1], [0, 0], InputError, "0 or more"),
        ([0.0, 0.0], [0, 0], InputError, "for each row"),
        ([0.0], [0, 0, 0], MismatchError, "3 numbers"),
        ([0.0], [0, 1.001], MismatchError, "outside"),
    ],
)
def test_max_affine_refuses_a_center_that_is_no_minimiser(depths, center, error, words):
    with pytest.raises(error, match=words):
        m.solve(m.MaxAffine(np.ones((1, 2)), depths, center=center), m.Box(), m.Euclidean())


class Boasting(m.Method):
    def iterate(self, run):
        while True:
            yield run.start

    def bound(self, run, t):
        return 1e-3


@pytest.mark.parametrize(
    ("settings", "is_said"),
    [
        ({"dim": 4}, True),
        ({"dim": 5}, False),
        ({"dim": 4, "method": Boasting()}, False),
        ({"dim": 4, "mode": "online"}, False),
        ({"dim": 4, "functions": "smooth", "schedule": m.Smooth()}, False),
    ],
)
def test_too_few_dimensions_are_named_unless_the_claim_has_fallen(settings, is_said):
    result = m.stress(m.L2Ball(), m.Euclidean(), steps=4, budget=200, **settings)
    assert any("Try dim=5" in note for note in result.notes) == is_said
