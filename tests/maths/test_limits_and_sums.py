"""Separable maps on sets of limits and sums, against long decimals and against the vertices."""

import itertools
from decimal import Decimal, localcontext

import numpy as np
import pytest
from separable import BoxWithSum, Cosh, OwnBurg, OwnEntropy, OwnTsallis, Quadratic
from support import slow

import mdrun as m
from mdrun.maths.adapters.mirrors import geometry_of

DIM = 5
DIAGONAL = np.array([1.0, 7.0, 2.0, 30.0, 1.5])
LOWER, UPPER = np.array([0.0, 0.05, 0.0, 0.1, 0.02]), np.array([0.5, 0.3, 0.9, 0.2, 0.6])
# Each map of ours, and a user's with the same φ.
TWINS = {
    "entropy": (m.Entropy(), OwnEntropy()),
    "tsallis": (m.Tsallis(), OwnTsallis()),
    "burg": (m.Burg(), OwnBurg()),
    "euclidean": (m.Euclidean(), Quadratic()),
    "diagonal": (m.Mahalanobis(DIAGONAL), Quadratic(DIAGONAL)),
}
each_map = pytest.mark.parametrize("name", TWINS)
each_set = pytest.mark.parametrize("shape", ["cap", "tight cap", "box", "box with a sum"])


def described(shape, unit=1.0):
    """The set, its limits and its sum."""
    if shape == "box":
        return m.Box(unit * LOWER, unit * UPPER), unit * LOWER, unit * UPPER, None
    if shape == "box with a sum":
        return BoxWithSum(unit * LOWER, unit * UPPER, unit), unit * LOWER, unit * UPPER, unit
    cap = unit * {"cap": 0.35, "tight cap": 0.25, "simplex": 1.0}[shape]
    return m.Simplex(unit, cap), np.zeros(DIM), np.full(DIM, cap), unit


def inner_point(constraint, random):
    return (constraint.center(DIM) + constraint.random_point(random, DIM)) / 2


def exact_step(name, x, v, lower, upper, total):
    """By bisection, with 60 digits."""
    dual, inverse = {
        "entropy": (Decimal.ln, lambda theta: max(theta, Decimal(-2000)).exp()),
        "tsallis": (lambda y: -1 / y.sqrt(), lambda theta: 1 / theta**2),
        "burg": (lambda y: -1 / y, lambda theta: -1 / theta),
    }.get(name, (lambda y: y, lambda theta: theta))
    stiffness = DIAGONAL if name == "diagonal" else np.ones(len(x))
    with localcontext(prec=60):
        rows = [list(map(Decimal, row)) for row in zip(x, v, lower, upper, stiffness, strict=True)]
        rows = [(k * dual(y) - cost, low, dual(high), k) for y, cost, low, high, k in rows]

        def point(shift):
            return [max(low, inverse(min((at - shift) / k, top))) for at, low, top, k in rows]

        below, above = Decimal("-1e30"), Decimal("1e30")
        for _ in range(190 if total else 0):
            middle = (below + above) / 2
            is_heavy = sum(point(middle)) > Decimal(total)
            below, above = (middle, above) if is_heavy else (below, middle)
        return np.array(point((below + above) / 2), dtype=float)


def vertices(lower, upper, total):
    corners = np.array(list(itertools.product(*zip(lower, upper, strict=True))))
    if total is None:
        return corners
    moved = [corners + np.outer(total - corners.sum(axis=1), axis) for axis in np.eye(DIM)]
    found = np.vstack(moved)
    found = found[np.all((found > lower - 1e-12) & (found < upper + 1e-12), axis=1)]
    return np.unique(np.clip(found.round(14), lower, upper), axis=0)


def divergences(name, points, y):
    own = TWINS[name][1]
    heights = own.terms(np.maximum(points, 1e-300)).sum(axis=1)
    return heights - own.terms(y).sum() - (points - y) @ own.to_dual(y)


def played(losses, constraint, mirror, eta):
    """The centre, and the point after each step. The dual is kept throughout."""
    start = constraint.center(losses.shape[1])
    geometry = geometry_of(mirror, constraint, start.size)
    iterates = geometry.iterates(start, 1)
    return np.array([start, *(geometry.moved(iterates, eta * loss).copy() for loss in losses)])


