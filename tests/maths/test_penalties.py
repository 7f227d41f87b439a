"""Weighted, group and users' penalties against CVXPY and plain NumPy loops."""

import cvxpy
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array, random_array
from support import slow

import mdrun as m

RANDOM = np.random.default_rng(0)
A = RANDOM.normal(size=(40, 6))
Y = np.sign(A @ [1, -1, 0, 0, 0, 0.5] + 1.5 * RANDOM.normal(size=40) + 0.4)
WEIGHTS, SIZES = np.array([0, 0.5, 2, 1, 0, 3]), [2, 1, 3]
FREE = m.Unconstrained(), m.Euclidean()


class Largest(m.Penalty):
    def __init__(self, strength):
        self.strength = strength

    def value(self, x):
        return self.strength * np.abs(x).max()

    def prox(self, y, weight):
        return y - m.L1Ball(weight * self.strength).project(y)

    def dual_norm(self, g):
        return np.abs(g).sum() / self.strength


class Square(m.Penalty):
    """No norm."""

    def value(self, x):
        return 0.1 * x @ x

    def prox(self, y, weight):
        return y / (1 + 0.2 * weight)


def of_groups(x):
    return 2**0.5 * cvxpy.norm2(x[:2]) + cvxpy.abs(x[2]) + 3**0.5 * cvxpy.norm2(x[3:6])


PENALTIES = {
    "weighted": (lambda s: m.Lasso(s, WEIGHTS), lambda x: WEIGHTS @ cvxpy.abs(x[:6])),
    "groups": (lambda s: m.GroupLasso(s, SIZES), of_groups),
    "own": (Largest, lambda x: cvxpy.norm_inf(x[:6])),
}
LOSSES = {
    m.Logistic: lambda z: cvxpy.logistic(-cvxpy.multiply(Y, z)),
    m.Hinge: lambda z: cvxpy.pos(1 - cvxpy.multiply(Y, z)),
}


def least(cost, conditions=()):
    tight = {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9}
    return cvxpy.Problem(cvxpy.Minimize(cost), list(conditions)).solve("CLARABEL", **tight)


def optimum(name, loss=m.Logistic, rows=A, ridge=0.0, within=lambda x: []):
    x = cvxpy.Variable(rows.shape[1])
    penalty = 0.06 * PENALTIES[name][1](x) + ridge / 2 * cvxpy.sum_squares(x[:6])
    return least(cvxpy.mean(LOSSES[loss](rows @ x)) + penalty, within(x))


def check(result, best, closes_to=None):
    """The reference is right, and no certificate or bound is below the true gap."""
    assert result.metrics["optimum"] == pytest.approx(best, abs=2e-6)
    assert result.metrics["optimum_error"] < 1e-5
    assert np.all(result.curves["gap_certified"] >= result.curves["objective"] - best - 1e-8)
    assert not result.violations
    assert closes_to is None or result.metrics["gap_certified"] < closes_to


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize(
    ("unit", "ridge", "free"), [(1, 0, 0), (1e6, 0, 0), (1e-6, 0, 0), (1, 0, 1), (1, 0.1, 1)]
)
def test_the_optimum_and_the_certificate_agree_with_cvxpy(name, unit, ridge, free):
    rows = np.column_stack([A, np.ones(40)]) if free else A
    problem = m.Logistic(rows * unit, Y, ridge=ridge, free_intercept=bool(free))
    penalty = PENALTIES[name][0](0.06 * unit)
    result = m.solve(problem, *FREE, "smooth", penalty=penalty, steps=400)
    check(result, optimum(name, rows=rows, ridge=ridge), closes_to=1e-6)


@slow
@pytest.mark.parametrize("name", PENALTIES)
def test_a_loss_with_kinks(name):
    penalty = PENALTIES[name][0](0.06)
    result = m.solve(m.Hinge(A, Y), *FREE, penalty=penalty, steps=2000, eta=0.05)
    check(result, optimum(name, m.Hinge), closes_to=0.3)


LOWER, UPPER = np.array([0.1, -1, -1, -0.4, 0, -2]), np.array([0.5, -0.2, 1, 0.3, 1, 2])
ON_SETS = [
    ("weighted", m.Box(LOWER, UPPER), "euclidean", lambda x: [x >= LOWER, x <= UPPER]),
    ("weighted", m.L1Ball(0.8), "euclidean", lambda x: [cvxpy.norm1(x) <= 0.8]),
    ("weighted", m.Orthant(), "euclidean", lambda x: [x >= 0]),
    ("weighted", m.Simplex(), "entropy", lambda x: [x >= 0, sum(x) == 1]),
    ("weighted", m.Simplex(cap=0.3), "euclidean", lambda x: [x >= 0, x <= 0.3, sum(x) == 1]),
    ("groups", m.L2Ball(0.4), "euclidean", lambda x: [cvxpy.norm2(x) <= 0.4]),
    ("groups", m.Unconstrained(), m.Mahalanobis([1, 3, 2, 0.5, 1, 4]), lambda x: []),
]


