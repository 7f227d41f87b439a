"""Long vectors, long steps, far sets, tiny data and minimisers that are not unique."""

import itertools
from decimal import Decimal, localcontext

import cvxpy as cp
import numpy as np
import pytest
from geometries import each_pair, full_matrix, placed, step
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

import mdrun as m

RANDOM = np.random.default_rng(0)
ROWS = RANDOM.normal(size=(30, 3))
TARGETS = ROWS @ [1, -2, 0.5] + 0.1 * RANDOM.normal(size=30)
SIGNS = np.sign(TARGETS + 3 * RANDOM.normal(size=30))


@pytest.mark.parametrize("mirror", [m.Euclidean(), m.Entropy(), m.Tsallis()])
def test_three_million_weights_sum_to_one(mirror):
    result = m.solve(m.L1(), m.Simplex(), mirror, dim=3_000_000, steps=4, checkpoints=2)
    assert result.solution.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("constraint", [m.Simplex(), m.L1Ball()])
def test_projection_keeps_the_mass_of_many_small_entries(constraint):
    y = np.full(2_000_000, 0.3) + 1e-8 * RANDOM.random(2_000_000)
    y[0] += 0.4
    assert constraint.project(y).sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("steps", [1, 7, 3000])
def test_the_adaptive_bound_is_known_before_the_run(steps):
    weight, eta = np.sum(np.arange(1, steps + 1) ** -0.5), 2.0
    noise = eta / 2 * (1 + np.log(steps) + 2 * np.log(weight))
    expected = {
        (m.MirrorDescent, "offline"): (0.5 / eta + noise) / weight,
        (m.MirrorDescent, "online"): (2 / eta + eta) / steps**0.5,
        **{
            (m.DualAveraging, mode): (0.5 / eta + eta) / steps**0.5
            for mode in ("offline", "online", "stochastic")
        },
    }
    for (method, mode), bound in expected.items():
        parts = m.Logistic(ROWS, SIGNS), m.L2Ball(), m.Euclidean(), m.Adaptive(), method()
        result = m.solve(*parts, mode=mode, eta=eta, steps=steps)
        assert result.metrics["bound"] == pytest.approx(result.metrics["G"] * bound, rel=1e-12)
        assert not result.violations


@pytest.mark.parametrize("storage", [np.asarray, csr_array])
@pytest.mark.parametrize("kind", [m.L1, m.Squared, m.Logistic, m.Hinge])
def test_r2_is_that_of_the_nearest_minimiser_with_collinear_columns(kind, storage):
    labels = TARGETS if kind in (m.L1, m.Squared) else SIGNS
    mixing = np.column_stack([np.eye(3), [1000, 0, 0]])
    plain, collinear = (
        m.solve(kind(storage(rows), labels), m.Unconstrained(), m.Euclidean(), m.Adaptive())
        for rows in (ROWS, ROWS @ mixing)
    )
    best = cp.Variable(3)
    z, margin = ROWS @ best - labels, cp.multiply(labels, ROWS @ best)
    losses = {m.L1: cp.abs(z), m.Squared: z**2, m.Logistic: cp.logistic(-margin)}
    cp.Problem(cp.Minimize(cp.sum(losses.get(kind, cp.pos(1 - margin))))).solve("CLARABEL")
    shortest = np.linalg.pinv(mixing) @ best.value
    assert collinear.metrics["R2"] == pytest.approx(shortest @ shortest / 2, rel=1e-4)
    assert collinear.metrics["optimum"] == pytest.approx(plain.metrics["optimum"], rel=1e-8)


@pytest.mark.parametrize("kind", [m.L1, m.Squared])
@pytest.mark.parametrize("mirror_name", ["euclidean", "diagonal", "full", "pnorm"])
def test_r2_of_wide_data_follows_the_map_and_the_start(kind, mirror_name):
    mirror, start = placed(mirror_name, "unconstrained", 30), np.linspace(-1, 2, 30)
    rows, labels, x = ROWS.T * np.geomspace(0.01, 10, 30), np.array([1.0, 2, 3]), cp.Variable(30)
    matrices = {"diagonal": np.diag(np.linspace(0.3, 4, 30)), "full": full_matrix(30)}
    potential = cp.quad_form(x, matrices.get(mirror_name, np.eye(30))) / 2
    potential = cp.square(cp.pnorm(x, 1.25)) / 2 if mirror_name == "pnorm" else potential
    distance = potential - mirror.potential(start) - mirror.to_dual(start) @ (x - start)
    expected = cp.Problem(cp.Minimize(distance), [rows @ x == labels]).solve("CLARABEL")
    result = m.solve(kind(rows, labels), m.Unconstrained(), mirror, m.Adaptive(), start=start)
    assert result.metrics["R2"] == pytest.approx(expected, rel=1e-5)
    assert not result.violations


