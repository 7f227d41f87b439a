"""Whole runs against a plain NumPy loop, with CVXPY for the optimum."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.sparse import csr_array

import mdrun as m

RANDOM = np.random.default_rng(1)
A = RANDOM.normal(size=(23, 6)) * (RANDOM.random((23, 6)) < 0.6)
SIGNS, TARGETS = RANDOM.choice([-1.0, 1.0], 23), RANDOM.normal(size=23)
RATIOS = np.exp(0.2 * RANDOM.normal(size=(23, 6)))
RADIUS, ETA, STEPS = 1.5, 0.3, 57

# The class, its rows and labels, and the loss, its slope and its CVXPY form in z.
LOSSES = {
    "l1": (
        m.L1,
        A,
        TARGETS,
        lambda z, y: abs(z - y),
        lambda z, y: np.sign(z - y),
        lambda z, y: cp.abs(z - y),
    ),
    "squared": (
        m.Squared,
        A,
        TARGETS,
        lambda z, y: (z - y) ** 2 / 2,
        lambda z, y: z - y,
        lambda z, y: cp.square(z - y) / 2,
    ),
    "hinge": (
        m.Hinge,
        A,
        SIGNS,
        lambda z, y: np.maximum(0, 1 - y * z),
        lambda z, y: -y * (y * z < 1),
        lambda z, y: cp.pos(1 - cp.multiply(y, z)),
    ),
    "logistic": (
        m.Logistic,
        A,
        SIGNS,
        lambda z, y: np.logaddexp(0, -y * z),
        lambda z, y: -y / (1 + np.exp(y * z)),
        lambda z, y: cp.logistic(-cp.multiply(y, z)),
    ),
    "linear": (m.Linear, A, None, lambda z, y: z, lambda z, y: 1 + 0 * z, lambda z, y: z),
    "portfolio": (
        m.Portfolio,
        RATIOS,
        None,
        lambda z, y: -np.log(z),
        lambda z, y: -1 / z,
        lambda z, y: -cp.log(z),
    ),
}


class Hedge:
    parts, start, alpha = (m.Simplex(RADIUS), m.Entropy()), np.full(6, RADIUS / 6), 1 / RADIUS
    squared_radius, dmax, order = RADIUS * np.log(6), None, np.inf

    def step(self, x, move):
        return RADIUS * x * np.exp(-move) / (x @ np.exp(-move))

    def divergence(self, u, x):
        return np.sum(u * np.log(np.maximum(u, 1e-300) / x))

    def lowest(self, cost):
        return RADIUS * cost.min()

    def conditions(self, x):
        return [x >= 0, cp.sum(x) == RADIUS]


class Descent:
    parts, start, alpha = (m.L2Ball(RADIUS), m.Euclidean()), np.zeros(6), 1
    squared_radius, dmax, order = RADIUS**2 / 2, 2 * RADIUS**2, 2

    def step(self, x, move):
        return (x - move) / max(1, np.linalg.norm(x - move) / RADIUS)

    def divergence(self, u, x):
        return np.sum((u - x) ** 2) / 2

    def lowest(self, cost):
        return -RADIUS * np.linalg.norm(cost)

    def conditions(self, x):
        return [cp.norm2(x) <= RADIUS]


def plain(loss_name, geometry, schedule, averages, online, big_g):
    _, rows, labels, loss, slope, cvx_loss = LOSSES[loss_name]
    labels = np.zeros(23) if labels is None else labels
    seen = np.arange(STEPS) % 23 if online else np.arange(23)
    best = cp.Variable(6)
    mean_loss = cp.sum(cvx_loss(rows[seen] @ best, labels[seen])) / seen.size
    optimum = cp.Problem(cp.Minimize(mean_loss), geometry.conditions(best)).solve("CLARABEL")

    def rate(t, squares):
        adaptive = (big_g**2 + sum(squares[: t - 1])) if averages else sum(squares[:t])
        return ETA / np.sqrt({"fixed": 1, "inv_sqrt": t, "adaptive": adaptive}[schedule])

    x, xs, gs, values, squares, etas = geometry.start, [], [], [], [], []
    for t in range(1, STEPS + 1):
        i = seen[t - 1 : t] if online else seen
        z = rows[i] @ x
        g = slope(z, labels[i]) @ rows[i] / i.size
        xs.append(x), gs.append(g), values.append(loss(z, labels[i]).mean())
        squares.append(np.linalg.norm(g, geometry.order) ** 2)
        etas.append(rate(t, squares))
        if averages:
            x = geometry.step(geometry.start, rate(t + 1, squares) * np.sum(gs, axis=0))
        else:
            x = geometry.step(x, etas[-1] * g)
    xs, gs, values, squares, etas = map(np.array, (xs, gs, values, squares, etas))
    weights = np.ones(STEPS) if online or averages else etas
    shares, inner = weights / weights.sum(), (gs * xs).sum(axis=1)
    objective = values.mean() if online else loss(rows @ (shares @ xs), labels).mean()
    distances = np.array([geometry.divergence(best.value, point) for point in xs])

    def bound(distance, q):
        if online or averages:
            return (distance / etas[-1] + etas @ q / (2 * geometry.alpha)) / STEPS
        return (distance + etas**2 @ q / (2 * geometry.alpha)) / etas.sum()

    expected = {"objective": objective, "optimum": optimum, "gap": objective - optimum}
    radius, observed = geometry.squared_radius, distances[0]
    if online and not averages and schedule != "fixed":
        radius, observed = geometry.dmax, np.diff(1 / etas, prepend=0) @ distances * etas[-1]
    expected["bound"] = radius and bound(radius, np.full(STEPS, big_g**2))
    if schedule == "adaptive":  # Its bound does not follow the steps, and has a test of its own.
        del expected["bound"]
    if online:
        expected["gap_certified"] = inner.mean() - geometry.lowest(gs.mean(axis=0))
    else:
        expected |= {"gap_last": values[-1] - optimum, "gap_best": values.min() - optimum}
    lower = shares @ (values - inner) + geometry.lowest(shares @ gs)
    return expected, bound(observed, squares), objective - lower, x if online else shares @ xs


CASES = [
    (loss, geometry, online)
    for loss in LOSSES
    for geometry in (Hedge, Descent)
    for online in (False, True)
    if loss != "portfolio" or (online and geometry is Hedge)
]
SCHEDULES = {"fixed": m.Fixed, "inv_sqrt": m.InvSqrt, "adaptive": m.Adaptive}


@pytest.mark.parametrize("averages", [False, True])
@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(("loss_name", "geometry", "online"), CASES)
@pytest.mark.parametrize("storage", [np.asarray, csr_array])
def test_figures_equal_those_of_a_plain_loop(
    storage, loss_name, geometry, online, schedule, averages
):
    kind, rows, labels = LOSSES[loss_name][:3]
    result = m.solve(
        kind(storage(rows)) if labels is None else kind(storage(rows), labels),
        *geometry.parts,
        SCHEDULES[schedule](),
        m.DualAveraging() if averages else m.MirrorDescent(),
        eta=ETA,
        steps=STEPS,
        mode="online" if online else "offline",
    )
    ours = result.metrics
    expected, observed, certified, solution = plain(
        loss_name, geometry(), schedule, averages, online, ours["G"]
    )
    assert {name: ours.get(name) for name in expected} == pytest.approx(expected, abs=2e-7)
    assert result.solution == pytest.approx(solution, abs=1e-11)
    assert ours["objective"] == pytest.approx(expected["objective"], rel=1e-11)
    assert online or ours["gap"] - 1e-9 <= ours["gap_certified"] <= certified + 1e-11
    if loss_name not in ("l1", "hinge"):  # Their minimisers need not be unique.
        assert ours["bound_observed"] == pytest.approx(observed, rel=1e-3)
    assert ours["optimum_error"] < 1e-8
    assert not result.violations


@pytest.mark.parametrize("constraint", [m.L2Ball(0.7), m.L2Ball(1e-9), m.Unconstrained()])
@pytest.mark.parametrize("schedule", [m.Fixed(), m.InvSqrt(), m.Adaptive()])
@pytest.mark.parametrize("eta", [1e-9, 0.3, 50.0, 1e17])
def test_wide_sparse_rows_give_what_dense_ones_give(constraint, schedule, eta):
    random = np.random.default_rng(2)
    rows = random.normal(size=(60, 400)) * (random.random((60, 400)) < 0.02)
    labels = random.choice([-1.0, 1.0], 60)
    options = {"mode": "online", "steps": 700, "eta": eta, "start": "random"}
    sparse, dense = (
        m.solve(
            m.Logistic(each, labels), constraint, m.Euclidean(), schedule, **options, reference=ref
        )
        for ref in ["auto" if constraint.bounded else "none"]
        for each in (csr_array(rows), rows)
    )
    assert sparse.solution == pytest.approx(
        dense.solution, rel=1e-7, abs=1e-9 * abs(dense.solution).max()
    )
    assert sparse.curves.keys() == dense.curves.keys()
    for name, curve in dense.curves.items():
        assert sparse.curves[name] == pytest.approx(curve, rel=1e-5, abs=1e-9), name
    assert not sparse.violations


def test_wealth_is_the_product_of_the_returns():
    prices = np.vstack([np.ones(6), np.cumprod(RATIOS, axis=0)])
    ours = m.solve(m.Portfolio(prices, prices=True), m.Simplex(), m.Entropy(), eta=ETA).metrics
    x, wealth, best = np.full(6, 1 / 6), 1.0, cp.Variable(6, nonneg=True)
    for ratios in RATIOS:
        wealth *= ratios @ x
        x = Hedge().step(x, -ETA * ratios / (ratios @ x)) / RADIUS
    growth = cp.Problem(cp.Maximize(cp.sum(cp.log(RATIOS @ best))), [cp.sum(best) == 1]).solve()
    assert (ours["wealth"], ours["wealth_best"]) == pytest.approx(
        (wealth, np.exp(growth)), rel=1e-6
    )


def test_smooth_and_strongly_convex_schedules_follow_their_formulas():
    mu, parts = 0.2, (m.Squared(A, TARGETS, ridge=0.2), *Descent.parts)
    hessian, smooth = A.T @ A / 23 + mu * np.eye(6), m.solve(*parts, m.Smooth(), steps=9)
    curvature, x, y, ys = np.linalg.eigvalsh(hessian)[-1], np.zeros(6), np.zeros(6), []
    for t in range(1, 10):
        ys.append(y)
        x = Descent().step(x, (hessian @ x - A.T @ TARGETS / 23) / curvature)
        y = Descent().step(y, (hessian @ y - A.T @ TARGETS / 23) / (mu * t))
    assert smooth.solution == pytest.approx(x)
    assert smooth.metrics["bound"] == pytest.approx(RADIUS**2 / 2 * curvature / 9)
    strong = m.solve(*parts, m.StronglyConvex(), steps=9)
    assert strong.solution == pytest.approx(np.mean(ys, axis=0))
    expected = strong.metrics["G"] ** 2 * (1 + np.log(9)) / (2 * mu * 9)
    assert strong.metrics["bound"] == pytest.approx(expected)