@each_map
@pytest.mark.parametrize("radius", [1.0, 2.5])
def test_each_tuned_kernel_takes_the_general_step(name, radius):
    ours, own = TWINS[name]
    losses = np.random.default_rng(0).normal(size=(40, DIM))
    tuned = played(losses, m.Simplex(radius), ours, 0.1)
    assert 0.05 < np.ptp(tuned, axis=0).max() <= tuned.max() < 0.999 * radius
    for constraint, mirror in [(m.Simplex(radius), own), (m.Simplex(radius, 0.999 * radius), ours)]:
        assert played(losses, constraint, mirror, 0.1) == pytest.approx(tuned, abs=1e-11)


@each_map
@each_set
@pytest.mark.parametrize(
    "unit", [1.0, pytest.param(1e6, marks=slow), pytest.param(1e-6, marks=slow)]
)
def test_steps_of_every_length_are_exact(name, shape, unit):
    constraint, *limits = described(shape, unit)
    random = np.random.default_rng(1)
    for length in (1e-12, 1e-3, 1.0, 30.0, 1e4, 1e17):
        x = inner_point(constraint, random)
        v = length * np.ptp(TWINS[name][1].to_dual(x)) * random.normal(size=DIM)
        expected = exact_step(name, x, v, *limits)
        for mirror in TWINS[name]:
            found = mirror.on(constraint).step(x, v)
            assert found == pytest.approx(
                expected, abs=2e-13 * unit + 1e-15 * unit * min(length, 1e4)
            )


@each_map
@pytest.mark.parametrize("shape", ["cap", "tight cap", "box with a sum"])
def test_long_steps_with_ties_end_in_the_set_and_on_the_cheapest_face(name, shape):
    constraint, lower, upper, total = described(shape)
    random = np.random.default_rng(2)
    for length, mirror, _ in itertools.product((1e17, 1e100), TWINS[name], range(5)):
        cost = random.integers(-1, 2, DIM)
        found = mirror.on(constraint).step(inner_point(constraint, random), length * cost)
        assert np.all((lower <= found) & (found <= upper))
        assert found.sum() == pytest.approx(total, abs=1e-12)
        assert cost @ found == pytest.approx(min(vertices(lower, upper, total) @ cost), abs=1e-12)


@each_map
def test_a_cap_that_leaves_one_point_gives_that_point(name):
    losses = np.random.default_rng(3).normal(size=(6, DIM))
    for mirror in TWINS[name]:
        assert played(losses, m.Simplex(cap=1 / DIM), mirror, 3.0) == pytest.approx(1 / DIM)


@pytest.mark.parametrize("mirror", TWINS["entropy"])
@pytest.mark.parametrize("constraint", [m.Simplex(cap=0.6), m.Box(0, 1), BoxWithSum(0, 0.6, 1)])
def test_a_weight_that_underflows_recovers(mirror, constraint):
    losses = np.repeat([[1.0, 0, 0], [-1.0, 0, 0], [0, 0, 0]], [10, 10, 1], axis=0)
    path = played(losses, constraint, mirror, 200.0)
    assert path[10, 0] == 0
    assert path[20] == pytest.approx(path[0], abs=1e-11)


@each_set
def test_the_extent_and_the_minimiser_agree_with_the_vertices(shape):
    constraint, *limits = described(shape)
    corners, random = vertices(*limits), np.random.default_rng(4)
    for _ in range(20):
        x, cost = inner_point(constraint, random), random.normal(size=DIM)
        assert cost @ constraint.minimizer(cost) == pytest.approx(min(corners @ cost))
        assert constraint.support(cost[None]) == pytest.approx(max(corners @ cost))
        farthest = np.sum((corners - x) ** 2, axis=1).max()
        slack = 2 if shape == "box with a sum" else 1 + 1e-12  # Uneven widths give only a bound.
        assert farthest * (1 - 1e-12) <= constraint.farthest(x) <= farthest * slack
    diameter = np.sum((corners[:, None] - corners) ** 2, axis=2).max()
    assert diameter * (1 - 1e-12) <= constraint.squared_diameter(DIM) <= 3 * diameter


