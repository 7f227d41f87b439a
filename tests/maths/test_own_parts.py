"""Users' methods, schedules and adversaries."""

import itertools
import math

import numpy as np
import pytest
from geometries import MIRRORS, SETS, each_pair

import mdrun as m

HEDGE = m.Simplex(), m.Entropy()


class Descent(m.Method):
    def __init__(self, share=1.0):
        self.share = share

    def iterate(self, run):
        x = run.start
        for t in itertools.count(1):
            gradient = yield x
            x = run.step(x, run.rate(t) * gradient)

    def bound(self, run, t):
        return self.share * (run.R2 / (run.eta * t) + run.eta * run.G**2 / (2 * run.alpha))


class Unclaimed(m.Method):
    iterate = Descent.iterate


def assert_same(ours, theirs, names=("objective", "gap", "gap_certified", "bound")):
    assert ours.solution == pytest.approx(theirs.solution, abs=1e-10)
    for name in names:
        assert ours.curves[name] == pytest.approx(theirs.curves[name], abs=1e-10), name
    assert not ours.violations


@each_pair
@pytest.mark.parametrize("mode", ["offline", "online"])
def test_a_generator_gives_the_built_in_figures(mirror_name, set_name, mode):
    problem = m.Linear() if set_name == "spectrahedron" else m.Logistic(samples=60)
    parts = problem, SETS[set_name], MIRRORS[mirror_name](4), m.Fixed()
    own, built_in = (
        m.solve(*parts, method, dim=4, mode=mode, steps=70, start="random")
        for method in (Descent(), m.MirrorDescent())
    )
    certified = ["gap_certified"] if SETS[set_name].bounded else []
    assert_same(own, built_in, ["objective", "gap", "bound", *certified])


@pytest.mark.parametrize("schedule", [m.InvSqrt(), m.Adaptive(), m.CustomSchedule(lambda t: 1 / t)])
def test_a_generator_follows_the_schedule(schedule):
    parts = m.Hinge(samples=50), m.L2Ball(), m.Euclidean(), schedule
    own, built_in = (m.solve(*parts, e, dim=4, mode="online") for e in (Unclaimed(), None))
    assert_same(own, built_in, ["gap"])


def test_an_underflown_weight_recovers_in_a_generator():
    losses = np.array([[1.0, 0.0]] * 5 + [[0.0, 1.0]] * 6)
    result = m.solve(m.Linear(losses), *HEDGE, method=Descent(), mode="online", eta=1000)
    assert result.solution == pytest.approx([1, 0])


def test_arrays_changed_in_place_corrupt_nothing():
    class Vandal(Descent):
        def iterate(self, run):
            x = run.start
            run.start[:] = run.mirror.to_dual(x)[:] = 7
            while True:
                gradient = yield (played := x.copy())
                gradient *= run.eta
                x[:] = run.step(x, gradient)
                played[:] = gradient[:] = run.evaluate(x)[1][:] = np.nan

    for geometry in [(m.L1Ball(), m.Entropy()), (m.L2Ball(), m.Euclidean())]:
        own, built_in = (
            m.solve(m.Logistic(samples=40), *geometry, method=e, dim=4) for e in (Vandal(), None)
        )
        assert_same(own, built_in)


def test_reporting_the_last_point_with_further_evaluations():
    class Extragradient(m.Method):
        reports = "last"

        def iterate(self, run):
            x = run.start
            while True:
                half = run.step(x, (yield x) / run.L / 2)
                x = run.step(x, run.evaluate(half)[1] / run.L / 2)

    rows, x = np.random.default_rng(0).normal(size=(9, 3)), np.zeros(3)
    problem, hessian = m.Squared(rows, rows[:, 0], ridge=0.1), rows.T @ rows / 9
    for _ in range(6):
        step = 0.5 / (np.linalg.eigvalsh(hessian)[-1] + 0.1)
        half = x - step * (hessian @ x - hessian[0] + 0.1 * x)
        x = x - step * (hessian @ half - hessian[0] + 0.1 * half)
    # G is infinite here, so eta=auto does not exist, and this method does not ask for it.
    result = m.solve(problem, m.Unconstrained(), m.Euclidean(), method=Extragradient(), steps=6)
    assert result.solution == pytest.approx(x)
    assert "eta" not in result.metrics
    with pytest.raises(m.MdrunError, match="eta=auto needs G"):
        m.solve(problem, m.Unconstrained(), m.Euclidean(), method=Descent())