@slow
@pytest.mark.parametrize(("name", "the_set", "mirror", "within"), ON_SETS)
@pytest.mark.parametrize("ridge", [0, 0.1])
def test_other_sets_and_maps(name, the_set, mirror, within, ridge):
    problem, penalty = m.Logistic(A, Y, ridge=ridge), PENALTIES[name][0](0.06)
    result = m.solve(problem, the_set, mirror, "smooth", penalty=penalty, steps=3000)
    check(result, optimum(name, ridge=ridge, within=within), closes_to=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("weight", [0.1, 1.0, 3.0])
def test_a_groups_step_in_a_diagonal_metric(unit, weight):
    y, metric, x = A[0], np.array([0.01, 30, 1, 0, 2, 500]), cvxpy.Variable(6)
    least(weight * of_groups(x) + metric @ cvxpy.square(x - y) / 2)
    point, term = unit * y[None], m.GroupLasso(unit, SIZES)._term(6, 0)
    term.proximal_stage(point, np.array([weight]), metric[None]).run()
    assert_allclose(point[0] / unit, x.value, atol=2e-4)


def shrunk(name, y, weight):
    if name == "weighted":
        return np.sign(y) * np.maximum(np.abs(y) - weight * np.resize(WEIGHTS, y.size), 0)
    groups = y.reshape(-1, 3)
    lengths = np.maximum(np.linalg.norm(groups, axis=1, keepdims=True), 1e-300)
    return (groups * np.maximum(0, 1 - weight * 3**0.5 / lengths)).ravel()


@pytest.mark.parametrize("name", ["weighted", "groups"])
@pytest.mark.parametrize("method", ["mirror_descent", "dual_averaging", "adagrad"])
def test_sparse_rows_online_are_not_taken_for_a_lasso(name, method):
    rows = csr_array(random_array((50, 120), density=0.03, rng=1))
    labels, table = np.resize(Y, 50), rows.toarray()
    penalty = m.GroupLasso(0.01, 3) if name == "groups" else m.Lasso(0.01, np.resize(WEIGHTS, 120))
    keys = {"penalty": penalty, "mode": "online", "eta": 0.5, "reference": "none"}
    sparse, dense = (
        m.solve(m.Squared(each, labels), *FREE, "fixed", method, **keys) for each in (rows, table)
    )
    assert_allclose(sparse.curves["objective"], dense.curves["objective"], rtol=1e-12)
    x, paid = np.zeros(120), 0.0
    for a, label in zip(table, labels, strict=True):
        paid += (a @ x - label) ** 2 / 2 + penalty.value(x)
        x = shrunk(name, x - 0.5 * (a @ x - label) * a, 0.005)
    assert method != "mirror_descent" or sparse.metrics["objective"] == pytest.approx(paid / 50)


@pytest.mark.parametrize("name", ["weighted", "groups"])
def test_working_sets_take_both_lassos(name):
    random = np.random.default_rng(1)
    rows = np.column_stack([random.normal(size=(60, 150)), np.ones(60)])
    labels, x = rows[:, :4].sum(axis=1) + random.normal(size=60) + 2, cvxpy.Variable(151)
    if name == "groups":
        table = cvxpy.reshape(x[:150], (50, 3), order="C")
        penalty, h = m.GroupLasso(0.3, 3), 3**0.5 * cvxpy.sum(cvxpy.norm(table, 2, axis=1))
    else:
        weights = np.append([0, 0], random.uniform(0.5, 2, 148))
        penalty, h = m.Lasso(0.3, weights), weights @ cvxpy.abs(x[:150])
    problem = m.Squared(rows, labels, free_intercept=True)
    result = m.solve(problem, method="working_set", penalty=penalty, tol=1e-9)
    check(result, least(cvxpy.sum_squares(rows @ x - labels) / 120 + 0.3 * h), closes_to=1e-9)
    assert result.metrics["nonzeros"] == np.count_nonzero(np.abs(x.value) > 1e-6)


class Plain(m.Method):
    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, run.eta * (yield x))


class Composite(m.Method):
    composite = True

    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, run.eta * (yield x), run.eta)


@slow
@pytest.mark.parametrize("name", PENALTIES)
def test_users_methods(name):
    keys = {"penalty": PENALTIES[name][0](0.06), "eta": 0.05, "steps": 600, "mode": "offline"}
    ours, composite, plain = (
        m.solve(m.Logistic(A, Y), *FREE, "fixed", method, **keys)
        for method in (None, Composite(), Plain())
    )
    assert composite.metrics["objective"] == pytest.approx(ours.metrics["objective"], rel=1e-10)
    assert plain.metrics["objective"] == pytest.approx(ours.metrics["objective"], abs=2e-3)