@each_map
@each_set
def test_the_radius_and_dmax_cover_the_vertices(name, shape):
    constraint, *limits = described(shape)
    corners, random = vertices(*limits), np.random.default_rng(5)
    near_corners = corners + 1e-9 * (constraint.center(DIM) - corners)
    widest = max(divergences(name, corners, y).max() for y in near_corners)
    for mirror in TWINS[name]:
        geometry = geometry_of(mirror, constraint, DIM)
        assert geometry.largest_divergence() >= widest * (1 - 1e-12)
        for start in (constraint.center(DIM), *(inner_point(constraint, random) for _ in range(9))):
            found, exact = geometry.squared_radius(start), divergences(name, corners, start).max()
            slack = 2 if shape == "box with a sum" else 1 + 1e-12
            assert found == np.inf if name == "burg" else 1 - 1e-12 <= found / exact <= slack


@pytest.mark.parametrize("held", [1, 2, 7, 12])
def test_the_entropys_radius_under_a_cap_has_its_closed_form(held):
    placed = m.Entropy().on(m.Simplex(3.0, cap=3.0 / held), 12)
    expected = 3 * np.log(12 / held)
    assert placed.squared_radius(np.full(12, 0.25)) == pytest.approx(expected, abs=1e-12)


@each_map
@each_set
@pytest.mark.parametrize("unit", [1.0, 7.0, 1e6, 1e-6])
def test_alpha_holds_wherever_a_theorem_relies_on_it(name, shape, unit):
    constraint, random = described(shape, unit)[0], np.random.default_rng(6)
    ours, own = (geometry_of(mirror, constraint, DIM) for mirror in TWINS[name])
    assert ours.has_alpha
    assert not ours.unproven
    for geometry in [ours] if own.unproven else [ours, own]:
        for _ in range(10):
            x, y = inner_point(constraint, random), inner_point(constraint, random)
            least = geometry.alpha * geometry.norm.primal(x - y) ** 2 / 2
            assert geometry.divergence(x, y) >= least * (1 - 1e-9)
            assert geometry.divergence(x, y) == pytest.approx(
                divergences(name, x[None], y)[0], 1e-6
            )


def assert_in_order(result):
    gap, certified = result.curves["gap"], result.curves["gap_certified"]
    assert not result.violations
    assert np.all(gap <= certified + 1e-9 * np.abs(certified).max())


@slow
@each_map
@each_set
@pytest.mark.parametrize("method", ["mirror_descent", "accelerated"])
def test_a_line_search_reaches_the_optimum_with_our_map_and_a_users(name, shape, method):
    random = np.random.default_rng(8)
    problem = m.Squared(random.normal(size=(30, DIM)), random.normal(size=30), lasso=0.02)
    for mirror in TWINS[name]:
        if (name, method) != ("burg", "accelerated"):
            result = m.solve(
                problem, described(shape)[0], mirror, "backtracking", method, steps=300
            )
            assert_in_order(result)
            assert result.metrics["gap"] < 1e-3


@slow
@pytest.mark.parametrize("name", [name for name in TWINS if name != "burg"])
@each_set
@pytest.mark.parametrize("mode", ["offline", "online", "stochastic"])
@pytest.mark.parametrize("lasso", [0.0, 0.05])
def test_gap_certificate_and_bound_are_in_order_in_any_unit(name, shape, mode, lasso):
    random = np.random.default_rng(7)
    rows, labels = random.normal(size=(60, DIM)), random.normal(size=60)
    gaps = []
    for unit in (1.0, 1e6, 1e-6):
        problem = m.L1(rows / unit, labels, lasso=lasso / unit)
        result = m.solve(problem, described(shape, unit)[0], TWINS[name][0], mode=mode, steps=60)
        assert_in_order(result)
        gaps.append(result.metrics["gap"])
        judged = "gap" if mode == "stochastic" else "gap_certified"
        assert np.all(result.curves[judged] <= result.curves["bound"])
    assert gaps == pytest.approx([gaps[0]] * len(gaps), rel=1e-5)


@slow
@each_set
@pytest.mark.parametrize("mode", ["offline", "online"])
@pytest.mark.parametrize("mirror", [m.Entropy(), m.Tsallis(), m.Euclidean(), Cosh()], ids=type)
def test_stress_finds_no_run_above_the_bound(shape, mode, mirror):
    result = m.stress(described(shape)[0], mirror, dim=DIM, steps=10, mode=mode, budget=3000)
    assert_in_order(result)
    assert 0.05 < result.metrics["ratio"] <= 1