@pytest.mark.parametrize("problem", [m.L1(), m.Linear(adversary="adaptive")])
def test_a_false_claim_names_the_first_step_that_refutes_it(problem):
    class Late(Descent):
        def bound(self, run, t):
            return super().bound(run, t) if t < 333 else -1.0

    result = m.solve(problem, *HEDGE, method=Late())
    assert 333 not in result.steps
    assert "The claim of Late is false" in result.violations[0]
    assert "at step 333, the first that refutes it" in result.violations[0]


def test_a_claim_is_refuted_without_a_reference_too():
    result = m.solve(m.L1(), *HEDGE, method=Descent(0.1), reference="none")
    assert "is false: gap ≥" in result.violations[0]
    assert not m.solve(m.L1(), *HEDGE, method=Descent(), reference="none").violations


def spoiled(at, fault):
    class Spoiled(m.Method):
        def iterate(self, run):
            for t in itertools.count(1):
                yield fault(run) if t == at else run.start

    return Spoiled()


@pytest.mark.parametrize("at", [1, 4])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda run: 1 / 0, "raised ZeroDivisionError"),
        (lambda run: exit(0), "raised SystemExit"),
        (lambda run: np.ones(2), r"shape \(2,\), where \(3,\) is needed"),
        (lambda run: None, "no vector of real numbers"),
        (lambda run: run.start * 1j, "no vector of real numbers"),
        (lambda run: run.start * np.nan, "a NaN"),
        (lambda run: run.start * 1.001, "outside constraint=simplex"),
        (lambda run: run.step(run.start, 1.0), r"run.step was given an array of shape \(\)"),
    ],
)
def test_a_faulty_method_is_named_with_its_file_and_line(fault, message, at):
    with pytest.raises(m.MdrunError, match=message) as caught:
        m.solve(m.L1(), *HEDGE, method=spoiled(at, fault), dim=3)
    assert "test_own_parts.py, line" in str(caught.value)


def test_a_generator_may_end_with_the_horizon_but_not_before():
    class Counted(m.Method):
        def iterate(self, run):
            for _ in range(5):
                yield run.start

    assert m.solve(m.L1(), *HEDGE, method=Counted(), steps=5).metrics["steps"] == 5
    with pytest.raises(m.MdrunError, match=r"stopped after 5 points .test_own_parts.py, line"):
        m.solve(m.L1(), *HEDGE, method=Counted(), steps=6)


def test_runs_share_no_state_and_their_draws_follow_the_seed():
    class Wanderer(m.Method):
        def __init__(self):
            self.seen = []

        def iterate(self, run):
            assert not self.seen
            while True:
                self.seen.append((yield run.rng.dirichlet(np.ones(run.dim))))

    first, second = m.solve_many(m.L1(center="zero"), *HEDGE, method=Wanderer(), etas=[1, 2])
    other = m.solve(m.L1(center="zero"), *HEDGE, method=(kept := Wanderer()), seed=1)
    assert first.solution.tolist() == second.solution.tolist() != other.solution.tolist()
    assert len(kept.seen) == 1000


class Root(m.Schedule):
    def rate(self, t):
        return t**-0.5


@pytest.mark.parametrize("mode", ["offline", "online"])
@pytest.mark.parametrize("method", [m.MirrorDescent(), m.DualAveraging()])
@pytest.mark.parametrize(
    ("own", "built_in", "eta"),
    [(Root(), m.InvSqrt(), 0.3), (m.CustomSchedule(lambda t: 1), m.Fixed(), "auto")],
)
def test_an_own_schedule_gives_the_built_in_figures(own, built_in, eta, method, mode):
    parts = m.Logistic(samples=40), m.L2Ball(), m.Euclidean()
    ours, theirs = (m.solve(*parts, e, method, eta=eta, dim=4, mode=mode) for e in (own, built_in))
    assert_same(ours, theirs, ["gap", "bound", "bound_observed"])


