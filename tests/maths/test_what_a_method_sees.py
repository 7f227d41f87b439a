"""The members of `run`, against plain NumPy."""

import runpy
from functools import cache

import numpy as np
import pytest
from scipy.sparse import csr_array
from support import ROOT

import mdrun

CLASSICS = runpy.run_path(str(ROOT / "docs/examples/classics.py"))
RANDOM = np.random.default_rng(0)
A = RANDOM.normal(size=(30, 4))
Y = A @ [1.0, -0.5, 0, 0] + 0.1 * RANDOM.normal(size=30)
ETA = 1 / np.linalg.eigvalsh(A.T @ A / 30)[-1]


def solve(iterate, problem=None, constraint=None, schedule=None, own=None, **options):
    method = iterate
    if not isinstance(method, mdrun.Method):
        method = type(
            "Mine", (mdrun.Method,), {"iterate": lambda _, run: iterate(run)} | (own or {})
        )()
    parts = problem or mdrun.Squared(A, Y), constraint or mdrun.Unconstrained(), mdrun.Euclidean()
    return mdrun.solve(*parts, schedule, method, **({"steps": 12, "eta": ETA / 2} | options))


def tangent(x, rows=slice(None), ridge=0.0, lasso=0.0):
    residuals = A[rows] @ x - Y[rows]
    value = np.mean(residuals**2) / 2 + ridge * x @ x / 2 + lasso * np.abs(x).sum()
    return value, residuals @ A[rows] / residuals.size + ridge * x + lasso * np.sign(x)


@cache
def optimum(ridge, lasso):
    """By plain proximal steps. The minimiser lies inside the default box."""
    x, eta = np.zeros(4), ETA / 2
    for _ in range(500):
        x = x - eta * tangent(x, ridge=ridge)[1]
        x -= np.clip(x, -eta * lasso, eta * lasso)
    assert np.abs(x).max() < 1
    return tangent(x, ridge=ridge, lasso=lasso)[0]


@pytest.mark.parametrize("composite", [False, True])
@pytest.mark.parametrize("table", [np.array, csr_array])
def test_only_a_composite_method_has_the_lasso_left_out(composite, table):
    x, seen = np.array([0.3, -0.2, 0.0, 0.1]), []

    def iterate(run):
        g = yield x
        seen.extend([run.evaluate(x, rows=[3, 3, 29]), run.evaluate(x), (run.value, g)])
        seen.append(run.evaluate(x, rows=range(run.rows)))
        yield x

    problem = mdrun.Squared(table(A), Y, ridge=0.2, lasso=0.1)
    result = solve(iterate, problem, own={"composite": composite}, steps=1)
    for (value, g), rows in zip(seen, [[3, 3, 29], *3 * [slice(None)]], strict=True):
        wanted = tangent(x, rows, 0.2, 0 if composite else 0.1)
        assert [value, *g] == pytest.approx([wanted[0], *wanted[1]])
    assert result.metrics["evaluations"] == pytest.approx(3.1)
    assert result.metrics["objective"] == pytest.approx(tangent(x, ridge=0.2, lasso=0.1)[0])


def test_a_subgradient_of_the_lasso_spares_a_free_intercept_and_sets_the_adaptive_step():
    ones, seen = np.column_stack([A, np.ones(30)]), []

    def iterate(run):
        seen.extend([(yield np.ones(5)), run.rate(1)])

    parts = {"schedule": mdrun.Adaptive(), "steps": 1, "eta": 1.0}
    solve(iterate, mdrun.Squared(ones, Y, free_intercept=True), **parts)
    solve(iterate, mdrun.Squared(ones, Y, lasso=3, free_intercept=True), **parts)
    plain, plain_rate, whole, rate = seen
    assert whole - plain == pytest.approx([3, 3, 3, 3, 0])
    assert rate * np.linalg.norm(whole) == pytest.approx(plain_rate * np.linalg.norm(plain))


