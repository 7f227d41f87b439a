"""measure, point, checkpoints, instance_seed and passes, against plain NumPy loops."""

import math

import numpy as np
import pytest

import mdrun as m

RNG = np.random.default_rng(0)
ROWS, LABELS = RNG.normal(size=(12, 3)), RNG.normal(size=12)
SPACE = "unconstrained", "euclidean"


def loss(x, unit=1.0):
    return np.mean((ROWS @ x - unit * LABELS) ** 2) / 2


def descent(etas, unit=1.0):
    """x_1 … x_{T+1}"""
    points = [np.zeros(3)]
    for eta in etas:
        points.append(points[-1] - eta * ROWS.T @ (ROWS @ points[-1] - unit * LABELS) / 12)
    return np.array(points)


def run(*parts, unit=1.0, **options):
    return m.solve(m.Squared(ROWS, unit * LABELS), *SPACE, *parts, **{"eta": 0.2} | options)


class Descent(m.Method):
    def iterate(self, run):
        x = run.start
        for t in range(1, run.steps + 2):
            x = run.step(x, run.rate(t) * (yield x))


def first(x, t):
    return x[0]


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("method", ["mirror_descent", Descent()])
def test_a_measure_sees_the_point_that_would_be_returned(method, unit):
    plain = run("fixed", method, unit=unit, steps=9)
    result = run("fixed", method, unit=unit, steps=9, measure=first)
    means = np.cumsum(descent([0.2] * 8, unit)[:, 0]) / np.arange(1, 10)
    assert result.curves["first"] == pytest.approx(means, rel=1e-12, abs=0)
    assert result.metrics["first"] == result.solution[0]
    assert result.metrics["evaluations"] == plain.metrics["evaluations"] == 9
    assert result.curves["gap"] == pytest.approx(plain.curves["gap"], rel=1e-10, abs=0)


def test_a_measure_may_give_several_curves_and_cannot_move_the_run():
    def several(x, t):
        x[:] = 7.0
        return {"when": t} | ({"early": 1} if t < 3 else {})

    result = run(steps=4, point="last", measure=several)
    assert result.solution == pytest.approx(descent([0.2] * 4)[-1])
    assert result.curves["when"].tolist() == [1, 2, 3, 4]
    assert np.array_equal(result.curves["early"], [1, 1, math.nan, math.nan], equal_nan=True)
    assert "early" not in result.metrics
    assert run(steps=4, measure=lambda x, t: t).metrics["measure"] == 4


def test_each_step_size_is_measured_up_to_its_own_end():
    problem = m.Squared(ROWS, LABELS, ridge=0.1)
    results = m.solve_many(problem, *SPACE, "smooth", etas=[0.05, 0.3], tol=1e-6, measure=first)
    assert results[0].steps[-1] > results[1].steps[-1]
    assert [each.metrics["first"] for each in results] == [each.solution[0] for each in results]


def test_a_run_that_stops_between_checkpoints_is_measured_there():
    problem = m.Squared(ROWS, LABELS, lasso=0.01)
    result = m.solve(
        problem, *SPACE, method="working_set", tol=1e-8, checkpoints=[900], measure=first
    )
    assert result.steps[-1] < 900
    assert result.curves["first"].tolist() == [result.solution[0]]


def test_an_online_run_is_measured_at_its_next_play():
    result = m.solve("linear", mode="online", dim=3, steps=20, measure=first)
    assert result.metrics["first"] == result.solution[0]


class Logging(Descent):
    def iterate(self, run):
        run.log(mine=1.0, passes=5.0)
        yield from super().iterate(run)


