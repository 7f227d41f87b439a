"""The online search: what it finds, that its findings are facts, and what it says of them."""

import functools
import math
import random
import runpy

import numpy as np
import pytest
from support import ROOT, slow

import mdrun as m
from mdrun.maths.options import Options, StepSize
from mdrun.maths.stress.family import Assumptions
from mdrun.maths.stress.phases import in_words, phases_of, table_of
from mdrun.maths.stress.worst import find_worst, stress_plan

HEDGE = m.Simplex(), m.Entropy()
ONLINE = {"mode": "online", "budget": 100_000}


def example(file, name):
    return runpy.run_path(str(ROOT / "docs/examples" / file))[name]


def worst_regret_of_hedge(steps):
    """For two experts and losses of −1, 0 and 1, by dynamic programming over the first's lead."""
    eta = math.sqrt(2 * math.log(2) / steps)

    @functools.cache
    def rest(t, lead):
        if t == steps:
            return abs(lead) / 2
        edge = 1 / (1 + math.exp(-eta * lead)) - 0.5
        return max(rest(t + 1, lead + move) - move * edge for move in range(-2, 3))

    return rest(0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_hedges_worst_case(seed):
    result = m.stress(*HEDGE, mode="online", budget=300_000, seed=seed)
    assert 0.98 <= result.metrics["regret"] / worst_regret_of_hedge(100) <= 1 + 1e-9
    assert not result.violations
    assert "proves nothing" in result.notes[1]
    assert result.notes[0].count("then") <= 2


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_gradient_descents_worst_case(seed):
    result = m.stress(m.L2Ball(), m.Euclidean(), mode="online", budget=300_000, seed=seed)
    assert 0.98 <= result.metrics["ratio"] <= 1 + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_falling_steps_have_a_linear_regret(seed):
    options = {"mode": "online", "steps": 1000, "seed": seed, "eta": math.sqrt(math.log(2))}
    assert m.stress(*HEDGE, m.InvSqrt(), **options).metrics["regret"] > 800


class Hedge(m.Method):
    def __init__(self, share=1.0, at=None):
        self.share, self.at = share, at

    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, run.eta * (yield x))

    def bound(self, run, t):
        theorem = run.R2 / (run.eta * t) + run.eta * run.G**2 / 2
        return theorem * (self.share if self.at in (None, t) else 1)


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_a_refutation_is_a_fact_and_a_true_claim_stands(size):
    options = {"mode": "online", "steps": 20, "budget": 10_000, "G": size}
    assert not m.stress(*HEDGE, None, Hedge(), **options).violations
    result = m.stress(*HEDGE, None, Hedge(0.8), **options)
    assert "is false" in result.violations[0]
    assert np.abs(result.instance).max() <= size
    x, paid = np.full(2, 0.5), 0.0
    for loss in result.instance:
        paid, x = paid + loss @ x, x * np.exp(-result.metrics["eta"] * loss)
        x /= x.sum()
    assert paid - result.instance.sum(axis=0).min() == pytest.approx(result.metrics["regret"])


def test_a_claim_is_tested_at_every_step():
    result = m.stress(*HEDGE, None, Hedge(0.5, at=7), mode="online", steps=20, budget=20_000)
    assert "at step 7" in result.violations[0]


class Elsewhere(m.Method):
    def iterate(self, run):
        x = np.array([0.9, 0.1])
        while True:
            x = run.step(x, run.eta * (yield x))