@pytest.mark.parametrize("constraint", [mdrun.Unconstrained(), mdrun.L2Ball(0.7)])
def test_a_composite_step_is_our_proximal_step(constraint):
    def iterate(run):
        x = run.start
        while True:
            x = run.step(x, run.eta * (yield x), run.eta)

    problem = mdrun.Squared(A, Y, lasso=0.1)
    theirs = solve(iterate, problem, constraint, own={"composite": True, "reports": "last"})
    ours = solve(mdrun.MirrorDescent(), problem, constraint, mdrun.Smooth())
    assert theirs.solution == pytest.approx(ours.solution)
    assert theirs.metrics["nonzeros"] == 2


@pytest.mark.parametrize("reports", ["mean", "last"])
@pytest.mark.parametrize("asks", [(), (1, 2, 3), (5, 9), range(1, 13)])
@pytest.mark.parametrize("constraint", [mdrun.Unconstrained(), mdrun.Box()])
@pytest.mark.parametrize(("ridge", "lasso"), [(0.5, 0), (0, 0.1)])
def test_the_figures_of_reported_points(reports, asks, constraint, ridge, lasso):
    points = np.random.default_rng(1).uniform(0, 1, (13, 4))

    def iterate(run):
        for t, x in enumerate(points, 1):
            assert ((yield x if t in asks else run.report(x)) is None) == (t not in asks)

    problem = mdrun.Squared(A, Y, ridge=ridge, lasso=lasso)
    result = solve(iterate, problem, constraint, own={"reports": reports})
    assert result.steps.tolist() == list(range(1, 13))

    def values(some):
        return np.array([tangent(x, ridge=ridge, lasso=lasso)[0] for x in some])

    curves, means = result.curves, points[:12].cumsum(axis=0) / result.steps[:, None]
    last = values(points[1:] if reports == "last" else points[:12])
    assert curves["objective"] == pytest.approx(last if reports == "last" else values(means))
    least = optimum(ridge, lasso)
    assert np.all(curves["objective"] - least <= curves["gap_certified"] + 1e-12)
    first = values(points[:1])[0] if 1 in asks else np.inf
    best = np.minimum(first, np.minimum.accumulate(last))
    assert curves["gap_last"] == pytest.approx(last - least)
    assert curves["gap_best"] == pytest.approx(best - least)
    assert curves["gap_certified"].max() < 100
    assert curves["evaluations"].tolist() == np.isin(result.steps, asks).cumsum().tolist()
    assert not result.violations


def test_fista_and_ours_are_charged_alike_and_both_certified():
    problem, options = mdrun.Squared(A, Y, lasso=0.1), {"steps": 200, "eta": 0.99 * ETA}
    theirs = solve(CLASSICS["Fista"](), problem, **options)
    ours = solve(mdrun.Accelerated(), problem, **options)
    assert theirs.curves["evaluations"].tolist() == ours.curves["evaluations"].tolist()
    assert theirs.metrics["evaluations"] == 200
    assert theirs.metrics["objective"] == pytest.approx(optimum(0, 0.1), abs=1e-12)
    assert theirs.metrics["gap_certified"] < 1e-8


@pytest.mark.parametrize("table", [np.array, csr_array])
@pytest.mark.parametrize("changed", [0, 7])
def test_no_play_depends_on_a_label_that_is_yet_to_come(table, changed):
    def views(labels):
        seen = []

        def iterate(run):
            x = run.start
            while True:
                view = {}
                for name in (name for name in dir(run) if not name.startswith("_")):
                    try:
                        view[name] = getattr(run, name)
                    except mdrun.MdrunError:
                        continue
                for rows in (None, [changed]):
                    with pytest.raises(mdrun.MdrunError, match="needs mode=offline"):
                        run.evaluate(x, rows=rows)
                assert run.features.base is None
                kinds = np.ndarray | float | int
                seen.append(
                    {k: np.array(v).tolist() for k, v in view.items() if isinstance(v, kinds)}
                )
                run.features[:] = 0
                x = run.step(x, run.eta * (yield x))

        problem = mdrun.Squared(table(A), labels, lipschitz=100)
        solve(iterate, problem, mdrun.L2Ball(), mode="online", steps=35)
        return seen

    before, after = views(Y), views(Y + (np.arange(30) == changed))
    assert [view["features"] for view in before] == A[np.arange(36) % 30].tolist()
    assert before[: changed + 1] == after[: changed + 1]
    assert before[changed + 1]["value"] != after[changed + 1]["value"]