@pytest.mark.parametrize(
    ("measure", "said"),
    [
        (lambda x, t: 1 / 0, "ZeroDivisionError"),
        (lambda x, t: None, "returned None"),
        (lambda x, t: x, "one real number"),
        (lambda x, t: "0.5", "one real number"),
        (lambda x, t: {"gap": 1.0}, "mdrun's own"),
        (lambda x, t: {"mine": 1.0}, "the method logs too"),
    ],
)
def test_a_bad_measure_is_named_with_its_line(measure, said):
    with pytest.raises(m.MdrunError, match=said) as caught:
        run("fixed", Logging(), steps=3, measure=measure)
    assert f"test_measures.py, line {measure.__code__.co_firstlineno}" in str(caught.value)


@pytest.mark.parametrize("method", ["mirror_descent", Descent()])
@pytest.mark.parametrize("schedule", ["fixed", "inv_sqrt"])
def test_point_picks_the_plain_mean_or_the_last_point(schedule, method):
    points = descent([0.2 / (math.sqrt(t) if schedule == "inv_sqrt" else 1) for t in range(1, 8)])
    for point, expected in {"mean": points[:-1].mean(axis=0), "last": points[-1]}.items():
        result = run(schedule, method, steps=7, point=point)
        assert result.solution == pytest.approx(expected, rel=1e-12)
        assert result.metrics["objective"] == pytest.approx(loss(expected), rel=1e-12)


@pytest.mark.parametrize(
    ("schedule", "method", "covered"),
    [
        ("fixed", "mirror_descent", "mean"),
        ("inv_sqrt", "mirror_descent", None),
        ("inv_sqrt", "dual_averaging", "mean"),
        ("smooth", "mirror_descent", "last"),
        ("backtracking", "mirror_descent", "last"),
        ("smooth", "accelerated", "last"),
        ("backtracking", "accelerated", "last"),
    ],
)
@pytest.mark.parametrize("point", ["mean", "last"])
def test_a_bound_is_shown_only_for_its_own_point(schedule, method, covered, point):
    parts = m.Squared(ROWS, LABELS), m.L2Ball(radius=0.2), "euclidean", schedule, method
    own, result = m.solve(*parts, steps=30), m.solve(*parts, steps=30, point=point)
    assert not result.violations
    assert result.metrics["objective"] == pytest.approx(loss(result.solution), rel=1e-12)
    assert np.all(result.curves["gap"] <= result.curves["gap_certified"] + 1e-12)
    if point == covered:
        assert result.curves["bound"].tolist() == own.curves["bound"].tolist()
    else:
        assert not {"bound", "bound_observed", "ratio"} & result.metrics.keys()
        assert any(f"not of point={point}" in note for note in result.notes)
    if point == "mean":
        assert result.metrics["gap_last"] == pytest.approx(own.metrics["gap_last"], abs=1e-14)


@pytest.mark.parametrize("point", ["mean", "last"])
@pytest.mark.parametrize("schedule", ["fixed", "backtracking"])
def test_the_certificate_of_a_game_is_that_of_the_chosen_pair(point, schedule):
    matrix = RNG.uniform(-1, 1, (4, 3))

    def payoff(x, y):
        return y @ matrix @ x, matrix.T @ y, matrix @ x

    saddle = m.Saddle(payoff, dim=4, constraint="simplex", mirror="entropy", smoothness=1.0)
    for problem in (m.Game(matrix), saddle):
        result = m.solve(problem, None, None, schedule, "mirror_prox", dim=3, steps=9, point=point)
        exact = (matrix @ result.solution).max() - (result.opponent @ matrix).min()
        assert result.metrics["gap_certified"] == pytest.approx(exact, rel=1e-9)


def test_an_online_run_has_no_point_to_choose():
    with pytest.raises(m.MdrunError, match="remove point"):
        run(mode="online", point="last")


def test_checkpoints_are_those_asked_for_and_the_horizon():
    seen = []
    result = run(steps=9, checkpoints=[5, 2, 5, 40], measure=lambda x, t: seen.append(t) or 0.0)
    assert result.steps.tolist() == seen == [2, 5, 9]
    assert {len(each) for each in (*result.curves.values(), result.elapsed)} == {3}
    assert run(steps=70, checkpoints="all").steps.tolist() == list(range(1, 71))