def test_r2_of_a_flat_valley_is_to_its_near_end():
    separable = m.Hinge(np.array([[2.0], [-4.0]]), np.array([1.0, -1.0]))
    median = m.L1(np.ones((2, 1)), np.array([1.0, 9.0]))
    for problem, nearest in [(separable, 0.5), (median, 1.0)]:
        result = m.solve(problem, m.Unconstrained(), m.Euclidean())
        assert result.metrics["R2"] == pytest.approx(nearest**2 / 2, rel=1e-6)


class Stiff(m.MirrorMap):
    alpha = 3.0

    def potential(self, x):
        return 1.5 * (x @ x)

    def to_dual(self, x):
        return 3 * x

    def from_dual(self, theta):
        return self.constraint.project(theta / 3)


@pytest.mark.parametrize("mirror", [m.Mahalanobis(), m.Mahalanobis(full_matrix(3)), Stiff()])
def test_a_box_far_from_the_origin_gives_the_figures_of_a_near_one(mirror):
    def run(corner):
        parts = m.L1(center=corner + np.array([0.25, 0.5, 0.875])), m.Box(corner, corner + 1)
        return m.solve(*parts, mirror, m.InvSqrt(), mode="online", eta=0.11, steps=30)

    near, far = run(0.0), run(1e8)
    assert not far.violations
    assert far.curves["bound_observed"] == pytest.approx(near.curves["bound_observed"], rel=1e-5)


@each_pair
def test_the_divergence_of_near_points_is_quadratic(mirror_name, set_name):
    mirror, random = placed(mirror_name, set_name, 4), np.random.default_rng(1)
    y, other = (mirror.constraint.random_point(random, mirror.dim) for _ in range(2))
    coarse, fine = (mirror.divergence(y + s * (other - y), y) / s**2 for s in (1e-6, 1e-9))
    assert fine == pytest.approx(coarse, rel=1e-4)


@given(seed=st.integers(0, 2**32), p=st.sampled_from([1.000001, 1.1, 1.5, 2.0]))
def test_the_pnorm_divergence_against_sixty_digits(seed, p):
    random = np.random.default_rng(seed)
    y = random.normal(size=4) * (random.random(4) < 0.8) + [1, 0, 0, 0]
    x = y + random.normal(size=4) * 10 ** random.uniform(-8, 1)
    with localcontext(prec=60):
        u, v, e = [*map(Decimal, x)], [*map(Decimal, y)], Decimal(p)
        far, near = (sum(abs(a) ** e for a in w) ** (1 / e) for w in (u, v))
        slopes = [near ** (2 - e) * (abs(b) ** (e - 1)).copy_sign(b) for b in v]
        tangent = sum(slope * (a - b) for slope, a, b in zip(slopes, u, v, strict=True))
        expected = float((far**2 - near**2) / 2 - tangent)
    assert m.PNorm(p).divergence(x, y) == pytest.approx(expected, rel=1e-7, abs=0)


def best_on_face(matrix, start, corners):
    """The point of the corners' hull that is nearest to the start."""
    weights = cp.Variable(len(corners), nonneg=True)
    distance = cp.quad_form(np.array(corners).T @ weights - start, matrix)
    cp.Problem(cp.Minimize(distance), [cp.sum(weights) == 1]).solve("SCS", eps=1e-12)
    return weights.value @ corners


@pytest.mark.parametrize("matrix", [[[2, 1, 0], [1, 2, 1], [0, 1, 2]], np.diag([1, 3, 2])])
@pytest.mark.parametrize("cost", [[-1, -1, 0], [1, 0, 0], [2, -2, 1], [3, 3, 3]])
@pytest.mark.parametrize(
    ("constraint", "corners"),
    [
        (m.Simplex(), np.eye(3)),
        (m.L1Ball(), np.vstack([np.eye(3), -np.eye(3)])),
        (m.Box(0, 1), np.array([*itertools.product([0, 1], repeat=3)])),
    ],
)
def test_a_long_mahalanobis_step_ends_on_the_cheapest_face(constraint, corners, cost, matrix):
    start, costs = np.array([0.5, 0.1, 0.4]), corners @ cost
    expected = best_on_face(np.array(matrix), start, corners[costs == costs.min()])
    for eta in (1e3, 1e6, 1e9, 1e17):
        moved = step(m.Mahalanobis(matrix).on(constraint, 3), start, np.array(cost, float), eta)
        assert moved == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("scale", [1e-90, 1e-60, 1e-20, 1e20, 1e60, 1e90])