ONLINE = {"mode": "online"}
COMPOSITE = {"own": {"composite": True}, "problem": mdrun.Squared(A, Y, lasso=0.1)}
NO_ROWS = {"problem": mdrun.L1(), "constraint": mdrun.Box(), "dim": 4}
ON_SIMPLEX = ONLINE | {"constraint": mdrun.Simplex()}


@pytest.mark.parametrize(
    ("misuse", "options", "words"),
    [
        (lambda run: run.value, {}, "after a `g = yield x`"),
        (lambda run: run.optimum, {"reference": "none"}, "optimum=F.*reference=solve"),
        (lambda run: run.optimum, ONLINE, "needs mode=offline"),
        (lambda run: run.report(run.start), ONLINE, "needs mode=offline"),
        (lambda run: run.features, {}, "needs mode=online"),
        (lambda run: run.features, ON_SIMPLEX | {"problem": mdrun.Linear(A)}, "before the play"),
        (lambda run: run.features, ON_SIMPLEX | {"problem": mdrun.Portfolio(A**2)}, "before the"),
        (lambda run: run.rows, NO_ROWS, "needs a loss on rows"),
        (lambda run: run.evaluate(run.start, rows=[0]), NO_ROWS, "needs a loss on rows"),
        (lambda run: run.evaluate(run.start, rows=[0, 30]), {}, "no row 30.*0 to 29"),
        (lambda run: run.evaluate(run.start, rows=[-1]), {}, "no row -1"),
        (lambda run: run.evaluate(run.start, rows=[]), {}, "one or more row numbers"),
        (lambda run: run.evaluate(run.start, rows=[0.5]), {}, "one or more row numbers"),
        (lambda run: run.evaluate(run.start, rows=Y > 0), {}, "one or more row numbers"),
        (lambda run: run.step(run.start, run.start, 1), {}, "composite = True"),
        (lambda run: run.step(run.start, run.start), COMPOSITE, "the penalty's weight"),
        (lambda run: run.step(run.start, run.start, -1), COMPOSITE, "the penalty's weight"),
        (lambda run: run.log(gap=1), {}, "mdrun's own"),
        (lambda run: run.log(**{"../x": 1}), {}, "letters, digits"),
        (lambda run: run.log(x=run.start), {}, "one real number"),
        (lambda run: run.log(x="1"), {}, "one real number"),
        (lambda run: run.log(**{f"x{i}": i for i in range(51)}), {}, "x50 is one more"),
    ],
)
def test_misuse_names_the_users_line(misuse, options, words):
    def iterate(run):
        misuse(run)
        yield run.start

    line = misuse.__code__.co_firstlineno
    with pytest.raises(mdrun.MdrunError, match=rf"sees.py, line {line}\).*{words}"):
        solve(iterate, **options)


def test_a_report_must_be_yielded_and_lie_in_the_set():
    def forgets(run):
        run.report(run.start)
        yield run.start

    def strays(run):
        yield run.report(run.start + 5)

    with pytest.raises(mdrun.MdrunError, match=r"line \d+\). Write `yield run.report"):
        solve(forgets)
    with pytest.raises(mdrun.MdrunError, match="outside constraint=box"):
        solve(strays, constraint=mdrun.Box())