@pytest.mark.parametrize("weights", [np.ones(6), WEIGHTS])
def test_poisson_with_burg_takes_a_lasso(weights):
    rows, x = np.abs(A), cvxpy.Variable(6, nonneg=True)
    counts = np.random.default_rng(2).poisson(rows @ [3, 0, 1, 2, 0, 0]).astype(float)
    best = least(cvxpy.mean(cvxpy.kl_div(counts, rows @ x)) + 0.1 * weights @ x)
    keys = {"penalty": m.Lasso(0.1, weights), "steps": 5000}
    result = m.solve(m.Poisson(rows, counts), "orthant", "burg", "smooth", **keys)
    check(result, best, closes_to=0.05)
    assert np.all(result.curves["objective"] - best <= result.curves["bound"])
    assert result.metrics["bound"] < 0.1


def test_a_penalty_without_a_dual_norm_has_an_optimum_and_no_certificate():
    result = m.solve(m.Logistic(A, Y), *FREE, "smooth", penalty=Square)
    ridged = m.solve(m.Logistic(A, Y, ridge=0.2), *FREE, "smooth")
    assert result.metrics["optimum"] == pytest.approx(ridged.metrics["optimum"], abs=1e-9)
    assert result.metrics["optimum_error"] < 1e-6
    assert "gap_certified" not in result.metrics


def test_a_subclass_of_ours_with_its_own_value_and_prox_is_asked():
    class Doubled(m.Lasso):
        def value(self, x):
            return 2 * super().value(x)

        def prox(self, y, weight):
            return super().prox(y, 2 * weight)

    theirs = m.solve(m.Logistic(A, Y), *FREE, "smooth", penalty=Doubled(0.03), steps=30)
    ours = m.solve(m.Logistic(A, Y, lasso=0.06), *FREE, "smooth", steps=30)
    assert_allclose(theirs.curves["gap"], ours.curves["gap"], atol=1e-9)


def test_a_users_problem_keeps_its_own_attribute_penalty():
    class Distance(m.Problem):
        penalty = 2.0

        def evaluate(self, x):
            return self.penalty * (x - 1) @ (x - 1) / 2, self.penalty * (x - 1)

    result = m.solve(
        Distance(), *FREE, penalty=m.GroupLasso(1, 2), dim=4, eta=0.5, reference="solve"
    )
    assert result.metrics["optimum"] == pytest.approx(3.0)


def test_a_problem_that_brings_its_dimension_sizes_the_penalty():
    result = m.solve(m.L1(center=[1, -2, 3]), *FREE, penalty=m.Lasso(1, [2, 0.5, 0]), eta=0.1)
    assert result.metrics["optimum"] == pytest.approx(2.0)


class Broken(Square):
    def prox(self, y, weight):
        return y[1:]


@pytest.mark.parametrize(
    ("penalty", "parts", "words"),
    [
        (m.Lasso(1, [1, 2]), FREE, "has 2 entries, and there are 6"),
        (m.GroupLasso(1, 4), FREE, "covers 4 coordinates"),
        (m.GroupLasso(1, 2), ("box", "euclidean"), "no exact step.*l2_ball"),
        (m.GroupLasso(1, 2), ("simplex", "entropy"), "no exact step"),
        (Square(), ("l2_ball", "euclidean"), "no exact step.*unconstrained"),
        (Square(), (*FREE, "fixed", "adagrad"), "no exact step"),
        (Square(), (*FREE, None, "working_set"), "group_lasso"),
        (Broken(), FREE, r"Broken.prox \(test_penalties.py, line \d+\)"),
    ],
)
def test_what_does_not_fit_is_refused(penalty, parts, words):
    with pytest.raises(m.MdrunError, match=words):
        m.solve(m.Logistic(A, Y), *parts, penalty=penalty, steps=3)


def test_the_short_form_stands_alone_and_stress_takes_no_penalty():
    problem = m.Logistic(A, Y, lasso=0.1)
    assert "nonzeros" in m.solve(problem, *FREE, penalty=m.NoPenalty(), steps=3).metrics
    with pytest.raises(m.MdrunError, match="cannot be combined"):
        m.solve(problem, *FREE, penalty=m.Lasso(0.1))
    with pytest.raises(m.MdrunError, match="without a penalty"):
        m.stress(penalty=m.Lasso(0.1))


@pytest.mark.parametrize(("radius", "cap"), [(1, 0.04), (3, 0.2), (1, 0.025), (1, None)])
def test_the_optimum_of_a_capped_design(radius, cap):
    x, rows = cvxpy.Variable(40, nonneg=True), A[:, :3]
    within = [sum(x) == radius, x <= (cap or radius)]
    best = least(-cvxpy.log_det(rows.T @ cvxpy.diag(x) @ rows), within)
    result = m.solve(m.Design(rows), m.Simplex(radius, cap), "burg", "smooth", steps=20)
    check(result, best)
    assert result.metrics["optimum_error"] < 1e-10


@slow
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("case", [ON_SETS[0], ON_SETS[4]])
@pytest.mark.parametrize("unit", [1, 1e3])
def test_the_optimum_on_limits_and_sums(loss, case, unit):
    rows, x = A * [unit, 1, 1, 1 / unit, 1, 1], cvxpy.Variable(6)
    best = least(cvxpy.mean(LOSSES[loss](rows @ x)), case[3](x))
    check(m.solve(loss(rows, Y), case[1], "euclidean", steps=20), best)