@pytest.mark.parametrize(
    "parts",
    [
        (m.Simplex(), m.Entropy(), m.Fixed(), Hedge()),
        (m.Simplex(), m.Entropy(), m.Fixed(), Elsewhere()),
        (m.L1Ball(), m.Entropy(), m.Adaptive(), Hedge()),
        (m.Simplex(), m.Entropy(), m.Fixed(), m.FixedShare()),
        (m.Simplex(), m.Tsallis(), m.Adaptive(), m.DualAveraging()),
        (m.Box(), m.Euclidean(), m.Fixed(), m.AdaGrad()),
        (m.L1Ball(), m.PNorm(1.5), m.Fixed(), m.Optimistic()),
        (m.L2Ball(), m.Mahalanobis([1, 4]), m.InvSqrt(), m.MirrorDescent()),
    ],
)
def test_a_trial_is_an_ordinary_run(parts):
    """So nothing is left over from the trials before it."""
    options = Options(mode="online", dim=2, steps=10)
    finding = find_worst(stress_plan(*parts, options, Assumptions(budget=1000)), StepSize(0.4))
    given = vars(finding.options) | {"path": True}
    path = m.solve(finding.instance.problem, *parts, eta=0.4, **given).path
    np.testing.assert_allclose(finding.plays, path[:, 1:], atol=1e-12)


