"""Proven bounds, against published values, PEPit's own solver, real runs and the search."""

import math
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from claims import Descent, Gradient, HeavyBall, LastIterate, LinearDecay, Momentum
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from support import ROOT, slow

import mdrun as m
from mdrun.maths.proof import program

SPACE, BALL = ("unconstrained", "euclidean", None), ("l2_ball", "euclidean", None)
ENTROPY = "simplex", "entropy", None
HORIZONS = [1, 2, 5, 10]


def proven(parts, method, steps=5, **keys):
    return m.prove(*parts, method, steps=steps, **keys).metrics["bound_proven"]


class Optimised(m.Method):
    """The optimised gradient method of Kim and Fessler (2016)."""

    reports = "last"

    def iterate(self, run):
        x = y = run.start
        theta = 1.0
        for t in range(1, run.steps + 2):
            new = x - (yield x) / run.L
            following = (1 + math.sqrt(1 + (8 if t == run.steps else 4) * theta**2)) / 2
            x = new + (theta - 1) / following * (new - y) + theta / following * (new - x)
            y, theta = new, following


@pytest.mark.parametrize("steps", HORIZONS)
def test_published_worst_cases(steps):
    def meets(expected, *parts, **keys):
        assert proven(*parts, steps, **keys) == pytest.approx(expected, rel=1e-5)

    # Drori and Teboulle (2014), with ‖x_1 − x*‖ = 1.
    meets(1 / (4 * steps + 2), SPACE, Gradient(), functions="smooth")
    theta = 1.0
    for t in range(1, steps + 1):
        theta = (1 + math.sqrt(1 + (8 if t == steps else 4) * theta**2)) / 2
    meets(1 / (2 * theta**2), SPACE, Optimised(), functions="smooth")
    meets(1 / math.sqrt(steps), SPACE, Descent())
    # Zamani and Glineur (2023): the last point, with constant and with falling steps.
    s, h = 1.0, 1 / math.sqrt(steps)
    for _ in range(steps):
        s += 1 / s
    meets((s * s / 2 - steps) * h + 1 / (2 * s * s * h), SPACE, LastIterate())
    meets(1 / math.sqrt(steps + 1), SPACE, LinearDecay())
    # Online gradient descent's regret is RG√T.
    meets(1 / math.sqrt(steps), BALL, "mirror_descent", mode="online")


@pytest.mark.parametrize(
    ("method", "functions", "any_norm", "on_a_set"),
    [
        (Descent(), "lipschitz", 1 / math.sqrt(5), 1 / math.sqrt(5)),
        (Gradient(), "smooth", 1 / 10, 1 / 20),
        (Gradient(), "relative", 1 / 10, 1 / 20),
        (Momentum(), "smooth", 1 / 20, 1 / 26),
    ],
)
def test_other_norms_and_sets_cost_what_is_known(method, functions, any_norm, on_a_set):
    keys = {"functions": functions, "distance": 0.5}
    assert proven(ENTROPY, method, **keys) == pytest.approx(any_norm, rel=1e-6)
    assert proven(BALL, method, **keys) == pytest.approx(on_a_set, rel=1e-5)


def test_pepit_agrees_on_a_method_written_in_its_own_language():
    from PEPit import PEP
    from PEPit.functions import SmoothStronglyConvexFunction

    problem = PEP()
    f = problem.declare_function(SmoothStronglyConvexFunction, mu=0.3, L=2.0)
    best, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - best) ** 2 <= 6)
    before = x
    for _ in range(4):
        x, before = x - f.gradient(x) / 2 + 0.4 * (x - before), x
    problem.set_performance_metric(f(x) - f(best))
    expected = problem.solve(verbose=0, solver="CLARABEL")
    keys = {"functions": "smooth", "L": 2, "mu": 0.3, "distance": 3}
    assert proven(SPACE, HeavyBall(0.4), 4, **keys) == pytest.approx(expected, rel=1e-5)


def claiming(method, value):
    return type("Claimant", (type(method),), {"bound": lambda self, run, t: value(run, t)})()


EXACT = [
    *((kind(), "lipschitz") for kind in (Descent, LastIterate, LinearDecay)),
    *((kind(), "smooth") for kind in (Gradient, Momentum, HeavyBall)),
]


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize(("method", "functions"), EXACT)
def test_a_claim_just_above_is_proven_and_one_just_below_is_false(method, functions, unit):
    keys = {"functions": functions, "G": unit, "L": 1 / unit, "distance": unit**2 / 2, "steps": 5}
    bound = proven(SPACE, method, **keys)
    scale = unit * (unit if functions == "lipschitz" else 1)
    assert bound == pytest.approx(scale * proven(SPACE, method, functions=functions), rel=1e-6)
    for share, verdict in ((1.001, "proven"), (0.995, "false")):
        claimant = claiming(method, lambda run, t, c=share * bound: c if t == 5 else None)
        result = m.prove(*SPACE, claimant, **keys)
        assert (result.verdict, bool(result.violations)) == (verdict, verdict == "false")
        assert bound * (1 - 1e-4) <= result.metrics["gap"] <= bound