def test_a_users_own_attributes_keep_their_names():
    def iterate(run):
        run.value, run.features, run.rows, run.log = 1, 2, 3, []
        while True:
            yield run.step(run.start, np.full(4, run.value + run.features + run.rows))

    result = solve(iterate, mdrun.Squared(A, Y, lasso=0.1), own={"composite": "of two"})
    assert result.solution == pytest.approx(np.full(4, -6))


def test_every_metric_of_ours_is_refused_as_a_name():
    simplex = mdrun.Simplex(), mdrun.Entropy()
    results = [
        mdrun.solve(mdrun.Squared(A, Y, lasso=0.1), *simplex, mdrun.Smooth(), steps=3),
        mdrun.solve(mdrun.Hinge(A, np.sign(Y)), *simplex, mode="online"),
        mdrun.solve(mdrun.Portfolio(np.exp(A / 10)), *simplex, mode="online"),
        mdrun.solve(mdrun.Linear(A), *simplex, None, mdrun.FixedShare(1), mode="online"),
    ]

    def iterate(run):
        ours = {name for each in results for name in (*each.metrics, *each.curves)}
        for name in ours - {"passes"}:  # It came after run.log, so it gives way instead.
            with pytest.raises(mdrun.MdrunError, match="mdrun's own"):
                run.log(**{name: 1})
        run.log(gap_dual=1, distance=2, passes=7)
        yield run.start

    result = solve(iterate, steps=1)
    assert result.logged == ("gap_dual", "distance", "passes")
    assert result.metrics["passes"] == 7


def test_polyak_keeps_its_rate_at_one_evaluation_a_step():
    result = solve(CLASSICS["Polyak"](), mdrun.L1(A, Y), mdrun.L2Ball(2), steps=400)
    metrics = result.metrics
    assert metrics["gap_best"] <= metrics["G"] * np.sqrt(2 * metrics["R2"] / 400)
    first = (np.abs(Y).mean() - metrics["optimum"]) / np.sum((np.sign(Y) @ A / 30) ** 2)
    assert result.curves["length"][0] == pytest.approx(first)
    assert metrics["evaluations"] == 400


def test_frank_wolfe_keeps_its_rate():
    result = solve(CLASSICS["FrankWolfe"](), constraint=mdrun.L1Ball(1), steps=300)
    assert np.all(result.curves["gap"] <= 2 * 2**2 / ETA / (result.steps + 2))


def test_svrg_converges_with_a_constant_step_at_three_passes_an_epoch():
    result = solve(CLASSICS["Svrg"](), steps=40, eta=0.03)
    assert result.solution == pytest.approx(np.linalg.lstsq(A, Y)[0], abs=1e-6)
    assert result.metrics["evaluations"] == 120


def test_ml_poly_keeps_its_regret_bound():
    losses = np.random.default_rng(2).random((2000, 3)) * [0.6, 1, 1]
    result = solve(CLASSICS["MlPoly"](), mdrun.Linear(losses), steps=2000, **ON_SIMPLEX)
    assert result.metrics["regret"] <= np.sqrt(3 * (1 + np.log(2001)) * 2001)
    assert result.solution[0] > 0.95


@pytest.mark.parametrize(
    ("constraint", "move", "after", "fault"),
    [
        ("unconstrained", np.inf, 0.0, "a NaN or an infinity"),
        ("simplex", 0.1, 1e-6, "a point outside"),
    ],
)
def test_a_point_from_a_step_is_guarded_too(constraint, move, after, fault):
    class Spoiling(mdrun.Method):
        def iterate(self, run):
            yield run.start
            x = run.step(run.start, np.full(3, move))
            x[0] += after
            yield x

    with pytest.raises(mdrun.MdrunError, match=f"{fault}.* at step 2"):
        mdrun.solve("l1", constraint, "euclidean", method=Spoiling(), dim=3, steps=2, eta=1)