def test_the_seed_fixes_the_result():
    first, again, other = (m.stress(*HEDGE, dim=4, seed=s, **ONLINE).instance for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("source", [lambda run: run.rng, lambda run: np.random.default_rng()])
def test_a_random_method_is_judged_by_its_mean_and_never_refuted(source):
    class Coin(m.Method):
        def iterate(self, run):
            random = source(run)
            while True:
                yield np.eye(2)[random.integers(2)]

        def bound(self, run, t):
            return 0.01

    result = m.stress(*HEDGE, None, Coin(), mode="online", steps=10, budget=20_000)
    expected = result.instance.mean() - result.instance.mean(axis=0).min()
    assert not result.violations
    assert expected > 0.5
    assert result.metrics["gap_mean"] == pytest.approx(expected, abs=0.15)


class Tossing(m.Method):
    """Its mean regret is at most 1 in expectation, and up to 2 in one run."""

    def __init__(self, toss):
        self.tosses = {"held deep": [toss]}

    def iterate(self, run):
        (toss,) = self.tosses["held deep"]
        side = int((toss or np.random.default_rng()).random() < 0.5)
        while True:
            yield np.eye(2)[side]

    def bound(self, run, t):
        return 1.5


GENERATORS = [np.random.default_rng, np.random.RandomState, random.Random]


@pytest.mark.parametrize("generator", GENERATORS)
def test_a_generator_that_the_method_holds_does_not_refute_its_true_claim(generator):
    result = m.stress(*HEDGE, None, Tossing(generator()), mode="online", steps=4, budget=400)
    expected = result.instance.mean() - result.instance.mean(axis=0).min()
    assert not result.violations
    assert result.metrics["gap_mean"] == pytest.approx(expected, abs=0.35)


@pytest.mark.parametrize("generator", [*GENERATORS, lambda seed: None])
def test_one_unlucky_run_refutes_nothing(generator):
    losses = m.Linear(np.tile([1.0, -1.0], (4, 1)))
    runs = (
        m.solve(losses, *HEDGE, None, Tossing(generator(seed)), mode="online", steps=4)
        for seed in range(40)
    )
    unlucky = next(run for run in runs if run.metrics["gap"] == 2)
    assert not unlucky.violations
    assert "exceeds the claim at step 1. That refutes nothing" in unlucky.notes[-1]


def test_a_generator_that_is_never_drawn_from_excuses_nothing():
    class Idle(Tossing):
        def iterate(self, run):
            while True:
                yield np.eye(2)[0]

    idle = Idle(np.random.default_rng())
    assert m.stress(*HEDGE, None, idle, mode="online", steps=4, budget=400).violations


def test_a_method_that_draws_on_some_instances_only_is_found_out():
    class Cornered(Tossing):
        def iterate(self, run):
            g = yield np.eye(2)[0]
            while True:
                yield np.eye(2)[int(g[0] - g[1] > 1.4 and np.random.default_rng().random() < 0.1)]

    result = m.stress(*HEDGE, None, Cornered(None), mode="online", steps=10, budget=2000, seed=1)
    assert not result.violations


def test_a_claim_that_only_some_seeds_make_leaves_the_mean_gap():
    class Moody(m.Method):
        def iterate(self, run):
            self.claims = run.rng.random() < 0.9
            while True:
                yield run.start

        def bound(self, run, t):
            return 10.0 if self.claims else None

    result = m.stress(*HEDGE, None, Moody(), mode="online", steps=5, budget=500)
    assert "ratio" in result.metrics
    assert "ratio_mean" not in result.metrics
    assert "The highest mean gap" in result.notes[1]


def test_a_failure_is_a_finding():
    class Fragile(m.Method):
        def iterate(self, run):
            while True:
                g = yield run.start
                assert g[0] > -0.9

    with pytest.raises(m.MdrunError, match="AssertionError") as caught:
        m.stress(*HEDGE, None, Fragile(), **ONLINE)
    assert caught.value.instance[:, 0].min() <= -0.9


def test_an_interrupt_keeps_the_worst_so_far():
    seen = []

    def watch(done, best):
        seen.append(best)
        if done > 0.3:
            raise KeyboardInterrupt

    options = Options(mode="online", dim=2)
    plan = stress_plan(*HEDGE, m.Fixed(), m.MirrorDescent(), options, Assumptions(budget=50_000))
    finding = find_worst(plan, StepSize(), watch)
    result = m.solve(finding.instance.problem, *HEDGE, **vars(finding.options))
    assert finding.is_interrupted
    assert result.metrics["ratio"] == pytest.approx(seen[-1])


@pytest.mark.parametrize(
    ("parts", "options", "remedy"),
    [
        ((m.Unconstrained(), m.Euclidean()), {"mode": "online"}, "l2_ball"),
        ((m.L2Ball(), m.Mahalanobis()), {"mode": "online"}, "mirror.matrix"),
        (HEDGE, {"mode": "stochastic"}, "mode=offline"),
        (HEDGE, {"mode": "online", "functions": "smooth"}, "offline only"),
    ],
)
def test_what_cannot_be_searched_is_refused(parts, options, remedy):
    with pytest.raises(m.MdrunError, match=remedy):
        m.stress(*parts, **options)


def test_a_table_is_told_as_its_patterns():
    table = np.array([0.2, 0.1, -1] * 5 + [1.0] * 4)[:, None]
    assert np.array_equal(table_of(phases_of(table)), table)
    assert in_words(table[:15]) == "repeat 0.2, 0.1, −1"
    assert in_words(table) == "repeat 0.2, 0.1, −1 for 15 rounds; then repeat 1 for 4 rounds"


@slow
def test_adams_regret_is_linear_and_amsgrads_is_not():
    adam, options = example("adam.py", "Adam"), {"mode": "online", "dim": 1, "steps": 1000}
    plain, mended = (
        m.stress(m.Box(), m.Euclidean(), None, adam(remembers=each), **options).metrics["regret"]
        for each in (False, True)
    )
    assert plain > 14 * math.sqrt(1000)
    assert 2 * math.sqrt(1000) < mended < 4 * math.sqrt(1000)


def test_a_logged_name_outlasts_the_searchs_own():
    class Counting(m.Method):
        def iterate(self, run):
            run.log(trials=-7.0)
            while True:
                yield run.start

    assert m.stress(*HEDGE, method=Counting(), mode="online", budget=2000).metrics["trials"] == -7


def test_a_logged_name_without_a_final_value_is_not_filled_with_ours():
    class Counting(m.Method):
        def iterate(self, run):
            run.log(trials=None, passes=3)
            while True:
                yield run.start

    result = m.stress(*HEDGE, method=Counting(), mode="online", steps=5, budget=100)
    assert "trials" not in result.metrics
    later = result.metrics_with({"passes": 1.0, "bound_proven": 1.0})
    assert (later["passes"], later["bound_proven"]) == (3, 1)