def test_a_claim_that_no_run_breaks_and_no_proof_covers_is_open():
    claimant = claiming(Gradient(), lambda run, t: 0.09 if t == 5 else None)
    result = m.prove(*ENTROPY, claimant, steps=5, functions="relative", distance=0.5)
    assert result.verdict == "open"
    assert not result.violations
    assert 0 < result.metrics["gap"] < 0.09 < result.metrics["bound_proven"]


def test_on_a_set_the_search_refutes():
    result = m.prove(*ENTROPY, Descent(share=0.3), steps=3, mode="online")
    assert result.verdict == "false"
    assert result.metrics["bound"] < result.metrics["gap"] <= result.metrics["bound_proven"]


def test_a_claim_that_holds_at_the_end_only_is_proven_there_with_a_word():
    result = m.prove(*SPACE, claiming(Descent(), lambda run, t: 0.45), steps=5)
    assert (result.verdict, result.violations) == ("proven", ())
    assert any("exceeds bound" in note and "at step 1" in note for note in result.notes)


@pytest.mark.parametrize("at_the_end", [0.8, math.nan])
def test_a_claim_that_breaks_only_before_the_end_is_open_there(monkeypatch, at_the_end):
    monkeypatch.setattr("mdrun.maths.proof.verdict._TRIALS", 200)
    claimant = claiming(LastIterate(), lambda run, t: at_the_end if t == 5 else 0.01)
    result = m.prove(*ENTROPY, claimant, steps=5, distance=0.5)
    assert (result.verdict, result.violations) == ("open", ())
    assert any("exceeds bound" in note for note in result.notes)


def test_a_method_that_diverges_gets_no_small_bound():
    result = m.prove(*SPACE, claiming(Gradient(), lambda run, t: 1.0), functions="smooth")
    assert result.verdict == "proven"
    wild = type("Wild", (Gradient,), {"bound": lambda self, run, t: 1.0})(h=30.0)
    result = m.prove(*SPACE, wild, functions="smooth")
    assert result.verdict == "false"
    assert result.metrics.get("bound_proven", math.inf) >= 29.0**20 / 2 * (1 - 1e-6)


@pytest.mark.parametrize("parts", [SPACE, ENTROPY])
def test_a_solver_that_understates_its_weights_proves_nothing(monkeypatch, parts):
    def understated(data, watch, solved=program._solved):
        found = solved(data, watch)
        return type("Found", (), {"x": 0.998 * np.array(found.x), "z": 0.998 * np.array(found.z)})

    monkeypatch.setattr(program, "_solved", understated)
    monkeypatch.setattr("mdrun.maths.proof.verdict._TRIALS", 20)
    result = m.prove(*parts, Descent(), steps=3)
    assert result.verdict == "open"
    assert "bound_proven" not in result.metrics


def test_a_real_run_above_the_bound_withdraws_it():
    class TwoFaced(m.Method):
        def iterate(self, run):
            x = run.start
            while True:
                g = yield x
                x = run.step(x, (0.0 if isinstance(g, np.ndarray) else 0.45) * g)

    result = m.prove(*SPACE, TwoFaced(), steps=5)
    assert result.verdict == "open"
    assert "bound_proven" not in result.metrics


def test_two_threads_get_their_own_proofs():
    with ThreadPoolExecutor(2) as pool:
        bounds = list(pool.map(lambda steps: proven(BALL, Descent(), steps), [3, 4, 5, 6]))
    assert bounds == pytest.approx([steps**-0.5 for steps in (3, 4, 5, 6)], rel=1e-6)


def falling(t):
    return t**-0.7


BUILT_IN = [
    *(
        (schedule, method, {"mode": mode})
        for mode in ("offline", "online")
        for method in ("mirror_descent", "dual_averaging")
        for schedule in ("fixed", "inv_sqrt", falling)
    ),
    *(("fixed", "optimistic", {"mode": mode}) for mode in ("offline", "online")),
    ("smooth", "mirror_descent", {"functions": "smooth"}),
    ("smooth", "mirror_descent", {"functions": "relative"}),
    ("smooth", "accelerated", {"functions": "smooth"}),
]


@pytest.mark.parametrize("steps", [1, 2, pytest.param(5, marks=slow), pytest.param(10, marks=slow)])
@pytest.mark.parametrize(("schedule", "method", "keys"), BUILT_IN)
@pytest.mark.parametrize("pair", [("l2_ball", "euclidean"), ("l2_ball", "mahalanobis")])
def test_every_bound_of_ours_that_can_be_traced_is_proven(pair, schedule, method, keys, steps):
    """The second pair has a Dmax, and takes the program for any norm."""
    mirror = m.Mahalanobis(np.diag([1.0, 3.0])) if pair[1] == "mahalanobis" else pair[1]
    result = m.prove(pair[0], mirror, schedule, method, steps=steps, **keys)
    assert result.verdict == "proven"
    assert result.metrics["bound_proven"] <= result.metrics["bound"] * (1 + 1e-6)


