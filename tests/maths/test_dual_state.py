"""A step depends on the point, not on which array holds it, and a user's parts do as ours do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mdrun as m


class Descent(m.Method):
    def __init__(self, keep=lambda z: z, idle_steps=0):
        self.keep, self.idle_steps = keep, idle_steps

    def iterate(self, run):
        z = run.start
        while True:
            z = self.keep(run.step(z, run.eta * (yield z)))
            for _ in range(self.idle_steps):  # They push z out of the stepper's memory.
                run.step(run.start, run.rng.normal(size=run.dim))


class Optimism(m.Method):
    def iterate(self, run):
        x = z = run.start
        while True:
            g = yield x
            z = run.step(z, run.eta * g)
            x = run.step(z, run.eta * g)


class OwnEntropy(m.MirrorMap):
    norm = m.LpNorm(1)

    def potential(self, x):
        return x @ np.log(x)

    def to_dual(self, x):
        return np.log(x) + 1

    def from_dual(self, theta):
        weights = np.exp(theta - theta.max())
        return weights / weights.sum()


class SeparableEntropy(m.SeparableMap):
    norm = m.LpNorm(1)

    def terms(self, x):
        return x * np.log(x) - x

    def to_dual(self, x):
        return np.log(x)

    def inverse(self, theta):
        return np.exp(theta)


ON_BALL = {"constraint": "l1_ball", "mirror": "entropy", "dim": 6, "reference": "none"}
# The first weight underflows by round 1,000, and is the heaviest again by round 2,000.
SWITCH = {"problem": m.Linear(adversary="switch"), "dim": 3, "steps": 3000, "eta": 1.0}


@pytest.mark.parametrize("keep", [np.copy, list, lambda z: np.stack([z, z])[1]])
@pytest.mark.parametrize("start", ["center", "random"])
def test_a_copy_steps_as_the_original_on_the_ball(keep, start):
    options = ON_BALL | {"start": start, "steps": 2000, "eta": 2.0}
    ours = m.solve(m.Logistic(samples=50), **options)
    copied = m.solve(m.Logistic(samples=50), method=Descent(keep), **options)
    assert_allclose(copied.solution, ours.solution, rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("radius", [1e-6, 1, 1e6])
@pytest.mark.parametrize("start", ["center", "random"])
def test_a_point_that_was_forgotten_steps_the_same(start, radius):
    options = ON_BALL | {"constraint": m.L1Ball(radius), "start": start, "steps": 20, "eta": 0.3}
    problem = m.Linear(np.random.default_rng(0).normal(size=(7, 6)))
    ours = m.solve(problem, mode="online", **options)
    late = m.solve(problem, method=Descent(np.copy, idle_steps=70), mode="online", **options)
    assert_allclose(late.solution, ours.solution, rtol=1e-9)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("mirror_descent", Descent(np.copy)), ("optimistic", Optimism())]
)
def test_a_users_method_recovers_a_weight_that_has_underflown(ours, theirs):
    expected, found = (m.solve(method=each, **SWITCH) for each in (ours, theirs))
    assert found.solution[0] > 0.99
    assert found.metrics["regret"] == pytest.approx(expected.metrics["regret"], rel=1e-9)


@pytest.mark.parametrize("mirror", [OwnEntropy(), SeparableEntropy()])
@pytest.mark.parametrize("method", [None, Descent()])
def test_a_users_entropy_survives_a_long_run(mirror, method):
    expected, found = m.solve(**SWITCH), m.solve(mirror=mirror, method=method, **SWITCH)
    assert found.metrics["regret"] == pytest.approx(expected.metrics["regret"], rel=1e-9)


def test_a_map_whose_from_dual_ignores_the_cap_is_stopped():
    with pytest.raises(m.MdrunError, match="outside constraint=simplex"):
        m.solve(constraint=m.Simplex(cap=0.5), mirror=OwnEntropy(), **SWITCH)


class Floored(m.Constraint):
    """The weights of the simplex that are all at least `floor`."""

    def __init__(self, floor):
        self.floor = floor

    def project(self, y):
        return self.floor + m.Simplex(1 - self.floor * y.size).project(y - self.floor)

    def minimizer(self, cost):
        return self.floor + m.Simplex(1 - self.floor * cost.size).minimizer(cost)


@pytest.mark.parametrize("constraint", [Floored(0.05), Floored(0.0), m.Simplex(cap=0.4)])
def test_a_portfolio_takes_any_set_inside_the_simplex(constraint):
    result = m.solve(m.Portfolio(samples=30), constraint, "euclidean", dim=4)
    assert result.metrics["wealth"] == pytest.approx(np.exp(-30 * result.metrics["objective"]))
    assert not result.violations


def test_a_portfolio_refuses_a_set_with_short_sales():
    with pytest.raises(m.MdrunError, match="above 0"):
        m.solve(m.Portfolio(samples=30), Floored(-0.01), "euclidean", dim=4)


def emptied(kind):
    return type("Mine", (kind,), {})()


@pytest.mark.parametrize("problem", [m.Design, m.Poisson])
@pytest.mark.parametrize("which", range(5))
def test_an_empty_subclass_runs_as_its_parent(problem, which):
    kinds = problem, m.Simplex, m.Burg, m.Smooth, m.MirrorDescent
    parts = [emptied(kind) if i == which else kind() for i, kind in enumerate(kinds)]
    ours, theirs = (m.solve(*each, dim=8, steps=5) for each in ([k() for k in kinds], parts))
    assert theirs.metrics["bound"] == ours.metrics["bound"]
    assert_allclose(theirs.solution, ours.solution)


def test_names_that_a_subclass_had_first_stay_its_own():
    class Hedge(m.Entropy):
        terms, inverse = 3, "mine"

    class Wide(m.Simplex):
        cap = 0.01

    ours, theirs = m.solve("l1", dim=5, steps=9), m.solve("l1", Wide(), Hedge(), dim=5, steps=9)
    assert_allclose(theirs.solution, ours.solution)


class Power(m.SeparableMap):
    """x⁴/4 + stiffness·x²/2"""

    def __init__(self, stiffness):
        self.stiffness = stiffness

    def terms(self, x):
        return x**4 / 4 + self.stiffness * x**2 / 2

    def to_dual(self, x):
        return x**3 + self.stiffness * x

    def inverse(self, theta):
        root = np.sqrt(theta**2 / 4 + self.stiffness**3 / 27)
        return np.cbrt(theta / 2 + root) + np.cbrt(theta / 2 - root)


@pytest.mark.parametrize("box", [m.Box(), m.Box(-100, 100), m.Box(-77, 300)])
@pytest.mark.parametrize("stiffness", [1.0, 0.99])
def test_the_default_alpha_counts_only_if_it_holds(box, stiffness):
    result = m.solve("l1", box, Power(stiffness), dim=2, steps=5, eta=0.1)
    assert ("bound" in result.metrics) == (stiffness == 1)