def test_rising_steps_have_a_bound_only_where_a_theorem_covers_them():
    parts = m.Hinge(samples=40), m.L2Ball(), m.Euclidean(), m.CustomSchedule(lambda t: 1 + t % 3)
    for method, mode, bounds in [
        (m.MirrorDescent(), "offline", {"bound", "bound_observed"}),
        (m.MirrorDescent(), "online", {"bound_observed"}),
        (m.DualAveraging(), "online", set()),
    ]:
        result = m.solve(*parts, method, mode=mode, dim=4, eta=0.1)
        assert {name for name in result.curves if "bound" in name} == bounds
        assert not result.violations


@pytest.mark.parametrize("rate", [lambda t: 5 - t, lambda t: math.nan, lambda t: 1 / (t - 3), str])
def test_a_faulty_schedule_is_named(rate):
    with pytest.raises(m.MdrunError, match=r"The schedule .* at t = \d"):
        m.solve(m.L1(), *HEDGE, m.CustomSchedule(rate))


@pytest.mark.parametrize("schedule", [m.Fixed(), m.InvSqrt()])
@pytest.mark.parametrize("method", [m.MirrorDescent(), Unclaimed()])
def test_an_own_adversary_sees_each_play_once(method, schedule):
    rounds = []

    def heaviest(t, x):
        rounds.append(t)
        loss = np.eye(x.size)[x.argmax()]
        x[:] = np.nan
        return loss

    own, built_in = (
        m.solve_many(
            m.Linear(adversary=each, lipschitz=1),
            *HEDGE,
            schedule,
            method,
            etas=[0.1, 0.5],
            dim=3,
            steps=50,
            start=[0.5, 0.3, 0.2],
        )
        for each in (heaviest, "adaptive")
    )
    assert rounds == 2 * [*range(1, 51)]
    bounds = ["bound", "bound_observed"] if isinstance(schedule, m.Fixed) else ["bound_observed"]
    bounds = [] if isinstance(method, Unclaimed) else bounds
    for ours, theirs in zip(own, built_in, strict=True):
        assert ours.curves.keys() == theirs.curves.keys()
        assert_same(ours, theirs, ["gap", *bounds])
        assert ours.metrics["gap"] == pytest.approx(ours.metrics["gap_certified"])


def test_an_adversary_beyond_its_g_or_of_the_wrong_shape_is_caught():
    loud = m.Linear(adversary=lambda t, x: 3 * x, lipschitz=1)
    assert "exceeds G" in " ".join(m.solve(loud, *HEDGE, dim=2).violations)
    with pytest.raises(m.MdrunError, match=r"test_own_parts.py, line \d+\) returned an array"):
        m.solve(m.Linear(adversary=lambda t, x: x[1:], lipschitz=1), *HEDGE)


def test_distance_stands_for_r2_and_is_checked():
    parts = m.L1(center=[0.3, 0.4]), m.L2Ball(100), m.Euclidean()
    right = m.solve(*parts, distance=0.125)
    assert [right.metrics["eta"], right.metrics["bound"] / 2] == pytest.approx(2 * [0.000125**0.5])
    assert not right.violations
    assert "beyond distance" in m.solve(*parts, distance=0.12).violations[0]
    blind = m.Custom(lambda x: (abs(x - 1).sum(), np.sign(x - 1)), lipschitz=1)
    assert "bound" in m.solve(blind, m.Unconstrained(), m.Euclidean(), dim=1, distance=0.5).curves


def test_distance_is_to_the_nearest_of_several_minimisers():
    parts = m.Linear(np.array([[0.0, 0, 1]])), *HEDGE
    assert not m.solve(*parts, distance=math.log(1.5)).violations
    assert m.solve(*parts, distance=0.4).violations