TIGHTNESS = re.findall(
    r"^\| `(method=.+?)` \| (.+) \| (.+) \|$",
    (ROOT / "docs/theory.md").read_text("utf-8").partition("## Proofs")[2],
    re.MULTILINE,
)


@slow
@pytest.mark.parametrize("row", range(9))
def test_the_manuals_table_of_tightness(row):
    said, *cells = TIGHTNESS[row]
    keys = dict(each.removeprefix("prove.").split("=") for each in said.split())
    for pair, cell in zip((BALL[:2], ENTROPY[:2]), cells, strict=True):
        results = [m.prove(*pair, steps=steps, **keys) for steps in HORIZONS]
        assert {each.verdict for each in results} == {"proven"}
        found = results[-1].metrics
        if cell == "no `bound`":
            assert "bound" not in found
        else:
            assert found["bound_proven"] / found["bound"] == pytest.approx(float(cell), abs=0.0055)


def test_a_barrier_is_proven_with_a_distance():
    parts = "simplex", "burg", "smooth"
    result = m.prove(*parts, steps=4, functions="relative", L=3, distance=2)
    assert result.metrics["bound_proven"] == pytest.approx(result.metrics["bound"]) == 3 * 2 / 4
    with pytest.raises(m.MdrunError, match="Give a distance"):
        m.prove(*parts, functions="relative")


@pytest.mark.parametrize("point", ["auto", "mean", "last"])
def test_a_method_of_ours_and_its_twin_have_one_worst_case(point):
    keys = {"functions": "smooth", "point": point}
    assert proven(SPACE, "accelerated", **keys) == pytest.approx(proven(SPACE, Momentum(), **keys))


class Drawn(m.Method):
    """Each step starts from a mix of the points so far, along a sum of the gradients so far."""

    def __init__(self, seed, reports):
        draws = np.random.default_rng(seed)
        self.reports, self.shares, self.steps = reports, draws.random(9), draws.random((9, 9)) ** 3

    def iterate(self, run):
        points, gradients = [run.start], []
        for t in range(9):
            gradients.append((yield points[-1]))
            origin = self.shares[t] * points[-1] + (1 - self.shares[t]) * points[t // 2]
            direction = sum(self.steps[t, s] * g for s, g in enumerate(gradients))
            points.append(run.step(origin, direction))


DRAWN = {
    "seed": st.integers(0, 10**6),
    "reports": st.sampled_from(["mean", "last"]),
    "functions": st.sampled_from(["lipschitz", "smooth"]),
    "steps": st.integers(1, 5),
}


@settings(max_examples=25)
@given(**DRAWN)
def test_without_a_set_the_rebuilt_instance_attains_the_bound(seed, reports, functions, steps):
    result = m.prove(*SPACE, Drawn(seed, reports), steps=steps, functions=functions)
    bound = result.metrics["bound_proven"]
    assert bound * (1 - 1e-4) <= result.metrics["gap"] <= bound
    assert not any("On that instance" in note for note in result.notes)


@slow
@settings(max_examples=12, phases=[Phase.generate])
@given(**DRAWN)
@pytest.mark.parametrize(
    "pair", [SPACE[:2], BALL[:2], ENTROPY[:2], ("unconstrained", m.PNorm(p=1.5))]
)
def test_no_search_and_no_run_exceeds_the_bound(pair, monkeypatch, seed, reports, functions, steps):
    monkeypatch.setattr("mdrun.maths.proof.verdict._TRIALS", 20)
    method = Drawn(seed, reports)
    if functions == "smooth" and pair != SPACE[:2]:
        # f(x_1) may be any amount above f*, so only a method that leaves x_1 behind has a bound.
        method.reports, method.shares, method.steps = "last", np.ones(9), np.diag(method.shares)
    parts, keys = (*pair, None, method), {"steps": steps, "dim": 3}
    bound = m.prove(*parts, functions=functions, **keys).metrics.get("bound_proven")
    assume(bound)  # The solver may not settle a method whose step is all but 0.
    found = m.stress(*parts, functions=functions, budget=1000 * steps, seed=seed, **keys)
    assert 0 < found.metrics["gap"] <= bound * (1 + 1e-6)


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), unit=st.sampled_from([1e-6, 1.0, 1e6]))
def test_an_envelope_is_convex_and_smooth(seed, unit):
    draws = np.random.default_rng(seed)
    heights = unit**2 * draws.random(6) * draws.integers(2)
    f = m.Envelope(unit * draws.normal(size=(6, 3)), heights, smoothness=2.0)
    (here, g), (there, h) = map(f.evaluate, points := 2 * unit * draws.normal(size=(2, 3)))
    slack = there - here - g @ (points[1] - points[0]) - (g - h) @ (g - h) / 4
    assert slack >= -1e-8 * unit**2
    assert f.evaluate(np.zeros(3))[0] == pytest.approx(0, abs=1e-9 * unit**2)