class Recast(m.Entropy):
    """Its three functions leave nothing of the entropy."""

    diagonal = alpha = 1.0
    terms, to_dual, inverse = Quadratic.terms, Quadratic.to_dual, Quadratic.inverse


@pytest.mark.parametrize("mirror", [Quadratic(), Recast()], ids=type)
@pytest.mark.parametrize(("constraint", "lasso"), [(m.Simplex(), 0.0), (m.Box(), 0.1)])
def test_a_users_square_runs_as_the_euclidean_map_does(mirror, constraint, lasso):
    problem = m.Linear(np.random.default_rng(9).normal(size=(20, DIM)), lasso=lasso)
    own, ours = (m.solve(problem, constraint, each, steps=20) for each in (mirror, "euclidean"))
    for name in ("gap", "gap_certified", "bound"):
        assert own.curves[name] == pytest.approx(ours.curves[name], rel=1e-9)
    assert not mirror.fits(m.L1Ball())


class FermiDirac(m.SeparableMap):
    """Its formula gives NaN at both ends of its domain, where φ tends to 0."""

    def __init__(self, low):
        self.low = low

    def terms(self, x):
        return (p := x - self.low) * np.log(p) + (q := self.low + 1 - x) * np.log(q)

    def to_dual(self, x):
        return np.log(x - self.low) - np.log(self.low + 1 - x)

    def inverse(self, theta):
        return self.low + (1 + np.tanh(theta / 2)) / 2


@pytest.mark.parametrize("low", [0.0, -0.5, 3.0])
def test_a_map_whose_domain_ends_at_both_limits_has_its_radius(low):
    problem, parts = m.Linear(np.array([[1.0, -2.0, 0.5]])), (m.Box(low, low + 1), FermiDirac(low))
    for schedule in ("fixed", "backtracking"):
        result = m.solve(problem, *parts, schedule, steps=60)
        assert result.metrics["R2"] == pytest.approx(3 * np.log(2))
        assert result.metrics["gap_certified"] <= result.metrics["bound"]


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: m.Simplex(cap=0), "constraint.cap"),
        (lambda: m.Simplex(cap=np.nan), "constraint.cap"),
        (lambda: m.Simplex(cap=[0.5, 0.5]), "constraint.cap"),
        (lambda: m.solve("l1", m.Simplex(cap=0.19), dim=5), "leaves no point"),
        (lambda: m.Box([0, 1], [1, 1]), "in entry 1"),
        (lambda: m.Box([0, 0], [1, 1, 1]), "entries"),
        (lambda: m.Box([], 1), "constraint.lower"),
        (lambda: m.Box([0, np.nan], 1), "constraint.lower"),
        (lambda: m.Box([[0, 0]], 1), "constraint.lower"),
        (lambda: m.solve("l1", m.Box([0, 0], 1), "euclidean", dim=3), "has 2 entries"),
        (lambda: m.solve("l1", m.Box([0], 1), "euclidean", dim=3), "has 1 entr"),
        (lambda: m.solve("l1", m.Box([0, -1], 1), "entropy", dim=2), "negative"),
        (lambda: m.solve("l1", m.Box(), OwnEntropy(), dim=2), "does not fit"),
        (lambda: m.solve("l1", m.Simplex(cap=0.5), start=[0.6, 0.2, 0.2]), "start"),
        (lambda: m.solve("l1", m.Simplex(cap=0.5), start=[0.5, 0.5, 0]), "boundary"),
        (lambda: m.solve("l1", BoxWithSum(0, 0.2, 1), dim=3), "no point"),
        (lambda: m.solve("l1", BoxWithSum(0.5, 1, 1), dim=3), "no point"),
        (lambda: m.solve("linear", m.Simplex(cap=0.5), method="adahedge", mode="online"), "cap"),
        (lambda: m.solve("linear", m.Simplex(cap=0.5), method="fixed_share", mode="online"), "cap"),
        (lambda: m.solve("linear", m.Simplex(cap=0.5), feedback="bandit"), "cap"),
    ],
)
def test_bad_input_is_refused(attempt, words):
    with pytest.raises(m.MdrunError, match=words):
        attempt()
