"""A user's evaluate_round and sample, against plain loops."""

import numpy as np
import pytest

import mdrun as m
from mdrun.maths.options import Options
from mdrun.maths.solver.planning import place

BOX = m.Box(), m.Euclidean()
SPACE = m.Unconstrained(), m.Euclidean()


def centre(t, dim):
    return np.cos(t + np.arange(dim)) / 2


class Moving(m.Problem):
    def evaluate_round(self, t, x):
        x -= centre(t, self.dim)
        return x @ x / 2, x


class Noisy(m.Problem):
    def evaluate(self, x):
        return (x - 0.3) @ (x - 0.3) / 2, x - 0.3

    def sample(self, x, rng):
        return x - 0.3 + rng.uniform(-1, 1, x.size)


def family(own):
    """The user's methods on a bare problem, and on subclasses of ours."""
    members = {name: each for name, each in vars(own).items() if callable(each)}
    return [own, *(type(own.__name__, (parent,), members) for parent in (m.Squared, m.L1))]


@pytest.mark.parametrize("kind", family(Moving))
def test_rounds_follow_a_plain_loop(kind):
    x, paid = np.zeros(3), 0.0
    for t in range(1, 31):
        offset = x - centre(t, 3)
        paid += offset @ offset / 2 + 0.05 * x @ x
        x = np.clip(x - 0.25 * (offset + 0.1 * x), -1, 1)
    options = {"mode": "online", "dim": 3, "steps": 30}
    result = m.solve_many(kind(ridge=0.1), *BOX, etas=[0.25, 0.5], **options)[0]
    assert result.solution == pytest.approx(x)
    assert result.metrics["objective"] == pytest.approx(paid / 30)
    assert not {"G", "optimum"} & result.metrics.keys()  # A parent's are not theirs.
    assert not result.violations
    assert not any("repeats" in note for note in result.notes)


def test_the_mean_of_the_rounds():
    mean = place(Moving(), m.Box(), Options(mode="online", dim=3)).mean_over(7)
    centres, x = np.array([centre(t, 3) for t in range(1, 8)]), np.array([0.1, -0.2, 0.7])
    value, gradient = mean.tangent(x)
    assert value == pytest.approx(((x - centres) ** 2).sum() / 14)
    assert gradient == pytest.approx(x - centres.mean(axis=0))


def test_rounds_alone_need_the_online_mode():
    with pytest.raises(m.MdrunError, match="Use mode=online"):
        m.solve(Moving(), *BOX, eta=0.1)


@pytest.mark.parametrize("problem", [Noisy(), m.Custom(lambda x: (x @ x, 2 * x))])
@pytest.mark.parametrize("mode", ["online", "offline"])
def test_one_function_online_is_said_to_repeat(problem, mode):
    notes = m.solve(problem, *BOX, eta=0.1, dim=2, steps=3, mode=mode).notes
    assert sum("repeats the same function" in note for note in notes) == (mode == "online")


def test_noise_is_seeded_and_independent_of_the_batch():
    def solutions(etas, seed):
        options = {"mode": "stochastic", "dim": 2, "steps": 2000, "seed": seed}
        return [each.solution for each in m.solve_many(Noisy(), *BOX, etas=etas, **options)]

    (alone,) = solutions([0.1], 1)
    assert alone == pytest.approx([0.3, 0.3], abs=0.06)
    assert solutions([0.5, 0.1], 1)[1] == pytest.approx(alone, rel=1e-12)
    assert solutions([0.1], 2)[0] != pytest.approx(alone, rel=1e-6)


@pytest.mark.parametrize("parent", [m.Problem, m.Squared, m.L1])
def test_a_step_takes_the_mean_of_its_samples(parent):
    seen = []

    class Counting(parent):
        def sample(self, x, rng):
            seen.append(x[0])
            return np.full(self.dim, len(seen) / 100)

    if parent is m.Problem:
        Counting.evaluate = Noisy.evaluate
    result = m.solve(Counting(), *BOX, mode="stochastic", batch_size=2, eta=1, dim=2, steps=3)
    assert seen == pytest.approx([0, 0, -0.015, -0.015, -0.05, -0.05])
    assert "G" not in result.metrics


def test_a_helper_called_sample_changes_nothing():
    class Helped(m.Squared):
        def sample(self, count):
            return self.features[:count]

    ours, theirs = (
        m.solve(kind(), *BOX, mode="stochastic", dim=2, steps=9) for kind in (m.Squared, Helped)
    )
    assert theirs.solution.tolist() == ours.solution.tolist()


@pytest.mark.parametrize(
    ("mode", "members", "said"),
    [
        ("online", {"evaluate_round": lambda self, t, x: (1 / (3 - t), x)}, "round 3 .*py, line"),
        ("online", {"evaluate_round": lambda self, t, x: (0, x[1:])}, "evaluate_round .*shape"),
        ("stochastic", {"sample": lambda self, x, rng: (0.0, x)}, "py, line .*no value"),
        ("stochastic", {"sample": lambda self, x, rng: x * np.nan}, "py, line .*NaN"),
    ],
)
def test_faults_are_named(mode, members, said):
    with pytest.raises(m.MdrunError, match=said):
        m.solve(type("Faulty", (Noisy,), members)(), *BOX, mode=mode, eta=0.1, dim=3, steps=5)


def test_a_function_of_a_symmetric_matrix():
    target = np.array([[0.6, 0.2], [0.2, 0.4]])

    def distance(x, to):
        assert x.tolist() == x.T.tolist()
        return ((x - to) ** 2).sum() / 2, x - to

    problem, geometry = m.Custom(distance, to=target), (m.Spectrahedron(), m.VonNeumann())
    result = m.solve(problem, *geometry, m.Backtracking(), dim=2, steps=200)
    assert result.solution.reshape(2, 2) == pytest.approx(target, abs=1e-6)


def test_a_class_may_state_a_whole_number_as_its_g():
    problem = type("Stated", (Noisy,), {"lipschitz": 9})()
    result = m.solve(problem, *BOX, m.Adaptive(), m.DualAveraging(), dim=2, steps=5)
    assert result.metrics["G"] == 9


def test_no_value_comes_with_a_sample():
    class Reader(m.Method):
        def iterate(self, run):
            while True:
                yield run.start
                assert run.value == pytest.approx(0.09)

    m.solve(Noisy(), *BOX, m.Fixed(), Reader(), eta=1, dim=2, steps=3)
    with pytest.raises(m.MdrunError, match="sample returns no value"):
        m.solve(Noisy(), *BOX, m.Fixed(), Reader(), eta=1, dim=2, steps=3, mode="stochastic")
