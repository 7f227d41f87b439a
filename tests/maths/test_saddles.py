"""Saddle problems and products of simplices, against NumPy loops and CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import slow

import mdrun as m
from mdrun.maths.players import OptimisticWeights

TABLE = np.random.default_rng(1).uniform(-1, 2, (4, 3))


def coupled(x, y, pull=0.5, table=TABLE, unit=1.0, turned=1.0):
    value = y @ table @ x + pull * ((x - 0.3) @ (x - 0.3) - y @ y) / 2
    in_x, in_y = y @ table + pull * (x - 0.3), table @ x - pull * y
    return unit * value, unit * in_x, unit * turned * in_y


def saddle(**keys):
    return m.Saddle(coupled, dim=4, **keys)


def on_ball(problem, method=None, schedule=None, **options):
    return m.solve(problem, "l2_ball", "euclidean", schedule, method, dim=3, **options)


class Extragradient(m.Method):
    share = 1.0

    def iterate(self, run):
        z = run.start
        while True:
            _, ahead = run.evaluate(z)
            z = run.step(z, run.eta * (yield run.step(z, run.eta * ahead)))

    def bound(self, run, t):
        return self.share * run.R2 / (run.eta * t)


class ThroughTheMap(m.Method):
    def iterate(self, run):
        z = run.start
        while True:
            theta = run.mirror.to_dual(z) - run.eta * (yield z)
            z = run.constraint.project(run.mirror.from_dual(theta))


@pytest.mark.parametrize("method", [None, ThroughTheMap()])
def test_descent_is_the_plain_loop_and_its_gap_is_cvxpys(method):
    x, y, pairs, fields = np.zeros(3), np.full(4, 1 / 4), [], []
    for _ in range(30):
        _, in_x, in_y = coupled(x, y)
        pairs.append(np.append(x, y))
        fields.append(np.append(in_x, -in_y))
        x, y = x - 0.2 * in_x, y * np.exp(0.2 * in_y)
        x, y = x / max(1, np.linalg.norm(x)), y / y.sum()
    x, y = np.split(np.mean(pairs, axis=0), [3])
    mean = np.mean(fields, axis=0)
    certified = np.vdot(pairs, fields) / 30 + np.linalg.norm(mean[:3]) - mean[3:].min()
    u, v = cp.Variable(3), cp.Variable(4, nonneg=True)
    least = y @ TABLE @ u + (cp.sum_squares(u - 0.3) - y @ y) / 4
    most = v @ TABLE @ x + ((x - 0.3) @ (x - 0.3) - cp.sum_squares(v)) / 4
    gap = cp.Problem(cp.Maximize(most - least), [cp.norm(u) <= 1, cp.sum(v) == 1]).solve()
    result = on_ball(saddle(), method, eta=0.2, steps=30, reference="solve", checkpoints=3)
    assert_allclose([*result.solution, *result.opponent], [*x, *y], atol=1e-12)
    expected = {"objective": coupled(x, y)[0], "gap_certified": certified, "R2": 0.5 + np.log(4)}
    assert {name: result.metrics[name] for name in expected} == pytest.approx(expected)
    assert result.metrics["gap"] == pytest.approx(gap, abs=1e-7)


SIDES = [
    (m.L2Ball(2), m.Euclidean()),
    (m.Box(), m.Euclidean()),
    (m.Simplex(2), m.Entropy()),
    (m.Simplex(cap=0.6), m.Tsallis()),
    (m.L1Ball(), m.Entropy()),
    (m.Simplices(2, cap=0.9), m.Entropy()),
]
METHODS = [
    ("mirror_descent", "fixed"),
    ("mirror_descent", "adaptive"),
    ("dual_averaging", "inv_sqrt"),
    ("optimistic", "fixed"),
    ("mirror_prox", "fixed"),
    ("mirror_prox", "backtracking"),
]


def check_order(seed, ours, theirs, method, unit, **options):
    table = np.random.default_rng(seed).normal(size=(4, 4))
    # No point is longer than 2 in ℓ₂, and no α is below 1/2.
    change = unit * (np.linalg.norm(table, 2) + 0.5)
    constants = {"lipschitz": 8 * change, "smoothness": 2 * change}
    problem = m.Saddle(coupled, *theirs, table=table, unit=unit, **constants)
    result = m.solve(problem, *ours, method[1], method[0], dim=4, steps=40, seed=seed, **options)
    assert not result.violations
    certified, slack = result.curves["gap_certified"], 1e-10 * unit
    assert np.all(result.curves.get("gap", 0) <= certified + slack)
    assert np.all(certified <= result.curves["bound"] + slack)


RANDOM_SADDLES = {
    "seed": st.integers(0, 1000),
    "ours": st.sampled_from(SIDES),
    "theirs": st.sampled_from(SIDES),
    "method": st.sampled_from(METHODS),
    "unit": st.sampled_from([1e-6, 1.0, 1e6]),
}


@given(**RANDOM_SADDLES)
def test_the_certificate_stays_under_the_bound(seed, ours, theirs, method, unit):
    check_order(seed, ours, theirs, method, unit, start="random")


@slow
@given(**RANDOM_SADDLES)
def test_the_true_gap_stays_under_the_certificate(seed, ours, theirs, method, unit):
    check_order(seed, ours, theirs, method, unit, reference="solve", checkpoints=4)


@pytest.mark.parametrize("share", [1.001, 0.999])
def test_a_claim_just_below_the_certificate_is_caught(share):
    honest = on_ball(saddle(), Extragradient(), eta=0.2, steps=20)
    method = Extragradient()
    method.share = share * np.max(honest.curves["gap_certified"] / honest.curves["bound"])
    assert bool(on_ball(saddle(), method, eta=0.2, steps=20).violations) == (share < 1)


def test_a_false_constant_is_caught():
    assert on_ball(saddle(smoothness=0.05), "mirror_prox").violations
    assert on_ball(saddle(lipschitz=0.05)).violations


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_backtracking_needs_no_constant_and_tol_stops_it(unit):
    result = on_ball(saddle(unit=unit), "mirror_prox", "backtracking", tol=2e-3 * unit)
    assert result.metrics["gap_certified"] <= min(2e-3 * unit, result.metrics["bound"])
    assert result.metrics["steps"] < 1000


@pytest.mark.parametrize("mirror", ["entropy", "euclidean"])
@pytest.mark.parametrize(
    ("method", "schedule"),
    [("mirror_prox", "fixed"), ("mirror_prox", "backtracking"), (OptimisticWeights, "fixed")],
)
def test_a_matrix_game_as_a_saddle_gives_the_figures_of_game(method, schedule, mirror):
    options = {"eta": 0.1, "steps": 50, "checkpoints": 3}
    game = m.solve(m.Game(TABLE), "simplex", mirror, schedule, method, **options)
    problem = m.Saddle(coupled, "simplex", mirror, 4, pull=0, smoothness=5)
    same = m.solve(problem, "simplex", mirror, schedule, method, dim=3, **options)
    assert_allclose([*same.solution, *same.opponent], [*game.solution, *game.opponent], atol=1e-9)
    for name in {"gap_certified", "gap_certified_last", "bound", "evaluations"} & {*game.curves}:
        assert_allclose(same.curves[name], game.curves[name], rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("keys", "said"),
    [({"turned": -1}, "not concave in y"), ({"pull": -0.2}, "not (convex in x|concave in y)")],
)
def test_a_function_that_is_not_convex_concave_is_an_error(keys, said, unit):
    with pytest.raises(m.MdrunError, match=said):
        on_ball(saddle(unit=unit, **keys), eta=0.1 / unit, steps=20)


@pytest.mark.parametrize(
    ("function", "options", "said"),
    [
        (lambda x, y: (0.0, y, x), {}, r"shapes \(3,\) and \(4,\)"),
        (lambda x, y: (0.0, x), {}, "f and its gradients"),
        (lambda x, y: 0.0, {}, "f and its gradients"),
        (coupled, {"mode": "online"}, "mode=offline"),
        (coupled, {"distance": 1}, "no optimum, distance"),
        (coupled, {"method": "accelerated"}, "needs method="),
        (coupled, {"schedule": "backtracking"}, "only with mirror_prox"),
        (coupled, {"method": "mirror_prox"}, "problem.smoothness"),
    ],
)
def test_bad_input_names_its_cause(function, options, said):
    with pytest.raises(m.MdrunError, match=said):
        on_ball(m.Saddle(function, dim=4), eta=0.1, **options)


def test_an_unbounded_side_has_no_certificate():
    problem = m.Saddle(coupled, "unconstrained", "euclidean", 4)
    result = on_ball(problem, eta=0.2, steps=300, reference="solve", checkpoints=2)
    assert not {"gap_certified", "bound"} & result.metrics.keys()
    assert 0 <= result.metrics["gap"] < 1e-2


class OwnEntropy(m.SeparableMap):
    norm, alpha = m.LpNorm(1), 1.0

    def terms(self, x):
        return x * np.log(x) - x

    def to_dual(self, x):
        return np.log(x)

    def inverse(self, theta):
        return np.exp(theta)


@pytest.mark.parametrize("mirror", ["entropy", "euclidean", "tsallis", "mahalanobis", OwnEntropy])
@pytest.mark.parametrize("mode", ["offline", "online", "stochastic"])
@pytest.mark.parametrize("cap", [None, 0.3])
def test_one_block_gives_the_figures_of_the_simplex(mirror, mode, cap):
    options = {"dim": 6, "steps": 20, "mode": mode, "start": "random"}
    one, simplex = (
        m.solve(m.Logistic(samples=30), each, mirror, **options).metrics
        for each in (m.Simplices(6, cap=cap), m.Simplex(cap=cap))
    )
    assert one | {"seconds": 0} == pytest.approx(simplex | {"seconds": 0}, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(
    ("mirror", "radius"), [(m.Entropy(), [1, 2e-6, 5e5]), (OwnEntropy(), [1, 1, 1])]
)
def test_each_block_steps_by_itself(mirror, radius):
    sizes, losses = [3, 1, 4], np.random.default_rng(0).normal(size=(20, 8))
    result = m.solve(m.Linear(losses), m.Simplices(sizes, radius), mirror, mode="online", eta=0.3)
    blocks = np.split(np.exp(-0.3 * losses.sum(axis=0)), [3, 4])
    expected = [r * w / w.sum() for r, w in zip(radius, blocks, strict=True)]
    assert_allclose(result.solution, np.concatenate(expected), rtol=1e-11)
    tops = np.array([np.abs(each).max(axis=1) for each in np.split(losses, [3, 4], axis=1)])
    constants = np.log(sizes) @ radius, 1 / sum(radius), (radius @ tops**2).max() / sum(radius)
    found = result.metrics["R2"], result.metrics["alpha"], result.metrics["G"] ** 2
    assert found == pytest.approx(constants)


@given(
    sizes=st.lists(st.integers(2, 4), min_size=2, max_size=4),
    mirror=st.sampled_from(["entropy", "euclidean", "tsallis", "mahalanobis"]),
    mode=st.sampled_from(["offline", "online"]),
    unit=st.sampled_from([1e-6, 1.0, 1e6]),
    is_capped=st.booleans(),
    scale=st.sampled_from([0.1, 1.0, 30.0]),
    seed=st.integers(0, 1000),
)
def test_the_bounds_hold_on_products(sizes, mirror, mode, unit, is_capped, scale, seed):
    random = np.random.default_rng(seed)
    radius, rows = unit * random.uniform(0.3, 2, len(sizes)), random.normal(size=(9, sum(sizes)))
    product = m.Simplices(sizes, radius, cap=1.05 * unit if is_capped else None)
    problem = m.Squared(rows, unit * random.normal(size=9))
    result = m.solve(problem, product, mirror, mode=mode, steps=30, eta_scale=scale)
    gap, certified, bound = (result.metrics[k] for k in ("gap", "gap_certified", "bound"))
    assert gap - 1e-9 * unit**2 <= certified <= bound
    assert not result.violations
    assert result.metrics["optimum_error"] <= 1e-7 * unit**2


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"sizes": [3, 4]}, "add up to 7, and a point has 8"),
        ({"sizes": 3}, "one size that divides it"),
        ({"sizes": [4, 0, 4]}, "at least 1"),
        ({"sizes": 4, "radius": [1, 2, 3]}, "3 entries, and there are 2 blocks"),
        ({"sizes": [2, 6], "cap": 0.4}, r"at least 0\.5"),
    ],
)
def test_sizes_that_do_not_fit_are_refused(keys, said):
    with pytest.raises(m.MdrunError, match=said):
        m.solve("l1", m.Simplices(**keys), dim=8)