@pytest.mark.parametrize("schedule", [m.Fixed(), m.Adaptive(), m.Smooth()])
@pytest.mark.parametrize("kind", [m.L1, m.Squared])
@pytest.mark.parametrize("constraint", [m.L2Ball(), m.Unconstrained()])
def test_scaled_data_gives_scaled_figures_or_is_refused(constraint, kind, schedule, scale):
    def run(factor):
        problem = kind(factor * ROWS, factor * TARGETS)
        return m.solve(problem, constraint, m.Euclidean(), schedule, steps=20)

    lacks_l = (kind, schedule.name) == (m.L1, "smooth")
    lacks_g = (kind, schedule.name, constraint.name) == (m.Squared, "fixed", "unconstrained")
    if lacks_l or lacks_g:
        with pytest.raises(m.MdrunError, match=r"needs G|Lipschitz"):
            run(1.0)
        return
    unit = run(1.0)
    try:
        scaled = run(scale)
    except m.MdrunError as refusal:
        # Only the squared loss leaves the floats, through the square of its gradient.
        assert kind is m.Squared
        assert not 1e-50 < scale < 1e50
        assert "needs scaling" in str(refusal)
        return
    power = 2 if kind is m.Squared else 1
    for name in {"objective", "optimum"} | ({"bound"} & unit.metrics.keys()):
        assert scaled.metrics[name] / scale**power == pytest.approx(unit.metrics[name], rel=1e-5)
    assert "already optimal" not in " ".join(scaled.notes)


@pytest.mark.parametrize("kind", [m.Hinge, m.Logistic])
def test_tiny_features_of_a_classifier_are_pointed_out(kind):
    result = m.solve(kind(1e-90 * ROWS, SIGNS), m.L1Ball(), m.Entropy())
    assert "needs scaling" in " ".join(result.notes)


@pytest.mark.parametrize("start", [np.nextafter(1, 2), np.nextafter(1, 0)])
@pytest.mark.parametrize("mirror", [m.Entropy(), m.Euclidean(), m.Tsallis(), m.PNorm()])
def test_a_single_weight_that_is_off_by_rounding(mirror, start):
    result = m.solve(m.L1(), m.Simplex(), mirror, dim=1, start=[start])
    assert result.metrics["gap"] == pytest.approx(0, abs=1e-12)
    assert not result.violations


@pytest.mark.parametrize(
    ("mirror", "expected"),
    [
        (m.PNorm(1.5), (0.9**1.5 + 0.1**1.5) ** (4 / 3) / 2 - 0.5 ** (5 / 3)),
        (m.PNorm(), 0.16),
        (m.Euclidean(), 0.16),
        (m.Mahalanobis(), 0.16),
        (m.Mahalanobis([1, 3]), 0.32),
        (m.Entropy(), 0.9 * np.log(1.8) + 0.1 * np.log(0.2)),
        (m.Tsallis(), 4 * 0.5**0.5 - 2 * (0.9**0.5 + 0.1**0.5)),
        (Stiff(), 0.48),
    ],
)
def test_a_map_is_right_outside_a_run(mirror, expected):
    assert mirror.divergence([0.9, 0.1], [0.5, 0.5]) == pytest.approx(expected)


@pytest.mark.parametrize("mode", ["offline", "online"])
@pytest.mark.parametrize("kind", [m.Hinge, m.Logistic, m.L1])
def test_a_ridge_bounds_the_gradients_on_the_whole_space(kind, mode):
    parts = kind(ROWS, SIGNS, ridge=0.1), m.Unconstrained(), m.Euclidean(), m.StronglyConvex()
    lengths = np.linalg.norm(ROWS, axis=1)
    big_g = 2 * (lengths.max() if mode == "online" else lengths.mean())
    result = m.solve(*parts, mode=mode, steps=90)
    assert result.metrics["bound"] == pytest.approx(big_g**2 * (1 + np.log(90)) / (0.2 * 90))
    others = m.solve_many(*parts, mode=mode, etas=["auto", 25, 80], start=[300, 0, -40])
    assert all("bound" in each.metrics and not each.violations for each in [result, *others])