def test_a_bound_does_not_depend_on_the_checkpoints():
    parts = m.Hinge(ROWS, np.sign(LABELS), lasso=0.3), "l2_ball", "euclidean", "inv_sqrt"
    bounds = [
        m.solve(*parts, start=[0.5, 0.1, 0.2], steps=50, checkpoints=asked).metrics["bound"]
        for asked in (40, [30], [])
    ]
    assert bounds[0] == bounds[1] == bounds[2]


@pytest.mark.parametrize("asked", ["every", [0, 3], [1.5], [[1]], 1])
def test_bad_checkpoints_are_refused(asked):
    with pytest.raises(m.MdrunError, match="checkpoints"):
        run(checkpoints=asked)


def test_all_checkpoints_of_a_long_run_are_refused():
    with pytest.raises(m.MdrunError, match="Give a count or a list"):
        run(checkpoints="all", steps=10**9)


def test_instance_seed_holds_the_instance_while_seed_varies_the_draws():
    def figures(**seeds):
        parts = "logistic", "l2_ball", "euclidean"
        found = m.solve(*parts, dim=4, mode="stochastic", steps=20, **seeds).metrics
        return found["optimum"], found["objective"]

    assert figures(seed=3, instance_seed=3) == figures(seed=3)
    assert figures(seed=4, instance_seed=3)[0] == figures(seed=3)[0] != figures(seed=4)[0]
    assert figures(seed=4, instance_seed=3)[1] != figures(seed=3)[1]


class Anchored(m.Method):
    """Reads all rows once, and two more rows at every step."""

    def iterate(self, run):
        x = run.start
        run.log(exact=run.evaluate(x + 1)[0])
        while True:
            run.evaluate(x, rows=[0, 5])
            x = run.step(x, run.eta * (yield x))


def test_passes_count_the_rows_that_were_read():
    assert run(steps=6).curves["passes"].tolist() == [1, 2, 3, 4, 5, 6]
    assert run(steps=6, mode="online").metrics["passes"] == 0.5
    assert run(steps=6, mode="stochastic", batch_size=5).metrics["passes"] == 2.5
    result = run("fixed", Anchored(), steps=6, mode="stochastic", batch_size=5)
    assert result.metrics["passes"] == pytest.approx((12 + 7 * 2 + 6 * 5) / 12)
    assert result.metrics["exact"] == pytest.approx(loss(np.ones(3)))
    assert "passes" not in m.solve("l1", dim=3, steps=5).metrics
    assert run("fixed", Logging(), steps=3).metrics["passes"] == 5


def test_a_stochastic_run_has_the_gap_of_its_last_point():
    mean, last = (run(steps=30, mode="stochastic", point=point) for point in ("auto", "last"))
    assert mean.curves["gap_last"] == pytest.approx(last.curves["gap"], rel=1e-10)
    assert mean.metrics["gap_last"] == pytest.approx(loss(last.solution) - mean.metrics["optimum"])


def test_a_claim_is_shown_where_it_is_finite():
    class AtTheEnd(Descent):
        def bound(self, run, t):
            return 5.0 if t == run.steps else None

    result = run("fixed", AtTheEnd(), steps=3)
    assert np.array_equal(result.curves["bound"], [math.nan, math.nan, 5.0], equal_nan=True)
    assert result.metrics["ratio"] == result.metrics["gap"] / 5


def test_a_schedule_gets_the_horizon_unless_steps_is_its_own_setting():
    def falling(t, steps):
        return 1 - (t - 1) / steps

    def warming(t, steps=2):
        return min(1, t / steps)

    for rate, rates in ((falling, [1, 0.75, 0.5, 0.25]), (warming, [0.5, 1, 1, 1])):
        expected = descent(0.2 * np.array(rates))[-1]
        for method in ("mirror_descent", Descent()):
            assert run(rate, method, steps=4, point="last").solution == pytest.approx(expected)
